"""The time of day from a column beside the dates: a clock time, an hour's number or a market's period."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from thermoflow.data.cells import plain
from thermoflow.data.dates import split_clock
from thermoflow.data.stamps import Stamps
from thermoflow.data.table import Table
from thermoflow.data.time_columns import (
    HOUR,
    NUMBERED,
    PERIOD,
    form_of,
    marks_ends,
)
from thermoflow.data.time_options import TimeOptions

__all__ = ["clock_column", "complete", "hour_numbers", "with_time_of_day"]

_DAY = 86400.0


def complete(table: Table, column: int) -> np.ndarray:
    values = table.numbers(column)
    if np.isnan(values).any():
        raise table.error(
            int(np.argmax(np.isnan(values))), f"the time in column {table.names[column]!r} is missing."
        )
    return values


def clock_column(table: Table, column: int) -> tuple[np.ndarray, np.ndarray]:
    """Seconds after midnight, and offsets from UTC."""
    rows, cells = pd.factorize(np.array(table.text(column), object))
    times = [split_clock(cell) for cell in cells]
    if None in times:
        row = int(np.argmax(rows == times.index(None)))
        raise table.error(row, f"{table.rows[row][column][:40]!r} is not a time of day like 13:00.")
    seconds, offsets = np.array(times, float)[rows].T
    return seconds, offsets


def hour_numbers(table: Table, column: int) -> np.ndarray:
    rows, cells = pd.factorize(np.array(table.text(column), object))
    matches = [NUMBERED.fullmatch(cell) for cell in cells]
    if not all(matches):
        return complete(table, column)
    return np.array([float(match[1]) for match in matches if match])[rows]


def with_time_of_day(
    table: Table, kinds: list[str], columns: list[int], stamps: Stamps, options: TimeOptions
) -> tuple[Stamps, np.ndarray | None]:
    """Dates with the time from the columns beside them; and, for periods counted from 1, their lengths."""

    def named(words: str) -> list[int]:
        others = (
            i for i in columns if i not in options.columns and kinds[i] != "date" and not form_of(table, i)
        )
        return [
            i for i in others if re.search(rf"(\b|delivery|settlement)({words})\b", plain(table.names[i]))
        ]

    clocks, hours = [i for i in columns if kinds[i] == "clock"], named(HOUR)
    if not (beside := clocks or hours or named(f"{PERIOD}|time|zeit|uhrzeit")):
        return stamps, None
    options.columns.append(column := beside[0])
    if clocks:
        seconds, offsets = clock_column(table, column)
        return stamps._replace(
            seconds=seconds, offsets=np.where(np.isnan(offsets), stamps.offsets, offsets)
        ), None
    numbers, name = hour_numbers(table, column), plain(table.names[column])
    hundredths = np.round(numbers % 1 * 100)
    is_dotted = all(re.fullmatch(r"\d\d?\.[0-5]\d", cell) for cell in table.text(column))
    if is_dotted and not np.isin(hundredths, (0, 25, 50)).all():  # 13.45, and no decimal hours
        return stamps._replace(seconds=numbers // 1 * 3600 + hundredths * 60), None
    if not hours and numbers.max() <= 1 and (numbers % 1).any():  # a spreadsheet's fraction of a day
        return stamps._replace(seconds=np.round(numbers * 1440) * 60), None
    if numbers.max() >= 100 and (numbers % 100 < 60).all() and not re.search(PERIOD, name):  # 1330
        return stamps._replace(seconds=numbers // 100 * 3600 + numbers % 100 * 60), None
    minutes = named("minutes?|min|mm|mi|mn|minuto")
    extra = 60 * complete(table, minutes[0]) if minutes else np.zeros(len(numbers))
    options.columns += minutes[:1]
    says_ends = options.stamps == "end" or marks_ends(name) or options.ends_below > 3600
    says_starts = options.stamps == "start" or re.search(r"begin|start|\bhb\b", name)
    from_one = numbers.min() >= 1 and (numbers.max() >= 24 or numbers.min() == 1 or re.search(PERIOD, name))
    if numbers.min() < 1 or (hours and says_starts) or (numbers % 1).any() or not (from_one or says_ends):
        return stamps._replace(seconds=numbers * 3600 + extra), None
    if minutes and not says_ends and numbers.max() < 24:
        return stamps._replace(seconds=numbers * 3600 + extra), None
    if hours and not says_ends and numbers.max() < 23 and options.zone is None:
        options.notes.append(
            f"{table.source}: hour 1 is taken to start at midnight (stamps='start' if at 01:00)."
        )
    options.ends = says_ends
    if extra.any():
        return stamps._replace(seconds=(numbers - 1) * 3600 + extra), np.zeros(len(numbers))
    # Some markets call the repeated hour 25, and list it in its place.
    repeats = np.flatnonzero((numbers[1:-1] == 25) & (numbers[:-2] <= 3) & (numbers[2:] == numbers[:-2] + 1))
    numbers[repeats + 1] = numbers[repeats]
    if hours and (within := named(PERIOD)) and (parts := complete(table, within[0])).max() in (2, 4, 6, 12):
        options.columns.append(within[0])
        lengths = np.full(len(numbers), 3600 / parts.max())
        return stamps._replace(seconds=(numbers - 1) * 3600 + (parts - 1) * lengths), lengths
    # The length of a period follows from how many a day has, which changes when a market moves to quarters.
    most = pd.Series(numbers).groupby(stamps.day_of).transform("max")
    if numbers[0] <= numbers[:2][-1]:  # oldest first: a last day that is cut short keeps the length
        most = most.cummax()
    lengths = np.select([most <= 25, most <= 50, most <= 100], [3600.0, 1800.0, 900.0], 300.0)
    if options.period:
        lengths[:] = options.period
    elif not hours and numbers.max() * lengths.min() < _DAY - 3600:
        options.notes.append(
            f"{table.source}: no day is whole. A period is taken to last {lengths[0] / 60:g} min."
        )
    return stamps._replace(seconds=(numbers - 1) * lengths), lengths

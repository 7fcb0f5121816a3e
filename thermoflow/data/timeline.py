"""When each row of a table applies: the start of its interval, as a date or as elapsed time."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from thermoflow.data import undated
from thermoflow.data.cells import plain, unit_in
from thermoflow.data.dates import OFFSETS, split_clock
from thermoflow.data.instants import instants
from thermoflow.data.series import intervals
from thermoflow.data.stamps import Stamps, from_numbers, from_text, midnights, number_form
from thermoflow.data.stated import CLOCK_COLUMN
from thermoflow.data.table import Table
from thermoflow.data.time_columns import (
    date_parts,
    form_of,
    marks_ends,
    ranked,
    time_columns,
)
from thermoflow.data.time_of_day import clock_column, complete, hour_numbers, with_time_of_day
from thermoflow.data.time_options import TimeOptions
from thermoflow.data.zones import to_zone
from thermoflow.errors import InputError

__all__ = ["TimeOptions", "read_times", "time_columns", "to_zone"]

_DAY = 86400.0
_TO_24 = "its times run to 24:00, so each is taken to end its interval (--stamps)."


def read_times(table: Table, kinds: list[str], blank: np.ndarray, options: TimeOptions) -> pd.Index:
    """Each row's start, as dates or as seconds. Filler for an hour that the clocks skip gets NaT."""
    if options.date_order not in (None, "dmy", "mdy", "ymd"):
        raise InputError(f"The date order is dmy, mdy or ymd, not {options.date_order!r}.")
    if options.time_unit not in (None, *undated.SECONDS):
        raise InputError(f"The time unit is s, min, h or d, not {options.time_unit!r}.")
    if options.stamps not in (None, "start", "end"):
        raise InputError(f"Stamps mark the 'start' or the 'end' of an interval, not {options.stamps!r}.")
    columns = ranked(table, kinds)
    if (stamps := _dates(table, kinds, columns, options)) is None:
        options.typical_year = False
        return _without_dates(table, kinds, columns, options)
    lengths = None
    if not stamps.seconds.any():
        stamps, lengths = with_time_of_day(table, kinds, columns, stamps, options)
    if (late := (stamps.seconds > 90000) | (stamps.seconds < 0)).any():
        raise table.error(int(np.argmax(late)), "the hour is past the end of the day.")
    heading = " ".join(table.names[i] for i in options.columns)
    spelled = re.search(r"\b(dd?|tt)\W(mm?)\b|\b(mm?)\W(dd?)\b", heading, re.IGNORECASE)
    usual = ("dmy" if spelled[1] else "mdy") if spelled else options.usual_order
    days = _in_one_year(midnights(table, stamps, options.date_order, usual, options.notes), options)
    stamps = _with_zone_column(table, stamps)
    step = None
    if lengths is None:
        seconds, step = _from_ends(table, days, stamps, options)
        stamps = stamps._replace(seconds=seconds)
        lengths = None if step is None else np.full(len(days), step)
    index = instants(table, days, stamps, lengths, step is None, blank, options)
    return index if step is None else _from_previous_end(index, step)


def _dates(table: Table, kinds: list[str], columns: list[int], options: TimeOptions) -> Stamps | None:
    """The dates of the best column that has some, or of columns for year, month and day."""
    for i in columns:
        options.columns = [i]
        if kinds[i] == "date":
            return from_text(table, i, table.text(i))
        if kinds[i] == "number" and (form := form_of(table, i)):
            return from_numbers(table, i, complete(table, i), form)
    if parts := date_parts(table):
        options.columns = used = [i for i in parts[:3] if i is not None]
        texts = [table.text(i) for i in used]
        if parts[0] is None:
            options.typical_year = True
            texts.insert(0, ["2000"] * len(table))
        cells = ["-".join(cell.removesuffix(".0") for cell in ymd) for ymd in zip(*texts, strict=True)]
        stamps = from_text(table, used[0], cells)
        if parts[0] is None and all(numbers[1:] != (2, 29) for numbers, _ in stamps.days):
            stamps = stamps._replace(days=[((2001, m, d), orders) for (_, m, d), orders in stamps.days])
        return stamps._replace(days=[(numbers, ("ymd",)) for numbers, _ in stamps.days])
    for i in columns:  # a spreadsheet's day numbers, which may have the time in another column
        if kinds[i] == "number" and "dat" in plain(table.names[i]) and _are_serial(table, i):
            options.columns = [i]
            return from_numbers(table, i, complete(table, i), "serial")
    options.columns = columns[:1]
    if not columns or kinds[main := columns[0]] != "number":
        return None
    values = complete(table, main)
    fine = len(values) > 1 and np.median(np.abs(np.diff(values))) < 1
    if fine and _are_serial(table, main):
        return from_numbers(table, main, values, "serial")
    form = number_form(table.text(main))
    return from_numbers(table, main, values, form) if form else None


def _are_serial(table: Table, column: int) -> bool:
    values = complete(table, column)
    return values.min() > 30_000 and values.max() < 70_000 and not unit_in(table.names[column])


def _without_dates(table: Table, kinds: list[str], columns: list[int], options: TimeOptions) -> pd.Index:
    if not columns:
        return undated.one_an_hour(table, options.time_unit or "h", options.notes)
    main = columns[0]
    if kinds[main] == "clock":
        written = clock_column(table, main)[0]
        seconds, shifted = undated.times_of_day(written)
        first = written[0] - seconds[0]
        if shifted and not options.stamps and not marks_ends(table.names[main]):
            options.notes.append(f"{table.source}: {_TO_24}")
    else:
        values = complete(table, main) if kinds[main] == "number" else hour_numbers(table, main)
        seconds, shifted = undated.elapsed(
            table, main, values, options.time_unit, options.hourly, options.notes
        )
        first = float(np.diff(np.sort(seconds))[:1].sum())
    if shifted and options.stamps == "start":
        return pd.Index(seconds + first)
    named = options.hourly and marks_ends(table.names[main])
    if not shifted and len(seconds) > 1 and (options.stamps == "end" if options.stamps else named):
        options.ends = True
        seconds = seconds - np.median(np.diff(np.sort(seconds)))
    return pd.Index(seconds)


def _in_one_year(days: pd.DatetimeIndex, options: TimeOptions) -> pd.DatetimeIndex:
    """A typical year's days under one year: their own if they have just one."""
    if options.typical_year is False:
        return days
    day_of, dates = pd.factorize(days)
    months, years = {(date.year, date.month) for date in dates}, set(dates.year)
    if options.typical_year is None:
        # A typical year takes each month from another year; a series of years runs on, or repeats months.
        span = max(12 * y + m for y, m in months) - min(12 * y + m for y, m in months)
        options.typical_year = span >= 12 and len(months) == len({month for _, month in months})
    if not options.typical_year or len(years) == 1:
        return days
    year = 2000 if any((date.month, date.day) == (2, 29) for date in dates) else 2001
    return pd.DatetimeIndex([date.replace(year=year) for date in dates])[day_of]


def _with_zone_column(table: Table, stamps: Stamps) -> Stamps:
    """With the offsets of a column that holds EDT and EST, or +02:00."""
    for i, name in enumerate(table.names):
        if CLOCK_COLUMN.fullmatch(plain(name)) and np.isnan(stamps.offsets).all():
            rows, cells = pd.factorize(np.array(table.text(i), object))
            times = [split_clock(f"0:00:00 {c}") if c.lower() in OFFSETS or ":" in c else None for c in cells]
            offsets = np.array([time and time[1] for time in times], float)[rows]
            stamps = stamps._replace(offsets=offsets)
    return stamps


def _from_ends(
    table: Table, days: pd.DatetimeIndex, stamps: Stamps, options: TimeOptions
) -> tuple[np.ndarray, float | None]:
    """Where times mark ends, those a step earlier and that step; else the times as they are, and None."""
    day, seconds = days.to_numpy("datetime64[s]").astype(float), stamps.seconds
    cell = table.rows[0][options.columns[-1]]
    is_range = " - " in cell or (np.isnan(stamps.offsets[0]) and re.search(r":\d\d-\d\d?:", cell))
    named = marks_ends(" ".join(table.names[i] for i in options.columns)) and not is_range
    if (named or options.ends_below or options.stamps == "end") and options.stamps != "start":
        # A day's last stamp may be 00:00 under that same day's date.
        closes = np.append(False, (seconds[1:] == 0) & (day[1:] == day[:-1]) & (seconds[:-1] >= _DAY / 2))
        seconds = seconds + _DAY * closes
    times = np.unique(day + seconds)
    step = float(np.quantile(np.diff(times), 0.5, method="lower")) if len(times) > 1 else 3600.0
    is_late = len(times) > 1 and times[0] % _DAY == step
    to_24 = is_late and seconds.max() == _DAY and seconds.min() > 0
    options.ends = options.stamps == "end" if options.stamps else named or to_24 or step < options.ends_below
    if not options.stamps and not named and not options.ends_below and not is_range:
        if to_24:
            options.notes.append(f"{table.source}: {_TO_24}")
        elif is_late and times[-1] % _DAY == 0 and options.hourly:
            options.notes.append(
                f"{table.source}: its times run from one step past midnight to midnight, and are taken "
                "to start their intervals. If they end them, add --stamps end (stamps='end')."
            )
    if options.ends and len(times) == 1:
        options.notes.append(f"{table.source}: its one time is taken to end an hour.")
    return (seconds - step, step) if options.ends else (seconds, None)


def _from_previous_end(index: pd.DatetimeIndex, step: float) -> pd.DatetimeIndex:
    """Where steps are uneven, an interval starts at the end of the one before it."""
    times = np.asarray((index - index.min()).total_seconds())
    known = np.unique(times[~np.isnan(times)])
    if len(known) < 2:
        return index
    lasting = intervals(-known[::-1])[::-1]
    is_alone = (lasting != np.roll(lasting, 1)) & (lasting != np.roll(lasting, -1))
    lasting = np.where(is_alone & (lasting > 1.5 * step), step, lasting)  # a gap
    return index + pd.to_timedelta(np.nan_to_num(step - np.interp(times, known, lasting)), unit="s")

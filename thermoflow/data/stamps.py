"""A column of dates, read at once: each distinct day and each distinct time of day is parsed one time."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from thermoflow.data.dates import split_date
from thermoflow.data.table import Table

__all__ = ["Stamps", "from_numbers", "from_text", "midnights", "number_form"]

_HALVES = re.compile(r"^(?:([^:\n]{6,40})[T ](\d\d?:[^\n]{2,40}?)(?: - [^\n]*)?|[^\n]*)$", re.MULTILINE)
_PACKED = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?(\.0)?")
_Day = tuple[tuple[int, int, int], tuple[str, ...]]


class Stamps(NamedTuple):
    """The distinct days as written, with the orders that each allows; and each row's day, time and offset."""

    days: list[_Day]
    day_of: np.ndarray
    seconds: np.ndarray
    offsets: np.ndarray
    """Seconds from UTC; NaN where none is written."""


def from_text(table: Table, column: int, cells: list[str]) -> Stamps:
    (head_of, heads), (tail_of, tails) = _halves(cells)
    days: dict[_Day, int] = {}
    dates = [split_date(head) for head in heads]
    known = [days.setdefault(d[:2], len(days)) if d and d.seconds is None else -1 for d in dates]
    clocks = (split_date(f"2000-01-01 {tail}") if ":" in tail else None for tail in tails)
    times = np.array([clock[2:] if clock else (None, None) for clock in clocks], float)
    day_of, (seconds, offsets) = np.array(known)[head_of], times[tail_of].T.copy()
    seen = {}
    for row in np.flatnonzero((day_of < 0) | np.isnan(seconds)).tolist():
        if (cell := cells[row]) not in seen:
            if (date := split_date(cell)) is None:
                name = table.names[column]
                raise table.error(
                    row, f"{cell[:40]!r} in column {name!r} is not a date like 2024-05-15 13:00."
                )
            offset = np.nan if date.offset is None else date.offset
            seen[cell] = days.setdefault(date[:2], len(days)), date.seconds or 0.0, offset
        day_of[row], seconds[row], offsets[row] = seen[cell]
    # Alone, 03:00-04:00 looks like a range. Among offsets, or after an ISO date's T, it has an offset too.
    unmarked = np.flatnonzero(np.isnan(offsets))
    if len(unmarked) <= len(cells) / 2 or re.search(r"\dT[\d:]+-\d\d:\d\d$", cells[0]):
        for row in unmarked.tolist():
            if behind := re.search(r":\d\d-(0\d|1[0-2]):([03]0)$", cells[row]):
                offsets[row] = -3600.0 * int(behind[1]) - 60 * int(behind[2])
    return Stamps(list(days), day_of, seconds, offsets)


def _halves(cells: list[str]) -> list[tuple[np.ndarray, Sequence[str]]]:
    """The dates, and the times of day: which each cell has, and the distinct ones.

    Both are empty text where they are not plainly apart.
    """
    first, text = _HALVES.fullmatch(cells[0]), "\n".join(cells) + "\n"
    width = len(cells[0]) + 1
    if (
        first
        and first[1]
        and first.end(2) == width - 1
        and len(text) == width * len(cells)
        and text.isascii()
    ):
        grid, cut = np.frombuffer(text.encode(), np.uint8).reshape(-1, width), first.end(1)
        is_even = text.count("\n") == len(cells) and (grid[:, -1] == ord("\n")).all()
        if is_even and np.isin(grid[:, cut], list(b" T")).all():
            return [_distinct(grid[:, :cut]), _distinct(grid[:, cut + 1 : -1])]
    halves = _HALVES.findall(text[:-1])
    if len(halves) != len(cells):  # a cell spans lines
        halves = [("", "")] * len(cells)
    return [pd.factorize(np.array([pair[k] for pair in halves], object)) for k in (0, 1)]


def _distinct(letters: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """`pd.factorize` for rows of characters, eight at a time, so that no string is made for each row."""
    words = np.pad(letters, ((0, 0), (0, -letters.shape[1] % 8))).view(np.uint64)
    codes = pd.factorize(words[:, 0])[0]
    for word in words.T[1:]:
        codes = pd.factorize(codes * len(words) + pd.factorize(word)[0])[0]
    rows = np.empty(codes.max() + 1, int)
    rows[codes] = np.arange(len(codes))
    return codes, [row.tobytes().decode() for row in letters[rows]]


def number_form(cells: list[str]) -> str | None:
    """How numbers spell dates: "packed" as in 2024051513, or Unix time in "s", "ms", "us" or "ns"."""
    if all(map(_PACKED.fullmatch, cells)) and len(set(map(len, cells))) == 1:
        return "packed"
    if all(re.fullmatch(r"\d{9,19}(\.\d*)?|\d\.\d+[eE]\+?\d\d?", cell) for cell in cells):
        low, high = min(map(float, cells)), max(map(float, cells))
        sizes = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
        return next((unit for unit, size in sizes.items() if 6e8 * size < low and high < 4e9 * size), None)
    return None


def from_numbers(table: Table, column: int, values: np.ndarray, form: str) -> Stamps:
    """Dates from numbers in a `number_form`, or from a spreadsheet's day numbers, "serial"."""
    if form == "packed":
        cells = [cell.removesuffix(".0") for cell in table.text(column)]
        spelled = [
            f"{c[:4]}-{c[4:6]}-{c[6:8]} {c[8:10] or 0}:{c[10:12] or '00'}:{c[12:] or '00'}" for c in cells
        ]
        return from_text(table, column, spelled)
    if form == "serial":
        seconds = np.round((values - 25569) * 1440) * 60
    else:
        seconds = np.round(values / {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}[form], 3)
    if (absurd := ~((seconds > 0) & (seconds < 4e9))).any():
        row = int(np.argmax(absurd))
        raise table.error(row, f"{table.rows[row][column]!r} is not a date like those of the other rows.")
    day_of, numbers = pd.factorize(seconds // 86400)
    dates = (dt.date(1970, 1, 1) + dt.timedelta(days=number) for number in numbers)
    days: list[_Day] = [((date.year, date.month, date.day), ("ymd",)) for date in dates]
    return Stamps(days, day_of, seconds % 86400, np.full(len(values), np.nan if form == "serial" else 0.0))


def midnights(
    table: Table, stamps: Stamps, order: str | None, usual: str | None, notes: list[str]
) -> pd.DatetimeIndex:
    """Each row's midnight.

    Day and month take the user's `order`. Else they take the one that the dates allow, that is `usual` for
    the file, or that has no jumps.
    """
    kinds, rows = stamps.days, stamps.day_of
    readings, failures = {}, []
    for candidate in [order] if order else max((orders for _, orders in kinds), key=len):
        dates = []
        for numbers, orders in kinds:
            used = candidate if len(orders) > 1 or (order and orders != ("ymd",)) else orders[0]
            year, month, day = numbers[used.index("y")], numbers[used.index("m")], numbers[used.index("d")]
            try:
                dates.append(dt.date(year if year > 99 else year + (2000 if year < 70 else 1900), month, day))
            except ValueError:
                break
            if not 1800 < dates[-1].year < 2200:
                dates.pop()
                break
        if len(dates) < len(kinds):
            failures.append(len(dates))
        else:
            readings[candidate] = np.array(dates, "datetime64[D]")
    if not readings:
        bad = "/".join(map(str, kinds[max(failures)][0]))
        how = f" in the order {order}" if order else " in the order of the other rows"
        raise table.error(int(np.argmax(rows == max(failures))), f"{bad} is not a date{how}.")
    options = (
        [readings[usual]] if usual in readings else list({d.tobytes(): d for d in readings.values()}.values())
    )
    if len(options) > 1 and len(kinds) > 1 and stamps.seconds.any():
        options = [
            days for days in options if np.diff(np.sort(days)).max() <= np.timedelta64(3, "D")
        ] or options
        if len(options) == 1:
            notes.append(
                f"{table.source}: its first date is read as {options[0][rows[0]]}, since the days then "
                "follow each other (--date-order)."
            )
    if len(options) > 1:
        kind = int(np.argmax(options[0] != options[1]))
        one, other = (f"{days[kind].item():%d %B %Y}".lstrip("0") for days in options[:2])
        raise table.error(
            int(np.argmax(rows == kind)),
            f"the date may be {one} or {other}. Say which with --date-order dmy or mdy (date_order=).",
        )
    return pd.DatetimeIndex(options[0].astype("datetime64[us]")[rows])

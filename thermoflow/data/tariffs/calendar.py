"""When a rate applies: seasons, days, hours and holidays, all on the wall clock."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.tariffs.fields import FieldError

MONTHS = "january february march april may june july august september october november december"
DAYS = "monday tuesday wednesday thursday friday saturday sunday"
_DAY_GROUPS = {"weekdays": "mon-fri", "weekends": "sat-sun", "weekend": "sat-sun", "all": "mon-sun"}
_TO = re.compile(r"\s*(?:-|\N{EN DASH}|\bto\b)\s*")

Spans = tuple[tuple[int, int], ...]  # each includes both ends, and may wrap round


@dataclass(frozen=True)
class Wall:
    """Some instants as a tariff sees them. Monday is day 0, a holiday is a Sunday, and 15 June is 615."""

    date: np.ndarray
    day: np.ndarray
    minute: np.ndarray

    @classmethod
    def at(cls, times: pd.DatetimeIndex, holidays: Sequence[str] = ()) -> Wall:
        date, day = np.asarray(times.month * 100 + times.day), np.asarray(times.day_of_week)
        if holidays:
            years = np.asarray(times.year)
            day = np.where(
                np.isin(years * 10_000 + date, _dates(holidays, np.unique(years).tolist())), 6, day
            )
        return cls(date, day, np.asarray(times.hour * 60 + times.minute))

    @classmethod
    def every(cls, minutes: Iterable[int]) -> Wall:
        """These minutes of each date, on each day of the week."""
        year = pd.date_range("2024-01-01", "2024-12-31")
        grids = np.meshgrid(np.asarray(year.month * 100 + year.day), np.arange(7), sorted(minutes))
        return cls(*(grid.ravel() for grid in grids))

    def describe(self, row: int) -> str:
        (month, day), (hour, minute) = divmod(self.date[row], 100), divmod(self.minute[row], 60)
        weekday, month_name = DAYS.split()[self.day[row]], MONTHS.split()[month - 1]
        return f"{hour:02}:{minute:02} on a {weekday.title()}, {day} {month_name.title()}"


def inside(values: np.ndarray, spans: Spans | None) -> np.ndarray:
    found = np.full(len(values), spans is None)
    for low, high in spans or ():
        above, below = values >= low, values <= high
        found |= above & below if low <= high else above | below
    return found


def season(given: Any) -> Spans:
    """Months such as "jun-sep" or [6, 7], or dates such as "15 jun - 15 sep"."""
    return tuple((_date(first, 1), _date(last, 31)) for first, last in _ranges(given))


def days(given: Any) -> Spans:
    """Days such as "mon-fri" or "weekends"."""
    ranges = _ranges(given, lambda text: _DAY_GROUPS.get(text, text))
    return tuple((_named(first, DAYS, "mon-fri"), _named(last, DAYS, "mon-fri")) for first, last in ranges)


def hours(given: Any) -> Spans:
    """Hours such as "16-21" or "22:30-06:00", in minutes. The end is left out."""
    if isinstance(given, tuple | list) and len(given) == 2 and not any(isinstance(x, str) for x in given):
        given = [given] if all(isinstance(x, int) for x in given) else given
    spans = []
    for first, last in _ranges(given):
        begin, end = _minute(first), _minute(last)
        if begin == end:
            raise FieldError(f"{first!r} is no span of time. Write it like '16-21' or '22:30-06:00'.")
        spans.append((begin % 1440, (end - 1) % 1440))
    return tuple(spans)


def holiday_list(given: Any) -> tuple[str, ...]:
    """Countries such as "US" or "DE-BY", and dates such as "2025-12-24" or, for each year, "24 dec"."""
    items = given.split(",") if isinstance(given, str) else given
    if not isinstance(items, Iterable):
        items = [items]
    texts = tuple(f"{item:%Y-%m-%d}" if isinstance(item, dt.date) else str(item).strip() for item in items)
    _dates(texts, [2024])
    return texts


def _dates(holidays: Sequence[str], years: list[int]) -> list[int]:
    found: list[int] = []
    for text in holidays:
        if place := re.fullmatch(r"([A-Za-z]{2,3})(?:-(\w+))?", text):
            from holidays import country_holidays

            try:
                known = country_holidays(place[1].upper(), subdiv=place[2], years=years)
            except NotImplementedError:
                raise FieldError(
                    f"{text!r} is no country or region. Write it like 'US' or 'DE-BY'."
                ) from None
            found += [int(f"{day:%Y%m%d}") for day in known]
        elif re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            try:
                found.append(int(f"{dt.date.fromisoformat(text):%Y%m%d}"))
            except ValueError:
                raise FieldError(f"{text!r} is not a date.") from None
        elif re.search(r"\d", text) and re.search("[A-Za-z]", text):
            found += [year * 10_000 + _date(text.lower(), 1) for year in years]
        else:
            raise FieldError(f"{text!r} is no holiday. Write it like 'DE-BY', '2025-12-24' or '24 dec'.")
    return found


def _ranges(given: Any, spelled: Callable[[str], str] = str) -> list[tuple[str, str]]:
    items = list(given) if isinstance(given, list | tuple | range) else [given]
    texts = ["-".join(map(str, x)) if isinstance(x, list | tuple) else str(x) for x in items]
    ranges = []
    for text in ",".join(texts).split(","):
        ends = _TO.split(spelled(text.strip().lower()))
        if len(ends) > 2:
            raise FieldError(f"{text.strip()!r} has more than two ends. Put commas between ranges.")
        ranges.append((ends[0], ends[-1]))
    if not ranges:
        raise FieldError("is empty. Leave it out to mean always.")
    return ranges


def _named(text: str, names: str, example: str) -> int:
    for position, name in enumerate(names.split()):
        if len(text) >= 3 and name.startswith(text):
            return position
    raise FieldError(f"{text!r} is not understood. Write it like {example!r}.")


def _date(text: str, default_day: int) -> int:
    if re.fullmatch(r"0?[1-9]|1[0-2]", text):
        return int(text) * 100 + default_day
    match = re.fullmatch(r"(\d\d?)\.? *([a-z]+)|([a-z]+) *(\d\d?)?", text)
    month = 1 + _named(match[2] or match[3] if match else text, MONTHS, "jun-sep")
    day = match and (match[1] or match[4])
    if day and not 1 <= int(day) <= pd.Timestamp(2024, month, 1).days_in_month:
        raise FieldError(f"{text!r} is not a date.")
    return month * 100 + int(day or default_day)


def _minute(text: str) -> int:
    match = re.fullmatch(r"(\d\d?)(?::([0-5]\d))? *(?:([ap])m)?", text)
    if match is None or (minute := int(match[1]) * 60 + int(match[2] or 0)) > (779 if match[3] else 1440):
        raise FieldError(f"{text!r} is no time of day. Write hours like '16-21' or '22:30-06:00'.")
    return minute % 720 + 720 * (match[3] == "p") if match[3] else minute

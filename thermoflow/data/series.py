"""Putting a pandas Series on a run's clock: seconds from the start, in the model's unit."""

from __future__ import annotations

import calendar
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.unit_tags import converted
from thermoflow.errors import InputError, warn
from thermoflow.units import unit_of

__all__ = ["covered_until", "intervals", "is_dated", "on_clock", "to_timestamp"]

_SLACK = 1e-3  # s


def is_dated(series: pd.Series | pd.DataFrame) -> bool:
    return isinstance(series.index, pd.DatetimeIndex)


def to_timestamp(start: Any, zone: Any = None) -> pd.Timestamp:
    """A start date, read as a wall-clock time in `zone` unless it carries its own."""
    if isinstance(start, str) and not re.match(r"\s*\d{4}[-/.]?\d\d?[-/.]?\d", start):
        raise InputError(
            f"The start {start!r} is not a date. Write it like 2024-05-15 or '2024-05-15 06:00'."
        )
    try:
        stamp = pd.Timestamp(start)
    except (ValueError, TypeError):
        raise InputError(f"The start {start!r} is not a date. Write it like 2024-05-15.") from None
    if zone is None:
        return stamp
    if stamp.tz is not None:
        return stamp.tz_convert(zone)
    local = stamp.tz_localize(zone, ambiguous=True, nonexistent="NaT")
    if local is pd.NaT:
        raise InputError(f"The start {stamp} does not exist in {zone}: the clocks skip that hour.")
    return local


def intervals(times: np.ndarray, default: float = 3600.0) -> np.ndarray:
    """How long each row lasts: until the next, unless rows are missing from an otherwise regular series."""
    steps = np.diff(times)
    if not len(steps):
        return np.full(len(times), default)
    if (steps == steps[0]).all():
        return np.full(len(times), steps[0])
    usual = float(np.quantile(steps, 0.5, method="lower"))
    if np.mean(np.abs(steps - usual) < 0.1 * usual) < 0.6 and len(steps) < 200:
        return np.append(steps, steps[-1])  # a list of changes, such as a tariff's
    # A long stretch of equal steps is a change of resolution, not a row of gaps.
    stretch = np.cumsum(np.append(True, np.abs(np.diff(steps)) > _SLACK)) - 1
    sound = (steps <= 1.5 * usual) | (np.bincount(stretch)[stretch] >= 6)
    lasting = pd.Series(np.where(sound, steps, np.nan)).ffill().fillna(usual).to_numpy()
    lasting = np.where(sound, steps, np.minimum(np.maximum(lasting, usual), steps))
    return np.append(lasting, lasting[-1])


def covered_until(series: pd.Series, start: Any) -> float:
    """The end of the series' last value, in seconds from `start`; infinite for a typical year."""
    if series.attrs.get("typical_year"):
        return math.inf
    times, _ = _seconds(series, start, "the series")
    ends = (times + intervals(times, series.attrs.get("interval", 3600.0)))[series.notna().to_numpy()]
    return float(ends[-1]) if len(ends) else 0.0


def on_clock(
    series: pd.Series, start: Any, duration: float, unit: str, what: str
) -> tuple[np.ndarray, np.ndarray]:
    """The times (s, the first being 0) and values (in `unit`) of a series over a run.

    A numeric index is in seconds, and its last value holds for ever. A dated one is anchored at `start`, by
    default its first stamp, and its last value holds for one interval. Errors name `what`.
    """
    source, unit = series.attrs.get("source"), unit_of(what, unit)
    what = f"{what} ({source})" if source else what
    times, origin = _seconds(series, start, what)
    try:
        values = series.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{what}: its values are not all numbers.") from None
    rows = np.arange(len(times))
    if origin is not None and series.attrs.get("typical_year"):
        times, rows = _every_year(series.index, origin, duration)
    lasting = intervals(times, series.attrs.get("interval", 3600.0))
    if series.attrs.get("until_next"):  # a log of changes has no gaps
        lasting[:-1] = np.diff(times)
    values = converted(series, values[rows], lasting, unit, what)
    if origin is None and len(times) > 3 and (np.diff(times) == 1).all() and duration >= 30 * len(times):
        warn(
            f"{what} is indexed 0, 1, 2, ..., which is read as seconds, so its last value holds from "
            f"{times[-1]:g} s on. For hourly values, multiply the index by 3600, or give it dates."
        )
    smooth = bool(series.attrs.get("interpolate"))

    def when(t: float) -> str:
        return f"{t / 3600:g} h" if origin is None else f"{origin + pd.Timedelta(seconds=t):%Y-%m-%d %H:%M}"

    end = math.inf if origin is None else times[-1] + lasting[-1]
    if times[0] > (lasting[0] if smooth and origin is not None else 0) + _SLACK or end < duration - _SLACK:
        span = f"from {when(times[0])}" + ("" if origin is None else f" to {when(end)}")
        hint = " To use it for any year, add --typical-year." if smooth and source and origin else ""
        raise InputError(
            f"{what} runs {span}, which does not cover the run from {when(0)} to {when(duration)}. "
            f"Choose another start or length (--start, --hours).{hint}"
        )

    if origin is not None or source:
        holes = np.flatnonzero(times[1:] > times[:-1] + lasting[:-1] + _SLACK)
        holes = holes[(times[holes + 1] > _SLACK) & (times[holes] + lasting[holes] < duration - _SLACK)]
        if len(holes):
            i = holes[0]
            raise InputError(
                f"{what} has a gap from {when(times[i] + lasting[i])} to {when(times[i + 1])}"
                f"{_line(series, rows[i + 1], ', next to line ')}. Fill it, run another period "
                "(--start, --hours), or interpolate over short gaps with --repair (repair=True)."
            )

    times = times + series.attrs.get("lag", 0.0)
    first = max(int(np.searchsorted(times, _SLACK, side="right")) - 1, 0)
    last = max(int(np.searchsorted(times, duration - _SLACK)) + smooth, first + 1)
    times, values, rows = times[first:last].copy(), values[first:last].copy(), rows[first:last]
    if not np.isfinite(values).all():
        i = int(np.argmin(np.isfinite(values)))
        remedy = "Fill it, or interpolate over it with --repair (repair=True)." if source else "Fill it in."
        raise InputError(
            f"{what} has no value at {when(times[i])}{_line(series, rows[i], ', line ')}. {remedy}"
        )
    if smooth and times[0] > _SLACK:
        return np.append(0.0, times), np.append(values[0], values)
    if smooth:
        values[0] = np.interp(0.0, times, values)
    times[0] = 0.0
    return times, values


def _line(series: pd.Series, row: int, lead: str) -> str:
    line = series.attrs.get("lines", {}).get(str(series.index[row]))
    return f"{lead}{line}" if line else ""


def _seconds(series: pd.Series, start: Any, what: str) -> tuple[np.ndarray, pd.Timestamp | None]:
    index, origin = series.index, None
    if not len(index):
        raise InputError(f"{what} is empty.")
    if isinstance(index, pd.PeriodIndex):
        raise InputError(f"{what}: the index holds periods. Make them dates with .to_timestamp().")
    if isinstance(index, pd.DatetimeIndex):
        origin = index[0] if start is None else to_timestamp(start, index.tz)
        if index.tz is None:
            origin = origin.tz_localize(None)
        times = np.asarray((index - origin).total_seconds(), float)
    elif isinstance(index, pd.TimedeltaIndex):
        times = np.asarray(index.total_seconds(), float)
    elif index.dtype.kind in "iuf":
        times = np.asarray(index, float)
    else:
        raise InputError(f"{what}: the index must hold dates or seconds, not {index.dtype}.")
    if not np.isfinite(times).all():
        raise InputError(f"{what}: a time is missing from the index.")
    if (np.diff(times) <= 0).any():
        label = index[int(np.argmax(np.diff(times) <= 0)) + 1]
        raise InputError(f"{what}: the time {label} is repeated or out of order. Sort it, one row a time.")
    return times, origin


def _every_year(index: pd.DatetimeIndex, origin: pd.Timestamp, duration: float) -> tuple[Any, Any]:
    """Times and row numbers of a typical year laid over each year that the run touches."""
    if index.tz is not None:  # a fixed offset, so that no year's clock changes matter
        index, origin = index.tz_convert(offset := _standard_time(index)), origin.tz_convert(offset)
    month, day = np.asarray(index.month), np.asarray(index.day)
    clock = np.asarray((index - index.normalize()).total_seconds())
    leap_day = (month == 2) & (day == 29)
    origin, times, rows = origin.tz_localize(None), [], []
    for year in range(origin.year - 1, (origin + pd.Timedelta(seconds=duration)).year + 2):
        keep = np.flatnonzero(~leap_day | calendar.isleap(year))
        days = day[keep]
        if calendar.isleap(year) and not leap_day.any():
            again = np.flatnonzero((month == 2) & (day == 28))
            keep, days = np.append(keep, again), np.append(days, np.full(len(again), 29))
        firsts = np.array([(pd.Timestamp(year, m, 1) - origin).total_seconds() for m in range(1, 13)])
        times.append(firsts[month[keep] - 1] + (days - 1) * 86400.0 + clock[keep])
        rows.append(keep)
    unique, first = np.unique(np.concatenate(times), return_index=True)
    return unique, np.concatenate(rows)[first]


def _standard_time(index: pd.DatetimeIndex) -> Any:
    from datetime import timedelta, timezone

    return timezone(index[0].utcoffset() - (index[0].dst() or timedelta(0)))

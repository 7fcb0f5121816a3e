"""A schedule's prices and demand, as a mean for each step."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from thermoflow.data.profile import Profile
from thermoflow.data.series import on_clock
from thermoflow.errors import InputError
from thermoflow.units import to_si

MOST_STEPS = 40_000
_HOUR = 3600.0
_LEAST_SPACING = 60.0  # numbers closer together count rows, not seconds


class PriceSteps(NamedTuple):
    """`origin` is the first price's date or second, and `dates` are those of the steps, if any."""

    prices: np.ndarray
    step: float
    dates: Any
    origin: Any
    doubts: list[str]


def _timed(values: Any) -> pd.Series | None:
    """The Series, indexed by dates or by seconds. None if it is only a list of values."""
    if not isinstance(values, pd.Series):
        return None
    index = values.index
    if isinstance(index, pd.DatetimeIndex):
        return values
    if isinstance(index, pd.PeriodIndex):
        return values.to_timestamp()
    if isinstance(index, pd.TimedeltaIndex):
        return values.set_axis(index.total_seconds())
    is_seconds = index.dtype.kind in "iuf" and len(index) > 1 and np.median(np.diff(index)) >= _LEAST_SPACING
    return values if is_seconds else None


def _listed(values: Any, unit: str, what: str, step: float) -> pd.Series:
    if not isinstance(values, pd.Series):
        values = pd.Series([v if isinstance(v, float) else to_si(v, unit, what) for v in values])
    return values.set_axis(step * np.arange(len(values)))


def price_steps(prices: Any, step: float | str | None) -> PriceSteps:
    if not 0 < (count := len(prices) if np.ndim(prices) == 1 else 0) <= MOST_STEPS:
        raise InputError(f"A schedule takes 1 to {MOST_STEPS:,} prices in one column, got {count:,}.")
    seconds = None if step is None else to_si(step, "s", "step")
    if seconds is not None and seconds <= 0:
        raise InputError(f"The step must be positive, got {seconds:g} s.")
    doubts = []
    if (series := _timed(prices)) is None:
        if seconds is None and isinstance(prices, pd.Series) and not _counts_rows(prices.index):
            doubts = ["The prices' index holds neither dates nor seconds, so each lasts an hour. Pass step=."]
        series = _listed(prices, "currency/MWh", "prices", seconds or _HOUR)
    origin, is_dated = series.index[0], isinstance(series.index, pd.DatetimeIndex)
    elapsed = series.index - origin
    times = np.asarray(elapsed.total_seconds() if is_dated else elapsed, float)
    spacing = np.diff(times) if count > 1 else np.array([series.attrs.get("interval", seconds or _HOUR)])
    if not (spacing > 0).all():
        raise InputError("prices: a time is missing, repeated or out of order. Sort them, one row a time.")
    seconds, span = seconds or float(spacing.min()), times[-1] + spacing[-1]
    if (count := max(int(span / seconds + 1e-9), 1)) > MOST_STEPS:
        raise InputError(f"A schedule takes up to {MOST_STEPS:,} steps, got {count:,}. Pass a longer step=.")
    if (rest := span - count * seconds) > 1e-3:
        doubts.append(f"The last {rest:g} s of the prices do not fill a step, and are left out.")
    dates = (
        pd.date_range(origin, periods=count, freq=pd.Timedelta(seconds=seconds), name="time")
        if is_dated
        else None
    )
    return PriceSteps(
        _means(series, "currency/MWh", "prices", count, seconds, origin), seconds, dates, origin, doubts
    )


def _counts_rows(index: pd.Index) -> bool:
    return index.dtype.kind in "iuf" and bool((np.diff(index) == 1).all())


def demand_steps(demand: Any, count: int, step: float, origin: Any) -> np.ndarray:
    series = _timed(demand)
    if (
        series is None
        and isinstance(demand, pd.Series)
        and len(demand) != count
        and not _counts_rows(demand.index)
    ):
        series = demand  # changes at given seconds
    if series is None and np.ndim(demand):
        if len(demand) != count and not (isinstance(demand, pd.Series) and len(demand) == 1):
            raise InputError(f"The demand needs {count} values, one for each price. Got {len(demand)}.")
        series, origin = _listed(demand, "W", "demand", step), 0.0
    if series is None:
        loads = np.full(count, to_si(demand, "W", "demand"))
    else:
        loads = _means(series, "W", "demand", count, step, origin)
    if (loads < 0).any():
        k = int(np.argmax(loads < 0))
        raise InputError(f"The demand is {loads[k]:g} W in step {k}. A cooling demand is zero or more.")
    return loads


def _means(series: pd.Series, unit: str, what: str, count: int, step: float, origin: Any) -> np.ndarray:
    start = origin if isinstance(origin, pd.Timestamp) else None
    if start is None and series.index.dtype.kind in "iuf":
        series = series.set_axis(series.index - origin)
    times, values = on_clock(series, start, count * step, unit, what)
    edges = step * np.arange(count + 1)
    return values if np.array_equal(times, edges[:-1]) else Profile(times, values).means(edges)

"""What a run used and what it cost."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from thermoflow.data.profile import Profile
from thermoflow.data.series import covered_until, is_dated, on_clock, to_timestamp
from thermoflow.data.site import Site, site_kpis
from thermoflow.data.tariffs.tariff import Tariff
from thermoflow.data.unit_tags import unit_tag
from thermoflow.errors import InputError, warn
from thermoflow.results.result import Run
from thermoflow.units import J_PER_KWH, J_PER_MWH, convert, from_quantity, is_quantity, to_si

__all__ = ["bill"]

_DAY = 86400.0


def bill(
    time: ArrayLike | Run,
    *,
    power: ArrayLike | str | None = None,
    energy: ArrayLike | str | None = None,
    price: Profile | pd.Series | float | str | None = None,
    start: Any = None,
    held: bool = False,
    between: tuple[float, float] | None = None,
    peak_window: float = 900.0,
    tariff: Tariff | None = None,
    other_load: Any = None,
    solar: Any = None,
    carbon: Any = None,
    peaks: Mapping[Any, Any] | None = None,
) -> dict[str, float]:
    """The KPIs `energy_kwh`, `mean_power_kw`, `peak_kw` and, with a price per MWh, `cost`.

    Give cumulative `energy` (J) where the model integrates it: it is exact across switches. Otherwise give
    `power` (W), which is linear between rows, or constant from each row on if `held`. The peak is the highest
    mean over consecutive windows of `peak_window` seconds, as a meter takes it.
    `between` bills part of a run.

    `time` is a run's `time`, dates, or the run itself, in which case `power` or `energy` may be a name.
    A dated `price` has time 0 at `start`: by default the run's own date, or else the first price's.

    With a `tariff`, `other_load`, `solar` (both W) or `carbon` (g/kWh), `cost` is the whole site's. It comes
    with each charge, such as `demand_cost`, and with `site_energy_kwh`, `site_peak_kw` and `co2_kg`.
    `peaks` are earlier ones, as in `Tariff.bill`.

    >>> bill([0, 3600], power=[2000, 2000], price=50)
    {'energy_kwh': 2.0, 'mean_power_kw': 2.0, 'peak_kw': 2.0, 'cost': 0.1}
    """
    if (power is None) == (energy is None):
        raise TypeError("bill() takes either power= or energy=")
    given, unit = (power, "W") if energy is None else (energy, "J")
    if isinstance(time, Run) and isinstance(given, str):
        given = convert(time[given], time.unit(given) or unit, unit)
    time, start = _seconds_and_start(time.time if isinstance(time, Run) else time, start)
    values = _values(given, unit, len(time))
    site = None
    if peaks is not None and tariff is None:
        raise InputError("peaks= are for a tariff's demand charges. Give tariff= too.")
    if any(part is not None for part in (tariff, other_load, solar, carbon)):
        if tariff is not None and price is not None:
            raise InputError("Give price= or tariff=, not both. tf.Tariff(energy=prices, ...) holds prices.")
        is_priced = tariff is not None or price is not None
        tariff = Tariff(price.series() if isinstance(price, Profile) else price) if tariff is None else tariff
        site, price = Site(tariff, other_load, solar, carbon, peaks), None
        if start is None and site.first_date is not None:
            warn(f"These times have no date, so the bill begins at {site.first_date}. Pass start=.")
    if (
        start is None
        and isinstance(price, pd.Series)
        and is_dated(price)
        and _DAY - 1 < covered_until(price, None) - time[-1] < np.inf
    ):
        warn(f"These times have no date, so the bill begins at {price.index[0]}. Pass start=.")
    price = price_profile(price, start, time[-1])
    used: Any
    if energy is not None:
        used = Profile(time, values, interpolate=True)
    else:
        used = Profile(time, values, interpolate=not held).integral
    begin, end = (to_si(t, "s", "between") for t in between or (time[0], time[-1]))
    if not time[0] - 1e-6 <= begin < end <= time[-1] + 1e-6:
        raise InputError(
            f"The bill from {begin:g} to {end:g} s must lie within the run, {time[0]:g} to {time[-1]:g} s."
        )
    windows = np.append(np.arange(begin, end - 1e-6, peak_window), end)
    total = float(used(end) - used(begin))
    kpis = {
        "energy_kwh": total / J_PER_KWH,
        "mean_power_kw": float(total / (end - begin) / 1e3),
        "peak_kw": float(np.max(np.diff(used(windows)) / np.diff(windows)) / 1e3),
    }
    if price is not None:
        edges = np.unique(np.clip(np.concatenate([time, price.times, [begin, end]]), begin, end))
        kpis["cost"] = float(np.diff(used(edges)) @ price((edges[:-1] + edges[1:]) / 2) / J_PER_MWH)
    if site is not None:
        months = site.laid(start, np.array([begin, end])).months(used)
        kpis |= {name: value for name, value in site_kpis(months).items() if is_priced or name != "cost"}
        for note in months.attrs["notes"]:
            warn(note)
    return kpis


def price_profile(price: Any, start: Any, duration: float) -> Profile | None:
    """A price in any of the forms that `bill` takes, per MWh and over the seconds from `start`."""
    if price is None or isinstance(price, Profile):
        return price
    if isinstance(price, pd.Series):
        return Profile(*on_clock(price, start, duration, "currency/MWh", "price"))
    return Profile(np.zeros(1), np.array([to_si(price, "currency/MWh", "price")]))


def _seconds_and_start(time: Any, start: Any) -> tuple[np.ndarray, Any]:
    kind = getattr(getattr(time, "dtype", None), "kind", "")
    if kind == "M":
        dates = pd.DatetimeIndex(time)
        start = dates[0] if start is None else to_timestamp(start, dates.tz)
        return np.asarray((dates - start).total_seconds(), float), start
    seconds = pd.TimedeltaIndex(time).total_seconds() if kind == "m" else time
    return np.asarray(seconds, float), getattr(time, "start_date", None) if start is None else start


def _values(given: Any, unit: str, count: int) -> np.ndarray:
    what = "power" if unit == "W" else "energy"
    if isinstance(given, str):
        raise InputError(f"{what}={given!r} is a name, so pass the run itself in place of its time.")
    values = np.asarray(from_quantity(given, unit, what) if is_quantity(given) else given, float)
    if values.shape != (count,):
        raise InputError(f"{what} needs {count} values, one for each time. Got {values.size}.")
    tag = unit_tag(given) if isinstance(given, pd.Series) else None
    return convert(values, tag, unit) if tag else values

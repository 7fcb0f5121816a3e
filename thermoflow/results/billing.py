"""What a run used and what it cost."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from thermoflow.data.profile import Profile
from thermoflow.data.series import on_clock
from thermoflow.units import J_PER_KWH, J_PER_MWH, to_si

__all__ = ["bill"]


def bill(
    time: ArrayLike,
    *,
    power: ArrayLike | None = None,
    energy: ArrayLike | None = None,
    price: Profile | pd.Series | float | str | None = None,
    start: Any = None,
    held: bool = False,
    between: tuple[float, float] | None = None,
    peak_window: float = 900.0,
) -> dict[str, float]:
    """The KPIs `energy_kwh`, `mean_power_kw`, `peak_kw` and, with a price per MWh, `cost`.

    Give cumulative `energy` (J) where the model integrates it: it is exact across switches. Otherwise give
    `power` (W), which is linear between rows, or constant from each row on if `held`. The peak is the highest
    mean over consecutive windows of `peak_window` seconds, as a meter takes it.
    `between` bills part of a run. A dated `price` has time 0 at `start`, by default its first date.

    >>> bill([0, 3600], power=[2000, 2000], price=50)
    {'energy_kwh': 2.0, 'mean_power_kw': 2.0, 'peak_kw': 2.0, 'cost': 0.1}
    """
    if (power is None) == (energy is None):
        raise TypeError("bill() takes either power= or energy=")
    time = np.asarray(time, float)
    if isinstance(price, pd.Series):
        price = Profile(*on_clock(price, start, time[-1], "currency/MWh", "price"))
    elif price is not None and not isinstance(price, Profile):
        price = Profile(np.zeros(1), np.array([to_si(price, "currency/MWh", "price")]))
    used: Any
    if energy is not None:
        used = Profile(time, np.asarray(energy, float), interpolate=True)
    else:
        used = Profile(time, np.asarray(power, float), interpolate=not held).integral
    begin, end = between or (time[0], time[-1])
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
    return kpis

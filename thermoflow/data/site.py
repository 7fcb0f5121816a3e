"""What shares the plant's meter, and what its electricity costs and emits."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.profile import Profile
from thermoflow.data.series import is_dated, on_clock, to_timestamp
from thermoflow.data.tariffs.meter import CHARGES, Meter, earlier_usage
from thermoflow.data.tariffs.tariff import Tariff
from thermoflow.errors import InputError
from thermoflow.units import J_PER_KWH, to_si

__all__ = ["Site"]

_UNITS = {"other_load": "W", "solar": "W", "carbon": "g/kWh"}
_ANY_MONTH = pd.Timestamp("2001-01-01")


@dataclass(frozen=True, eq=False)
class Site:
    """A tariff, with the other load and the solar output in W and the carbon intensity in g/kWh.

    Each of the three is a number or a Series. `peaks` are earlier ones, as `Tariff.bill` takes them.
    """

    tariff: Tariff
    other_load: Any = None
    solar: Any = None
    carbon: Any = None
    peaks: Mapping[Any, Any] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.tariff, Tariff):
            kind = type(self.tariff).__name__
            raise InputError(f"tariff= takes a tf.Tariff, as from tf.read_tariff(path), not a {kind}.")

    @property
    def series(self) -> list[pd.Series]:
        own = (getattr(self, name) for name in _UNITS)
        return [*self.tariff.terms.series, *(given for given in own if isinstance(given, pd.Series))]

    @property
    def first_date(self) -> pd.Timestamp | None:
        """Where the first of its dated Series begins."""
        dated = (s for s in self.series if is_dated(s) and len(s) and not s.attrs.get("typical_year"))
        return next((series.index[0] for series in dated), None)

    @property
    def options(self) -> dict[str, Any]:
        """As `tf.bill` and `tf.drive` take it."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def profile(self, name: str, start: Any, end: float) -> Profile:
        """The other load, the solar output or the carbon intensity, over the seconds from `start`."""
        return _profile(getattr(self, name), start, end, name)

    def laid(self, start: Any, times: np.ndarray) -> Connection:
        """The site over these seconds from `start`, which is by default its own first date."""
        start = self.first_date if start is None else to_timestamp(start)
        if start is None and self.tariff.terms.has_calendar:
            raise InputError(
                "The tariff's rates depend on the date, and there is none. Pass start= (--start)."
            )
        start = _ANY_MONTH if start is None else start
        profiles = {name: self.profile(name, start, times[-1]) for name in _UNITS}
        if profiles["solar"].values.min() < -0.05 * max(profiles["solar"].values.max(), 0):
            raise InputError("solar is negative. Give the panels' output as a positive power.")
        cuts = np.concatenate([times, *(profile.times for profile in profiles.values())])
        meter = self.tariff.meter(start, np.unique(np.clip(cuts, times[0], times[-1])))
        read = (note for series in self.series for note in series.attrs.get("notes", ()))
        meter.notes = list(dict.fromkeys([*meter.notes, *read]))
        other, solar, carbon = (profile.means(meter.edges) for profile in profiles.values())
        return Connection(self, meter, other - solar, carbon)


@dataclass(frozen=True, eq=False)
class Connection:
    """A `Site` on the cells of a meter. `rest` is the other load less the solar output."""

    site: Site
    meter: Meter
    rest: np.ndarray
    carbon: np.ndarray

    def cut(self, times: np.ndarray) -> Connection:
        """As `Meter.cut`."""
        meter, cells = self.meter.cut(times)
        return Connection(self.site, meter, self.rest[cells], self.carbon[cells])

    def prices(self) -> Profile:
        """`Meter.first_prices`, with a time for each change and each hour on the clock."""
        meter, prices = self.meter, self.meter.first_prices
        past_the_hour = (meter.start - meter.start.replace(minute=0, second=0, microsecond=0)).total_seconds()
        is_marked = ((meter.edges[:-1] + past_the_hour + 1e-3) % 3600 < 2e-3) | (
            np.diff(prices, prepend=np.nan) != 0
        )
        return Profile(meter.edges[:-1][is_marked], prices[is_marked])

    def power(self, used: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The site's mean in each cell, from the J that the plant has `used` by any time."""
        return np.diff(used(self.meter.edges)) / self.meter.seconds + self.rest

    def months(self, used: Callable[[np.ndarray], np.ndarray]) -> pd.DataFrame:
        """The site's bill, as `Tariff.bill` gives it, and with a carbon intensity the column `co2_kg`."""
        power, meter = self.power(used), self.meter
        table = meter.bill(power, earlier_usage(self.site.peaks))
        if self.site.carbon is not None:
            grams = np.maximum(power, 0) * meter.seconds / J_PER_KWH * self.carbon
            table["co2_kg"] = np.bincount(meter.month, grams) / 1e3
        return table


def site_kpis(months: pd.DataFrame) -> dict[str, float]:
    """The sums of a bill: `cost`, each charge that there is, and what the site drew."""
    kpis = {"cost": months["total"].sum()}
    kpis |= {f"{name}_cost": months[name].sum() for name in CHARGES if months[name].any()}
    kpis |= {"site_energy_kwh": months["energy_kwh"].sum(), "site_peak_kw": months["peak_kw"].max()}
    kpis |= {name: months[name].sum() for name in ("export_kwh",) if months[name].any()}
    kpis |= {name: months[name].sum() for name in ("co2_kg",) if name in months}
    return {name: float(value) for name, value in kpis.items()}


def _profile(given: Any, start: pd.Timestamp, end: float, name: str) -> Profile:
    if isinstance(given, Profile):
        return given
    if isinstance(given, pd.DataFrame | np.ndarray | list | tuple):
        raise InputError(f"{name}= takes a number or a pandas Series, not a {type(given).__name__}.")
    if isinstance(given, pd.Series):
        return Profile(*on_clock(given, start, end, _UNITS[name], name), bool(given.attrs.get("interpolate")))
    return Profile(np.zeros(1), np.array([0.0 if given is None else to_si(given, _UNITS[name], name)]))

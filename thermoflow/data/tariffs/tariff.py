"""What a site pays for electricity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.profile import Profile
from thermoflow.data.series import covered_until, is_dated, on_clock
from thermoflow.data.tariffs.meter import Meter, earlier_usage
from thermoflow.data.tariffs.terms import Terms
from thermoflow.errors import InputError

__all__ = ["Tariff"]


@dataclass(frozen=True, eq=False, repr=False)
class Tariff:
    """Energy, demand and fixed charges. A price may be typed with its unit, as in "12 ct/kWh".

    `energy`, `fee` and `export` are per MWh: each a number, a Series, or a list of `Rate`s of which the first
    that fits is taken. The fee is added to the energy price. `export="net"` nets exports against the month's
    use. `demand` is per kW of the month's highest mean over `demand_window`: a number, or a list of `Rate`s,
    each of which pays for its own peak. A demand charge that holds all day is paid on at least `ratchet`
    times the highest peak of the last `ratchet_months`, counting only those in `ratchet_season`.

    `fixed` and `minimum` are per month, or as in "2 EUR/day". `tax` is a share of all but the exports.
    `holidays` count as Sundays. `tz` is the zone of the rates' hours, by default that of the power.

    >>> power = pd.Series(10e3, pd.date_range("2024-06-01", periods=720, freq="h"))
    >>> Tariff(energy=100, demand=12.5).bill(power)["total"].tolist()
    [845.0]
    """

    energy: Any = None
    _: KW_ONLY
    fee: Any = None
    demand: Any = None
    fixed: Any = None
    minimum: Any = None
    export: Any = None
    tax: Any = None
    demand_window: Any = "15 min"
    ratchet: Any = None
    ratchet_months: int = 11
    ratchet_season: Any = None
    holidays: Any = None
    tz: Any = None
    currency: str = ""
    name: str = ""
    notes: Sequence[str] = ()
    """What the reader assumed, and the charges that it left out."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "currency", self.terms.currency)
        read = (note for series in self.terms.series for note in series.attrs.get("notes", ()))
        object.__setattr__(self, "notes", list(dict.fromkeys([*self.notes, *read])))

    @cached_property
    def terms(self) -> Terms:
        return Terms(vars(self))

    def bill(self, power: pd.Series, peaks: Mapping[Any, Any] | None = None) -> pd.DataFrame:
        """A row a month, for a dated Series in W that is held over each interval. Exports are negative.

        The columns `energy`, `demand`, `fixed`, `minimum`, `export` and `tax` add up to `total`. `peaks` are
        those before the Series begins, by month, as in {"2023-07": "480 kW"}.
        """
        if not isinstance(power, pd.Series) or not is_dated(power):
            raise InputError(
                "Tariff.bill takes a pandas Series of power with dates. For a run, use "
                "tf.bill(run, power=NAME, tariff=tariff)."
            )
        end = covered_until(power, None)
        held = Profile(*on_clock(power, None, end, "W", "power"))
        meter = self.meter(power.index[0], np.append(held.times[held.times < end], end))
        return meter.bill(held.means(meter.edges), earlier_usage(peaks))

    def meter(self, start: pd.Timestamp, times: np.ndarray) -> Meter:
        """The tariff laid on these seconds from `start`."""
        meter = Meter(self.terms, start, times)
        meter.notes[:0] = self.notes
        return meter

    def __repr__(self) -> str:
        parts = ("energy", "fee", "demand", "ratchet", "fixed", "minimum", "export", "tax")
        has = ", ".join(part for part in parts if getattr(self, part) is not None)
        return f"<Tariff{f' {self.name!r}' * bool(self.name)}: {has or 'free'}>"

"""A tariff's terms, checked and in numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from thermoflow.data.tariffs import calendar
from thermoflow.data.tariffs.calendar import Wall
from thermoflow.data.tariffs.fields import FieldError, amount, currency_in, number, within
from thermoflow.data.tariffs.rate import PER_ENERGY, PER_POWER, Charge, Rate, charges
from thermoflow.data.zones import to_zone
from thermoflow.errors import warn
from thermoflow.price_units import currency_of

Prices: TypeAlias = pd.Series | tuple[Charge, ...]

_PER_TIME = {"month": 1.0, "day": 1.0, "year": 1.0}
_KIN = {"USD": "AUD CAD NZD MXN", "kr": "DKK NOK SEK"}  # "$" and "kr" stand for several currencies


class Terms:
    """Made from the arguments of `Tariff`, which describes them."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        def field(name: str, parse: Any, *arguments: Any) -> Any:
            with within(name):
                return None if given[name] is None else parse(given[name], *arguments)

        def prices(name: str) -> Prices:
            return given[name] if _is_series(given[name]) else field(name, _prices, name == "energy") or ()

        self.is_net = isinstance(given["export"], str) and given["export"].strip().lower() == "net"
        self.energy, self.fee = prices("energy"), prices("fee")
        self.export = () if self.is_net else prices("export")
        self.demand: tuple[Charge, ...] = field("demand", charges, PER_POWER) or ()
        self.window: float = field("demand_window", number, "s", 60, 3600)
        self.ratchet: float = field("ratchet", number, "1", 0, 1) or 0.0
        self.ratchet_months = int(field("ratchet_months", number, "1", 1, 120))
        self.ratchet_season = field("ratchet_season", calendar.season)
        self.fixed: tuple[float, str] = field("fixed", amount, _PER_TIME) or (0.0, "month")
        self.minimum: tuple[float, str] | None = field("minimum", amount, _PER_TIME)
        self.tax: float = field("tax", number, "1", 0, 1) or 0.0
        self.holidays: tuple[str, ...] = field("holidays", calendar.holiday_list) or ()
        self.zone = field("tz", lambda tz: to_zone(tz if hasattr(tz, "utcoffset") else str(tz)))
        self.currency = _currency(given)

        if 3600 % self.window or self.window % 60:
            raise FieldError("must be whole minutes that divide an hour, such as '15 min'.", "demand_window")
        if any(min(charge.prices) < 0 for charge in self.demand):
            warn("A demand price is negative. It is billed so, but a plan does not raise a peak to earn it.")
        if (
            self.ratchet
            and not any(charge.is_all_day for charge in self.demand)
            and not self.has_tiers_per_kw
        ):
            raise FieldError(
                "applies to a demand charge with no days or hours, and there is none.", "ratchet"
            )
        if 0 < max((abs(price) for charge in self.rates for price in charge.prices), default=0) < 1:
            warn("The energy price is below 1 per MWh. For a price per kWh, write '0.12 EUR/kWh'.")
        self._check_calendar()

    @property
    def rates(self) -> tuple[Charge, ...]:
        """The energy rates, unless the price is a Series."""
        return self.energy if isinstance(self.energy, tuple) else ()

    @property
    def has_tiers_per_kw(self) -> bool:
        return any(charge.per_kw for charge in self.rates)

    @property
    def series(self) -> list[pd.Series]:
        return [prices for prices in (self.energy, self.fee, self.export) if _is_series(prices)]

    @property
    def all_charges(self) -> list[Charge]:
        lists = (self.energy, self.fee, self.export, self.demand)
        return [charge for prices in lists if isinstance(prices, tuple) for charge in prices]

    @property
    def has_calendar(self) -> bool:
        return any(not charge.is_all_day or charge.season for charge in self.all_charges)

    @property
    def resolution(self) -> float:
        """The seconds on whose multiples, from midnight, every rate and demand window begins."""
        minutes = (minute for charge in self.all_charges for minute in charge.switches)
        return 60.0 * math.gcd(int(self.window // 60), *minutes)

    def _check_calendar(self) -> None:
        for name in ("energy", "fee", "export"):
            rates = getattr(self, name)
            if not isinstance(rates, tuple) or not rates:
                continue
            wall = Wall.every({minute for charge in rates for minute in charge.switches})
            covered = np.zeros(len(wall.date), bool)
            for position, charge in enumerate(rates):
                applies = charge.applies(wall)
                if charge.grid is None and not (applies & ~covered).any():
                    problem = "never applies, as the first rate that fits is taken. Put the general one last."
                    raise FieldError(problem, name, position)
                covered |= applies
            if name == "energy" and not covered.all():
                when = wall.describe(int(np.argmin(covered)))
                raise FieldError(f"no rate applies at {when}. End with a rate that has only a price.", name)


def _is_series(value: Any) -> bool:
    return isinstance(value, pd.Series)


def _prices(given: Any, may_have_tiers: bool) -> tuple[Charge, ...]:
    found = charges(given, PER_ENERGY)
    if not may_have_tiers and any(charge.limits for charge in found):
        raise FieldError("only energy and demand may have tiers.")
    return found


def _currency(given: Mapping[str, Any]) -> str:
    """The one currency of all the amounts."""

    def named(value: Any) -> Iterator[str]:
        if _is_series(value):
            yield currency_of(value.attrs.get("unit"))
        elif isinstance(value, Rate | Mapping):
            rate = value if isinstance(value, Mapping) else vars(value)
            yield from named([rate.get("price"), [tier[1] for tier in rate.get("tiers", ())]])
        elif isinstance(value, list | tuple):
            yield from (currency for item in value for currency in named(item))
        else:
            yield currency_in(value)

    found = str(given["currency"])
    for name in ("energy", "fee", "export", "demand", "fixed", "minimum"):
        for currency in filter(None, named(given[name])):
            alike = found in _KIN.get(currency, "") or currency in _KIN.get(found, "")
            if found and currency != found and not alike:
                raise FieldError(
                    f"is in {currency}, and the rest in {found}. Currencies are not converted.", name
                )
            found = found or currency
    return found

"""One price of a tariff, with its tiers and the times at which it applies."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np

from thermoflow.data.tariffs import calendar
from thermoflow.data.tariffs.calendar import Spans, Wall
from thermoflow.data.tariffs.fields import FieldError, amount, number, within
from thermoflow.errors import suggest

__all__ = ["Rate"]

PER_ENERGY = {"MWh": 1.0, "kWh": 1e3}
PER_POWER = {"kW": 1.0, "kW/month": 1.0, "kW-month": 1.0, "MW": 1e-3, "MW/month": 1e-3}
_LIMIT = re.compile(r"\s*(\d+\.?\d*(?:e[-+]?\d+)?)\s*([kM])(Wh?)(/kW)?(/day)?\s*")


@dataclass(frozen=True)
class Rate:
    """A price, or `tiers` of (up to, price) and then `price`, at some times of the year. None means always.

    An energy price is per MWh, and its tiers count the month's kWh, or as in "150 kWh/kW" or "10 kWh/day".
    A demand price is per kW, and its tiers count kW. `grid` marks the hours as URDB does, by month, by
    weekday or weekend, and by hour.

    >>> Rate("15 ct/kWh", months="jun-sep", days="weekdays", hours="16-21").hours
    '16-21'
    """

    price: Any
    _: KW_ONLY
    months: Any = None
    days: Any = None
    hours: Any = None
    tiers: Sequence[Any] = ()
    name: str = ""
    grid: Any = None


@dataclass(frozen=True)
class Charge:
    """A `Rate` in numbers: a price for each tier, and the limits between them in kWh or kW."""

    name: str
    prices: tuple[float, ...]
    limits: tuple[float, ...] = ()
    per_kw: bool = False
    per_day: bool = False
    season: Spans | None = None
    days: Spans | None = None
    minutes: Spans | None = None
    grid: tuple[bool, ...] | None = None

    @property
    def is_all_day(self) -> bool:
        return self.days is None and self.minutes is None and self.grid is None

    @property
    def switches(self) -> set[int]:
        """The minutes of the day at which it may begin or end."""
        hourly = set(range(0, 1440, 60)) if self.grid else {0}
        return hourly | {
            minute for first, last in self.minutes or () for minute in (first, (last + 1) % 1440)
        }

    def applies(self, wall: Wall) -> np.ndarray:
        found = calendar.inside(wall.date, self.season) & calendar.inside(wall.day, self.days)
        if self.grid is not None:
            found &= np.array(self.grid)[
                (wall.date // 100 - 1) * 48 + (wall.day > 4) * 24 + wall.minute // 60
            ]
        return found & calendar.inside(wall.minute, self.minutes)

    def mean_price(self, quantity: float, scale: float = 1.0) -> float:
        """The price of so many kWh or kW over all tiers, whose limits are multiplied by `scale`."""
        if quantity <= 0 or not self.limits:
            return self.prices[0]
        reached = np.minimum([0.0, *np.multiply(self.limits, scale), math.inf], quantity)
        return float(np.diff(reached) @ self.prices / quantity)


def charges(given: Any, per: dict[str, float]) -> tuple[Charge, ...]:
    """A price, a `Rate`, a mapping of its fields, or a list of those."""
    if not isinstance(given, list | tuple):
        return (_charge(given, per),)
    found = []
    for position, item in enumerate(given):
        with within(position):
            found.append(_charge(item, per))
    return tuple(found)


def _charge(given: Any, per: dict[str, float]) -> Charge:
    if isinstance(given, Mapping):
        known = [field.name for field in fields(Rate)]
        for key in given.keys() - set(known):
            raise FieldError(f"a rate has no such field. {suggest(key, known)}", key)
        if "price" not in given:
            raise FieldError("a rate needs a price. With tiers, it is the price above the last.")
        given = Rate(**given)
    if not isinstance(given, Rate):
        return Charge("", (amount(given, per)[0],))
    spans = []
    for key, parse in (("months", calendar.season), ("days", calendar.days), ("hours", calendar.hours)):
        with within(key):
            spans.append(None if getattr(given, key) is None else parse(getattr(given, key)))
    with within("price"):
        last = amount(given.price, per)[0]
    with within("tiers"):
        limits, prices, basis = _tiers(given.tiers, per)
    grid = None if given.grid is None else np.asarray(given.grid, bool)
    if grid is not None and grid.shape != (12, 2, 24):
        raise FieldError("must have 12 months, of weekdays and weekends, of 24 hours.", "grid")
    marks = None if grid is None else tuple(grid.ravel().tolist())
    return Charge(str(given.name), (*prices, last), limits, *basis, spans[0], spans[1], spans[2], marks)


def _tiers(tiers: Any, per: dict[str, float]) -> tuple[tuple[float, ...], list[float], tuple[bool, bool]]:
    unit = "Wh" if per is PER_ENERGY else "W"
    example = f"Write them like [['500 k{unit}', '12 ct/k{unit}']]."
    if not isinstance(tiers, list | tuple):
        raise FieldError(f"must be a list. {example}")
    limits, prices, bases = [0.0], [], set[tuple[bool, bool]]()
    for position, tier in enumerate(tiers):
        with within(position):
            if not isinstance(tier, list | tuple) or len(tier) != 2:
                raise FieldError(f"a tier is a limit and a price. {example}")
            if not isinstance(tier[0], str):
                limit, basis = number(tier[0]), (False, False)
            elif (
                (match := _LIMIT.fullmatch(tier[0]))
                and match[3] == unit
                and (unit == "Wh" or match.lastindex == 3)
            ):
                limit, basis = (
                    float(match[1]) * (1e3 if match[2] == "M" else 1),
                    (bool(match[4]), bool(match[5])),
                )
            else:
                raise FieldError(f"{tier[0]!r} is not a limit in k{unit}. {example}")
            bases.add(basis)
            if limit <= limits[-1] or len(bases) > 1:
                raise FieldError("each limit must lie above the one before it, in the same unit.")
            limits.append(limit)
            prices.append(amount(tier[1], per)[0])
    return tuple(limits[1:]), prices, bases.pop() if bases else (False, False)

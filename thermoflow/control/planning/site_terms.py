"""What `plan` and `operate` are told about the site, and what they tell about its bill."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.control.planning.charges import Charges
from thermoflow.control.planning.search import Search
from thermoflow.control.planning.task import Course, Task
from thermoflow.data.profile import Profile
from thermoflow.data.site import Site
from thermoflow.data.tariffs.meter import earlier_usage
from thermoflow.data.tariffs.tariff import Tariff
from thermoflow.errors import InputError, suggest
from thermoflow.units import to_si

__all__ = ["SiteTerms", "billed", "doubts_about_peaks", "searched"]

_CARBON_FIRST = 1000.0  # for the least carbon, it weighs so many times the mean price


@dataclass(frozen=True, eq=False)
class SiteTerms:
    """The arguments of `tf.plan` of the same names."""

    tariff: Tariff | None = None
    other_load: Any = None
    solar: Any = None
    carbon: Any = None
    peaks: Any = None
    carbon_price: float = 0.0
    minimize: str = "cost"

    def __post_init__(self) -> None:
        if self.minimize not in ("cost", "carbon"):
            raise InputError(f"minimize= is 'cost' or 'carbon', not {self.minimize!r}. Mix by carbon_price=.")
        if not 0 <= to_si(self.carbon_price, "1", "carbon_price") < math.inf:
            raise InputError(f"carbon_price is per tonne of CO2, and zero or more. Got {self.carbon_price}.")
        if self.carbon is None and (self.carbon_price or self.minimize == "carbon"):
            raise InputError("To plan for carbon, give its intensity in g/kWh: carbon=tf.read_carbon(path).")
        if self.carbon_price and self.minimize == "carbon":
            raise InputError("Give carbon_price= for a mix, or minimize='carbon', not both.")
        if self.peaks is not None and self.tariff is None:
            raise InputError("peaks= are for a tariff's demand charges. Give tariff= too.")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> SiteTerms:
        known = [field.name for field in fields(cls)]
        for name in given.keys() - set(known):
            raise InputError(f"There is no option {name!r}. {suggest(name, known)}")
        return cls(**given)

    @property
    def series(self) -> list[pd.Series]:
        return self._site(Tariff()).series

    def _site(self, otherwise: Tariff) -> Site:
        tariff = otherwise if self.tariff is None else self.tariff
        return Site(tariff, self.other_load, self.solar, self.carbon, self.peaks)

    def prices(self, given: Any) -> Any:
        """What stands for `prices=`, where they are not needed."""
        if given is not None and self.tariff is not None:
            raise InputError("Give prices= or tariff=, not both. tf.Tariff(energy=prices, ...) holds prices.")
        return 0.0 if given is None and (self.tariff is not None or self.minimize == "carbon") else given

    def laid(self, price: Profile, start: Any, duration: float) -> tuple[Profile, tuple[Charges, ...]]:
        """The price of energy, and what else is charged."""
        if all(part is None for part in (self.tariff, self.other_load, self.solar, self.carbon)):
            return price, ()
        site = self._site(Tariff(price.series()))
        connection = site.laid(start, np.array([0.0, duration]))
        price = price if self.tariff is None else connection.prices()
        per_kg = to_si(self.carbon_price, "1", "carbon_price") / 1e3
        charges = Charges(connection, per_kg, earlier_usage(self.peaks))
        if self.minimize == "carbon":
            dearness = np.abs(price.values).mean() + charges.stake * 1e6 / min(duration / 3600, 720) or 1.0
            charges = replace(
                charges, carbon_price=_CARBON_FIRST * dearness / (connection.carbon.mean() or 1)
            )
        return price, (charges,)


def billed(task: Task, course: Course) -> pd.DataFrame:
    """A course's bill by month and by charge."""
    return task.charges[0].connection.months(course.used)


def doubts_about_peaks(task: Task) -> list[str]:
    if not (task.charges and task.charges[0].stake and task.plant.cyclers):
        return []
    return [
        "The plan takes a cycling controller by its mean power. If it stays on for a demand window, the "
        "peak is higher than planned. To plan the peak, decide what that controller drives."
    ]


def searched(search: Search) -> tuple[Search, Course]:
    """Over months with a ratchet, a first search finds each month's own peak, and a second heeds it."""
    task = search.task
    meter = task.charges[0].connection.meter if task.charges else None
    if meter is None or not meter.terms.ratchet or len(meter.months) == 1:
        return search, search.run()
    charges = task.charges[0]
    first = Search(replace(task, charges=[replace(charges, uses_ratchet=False)]), is_short=search.is_short)
    course = first.run()
    usage = charges.after(course.times, course.energy).usage
    if all(meter.ratchet(month, usage) <= usage[str(month)].peak for month in meter.months):
        return first, course
    search.task = replace(task, charges=[replace(charges, foreseen=usage)])

    def cost(found: tuple[Search, Course]) -> float:
        sums = billed(task, found[1]).sum()
        return sums["total"] + charges.carbon_price * sums.get("co2_kg", 0.0)

    return min((first, course), (search, search.run()), key=cost)

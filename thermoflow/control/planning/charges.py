"""A site's bill in a plan: peaks, tiers, exports and carbon, beyond the price of energy."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.control.planning.drawn import ON_EDGE, Drawn
from thermoflow.data.profile import Profile
from thermoflow.data.site import Connection, Site
from thermoflow.data.tariffs.meter import Meter, Usage
from thermoflow.data.tariffs.rate import Charge
from thermoflow.units import J_PER_MWH

__all__ = ["Charges"]

_WISH, _FIRM = 1.5, 20.0  # times the cost of filling a store, and in a program's units for each step of that
_NUDGE = 1e-3  # kWh or kW, for the slopes of the tiers


@dataclass(frozen=True, eq=False)
class Charges:
    """What a `Task` pays besides its price, and what the meter has counted before it begins."""

    connection: Connection
    carbon_price: float = 0.0  # per kg
    usage: Mapping[str, Usage] = field(default_factory=dict)
    begun: tuple[float, float] = (0.0, 0.0)
    """The seconds and the site's J so far, in the demand window that is under way."""
    expected: Mapping[str, Usage] = field(default_factory=dict)
    """Peaks that a longer view expects, which are paid anyway."""
    foreseen: Mapping[str, Usage] = field(default_factory=dict)
    """Months as an earlier plan has them, by which a ratchet's later cost is judged."""
    uses_ratchet: bool = True
    is_open: bool = False
    """Whether the months go on beyond the connection."""
    headroom: float = 0.0
    """The W to stay below a peak."""
    peak_share: float = 1.0
    """The share of a demand charge that the plan bears."""
    wishes: Sequence[tuple[np.ndarray, float, float]] = ()
    """Weights of the stores, a sum to end near unless that raises a peak, and one that will do otherwise."""

    @property
    def site(self) -> Site:
        return self.connection.site

    @property
    def stake(self) -> float:
        """The most that one more W can cost, if it is drawn at the peak."""
        terms = self.connection.meter.terms
        tiers = [np.ptp(r.prices) * r.limits[-1] * (31 if r.per_day else 1) for r in terms.rates if r.per_kw]
        per_kw = sum(max(*charge.prices, 0.0) for charge in terms.demand) + max(tiers, default=0.0) / 1e3
        return per_kw * (1 + terms.tax) * (1 + terms.ratchet * terms.ratchet_months) / 1e3

    def carbon_prices(self, times: np.ndarray) -> np.ndarray | float:
        """What carbon adds to the price per MWh between these times."""
        if not self.carbon_price:
            return 0.0
        part = self.connection.cut(times[[0, -1]])
        return self.carbon_price * Profile(part.meter.edges[:-1], part.carbon).means(times)

    def month_end(self, time: float) -> float | None:
        """When the month of this time is over, if anything is billed by the month."""
        meter = self.connection.meter
        if not meter.terms.demand and not any(rate.limits for rate in meter.terms.rates):
            return None
        month = meter.month[np.searchsorted(meter.edges, time + ON_EDGE) - 1]
        return float(meter.edges[np.searchsorted(meter.month, month, side="right")])

    def after(self, times: np.ndarray, energy: np.ndarray) -> Charges:
        """Once the plant has used so many J between these times."""
        part = self.connection.cut(times[[0, -1]])
        return self.having(part.meter, part.power(_used(times, energy)))

    def having(self, meter: Meter, power: np.ndarray) -> Charges:
        """Once the site has drawn this power in these cells."""
        seconds, joules = (np.add.reduceat(meter.seconds * each, meter.firsts) for each in (1.0, power))
        seconds[0] += self.begun[0]
        joules[0] += self.begun[1]
        means, begun = joules / seconds, (0.0, 0.0)
        if meter.into_window(meter.edges[-1]) > ON_EDGE:
            means[-1], begun = 0.0, (float(seconds[-1]), float(joules[-1]))
        return replace(self, usage=meter.usage(power, self.usage, means), begun=begun)

    def turns(self, task: Any, course: Any) -> dict[int, np.ndarray]:
        """The steps whose points must take turns within each demand window, and the windows' shares of them.

        There, one long turn of each would pass a peak, or export what the step as a whole uses.
        """
        times, energy, plant = course.times, course.energy, task.plant
        points = [course.means[course.slots], course.controls, task.inputs_over(times)[0][course.slots]]
        power = np.nan_to_num(plant(np.hstack(points)).values[:, len(plant.stores)])
        firsts = np.searchsorted(course.slots, np.arange(len(energy)))
        low, high = np.minimum.reduceat(power, firsts), np.maximum.reduceat(power, firsts)
        part = self.connection.cut(times)
        meter, usage = part.meter, self.after(times, energy).usage
        steps = np.searchsorted(times, meter.edges[:-1] + meter.seconds / 2) - 1
        is_tight = part.rest + self.headroom + high[steps] > self.ceilings(meter, usage) + 1.0
        is_tight |= (part.rest + low[steps] < 0) & (part.rest + high[steps] > 0) & (not meter.terms.is_net)
        found = {}
        for step in np.unique(steps[is_tight & (high > low)[steps]]).tolist():
            own = slice(*np.searchsorted(steps, [step, step + 1]))
            seconds = np.bincount(meter.window[own] - meter.window[own][0], meter.seconds[own])
            found[step] = seconds / seconds.sum()
        return found

    def ceilings(self, meter: Meter, usage: Mapping[str, Usage]) -> np.ndarray:
        """By cell, the W above which the site would set a new peak."""
        ceilings = np.full(len(meter.seconds), math.inf)
        for number, month in enumerate(meter.months if self.stake else ()):
            for _, counted, floor in self._peaks(meter, month, usage):
                cells = counted[meter.window] & (meter.month == number)
                ceilings[cells] = np.minimum(ceilings[cells], 1e3 * floor)
        return ceilings

    def _peaks(
        self, meter: Meter, month: pd.Period, usage: Mapping[str, Usage]
    ) -> list[tuple[Charge | None, np.ndarray, float]]:
        """Each peak that a month pays for: its charge, its windows, and the kW that are paid anyway."""
        terms, ratchet = meter.terms, meter.ratchet(month, usage) * self.uses_ratchet
        known = [source[str(month)] for source in (usage, self.expected) if str(month) in source]
        floors = np.max([[0.0] * len(terms.demand), *(used.billed(terms) for used in known)], axis=0)
        peaks: list[tuple[Charge | None, np.ndarray, float]] = [
            (charge, counted, max(floor, ratchet * charge.is_all_day))
            for charge, counted, floor in zip(terms.demand, meter.counted, floors, strict=True)
        ]
        if terms.has_tiers_per_kw or terms.ratchet:
            peaks.append((None, np.ones(len(meter.firsts), bool), max([ratchet, *(u.peak for u in known)])))
        return peaks

    def __call__(self, program: Any) -> None:
        """Adds its terms to a `Program`."""
        course = program.course
        part = self.connection.cut(course.times)
        meter, drawn = part.meter, Drawn(program, part)
        terms, last = meter.terms, part.power(_used(course.times, course.energy))
        has_tiers = any(charge.limits for charge in terms.all_charges)
        usage = self.having(meter, last).usage if has_tiers else {}
        surcharge = np.zeros(len(last))  # per MWh, for tiers beyond the first
        for number, month in enumerate(meter.months):
            cells, used = meter.month == number, usage.get(str(month), Usage())
            by_rate, by_peak = self._slopes(meter, month, used)
            surcharge[cells] = by_rate[meter.period[cells]]
            peaks = zip(self._peaks(meter, month, self.usage), [*used.billed(terms), 0.0], strict=False)
            for (charge, counted, floor), reached in peaks:
                tiers = (
                    [(0.0, by_peak), *self._ratchets(month)] if charge is None else _tiers(charge, reached)
                )
                self._bill_peak(drawn, counted[meter.window] & cells, floor, tiers)
        surcharge *= 1 + terms.tax
        drawn.pay(surcharge)
        if not terms.is_net or self.carbon_price:
            lost = (meter.first_prices + surcharge - meter.export_price) * (not terms.is_net)
            _bill_exports(drawn, lost + self.carbon_price * part.carbon, last)
        drawn.hold_switches()
        self._wish(program)

    def _slopes(self, meter: Meter, month: pd.Period, used: Usage) -> tuple[np.ndarray, float]:
        """What the tiers add to each rate's price, and cost per kW of peak, as the month is likely to end."""
        rates = meter.terms.rates
        if not any(rate.limits for rate in rates):
            return np.zeros(len(rates) + 1), 0.0
        whole, days = self.connection.meter, month.days_in_month
        if not self.is_open:
            days = whole.days[month.ordinal - whole.months[0].ordinal]
        kwh, floor = np.array(used.kwh) * days / used.days, meter.ratchet(month, self.usage)

        def cost(kwh: np.ndarray, peak: float) -> float:
            return meter.energy_cost(month, Usage(peak, [], kwh.tolist(), days), floor)

        base, firsts = cost(kwh, used.peak), [rate.prices[0] for rate in rates]
        by_rate = np.array([cost(kwh + more, used.peak) - base for more in _NUDGE * np.eye(len(rates))])
        by_peak = (cost(kwh, used.peak + _NUDGE) - base) / _NUDGE
        return np.append(1e3 * by_rate / _NUDGE - firsts, 0.0), max(by_peak, 0.0)

    def _ratchets(self, month: pd.Period) -> list[tuple[float, float]]:
        """For each later month, from how many kW this one's peak sets its bill, and at what price."""
        meter, found = self.connection.meter, []
        others = {name: used for name, used in self.foreseen.items() if name != str(month)}
        for number, later in enumerate(meter.months if others and meter.terms.ratchet else ()):
            if meter.sets_ratchet(month, later):
                billed = max(others[str(later)].peak, meter.ratchet(later, others))
                price = sum(
                    max(charge.prices[int(np.searchsorted(charge.limits, billed))], 0.0)
                    for charge, counted in zip(meter.terms.demand, meter.counted, strict=True)
                    if charge.is_all_day and counted[meter.month[meter.firsts] == number].any()
                )
                found.append((billed / meter.terms.ratchet, meter.terms.ratchet * price))
        return found

    def _bill_peak(self, drawn: Drawn, cells: np.ndarray, floor: float, tiers: list) -> None:
        """`tiers` are kW, and what each kW above that adds to the cost."""
        meter, milp, size = drawn.meter, drawn.program.milp, drawn.size
        if not cells.any() or not any(price > 0 for _, price in tiers):
            return
        window, count = meter.window, len(meter.firsts)
        is_first = np.arange(count) == 0
        seconds = np.bincount(window, meter.seconds) + self.begun[0] * is_first
        rest = (
            np.bincount(window, meter.seconds * (drawn.rest + self.headroom)) + self.begun[1] * is_first
        ) / seconds
        counted = cells[meter.firsts]
        # The rest of the site sets a peak whatever the plant does, and windows far below it need no row.
        least, most = (rest + np.bincount(window, meter.seconds * each) / seconds for each in drawn.range)
        base = max(1e3 * floor, least[counted].max())
        is_near = counted & (most > base)
        # Of the windows that lie within one slot, only the fullest counts.
        first, last = drawn.slots[meter.firsts], drawn.slots[np.append(meter.firsts[1:], len(window)) - 1]
        is_within = is_near & (first == last) & ~is_first & ~drawn.is_loose[first]
        order = np.flatnonzero(is_within)[np.lexsort((-rest[is_within], first[is_within]))]
        is_near[order[1:][np.diff(first[order]) == 0]] = False
        if not is_near.any():
            return
        rise = milp.variables(np.zeros(1), math.inf, 0.0)
        rows = np.full(count, -1)
        rows[is_near] = milp.constraints(-math.inf, (base - rest[is_near]) / size)
        milp.put(rows[is_near], rise, -1.0)
        drawn.put(rows[window], 1 / seconds[window])
        per_size = self.peak_share * (1 + meter.terms.tax) * size / 1e3 / drawn.program.unit
        for kw, price in tiers:
            above = milp.variable(cost=price * per_size)
            milp.require(-math.inf, {int(rise[0]): 1.0, above: -1.0}, max(1e3 * kw - base, 0.0) / size)

    def _wish(self, program: Any) -> None:
        sizes, ends = program.plant.store_sizes, program.course.stores[-1]
        for weights, wanted, enough in self.wishes:
            size = np.abs(weights) @ sizes
            lacks = (np.array([wanted, enough]) - weights @ ends) / size
            filling = program.plant.filling_time + program.task.lengths.max()
            refill = np.abs(program.prices).max() * program.plant.most_power * filling / J_PER_MWH
            rows = program.soft(
                np.array([lacks[0], lacks.min()]),
                np.array([lacks[0], lacks.max()]),
                np.array([_WISH * refill / program.unit, _FIRM * filling / program.task.lengths.max()]),
            )
            program.milp.put(rows[:, None], program.stores[-1], weights * sizes / size)


def _bill_exports(drawn: Drawn, lost: np.ndarray, last: np.ndarray) -> None:
    """`lost` is how much less a MWh earns as an export than it costs. `last` is the site's power so far."""
    meter, program = drawn.meter, drawn.program
    is_sure = drawn.rest + drawn.range[1] <= 0
    # Where an export earns more than an import costs, the bill is concave: it takes the last plan's side.
    drawn.pay(-lost * (is_sure | ((lost < 0) & (last < 0))))
    is_open = ~is_sure & (lost > 0) & (drawn.rest + drawn.range[0] < 0)
    if not is_open.any():
        return
    is_alike = np.isclose(drawn.rest[1:], drawn.rest[:-1]) & np.isclose(lost[1:], lost[:-1])
    is_even = (np.diff(drawn.slots) == 0) & ~drawn.is_loose[drawn.slots[1:]]
    goes_on = is_alike & (is_even | (np.diff(meter.window) == 0)) & is_open[:-1]
    spans = np.cumsum(is_open & ~np.append(False, goes_on)) - 1
    seconds, rest, worth = (
        np.bincount(spans[is_open], (meter.seconds * each)[is_open]) for each in (1.0, drawn.rest, lost)
    )
    sold = program.milp.variables(0.0, math.inf, worth * drawn.size / J_PER_MWH / program.unit)
    rows = program.milp.constraints(-rest / seconds / drawn.size, math.inf)
    program.milp.put(rows, sold, 1.0)
    drawn.put(np.where(is_open, rows[spans], -1), 1 / seconds[spans])


def _tiers(charge: Charge, reached: float) -> list[tuple[float, float]]:
    """A demand charge as rising steps of price. Falling tiers are taken at the price that was `reached`."""
    prices, tier = np.maximum(charge.prices, 0.0), int(np.searchsorted(charge.limits, reached))
    prices[tier:] = np.maximum.accumulate(prices[tier:])
    prices[: tier + 1] = np.minimum.accumulate(prices[tier::-1])[::-1]
    return list(zip((0.0, *charge.limits), np.diff(prices, prepend=0.0).tolist(), strict=True))


def _used(times: np.ndarray, energy: np.ndarray) -> Profile:
    return Profile(times, np.append(0.0, np.cumsum(energy)), interpolate=True)

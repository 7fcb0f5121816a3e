"""A storage schedule as one mixed-integer linear program."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from thermoflow.control.pcm.options import Option
from thermoflow.control.planning.milp import Milp, Solution, Terms
from thermoflow.errors import InputError
from thermoflow.reduction.power_map import Operation
from thermoflow.units import J_PER_MWH, to_si

# In multiples of the dearest price, so that each outweighs all that follow, and those any saving.
_OUT_OF_RANGE, _SHORTFALL, _PULSING = 60.0, 20.0, 0.5


def _convert(instance: object, units: dict[str, str]) -> None:
    for name, unit in units.items():
        what = f"{type(instance).__name__}.{name}"
        if (number := to_si(getattr(instance, name), unit, what)) < 0:
            raise InputError(f"{what} cannot be negative, got {number:g}.")
        object.__setattr__(instance, name, number)


@dataclass(frozen=True)
class Store:
    """A cold store. Levels are shares of `capacity` (J), and `loss` is in W. `final` is a least last
    level."""

    capacity: float
    level: float = 0.0
    low: float = 0.0
    high: float = 1.0
    loss: float = 0.0
    final: float | None = None

    def __post_init__(self) -> None:
        _convert(self, {"capacity": "J", "low": "1", "high": "1"})
        for name, unit in (("loss", "W"), ("level", "1"), ("final", "1")):
            if name != "final" or self.final is not None:
                object.__setattr__(self, name, to_si(getattr(self, name), unit, f"Store.{name}"))
        if self.capacity == 0 or self.low >= self.high:
            raise InputError("A Store needs a positive capacity, and `low` below `high`.")
        if self.final is not None and not 0 <= self.final <= self.high:
            raise InputError(
                f"Store.final is a share of the capacity from 0 to `high`, which is {self.high:g}. "
                f"Got {self.final:g}."
            )


@dataclass(frozen=True)
class Costs:
    """What a bill holds beyond energy: `start` per compressor start, and `peak` per kW of the highest step.

    Once started, the compressor runs for `least_run` seconds or more.
    """

    start: float = 0.0
    peak: float = 0.0
    least_run: float = 0.0

    def __post_init__(self) -> None:
        _convert(self, {"start": "1", "peak": "1", "least_run": "s"})


class Lag(NamedTuple):
    """The bath's excess over the melting point, part of the way through a step, linear in what moves it."""

    share: float
    decay: float
    per_charge: float
    per_discharge: float
    offset: float


@dataclass(frozen=True)
class Bath:
    """A fluid between the exchangers and the store proper, whose own heat counts within a step.

    The discharge is at most `most_per_kelvin` (`limit` - excess). `lags` ends with the whole step.
    """

    heat_capacity: float
    excess: float
    limit: float
    most_per_kelvin: float
    lags: Sequence[Sequence[Lag]]


@dataclass(frozen=True, eq=False)
class Problem:
    """`prices` weigh the electric power, or if `prices_cold` the cold that is made, as in the paper's (20).

    `end_value` is per MWh of cold left. A discharge below `least_discharge` means pulsing, which is avoided.
    `has_run` is how long the compressor has been running, and `peak` the highest power billed so far.
    """

    step: float
    prices: np.ndarray
    options: Sequence[Sequence[Option]]
    store: Store
    prices_cold: bool = False
    end_value: float = 0.0
    costs: Costs = field(default_factory=Costs)
    bath: Bath | None = None
    least_discharge: np.ndarray | None = None
    has_run: float = 0.0
    peak: float = 0.0
    whole_steps: float = math.inf
    """Later steps may blend their options, as they only tell what the cold left is good for."""
    least_direct: np.ndarray | None = None
    """Below this cooling, the compressor cycles on and off within the step."""
    strictness: float = 1.0
    """A factor on the penalties for leaving a limit. A short run gets its root, so it gives way first."""
    tie_break: float = 0.0
    """With `prices_cold`, the weight of the electricity bill beside the cold's price."""

    def duty(self, k: int, operation: Operation) -> float:
        """The share of step `k` for which the compressor runs."""
        if not operation.electric:
            return 0.0
        least = 0.0 if self.least_direct is None or operation.charge else self.least_direct[k]
        return operation.direct / least if operation.direct < least * (1 - 1e-6) else 1.0

    def with_modes(self, modes: Sequence[int]) -> Problem:
        """The same with the modes fixed. Where a step does not allow its mode, it stays free."""
        fixed = [
            [o for o in each if o.mode == mode] or each
            for each, mode in zip(self.options, modes, strict=True)
        ]
        count = int(min(self.whole_steps, len(fixed)))
        return replace(self, options=[*fixed[:count], *self.options[count:]])


class ScheduleMilp:
    """Each option has a binary, and a share of the way along its line that is zero unless it is chosen.

    Energies are in units of the largest power over one step, and costs in that energy at the dearest price.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.milp = problem, Milp()
        ends = [end for options in problem.options for option in options for end in option]
        self._power = max(max(max(end) for end in ends), 1e-9)
        self._energy = self._power * problem.step
        self._price = max(float(np.abs(problem.prices).max()), abs(problem.end_value)) or 1.0
        self.money = self._price * self._energy / J_PER_MWH
        """The currency in one unit of the program's cost."""
        self._choices = [
            self._choose(each, k < problem.whole_steps) for k, each in enumerate(problem.options)
        ]
        for k, price in enumerate(problem.prices / self._price):
            for name in ("direct", "charge") if problem.prices_cold else ():
                self._charge_for(self._terms(k, name), price)
            self._charge_for(
                self._terms(k, "electric"), price * (problem.tie_break if problem.prices_cold else 1)
            )
            # Of two equal shortfalls, the later one is better: the forecast may yet change.
            self._charge_for(
                self._terms(k, "shortfall"), problem.strictness * _SHORTFALL * (1 + 0.01 / (1 + k))
            )
        self._follow_store()
        self._avoid_pulsing()
        self._bill_starts()
        self._bill_peak()

    def operations(self, solution: Solution) -> list[Operation]:
        operations: list[Operation] = []
        values = solution.values.tolist()
        for options, choices in zip(self.problem.options, self._choices, strict=True):
            weights = [values[chosen] for chosen, _ in choices]
            if len(operations) < self.problem.whole_steps:
                weights = [float(k == weights.index(max(weights))) for k in range(len(weights))]
            powers = [0.0] * len(Operation._fields)
            for option, weight, (_, along) in zip(options, weights, choices, strict=True):
                if weight:
                    share = 0.0 if along is None else min(max(values[along] / max(weight, 1e-9), 0.0), 1.0)
                    powers = [total + weight * p for total, p in zip(powers, option.at(share), strict=True)]
            operations.append(Operation(*(power if power > 1e-6 * self._power else 0.0 for power in powers)))
        return operations

    def _choose(self, options: Sequence[Option], is_whole: bool) -> list[tuple[int, int | None]]:
        milp, choices = self.milp, []
        for option in options:
            chosen = milp.variable(0, 1)
            along = None if option.first == option.last else milp.variable(0, 1)
            if along is not None:
                milp.require(0, {chosen: 1, along: -1}, math.inf)
            choices.append((chosen, along))
        milp.choose([chosen for chosen, _ in choices], is_whole)
        return choices

    def _terms(self, k: int, name: str) -> dict[int, float]:
        """The power `name` in step `k`."""
        terms, number = {}, Operation._fields.index(name)
        for (first, last), (chosen, along) in zip(self.problem.options[k], self._choices[k], strict=True):
            if first[number]:
                terms[chosen] = first[number] / self._power
            if along is not None and last[number] != first[number]:
                terms[along] = (last[number] - first[number]) / self._power
        return terms

    def _charge_for(self, terms: Terms, cost: float) -> None:
        for variable, factor in terms.items():
            self.milp.costs[variable] += float(cost * factor)

    def _state(self, value: float, *parts: tuple[float, Terms]) -> Terms:
        """A new variable that equals `value` plus the parts."""
        state = self.milp.variable(-math.inf)
        self.milp.require(-value, _sum((-1, {state: 1}), *parts), -value)
        return {state: 1.0}

    def _follow_store(self) -> None:
        """`cold` is all that store and bath hold, and `warmth` the bath's heat above the melting point."""
        milp, store, bath, unit = self.milp, self.problem.store, self.problem.bath, self._energy
        per_kelvin, loss = (bath.heat_capacity / unit if bath else 0.0), store.loss / self._power
        first_warmth = per_kelvin * bath.excess if bath else 0.0
        cold = self._state(store.level * store.capacity / unit - first_warmth)
        warmth = self._state(first_warmth) if bath else {}
        for k in range(len(self._choices)):
            charge, discharge = self._terms(k, "charge"), self._terms(k, "discharge")
            stray = milp.variable(cost=self.problem.strictness * _OUT_OF_RANGE)
            for lag in bath.lags[k] if bath else [Lag(1, 0, 0, 0, 0)]:
                gains = [per_kelvin * self._power * gain for gain in (lag.per_charge, lag.per_discharge)]
                next_cold = -lag.share * loss, (1, cold), (lag.share, charge), (-lag.share, discharge)
                next_warmth = (
                    per_kelvin * lag.offset,
                    (lag.decay, warmth),
                    (gains[0], charge),
                    (gains[1], discharge),
                )
                if lag.share == 1:
                    cold, warmth = self._state(*next_cold), self._state(*next_warmth) if bath else {}
                    level, known = _sum((1, cold), (1, warmth)), 0.0
                else:
                    level, known = _sum(*next_cold[1:], *next_warmth[1:]), next_cold[0] + next_warmth[0]
                milp.require(store.low * store.capacity / unit - known, {**level, stray: 1}, math.inf)
                milp.require(-math.inf, {**level, stray: -1}, store.high * store.capacity / unit - known)
            if bath and any(discharge.values()):
                rate = bath.most_per_kelvin / self._power
                drawn = _sum((1, discharge), (rate / per_kelvin, warmth), (-1, {stray: 1}))
                milp.require(-math.inf, drawn, rate * max(bath.limit, bath.excess))
        self._charge_for(cold, -self.problem.end_value / self._price)
        if store.final is not None:
            milp.require(store.final * store.capacity / unit, level, math.inf)

    def _avoid_pulsing(self) -> None:
        for k, least in enumerate(
            () if self.problem.least_discharge is None else self.problem.least_discharge
        ):
            pairs = zip(self.problem.options[k], self._choices[k], strict=True)
            if pumping := {
                chosen: -least / self._power for option, (chosen, _) in pairs if option.at(0.5).discharge
            }:
                pulsed = {self.milp.variable(cost=_PULSING): 1.0}
                self.milp.require(
                    0, _sum((1, self._terms(k, "discharge")), (1, pumping), (1, pulsed)), math.inf
                )

    def _bill_starts(self) -> None:
        """A step that cycles ends a run, or else is a run of its own, which may be too short."""
        problem, milp, costs = self.problem, self.milp, self.problem.costs
        if not costs.start and not costs.least_run:
            return
        starts, steps = [], math.ceil(costs.least_run / problem.step - 1e-9)
        before = self._state(float(problem.has_run > 0))
        for k, (options, choices) in enumerate(zip(problem.options, self._choices, strict=True)):
            duties = {c: problem.duty(k, o.at(0.5)) for o, (c, _) in zip(options, choices, strict=True)}
            running, throughout, lasting = (
                {chosen: 1.0 for chosen, duty in duties.items() if duty and duty >= least}
                for least in (0.0, 1.0, min(costs.least_run / problem.step, 1.0))
            )
            starts.append(milp.variable(0, 1, costs.start / self.money))
            milp.require(0, _sum((1, {starts[k]: 1}), (-1, running), (1, before)), math.inf)
            is_owed = problem.has_run > 0 and problem.has_run + k * problem.step < costs.least_run - 1e-9
            if steps > 1 or is_owed or lasting != running:
                # With no demand and a full store there is nothing to run for, so this too may give way.
                excused = {milp.variable(cost=math.sqrt(problem.strictness) * _SHORTFALL / 2): 1.0}
                recent = dict.fromkeys(starts[-steps:], 1.0)
                milp.require(float(is_owed), _sum((1, lasting), (-1, recent), (1, excused)), math.inf)
            before = throughout

    def _bill_peak(self) -> None:
        if per_kw := self.problem.costs.peak:
            rise = self.milp.variable(cost=per_kw * self._power / 1e3 / self.money)
            for k in range(len(self._choices)):
                self.milp.require(
                    -math.inf, {**self._terms(k, "electric"), rise: -1}, self.problem.peak / self._power
                )


def _sum(*parts: tuple[float, Terms]) -> dict[int, float]:
    total: dict[int, float] = {}
    for weight, terms in parts:
        for variable, factor in terms.items():
            total[variable] = total.get(variable, 0.0) + weight * factor
    return total

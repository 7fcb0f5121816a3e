"""Plans the next step of a plant with a cold store, again and again."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from thermoflow.control.pcm.options import options_for
from thermoflow.control.pcm.problem import Bath, Costs, Lag, Problem, Store
from thermoflow.control.pcm.schedule import SOLVERS, Schedule, solve, value_of_cold
from thermoflow.data.forecast import Forecast
from thermoflow.errors import InputError, SolveError, suggest
from thermoflow.reduction.pcm.limits import Envelope
from thermoflow.reduction.pcm.store_model import StoreState
from thermoflow.reduction.power_map import Operation

STRATEGIES = {
    "minlp": "Modes and powers that minimise the price of the cold that is made, as in the paper.",
    "economic": "Modes and powers that minimise the electricity bill.",
    "nmpc": "Modes fixed beforehand, and the powers optimised.",
    "rule": "Charge when electricity is cheap, and discharge only when needed.",
    "no-storage": "The evaporator alone.",
}
_MOST_CHOICES, _MOST_LINEARISATIONS = 3, 3
_HALF_DAY = 43200.0
_CLOSE_ENOUGH = 0.01  # in charge ratio
_NUDGE = 0.5  # K
_CHECKED_SHARES = (0.4, 1.0)  # the bath makes the charge ratio overshoot early in a step


@dataclass(frozen=True)
class Planning:
    """How to plan. Times are in seconds, and `low` and `high` bound the charge ratio."""

    strategy: str = "economic"
    step: float = 3600.0
    horizon: float = 86400.0
    replan: float = 0.0
    """The time between two plans, if more than a step."""
    low: float = 0.05
    high: float = 0.95
    reserve: float = 0.1
    """A demand that needs the store is planned this much higher than its forecast."""
    costs: Costs = field(default_factory=Costs)
    modes: Sequence[int] = ()
    """For "nmpc": one a step, repeated."""
    solver: str = "auto"
    time_limit: float = 20.0
    gap: float = 1e-3
    tie_break: float = 0.1
    """For "minlp" and "nmpc": the bill's weight, which decides between plans whose cold costs the same."""

    def __post_init__(self) -> None:
        for name, choice, known in (
            ("strategy", self.strategy, STRATEGIES),
            ("solver", self.solver, SOLVERS),
        ):
            if choice not in known:
                raise InputError(f"There is no {name} {choice!r}. {suggest(choice, known)}")
        if self.step <= 0 or self.step % 300 or not self.step <= self.horizon <= 4000 * self.step:
            raise InputError(
                "The step is a multiple of 300 s, and the horizon is 1 to 4000 steps, in seconds."
            )
        if not 0 <= self.low < self.high <= 1:
            raise InputError(
                f"low and high lie within 0 to 1, in that order. Got {self.low:g} and {self.high:g}."
            )
        if min(self.reserve, self.gap, self.replan, self.tie_break) < 0 or self.time_limit <= 0:
            raise InputError(
                "reserve, gap, replan and tie_break cannot be negative, and time_limit must be positive."
            )
        if self.strategy == "nmpc" and not (self.modes and set(self.modes) <= {1, 2, 3, 4}):
            raise InputError(f"nmpc needs modes from 1 to 4, one a step. Got {list(self.modes)}.")


class Scheduler:
    """A receding horizon. A plan that fails gives way to the last one, or to the rule, and is counted."""

    def __init__(self, envelope: Envelope, forecast: Forecast, planning: Planning) -> None:
        self.envelope, self.forecast, self.planning = envelope, forecast, planning
        self._steps = round(planning.horizon / planning.step)
        self._ahead: list[Operation] = []
        self._planned_at, self._solver = -math.inf, planning.solver
        self.solves: list[tuple[str, float, float, bool]] = []
        """Solver, seconds, gap, and whether it was cut short."""
        self.failures: list[tuple[float, str]] = []
        self.unsettled: list[tuple[float, float]] = []
        """The time of each plan whose linearisation did not converge, and its error in charge ratio."""
        self.notes: dict[str, None] = {}
        self._most_charge = (
            float(envelope.tables["charging"][..., 0].max()) or envelope.store.capacity / 86400
        )

    def next_operation(
        self, t: float, state: StoreState, has_run: float = 0.0, peak: float = 0.0
    ) -> Operation:
        """What to do in the step that starts at `t`, given the estimated state of the store."""
        if self.planning.strategy == "no-storage":
            return Operation(direct=float(self.forecast.demand.means([t, t + self.planning.step])[0]))
        self._ahead = self._ahead[1:]
        is_due = not self._ahead or t - self._planned_at >= self.planning.replan
        if self.planning.strategy != "rule" and is_due:
            try:
                self._ahead, self._planned_at = list(self.plan(t, state, has_run, peak).operations), t
            except SolveError as error:
                self.failures.append((t, str(error)))
        return self._ahead[0] if self._ahead else self._by_rule(t, state)

    @property
    def upcoming(self) -> list[Operation]:
        """What is planned after the present step."""
        return self._ahead[1:]

    def plan(self, t: float, state: StoreState, has_run: float = 0.0, peak: float = 0.0) -> Schedule:
        """The whole horizon, linearised about the last plan.

        With the modes fixed a solve is cheap, so it is repeated until the linear model and the store's agree.
        If that makes the plan much dearer, the modes were chosen on a poor prediction, and are chosen again.
        The cheapest of these plans is kept.
        """
        about: Sequence[Operation] = self._ahead + [Operation()] * (self._steps - len(self._ahead))
        # The price of cold hardly tells plans apart, so a small error in the prediction picks the modes.
        allowed_rise = 0.05 if self.planning.strategy == "economic" else 5 * self.planning.gap
        plans: list[Schedule] = []
        for attempt in range(_MOST_CHOICES):
            chosen = found = self._solve(self.problem(t, state, about, has_run, peak))
            for _ in range(_MOST_LINEARISATIONS):
                if self._mismatch(found, state) < _CLOSE_ENOUGH:
                    break
                problem = self.problem(t, state, found.operations, has_run, peak)
                found = self._solve(problem.with_modes(chosen.modes))
            about, is_repeated = found.operations, any(plan.modes == found.modes for plan in plans)
            plans.append(found)
            is_first_guess = attempt == 0 and not self._ahead and found is not chosen
            is_dearer = found.objective - chosen.objective > allowed_rise * abs(chosen.objective)
            if chosen.is_cut_short or is_repeated or not (is_first_guess or is_dearer):
                break
        if len(plans) > 1 and (settled := [p for p in plans if self._mismatch(p, state) < _CLOSE_ENOUGH]):
            found = min(settled, key=lambda plan: plan.objective)
        if (error := self._mismatch(found, state)) >= _CLOSE_ENOUGH:
            self.unsettled.append((t, error))
        return found

    def _solve(self, problem: Problem) -> Schedule:
        found = solve(problem, self._solver, self.planning.time_limit, self.planning.gap)
        if self._solver == "auto" and found.solver == "highs":
            self._solver = "highs"  # or APOPT would use up its limit again at every plan
        self.solves.append((found.solver, found.seconds, found.gap, found.is_cut_short))
        self.notes |= dict.fromkeys(note for note in found.notes if "HiGHS" in note)
        return found

    def problem(
        self, t: float, state: StoreState, about: Sequence[Operation], has_run: float = 0.0, peak: float = 0.0
    ) -> Problem:
        """The program for as many steps as `about` has, linearised along those operations."""
        planning, envelope, store = self.planning, self.envelope, self.envelope.store
        prices, demands, outdoors = self._forecasts(t, len(about))
        is_economic, first = planning.strategy == "economic", state
        options, lags, least, least_direct = [], [], [], []
        for k, operation in enumerate(about):
            after, step_lags = self._linearised(state, operation)
            # The limit on charging is that of the step's end, when the bath is coldest.
            powers = envelope.at(min(after.excess, 0.0), outdoors[k])
            high = demands[k] * (1 + planning.reserve)
            demand = high if high > powers.direct_range[1] else demands[k]
            warmest = envelope.at(min(state.excess, 0.0), outdoors[k]).discharge[1]
            options.append(options_for(demand, powers.with_most_discharge(warmest), is_economic))
            least.append(envelope.discharge_per_kelvin[0] * (envelope.discharge_stops_at - state.excess))
            least_direct.append(powers.direct_range[0])
            lags.append(step_lags)
            state = after
        per_kelvin = float(envelope.discharge_per_kelvin[1])
        problem = Problem(
            planning.step,
            prices,
            options,
            Store(store.capacity, first.charge_ratio, planning.low, planning.high, store.loss),
            prices_cold=not is_economic,
            end_value=value_of_cold(float(prices.mean()), powers) if is_economic else 0.0,
            costs=planning.costs,
            bath=Bath(store.C_bath, first.excess, envelope.discharge_stops_at, per_kelvin, lags),
            least_discharge=None if is_economic else np.array(least),
            least_direct=np.array(least_direct),
            has_run=has_run,
            peak=peak,
            tie_break=planning.tie_break,
            whole_steps=math.ceil(planning.replan / planning.step)
            if is_economic and planning.replan >= _HALF_DAY
            else math.inf,
        )
        if planning.strategy != "nmpc":
            return problem
        steps = round(t / planning.step) + np.arange(len(about))
        return problem.with_modes(np.take(planning.modes, steps, mode="wrap").tolist())

    def _forecasts(self, t: float, steps: int) -> tuple[np.ndarray, list[float], Sequence[float | None]]:
        edges, forecast = t + self.planning.step * np.arange(steps + 1), self.forecast
        outdoors = [None] * steps if forecast.outdoor is None else forecast.outdoor.means(edges).tolist()
        return forecast.price.means(edges), forecast.demand.means(edges).tolist(), outdoors

    def _linearised(self, state: StoreState, about: Operation) -> tuple[StoreState, list[Lag]]:
        """The state a step later, and the bath's response: exact at `about`, and linear around it.

        Freezing and melting meet different resistances, so the slopes are secants, each to its own side. That
        of a flow which is off reaches well into its range.
        """

        def course(state: StoreState, charge: float, discharge: float) -> list[StoreState]:
            states = [state]
            for share in np.diff([0, *_CHECKED_SHARES]).tolist():
                states.append(self.envelope.store.advance(states[-1], share * step, charge, discharge))
            return states[1:]

        step, (charge, discharge) = self.planning.step, (about.charge, about.discharge)
        planned = course(state, charge, discharge)
        more_charge, more_discharge = (self._most_charge * (0.1 if flow else 0.5) for flow in about[1:3])
        warmer = math.copysign(_NUDGE, state.excess + planned[-1].excess)
        nudged = [
            (warmer, course(replace(state, excess=state.excess + warmer), charge, discharge)),
            (more_charge, course(state, charge + more_charge, discharge)),
            (more_discharge, course(state, charge, discharge + more_discharge)),
        ]
        lags = []
        for k, (share, reached) in enumerate(zip(_CHECKED_SHARES, planned, strict=True)):
            slopes = [(states[k].excess - reached.excess) / nudge for nudge, states in nudged]
            offset = reached.excess - float(np.dot(slopes, (state.excess, charge, discharge)))
            lags.append(Lag(share, slopes[0], slopes[1], slopes[2], offset))
        return planned[-1], lags

    def _mismatch(self, plan: Schedule, state: StoreState) -> float:
        """How far the prediction strays from the store's equations, in charge ratio, in half a day."""
        problem, operations = plan.problem, plan.operations
        assert problem.bath is not None
        store, excess, worst = self.envelope.store, state.excess, 0.0
        near = math.ceil(max(_HALF_DAY, self.planning.replan) / problem.step)
        for operation, (*_, lag) in zip(operations[:near], problem.bath.lags, strict=False):
            state = store.advance(state, problem.step, operation.charge, operation.discharge)
            excess = (
                lag.decay * excess
                + lag.per_charge * operation.charge
                + lag.per_discharge * operation.discharge
                + lag.offset
            )
            worst = max(worst, abs(excess - state.excess) * store.C_bath / store.capacity)
        return worst

    def _by_rule(self, t: float, state: StoreState) -> Operation:
        """Cheap is the lower third of the prices ahead. A peak that the store cannot cover yet also
        counts."""
        planning, store = self.planning, self.envelope.store
        prices, demands, outdoors = self._forecasts(t, self._steps)
        powers, cold = self.envelope.at(min(state.excess, 0.0), outdoors[0]), store.cold(state)
        most = powers.direct_range[1]
        needed = sum(max(demand * (1 + planning.reserve) - most, 0.0) for demand in demands) * planning.step
        is_wanted = prices[0] <= np.quantile(prices, 1 / 3) or cold - planning.low * store.capacity < needed
        curve, room = (
            powers.charging_beside(demands[0]),
            (planning.high * store.capacity - cold) / planning.step,
        )
        if is_wanted and len(curve) and room >= curve[0, 0]:
            return Operation(demands[0], min(room, curve[-1, 0]))
        return Operation(min(demands[0], most), discharge=max(demands[0] - most, 0.0))

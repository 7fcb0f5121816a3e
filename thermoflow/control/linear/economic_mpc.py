"""Linear economic model predictive control of any System."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from thermoflow.control.linear.horizon_qp import HorizonQP, Instance, QPFailure
from thermoflow.data.profile import Profile
from thermoflow.errors import InputError, SolveError, listed, suggest
from thermoflow.modeling.system import System
from thermoflow.reduction.sampled_model import Part, coupling, independent_parts, sample
from thermoflow.solvers.controllers import Measurements
from thermoflow.solvers.inputs import start_date
from thermoflow.solvers.linearize import LinearModel, linearize
from thermoflow.solvers.model import Model, assemble
from thermoflow.units import J_PER_KWH, to_si

__all__ = ["Failure", "LinearEconomicMPC"]

OBJECTIVES = ("bill", "squared")
_LONGEST_HORIZON = 10_000

Ranges = Mapping[str, tuple[Any, Any]]
Means = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Failure:
    """A sample at which these moves kept their last values."""

    time: float
    moves: tuple[str, ...]
    reason: str


class LinearEconomicMPC:
    """Sets `moves` every `period`, so that `power` costs least at `price` over `horizon` samples.

    Pass it to `tf.simulate` as `controller=`. At each sample it linearises `system` at the measured state,
    with any local controllers in it, and solves a sparse quadratic program.

    `moves`, `limits` and `hard_limits` map names to (low, high); None leaves a side of a limit open. `limits`
    hold at the end of each sample, and may be passed at `limit_penalty` per unit and sample. `hard_limits`
    hold for the mean over each sample. A move across its whole range costs `move_penalty`, and a smaller one
    less, by the square. Both penalties are a number or a mapping by name, in kWh at the horizon's mean
    absolute price, so that no tuning depends on the currency. The "squared" `objective` adds up the squares
    of the samples' costs instead, which evens out the load.

    `power` is a variable in W, or maps variables to the watts that a unit of each draws: a duty to one over
    its COP, say. Those factors, `price` and the inputs in `forecasts` are each a number, a Series (`start`
    anchors a dated one), a function of time, or any object with `means(edges)`, such as a Profile. The states
    in `hold` are taken as constant. `assume` replaces measured inputs and parameters in the linear model: a
    mapping, or a function of the measurements that returns one.

    What the model gets wrong is learnt as a drift of its states: each sample, the share `learning_rate` of
    the last prediction's error is added to it. A constant error thus leaves no offset.
    """

    plan: dict[str, np.ndarray]
    """The last prediction by name: "time" at each sample's end, the moves, limited outputs and power."""
    planned_cost: float
    """Its objective, with the penalties."""
    failures: list[Failure]
    """Each time that a program was infeasible or failed. The other moves of that sample went ahead."""

    def __init__(
        self,
        system: System | Model,
        *,
        period: float | str,
        horizon: int,
        moves: Ranges,
        power: str | Mapping[str, Any],
        price: Any,
        limits: Ranges | None = None,
        hard_limits: Ranges | None = None,
        forecasts: Mapping[str, Any] | None = None,
        move_penalty: float | Mapping[str, float] = 0.01,
        limit_penalty: float | Mapping[str, float] = 1000.0,
        objective: str = "bill",
        hold: Sequence[str] = (),
        assume: Mapping[str, Any] | Callable[[Measurements], Mapping[str, Any]] | None = None,
        learning_rate: float = 0.3,
        start: Any = None,
    ) -> None:
        self.model, self.period = assemble(system), to_si(period, "s", "period")
        if self.period <= 0:
            raise InputError(f"The MPC's period must be positive, got {period}.")
        if horizon not in range(1, _LONGEST_HORIZON + 1):
            raise InputError(f"horizon is a number of samples from 1 to {_LONGEST_HORIZON}, got {horizon!r}.")
        self._learning_rate = to_si(learning_rate, "1", "learning_rate")
        if not 0 <= self._learning_rate <= 1:
            raise InputError(f"learning_rate must lie between 0 and 1, got {learning_rate}.")
        if objective not in OBJECTIVES:
            raise InputError(f"objective is 'bill' or 'squared', got {objective!r}.")
        self.horizon, self._is_squared, self._hold, self._assume = (
            int(horizon),
            objective != "bill",
            hold,
            assume,
        )
        limits, hard_limits, forecasts = limits or {}, hard_limits or {}, forecasts or {}
        terms = dict(power) if isinstance(power, Mapping) else {power: 1.0}
        self._moves, self._outputs = list(moves), [*limits, *hard_limits, *terms]
        self._inputs = [*moves, *forecasts]
        self._ranges = self._checked_ranges(moves, "moves")
        self._limits = np.vstack(
            [self._checked_ranges(limits, "limits"), self._checked_ranges(hard_limits, "hard_limits")]
        )
        self._check_inputs()
        if isinstance(power, Mapping):
            if self._is_squared or not power:
                raise InputError("A mapping as power= needs at least one variable, and objective='bill'.")
        elif self._unit(power) not in ("W", "1"):
            raise InputError(f"power must name a variable in W, but {power} is in {self._unit(power)}.")
        self._signals, self._start = (price, forecasts, terms), start
        self.begin_at(None)
        self._move_penalties = _each(move_penalty, self._moves, "move_penalty") / np.ptp(self._ranges, 1) ** 2
        self._limit_penalties = _each(limit_penalty, list(limits), "limit_penalty")
        self.initial_inputs = {
            name: float(bounds.mean())
            for name, bounds in zip(self._moves, self._ranges, strict=True)
            if math.isnan(self.model.defaults[self.model.settable(name)])
        }
        self.plan, self.planned_cost, self.failures = {}, math.nan, []
        self._time, self._drift = -math.inf, np.zeros(0)
        self._expected: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []  # states, values, by_drift
        self._programs: list[tuple[Part, HorizonQP]] = []
        self._coupling, self._states = np.zeros((0, 0), bool), [""]

    def begin_at(self, date: Any) -> Any:
        """Lay price and forecasts on a run that starts then, unless they have a start of their own."""
        price, forecasts, terms = self._signals
        signals = [price, *forecasts.values(), *terms.values()]
        start = start_date(signals, date if self._start is None else self._start)
        self._factors = [_means_of(value, "1", f"power[{name!r}]", start) for name, value in terms.items()]
        self._price = _means_of(price, "currency/MWh", "price", start)
        self._forecasts = [
            _means_of(value, self._unit(name), name, start) for name, value in forecasts.items()
        ]
        return start

    @property
    def programs(self) -> list[HorizonQP]:
        """One for each part of the plant that the others do not act on."""
        return [program for _, program in self._programs]

    @property
    def notes(self) -> list[str]:
        """What `tf.simulate` adds to the run's notes."""
        if not self.failures:
            return []
        first, count = self.failures[0], len({failure.time for failure in self.failures})
        return [
            f"At {count} samples the MPC found no plan and kept its last moves. "
            f"The first was at {first.time:g} s, for {listed(first.moves) or 'a limit'}: {first.reason}."
        ]

    def linearize(self, measured: Measurements) -> LinearModel:
        """The prediction model at these measurements, with the drift learnt so far."""
        linear = self._linearize(measured)
        return replace(linear, drift=linear.drift + self._drift) if linear.states == self._states else linear

    def _linearize(self, measured: Measurements) -> LinearModel:
        assumed = self._assume(measured) if callable(self._assume) else self._assume
        return linearize(
            self.model, self._inputs, self._outputs, at=measured.point, parameters=assumed, hold=self._hold
        )

    def step(self, t: float, measured: Measurements) -> dict[str, float]:
        """Plan from time `t`, and return the first moves."""
        edges = t + self.period * np.arange(self.horizon + 1)
        last = np.array([measured[name] for name in self._moves])
        moves = np.full((self.horizon, len(last)), np.nan)
        outputs = np.full((self.horizon, len(self._outputs)), np.nan)
        if t <= self._time:  # another run has begun
            self.failures, self._drift = [], 0 * self._drift
        expected = self._expected if math.isclose(t - self._time, self.period) else []
        self._time, self._expected, self.planned_cost = t, [], math.nan
        try:
            linear = self._linearize(measured)
        except SolveError as error:
            self.failures.append(Failure(t, tuple(self._moves), f"there is no linear model: {error}"))
        else:
            self._optimise(edges, self._corrected(linear, expected), last, moves, outputs)
        columns = zip([*self._outputs, *self._moves], [*outputs.T, *moves.T], strict=True)
        self.plan = {"time": edges[1:], **dict(columns)}
        # The solver meets a bound only to its tolerance, and an input refuses the least excess.
        first = np.where(np.isnan(moves[0]), last, np.clip(moves[0], *self._ranges.T))
        return dict(zip(self._moves, first.tolist(), strict=True))

    def _corrected(self, linear: LinearModel, expected: list[Any]) -> LinearModel:
        if linear.states != self._states:
            self._drift, expected = np.zeros(len(linear.states)), []
        for states, values, by_drift in expected:
            error = linear.x0[states] - values
            self._drift[states] += self._learning_rate * np.linalg.solve(by_drift, error)
        return replace(linear, drift=linear.drift + self._drift)

    def _optimise(
        self, edges: np.ndarray, linear: LinearModel, last: np.ndarray, moves: np.ndarray, outputs: np.ndarray
    ) -> None:
        self._divide(linear)
        count, u0, y0 = len(self._moves), linear.u0, linear.y0
        first = len(self._limits)  # of the power's terms
        shared = np.arange(count, len(u0)), np.arange(first, len(y0))
        factors = np.column_stack([means(edges) for means in self._factors])
        ahead = [means(edges) - now for means, now in zip(self._forecasts, u0[count:], strict=True)]
        known = np.column_stack([*ahead, np.ones(self.horizon)])
        prices = self._price(edges)
        weights = prices / (np.abs(prices).mean() or 1.0) * self.period / J_PER_KWH
        ranges, limits = self._ranges - u0[:count, None], self._limits - y0[:first, None]
        direct = known[:, :-1] @ linear.D[first:, count:].T
        terms, penalty = y0[first:] + direct, 0.0
        for part, program in self._programs:
            u, y = part.moves, part.outputs
            with np.errstate(over="ignore", invalid="ignore"):
                model = sample(linear, part, shared, self.period)
            instance = Instance(model, known, ranges[u], last[u] - u0[u], limits[y], weights, y0[-1], factors)
            try:
                found = program.solve(instance)
            except QPFailure as failure:
                self.failures.append(Failure(float(edges[0]), tuple(self._moves[k] for k in u), str(failure)))
                penalty = math.nan
                continue
            moves[:, u], outputs[:, y] = found.moves + u0[u], found.outputs[:, : len(y)] + y0[y]
            terms += found.outputs[:, len(y) :] - direct
            penalty += found.penalty
            self._expected.append((part.states, linear.x0[part.states] + found.states[0], model.by_drift))
        if not math.isnan(penalty):
            outputs[:, first:], power = terms, (factors * terms).sum(axis=1)
            self.planned_cost = float(((weights * power) ** (1 + self._is_squared)).sum()) + penalty

    def _divide(self, linear: LinearModel) -> None:
        """Give each independent part its own program. The work then grows in proportion to their number."""
        acts = coupling(linear, len(self._moves), len(self._limits))
        if linear.states == self._states:
            if not (acts > self._coupling).any():
                return
            acts |= self._coupling
        self._coupling, self._states = acts, linear.states
        if self._is_squared:
            parts = [Part(*(np.arange(len(items)) for items in (linear.states, self._moves, self._limits)))]
        else:
            parts = independent_parts(acts, len(linear.states))
        self._programs = []
        for part in parts:
            soft = part.outputs[part.outputs < len(self._limit_penalties)]
            penalties = self._move_penalties[part.moves], self._limit_penalties[soft]
            if len(part.states) + len(part.moves) + len(soft) == 0:
                raise InputError(
                    f"No move or state acts on {listed(self._outputs[k] for k in part.outputs)} here, "
                    "so the MPC cannot keep its hard limit. Remove the limit, or free what is in hold=."
                )
            shape = self.horizon, len(part.states), self._limits[part.outputs]
            self._programs.append((part, HorizonQP(*shape, *penalties, self._is_squared)))

    def _unit(self, name: str) -> str:
        return self.model.flat.slots[self.model.catalogue.find(name)[0]].unit or "1"

    def _checked_ranges(self, ranges: Ranges, what: str) -> np.ndarray:
        if not isinstance(ranges, Mapping):
            raise InputError(f"{what} maps each name to (low, high), got {ranges!r}.")
        rows = []
        for name, pair in ranges.items():
            label = f"{what}[{name!r}]"
            if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
                raise InputError(f"{label} must be (low, high), got {pair!r}.")
            low, high = (
                end if value is None else self.model.typed(name, value, label)
                for value, end in zip(pair, (-math.inf, math.inf), strict=True)
            )
            if low >= high or (low, high) == (-math.inf, math.inf):
                raise InputError(f"{label} must be (low, high) with low below high, got {pair!r}.")
            rows.append((low, high))
        return np.array(rows).reshape(-1, 2)

    def _check_inputs(self) -> None:
        if not self._moves or not np.isfinite(self._ranges).all():
            raise InputError("moves needs at least one input, each with both ends of its range.")
        positions = [self.model.settable(name) for name in self._inputs]
        if len(set(positions)) < len(positions):
            raise InputError(
                f"An input is named twice among the moves and forecasts: {listed(self._inputs)}."
            )
        for name, position, bounds in zip(self._moves, positions, self._ranges, strict=False):
            if self.model.catalogue.kinds[position] != "input":
                raise InputError(f"{name} is a parameter, so it cannot be a move. Declare it as an Input.")
            declaration = self.model.flat.slots[position].declaration
            assert declaration is not None
            for end in bounds:
                declaration.checked(float(end), f"moves[{name!r}]")


def _each(penalty: float | Mapping[str, float], names: list[str], what: str) -> np.ndarray:
    given = penalty if isinstance(penalty, Mapping) else dict.fromkeys(names, penalty)
    for name in given:
        if name not in names:
            raise InputError(f"{what} names {name!r}, which it does not apply to. {suggest(name, names)}")
    if missing := [name for name in names if name not in given]:
        raise InputError(f"{what} has no value for {listed(missing)}.")
    values = np.array([to_si(given[name], "1", what) for name in names])
    if (values < 0).any():
        raise InputError(f"{what} must be zero or more, got {values.min():g}.")
    return values


def _means_of(signal: Any, unit: str, what: str, start: Any) -> Means:
    """A function from the samples' edges to the signal's mean in each."""
    if hasattr(signal, "index") and hasattr(signal, "attrs"):
        return _series_means(signal, unit, what, start)
    if not hasattr(signal, "means") and not callable(signal):
        signal = Profile(np.zeros(1), np.array([to_si(signal, unit, what)]))

    def means(edges: np.ndarray) -> np.ndarray:
        if not hasattr(signal, "means"):
            middles = ((edges[:-1] + edges[1:]) / 2).tolist()
            return np.array([to_si(signal(t), unit, f"{what} at t = {t:g} s") for t in middles])
        values = np.asarray(signal.means(edges), float)
        if values.shape != edges[1:].shape or not np.isfinite(values).all():
            raise InputError(f"{what} needs a finite mean for each sample after t = {edges[0]:g} s.")
        return values

    return means


def _series_means(series: Any, unit: str, what: str, start: Any) -> Means:
    from thermoflow.data.series import covered_until, on_clock

    if series.ndim != 1 or not len(series):
        raise InputError(f"{what}: expected one column with at least one value.")
    end, reach, profile = covered_until(series, start), -math.inf, None

    def means(edges: np.ndarray) -> np.ndarray:
        nonlocal reach, profile
        if profile is None or edges[-1] > reach:  # past the data's end, the last value holds
            reach = float(edges[-1]) + 7 * 86400
            try:
                placed = on_clock(series, start, min(reach, end), unit, what)
            except InputError:  # a gap further ahead is no fault yet
                reach = float(edges[-1])
                placed = on_clock(series, start, min(reach, end), unit, what)
            profile = Profile(*placed, bool(series.attrs.get("interpolate")))
        return profile.means(edges)

    return means

"""`optimize`: the best course of a model's inputs over one horizon."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from thermoflow.assembly.flat import TIME
from thermoflow.control.nonlinear.decisions import Decisions, Ranges
from thermoflow.control.nonlinear.dynamics import Dynamics
from thermoflow.control.nonlinear.forecast import GivenInputs
from thermoflow.control.nonlinear.goals import as_expression, limits
from thermoflow.control.nonlinear.nlp import Ipopt, NlpSolution, cost_weight
from thermoflow.control.nonlinear.switches import Relaxation, require_count
from thermoflow.control.nonlinear.transcription import Transcription, element_for
from thermoflow.control.rounding import round_levels
from thermoflow.errors import InputError, SolveError, listed
from thermoflow.modeling.system import System
from thermoflow.results.result import Point, Run
from thermoflow.solvers.algebraic import AlgebraicSolver
from thermoflow.solvers.cautions import Cautions
from thermoflow.solvers.initial import Beginning, Initial
from thermoflow.solvers.inputs import constant_inputs, continued_start
from thermoflow.solvers.model import Model, assemble
from thermoflow.solvers.partition import states_under
from thermoflow.solvers.simulate import recorded_positions
from thermoflow.units import to_si

__all__ = ["Optimum", "optimize"]


@dataclass(eq=False, repr=False)
class Optimum(Run):
    """A `Run` with a row at each edge of an interval. Its switched inputs are the relaxed ones."""

    objective: float = 0.0
    """The value of `minimize`, without the penalties."""
    controls: dict[str, Any] = field(default_factory=dict)
    """A pandas Series for each control and each switch, rounded, for `tf.simulate(inputs=)`."""
    free: dict[str, float] = field(default_factory=dict)
    violations: dict[str, float] = field(default_factory=dict)
    """The most by which each soft constraint is broken, where it is."""
    start: Point | None = None
    """The first row, for `tf.simulate(initial=)`."""

    def __repr__(self) -> str:
        return f"<Optimum: {self.objective:.9g} over {self.time[-1]:g} s in {len(self.time) - 1} intervals>"


def optimize(
    system: System | Model,
    duration: Any,
    intervals: int = 50,
    *,
    minimize: Any,
    controls: Ranges = None,
    subject_to: Any = (),
    switches: Any = (),
    free: Ranges = None,
    periodic: bool | Sequence[str] = False,
    inputs: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    initial: Initial = None,
    start: Any = None,
    hold: Sequence[str] = (),
    guess: Run | None = None,
    method: Literal["collocation", "shooting"] = "collocation",
    degree: int = 3,
    relaxation: Relaxation | None = None,
    options: Mapping[str, Any] | None = None,
) -> Optimum:
    """Find the `controls` {name: (low, high)}, held over each interval, that minimise an objective.

    `minimize` is made of `tf.integral`, `tf.mean` and `tf.final`. `subject_to` takes inequalities in
    `model[name]`, `tf.Eq`s, {name: (low, high)} and `tf.soft`. `duration` may be a range (shortest, longest).
    `free` names parameters to choose too, and `periodic` the states or components that end as they start
    (True: all but the totals). `inputs`, `parameters`, `initial` and `start` are as for `tf.simulate`.
    `options` go to IPOPT. The optimum is a local one, near `guess` if that is given.

    A SolveError names the constraints that could not be met.
    """
    model, element = assemble(system), element_for(method, degree)
    shortest, longest = _duration(duration)
    require_count(intervals, "intervals")
    relaxation = relaxation or Relaxation()
    if relaxation.guards == "predicted":
        raise InputError("guards='predicted' needs feedback: use it with tf.NMPC.")
    start = continued_start(initial, inputs, longest) if start is None else start
    forecast = GivenInputs(model, inputs, start, longest)
    if forecast.names and shortest < longest:
        raise InputError(
            f"With a free duration, {listed(forecast.names)} cannot be a series or a function. "
            "Write it as an equation in tf.time."
        )
    edges = np.linspace(0, longest, intervals + 1)

    def begin(changes: Mapping[int, float]) -> Beginning:
        beginning = Beginning(model, initial, parameters, constant_inputs(inputs))
        forecast.write(beginning.values, 0.0, edges[1])
        beginning.values[list(changes)] = list(changes.values())
        return beginning

    decisions = Decisions(model, begin({}).values, controls, switches, free)
    forecast.refuse(decisions.positions)
    values = begin(decisions.first_values()).solve()
    dynamics = Dynamics(model, values, decisions, hold, longest)
    cyclic = _periodic_states(dynamics, periodic)
    _refuse_moving_start(dynamics, cyclic, begin)
    goals = as_expression(minimize, "minimize"), list(limits(model, subject_to))
    problem = Transcription(dynamics, element, relaxation, *goals, intervals, (shortest, longest), cyclic)
    data = problem.data_for(0.0, values, forecast.table(dynamics.known, values, edges, element.points))
    first = problem.guess(_guessed_rows(dynamics, guess, intervals))
    solution = Ipopt(problem, cost_weight(problem, data, first), options).solve(data, first)
    if not solution.is_solved:
        raise SolveError(_explain(problem, solution))
    return _optimum(problem, solution, data, forecast)


def _duration(duration: Any) -> tuple[float, float]:
    ends = duration if isinstance(duration, (tuple, list)) else (duration, duration)
    if len(ends) != 2:
        raise InputError(f"The duration is one value or (shortest, longest), got {duration!r}.")
    shortest, longest = (to_si(end, "s", "duration") for end in ends)
    if not 0 < shortest <= longest:
        raise InputError(f"The duration must be positive, with the shortest first, got {duration!r}.")
    return shortest, longest


def _periodic_states(dynamics: Dynamics, periodic: bool | Sequence[str]) -> list[int]:
    model, states = dynamics.model, dynamics.states.tolist()
    if isinstance(periodic, bool):
        return [k for k, v in enumerate(states) if periodic and not model.flat.slots[v].is_total]
    named = states_under(model, dynamics.dae, [periodic] if isinstance(periodic, str) else periodic)
    return sorted(states.index(v) for v in set(named))


def _refuse_moving_start(dynamics: Dynamics, periodic: list[int], begin: Any) -> None:
    """The start is computed once, so no free parameter may move it."""
    slots, decisions = dynamics.model.flat.slots, dynamics.decisions
    starts = {dynamics.model.catalogue.find(s.name)[0]: s.parameter for s in dynamics.model.flat.starts}
    for item in decisions.free:
        nudge = 1e-3 * item.scale * (1 if item.high - item.guess > item.guess - item.low else -1)
        nudged = begin(decisions.first_values() | {item.position: item.guess + nudge}).solve()
        shifts = np.abs(dynamics.scaled(nudged)[0])
        for k, state in enumerate(dynamics.states.tolist()):
            if k not in periodic and (shifts[k] > 1e-7 or starts.get(state) == item.position):
                raise InputError(
                    f"The start of {slots[state].name} depends on {item.name}, so that cannot be free. "
                    "Make the state periodic, or write its equation as C * der(T) with a start of its own."
                )


def _guessed_rows(dynamics: Dynamics, guess: Run | None, intervals: int) -> list[np.ndarray]:
    rows = np.tile(dynamics.values, (intervals, 1))
    if guess is not None:
        if not isinstance(guess, Run):
            raise InputError("guess= takes a run or an earlier optimum.")
        times = np.linspace(0, guess.time[-1], 2 * intervals + 1)[1::2]
        for position in (*dynamics.states, *dynamics.algebraic, *dynamics.decisions.moved):
            name = dynamics.model.flat.slots[position].name
            if name in guess and guess.catalogue.find(name)[0] in guess.recorded:
                rows[:, position] = np.interp(times, guess.time, guess[name])
    return list(rows)


def _explain(problem: Transcription, solution: NlpSolution) -> str:
    broken = problem.worst_rows(solution.rows)
    unmet = f" Furthest from being met: {'; '.join(broken)}." if broken else ""
    if solution.status == "Infeasible_Problem_Detected":
        return (
            f"The problem is infeasible, at least near its guess.{unmet} "
            "Widen the controls' ranges, or wrap a constraint in tf.soft to see how far it is missed."
        )
    remedy = {
        "Diverging_Iterates": "The objective seems to have no minimum: bound the controls.",
        "Invalid_Number_Detected": "The model is undefined there: look for a root or a division at zero.",
        "Not_Enough_Degrees_Of_Freedom": "There are more equalities than decisions.",
    }.get(solution.status, "Pass a simulated run as guess=, use more intervals, or smooth the model's kinks.")
    return f"IPOPT stopped after {solution.iterations} iterations: {solution.status}.{unmet} {remedy}"


def _optimum(
    problem: Transcription, solution: NlpSolution, data: np.ndarray, forecast: GivenInputs
) -> Optimum:
    import pandas as pd

    dynamics, stage = problem.dynamics, problem.stage
    model, decisions, values = dynamics.model, dynamics.decisions, dynamics.values.copy()
    objective, first, duration, free = problem.read(solution.unknowns, data)
    edges = np.linspace(0, duration, problem.intervals + 1)
    stages, controls = problem.by_stage(solution.unknowns), problem.controls(solution.unknowns)
    weights = problem.weights(solution.unknowns)
    moves = np.hstack([controls, decisions.base + weights @ decisions.offsets.T])
    free = np.clip(free, [p.low for p in decisions.free], [p.high for p in decisions.free])
    values[[parameter.position for parameter in decisions.free]] = free
    solver, rows = AlgebraicSolver(dynamics.dae.program, values), []
    cautions = Cautions(model, values)
    for k, x in enumerate([first, *stages[:, stage.end]]):
        interval = min(k, problem.intervals - 1)
        z, begin, end = dynamics.scaled(values)[1], edges[interval], edges[interval + 1]
        if stage.z_places[0]:
            z = stages[interval, stage.z_places[0][0 if k == interval else -1]][: len(z)]
        dynamics.write(values, x, z, (begin + end) / 2)
        forecast.write(values, begin if k == interval else end - 1e-9 * (end - begin), end)
        values[TIME], values[decisions.moved] = edges[k], moves[interval]
        try:
            solver.solve()
            solver.accept()
        except SolveError as error:
            raise SolveError(
                f"The optimum is not valid at t = {edges[k]:.6g} s. {error}\nAdd a constraint against this."
            ) from None
        rows.append(values.copy())
        cautions.watch()
    for number, item in enumerate(decisions.stages):
        levels = controls[:, number]
        before = round(levels[-1] if problem.is_periodic else decisions.controls[number].guess)
        is_free = item.up is None
        controls[:, number] = round_levels(levels, before, item.low, item.high) if is_free else levels.round()
    whole = np.hstack([controls, decisions.rounded(weights)])
    recorded = recorded_positions(model)
    violations = problem.violations(solution.unknowns)
    notes = [f"A soft constraint is broken by up to {by:.4g}: {text}." for text, by in violations.items()]
    if solution.status != "Solve_Succeeded":
        notes.append(f"IPOPT reached only its looser tolerance: {solution.status}.")
    notes += cautions.notes()
    cautions.warn_of(notes)
    return Optimum(
        model.catalogue,
        rows[-1],
        model.defaults,
        edges,
        recorded,
        np.array(rows)[:, recorded],
        [],
        {"iterations": solution.iterations, "unknowns": len(solution.unknowns), "cost": solution.cost},
        objective,
        {name: pd.Series(whole[:, k], edges[:-1], name=name) for k, name in enumerate(decisions.names)},
        {parameter.name: float(value) for parameter, value in zip(decisions.free, free, strict=True)},
        violations,
        Point(model.catalogue, rows[0], model.defaults),
        notes=notes,
        start_date=forecast.start,
    )

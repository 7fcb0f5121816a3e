"""Nonlinear model predictive control, for continuous and switched inputs."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from thermoflow.control.nonlinear.decisions import Decisions, Ranges
from thermoflow.control.nonlinear.dynamics import Dynamics
from thermoflow.control.nonlinear.first_move import first_move
from thermoflow.control.nonlinear.forecast import GivenInputs
from thermoflow.control.nonlinear.goals import as_expression, limits
from thermoflow.control.nonlinear.nlp import Ipopt, NlpSolution, cost_weight
from thermoflow.control.nonlinear.prediction import Estimator, Predictor
from thermoflow.control.nonlinear.sqp import Sqp
from thermoflow.control.nonlinear.switches import Relaxation, excess_of, require_count
from thermoflow.control.nonlinear.transcription import Transcription, element_for
from thermoflow.errors import InputError, SolveError, listed
from thermoflow.modeling.system import System
from thermoflow.solvers.controllers import Controller
from thermoflow.solvers.initial import Beginning, Initial
from thermoflow.solvers.inputs import constant_inputs
from thermoflow.solvers.model import Model, assemble
from thermoflow.units import to_si

__all__ = ["NMPC", "Step"]


@dataclass(frozen=True)
class Step:
    """What one sample took. `cost` is that of the relaxed plan, with its penalties."""

    time: float
    outcome: Literal["solved", "failed", "late"]
    solver: str
    status: str
    seconds: float
    cpu_seconds: float
    iterations: int
    cost: float
    estimates: dict[str, float]


class NMPC(Controller):
    """Every `period`, optimises `horizon` periods ahead on `system`, and applies the first move.

    The problem is stated as for `tf.optimize`, built once, and started from the last plan. States are
    measured by name, so the plant may differ from `system`. `inputs` is the forecast; an input that is not
    in it is measured and held, or, if it is named in `estimate`, inferred from how the states move.
    `solver="sqp"` is quicker for a tracking cost, and hands a step that it cannot solve to IPOPT.

    If a solve fails or takes longer than `deadline` (default: the period), the move comes from
    `fallback(t, measured)`; without one, from the last good plan while that lasts, and then the inputs stay.
    `log` has a `Step` for each sample of the latest run.
    """

    def __init__(
        self,
        system: System | Model,
        period: float | str,
        horizon: int = 20,
        *,
        minimize: Any,
        controls: Ranges = None,
        subject_to: Any = (),
        switches: Any = (),
        inputs: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        initial: Initial = None,
        start: Any = None,
        hold: Sequence[str] = (),
        estimate: Sequence[str] = (),
        method: Literal["collocation", "shooting"] = "collocation",
        degree: int = 3,
        relaxation: Relaxation | None = None,
        solver: Literal["ipopt", "sqp"] | str = "ipopt",
        deadline: float | str | None = None,
        fallback: Callable[[float, Mapping[str, Any]], Mapping[str, Any]] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(period)
        self.deadline = self.period if deadline is None else to_si(deadline, "s", "deadline")
        if self.period <= 0 or self.deadline <= 0:
            raise InputError(f"The period and the deadline must be positive, got {period} and {deadline}.")
        if solver not in ("ipopt", "sqp"):
            raise InputError(f"solver is 'ipopt' or 'sqp', got {solver!r}.")
        if fallback is not None and not callable(fallback):
            raise InputError("fallback= takes a function of the time and the measurements.")
        model, element = assemble(system), element_for(method, degree)
        relaxation = relaxation or Relaxation()
        span = self.period * require_count(horizon, "horizon")
        self._edges, self._fallback = np.linspace(0, span, horizon + 1), fallback
        self._forecast = GivenInputs(model, inputs, start, None)
        self._inputs, self._start = inputs, start
        beginning = Beginning(model, initial, parameters, constant_inputs(inputs))
        self._forecast.write(beginning.values, 0.0, self.period)
        decisions = Decisions(model, beginning.values, controls, switches)
        self._forecast.refuse(decisions.positions)
        first = decisions.first_values()
        beginning.values[list(first)] = list(first.values())
        goals = as_expression(minimize, "minimize"), list(limits(model, subject_to))
        stated = [goals[0], *(excess for limit in goals[1] for excess in limit.excesses)]
        conditions = [excess_of(c) for s in decisions.stages if s.up is not None for c in (s.up, s.down)]
        needed = {symbol.name for expression in stated + conditions for symbol in expression.free_symbols}
        self._dynamics = dynamics = Dynamics(model, beginning.solve(), decisions, hold, span, needed)
        self.initial_inputs = dict(
            zip(decisions.names, dynamics.values[decisions.moved].tolist(), strict=True)
        )
        self._problem = problem = Transcription(dynamics, element, relaxation, *goals, horizon, (span, span))
        estimate = [estimate] if isinstance(estimate, str) else list(estimate)
        self._looks_ahead = bool(conditions) and relaxation.guards == "predicted"
        if estimate or self._looks_ahead:
            self._predict = Predictor(dynamics, self.period, element.points, conditions)
        self._estimator = Estimator(dynamics, self._predict, estimate) if estimate else None
        self._forecast.refuse(self._estimator.positions if self._estimator else [], "estimated")
        given = {
            model.catalogue.find(name)[0]
            for name in [*self._forecast.names, *constant_inputs(inputs), *estimate]
        }
        wanted = [*dynamics.states, *dynamics.algebraic, *decisions.moved]
        wanted += [v for v in dynamics.known if v not in given]
        self._measured = {model.flat.slots[v].name: int(v) for v in wanted}
        data = problem.data_for(0.0, dynamics.values, self._known(0.0, dynamics.values))
        self._weight = cost_weight(problem, data, problem.guess([dynamics.values]))
        self._options = {"tol": 1e-6, "max_wall_time": self.deadline, **(options or {})}
        self._ipopts: dict[bool, Ipopt] = {}
        self._sqp = Sqp(problem, self._weight) if solver == "sqp" else None
        if self._sqp is None or options:
            self._ipopt(warm=False), self._ipopt(warm=True)
        self.reset()

    def begin_at(self, date: Any) -> Any:
        """Lay the dated forecasts on a run that starts then, unless they were given a start of their own."""
        if self._start is None:
            self._forecast = GivenInputs(self._dynamics.model, self._inputs, date, None)
        return self._forecast.start

    def reset(self) -> None:
        """Forget the plan and the log. A run that starts again does this by itself."""
        self.log: list[Step] = []
        self._plan: NlpSolution | None = None
        self._age = 0
        self._stale: list[float] = []  # the samples at which the estimates could not be updated
        self._last: tuple[float, np.ndarray, np.ndarray] | None = None

    @property
    def failures(self) -> int:
        """How many solves of the latest run failed or were late."""
        return sum(step.outcome != "solved" for step in self.log)

    @property
    def kpis(self) -> dict[str, Any]:
        """The solves of the latest run, in figures."""
        seconds, outcomes = [step.seconds for step in self.log], [step.outcome for step in self.log]
        return {
            "mean_solve_s": sum(seconds) / max(len(seconds), 1),
            "worst_solve_s": max(seconds, default=0.0),
            "failed_solves": outcomes.count("failed"),
            "late_solves": outcomes.count("late"),
            "cold_starts": sum(step.solver == "cold ipopt" for step in self.log),
            **({"stale_estimates": len(self._stale)} if self._estimator else {}),
        }

    @property
    def notes(self) -> list[str]:
        """What the user of a run should know. `tf.simulate` adds it to the run's notes."""
        missed = [step for step in self.log if step.outcome != "solved"]
        stale = [
            f"The NMPC kept its old estimates at {len(self._stale)} of {len(self.log)} samples, first at "
            f"{t:g} s, as its model could not be integrated over the sample before."
            for t in self._stale[:1]
        ]
        if not missed:
            return stale
        causes = dict.fromkeys("late" if step.outcome == "late" else step.status for step in missed)
        action = "its fallback" if self._fallback else "its last good plan, or held its inputs"
        return [
            f"{len(missed)} of {len(self.log)} NMPC solves failed or were late ({listed(causes)}), first at "
            f"{missed[0].time:g} s. The controller used {action}.",
            *stale,
        ]

    def step(self, t: float, measured: Mapping[str, Any]) -> Mapping[str, Any]:
        began, cpu_began = time.perf_counter(), time.process_time()
        if self.log and t <= self.log[-1].time:
            self.reset()
        values = self._read(measured)
        estimates = self._estimate(values)
        known = self._known(t, values)
        self._last = t, values, known[0]
        if self._plan is not None:
            self._age += 1
            self._plan = self._shifted(self._plan) if self._age < self._problem.intervals else None
        solver, found = self._solve(self._problem.data_for(t, values, known), values, began + self.deadline)
        move = self._move(found, t, values, known) if found.is_solved else None
        status = "Prediction_Failed" if found.is_solved and move is None else found.status
        is_late = time.perf_counter() - began > self.deadline
        if move is not None and not is_late:
            self._plan, self._age = found, 0
        outcome: Any = "late" if is_late else "failed" if move is None else "solved"
        if outcome != "solved":
            move = self._safe_move(t, measured, values, known)
        times = time.perf_counter() - began, time.process_time() - cpu_began
        self.log.append(Step(t, outcome, solver, status, *times, found.iterations, found.cost, estimates))
        return move or {}

    def _read(self, measured: Mapping[str, Any]) -> np.ndarray:
        if missing := [name for name in self._measured if name not in measured]:
            raise InputError(
                f"The NMPC's model has {listed(missing)}, which the plant does not. "
                "Use the same names in both, or give such an input in the controller's inputs=."
            )
        values = self._dynamics.values.copy()
        values[list(self._measured.values())] = [measured[name] for name in self._measured]
        return values

    def _estimate(self, values: np.ndarray) -> dict[str, float]:
        """Put the estimates into `values`. After a sample that cannot be predicted, they stay."""
        if self._estimator is None:
            return {}
        positions = self._estimator.positions
        if self._last is not None:
            values[positions] = self._last[1][positions]
            try:
                values[positions] = self._estimator.improved(*self._last, values)
            except SolveError:
                self._stale.append(self._last[0] + self.period)
        return dict(zip(self._estimator.names, values[positions].tolist(), strict=True))

    def _known(self, t: float, values: np.ndarray) -> np.ndarray:
        points = self._problem.stage.element.points
        return self._forecast.table(self._dynamics.known, values, t + self._edges, points)

    def _shifted(self, plan: NlpSolution) -> NlpSolution:
        problem = self._problem

        def shift(entries: np.ndarray, width: int) -> np.ndarray:
            return np.concatenate(
                [entries[width : width * problem.intervals], entries[width * (problem.intervals - 1) :]]
            )

        return replace(
            plan,
            unknowns=shift(plan.unknowns, problem.width),
            bound_multipliers=shift(plan.bound_multipliers, problem.width),
            row_multipliers=shift(plan.row_multipliers, problem.height),
        )

    def _ipopt(self, warm: bool) -> Ipopt:
        if warm not in self._ipopts:
            self._ipopts[warm] = Ipopt(self._problem, self._weight, self._options, warm)
        return self._ipopts[warm]

    def _solve(self, data: np.ndarray, values: np.ndarray, due: float) -> tuple[str, NlpSolution]:
        """The quickest solver first, and IPOPT from a cold start last, for as long as there is time."""
        attempts: list[tuple[str, Callable[[], NlpSolution]]] = []
        plan, sqp = self._plan, self._sqp
        if sqp is not None:
            start = self._problem.guess([values]) if plan is None else plan.unknowns
            attempts.append(("sqp", lambda: sqp.solve(data, start, due)))
        elif plan is not None:
            attempts.append(("ipopt", lambda: self._ipopt(warm=True).solve(data, plan)))
        attempts.append(
            ("cold ipopt", lambda: self._ipopt(warm=False).solve(data, self._problem.guess([values])))
        )
        for name, attempt in attempts:
            result = name, attempt()
            if result[1].is_solved or time.perf_counter() > due:
                break
        return result

    def _move(
        self, plan: NlpSolution, t: float, values: np.ndarray, known: np.ndarray
    ) -> dict[str, float] | None:
        def conditions_ahead(move: np.ndarray) -> np.ndarray:
            return self._predict(t, move, known[0])[1]

        def conditions_after(move: np.ndarray, second: np.ndarray) -> np.ndarray:
            dynamics, second = self._dynamics, second.copy()
            x = self._predict(t, move, known[0])[0]
            dynamics.write(second, x, dynamics.scaled(move)[1], t + 1.5 * self.period)
            return self._predict(t + self.period, second, known[1])[1]

        ahead = (conditions_ahead, conditions_after) if self._looks_ahead else (None, None)
        try:
            return first_move(self._problem, plan.unknowns, values, *ahead)
        except SolveError:
            return None

    def _safe_move(self, t: float, measured: Mapping[str, Any], values: np.ndarray, known: np.ndarray) -> Any:
        if self._fallback is not None:
            return self._fallback(t, measured)
        return None if self._plan is None else self._move(self._plan, t, values, known)

"""The loop of a simulation: integrate to the next instant, handle what happens there, record."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from thermoflow.assembly.flat import TIME
from thermoflow.errors import Interrupted, SolveError, listed
from thermoflow.results.result import Run
from thermoflow.solvers.cautions import Cautions
from thermoflow.solvers.controllers import ControllerClocks
from thermoflow.solvers.events import MOST_ROUNDS, REMEDY, Clauses
from thermoflow.solvers.initial import make_consistent
from thermoflow.solvers.inputs import VaryingInputs
from thermoflow.solvers.integrator import Accuracy, Stuck, quiet_ida
from thermoflow.solvers.model import Model
from thermoflow.solvers.partition import TimeScales
from thermoflow.solvers.steppers import Coupled, Stepping
from thermoflow.solvers.windows import Windows, longest_step

# Other states are chosen once one swap would improve the conditioning of the constraints by this factor.
_RESELECT_AT = 3.0
_MOST_RECOVERIES = 4


@dataclass(frozen=True)
class Scenario:
    """What to simulate, beyond the model and its initial values."""

    grid: np.ndarray
    recorded: np.ndarray
    rtol: float
    inputs: VaryingInputs
    controllers: ControllerClocks
    stepper: type[Coupled] = Coupled
    scales: TimeScales | None = None
    progress: Callable[[float], None] | None = None
    continues: bool = False
    max_step: float | None = None


@cache
def _thread_pools() -> ThreadpoolController:
    """The matrices of a run are small, so further BLAS threads only spin and slow the first one down."""
    return ThreadpoolController()


def resolution_of(duration: float) -> float:
    """Instants closer together than this are one."""
    return 1e-12 * duration


class Simulation:
    """One run, from consistent initial `values`."""

    def __init__(self, model: Model, values: np.ndarray, plan: Scenario) -> None:
        self._model, self._values, self._plan = model, values, plan
        self._end = float(plan.grid[-1])
        self._resolution = resolution_of(self._end)
        self._data = np.empty((len(plan.grid), len(plan.recorded)))
        self._rows = 0
        self._final = values.copy()
        self.notes: list[str] = []
        self.cautions = Cautions(model, values)
        self._retired = {"evaluations": 0, "restarts": 0}
        self._recoveries: list[float] = []
        self._dae = model.dae(values)
        self.clauses = Clauses(self._dae.program, values, self._resolution)
        self.clauses.start_clocks()
        max_step, doubts = (
            (plan.max_step, []) if plan.max_step else longest_step(model, values, plan.inputs, plan.grid)
        )
        self.notes += doubts
        self._windows, self._instants = Windows(self._dae, values, len(plan.grid)), 0
        self._accuracy = Accuracy(plan.rtol, model.scale(values), self._end, max_step)
        self._choose_states()

    def _choose_states(self) -> None:
        model, values, plan = self._model, self._values, self._plan
        self._dae = dae = model.dae(values)
        self._choices = model.choose_dummies(values)[1]
        self.clauses.use(dae.program)
        self._is_state = np.isin(np.arange(len(values)), dae.states)
        self._is_unknown = np.isin(np.arange(len(values)), model.flat.unknowns())
        moving = [TIME, *dae.states.tolist(), *plan.inputs.continuous]
        count = self.clauses.watch(dae.program.reached_from(moving)) if self.clauses.clauses else 0
        roots = (count + 1, self._distances) if self._choices else (count, self.clauses.distances)
        self._stepper = plan.stepper(
            Stepping(dae, values, plan.inputs.follow, self._accuracy, roots, plan.scales)
        )

    def _distances(self, out: np.ndarray) -> None:
        self.clauses.distances(out[:-1])
        out[-1] = _RESELECT_AT - self._best_swap()

    def _best_swap(self) -> float:
        self._stepper.algebraic.evaluate()
        jacobian = self._model.constraint_jacobian(self._values)
        return max(choice.best_gain(jacobian) for choice in self._choices)

    def run(self) -> Run:
        try:
            with quiet_ida(), _thread_pools().limit(limits=1):
                self._loop()
        except SolveError as error:
            raise SolveError(f"At t = {self._values[TIME]:.9g} s: {error}", self._result()) from None
        except Stuck as stuck:
            raise SolveError(
                f"At t = {self._values[TIME]:.9g} s: {self._explain(stuck)}", self._result()
            ) from None
        except KeyboardInterrupt:
            raise Interrupted(f"Interrupted at t = {self._values[TIME]:.9g} s.", self._result()) from None
        return self._result()

    def _loop(self) -> None:
        plan, grid, resolution = self._plan, [*self._plan.grid.tolist(), math.inf], self._resolution
        if plan.continues:
            self.clauses.assume_settled()
        t, idle = 0.0, 0
        self._instant(t, is_first=True)
        while True:
            if grid[self._rows] <= t + resolution:
                self._record()
                if self._rows == len(plan.grid):
                    return
            stepper, output = self._stepper, grid[self._rows]
            stop = min(plan.inputs.next_time, self.clauses.next_time, plan.controllers.next_time, self._end)
            if stepper.next_time < math.inf:  # a split run records only where its two sides meet
                stop = min(stop, output)
                # A sample soon after serves as the meeting too, and leaves the step size alone.
                stop = stop if stop - stepper.next_time < 0.5 * (stop - t) + resolution else stepper.next_time
            target = stop if stop <= output + resolution else output
            try:
                found_root = stepper.advance(target, stop)
            except Stuck as stuck:
                t = self._recover(stuck, target)
                self._instant(t, must_restart=True, is_output=True)
                continue
            idle = idle + 1 if stepper.integrator.time - t <= resolution else 0
            t = stepper.integrator.time
            if found_root:
                crossing = self.clauses.note_crossings()
                if idle > MOST_ROUNDS:
                    raise SolveError(
                        f"Chattering: {self.clauses.describe(crossing, 'back and forth')}\n{REMEDY}"
                    )
            if found_root or target == stop:
                self._instant(t, must_restart=found_root, is_output=output <= t + resolution)

    def _instant(
        self, t: float, is_first: bool = False, must_restart: bool = False, is_output: bool = False
    ) -> None:
        plan, values, stepper, due = self._plan, self._values, self._stepper, t + self._resolution
        inputs_jump, controllers_act = plan.inputs.next_time <= due, plan.controllers.next_time <= due
        must_restart |= is_first
        self._instants += 1
        if not is_first:
            stepper.pause(
                t, must_restart or inputs_jump or controllers_act or is_output or stepper.next_time <= due
            )
        if must_restart:
            stepper.resolve()
        if inputs_jump:
            plan.inputs.jump(t)
            stepper.resolve(self._dae.inputs)
            must_restart = True
        if controllers_act and due < self._end:
            must_restart |= self._fire_clauses(t)
            for changed in plan.controllers.act(t, values, stepper.algebraic.evaluate):
                stepper.before_change(t, changed, values[changed])
                stepper.resolve(changed)
        if self.clauses.next_time <= due:
            self.clauses.tick(t)
        must_restart |= self._fire_clauses(t)
        if self._choices and self._best_swap() > 0.9 * _RESELECT_AT:
            self._retire()
            self._choose_states()
            self._stepper.resolve()
            must_restart = True
        if due < self._end:
            self._stepper.resume(t, must_restart)

    def _fire_clauses(self, t: float) -> bool:
        """Fire until nothing more happens. True if a state was reset."""
        if not self.clauses.clauses:
            return False
        stepper, was_reset = self._stepper, False
        for _ in range(MOST_ROUNDS + len(self.clauses.clauses)):
            if (fired := self.clauses.fire(t)) is None:
                return was_reset
            changed, before = fired
            stepper.before_change(t, changed, before)
            if np.count_nonzero(self._is_unknown[changed]):
                was_reset = True
                if (indirect := self._is_unknown[changed] > self._is_state[changed]).any():
                    self._reset_through_equations(changed[self._is_unknown[changed]], changed[indirect])
            stepper.resolve(changed)
        culprits = self.clauses.describe(self.clauses.recently_fired(), "while no time passes")
        raise SolveError(f"Chattering: {culprits}\n{REMEDY}")

    def _reset_through_equations(self, reset: np.ndarray, indirect: np.ndarray) -> None:
        """A When has set a variable that is no state, such as T under der(C * T): the states follow it."""
        wanted = self._values[reset]
        self._stepper.before_change(self._values[TIME], self._dae.states, self._values[self._dae.states])
        make_consistent(self._model, self._values, self._dae.states.tolist(), warm=True, first=reset.tolist())
        if not np.allclose(self._values[reset], wanted, rtol=1e-6):
            names = listed(self._dae.names(indirect))
            raise SolveError(
                f"A When sets {names}, which the equations already determine. Declare it Discrete."
            )

    def _record(self) -> None:
        self._stepper.algebraic.accept()
        self._data[self._rows] = self._values[self._plan.recorded]
        self._final[:] = self._values
        self.cautions.watch()
        self._windows.watch(self._instants)
        self._rows += 1
        if self._plan.progress is not None:
            self._plan.progress(self._values[TIME] / self._end)

    def _recover(self, stuck: Stuck, target: float) -> float:
        """An algebraic variable that jumps with no event stops IDA: step just past it and solve afresh."""
        explanation, integrator = self._explain(stuck), self._stepper.integrator
        integrator.retreat()
        recent = [t for t in self._recoveries if stuck.time - t < 1e-5 * self._end]
        if stuck.is_crawling or len(recent) >= _MOST_RECOVERIES:
            raise SolveError(explanation)
        hop = min(10.0 ** len(recent) * 1e-10 * max(stuck.time, 1e-3 * self._end), target - stuck.time)
        move = hop * integrator.rates()
        if not (np.abs(move) <= 100 * integrator.tolerance()[: len(move)]).all():
            raise SolveError(explanation)
        integrator.y[: len(move)] += move
        integrator.time += hop
        integrator.retreat()
        try:
            self._stepper.algebraic.solve()
        except SolveError as error:
            raise SolveError(f"the integrator cannot go on. {error}") from None
        self._recoveries.append(stuck.time)
        return integrator.time

    def _explain(self, stuck: Stuck) -> str:
        algebraic, dae = self._stepper.algebraic, self._dae
        lines = [f"the integrator cannot go on: {stuck}.", *algebraic.faults()]
        size = np.maximum(np.abs(self._values[dae.states]), self._accuracy.scale[dae.states])
        pace = np.nan_to_num(np.abs(self._values[dae.rates]) / size)
        if len(pace):
            quickest = np.argsort(-pace)[:3]
            states = zip(
                dae.names(dae.states[quickest]), dae.states[quickest], dae.rates[quickest], strict=True
            )
            lines.append(
                "Changing fastest: "
                + listed(f"{n} = {self._values[x]:.6g} at {self._values[r]:.3g}/s" for n, x, r in states)
                + "."
            )
        if worst := algebraic.worst_residuals():
            lines += ["The worst residuals of the algebraic blocks are:", *worst]
        if stuck.is_crawling:
            lines.append(
                "A sign or a Piecewise that keeps flipping (chattering) does this: smooth it, or use a When."
            )
        return "\n".join(lines)

    def _retire(self) -> None:
        for integrator in self._stepper.integrators:
            self._retired["evaluations"] += integrator.evaluations
            self._retired["restarts"] += integrator.restarts

    def _result(self) -> Run:
        self._retire()
        plan, notes = self._plan, self.notes + self.cautions.notes()
        notes += self._windows.notes(plan.grid)
        if self._recoveries:
            times = listed((f"{t:.6g} s" for t in self._recoveries), 5)
            notes.append(
                f"The integrator was restarted where it could not pass a jump that has no When: {times}."
            )
        series = plan.grid[: self._rows], plan.recorded, self._data[: self._rows]
        model = self._model
        return Run(
            model.catalogue,
            self._final,
            model.defaults,
            *series,
            self.clauses.events,
            self._retired,
            notes=notes,
            start_date=plan.inputs.start,
        )

"""`steady`: the state in which nothing changes any more."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from thermoflow.assembly.flat import Kind
from thermoflow.assembly.rest import RestProblem
from thermoflow.errors import InputError, ModelError, PlausibilityWarning, SolveError, listed, warn
from thermoflow.modeling.system import System
from thermoflow.results.result import Point, Result
from thermoflow.solvers.algebraic import AlgebraicSolver
from thermoflow.solvers.cautions import Cautions
from thermoflow.solvers.compiled import Bound
from thermoflow.solvers.events import Clauses
from thermoflow.solvers.initial import Beginning, Initial
from thermoflow.solvers.integrator import Accuracy, Integrator, Stuck, quiet_ida
from thermoflow.solvers.model import Model, assemble
from thermoflow.solvers.partition import states_under
from thermoflow.solvers.sensitivity import named_derivatives
from thermoflow.solvers.steppers import whole_field

_MOST_SWITCHES = 20


def steady(
    system: System | Model,
    *,
    parameters: Mapping[str, Any] | None = None,
    inputs: Mapping[str, Any] | None = None,
    fix: Mapping[str, Any] | None = None,
    free: Sequence[str] = (),
    hold: Sequence[str] = (),
    initial: Initial = None,
) -> Point:
    """Solve for the steady state. No start guesses are needed.

    `fix` gives variables a value, and `free` names as many parameters or inputs to solve for instead. A
    closed loop keeps the charge of its initial state, unless `fix` has one entry more than `free`, or sets
    "charge". The components or states in `hold` keep their initial values, as a store does for a while.
    """
    model = assemble(system).overridden_by(inputs)
    fix, free = dict(fix or {}), (free,) if isinstance(free, str) else tuple(free)
    solver = steady_solver(model, fix, free, hold)
    beginning = Beginning(model, initial, parameters, inputs)
    for name in free:
        if name in model.catalogue.places and np.isnan(beginning.values[position := model.settable(name)]):
            beginning.values[position] = model.flat.slots[position].nominal
    model.require_values(beginning.values)
    # Studies and planners probe points that the plant never visits, and pass on the notes that matter.
    is_loud = not sys._getframe(1).f_globals.get("__name__", "").startswith("thermoflow.")
    return solver.solve(beginning, fix, solver.prefers(initial, beginning), is_loud)


def steady_solver(model: Model, fix: Iterable[str], free: Sequence[str], hold: Sequence[str]) -> SteadySolver:
    """The model's one solver for these arguments of `steady`."""
    fixed = [n for n in fix if n in model.catalogue.places or not n.startswith(("charge", "inventory"))]
    freed, held = ((names,) if isinstance(names, str) else tuple(names) for names in (free, hold))
    key = (tuple(fixed), freed, held)
    return model.built(("steady", *key), lambda: SteadySolver(model, *key))


class SteadySolver:
    """One steady problem of one model. It remembers its last solution as a start for the next."""

    def __init__(
        self,
        model: Model,
        fixed: tuple[str, ...],
        free: tuple[str, ...],
        hold: tuple[str, ...],
        followers: Mapping[int, Mapping[int, float]] | None = None,
    ) -> None:
        positions = [model.catalogue.find(name)[0] for name in fixed]
        for name, position in zip(fixed, positions, strict=True):
            if model.flat.slots[position].kind is not Kind.UNKNOWN:
                raise InputError(
                    f"fix= takes variables that the model computes. Set {name} in parameters= or inputs=."
                )
        if len(set(positions)) < len(positions) or len(set(free)) < len(free):
            raise ModelError(f"fix= or free= names one variable twice: {listed([*fixed, *free])}.")
        self._model, self._hold, self._free, self._is_sizing = model, hold, free, bool(fixed or free)
        self.problem = problem = RestProblem(
            model.flat, positions, free, states_under(model, model.dae(), hold) if hold else (), followers
        )
        self._values = np.zeros(len(problem.flat.slots))
        self._algebraic = AlgebraicSolver(problem.program, self._values)
        self._amounts = Bound(problem.amounts(), self._values) if len(problem.totals) else None
        self._cautions = Cautions(model, self._values, is_at_rest=True)
        self._last: np.ndarray | None = None
        self._last_asked: dict[int, float] = {}
        self._notes: list[str] = []

    def prefers(self, initial: Initial, beginning: Beginning) -> bool:
        """Whether `initial` goes before the last solution as a start: it may ask for another steady state."""
        held, before = set(self.problem.held.tolist()), self._last_asked
        self._last_asked = {v: beginning.values[v] for v in beginning.named if v not in held}
        return isinstance(initial, Result) or self._last_asked != before

    def solve(self, beginning: Beginning, fix: dict[str, Any], is_near: bool, is_loud: bool) -> Point:
        model, problem, values = self._model, self.problem, self._values
        self._notes = []
        self._algebraic.methods_used.clear()
        self.load(start := self._start(beginning))
        for name, value in fix.items():
            position, sign = problem.catalogue.find(name)
            values[position] = sign * model.typed(name, value)
        try:
            self._find(start, is_near)
            self._switch()
            self._require_balance()
        except SolveError as error:
            asked = listed(f"{name} = {value}" for name, value in fix.items())
            doubt = f" with {asked}, which may be out of the plant's reach" * bool(fix)
            raise SolveError(f"No steady state was found{doubt}. {error}") from None
        if self._is_sizing:
            self._require_allowed_values()
            if self._has_state and self._last is None and not is_near:
                self._note_other_state(start, fix)
        if len(problem.program.torn):
            self._last = values[problem.program.torn]
            if open_variables := self._algebraic.undetermined():
                self._notes.append(
                    f"This steady state is one of many: the equations leave {listed(open_variables)} open."
                )
            if fallbacks := sorted(self._algebraic.methods_used - {"Newton"}):
                self._notes.append(
                    f"Newton's method alone did not converge; this was found by {listed(fallbacks)}."
                )
        self._notes += (cautions := self._cautions.notes_at_rest())
        if is_loud:
            for note in self._notes:
                if note in cautions:
                    warn(note, PlausibilityWarning)
                elif "found by" not in note:  # how it was found casts no doubt on it
                    warn(note)
        return Point(
            problem.catalogue,
            values.copy(),
            model.defaults,
            problem.program,
            differentiate=named_derivatives,
            system=model.system,
            notes=self._notes,
        )

    def load(self, start: np.ndarray) -> np.ndarray:
        """The problem's values at the model's state `start`, with what its loops hold there."""
        values = self._values
        values[: len(start)] = start
        if self._amounts is not None:
            self._amounts.run()
            values[self.problem.totals] = self._amounts.outputs[0]
        values[self.problem.rates] = 0.0
        return values

    def settle(self, near: np.ndarray) -> np.ndarray:
        """The rest that the problem's values `near` lead to, with the discrete variables as they are."""
        start = near[: len(self._model.flat.slots)].copy()
        consistent = AlgebraicSolver(self._model.dae(start).program, start)
        consistent.solve()
        consistent.evaluate()
        self._values[:], self._has_state, self._notes = near, True, []
        if not self._from_rest(start):
            raise SolveError("It does not come to rest there.")
        self._algebraic.accept()
        return self._values

    def _start(self, beginning: Beginning) -> np.ndarray:
        self._has_state = False
        if self._model.is_dynamic:
            guesses = beginning.values.copy()
            try:
                beginning.solve()
                self._has_state = True
            except SolveError:
                if self._amounts is not None or self._hold:
                    raise
                return guesses  # the initial state would only have been a first guess
        return beginning.values

    def _find(self, start: np.ndarray, is_near: bool) -> None:
        """Try ever slower ways. A root that fails a check is no answer, but another root may be."""
        values, torn, algebraic = self._values, self.problem.program.torn, self._algebraic
        if not len(torn):
            algebraic.accept()
            return
        original = values.copy()
        warm = [original[torn]] * (is_near or self._has_state)
        if self._last is not None:
            warm.insert(len(warm) if is_near else 0, self._last)
        failures: list[SolveError] = []
        for attempt in (*warm, self._from_rest, self._from_hints, self._from_unsized):
            values[:] = original
            try:
                if callable(attempt):
                    if not attempt(start):
                        continue
                else:
                    values[torn] = attempt
                    if not algebraic.refine():
                        continue
                algebraic.accept()
                return
            except SolveError as error:
                failures.append(error)
        raise failures[0]

    def _from_hints(self, start: np.ndarray) -> bool:
        self._algebraic.solve(warm=False)
        return True

    def _from_rest(self, start: np.ndarray) -> bool:
        """Pseudo-transient continuation: let the model run, and try Newton from ever later states."""
        if not self._has_state:
            return False
        model, torn, state = self._model, self.problem.program.torn, start.copy()
        dae = model.dae(state)
        integrator = Integrator(
            whole_field(dae), state, lambda _: None, Accuracy(1e-4, model.scale(state), 1e4)
        )
        integrator.speed = 1.0 - np.isin(dae.states, self.problem.held)
        rest, own = AlgebraicSolver(dae.program, state), torn[torn < len(state)]
        with quiet_ida():
            try:
                integrator.restart(0.0)
                for horizon in np.geomspace(1e1, 1e9, 9):
                    integrator.advance(horizon, 1e9)
                    rest.evaluate()
                    self._values[own] = state[own]
                    if self._algebraic.refine():
                        self._notes.append(
                            f"This was found by pseudo-transient continuation over {horizon:g} s."
                        )
                        return True
                    if integrator.evaluations > 20_000:  # a cycle or a runaway never comes to rest
                        break
            except Stuck:
                pass  # the hints are next, and they report the failure
        return False

    def _from_unsized(self, start: np.ndarray) -> bool:
        """Sizing: solve with the parameters as they are, and move from there to the specification."""
        if not self._is_sizing or (plain := self._unsized(start)) is None:
            return False
        torn = self.problem.program.torn
        self._values[torn] = plain.final[torn]
        self._algebraic.solve(warm=True)
        return True

    def _unsized(self, start: np.ndarray) -> Point | None:
        model = self._model
        try:
            return steady(model, hold=self._hold, initial=Point(model.catalogue, start, model.defaults))
        except (ModelError, SolveError):
            return None  # only the sized problem may have a solution

    def _note_other_state(self, start: np.ndarray, fix: dict[str, Any]) -> None:
        """The sized plant may have a second steady state, and settle there when it is started."""
        model, sized = self._model, start.copy()
        freed = [model.settable(name) for name in self._free if name in model.catalogue.places]
        if not freed or len(freed) != len(fix):
            return  # the charge was traded, so the initial state is another plant's
        sized[freed] = self._values[freed]
        if (plain := self._unsized(sized)) is None or any("one of many" in note for note in plain.notes):
            return
        scale = model.scale(start)
        for name in filter(model.catalogue.places.__contains__, fix):
            position, sign = model.catalogue.find(name)
            wanted = sign * self._values[position]
            if abs(plain[name] - wanted) > 1e-3 * abs(wanted) + 1e-6 * scale[position]:
                self._notes.append(
                    f"The plant so sized has another steady state, with {name} = {plain[name]:.6g}, and its "
                    "initial state leads there. Another start, by initial= or a first value of what is free, "
                    "may give a sizing that holds."
                )
                return

    def _switch(self) -> None:
        """Let the Whens whose conditions hold set their discrete variables, until nothing changes."""
        if not self._model.flat.statements.clauses:
            return
        values, discrete = self._values, self._model.positions(Kind.DISCRETE)
        clauses = Clauses(self.problem.program, values)
        for _ in range(_MOST_SWITCHES):
            before = values.copy()
            if clauses.fire(0.0) is None:
                return
            before[discrete] = values[discrete]
            values[:] = before  # resets of states mean nothing at rest
            self._algebraic.solve()
            self._algebraic.accept()
        culprits = clauses.describe(clauses.recently_fired(), "back and forth")
        raise SolveError(f"{culprits}\nThe plant cycles: simulate it instead.")

    def _require_balance(self) -> None:
        """What a loop holds is only constant if the given flows into it cancel."""
        for equation in self.problem.replaced:
            numbers = self._values[list(equation.args)].tolist()
            sizes = [abs(float(equation.form.partial(k)(numbers)) * numbers[k]) for k in equation.form.used]
            surplus = float(equation.form(numbers))
            if abs(surplus) > 1e-7 * sum(sizes) + 1e-9:
                raise SolveError(
                    f"The given flows do not cancel, so a state keeps drifting: {equation.describe()} "
                    f"is off by {surplus:.6g}. Name that component in hold=, or free one of the flows."
                )

    def _require_allowed_values(self) -> None:
        slots = self.problem.flat.slots
        for block in self.problem.program.blocks:
            for variable in block.variables:
                slot = slots[variable]
                if slot.kind is not Kind.UNKNOWN and slot.declaration is not None:
                    try:
                        slot.declaration.checked(float(self._values[variable]), slot.name)
                    except InputError as error:
                        raise SolveError(f"The specification in fix= cannot be met: {error}") from None

"""Many steady states that differ only in some values, solved together. Any in doubt is left to `steady`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from thermoflow.assembly.flat import Kind
from thermoflow.assembly.program import Program, column, indices
from thermoflow.assembly.rest import RestProblem
from thermoflow.errors import ThermoflowError
from thermoflow.results.result import Point
from thermoflow.solvers.cautions import Cautions
from thermoflow.solvers.compiled import Bound, Pattern, compiled, sparse_jacobian
from thermoflow.solvers.initial import Beginning
from thermoflow.solvers.model import Model
from thermoflow.solvers.newton import TOLERANCE
from thermoflow.solvers.steady import steady_solver

__all__ = ["SteadyBatch"]

_MOST_TORN, _MOST_REMEMBERED = 60, 1024
_WORTH_MERGING = 500  # points
_ROUNDS, _STEPS_A_ROUND, _MOST_SWITCHES = 4, 6, 4
_OTHER_MODE = 10.0  # how far off a case with other discrete values is, where the whole sweep spans 1
_COMPARISONS = {">": ca.gt, ">=": ca.ge, "==": ca.eq, "!=": ca.ne}
_LONGEST_STEP, _WORST_CONDITION = 0.5, 1e11


class SteadyBatch:
    """Solves for other values of `names` near `point`, which `steady` has just found.

    Each case starts from the nearest one that is solved, and steps with that one's Jacobian. Its own Jacobian
    then confirms the root, by the tolerance of `newton`.
    """

    def __init__(
        self, model: Model, problem: RestProblem, point: Point, names: Sequence[str], start: np.ndarray
    ) -> None:
        self._model, self._point, self._names = model, point, names
        self._problem = problem
        self._program: Program = point.program
        discrete = model.positions(Kind.DISCRETE).tolist()
        self._positions = indices([*(point.catalogue.find(name)[0] for name in names), *discrete])
        self._unswitched = start[discrete]
        self._weights = np.array([1.0] * len(names) + [_OTHER_MODE] * len(discrete))
        self._updates = [
            (number, len(names) + discrete.index(target.args[0]), target, value)
            for number, clause in enumerate(model.flat.statements.clauses)
            for target, value in zip(clause.targets, clause.values, strict=True)
            if target.args[0] in discrete  # resets of states mean nothing at rest
        ]
        slots = self._program.flat.slots
        self._low, self._high, nominal = (
            np.array([getattr(slots[v], field) for v in self._program.torn])
            for field in ("low", "high", "nominal")
        )
        self._nominal = np.nan_to_num(nominal, nan=1e-3)
        solved = [*self._program.torn.tolist(), *self._program.assigned.tolist()]
        self._freed = [v for v in solved if slots[v].kind is not Kind.UNKNOWN and slots[v].declaration]
        self._values, self._served = point.final.copy(), 0
        self._cautions = Cautions(model, self._values, is_at_rest=True)
        self._bound: dict[tuple[str, bool], Bound] = {}
        self._numbers: dict[tuple[str, type, Any], float] = {}
        count = len(self._program.torn)
        self._solved = [
            np.empty((0, len(self._positions))),
            np.empty((0, count)),
            np.empty((0, count, count)),
        ]
        self.remember(point)

    @classmethod
    def around(
        cls, model: Model, point: Point, names: Sequence[str], options: Mapping[str, Any]
    ) -> SteadyBatch | None:
        """None where the cases differ in what they take from their initial state, such as a loop's charge."""
        model = model.overridden_by(options.get("inputs"))
        solver = steady_solver(
            model, options.get("fix") or {}, options.get("free", ()), options.get("hold", ())
        )
        places, problem = model.catalogue.places, solver.problem
        if options.get("initial") is not None or len(problem.program.torn) > _MOST_TORN:
            return None
        if not all(name in places for name in names):
            return None
        varied = {places[name][0] for name in names}
        if len(varied) < len(names) or varied & {*problem.program.torn, *problem.program.assigned}:
            return None
        reached = {v for v in varied if model.flat.slots[v].kind is not Kind.UNKNOWN}
        reached |= {places[start.name][0] for start in model.flat.starts if start.parameter in reached}
        kept = {*problem.held.tolist(), *problem.stored, *model.positions(Kind.DISCRETE).tolist()}
        beginning = Beginning(model, None, options.get("parameters"), options.get("inputs"))
        if kept and model.is_dynamic:
            try:
                beginning.solve()
            except ThermoflowError:
                return None
            reached = beginning.problem.program.reached_from(reached)
        return None if reached & kept else cls(model, problem, point, names, beginning.values)

    def remember(self, point: Point) -> None:
        """Let later cases start from this solution."""
        if point.program is self._program:
            given, torn = point.final[None, self._positions], point.final[None, self._program.torn]
            inverse, is_regular = self._inverses(given, torn)
            self._keep(given[is_regular], torn[is_regular], inverse[is_regular])

    def solve(self, cases: Sequence[Mapping[str, Any]]) -> list[Point | None]:
        """As in `steady`, the Whens fire at each solution, and a case that they change is solved again."""
        given = np.array(
            [[*(self._number(n, case[n]) for n in self._names), *self._unswitched] for case in cases]
        )
        points: list[Point | None] = [None] * len(cases)
        numbers = np.flatnonzero(np.isfinite(given).all(axis=1))
        were_true = np.zeros((len(cases), len(self._model.flat.statements.clauses)), bool)
        for _ in range(_MOST_SWITCHES):
            if not (len(numbers) and len(self._solved[0])):
                break
            asked, switched = given[numbers], []
            with np.errstate(all="ignore"):
                torn, inverse, is_good = self._roots(asked)
            for k in np.flatnonzero(is_good).tolist():
                number = numbers[k]
                if not self._is_valid(asked[k], torn[k]):
                    is_good[k] = False
                elif self._updates and self._switches(given[number], were_true[number]):
                    switched.append(number)
                else:
                    points[number] = self._present_point()
            self._keep(asked[is_good], torn[is_good], inverse[is_good])
            numbers = indices(number for number in switched if np.isfinite(given[number]).all())
        self._served += len(cases)
        return points

    def _number(self, name: str, value: Any) -> float:
        """In SI, or NaN if `steady` would have something to say about it."""
        if not isinstance(value, int | float | str | np.number):
            return np.nan
        if (key := (name, type(value), value)) not in self._numbers:
            position, sign = self._model.catalogue.places[name]
            try:
                if self._model.flat.slots[position].kind is Kind.UNKNOWN:
                    self._numbers[key] = sign * self._model.typed(name, value)
                else:
                    self._model.set_values(self._values, {name: value})
                    self._numbers[key] = self._values[position]
            except ThermoflowError:
                self._numbers[key] = np.nan
        return self._numbers[key]

    def _keep(self, *new: np.ndarray) -> None:
        self._solved = [
            np.concatenate(pair)[-_MOST_REMEMBERED:] for pair in zip(self._solved, new, strict=True)
        ]

    def _nearest(self, given: np.ndarray) -> np.ndarray:
        known = self._solved[0]
        spread = np.ptp(np.concatenate([known, given]), axis=0)
        known, given = (
            self._weights * (x - known[-1]) / np.where(spread > 0, spread, 1) for x in (known, given)
        )
        return np.argmin((known**2).sum(axis=1) - 2 * given @ known.T, axis=1)

    def _roots(self, given: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        nearest = self._nearest(given)
        torn, inverse = self._solved[1][nearest], self._solved[2][nearest]
        is_found, rows = np.full(len(given), not torn.size), np.arange(len(given) * bool(torn.size))
        residuals = np.zeros_like(torn)

        def steps(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            step = -np.einsum("kij,kj->ki", inverse[rows], residuals[rows])
            return step, np.abs(step / np.maximum(np.abs(torn[rows]), self._nominal)).max(axis=1, initial=0)

        for _ in range(_ROUNDS):
            moving, last = rows, np.full(len(given), _LONGEST_STEP)
            for left in reversed(range(_STEPS_A_ROUND)):
                residuals[moving] = self._each("residuals", self._residuals, given[moving], torn[moving])
                step, size = steps(moving)
                goes_on = (size >= TOLERANCE) & (size < last[moving]) & (left > 0)
                moving = moving[goes_on]
                torn[moving] = np.clip(torn[moving] + step[goes_on], self._low, self._high)
                last[moving] = size[goes_on] / 2
            # Beside an infinite slope steps are tiny too, so the earlier Jacobian has to agree.
            is_still = steps(rows)[1] < TOLERANCE
            inverse[rows], is_regular = self._inverses(given[rows], torn[rows])
            step, size = steps(rows)
            is_root = is_regular & is_still & (size < TOLERANCE)
            torn[rows[is_root]] = np.clip(torn[rows] + step, self._low, self._high)[is_root]
            is_found[rows[is_root]] = True
            rows = rows[is_regular & ~is_root & (size < _LONGEST_STEP)]
        return torn, inverse, is_found

    def _inverses(self, given: np.ndarray, torn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inverse of each Jacobian, and whether it is far from singular."""
        identity = np.eye(torn.shape[1])
        matrices = np.zeros((len(torn), *identity.shape))
        if not matrices.size:
            return matrices, np.ones(len(torn), bool)
        pattern = Pattern(self._function("jacobian", self._derivatives).sparsity_out(0))
        matrices[:, pattern.rows, pattern.columns] = self._each("jacobian", self._derivatives, given, torn)
        scale = np.maximum(np.abs(torn), self._nominal)
        matrices = np.nan_to_num(matrices, posinf=0.0, neginf=0.0) * scale[:, None, :]
        sizes = np.maximum(np.abs(matrices).max(axis=2), 1e-100)
        matrices /= sizes[:, :, None]
        is_regular = np.linalg.slogdet(matrices)[0] != 0
        inverse = np.linalg.inv(np.where(is_regular[:, None, None], matrices, identity))
        is_regular &= np.abs(inverse).max(axis=(1, 2)) < _WORST_CONDITION
        return scale[:, :, None] * inverse / sizes[:, None, :], is_regular

    def _is_valid(self, given: np.ndarray, torn: np.ndarray) -> bool:
        """Fills in the values."""
        values, program, outcome = self._values, self._program, self._call("outcome", self._outcome)
        values[self._positions], values[program.torn] = given, torn
        outcome.run()
        values[program.assigned] = outcome.outputs[0]
        return bool(outcome.outputs[1][0])

    def _switches(self, given: np.ndarray, were_true: np.ndarray) -> bool:
        """Whether a When changes the present case. Both arguments are brought up to date."""
        holds, updates = self._call("outcome", self._outcome).outputs[2:]
        before = given.copy()
        for (clause, place, _, _), update in zip(self._updates, updates, strict=True):
            if holds[clause] and not were_true[clause]:
                given[place] = update
        were_true[:] = holds
        return bool((given != before).any())

    def _present_point(self) -> Point | None:
        values, program = self._values, self._program
        try:
            for slot, value in ((program.flat.slots[v], float(values[v])) for v in self._freed):
                assert slot.declaration is not None
                slot.declaration.checked(value, slot.name)
        except ThermoflowError:
            return None
        return replace(self._point, final=values.copy(), notes=self._cautions.notes_at_rest())

    def _each(self, name: str, build: Callable[[], list[Any]], given: np.ndarray, torn: np.ndarray) -> Any:
        call, values = self._call(name, build), self._values
        places, results = np.append(self._positions, self._program.torn), call.outputs[0]
        found = np.empty((len(given), len(results)))
        for k, row in enumerate(np.hstack([given, torn])):
            values[places] = row
            call.run()
            found[k] = results
        return found

    def _function(self, name: str, build: Callable[[], list[Any]]) -> Any:
        merge = self._served >= _WORTH_MERGING
        return compiled(self._program, name, build, "merged" if merge else None, merge)

    def _call(self, name: str, build: Callable[[], list[Any]]) -> Bound:
        if (key := (name, self._served >= _WORTH_MERGING)) not in self._bound:
            self._bound[key] = Bound(self._function(name, build), self._values)
        return self._bound[key]

    def _residuals(self) -> list[Any]:
        return [self._program.residuals]

    def _derivatives(self) -> list[Any]:
        program = self._program
        merged = self._function("residuals", self._residuals)
        rows = merged.call([program.vector], True, False)[0]
        return [sparse_jacobian(rows, program.symbols_of(program.torn))]

    def _outcome(self) -> list[Any]:
        """The explicit variables; whether they are valid and at rest; the Whens' conditions and updates."""
        program = self._program
        results = program.expressions_of(program.assigned)
        margins = [program.evaluate(check.margin) for check in program.flat.statements.checks]
        for equation in self._problem.replaced:
            terms = [program.expressions[v] for v in equation.args]
            size = sum(ca.fabs(equation.form.partial(k)(terms) * terms[k]) for k in equation.form.used)
            margins.append(1e-7 * size + 1e-9 - ca.fabs(program.evaluate(equation)))
        is_valid = ca.logic_all(column([*margins, 1e300 - ca.fabs(ca.sum1(results))]) >= 0)
        holds = column(
            clause.logic(
                [
                    *(_COMPARISONS[r.operator](program.evaluate(r.excess), 0) for r in clause.relations),
                    *[0] * len(clause.samples),
                ]
            )
            for clause in program.flat.statements.clauses
        )
        updates = column(target.form([program.evaluate(value)]) for _, _, target, value in self._updates)
        return [results, column([is_valid]), holds, updates]

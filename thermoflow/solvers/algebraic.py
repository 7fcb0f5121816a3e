"""Solves a program's loops, evaluates its other variables, and checks the result."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import groupby

import casadi as ca
import numpy as np

from thermoflow.assembly.program import Program, column, indices
from thermoflow.assembly.sorting import Block
from thermoflow.errors import SolveError, listed
from thermoflow.solvers.compiled import Bound, Pattern, compiled, finite, sparse_jacobian
from thermoflow.solvers.newton import METHODS, Equations, Linear, newton

_LARGEST_DENSE = 150


class AlgebraicSolver:
    """Works in place on `values`, which holds the knowns and the start for the torn variables.

    If it `is_busy`, with thousands of calls ahead, it takes the time to merge repeated subexpressions.
    """

    def __init__(self, program: Program, values: np.ndarray, is_busy: bool = False) -> None:
        self.program, self.values, self._is_busy = program, values, is_busy
        self.methods_used: set[str] = set()
        self._slots = program.flat.slots
        self._checks = program.flat.statements.checks

    @cached_property
    def _everything(self) -> Bound:
        def build() -> list[object]:
            margins = column(self.program.evaluate(check.margin) for check in self._checks)
            results = self.program.expressions_of(self.program.assigned)
            # One number that is finite if all is well spares most rows a look at the others.
            verdict = ca.sum1(results) + ca.if_else(ca.logic_all(margins >= 0), 0, math.nan)
            return [results, margins, column([verdict])]

        return Bound(compiled(self.program, "everything", build, self._is_busy, self._is_busy), self.values)

    @cached_property
    def _residuals(self) -> Bound:
        return Bound(compiled(self.program, "residuals", lambda: [self.program.residuals]), self.values)

    @cached_property
    def _jacobian(self) -> tuple[Bound, Pattern]:
        program = self.program
        function = compiled(
            program,
            "jacobian",
            lambda: [sparse_jacobian(program.residuals, program.symbols_of(program.torn))],
        )
        return Bound(function, self.values), Pattern(function.sparsity_out(0))

    @cached_property
    def _guesses(self) -> Bound:
        return Bound(compiled(self.program, "guesses", lambda: [self.program.guesses]), self.values)

    @cached_property
    def _all_loops(self) -> Equations:
        return self._equations(slice(None))

    @cached_property
    def _rows(self) -> dict[int, np.ndarray]:
        """Where each loop stands among all residuals and torn variables."""
        ends = np.cumsum([len(loop.torn) for loop in self.program.loops])
        return {
            id(loop): np.arange(end - len(loop.torn), end)
            for loop, end in zip(self.program.loops, ends, strict=True)
        }

    def read_by_loops(self) -> np.ndarray:
        """For each value, whether a loop depends on it."""
        program = self.program
        if "read by loops" not in program.compiled:
            is_read = program.compiled["read by loops"] = np.zeros(len(self.values), bool)
            is_read[program.function("loops", [program.residuals]).jac_sparsity(0, 0).get_col()] = True
        return program.compiled["read by loops"]

    def _equations(self, rows: np.ndarray | slice) -> Equations:
        values, torn = self.values, self.program.torn[rows]
        residuals, (jacobian, pattern) = self._residuals, self._jacobian

        def residual(point: np.ndarray) -> np.ndarray:
            values[torn] = point
            residuals.run()
            return residuals.outputs[0][rows].copy()

        def derivative(point: np.ndarray) -> object:
            values[torn] = point
            jacobian.run()
            entries = finite(jacobian.outputs[0])
            if pattern.shape[0] <= _LARGEST_DENSE:
                return pattern.dense(entries)[rows][:, rows]
            part = pattern.sparse(entries)[rows][:, rows]
            return part if len(torn) > _LARGEST_DENSE else part.toarray()

        slots = [self._slots[variable] for variable in torn]
        low, high, nominal = (
            np.array([getattr(s, field) for s in slots]) for field in ("low", "high", "nominal")
        )
        return Equations(residual, derivative, low, high, np.nan_to_num(nominal, nan=1e-3))

    def refine(self, iterations: int = 25) -> bool:
        """Newton on all loops at once, from the present values. If it fails, they are left as they were."""
        torn = self.program.torn
        if not len(torn):
            return True
        start = self.values[torn]
        with np.errstate(all="ignore"):
            found = newton(self._all_loops, start, iterations)
        self.values[torn] = start if found is None else found
        return found is not None

    def solve(self, warm: bool = True) -> None:
        """Solve the loops: from the present values if `warm`, and otherwise one by one from the hints."""
        if (warm or not self.program.loops) and self.refine():
            return
        with np.errstate(all="ignore"):
            by_level = sorted(self.program.loops, key=lambda loop: loop.level)
            for _, group in groupby(by_level, key=lambda loop: loop.level):
                loops = list(group)
                if len(loops) < 4 or not self._solve_together(loops, warm, ["Newton"]):
                    for loop in loops:
                        if not self._solve_together([loop], warm, list(METHODS)):
                            raise SolveError(self._describe_failure(loop))

    def _solve_together(self, loops: list[Block], warm: bool, methods: list[str]) -> bool:
        rows = np.concatenate([self._rows[id(loop)] for loop in loops])
        system, torn = self._equations(rows), self.program.torn[rows]
        present = self.values[torn]
        self._guesses.run()
        hinted = self._guesses.outputs[0][rows]
        starts = [present, hinted] if warm else [hinted, present]
        for method in methods:
            for start in starts[: 1 + (present != hinted).any()]:
                if (found := METHODS[method](system, start)) is not None:
                    self.values[torn] = found
                    self.methods_used.add(method)
                    return True
        self.values[torn] = starts[0]
        return False

    def evaluate(self) -> None:
        """Fill in every explicit variable, whatever comes out."""
        self._everything.run()
        self.values[self.program.assigned] = self._everything.outputs[0]

    def accept(self) -> None:
        """Fill in every explicit variable, and raise if the result is not a valid one."""
        self.evaluate()
        results, margins, verdict = self._everything.outputs
        if not math.isfinite(verdict[0]) and not (np.isfinite(results).all() and (margins >= 0).all()):
            raise SolveError("\n".join(self.faults()))

    def faults(self) -> list[str]:
        """What is wrong at the present values: failed checks, and the first variable that is not finite."""
        self.evaluate()
        results, margins, _ = self._everything.outputs
        failed: dict[str, str] = {}  # by reason, as every part downstream meets the same state
        checks = [self._checks[number] for number in np.flatnonzero(margins < 0)[:200]]
        solved = {*self.program.assigned.tolist(), *self.program.torn.tolist()} if checks else set()
        # A given value that is out of range is the cause, and the rest follow from it.
        for check in sorted(checks, key=lambda check: not solved.isdisjoint(check.margin.args)):
            details = [float(term.form(self.values[list(term.args)].tolist())) for term in check.details]
            reason = check.explain(*details).rstrip(".")
            failed.setdefault(reason, f"{check.margin.owner}: {reason} ({check.margin.source}).")
        found = list(failed.values())[:3]
        for variable in self.program.assigned[~np.isfinite(results)][:1]:
            equation = next(e for block in self.program.blocks for v, e in block.assignments if v == variable)
            known = listed(
                (
                    f"{self._slots[v].name} = {self.values[v]:.6g}"
                    for v in equation.variables
                    if v != variable
                ),
                6,
            )
            found.append(
                f"{self._slots[variable].name} is {self.values[variable]} by {equation.describe()}, "
                f"with {known}. Look for a division by zero, or a root or logarithm of a negative number."
            )
        for number in np.flatnonzero(np.isnan(margins))[:1] if not found else ():
            found.append(f"A condition of {self._checks[number].margin.describe()} is undefined.")
        return found

    def undetermined(self) -> list[str]:
        """The torn variables that the equations leave open at the present values."""
        if not 0 < len(self.program.torn) <= _LARGEST_DENSE:
            return []
        point, system = self.values[self.program.torn], self._all_loops
        linear = Linear(system.jacobian(point), np.maximum(np.abs(point), system.nominal))
        if not linear.is_singular:
            return []
        _, sizes, directions = np.linalg.svd(linear.matrix)
        share = np.linalg.norm(directions[sizes <= max(1e-13, sizes[-1])], axis=0)
        return [self._slots[variable].name for variable in self.program.torn[share > 0.1]]

    def worst_residuals(self, rows: np.ndarray | None = None) -> list[str]:
        """The equations of the loops that are furthest from being met."""
        rows = indices(range(len(self.program.torn))) if rows is None else rows
        if not len(rows):
            return []
        system, point = self._equations(rows), self.values[self.program.torn[rows]]
        residual = system.residual(point)
        sizes = Linear(system.jacobian(point), np.maximum(np.abs(point), system.nominal)).row_size
        worst = np.argsort(-np.nan_to_num(np.abs(residual) / sizes, nan=np.inf))[:3]
        equations = self.program.residual_equations
        return [f"  off by {residual[k]:.3g}: {equations[rows[k]].describe()}" for k in worst]

    def _describe_failure(self, loop: Block) -> str:
        tried = listed(f"{self._slots[v].name} = {self.values[v]:.6g}" for v in loop.torn)
        owners = listed(dict.fromkeys(equation.owner for equation in loop.equations if equation.owner))
        lines = [
            f"No solution was found for the block of {len(loop.equations)} equation(s) in {owners}.",
            f"From {tried}, the worst residuals are:",
            *self.worst_residuals(self._rows[id(loop)]),
            *self.faults(),
            "Check that the parameters describe a state that the equipment can reach.",
        ]
        return "\n".join(lines)

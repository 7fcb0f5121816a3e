"""The stores and inputs that only add a term to a plant's outputs, as a heat load does.

They take no axis in the plant's table, whose size would grow by a factor with each.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np

from thermoflow.assembly.program import Program
from thermoflow.reduction.lattice import Memo
from thermoflow.reduction.resting import Tangents
from thermoflow.solvers.compiled import Bound, Pattern, compiled, finite


class Separable:
    """`is_apart` marks those `axes`. `moving` are the variables that differ among the points of one step.

    The plant is solved with them as in `values`, which is a state of the `program`.
    """

    def __init__(
        self,
        program: Program,
        values: np.ndarray,
        axes: Sequence[int],
        moving: Sequence[int],
        outputs: Callable[[Program], Any],
        key: Any,
    ) -> None:
        self._axes, self._values, self._memo = np.array(axes, int), values.copy(), Memo()
        self._usual, self._is_moving = values[self._axes], np.isin(axes, moving)
        variant = key, tuple(axes), tuple(moving)
        if ("apart", variant) not in program.compiled:
            program.compiled["apart", variant] = _apart(program, axes, moving, outputs(program))
        self.is_apart = program.compiled["apart", variant]

        def build() -> list[Any]:
            return [outputs(program), ca.jacobian(outputs(program), program.symbols_of(axes))]

        if self.is_apart.any():
            function = compiled(program, "terms", build, variant, merge=True)
            self._terms, self._pattern = Bound(function, self._values), Pattern(function.sparsity_out(1))

    def without(self, points: np.ndarray) -> np.ndarray:
        return np.where(self.is_apart, self._usual, points)

    def added(self, points: np.ndarray, found: Tangents) -> Tangents:
        """The outputs at the points, from those `found` without."""
        if not (self.is_apart.any() and len(points)):
            return found
        terms = self._memo(np.where(self._is_moving, self._usual, points), self._differences)
        return Tangents(found.values + terms.values, terms.slopes + found.slopes * ~self.is_apart)

    def _differences(self, points: np.ndarray) -> Tangents:
        values, entries = (np.zeros((2 * len(points), len(output))) for output in self._terms.outputs)
        for row, point in enumerate(np.vstack([points, self.without(points)])):
            self._values[self._axes] = point
            self._terms.run()
            values[row], entries[row] = self._terms.outputs
        slopes = np.zeros((len(values), *self._pattern.shape))
        slopes[:, self._pattern.rows, self._pattern.columns] = finite(entries.ravel()).reshape(entries.shape)
        count = len(points)
        return Tangents(values[:count] - values[count:], slopes[:count] - slopes[count:] * ~self.is_apart)


def symbols_read(*expressions: Any) -> set[str]:
    """By evaluation, not by the sparsity of slopes: a comparison has none, yet depends on its sides."""
    return {symbol.name() for expression in expressions for symbol in ca.symvar(expression)}


def _apart(program: Program, axes: Sequence[int], moving: Sequence[int], outputs: Any) -> np.ndarray:
    statements = program.flat.statements
    conditions = [relation.excess for clause in statements.clauses for relation in clause.relations]
    switched = {target.args[0] for clause in statements.clauses for target in clause.targets}
    terms = [check.margin for check in statements.checks] + conditions * bool(
        switched.intersection(moving) - set(axes)
    )
    solved = ca.vertcat(program.residuals, *map(program.evaluate, terms))
    others, symbols = program.symbols_of([*moving, *program.torn]), program.symbols_of(axes)
    if not len(axes) or not others.numel():
        return np.zeros(len(axes), bool)
    reads, movers = symbols_read(solved, others), symbols_read(others)
    is_apart = np.array([symbol.name() not in reads for symbol in ca.vertsplit(symbols)])
    for k in np.flatnonzero(is_apart).tolist():
        slope = ca.jtimes(outputs, symbols[k], ca.SX(1))
        is_apart[k] = movers.isdisjoint(symbols_read(slope))
    return is_apart

"""A plant with its stores held and all else at rest, solved point by point, with exact slopes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
import scipy.linalg

from thermoflow.assembly.program import Program, column, indices
from thermoflow.errors import SolveError
from thermoflow.solvers.algebraic import AlgebraicSolver
from thermoflow.solvers.compiled import Bound, Pattern, compiled, finite, sparse_jacobian
from thermoflow.solvers.events import Clauses
from thermoflow.solvers.model import Model
from thermoflow.solvers.newton import Linear
from thermoflow.solvers.steady import SteadySolver

_REMEMBERED = 1500  # solutions, of which the nearest starts the next
_CHORD_STEPS, _CHORD_TOLERANCE = 8, 1e-7
_MOST_SWITCHES = 20
_STRIDES = (0.25, 0.5, 0.75, 1.0)
_PATIENCE, _REGAINED = 4, 1000  # failures of the slow way, and the points after which one is forgiven


class Tangents(NamedTuple):
    """For each of some points, the outputs and their slopes by the axes. NaN marks one that cannot run."""

    values: np.ndarray
    slopes: np.ndarray

    @property
    def runs(self) -> np.ndarray:
        return np.isfinite(self.values[:, 0])

    def moved(self, offsets: np.ndarray) -> Tangents:
        return Tangents(self.values + np.einsum("poa,pa->po", self.slopes, offsets), self.slopes)

    def take(self, rows: Any) -> Tangents:
        return Tangents(self.values[rows], self.slopes[rows])


class _Solved(NamedTuple):
    """The torn variables at a point, their slopes by the axes, and the means to iterate nearby."""

    point: np.ndarray
    torn: np.ndarray
    slopes: np.ndarray
    linear: Linear | None


class RestingPlant:
    """Evaluates `outputs(program)` at values of the `axes`, which are positions in the model's values.

    The states in `held` keep their values, and all others are at rest, or are their `followers`. The discrete
    variables in `switched` follow their Whens. `start` is a consistent state, which gives the rest.

    At a standstill, the equations leave some variables open. Such an output is given a value well within
    its row of `ranges`, as any other value would be as true.
    """

    def __init__(
        self,
        model: Model,
        start: np.ndarray,
        held: Sequence[int],
        axes: Sequence[int],
        outputs: Callable[[Program], Any],
        switched: Sequence[int],
        key: Any,
        ranges: np.ndarray,
        followers: Mapping[int, Mapping[int, float]],
    ) -> None:
        dae, self._steady = model.dae(start), None
        if len(held) == len(dae.states):
            program, self._values = dae.program, start.copy()
        else:
            names = tuple(dae.names(held))
            self._steady = model.built(
                ("resting", names, str(followers)), lambda: SteadySolver(model, (), (), names, followers)
            )
            program, self._values = self._steady.problem.program, self._steady.load(start).copy()
        self.program, self._axes, self._switched = program, indices(axes), indices(switched)
        self.first, self._ranges = self._values.copy(), ranges
        self.amounts = self._values[len(start) :].copy()
        self.scale = np.maximum(np.abs(start[self._axes]), 1e-3)
        """By which the distance between two points is judged."""
        self.failures: Counter[str] = Counter()
        self.evaluations, self._patience = 0, _PATIENCE

        def results() -> list[Any]:
            margins = column(program.evaluate(check.margin) for check in program.flat.statements.checks)
            return [outputs(program), column([ca.logic_all(margins >= 0)])]

        def slopes() -> list[Any]:
            rows = ca.vertcat(outputs(program), program.residuals)
            return [sparse_jacobian(rows, program.symbols_of([*axes, *program.torn]))]

        variant, values = (key, tuple(axes)), self._values
        self._results = Bound(compiled(program, "resting", results, variant, merge=True), values)
        function = compiled(program, "resting_slopes", slopes, variant, merge=True)
        self._slopes, self._pattern = Bound(function, values), Pattern(function.sparsity_out(0))
        self._residuals = Bound(compiled(program, "rest", lambda: [program.residuals], merge=True), values)
        self._algebraic = AlgebraicSolver(program, values)
        self._nominal = np.nan_to_num([program.flat.slots[v].nominal for v in program.torn], nan=1e-3)
        self._seen = np.full((_REMEMBERED, len(axes)), math.inf)
        self._solved: list[_Solved | None] = [None] * _REMEMBERED
        self._has_run = np.zeros(_REMEMBERED, bool)

    def __call__(self, points: np.ndarray) -> Tangents:
        count = len(self._results.outputs[0])
        found = Tangents(
            np.full((len(points), count), np.nan), np.zeros((len(points), count, points.shape[1]))
        )
        with np.errstate(all="ignore"):
            for number, point in enumerate(points):
                solved = None
                try:
                    self._rest(point)
                    found.values[number], found.slopes[number], solved = self._tangent(point, count)
                except SolveError as error:
                    self.failures[str(error).partition("\n")[0]] += 1
                place = self.evaluations % _REMEMBERED
                self._seen[place], self._solved[place], self._has_run[place] = point, solved, bool(solved)
                self.evaluations += 1
        return found

    def _rest(self, point: np.ndarray) -> None:
        values, switched = self._values, self._switched
        values[switched] = self.first[switched]
        values[self._axes] = point
        self._solve(point)
        if len(switched):
            clauses = Clauses(self.program, values)
            for _ in range(_MOST_SWITCHES):
                before = values.copy()
                if clauses.fire(0.0) is None:
                    break
                before[switched] = values[switched]
                values[:] = before
                self._solve(point)
            else:
                raise SolveError(f"{clauses.describe(clauses.recently_fired(), 'back and forth')}")
        self._results.run()
        outputs, is_valid = self._results.outputs
        if not (is_valid[0] and np.isfinite(outputs).all()):
            raise SolveError("\n".join(self._algebraic.faults()))

    def _solve(self, point: np.ndarray) -> None:
        values, torn = self._values, self.program.torn
        if not len(torn):
            return
        count = min(self.evaluations, _REMEMBERED)
        distances = np.square((self._seen[:count] - point) / self.scale).sum(axis=1)
        start = self.first[torn]
        if self._has_run.any():
            near = self._solved[int(np.where(self._has_run[:count], distances, math.inf).argmin())]
            assert near is not None
            start = near.torn
            values[torn] = start + near.slopes @ (point - near.point)
            if near.linear is not None and self._chord(near.linear, self._size(start)):
                return
            values[torn] = start + near.slopes @ (point - near.point)
            if self._algebraic.refine(8) and self._is_valid():
                return
            if self._approach(near, point):
                return
        values[torn] = start
        has_root = self._algebraic.refine()
        if has_root and self._is_valid():
            return
        # The slow way takes a thousand times as long, so it is given up where it has not been of use.
        is_amid_failures = count > 3 and not self._has_run[np.argpartition(distances, 3)[:3]].any()
        if self._has_run.any() and (is_amid_failures or self._patience + self.evaluations / _REGAINED <= 0):
            if not has_root:
                raise SolveError("No state of rest was found there.")
            return
        values[torn], self._patience = start, self._patience - 1
        if self._steady is None:
            self._algebraic.solve(warm=False)
        else:
            values[:] = self._steady.settle(values)
        self._patience += 2 * self._is_valid()

    def _approach(self, near: _Solved, point: np.ndarray) -> bool:
        """In a few strides from a point that is solved."""
        values, torn = self._values, self.program.torn
        values[torn] = near.torn
        for share in _STRIDES:
            values[self._axes] = point + (1 - share) * (near.point - point)
            if not self._algebraic.refine(8):
                values[self._axes] = point
                return False
        return self._is_valid()

    def _size(self, torn: np.ndarray) -> np.ndarray:
        return np.maximum(np.abs(torn), self._nominal)

    def _chord(self, linear: Linear, size: np.ndarray) -> bool:
        """Newton's method with a neighbour's Jacobian, which costs ten residuals to compute anew."""
        last = math.inf
        for _ in range(_CHORD_STEPS):
            self._residuals.run()
            step = linear.solve(self._residuals.outputs[0])
            if not (length := float(np.abs(step).max())) < 0.3 * last:
                return False
            self._values[self.program.torn] += step * size
            if length < _CHORD_TOLERANCE:
                return self._is_valid()
            last = length
        return False

    def _is_valid(self) -> bool:
        self._results.run()
        return bool(self._results.outputs[1][0])

    def _tangent(self, point: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, _Solved]:
        """By the implicit function theorem. Where a standstill leaves variables open, they stay put."""
        self._slopes.run()
        whole, width = self._pattern.dense(finite(self._slopes.outputs[0])), len(point)
        torn, through, linear = self._values[self.program.torn], np.zeros((0, width)), None
        if len(torn):
            size = self._size(torn)
            linear = Linear(whole[count:, width:], size)
            through = size[:, None] * np.column_stack([linear.solve(c) for c in whole[count:, :width].T])
            linear = None if linear.is_singular else linear
        slopes = whole[:count, :width] + whole[:count, width:] @ through
        values = self._results.outputs[0].copy()
        if len(torn) and linear is None:
            is_open = _left_open(whole[:count, width:] * size, whole[count:, width:] * size, values)
            is_open &= np.isfinite(self._ranges).any(axis=1)
            low, high = self._ranges[is_open].T
            inset = np.minimum(
                (high - low) / 4,
                0.05 * np.maximum(np.abs(values[is_open]), np.abs(np.where(low > -math.inf, low, high))),
            )
            values[is_open], slopes[is_open] = np.clip(values[is_open], low + inset, high - inset), 0.0
        return values, slopes, _Solved(point.copy(), torn, through, linear)


def _left_open(outputs: np.ndarray, residuals: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Which outputs change in a direction in which the residuals do not. Both are given by their slopes."""
    norms = np.abs(residuals).max(axis=1, keepdims=True)
    free = scipy.linalg.null_space(residuals / np.where(norms > 0, norms, 1.0), 1e-10)
    return np.abs(outputs @ free).max(axis=1, initial=0.0) > 1e-4 * np.abs(values) + 1e-9

"""A damped Newton iteration within bounds, and the slower methods that take over where it fails."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph
import scipy.sparse.linalg
from scipy.linalg import lapack

TOLERANCE = 1e-9  # on the scaled step; the error after that step is far smaller
_LEAST_DAMPING = 1e-5
_ITERATIONS = 60


@dataclass(frozen=True)
class Equations:
    """A square system. `jacobian` gives an array, or a sparse matrix if it is large."""

    residual: Callable[[np.ndarray], np.ndarray]
    jacobian: Callable[[np.ndarray], Any]
    low: np.ndarray
    high: np.ndarray
    nominal: np.ndarray


def sparse_factors(matrix: Any) -> Any:
    """A singular matrix is a RuntimeError. SuperLU overruns its arrays on one that is so by its pattern."""
    if scipy.sparse.csgraph.structural_rank(matrix) < matrix.shape[0]:
        raise RuntimeError("The matrix is singular by its pattern.")
    return scipy.sparse.linalg.splu(matrix)


class Linear:
    """A factorised Jacobian. Where it is singular, `solve` gives the shortest least-squares step."""

    def __init__(self, jacobian: Any, scale: np.ndarray) -> None:
        self.is_singular = False
        if scipy.sparse.issparse(jacobian):
            scaled = jacobian @ scipy.sparse.diags(scale)
            self.row_size = np.maximum(abs(scaled).max(axis=1).toarray().ravel(), 1e-100)
            self.matrix = (scipy.sparse.diags(1 / self.row_size) @ scaled).tocsc()
            try:
                self._solve = sparse_factors(self.matrix).solve
            except RuntimeError:
                self.is_singular = True
                self._solve = lambda right: scipy.sparse.linalg.lsmr(
                    self.matrix, right, atol=1e-12, btol=1e-12
                )[0]
            return
        scaled = jacobian * scale
        self.row_size = np.maximum(np.abs(scaled).max(axis=1), 1e-100)
        self.matrix = scaled / self.row_size[:, None]
        factors, pivots, _ = lapack.dgetrf(self.matrix)
        self.is_singular = bool(np.abs(factors.diagonal()).min() < 1e-14)
        if self.is_singular:
            inverse = np.linalg.pinv(self.matrix, 1e-13)
            self._solve = inverse.__matmul__
        else:
            self._solve = lambda right: lapack.dgetrs(factors, pivots, right)[0]

    def solve(self, residual: np.ndarray) -> np.ndarray:
        """The Newton step, in units of the scale."""
        return -self._solve(residual / self.row_size)


def newton(system: Equations, start: np.ndarray, iterations: int = _ITERATIONS) -> np.ndarray | None:
    """The root, or None. Steps are damped by Deuflhard's test, which no scaling of the equations upsets."""
    point = np.minimum(np.maximum(start, system.low), system.high)
    residual = system.residual(point)
    if not np.isfinite(residual).all():
        return None
    last_size = 0.0
    for _ in range(iterations):
        if not residual.any():
            return point
        scale = np.maximum(np.abs(point), system.nominal)
        linear = Linear(system.jacobian(point), scale)
        step = linear.solve(residual)
        size = float(np.abs(step).max())
        if size < TOLERANCE:
            if np.abs(residual / linear.row_size).max() > 1e-7:
                return None  # a singular system whose residual no step can reach
            trial = np.minimum(np.maximum(point + step * scale, system.low), system.high)
            after = system.residual(trial)
            # Beside an infinite slope steps are tiny too, but they grow and leave the residual as it is.
            is_falling = size <= last_size < TOLERANCE or np.abs(after).max() <= 0.1 * np.abs(residual).max()
            if is_falling or (np.abs(trial - point) <= 1e-12 * np.abs(point)).all():
                return trial if np.isfinite(after).all() else point
            point, residual, last_size = trial, after, size
            continue
        damping, length = 1.0, float(step @ step)
        while True:
            trial = point + damping * step * scale
            trial = np.clip(trial, point + 0.9 * (system.low - point), point + 0.9 * (system.high - point))
            after = system.residual(trial)
            if np.isfinite(after).all():
                correction = linear.solve(after)
                if correction @ correction <= (1 - damping / 4) ** 2 * length:
                    break
            if size < 100 * TOLERANCE and last_size and np.abs(residual / linear.row_size).max() < TOLERANCE:
                return point  # rounding errors allow no better
            damping *= 0.4
            if damping < _LEAST_DAMPING:
                return None
        point, residual, last_size = trial, after, size
    return None


def homotopy(system: Equations, start: np.ndarray) -> np.ndarray | None:
    """Follow the root of F(x) = (1 - s) F(start) from s = 0 to 1."""
    point = np.clip(start, system.low, system.high)
    offset, reached, stride = system.residual(point), 0.0, 0.1
    for _ in range(60):
        share = min(reached + stride, 1.0)
        eased = replace(system, residual=lambda x, rest=(1 - share) * offset: system.residual(x) - rest)  # type: ignore[misc]
        found = newton(eased, point, 12)
        if found is None:
            stride /= 3
            if stride < 1e-4:
                break
        elif share == 1:
            return found
        else:
            point, reached, stride = found, share, 2 * stride
    return None


def least_squares(system: Equations, start: np.ndarray) -> np.ndarray | None:
    """A trust-region descent, which copes with flat and singular spots, finished by Newton."""
    import scipy.optimize  # slow to load, and seldom needed

    point = np.clip(start, system.low, system.high)
    if not np.isfinite(system.residual(point)).all() or (system.low >= system.high).any():
        return None
    scale = np.maximum(np.abs(point), system.nominal)
    sizes = Linear(system.jacobian(point), scale).row_size
    weights = 1 / np.where(sizes > 1e-50, sizes, np.abs(system.residual(point)) + 1e-10)
    found = scipy.optimize.least_squares(
        lambda x: weights * system.residual(x * scale),
        point / scale,
        lambda x: scipy.sparse.diags(weights) @ system.jacobian(x * scale) @ scipy.sparse.diags(scale),
        bounds=(system.low / scale, system.high / scale),
        max_nfev=150,
    )
    return newton(system, found.x * scale)


def bracketing(system: Equations, start: np.ndarray) -> np.ndarray | None:
    """For one unknown: search outwards for a change of sign, nearest first."""
    if len(start) > 1:
        return None
    import scipy.optimize

    def residual(value: float) -> float:
        return float(system.residual(np.array([value]))[0])

    centre = float(np.clip(start[0], system.low[0], system.high[0]))
    previous = dict.fromkeys((1, -1), (centre, residual(centre)))
    for distance in max(abs(centre), system.nominal[0]) * 1.5 ** np.arange(-20, 60):
        for side in (1, -1):
            inner, inner_residual = previous[side]
            outer = float(np.clip(centre + side * distance, system.low[0], system.high[0]))
            previous[side] = outer, residual(outer)
            if -np.inf < inner_residual * previous[side][1] <= 0:
                root = scipy.optimize.brentq(
                    residual, inner, outer, xtol=1e-15 * system.nominal[0], disp=False
                )
                # A pole or a jump changes sign too, without being a root.
                if abs(residual(root)) <= 1e-6 * max(abs(inner_residual), abs(previous[side][1])):
                    return np.array([root])
    return None


def scattered_starts(system: Equations, start: np.ndarray) -> np.ndarray | None:
    """Newton from seeded points ever further from the start."""
    random, scale = np.random.default_rng(0), np.maximum(np.abs(start), system.nominal)
    for spread in np.geomspace(1e-3, 1.0, 16):
        trial = start + spread * scale * random.uniform(-0.5, 1.0, len(start))
        if (found := newton(system, trial, 30)) is not None:
            return found
    return None


METHODS: dict[str, Callable[[Equations, np.ndarray], np.ndarray | None]] = {
    "Newton": newton,
    "bracketing": bracketing,
    "homotopy": homotopy,
    "least squares": least_squares,
    "scattered starts": scattered_starts,
}

"""A table that is filled only where it is read, and made finer where it errs.

A full table grows too fast past four axes, and solving the plant for each step of a year takes too long. So a
point takes the tangent of its nearest node. That never costs more solves than there are points, and far fewer
once they recur.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from thermoflow import cache
from thermoflow.reduction.resting import Tangents

_FORMAT = 1
_MOST_NUMBERS = 5_000_000  # kept in memory, and on disk
_WORTH_STORING = 100  # new nodes
_SAMPLES, _MOST_HALVINGS = 12, 6


class Memo:
    """Remembers what `solve` gave for each point. With a `key`, it does so on disk too."""

    def __init__(self, key: str | None = None) -> None:
        self._key, self._unsaved = key, 0
        self._known: dict[bytes, np.ndarray] = {}
        if key and (stored := cache.load(key, _FORMAT)):
            self._known = dict(zip(map(np.ndarray.tobytes, stored["points"]), stored["rows"], strict=True))

    def __call__(self, points: np.ndarray, solve: Callable[[np.ndarray], Tangents]) -> Tangents:
        if not len(points):
            return solve(points)
        points = np.ascontiguousarray(points + 0.0)  # which also turns -0.0 into 0.0
        keys = points.view(f"V{points.itemsize * points.shape[1]}").ravel()
        _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
        names = keys[firsts].tolist()
        if self._known and len(self._known) * next(iter(self._known.values())).size > _MOST_NUMBERS:
            self._known.clear()
        if new := sorted(first for first, name in zip(firsts, names, strict=True) if name not in self._known):
            solved = solve(points[new])
            rows = np.concatenate([solved.values[:, :, None], solved.slopes], axis=2)
            self._known.update(zip(keys[new].tolist(), rows, strict=True))
            self._unsaved += len(new)
        rows = np.array([self._known[name] for name in names])[inverse]
        return Tangents(rows[:, :, 0], rows[:, :, 1:])

    def save(self) -> None:
        if self._key and self._unsaved >= _WORTH_STORING:
            points = np.array([np.frombuffer(name) for name in self._known])
            cache.store(self._key, {"points": points, "rows": np.array(list(self._known.values()))}, _FORMAT)
            self._unsaved = 0


class Lattice:
    """Nodes lie `spacing` apart from `origin`, within `bounds`. An axis with no spacing is read exactly.

    On the first `centred` axes they lie halfway between. A store has its kinks at round values, such as full,
    and a tangent taken there holds on one side only.
    """

    def __init__(
        self,
        solve: Callable[[np.ndarray], Tangents],
        memos: tuple[Memo, Memo],
        origin: np.ndarray,
        spacing: np.ndarray,
        bounds: tuple[np.ndarray, np.ndarray],
        centred: int = 0,
    ) -> None:
        self._shift = 0.5 * (np.arange(len(origin)) < centred)
        self._solve, (self._nodes, self._points) = solve, memos
        self._origin, self._spacing, self._bounds = origin, spacing.copy(), bounds
        self._finest = spacing / 2**_MOST_HALVINGS
        self.failed: set[bytes] = set()
        self.error = 0.0
        """At the last check, in tolerances."""

    def exactly(self, points: np.ndarray) -> Tangents:
        return self._read(self._points, points)

    def __call__(self, points: np.ndarray) -> Tangents:
        nodes = self._nearest(points)
        return self._read(self._nodes, nodes).moved(points - nodes)

    def _read(self, memo: Memo, points: np.ndarray) -> Tangents:
        found = memo(points, self._solve)
        self.failed.update(map(np.ndarray.tobytes, points[~found.runs]))
        return found

    def _nearest(self, points: np.ndarray) -> np.ndarray:
        spacing = np.where(self._spacing > 0, self._spacing, 1.0)
        nodes = (
            self._origin + (np.round((points - self._origin) / spacing - self._shift) + self._shift) * spacing
        )
        low, high = self._bounds
        # Below a range lies a machine's standstill, which no neighbour's tangent reaches.
        is_exact = (self._spacing == 0) | (points < low) | (points > high)
        return np.where(is_exact, points, np.clip(nodes, low, high))

    def refine(self, points: np.ndarray, tolerances: np.ndarray) -> None:
        """Solves a sample of the points, and halves the spacings that are to blame until they agree."""
        points = points[np.unique(np.linspace(0, len(points) - 1, _SAMPLES).astype(int))]
        truth = self.exactly(points)
        if not truth.runs.any():
            return
        points, truth = points[truth.runs], truth.take(truth.runs)
        while True:
            table, offsets = self(points), points - self._nearest(points)
            errors = np.nan_to_num(np.abs(table.values - truth.values) / tolerances, nan=10.0)
            self.error = float(errors.mean(axis=0).max())
            bends = np.abs((table.slopes - truth.slopes) * offsets[:, None, :]) / tolerances[:, None]
            blame = bends.mean(axis=0).max(axis=0) + 1e-9 * offsets.any(axis=0)
            blame *= self._spacing > self._finest
            if self.error <= 1 or not blame.any():
                return
            self._spacing[blame >= blame.max() / 2] /= 2

    def save(self) -> None:
        self._nodes.save()

"""A straight line through recent measurements."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from thermoflow.errors import InputError
from thermoflow.units import to_si

__all__ = ["SlidingFit"]


class SlidingFit:
    """Weighted least squares of y against x, over the points of the last `window` seconds.

    Points whose x hardly differ say nothing about the slope, so it fades to zero as their standard deviation
    falls below `least_spread`.

    >>> fit = SlidingFit("1 h")
    >>> for t, x, y in [(0, 0.0, 99.0), (3000, 1.0, 3.0), (4000, 2.0, 5.0)]:
    ...     fit.add(t, x, y)
    >>> float(fit(3.0))
    7.0
    """

    def __init__(self, window: float | str, least_spread: float = 0.0) -> None:
        self.window, self.least_spread = to_si(window, "s", "window"), least_spread
        if self.window <= 0:
            raise InputError(f"The window of a fit must be positive, got {window}.")
        self._points: deque[tuple[float, float, float, float]] = deque()

    def __len__(self) -> int:
        return len(self._points)

    def add(self, t: float, x: float, y: float, weight: float = 1.0) -> None:
        """Take a point, and forget those that are a window older or more."""
        if not (math.isfinite(t + x + y + weight) and weight > 0):
            raise InputError(f"A fit takes finite points of positive weight, got {x}, {y} and {weight}.")
        self._points.append((t, x, y, weight))
        while self._points[0][0] <= t - self.window:
            self._points.popleft()

    @property
    def points(self) -> np.ndarray:
        """The rows time, x, y and weight."""
        return np.array(self._points).reshape(-1, 4).T

    def __call__(self, x: ArrayLike) -> Any:
        """The line's value at `x`."""
        if not self._points:
            raise InputError("The fit has no points yet. Add one first.")
        _, xs, ys, weights = self.points
        weights = weights / weights.sum()
        x_mean, y_mean = weights @ xs, weights @ ys
        variance = max(weights @ (xs - x_mean) ** 2, self.least_spread**2)
        slope = weights @ ((xs - x_mean) * (ys - y_mean)) / variance if np.ptp(xs) else 0.0
        return y_mean + slope * (np.asarray(x, float) - x_mean)

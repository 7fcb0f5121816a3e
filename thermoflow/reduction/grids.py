"""Named rectangular grids, and linear interpolation on them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from thermoflow.errors import InputError, listed, suggest

# A value this close to a node, as a share of the grid's span, is on it: sums of steps carry rounding errors.
_ROUNDING = 1e-10


class Values(dict[str, Any]):
    """Arrays by name, with a helpful error for a name that is missing."""

    def __missing__(self, name: str) -> Any:
        raise InputError(f"There is no {name!r} here. {suggest(name, self)}")


@dataclass(frozen=True)
class Weights:
    """For some points, the nodes around each and their shares. It serves any table on the same grid."""

    corners: list[tuple[np.ndarray, Any]]
    barred: np.ndarray

    def value(self, table: np.ndarray) -> np.ndarray:
        """The table at the points: inf if one is barred, or if a node that it draws on is inf."""
        flat, total = table.ravel(), self.barred
        for nodes, share in self.corners:
            total = total + share * flat.take(nodes)
        return total


@dataclass(frozen=True)
class Positions:
    """Points along a single axis, for a table that is read once: this skips working out their `Weights`."""

    points: np.ndarray
    knots: np.ndarray  # two close around each node, so that a rounding error draws on no neighbour
    allowed: Any

    def value(self, table: np.ndarray) -> np.ndarray:
        found = np.interp(self.points, self.knots, table.repeat(2), left=np.inf, right=np.inf)
        return np.fmin(found if self.allowed is True else np.where(self.allowed, found, np.inf), np.inf)


class Grids(Mapping[str, np.ndarray]):
    """Increasing values for each name. `kind` says in messages what the names are."""

    def __init__(self, axes: Mapping[str, ArrayLike], kind: str) -> None:
        if not isinstance(axes, Mapping) or not axes:
            raise InputError(f"Give at least one {kind} with its grid, such as {{'x': [0, 1, 2]}}.")
        self._kind, self._axes = kind, {}
        for name, given in axes.items():
            try:
                axis = np.atleast_1d(np.array(given, float))
            except (TypeError, ValueError):
                axis = np.empty(0)
            if axis.ndim != 1 or not len(axis) or not np.isfinite(axis).all() or (np.diff(axis) <= 0).any():
                raise InputError(f"The grid of the {kind} {name} must be finite numbers that increase.")
            self._axes[name] = axis
        self.shape = tuple(len(axis) for axis in self._axes.values())
        self.size = math.prod(self.shape)
        self._even = {
            name
            for name, axis in self.items()
            if len(axis) > 1
            and np.abs(axis - np.linspace(axis[0], axis[-1], len(axis))).max() < 1e-3 * self.slack(name)
        }

    def __getitem__(self, name: str) -> np.ndarray:
        return self._axes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._axes)

    def __len__(self) -> int:
        return len(self._axes)

    def ranges(self) -> dict[str, tuple[float, float]]:
        return {name: (axis[0], axis[-1]) for name, axis in self.items()}

    def slack(self, name: str) -> float:
        axis = self[name]
        return _ROUNDING * float(axis[-1] - axis[0] or abs(axis[0]))

    def mesh(self, first: int = 0, rank: int | None = None) -> dict[str, np.ndarray]:
        """Each grid along an axis of its own, from axis `first` of `rank` on."""
        places = range(rank or len(self))
        return {
            name: axis.reshape([-1 if place == first + number else 1 for place in places])
            for number, (name, axis) in enumerate(self.items())
        }

    def require_inside(self, points: Mapping[str, Any]) -> None:
        if set(points) != set(self):
            raise InputError(f"Expected a value for each of {listed(self)}; got {listed(points) or 'none'}.")
        for name, axis in self.items():
            x, slack = np.asarray(points[name], float), self.slack(name)
            if (outside := ~((x >= axis[0] - slack) & (x <= axis[-1] + slack))).any():
                raise InputError(
                    f"The {self._kind} {name} = {x[outside].flat[0]:.9g} is off its grid, which runs from "
                    f"{axis[0]:g} to {axis[-1]:g}. Widen the grid."
                )

    def point(self, given: Mapping[str, Any]) -> dict[str, float]:
        """One value for each name, checked to lie within its grid."""
        try:
            point = {name: float(value) for name, value in given.items()}
        except (AttributeError, TypeError, ValueError):
            raise InputError(f"Expected a dict with one number for each of {listed(self)}.") from None
        self.require_inside(point)
        return point

    def for_one_reading(self, points: Mapping[str, Any], allowed: Any = True) -> Weights | Positions:
        """As `weights`, but quicker where there is one axis and only one table will be read."""
        if len(self) > 1:
            return self.weights(points, allowed)
        (name,) = self
        return Positions(points[name], self._knots, allowed)

    @cached_property
    def _knots(self) -> np.ndarray:
        ((name, axis),) = self.items()
        return np.add.outer(axis, [-self.slack(name), self.slack(name)]).ravel()

    def weights(self, points: Mapping[str, Any], allowed: Any = True) -> Weights:
        """Locate `points`. Those off the grid, or not `allowed`, are barred."""
        corners: list[tuple[Any, Any]] = []
        for name, axis in self.items():
            x, slack = np.asarray(points[name], float), self.slack(name)
            inside = (x >= axis[0] - slack) & (x <= axis[-1] + slack)
            allowed, sides = inside if allowed is True else inside & allowed, self._sides(name, x)
            corners = [(n * len(axis) + i, v * w) for n, v in corners for i, w in sides] if corners else sides
        return Weights(corners, np.where(allowed, 0.0, np.inf))

    def _sides(self, name: str, x: np.ndarray) -> list[tuple[Any, Any]]:
        """The nodes on either side along one axis, with their shares. Off the grid they are arbitrary."""
        axis, last = self[name], len(self[name]) - 1
        if name in self._even:
            place = (x - axis[0]) * (last / (axis[-1] - axis[0]))
        else:
            place = np.interp(x, axis, np.arange(last + 1.0))
        place = np.fmin(np.fmax(place, 0.0), float(last))
        below = (place + _ROUNDING * last).astype(np.intp)
        share = place - below
        between = share > _ROUNDING * last
        if not between.any():
            return [(below, 1.0)]
        # A point on a node takes it twice, with no share of zero: zero times an infinite cost would be NaN.
        share = np.maximum(share, _ROUNDING)
        return [(below, 1 - share), (below + between, share)]

"""Cubic splines, stored as one polynomial per cell and evaluated by NumPy or inside a CasADi graph.

In a graph, only the fetch of a cell's coefficients is a call, and it has no derivative. The polynomial is
ordinary arithmetic, so derivatives of any order reuse the fetch. One extra cell beyond each end continues
the spline as a straight line.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from thermoflow.media.elementwise import is_casadi

_FAR = 1e300
_FINE = 2.0**60  # scaled by this, a coordinate can be rounded down without changing its cell
_WHOLE = 2.0**400  # scaled by this, every coefficient is a whole number
_CELL_TABLES: WeakKeyDictionary[Any, tuple[np.ndarray, np.ndarray]] = WeakKeyDictionary()


def _slopes(knots: np.ndarray, secants: np.ndarray) -> np.ndarray:
    """Slopes at the knots of the not-a-knot spline. SciPy has this, but takes too long to import."""
    n, width = len(knots), np.diff(knots)
    if n == 2:
        return np.concatenate([secants, secants])
    left, right, inner = np.zeros((n, n)), np.zeros((n, n - 1)), np.arange(1, n - 1)
    share = width[1:] / (width[:-1] + width[1:])
    left[inner, inner - 1], left[inner, inner], left[inner, inner + 1] = share, 2, 1 - share
    right[inner, inner - 1], right[inner, inner] = 3 * share, 3 * (1 - share)
    for row, cell in ((0, 0), (-1, n - 3)):
        ratio = (width[cell] / width[cell + 1]) ** 2
        left[row, cell : cell + 3] = 1, 1 - ratio, -ratio
        right[row, cell : cell + 2] = 2, -2 * ratio
    return np.tensordot(np.linalg.solve(left, right), secants, axes=1)


def fit(knots: np.ndarray, values: np.ndarray, flat_ends: bool = False) -> np.ndarray:
    """Coefficients [cell, power, ...] of the spline along the first axis, with the two outer cells.

    A knot given twice is a kink. Straight pieces have two knots, and others at least four.
    """
    cells = []
    for piece in np.split(np.arange(len(knots)), np.flatnonzero(np.diff(knots) == 0) + 1):
        y = values[piece]
        width = np.diff(knots[piece]).reshape(-1, *[1] * (y.ndim - 1))
        secant = np.diff(y, axis=0) / width
        slope = _slopes(knots[piece], secant)
        bend = (slope[:-1] + slope[1:] - 2 * secant) / width
        cells.append(np.stack([y[:-1], slope[:-1], (secant - slope[:-1]) / width - bend, bend / width], 1))
    first, last = np.zeros((2, 1, 4, *values.shape[1:]))
    first[0, 0], last[0, 0] = values[0], values[-1]
    if not flat_ends:
        first[0, 1], last[0, 1] = cells[0][0, 1], slope[-1]
    return np.concatenate([first, *cells, last])


def _cubic(c: Sequence[Any], t: Any) -> Any:
    return ((c[3] * t + c[2]) * t + c[1]) * t + c[0]


def _fetcher(grid: np.ndarray, rows: np.ndarray, lookup_mode: str) -> Callable[[Any], list[Any]]:
    """A call that gives the row at floor(x), multiplied by _WHOLE.

    The floors on both sides make CasADi drop the call's derivative, in forward and in reverse mode. Its own
    option for that, is_diff_in, gives wrong forward derivatives in SX graphs (CasADi 3.8).
    """
    import casadi

    options = {"never_inline": True, "lookup_mode": [lookup_mode]}
    rows = np.ascontiguousarray(rows * _WHOLE)
    table = casadi.interpolant("cell", "linear", [grid.tolist()], rows.ravel().tolist(), options)
    _CELL_TABLES[table] = grid, rows
    return lambda x: casadi.vertsplit(casadi.floor(table(casadi.floor(x))))


def cell_table(function: Any) -> tuple[np.ndarray, np.ndarray] | None:
    """The grid and the rows that a call in a graph interpolates, if it is a fetch of ours."""
    return next((table for known, table in _CELL_TABLES.items() if hash(known) == hash(function)), None)


class Position(NamedTuple):
    """A cell of an axis, and the distance from that cell's origin."""

    cell: Any
    offset: Any


class Axis:
    """Rising knots, and any number of curves over them."""

    def __init__(self, knots: np.ndarray, curves: np.ndarray | None = None) -> None:
        """`curves` holds coefficients [cell, power, curve], as `fit` gives them."""
        self.knots = knots
        self._edges = knots[np.r_[True, np.diff(knots) > 0]]
        columns = [np.arange(len(self._edges) + 1), np.r_[self._edges[0], self._edges]]
        if curves is not None:
            columns += list(curves.transpose(2, 1, 0).reshape(-1, len(curves)))
        self._columns = np.array(columns, dtype=float)

    @cached_property
    def _fetch(self) -> Any:
        # Each row is given at both ends of its cell, which makes the interpolant a staircase.
        edges = np.floor(self._edges * _FINE)
        steps = np.column_stack([np.minimum(edges - 1, np.nextafter(edges, -np.inf)), edges]).ravel()
        return _fetcher(np.r_[-_FAR, steps, _FAR], np.repeat(self._columns.T, 2, axis=0), "binary")

    def __call__(self, x: Any) -> tuple[Position, list[Any]]:
        """Where `x` lies, and the value of each curve there."""
        if is_casadi(x):
            row, scale = self._fetch(x * _FINE), 1 / _WHOLE
        else:
            row, scale = self._columns.take(np.searchsorted(self._edges, x, side="right"), axis=1), 1.0
        offset = x - scale * row[1]
        curves = [scale * _cubic(row[k : k + 4], offset) for k in range(2, len(row), 4)]
        return Position(scale * row[0], offset), curves


class Surface:
    """A bicubic spline over two axes."""

    def __init__(self, along_x: np.ndarray, y_knots: np.ndarray, flat_ends: bool = False) -> None:
        """`along_x` is the `fit` of the values [x, y] along x."""
        both = fit(y_knots, along_x.transpose(2, 0, 1), flat_ends)
        self._stride = len(both)
        self._columns = both.transpose(3, 1, 2, 0).reshape(16, -1)

    @cached_property
    def _fetch(self) -> Any:
        return _fetcher(np.arange(self._columns.shape[1], dtype=float), self._columns.T, "exact")

    def __call__(self, x: Position, y: Position) -> Any:
        cell = x.cell * self._stride + y.cell
        if is_casadi(cell):
            c, scale = self._fetch(cell + 0.5), 1 / _WHOLE
        else:
            c, scale = self._columns.take(cell.astype(np.intp), axis=1), 1.0
        return scale * _cubic([_cubic(c[k : k + 4], y.offset) for k in range(0, 16, 4)], x.offset)

"""A mixed-integer linear program whose whole variables each choose one of several options."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from thermoflow.errors import SolveError

Terms = Mapping[int, float]


class OutOfTime(SolveError):
    """A solver reached its limit with no solution, though there may be one."""


@dataclass(frozen=True, eq=False)
class Solution:
    """`gap` bounds how far, relatively, the cost may lie above the optimum."""

    values: np.ndarray
    cost: float
    gap: float
    solver: str
    seconds: float = 0.0
    is_cut_short: bool = False
    note: str = ""
    duals: np.ndarray | None = None  # of the rows, where HiGHS solved a linear program


class Milp:
    """Minimises the sum of the variables' costs. Terms map a variable's number to its factor.

    It is written one variable and row at a time, or by arrays, which broadcast.
    """

    def __init__(
        self,
        costs: Iterable[float] = (),
        bounds: Iterable[tuple[float, float]] = (),
        rows: Iterable[tuple[float, Terms, float]] = (),
        choices: Iterable[list[int]] = (),
    ) -> None:
        self.costs = list(costs)
        self.bounds = list(bounds)
        self.choices = list(choices)
        self.sides: list[tuple[float, float]] = []
        self.hint: list[int] = []
        """An option of each choice. HiGHS then starts there, and searches no more than `most_nodes`."""
        self.most_nodes = 0
        self._entries: tuple[list, list, list] = [], [], []
        for row in rows:
            self.require(*row)

    def relaxed(self) -> Milp:
        """The same program with no whole variables. It shares this one's lists."""
        relaxed = copy.copy(self)
        relaxed.choices = []
        return relaxed

    def variable(self, low: float = 0.0, high: float = math.inf, cost: float = 0.0) -> int:
        self.costs.append(float(cost))
        self.bounds.append((float(low), float(high)))
        return len(self.costs) - 1

    def require(self, low: float, terms: Terms, high: float) -> None:
        for entries, more in zip(
            self._entries, ([len(self.sides)] * len(terms), terms, terms.values()), strict=True
        ):
            entries.extend(more)
        self.sides.append((float(low), float(high)))

    def variables(self, low: ArrayLike, high: ArrayLike, cost: ArrayLike) -> np.ndarray:
        """The numbers of new variables, in the shape of the arguments."""
        low, high, cost = np.broadcast_arrays(low, high, cost)
        self.costs += cost.astype(float).ravel().tolist()
        return _appended(self.bounds, low, high)

    def constraints(self, low: ArrayLike, high: ArrayLike) -> np.ndarray:
        """The numbers of new rows, in the shape of the arguments. `put` gives them their terms."""
        return _appended(self.sides, *np.broadcast_arrays(low, high))

    def put(self, rows: ArrayLike, variables: ArrayLike, factors: ArrayLike) -> None:
        """Adds terms to rows."""
        for entries, more in zip(self._entries, np.broadcast_arrays(rows, variables, factors), strict=True):
            entries.extend(more.ravel().tolist())

    def choose(self, options: list[int], is_whole: bool) -> None:
        """The variables sum to one. If the choice `is_whole`, all but one of them are zero."""
        self.require(1.0, dict.fromkeys(options, 1.0), 1.0)
        if is_whole and len(options) > 1:
            self.choices.append(options)

    def matrix(self) -> scipy.sparse.csr_matrix:
        rows, variables, factors = self._entries
        matrix = scipy.sparse.csr_matrix(
            (factors, (rows, variables)), (len(self.sides), len(self.costs)), float
        )
        matrix.data[np.abs(matrix.data) <= 1e-9] = 0.0
        matrix.eliminate_zeros()
        return matrix

    @property
    def rows(self) -> list[tuple[float, Terms, float]]:
        matrix = self.matrix().tolil()
        return [
            (low, dict(zip(variables, factors, strict=True)), high)
            for (low, high), variables, factors in zip(self.sides, matrix.rows, matrix.data, strict=True)
        ]

    @property
    def is_integer(self) -> list[bool]:
        whole = {option for choice in self.choices for option in choice}
        return [variable in whole for variable in range(len(self.costs))]


def _appended(pairs: list[tuple[float, float]], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    pairs.extend(zip(low.astype(float).ravel().tolist(), high.astype(float).ravel().tolist(), strict=True))
    return np.arange(len(pairs) - low.size, len(pairs)).reshape(low.shape)

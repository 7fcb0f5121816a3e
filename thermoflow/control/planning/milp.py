"""A mixed-integer linear program whose whole variables each choose one of several options."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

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


@dataclass
class Milp:
    """Minimises the sum of the variables' costs. Terms map a variable's number to its factor."""

    costs: list[float] = field(default_factory=list)
    bounds: list[tuple[float, float]] = field(default_factory=list)
    rows: list[tuple[float, Terms, float]] = field(default_factory=list)
    choices: list[list[int]] = field(default_factory=list)

    def variable(self, low: float = 0.0, high: float = math.inf, cost: float = 0.0) -> int:
        self.costs.append(float(cost))
        self.bounds.append((float(low), float(high)))
        return len(self.costs) - 1

    def require(self, low: float, terms: Terms, high: float) -> None:
        self.rows.append((float(low), {k: float(v) for k, v in terms.items() if abs(v) > 1e-9}, float(high)))

    def choose(self, options: list[int], is_whole: bool) -> None:
        """The variables sum to one. If the choice `is_whole`, all but one of them are zero."""
        self.rows.append((1.0, dict.fromkeys(options, 1.0), 1.0))
        if is_whole and len(options) > 1:
            self.choices.append(options)

    @property
    def is_integer(self) -> list[bool]:
        whole = {option for choice in self.choices for option in choice}
        return [variable in whole for variable in range(len(self.costs))]

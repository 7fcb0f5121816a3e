"""Newton steps for IDA by SciPy's sparse LU.

IDA's own sparse solver, SuperLU_MT, leaks its factors at every restart and crashes the interpreter if it is
freed unused. So the factors go in as the preconditioner of GMRES, which then needs one iteration.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse.linalg

from thermoflow.solvers.compiled import Pattern


class SparseSteps:
    """`entries(t, y, cj)` gives the nonzeros of the iteration matrix."""

    def __init__(self, pattern: Pattern, entries: Callable[[float, np.ndarray, float], np.ndarray]) -> None:
        self._entries, self._matrix = entries, pattern.sparse(np.zeros(len(pattern.rows)))
        self._factors: Any = None
        self._cj, self._is_product = 1.0, False

    def options(self) -> dict[str, Any]:
        """The arguments of IDA."""
        from sksundae.ida import IDAJacTimes, IDAPrecond

        return {
            "linsolver": "gmres",
            "precond": IDAPrecond(self._factorise, self._solve),
            "jactimes": IDAJacTimes(None, self._multiply),
        }

    def _factorise(self, t: float, y: np.ndarray, slope: np.ndarray, res: np.ndarray, cj: float) -> None:
        self._matrix.data[:], self._cj, self._is_product = self._entries(t, y, cj), cj, False
        try:
            self._factors = scipy.sparse.linalg.splu(self._matrix, relax=1, panel_size=1)
        except RuntimeError:
            self._factors = None  # singular: the step fails, and IDA tries a shorter one

    def _solve(
        self, t: float, y: Any, slope: Any, res: Any, right: Any, out: np.ndarray, cj: float, delta: float
    ) -> None:
        if self._is_product:
            out[:], self._is_product = right, False
        elif self._factors is None:
            out[:] = np.nan
        else:
            # As in IDA's direct solvers, this corrects for factors that stem from another step size.
            np.multiply(self._factors.solve(right), 2 / (1 + cj / self._cj), out)

    def _multiply(self, t: float, y: Any, slope: Any, res: Any, v: Any, out: np.ndarray, cj: float) -> None:
        """GMRES preconditions each product next, which would undo it: so both are skipped."""
        out[:], self._is_product = v, True

"""Calling CasADi functions through buffers, which costs a hundredth of an ordinary call."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np
import scipy.sparse

from thermoflow.assembly.building import building
from thermoflow.assembly.program import Program
from thermoflow.solvers.native import Native

_WIDE_ROW = 16
# In instructions. A smaller function is all call overhead, and a larger one takes too long to compile.
_COMPILABLE = range(150, 40_000)
# Writing a function's C costs about as much as interpreting it this often.
_BUSY_CALLS = 1000
_BUSY_INSTRUCTIONS = 2_000_000
_CALLS_BEFORE_BINDING = 20  # which costs more than a Bound that is used just once would save


@dataclass
class _Usage:
    calls_left: int
    native: Native | None = None


_USAGE: WeakKeyDictionary[Any, _Usage] = WeakKeyDictionary()


class Bound:
    """A function that reads `arguments` and writes the nonzeros of its results into `outputs`.

    Once the function has been busy, `run` becomes machine code with the same results. So do not keep `run`.
    """

    def __init__(self, function: Any, *arguments: np.ndarray) -> None:
        self._function, self._arguments = function, arguments  # the buffer only borrows them
        self._calls = 0
        self._buffer, self._interpret = function.buffer()
        for number, argument in enumerate(arguments):
            if len(argument):
                self._buffer.set_arg(number, argument.data)
        self.outputs = [np.zeros(function.nnz_out(k)) for k in range(function.n_out())]
        for number, output in enumerate(self.outputs):
            if len(output):
                self._buffer.set_res(number, output.data)
        if function.is_a("SXFunction") and (size := function.n_instructions()) in _COMPILABLE:
            self._usage = _USAGE.setdefault(function, _Usage(max(_BUSY_CALLS, _BUSY_INSTRUCTIONS // size)))
        else:
            vars(self)["run"] = self._interpret

    def run(self) -> None:
        self._interpret()
        usage = self._usage
        usage.calls_left -= 1
        self._calls += 1
        if usage.calls_left <= 0 and self._calls >= _CALLS_BEFORE_BINDING:
            if usage.native is None:
                with building():
                    usage.native = Native(self._function)
            if not usage.native.is_pending:
                vars(self)["run"] = usage.native.bound(self._arguments, self.outputs) or self._interpret


def compiled(
    program: Program, name: str, build: Callable[[], list[Any]], variant: Any = None, merge: bool = False
) -> Any:
    """The function of the program's vector whose outputs `build` gives, built on first use."""
    if (name, variant) not in program.compiled:
        with building():
            program.compiled[name, variant] = program.function(name, build(), merge)
    return program.compiled[name, variant]


def sparse_jacobian(rows: Any, symbols: Any) -> Any:
    """As casadi.jacobian, but the rows that read very many symbols, such as a header's, are done apart.

    Together with a symbol that all rows read, one such row would take a sweep of the whole graph per symbol.
    """
    if min(rows.shape[0], symbols.shape[0]) <= 2 * _WIDE_ROW:
        return ca.jacobian(rows, symbols)
    widths = np.bincount(ca.jacobian_sparsity(rows, symbols).row() or [0], minlength=rows.shape[0])
    is_wide = widths > max(_WIDE_ROW, 3 * np.median(widths))
    if not is_wide.any():
        return ca.jacobian(rows, symbols)
    groups = np.flatnonzero(is_wide), np.flatnonzero(~is_wide)
    stacked = ca.vertcat(*(ca.jacobian(rows[group.tolist()], symbols) for group in groups))
    return stacked[np.argsort(np.concatenate(groups)).tolist(), :]


class Pattern:
    """Turns the nonzeros of a CasADi matrix into a NumPy or SciPy one."""

    def __init__(self, sparsity: Any) -> None:
        self.shape = sparsity.shape
        self.rows = np.array(sparsity.row(), np.int32)
        self.pointers = np.array(sparsity.colind(), np.int32)
        self.columns = np.repeat(np.arange(self.shape[1]), np.diff(self.pointers))

    def dense(self, entries: np.ndarray) -> np.ndarray:
        matrix = np.zeros(self.shape)
        matrix[self.rows, self.columns] = entries
        return matrix

    def sparse(self, entries: np.ndarray) -> scipy.sparse.csc_matrix:
        return scipy.sparse.csc_matrix((entries, self.rows, self.pointers), shape=self.shape, copy=True)


def all_finite(entries: np.ndarray) -> bool:
    # The dot product is the quicker test, but it also overflows on large finite entries.
    return math.isfinite(entries.dot(entries)) or bool(np.isfinite(entries).all())


def finite(entries: np.ndarray) -> np.ndarray:
    """A Jacobian without the undefined slopes of roots at zero. It only steers iterates, never a result."""
    return entries if all_finite(entries) else np.nan_to_num(entries, posinf=0.0, neginf=0.0)

"""C source, piece by piece: constants, lists, and CasADi expressions as functions."""

from __future__ import annotations

import string
from collections.abc import Iterable
from typing import Any

import casadi as ca
import numpy as np

from thermoflow.errors import ModelError
from thermoflow.media.merging import cse
from thermoflow.solvers.native.codegen import c_source, literal

__all__ = ["CText", "quoted"]

_PLAIN = string.ascii_letters + string.digits + " .,:()[]_"
_ESCAPES = [f"\\{byte:o}" for byte in range(256)]


def quoted(text: str) -> str:
    plain = (chr(byte) if chr(byte) in _PLAIN else f"\\{byte:03o}" for byte in text.encode(errors="replace"))
    return f'"{"".join(plain)}"'


class CText:
    """Each method adds definitions, and returns the C expression that refers to them."""

    def __init__(self) -> None:
        self.lines = ["#include <math.h>", '#include "model.h"']
        self.functions: dict[str, str] = {}
        """The name of each distinct function, by its source. Each is compiled on its own."""
        self.largest_result = 1
        self._tables: dict[int, tuple[str, np.ndarray]] = {}

    def define(self, kind: str, value: str, is_array: bool = False) -> str:
        name = f"item{len(self.lines)}"
        self.lines.append(f"static {kind} const {name}{'[]' * is_array} = {value};")
        return name

    def array(self, kind: str, items: Iterable[str]) -> str:
        joined = ",\n".join(items)
        return self.define(kind, f"{{{joined}}}", is_array=True) if joined else "NULL"

    def doubles(self, numbers: Iterable[float]) -> str:
        return self.array("double", (literal(float(number)) for number in numbers))

    def list(self, numbers: Iterable[int]) -> str:
        items = [str(int(number)) for number in numbers]
        return f"{{{len(items)}, {self.array('int', items)}}}"

    def function(self, argument: Any, result: Any) -> str:
        """A `Function` that gives the nonzeros of `result`."""
        source = c_source(ca.Function("f", [argument], cse([result])))
        if source is None:
            raise ModelError(
                "The model calls a function that cannot be written in C, such as a CasADi interpolant or a "
                "callback. Write it as an expression."
            )
        self.largest_result = max(self.largest_result, result.nnz())
        inner = self.functions.setdefault(source.text, f"function{len(self.functions)}")
        addresses = ", ".join(["(double *)in", "out", *map(self._table, source.tables)])
        name = f"call{len(self.lines)}"
        self.lines.append(
            f"void {inner}(double *const *);\nstatic void {name}(const double *in, double *out) "
            f"{{ double *const p[] = {{{addresses}}}; {inner}(p); }}"
        )
        return name

    def jacobian(self, argument: Any, matrix: Any) -> str:
        rows, columns = matrix.sparsity().get_triplet()
        return f"{{{self.function(argument, matrix)}, {self.list(rows)}, {self.list(columns)}}}"

    def _table(self, table: np.ndarray) -> str:
        """As a string of bytes, which compiles a hundred times as fast as a list of numbers."""
        if id(table) not in self._tables:
            data = "".join(map(_ESCAPES.__getitem__, np.ascontiguousarray(table, float).tobytes()))
            kind = f"union {{ char bytes[{table.size * 8 + 1}]; double numbers[{table.size}]; }}"
            self._tables[id(table)] = self.define(kind, f'{{"{data}"}}'), table
        return f"(double *){self._tables[id(table)][0]}.numbers"

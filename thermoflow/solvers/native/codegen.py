"""C source for a CasADi function, with the interpreter's operations in the interpreter's order.

CasADi's own generator prints each property table, which makes tens of megabytes. Here they are arguments.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from thermoflow.media.splines import cell_table

_FROM_LIBM = (
    *("exp", "expm1", "log", "log1p", "floor", "ceil", "erf"),
    *(f"{arc}{name}{h}" for name in ("sin", "cos", "tan") for arc in ("", "a") for h in ("", "h")),
)
_OPERATIONS = {
    **{getattr(ca, f"OP_{name.upper()}"): f"{name}({{0}})" for name in _FROM_LIBM},
    **{
        getattr(ca, f"OP_{name.upper()}"): f"{name}({{0}},{{1}})"
        for name in ("pow", "fmin", "fmax", "fmod", "atan2", "hypot", "copysign")
    },
    ca.OP_CONSTPOW: "pow({0},{1})",
    ca.OP_ADD: "{0}+{1}",
    ca.OP_SUB: "{0}-{1}",
    ca.OP_MUL: "{0}*{1}",
    ca.OP_DIV: "{0}/{1}",
    ca.OP_NEG: "-{0}",
    ca.OP_SQ: "{0}*{0}",
    ca.OP_TWICE: "2*{0}",
    ca.OP_INV: "1/{0}",
    ca.OP_SQRT: "__builtin_sqrt({0})",
    ca.OP_FABS: "__builtin_fabs({0})",
    ca.OP_SIGN: "sign({0})",
    ca.OP_LT: "{0}<{1}",
    ca.OP_LE: "{0}<={1}",
    ca.OP_EQ: "{0}=={1}",
    ca.OP_NE: "{0}!={1}",
    ca.OP_NOT: "!{0}",
    ca.OP_AND: "({0}!=0)&({1}!=0)",
    ca.OP_OR: "({0}!=0)|({1}!=0)",
    ca.OP_IF_ELSE_ZERO: "only_if({0},{1})",
}
# The time to compile a C function grows much faster than its length, and with its branches.
_LINES_PER_PART = 400
_PREAMBLE = """#include <math.h>
#define HELPER static __attribute__((noinline))
HELPER double sign(double x) { return x < 0 ? -1 : x > 0 ? 1 : x; }
HELPER double only_if(double condition, double x) { return condition ? x : 0; }
HELPER void fetch(const double *grid, const double *rows, long count, int width, double x, double *row) {
  long low = 0;
  for (long span = count - 1; span > 1; span -= span / 2) low += x >= grid[low + span / 2] ? span / 2 : 0;
  double share = (x - grid[low]) / (grid[low + 1] - grid[low]);
  rows += low * width;
  for (int k = 0; k < width; k++) row[k] = 0 + (1 - share) * rows[k] + share * rows[width + k];
}
"""


class CSource(NamedTuple):
    """Its `evaluate` takes one list of addresses: the arguments, the results, and then the `tables`."""

    text: str
    tables: list[np.ndarray]


def c_source(function: Any) -> CSource | None:
    """None if the function does something that has no translation."""
    if not function.is_a("SXFunction"):
        return None
    first_result, first_table = function.n_in(), function.n_in() + function.n_out()
    originals, lines, widest = function.instructions_sx(), [], 1
    tables: list[np.ndarray] = []
    addresses: dict[int, int] = {}
    fetched: set[int] = set()  # these are whole numbers, and rounded only to stop derivatives
    for k in range(function.n_instructions()):
        operation, sources = function.instruction_id(k), function.instruction_input(k)
        targets = function.instruction_output(k)
        is_whole = operation == ca.OP_FLOOR and sources[0] in fetched
        fetched.difference_update(() if operation == ca.OP_OUTPUT else targets)
        if is_whole:
            lines.append(f"w[{targets[0]}]=w[{sources[0]}];")
        elif operation in _OPERATIONS:
            lines.append(f"w[{targets[0]}]={_OPERATIONS[operation].format(*(f'w[{s}]' for s in sources))};")
        elif operation == ca.OP_CONST:
            lines.append(f"w[{targets[0]}]={literal(function.instruction_constant(k))};")
        elif operation == ca.OP_INPUT:
            lines.append(f"w[{targets[0]}]=p[{sources[0]}][{sources[1]}];")
        elif operation == ca.OP_OUTPUT:
            lines.append(f"p[{first_result + targets[0]}][{targets[1]}]=w[{sources[0]}];")
        elif operation == ca.OP_CALL and (table := cell_table(originals[k].which_function())):
            if id(table) not in addresses:
                addresses[id(table)] = first_table + len(tables)
                tables += table
            address, (count, width) = addresses[id(table)], table[1].shape
            lines.append(f"fetch(p[{address}],p[{address + 1}],{count},{width},w[{sources[0]}],row);")
            lines += [f"w[{target}]=row[{column}];" for column, target in enumerate(targets) if target >= 0]
            fetched.update(targets)
            widest = max(widest, width)
        else:
            return None
    parts = [lines[start : start + _LINES_PER_PART] for start in range(0, len(lines), _LINES_PER_PART)]
    text = [_PREAMBLE]
    for k, part in enumerate(parts):
        text += [f"HELPER void part{k}(double *const *p, double *restrict w, double *row) {{", *part, "}"]
    text.append(f"void evaluate(double *const *p) {{ double w[{function.sz_w() + 1}], row[{widest}];")
    text += [*(f"part{k}(p, w, row);" for k in range(len(parts))), "}\n"]
    return CSource("\n".join(text), tables)


def literal(number: float) -> str:
    if math.isfinite(number):
        return number.hex()
    return "NAN" if math.isnan(number) else "INFINITY" if number > 0 else "-INFINITY"

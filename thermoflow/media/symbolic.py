"""SymPy nodes for functions that SymPy cannot express, such as table lookups."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import sympy

__all__ = ["Lookup", "lookup_function"]


class Lookup(sympy.Function):
    """A real-valued call that SymPy never evaluates. The assembler replaces it by `lower(*arguments)`."""

    is_real = True
    lower: Callable[..., Any]
    unit: str
    argument_units: tuple[str, ...]
    margin: Callable[..., Any] | None
    explain: Callable[..., str]
    rebuild: Callable[..., Any] | None
    doubt: Callable[..., tuple[Any, str]] | None

    @classmethod
    def _should_evalf(cls, arg: Any) -> int:
        return -1

    def _eval_evalf(self, prec: int) -> None:
        return None

    def __reduce_ex__(self, protocol: Any) -> Any:
        return self.rebuild or type(self), self.args


def lookup_function(
    name: str,
    lower: Callable[..., Any],
    unit: str,
    argument_units: Sequence[str],
    *,
    margin: Callable[..., Any] | None = None,
    explain: Callable[..., str] | None = None,
    rebuild: Callable[..., Any] | None = None,
    doubt: Callable[..., tuple[Any, str]] | None = None,
) -> type[Lookup]:
    """A new SymPy function. Make it once and keep it: nodes of two such functions are never equal.

    `lower` maps CasADi scalars to the result. `margin` maps them to a number that is >= 0 exactly where the
    lookup is valid, and `explain` maps floats to a sentence on the limit that was left. Nodes can be pickled
    if `rebuild`, a picklable callable that makes a node from its arguments, is given. `doubt` maps a
    node's arguments to a condition under which they fix its value, and a note for where they do not.
    """

    def outside(*values: float) -> str:
        return f"{name}({', '.join(f'{value:.6g}' for value in values)}) is outside its valid range."

    members = {
        "nargs": len(argument_units),
        "lower": staticmethod(lower),
        "unit": unit,
        "argument_units": tuple(argument_units),
        "margin": staticmethod(margin) if margin else None,
        "explain": staticmethod(explain or outside),
        "rebuild": staticmethod(rebuild) if rebuild else None,
        "doubt": staticmethod(doubt) if doubt else None,
    }
    return type(name, (Lookup,), members)

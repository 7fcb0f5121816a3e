"""The statements that `Component.equations` yields."""

from __future__ import annotations

import linecache
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import sympy
from sympy.logic.boolalg import Boolean

from thermoflow.errors import ModelError
from thermoflow.units import to_si

time = sympy.Symbol("time", real=True)
"""Seconds since the start of the run."""


@dataclass(frozen=True)
class SourceLine:
    """Where a statement was written."""

    file: str
    line: int

    @classmethod
    def of_caller(cls) -> SourceLine:
        frame = sys._getframe(2)
        return cls(frame.f_code.co_filename, frame.f_lineno)

    def __str__(self) -> str:
        text = linecache.getline(self.file, self.line).strip().removeprefix("yield ")
        return f"{os.path.basename(self.file)}:{self.line}" + (f": {text[:90]}" if text else "")


def _expression(value: Any, source: SourceLine) -> Any:
    try:
        return sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        raise ModelError(f"{value!r} is not a number or an expression ({source}).") from None


def _condition(value: Any, source: SourceLine) -> Any:
    if isinstance(value, Eq):
        return sympy.Eq(value.left, value.right)
    if not isinstance(value, Boolean):
        raise ModelError(
            f"{value!r} is not a condition ({source}). Compare with < or >, combine with & and |, "
            "and write equality as tf.Eq(a, b)."
        )
    return value


class der(sympy.Function):
    """The time derivative of a variable or of any expression."""

    nargs = 1
    is_real = True

    @classmethod
    def eval(cls, argument: Any) -> Any:
        return sympy.S.Zero if argument.is_number else None


class Eq:
    """An equation. Neither side is special: the assembler decides what it is solved for."""

    def __init__(self, left: Any, right: Any = 0, *, source: SourceLine | None = None) -> None:
        self.source = source or SourceLine.of_caller()
        self.left, self.right = _expression(left, self.source), _expression(right, self.source)

    def __repr__(self) -> str:
        return f"Eq({self.left}, {self.right})"


class When:
    """Sets discrete variables or resets states as `condition` becomes true, and at the start if it is.

    The right sides see the values from just before.
    """

    def __init__(self, condition: Any, updates: Mapping[Any, Any]) -> None:
        self.source = SourceLine.of_caller()
        self.condition = _condition(condition, self.source)
        self.updates = {target: _expression(value, self.source) for target, value in updates.items()}


class Require:
    """An inequality that every accepted solution must meet; otherwise the solve fails with `message`."""

    def __init__(self, condition: Any, message: str) -> None:
        self.source = SourceLine.of_caller()
        self.condition, self.message = _condition(condition, self.source), message


class Expect(Require):
    """A condition under which the equations are trusted. Where it fails, `message` is a result's note.

    A run may fail it for `grace` seconds on end, and for longer while the gap in a comparison is closing.
    """

    def __init__(self, condition: Any, message: str, grace: Any = 0) -> None:
        self.source = SourceLine.of_caller()
        self.condition, self.message = _condition(condition, self.source), message
        self.grace = _expression(to_si(grace, "s", "grace") if isinstance(grace, str) else grace, self.source)


class Sample(Boolean):
    """A condition that is true at `offset`, `offset + period`, ... Both may be parameters."""

    def __new__(cls, period: Any, offset: Any = 0) -> Any:
        values = [to_si(v, "s", "Sample") if isinstance(v, str) else v for v in (period, offset)]
        return Boolean.__new__(cls, *map(sympy.sympify, values))


def quantity(value: float, unit: str | None) -> Any:
    """A constant in SI whose unit the unit check knows, such as quantity(9.81, "m/s2")."""
    return _constant_in(unit)(value)


@cache
def _constant_in(unit: str | None) -> Any:
    members = {"lower": staticmethod(lambda value: value), "unit": unit, "argument_units": (None,)}
    return type(f"[{unit}]", (sympy.Function,), {**members, "is_real": True, "is_number": False})

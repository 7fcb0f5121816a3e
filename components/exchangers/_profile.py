"""A temperature difference along an exchanger, as parabolas through each piece's start, middle and end."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy

import thermoflow as tf

_FLAT = tf.quantity(1e-12, "delta_K")


def least(*values: Any) -> Any:
    return sympy.Min(*values, evaluate=False)


def most(*values: Any) -> Any:
    return sympy.Max(*values, evaluate=False)


def merged(one: Sequence[Any], other: Sequence[Any]) -> list[Any]:
    """Two rising rows as one. Its n-th entry ends the best choice of n entries from the fronts of both."""
    return [
        least(
            *(
                most(*one[:taken][-1:], *other[: count - taken][-1:])
                for taken in range(max(count - len(other), 0), min(count, len(one)) + 1)
            )
        )
        for count in range(1, len(one) + len(other) + 1)
    ]


def _control_point(start: Any, middle: Any, end: Any) -> Any:
    """Where the parabola's tangents at its two ends meet."""
    return 2 * middle - (start + end) / 2


def lowest_inside(start: Any, middle: Any, end: Any) -> Any:
    """The parabola's minimum if that lies between its ends, and otherwise no less than the lower end."""
    control = _control_point(start, middle, end)
    fall, rise = most(start - control, 0), most(end - control, 0)
    return control + fall * rise / (fall + rise + _FLAT)


def mean_inverse(start: Any, middle: Any, end: Any) -> Any:
    """The exact mean of 1 / a positive parabola. For a straight line it is 1 / the logarithmic mean."""
    control, geometric = _control_point(start, middle, end), sympy.sqrt(start * end, evaluate=False)
    shape = (control - geometric) / (control + geometric)
    root = sympy.sqrt(sympy.Abs(shape, evaluate=False) + 1e-12, evaluate=False)
    angle = tf.select(
        control > geometric, sympy.atanh(root, evaluate=False), sympy.atan(root, evaluate=False)
    )
    return 2 * angle / (root * (control + geometric))

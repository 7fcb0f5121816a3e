"""Bare numbers that were most likely meant in another unit: 20 for 20 degC, or 1450 for 1450 rpm."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from thermoflow.errors import InputError, warn
from thermoflow.units import names_a_difference


class Stated(float):
    """An unlikely number that came with its unit, so that a second check believes it too."""


class Likely(NamedTuple):
    """A bare number outside `low` to `high` draws a warning, and one below `refused_below` an error."""

    low: float = -math.inf
    high: float = math.inf
    refused_below: float = -math.inf
    unit: str = ""
    meant: str = ""

    def check(self, number: float, what: str) -> None:
        if number == 0 or self.low <= number <= self.high:
            return
        remedy = f"For a Series, set .attrs['unit'] to '{self.meant}' or '{self.unit}'."
        if number < self.refused_below:
            raise InputError(
                f"{what} is {number:g} {self.unit}, as a bare number is in SI. "
                f"So write '{number:g} {self.meant}', or '{number:g} {self.unit}' if that is meant. {remedy}"
            )
        side = f"below {self.low:g}" if number < self.low else f"above {self.high:g}"
        warn(f"{what} is {side} {self.unit}, as a bare number is in SI. Write it with its unit. {remedy}")


# Nitrogen freezes at 63 K, and water's vapour pressure falls to 200 Pa at -13 degC.
_KINDS = {
    "K": (Likely(150, math.inf, 60, "K", "degC"), re.compile(r"T($|_|\d)|.*(temp|setpoint)", re.IGNORECASE)),
    "Pa": (Likely(200, math.inf, -math.inf, "Pa", "bar"), re.compile(r"p($|_|\d)|.*(pressure|setpoint)")),
    "Hz": (Likely(-math.inf, 500, -math.inf, "Hz", "rpm"), re.compile(r".*speed")),
}


def likely(name: str, unit: str | None, usual: float | None, is_positive: bool) -> Likely:
    """What to expect of a quantity. Its `usual` value, or else its name, tells a level from a difference."""
    if unit not in _KINDS or names_a_difference(name):
        return Likely()
    expected, names = _KINDS[unit]
    if usual:
        is_level = usual >= 1e4 if unit == "Pa" else expected.low <= usual <= expected.high
        return expected if is_level and (unit == "K" or names.match(name)) else Likely()
    if usual is None and names.match(name):
        return expected if is_positive else expected._replace(refused_below=-math.inf)
    return Likely()

"""A stream that nears one temperature along a tube, through whatever phases it passes."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components._boiling import TRICKLE
from thermoflow.components.exchangers._profile import least, most

_NO_CHANGE, _NO_HEAT = tf.quantity(1e-6, "delta_K"), tf.quantity(1e-3, "J/kg")


def cooled_states(inlet: Any, T_cold: Any, pieces: tuple[int, int, int]) -> list[Any]:
    """Enthalpies from the inlet's down to that at `T_cold`, with vapour, dome and liquid cut up."""
    fluid, p, h_in = inlet.fluid.unchecked, inlet.p, inlet.h_in
    # Liquid cannot be warmer than its bubble point, and so this does not jump as the air passes it.
    end = least(fluid.h_liquid(p, T_cold), h_in)
    dew, bubble = (tf.clamp(h, end, h_in) for h in (fluid.h_dew(p), fluid.h_bubble(p)))
    return _cut((h_in, dew, bubble, end), pieces)


def warmed_states(inlet: Any, T_warm: Any, pieces: tuple[int, int, int]) -> list[Any]:
    """Enthalpies from the inlet's up to that at `T_warm`, with liquid, dome and vapour cut up."""
    fluid, p, h_in = inlet.fluid.unchecked, inlet.p, inlet.h_in
    end = most(fluid.h_vapour(p, T_warm), h_in)
    bubble, dew = (tf.clamp(h, h_in, end) for h in (fluid.h_bubble(p), fluid.h_dew(p)))
    return _cut((h_in, bubble, dew, end), pieces)


def _cut(ends: tuple[Any, ...], pieces: tuple[int, ...]) -> list[Any]:
    spans = zip(pairwise(ends), pieces, strict=True)
    return [ends[0], *(a + (b - a) * sympy.Rational(k, n) for (a, b), n in spans for k in range(1, n + 1))]


def outlet_enthalpy(
    inlet: Any, h: list[Any], T: list[Any], T_other: Any, conductance: Callable[[int], Any], sign: int
) -> Any:
    """Follows the states `h` and `T`, between which T is linear in h, until the tube is used up.

    `conductance(k)` is that of the whole tube if it were all like piece k. `sign` is 1 if the stream warms.
    """
    flow, h_out, used = sympy.Max(inlet.m_flow, 0) + TRICKLE, h[0], 0
    for k in range(len(h) - 1):
        drive = most(sign * (T_other - T[k]), 0) + _NO_CHANGE / 100
        change = most(sign * (T[k + 1] - T[k]), 0) + _NO_CHANGE
        units = conductance(k) / flow * change / (sign * (h[k + 1] - h[k]) + _NO_HEAT)
        reached = drive / change * (1 - sympy.exp(-units * most(1 - used, 0), evaluate=False))
        h_out += (h[k + 1] - h[k]) * least(reached, 1)
        used -= sympy.log(most(1 - change / drive, 1e-30), evaluate=False) / units
    return h_out

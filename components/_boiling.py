"""The zones of a tube in which refrigerant boils and then superheats."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import sympy

import thermoflow as tf

TRICKLE = tf.quantity(1e-8, "kg/s")
"""Added to a flow that divides, so that a shut line has a defined outlet state."""
_NO_DIFFERENCE, _NO_RISE = tf.quantity(1e-9, "K"), tf.quantity(1e-3, "J/kg")
_NO_WARMING = tf.quantity(1e-4, "K")
_WIDE_GLIDE, _LOW_CRITICAL = 1.0, 340.0  # K


def boiling_tube(inlet: Any, T_warm: Any, UA_boiling: Any, UA_vapour: Any) -> tuple[Any, Any]:
    """The outlet enthalpy, and the share of the length that boiling needs: above 1, the outlet is wet.

    Each conductance is that of the whole length, from the refrigerant to `T_warm`; liquid takes that of
    boiling. The way to `T_warm` is cut into pieces, within which the temperature is linear in the enthalpy.
    A tube that is colder than the refrigerant does nothing.
    """
    fluid, p, h_in = inlet.fluid, inlet.p, inlet.h_in
    flow = sympy.Max(inlet.m_flow, 0) + TRICKLE
    T_in = fluid.T(p, h_in)
    bubble, dew = (
        (_most(h, h_in), _most(T, T_in))
        for h, T in ((fluid.h_bubble(p), fluid.T_bubble(p)), (fluid.h_dew(p), fluid.T_dew(p)))
    )
    between = [bubble[0] + (dew[0] - bubble[0]) * k / 3 for k in (1, 2)] if has_wide_glide(fluid) else []
    boiling = [(h_in, T_in), bubble, *((h, fluid.unchecked.T(p, h)) for h in between), dew]
    superheat = _most(T_warm - dew[1], 0)
    warmer = [dew[1] + superheat * share for share in ((0.4, 1) if works_near_critical(fluid) else (1,))]
    vapour = [dew, *((_most(fluid.unchecked.h_vapour(p, T), dew[0]), T) for T in warmer)]

    h_out, used, shares = h_in, 0, []
    for states, UA in ((boiling, UA_boiling), (vapour, UA_vapour)):
        for (h_start, T_start), (h_end, T_end) in pairwise(states):
            drive = tf.smooth_max(T_warm - T_start, 0, 0.1) + _NO_DIFFERENCE
            rise, warming = h_end - h_start + _NO_RISE, _most(T_end - T_start, 0) + _NO_WARMING
            units = UA / flow * warming / rise  # of transfer, over the whole length
            # The difference to T_warm falls exponentially, until the piece or the tube ends.
            reached = drive / warming * (1 - sympy.exp(-units * _most(1 - used, 0), evaluate=False))
            h_out += (h_end - h_start) * sympy.Min(reached, 1, evaluate=False)
            used -= sympy.log(_most(1 - warming / drive, 1e-30), evaluate=False) / units
        shares.append(used)
    return h_out, shares[0]


def superheat_at(outlet: Any) -> Any:
    """Above the dew point. It is negative where the stream is wet, by the missing enthalpy over cp."""
    fluid, p, h = outlet.fluid, outlet.p, outlet.h_out
    excess = h - fluid.h_dew(p)
    return tf.select(excess > 0, fluid.T(p, h) - fluid.T_dew(p), excess / fluid.cp_dew(p))


def _most(*values: Any) -> Any:
    return sympy.Max(*values, evaluate=False)


def works_near_critical(fluid: Any) -> bool:
    """As CO2 does. Its cp then varies so much within a zone that further lookups are worth their time."""
    return fluid.T_critical < _LOW_CRITICAL


def has_wide_glide(fluid: Any) -> bool:
    return fluid.T_dew(fluid.p_nominal) - fluid.T_bubble(fluid.p_nominal) > _WIDE_GLIDE

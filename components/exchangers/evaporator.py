"""A dry-expansion evaporator that cools a brine or air."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components._boiling import TRICKLE, boiling_tube
from thermoflow.components.exchangers.evaporator_base import EvaporatorBase


class Evaporator(EvaporatorBase):
    """A boiling and a superheating zone by effectiveness-NTU, with no mass stored and no pressure drop.

    The brine crosses the tube, so each zone meets it at its inlet temperature. Either flow may be zero.
    The zones follow a glide, and the change of cp with superheat.

    >>> Evaporator(UA_boiling="500 W/K", UA_vapour="50 W/K")
    Evaporator(UA_boiling=500.0, UA_vapour=50.0)
    """

    UA_boiling = tf.Parameter(
        None, "W/K", positive=True, doc="if the whole tube were two-phase; about 200 W/K for each kW"
    )
    UA_vapour = tf.Parameter(
        None, "W/K", positive=True, doc="if the whole tube held vapour; about a tenth of `UA_boiling`"
    )
    brine_in = tf.FluidPort("in", circuit="brine", required=True)
    brine_out = tf.FluidPort("out", circuit="brine", required=True)
    boiling_share = tf.Output("1", doc="of the length; 1 if liquid is left at the outlet")
    pinch = tf.Output("delta_K", doc="the least of brine less refrigerant, where the brine leaves the tube")

    def equations(self) -> Iterator[Any]:
        brine, p, h = self.brine_in.fluid, self.brine_in.p, self.brine_in.h_in
        brine_flow = sympy.Max(self.brine_in.m_flow, 0) + TRICKLE
        capacity = brine_flow * brine.cp(p, h)
        T_brine, left = brine.T(p, h), [sympy.exp(-UA / capacity) for UA in (self.UA_boiling, self.UA_vapour)]
        h_out, share = boiling_tube(self.inlet, T_brine, *(capacity * (1 - each) for each in left))
        yield from super().equations()
        yield tf.Eq(self.outlet.p, self.inlet.p)
        yield tf.Eq(self.outlet.h_out, h_out)
        yield tf.Eq(self.boiling_share, sympy.Min(share, 1))
        yield tf.Eq(self.Q, self.m_flow * (self.outlet.h_out - self.inlet.h_in))
        yield tf.Eq(self.brine_in.m_flow + self.brine_out.m_flow, 0)
        yield tf.Eq(self.brine_out.p, p)
        yield tf.Eq(self.brine_out.h_out, h - self.Q / brine_flow)
        fluid, p_in, h_end = self.inlet.fluid.unchecked, self.inlet.p, self.outlet.h_out
        T_end, T_dew = fluid.T(p_in, h_end), fluid.T_dew(p_in)
        boiling = (T_brine - sympy.Min(T_end, T_dew, evaluate=False)) * left[0]
        vapour = tf.select(self.boiling_share < 1, (T_brine - T_end) * left[1], boiling)
        yield tf.Eq(self.pinch, sympy.Min(boiling, vapour, evaluate=False))
        yield tf.Expect(
            (p_in < fluid.p_critical) | (self.m_flow <= 0),
            "nothing boils above the critical pressure, so its zones are rough. Use a CounterflowExchanger",
        )

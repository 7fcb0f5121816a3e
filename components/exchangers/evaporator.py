"""A dry-expansion evaporator that cools a brine or air."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import sympy

import thermoflow as tf
from thermoflow.components._boiling import TRICKLE, boiling_tube, superheat_at
from thermoflow.components._friction import Friction
from thermoflow.components._rating import Sheet
from thermoflow.components.exchangers.evaporator_base import EvaporatorBase


class Evaporator(Friction, EvaporatorBase):
    """A boiling and a superheating zone by effectiveness-NTU, with no mass stored.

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
    dp_brine_nominal = tf.Parameter(0.0, "Pa", min=0, doc="the brine's pressure loss")
    m_flow_brine_nominal = tf.Parameter(0.0, "kg/s", min=0, doc="the flow that loses dp_brine_nominal")
    brine_in = tf.FluidPort("in", circuit="brine", required=True)
    brine_out = tf.FluidPort("out", circuit="brine", required=True)
    boiling_share = tf.Output("1", doc="of the length; 1 if liquid is left at the outlet")
    superheat = tf.Output("delta_K", doc="at the outlet; negative if wet, by the missing enthalpy over cp")
    pinch = tf.Output("delta_K", doc="the least of brine less refrigerant, where the brine leaves the tube")

    @classmethod
    def rated(
        cls,
        capacity: Any,
        T_in: Any,
        T_out: Any,
        T_evap: Any,
        *,
        superheat: Any = None,
        fluid: Any = None,
        T_liquid: Any = 293.15,
        **values: Any,
    ) -> Self:
        """From the duty as the brine cools from `T_in` to `T_out`, at the dew point `T_evap`."""
        sheet = Sheet(cls)
        Q = sheet.number("capacity", capacity, "W")
        T_evap, T_out, T_in = sheet.rising(T_evap=T_evap, T_out=T_out, T_in=T_in)
        needed = sheet.boiling_conductance(Q, T_in, T_evap, superheat, T_liquid, fluid)
        UA = [
            sheet.transfer(share * needed, Q / (T_in - T_out), "the flow")
            for share in (1, sheet.vapour_ratio)
        ]
        return cls(**{"UA_boiling": UA[0], "UA_vapour": UA[1], "fluid": fluid, **values})

    def equations(self) -> Iterator[Any]:
        brine, p, h = self.brine_in.fluid, self.brine_in.p, self.brine_in.h_in
        brine_flow = sympy.Max(self.brine_in.m_flow, 0) + TRICKLE
        capacity = brine_flow * brine.cp(p, h)
        T_brine, left = brine.T(p, h), [sympy.exp(-UA / capacity) for UA in (self.UA_boiling, self.UA_vapour)]
        h_out, share = boiling_tube(self.inlet, T_brine, *(capacity * (1 - each) for each in left))
        yield from super().equations()
        yield from self._pressure_loss(self.inlet, self.outlet)
        yield tf.Eq(self.superheat, superheat_at(self.outlet))
        yield tf.Eq(self.outlet.h_out, h_out)
        yield tf.Eq(self.boiling_share, sympy.Min(share, 1))
        yield tf.Eq(self.Q, self.m_flow * (self.outlet.h_out - self.inlet.h_in))
        yield tf.Eq(self.brine_in.m_flow + self.brine_out.m_flow, 0)
        yield from self._pressure_loss(self.brine_in, self.brine_out, "brine")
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

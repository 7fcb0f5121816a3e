"""A compressor rack with a continuous capacity."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.compressors._compression import gas_expected, isentropic_lift
from thermoflow.components.compressors.compressor_base import CompressorBase


class VariableSpeedRack(CompressorBase):
    """Several compressors as one, which draws the share `capacity` of `V_flow` from its suction line.

    The isentropic efficiency is c0 + c1 capacity + c2 pressure ratio. Motor and friction losses go to the
    room. Source: Shafiei, Stoustrup and Rasmussen, "A supervisory control approach in economic MPC design for
    refrigeration systems", equations 7 to 9.

    >>> from thermoflow.components import Sink
    >>> plant = tf.System()
    >>> rack = plant.add("rack", VariableSpeedRack(V_flow="12 m3/h", capacity=0.5))
    >>> plant.connect(plant.add("low", Sink(p="26 bar", T="0 degC")).inlet, rack.inlet, fluid="CO2")
    >>> plant.connect(rack.outlet, plant.add("high", Sink(p="60 bar")).inlet)
    >>> round(tf.steady(plant)["rack.power"] / 1e3)
    6
    """

    without = (CompressorBase.speed,)

    command = tf.Setting("capacity", choices=("speed", "capacity"), doc="the input that drives it")
    V_flow = tf.Parameter(None, "m3/s", positive=True, nominal=1e-3, doc="suction volume at full capacity")
    c0 = tf.Parameter(0.7, "1", positive=True, doc="isentropic efficiency, before the two corrections")
    c1 = tf.Parameter(0.0, "1", doc="change of efficiency from no capacity to full")
    c2 = tf.Parameter(0.0, "1", doc="change of efficiency per unit of pressure ratio")
    eta_me = tf.Parameter(0.9, "1", positive=True, max=1, doc="mechanical and electrical efficiency")
    capacity = tf.Input("1", min=0, max=1, doc="the share of `V_flow` that it draws")
    eta_is = tf.Variable("1")

    def equations(self) -> Iterator[Any]:
        fluid, p_in, h_in = self.inlet.fluid, self.inlet.p, self.inlet.h_in
        lift = isentropic_lift(fluid, p_in, h_in, self.outlet.p)
        yield from super().equations()
        yield from gas_expected(self.inlet)
        yield tf.Eq(self.m_flow, self.capacity * self.V_flow * fluid.rho(p_in, h_in))
        yield tf.Eq(self.eta_is, self.c0 + self.c1 * self.capacity + self.c2 * self.outlet.p / p_in)
        yield tf.Eq(self.outlet.h_out, h_in + lift / self.eta_is)
        yield tf.Eq(self.power, self.m_flow * (self.outlet.h_out - h_in) / self.eta_me)
        yield tf.Eq(self.heat_loss, (1 - self.eta_me) * self.power)
        yield tf.Require(self.outlet.p >= p_in, "the discharge pressure is below the suction pressure")
        yield tf.Require(self.eta_is > 0, "c0, c1 and c2 give no positive isentropic efficiency here")
        yield tf.Require(self.eta_is <= 1, "c0, c1 and c2 give an isentropic efficiency above 1 here")

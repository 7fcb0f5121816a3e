"""A pump under flow control."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components.two_port import TwoPort


class Pump(TwoPort):
    """Delivers the flow `setpoint` against any head. All its power ends in the liquid.

    If the pressure falls across it, it throttles the flow and takes no power, and the result gets a note.

    >>> from thermoflow.components import Sink
    >>> plant = tf.System()
    >>> pump = plant.add("pump", Pump(setpoint=1, efficiency=0.5))
    >>> plant.connect(plant.add("well", Sink(p="1 bar")).inlet, pump.inlet, fluid="Water")
    >>> plant.connect(pump.outlet, plant.add("main", Sink(p="3 bar")).inlet)
    >>> round(tf.steady(plant)["pump.power"])
    401
    """

    efficiency = tf.Parameter(
        0.6, "1", positive=True, max=1, doc="hydraulic over electric power; 0.3 if small, 0.75 if large"
    )
    setpoint = tf.Input("kg/s", min=0, doc="the flow; 0.05 kg/s of water carry 1 kW over 5 K")
    power = tf.Output("W", doc="electric")

    def equations(self) -> Iterator[Any]:
        head = self.outlet.p - self.inlet.p
        rho = self.inlet.fluid.rho(self.inlet.p, self.inlet.h_in)
        work = sympy.Max(head, 0) / (rho * self.efficiency)
        yield from super().equations()
        yield tf.Eq(self.m_flow, self.setpoint)
        yield tf.Eq(self.outlet.h_out, self.inlet.h_in + work)
        yield tf.Eq(self.power, self.m_flow * work)
        yield tf.Expect(
            (head >= -1e-3 * self.inlet.p) | (self.setpoint <= 0),
            "the pressure falls across this pump, so it only throttles the flow. Check its direction",
        )

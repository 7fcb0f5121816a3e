"""A pump that gives a pressure rise."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf


class HeadPump(tf.Component):
    """Raises the pressure by `head`, less `droop` times the square of the flow. The circuit sets the flow.

    A centrifugal pump's `head` goes with the square of its speed. All its power ends in the liquid, and the
    liquid may flow back through it.

    >>> from thermoflow.components import Resistance, Sink
    >>> plant = tf.System()
    >>> pump = plant.add("pump", HeadPump(head="1 bar"))
    >>> line = plant.add("line", Resistance(m_flow_nominal=1, dp_nominal="0.25 bar"))
    >>> plant.connect(plant.add("well", Sink()).inlet, pump.inlet, fluid="Water")
    >>> plant.connect(pump.outlet, line.inlet)
    >>> plant.connect(line.outlet, plant.add("drain", Sink()).inlet)
    >>> round(tf.steady(plant)["pump.m_flow"], 3)
    2.0
    """

    droop = tf.Parameter(0.0, "Pa*s2/kg2", min=0, doc="pressure rise lost per square of the flow")
    efficiency = tf.Parameter(
        0.6, "1", positive=True, max=1, doc="hydraulic over electric power; 0.3 if small, 0.75 if large"
    )
    head = tf.Input("Pa", min=0, doc="the pressure rise at zero flow")
    m_flow = tf.Output("kg/s", doc="from inlet to outlet")
    power = tf.Output("W", doc="electric")
    inlet = tf.FluidPort(required=True)
    outlet = tf.FluidPort(required=True)

    def equations(self) -> Iterator[Any]:
        rise = self.outlet.p - self.inlet.p
        work = sympy.Max(rise, 0) / (self.inlet.fluid.rho(self.inlet.p, self.inlet.h_in) * self.efficiency)
        yield tf.Eq(rise, self.head - self.droop * self.m_flow * sympy.Abs(self.m_flow))
        yield tf.Eq(self.inlet.m_flow, self.m_flow)
        yield tf.Eq(self.outlet.m_flow, -self.m_flow)
        yield tf.Eq(self.outlet.h_out, self.inlet.h_in + work)
        yield tf.Eq(self.inlet.h_out, self.outlet.h_in)
        yield tf.Eq(self.power, sympy.Max(self.m_flow, 0) * work)

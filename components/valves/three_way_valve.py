"""A mixing or diverting valve."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components._mixing import mixed_enthalpy
from thermoflow.components.piping.resistance import flow_share


class ThreeWayValve(tf.Component):
    """Joins `common` to `a` at `position` 1 and to `b` at 0, with a linear characteristic between.

    Each open way loses `dp_nominal` at `m_flow_nominal`, and a shut one keeps the share `leakage` of its
    area. The pressures decide whether it mixes or diverts.

    >>> from thermoflow.components import Sink, Source
    >>> plant = tf.System()
    >>> valve = plant.add("valve", ThreeWayValve(m_flow_nominal=1, dp_nominal=1e4, position=0.25))
    >>> plant.connect(plant.add("supply", Source(m_flow=2)).outlet, valve.common, fluid="Water")
    >>> plant.connect(valve.a, plant.add("coil", Sink()).inlet)
    >>> plant.connect(valve.b, plant.add("bypass", Sink()).inlet)
    >>> round(tf.steady(plant)["coil.inlet.m_flow"], 3)
    0.5
    """

    m_flow_nominal = tf.Parameter(
        None, "kg/s", positive=True, doc="the flow at which an open way loses `dp_nominal`"
    )
    dp_nominal = tf.Parameter(None, "Pa", positive=True, doc="the loss of an open way; 0.1 to 0.5 bar")
    leakage = tf.Parameter(1e-8, "1", min=0, max=1, doc="the share of its area that a shut way keeps")
    position = tf.Input("1", min=0, max=1, doc="1 opens `a`, and 0 opens `b`")
    common = tf.FluidPort(required=True)
    a = tf.FluidPort(required=True)
    b = tf.FluidPort(required=True)

    def equations(self) -> Iterator[Any]:
        position = tf.clamp(self.position, 0, 1)
        for port, opening in ((self.a, position), (self.b, 1 - position)):
            capacity = self.m_flow_nominal * (self.leakage + (1 - self.leakage) * opening)
            yield tf.Eq(port.m_flow, capacity * flow_share((port.p - self.common.p) / self.dp_nominal))
        yield tf.Eq(self.common.m_flow + self.a.m_flow + self.b.m_flow, 0)
        yield tf.Eq(self.common.h_out, mixed_enthalpy([self.a, self.b]))
        yield tf.Eq(self.a.h_out, mixed_enthalpy([self.common, self.b]))
        yield tf.Eq(self.b.h_out, mixed_enthalpy([self.common, self.a]))

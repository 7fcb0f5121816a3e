"""A flash tank that stores nothing."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf


class Separator(tf.Component):
    """Sends the vapour of its inflow to `vapour`, and the liquid to `outlet`.

    It is a Receiver whose level is steady, so the loop needs no charge. Another part sets its pressure.

    >>> from thermoflow.components import Sink, Source, Throttle
    >>> rig = tf.System()
    >>> tank = rig.add("tank", Separator())
    >>> rig.connect(rig.add("feed", Source(m_flow=1, h=300e3)).outlet, tank.inlet, fluid="CO2")
    >>> rig.connect(tank.vapour, rig.add("gas", Sink(p="38 bar")).inlet)
    >>> rig.connect(tank.outlet, rig.add("valve", Throttle()).inlet)
    >>> rig.connect("valve.outlet", rig.add("liquid", Sink(p="26 bar")).inlet)
    >>> round(tf.steady(rig)["tank.quality"], 2)
    0.42
    """

    inlet = tf.FluidPort("in", required=True)
    outlet = tf.FluidPort("out", required=True, doc="liquid")
    vapour = tf.FluidPort("out", required=True)
    p = tf.Output("Pa")
    quality = tf.Output("1", min=0, max=1, guess=0.3, doc="the share of the flow that leaves as vapour")

    def equations(self) -> Iterator[Any]:
        fluid, p, h = self.inlet.fluid, self.p, self.inlet.h_in
        for port in (self.inlet, self.outlet, self.vapour):
            yield tf.Eq(port.p, p)
        yield tf.Eq(self.quality, tf.clamp(fluid.quality(p, h), 0, 1))
        yield tf.Eq(self.inlet.m_flow + self.outlet.m_flow + self.vapour.m_flow, 0)
        yield tf.Eq(self.vapour.m_flow, -self.quality * self.inlet.m_flow)
        yield tf.Eq(self.outlet.h_out, sympy.Min(fluid.h_bubble(p), h, evaluate=False))
        yield tf.Eq(self.vapour.h_out, sympy.Max(fluid.h_dew(p), h, evaluate=False))
        yield tf.Require(p < fluid.p_critical, "nothing separates above the critical pressure")

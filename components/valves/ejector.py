"""A two-phase ejector at its design point."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components._boiling import TRICKLE

_STILL = tf.quantity(1.0, "J/kg")  # keeps the root's slope finite where a nozzle has no drop


class Ejector(tf.Component):
    """The expanding motive stream lifts the suction stream, by Kornhauser's (1990) model.

    Both expand to one pressure, mix there with their momentum conserved, and slow down in the diffuser. It
    has no geometry and does not choke: it is the ejector that suits each point, with a needle that holds
    `p_motive`. The plant sets both flows, and it gives the outlet's pressure.

    >>> from thermoflow.components import Sink, Source
    >>> rig = tf.System()
    >>> ejector = rig.add("ejector", Ejector(p_motive="100 bar", fluid="CO2"))
    >>> rig.connect(rig.add("cooler", Source(m_flow=1, T="40 degC")).outlet, ejector.motive)
    >>> rig.connect(rig.add("evaporator", Sink(p="40 bar", T="10 degC")).inlet, ejector.suction)
    >>> rig.connect(ejector.outlet, rig.add("separator", Source(m_flow=-1.5)).outlet)
    >>> print(f"{tf.steady(rig)['ejector.lift'] / 1e5:.0f} bar")
    10 bar
    """

    eta_nozzle = tf.Parameter(0.9, "1", positive=True, max=1, doc="isentropic, of the motive nozzle")
    eta_suction = tf.Parameter(0.9, "1", positive=True, max=1, doc="isentropic, of the suction nozzle")
    eta_diffuser = tf.Parameter(0.8, "1", positive=True, max=1, doc="isentropic")
    mixing_ratio = tf.Parameter(0.9, "1", positive=True, max=1, doc="the mixing over the suction pressure")
    p_motive = tf.Input("Pa", positive=True, doc="that it holds before its nozzle")
    motive = tf.FluidPort("in", required=True)
    suction = tf.FluidPort("in", required=True)
    outlet = tf.FluidPort("out", required=True)
    entrainment = tf.Output("1", guess=0.5, doc="the suction over the motive flow")
    lift = tf.Output("Pa", doc="outlet less suction")
    velocity = tf.Variable("m/s", guess=100, doc="after mixing")

    def equations(self) -> Iterator[Any]:
        fluid, p_mix = self.motive.fluid, self.mixing_ratio * self.suction.p

        def jet(port: Any, eta: Any) -> Any:
            fall = port.h_in - fluid.h_ps(p_mix, fluid.s(port.p, port.h_in))
            return sympy.sqrt(2 * eta * sympy.Max(fall, _STILL, evaluate=False))

        def mixed(motive: Any, suction: Any) -> Any:
            return (motive + self.entrainment * suction) / (1 + self.entrainment)

        yield tf.Eq(self.motive.p, self.p_motive)
        yield tf.Eq(self.motive.m_flow + self.suction.m_flow + self.outlet.m_flow, 0)
        yield tf.Eq(self.entrainment, (self.suction.m_flow + TRICKLE / 2) / (self.motive.m_flow + TRICKLE))
        yield tf.Eq(self.outlet.h_out, mixed(self.motive.h_in, self.suction.h_in))
        jets = jet(self.motive, self.eta_nozzle), jet(self.suction, self.eta_suction)
        yield tf.Eq(self.velocity, mixed(*jets))
        kinetic = self.velocity**2 / 2
        h_mix = self.outlet.h_out - kinetic
        yield tf.Eq(fluid.h_ps(self.outlet.p, fluid.s(p_mix, h_mix)), h_mix + self.eta_diffuser * kinetic)
        yield tf.Eq(self.lift, self.outlet.p - self.suction.p)
        yield tf.Require(self.motive.p > self.suction.p, "the motive pressure is below the suction pressure")

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.outlet.p, 1.15 * self.suction.p)
        yield tf.Eq(self.suction.m_flow, self.motive.m_flow / 2)

"""A compressor with vapour injection."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components._boiling import TRICKLE
from thermoflow.components.compressors._compression import isentropic_lift
from thermoflow.components.compressors.compressor import Compressor
from thermoflow.components.two_port import TwoPort


class _SideInlet(TwoPort):
    """Takes the place of the two ports' mass balance."""

    injection = tf.FluidPort("in", doc="from the economiser")

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.m_flow, self.inlet.m_flow)
        yield tf.Eq(self.inlet.m_flow + self.injection.m_flow + self.outlet.m_flow, 0)


class InjectionCompressor(Compressor, _SideInlet):
    """A Compressor in two stages, between which an economiser's vapour is mixed in. Each has `eta_is`.

    It holds the port at p_suction r^`first_stage`, and takes whatever the economiser's valve sends there.
    `m_flow` is that of the suction. With the port unconnected, it is a plain machine of two stages.

    >>> from thermoflow.components import Sink, Source
    >>> rig = tf.System()
    >>> machine = rig.add("machine", InjectionCompressor(displacement="60 cm3", speed=50))
    >>> rig.connect(rig.add("suction", Sink(p="2 bar", T="0 degC")).inlet, machine.inlet, fluid="R134a")
    >>> rig.connect(rig.add("economiser", Source(m_flow=0.005, T="20 degC")).outlet, machine.injection)
    >>> rig.connect(machine.outlet, rig.add("discharge", Sink(p="10 bar")).inlet)
    >>> print(f"{tf.steady(rig)['machine.injection.p'] / 1e5:.2f} bar")
    4.47 bar
    """

    first_stage = tf.Parameter(0.5, "1", positive=True, max=1, doc="its share of ln(pressure ratio)")
    h_mixed = tf.Variable("J/kg", doc="between the stages")

    def _compression(self) -> Iterator[Any]:
        fluid, p_in, p_side = self.inlet.fluid, self.inlet.p, self.injection.p

        def stage(p: Any, h: Any, p_out: Any) -> Any:
            return h + tf.smooth_max(isentropic_lift(fluid, p, h, p_out), 0, 100) / self.eta_is

        first, side = stage(p_in, self.inlet.h_in, p_side), self.injection.m_flow
        yield tf.Eq(p_side, p_in * (self.outlet.p / p_in) ** self.first_stage)
        yield tf.Eq(
            self.h_mixed, first + side / (self.m_flow + side + TRICKLE) * (self.injection.h_in - first)
        )
        yield tf.Eq(self.outlet.h_out, stage(p_side, self.h_mixed, self.outlet.p))

    def _work(self) -> Any:
        return super()._work() + self.injection.m_flow * (self.outlet.h_out - self.injection.h_in)

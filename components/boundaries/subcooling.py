"""Specifies the state of a liquid line."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.two_port import TwoPort


class Subcooling(TwoPort):
    """A design specification: what passes is `subcooling` below its bubble point. It changes nothing itself.

    It stands for the charge of a cycle whose parts store none, and at zero for a receiver.

    >>> from thermoflow.components import Sink, Source, Throttle
    >>> plant = tf.System()
    >>> line, valve = plant.add("line", Subcooling(subcooling=5)), plant.add("valve", Throttle())
    >>> plant.connect(plant.add("liquid", Source(m_flow=0.01, h=249e3)).outlet, line.inlet, fluid="R134a")
    >>> plant.connect(line.outlet, valve.inlet)
    >>> plant.connect(valve.outlet, plant.add("evaporator", Sink()).inlet)
    >>> print(f"{tf.steady(plant)['line.inlet.p'] / 1e5:.1f} bar")
    10.2 bar
    """

    subcooling = tf.Input("delta_K", 0.0, min=0, doc="below the bubble point; typically 2 to 5 K")

    def equations(self) -> Iterator[Any]:
        fluid = self.inlet.fluid
        yield from super().equations()
        yield tf.Eq(self.outlet.p, self.inlet.p)
        yield tf.Eq(self.outlet.h_out, self.inlet.h_in)
        yield self._specification()
        limit = (
            f"{fluid.name} does not condense above its critical pressure, {fluid.p_critical / 1e5:.4g} bar"
        )
        yield tf.Require(self.inlet.p < fluid.p_critical, limit)

    def hints(self) -> Iterator[Any]:
        yield self._specification()

    def _specification(self) -> Any:
        fluid, p = self.inlet.fluid, self.inlet.p
        return tf.Eq(self.inlet.h_in, fluid.h_liquid(p, fluid.T_bubble(p) - self.subcooling))

"""Specifies the state of a vapour line."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.two_port import TwoPort


class Superheat(TwoPort):
    """A design specification: what passes is `superheat` above its dew point. It changes nothing itself.

    It stands for the control of a valve, so it goes with a Throttle, which leaves its flow open.

    >>> from thermoflow.components import Sink, Source, Throttle
    >>> plant = tf.System()
    >>> valve, bulb = plant.add("valve", Throttle()), plant.add("bulb", Superheat(superheat=20))
    >>> plant.connect(plant.add("gas", Sink(p="5 bar", T="25 degC")).inlet, valve.inlet, fluid="R134a")
    >>> plant.connect(valve.outlet, bulb.inlet)
    >>> plant.connect(bulb.outlet, plant.add("draw", Source(m_flow=-0.01)).outlet)
    >>> print(f"{tf.steady(plant)['bulb.inlet.p'] / 1e5:.1f} bar")
    2.9 bar
    """

    superheat = tf.Input("delta_K", 5.0, min=0, doc="above the dew point; typically 4 to 10 K")

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        yield tf.Eq(self.outlet.p, self.inlet.p)
        yield tf.Eq(self.outlet.h_out, self.inlet.h_in)
        yield self._specification()

    def hints(self) -> Iterator[Any]:
        yield self._specification()

    def _specification(self) -> Any:
        fluid, p = self.inlet.fluid, self.inlet.p
        return tf.Eq(self.inlet.h_in, fluid.h_vapour(p, fluid.T_dew(p) + self.superheat))

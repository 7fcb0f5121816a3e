"""The valve after a gas cooler, with its controller."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.valves.throttle import Throttle


class HighPressureValve(Throttle):
    """Isenthalpic, and holds its inlet at the pressure that suits the cooler's outlet temperature `T_cooler`.

    That is the pressure which gives `subcooling`, up to a condensing temperature of `T_transition`. From
    there it rises along a straight line, through the critical pressure, to `p_max`. The defaults suit CO2.

    >>> from thermoflow.components import Sink, Source
    >>> plant = tf.System()
    >>> valve = plant.add("valve", HighPressureValve(T_cooler="35 degC"))
    >>> plant.connect(plant.add("cooler", Source(m_flow=0.1, T="35 degC")).outlet, valve.inlet, fluid="CO2")
    >>> plant.connect(valve.outlet, plant.add("receiver", Sink(p="38 bar")).inlet)
    >>> round(tf.steady(plant)["valve.inlet.p"] / 1e5)
    91
    """

    subcooling = tf.Parameter(3.0, "delta_K", min=0, doc="that it holds while the gas condenses")
    T_transition = tf.Parameter(301.15, "K", positive=True, doc="the highest condensing temperature")
    slope = tf.Parameter(
        2.25e5, "Pa/K", positive=True, doc="rise of pressure with `T_cooler`, past the transition"
    )
    p_max = tf.Parameter(120e5, "Pa", positive=True, doc="the highest pressure that it allows")
    T_cooler = tf.Input("K", positive=True, doc="at the gas cooler's outlet")

    def equations(self) -> Iterator[Any]:
        fluid, wanted = self.inlet.fluid, self.T_cooler + self.subcooling
        condensing = tf.smooth_min(wanted, self.T_transition, 0.5)
        p = fluid.p_bubble(condensing) + self.slope * (wanted - condensing)
        yield from super().equations()
        yield tf.Eq(self.inlet.p, tf.smooth_min(p, self.p_max, 1e5))

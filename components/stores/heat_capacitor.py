"""A lump that stores heat."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class HeatCapacitor(tf.Component):
    """A body at one temperature, with a constant heat capacity. `heat` is released inside it.

    >>> plant = tf.System()
    >>> _ = plant.add("block", HeatCapacitor(C=1e3, T_start=300, heat=50))
    >>> print(f"{tf.simulate(plant, 100)['block.T'][-1]:.2f} K")
    305.00 K
    """

    C = tf.Parameter(None, "J/K", positive=True, doc="heat capacity; 4.19 kJ/K for a litre of water")
    T_start = tf.Parameter(293.15, "K", positive=True, doc="temperature at the start")
    heat = tf.Input("W", 0.0, doc="released inside it")
    T = tf.Output("K", start=T_start, doc="of the body")
    port = tf.HeatPort()

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.C * tf.der(self.T), self.port.Q + self.heat)
        yield tf.Eq(self.port.T, self.T)

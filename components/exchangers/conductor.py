"""A path for heat."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class Conductor(tf.Component):
    """Passes heat from `a` to `b` in proportion to their temperature difference, and stores none.

    >>> from thermoflow.components import FixedTemperature
    >>> plant = tf.System()
    >>> wall = plant.add("wall", Conductor(G=20))
    >>> plant.connect(plant.add("outside", FixedTemperature(T="25 degC")).port, wall.a)
    >>> plant.connect(plant.add("inside", FixedTemperature(T="-20 degC")).port, wall.b)
    >>> round(tf.steady(plant)["wall.Q"])
    900
    """

    G = tf.Parameter(None, "W/K", min=0, doc="conductance; 0.22 W/K for each m2 of 100 mm foam panel")
    Q = tf.Output("W", doc="from a to b")
    a = tf.HeatPort(required=True)
    b = tf.HeatPort(required=True)

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.Q, self.G * (self.a.T - self.b.T))
        yield tf.Eq(self.a.Q, self.Q)
        yield tf.Eq(self.b.Q, -self.Q)

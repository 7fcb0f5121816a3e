"""A boundary at a given temperature."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class FixedTemperature(tf.Component):
    """Holds its port at `T`, whatever heat that takes.

    >>> from thermoflow.components import HeatCapacitor
    >>> plant = tf.System()
    >>> bath = plant.add("bath", FixedTemperature(T=300))
    >>> plant.connect(bath.port, plant.add("heater", HeatCapacitor(C=10, T_start=300, heat=50)).port)
    >>> round(tf.steady(plant)["bath.Q"])
    -50
    """

    T = tf.Input("K", 293.15, positive=True, doc="that it holds")
    Q = tf.Output("W", doc="given to the system")
    port = tf.HeatPort(required=True)

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.port.T, self.T)
        yield tf.Eq(self.Q, -self.port.Q)

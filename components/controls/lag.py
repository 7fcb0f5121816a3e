"""Smooths a signal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class Lag(tf.Component):
    """A first-order lag, as a slow sensor is. A limit on its output lets short transients pass.

    >>> plant = tf.System()
    >>> _ = plant.add("sensor", Lag(time_constant="1 min", input=10))
    >>> print(f"{tf.simulate(plant, '1 min')['sensor.output'][-1]:.2f}")
    6.32
    """

    time_constant = tf.Parameter(60.0, "s", positive=True, doc="in which it makes 63 % of a step")
    output_start = tf.Parameter(0.0, doc="where the output starts")
    input = tf.Input(doc="any signal")
    output = tf.Output(start=output_start)

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.time_constant * tf.der(self.output), self.input - self.output)

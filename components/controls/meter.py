"""Adds up power and energy."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class Meter(tf.Component):
    """The sum of `channels` powers, and its integral over time.

    >>> plant = tf.System()
    >>> _ = plant.add("meter", Meter(channels=2, powers=(600, 400)))
    >>> print(f"{tf.simulate(plant, '2 h')['meter.energy'][-1] / 3.6e6:.2f} kWh")
    2.00 kWh
    """

    channels = tf.Setting(1, min=1)
    powers = tf.Input("W", size="channels")
    power = tf.Output("W")
    energy = tf.Total("J", nominal=1e8)

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.power, sum(self.powers))
        yield tf.Eq(tf.der(self.energy), self.power)

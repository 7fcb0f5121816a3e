"""Multiplies signals."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class Product(tf.Component):
    """The product of `factors` inputs, such as a speed and a thermostat's call for it.

    >>> plant = tf.System()
    >>> _ = plant.add("speed", Product(inputs=(40, 1)))
    >>> tf.steady(plant)["speed.output"]
    40.0
    """

    factors = tf.Setting(2, min=1, doc="the number of inputs")
    inputs = tf.Input(size="factors", doc="any signals")
    output = tf.Output(doc="the product of the inputs")

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.output, math.prod(self.inputs))

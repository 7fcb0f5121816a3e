"""Adds signals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class Sum(tf.Component):
    """The sum of `terms` inputs, each times its weight.

    >>> plant = tf.System()
    >>> _ = plant.add("difference", Sum(inputs=(5, 3), weights=(1, -1)))
    >>> tf.steady(plant)["difference.output"]
    2.0
    """

    terms = tf.Setting(2, min=1, doc="the number of inputs")
    weights = tf.Parameter(1.0, size="terms", doc="-1 subtracts an input")
    inputs = tf.Input(size="terms", doc="signals of one kind")
    output = tf.Output(doc="the weighted sum")

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.output, sum(w * value for w, value in zip(self.weights, self.inputs, strict=True)))

"""Turns the steps of a signal into ramps."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class RateLimiter(tf.Component):
    """Moves `output` towards `target` by at most `rate` a second, and rounds the arrival over `lag`.

    >>> plant = tf.System()
    >>> ramp = plant.add("ramp", RateLimiter(target=10, rate=0.01))
    >>> round(float(tf.simulate(plant, 300)["ramp.output"][-1]), 3)
    3.0
    """

    lag = tf.Parameter(10.0, "s", positive=True, doc="time constant of the arrival")
    output_start = tf.Parameter(0.0, doc="the output at the start")
    target = tf.Input(doc="where the output is heading")
    rate = tf.Input(min=0, doc="the largest change a second")
    output = tf.Output(start=output_start, doc="the ramped signal")

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(
            tf.der(self.output), tf.clamp((self.target - self.output) / self.lag, -self.rate, self.rate)
        )

"""An on/off cooling controller."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class Thermostat(tf.Component):
    """`output` turns to 1 as `measured` rises above `high`, and to 0 as it falls below `low`.

    >>> plant = tf.System()
    >>> _ = plant.add("thermostat", Thermostat(low="2 degC", high="5 degC"))
    >>> run = tf.simulate(plant, 10, inputs={"thermostat.measured": lambda t: 273.15 + t})
    >>> [round(event.time, 3) for event in run.events if event.changes.get("thermostat.on")]
    [5.0]
    """

    low = tf.Parameter(275.15, "K", positive=True)
    high = tf.Parameter(278.15, "K", positive=True)
    measured = tf.Input("K")
    on = tf.Discrete("1", start=0)
    output = tf.Output("1")

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.output, self.on)
        yield tf.When(self.measured > self.high, {self.on: 1})
        yield tf.When(self.measured < self.low, {self.on: 0})
        yield tf.Require(self.low < self.high, "low must lie below high")

"""An on/off controller."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class Thermostat(tf.Component):
    """`output` turns to `on_value` as `measured` rises above `high`, and to 0 as it falls below `low`.

    One that `heats` works the other way round. A `setpoint` moves the middle of the two thresholds to it,
    and a `band` sets their distance.

    >>> plant = tf.System()
    >>> _ = plant.add("thermostat", Thermostat(setpoint="3.5 degC", band="3 K"))
    >>> run = tf.simulate(plant, 10, inputs={"thermostat.measured": lambda t: 273.15 + t})
    >>> [round(event.time, 3) for event in run.events if event.changes.get("thermostat.on")]
    [5.0]
    """

    heats = tf.Setting(False, doc="whether it switches on when cold")
    low = tf.Parameter(275.15, "K", positive=True, doc="the lower threshold")
    high = tf.Parameter(278.15, "K", positive=True, doc="the upper threshold")
    band = tf.Parameter(0.0, "delta_K", min=0, doc="between the thresholds; 0 leaves it at high - low")
    on_value = tf.Parameter(1.0, doc="the output while on, such as a compressor's speed in Hz")
    setpoint = tf.Input("K", 0.0, min=0, doc="the middle of the band; 0 leaves it between low and high")
    measured = tf.Input("K", doc="the temperature at the sensor")
    on = tf.Discrete("1", start=0)
    output = tf.Output(doc="`on_value` while on, and otherwise 0")

    def equations(self) -> Iterator[Any]:
        middle = tf.select(self.setpoint > 0, self.setpoint, (self.low + self.high) / 2)
        band = tf.select(self.band > 0, self.band, self.high - self.low)
        yield tf.Eq(self.output, self.on_value * self.on)
        yield tf.When(self.measured > middle + band / 2, {self.on: int(not self.heats)})
        yield tf.When(self.measured < middle - band / 2, {self.on: int(self.heats)})
        yield tf.Require(self.low < self.high, "low must lie below high")

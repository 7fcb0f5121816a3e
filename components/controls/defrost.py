"""The controller of a cooler's defrost."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class Defrost(tf.Component):
    """Starts a defrost every `interval`, and ends it once the coil reaches `T_end`, or after `longest`.

    With a `limit` it works on demand: it also waits until frost fills that share of the gaps. The call for
    cooling passes through it, from `demand` to `output`, and is replaced during a defrost.

    >>> plant = tf.System()
    >>> _ = plant.add("clock", Defrost(interval="6 h", longest="30 min", T_coil="-5 degC"))
    >>> [round(event.time / 3600, 2) for event in tf.simulate(plant, "13 h").events]
    [6.0, 6.5, 12.0, 12.5]
    """

    interval = tf.Parameter(8 * 3600.0, "s", positive=True, doc="between starts; on demand, the least")
    longest = tf.Parameter(45 * 60.0, "s", positive=True, doc="of one defrost")
    T_end = tf.Parameter(281.15, "K", positive=True, doc="of the coil; for off-cycle, below the room's")
    limit = tf.Parameter(0.0, "1", min=0, max=1, doc="the blockage that calls for a defrost; 0 for on time")
    during = tf.Parameter(0.0, doc="the output during a defrost: 0, or a speed for hot gas")
    T_coil = tf.Input("K", positive=True, doc="from the cooler")
    blockage = tf.Input("1", 0.0, doc="from the cooler, for a defrost on demand")
    demand = tf.Input(None, 0.0, doc="the call for cooling: a speed, or a valve's opening")
    active = tf.Discrete("1", doc="1 during a defrost")
    output = tf.Output(doc="to the compressor or the valve")
    elapsed = tf.Total("s", nominal=1e5, doc="since the last start")

    def equations(self) -> Iterator[Any]:
        is_frosted = self.blockage > tf.select(self.limit > 0, self.limit, -1)
        is_done = (self.T_coil > self.T_end) | (self.elapsed > self.longest)
        yield tf.Eq(tf.der(self.elapsed), 1)
        yield tf.Eq(self.output, self.active * self.during + (1 - self.active) * self.demand)
        yield tf.When((self.elapsed > self.interval) & is_frosted, {self.active: 1, self.elapsed: 0})
        yield tf.When((self.active > 0.5) & is_done, {self.active: 0})
        yield tf.Require(self.longest < self.interval, "a defrost must be shorter than its interval")

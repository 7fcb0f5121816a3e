"""A given flow of heat."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class HeatLoad(tf.Component):
    """Puts `load` into what its port touches, as lights or a process do. One that `draws` takes it out.

    >>> from thermoflow.components import HeatCapacitor
    >>> plant = tf.System()
    >>> house = plant.add("house", HeatLoad(load="2 kW", draws=True))
    >>> plant.connect(house.port, plant.add("buffer", HeatCapacitor(C="720 kJ/K", T_start="50 degC")).port)
    >>> print(f"{tf.simulate(plant, '1 h')['buffer.T'][-1] - 273.15:.0f} degC")
    40 degC
    """

    draws = tf.Setting(False, doc="whether the load is a demand for heat")
    load = tf.Input("W", 0.0, doc="the flow of heat")
    port = tf.HeatPort(required=True)

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.port.Q, self.load if self.draws else -self.load)

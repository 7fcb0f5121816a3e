"""Moist air at a given state."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components._air import outdoor_moisture
from thermoflow.media import moist_air


class OutdoorAir(tf.Component):
    """Holds its port at the temperature `T` and the relative `humidity`, whatever is drawn from it.

    >>> plant = tf.System()
    >>> _ = plant.add("outdoors", OutdoorAir(T="2 degC", humidity=0.85))
    >>> print(f"{tf.steady(plant)['outdoors.air.W'] * 1e3:.2f} g/kg")
    3.72 g/kg
    """

    p = tf.Parameter(moist_air.ATMOSPHERE, "Pa", positive=True, doc="the barometer, for the altitude")
    T = tf.Input("K", 283.15, positive=True, doc="dry bulb")
    humidity = tf.Input("1", 0.8, min=0, max=1.1, doc="relative, 0 to 1; over water, as in weather files")
    air = tf.AirPort()

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.air.T, self.T)
        yield tf.Eq(self.air.W, outdoor_moisture(self.T, self.humidity, self.p))

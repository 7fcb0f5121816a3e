"""A float's control of a vessel's level."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class LevelController(tf.Component):
    """Shut at `setpoint`, and fully open once the level has fallen `band` below it, as a float valve is.

    With `drains`, it opens as the level rises above the set point instead. Levels are in the vessel's unit.

    >>> plant = tf.System()
    >>> _ = plant.add("float", LevelController(setpoint=0.5, band=0.2, level=0.45))
    >>> round(tf.steady(plant)["float.opening"], 2)
    0.25
    """

    drains = tf.Setting(False, doc="whether the valve empties the vessel")
    band = tf.Parameter(0.2, positive=True, doc="the change of level that opens the valve fully")
    setpoint = tf.Input(default=0.5, doc="the level at which the valve is just shut")
    level = tf.Input(doc="as measured")
    opening = tf.Output("1", doc="the command for the valve")

    def equations(self) -> Iterator[Any]:
        lack = self.level - self.setpoint if self.drains else self.setpoint - self.level
        yield tf.Eq(self.opening, tf.clamp(lack / self.band, 0, 1))

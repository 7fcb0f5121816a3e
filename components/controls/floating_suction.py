"""Keeps a suction pressure as high as its cases allow."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf

# The ramp rounds off over this time as it reaches a limit.
_LANDING = tf.quantity(30, "s")


class FloatingSuction(tf.Component):
    """Ramps a pressure set point until the valve that is most open lies between two openings.

    Every `period` it decides: up while all `openings` are below `opening_low`, down while one is above
    `opening_high`, and otherwise hold. Source: Shafiei, Stoustrup and Rasmussen, "A supervisory control
    approach in economic MPC design for refrigeration systems", algorithm 1, whose two conditions overlap as
    printed.

    >>> plant = tf.System()
    >>> _ = plant.add("suction", FloatingSuction(openings=0.5, p_start="30 bar", ramp="0.1 bar/min"))
    >>> round(float(tf.simulate(plant, 600)["suction.setpoint"][-1]) / 1e5, 2)
    31.0
    """

    valves = tf.Setting(1, min=1, doc="how many openings it watches")
    opening_low = tf.Parameter(0.9, "1", min=0, max=1, doc="with all valves below this, the pressure rises")
    opening_high = tf.Parameter(0.95, "1", min=0, max=1, doc="with one valve above this, the pressure falls")
    p_min = tf.Parameter(20e5, "Pa", positive=True, doc="the lowest set point")
    p_max = tf.Parameter(34e5, "Pa", positive=True, doc="the highest set point")
    p_start = tf.Parameter(26e5, "Pa", positive=True, doc="the set point at the start")
    ramp = tf.Parameter(80.0, "Pa/s", min=0, doc="how fast the set point moves")
    period = tf.Parameter(60.0, "s", positive=True, doc="between decisions")
    openings = tf.Input("1", size="valves", doc="of the cases' valves")
    target = tf.Discrete("Pa", start=p_start, doc="where the set point is heading")
    setpoint = tf.Output("Pa", start=p_start, doc="for the suction pressure")

    def equations(self) -> Iterator[Any]:
        widest = sympy.Max(*self.openings, evaluate=False)
        held = tf.clamp(self.setpoint, self.p_min, self.p_max)
        target = tf.select(
            widest < self.opening_low, self.p_max, tf.select(widest > self.opening_high, self.p_min, held)
        )
        rate = (self.target - self.setpoint) / _LANDING
        yield tf.When(tf.Sample(self.period), {self.target: target})
        yield tf.Eq(tf.der(self.setpoint), tf.clamp(rate, -self.ramp, self.ramp))
        yield tf.Require(self.opening_low <= self.opening_high, "opening_low lies above opening_high")
        yield tf.Require(self.p_min <= self.p_max, "p_min lies above p_max")

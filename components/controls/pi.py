"""A PI controller."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf

# How long the output may stay at a limit. A limit of zero switches the plant off, as it may for a night.
_START_UP, _IDLING = tf.quantity(3600, "s"), tf.quantity(20 * 3600, "s")


class PI(tf.Component):
    """output = gain (e + integral of e / Ti), with e = setpoint - measured, limited to `low`..`high`.

    A negative gain reverses the action. While the output is at a limit, back-calculation holds the integral
    at that limit instead of letting it wind up. If it stays there while the error does not shrink, the
    result gets a note.

    >>> from thermoflow.components import HeatCapacitor
    >>> plant = tf.System()
    >>> block = plant.add("block", HeatCapacitor(C=1e3))
    >>> control = plant.add("control", PI(gain=50, Ti=100, low=-200, high=200, setpoint=300))
    >>> plant.connect(block.T, control.measured)
    >>> plant.connect(control.output, block.heat)
    >>> print(f"{tf.simulate(plant, 1000)['block.T'][-1]:.2f} K")
    300.00 K
    """

    gain = tf.Parameter(1.0, doc="output per unit of error; negative where more output lowers `measured`")
    Ti = tf.Parameter(60.0, "s", positive=True, doc="integral time; near the loop's own time constant")
    low = tf.Parameter(0.0, doc="the least output")
    high = tf.Parameter(1.0, doc="the largest output")
    output_start = tf.Parameter(0.0, doc="where the integral part starts")
    setpoint = tf.Input(doc="in the unit of `measured`")
    measured = tf.Input(doc="what is controlled")
    integral = tf.Variable(start=output_start)
    output = tf.Output(doc="the command for the actuator")

    def equations(self) -> Iterator[Any]:
        proportional = self.gain * (self.setpoint - self.measured)
        yield tf.Require(self.low <= self.high, "the lower limit lies above the upper")
        yield tf.Eq(self.output, tf.clamp(proportional + self.integral, self.low, self.high))
        for side, limit, sign in (("upper", self.high, 1), ("lower", self.low, -1)):
            beyond = sign * (proportional + self.integral - limit)
            grace = sympy.Max(6 * self.Ti, tf.select(limit**2 <= 0, _IDLING, _START_UP), evaluate=False)
            yield tf.Expect(
                beyond <= 0.01 * (self.high - self.low),
                f"the output is stuck at its {side} limit, and the error lasts. Check the set point, the "
                "sign of the gain and the size of what it drives",
                grace,
            )
        # Inside the limits this is gain e / Ti.
        yield tf.Eq(self.Ti * tf.der(self.integral), self.output - self.integral)

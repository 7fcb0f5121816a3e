"""An expansion device with no flow law."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.valves.valve_base import ValveBase


class Throttle(ValveBase):
    """Isenthalpic, and passes whatever the rest of the cycle asks for: an ideal thermostatic valve.

    >>> from thermoflow.systems import basic_cycle
    >>> point = tf.steady(basic_cycle("R134a").replace("valve1", Throttle()))
    >>> print(f"{tf.Fluid('R134a').quality(point['valve1.outlet.p'], point['valve1.outlet.h_out']):.2f}")
    0.32
    """

    without = (ValveBase.follows_flow, ValveBase.opening, ValveBase.capacity)

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        yield tf.Require(self.inlet.p >= self.outlet.p, "the pressure would have to rise across this valve")

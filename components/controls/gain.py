"""Scales, shifts and limits a signal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf

_UNLIMITED = 1e30


class Gain(tf.Component):
    """output = gain input + offset, limited to `low`..`high`.

    Where input and output are of one kind, name their `unit`: values may then be typed with units.

    >>> plant = tf.System()
    >>> _ = plant.add("head", Gain(unit="K", offset="12 K", low="25 degC", input="20 degC"))
    >>> print(f"{tf.steady(plant)['head.output'] - 273.15:.0f} degC")
    32 degC
    """

    gain = tf.Parameter(1.0, doc="the output's change for a unit change of the input")
    offset = tf.Parameter(0.0, doc="added after the gain")
    low = tf.Parameter(-_UNLIMITED, doc="the least output")
    high = tf.Parameter(_UNLIMITED, doc="the largest output")
    input = tf.Input(doc="any signal")
    output = tf.Output(doc="the scaled and limited signal")

    def __init__(self, *unnamed: Any, unit: str | None = None, **values: Any) -> None:
        if unit is not None:
            self.input, self.output = tf.Input(unit), tf.Output(unit)
            self.low, self.high = tf.Parameter(-_UNLIMITED, unit), tf.Parameter(_UNLIMITED, unit)
            self.offset = tf.Parameter(0.0, "delta_K" if unit == "K" else unit)
        super().__init__(*unnamed, **values)

    def equations(self) -> Iterator[Any]:
        yield tf.Require(self.low <= self.high, "the lower limit lies above the upper")
        yield tf.Eq(self.output, tf.clamp(self.gain * self.input + self.offset, self.low, self.high))

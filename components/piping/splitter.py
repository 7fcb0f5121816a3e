"""A stream that divides."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class Splitter(tf.Component):
    """Feeds `branches` outlets at one pressure and enthalpy. What lies downstream decides their shares.

    >>> from thermoflow.components import Sink, Source
    >>> plant = tf.System()
    >>> tee = plant.add("tee", Splitter(branches=2, fluid="Water"))
    >>> plant.connect(plant.add("supply", Source(m_flow=3)).outlet, tee.inlet)
    >>> plant.connect(tee.outlets[0], plant.add("draw", Source(m_flow=-1)).outlet)
    >>> plant.connect(tee.outlets[1], plant.add("drain", Sink()).inlet)
    >>> tf.steady(plant)["drain.inlet.m_flow"]
    2.0
    """

    branches = tf.Setting(2, min=1, doc="how many outlets it feeds")
    inlet = tf.FluidPort("in", required=True)
    outlets = tf.FluidPort("out", size="branches", required=True)

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.inlet.m_flow + sum(outlet.m_flow for outlet in self.outlets), 0)
        for outlet in self.outlets:
            yield tf.Eq(outlet.p, self.inlet.p)
            yield tf.Eq(outlet.h_out, self.inlet.h_in)

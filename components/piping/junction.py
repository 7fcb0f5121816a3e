"""Streams that merge."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components._mixing import mixed_enthalpy


class Junction(tf.Component):
    """Mixes `branches` streams at one pressure, adiabatically.

    >>> from thermoflow.components import Sink, Source
    >>> plant = tf.System()
    >>> tee = plant.add("tee", Junction(branches=2, fluid="Water"))
    >>> plant.connect(plant.add("cold", Source(m_flow=3, h=100e3)).outlet, tee.inlets[0])
    >>> plant.connect(plant.add("warm", Source(m_flow=1, h=200e3)).outlet, tee.inlets[1])
    >>> plant.connect(tee.outlet, plant.add("drain", Sink()).inlet)
    >>> round(tf.steady(plant)["tee.outlet.h_out"])
    125000
    """

    branches = tf.Setting(2, min=1, doc="how many streams merge")
    inlets = tf.FluidPort("in", size="branches", required=True)
    outlet = tf.FluidPort("out", required=True)

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(sum(inlet.m_flow for inlet in self.inlets) + self.outlet.m_flow, 0)
        yield tf.Eq(self.outlet.h_out, mixed_enthalpy(self.inlets))
        for inlet in self.inlets:
            yield tf.Eq(inlet.p, self.outlet.p)

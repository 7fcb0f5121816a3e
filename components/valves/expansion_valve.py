"""An electronic expansion valve."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components.valves.valve_base import ValveBase


class ExpansionValve(ValveBase):
    """An isenthalpic orifice, m = area opening sqrt(rho dp), that lets nothing flow back.

    The root turns linear below `dp_laminar`, so that its slope stays finite as the pressures equalise.

    >>> from thermoflow.components import Sink
    >>> plant = tf.System()
    >>> valve = plant.add("valve", ExpansionValve(area="1 mm2", opening=0.5))
    >>> plant.connect(plant.add("liquid", Sink(p="10 bar", T="30 degC")).inlet, valve.inlet, fluid="R134a")
    >>> plant.connect(valve.outlet, plant.add("evaporator", Sink(p="2 bar")).inlet)
    >>> print(f"{tf.steady(plant)['valve.m_flow'] * 1e3:.1f} g/s")
    15.4 g/s
    """

    area = tf.Parameter(
        None,
        "m2",
        positive=True,
        nominal=1e-6,
        doc="effective, fully open; about 0.4 mm2 for each kW of R134a",
    )
    dp_laminar = tf.Parameter(
        2e3, "Pa", positive=True, doc="below this drop, the flow is in proportion to it"
    )

    def equations(self) -> Iterator[Any]:
        rho = self.inlet.fluid.rho(self.inlet.p, self.inlet.h_in)
        drop = sympy.Max(self.inlet.p - self.outlet.p, 0)
        yield from super().equations()
        yield tf.Eq(self.capacity, self.area * sympy.sqrt(rho) * tf.signed_root(drop, self.dp_laminar))
        yield tf.Eq(self.m_flow, self.opening * self.capacity)

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.inlet.h_in, self.inlet.fluid.h_bubble(self.inlet.p) * 0.99)

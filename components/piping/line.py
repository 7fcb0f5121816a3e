"""A line whose pressure loss follows from its size."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components._correlations import pressure_gradient
from thermoflow.components.two_port import TwoPort


class Line(TwoPort):
    """An insulated suction, discharge, liquid or brine line that stores nothing.

    Friction is Churchill's (1977), from rest to rough turbulence, and with two phases Mueller-Steinhagen and
    Heck's (1986). The properties are those at the inlet. Gravity and acceleration are left out.

    >>> from thermoflow.components import Sink, Source
    >>> rig = tf.System()
    >>> line = rig.add("line", Line(length=2, bore="20 mm"))
    >>> rig.connect(rig.add("coil", Sink(p="2.006 bar", T="0 degC")).inlet, line.inlet, fluid="R134a")
    >>> rig.connect(line.outlet, rig.add("compressor", Source(m_flow=-0.05)).outlet)
    >>> print(f"{tf.steady(rig)['line.dp'] / 1e3:.1f} kPa")
    2.0 kPa
    """

    length = tf.Parameter(None, "m", positive=True, doc="with the equivalent length of bends and fittings")
    bore = tf.Parameter(None, "m", positive=True, nominal=0.02, doc="inner diameter")
    roughness = tf.Parameter(1.5e-6, "m", min=0, doc="1.5 um for drawn copper, 45 um for steel")
    dp = tf.Output("Pa", guess=0, doc="inlet less outlet")

    def equations(self) -> Iterator[Any]:
        fluid, p, h = self.inlet.fluid, self.inlet.p, self.inlet.h_in
        flux = self.m_flow / (sympy.pi * self.bore**2 / 4)
        yield from super().equations()
        yield tf.Eq(self.dp, self.length * pressure_gradient(fluid, p, h, flux, self.bore, self.roughness))
        yield tf.Eq(self.outlet.p, p - self.dp)
        yield tf.Eq(self.outlet.h_out, h)
        if fluid.two_phase or fluid.name == "Air":
            yield tf.Expect(
                (self.dp < 0.1 * p) | (fluid.rho(self.outlet.p, h) > 0.9 * fluid.rho(p, h)),
                "it loses so much pressure that its density changes. Divide it into several lines",
            )

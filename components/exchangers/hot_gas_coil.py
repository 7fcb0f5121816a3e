"""The path of hot gas through a frosted cooler."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components._boiling import TRICKLE
from thermoflow.components._friction import Friction
from thermoflow.components.two_port import TwoPort


class HotGasCoil(Friction, TwoPort):
    """Sits in the discharge line. The share `opening` of the gas is led through the cooler at `coil`.

    There it cools and condenses, at most to its bubble point, and then it goes on to the condenser. So it
    gives only the heat that the running compressors bring. If they draw on that same cooler, what is left for
    the frost is their work, as with a hot-gas bypass.

    >>> from thermoflow.components import FixedTemperature, Sink, Source
    >>> rig = tf.System()
    >>> path = rig.add("path", HotGasCoil(UA="2 kW/K", opening=1))
    >>> rig.connect(rig.add("gas", Source(m_flow=0.05, T="60 degC")).outlet, path.inlet, fluid="R134a")
    >>> rig.connect(path.outlet, rig.add("condenser", Sink(p="8 bar")).inlet)
    >>> rig.connect(path.coil, rig.add("frost", FixedTemperature(T="0 degC")).port)
    >>> print(f"{tf.steady(rig)['path.Q'] / 1e3:.1f} kW")
    10.1 kW
    """

    UA = tf.Parameter(None, "W/K", positive=True, doc="gas to metal; about three times the cooler's UA")
    opening = tf.Input("1", 0.0, min=0, max=1, doc="1 during a defrost")
    coil = tf.HeatPort(required=True)
    Q = tf.Output("W", doc="heat given to the coil")

    def equations(self) -> Iterator[Any]:
        fluid, p, h = self.inlet.fluid, self.inlet.p, self.inlet.h_in
        by_surface = self.UA * sympy.Max(fluid.T_bubble(p) - self.coil.T, 0) / (self.m_flow + TRICKLE)
        fall = self.opening * sympy.Min(by_surface, sympy.Max(h - fluid.h_bubble(p), 0), evaluate=False)
        yield from super().equations()
        yield from self._pressure_loss(self.inlet, self.outlet)
        yield tf.Eq(self.outlet.h_out, h - fall)
        yield tf.Eq(self.Q, self.m_flow * fall)
        yield tf.Eq(self.coil.Q, -self.Q)

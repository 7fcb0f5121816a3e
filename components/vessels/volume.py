"""A well-mixed vessel of refrigerant or gas."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class Volume(tf.Component):
    """Stores mass and energy at one pressure and enthalpy. Fluid may pass either way.

    A refrigerant starts `superheat_start` above its dew point at `p_start`; any other fluid at `T_start`.
    A closed loop of brine is nearly rigid: give it a Sink or a ColdChamber to hold its pressure.

    >>> from thermoflow.components import Source
    >>> plant = tf.System()
    >>> bottle = plant.add("bottle", Volume(V=1, p_start="1 bar", fluid="Air"))
    >>> plant.connect(plant.add("supply", Source(m_flow=0.01)).outlet, bottle.inlet)
    >>> print(f"{tf.simulate(plant, 100)['bottle.p'][-1] / 1e5:.1f} bar")
    2.2 bar
    """

    V = tf.Parameter(None, "m3", positive=True, doc="inner volume")
    p_start = tf.Parameter(101325.0, "Pa", positive=True, doc="pressure at the start")
    superheat_start = tf.Parameter(5.0, "delta_K", doc="of a refrigerant at the start")
    T_start = tf.Parameter(293.15, "K", positive=True, doc="of any other fluid at the start")
    p = tf.Output("Pa", doc="in the vessel")
    h = tf.Variable("J/kg")
    T = tf.Output("K", doc="of the contents")
    superheat = tf.Output("delta_K", doc="above dew; negative if wet, by the missing enthalpy over cp")
    mass = tf.Variable("kg")
    energy = tf.Variable("J", nominal=1e3)
    inlet = tf.FluidPort()
    outlet = tf.FluidPort()
    wall = tf.HeatPort()

    def equations(self) -> Iterator[Any]:
        fluid = self.inlet.fluid
        yield tf.Eq(tf.der(self.mass), self.inlet.m_flow + self.outlet.m_flow)
        yield tf.Eq(tf.der(self.energy), self.inlet.H_flow + self.outlet.H_flow + self.wall.Q)
        yield tf.Eq(self.mass, self.V * fluid.rho(self.p, self.h))
        yield tf.Eq(self.energy, self.mass * self.h - self.p * self.V)
        yield tf.Eq(self.T, fluid.T(self.p, self.h))
        yield tf.Eq(self.wall.T, self.T)
        for port in (self.inlet, self.outlet):
            yield tf.Eq(port.p, self.p)
            yield tf.Eq(port.h_out, self.h)
        if fluid.two_phase:
            excess = self.h - fluid.h_dew(self.p)
            wet = excess / fluid.cp_dew(self.p)
            yield tf.Eq(self.superheat, tf.select(excess > 0, self.T - fluid.T_dew(self.p), wet))
        else:
            yield tf.Eq(self.superheat, 0)

    def initial_equations(self) -> Iterator[Any]:
        yield tf.Eq(self.p, self.p_start)
        yield tf.Eq(self.h, self._first_enthalpy())

    def hints(self) -> Iterator[Any]:
        return self.initial_equations()

    def _first_enthalpy(self) -> Any:
        fluid = self.inlet.fluid
        if fluid.two_phase:
            return fluid.h_vapour(self.p, fluid.T_dew(self.p) + self.superheat_start)
        return fluid.h(self.p, self.T_start)

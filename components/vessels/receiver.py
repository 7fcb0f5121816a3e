"""A vessel in which liquid and vapour separate."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf

# A port begins to draw the other phase once its own fills less than this share of the vessel.
_SUBMERGENCE = 0.02


class Receiver(tf.Component):
    """Liquid and vapour in equilibrium: a receiver, a flash tank or a separator.

    `outlet` draws from the bottom and `vapour`, which may stay unconnected, from the top. A vessel that runs
    empty or full delivers what it holds at both. A blend keeps its composition in both phases.

    >>> from thermoflow.components import Source
    >>> plant = tf.System()
    >>> tank = plant.add("tank", Receiver(V="10 L", p_start="10 bar", level_start=0.5, fluid="R134a"))
    >>> plant.connect(tank.outlet, plant.add("draw", Source(m_flow=-0.01, h=250e3)).outlet)
    >>> print(f"{tf.simulate(plant, 100)['tank.level'][-1]:.2f}")
    0.41
    """

    V = tf.Parameter(None, "m3", positive=True, doc="inner volume")
    p_start = tf.Parameter(None, "Pa", positive=True, doc="pressure at the start")
    level_start = tf.Parameter(0.5, "1", min=0, max=1, doc="the share of `V` that is liquid at the start")
    p = tf.Output("Pa", doc="in the vessel")
    h = tf.Variable("J/kg", doc="mean of both phases")
    T = tf.Output("K", doc="of the contents")
    level = tf.Output("1", doc="the share of the volume that is liquid")
    mass = tf.Variable("kg")
    energy = tf.Variable("J", nominal=1e3)
    inlet = tf.FluidPort()
    outlet = tf.FluidPort(doc="liquid")
    vapour = tf.FluidPort()
    wall = tf.HeatPort()

    def equations(self) -> Iterator[Any]:
        fluid, p, h = self.inlet.fluid, self.p, self.h
        ports = (self.inlet, self.outlet, self.vapour)
        quality = tf.clamp(fluid.quality(p, h), 0, 1)
        liquid_volume, vapour_volume = (1 - quality) / fluid.rho_bubble(p), quality / fluid.rho_dew(p)
        yield tf.Eq(tf.der(self.mass), sum(port.m_flow for port in ports))
        yield tf.Eq(tf.der(self.energy), sum(port.H_flow for port in ports) + self.wall.Q)
        yield tf.Eq(self.mass, self.V * fluid.rho(p, h))
        yield tf.Eq(self.energy, self.mass * h - p * self.V)
        yield tf.Eq(self.level, liquid_volume / (liquid_volume + vapour_volume))
        yield tf.Eq(self.T, fluid.T(p, h))
        yield tf.Eq(self.wall.T, self.T)
        for port in ports:
            yield tf.Eq(port.p, p)
        wet, dry = (tf.smooth_step(share / _SUBMERGENCE) for share in (self.level, 1 - self.level))
        yield tf.Eq(self.inlet.h_out, h)
        yield tf.Eq(self.outlet.h_out, h + wet * sympy.Min(fluid.h_bubble(p) - h, 0))
        yield tf.Eq(self.vapour.h_out, h + dry * sympy.Max(fluid.h_dew(p) - h, 0))

    def initial_equations(self) -> Iterator[Any]:
        fluid, p = self.inlet.fluid, self.p
        liquid, vapour = self.level_start * fluid.rho_bubble(p), (1 - self.level_start) * fluid.rho_dew(p)
        yield tf.Eq(p, self.p_start)
        yield tf.Eq(self.h, (liquid * fluid.h_bubble(p) + vapour * fluid.h_dew(p)) / (liquid + vapour))

    def hints(self) -> Iterator[Any]:
        return self.initial_equations()

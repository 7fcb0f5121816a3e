"""A water tank in layers."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Self

import sympy

import thermoflow as tf
from thermoflow.components.member import has
from thermoflow.components.stores.store_base import StoreBase

_OVERTURNING = tf.quantity(0.02, "1/(s*K)")  # layers exchanged a second, for each K of inversion; assumed


class StratifiedTank(StoreBase):
    """Equal, mixed `layers` of water or brine, numbered from the top.

    One stream enters at `inlet`, at the top or the bottom, and leaves at the other end. A second may pass
    the other way, from `load_in` to `load_out`; between the layers only the difference flows. Each layer
    takes the enthalpy of the one upstream, so none overshoots. Heat is conducted between them, and a warmer
    layer under a colder one mixes with it within minutes. Water's density maximum at 4 degC is left out.

    >>> from thermoflow.components import Sink, Source
    >>> plant = tf.System()
    >>> tank = plant.add("tank", StratifiedTank(mass=1000, T_start="20 degC", holds_pressure=False))
    >>> plant.connect(plant.add("boiler", Source(m_flow=1, T="60 degC")).outlet, tank.inlet, fluid="Water")
    >>> plant.connect(tank.outlet, plant.add("drain", Sink()).inlet)
    >>> run = tf.simulate(plant, 500)
    >>> print(f"{run['tank.T_top'][-1] - 273.15:.0f} over {run['tank.T_bottom'][-1] - 273.15:.0f} degC")
    60 over 21 degC
    """

    layers = tf.Setting(10, min=2, doc="more give a sharper front")
    inlet_at = tf.Setting(
        "top", choices=("top", "bottom"), doc="top for a hot tank, bottom for a chilled one"
    )
    holds_pressure = tf.Setting(True, doc="whether it sets the circuit's pressure")
    mass = tf.Parameter(None, "kg", positive=True, doc="of the liquid")
    height = tf.Parameter(2.0, "m", positive=True, doc="of the liquid")
    conductivity = tf.Parameter(0.6, "W/(m*K)", min=0, doc="0.6 for water; more allows for a steel wall")
    UA_ambient = tf.Parameter(0.0, "W/K", min=0, doc="through the insulation; about 3 W/K for 1,000 L")
    T_start = tf.Parameter(293.15, "K", positive=True, size="layers", doc="one value, or one for each layer")
    T_empty = tf.Parameter(303.15, "K", positive=True, doc="at which it counts as empty")
    T_full = tf.Parameter(333.15, "K", positive=True, doc="at which it counts as full")
    p = tf.Parameter(2e5, "Pa", positive=True, doc="that it holds")
    load_in = tf.FluidPort("in", doc="at the outlet's end")
    load_out = tf.FluidPort("out", doc="at the inlet's end")
    T_layer = tf.Variable("K", start=T_start, size="layers", doc="from the top")
    T_top = tf.Output("K", doc="of the highest layer")
    T_bottom = tf.Output("K", doc="of the lowest layer")

    def equations(self) -> Iterator[Any]:
        liquid, p, T, count = self.inlet.fluid, self.inlet.p, self.T_layer, self.layers
        h, mass = [liquid.h(p, each) for each in T], self.mass / count
        near, far, down = (0, -1, 1) if self.inlet_at == "top" else (-1, 0, -1)
        gains = [self.UA_ambient / count * (self.T_ambient - each) for each in T]
        gains[near] += self.m_flow * (self.inlet.h_in - h[near])
        gains[far] += self.load_in.m_flow * (self.load_in.h_in - h[far])
        sinking = down * (self.m_flow - self.load_in.m_flow)
        section = self.mass / (liquid.rho(p, liquid.h(p, self.T_start[0])) * self.height)
        for upper, lower in pairwise(range(count)):
            rise, inversion = h[lower] - h[upper], T[lower] - T[upper]
            upward = self.conductivity * section * count / self.height * inversion
            upward += _OVERTURNING * mass * sympy.Max(inversion, 0) * rise
            gains[upper] += upward + sympy.Max(-sinking, 0) * rise
            gains[lower] -= upward + sympy.Max(sinking, 0) * rise
        yield from super().equations()
        for each, enthalpy, gain in zip(T, h, gains, strict=True):
            yield tf.Eq(tf.der(each), gain / (mass * liquid.cp(p, enthalpy)))
        yield tf.Eq(self.load_in.m_flow + self.load_out.m_flow, 0)
        yield tf.Eq(self.outlet.p, p)
        yield tf.Eq(self.load_out.p, p)
        yield tf.Eq(self.load_in.p, p)
        if self.holds_pressure:
            yield tf.Eq(p, self.p)
        yield tf.Eq(self.outlet.h_out, h[far])
        yield tf.Eq(self.load_out.h_out, h[near])
        yield tf.Eq(self.T, sum(T) / count)
        yield tf.Eq(self.T_top, T[0])
        yield tf.Eq(self.T_bottom, T[-1])
        yield tf.Eq(self.charge_ratio, (self.T - self.T_empty) / (self.T_full - self.T_empty))
        yield tf.Eq(self.capacity, self.mass * liquid.cp(p, h[0]) * abs(self.T_full - self.T_empty))

    def in_place_of(self, old: tf.Component) -> Self:
        """In the place of a closed coil, another part already holds the pressure."""
        is_coil = has(old, "charge_ratio") and not getattr(old, "holds_pressure", False)
        new = super().in_place_of(old)
        return (
            new.with_values({"holds_pressure": False})
            if is_coil and "holds_pressure" not in vars(self)
            else new
        )

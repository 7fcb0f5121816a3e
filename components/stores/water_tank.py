"""A well-mixed tank of water or brine."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import thermoflow as tf
from thermoflow.components.member import has
from thermoflow.components.stores.store_base import StoreBase


class WaterTank(StoreBase):
    """A `mass` of the circuit's liquid at one temperature, which is also that of its outlet and its `wall`.

    Like an expansion vessel, it holds its circuit at the pressure `p`. Turn `holds_pressure` off where
    another part does. `charge_ratio` runs from `T_empty` to `T_full`, so it serves a hot tank too.

    >>> from thermoflow.components import Sink, Source
    >>> plant = tf.System()
    >>> tank = plant.add("tank", WaterTank(mass=1000, T_start="20 degC", holds_pressure=False))
    >>> plant.connect(plant.add("boiler", Source(m_flow=1, T="60 degC")).outlet, tank.inlet, fluid="Water")
    >>> plant.connect(tank.outlet, plant.add("drain", Sink()).inlet)
    >>> print(f"{tf.simulate(plant, 1000)['tank.T'][-1] - 273.15:.1f} degC")
    45.3 degC
    """

    holds_pressure = tf.Setting(True, doc="whether it sets the circuit's pressure")
    mass = tf.Parameter(None, "kg", positive=True, doc="of the liquid")
    T_start = tf.Parameter(293.15, "K", positive=True, doc="of the liquid")
    p = tf.Parameter(2e5, "Pa", positive=True, doc="that it holds")
    UA_ambient = tf.Parameter(0.0, "W/K", min=0, doc="through the insulation; about 3 W/K for 1,000 L")
    T_empty = tf.Parameter(285.15, "K", positive=True, doc="at which it counts as empty")
    T_full = tf.Parameter(277.15, "K", positive=True, doc="at which it counts as full")
    T = tf.Output("K", start=T_start, doc="of the liquid")
    wall = tf.HeatPort()

    def equations(self) -> Iterator[Any]:
        liquid, p, h = self.inlet.fluid, self.inlet.p, self.outlet.h_out
        gain = self.Q + self.wall.Q + self.UA_ambient * (self.T_ambient - self.T)
        yield from super().equations()
        yield tf.Eq(self.outlet.p, p)
        if self.holds_pressure:
            yield tf.Eq(p, self.p)
        yield tf.Eq(h, liquid.h(p, self.T))
        yield tf.Eq(self.Q, self.m_flow * (self.inlet.h_in - h))
        yield tf.Eq(self.mass * liquid.cp(p, h) * tf.der(self.T), gain)
        yield tf.Eq(self.wall.T, self.T)

    def implied(self) -> Iterator[Any]:
        cp = self.inlet.fluid.cp(self.inlet.p, self.outlet.h_out)
        yield tf.Eq(self.T_out, self.T)
        yield tf.Eq(self.charge_ratio, (self.T - self.T_empty) / (self.T_full - self.T_empty))
        yield tf.Eq(self.capacity, self.mass * cp * abs(self.T_full - self.T_empty))

    def in_place_of(self, old: tf.Component) -> Self:
        """In the place of a closed coil, another part already holds the pressure."""
        is_coil = has(old, "charge_ratio") and not getattr(old, "holds_pressure", False)
        new = super().in_place_of(old)
        return (
            new.with_values({"holds_pressure": False})
            if is_coil and "holds_pressure" not in vars(self)
            else new
        )

"""A liquid separator that feeds a flooded evaporator by natural circulation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf

_GRAVITY = tf.quantity(9.80665, "m/s2")
# Risers with no vapour keep the circulation of this void fraction, so that they follow the drum.
_STRAY_VOID = 1e-3


class DrumSeparator(tf.Component):
    """Saturated liquid and vapour in a drum, with downcomers and heated risers (Astrom and Bell 2000).

    It has three states, given by the pressure, the volume of liquid and the quality at the top of the risers.
    Quality rises linearly along the risers; a negative one means that they are subcooled. Their bubbles lift
    the level, which therefore swells when the pressure drops or the load rises. The level counts all the
    liquid, so the drum itself is dry at `V_risers / area`. The metal is at the saturation temperature.

    >>> plant = tf.System()
    >>> drum = plant.add("drum", DrumSeparator(fluid="Ammonia", p_start="0.6 bar", load="50 kW"))
    >>> run = tf.simulate(plant, 60)
    >>> bool(run["drum.p"][-1] > 0.6e5)
    True
    """

    area = tf.Parameter(4.0, "m2", positive=True, doc="of the liquid's surface")
    height = tf.Parameter(2.5, "m", positive=True, doc="the whole volume over the area")
    V_risers = tf.Parameter(1.5, "m3", positive=True, doc="inner volume of the evaporator's tubes")
    downcomer_area = tf.Parameter(
        2e-3, "m2", positive=True, doc="cross-section of the pipes that feed the risers"
    )
    friction = tf.Parameter(25.0, "1", positive=True, doc="k, of the loop of downcomers and risers")
    C_drum = tf.Parameter(7.5e5, "J/K", min=0, doc="heat capacity of the drum's metal")
    C_risers = tf.Parameter(7.5e5, "J/K", min=0, doc="heat capacity of the risers' metal")
    p_start = tf.Parameter(1e5, "Pa", positive=True, doc="pressure at the start")
    level_start = tf.Parameter(1.0, "m", positive=True, doc="level at the start")
    load = tf.Input("W", 0.0, doc="heat into the risers, besides that through `wall`")

    p = tf.Output("Pa", min=0, doc="evaporating pressure")
    T = tf.Output("K", doc="evaporating temperature")
    level = tf.Output("m", doc="of the liquid, with the bubbles below it")
    V_liquid = tf.Variable("m3")
    quality = tf.Variable("1", guess=0.0, nominal=0.01, state=True, doc="at the top of the risers")
    void = tf.Variable("1", doc="the mean share of vapour in the risers' volume")
    circulation = tf.Variable("kg/s", doc="through the downcomers")
    mass = tf.Variable("kg", state=True)
    energy = tf.Variable("J", nominal=1e8, state=True, doc="of refrigerant and metal")
    riser_mass = tf.Variable("kg")
    riser_energy = tf.Variable("J", nominal=1e7)
    riser_outflow = tf.Variable("kg/s")
    inlet = tf.FluidPort("in")
    vapour = tf.FluidPort()
    liquid = tf.FluidPort()
    wall = tf.HeatPort()

    def equations(self) -> Iterator[Any]:
        fluid, p, ports = self.inlet.fluid, self.p, (self.inlet, self.vapour, self.liquid)
        rho_l, rho_v, h_l, h_v = fluid.rho_bubble(p), fluid.rho_dew(p), fluid.h_bubble(p), fluid.h_dew(p)
        Q, volume = self.load + self.wall.Q, self.area * self.height

        liquid, vapour = rho_l * self.V_liquid, rho_v * (volume - self.V_liquid)
        metal = (self.C_drum + self.C_risers) * self.T
        yield tf.Eq(tf.der(self.mass), sum(port.m_flow for port in ports))
        yield tf.Eq(tf.der(self.energy), sum(port.H_flow for port in ports) + Q)
        yield tf.Eq(self.mass, liquid + vapour)
        yield tf.Eq(self.energy, liquid * h_l + vapour * h_v - p * volume + metal)

        liquid, vapour = rho_l * (1 - self.void) * self.V_risers, rho_v * self.void * self.V_risers
        h_mean_liquid = h_l + sympy.Min(self.quality, 0) * (h_v - h_l) / 2
        h_top = h_l + self.quality * (h_v - h_l)
        yield tf.Eq(tf.der(self.riser_mass), self.circulation - self.riser_outflow)
        yield tf.Eq(tf.der(self.riser_energy), Q + self.circulation * h_l - self.riser_outflow * h_top)
        yield tf.Eq(self.riser_mass, liquid + vapour)
        yield tf.Eq(
            self.riser_energy,
            liquid * h_mean_liquid + vapour * h_v - p * self.V_risers + self.C_risers * self.T,
        )

        expansion = sympy.Max(self.quality, 0) * (rho_l - rho_v) / rho_v
        # 1 - ln(1 + e) / e, by its series where that would lose its digits.
        series = expansion / 2 - expansion**2 / 3 + expansion**3 / 4
        mean = tf.select(expansion < 1e-3, series, 1 - sympy.log(1 + expansion) / expansion)
        buoyancy = (rho_l - rho_v) * _GRAVITY * (self.void + _STRAY_VOID) * self.V_risers
        yield tf.Eq(self.void, rho_l / (rho_l - rho_v) * mean)
        yield tf.Eq(self.circulation, sympy.sqrt(2 * rho_l * self.downcomer_area * buoyancy / self.friction))
        yield tf.Eq(self.level * self.area, self.V_liquid + self.void * self.V_risers)

        yield tf.Eq(self.T, fluid.T_dew(p))
        yield tf.Eq(self.wall.T, self.T)
        yield tf.Eq(self.vapour.h_out, h_v)
        yield tf.Eq(self.liquid.h_out, h_l)
        for port in ports:
            yield tf.Eq(port.p, p)
        yield tf.Require(self.level * self.area > self.V_risers, "the drum has run dry: feed it more liquid")
        yield tf.Require(self.level < self.height, "the drum is full, and liquid would leave with the vapour")
        yield tf.Require(self.quality < 1, "the risers have dried out: lower the load or the friction")

    def initial_equations(self) -> Iterator[Any]:
        fluid = self.inlet.fluid
        latent = fluid.h_dew(self.p) - fluid.h_bubble(self.p)
        yield tf.Eq(self.p, self.p_start)
        yield tf.Eq(self.level, self.level_start)
        yield tf.Eq(self.quality * latent * self.circulation, self.load + self.wall.Q)

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.p, self.p_start)
        yield tf.Eq(self.V_liquid, self.level_start * self.area)

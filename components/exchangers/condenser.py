"""An air-cooled condenser with switched moving boundaries."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components._boiling import TRICKLE
from thermoflow.components.exchangers._condenser_tube import CondenserTube

_SETTLING = tf.quantity(1.0, "s")  # of a zone that holds next to nothing
_LONGEST_VAPOUR_ZONE = 0.8


class Condenser(CondenserTube):
    """A vapour, a two-phase and a liquid zone at one pressure (after McKinley and Alleyne 2008).

    The balances are those of the whole tube, so mass and energy are conserved however the zones move. Where
    the charge is too small for a liquid zone, the mean void fraction rises and vapour leaves with the liquid;
    the subcooling of the absent zone relaxes to zero. The two-phase flow is homogeneous. The wall's heat
    capacity is lumped on the two-phase zone. It starts at rest, saturated at `T_start`.

    >>> Condenser(V="1.5 L", UA="154 W/K", T_air="30 degC").given["T_air"]
    303.15
    """

    inlet = tf.FluidPort("in", required=True)
    outlet = tf.FluidPort("out", required=True)

    p = tf.Output("Pa", min=1e3)
    mass = tf.Variable("kg")
    energy = tf.Variable("J", nominal=1e5)
    T_wall = tf.Variable("K", start=CondenserTube.T_start)
    vapour_zone = tf.Variable("1", start=0.0, nominal=10, doc="share of the length")
    undercooling = tf.Variable(
        "J/kg", start=0.0, nominal=1e6, doc="of the liquid zone's outlet, below bubble"
    )
    filling = tf.Variable("1", min=-1.5, max=1, doc="the liquid zone's share, or minus the outlet's quality")
    has_liquid_zone = tf.Discrete("1")
    subcooling = tf.Output("delta_K", doc="below bubble; negative if wet, by the excess enthalpy over cp")
    Q = tf.Output("W", doc="heat given to the air")

    def equations(self) -> Iterator[Any]:
        fluid, p = self.inlet.fluid, self.p
        h_bubble, h_dew = fluid.h_bubble(p), fluid.h_dew(p)
        liquid_zone, quality = sympy.Max(self.filling, 0), sympy.Max(-self.filling, 0)
        two_phase_zone = 1 - self.vapour_zone - liquid_zone
        h_hot = sympy.Max(self.inlet.h_in, h_dew)
        Q_vapour, needed_vapour_zone = self._vapour_zone(h_hot)
        Q_liquid, undercooling_rate = self._liquid_zone(liquid_zone)
        # A tube that has run dry, as it may while the plant stands, holds an ideal gas.
        past_dew = sympy.Max(quality - 1, 0) * (h_dew - h_bubble)
        superheat = past_dew / fluid.cp_dew(p)
        T_condensing = (fluid.T_dew(p) + fluid.T_bubble(p)) / 2 + superheat
        to_wall = two_phase_zone * self.two_phase_ratio * self.UA * (T_condensing - self.T_wall)
        to_air = two_phase_zone * self.UA * (self.T_wall - self.T_air)

        yield tf.Eq(tf.der(self.mass), self.inlet.m_flow + self.outlet.m_flow)
        yield tf.Eq(
            tf.der(self.energy), self.inlet.H_flow + self.outlet.H_flow - Q_vapour - to_wall - Q_liquid
        )
        yield tf.Eq(self.C_wall * tf.der(self.T_wall), to_wall - to_air)
        yield tf.Eq(_SETTLING * tf.der(self.vapour_zone), needed_vapour_zone - self.vapour_zone)
        yield tf.Eq(tf.der(self.undercooling), undercooling_rate)
        yield tf.Eq(self.Q, Q_vapour + to_air + Q_liquid)

        # The temperature falls exponentially, which puts a zone's mean a third of the way from its cold end.
        h_vapour, h_liquid = h_dew + (h_hot - h_dew) / 3, h_bubble - self.undercooling / 2
        vapour, liquid = self.vapour_zone * fluid.rho(p, h_vapour), liquid_zone * fluid.rho(p, h_liquid)
        mixture, mixture_enthalpy = self._two_phase_content(sympy.Min(quality, 1))
        thinning = 1 / (1 + superheat / fluid.T_dew(p))
        mixture, mixture_enthalpy = thinning * mixture, thinning * (mixture_enthalpy + mixture * past_dew)
        enthalpy = vapour * h_vapour + two_phase_zone * mixture_enthalpy + liquid * h_liquid
        yield tf.Eq(self.mass, self.V * (vapour + two_phase_zone * mixture + liquid))
        yield tf.Eq(self.energy, self.V * (enthalpy - p))

        yield tf.Eq(self.inlet.p, p)
        yield tf.Eq(self.outlet.p, p)
        yield tf.Eq(self.outlet.h_out, h_bubble + quality * (h_dew - h_bubble) - self.undercooling)
        yield tf.Eq(self.subcooling, (h_bubble - self.outlet.h_out) / fluid.cp_bubble(p))
        yield tf.When(self.filling > 1e-4, {self.has_liquid_zone: 1})
        yield tf.When(self.filling < 0, {self.has_liquid_zone: 0})
        yield tf.Require(two_phase_zone > 0, "liquid fills the condenser: lower the charge or add a receiver")
        yield tf.Expect(quality < 1, "the condenser has run dry: raise the charge, or shut the valve at rest")

    def _vapour_zone(self, h_hot: Any) -> tuple[Any, Any]:
        """The heat that the zone gives off, and the length that would bring the gas to its dew point."""
        fluid, p, flow = self.inlet.fluid, self.p, sympy.Max(self.inlet.m_flow, 0)
        UA = self.UA / (1 + 1 / self.vapour_ratio)
        superheat = sympy.Max(fluid.T(p, h_hot) - fluid.T_dew(p), 0)
        near_dew = tf.quantity(0.1, "K")
        cp = (h_hot - fluid.h_dew(p) + near_dew * fluid.cp_dew(p)) / (superheat + near_dew)
        approach = tf.smooth_max(fluid.T_dew(p) - self.T_air, near_dew, 0.2)
        needed = flow * cp / UA * sympy.log(1 + superheat / approach)
        effectiveness = 1 - sympy.exp(-UA * sympy.Max(self.vapour_zone, 0) / ((flow + TRICKLE) * cp))
        heat = flow * cp * effectiveness * (superheat + approach)
        return heat, tf.smooth_min(needed, _LONGEST_VAPOUR_ZONE, 0.1)

    def _liquid_zone(self, length: Any) -> tuple[Any, Any]:
        """The heat that the zone gives off, and the rate at which its outlet cools."""
        fluid, p = self.inlet.fluid, self.p
        # Standing liquid still mixes a little, and so its subcooling does not jump as the zone appears.
        flow = sympy.Max(-self.outlet.m_flow, 0) + self.UA / fluid.cp_bubble(p) / 1e3
        cooled_flow = self.UA / (1 + 1 / self.liquid_ratio) * length / fluid.cp_bubble(p)
        deepest = fluid.h_bubble(p) - fluid.unchecked.h_liquid(p, self.T_air)
        settled = tf.smooth_max(deepest, 0, 100) * (1 - sympy.exp(-cooled_flow / flow))
        lag = _SETTLING + self.V * length * fluid.rho_bubble(p) / (2 * flow + cooled_flow)
        return -self.outlet.m_flow * settled, (settled - self.undercooling) / lag

    def _two_phase_content(self, quality: Any) -> tuple[Any, Any]:
        """Mean density and enthalpy per volume, where the quality falls linearly from 1 to `quality`."""
        fluid, p = self.inlet.fluid, self.p
        liquid, vapour = fluid.rho_bubble(p), fluid.rho_dew(p)
        shrinking = (1 - quality) * (1 - vapour / liquid)
        mean = vapour * tf.select(
            shrinking**2 > 1e-10, -sympy.log(1 - shrinking) / shrinking, 1 + shrinking / 2
        )
        void = (liquid - mean) / (liquid - vapour)
        return mean, mean * fluid.h_bubble(p) + void * vapour * (fluid.h_dew(p) - fluid.h_bubble(p))

    def initial_equations(self) -> Iterator[Any]:
        fluid, share = self.inlet.fluid, self.liquid_start
        yield tf.Eq(self.p, fluid.p_bubble(self.T_start))
        yield tf.Eq(
            self.mass, self.V * (share * fluid.rho_bubble(self.p) + (1 - share) * fluid.rho_dew(self.p))
        )

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.p, self.inlet.fluid.p_bubble(self.T_air + tf.quantity(8, "K")))
        yield tf.Eq(self.filling, 0.02)

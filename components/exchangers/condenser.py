"""An air-cooled condenser with switched moving boundaries."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components._boiling import TRICKLE, has_wide_glide, works_near_critical
from thermoflow.components._friction import Friction
from thermoflow.components.exchangers._condenser_tube import CondenserTube

_SETTLING = tf.quantity(1.0, "s")  # of a zone that holds next to nothing
_NEAR = tf.quantity(0.1, "K")  # to saturation: a mean cp over less than this is the saturated one
_LONGEST_VAPOUR_ZONE = 0.8


class Condenser(Friction, CondenserTube):
    """A vapour, a two-phase and a liquid zone at one pressure (after McKinley and Alleyne 2008).

    The balances are those of the whole tube, so mass and energy are conserved however the zones move. Where
    the charge is too small for a liquid zone, the mean void fraction rises and vapour leaves with the liquid;
    the subcooling of the absent zone relaxes to zero. The two-phase flow is homogeneous. The wall's heat
    capacity is lumped on the two-phase zone. It starts at rest, saturated at `T_start`.

    >>> Condenser(V="1.5 L", UA="154 W/K", T_air="30 degC").given["T_air"]
    303.15
    """

    p = tf.Output("Pa", min=1e3, doc="condensing pressure")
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
    pinch = tf.Output("delta_K", doc="of the outlet, above the air")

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
        T_condensing = self._mean_temperature(two_phase_zone, sympy.Min(quality, 1)) + superheat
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
        yield from self._pressure_loss(self.inlet, self.outlet)
        yield tf.Eq(self.outlet.h_out, h_bubble + quality * (h_dew - h_bubble) - self.undercooling)
        yield tf.Eq(self.subcooling, (h_bubble - self.outlet.h_out) / fluid.cp_bubble(p))
        yield tf.Eq(self.T_outlet, fluid.unchecked.T(p, self.outlet.h_out))
        yield tf.Eq(self.pinch, self.T_outlet - self.T_air)
        yield tf.When(self.filling > 1e-4, {self.has_liquid_zone: 1})
        yield tf.When(self.filling < 0, {self.has_liquid_zone: 0})
        yield tf.Require(two_phase_zone > 0, "liquid fills the condenser: lower the charge or add a receiver")
        yield tf.Expect(quality < 1, "the condenser has run dry: raise the charge, or shut the valve at rest")
        yield tf.Expect(
            p < fluid.p_critical * (0.88 if works_near_critical(fluid) else 0.7),
            "near the critical point its duty may be off by several per cent. Use a FiniteVolumeCondenser",
            grace="15 min",
        )

    def _mean_temperature(self, length: Any, quality: Any) -> Any:
        """Of the two-phase zone. Along a glide it falls exponentially, so the mean lies nearer the outlet."""
        fluid, p = self.inlet.fluid, self.p
        if not has_wide_glide(fluid):
            return (fluid.T_dew(p) + fluid.T_bubble(p)) / 2
        glide, latent = fluid.T_dew(p) - fluid.T_bubble(p), fluid.h_dew(p) - fluid.h_bubble(p)
        UA = length * self.UA / (1 + 1 / self.two_phase_ratio)
        # The small flow keeps the mean from leaping as the compressor starts.
        flow = sympy.Max(self.inlet.m_flow, 0) + self.UA / fluid.cp_bubble(p) / 1e3
        units = UA * glide / (flow * latent)
        weight = (3 + units) / (6 + 3 * units + units**2)  # a Pade form of 1/n - 1/(e^n - 1)
        return fluid.T_bubble(p) + glide * (quality + (1 - quality) * weight)

    def _vapour_zone(self, h_hot: Any) -> tuple[Any, Any]:
        """The heat that the zone gives off, and the length that would bring the gas to its dew point."""
        fluid, p, flow = self.inlet.fluid, self.p, sympy.Max(self.inlet.m_flow, 0)
        UA = self.UA / (1 + 1 / self.vapour_ratio)
        h_dew, T_dew = fluid.h_dew(p), fluid.T_dew(p)
        approach = tf.smooth_max(T_dew - self.T_air, _NEAR, 0.2)
        # Near the critical point cp climbs steeply towards the dew line, so the zone is cut in three.
        excess, superheat, done, enthalpy_per_kelvin = h_hot - h_dew, 0, 0.0, 0
        for share in (0.2, 0.5, 1.0) if works_near_critical(fluid) else (1.0,):
            before, superheat = superheat, sympy.Max(fluid.T(p, h_dew + share * excess) - T_dew, 0)
            cp = (excess + _NEAR * fluid.cp_dew(p)) / ((superheat - before) / (share - done) + _NEAR)
            enthalpy_per_kelvin += cp * sympy.log((superheat + approach) / (before + approach))
            done = share
        cp = (excess + _NEAR * fluid.cp_dew(p)) / (superheat + _NEAR)
        cp_along = (enthalpy_per_kelvin + 1e-3 * cp) / (sympy.log(1 + superheat / approach) + 1e-3)
        needed = flow * cp_along / UA * sympy.log(1 + superheat / approach)
        effectiveness = 1 - sympy.exp(-UA * sympy.Max(self.vapour_zone, 0) / ((flow + TRICKLE) * cp_along))
        heat = flow * cp * effectiveness * (superheat + approach)
        return heat, tf.smooth_min(needed, _LONGEST_VAPOUR_ZONE, 0.1)

    def _liquid_zone(self, length: Any) -> tuple[Any, Any]:
        """The heat that the zone gives off, and the rate at which its outlet cools."""
        fluid, p = self.inlet.fluid, self.p
        # Standing liquid still mixes a little, and so its subcooling does not jump as the zone appears.
        flow = sympy.Max(-self.outlet.m_flow, 0) + self.UA / fluid.cp_bubble(p) / 1e3
        deepest = tf.smooth_max(fluid.h_bubble(p) - fluid.unchecked.h_liquid(p, self.T_air), 0, 100)
        span = tf.smooth_max(fluid.T_bubble(p) - self.T_air, 0, 0.1)
        mean_cp = (deepest + _NEAR * fluid.cp_bubble(p)) / (span + _NEAR)
        cp = mean_cp if works_near_critical(fluid) else fluid.cp_bubble(p)
        cooled_flow = self.UA / (1 + 1 / self.liquid_ratio) * length / cp
        settled = deepest * (1 - sympy.exp(-cooled_flow / flow))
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

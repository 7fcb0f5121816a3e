"""A finned evaporator with its fans, which runs dry, wet or frosting."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, Self

import sympy

import thermoflow as tf
from thermoflow.components import _air
from thermoflow.components._air import FILM_EXPONENT, FUSION, T_FREEZING, Fans
from thermoflow.components._boiling import boiling_tube, superheat_at
from thermoflow.components._friction import Friction
from thermoflow.components._rating import Sheet
from thermoflow.components.exchangers.evaporator_base import EvaporatorBase

_MELTING = tf.quantity(300, "W/(m2*K)")  # from the fins to the frost; assumed
_LAST_FROST = tf.quantity(2e-3, "kg/m2")  # below this it no longer covers the fins
_MOST_BLOCKAGE = 0.9


class AirCooler(Fans, Friction, EvaporatorBase):
    """Dry expansion in a coil that cools the air at its port: a room's cooler, or a heat pump's outdoor unit.

    Heat and moisture pass to one effective surface, with a Lewis number of 1 (Braun, Klein and Mitchell
    1989). Below the dew point water drains off it, and below 0 degC it stays as an even layer of frost. That
    insulates, by Yonko and Sepsy's (1967) conductivity, and narrows the gaps, so that the fans move less air.
    Nothing evaporates again. The refrigerant boils and superheats in two zones, and none of it is stored.

    While `defrost` is 1, the fans stop unless the method is "off-cycle". Heat then comes from the electric
    heater, or from a HotGasCoil at `coil`. A steady state holds the frost as it is.

    >>> from thermoflow.components import OutdoorAir, Sink, Source
    >>> rig = tf.System()
    >>> cooler = rig.add("cooler", AirCooler.rated("12 kW", T_air="0 degC", T_evap="-8 degC"))
    >>> rig.connect(rig.add("room", OutdoorAir(T="0 degC", humidity=0.9)).air, cooler.air)
    >>> rig.connect(rig.add("feed", Source(m_flow=0.1, h=245e3)).outlet, cooler.inlet, fluid="R404A")
    >>> rig.connect(cooler.outlet, rig.add("suction", Sink(p="4.6 bar")).inlet)
    >>> print(f"{tf.simulate(rig, '4 h')['cooler.frost'][-1]:.0f} kg of frost")
    20 kg of frost
    """

    defrost_by = tf.Setting("electric", choices=("electric", "hot gas", "off-cycle"), doc="the method")
    UA = tf.Parameter(None, "W/K", positive=True, doc="air to boiling refrigerant: dry, clean, at full speed")
    air_share = tf.Parameter(0.7, "1", positive=True, max=0.99, doc="of the resistance, on the air's side")
    U = tf.Parameter(25.0, "W/(m2*K)", positive=True, doc="UA over the finned area, which it thus sets")
    fin_gap = tf.Parameter(7e-3, "m", positive=True, doc="7 mm in a cold room, 2.5 mm in a heat pump")
    metal = tf.Parameter(400.0, "J/(m2*K)", positive=True, doc="heat capacity of the coil, by finned area")
    rho_frost = tf.Parameter(150.0, "kg/m3", positive=True, max=917, doc="50 if light, 400 near melting")
    heater = tf.Parameter(0.0, "W", min=0, doc="for electric defrost; about the cooler's capacity")
    heater_share = tf.Parameter(0.7, "1", min=0, max=1, doc="that reaches the coil; the rest warms the air")
    defrost = tf.Input("1", 0.0, min=0, max=1, doc="1 during a defrost")
    air = tf.AirPort(required=True)
    coil = tf.HeatPort(doc="the metal, for hot gas or warm brine")
    Q_sensible = tf.Output("W", doc="by which the coil cools the air, before the fans' heat")
    superheat = tf.Output("delta_K", doc="at the outlet; negative if wet, by the missing enthalpy over cp")
    T_evap = tf.Output("K", doc="the dew point at the outlet")
    T_coil = tf.Output("K", doc="of the effective surface")
    m_air = tf.Output("kg/s", doc="dry air through the coil")
    m_water = tf.Output("kg/s", nominal=1e-4, doc="taken from the air")
    blockage = tf.Output("1", doc="the share of the gaps that frost fills")
    frost = tf.Total("kg", nominal=100, doc="on the coil")
    drained = tf.Total("kg", nominal=100, doc="condensate and melt water, so far")

    @classmethod
    def rated(
        cls,
        capacity: Any,
        T_air: Any,
        T_evap: Any,
        *,
        superheat: Any = None,
        fluid: Any = None,
        T_liquid: Any = 293.15,
        **values: Any,
    ) -> Self:
        """From the dry capacity with air entering at `T_air`, and the dew point `T_evap`.

        Give the sheet's `air_flow`, `fan_power` and `heater`, or else usual ones are assumed. With `fluid`
        and `T_liquid`, the sizing allows for that refrigerant's glide and vapour.
        """
        sheet = Sheet(cls)
        Q, (T_evap, T_air) = sheet.number("capacity", capacity, "W"), sheet.rising(T_evap=T_evap, T_air=T_air)
        needed = sheet.boiling_conductance(Q, T_air, T_evap, superheat, T_liquid, fluid)
        air = cls._rated_fans(values, T_air, 2.5 * needed)
        share = cls.air_share.checked(values.get("air_share", cls.air_share.default), "air_share")
        UA = sheet.transfer(needed, air, "air_flow")
        for _ in range(60):  # each round scales UA by what the conductance still lacks
            UA *= needed * ((1 - share) / UA + 1 / (air * -math.expm1(-UA / (share * air))))
        return cls(**{"UA": UA, "heater": Q, "fluid": fluid, **values})

    def equations(self) -> Iterator[Any]:
        fluid, T_air, W, T = self.inlet.fluid, self.air.T, self.air.W, self.T_coil
        area = self.UA / self.U
        thickness = sympy.Max(self.frost, 0) / (self.rho_frost * area)
        speed = self.fan * (1 if self.defrost_by == "off-cycle" else 1 - self.defrost)
        # The fans' head falls with the square of the flow, from twice that of the clean coil.
        narrowing = (1 - tf.smooth_min(self.blockage, _MOST_BLOCKAGE, 0.05)) ** 3
        share = self._flow_share(speed) * sympy.sqrt(2 * narrowing / (1 + narrowing))
        yield from super().equations()
        yield from self._pressure_loss(self.inlet, self.outlet)
        yield tf.Eq(self.blockage, 2 * thickness / self.fin_gap)
        yield tf.Eq(self.m_air, self._dry_air(share, T_air, W))

        cp, latent = _air.specific_heat(W), _air.latent_heat(T_air, T)
        film = self.UA / self.air_share * share**FILM_EXPONENT
        contact = self.m_air * (1 - sympy.exp(-film / (self.m_air * cp)))
        yield tf.Eq(self.Q_sensible, contact * cp * (T_air - T))
        yield tf.Eq(self.m_water, contact * _air.excess_moisture(W, T, self.p_air))

        # With the fans off, the refrigerant draws on the metal. At rest the two views give the same heat.
        blown = tf.smooth_step(speed / 0.1)
        dry = contact * cp
        wet = dry + self.m_water * latent / tf.smooth_max(T_air - T, tf.quantity(0.2, "delta_K"), 0.2)
        inner = (1 - self.air_share) / self.UA + thickness / (self._frost_conductivity() * area)
        boiling, vapour = 1 / (inner + blown / wet), Sheet.vapour_ratio / (inner + blown / dry)
        h_out, _ = boiling_tube(self.inlet, T + blown * (T_air - T), boiling, vapour)
        yield tf.Eq(self.outlet.h_out, h_out)
        yield tf.Eq(self.Q, self.m_flow * (self.outlet.h_out - self.inlet.h_in))
        yield tf.Eq(self.T_evap, fluid.T_dew(self.outlet.p))
        yield tf.Eq(self.superheat, superheat_at(self.outlet))

        heater = self.defrost * self.heater if self.defrost_by == "electric" else 0
        cover = self.frost / sympy.sqrt(self.frost**2 + (_LAST_FROST * area) ** 2)
        melt = _MELTING * area * cover * sympy.Max(T - T_FREEZING, 0) / FUSION
        growth = _air.frozen_share(T) * self.m_water - melt
        gain = self.Q_sensible + self.m_water * latent + self.heater_share * heater + self.coil.Q
        stored = self.metal * area + _air.CP_ICE * self.frost
        yield tf.Eq(tf.der(T), (gain - self.Q - melt * FUSION) / stored)
        yield tf.Eq(tf.der(self.frost), growth)
        yield tf.Eq(tf.der(self.drained), self.m_water - growth)
        yield tf.Eq(self.power, self.fan_power * speed**3 + heater)
        yield tf.Eq(self.air.Q, self.Q_sensible - self.power + self.heater_share * heater)
        yield tf.Eq(self.air.m_water, self.m_water)
        yield tf.Eq(self.coil.T, T)
        yield tf.Expect(self.blockage < _MOST_BLOCKAGE, "frost has shut the coil. Defrost it more often")

    def _frost_conductivity(self) -> Any:
        rho = self.rho_frost / tf.quantity(1, "kg/m3")
        return (0.02422 + 7.214e-4 * rho + 1.1797e-6 * rho**2) * tf.quantity(1, "W/(m*K)")

    def initial_equations(self) -> Iterator[Any]:
        yield tf.Eq(self.T_coil, self.air.T)

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.T_coil, self.air.T - tf.quantity(5, "K"))
        yield tf.Eq(self.inlet.p, self.inlet.fluid.p_dew(self.air.T - tf.quantity(10, "K")))

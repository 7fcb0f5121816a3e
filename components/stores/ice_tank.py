"""An ice store with brine in its tubes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components.stores.store_base import StoreBase

_TRICKLE = 1e-5  # of the nominal flow: it keeps the number of transfer units finite at a standstill
_REVERSAL = tf.quantity(0.2, "delta_K")  # over which melting turns into freezing
_FIRST_ICE = 0.02  # of the capacity: the warmth over which free water gives way to ice on the tubes


class IceTank(StoreBase):
    """Ice on coil, melted from within: a `mass` of water around tubes that lie `pitch` apart.

    Heat passes the brine's film, the tube's wall and one ring: of the ice that has grown when charging, and
    of the water that has melted when discharging. Rings lose surface as they meet their neighbours. The brine
    approaches the water's temperature by 1 - exp(-NTU). The tank keeps no memory of partial cycles, and the
    brine in it stores nothing. Tubes and nominal flow grow with `mass`, so that one number sizes the tank.

    `film`, `convection` and `crowding` are calibrated on NIST's tank; the geometry is assumed.

    >>> from thermoflow.components import Sink, Source
    >>> plant = tf.System()
    >>> tank = plant.add("tank", IceTank(mass=1000, charge_start=0.1))
    >>> chiller = plant.add("chiller", Source(m_flow=0.5, T="-5 degC"))
    >>> plant.connect(chiller.outlet, tank.inlet, fluid="INCOMP::MPG[0.3]")
    >>> plant.connect(tank.outlet, plant.add("back", Sink()).inlet)
    >>> round(float(tf.simulate(plant, "6 h")["tank.charge_ratio"][-1]), 1)
    0.5
    """

    material = tf.Setting("ice", doc="a PCM or its name")
    mass = tf.Parameter(None, "kg", positive=True, doc="water that can freeze; a tonne stores 93 kWh")
    charge_start = tf.Parameter(
        0.0, "1", max=1.5, doc="below 0 the water is warm, by that share of the capacity"
    )
    tube_radius = tf.Parameter(0.008, "m", positive=True, doc="outer radius of the tubes")
    pitch = tf.Parameter(0.04, "m", positive=True, doc="between the centres of the tubes")
    wall = tf.Parameter(0.004, "m2*K/W", min=0, doc="resistance of the tube's wall")
    film = tf.Parameter(103.0, "W/(m2*K)", positive=True, doc="brine to tube, in laminar flow")
    transition = tf.Parameter(4.0, "1", positive=True, doc="nominal flows, from which the film grows")
    specific_flow = tf.Parameter(5e-4, "1/s", positive=True, doc="nominal flow for each kg of `mass`")
    convection = tf.Parameter(2.24, "1", positive=True, doc="effective over true conductivity of the melt")
    crowding = tf.Parameter(0.69, "1", min=0, max=0.99, doc="share of its surface that a full ring has lost")
    dp_nominal = tf.Parameter(0.0, "Pa", min=0, doc="pressure loss at the nominal flow")
    UA_ambient = tf.Parameter(0.0, "W/K", min=0, doc="through the insulation")
    stored = tf.Variable("1", start=charge_start, doc="cold over capacity, with sensible heat beyond 0 and 1")
    charge_ratio = tf.Output("1", doc="the frozen share")
    capacity = tf.Output("J", nominal=1e8, doc="latent heat")
    T = tf.Output("K", doc="of the water or ice")
    T_in = tf.Output("K", doc="of the brine that enters")
    T_out = tf.Output("K", doc="of the brine that leaves")
    UA = tf.Output("W/K", nominal=1e3, doc="from the brine to the ice or water")

    def equations(self) -> Iterator[Any]:
        brine, p, h_in, pcm = self.inlet.fluid, self.inlet.p, self.inlet.h_in, tf.PCM.named(self.material)
        nominal_flow = self.specific_flow * self.mass
        flow_share = sympy.sqrt((self.m_flow / nominal_flow) ** 2 + _TRICKLE**2)
        cell = self.pitch**2 - sympy.pi * self.tube_radius**2
        length = self.mass / (tf.quantity(pcm.rho, "kg/m3") * cell)

        def ring(share: Any, k: Any) -> Any:
            widening = 1 + share * cell / (sympy.pi * self.tube_radius**2)
            surface = 1 - self.crowding * share**3
            return sympy.log(widening) / (4 * sympy.pi * k * tf.quantity(1, "W/(m*K)") * surface)

        ice = ring(self.charge_ratio, pcm.k_solid)
        melt = ring(1 - self.charge_ratio, self.convection * pcm.k_liquid)
        freezing = tf.smooth_step((self.T - self.T_in) / _REVERSAL + 0.5)
        freezing *= tf.smooth_step(1 + self.stored / _FIRST_ICE)
        film = self.film * tf.smooth_max(flow_share / self.transition, 1, 0.2) ** 0.8
        tube = (1 / film + self.wall) / (2 * sympy.pi * self.tube_radius)
        cp = brine.cp(p, h_in)
        effectiveness = 1 - sympy.exp(-self.UA / (flow_share * nominal_flow * cp))
        latent = tf.quantity(pcm.latent_heat, "J/kg")
        warmth = sympy.Max(-self.stored, 0) / pcm.cp_liquid - sympy.Max(self.stored - 1, 0) / pcm.cp_solid

        yield from super().equations()
        yield tf.Require(self.pitch > 2 * self.tube_radius, "the tubes overlap: widen the pitch")
        yield tf.Eq(self.capacity, self.mass * latent)
        yield tf.Eq(
            self.capacity * tf.der(self.stored), -self.Q - self.UA_ambient * (self.T_ambient - self.T)
        )
        yield tf.Eq(self.charge_ratio, tf.clamp(self.stored, 0, 1))
        yield tf.Eq(self.T, pcm.T_melt + warmth * tf.quantity(pcm.latent_heat, "delta_K"))
        yield tf.Eq(self.UA, length / (tube + freezing * ice + (1 - freezing) * melt))
        yield tf.Eq(self.T_in, brine.T(p, h_in))
        yield tf.Eq(self.T_out, self.T_in + effectiveness * (self.T - self.T_in))
        yield tf.Eq(self.outlet.h_out, h_in + brine.h(p, self.T_out) - brine.h(p, self.T_in))
        yield tf.Eq(self.Q, self.m_flow * (h_in - self.outlet.h_out))
        # The linear part keeps the flow determined by the pressures at a standstill.
        friction = self.m_flow / nominal_flow * (0.1 + 0.9 * flow_share)
        yield tf.Eq(p - self.outlet.p, self.dp_nominal * friction)

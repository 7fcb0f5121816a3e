"""A tank of phase change material that refrigerant charges and a brine discharges."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, Self

import sympy

import thermoflow as tf
from thermoflow.components._boiling import TRICKLE, boiling_tube
from thermoflow.components.member import has
from thermoflow.components.stores.store_base import StoreBase

# A front stays this share of a layer away from the layer's faces, so that no resistance vanishes.
_MARGIN = 0.1
_ONE_KELVIN, _UNIT_ENTHALPY = tf.quantity(1, "K"), tf.quantity(1, "J/kg")
_BUNDLES = ("UA_boiling", "UA_vapour", "UA_brine")
_OF_THE_COIL = ("brine_in", "brine_out", "UA_boiling", "UA_vapour")


class PCMTank(StoreBase):
    """PCM cylinders, a refrigerant bundle and a brine bundle in a well-mixed bath of intermediate fluid.

    Each cylinder is `layers` shells of equal mass, `h[0]` outermost, that conduct heat radially. A shell's
    temperature holds where its front stands, so partial cycles can leave several fronts in a cylinder. The
    defaults are the tank of Bejarano et al., with the conductances calibrated as docs/tes.md tells.
    The bundles grow with the cylinders' total length, so `length` or `cylinders` alone resizes the tank.

    >>> PCMTank(length=2.8, pcm="ATS-34").pcm
    'ATS-34'
    """

    layers = tf.Setting(10, min=1, coarse=1, doc="how many shells each cylinder is cut into")
    pcm = tf.Setting("bejarano", doc="a tf.PCM, or the name of one")
    bath = tf.Setting("INCOMP::MEG[0.6]", doc="the intermediate fluid")
    refrigerant_coil = tf.Setting(True, doc="without one, the brine passes `inlet` and `outlet`")
    length = tf.Parameter(1.4, "m", positive=True, doc="of the tank and its cylinders")
    diameter = tf.Parameter(0.4, "m", positive=True, doc="of the tank")
    bath_section = tf.Parameter(0.109 / 1.4, "m2", positive=True, doc="intermediate fluid per length")
    cylinders = tf.Parameter(17, "1", positive=True, doc="how many hold the PCM")
    cylinder_diameter = tf.Parameter(0.0445, "m", positive=True, doc="outer diameter of a cylinder")
    coat_thickness = tf.Parameter(1e-3, "m", min=0, doc="of a cylinder's wall")
    coat_conductivity = tf.Parameter(16.3, "W/(m*K)", positive=True, doc="of a cylinder's wall")
    film = tf.Parameter(244.9, "W/(m2*K)", positive=True, doc="between bath and cylinders")
    U_loss = tf.Parameter(0.1, "W/(m2*K)", min=0, doc="through the tank's insulation")
    UA_boiling = tf.Parameter(350.0, "W/K", positive=True, doc="refrigerant bundle, if all two-phase")
    UA_vapour = tf.Parameter(1.09, "W/K", positive=True, doc="refrigerant bundle, if all vapour")
    UA_brine = tf.Parameter(185.6, "W/K", positive=True, doc="brine bundle, at brine_flow")
    rated_length = tf.Parameter(
        17 * 1.4, "m", positive=True, doc="`cylinders` times `length` of the tank for which the three UA hold"
    )
    brine_flow = tf.Parameter(0.44, "kg/s", positive=True, doc="the flow at which `UA_brine` holds")
    brine_exponent = tf.Parameter(1 / 3, "1", min=0, max=1, doc="of the flow in UA_brine; 1/3 if laminar")
    charge_start = tf.Parameter(0.2, "1", min=0, max=1, doc="a frozen core, with all at the melting point")
    brine_in = tf.FluidPort("in", circuit="brine", required=True)
    brine_out = tf.FluidPort("out", circuit="brine", required=True)

    h = tf.Variable("J/kg", size="layers", nominal=1e6, doc="0 if solid at the melting point")
    T = tf.Output("K", doc="of the intermediate fluid")
    charge_ratio = tf.Output("1", doc="cold in the PCM, over its latent heat")
    cold = tf.Output("J", doc="in PCM and bath, counted from liquid at the melting point")
    Q_charge = tf.Output("W", doc="heat taken by the refrigerant")
    Q_discharge = tf.Output("W", doc="heat taken from the brine")
    Q_pcm = tf.Output("W", doc="from the bath into the cylinders")
    Q_loss = tf.Output("W", doc="from the surroundings")
    capacity = tf.Output("J", doc="the latent heat")
    C_bath = tf.Output("J/K", doc="heat capacity of the intermediate fluid")
    T_melt = tf.Output("K", doc="melting point of the PCM")
    R_freezing = tf.Output("K/W", size="layers", doc="from the bath to a front that enters each layer")
    R_melting = tf.Output("K/W", size="layers", doc="the same as `R_freezing`, for a melting front")

    def __init__(self, *unnamed: Any, **values: Any) -> None:
        super().__init__(*unnamed, **values)
        # A conductance that is given together with a size is that of a tank of this size.
        if "rated_length" not in values and any(name in values for name in _BUNDLES):
            growth = self.cylinders * self.length / self.rated_length
            if growth != 1:
                self.given |= {
                    name: growth * getattr(self, name)
                    for name in _BUNDLES
                    if name not in values and has(self, name)
                }
                self.given["rated_length"] = self.cylinders * self.length

    def declarations(self) -> dict[str, Any]:
        declared = super().declarations()
        return (
            declared
            if self.refrigerant_coil
            else {n: d for n, d in declared.items() if n not in _OF_THE_COIL}
        )

    def in_place_of(self, old: tf.Component) -> Self:
        new = super().in_place_of(old)
        return new if has(old, "brine_in") else new.with_values({"refrigerant_coil": False})

    def equations(self) -> Iterator[Any]:
        pcm, bath = self._material(), tf.Fluid(self.bath).state(p=101325, T=self._material().T_melt)
        latent_heat = tf.quantity(pcm.latent_heat, "J/kg")
        surface = math.pi * self.diameter * (self.length + self.diameter / 2)
        yield tf.Require(2 * self.coat_thickness < self.cylinder_diameter, "the coat leaves no room for PCM")
        yield tf.Eq(self.T_melt, tf.quantity(pcm.T_melt, "K"))
        yield tf.Eq(self.capacity, self._mass() * latent_heat)
        yield tf.Eq(
            self.C_bath, self.bath_section * self.length * tf.quantity(bath.rho * bath.cp, "J/(m3*K)")
        )
        yield tf.Eq(self.charge_ratio, 1 - sum(self.h) / (self.layers * latent_heat))
        yield tf.Eq(self.cold, self.capacity * self.charge_ratio + self.C_bath * (self.T_melt - self.T))
        for layer in range(self.layers):
            yield tf.Eq(self.R_freezing[layer], self._resistance(layer + _MARGIN, freezing=True))
            yield tf.Eq(self.R_melting[layer], self._resistance(layer + _MARGIN, freezing=False))

        yield tf.Eq(self.Q_loss, self.U_loss * surface * (self.T_ambient - self.T))
        yield tf.Eq(self.C_bath * tf.der(self.T), self.Q_discharge - self.Q_charge - self.Q_pcm + self.Q_loss)
        into_cylinders, gains = self._heat_flows()
        yield tf.Eq(self.Q_pcm, into_cylinders)
        for h, gain in zip(self.h, gains, strict=True):
            yield tf.Eq(self._mass() / self.layers * tf.der(h), gain)
        yield from self._bundles()

    def implied(self) -> Iterator[Any]:
        yield tf.Eq(self.Q, self.Q_discharge)
        if "T_out" in self.declarations():
            yield from (eq for eq in super().implied() if eq.left == self.T_out)

    def without_bundles(self) -> tf.Component:
        """The same store with no ports, and `Q_charge` and `Q_discharge` as inputs: its slow model."""
        members: dict[str, Any] = dict.fromkeys(
            ("inlet", "outlet", "brine_in", "brine_out", "m_flow", "T_out")
        )
        members |= {
            "Q_charge": tf.Input("W", 0.0),
            "Q_discharge": tf.Input("W", 0.0),
            "_bundles": lambda _: (),
        }
        bare = type(f"Bare{type(self).__name__}", (type(self),), members)
        settings = {name: value for name, value in self.structure().items() if not name.startswith("_")}
        return bare(**settings, **self.given)

    def _bundles(self) -> Iterator[Any]:
        yield from super().equations()
        yield tf.Eq(self.outlet.p, self.inlet.p)
        size = self.cylinders * self.length / self.rated_length
        if self.refrigerant_coil:
            arriving, leaving = self.brine_in, self.brine_out
            h_out, _ = boiling_tube(self.inlet, self.T, size * self.UA_boiling, size * self.UA_vapour)
            yield tf.Eq(self.outlet.h_out, h_out)
            yield tf.Eq(self.Q_charge, self.m_flow * (self.outlet.h_out - self.inlet.h_in))
            yield tf.Eq(arriving.m_flow + leaving.m_flow, 0)
            yield tf.Eq(leaving.p, arriving.p)
        else:
            arriving, leaving = self.inlet, self.outlet
            yield tf.Eq(self.Q_charge, 0)
        brine, p, h_in = arriving.fluid, arriving.p, arriving.h_in
        flow = sympy.Max(arriving.m_flow, 0) + TRICKLE
        UA = size * self.UA_brine * (flow / self.brine_flow) ** self.brine_exponent
        effectiveness = 1 - sympy.exp(-UA / (flow * brine.cp(p, h_in)))
        yield tf.Eq(leaving.h_out, h_in - effectiveness * (h_in - brine.unchecked.h(p, self.T)))
        yield tf.Eq(self.Q_discharge, arriving.m_flow * (h_in - leaving.h_out))

    def _heat_flows(self) -> tuple[Any, list[Any]]:
        """The heat into all cylinders, and the share that each layer keeps."""
        pcm = self._material()
        temperatures = [self.T, *(pcm.T(h / _UNIT_ENTHALPY) * _ONE_KELVIN for h in self.h)]
        inward = [sympy.S.Zero] * (self.layers + 1)
        for freezing, part in ((True, sympy.Min), (False, sympy.Max)):
            depths = [
                k + _MARGIN + (1 - 2 * _MARGIN) * done for k, done in enumerate(self._changed(freezing))
            ]
            reach = [0, *(self._resistance(depth, freezing) for depth in depths)]
            for k in range(self.layers):
                fall = part(temperatures[k] - temperatures[k + 1], 0, evaluate=False)
                inward[k] += fall / (reach[k + 1] - reach[k])
        return inward[0], [inward[k] - inward[k + 1] for k in range(self.layers)]

    def _changed(self, freezing: bool) -> list[Any]:
        """The share of each layer that is already in the phase that is growing."""
        molten = [self._material().liquid_fraction(h / _UNIT_ENTHALPY) for h in self.h]
        return [1 - share for share in molten] if freezing else molten

    def _resistance(self, depth: Any, freezing: bool) -> Any:
        """From the bath to `depth`, counted in layers, through the phase that is growing."""
        pcm, outside = self._material(), self.cylinder_diameter / 2
        conductivity = tf.quantity(pcm.k_solid if freezing else pcm.k_liquid, "W/(m*K)")
        coat = sympy.log(outside / (outside - self.coat_thickness)) / self.coat_conductivity
        shell = -sympy.log(1 - depth / self.layers) / (2 * conductivity)
        return (1 / (self.film * outside) + coat + shell) / (2 * math.pi * self.length * self.cylinders)

    def _mass(self) -> Any:
        section = math.pi * (self.cylinder_diameter / 2 - self.coat_thickness) ** 2
        return self.cylinders * section * self.length * tf.quantity(self._material().rho, "kg/m3")

    def _material(self) -> tf.PCM:
        return tf.PCM.named(self.pcm)

    def initial_equations(self) -> Iterator[Any]:
        latent_heat = tf.quantity(self._material().latent_heat, "J/kg")
        yield tf.Eq(self.T, self.T_melt)
        for layer, h in enumerate(self.h):
            yield tf.Eq(h, latent_heat * tf.clamp((1 - self.charge_start) * self.layers - layer, 0, 1))

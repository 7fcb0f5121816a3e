"""A fin-and-tube coil from its geometry."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components import _air
from thermoflow.components import _correlations as laws
from thermoflow.components._boiling import superheat_at
from thermoflow.components.exchangers._one_pass import cooled_states, outlet_enthalpy, warmed_states
from thermoflow.components.two_port import TwoPort
from thermoflow.media import moist_air

_EACH = 3  # pieces in each of the three zones
_PIECES = 3 * _EACH
_AIR_VISCOSITY, _AIR_PRANDTL = tf.quantity(1.846e-5, "Pa*s"), 0.71  # at 300 K
_LEAST_RE = 100


class FinnedCoil(TwoPort):
    """Staggered tubes in plain fins, as an evaporator, a condenser or a gas cooler. It stores nothing.

    Every tube meets fresh air, and the air's side is by Wang, Chi and Chang (2000). Inside, each of nine
    pieces has its own film: Gnielinski (1976), Liu and Winterton (1991) or Shah (1979). Heat passes at the
    inlet's pressure. An evaporator runs wet below the dew point, but gathers no frost: for that, give an
    AirCooler this coil's `UA`.

    >>> from thermoflow.components import OutdoorAir, Sink, Source
    >>> rig = tf.System()
    >>> size = dict(rows=3, tubes=18, circuits=1, length=0.61, diameter="7.9 mm", bore="7.5 mm")
    >>> coil = rig.add("coil", FinnedCoil(serves_as="condenser", air_flow=0.28, **size))
    >>> rig.connect(rig.add("outdoors", OutdoorAir(T="30 degC")).air, coil.air)
    >>> rig.connect(rig.add("gas", Sink(p="110 bar", T="110 degC")).inlet, coil.inlet, fluid="CO2")
    >>> rig.connect(coil.outlet, rig.add("valve", Source(m_flow=-0.076)).outlet)
    >>> round(tf.steady(rig)["coil.Q"] / 1e3)
    11
    """

    serves_as = tf.Setting(
        "evaporator", choices=("evaporator", "condenser"), doc="a gas cooler is a condenser"
    )
    rows = tf.Setting(3, min=1, doc="of tubes, along the air")
    tubes = tf.Parameter(None, "1", min=1, nominal=20, doc="in each row")
    circuits = tf.Parameter(None, "1", min=1, doc="that share the refrigerant")
    length = tf.Parameter(None, "m", positive=True, doc="of a tube")
    diameter = tf.Parameter(9.525e-3, "m", positive=True, doc="of a tube, outside")
    bore = tf.Parameter(8.9e-3, "m", positive=True, doc="of a tube")
    pitch_across = tf.Parameter(25.4e-3, "m", positive=True, doc="between the tubes of a row")
    pitch_along = tf.Parameter(22e-3, "m", positive=True, doc="between the rows")
    fin_pitch = tf.Parameter(2e-3, "m", positive=True, doc="from fin to fin")
    fin_thickness = tf.Parameter(1.1e-4, "m", positive=True, doc="of the sheet")
    fin_margin = tf.Parameter(0.0, "1", min=0, doc="pitches by which the fins are taller and deeper")
    k_fin = tf.Parameter(237.0, "W/(m*K)", positive=True, doc="237 for aluminium")
    p_air = tf.Parameter(moist_air.ATMOSPHERE, "Pa", positive=True, doc="the barometer, for the altitude")
    air_flow = tf.Input("m3/s", positive=True, nominal=1, doc="at the inlet")
    air = tf.AirPort(required=True)
    Q = tf.Output("W", doc="taken up by an evaporator, or given off by a condenser")
    Q_sensible = tf.Output("W", doc="the part of Q that changes the air's temperature")
    superheat = tf.Output("delta_K", doc="at the outlet; negative if wet, by the missing enthalpy over cp")
    area = tf.Output("m2", doc="on the air's side")
    alpha_air = tf.Output("W/(m2*K)", doc="dry")
    dp_air = tf.Output("Pa", doc="dry")
    UA = tf.Output("W/K", doc="dry, where the refrigerant boils or condenses")
    T_surface = tf.Variable("K", doc="the effective mean")
    Re_air = tf.Variable("1", doc="on the fins' collars")
    _contact = tf.Variable("kg/s")
    _wet_factor = tf.Variable("1", guess=1, min=1)
    _h = tf.Variable("J/kg", size=_PIECES + 1)
    _T = tf.Variable("K", size=_PIECES + 1)
    _inner = tf.Variable("W/K", size=_PIECES, guess=1e3, min=1e-3)

    def equations(self) -> Iterator[Any]:
        fluid, p, T_air, W = self.inlet.fluid.unchecked, self.inlet.p, self.air.T, self.air.W
        sign, cp = (1 if self.serves_as == "evaporator" else -1), _air.specific_heat(W)
        states = (warmed_states if sign > 0 else cooled_states)(self.inlet, T_air, (_EACH,) * 3)
        yield from super().equations()
        yield from self._air_side()
        yield from map(tf.Eq, self._h, states)
        yield from (tf.Eq(T, fluid.T(p, h)) for T, h in zip(self._T, self._h, strict=True))
        yield from self._tube_side(sign)

        def conductance(k: int) -> Any:
            return 1 / (1 / self._inner[k] + 1 / (self._wet_factor * self._contact * cp))

        yield tf.Eq(
            self.outlet.h_out, outlet_enthalpy(self.inlet, self._h, self._T, T_air, conductance, sign)
        )
        yield tf.Eq(self.Q, sign * self.m_flow * (self.outlet.h_out - self.inlet.h_in))
        yield tf.Eq(self.superheat, superheat_at(self.outlet))
        fall, latent = T_air - self.T_surface, _air.latent_heat(T_air, self.T_surface)
        excess = _air.excess_moisture(W, self.T_surface, self.p_air) if sign > 0 else tf.quantity(0, "1")
        yield tf.Eq(self._wet_factor, 1 + excess * latent / (cp * tf.smooth_max(fall, 0.2, 0.2)))
        yield tf.Eq(sign * self.Q, self.air.Q + self.air.m_water * latent)
        yield tf.Eq(self.air.Q, self._contact * cp * fall)
        yield tf.Eq(self.air.m_water, self._contact * excess)
        yield tf.Eq(self.Q_sensible, sign * self.air.Q)
        yield tf.Expect(
            (self.T_surface > _air.T_FREEZING) | (excess < 1e-5), "it would frost. Use an AirCooler"
        )

    def _air_side(self) -> Iterator[Any]:
        T, W, count = self.air.T, self.air.W, self.rows * self.tubes
        across, along = self.pitch_across, self.pitch_along
        height, depth = (self.tubes + self.fin_margin) * across, (self.rows + self.fin_margin) * along
        collar, free = self.diameter + 2 * self.fin_thickness, 1 - self.fin_thickness / self.fin_pitch
        fins = 2 * self.length / self.fin_pitch * (height * depth - count * sympy.pi * collar**2 / 4)
        narrowest = (height - self.tubes * collar) * self.length * free
        m_air, cp = self.air_flow / moist_air.volume(T, W, self.p_air), _air.specific_heat(W)
        flux, viscosity = m_air * (1 + W) / narrowest, _AIR_VISCOSITY * (T / tf.quantity(300, "K")) ** 0.78
        Re, hydraulic = sympy.Max(self.Re_air, _LEAST_RE), 4 * narrowest * depth / self.area
        j, f = laws.plain_fins(Re, self.rows, self.fin_pitch, collar, hydraulic, across, along)
        yield tf.Eq(self.area, fins + count * sympy.pi * collar * self.length * free)
        yield tf.Eq(self.Re_air, flux * collar / viscosity)
        yield tf.Eq(self.alpha_air, j * m_air * cp / narrowest / _AIR_PRANDTL ** (2 / 3))
        yield tf.Eq(self.dp_air, f * self.area / narrowest * flux * self.air_flow / narrowest / 2)

        def outer(film: Any) -> Any:
            efficiency = laws.fin_efficiency(film, self.k_fin * self.fin_thickness, collar / 2, across, along)
            return self.alpha_air * (self.area - fins * (1 - efficiency))

        units = outer(self._wet_factor * self.alpha_air) / (m_air * cp)
        yield tf.Eq(self._contact, m_air * (1 - sympy.exp(-units, evaluate=False)))
        yield tf.Eq(self.UA, 1 / (1 / outer(self.alpha_air) + 1 / self._inner[_PIECES // 2]))
        yield tf.Require(
            (self.bore < self.diameter) & (collar < across) & (collar < 2 * along) & (free > 0),
            "its tubes or fins overlap, or the bore exceeds the diameter",
        )
        for value, low, high, what in (
            (self.Re_air, 300, 2e4, "the air's Re is outside 300 to 20,000"),
            (self.fin_pitch, 1.19e-3, 8.7e-3, "the fin pitch is outside 1.19 to 8.7 mm"),
            (self.diameter, 6.35e-3, 12.7e-3, "the tubes are outside 6.35 to 12.7 mm"),
            (tf.quantity(self.rows, "1"), 1, 6, "it has more than 6 rows"),
        ):
            yield tf.Expect((value >= low) & (value <= high), f"{what}, the range of Wang's correlation")

    def _tube_side(self, sign: int) -> Iterator[Any]:
        fluid, p, bore = self.inlet.fluid.unchecked, self.inlet.p, self.bore
        run = self.rows * self.tubes * self.length
        flux, area = self.m_flow / (self.circuits * sympy.pi * bore**2 / 4), sympy.pi * bore * run
        for k, (inner, ends) in enumerate(zip(self._inner, pairwise(self._h), strict=True)):
            h = sum(ends) / 2
            x = tf.clamp(fluid.quality(p, h), 0.01, 0.99)
            if k // _EACH != 1:
                Re = laws.reynolds(flux, bore, fluid.mu(p, h))
                film = laws.tube_nusselt(Re, laws.prandtl(fluid, p, h)) * fluid.k(p, h) / bore
            elif sign > 0:
                film = laws.tube_boiling(fluid, p, x, flux, bore, self.Q / area)
            else:
                film = laws.tube_condensing(fluid, p, x, flux, bore)
            yield tf.Eq(inner, film * area)
        passed = [self.inlet.h_in + sign * self.Q * share / (self.m_flow + 1e-9) for share in (0.2, 0.5, 0.8)]
        gradient = sum(laws.pressure_gradient(fluid, p, h, flux, bore) for h in passed) / len(passed)
        yield tf.Eq(self.outlet.p, p - gradient * run / self.circuits)
        if sign > 0:
            yield laws.boiling_in_range(fluid, p, self.inlet.h_in)
        else:
            yield tf.Expect(
                (p < 0.44 * fluid.p_critical) | (p > fluid.p_critical),
                "it condenses above 0.44 of the critical pressure, the range of Shah's correlation",
            )

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.T_surface, self.air.T + (-8 if self.serves_as == "evaporator" else 8))

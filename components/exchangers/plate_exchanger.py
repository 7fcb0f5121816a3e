"""A plate exchanger from its geometry."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components import _correlations as laws
from thermoflow.components.exchangers.counterflow_exchanger import CounterflowExchanger

_QUALITIES = (1 / 6, 1 / 2, 5 / 6)  # over which a two-phase zone is averaged


class PlateExchanger(CounterflowExchanger):
    """A CounterflowExchanger of chevron plates in one pass, whose films and friction follow the flows.

    One phase is by Martin (1996), at each side's mean state. The hot side condenses by Yan, Lio and Lin
    (1999), and the cold side boils by Cooper (1984) at the mean heat flux. Two-phase friction is that of a
    homogeneous flow. The ports' losses are left out. The hot side has the odd channel.

    >>> from thermoflow.components import Sink, Source
    >>> rig = tf.System()
    >>> hx = rig.add("hx", PlateExchanger(plates=46, width=0.101, length=0.455))
    >>> for side, T in (("hot", "60 degC"), ("cold", "20 degC")):
    ...     rig.connect(rig.add(side, Source(m_flow=1, T=T)).outlet, f"hx.{side}_inlet", fluid="Water")
    ...     rig.connect(f"hx.{side}_outlet", rig.add(f"{side}_drain", Sink(p="2 bar")).inlet)
    >>> round(tf.steady(rig)["hx.Q"] / 1e4)
    12
    """

    without = tuple(
        declared
        for name, declared in CounterflowExchanger().declarations().items()
        if name.endswith(("_nominal", "has_friction"))
    )

    plates = tf.Parameter(None, "1", min=3, nominal=30, doc="with the two at the ends")
    width = tf.Parameter(None, "m", positive=True, doc="of a channel")
    length = tf.Parameter(None, "m", positive=True, doc="from port to port")
    gap = tf.Parameter(2e-3, "m", positive=True, doc="twice the amplitude of the corrugation")
    wavelength = tf.Parameter(6.3e-3, "m", positive=True, doc="of the corrugation")
    chevron = tf.Parameter(65.0, "1", min=10, max=80, doc="the corrugation's angle to the flow, in degrees")
    thickness = tf.Parameter(3e-4, "m", positive=True, doc="of a plate")
    k_wall = tf.Parameter(15.0, "W/(m*K)", positive=True, doc="15 for stainless steel")
    area = tf.Output("m2", doc="of each side")
    alpha_hot = tf.Variable("W/(m2*K)", size=3, guess=3e3, min=1, doc="of liquid, two phases and vapour")
    alpha_cold = tf.Variable("W/(m2*K)", size=3, guess=3e3, min=1, doc="of liquid, two phases and vapour")
    R_wall = tf.Variable("m2*K/W", doc="of a plate")
    _diameter = tf.Variable("m")
    _Re = tf.Variable("1", size=6, guess=1e3, min=1)

    @classmethod
    def rated(cls, *_: Any, **__: Any) -> Any:
        raise tf.InputError("A PlateExchanger is given by its plates. Use CounterflowExchanger.rated.")

    def equations(self) -> Iterator[Any]:
        wave = sympy.pi * self.gap / self.wavelength
        enlargement = (1 + sympy.sqrt(1 + wave**2) + 4 * sympy.sqrt(1 + wave**2 / 2)) / 6
        yield tf.Eq(self.area, (self.plates - 2) * self.width * self.length * enlargement)
        yield tf.Eq(self._diameter, 2 * self.gap / enlargement)
        yield tf.Eq(self.R_wall, self.thickness / self.k_wall)
        yield from super().equations()

    def _sides(self) -> Iterator[Any]:
        cold_channels = sympy.floor((self.plates - 1) / 2)
        yield from self._side("hot", self.plates - 1 - cold_channels, self._Re[:3])
        yield from self._side("cold", cold_channels, self._Re[3:])

    def _side(self, side: str, channels: Any, Re: list[Any]) -> Iterator[Any]:
        inlet, outlet = getattr(self, f"{side}_inlet"), getattr(self, f"{side}_outlet")
        fluid, p, D, angle = inlet.fluid.unchecked, inlet.p, self._diameter, self.chevron * sympy.pi / 180
        flux, mean = inlet.m_flow / (channels * self.gap * self.width), (inlet.h_in + outlet.h_out) / 2
        states = [mean] * 3
        if fluid.two_phase:
            ends = (inlet.h_in, outlet.h_out)
            states[0] = sum(sympy.Min(h, fluid.h_bubble(p), evaluate=False) for h in ends) / 2
            states[2] = sum(sympy.Max(h, fluid.h_dew(p), evaluate=False) for h in ends) / 2
        yield from (tf.Eq(r, laws.reynolds(flux, D, fluid.mu(p, h))) for r, h in zip(Re, states, strict=True))
        films = [
            laws.plate_nusselt(r, laws.prandtl(fluid, p, h), angle) * fluid.k(p, h) / D
            for r, h in zip(Re, states, strict=True)
        ]
        if fluid.two_phase and side == "hot":
            films[1] = 3 / sum(1 / laws.plate_condensing(fluid, p, x, flux, D) for x in _QUALITIES)
        elif fluid.two_phase:
            films[1] = laws.pool_boiling(fluid, p, self.Q / self.area)
            yield laws.boiling_in_range(fluid, p, inlet.h_in)
        yield from map(tf.Eq, getattr(self, f"alpha_{side}"), films)
        gradient = laws.plate_friction(Re[1], angle) * Re[1] * fluid.mu(p, mean) * flux / (2 * D**2)
        yield tf.Eq(outlet.p, p - self.length * gradient / fluid.rho(p, mean))
        yield tf.Expect(
            ((Re[1] > 200) & (Re[1] < 1e4)) | (inlet.m_flow < 1e-6),
            f"its {side} side is outside the range of Martin's correlation, Re 200 to 10,000",
            grace="15 min",
        )

"""A coil in which water or brine cools, dries or heats air."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import sympy

import thermoflow as tf
from thermoflow.components import _air
from thermoflow.components._air import FILM_EXPONENT, Fans
from thermoflow.components._boiling import TRICKLE
from thermoflow.components._friction import Friction
from thermoflow.components._rating import Sheet
from thermoflow.components.two_port import TwoPort


class AirCoil(Fans, Friction, TwoPort):
    """A fan coil in counterflow, which is wet in those of its `cells` that are below the air's dew point.

    In each cell both streams near one surface temperature, with a Lewis number of 1. The films grow with the
    air's flow to the power 0.6 and the liquid's to 0.8. Either flow may stop. It stores nothing and gathers
    no frost.

    >>> from thermoflow.components import OutdoorAir, Sink, Source
    >>> sheet = dict(T_air="27 degC", T_in="7 degC", T_out="12 degC", air_flow="500 m3/h")
    >>> rig = tf.System()
    >>> coil = rig.add("coil", AirCoil.rated("2 kW", **sheet))
    >>> rig.connect(rig.add("room", OutdoorAir(T="27 degC", humidity=0.2)).air, coil.air)
    >>> rig.connect(rig.add("chiller", Source(m_flow=0.095, T="7 degC")).outlet, coil.inlet, fluid="Water")
    >>> rig.connect(coil.outlet, rig.add("back", Sink()).inlet)
    >>> [round(tf.steady(rig, inputs={"room.humidity": wet})["coil.Q"] / 1e3, 1) for wet in (0.2, 0.6)]
    [2.0, 2.7]
    """

    cells = tf.Setting(8, min=1, doc="along the flows")
    UA = tf.Parameter(None, "W/K", positive=True, doc="dry, at full speed and at liquid_flow")
    liquid_flow = tf.Parameter(None, "kg/s", positive=True, doc="at which UA holds")
    air_share = tf.Parameter(0.7, "1", positive=True, max=0.99, doc="of the resistance, on the air's side")
    air = tf.AirPort(required=True)
    Q = tf.Output("W", doc="taken up by the liquid")
    Q_sensible = tf.Output("W", doc="by which the coil cools the air, before the fans' heat")
    T_supply = tf.Output("K", doc="of the air that leaves the coil")
    m_water = tf.Output("kg/s", nominal=1e-4, doc="condensate")
    T_surface = tf.Variable("K", size="cells", doc="from the air's inlet on")
    _T_air = tf.Variable("K", size="cells")
    _W = tf.Variable("1", size="cells", nominal=1e-3)
    _h = tf.Variable("J/kg", size="cells")

    @classmethod
    def rated(
        cls, capacity: Any, T_air: Any, T_in: Any, T_out: Any, *, fluid: Any = "Water", **values: Any
    ) -> Self:
        """From the dry duty, with air entering at `T_air` and the liquid going from `T_in` to `T_out`."""
        sheet = Sheet(cls)
        Q = sheet.number("capacity", capacity, "W")
        UA, T_air, flow = sheet.against_air(
            Q, T_air, T_in, T_out, fluid, lambda *a: cls._rated_fans(values, *a)
        )
        return cls(**{"UA": UA, "liquid_flow": flow, **values})

    def equations(self) -> Iterator[Any]:
        liquid, p, T, W = self.inlet.fluid, self.inlet.p, self.air.T, self.air.W
        share, flow = self._flow_share(self.fan), sympy.Max(self.m_flow, 0) + TRICKLE
        m_air, cp = self._dry_air(share, T, W), _air.specific_heat(W)
        outer = self.UA / self.air_share * share**FILM_EXPONENT / self.cells
        inner = self.UA / (1 - self.air_share) * (flow / self.liquid_flow + 1e-3) ** 0.8 / self.cells
        capacity = flow * liquid.cp(p, self.inlet.h_in)
        contact, conductance = (
            1 - sympy.exp(-outer / (m_air * cp)),
            capacity * (1 - sympy.exp(-inner / capacity)),
        )
        yield from super().equations()
        yield from self._pressure_loss(self.inlet, self.outlet)
        for k, (surface, h) in enumerate(zip(self.T_surface, [*self._h[1:], self.inlet.h_in], strict=True)):
            warming = conductance / flow * (surface - liquid.T(p, h))
            yield tf.Eq(self._T_air[k], T - contact * (T - surface))
            yield tf.Eq(self._W[k], W - contact * _air.excess_moisture(W, surface, self.p_air))
            yield tf.Eq(self._h[k], h + warming)
            given = cp * (T - self._T_air[k]) + (W - self._W[k]) * _air.latent_heat(self._T_air[k], surface)
            yield tf.Eq(flow * warming, m_air * given)
            T, W = self._T_air[k], self._W[k]
        yield tf.Eq(self.outlet.h_out, self._h[0])
        yield tf.Eq(self.Q, self.m_flow * (self._h[0] - self.inlet.h_in))
        yield tf.Eq(self.T_supply, T)
        yield tf.Eq(self.Q_sensible, m_air * cp * (self.air.T - T))
        yield tf.Eq(self.m_water, m_air * (self.air.W - W))
        yield tf.Eq(self.power, self.fan_power * self.fan**3)
        yield tf.Eq(self.air.Q, self.Q_sensible - self.power)
        yield tf.Eq(self.air.m_water, self.m_water)
        yield tf.Expect(
            (self.T_surface[-1] > _air.T_FREEZING) | (self.air.W - W < 1e-5),
            "it would frost, which is left out",
        )

    def hints(self) -> Iterator[Any]:
        middle = (self.air.T + self.inlet.fluid.T(self.inlet.p, self.inlet.h_in)) / 2
        yield from (tf.Eq(T, middle) for T in self.T_surface)
        yield from (tf.Eq(h, self.inlet.h_in) for h in self._h)

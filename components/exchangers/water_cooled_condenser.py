"""A condenser that heats water or brine."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import sympy

import thermoflow as tf
from thermoflow.components._rating import Sheet
from thermoflow.components.exchangers._drained_condenser import DrainedCondenser

_STANDING = 1e-4  # of UA: standing water still keeps the wall at its own temperature


class WaterCooledCondenser(DrainedCondenser):
    """Condenses at one temperature, by effectiveness-NTU, into a receiver that takes up the charge.

    The hot gas is not credited with its superheat, so the water leaves below the condensing temperature.
    With cold water a valve floods it, and holds the head pressure at `T_cond_min`. Either flow may stop.

    >>> WaterCooledCondenser.rated("10 kW", T_in="30 degC", T_out="35 degC", T_cond="38 degC").UA // 1
    1961.0
    """

    without = (DrainedCondenser.T_air,)

    dp_cold_nominal = tf.Parameter(0.0, "Pa", min=0, doc="the water's pressure loss")
    m_flow_cold_nominal = tf.Parameter(0.0, "kg/s", min=0, doc="the flow that loses dp_cold_nominal")
    cold_inlet = tf.FluidPort("in", circuit="cold", required=True)
    cold_outlet = tf.FluidPort("out", circuit="cold", required=True)
    T_water = tf.Output("K", doc="as it leaves")

    @classmethod
    def rated(
        cls, capacity: Any, T_in: Any, T_out: Any, T_cond: Any, *, fluid: Any = None, **values: Any
    ) -> Self:
        """From the heat given to water that warms from `T_in` to `T_out`, at the bubble point `T_cond`."""
        sheet = Sheet(cls)
        Q = sheet.number("capacity", capacity, "W")
        T_in, T_out, T_cond = sheet.rising(T_in=T_in, T_out=T_out, T_cond=T_cond)
        UA = sheet.transfer(cls._rated_conductance(Q, T_in, T_cond, fluid), Q / (T_out - T_in), "the flow")
        return cls(**{"UA": UA, "fluid": fluid, **values})

    def equations(self) -> Iterator[Any]:
        water, p, h = self.cold_inlet.fluid, self.cold_inlet.p, self.cold_inlet.h_in
        cp = water.cp(p, h)
        capacity = sympy.Max(self.cold_inlet.m_flow * cp, _STANDING * self.UA, evaluate=False)
        yield from super().equations()
        yield from self._refrigerant(water.T(p, h), capacity * (1 - sympy.exp(-self.UA / capacity)))
        yield tf.Eq(self.cold_inlet.m_flow + self.cold_outlet.m_flow, 0)
        yield from self._pressure_loss(self.cold_inlet, self.cold_outlet, "cold")
        yield tf.Eq(self.cold_outlet.h_out, h + self.Q * cp / capacity)
        yield tf.Eq(self.T_water, water.T(p, self.cold_outlet.h_out))

    def initial_equations(self) -> Iterator[Any]:
        yield tf.Eq(self.T_wall, self.cold_inlet.fluid.T(self.cold_inlet.p, self.cold_inlet.h_in))

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.T_wall, self.cold_inlet.fluid.T(self.cold_inlet.p, self.cold_inlet.h_in) + 5)

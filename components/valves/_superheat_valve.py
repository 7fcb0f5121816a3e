"""An expansion valve that regulates the superheat by itself."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import sympy

import thermoflow as tf
from thermoflow.components._rating import Sheet
from thermoflow.components.member import takes
from thermoflow.components.valves.valve_base import ValveBase
from thermoflow.modeling.fitting import Fitting

_EQUALISED = tf.quantity(5e3, "Pa")  # near this drop the root is rounded off, and the flow fades
_SEEPAGE = 1e-4  # of the capacity, through a shut solenoid
_END_STOP = 1e-3  # the slope that is left past the full stroke
_SEAT = tf.quantity(2.5e8, "s/kg")


class SuperheatValve(ValveBase):
    """An isenthalpic orifice, m = area opening stroke sqrt(rho dp), whose stroke follows the superheat.

    The seat is written as the lack of superheat that a backflow would need. So the law still fixes the
    evaporator's pressure when the compressor stops.
    """

    without = (ValveBase.follows_flow,)

    area = tf.Parameter(None, "m2", positive=True, nominal=1e-6, doc="effective, at full stroke")
    T_evap_max = tf.Parameter(
        288.15, "K", positive=True, doc="it throttles to stay below this dew point: MOP"
    )
    opening = tf.Input("1", 1.0, min=0, max=1, doc="the share of the time that its solenoid is open")
    superheat = tf.Input("delta_K", doc="measured at the evaporator's outlet")
    stroke = tf.Output("1", doc="0 on the seat, 1 at the end")

    @classmethod
    def rated(cls, capacity: Any, fluid: Any, T_evap: Any, T_cond: Any, **values: Any) -> Self:
        """From the cooling at full stroke, with saturated liquid. Rate it at the least head pressure."""
        sheet, fluid = Sheet(cls), tf.Fluid(fluid)
        Q, (T_evap, T_cond) = (
            sheet.number("capacity", capacity, "W"),
            sheet.rising(T_evap=T_evap, T_cond=T_cond),
        )
        low, high = fluid.p_dew(T_evap), fluid.p_bubble(T_cond)
        flow = Q / (fluid.h_dew(low) - fluid.h_bubble(high))
        return cls(
            **{"area": flow / math.sqrt(fluid.rho_bubble(high) * (high - low)), "fluid": fluid, **values}
        )

    def _regulation(self, setpoint: Any, band: Any, bias: Any = 0) -> Iterator[Any]:
        """The stroke is `bias` at the `setpoint`, and grows by 1 over the `band`."""
        fluid, drop = self.inlet.fluid, self.inlet.p - self.outlet.p
        forward = (drop + sympy.sqrt(drop**2 + _EQUALISED**2)) / 2
        excess = tf.smooth_min(self.superheat - setpoint, self.T_evap_max - fluid.T_dew(self.outlet.p), 0.5)
        wanted = bias + excess / band
        seat = _SEAT * sympy.Min(self.m_flow + tf.quantity(1e-9, "kg/s"), 0, evaluate=False)
        yield tf.Eq(self.capacity, self.area * sympy.sqrt(fluid.rho(self.inlet.p, self.inlet.h_in) * forward))
        yield tf.Eq(self.stroke, self.m_flow / (self.capacity * (self.opening + _SEEPAGE)))
        yield tf.Eq(tf.smooth_min(wanted, 1 + _END_STOP * (wanted - 1), 0.05), self.stroke + seat)
        yield tf.Expect(
            (self.stroke < 0.99) | (self.opening < 0.99),
            "it is fully open and starves the evaporator: it is too small, or the head pressure too low",
            grace="15 min",
        )

    def fitting(self, old: tf.Component) -> Fitting:
        return replace(super().fitting(old), fallback={})

    def misfit(self, old: tf.Component) -> str:
        if takes(old, "T_cooler") or takes(old, "superheat"):
            return super().misfit(old)
        return "it regulates a superheat, and nothing here measures one for it"

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.inlet.h_in, self.inlet.fluid.h_bubble(self.inlet.p) * 0.99)
        yield tf.Eq(self.m_flow, self.opening * self.capacity / 2)

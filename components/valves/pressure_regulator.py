"""A valve that holds a pressure."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components.two_port import TwoPort

_SEAT = tf.quantity(1e14, "Pa*s/kg")  # so steep that next to nothing flows back
_ROUNDING = tf.quantity(100, "Pa")


class PressureRegulator(TwoPort):
    """Isenthalpic. It keeps its inlet from falling below `setpoint`, or its outlet from rising above it.

    So it serves an evaporator, a flash tank or a transcritical high side, or else a crankcase. It needs
    `droop` beyond the set point to pass the nominal flow. Where it has nothing to hold, it stands open and
    loses `dp_open` at that flow. Nothing flows back.

    >>> from thermoflow.components import Sink, Source
    >>> rig = tf.System()
    >>> valve = rig.add("valve", PressureRegulator(setpoint="3 bar", m_flow_nominal=0.1))
    >>> rig.connect(rig.add("coil", Source(m_flow=0.1, h=410e3)).outlet, valve.inlet, fluid="R134a")
    >>> rig.connect(valve.outlet, rig.add("suction", Sink()).inlet)
    >>> [round(tf.steady(rig, inputs={"suction.p": p})["valve.inlet.p"] / 1e5, 2) for p in (2e5, 4e5)]
    [3.1, 4.1]
    """

    holds = tf.Setting("inlet", choices=("inlet", "outlet"), doc="the side whose pressure it regulates")
    m_flow_nominal = tf.Parameter(None, "kg/s", positive=True, doc="the flow that it is chosen for")
    droop = tf.Parameter(1e4, "Pa", positive=True, doc="past the set point, at the nominal flow")
    dp_open = tf.Parameter(1e4, "Pa", positive=True, doc="the loss when fully open, at the nominal flow")
    setpoint = tf.Input("Pa", positive=True, doc="the pressure at which it begins to open")

    def equations(self) -> Iterator[Any]:
        share = self.m_flow / self.m_flow_nominal
        loss = self.dp_open * share * (0.01 + 0.99 * sympy.Abs(share, evaluate=False))
        seat = _SEAT * sympy.Min(self.m_flow + tf.quantity(1e-9, "kg/s"), 0, evaluate=False)
        yield from super().equations()
        yield tf.Eq(self.outlet.h_out, self.inlet.h_in)
        if self.holds == "inlet":
            held = tf.smooth_max(self.setpoint + self.droop * share, self.outlet.p + loss, _ROUNDING)
            yield tf.Eq(self.inlet.p, held + seat)
        else:
            held = tf.smooth_min(self.setpoint - self.droop * share, self.inlet.p - loss, _ROUNDING)
            yield tf.Eq(self.outlet.p, held - seat)

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.inlet.p if self.holds == "inlet" else self.outlet.p, self.setpoint)

"""An expansion valve whose flow chokes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components.valves.valve_base import ValveBase

_GAMMA_OF_AIR = 1.4
# Below these the two roots turn linear, so that their slopes stay finite.
_SMALL_OPENING, _SMALL_DROP = 1e-3, 1e-4


class FlashingValve(ValveBase):
    """An isenthalpic valve with an expansion factor: m = area opening^n Y sqrt(2 rho p X).

    X is the pressure drop over the inlet pressure, and Y = 1 - X / (3 X_choked) allows for the vapour that
    forms in the throat. The flow grows no further past X_choked = X_t gamma / 1.4. It takes saturated liquid,
    and lets nothing flow back. The law is as in Di Mattia et al. (2022), with n and X_t from Li (2013).

    >>> from thermoflow.components import Sink
    >>> rig = tf.System()
    >>> supply = rig.add("supply", Sink(p="15 bar", T="35 degC", fluid="Ammonia"))
    >>> valve = rig.add("valve", FlashingValve(area="20 mm2", opening=1))
    >>> rig.connect(supply.inlet, valve.inlet)
    >>> rig.connect(valve.outlet, rig.add("drain", Sink(p="1 bar")).inlet)
    >>> round(tf.steady(rig)["valve.Y"], 3)
    0.667
    """

    area = tf.Parameter(
        None,
        "m2",
        positive=True,
        nominal=1e-5,
        doc="fully open, times the flow coefficient; 0.2 mm2 a kW of ammonia",
    )
    exponent = tf.Parameter(0.8, "1", positive=True, doc="n, of the opening; 1 is a linear valve")
    X_t = tf.Parameter(0.84, "1", positive=True, max=1, doc="the X at which air would choke")
    gamma = tf.Parameter(1.3, "1", min=1, doc="ratio of the vapour's specific heats")
    X = tf.Variable("1")
    Y = tf.Output("1", doc="expansion factor")

    def equations(self) -> Iterator[Any]:
        p, choked = self.inlet.p, self.X_t * self.gamma / _GAMMA_OF_AIR
        rho = self.inlet.fluid.rho(p, self.inlet.h_in)
        share = self.opening * (self.opening**2 + _SMALL_OPENING**2) ** ((self.exponent - 1) / 2)
        flux = self.Y * sympy.sqrt(2 * rho * p) * tf.signed_root(self.X, _SMALL_DROP)
        yield from super().equations()
        yield tf.Eq(self.X, tf.clamp(1 - self.outlet.p / p, 0, choked))
        yield tf.Eq(self.Y, 1 - self.X / (3 * choked))
        yield tf.Eq(self.capacity, self.area * flux)
        yield tf.Eq(self.m_flow, share * self.capacity)

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.inlet.h_in, self.inlet.fluid.h_bubble(self.inlet.p) * 0.99)

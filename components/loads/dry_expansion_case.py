"""A refrigerated case with a pulsed expansion valve."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components.loads.case_base import CaseBase
from thermoflow.components.two_port import TwoPort

_LAMINAR = tf.quantity(1e3, "Pa")
_TRACE = tf.quantity(1e-3, "W")


class DryExpansionCase(CaseBase, TwoPort):
    """Food and air as two lumps, cooled by a coil that stores nothing and lets no liquid pass.

    The valve is open for the share `opening` of each pulse. Its orifice would then pass
    KvA sqrt(2 rho_suction dp), but the coil only boils what its wetted part can, so the duty lies smoothly
    below both limits. Source: Shafiei, Stoustrup and Rasmussen, "A supervisory control approach in economic
    MPC design for refrigeration systems", equations 1 to 6, which have the orifice's limit alone.

    >>> from thermoflow.components import Sink
    >>> plant = tf.System()
    >>> case = plant.add("case", DryExpansionCase(opening=0.5))
    >>> liquid = plant.add("liquid", Sink(p="38 bar", T="2 degC"))
    >>> suction = plant.add("suction", Sink(p="26 bar"))
    >>> plant.connect(liquid.inlet, case.inlet, fluid="CO2")
    >>> plant.connect(case.outlet, suction.inlet)
    >>> round(tf.steady(plant)["case.T_food"] - 273.15)
    2
    """

    piped = tf.Setting(True, choices=(True,), doc="it always needs a liquid line")
    C_food = tf.Parameter(4.6e5, "J/K", positive=True, doc="heat capacity of the food")
    C_air = tf.Parameter(1.9e5, "J/K", positive=True, doc="of the air and the shelves")
    UA_food = tf.Parameter(72.9, "W/K", positive=True, doc="food to air")
    UA_coil = tf.Parameter(160.0, "W/K", positive=True, doc="air to the fully wetted coil")
    KvA = tf.Parameter(2.33e-6, "m2", positive=True, nominal=1e-6, doc="effective area of the open valve")
    superheat_ratio = tf.Parameter(0.65, "1", min=0, max=1, doc="superheat over T_air - T_evap")
    T_food = tf.Output("K", start=CaseBase.T_start, doc="of the goods")
    T_goods = tf.Output("K", doc="the same as `T_food`")
    T_evap = tf.Variable("K")
    wetted = tf.Variable("1", doc="the share of the coil that boils, averaged over a pulse")

    def equations(self) -> Iterator[Any]:
        fluid, p = self.inlet.fluid, self.outlet.p
        Q_food = self.UA_food * (self.T_food - self.T_air)
        difference = tf.smooth_max(self.T_air - self.T_evap, 0, 0.1)
        drop = tf.smooth_max(self.inlet.p - p, 0, 1e3)
        effect = self.outlet.h_out - self.inlet.h_in
        valve_limit = self.KvA * sympy.sqrt(2 * fluid.rho_dew(p)) * tf.signed_root(drop, _LAMINAR) * effect
        coil_limit = self.UA_coil * difference
        yield from super().equations()
        yield tf.Eq(self.C_food * tf.der(self.T_food), -Q_food)
        yield tf.Eq(self.C_air * tf.der(self.T_air), self.Q_load + Q_food - self.Q)
        yield tf.Eq(self.T_evap, fluid.T_dew(p))
        yield tf.Eq(self.wetted, self.opening * sympy.tanh(valve_limit / (coil_limit + _TRACE)))
        yield tf.Eq(self.Q, self.wetted * coil_limit)
        yield tf.Eq(self.outlet.h_out, fluid.h_vapour(p, self.T_evap + self.superheat_ratio * difference))
        yield tf.Eq(self.m_flow, self.Q / effect)

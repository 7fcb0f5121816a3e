"""A condenser that drains into a receiver, so that its charge plays no part."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components._friction import Friction
from thermoflow.components._rating import Sheet
from thermoflow.components.exchangers.condenser_base import CondenserBase
from thermoflow.components.two_port import TwoPort

_ROUNDING = tf.quantity(0.5, "delta_K")


class DrainedCondenser(Friction, CondenserBase, TwoPort):
    """All heat passes at the condensing temperature. A subclass says what the coolant takes from the wall."""

    UA = tf.Parameter(None, "W/K", positive=True, doc="from the condensing refrigerant to the coolant")
    lag = tf.Parameter(60.0, "s", positive=True, doc="heat capacity of the metal and the charge, over UA")
    subcooling = tf.Parameter(
        2.0, "delta_K", min=0, doc="at most; it fades as the coolant's temperature nears"
    )
    T_cond_min = tf.Parameter(293.15, "K", positive=True, doc="the least head pressure, as a bubble point")
    Q = tf.Output("W", doc="heat given to the coolant")
    T_wall = tf.Variable("K", doc="the bubble point that the coolant alone would give")
    T_cond = tf.Output("K", doc="the bubble point")

    def _refrigerant(self, T_coolant: Any, conductance: Any) -> Iterator[Any]:
        fluid, p = self.inlet.fluid, self.inlet.p
        subcooling = self.subcooling * tf.smooth_step(
            (self.T_cond - T_coolant) / (2 * self.subcooling + 1e-3)
        )
        glide = fluid.T_dew(p) - self.T_cond
        yield from self._pressure_loss(self.inlet, self.outlet)
        yield tf.Eq(self.T_cond, tf.smooth_max(self.T_wall, self.T_cond_min, _ROUNDING))
        yield tf.Eq(p, fluid.p_bubble(self.T_cond))
        T_liquid = fluid.T_bubble(self.outlet.p) - subcooling
        yield tf.Eq(self.outlet.h_out, fluid.h_liquid(self.outlet.p, T_liquid))
        yield tf.Eq(self.Q, conductance * (self.T_wall + glide / 2 - T_coolant))
        released = self.m_flow * (self.inlet.h_in - self.outlet.h_out)
        yield tf.Eq(self.lag * self.UA * tf.der(self.T_wall), released - self.Q)
        yield tf.Require(
            self.T_cond < fluid.T_critical,
            f"{fluid.name} does not condense above {fluid.T_critical:.2f} K. Use a larger condenser, or a "
            "gas cooler",
        )

    @classmethod
    def _rated_conductance(cls, Q: float, T_coolant: float, T_cond: float, fluid: Any) -> float:
        if fluid is not None and T_cond >= (fluid := tf.Fluid(fluid)).T_critical:
            raise Sheet(cls).error(f"{fluid.name} does not condense above {fluid.T_critical:.2f} K")
        glide = 0 if fluid is None else fluid.T_dew(fluid.p_bubble(T_cond)) - T_cond
        return Q / (T_cond + glide / 2 - T_coolant)

"""A condenser given by its temperature."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.exchangers.condenser_base import CondenserBase
from thermoflow.components.two_port import TwoPort


class IdealCondenser(CondenserBase, TwoPort):
    """Holds the pressure whose bubble temperature is `T_bubble`, and delivers `subcooling` below it.

    >>> from thermoflow.systems import basic_cycle
    >>> cycle = basic_cycle("R134a").replace("condenser", IdealCondenser(T_bubble="40 degC", subcooling=3))
    >>> round(tf.steady(cycle)["condenser.Q"])
    1342
    """

    without = (CondenserBase.T_air,)

    T_bubble = tf.Input("K", positive=True, doc="condensing temperature; 8 to 15 K above the outdoor air")
    subcooling = tf.Parameter(0.0, "delta_K", min=0, doc="of the liquid that leaves; typically 2 to 5 K")

    def equations(self) -> Iterator[Any]:
        fluid, p = self.inlet.fluid, self.inlet.p
        yield from super().equations()
        yield tf.Eq(self.outlet.p, p)
        yield tf.Eq(p, fluid.p_bubble(self.T_bubble))
        yield tf.Eq(self.T_outlet, self.T_bubble - self.subcooling)
        yield tf.Eq(self.outlet.h_out, fluid.h_liquid(p, self.T_outlet))
        yield tf.Eq(self.Q, self.m_flow * (self.inlet.h_in - self.outlet.h_out))
        if fluid.T_critical < float("inf"):
            limit = f"{fluid.name} does not condense above its critical temperature, {fluid.T_critical:.2f} K"
            yield tf.Require(self.T_bubble < fluid.T_critical, limit)

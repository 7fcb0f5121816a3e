"""An evaporator given by its duty."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.exchangers.evaporator_base import EvaporatorBase


class IdealEvaporator(EvaporatorBase):
    """Takes up `load` with no pressure drop, and draws the flow that leaves with `superheat` above dew.

    >>> from thermoflow.systems import basic_cycle
    >>> cycle = basic_cycle("R134a").replace("evaporator1", IdealEvaporator(load="2 kW", superheat=5))
    >>> print(f"{tf.steady(cycle)['evaporator1.m_flow'] * 1e3:.1f} g/s")
    13.8 g/s
    """

    load = tf.Input("W", min=0, doc="the cooling duty")
    superheat = tf.Parameter(5.0, "delta_K", min=0, doc="of the vapour that leaves; typically 4 to 10 K")

    def equations(self) -> Iterator[Any]:
        fluid, p = self.inlet.fluid, self.inlet.p
        yield from super().equations()
        yield tf.Eq(self.outlet.p, p)
        yield tf.Eq(self.outlet.h_out, fluid.h_vapour(p, fluid.T_dew(p) + self.superheat))
        yield tf.Eq(self.m_flow * (self.outlet.h_out - self.inlet.h_in), self.load)
        yield tf.Require(
            self.outlet.h_out > self.inlet.h_in, "the refrigerant arrives with nothing left to boil"
        )

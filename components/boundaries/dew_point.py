"""Sets the pressure of a line by a saturation temperature."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class DewPoint(tf.Component):
    """A design specification: the pressure at its port has the dew temperature `T_dew`. Nothing flows in.

    >>> from thermoflow.systems import basic_cycle
    >>> cycle = basic_cycle("R134a").replace("suction", DewPoint(T_dew="0 degC"))
    >>> print(f"{tf.steady(cycle)['compressor.inlet.p'] / 1e5:.2f} bar")
    2.93 bar
    """

    T_dew = tf.Input("K", positive=True, doc="the evaporating temperature to hold")
    port = tf.FluidPort("in", required=True)

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.port.m_flow, 0)
        yield tf.Eq(self.port.p, self.port.fluid.p_dew(self.T_dew))

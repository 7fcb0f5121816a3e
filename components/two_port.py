"""The base of equipment that a stream passes in one direction, with no mass stored."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class TwoPort(tf.Component):
    """States the mass balance. A subclass adds the outlet's enthalpy and a law for flow or pressure.

    >>> class Heater(TwoPort):
    ...     rise = tf.Parameter(1e4, "J/kg")
    ...
    ...     def equations(self):
    ...         yield from super().equations()
    ...         yield tf.Eq(self.outlet.p, self.inlet.p)
    ...         yield tf.Eq(self.outlet.h_out, self.inlet.h_in + self.rise)
    >>> tf.check_units(Heater())
    """

    inlet = tf.FluidPort("in", required=True)
    outlet = tf.FluidPort("out", required=True)
    m_flow = tf.Output("kg/s", doc="from inlet to outlet")

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.m_flow, self.inlet.m_flow)
        yield tf.Eq(self.inlet.m_flow + self.outlet.m_flow, 0)

"""A compressor described by its efficiency alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.compressors._compression import gas_expected, isentropic_lift
from thermoflow.components.compressors.compressor_base import CompressorBase


class IsentropicCompressor(CompressorBase):
    """Adiabatic, with a constant isentropic efficiency. The rest of the cycle sets its flow and pressures.

    >>> from thermoflow.systems import basic_cycle
    >>> cycle = basic_cycle("R134a").replace("compressor", IsentropicCompressor(eta_is=1))
    >>> round(tf.steady(cycle)["compressor.power"])
    239
    """

    without = (
        CompressorBase.command,
        CompressorBase.follows_flow,
        CompressorBase.rated_speed,
        CompressorBase.speed,
    )

    eta_is = tf.Parameter(0.7, "1", positive=True, max=1, doc="isentropic efficiency; typically 0.6 to 0.75")
    T_discharge = tf.Output("K", doc="of the gas that leaves")

    def equations(self) -> Iterator[Any]:
        fluid, h_in = self.inlet.fluid, self.inlet.h_in
        lift = isentropic_lift(fluid, self.inlet.p, h_in, self.outlet.p)
        yield from super().equations()
        yield from gas_expected(self.inlet)
        yield tf.Eq(self.outlet.h_out, h_in + lift / self.eta_is)
        yield tf.Eq(self.power, self.m_flow * (self.outlet.h_out - h_in))
        yield tf.Eq(self.T_discharge, fluid.T(self.outlet.p, self.outlet.h_out))
        yield tf.Require(
            self.outlet.p >= self.inlet.p, "the discharge pressure is below the suction pressure"
        )

"""A variable-speed displacement compressor."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.compressors._compression import gas_expected, isentropic_lift
from thermoflow.components.compressors.compressor_base import CompressorBase

_CREEPING = tf.quantity(1, "Hz")


class Compressor(CompressorBase):
    """Sweeps `displacement` once a turn, less a share that grows with the pressure ratio r.

    The volumetric efficiency is eta_vol - leak_slope r + leak_curve r^2, and falls no further than zero. The
    electric power is `power_factor` times the work on the gas, plus `idle_power` while it turns. At zero
    speed it is a shut valve.

    >>> from thermoflow.components import Sink
    >>> plant = tf.System()
    >>> machine = plant.add("machine", Compressor(displacement="60 cm3", speed=50))
    >>> plant.connect(plant.add("suction", Sink(p="2 bar", T="0 degC")).inlet, machine.inlet, fluid="R134a")
    >>> plant.connect(machine.outlet, plant.add("discharge", Sink(p="10 bar")).inlet)
    >>> round(tf.steady(plant)["machine.power"], -1)
    1230.0
    """

    displacement = tf.Parameter(
        None, "m3", positive=True, doc="swept volume per turn; 60 cm3 at 50 Hz is 10.8 m3/h"
    )
    eta_vol = tf.Parameter(1.0, "1", positive=True, doc="volumetric efficiency at a pressure ratio of zero")
    leak_slope = tf.Parameter(
        0.03, "1", min=0, doc="its fall per unit of ratio; 0.01 for a scroll, 0.04 for a piston"
    )
    leak_curve = tf.Parameter(0.0, "1", min=0, doc="its rise with the square of the ratio")
    eta_is = tf.Parameter(0.7, "1", positive=True, max=1, doc="isentropic efficiency; typically 0.6 to 0.75")
    power_factor = tf.Parameter(
        1.0, "1", positive=True, doc="electric power over the work on the gas; 1.05 to 1.2"
    )
    idle_power = tf.Parameter(0.0, "W", min=0, doc="taken whenever it turns")

    def equations(self) -> Iterator[Any]:
        fluid, p_in, h_in = self.inlet.fluid, self.inlet.p, self.inlet.h_in
        # Past its lowest point the parabola would rise again.
        ratio = tf.clamp(self.outlet.p / p_in, 0, self.leak_slope / (2 * self.leak_curve + 1e-12))
        filling = tf.smooth_max(self.eta_vol - self.leak_slope * ratio + self.leak_curve * ratio**2, 0, 0.02)
        lift = isentropic_lift(fluid, p_in, h_in, self.outlet.p)
        work = self.m_flow * (self.outlet.h_out - h_in)
        yield from super().equations()
        yield from gas_expected(self.inlet)
        yield tf.Eq(self.m_flow, self.speed * self.displacement * filling * fluid.rho(p_in, h_in))
        yield tf.Eq(self.outlet.h_out, h_in + tf.smooth_max(lift, 0, 100) / self.eta_is)
        yield tf.Eq(
            self.power, self.power_factor * work + self.idle_power * tf.smooth_step(self.speed / _CREEPING)
        )
        yield tf.Eq(self.heat_loss, self.power - work)

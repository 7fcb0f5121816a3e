"""A variable-speed displacement compressor."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import thermoflow as tf
from thermoflow.components._rating import Sheet
from thermoflow.components.compressors import _envelope
from thermoflow.components.compressors._compression import gas_expected, isentropic_lift
from thermoflow.components.compressors._compressor_data import envelope_from
from thermoflow.components.compressors.compressor_base import CompressorBase

_CREEPING = tf.quantity(1, "Hz")


class Compressor(CompressorBase):
    """Sweeps `displacement` once a turn, less a share that grows with the pressure ratio r.

    The volumetric efficiency is eta_vol - leak_slope r + leak_curve r^2, and falls no further than zero. The
    electric power is `power_factor` times the work on the gas, plus `idle_power` while it turns. At zero
    speed it is a shut valve. Below `least_speed` it stands for the mean of a machine that cycles, and its
    power is divided by 1 - cycling_loss (1 - speed / least_speed), as in EN 14825.

    >>> from thermoflow.components import Sink
    >>> plant = tf.System()
    >>> machine = plant.add("machine", Compressor(displacement="60 cm3", speed=50))
    >>> plant.connect(plant.add("suction", Sink(p="2 bar", T="0 degC")).inlet, machine.inlet, fluid="R134a")
    >>> plant.connect(machine.outlet, plant.add("discharge", Sink(p="10 bar")).inlet)
    >>> round(tf.steady(plant)["machine.power"], -1)
    1230.0
    """

    envelope = tf.Setting((), doc="the corners (evaporating, condensing) within which a plan may run it")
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
    least_speed = tf.Parameter(0.0, "Hz", min=0, doc="below which it cycles; rated_speed if it has one speed")
    cycling_loss = tf.Parameter(0.0, "1", min=0, max=0.9, doc="the degradation coefficient: 0.1 to 0.25")

    @classmethod
    def rated(
        cls,
        capacity: Any,
        fluid: Any,
        T_evap: Any,
        T_cond: Any,
        *,
        superheat: Any = 5,
        subcooling: Any = 0,
        **values: Any,
    ) -> Self:
        """From the cooling at `rated_speed`, between the dew point `T_evap` and the bubble point `T_cond`."""
        sheet, fluid, unit = Sheet(cls), tf.Fluid(fluid), cls(**values)
        Q, (T_evap, T_cond) = (
            sheet.number("capacity", capacity, "W"),
            sheet.rising(T_evap=T_evap, T_cond=T_cond),
        )
        low, high = fluid.p_dew(T_evap), fluid.p_bubble(T_cond)
        gas = fluid.h_vapour(low, T_evap + sheet.number("superheat", superheat, "delta_K", may_be_zero=True))
        liquid = fluid.h_liquid(
            high, T_cond - sheet.number("subcooling", subcooling, "delta_K", may_be_zero=True)
        )
        if (filling := float(unit._filling(high / low).doit())) < 0.05:
            raise sheet.error(f"at a pressure ratio of {high / low:.3g} it draws no gas. Use two stages")
        swept = Q / (gas - liquid) / (fluid.rho(low, gas) * filling)
        return cls(**{"displacement": swept / unit.rated_speed, "fluid": fluid, **values})

    def equations(self) -> Iterator[Any]:
        fluid, p_in, h_in = self.inlet.fluid, self.inlet.p, self.inlet.h_in
        filling = tf.smooth_max(self._filling(self.outlet.p / p_in), 0, 0.02)
        running = self.power_factor * self._work() + self.idle_power * tf.smooth_step(self.speed / _CREEPING)
        resting = tf.select(self.speed < self.least_speed, 1 - self.speed / (self.least_speed + 1e-9), 0)
        yield from super().equations()
        yield from gas_expected(self.inlet)
        yield tf.Eq(self.m_flow, self.speed * self.displacement * filling * fluid.rho(p_in, h_in))
        yield from self._compression()
        yield tf.Eq(self.power, running / (1 - self.cycling_loss * resting))
        yield tf.Eq(self.heat_loss, self.power - self._work())
        if self.envelope:
            yield tf.Eq(self.envelope_margin, _envelope.margin(self.envelope, self))
            yield tf.Expect(self.envelope_margin > -0.05, "it runs outside its envelope", grace="5 min")

    def _filling(self, ratio: Any) -> Any:
        # Past its lowest point the parabola would rise again.
        ratio = tf.clamp(ratio, 0, self.leak_slope / (2 * self.leak_curve + 1e-12))
        return self.eta_vol - self.leak_slope * ratio + self.leak_curve * ratio**2

    def _compression(self) -> Iterator[Any]:
        lift = isentropic_lift(self.inlet.fluid, self.inlet.p, self.inlet.h_in, self.outlet.p)
        yield tf.Eq(self.outlet.h_out, self.inlet.h_in + tf.smooth_max(lift, 0, 100) / self.eta_is)

    def _work(self) -> Any:
        return self.m_flow * (self.outlet.h_out - self.inlet.h_in)

    def _give(self, name: str, value: Any, what: str) -> None:
        super()._give(name, envelope_from(value, None, None) if name == "envelope" and value else value, what)

    def declarations(self) -> dict[str, Any]:
        return super().declarations() | ({"envelope_margin": _envelope.MARGIN} if self.envelope else {})

    def kept(self) -> dict[str, tuple[Any, Any]]:
        return _envelope.KEPT if self.envelope else {}

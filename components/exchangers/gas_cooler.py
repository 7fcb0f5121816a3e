"""An air-cooled condenser that also works above the critical pressure."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components._friction import Friction
from thermoflow.components.exchangers.condenser_base import CondenserBase
from thermoflow.components.two_port import TwoPort

_ROUNDING = tf.quantity(0.01, "delta_K")


class GasCooler(Friction, CondenserBase, TwoPort):
    """Cools its stream to an approach above the outdoor air, at the pressure that the next valve holds.

    The fans are not modelled, only what their control achieves: they speed up between `T_mild` and `T_hot`,
    which narrows the approach, and in cold weather they slow down to keep the outlet at `T_outlet_min`.
    Below the critical pressure the stream leaves as liquid. Nothing is stored.

    >>> from thermoflow.components import Sink, Source
    >>> plant = tf.System()
    >>> cooler = plant.add("cooler", GasCooler(T_outdoor="35 degC"))
    >>> plant.connect(plant.add("gas", Source(m_flow=0.1, T="110 degC")).outlet, cooler.inlet, fluid="CO2")
    >>> plant.connect(cooler.outlet, plant.add("valve", Sink(p="95 bar")).inlet)
    >>> round(tf.steady(plant)["cooler.Q"] / 1e3)
    21
    """

    pressure_from = "valve"
    without = (CondenserBase.T_air,)

    approach_mild = tf.Parameter(8.0, "delta_K", min=0, doc="outlet above the air, up to T_mild")
    approach_hot = tf.Parameter(3.0, "delta_K", min=0, doc="outlet above the air, from T_hot")
    T_mild = tf.Parameter(
        288.15, "K", positive=True, doc="outdoor temperature at which the fans begin to speed up"
    )
    T_hot = tf.Parameter(303.15, "K", positive=True, doc="outdoor temperature at which they run flat out")
    T_outlet_min = tf.Parameter(280.15, "K", positive=True, doc="the coldest outlet that the fans allow")
    T_outdoor = tf.Input("K", 283.15, positive=True, doc="of the outdoor air")
    pinch = tf.Output("delta_K", doc="of the outlet, above the air, whose warming is not modelled")

    def equations(self) -> Iterator[Any]:
        fluid, p = self.inlet.fluid, self.outlet.p
        hot = tf.smooth_step((self.T_outdoor - self.T_mild) / (self.T_hot - self.T_mild))
        approach = self.approach_mild + hot * (self.approach_hot - self.approach_mild)
        yield from super().equations()
        yield from self._pressure_loss(self.inlet, self.outlet)
        yield tf.Eq(self.T_outlet, tf.smooth_max(self.T_outdoor + approach, self.T_outlet_min, 0.5))
        yield tf.Eq(self.outlet.h_out, fluid.h_liquid(p, self.T_outlet))
        yield tf.Eq(self.Q, self.m_flow * (self.inlet.h_in - self.outlet.h_out))
        yield tf.Eq(self.pinch, self.T_outlet - self.T_outdoor)
        yield tf.Expect(
            (self.inlet.h_in >= self.outlet.h_out) | (self.m_flow < 1e-6),
            "the stream arrives colder than the outlet that the fans hold, so this cooler heats it",
        )
        yield tf.Require(self.T_hot > self.T_mild, "T_hot must lie above T_mild")
        yield tf.Require(
            tf.select(p < fluid.p_critical, fluid.T_bubble(p) - self.T_outlet, 0) > -_ROUNDING,
            "the pressure is too low for the refrigerant to condense at this outdoor temperature",
        )

"""A water-cooled condenser with a wet cooling tower."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components._friction import Friction
from thermoflow.components.exchangers.condenser_base import CondenserBase
from thermoflow.components.two_port import TwoPort

_BYPASS_BAND = tf.quantity(1, "delta_K")


class TowerCondenser(Friction, CondenserBase, TwoPort):
    """The tower cools water to `approach` above the wet bulb; it leaves `pinch` below condensation.

    These are equations (11) to (14) of Di Mattia et al. (2022). The pressure is that of the Receiver which it
    drains into, and it settles where the water carries off the heat of condensation. In frost a bypass keeps
    the water at `T_water_min`. It stores nothing, so it needs a flow of refrigerant.
    `thermoflow.media.psychrometrics.wet_bulb` gives its input from the weather.

    >>> from thermoflow.components import Sink, Source
    >>> rig = tf.System()
    >>> gas = rig.add("gas", Source(m_flow=0.53, T="120 degC", fluid="Ammonia"))
    >>> condenser = rig.add("condenser", TowerCondenser(water_flow=33, T_wet_bulb="20 degC"))
    >>> rig.connect(gas.outlet, condenser.inlet)
    >>> rig.connect(condenser.outlet, rig.add("drain", Sink(p="16.9 bar")).inlet)
    >>> round(tf.steady(rig)["condenser.T_water_out"] - 273.15)
    35
    """

    pressure_from = "receiver"
    without = (CondenserBase.T_air,)

    water_flow = tf.Parameter(
        None, "kg/s", positive=True, doc="of cooling water; 0.05 kg/s for each kW rejected"
    )
    cp_water = tf.Parameter(4180.0, "J/(kg*K)", positive=True, doc="specific heat of the water")
    approach = tf.Parameter(10.0, "delta_K", min=0, doc="of the tower's water to the wet bulb")
    pinch = tf.Parameter(8.0, "delta_K", min=0, doc="of the leaving water to the condensing temperature")
    T_water_min = tf.Parameter(283.15, "K", positive=True, doc="the coldest water that the bypass allows")
    T_wet_bulb = tf.Input("K", positive=True, doc="of the outdoor air")
    T_water_in = tf.Output("K", doc="of the water from the tower")
    T_water_out = tf.Output("K", doc="of the water back to the tower")
    T_condensing = tf.Output("K", doc="the refrigerant's bubble temperature")

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        yield from self._pressure_loss(self.inlet, self.outlet)
        yield tf.Eq(
            self.T_water_in, tf.smooth_max(self.T_wet_bulb + self.approach, self.T_water_min, _BYPASS_BAND)
        )
        yield tf.Eq(self.Q, self.water_flow * self.cp_water * (self.T_water_out - self.T_water_in))
        yield tf.Eq(self.T_condensing, self.T_water_out + self.pinch)
        yield tf.Eq(self.T_condensing, self.inlet.fluid.T_bubble(self.inlet.p))
        yield tf.Eq(self.outlet.h_out, self.inlet.h_in - self.Q / self.m_flow)
        yield tf.Eq(self.T_outlet, self.inlet.fluid.unchecked.T(self.outlet.p, self.outlet.h_out))
        yield tf.Expect(
            self.T_outlet > self.T_water_in,
            "the liquid leaves colder than the water comes: the pressure is too high for this flow",
            grace="15 min",
        )

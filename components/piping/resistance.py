"""A pressure loss."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf

# Below this share of the nominal pressure drop, the flow turns proportional to it.
_LAMINAR = 1e-3


def flow_share(drop_share: Any) -> Any:
    """The flow of a quadratic loss over its nominal value, from the pressure drop over its nominal value."""
    return tf.signed_root(drop_share, _LAMINAR)


class Resistance(tf.Component):
    """An isenthalpic loss that grows with the square of the flow, which may go either way.

    It is sized by one point, `dp_nominal` at `m_flow_nominal`, and takes the density to stay as it was there.

    >>> from thermoflow.components import Sink, Source
    >>> plant = tf.System()
    >>> strainer = plant.add("strainer", Resistance(m_flow_nominal=1, dp_nominal="0.2 bar"))
    >>> plant.connect(plant.add("supply", Source(m_flow=0.5)).outlet, strainer.inlet, fluid="Water")
    >>> plant.connect(strainer.outlet, plant.add("drain", Sink()).inlet)
    >>> round(tf.steady(plant)["strainer.dp"])
    5000
    """

    m_flow_nominal = tf.Parameter(None, "kg/s", positive=True, doc="the flow at which it loses `dp_nominal`")
    dp_nominal = tf.Parameter(
        None, "Pa", positive=True, doc="the loss at `m_flow_nominal`; 0.2 to 1 bar for a coil"
    )
    m_flow = tf.Output("kg/s", doc="from inlet to outlet")
    dp = tf.Output("Pa", guess=0, doc="inlet less outlet")
    inlet = tf.FluidPort(required=True)
    outlet = tf.FluidPort(required=True)

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.dp, self.inlet.p - self.outlet.p)
        yield tf.Eq(self.m_flow, self.m_flow_nominal * self._flow_share())
        yield tf.Eq(self.inlet.m_flow, self.m_flow)
        yield tf.Eq(self.outlet.m_flow, -self.m_flow)
        yield tf.Eq(self.outlet.h_out, self.inlet.h_in)
        yield tf.Eq(self.inlet.h_out, self.outlet.h_in)

    def _flow_share(self) -> Any:
        return flow_share(self.dp / self.dp_nominal)

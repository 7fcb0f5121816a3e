"""A stream that enters the system."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class Source(tf.Component):
    """Sends out `m_flow` at the temperature `T`, or at the enthalpy `h` if that is given instead.

    >>> from thermoflow.components import Sink
    >>> plant = tf.System()
    >>> tap, drain = plant.add("tap", Source(m_flow="360 kg/h", T="20 degC")), plant.add("drain", Sink())
    >>> plant.connect(tap.outlet, drain.inlet, fluid="Water")
    >>> round(tf.steady(plant)["drain.inlet.m_flow"], 3)
    0.1
    """

    given_by = tf.Setting("T", choices=("T", "h"), doc="whether `T` or `h` fixes the stream")
    m_flow = tf.Input("kg/s", doc="that it sends out; a negative one draws")
    T = tf.Input("K", 293.15, positive=True, doc="of the stream")
    h = tf.Input("J/kg", 0.0, doc="of the stream")
    outlet = tf.FluidPort(required=True)

    def __init__(self, **values: Any) -> None:
        super().__init__(**{"given_by": "h" if "h" in values else "T", **values})

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.outlet.m_flow, -self.m_flow)
        yield tf.Eq(
            self.outlet.h_out, self.h if self.given_by == "h" else self.outlet.fluid.h(self.outlet.p, self.T)
        )

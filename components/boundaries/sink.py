"""A boundary at a given pressure."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class Sink(tf.Component):
    """Holds the pressure `p` and takes any flow. Fluid drawn from it is at `T`, or at `h` if given.

    >>> from thermoflow.components import Source
    >>> plant = tf.System()
    >>> lake, draw = plant.add("lake", Sink(T="20 degC")), plant.add("draw", Source(m_flow=-1))
    >>> plant.connect(lake.inlet, draw.outlet, fluid="Water")
    >>> print(f"{tf.steady(plant)['draw.outlet.h_in'] / 1e3:.1f} kJ/kg")
    84.0 kJ/kg
    """

    given_by = tf.Setting("T", choices=("T", "h"), doc="whether `T` or `h` fixes what is drawn from it")
    p = tf.Input("Pa", 101325.0, positive=True, doc="that it holds")
    T = tf.Input("K", 293.15, positive=True, doc="of fluid that is drawn from it")
    h = tf.Input("J/kg", 0.0, doc="of fluid that is drawn from it")
    inlet = tf.FluidPort(required=True)

    def __init__(self, **values: Any) -> None:
        super().__init__(**{"given_by": "h" if "h" in values else "T", **values})

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.inlet.p, self.p)
        yield tf.Eq(self.inlet.h_out, self.h if self.given_by == "h" else self.inlet.fluid.h(self.p, self.T))

"""The vapour space between evaporators and compressors."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class SuctionManifold(tf.Component):
    """Stores saturated vapour, so it needs a mass balance alone. `m_other` comes from loads not modelled.

    A medium may give the slope of its vapour's density as `drho_dp_dew(p)`; otherwise that follows from
    `rho_dew`. Model and defaults: the benchmark of Larsen et al. (2007).

    >>> shop = tf.System()
    >>> _ = shop.add("manifold", SuctionManifold(m_other=0.1, fluid="R134a"))
    >>> print(f"{tf.simulate(shop, 60)['manifold.p'][-1] / 1e5:.2f} bar")
    1.65 bar
    """

    V = tf.Parameter(5.0, "m3", positive=True, doc="inner volume")
    m_other = tf.Input("kg/s", min=0, doc="vapour from loads that are not modelled")
    p = tf.Output("Pa", start=1.4e5, doc="suction pressure")
    inlet = tf.FluidPort()
    outlet = tf.FluidPort()

    def equations(self) -> Iterator[Any]:
        fluid = self.inlet.fluid
        if hasattr(fluid, "drho_dp_dew"):
            compression = fluid.drho_dp_dew(self.p) * tf.der(self.p)
        else:
            compression = tf.der(fluid.rho_dew(self.p))
        yield tf.Eq(self.V * compression, self.inlet.m_flow + self.outlet.m_flow + self.m_other)
        for port in (self.inlet, self.outlet):
            yield tf.Eq(port.p, self.p)
            yield tf.Eq(port.h_out, fluid.h_dew(self.p))

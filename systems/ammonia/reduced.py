"""The controller's model: the twin's own steady states while its separator fills or empties."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from numpy.typing import ArrayLike

import thermoflow as tf
from thermoflow.reduction.steady_map import SteadyMap


class _Transfer(tf.Component):
    """Takes away the liquid that would pile up in the separator, and makes up what the receiver would lose.

    With it, a plant whose level rises at `filling` has a steady state.
    """

    area = tf.Parameter(None, "m2", positive=True)
    filling = tf.Input("m/s", 0.0)
    separator = tf.FluidPort(required=True)
    receiver = tf.FluidPort(required=True)

    def equations(self) -> Iterator[Any]:
        fluid, p = self.separator.fluid, self.separator.p
        yield tf.Eq(
            self.separator.m_flow, self.filling * self.area * (fluid.rho_bubble(p) - fluid.rho_dew(p))
        )
        yield tf.Eq(self.separator.m_flow + self.receiver.m_flow, 0)
        for port in (self.separator, self.receiver):
            yield tf.Eq(port.h_out, fluid.h_bubble(port.p))


def power_map(plant: tf.System, T_wet_bulb: ArrayLike, Q_evap: ArrayLike, filling: ArrayLike) -> SteadyMap:
    """The `power` over these three grids. It is inf where the plant cannot hold such a state."""
    steady = plant.with_values({})
    transfer = steady.add("transfer", _Transfer(area=plant["separator"].area))
    steady.connect("separator.liquid", transfer.separator)
    steady.connect("receiver.outlet", transfer.receiver)
    steady.expose("filling", transfer.filling)
    grids = {"T_wet_bulb": T_wet_bulb, "Q_evap": Q_evap, "filling": filling}
    return SteadyMap(steady, grids, ["power"], allow_failures=True)

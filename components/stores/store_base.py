"""The family of thermal stores."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.member import Member, has
from thermoflow.components.two_port import TwoPort


class StoreBase(Member, TwoPort):
    """A brine or water passes it. A member gives the outlet's state, `T`, `charge_ratio` and `capacity`.

    One that refrigerant charges has that at `inlet` and `outlet`, and the brine at `brine_in` and
    `brine_out`.

    >>> from thermoflow.components import IceTank, PCMTank
    >>> PCMTank().in_place_of(IceTank()).refrigerant_coil
    False
    """

    T_ambient = tf.Input("K", 293.15, positive=True, doc="around the tank")
    T = tf.Output("K", doc="of the contents")
    charge_ratio = tf.Output("1", doc="0 when empty and 1 when full")
    capacity = tf.Output("J", nominal=1e8, doc="the heat between empty and full")
    Q = tf.Output("W", doc="heat taken from the brine or water; negative while cold is stored")
    T_out = tf.Output("K", doc="of the brine or water that leaves")

    def implied(self) -> Iterator[Any]:
        ports = (self.brine_in, self.brine_out) if has(self, "brine_in") else (self.inlet, self.outlet)
        yield tf.Eq(self.Q, ports[0].m_flow * (ports[0].h_in - ports[1].h_out))
        yield tf.Eq(self.T_out, ports[1].fluid.unchecked.T(ports[1].p, ports[1].h_out))

    def misfit(self, old: tf.Component) -> str:
        if has(old, "brine_in") and not has(self, "brine_in"):
            return "it has no coil for refrigerant, which charges the store here"
        if getattr(old, "holds_pressure", False) and not getattr(self, "holds_pressure", False):
            return "it is a closed coil, and the circuit needs an open tank or a Sink to hold its pressure"
        if has(old, "wall") and not has(self, "wall"):
            return "its contents have no one temperature at which a wall could draw heat"
        return ""

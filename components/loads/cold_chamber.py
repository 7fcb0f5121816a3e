"""A cold room, seen from its brine circuit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class ColdChamber(tf.Component):
    """Gains the heat `load`, sends out brine at its own temperature, and holds the circuit's pressure.

    If `regulated`, it stays at `T_start` whatever cooling it gets, and only `unmet` shows the imbalance.

    >>> ColdChamber(T_start="-20 degC", regulated=True).regulated
    True
    """

    regulated = tf.Setting(False, doc="whether it stays at `T_start`")
    C = tf.Parameter(1e6, "J/K", positive=True, doc="of room, goods and brine")
    T_start = tf.Parameter(253.15, "K", positive=True, doc="of the room at the start")
    p = tf.Parameter(2e5, "Pa", positive=True, doc="that it holds in the brine circuit")
    load = tf.Input("W", 0.0, doc="heat that the room gains")
    inlet = tf.FluidPort("in", required=True)
    outlet = tf.FluidPort("out", required=True)
    T = tf.Output("K", start=T_start, doc="of the room and the brine that leaves")
    Q = tf.Output("W", doc="the cooling that it gets")
    unmet = tf.Total("J", nominal=1e8, doc="load less cooling, so far")

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.inlet.p, self.p)
        yield tf.Eq(self.outlet.p, self.p)
        yield tf.Eq(self.outlet.h_out, self.outlet.fluid.h(self.p, self.T))
        yield tf.Eq(self.Q, self.inlet.m_flow * (self.outlet.h_out - self.inlet.h_in))
        yield tf.Eq(tf.der(self.unmet), self.load - self.Q)
        if self.regulated:
            yield tf.Eq(self.T, self.T_start)
        else:
            yield tf.Eq(self.C * tf.der(self.T), self.load - self.Q)

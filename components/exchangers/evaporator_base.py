"""The family of evaporators."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.member import Member, has
from thermoflow.components.two_port import TwoPort

AS_EVAPORATOR = (
    ("inlet", "cold_inlet"),
    ("outlet", "cold_outlet"),
    ("brine_in", "hot_inlet"),
    ("brine_out", "hot_outlet"),
)


class EvaporatorBase(Member, TwoPort):
    """A member gives the outlet's pressure and enthalpy.

    One that cools a brine adds the ports `brine_in` and `brine_out`. It then swaps with an exchanger of two
    streams too, whose cold side is the refrigerant.

    >>> from thermoflow.components import CounterflowExchanger, Evaporator
    >>> Evaporator().fitting(CounterflowExchanger()).renamed["hot_inlet"]
    'brine_in'
    """

    synonyms = AS_EVAPORATOR

    Q = tf.Output("W", doc="heat taken up by the refrigerant")

    def implied(self) -> Iterator[Any]:
        yield tf.Eq(self.Q, self.m_flow * (self.outlet.h_out - self.inlet.h_in))

    def misfit(self, old: tf.Component) -> str:
        return second_side_misfit(self, old)


class TwoStreams(Member):
    """An exchanger with a hot and a cold side, which can serve as an evaporator.

    >>> from thermoflow.components import CounterflowExchanger, Evaporator
    >>> CounterflowExchanger().fitting(Evaporator()).renamed["inlet"]
    'cold_inlet'
    """

    synonyms = AS_EVAPORATOR

    def misfit(self, old: tf.Component) -> str:
        return second_side_misfit(self, old)


def second_side_misfit(new: tf.Component, old: tf.Component) -> str:
    ours, theirs = (has(part, "brine_in") or has(part, "hot_inlet") for part in (new, old))
    if ours == theirs:
        return ""
    if theirs:
        return "it has no brine side, and here the heat comes from a second circuit"
    return "it needs a stream on its second side, and this place has none"

"""The family of evaporators."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import thermoflow as tf
from thermoflow.components._boiling import superheat_at
from thermoflow.components.exchangers.condenser_base import NO_SECOND_STREAM, CondenserBase, pressure_misfit
from thermoflow.components.member import Member, has
from thermoflow.components.two_port import TwoPort
from thermoflow.modeling.fitting import Fitting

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
    superheat = tf.Output("delta_K", doc="at the outlet; negative if wet, by the missing enthalpy over cp")

    def implied(self) -> Iterator[Any]:
        yield tf.Eq(self.Q, self.m_flow * (self.outlet.h_out - self.inlet.h_in))
        yield tf.Eq(self.superheat, superheat_at(self.outlet))

    def misfit(self, old: tf.Component) -> str:
        return second_side_misfit(self, old)


class TwoStreams(Member):
    """An exchanger with a hot and a cold side, which can serve as an evaporator or a condenser.

    >>> from thermoflow.components import CounterflowExchanger, Evaporator
    >>> CounterflowExchanger().fitting(Evaporator()).renamed["inlet"]
    'cold_inlet'
    """

    synonyms = AS_EVAPORATOR
    stores_mass: ClassVar[bool] = False

    def fitting(self, old: tf.Component) -> Fitting:
        fitting = super().fitting(old)
        if isinstance(old, CondenserBase):
            return replace(fitting, renamed={"inlet": "hot_inlet", "outlet": "hot_outlet"})
        return fitting

    def misfit(self, old: tf.Component) -> str:
        if isinstance(old, CondenserBase):
            ours = "charge" if self.stores_mass else "liquid"
            return pressure_misfit(ours, old.pressure_from) if has(old, "cold_inlet") else NO_SECOND_STREAM
        if self.stores_mass and not getattr(old, "stores_mass", False):
            return second_side_misfit(self, old) or (
                "it stores fluid on both sides, so each circuit needs a vessel that takes up what it lets go"
            )
        return second_side_misfit(self, old)


def second_side_misfit(new: tf.Component, old: tf.Component) -> str:
    if has(old, "air") != has(new, "air"):
        if has(old, "air"):
            return "it has no air side, and here the heat comes from moist air"
        return "it cools moist air, and this place has none"
    ours, theirs = (has(part, "brine_in") or has(part, "hot_inlet") for part in (new, old))
    if ours == theirs:
        return ""
    if theirs:
        return "it has no brine side, and here the heat comes from a second circuit"
    return NO_SECOND_STREAM

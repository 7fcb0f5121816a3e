"""The family of expansion valves."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components.member import Member, has, solved, takes
from thermoflow.components.two_port import TwoPort
from thermoflow.modeling.fitting import Fitting


class ValveBase(Member, TwoPort):
    """An isenthalpic valve. A member gives `capacity`, and its flow in terms of `opening`.

    In the place of a valve that passes whatever the cycle asks for, its opening is solved for.

    >>> from thermoflow.systems import basic_cycle
    >>> class Linear(ValveBase):
    ...     def equations(self):
    ...         yield from super().equations()
    ...         yield tf.Eq(self.capacity, 2e-8 * (self.inlet.p - self.outlet.p))
    ...         yield tf.Eq(self.m_flow, self.opening * self.capacity)
    >>> round(tf.steady(basic_cycle("R134a").replace("valve1", Linear()))["valve1.opening"], 2)
    0.42
    """

    follows_flow = tf.Setting(False, doc="the cycle sets the flow, and `opening` is an output")
    opening = tf.Input("1", min=0, max=1, doc="0 is shut and 1 fully open")
    capacity = tf.Output("kg/s", doc="the flow if it were fully open")

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        yield tf.Eq(self.outlet.h_out, self.inlet.h_in)
        if self.follows_flow:
            yield tf.Require(self.opening <= 1.001, "even fully open, it is too small for this flow")

    def implied(self) -> Iterator[Any]:
        if has(self, "capacity"):
            yield tf.Eq(self.capacity, self.m_flow / sympy.Max(self.opening, 1e-9))

    def declarations(self) -> dict[str, Any]:
        declared = super().declarations()
        return declared | {"opening": solved(declared["opening"])} if self.follows_flow else declared

    def fitting(self, old: tf.Component) -> Fitting:
        fitting = super().fitting(old)
        if takes(self, "opening") and not takes(old, "opening") and "opening" not in self.given:
            return replace(fitting, fallback={"follows_flow": True})
        return fitting

    def misfit(self, old: tf.Component) -> str:
        if takes(old, "T_cooler") and not has(self, "T_cooler"):
            return "it does not hold the pressure before it, which a gas cooler needs of its valve"
        if takes(self, "T_cooler") and not has(old, "T_cooler"):
            return "it holds the pressure before it, and so cannot also meter the flow"
        if takes(old, "superheat") and not has(self, "superheat"):
            return "it does not regulate the superheat, which the valve does by itself here"
        if takes(old, "opening") and not takes(self, "opening"):
            return "it has no opening for the plant's control to move"
        return ""

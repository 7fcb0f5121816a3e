"""The family of condensers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import thermoflow as tf
from thermoflow.components.member import Member, has, takes
from thermoflow.modeling.fitting import Fitting

NO_SECOND_STREAM = "it needs a stream on its second side, and this place has none"
_PRESSURE = {
    "charge": "the charge that it stores",
    "itself": "the condenser itself, with no charge stored",
    "valve": "the valve behind it",
    "liquid": "the liquid that backs up into it, for which a Subcooling stands",
    "receiver": "the receiver that it drains into",
}


class CondenserBase(Member):
    """A member gives its balances and its outlet's state, and says in `pressure_from` what sets its pressure.

    That is "itself", its "charge", the "valve" behind it, or a "receiver". Members of one kind swap.

    >>> from thermoflow.components import TwoPort
    >>> from thermoflow.systems import basic_cycle
    >>> class TenAbove(CondenserBase, TwoPort):
    ...     def equations(self):
    ...         yield from super().equations()
    ...         yield tf.Eq(self.inlet.p, self.inlet.fluid.p_bubble(self.T_air + 10))
    ...         yield tf.Eq(self.outlet.p, self.inlet.p)
    ...         yield tf.Eq(self.outlet.h_out, self.inlet.fluid.h_bubble(self.inlet.p))
    >>> round(tf.steady(basic_cycle("R134a").replace("condenser", TenAbove()))["condenser.Q"])
    1353
    """

    pressure_from: ClassVar[str] = "itself"
    synonyms = (("T_air", "T_outdoor"), ("inlet", "hot_inlet"), ("outlet", "hot_outlet"))

    inlet = tf.FluidPort("in", required=True)
    outlet = tf.FluidPort("out", required=True)
    T_air = tf.Input("K", 303.15, positive=True, doc="of the outdoor air")
    Q = tf.Output("W", doc="heat rejected")
    T_outlet = tf.Output("K", doc="of the refrigerant that leaves")
    power = tf.Output("W", doc="of its fans; 0 where the model leaves them out")

    def implied(self) -> Iterator[Any]:
        yield tf.Eq(self.Q, self.inlet.H_flow + self.outlet.H_flow)
        yield tf.Eq(self.T_outlet, self.inlet.fluid.unchecked.T(self.outlet.p, self.outlet.h_out))
        yield tf.Eq(self.power, 0)

    def fitting(self, old: tf.Component) -> Fitting:
        fitting = super().fitting(old)
        if isinstance(old, CondenserBase) and (self.pressure_from == "valve") != (
            old.pressure_from == "valve"
        ):
            fitting = replace(fitting, is_risky=True)
        if type(self).power is not CondenserBase.power:
            fitting = replace(fitting, billed=["power"])
        if takes(old, "T_bubble") and not has(self, "T_bubble"):
            return replace(fitting, dropped=[*fitting.dropped, "T_bubble"])
        return fitting

    def misfit(self, old: tf.Component) -> str:
        if has(old, "cold_inlet") and not has(self, "cold_inlet"):
            return "it has no water or brine side, and here the heat goes to a second circuit"
        if has(self, "cold_inlet") and not has(old, "cold_inlet"):
            return NO_SECOND_STREAM
        theirs = getattr(
            type(old), "pressure_from", "liquid" if has(old, "hot_inlet") else self.pressure_from
        )
        if (
            takes(old, "T_bubble")
            and self.pressure_from in ("itself", "charge")
            and not has(self, "T_bubble")
        ):
            return (
                "it finds its own condensing temperature, and here the plant sets one. Free that with "
                "undriven([...]) first, and feed T_air instead"
            )
        if theirs != self.pressure_from:
            return pressure_misfit(self.pressure_from, theirs)
        for names, weather in ((("T_wet_bulb",), "wet bulb"), (("T_air", "T_outdoor"), "outdoor air")):
            if any(takes(old, name) for name in names) and not any(has(self, name) for name in names):
                return f"it does not feel the {weather}, which cools the condenser here"
        return ""


def pressure_misfit(ours: str, theirs: str) -> str:
    return f"its pressure is set by {_PRESSURE[ours]}, and in this place it is set by {_PRESSURE[theirs]}"

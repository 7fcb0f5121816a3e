"""The family of refrigerated cases."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import thermoflow as tf
from thermoflow.components.member import Member, has, named, solved

_PIPED = ("inlet", "T_indoor", "UA_load", "load_factor", "Q_load", "T_food")
_UNPIPED = {"Q_load": named("Q_load", tf.Input("W", doc="heat from the shop"))}


class CaseBase(Member):
    """From `opening` and `Q_load`, a member gives `T_air`, `T_goods`, `Q`, `m_flow` and the outlet's state.

    A case that is `piped` draws its liquid at `inlet`, and gains heat from a shop at `T_indoor`. Otherwise,
    as in the supermarket benchmark, saturated liquid comes from outside the model, `Q_load` is an input, and
    the input `valve` sets the opening. `replace` chooses as the old case was.

    >>> from thermoflow.components import DisplayCase, DryExpansionCase
    >>> DisplayCase().in_place_of(DryExpansionCase()).piped
    True
    """

    piped = tf.Setting(True, doc="whether it has an inlet, and a load that follows `T_indoor`")
    UA_load = tf.Parameter(41.9, "W/K", min=0, doc="shop to air")
    load_factor = tf.Parameter(1.0, "1", min=0, doc="scales the heat from the shop")
    T_start = tf.Parameter(275.65, "K", positive=True, doc="of goods and air")
    opening = tf.Input("1", min=0, max=1, doc="the share of the time that the valve is open")
    valve = tf.Input("1", 0.0, min=0, max=1, doc="0 is shut and 1 open; only where it is not `piped`")
    T_indoor = tf.Input("K", 298.15, positive=True, doc="of the shop")
    T_air = tf.Output("K", start=T_start, doc="in the case")
    T_goods = tf.Output("K", start=T_start, doc="of the goods")
    T_food = tf.Output("K", doc="the same as `T_goods`")
    Q = tf.Output("W", doc="cooling duty")
    Q_load = tf.Output("W", doc="heat from the shop")
    m_flow = tf.Output("kg/s", doc="of the vapour that leaves")
    inlet = tf.FluidPort("in", required=True)
    outlet = tf.FluidPort("out", required=True)

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.outlet.m_flow, -self.m_flow)
        if self.piped:
            yield tf.Eq(self.inlet.m_flow, self.m_flow + self.filling_rate())
            yield tf.Eq(self.Q_load, self.load_factor * self.UA_load * (self.T_indoor - self.T_air))
        else:
            yield tf.Eq(self.opening, self.valve)

    def implied(self) -> Iterator[Any]:
        yield tf.Eq(self.m_flow, -self.outlet.m_flow)
        if self.piped:
            yield from (tf.Eq(self.T_food, self.T_goods), tf.Eq(self.T_goods, self.T_food))
        else:
            yield tf.Eq(self.opening, self.valve)

    def liquid_enthalpy(self) -> Any:
        """Of the refrigerant that arrives."""
        return self.inlet.h_in if self.piped else self.outlet.fluid.h_bubble(self.outlet.p)

    def filling_rate(self) -> Any:
        """How fast the refrigerant in the coil grows, for a member that stores some."""
        return 0

    def declarations(self) -> dict[str, Any]:
        declared = super().declarations()
        if self.piped:
            return {name: item for name, item in declared.items() if item is not CaseBase.valve}
        absent = [getattr(CaseBase, name) for name in _PIPED]
        kept = {name: item for name, item in declared.items() if item not in absent}
        return _UNPIPED | kept | {"opening": solved(declared["opening"])}

    def in_place_of(self, old: tf.Component) -> Self:
        piped, choices = has(old, "inlet"), type(self).piped.choices or (True, False)
        if piped == self.piped or piped not in choices:
            return super().in_place_of(old)
        new = self.with_values({"piped": piped})
        for name in [
            name for name in new.given if new.declarations().get(name) is not self.declarations()[name]
        ]:
            del new.given[name]
        # The shop and the temperature level belong to the place.
        for name in ("T_indoor", "UA_load", "load_factor", "T_start"):
            if name in old.given and has(new, name):
                new.given.setdefault(name, old.given[name])
        return super(CaseBase, new).in_place_of(old)

    def misfit(self, old: tf.Component) -> str:
        if self.piped and not has(old, "inlet"):
            return "its valve needs the pressure of a liquid line, and this plant has none"
        return ""

"""A refrigerated display case with an on/off valve."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.loads.case_base import CaseBase
from thermoflow.components.member import named

_WALL = named("T_wall", tf.Variable("K", start=CaseBase.T_start, doc="of the evaporator"))


class DisplayCase(CaseBase):
    """Goods, air curtain and evaporator wall, each at one temperature, and the liquid in the evaporator.

    While the valve is open, the evaporator fills towards `m_max`, and what boils is replaced. Once it is
    shut, the rest boils off. The wetted share of the wall takes heat at the dew point of the outlet's
    pressure. Unless it is `piped`, liquid comes from outside the model. Saturated vapour leaves. A `valve`
    between 0 and 1 blends the two cases. Model and defaults: the benchmark of Larsen et al. (2007).

    >>> from thermoflow.components import Sink
    >>> shop = tf.System()
    >>> case = shop.add("case", DisplayCase(valve=1, Q_load="3 kW"))
    >>> suction = shop.add("suction", Sink(p="2 bar", h=4e5))
    >>> shop.connect(case.outlet, suction.inlet, fluid="R134a")
    >>> print(f"{tf.steady(shop)['case.T_air'] - 273.15:.1f} degC")
    -3.3 degC
    """

    piped = tf.Setting(False, doc=CaseBase.piped.doc)
    C_goods = tf.Parameter(200 * 1000.0, "J/K", positive=True, doc="heat capacity of the goods")
    C_air = tf.Parameter(50 * 1000.0, "J/K", positive=True, doc="heat capacity of the air curtain")
    C_wall = tf.Parameter(260 * 385.0, "J/K", positive=True, doc="heat capacity of the evaporator's metal")
    UA_goods = tf.Parameter(300.0, "W/K", positive=True, doc="goods to air")
    UA_wall = tf.Parameter(500.0, "W/K", positive=True, doc="air to wall")
    UA_evap = tf.Parameter(4000.0, "W/K", positive=True, doc="wall to refrigerant, when full")
    m_max = tf.Parameter(1.0, "kg", positive=True, doc="liquid in a full evaporator")
    fill_time = tf.Parameter(40.0, "s", positive=True, doc="time constant of filling, with the valve open")
    T_goods = tf.Output("K", start=275.15, doc="of the goods")
    T_air = tf.Output("K", start=276.15, doc="in the case")
    T_wall = tf.Variable("K", start=273.15)
    m_ref = tf.Variable("kg", start=0.0, doc="liquid in the evaporator")
    Q_evap = tf.Output("W", doc="the same as `Q`")
    outlet = tf.FluidPort(required=True)

    def equations(self) -> Iterator[Any]:
        fluid, p = self.outlet.fluid, self.outlet.p
        from_goods = self.UA_goods * (self.T_goods - self.T_air)
        to_wall = self.UA_wall * (self.T_air - self.T_wall)
        boiling = self.Q_evap / (fluid.h_dew(p) - self.liquid_enthalpy())
        filling = (self.m_max - self.m_ref) / self.fill_time
        yield from super().equations()
        yield tf.Eq(self.Q_evap, self.UA_evap * self.m_ref / self.m_max * (self.T_wall - fluid.T_dew(p)))
        yield tf.Eq(self.C_goods * tf.der(self.T_goods), -from_goods)
        yield tf.Eq(self.C_air * tf.der(self.T_air), from_goods + self.Q_load - to_wall)
        yield tf.Eq(self.C_wall * tf.der(self.T_wall), to_wall - self.Q_evap)
        yield tf.Eq(tf.der(self.m_ref), self.opening * filling - (1 - self.opening) * boiling)
        yield tf.Eq(self.m_flow, boiling)
        yield tf.Eq(self.outlet.h_out, fluid.h_dew(p))

    def implied(self) -> Iterator[Any]:
        yield from super().implied()
        yield tf.Eq(self.Q, self.Q_evap)

    def filling_rate(self) -> Any:
        return tf.der(self.m_ref)

    def declarations(self) -> dict[str, Any]:
        """The benchmark's start temperatures give way to `T_start` once it is piped."""
        declared = super().declarations()
        if self.piped:
            return declared | {
                "T_goods": CaseBase.T_goods,
                "T_air": CaseBase.T_air,
                "T_wall": _WALL,
            }
        return {name: item for name, item in declared.items() if item is not CaseBase.T_start}

"""A dynamic heat exchanger of finite volumes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import thermoflow as tf
from thermoflow.components._channel import Channel
from thermoflow.components._rating import Sheet
from thermoflow.components.exchangers._profile import least
from thermoflow.components.exchangers.evaporator_base import TwoStreams

_FILM = "to the wall: all liquid, two-phase, vapour"


class HeatExchanger(TwoStreams):
    """Two Pipes along one wall that stores heat. Either side may boil, condense, stand still or reverse.

    Within a cell, each stream nears the wall's temperature exponentially, through whatever phases it passes.
    With ten `cells` the duty is mostly within 1 % of the exact one; a close pinch needs more.
    All of it starts at `T_start`; for a two-phase start, give `h_hot` or `h_cold`.

    >>> from thermoflow.components import Sink, Source
    >>> plant = tf.System()
    >>> sizes = dict(V_hot="1 L", V_cold="1 L", m_flow_hot_nominal=0.1, m_flow_cold_nominal=0.1)
    >>> hx = plant.add("hx", HeatExchanger(UA_hot=400, UA_cold=400, C_wall=500, cells=5, **sizes))
    >>> plant.connect(plant.add("hot", Source(m_flow=0.1, T=330)).outlet, hx.hot_inlet, fluid="Water")
    >>> plant.connect(plant.add("cold", Source(m_flow=0.1, T=290)).outlet, hx.cold_inlet, fluid="Water")
    >>> plant.connect(hx.hot_outlet, plant.add("hot_drain", Sink()).inlet)
    >>> plant.connect(hx.cold_outlet, plant.add("cold_drain", Sink()).inlet)
    >>> print(f"{tf.steady(plant)['hx.Q'] / 1e3:.1f} kW")
    5.4 kW
    """

    stores_mass = True

    cells = tf.Setting(10, min=1, doc="how many volumes each side is cut into")
    arrangement = tf.Setting(
        "counterflow", choices=("counterflow", "parallel"), doc="how the two streams run"
    )
    UA_hot = tf.Parameter(None, "W/K", min=0, size=3, doc=_FILM)
    UA_cold = tf.Parameter(None, "W/K", min=0, size=3, doc=_FILM)
    C_wall = tf.Parameter(
        None, "J/K", positive=True, doc="heat capacity of the wall; 500 J/K for each kg of steel"
    )
    V_hot = tf.Parameter(None, "m3", positive=True, doc="inner volume of the hot side")
    V_cold = tf.Parameter(None, "m3", positive=True, doc="inner volume of the cold side")
    m_flow_hot_nominal = tf.Parameter(
        None, "kg/s", positive=True, doc="the flow at which `dp_hot_nominal` holds"
    )
    m_flow_cold_nominal = tf.Parameter(
        None, "kg/s", positive=True, doc="the flow at which `dp_cold_nominal` holds"
    )
    dp_hot_nominal = tf.Parameter(1e3, "Pa", positive=True, doc="pressure loss of the hot side")
    dp_cold_nominal = tf.Parameter(1e3, "Pa", positive=True, doc="pressure loss of the cold side")
    p_hot_start = tf.Parameter(101325.0, "Pa", positive=True, doc="of the hot side at the start")
    p_cold_start = tf.Parameter(101325.0, "Pa", positive=True, doc="of the cold side at the start")
    T_start = tf.Parameter(293.15, "K", positive=True, doc="of the wall and both sides at the start")

    p_hot = tf.Variable("Pa", size="cells")
    h_hot = tf.Variable("J/kg", size="cells")
    T_hot = tf.Variable("K", size="cells", doc="from the hot inlet on")
    mass_hot = tf.Variable("kg", size="cells")
    energy_hot = tf.Variable("J", nominal=1e3, size="cells")
    m_flow_hot = tf.Variable("kg/s", size="faces")
    p_cold = tf.Variable("Pa", size="cells")
    h_cold = tf.Variable("J/kg", size="cells")
    T_cold = tf.Variable("K", size="cells", doc="from the cold inlet on")
    mass_cold = tf.Variable("kg", size="cells")
    energy_cold = tf.Variable("J", nominal=1e3, size="cells")
    m_flow_cold = tf.Variable("kg/s", size="faces")
    T_wall = tf.Variable("K", start=T_start, size="cells", doc="from the hot inlet on")
    Q = tf.Output("W", doc="taken up by the cold side")
    pinch = tf.Output("delta_K", doc="the least of hot less cold, at the cells' faces")
    _G_hot = tf.Variable("W/K", size="cells")
    _G_cold = tf.Variable("W/K", size="cells")
    hot_inlet = tf.FluidPort(circuit="hot")
    hot_outlet = tf.FluidPort(circuit="hot")
    cold_inlet = tf.FluidPort(circuit="cold")
    cold_outlet = tf.FluidPort(circuit="cold")

    @classmethod
    def rated(cls, capacity: Any, hot: Any, cold: Any, **values: Any) -> Self:
        """As for a CounterflowExchanger, with equal films. Give the volumes, the wall and the flows too."""
        UA = Sheet(cls).two_streams(capacity, hot, cold)
        return cls(**{"UA_hot": 2 * UA, "UA_cold": 2 * UA, **values})

    @property
    def faces(self) -> int:
        return self.cells + 1

    def equations(self) -> Iterator[Any]:
        hot, cold = self._channel("hot"), self._channel("cold")
        facing = slice(None, None, -1 if self.arrangement == "counterflow" else 1)

        for side, UA, nominal, conductances in (
            (hot, self.UA_hot, self.m_flow_hot_nominal, self._G_hot),
            (cold, self.UA_cold, self.m_flow_cold_nominal, self._G_cold),
        ):
            for k, conductance in enumerate(conductances):
                yield tf.Eq(conductance, side.conductance(k, nominal, *UA) / self.cells)
        into_hot = [*map(hot.heat_from, range(self.cells), self.T_wall, self._G_hot)]
        into_cold = [*map(cold.heat_from, range(self.cells), self.T_wall[facing], self._G_cold)]
        yield from hot.balances(self.V_hot, self.m_flow_hot_nominal, self.dp_hot_nominal, into_hot)
        yield from cold.balances(self.V_cold, self.m_flow_cold_nominal, self.dp_cold_nominal, into_cold)
        for wall, one, other in zip(self.T_wall, into_hot, into_cold[facing], strict=True):
            yield tf.Eq(self.C_wall / self.cells * tf.der(wall), -one - other)
        yield tf.Eq(self.Q, sum(into_cold))
        T_hot, T_cold = ([s.inlet.fluid.unchecked.T(s.inlet.p, s.inlet.h_in), *s.T] for s in (hot, cold))
        yield tf.Eq(
            self.pinch, least(*(one - other for one, other in zip(T_hot, T_cold[facing], strict=True)))
        )

    def initial_equations(self) -> Iterator[Any]:
        yield from self._channel("hot").uniform(self.p_hot_start, self.T_start)
        yield from self._channel("cold").uniform(self.p_cold_start, self.T_start)

    def hints(self) -> Iterator[Any]:
        return self.initial_equations()

    def _channel(self, side: str) -> Channel:
        ports = (getattr(self, f"{side}_{end}") for end in ("inlet", "outlet"))
        arrays = (getattr(self, f"{name}_{side}") for name in ("p", "h", "T", "mass", "energy", "m_flow"))
        return Channel(*ports, *arrays)

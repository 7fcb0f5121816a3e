"""The plant: display cases on one suction manifold, and a compressor rack."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components import CompressorRack, DisplayCase, Meter, SuctionManifold
from thermoflow.systems.supermarket.refrigerant import BAR, BENCHMARK, Equivalent

SHIFT = 7200.0
"""Day and night take turns, and each lasts this long."""
MOST_CASES = 100
# Air in degC and the share of a full evaporator; the cases take these in turn.
_STARTS = ((5.1, 0.0), (0.0, 1.0), (2.5, 0.5))


class OpeningHours(tf.Component):
    """The loads and targets of the moment: by day while `night` is 0, and by night while it is 1."""

    Q_day = tf.Parameter(3000.0, "W", min=0, doc="load on each case")
    Q_night = tf.Parameter(1800.0, "W", min=0)
    m_day = tf.Parameter(0.2, "kg/s", min=0, doc="vapour from the cold rooms")
    m_night = tf.Parameter(0.0, "kg/s", min=0)
    p_max_day = tf.Parameter(1.7 * BAR, "Pa", positive=True)
    p_max_night = tf.Parameter(1.9 * BAR, "Pa", positive=True)
    p_min = tf.Parameter(1.1 * BAR, "Pa", positive=True)
    T_target_day = tf.Parameter("3.5 degC", "K", positive=True, doc="for the goods")
    T_target_night = tf.Parameter("4 degC", "K", positive=True)
    T_air_min = tf.Parameter("2 degC", "K", positive=True)
    T_air_max = tf.Parameter("5 degC", "K", positive=True)
    night = tf.Input("1", 0.0, min=0, max=1)
    load_factor = tf.Input("1", 1.0, min=0)
    Q_load = tf.Output("W")
    m_other = tf.Output("kg/s")
    p_max = tf.Output("Pa")
    T_target = tf.Output("K")

    def equations(self) -> Iterator[Any]:
        def now(by_day: Any, by_night: Any) -> Any:
            return by_day + self.night * (by_night - by_day)

        yield tf.Require(self.p_min < self.p_max, "p_min must lie below the upper limits of the pressure")
        yield tf.Require(self.T_air_min < self.T_air_max, "T_air_min must lie below T_air_max")
        yield tf.Eq(self.Q_load, self.load_factor * now(self.Q_day, self.Q_night))
        yield tf.Eq(self.m_other, now(self.m_day, self.m_night))
        yield tf.Eq(self.p_max, now(self.p_max_day, self.p_max_night))
        yield tf.Eq(self.T_target, now(self.T_target_day, self.T_target_night))


def build(cases: int = 3, compressors: int = 3, fluid: str | tf.Medium = "benchmark") -> tf.System:
    """The plant with its valves (`case1.valve`, ...) and `rack.running` left open as inputs.

    With a real `fluid`, pressures are those of the same dew temperatures, and charges, flows and volumes
    those of the same cooling.
    """
    if not (isinstance(cases, int) and 1 <= cases <= MOST_CASES):
        raise tf.InputError(f"cases must be a whole number from 1 to {MOST_CASES}, got {cases!r}.")
    like, plant = Equivalent(fluid), tf.System()
    limits = {"p_max_day": 1.7, "p_max_night": 1.9, "p_min": 1.1}
    pressures = {name: like.pressure(bars * BAR) for name, bars in limits.items()}
    store = plant.add("store", OpeningHours(m_day=0.2 * like.mass, **pressures))
    outlets = []
    for number in range(cases):
        air, filling = _STARTS[number % len(_STARTS)]
        case = DisplayCase(m_max=like.mass, T_air=273.15 + air, m_ref=filling * like.mass)
        plant.add(f"case{number + 1}", case)
        plant.connect(store.Q_load, case.Q_load)
        outlets.append(case.outlet)
    manifold = plant.add("manifold", SuctionManifold(V=5 * like.volume, p=like.pressure(1.4 * BAR)))
    rack = plant.add("rack", CompressorRack(compressors=compressors, V_swept=_swept(cases) * like.volume))
    meter = plant.add("meter", Meter())
    plant.connect(*outlets, manifold.inlet, fluid=like.medium)
    plant.connect(manifold.outlet, rack.inlet)
    plant.connect(store.m_other, manifold.m_other)
    plant.connect(rack.power, meter.powers[0])
    plant.expose("p_suction", manifold.p)
    plant.expose("compressors_on", rack.running)
    plant.expose("power", rack.power)
    plant.expose("night", store.night)
    plant.expose("load_factor", store.load_factor)
    return plant


def _swept(cases: int) -> float:
    """Published for two and three cases; beyond, it grows with the day's vapour flow."""

    def vapour(count: int) -> float:
        return 0.2 + count * 3000 / BENCHMARK.h_dew(1.7 * BAR)

    return 0.08 if cases <= 2 else 0.095 * vapour(cases) / vapour(3)


def case_names(plant: tf.System) -> list[str]:
    """The parts that take the store's load, or that cool air of their own: whatever their class."""
    loaded = {end for link in plant.connections() if link.ends[0] == "store.Q_load" for end in link.ends[1:]}
    return [
        name
        for name, part in plant.components().items()
        if f"{name}.Q_load" in loaded or {"valve", "T_air", "outlet"} <= part.declarations().keys()
    ]


def nights(duration: float) -> Any:
    """The input `night` as a Series: two hours of day, two of night, and so on."""
    import pandas as pd

    shifts = range(max(math.ceil(duration / SHIFT), 1))
    return pd.Series([float(shift % 2) for shift in shifts], [shift * SHIFT for shift in shifts])

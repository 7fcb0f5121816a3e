"""A year's plan for a store with constant efficiency, against oemof.solph. Both solve on HiGHS.

Each side's time runs from the description to the cost. The prices and the demand are seeded, and made up.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from harness import faster, in_turns, require_same

import thermoflow as tf

HOURS = pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC")
CAPACITY_KWH, MOST_KW, COP = 400.0, 30.0, 3.0
_day, _random = 2 * np.pi * np.arange(len(HOURS)) / 24, np.random.default_rng(0)
PRICES = pd.Series(90 - 35 * np.cos(_day) + _random.normal(0, 12, len(HOURS)), HOURS)
DEMAND_KW = pd.Series(40 - 20 * np.cos(_day - 1) - 12 * np.cos(_day / 365), HOURS)


class Store(tf.Component):
    power, demand = tf.Input("W", default=0.0), tf.Input("W", default=0.0)
    level = tf.Variable("1", start=0.5)

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(3.6e6 * CAPACITY_KWH * tf.der(self.level), COP * self.power - self.demand)


def ours() -> float:
    plant = tf.System()
    store = plant.add("store", Store())
    plant.decide(store.power, (0, 1e3 * MOST_KW))
    plant.keep(store.level, (0, 1))
    plant.expose("power", store.power)
    return tf.plan(plant, "365 d", prices=PRICES, inputs={"store.demand": 1e3 * DEMAND_KW}).cost


def oemof() -> float:
    from oemof import solph
    from oemof.solph.components import Converter, GenericStorage, Sink, Source
    from pyomo.environ import SolverFactory

    site = solph.EnergySystem(timeindex=HOURS, infer_last_interval=True)
    grid, cold = solph.Bus("grid"), solph.Bus("cold")
    site.add(
        grid,
        cold,
        Source("market", outputs={grid: solph.Flow(variable_costs=PRICES.to_numpy() / 1e3)}),
        Converter(
            "chiller",
            inputs={grid: solph.Flow(nominal_capacity=MOST_KW)},
            outputs={cold: solph.Flow()},
            conversion_factors={cold: COP},
        ),
        GenericStorage(
            "store",
            inputs={cold: solph.Flow()},
            outputs={cold: solph.Flow()},
            nominal_capacity=CAPACITY_KWH,
            initial_storage_level=0.5,
        ),
        Sink("demand", inputs={cold: solph.Flow(fix=DEMAND_KW.to_numpy(), nominal_capacity=1)}),
    )
    model = solph.Model(site)
    del model.dual, model.rc  # None, which Pyomo's interface to HiGHS cannot take
    SolverFactory("appsi_highs").solve(model)
    return model.objective()


def main() -> None:
    (here, cost), (there, optimum) = in_turns(ours, oemof, 3)
    require_same("The year's cost", cost, optimum, 1e-4)
    faster("A year's plan for a store with constant efficiency", here, "oemof.solph", there, 10)


if __name__ == "__main__":
    main()

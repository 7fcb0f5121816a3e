"""A sweep on two cores against one, and what keeping the assembled model saves.

The first needs wall time, so run it on an idle machine. Starting the worker processes is part of the time.
"""

from __future__ import annotations

import time
from functools import partial

import loky
import numpy as np
import pandas as pd
from harness import faster, in_turns, require_same, timed

import thermoflow as tf
from thermoflow.components import IceTank, Sink, Source
from thermoflow.systems import basic_cycle

WEEK = 7 * 86400


def store() -> tf.System:
    plant = tf.System()
    tank = plant.add("tank", IceTank(mass=2000))
    plant.connect(plant.add("feed", Source(m_flow=1)).outlet, tank.inlet, fluid="INCOMP::MPG[0.3]")
    plant.connect(tank.outlet, plant.add("back", Sink()).inlet)
    return plant


def weeks(workers: int) -> pd.DataFrame:
    """A week of charging by night and discharging by day, for each size of tank and flow."""
    times = np.arange(0, WEEK, 900.0)
    inputs = {"feed.T": pd.Series(273.15 - 6 * np.cos(2 * np.pi * times / 86400), times)}
    grid = {"tank.mass": np.linspace(1000, 5000, 10), "feed.m_flow": np.linspace(0.5, 2, 10)}
    outputs = ["max(tank.charge_ratio)"]
    return tf.sweep(store(), grid, outputs, duration=WEEK, step=900, inputs=inputs, workers=workers)


def two_cores() -> None:
    tf.Fluid("INCOMP::MPG[0.3]").state(p=1e5, T=280)  # so that neither side builds the tables

    def on_new_workers() -> pd.DataFrame:
        table = weeks(2)
        loky.get_reusable_executor(2, reuse=True).shutdown(wait=False)
        return table

    (two, shared), (one, alone) = in_turns(on_new_workers, partial(weeks, 1), 3, time.perf_counter)
    totals = (table["max(tank.charge_ratio)"].sum(skipna=False) for table in (shared, alone))
    require_same("The tanks' charge", *totals, 1e-6)
    faster(f"A sweep of {len(alone)} weeks on two cores", two, "on one", one, at_least=1.7)


def no_reassembly() -> None:
    cycle, values = basic_cycle(loads=[1e3] * 10), np.linspace(0.5, 0.9, 200)
    assemblies, assemble = [], tf.Model.__init__
    tf.Model.__init__ = lambda model, system: assemblies.append(assemble(model, system))
    try:
        ours, table = timed(lambda: tf.sweep(cycle, {"eta_is": values}, workers=1), 1)
    finally:
        tf.Model.__init__ = assemble
    require_same("The number of assemblies", len(assemblies), 1, 0)
    theirs, powers = timed(lambda: [tf.steady(cycle.with_values({"eta_is": v}))["power"] for v in values], 1)
    require_same("The power", table["power"].sum(skipna=False), sum(powers), 1e-9)
    faster(f"A sweep of {len(values)} steady points, assembled once", ours, "assembled for each", theirs)


def main() -> None:
    no_reassembly()
    two_cores()


if __name__ == "__main__":
    main()

"""`tf.plan` and `tf.operate` on the examples and the TES plant: python benchmarks/planning.py [NAME ...]

Each plant runs in a process of its own, with no table of it cached. A year in closed loop takes minutes, so
it is run for the plants that are named, and else for the ice bank alone.
"""

from __future__ import annotations

import runpy
import subprocess
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import growth, peak_megabytes, timed, within

import thermoflow as tf
from thermoflow.control.planning.receding import RecedingPlanner
from thermoflow.data.clock import UserData
from thermoflow.reduction import lattice, reduced_plant
from thermoflow.systems import tes

ROOT = Path(__file__).resolve().parents[1]
DATA, HOURS = ROOT.parent / "shared" / "data", 8760
DEMANDS = {
    "ice_bank": [5e3] * 6 + [24e3] * 3 + [5e3] * 7 + [24e3] * 3 + [5e3] * 5,
    "heat_pump": [3e3] * 5 + [6e3] * 4 + [3.5e3] * 8 + [5e3] * 5 + [3e3] * 2,
    "cold_store": [2e3] * 7 + [5e3] * 10 + [2e3] * 7,
    "tes": np.repeat(tes.strategies.DEMAND, 2),
}


def year_of(name: str) -> dict[str, Any]:
    """Germany's prices of 2019 and Copenhagen's weather, or a seeded year where those files are absent."""
    edges = 3600.0 * np.arange(HOURS + 1)
    if DATA.is_dir():
        prices = tf.read_prices(DATA / "prices" / "entsoe2019.csv")
        weather = tf.read_weather(DATA / "weather" / "DNK_Copenhagen.061800_IWEC.epw")
        clock = UserData(prices, None, weather, None, HOURS).clock(HOURS)
        price, air = (profile.means(edges) for profile in (clock.prices(), clock.weather()) if profile)
    else:
        print("../shared/data is absent, so the year is made up.")
        days, noise = edges[:-1] / 86400, np.random.default_rng(0).normal(size=HOURS)
        price = 40 - 12 * np.cos(4 * np.pi * days - 1) + 6 * noise
        air = 282 - 8 * np.cos(2 * np.pi * days / 365) - 3 * np.cos(2 * np.pi * days)
    inputs = {"demand": pd.Series(np.resize(DEMANDS[name], HOURS), edges[:-1], float)}
    if name != "tes":  # whose condenser is sized for air at 30 degC
        inputs["T_outdoor"] = pd.Series(air, edges[:-1])
    return {"prices": pd.Series(price, edges[:-1]), "inputs": inputs}


def measure(name: str, closes_loop: bool) -> None:
    warnings.simplefilter("ignore", tf.ThermoflowWarning)
    reduced_plant.Memo = lambda key=None: lattice.Memo()  # with no key, it never goes to the disk
    given = year_of(name)

    def build() -> tf.System:
        if name == "tes":
            return tes.with_decisions(tes.build(tank_size=2))
        return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))["build"]()

    seconds, plan = timed(lambda: tf.plan(build(), HOURS * 3600, **given), 1)
    within(f"{name}: a year's plan, with assembling and reducing", seconds, 60, "s")
    within(f"{name}: its memory", peak_megabytes(), 1000, "MB")
    print(f"  it costs {plan.cost:.5g}, with shortfalls {plan.shortfalls or 'none'}")
    tenth = timed(lambda: tf.plan(build(), HOURS * 360, **given), 1)[0]
    growth(f"{name}: ten times the steps", tenth, seconds, 12)

    plans, make_plan = [], RecedingPlanner._make_plan

    def stopped(*arguments: Any) -> None:
        plans.append(timed(lambda: make_plan(*arguments), 1)[0])

    RecedingPlanner._make_plan = stopped  # type: ignore[assignment]
    start = time.process_time()
    done = tf.operate(build(), HOURS * 3600 if closes_loop else "7 d", replan="6 h", **given)
    within(f"{name}: replanning 24 h, the median of {len(plans)}", float(np.median(plans)), 0.2, "s")
    if closes_loop:
        within(f"{name}: a year in closed loop, replanning every 6 h", time.process_time() - start, 600, "s")
        print(f"  it costs {done.kpis['cost']:.5g}, within limits {done.kpis['within_limits_percent']:.2f} %")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        measure(sys.argv[2], sys.argv[3] == "True")
    else:
        for plant in sys.argv[1:] or DEMANDS:
            is_closed = plant in (sys.argv[1:] or ["ice_bank"])
            subprocess.run([sys.executable, __file__, "--one", plant, str(is_closed)], check=True)

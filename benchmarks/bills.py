"""A year of the ice bank under demand charges: the plan, the closed loop against it, and sizing.

The year is made up, from a seed. Name some of plan, loop and size to run only those. Two more closed
loops run only by name: short, which looks a day ahead, and unforeseen.
"""

from __future__ import annotations

import runpy
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import timed
from scipy.signal import lfilter

import thermoflow as tf

BUILD = runpy.run_path(str(Path(__file__).resolve().parents[1] / "examples" / "ice_bank.py"))["build"]
CAPITAL = {"tank.mass": 0.4, "compressor.displacement": 8e6}  # per kg and per m3


def year() -> dict[str, Any]:
    """A dairy with quiet Sundays, weather, and spot prices whose level and spread wander."""
    random, dates = np.random.default_rng(1), pd.date_range("2023-01-01", periods=8760, freq="h")
    hour, summer = dates.hour.to_numpy(), -np.cos(2 * np.pi * (dates.day_of_year.to_numpy() - 20) / 365)

    def wandering(hours: float) -> np.ndarray:
        keep = np.exp(-1 / hours)
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], random.normal(size=len(dates)))

    outdoor = 284 + 8 * summer - 4 * np.cos(2 * np.pi * (hour - 3) / 24) + 3 * wandering(72)
    at_work = (hour > 7) * (hour < 17) * np.where(dates.day_of_week == 6, 0.3, 1.0)
    load = (4e3 + 10e3 * at_work) * (1 + 0.15 * summer + 0.08 * wandering(12))
    shape = np.exp(-((hour - 8) ** 2) / 6) + 1.4 * np.exp(-((hour - 19) ** 2) / 8) - 0.4
    spot = 80 + 20 * wandering(96) + 45 * np.exp(0.4 * wandering(24)) * shape + 5 * wandering(2)
    inputs = {"demand": pd.Series(load, dates), "T_outdoor": pd.Series(outdoor, dates)}
    return {"tariff": tf.Tariff(pd.Series(spot, dates), fee=35, demand=12.5), "inputs": inputs}


def verdict(text: str, value: float, at_most: float) -> None:
    print(f"{text}: {value:.3g} (at most {at_most:g}: {'met' if value <= at_most else 'MISSED'})", flush=True)


def closed_loop(label: str, best: float, **options: Any) -> float:
    options = {"horizon": "48 h", "replan": "6 h"} | options
    seconds, done = timed(lambda: tf.operate(BUILD(), "365 d", **year(), **options), 1)
    kpis = done.kpis
    print(
        f"{label}: {kpis['cost_net_of_stores']:.1f} against {best:.1f} planned, of which demand "
        f"{kpis['demand_cost']:.1f}; within limits {kpis['within_limits_percent']:.2f} %; {seconds:.0f} s",
        flush=True,
    )
    return 100 * (kpis["cost_net_of_stores"] / best - 1)


def sizing() -> None:
    ranges = {"tank.mass": ("1 t", "16 t"), "compressor.displacement": ("50 cm3", "600 cm3")}
    terms = {"capital": CAPITAL, "years": 15, "interest": 0.06, "workers": 2, **year()}
    seconds, best = timed(lambda: tf.size(BUILD, ranges, **terms), 1, time.perf_counter)
    print(f"{best!r}\n{len(best.table)} plans, {best.table['cpu_s'].sum():.0f} s of CPU", flush=True)
    verdict("Two sizes on two workers, minutes", seconds / 60, 10)
    near = {name: list(value * 1.1 ** np.arange(-2, 3)) for name, value in best.sizes.items()}
    fine = tf.size(BUILD, near, exhaustive=True, **terms)
    verdict(
        "Above the best of a sweep in steps of 10 %, %", 100 * (best.annual_cost / fine.annual_cost - 1), 1
    )


def main() -> None:
    warnings.simplefilter("ignore", tf.errors.ThermoflowWarning)
    chosen = sys.argv[1:] or ["plan", "loop", "size"]
    if chosen != ["size"]:
        seconds, plan = timed(lambda: tf.plan(BUILD(), "365 d", **year()), 1)
        print(*plan.warnings, f"The plan costs {plan.cost:.1f}", sep="\n")
        verdict("A year's plan with demand charges, s", seconds, 120)
    if "plan" in chosen:
        replayed = tf.drive(BUILD(), "365 d", tariff=year()["tariff"], inputs=plan.inputs).kpis
        print(f"Replayed: {replayed['cost']:.1f}, within limits {replayed['within_limits_percent']:.2f} %")
        closed_loop("As built", plan.cost, strategy="as-built")
    if "loop" in chosen:
        verdict("Closed loop above the plan, %", closed_loop("Closed loop", plan.cost), 2)
    daily = {"horizon": "24 h", "replan": "3 h"}
    if "short" in chosen:
        closed_loop("A day ahead", plan.cost, **daily)
    if "unforeseen" in chosen:
        closed_loop("Unforeseen", plan.cost, published="13:00", from_past=["demand", "T_outdoor"], **daily)
    if "size" in chosen:
        sizing()


if __name__ == "__main__":
    main()

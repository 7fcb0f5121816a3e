"""The templates: a cycling day, a stretch of real weather, and random sizings.

python benchmarks/templates.py [--days 365] [--sizings 1000] [--weather FILE ...]
"""

from __future__ import annotations

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from harness import timed

import thermoflow as tf

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))
import template_runs as runs  # noqa: E402


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def cycling_day() -> None:
    model = tf.assemble(runs.built("cold_store"))
    seconds, run = timed(lambda: tf.simulate(model, "1 d"), 3)
    print(
        f"A cold store's day of {len(run.events)} events: {seconds:.2f} s (under 3: {verdict(seconds < 3)})"
    )


def on_weather(template: str, path: Path, days: int) -> None:
    plant, weather = runs.built(template), tf.read_weather(path, typical_year=True)
    inputs, start = runs.outdoors(plant, weather), pd.Timestamp("2023-01-01", tz=weather.index.tz)
    if template == "ice_bank":  # a process that rests at night and at weekends
        hours = pd.date_range(start, periods=24 * days + 1, freq="h")
        inputs["demand"] = pd.Series(16e3 * ((hours.day_of_week < 5) & (abs(hours.hour - 12.5) < 5)), hours)
    what = f"{template}, {days} days of {path.name.split('.')[0]}"
    try:
        seconds, (run, lacks) = timed(
            lambda: runs.audited(plant, f"{days} d", inputs=inputs, start=start, rtol=1e-5), 1
        )
    except tf.SolveError as error:
        print(f"{what}: MISSED. {error}", flush=True)
        return
    balances = ", ".join(f"{name} {lack:.1e}" for name, lack in lacks.items())
    defrosts = sum(any(n.endswith(".active") and v for n, v in e.changes.items()) for e in run.events)
    idle = np.mean(run["high.power" if template == "co2_booster" else "compressor.power"] < 10)
    print(
        f"{what}: {seconds:.0f} s, {run['meter.energy'][-1] / 3.6e6:.0f} kWh, {defrosts} defrosts, "
        f"at rest {idle:.0%}; {balances} (within 1e-3: {verdict(max(lacks.values()) < 1e-3)})",
        *run.notes,
        sep="\n  ",
        flush=True,
    )


def sizings(count: int) -> None:
    solved = 0
    for seed in range(count):
        if seed and seed % 100 == 0:
            print(f"{solved} of {seed} so far", flush=True)
        title, *case = runs.random_sizing(seed)
        try:
            runs.solve_sizing(*case)
            solved += 1
        except tf.SolveError as error:
            print(f"Sizing {seed}, {title}: {error}", flush=True)
    print(f"{solved} of {count} random sizings solve (at least 99 %: {verdict(solved >= 0.99 * count)})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--sizings", type=int, default=40)
    parser.add_argument("--templates", nargs="*", default=runs.TEMPLATES, choices=runs.TEMPLATES)
    parser.add_argument(
        "--weather", nargs="*", type=Path, default=ROOT.parent.glob("shared/data/weather/*.epw")
    )
    asked = parser.parse_args()
    warnings.simplefilter("ignore", tf.ThermoflowWarning)
    cycling_day()
    files = sorted(asked.weather)
    if not files:
        print("No weather was given, and ../shared/data is absent.")
    for path in files if asked.days else ():
        for template in asked.templates:
            on_weather(template, path, asked.days)
    if asked.sizings:
        sizings(asked.sizings)


if __name__ == "__main__":
    main()

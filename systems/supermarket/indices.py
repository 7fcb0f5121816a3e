"""How well a run kept its bounds, and how much it switched."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

import thermoflow as tf
from thermoflow.results.kpis import Scorecard
from thermoflow.systems.supermarket.plant import SHIFT
from thermoflow.systems.supermarket.refrigerant import BAR

SETTLING = 600.0
"""The start lies outside the bounds, so the indices leave out this long."""


def indices(run: tf.Run, cases: Sequence[str], begin: float, end: float) -> dict[str, Any]:
    """The figures from `begin` to `end`.

    Larsen's three are the mean squared violation of the bounds (bar2 of pressure, plus K2 of air averaged
    over the cases), the compressor switches plus a hundredth of the valve switches per second, and the mean
    power.
    """
    score = Scorecard(run, between=(begin, end))
    air, valves = (np.array([run[f"{case}.{name}"] for case in cases]) for name in ("T_air", "valve"))
    outside = score.excess(air, "store.T_air_min", "store.T_air_max")
    above = score.excess("p_suction", high="store.p_max") / BAR
    below = score.excess("p_suction", low="store.p_min") / BAR
    starts_and_stops, openings = score.switches("compressors_on"), score.switches(valves)
    return {
        "compressor_switches": starts_and_stops,
        "air_within_bounds_percent": 100 * score.mean(outside.max(axis=0) == 0),
        "worst_air_violation_k": score.extremes(outside)[1],
        "worst_pressure_excess_bar": score.extremes(above)[1],
        "worst_pressure_shortfall_bar": score.extremes(below)[1],
        "most_valves_open": round(score.extremes(valves.sum(axis=0))[1]),
        "valve_switches": openings,
        "larsen_constraint_index": score.mean((above + below) ** 2 + np.mean(outside**2, axis=0)),
        "larsen_switching_index": (starts_and_stops + openings / 100) / (end - begin),
        "larsen_power_index_kw": score.change("meter.energy") / (end - begin) / 1e3,
    }


def goods_error(run: tf.Run, cases: Sequence[str]) -> dict[str, float]:
    """The furthest that any goods are from their target in the last hour of a day or a night."""
    rows = run.time % SHIFT >= SHIFT - 3600
    errors = [np.abs(run[f"{case}.T_goods"] - run["store.T_target"])[rows] for case in cases]
    return {"worst_goods_error_k": float(np.max(errors))} if rows.any() else {}


def solve_figures(controller: tf.NMPC) -> dict[str, Any]:
    return controller.kpis

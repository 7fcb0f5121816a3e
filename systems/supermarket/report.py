"""The supermarket's time series and the panels of its report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

import thermoflow as tf
from thermoflow.report import Flowsheet, TablePanel, TimePlot, Trace
from thermoflow.report.panels import Panel
from thermoflow.systems.supermarket.indices import indices
from thermoflow.systems.supermarket.plant import SHIFT

_OF_A_CASE = ("valve", "T_air", "T_goods", "T_wall", "m_ref")
_OF_THE_STORE = ("night", "p_max", "T_target")


def columns(cases: Sequence[str]) -> dict[str, str]:
    """The name in the model of each column."""
    own = ["p_suction", "compressors_on", "power", *(f"{c}.{name}" for c in cases for name in _OF_A_CASE)]
    return {name: name for name in own} | {name: f"store.{name}" for name in _OF_THE_STORE}


def panels(plant: tf.System, run: tf.Run, cases: Sequence[str], begin: float, controller: Any) -> list[Panel]:
    store = plant["store"]
    air, goods = ([Trace(f"{case}.{name}", case) for case in cases] for name in ("T_air", "T_goods"))
    valves = [
        Trace(f"{case}.valve", case, "step", values=number - 0.4 + 0.8 * run[f"{case}.valve"], unit="1")
        for number, case in enumerate(cases, 1)
    ]
    shown: list[Panel] = [
        TimePlot("Air temperature", air, band=(store.T_air_min, store.T_air_max)),
        TimePlot("Goods temperature", [*goods, Trace("T_target", "target", "dashed")]),
        TimePlot("Valves", valves, caption="One lane for each case: up is open."),
        TimePlot("Suction pressure", [Trace("p_suction", "suction")], band=(store.p_min, "p_max")),
        TimePlot("Compressors running", [Trace("compressors_on", "running", "step")]),
        TimePlot("Electric power", [Trace("power", "rack")]),
    ]
    if isinstance(controller, tf.NMPC):
        times, seconds = np.array([(step.time, step.seconds) for step in controller.log]).T
        took = Trace("solve time", style="markers", values=seconds, time=times, unit="s")
        shown.append(TimePlot("Solve time", [took], caption=f"The deadline is {controller.deadline:g} s."))
    return [*shown, TablePanel("Larsen's indices by shift", _by_shift(run, cases, begin)), Flowsheet(plant)]


def _by_shift(run: tf.Run, cases: Sequence[str], begin: float) -> list[dict[str, Any]]:
    table, end = [], run.time[-1]
    for number, start in enumerate(np.arange(0, end - 60, SHIFT).tolist()):
        span = max(start, begin), min(start + SHIFT, end)
        found = indices(run, cases, *span)
        table.append(
            {
                "Shift": "Night" if number % 2 else "Day",
                "Hours": f"{span[0] / 3600:.3g} to {span[1] / 3600:.3g}",
                "Constraints": f"{found['larsen_constraint_index']:.3g}",
                "Switching [1/s]": f"{found['larsen_switching_index']:.3g}",
                "Power [kW]": f"{found['larsen_power_index_kw']:.2f}",
                "Compressor switches": found["compressor_switches"],
                "Valve switches": found["valve_switches"],
            }
        )
    return table

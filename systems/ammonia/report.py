"""The panels of the report."""

from __future__ import annotations

from functools import partial

import numpy as np

import thermoflow as tf
from thermoflow.report import Flowsheet, PhDiagram, TimePlot, Trace
from thermoflow.report.circuits import port_state
from thermoflow.report.panels import Panel
from thermoflow.systems.ammonia.conditions import Conditions
from thermoflow.systems.ammonia.plant import FLUID
from thermoflow.systems.ammonia.strategies import Options


def panels(
    plant: tf.System,
    result: tf.Run,
    forecast: Conditions,
    window: tuple[float, float],
    options: Options,
    has_price: bool,
) -> list[Panel]:
    time = result.time
    power: list[Trace | str] = [Trace("power", "compressors")]
    if options.pv_peak:
        expected = forecast.pv_power(time)
        power += [
            Trace("pv_power", "PV"),
            Trace("pv_forecast", "PV forecast", "dashed", like="pv_power", values=expected, unit="W"),
        ]
    air = [
        Trace("T_outdoor", "dry bulb"),
        Trace(
            "T_forecast", "forecast", "dashed", like="T_outdoor", values=forecast.T_outdoor(time), unit="K"
        ),
        Trace("T_wet_bulb", "wet bulb"),
        Trace("T_cond", "condensing", values=result["condenser.T_condensing"], unit="K"),
    ]
    pressures = [
        Trace("p_cond", "condensing"),
        Trace("p_intermediate", "intermediate"),
        Trace("p_evap", "evaporating"),
    ]
    rows = np.flatnonzero((time >= window[0]) & (time <= window[1]))
    extremes = dict.fromkeys(rows[pick(result["p_cond"][rows])] for pick in (np.argmax, np.argmin))
    return [
        TimePlot(
            "Power against PV" if options.pv_peak else "Power",
            power,
            right=[Trace("price", style="step")] if has_price else [],
        ),
        TimePlot(
            "Level of the low-pressure separator",
            [Trace("level"), Trace("level_ref", "setpoint", "dashed", like="level")],
            limits=[options.level_min, options.level_max],
        ),
        TimePlot("Evaporator duty", [Trace("Q_evap", "duty", "step")]),
        PhDiagram(
            "The two-stage cycle",
            FLUID,
            {f"at {time[row] / 3600:.1f} h": _cycle(result, row) for row in extremes},
            caption="At the highest and the lowest condensing pressure.",
        ),
        TimePlot("Outdoor air and condensation", air),
        TimePlot("Pressures", pressures),
        Flowsheet(plant),
    ]


def _cycle(result: tf.Run, row: int) -> list[tuple[float, float] | None]:
    """States 1 to 8 of the paper's figure 2, and the intercooler's line from liquid to vapour."""
    leaving = partial(port_state, result, row)
    around = "separator.vapour low_stage.outlet intercooler.vapour high_stage.outlet receiver.outlet"
    back = "high_valve.outlet intercooler.liquid low_valve.outlet separator.liquid separator.vapour"
    across = ["high_valve.outlet", "intercooler.vapour"]
    return [*map(leaving, f"{around} {back}".split()), None, *map(leaving, across)]

"""What the report shows."""

from __future__ import annotations

from functools import partial

import numpy as np

import thermoflow as tf
from thermoflow.report.circuits import port_state
from thermoflow.report.panels import Flowsheet, Panel, PhDiagram, Points, TimePlot, Trace, XYPlot
from thermoflow.systems.booster.operation import BoosterRun, Limits
from thermoflow.systems.booster.plant import case_names

_MOST_CASES_SHOWN = 10


def panels(plant: tf.System, operation: BoosterRun, limits: Limits) -> list[Panel]:
    """Power against price and weather, the food, the pressures, the COP and the cycle."""
    run, cases = operation.run, case_names(plant)
    power = Trace("power", "Compressors")
    shown: list[Panel] = [
        TimePlot("Power and price", [power], right=[Trace("price", "Price", "step")]),
        TimePlot("Power and outdoor temperature", [power], right=[Trace("T_outdoor", "Outdoor air")]),
    ]
    for stage, names in cases.items():
        traces = [Trace(f"{name}.T_food", name) for name in names[:_MOST_CASES_SHOWN]]
        caption = f"The first {len(traces)} of {len(names)} cases." if len(traces) < len(names) else ""
        shown.append(TimePlot(f"{stage.title} food", traces, limits=limits[stage], caption=caption))
    pressures = [Trace(f"p_{stage.name}", f"{stage.title}s") for stage in cases]
    ceilings = [run[name][0] for stage in cases if (name := f"{stage.name}_suction.p_max") in run]
    shown.append(TimePlot("Suction pressures", pressures, limits=ceilings))
    return [*shown, *_cop_panels(operation), _cycle(run), Flowsheet(plant, depth=1)]


def _cop_panels(operation: BoosterRun) -> list[Panel]:
    supervisor, axes = operation.supervisor, (("Outdoor temperature", "K"), ("COP", "1"))
    if supervisor is None or not len(supervisor.cooling_price.fit):
        return [XYPlot("COP and outdoor temperature", [Points("Measured", "T_outdoor", "cop")], *axes)]
    _, T, cop, _ = supervisor.cooling_price.fit.points
    ends = np.array([T.min(), T.max()])
    points = [Points("Samples", T, cop), Points("Fit", ends, supervisor.cooling_price.cop(ends), "line")]
    times, expected = np.array(supervisor.forecasts).T
    later = times >= operation.warm_up
    forecast = Trace(
        "forecast",
        "Forecast",
        "step",
        values=expected[later],
        time=times[later] - operation.warm_up,
        unit="1",
    )
    caption = "The last fit, over the 24 h before the last sample. Only the paper's formulation plans by it."
    return [
        XYPlot("COP fit", points, *axes, caption=caption),
        TimePlot("COP and its forecast", [Trace("cop", "Measured"), forecast]),
    ]


def _cycle(run: tf.Run) -> PhDiagram:
    row = int(np.argmax(run["T_outdoor"]))
    leaving = partial(port_state, run, row)
    suction, discharge, cooled, flashed, liquid, gas, bypassed = map(
        leaving,
        [
            "mt_manifold.outlet",
            "mt_rack.outlet",
            "gas_cooler.outlet",
            "hp_valve.outlet",
            "receiver.outlet",
            "receiver.vapour",
            "bypass.outlet",
        ],
    )
    paths = {
        "High stage": [suction, discharge, cooled, flashed, liquid, (suction[0], liquid[1]), suction],
        "Gas bypass": [flashed, gas, bypassed],
    }
    if "p_lt" in run:
        low = leaving("lt_manifold.outlet")
        paths["Low stage"] = [
            (suction[0], liquid[1]),
            (low[0], liquid[1]),
            low,
            leaving("lt_rack.outlet"),
            suction,
        ]
    return PhDiagram(
        "The cycle", "CO2", paths, f"At the highest outdoor temperature, {run.time[row] / 3600:.3g} h."
    )

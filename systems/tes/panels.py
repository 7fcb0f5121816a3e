"""What the TES plant's report shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

import thermoflow as tf
from thermoflow.control.pcm import MODES
from thermoflow.control.pcm.operation import Operated
from thermoflow.report import Flowsheet, ModeStrip, PhDiagram, TimePlot, Trace
from thermoflow.report.circuits import cycle_paths

_PULSE_PERIOD = 300.0
_LABELS = {"Q_evap": "Evaporator", "Q_discharge": "Tank, discharging", "Q_charge": "Tank, charging"}


def panels(plant: tf.System, operated: Operated, limits: Sequence[float]) -> list[Any]:
    frame, labels = operated.timeseries, {number: f"{number} {name}" for number, name in MODES.items()}
    if "price" in frame:
        first = [
            ModeStrip("Modes over price", "mode", labels, over=[Trace("price", "Price", "step")]),
            _against_demand(operated),
            TimePlot(
                "Charging and electric power",
                [Trace("Q_charge", _LABELS["Q_charge"], "step"), Trace("power", "Electric", "step")],
            ),
        ]
    else:
        traces = [Trace(name, label) for name, label in _LABELS.items()]
        traces += [
            Trace(f"{name}_ref", f"{label}: reference", "dashed", like=name)
            for name, label in _LABELS.items()
        ]
        first = [
            ModeStrip("Modes and electric power", "mode", labels, over=[Trace("power", "Electric", "step")]),
            TimePlot("Powers and their references", traces),
        ]
    ratios = [Trace("charge_ratio", "Plant"), Trace("charge_ratio_estimate", "Estimate", "dashed")]
    shown = [
        Flowsheet(plant),
        *first,
        TimePlot(
            "Charge ratio",
            [trace for trace in ratios if trace.name in frame],
            right=[Trace("T_intermediate", "Intermediate fluid")],
            limits=list(limits),
        ),
    ]
    if "superheat" in frame:
        caption = "The compressor speeds up only where the superheat would fall too low."
        superheat, speed = Trace("superheat", "Superheat"), Trace("speed", "Speed", "step")
        shown.append(TimePlot("Superheat and compressor speed", [superheat], right=[speed], caption=caption))
    return shown + _cycles(plant, operated)


def _against_demand(operated: Operated) -> TimePlot:
    frame = operated.timeseries[:-1]
    means = frame.groupby(frame["time"] // _PULSE_PERIOD).agg(
        {"time": "first", "Q_evap": "mean", "Q_discharge": "mean"}
    )
    # Two points a period make flat steps of the stacked areas.
    times = np.repeat(np.append(means["time"], operated.run.time[-1]), 2)[1:-1]
    areas = [
        Trace(name, _LABELS[name], "area", values=np.repeat(means[name].to_numpy(), 2), time=times, unit="W")
        for name in ("Q_evap", "Q_discharge")
    ]
    caption = (
        "Means over five minutes or more. Below its least flow, the tank's pump pulses within that time."
    )
    return TimePlot("Cooling against demand", [*areas, Trace("demand", "Demand", "step")], caption=caption)


def _cycles(plant: tf.System, operated: Operated) -> list[PhDiagram]:
    """The cycle halfway through the time that it spends in each of modes 1, 2 and 3."""
    frame, run = operated.timeseries, operated.run
    paths: dict[str, dict[str, Any]] = {}
    if "suction.p" not in run.names:
        return []
    for mode in (1, 2, 3):
        if len(rows := np.flatnonzero((frame["mode"] == mode) & (frame["speed"] > 0))):
            row = int(rows[len(rows) // 2])
            for fluid, path in cycle_paths(plant, run, row).items():
                paths.setdefault(fluid, {})[f"Mode {mode}, at {run.time[row] / 3600:.1f} h"] = path
    return [PhDiagram("The cycle", fluid, each) for fluid, each in paths.items()]

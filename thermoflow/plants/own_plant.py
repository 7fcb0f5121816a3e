"""Running a user's bare System. What it exposes by these names is wired to the command line:

`price`, `demand` and `T_outdoor` are inputs, fed by the files; `power` is the electricity that is billed.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.control.driver import drive, metered
from thermoflow.errors import InputError
from thermoflow.modeling.declarations import Input, Parameter
from thermoflow.modeling.system import System
from thermoflow.plants.identity import digest
from thermoflow.plants.outcome import Outcome
from thermoflow.plants.request import Request
from thermoflow.plants.settings import settable
from thermoflow.plants.variants import remember
from thermoflow.report import Flowsheet, Panel, PhDiagram
from thermoflow.report.circuits import cycle_paths
from thermoflow.report.display import number
from thermoflow.report.page import default_panels
from thermoflow.results.result import Run

__all__ = ["STRATEGIES", "run_own_plant"]

STRATEGIES = {"simulate": "Simulate the system as it is built."}

_FEEDS = {"prices": ("price", "currency/MWh"), "demand": ("demand", "W"), "weather": ("T_outdoor", "K")}


def run_own_plant(
    name: str, build: Callable[..., System], models: dict[str, Any], request: Request
) -> Outcome:
    """`models` keeps what has been assembled, for later runs that differ only in parameters and inputs."""
    request.allow("prices", "demand", "weather", "start", "hours")
    setup = request.configure(build, step=0.0, timescales="coupled", rtol=1e-6)
    system, options = setup.system, setup.options
    clock, exposed, free = request.clock(hours=24), system.exposed(), settable(system)
    profiles = {"prices": clock.prices(), "demand": clock.demand(), "weather": clock.weather()}

    inputs = {}
    for option, (target, unit) in _FEEDS.items():
        if (profile := profiles[option]) is None:
            continue
        if target in request.settings:
            raise InputError(f"--{option} and --set {target} both give {target}. Leave one out.")
        if isinstance(free.get(target), Input):
            inputs[target] = profile.series()
            inputs[target].attrs["unit"] = unit
        elif not (option == "prices" and "power" in exposed):
            also = ", or its electric power as 'power'" * (option == "prices")
            raise InputError(
                f"{name} does not use --{option}. Expose an Input as {target!r}{also}: "
                f"system.expose({target!r}, 'part.input')."
            )

    if "power" not in exposed:
        request.note("For energy and cost, expose the electric power: system.expose('power', 'part.power').")
    own = {n: v for n, v in request.settings.items() if n not in setup.structure and n not in options}
    values = {n: v for n, v in own.items() if isinstance(free.get(n), Parameter | Input)}
    shape = digest([setup.structure, {n: None if n in values else v for n, v in own.items()}])
    done = drive(
        remember(models, shape, lambda: metered(system)),
        clock.duration,
        step=options["step"] or None,
        parameters=_in_numbers(values, free),
        inputs=inputs,
        prices=profiles["prices"],
        rtol=options["rtol"],
        timescales=options["timescales"],
        progress=request.progress,
    )
    request.note(*done.notes)
    frame, units, run = done.timeseries, done.units, done.run
    if profiles["prices"] is not None and "/" in units["price"]:
        # The file's currency, whatever the model calls it.
        units["price"] = "currency/" + units["price"].partition("/")[2]
    return request.outcome(name, frame, units, done.kpis, _panels(system, run, frame, units), run)


def _in_numbers(values: dict[str, Any], declared: dict[str, Any]) -> dict[str, Any]:
    return {name: declared[name].checked_elements(value, name) for name, value in values.items()}


def _panels(system: System, run: Run, frame: pd.DataFrame, units: dict[str, str]) -> list[Panel]:
    exposed = system.exposed()
    repeated = {target for name, targets in exposed.items() if name in frame for target in targets}
    repeated |= {end for link in system.connections() if link.kind == "signal" for end in link.ends[1:]}
    shown = [name for name in frame.columns[1:] if name not in repeated]
    moving = [name for name in shown if name in exposed or "." not in name or np.ptp(frame[name]) > 0]
    row = int(frame["power"].to_numpy().argmax()) if "power" in frame else len(frame) - 1
    label = f"At {number(float(run.time[row]) / 3600)} h" + ", the highest power" * ("power" in frame)
    cycles = [
        PhDiagram(f"{fluid} cycle", fluid, {label: path})
        for fluid, path in cycle_paths(system, run, row).items()
    ]
    return [Flowsheet(system), *default_panels(moving or shown, units), *cycles]

"""`thermoflow export`."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Annotated

from typer import Option

from thermoflow.cli.options import PlantName, assignments
from thermoflow.errors import ThermoflowWarning
from thermoflow.plants.discovery import load_plant

__all__ = ["export"]


def export(
    system: PlantName,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The FMU.", show_default="out/SYSTEM.fmu")
    ] = None,
    inputs: Annotated[
        list[str] | None, Option("--input", metavar="NAME", help="An input; may repeat.")
    ] = None,
    outputs: Annotated[
        list[str] | None, Option("--output", metavar="NAME", help="An output; may repeat.")
    ] = None,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="A setting, parameter or start value.")
    ] = None,
) -> None:
    """Write a plant as an FMU for co-simulation (FMI 2.0). It needs a C compiler."""
    from thermoflow.export.fmu import export_fmu

    plant = load_plant(system)
    target = out or Path("out")
    if target.is_dir() or not target.suffix:
        target /= f"{plant.name}.fmu"
    built = plant.system(assignments("--set", settings))
    with warnings.catch_warnings(record=True, action="always", category=ThermoflowWarning) as caught:
        export_fmu(built, target, inputs=inputs or None, outputs=outputs or None)
    for note in caught or ():
        print("Note:", str(note.message).replace("inputs={name: value}", "--set NAME=VALUE"))
    print(f"Wrote {target}")

"""`thermoflow fit`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from thermoflow.cli.options import PlantName, assignments
from thermoflow.data.files import writable_folder
from thermoflow.errors import InputError, Interrupted

__all__ = ["fit"]

Names = list[str] | None
_FORM = "NAME, NAME=START, NAME=LOW:HIGH or NAME=START:LOW:HIGH"


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def fit(
    system: PlantName,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Steady points, or time series.")],
    estimate: Annotated[list[str], _option("NAME", f"{_FORM}; may repeat.")],
    column: Annotated[Names, _option("VARIABLE=COLUMN", "Such as 'power=W_dot (kW)'; may repeat.")] = None,
    sigma: Annotated[Names, _option("VARIABLE=VALUE", "A measurement's uncertainty, such as 2%.")] = None,
    settings: Annotated[Names, _option("NAME=VALUE", "A setting or parameter; may repeat.", "--set")] = None,
    fix: Annotated[Names, _option("VARIABLE", "A column that specifies each steady point.")] = None,
    free: Annotated[Names, _option("NAME", "A parameter or input to solve for in return.")] = None,
    hold: Annotated[Names, _option("PART", "A store that keeps its initial state in steady points.")] = None,
    steady: Annotated[bool, typer.Option("--steady", help="Rows are steady points, dated or not.")] = False,
    steps: Annotated[bool, typer.Option("--steps", help="Hold a time series' inputs between rows.")] = False,
    confidence: Annotated[float, _option("LEVEL", "Of the intervals.")] = 0.95,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook.")] = None,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark: '.' or ','.")] = None,
    date_order: Annotated[str | None, _option("dmy|mdy", "How to read 01/02/2024.")] = None,
    tz: Annotated[str | None, _option("ZONE", "The zone of local times.")] = None,
    time_unit: Annotated[str | None, _option("s|min|h", "The unit of a time column with no dates.")] = None,
    out: Annotated[Path, _option("DIR", "Where the results go.")] = Path("out/fit"),
) -> None:
    """Estimate parameters from measurements, and write fit.json, residuals.csv and report.html."""
    from thermoflow.plants.discovery import load_plant
    from thermoflow.studies.fit.fitting import fit

    folder, plant = writable_folder(out), load_plant(system)
    try:
        result = fit(
            plant.system(assignments("--set", settings)),
            files,
            dict(map(_estimate, estimate)),
            columns=assignments("--column", column, "VARIABLE=COLUMN"),
            sigma=assignments("--sigma", sigma),
            fix=fix or (),
            free=free or (),
            hold=hold or (),
            steady=steady,
            interpolate=not steps,
            reading={
                "sheet": sheet,
                "decimal": decimal,
                "date_order": date_order,
                "tz": tz,
                "time_unit": time_unit,
            },
            confidence=confidence,
        )
    except Interrupted as interrupt:
        print(interrupt, file=sys.stderr)
        raise typer.Exit(130) from None
    paths = result.write(folder, plant.name)
    print(result, f"Wrote {', '.join(path.name for path in paths)} to {folder}", sep="\n")


def _estimate(item: str) -> tuple[str, Any]:
    name, _, text = item.partition("=")
    parts = [part.strip() or None for part in text.split(":")]
    if len(parts) > 3:
        raise InputError(f"--estimate {item}: write it as {_FORM}.")
    return name.strip(), parts[0] if len(parts) == 1 else parts

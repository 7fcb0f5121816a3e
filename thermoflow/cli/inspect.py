"""`thermoflow inspect`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

__all__ = ["inspect_file"]


def _option(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text)


def inspect_file(
    file: Annotated[Path, Argument(metavar="FILE", help="Prices, a demand, weather or any time series.")],
    kind: Annotated[
        str | None, _option("KIND", "Read it as prices, demand, weather or series.", "--as")
    ] = None,
    column: Annotated[str | None, _option("NAME", "The column of values.")] = None,
    area: Annotated[str | None, _option("NAME", "The price area or the sensor, such as DK1.")] = None,
    unit: Annotated[str | None, _option("UNIT", "The unit of the values.")] = None,
    tz: Annotated[str | None, _option("ZONE", "The zone of local times, such as Europe/Madrid.")] = None,
    stamps: Annotated[str | None, _option("start|end", "What a time marks of its interval.")] = None,
    date_order: Annotated[str | None, _option("dmy|mdy", "How to read 01/02/2024.")] = None,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark: '.' or ','.")] = None,
    time_unit: Annotated[str | None, _option("s|min|h", "The unit of a time column with no dates.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook, or the table in JSON.")] = None,
    missing: Annotated[str | None, _option("A,B|none", "The numbers that mark a blank.")] = None,
    meter: Annotated[bool | None, Option("--meter/--no-meter", help="Whether it is a running total.")] = None,
) -> None:
    """Say what is understood of a file, and what is assumed."""
    from thermoflow.data.inspection import describe
    from thermoflow.errors import InputError

    options: dict[str, Any] = {"area": area, "tz": tz, "stamps": stamps, "date_order": date_order}
    options |= {"decimal": decimal, "time_unit": time_unit, "sheet": sheet, "missing": missing}
    try:
        findings = describe(file, column, kind=kind, unit=unit, meter=meter, **options)
    except InputError as error:
        raise InputError(_for_this_command(str(error))) from None
    last = ""
    for heading, text in [("File", str(file)), *findings]:
        print(f"{heading * (heading != last):<9} {_for_this_command(text)}")
        last = heading
    if last == "Problem":
        raise Exit(2)


def _for_this_command(text: str) -> str:
    """With one file, --prices-unit is just --unit. A file's control characters stay off the terminal."""
    text = re.sub(r"--(?:prices|demand|weather)-(?=unit|column)", "--", text)
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)

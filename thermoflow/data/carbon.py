"""The carbon intensity of electricity, from a file."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import pandas as pd

from thermoflow.data.repair import repaired
from thermoflow.data.selection import Purpose, SeveralColumns, select
from thermoflow.errors import InputError
from thermoflow.units import convert

__all__ = ["read_carbon"]

_MOST_REAL = 2000.0  # g/kWh; old lignite plants emit about 1,300
_OPTION = "--carbon-column NAME"
# Each is tried in turn, until one column fits: what happened before a forecast, and direct before life cycle.
_WORDS = (r"intensity|co2|emission", r"^(?!.*(forecast|life|lca)).*(intensity|co2|emission)", r"\bactual\b")


def read_carbon(
    path: str | Path,
    column: str | int | None = None,
    *,
    unit: str | None = None,
    repair: bool = False,
    **options: Any,
) -> pd.Series:
    """`read_series` for carbon intensity: it finds the column and checks its unit.

    Of several it takes the actual, direct one, with a note. `repair` also replaces values that no grid has.
    """
    if isinstance(column, str) and re.fullmatch(r"lca|life[ -]?cycle", column, re.IGNORECASE):
        column, choices = None, (r"\blca\b|life ?cycle",)
    else:
        choices = _WORDS  # type: ignore[assignment]
    for words in choices:
        try:
            selection = select(path, column, Purpose(_OPTION, words, "carbon"), **options)
            break
        except SeveralColumns:
            if words == choices[-1]:
                raise
    series = selection.series(selection.column)
    name = f"{selection.table.source}: column {series.name!r}"
    if (unit := unit or series.attrs["unit"]) is None:
        if series.max() < 2:
            raise InputError(f"{name} names no unit, and is too low for g/kWh. Give it, as in unit='kg/kWh'.")
        series.attrs["notes"].append(f"{name} names no unit and is taken to be in g/kWh (unit=).")
    series.attrs["unit"] = unit = unit or "g/kWh"
    try:
        unreal = convert(series.to_numpy(), unit, "g/kWh") > _MOST_REAL
    except InputError:
        raise InputError(f"{name} is in {unit}, not in g/kWh or the like. Choose with {_OPTION}.") from None
    if unreal.any():
        first = int(unreal.argmax())
        series.attrs["notes"].append(
            f"{name} is {series.iloc[first]:g} on {selection.table.place(first)}, more than any grid emits"
            + f", and on {unreal.sum() - 1} more" * int(unreal.sum() > 1)
            + (". That is replaced." if repair else ". --repair (repair=True) replaces that.")
        )
        series.iloc[unreal & repair] = float("nan")
    return repaired(series) if repair else series

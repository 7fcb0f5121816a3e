"""The weather in a table: which column holds what, in which unit, and whether it can be true."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.cells import plain
from thermoflow.data.selection import Purpose, Selection
from thermoflow.data.series import intervals
from thermoflow.data.values import seconds_of
from thermoflow.errors import InputError
from thermoflow.units import convert

__all__ = ["DEGREES", "WEATHER", "lag", "weather_in"]

_DEW = r"dew|^t ?dp?\b|dwpt|taupunkt|rocio|rosee|rugiada|dauwpunt|orvalho|daggpunkt|dugpunkt"
_NOT_AIR = r"wet|soil|ground|apparent|feel|boden|water|sea|\b(min|max|kf)\b"
_AIR = r".*(temp|dry ?bulb|lampotila|teplota)|t ?(2m|air|amb|out|db|ext)|t\b|oat\b"
WEATHER = Purpose("--weather-column NAME", rf"^(?!.*({_DEW}|{_NOT_AIR}))({_AIR})", "weather")
_WORDS = {
    "dew_point": _DEW,
    "humidity": r"^rh(um|2m)?\b|rel\w* ?hum|humid|feuchte|humedad|umid|vochtig|fuktig|fugtig|kosteus|wilgot",
    "irradiance": r"^ghi\b|^g [hi]\b|irradia|global|shortwave|solar ?rad|radiacion|rayonnement|einstrahlung",
}
_OTHER = re.compile(
    r"dire[ck]t|diffus|clear ?sky|illum|uncert|source|flag|quality"
    r"|absolut|specific|ratio\b|humidex|\b(min|max)\b"
)
DEGREES = {"degC": (-90.0, 65.0), "degF": (-130.0, 149.0), "K": (183.0, 338.0)}
"""The coldest and the warmest air, in each unit."""
_SUN = (-50.0, 2000.0)  # W/m2; a pyranometer reads a little below zero at night


def weather_in(selection: Selection, unit: str | None) -> pd.DataFrame:
    """The chosen column as the air temperature, in `unit` if given, and what else the table offers."""
    unit = unit or selection.unit(selection.column)
    air = selection.series(selection.column, (-95.0, 99.0 if unit == "degC" else 400.0))
    name = f"{selection.table.source}: column {air.name!r}"
    if unit is None:
        if 55 < air.max() < 180:
            raise InputError(
                f"{name} names no unit and reaches {air.max():g}. Give it, as in --weather-unit degF."
            )
        unit = "K" if air.count() and air.median() > 180 else "degC"
        selection.note(f"column {air.name!r} is taken to be in {unit} (--weather-unit).")
    if unit not in DEGREES:
        raise InputError(f"{name} is in {unit}, not a temperature. See --weather-column.")
    if (absurd := ((air < DEGREES[unit][0]) | (air > DEGREES[unit][1])).to_numpy()).any():
        row = int(np.argmax(absurd))
        raise selection.table.error(
            row,
            f"{air.iloc[row]:g} {unit} is no air temperature. Name it as a blank with --missing (missing=), "
            "or see --weather-unit.",
        )
    columns, units = {"temperature": air.to_numpy()}, {"temperature": unit}
    for quantity in _WORDS:
        if found := _columns(selection, quantity):
            read = [_quantity(selection, quantity, i, unit) for i in found]
            columns[quantity], units[quantity] = sum(values for values, _ in read), read[0][1]
    _add_moisture(columns, units, convert(columns["temperature"], unit, "degC"))
    frame = pd.DataFrame(columns, selection.index)
    frame.attrs = air.attrs | {
        "unit": unit,
        "units": units,
        "interpolate": True,
        "notes": selection.attrs["notes"],
    }
    frame.attrs["lags"] = {name: lag(selection, units[name]) for name in columns}
    return frame


def lag(selection: Selection, unit: str | None) -> float:
    """Seconds from a row's start to the moment that its value describes."""
    if not selection.export.hour_ending or len(selection.index) < 2:
        return 0.0
    return selection.step / (2 if unit == "W/m2" else 1)


def _columns(selection: Selection, quantity: str) -> list[int]:
    """The column of a quantity, or those that add up to it."""
    table, known = selection.table, selection.export.format.weather
    if known:
        found = selection.export.columns(known.get(quantity, ""))
    else:
        names = enumerate(plain(name[:200]) for name in table.names)
        found = [i for i, name in names if re.search(_WORDS[quantity], name) and not _OTHER.search(name)]
    found = [i for i in found if i != selection.column and table.kind(i) == "number"]
    if len(found) > 1 and not (known and quantity == "irradiance"):
        selection.note(
            f"the {quantity} is read from {table.names[found[0]]!r}, the first of {len(found)} that fit."
        )
        return found[:1]
    return found


def _quantity(selection: Selection, quantity: str, column: int, degrees: str) -> tuple[np.ndarray, str]:
    """A column's values and their unit. What cannot be true is a blank, with a note."""
    unit, name = selection.unit(column), selection.table.names[column]
    if quantity == "dew_point":
        unit = unit if unit in DEGREES else degrees
        bounds = DEGREES[str(unit)]
        values = selection.values(column, bounds)
    elif quantity == "humidity":
        values = selection.values(column, bounds := (0.0, 110.0))
        is_share = not (values > 1.5).any()
        if is_share and unit == "percent":
            selection.note(f"column {name!r} stays below 1.5, so it is read as a fraction and not in %.")
        unit = "1" if is_share else "percent"
    else:
        values, bounds = selection.values(column, (_SUN[0], 5000.0) if unit != "J/m2" else None), _SUN
        if unit in ("Wh/m2", "kWh/m2", "J/m2", "J/cm2", "kJ/m2", "MJ/m2"):
            values = convert(values, unit, "J/m2") / intervals(seconds_of(selection.index))
            selection.note(f"column {name!r} is the energy of each interval in {unit}, and is given in W/m2.")
        elif unit == "kW/m2":
            values = 1000 * values
        elif unit != "W/m2":
            selection.note(f"column {name!r} is taken to be in W/m2.")
        unit = "W/m2"
    if (absurd := (values < bounds[0]) | (values > bounds[1])).any():
        row = int(np.argmax(absurd))
        selection.note(
            f"{absurd.sum()} value(s) in column {name!r} cannot be a {quantity} in {unit}, and are blanks: "
            f"the first is {values[row]:g}, on {selection.table.place(row)}."
        )
    return np.where(absurd, np.nan, values), str(unit)


def _add_moisture(columns: dict[str, Any], units: dict[str, str], celsius: np.ndarray) -> None:
    """The Magnus formula over water, with the constants of Alduchov and Eskridge (1996)."""
    a, b = 17.625, 243.04
    if "dew_point" in columns and "humidity" not in columns:
        dew = convert(columns["dew_point"], units["dew_point"], "degC")
        columns["humidity"] = 100 * np.exp(a * dew / (b + dew) - a * celsius / (b + celsius))
        units["humidity"] = "percent"
    elif "humidity" in columns and "dew_point" not in columns:
        share = convert(columns["humidity"], units["humidity"], "1")
        gamma = np.log(np.where(share > 0, share, np.nan)) + a * celsius / (b + celsius)
        columns["dew_point"], units["dew_point"] = b * gamma / (a - gamma), "degC"

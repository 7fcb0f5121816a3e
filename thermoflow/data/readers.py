"""Reading a time series, prices, a demand or the weather from a user's file."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.cells import plain, unit_in
from thermoflow.data.selection import Purpose, Selection, select
from thermoflow.data.series import intervals, is_dated
from thermoflow.errors import InputError
from thermoflow.price_units import price_unit
from thermoflow.units import convert, parse_unit

__all__ = ["read_demand", "read_prices", "read_series", "read_weather"]

_PRICES = Purpose("--prices-column NAME", r"price|preis|precio|prix|prezzo|pris|tariff|\beur\b")
_DEMAND = Purpose("--demand-column NAME", r"demand|load|cooling|last\b|bedarf|carga")
_DEW_POINT, _HUMIDITY = r"dew|^t ?dp?\b|taupunkt", r"^rh\b|rel\w* ?hum|^humidity|feuchte"
_AIR = r"^(?!.*(dew|wet|soil|ground|apparent|feel))(.*temp|.*dry ?bulb|t ?(2m|air|amb|out|db|ext)|t\b)"
_WEATHER = Purpose("--weather-column NAME", _AIR)
_IRRADIANCE = r"^ghi\b|^g [hi]\b|irradiance|global|shortwave|solar rad"
_SPIKE = 100  # times the 90th percentile
_LONGEST_REPAIR = 6 * 3600.0


def read_series(
    path: str | Path,
    column: str | int | None = None,
    tz: Any = None,
    *,
    area: str | None = None,
    unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
    sheet: str | None = None,
    repair: bool = False,
) -> pd.Series:
    """One column of a file, sorted and indexed by interval start: dates, or else seconds.

    The numbers are the file's own, with their unit in `.attrs["unit"]`; a blank is NaN. `tz` is the zone of
    times that name none, and the zone in which the others are shown. Where the file is ambiguous, the error
    names the option that settles it.
    """
    layout = {"date_order": date_order, "decimal": decimal, "time_unit": time_unit, "sheet": sheet}
    selection = select(path, column, Purpose(), area=area, tz=tz, **layout)
    series = _series(selection, unit)
    if selection.export.weather or series.attrs["unit"] in ("degC", "degF", "K"):
        series.attrs |= {"interpolate": True, "lag": _lag(selection, series.attrs["unit"])}
    return _repaired(series) if repair else series


def read_prices(
    path: str | Path,
    column: str | int | None = None,
    *,
    unit: str | None = None,
    repair: bool = False,
    **options: Any,
) -> pd.Series:
    """`read_series` for electricity prices: it finds their column and checks their unit."""
    selection = select(path, column, _PRICES, **options)
    series = _series(selection, unit)
    found, name = series.attrs["unit"], f"{path}: column {series.name!r}"
    if found is not None and price_unit(found) is None:
        raise InputError(
            f"{name} is in {found}, which is not a price like EUR/MWh. See --prices-column and --prices-unit."
        )
    stated = " ".join([unit or "", str(series.name), selection.table.title, *selection.table.rows[0]])
    if found is None or "wh" not in stated.lower():
        if 0 < series.abs().max() < 1 or re.search(r"\b(ct|cents?|pence)\b", plain(str(series.name))):
            raise InputError(
                f"{name} does not give its unit in full, and does not look like a price per MWh. "
                "Give it, as in --prices-unit EUR/kWh (unit=)."
            )
        series.attrs["notes"].append(f"{name} is taken to be per MWh (--prices-unit).")
    if (spikes := _spikes(series.abs())).any():
        series.attrs["notes"].append(
            f"{name} has {_count(selection, series, spikes, 'spike')}, taken as real."
        )
    return _repaired(series) if repair else series


def read_demand(
    path: str | Path,
    column: str | int | None = None,
    *,
    unit: str | None = None,
    repair: bool = False,
    keep_spikes: bool = False,
    **options: Any,
) -> pd.Series:
    """`read_series` for a cooling demand. It refuses negatives and spikes, unless told to repair them."""
    selection = select(path, column, _DEMAND, **options)
    series = _series(selection, unit)
    name = f"{path}: column {series.name!r}"
    negative, spikes = (series < 0).to_numpy(), _spikes(series) & (not keep_spikes)
    if negative.any() or spikes.any():
        faults = {"blank": series.isna().to_numpy(), "negative value": negative, "spike": spikes}
        named = "; ".join(
            _count(selection, series, rows, fault) for fault, rows in faults.items() if rows.any()
        )
        if not repair:
            raise InputError(
                f"{name} is not a usable demand. It has {named}. "
                "Correct them, or add --repair (repair=True) to set "
                "negatives to zero and interpolate over the rest."
                + " --keep-spikes takes spikes as real."
                * bool(spikes.any())
            )
        series.attrs["notes"].append(f"{name} had {named}. Negatives were set to zero.")
        series.iloc[negative], series.iloc[spikes] = 0.0, np.nan
    if series.attrs["unit"] is None:
        if re.search(r"[\[(].*[\])]", str(series.name)):
            raise InputError(f"{name} has no unit that is known. Give it, as in --demand-unit kW (unit=).")
        series.attrs["notes"].append(f"{name} names no unit and is taken to be in W (--demand-unit).")
    return _repaired(series) if repair else series


def read_weather(
    path: str | Path,
    column: str | int | None = None,
    *,
    unit: str | None = None,
    typical_year: bool = False,
    repair: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Weather from an EPW or PVGIS file or a table. `column` and `unit` are those of the air temperature.

    The columns are `temperature` and, where the file allows, `dew_point`, `humidity` and `irradiance`, in the
    units of `.attrs["units"]`. Either of dew point and humidity gives the other.
    """
    selection = select(path, column, _WEATHER, **options)
    table, air = selection.table, _series(selection, unit)
    attrs = dict(air.attrs)
    if attrs["unit"] is None:
        if 55 < air.max() < 180:
            raise InputError(
                f"{path}: column {air.name!r} names no unit and reaches {air.max():g}. "
                "Give it, as in --weather-unit degF."
            )
        attrs["unit"] = "K" if air.median() > 180 else "degC"
        attrs["notes"].append(
            f"{path}: column {air.name!r} is taken to be in {attrs['unit']} (--weather-unit)."
        )
    if attrs["unit"] not in ("degC", "degF", "K"):
        raise InputError(
            f"{path}: column {air.name!r} is in {attrs['unit']}, not a temperature. See --weather-column."
        )
    columns, units = {"temperature": air.to_numpy()}, {"temperature": attrs["unit"]}
    names = {
        i: plain(name)
        for i, name in enumerate(table.names)
        if i != selection.column and table.kind(i) == "number"
    }
    for quantity, words in (("dew_point", _DEW_POINT), ("humidity", _HUMIDITY), ("irradiance", _IRRADIANCE)):
        found = [
            i for i, name in names.items() if re.search(words, name) and not re.search("direct|diffuse", name)
        ]
        if found:
            columns[quantity] = values = table.numbers(found[0])
            usual = {"dew_point": attrs["unit"], "humidity": "percent" if np.nanmax(values) > 1.5 else "1"}
            units[quantity] = table.unit(found[0]) or usual.get(quantity, "W/m2")
    parts = [i for i, name in names.items() if re.match(r"g[bdr] i\b", name)]
    if "irradiance" not in columns and len(parts) == 3:  # beam, diffuse and reflected
        columns["irradiance"], units["irradiance"] = sum(table.numbers(i) for i in parts), "W/m2"

    celsius = convert(columns["temperature"], units["temperature"], "degC")
    if (absurd := (celsius < -90) | (celsius > 65)).any():
        row = int(np.argmax(absurd))
        raise table.error(
            row, f"{air.iloc[row]:g} {attrs['unit']} is no air temperature. Blank it, or see --weather-unit."
        )
    _add_moisture(columns, units, celsius)
    frame = pd.DataFrame(columns, selection.index)
    frame.attrs = attrs | {"units": units, "interpolate": True}
    frame.attrs["lags"] = {name: _lag(selection, units[name]) for name in columns}
    if typical_year:
        if not is_dated(frame):
            raise InputError(f"{path} has no dates, so it cannot be a typical year.")
        frame.attrs |= {"typical_year": True, "options": attrs["options"] | {"typical_year": True}}
    return _repaired(frame) if repair else frame


def _series(selection: Selection, unit: str | None) -> pd.Series:
    series = selection.series(selection.column)
    if unit is not None:
        series.attrs["unit"] = unit_in(f"[{unit}]") or unit
        if price_unit(unit) is None:
            parse_unit(series.attrs["unit"])
    if selection.export.typical_year:
        series.attrs["typical_year"] = True
    return series


def _lag(selection: Selection, unit: str | None) -> float:
    """Seconds from a row's start to the moment that its value describes."""
    if not selection.export.hour_ending or len(selection.index) < 2:
        return 0.0
    return (selection.index[1] - selection.index[0]).total_seconds() / (2 if unit == "W/m2" else 1)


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


def _spikes(series: pd.Series) -> np.ndarray:
    return (series > _SPIKE * series[series > 0].quantile(0.9, interpolation="lower")).to_numpy()


def _count(selection: Selection, series: pd.Series, rows: np.ndarray, fault: str) -> str:
    first, count = int(np.argmax(rows)), int(rows.sum())
    value = "" if np.isnan(series.iloc[first]) else f": {series.iloc[first]:g}"
    where = f"line {selection.table.lines[first]}{value}"
    return f"1 {fault} ({where})" if count == 1 else f"{count} {fault}s (first on {where})"


def _repaired(data: Any) -> Any:
    """Interpolate over blanks and missing rows that span up to six hours, or a single row."""
    attrs, dated, origin = data.attrs, is_dated(data), data.index[0]
    times = np.asarray((data.index - origin).total_seconds() if dated else data.index, float)
    lasting = intervals(times)
    holes = [
        i
        for i in np.flatnonzero(np.diff(times) > lasting[:-1] + 1e-3)
        if times[i + 1] - times[i] <= lasting[i] + max(_LONGEST_REPAIR, lasting[i])
    ]
    added = [np.arange(times[i] + lasting[i], times[i + 1] - 1e-3, lasting[i]) for i in holes]
    every = np.unique(np.concatenate([times, *added]))
    frame = pd.DataFrame(np.asarray(data, float).reshape(len(times), -1), times).reindex(every)
    longest, count = max(_LONGEST_REPAIR, lasting.max()) + lasting.max(), 0
    for i in frame:
        known = pd.Series(every, every).where(frame[i].notna())
        short = frame[i].isna() & (known.bfill() - known.ffill() <= longest)
        frame.loc[short, i] = frame[i].interpolate(method="index")[short]
        count = max(count, int(short.sum()))
    frame.index = (origin + pd.to_timedelta(every, unit="s") if dated else pd.Index(every)).rename("time")
    result = frame.set_axis(data.columns, axis=1) if data.ndim == 2 else frame[0].rename(data.name)
    notes = [f"{attrs['source']}: {count} missing value{'s' * (count > 1)} interpolated."] * (count > 0)
    result.attrs = attrs | {"notes": attrs["notes"] + notes, "options": attrs["options"] | {"repair": True}}
    return result

"""Reading a time series, prices, a demand or the weather from a user's file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.cells import plain, unit_in
from thermoflow.data.repair import repaired
from thermoflow.data.rows import collector_paused
from thermoflow.data.selection import PRICE_WORDS, Purpose, Selection, select
from thermoflow.data.series import is_dated
from thermoflow.data.values import is_energy, meter_evidence, per_interval
from thermoflow.data.weather import DEGREES, WEATHER, lag, weather_in
from thermoflow.errors import InputError
from thermoflow.price_units import currency_of, per_mwh, price_unit
from thermoflow.units import parse_unit

__all__ = ["read_demand", "read_prices", "read_series", "read_weather"]

PRICES = Purpose("--prices-column NAME", PRICE_WORDS, "prices")
DEMAND = Purpose(
    "--demand-column NAME",
    r"demand|load|cooling|last\b|bedarf|carga|consum|verbrauch|verbruik|usage",
    "demand",
)
_STRONG, _DEAREST = ("", "EUR", "USD", "GBP", "CHF", "AUD", "CAD", "NZD"), 3000  # per MWh
_SPIKE = 100  # times the 90th percentile


@collector_paused()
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
    stamps: str | None = None,
    missing: Sequence[float] | float | None = None,
    meter: bool | None = None,
) -> pd.Series:
    """One column of a file, sorted and indexed by interval start: dates, or else seconds.

    The numbers are the file's own, with their unit in `.attrs["unit"]`; a blank is NaN. `tz` is the zone of
    times that name none, and the zone in which the others are shown. Where the file is ambiguous, the error
    names the option that settles it. `stamps` is "start" or "end", `missing` lists the numbers that mark a
    blank, and `meter=True` takes the differences of a running total.
    """
    layout: dict[str, Any] = {"date_order": date_order, "decimal": decimal, "time_unit": time_unit}
    layout |= {"sheet": sheet, "stamps": stamps, "missing": missing}
    series = series_in(select(path, column, Purpose(), area=area, tz=tz, **layout), unit, meter)
    return repaired(series) if repair else series


def series_in(selection: Selection, unit: str | None, meter: bool | None = None) -> pd.Series:
    series = _series(selection, unit)
    name = f"{selection.table.source}: column {series.name!r}"
    if meter:
        return per_interval(series, lag(selection, None), name)
    if meter is None and is_energy(series.attrs["unit"]) and meter_evidence(series, _labels(selection)):
        series.attrs["notes"].append(
            f"{name} looks like a meter's running total. meter=True takes its differences."
        )
    if selection.export.weather or series.attrs["unit"] in DEGREES:
        series.attrs |= {"interpolate": True, "lag": lag(selection, series.attrs["unit"])}
    return series


@collector_paused()
def read_prices(
    path: str | Path,
    column: str | int | None = None,
    *,
    unit: str | None = None,
    repair: bool = False,
    **options: Any,
) -> pd.Series:
    """`read_series` for electricity prices: it finds their column and checks their unit."""
    series = prices_in(select(path, column, PRICES, **options), unit)
    return repaired(series) if repair else series


def prices_in(selection: Selection, unit: str | None) -> pd.Series:
    series, path = _series(selection, unit), selection.table.source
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
    elif currency_of(found) in _STRONG and series.abs().median() * (per_mwh(found) or 1) > _DEAREST:
        series.attrs["notes"].append(
            f"{name} is mostly above {_DEAREST / 1000:g} a kWh, going by its unit, {found}. "
            "If it is in cents or per MWh, say so, as in --prices-unit ct/kWh (unit=)."
        )
    if (spikes := _spikes(series.abs())).any():
        series.attrs["notes"].append(
            f"{name} has {_count(selection, series, spikes, 'spike')}, taken as real."
        )
    return series


@collector_paused()
def read_demand(
    path: str | Path,
    column: str | int | None = None,
    *,
    unit: str | None = None,
    repair: bool = False,
    keep_spikes: bool = False,
    meter: bool | None = None,
    **options: Any,
) -> pd.Series:
    """`read_series` for a cooling demand. It refuses negatives and spikes, unless told to repair them.

    A meter's running total gives its differences. `meter` says whether the column is one.
    """
    series = demand_in(select(path, column, DEMAND, **options), unit, repair, keep_spikes, meter)
    return repaired(series) if repair else series


def demand_in(
    selection: Selection, unit: str | None, repair: bool, keep_spikes: bool, meter: bool | None
) -> pd.Series:
    series = _series(selection, unit)
    name = f"{selection.table.source}: column {series.name!r}"
    evidence = meter_evidence(series, _labels(selection)) if meter is None else None
    if evidence == "maybe":
        raise InputError(
            f"{name} hardly ever falls, so it may be a meter's running total. Add --meter (meter=True) "
            "to take its differences, or --no-meter (meter=False) if each row is its own interval's."
        )
    if meter or evidence:
        series = per_interval(series, lag(selection, None), name)
    if meter is not None:
        series.attrs["options"] = series.attrs["options"] | {"meter": meter}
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
        if re.search(r"[\[(](?!s\)).*[\])]", str(series.name)[:300]):
            raise InputError(f"{name} has no unit that is known. Give it, as in --demand-unit kW (unit=).")
        series.attrs["notes"].append(f"{name} names no unit and is taken to be in W (--demand-unit).")
    return series


@collector_paused()
def read_weather(
    path: str | Path,
    column: str | int | None = None,
    *,
    unit: str | None = None,
    typical_year: bool = False,
    repair: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Weather from a known export or a table. `column` and `unit` are those of the air temperature.

    The columns are `temperature` and, where the file allows, `dew_point`, `humidity` and `irradiance`, in the
    units of `.attrs["units"]`. Either of dew point and humidity gives the other.
    """
    frame = weather_in(select(path, column, WEATHER, **options), known_unit(unit))
    if typical_year:
        if not is_dated(frame):
            raise InputError(f"{path} has no dates, so it cannot be a typical year.")
        frame.attrs |= {"typical_year": True, "options": frame.attrs["options"] | {"typical_year": True}}
    return repaired(frame) if repair else frame


def known_unit(unit: str | None) -> str | None:
    """A unit as the user typed it, in the reader's own spelling."""
    if unit is None:
        return None
    known = unit_in(f"[{unit}]") or unit
    if price_unit(unit) is None:
        parse_unit(known)
    return known


def _series(selection: Selection, unit: str | None) -> pd.Series:
    series = selection.series(selection.column)
    if unit is not None:
        series.attrs["unit"] = known_unit(unit)
    return series


def _labels(selection: Selection) -> list[str]:
    """The first row's cells, which may say what the values are."""
    return [cell[:200] for cell in selection.table.rows[0][:200]]


def _spikes(series: pd.Series) -> np.ndarray:
    return (series > _SPIKE * series[series > 0].quantile(0.9, interpolation="lower")).to_numpy()


def _count(selection: Selection, series: pd.Series, rows: np.ndarray, fault: str) -> str:
    first, count = int(np.argmax(rows)), int(rows.sum())
    value = "" if np.isnan(series.iloc[first]) else f": {series.iloc[first]:g}"
    where = (
        f"{selection.table.place(selection.index.get_indexer([series.index[first]], 'nearest')[0])}{value}"
    )
    return f"1 {fault} ({where})" if count == 1 else f"{count} {fault}s (first on {where})"

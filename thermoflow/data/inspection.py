"""What the readers understand of a file, and what they assume, in words."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data import readers
from thermoflow.data.cells import plain
from thermoflow.data.rows import collector_paused, read_rows
from thermoflow.data.selection import Purpose, Selection, SeveralColumns, select_in
from thermoflow.data.series import intervals
from thermoflow.data.time_columns import time_columns
from thermoflow.data.values import is_energy, seconds_of
from thermoflow.data.weather import DEGREES, WEATHER, weather_in
from thermoflow.errors import InputError, listed
from thermoflow.price_units import price_unit

__all__ = ["describe"]

_PURPOSES = {"prices": readers.PRICES, "demand": readers.DEMAND, "weather": WEATHER, "series": Purpose()}
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_MOST_LISTED = 30


def describe(
    path: str | Path,
    column: str | int | None = None,
    *,
    kind: str | None = None,
    unit: str | None = None,
    meter: bool | None = None,
    **options: Any,
) -> list[tuple[str, str]]:
    """Headings and findings for a file that is read as `kind`: prices, demand, weather or series.

    Without `kind`, the file's format, names and units suggest one. `options` are those of `read_series`.
    """
    if kind not in (None, *_PURPOSES):
        raise InputError(f"A file is read as {listed(_PURPOSES)}; not as {kind!r}.")
    with collector_paused():
        rows = read_rows(path, options.get("sheet"))

        def selected(kind: str, column: str | int | None) -> Selection:
            purpose = _PURPOSES[kind]
            return select_in(rows, column, Purpose("--column NAME", purpose.words, purpose.holds), options)

        try:
            used, selection = _first_that_fits(selected, kind, column, unit)
        except SeveralColumns as several:  # the times and each column's range help to choose
            selection = selected("series", several.columns[0])
            found = [("Column", "none chosen, as there are several: name one with --column")]
            times = _times(selection, selection.index, {})
            return [*_file(selection), *found, *times, *_others(selection, None), *_assumed(selection.attrs)]
    data, problem = _read(selection, used, unit, meter)
    why = "" if kind or used == "series" else ", going by its format, names and unit (--as)"
    found = [("Read as", used + why), ("Column", repr(selection.table.names[selection.column]))]
    found += [("Unit", data.attrs["unit"] or "none named"), *_times(selection, data.index, data.attrs)]
    if data.ndim == 1:
        found.append(("Range", _range(data.to_numpy(), data.attrs["unit"])))
    else:
        units = data.attrs["units"]
        found += [("Range", f"{name}: {_range(data[name].to_numpy(), units[name])}") for name in data]
    found += _others(selection, selection.column) + _assumed(data.attrs)
    return _file(selection) + found + [("Problem", problem)] * bool(problem)


def _first_that_fits(selected: Any, kind: str | None, column: Any, unit: str | None) -> tuple[str, Selection]:
    if kind is not None:
        return kind, selected(kind, column)
    try:
        selection = selected("series", column)
    except SeveralColumns as several:
        table = selected("series", several.columns[0]).table
        names = [plain(table.names[i]) for i in several.columns]
        for name in ("prices", "demand", "weather"):
            if sum(bool(re.search(_PURPOSES[name].words or "", own)) for own in names) == 1:
                return name, selected(name, column)
        raise
    unit = readers.known_unit(unit) or selection.unit(selection.column)
    name, table = plain(selection.table.names[selection.column]), selection.table
    if unit is not None:
        is_load = unit in ("W", "kW", "MW", "Btu/h", "kBtu/h", "refrigeration_ton") or is_energy(unit)
        is_air = unit in DEGREES and (selection.export.weather or re.search(WEATHER.words or "", name))
        kind = "prices" if price_unit(unit) else "demand" if is_load else "weather" if is_air else "series"
    else:
        name = plain(" ".join([name, *table.rows[0][:20]])[:300])
        kind = next((k for k, own in _PURPOSES.items() if own.words and re.search(own.words, name)), "series")
    return kind, selection if kind == "series" else selected(kind, selection.column if column else None)


def _read(selection: Selection, kind: str, unit: str | None, meter: bool | None) -> tuple[Any, str]:
    """The data as its reader gives it; or the file's own numbers, and why that reader refuses them."""
    try:
        if kind == "prices":
            return readers.prices_in(selection, unit), ""
        if kind == "demand":
            return readers.demand_in(selection, unit, False, False, meter), ""
        if kind == "weather":
            return weather_in(selection, readers.known_unit(unit)), ""
    except InputError as error:
        return readers.series_in(selection, unit, False), str(error)
    return readers.series_in(selection, unit, meter), ""


def _file(selection: Selection) -> list[tuple[str, str]]:
    form = selection.container
    if form not in ("JSON", "xlsx") and len(selection.table.names) > 1:
        form += f", with {_SEPARATORS.get(selection.table.separator, 'a mark')} between cells"
    return [("Format", f"{selection.export.format.name}; {form}")]


def _times(selection: Selection, index: pd.Index, attrs: dict[str, Any]) -> list[tuple[str, str]]:
    times, table, seconds = selection.times, selection.table, seconds_of(index)
    lasting = intervals(seconds, attrs.get("interval", 3600.0))
    if attrs.get("until_next"):
        lasting[:-1] = np.diff(seconds)
    is_dated = isinstance(index, pd.DatetimeIndex)

    def when(t: float) -> str:
        if not is_dated:
            return f"{t / 3600:.6g} h"
        stamp = index[0] + pd.Timedelta(seconds=round(t, 3))
        return stamp.isoformat(" ", "seconds" if stamp.second else "minutes")

    source = ", ".join(repr(table.names[i]) for i in times.columns) or "no column"
    marks = f"; each marks the {'end' if times.ends else 'start'} of its interval" * bool(times.columns)
    found = [("Times", f"from {source}{marks}")]
    if is_dated:
        zone = "none named (--tz)" if index.tz is None else f"{index.tz}"
        found.append(("Zone", zone + f" (the file's times: {times.zone_source})" * bool(times.zone_source)))
    steps, counts = np.unique(lasting.round(3), return_counts=True)
    interval = _duration(steps[0])
    if len(steps) > 1:
        interval = (
            f"uneven, {interval} to {_duration(steps[-1])}; most often {_duration(steps[counts.argmax()])}"
        )
    period = f"{when(seconds[0])} to {when(seconds[-1] + lasting[-1])}, in {len(index):,} rows"
    holes = np.flatnonzero(np.diff(seconds) > lasting[:-1] + 1e-3)
    gaps = listed((f"{when(seconds[i] + lasting[i])} to {when(seconds[i + 1])}" for i in holes[:3]), 3)
    return [
        *found,
        ("Interval", interval),
        ("Period", period + "; a typical year, which serves any year" * bool(times.typical_year)),
        ("Gaps", f"{len(holes)}: {gaps}{', ...' * (len(holes) > 3)}" if len(holes) else "none"),
    ]


def _duration(seconds: float) -> str:
    sizes = {"d": 86400, "h": 3600, "min": 60}
    return next(
        (f"{seconds / n:g} {unit}" for unit, n in sizes.items() if seconds % n == 0), f"{seconds:g} s"
    )


def _range(values: np.ndarray, unit: str | None) -> str:
    known = values[~np.isnan(values)]
    if not len(known):
        return "all blank"
    blanks, unit = len(values) - len(known), f" {unit}" if unit and unit != "1" else ""
    mean = (known / len(known)).sum()
    count = f"{blanks or 'no'} blank{'s' * (blanks != 1)}"
    return f"{known.min():.6g} to {known.max():.6g}{unit}, mean {mean:.6g}; {count}"


def _others(selection: Selection, chosen: int | None) -> list[tuple[str, str]]:
    table = selection.table
    kinds = [table.kind(i) for i in range(len(table.names))]
    passed = {chosen, *time_columns(table, kinds)}
    others = [i for i, kind in enumerate(kinds) if kind == "number" and i not in passed]
    if chosen is not None:
        return [("Also has", listed((repr(table.names[i]) for i in others), 12))] * bool(others)
    found = []
    for i in others[:_MOST_LISTED]:
        try:
            found.append(f"{table.names[i]!r}: {_range(selection.values(i), table.unit(i))}")
        except InputError as error:
            found.append(f"{table.names[i]!r}: {error}")
    found += [f"and {len(others) - _MOST_LISTED} more"] * (len(others) > _MOST_LISTED)
    return [("Columns", text) for text in found]


def _assumed(attrs: dict[str, Any]) -> list[tuple[str, str]]:
    notes = [re.sub(f"^{re.escape(attrs['source'])}[:,] ", "", note) for note in attrs["notes"]]
    return [("Assumed", note) for note in notes or ["nothing"]]

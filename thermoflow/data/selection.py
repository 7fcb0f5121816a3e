"""Choosing a file's column and area, and putting its rows in order of time."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.cells import plain
from thermoflow.data.formats import Export, recognise
from thermoflow.data.rows import read_rows
from thermoflow.data.series import intervals
from thermoflow.data.table import Table
from thermoflow.data.timeline import TimeOptions, read_times, time_columns, to_zone
from thermoflow.data.unit_tags import as_read
from thermoflow.errors import InputError, listed, suggest
from thermoflow.price_units import price_unit

__all__ = ["Purpose", "Selection", "select"]

_MOST_MARKED = 200
_AREA = re.compile(r"area|zone|bzn|region|sequence|country|market|node|site|meter|location")


@dataclass(frozen=True)
class Purpose:
    """What a file is read for: the option that names its column, and words that such a column's name has."""

    option: str = "column="
    words: str | None = None


@dataclass(frozen=True)
class Selection:
    """A table whose rows are in the order of `index`, and the chosen column."""

    export: Export
    table: Table
    index: pd.Index
    column: int
    attrs: dict[str, Any]

    def series(self, column: int) -> pd.Series:
        """A column with its unit, and the lines of its blanks and gaps for later messages."""
        series = pd.Series(self.table.numbers(column), self.index, name=self.table.names[column])
        index = self.index
        times = np.asarray((index - index[0]).total_seconds() if index.dtype.kind == "M" else index, float)
        after_gap = np.append(False, np.diff(times) > intervals(times)[:-1] + 1e-3)
        marked = np.flatnonzero(series.isna().to_numpy() | after_gap)[:_MOST_MARKED]
        unit = self.table.unit(column)
        if (unit is None or price_unit(unit)) and "wh" not in str(series.name).lower():
            titled = price_unit(self.table.title) if "wh" in self.table.title.lower() else None
            unit = titled if titled and (unit is None or titled.startswith(unit[:3])) else unit
        series.attrs = self.attrs | {
            "unit": unit,
            "column": series.name,
            "as_read": as_read(series, unit),
            "lines": {str(index[row]): self.table.lines[row] for row in marked},
        }
        return series


def select(
    path: str | Path,
    column: str | int | None,
    purpose: Purpose,
    *,
    area: str | None = None,
    tz: Any = None,
    date_order: str | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
    sheet: str | None = None,
) -> Selection:
    given = {
        "area": area,
        "tz": tz,
        "date_order": date_order,
        "decimal": decimal,
        "time_unit": time_unit,
        "sheet": sheet,
    }
    rows = read_rows(path, sheet)
    export = recognise(rows, decimal)
    table, notes = export.table, list[str]()
    if table.doubtful_footer:
        notes.append(f"{table.source}: line {table.doubtful_footer} is left out as a footer.")
    kinds = [table.kind(i) for i in range(len(table.names))]
    table, column = _one_area(table, kinds, column, area)
    chosen = _one_column(export, table, kinds, column, purpose, notes)

    order = (date_order or "").lower() or export.date_order
    options = TimeOptions(to_zone(tz), order, time_unit, export.zone, purpose.words is not None, notes)
    index = read_times(table, kinds, np.isnan(table.numbers(chosen)), options)
    existing = np.flatnonzero(~index.isna())
    if not len(existing):
        raise InputError(f"{table.source} holds no values.")
    ordered = existing[index[existing].argsort(kind="stable")]
    table, index = table.keep(ordered.tolist()), index[ordered].rename("time")
    if index.has_duplicates:
        row = int(np.argmax(index.duplicated()))
        naive = isinstance(index, pd.DatetimeIndex) and index.tz is None
        hint = " If the clocks went back then, name the zone, as in --tz Europe/Madrid (tz=)." * naive
        raise table.error(
            row, f"its time is also that of line {table.lines[row - 1]}. Keep one of them.{hint}"
        )
    attrs: dict[str, Any] = {"source": table.source, "sha256": rows.sha256, "notes": notes}
    attrs["options"] = {name: str(value) for name, value in given.items() if value is not None}
    return Selection(export, table, index, chosen, attrs)


def _same_area(cell: str, name: str) -> bool:
    return plain(name).replace(" ", "") in (
        plain(part).replace(" ", "") for part in (cell, cell.split("|")[-1])
    )


def _one_area(table: Table, kinds: list[str], column: Any, area: str | None) -> tuple[Table, Any]:
    """Keep one area's rows where several are interleaved. An area may also be a column, and the reverse."""
    labels = {i: list(dict.fromkeys(table.text(i))) for i, kind in enumerate(kinds) if kind == "text"}
    labels = {i: cells for i, cells in labels.items() if len(cells) <= 500}
    unmatched = area is None and isinstance(column, str) and not table.matches(column)
    if unmatched and any(_same_area(cell, column) for cells in labels.values() for cell in cells):
        area, column = column, None
    for name in [] if area is None else area.split(","):
        for i, cells in labels.items():
            if wanted := {cell for cell in cells if _same_area(cell, name)}:
                table = table.keep([row for row, cell in enumerate(table.text(i)) if cell in wanted])
                break
        else:
            known = [
                cell for i, cells in labels.items() if _AREA.search(plain(table.names[i])) for cell in cells
            ]
            if known or column is not None:
                raise InputError(f"{table.source} has no area {name!r}. {suggest(name, known)}")
            column = name
    if not len(table):
        raise InputError(f"{table.source} has no rows for {area!r}.")
    if labels and (times := time_columns(table, kinds)):
        stamps = [tuple(row[i] for i in times) for row in table.rows]
        for i in labels:
            cells = table.text(i)
            if len(set(zip(stamps, cells, strict=True))) > len(set(stamps)) + 4 or (
                len(set(cells)) > 1 and re.search(r"area|bzn", plain(table.names[i]))
            ):
                raise table.error(
                    next(row for row, cell in enumerate(cells) if cell != cells[0]),
                    f"column {table.names[i]!r} mixes {listed(sorted(set(cells)), 20)}. "
                    "Choose one with --area NAME (area=).",
                )
    return table, column


def _one_column(
    export: Export, table: Table, kinds: list[str], column: Any, purpose: Purpose, notes: list[str]
) -> int:
    if column is not None:
        chosen = table.find(export.aliases.get(plain(column), column) if isinstance(column, str) else column)
        if table.kind(chosen) == "missing":
            raise InputError(f"{table.source}: column {table.names[chosen]!r} is empty.")
        return chosen
    times = time_columns(table, kinds)
    numeric = [i for i, kind in enumerate(kinds) if kind == "number" and i not in times]
    if not numeric:
        texts = [i for i, kind in enumerate(kinds) if kind == "text"]
        if texts:
            table.numbers(texts[-1])  # names the first cell that is no number
        raise InputError(f"{table.source} has no column of values among {listed(table.names)}.")
    if len(numeric) == 1:
        return numeric[0]
    likely = table.matches(export.default) if export.default else []
    if not likely and purpose.words:
        likely = [i for i in numeric if re.search(purpose.words, plain(table.names[i]))]
    if len(likely) != 1:
        names = listed((repr(re.sub(r" ?\[.*", "", table.names[i])) for i in numeric), 24)
        raise table.error(
            0, f"there are several columns of numbers: {names}. Choose one with {purpose.option}."
        )
    if not export.weather:
        notes.append(
            f"{table.source}: read {table.names[likely[0]]!r}; {purpose.option} chooses another column."
        )
    return likely[0]

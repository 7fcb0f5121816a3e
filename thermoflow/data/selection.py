"""Choosing a file's column and area, and putting its rows in order of time."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.cells import TENTHS, is_missing, plain
from thermoflow.data.formats import AREAS, Export, recognise
from thermoflow.data.rows import Rows, collector_paused, read_rows
from thermoflow.data.series import intervals
from thermoflow.data.stated import CLOCK_COLUMN, stated_unit
from thermoflow.data.table import Table
from thermoflow.data.timeline import TimeOptions, read_times, time_columns, to_zone
from thermoflow.data.unit_tags import as_read
from thermoflow.data.values import marks_in, seconds_of
from thermoflow.errors import InputError, listed, suggest
from thermoflow.price_units import price_unit

__all__ = ["Purpose", "Selection", "select"]

_MOST_MARKED = 200
PRICE_WORDS = r"price|preis|precio|prix|prezzo|pris|prijs|preco|hinta|cena|tariff|\b(eur|rrp|lb?mp)\b"
_AREA = re.compile(
    r"area|zone|bzn|region|sequence|country|market|node|site|meter|location|name|title|point|entity"
)
# Rows that differ in such a column are different series, even where their times differ too.
_IDENTITY = re.compile(r"area|bzn|entity|\b(sensor|meter|station|device|point|tag(?=.))( ?(id|name))?$")
_IDENTIFIER = re.compile(r"(.* )?(id|ptid|stn|qn( \d+)?|flag|quality|code|version)")
_NEIGHBOURS = re.compile(r"neighbo|anrainer")


@dataclass(frozen=True)
class Purpose:
    """What a file is read for: the option that names its column, and words that such a column's name has."""

    option: str = "column="
    words: str | None = None
    holds: str = ""


class SeveralColumns(InputError):
    """The user must choose among `columns`."""

    columns: Sequence[int] = ()


@dataclass(frozen=True)
class Selection:
    """A table whose rows are in the order of `index`, and the chosen column."""

    export: Export
    table: Table
    index: pd.Index
    column: int
    attrs: dict[str, Any]
    times: TimeOptions = field(default_factory=TimeOptions)
    missing: Sequence[float] | None = None
    """The numbers that mark a blank, if the user names them."""
    container: str = ""

    @property
    def step(self) -> float:
        """The usual seconds from row to row."""
        return float(np.median(intervals(seconds_of(self.index))))

    def unit(self, column: int) -> str | None:
        alone = column == self.column
        return stated_unit(self.table, column, alone, alone and self._is_price(column))

    def _is_price(self, column: int) -> bool:
        name = self.table.names[column]
        if holds := self.attrs.get("holds"):
            return holds == "prices"
        return bool(price_unit(name) or re.search(PRICE_WORDS, plain(name)))

    def values(self, column: int, bounds: tuple[float, float] | None = None) -> np.ndarray:
        """A column's numbers. Marks such as -999 become blanks, with a note. Real ones lie in `bounds`."""
        values, known = self.table.numbers(column), self.export.format
        if self.missing is not None:
            marks = np.isin(values, self.missing)
        else:
            is_price = self._is_price(column)
            # Markets leave a missing price empty, and some have their floor near -999.
            marks = marks_in(values, is_price, bounds) & (not (is_price and known.zone))
        if marks.any():
            row, count = int(np.argmax(marks)), int(marks.sum())
            remedy = " --missing none (missing=[]) keeps it." * (self.missing is None)
            self.note(
                f"{values[row]:g} in column {self.table.names[column]!r} is taken as a blank, in {count} "
                f"row{'s' * (count > 1)} from {self.table.place(row)}.{remedy}"
            )
        if column in self.export.columns(known.tenths) or TENTHS.search(self.table.names[column]):
            self.note(f"column {self.table.names[column]!r} counts tenths, and is divided by ten.")
            values = values / 10
        return np.where(marks, np.nan, values)

    def note(self, text: str) -> None:
        if (note := f"{self.table.source}: {text}") not in self.attrs["notes"]:
            self.attrs["notes"].append(note)

    def series(self, column: int, bounds: tuple[float, float] | None = None) -> pd.Series:
        """A column with its unit, and the lines of its blanks and gaps for later messages."""
        index, times = self.index, seconds_of(self.index)
        series = pd.Series(self.values(column, bounds), index, name=self.table.names[column])
        after_gap = np.append(False, np.diff(times) > intervals(times)[:-1] + 1e-3)
        marked = np.flatnonzero(series.isna().to_numpy() | after_gap)[:_MOST_MARKED]
        unit = self.unit(column)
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
    stamps: str | None = None,
    missing: Sequence[float] | float | None = None,
) -> Selection:
    given = {"area": area, "tz": tz, "date_order": date_order, "decimal": decimal, "time_unit": time_unit}
    given |= {"sheet": sheet, "stamps": stamps, "missing": missing}
    with collector_paused():
        return select_in(read_rows(path, sheet), column, purpose, given)


def select_in(rows: Rows, column: str | int | None, purpose: Purpose, given: dict[str, Any]) -> Selection:
    """`select` on rows that are already read, with its options by name."""
    export = recognise(rows, given.get("decimal"), may_unfold=column is None)
    table, known, notes = export.table, export.format, list(rows.notes)
    if table.doubtful_footer:
        notes.append(f"{table.source}: line {table.doubtful_footer} is left out as a footer.")
    kinds = [table.kind(i) for i in range(len(table.names))]
    table, column = _one_area(table, kinds, column, given.get("area"))
    chosen = _one_column(export, table, kinds, column, purpose, notes)

    order, hourly = (given.get("date_order") or "").lower() or None, purpose.words is not None
    times = TimeOptions(to_zone(given.get("tz")), order, given.get("time_unit"), export.zone, hourly, notes)
    times.stamps, times.ends_below, times.period = given.get("stamps"), known.ends_below, known.period
    times.usual_order, times.typical_year = known.date_order, known.typical_year
    index = read_times(table, kinds, np.isnan(table.numbers(chosen)), times)
    existing = np.flatnonzero(~index.isna())
    if not len(existing):
        raise InputError(f"{table.source} holds no values.")
    if len(existing) < len(index) or not index.is_monotonic_increasing:
        ordered = existing[index[existing].argsort(kind="stable")]
        table, index = table.keep(ordered.tolist()), index[ordered]
    if index.has_duplicates:
        row = int(np.argmax(index.duplicated()))
        naive = isinstance(index, pd.DatetimeIndex) and index.tz is None
        hint = " If the clocks went back then, name the zone, as in --tz Europe/Madrid (tz=)." * naive
        texts = (i for i, kind in enumerate(kinds) if kind == "text" and _AREA.search(plain(table.names[i])))
        if pairs := [(a, b) for i in texts if (a := table.rows[row - 1][i]) != (b := table.rows[row][i])]:
            hint = " One is of {!r} and one of {!r}: choose with --area NAME (area=).".format(*pairs[0])
        raise table.error(row, f"its time is also that of {table.place(row - 1)}. Keep one of them.{hint}")
    attrs: dict[str, Any] = {"source": table.source, "sha256": rows.sha256, "notes": notes}
    attrs["options"] = {name: str(value) for name, value in given.items() if value is not None}
    flags = {
        "holds": purpose.holds or known.holds,
        "typical_year": times.typical_year,
        "until_next": known.on_change,
    }
    attrs |= {name: value for name, value in flags.items() if value}
    export = replace(export, typical_year=bool(times.typical_year), hour_ending=times.ends)
    marks = _marks(given.get("missing"))
    return Selection(export, table, index.rename("time"), chosen, attrs, times, marks, rows.container)


def _marks(missing: Any) -> list[float] | None:
    """The numbers that the user names as blanks: a number, a list, or text such as "-999,9999" or "none"."""
    if isinstance(missing, str):
        missing = [] if missing.lower() == "none" else missing.split(",")
    try:
        return None if missing is None else np.array(missing, float).ravel().tolist()
    except (TypeError, ValueError):
        raise InputError(
            f"--missing (missing=) takes numbers such as -999, or none; not {missing!r}."
        ) from None


def _same_area(cell: str, name: str) -> bool:
    return plain(name).replace(" ", "") in (
        plain(part).replace(" ", "") for part in (cell, cell.split("|")[-1])
    )


def _one_area(table: Table, kinds: list[str], column: Any, area: str | None) -> tuple[Table, Any]:
    """Keep one area's rows where several are interleaved. An area may also be a column, and the reverse."""
    names = [plain(name) for name in table.names]
    times = time_columns(table, kinds)
    labelled = [
        i
        for i, kind in enumerate(kinds)
        if (kind == "text" or (kind == "number" and re.fullmatch(r"stn|ptid|\w+ id", names[i])))
        and i not in times
        and not CLOCK_COLUMN.fullmatch(names[i])
    ]
    labels = {i: list(dict.fromkeys(table.text(i))) for i in labelled}
    labels = {i: cells for i, cells in labels.items() if len(cells) <= 20_000}
    unmatched = area is None and isinstance(column, str) and not table.matches(column)
    if unmatched and any(_same_area(cell, column) for cells in labels.values() for cell in cells):
        area, column = column, None
    for name in [] if area is None else area.split(","):
        for i, cells in labels.items():
            if wanted := {cell for cell in cells if _same_area(cell, name)}:
                table = table.keep([row for row, cell in enumerate(table.text(i)) if cell in wanted])
                break
        else:
            known = [cell for i, cells in labels.items() if _AREA.search(names[i]) for cell in cells]
            if known or column is not None:
                raise InputError(f"{table.source} has no area {name!r}. {suggest(name, known)}")
            column = name
    if not len(table):
        raise InputError(f"{table.source} has no rows for {area!r}.")
    mixed = {i: cells for i in labels if len(set(cells := table.text(i))) > 1} if times else {}
    stamps = list(zip(*map(table.text, times), strict=True)) if mixed else []
    for i, cells in mixed.items():
        filled = {cell for cell in set(cells) if not is_missing(cell)}
        if len(set(zip(stamps, cells, strict=True))) > len(set(stamps)) + max(4, len(stamps) / 100) or (
            len(filled) > 1 and kinds[i] == "text" and _IDENTITY.search(names[i])
        ):
            raise table.error(
                next(row for row, cell in enumerate(cells) if cell != cells[0]),
                f"column {table.names[i]!r} mixes {listed(sorted(set(cells)), 20)}. "
                "Choose one with --area NAME (area=).",
            )
    return table, column


def _named_column(export: Export, table: Table, column: str | int) -> int:
    """A column by its position, its name, or the code of its price area."""
    if not isinstance(column, str):
        return table.find(column)
    wanted = plain(column)
    spellings = [names for codes, names in AREAS.items() if wanted in codes.split("|")]
    bare = [plain(re.split(r"[\[(]", name)[0]) for name in table.names]
    for name in (wanted, *map(plain, "|".join(spellings).split("|") if spellings else [])):
        if bare.count(name) == 1 and column not in table.names:
            return bare.index(name)
    chosen = table.find(export.aliases.get(wanted, column))
    if _NEIGHBOURS.search(bare[chosen]) and not _NEIGHBOURS.search(wanted):
        raise InputError(f"{table.source} has no column {column!r}, but only {table.names[chosen]!r}.")
    return chosen


def _one_column(
    export: Export, table: Table, kinds: list[str], column: Any, purpose: Purpose, notes: list[str]
) -> int:
    if column is not None:
        chosen = _named_column(export, table, column)
        if table.kind(chosen) == "missing":
            raise InputError(f"{table.source}: column {table.names[chosen]!r} is empty.")
        return chosen
    times = time_columns(table, kinds)
    numeric = [i for i, kind in enumerate(kinds) if kind == "number" and i not in times]
    numeric = [i for i in numeric if not _IDENTIFIER.fullmatch(plain(table.names[i]))] or numeric
    if not numeric:
        texts = [i for i, kind in enumerate(kinds) if kind == "text"]
        if texts:
            table.numbers(texts[-1])  # names the first cell that is no number
        raise InputError(f"{table.source} has no column of values among {listed(table.names)}.")
    if len(numeric) == 1:
        return numeric[0]
    fitting = [i for i in numeric if purpose.words and re.search(purpose.words, plain(table.names[i][:200]))]
    priced = [i for i in numeric if purpose.holds == "prices" and price_unit(table.names[i])]
    usual = [i for i in numeric if table.names[i] == export.default]
    if purpose.holds == "demand" or (purpose.holds and export.format.holds not in ("", purpose.holds)):
        usual = []
    valued = [i for i in numeric if purpose.words and not fitting and plain(table.names[i]) == "value"]
    likely = next((found for found in (usual, fitting, priced, valued) if len(found) == 1), None)
    if likely is None:
        names = listed((repr(re.sub(r" ?\[.*", "", table.names[i])) for i in numeric), 24)
        problem = table.error(
            0, f"there are several columns of numbers: {names}. Choose one with {purpose.option}."
        )
        several = SeveralColumns(str(problem))
        several.columns = numeric
        raise several
    if not export.weather:
        notes.append(
            f"{table.source}: read {table.names[likely[0]]!r}; {purpose.option} chooses another column."
        )
    return likely[0]

"""Finding a compressor's rated points or coefficients in a table or a file."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import thermoflow as tf
from thermoflow.components.compressors._compressor_data import (
    INJECTION,
    LEAST_LIFT,
    PER_SECOND,
    SI,
    RatedPoints,
    checked_units,
    from_coefficients,
    in_si,
    require_enough,
)
from thermoflow.data.cells import plain, unit_in
from thermoflow.errors import suggest, warn

# The readers load on first use, so that importing the components stays quick.
if TYPE_CHECKING:
    import pandas as pd

    from thermoflow.data.table import Table

# The first pattern that a name fits decides. None marks what a catalogue lists and the model does not use.
_INJECTED = r"vapou?r inject|economi[sz]|\bevi\b|dampfeinspritz"
_NAMES = (
    (
        None,
        r"current|amp|^i\b|\bcop\b|\beer\b|effic|reject|superheat|subcool|condenser cap|q (dot )?c(ond)?\b",
    ),
    ("injection", r"(inject|economi[sz]|\beco\b|\bevi\b|einspritz).*(mass|flow)|(mass|flow).*(inject|\beco)"),
    ("capacity", r"capacity|cooling|kalteleistung|^q ?(dot|0|o|e|evap)?\b"),
    ("m_flow", r"mass|flow|^m ?(dot)?\b"),
    ("power", r"power|leistung|watts|^(w ?dot|p( ?(e|el|in))?)\b(?! ?(suc|dis|evap|cond))"),
    ("T_evap", r"^(?!p\b).*(evap|verdampf)|^(sst|t ?[0oe])\b"),
    ("T_cond", r"^(?!p\b).*(cond|verfluss)|^(sdt|sct|t ?c)\b"),
    ("speed", r"speed|drehzahl|frequen|^(rp[ms]|n (rp[ms]|hz|1 min))\b"),
)
_TERM = r"[A-Za-z]?[ _]?(\d\d?)"
_COUNTS = (10, 30)
_MAPPED = ("capacity", "power", "m_flow")


def _assign(names: Sequence[str], columns: Mapping[str, str] | None, source: str) -> dict[str, int]:
    """Which of the names stands for which quantity."""
    chosen = {}
    for quantity, name in (columns or {}).items():
        if quantity not in SI:
            raise tf.InputError(f"columns= has no {quantity!r}. {suggest(quantity, SI)}")
        if name not in names:
            raise tf.InputError(f"{source} has no {name!r}. {suggest(name, names)}")
        chosen[quantity] = list(names).index(name)
    found: dict[str, int] = {}
    for i, name in enumerate(names):
        meaning = next((meaning for meaning, words in _NAMES if re.search(words, plain(name))), None)
        if meaning is None or meaning in chosen or i in chosen.values():
            continue
        if meaning == "injection":
            raise tf.InputError(f"{source} lists {name!r}. {INJECTION}")
        if meaning == "speed" and meaning in found:  # a frequency beside a shaft's speed
            continue
        if found.setdefault(meaning, i) != i:
            raise tf.InputError(
                f"{source}: both {names[found[meaning]]!r} and {name!r} may be {meaning}. "
                f"Choose with columns={{{meaning!r}: {name!r}}}."
            )
    return found | chosen


def from_frame(
    data: pd.DataFrame | Table, columns: Mapping[str, str] | None, units: Mapping[str, str] | None
) -> RatedPoints:
    """A table with one rated point a row."""
    import pandas as pd

    from thermoflow.data.table import Table

    if not isinstance(data, Table | pd.DataFrame):
        raise tf.InputError(f"from_table takes a DataFrame, not {type(data).__name__}. See from_file.")
    is_file = isinstance(data, Table)
    frame: Any = data
    source, names = (data.source, data.names) if is_file else ("the table", list(map(str, frame.columns)))
    places = [f"{source}, line {n}" for n in data.lines] if is_file else [f"row {n}" for n in frame.index]
    found, values = _assign(names, columns, source), {}
    require_enough(found, ["T_evap", "T_cond", "power"], source, names)
    if "speed" in found:
        cells = pd.Series(data.text(found["speed"])) if is_file else frame.iloc[:, found["speed"]]
        if cells[cells != ""].nunique() < 2:
            del found["speed"]
    for quantity, i in found.items():
        unit = checked_units(units).get(quantity) or (data.unit(i) if is_file else unit_in(names[i]))
        if quantity == "speed":
            unit = checked_units(units).get(quantity) or next(
                (u for u in PER_SECOND if u in names[i].lower()), unit
            )
        if unit is None:
            raise tf.InputError(
                f"{source}: column {names[i]!r} names no unit. Give it: units={{{quantity!r}: "
                f"{'degC' if quantity[0] == 'T' else SI[quantity]!r}}}."
            )
        own = data.numbers(i) if is_file else pd.to_numeric(frame.iloc[:, i], errors="coerce").to_numpy(float)
        values[quantity] = in_si(quantity, own, unit, source)
    is_valid = np.array([(column > 1e-12) & (column < 1e12) for column in values.values()])
    # Catalogues leave the points outside the envelope blank.
    is_listed = np.array(
        [~np.isnan(c) for name, c in values.items() if name[0] != "T" and name != "speed"]
    ).any(axis=0)
    for k, row in np.argwhere(~is_valid & is_listed)[:1]:
        raise tf.InputError(
            f"{places[row]}: {names[list(found.values())[k]]!r} is missing or not positive, or is huge."
        )
    for row in np.flatnonzero(is_listed & (values["T_cond"] - values["T_evap"] < LEAST_LIFT))[:1]:
        raise tf.InputError(f"{places[row]}: it must condense at least {LEAST_LIFT:g} K above evaporating.")
    rows = np.flatnonzero(is_listed)
    if not len(rows):
        raise tf.InputError(f"{source} has no rated points.")
    return RatedPoints(
        {name: column[rows] for name, column in values.items()}, source, [places[r] for r in rows]
    )


def from_file(
    path: str | Path,
    standard: str | None,
    columns: Mapping[str, str] | None,
    units: Mapping[str, str] | None,
    envelope: Any,
    speeds: tuple[float, float] | None = None,
    **reading: Any,
) -> RatedPoints:
    """A table of rated points, or ten or thirty coefficients down each column or along each row."""
    from thermoflow.data.table import read_table

    table = read_table(path, **reading)
    for line in map(plain, table.title[:20_000].split("\n")):
        if re.search(_INJECTED, line) and not re.search(r"\b(without|no|none|off|ohne|nein)\b", line):
            warn(f"The title of {table.source} speaks of vapour injection. {INJECTION}")
            break
    every = range(len(table.names))
    numeric = [i for i in every if re.fullmatch(_TERM, table.names[i]) and table.kind(i) != "text"]
    if len(numeric) not in _COUNTS:
        numeric = [i for i in every if table.kind(i) == "number"]
    is_along = len(numeric) in _COUNTS and len(table) < min(_COUNTS)
    found = {} if is_along else _assign(table.names, columns, table.source)
    if "T_evap" in found or "T_cond" in found:
        return from_frame(table, columns, units)
    if len(numeric) in _COUNTS and len(numeric) < len(table.names):
        names = [" ".join(row[i] for i in every if i not in numeric) for row in table.rows]
        numeric = [numeric[k] for k in _order([table.names[i] for i in numeric])]
        found = {q: row for q, row in _assign(names, columns, table.source).items() if q in _MAPPED}
        sets = {q: np.hstack([_complete(table.keep([row]), i) for i in numeric]) for q, row in found.items()}
    elif len(table) in _COUNTS:
        found.pop("speed", None)
        labels = next((table.text(i) for i in every if i not in found.values()), [""] * len(table))
        names, ordered = table.names, table.keep(_order(labels))
        sets = {quantity: _complete(ordered, i) for quantity, i in found.items()}
    elif standard is None:
        return from_frame(table, columns, units)
    else:
        raise tf.InputError(
            f"{table.source} has {len(table)} rows and {len(numeric)} columns of numbers. Coefficients come "
            "ten to a named row or column, or thirty for a variable speed. Give another map as rated points."
        )
    require_enough(sets, ["power"], table.source, names)
    stated = {quantity: unit for quantity, i in found.items() if (unit := unit_in(names[i]))}
    return from_coefficients(sets, standard, stated | dict(units or {}), envelope, table.source, speeds)


def _order(labels: Sequence[str]) -> list[int]:
    """Where coefficients are numbered, their numbers decide: a spreadsheet sorts C10 before C2."""
    numbers = [int(match[1]) for label in labels if (match := re.fullmatch(_TERM, label))]
    count = len(labels)
    is_numbered = len(numbers) == count and sorted(numbers) in ([*range(count)], [*range(1, count + 1)])
    return np.argsort(numbers).tolist() if is_numbered else list(range(len(labels)))


def _complete(table: Table, column: int) -> np.ndarray:
    values = table.numbers(column)
    if np.isnan(values).any():
        row = int(np.argmax(np.isnan(values)))
        raise table.error(row, f"the coefficient in {table.names[column]!r} is missing. Write 0 for none.")
    return values

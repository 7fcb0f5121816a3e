"""The table in a JSON document, found by its shape and not by its publisher."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from thermoflow.data.cells import Stored, plain, tidy
from thermoflow.data.dates import kind_of
from thermoflow.data.limits import MOST_CELLS, MOST_COLUMNS, MOST_LINES, too_large
from thermoflow.errors import InputError, listed, suggest

__all__ = ["is_json", "json_rows"]

_Record = dict[str, str]
_DEEPEST = 12
_MOST_FACTS = 200
_OPENING = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[\[{"\]]|-?[\d.]+\s*[,\]]|null))')
_STAMP = re.compile(r"\d{8,14}(?:\.0)?")
_TARIFF = re.compile(r'"(?:energyrate|demandrate|flatdemand)stru(?:cture|x)"\s*:', re.IGNORECASE)
_INHERITED = re.compile(r"(?:.* )?(?:units?|uom|currency|area|zone|region|name|title|id|date|datetime|day)")


class _Uneven(ValueError):
    """Lists side by side differ in length."""


def is_json(text: str) -> bool:
    return _OPENING.match(text[:10_000]) is not None


def json_rows(
    text: str, source: str, sheet: str | None, notes: list[str]
) -> tuple[list[list[str]], list[list[str]]]:
    """What the document states beside its table, as rows of a key and a value; and the table, names first.

    Of several tables it takes the one that `sheet` names, or else the longest that has times.
    """
    if _TARIFF.search(text):
        raise InputError(f"{source} is a URDB tariff, and no time series. Use --tariff or tf.read_tariff.")
    document, tables = _parsed(text, source), dict[str, list[_Record]]()
    size = 0
    try:
        for path, records in _tables(document, "", {}, 0):
            if (size := size + sum(map(len, records))) > MOST_CELLS:
                raise too_large(source)
            tables.setdefault(path, []).extend(records)
    except _Uneven as error:
        raise InputError(f"{source}: {error}") from None
    tables = {path: records for path, records in tables.items() if _has(records, "number")}
    if not tables:
        raise InputError(
            f"{source} is JSON with no list of numbers. It starts {' '.join(text[:150].split())!r}."
        )
    if sheet is not None:
        fitting = [path for path in tables if f" {plain(path)}".endswith(f" {plain(sheet)}")]
        if not fitting:
            raise InputError(f"{source} has no table {sheet!r}. {suggest(sheet, tables)}")
        path = fitting[0]
        records = tables[path]
    else:
        timed = {path: records for path, records in tables.items() if _has(records, "time")} or tables
        path = max(timed, key=lambda path: len(timed[path]))
        parts = _continued(timed, path)
        records = [record for part in parts for record in timed[part]]
        if len(parts) == 1 and len(twins := _twins(timed, path)) > 1:
            parts = twins
            records = [own | {"area": part.rpartition(".")[2]} for part in parts for own in timed[part]]
        if others := [other for other in timed if other not in parts and len(timed[other]) > 1]:
            notes.append(f"{source}: read {path!r}; --sheet chooses one of {listed(map(repr, others))}.")
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(records) > MOST_LINES or len(names) > MOST_COLUMNS or len(names) * len(records) > MOST_CELLS:
        raise too_large(source)
    facts = list(_flat(document, "", 0).items())[:_MOST_FACTS] if isinstance(document, dict) else []
    header = [_with_unit(name, path, facts) for name in names]
    above = [
        [key.rpartition(".")[2], value] for key, value in facts if value and not _is_time(key.split(".")[-1])
    ]
    return above, [header, *([record.get(name, "") for name in names] for record in records)]


def _parsed(text: str, source: str) -> Any:
    """One document, or a list of them where each line holds one."""
    decoder = json.JSONDecoder(parse_float=Stored, parse_int=Stored, parse_constant=str)
    space, documents, position = re.compile(r"\s*"), [], 0
    try:
        while (position := space.match(text, position).end()) < len(text):  # type: ignore[union-attr]
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, character {error.colno}: this is not valid JSON ({error.msg}). "
            "If the file is cut short, download it again."
        ) from None
    except RecursionError:
        raise InputError(f"{source} is JSON that is nested too deeply to be a table.") from None
    return documents[0] if len(documents) == 1 else documents


def _is_value(node: Any) -> bool:
    return not isinstance(node, dict | list)


def _cell(value: Any) -> str:
    return value if isinstance(value, Stored) else "" if value is None else tidy(str(value)).strip()


def _is_time(cell: str) -> bool:
    return _STAMP.fullmatch(cell) is not None or kind_of(cell) in ("date", "clock")


def _has(records: list[_Record], what: str) -> bool:
    cells = (cell for record in records[:: len(records) // 20 + 1] for cell in record.values())
    return any(_is_time(cell) if what == "time" else kind_of(cell) == what for cell in cells)


def _flat(node: dict[str, Any], prefix: str, depth: int) -> _Record:
    """An object's single values, with those of the objects in it under dotted names."""
    record = {}
    for key, value in node.items():
        if _is_value(value):
            record[prefix + key[:200]] = _cell(value)
        elif isinstance(value, dict) and depth < _DEEPEST and not _is_keyed(value):
            record |= _flat(value, f"{prefix}{key[:200]}.", depth + 1)
    return record


def _is_keyed(node: Any) -> bool:
    """Whether an object's keys are times, or row numbers."""
    if not isinstance(node, dict) or not node:
        return False
    first, last = next(iter(node)), next(reversed(node))
    return (_is_time(first) and _is_time(last)) or (first == "0" and last == str(len(node) - 1))


def _tables(node: Any, path: str, inherited: _Record, depth: int) -> Iterator[tuple[str, list[_Record]]]:
    """Every table under a node, by its path. Records take the labels of the list items that they lie in."""
    if depth > _DEEPEST or _is_value(node) or not node:
        return
    if records := _records(node, path.rpartition(".")[2] or "value"):
        yield path, [inherited | record for record in records] if inherited else records
    if isinstance(node, list):
        for item in node:
            if isinstance(item, dict) and not all(map(_is_value, item.values())):
                facts = _flat(item, "", _DEEPEST - 1).items()
                labels = [
                    (f"{path.rpartition('.')[2]}.{k}", v) for k, v in facts if _INHERITED.fullmatch(plain(k))
                ]
                own = inherited | dict(labels[:8])
                if any(map(_is_grid, item.values())) and _is_column(item.get("columns")):
                    yield from _tables(item, f"{path}.rows", own, depth + 1)
                else:
                    yield from _children(item, path, own, depth)
            elif isinstance(item, list) and not all(map(_is_value, item)):
                yield from _tables(item, path, inherited, depth + 1)
    elif not _is_keyed(node):
        yield from _children(node, path, inherited, depth, skip_columns=bool(records))


def _children(
    node: dict[str, Any], path: str, inherited: _Record, depth: int, skip_columns: bool = False
) -> Iterator[tuple[str, list[_Record]]]:
    for key, child in node.items():
        if not (skip_columns and (_is_column(child) or _is_keyed(child) or _is_grid(child))):
            yield from _tables(child, f"{path}.{key[:200]}".lstrip("."), inherited, depth + 1)


def _is_column(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(map(_is_value, node))


def _is_grid(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(map(_is_column, node))


def _records(node: Any, name: str) -> list[_Record]:
    """The rows of a node that is itself a table, in any of the shapes that services and pandas write."""
    if _is_column(node):
        return [{name: _cell(value)} for value in node]
    if _is_grid(node):
        first = [_cell(value) for value in node[0]]
        is_header = all(kind_of(cell) == "text" for cell in first)
        return _named(node[is_header:], first if is_header else [])
    if isinstance(node, list):
        return [_flat(item, "", 0) for item in node if isinstance(item, dict)]
    if _is_keyed(node):
        return [
            {"time" if _is_time(key) else "index": key}
            | (_flat(value, "", 0) if isinstance(value, dict) else {name: _cell(value)})
            for key, value in node.items()
            if not isinstance(value, list)
        ]
    if keyed := {key: child for key, child in node.items() if _is_keyed(child)}:
        joined: dict[str, _Record] = {}
        for key, child in keyed.items():
            for record in _records(child, key):
                nested = len(keyed) > 1 and key not in record
                label, *cells = record.items()
                row = joined.setdefault(label[1], dict([label]))
                row |= {f"{key}.{own}" if nested else own: cell for own, cell in cells}
        return list(joined.values())
    columns = {key: child for key, child in node.items() if _is_column(child)}
    if grid := max(filter(_is_grid, node.values()), key=len, default=None):
        names = next((c for key, c in columns.items() if key != "index" and len(c) == len(grid[0])), None)
        rows = _named(grid, list(map(_cell, names))) if names else _records(grid, name)
        if len(index := columns.get("index", [])) == len(rows):
            return [{"index": _cell(label)} | row for label, row in zip(index, rows, strict=True)]
        return rows
    if not any(_is_time(_cell(column[0])) for column in columns.values()) and len(columns) < 2:
        return []
    times = [column for column in columns.values() if _is_time(_cell(column[0]))]
    length = max(map(len, times or columns.values()))
    for key, child in node.items():
        if isinstance(child, dict):
            columns |= {f"{key}.{own}": column for own, column in child.items() if _is_column(column)}
        elif isinstance(child, list):  # [{"name": ..., "data": [...]}, ...]
            for item in (item for item in child if isinstance(item, dict) and "name" in item):
                columns |= {_cell(item["name"]): column for column in item.values() if _is_column(column)}
    for key, column in columns.items() if times else ():
        if length / 2 < len(column) != length and any(isinstance(value, Stored) for value in column):
            raise _Uneven(f"{key!r} has {len(column)} values for {length} times, so they cannot be matched.")
    columns = {key: column for key, column in columns.items() if len(column) == length}
    return _named(list(zip(*columns.values(), strict=True)), list(columns))


def _named(rows: list[Any], names: list[str]) -> list[_Record]:
    return [
        {names[i] if i < len(names) else str(i + 1): _cell(value) for i, value in enumerate(row)}
        for row in rows
    ]


def _continued(tables: dict[str, list[_Record]], path: str) -> list[str]:
    """A table and its siblings that go on where it ends, as "tomorrow" does after "today"."""

    def times(records: list[_Record]) -> set[str]:
        key = next((key for key, cell in records[0].items() if _is_time(cell)), "")
        return {record.get(key, "") for record in records}

    parts, seen = [path], times(tables[path])
    for other, records in tables.items():
        is_sibling = other.rpartition(".")[0] == path.rpartition(".")[0]
        if (
            is_sibling
            and records[0].keys() == tables[path][0].keys()
            and seen.isdisjoint(own := times(records))
        ):
            parts.append(other)
            seen |= own
    return [other for other in tables if other in parts]


def _twins(tables: dict[str, list[_Record]], path: str) -> list[str]:
    """Tables of the same columns and length, such as one for each price area."""
    model = tables[path]
    alike = (
        other for other, own in tables.items() if (len(own), own[0].keys()) == (len(model), model[0].keys())
    )
    return [] if "area" in model[0] else list(alike)


def _with_unit(name: str, path: str, facts: list[tuple[str, str]]) -> str:
    """A column's name, with the unit that an object such as "hourly_units" gives for it."""
    ends = [f"{path}_units.{name}", f"units.{name.rpartition('.')[2]}", f"{name}.units", f"{name}.unit"]
    units = (value for end in ends for key, value in facts if f".{key}".endswith(f".{end}"))
    unit = next(units, "")
    return f"{name} [{unit}]" if unit and not re.search("iso|time", unit, re.IGNORECASE) else name

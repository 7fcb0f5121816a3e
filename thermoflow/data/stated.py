"""What a file states above its table or in a column beside the values: the zone, and the unit."""

from __future__ import annotations

import datetime as dt
import itertools
import re
from collections.abc import Iterator
from typing import Any

from thermoflow.data.cells import is_missing, plain, unit_in, unit_named
from thermoflow.data.table import Table
from thermoflow.data.zones import NamedZone, zone_in
from thermoflow.errors import listed
from thermoflow.price_units import price_unit

__all__ = ["CLOCK_COLUMN", "facts", "stated_unit", "stated_zone"]

_ZONE = r"time ?zone|tz|zeitzone|fuseau horaire|zona horaria|fuso (h?orario)|tijdzone|tidszone?"
# In order of trust. An offset holds for the whole file, where a zone beside it only names the place.
_ZONE_KEYS = (
    (r"utc offset (in )?s(ec|econds)?", 1.0),
    (r"(utc|gmt) offset (in )?min(utes)?", 60.0),
    (rf"(utc|gmt|{_ZONE}) ?offset( h| hours)?", 3600.0),
    (rf"(data )?({_ZONE})( name| h| hours)?|time (standard|reference)|zeitbezug", 3600.0),
)
_TIMES = re.compile(
    r"\b(times?|time ?stamps?|dates?|hours?|(uhr)?zeit\w*|heures?|horas?|orari|tijd\w*)\b", re.I
)
_IN = re.compile(r"(?:\b(?:in|are|en|em)\b:?|\()(?= *(\S+(?: ?[-+]\d[\d:]*|(?: \w+)? time)?))", re.IGNORECASE)
_UNIT = r"(\w+ )?(units?|uom|einheit|masseinheit|unidad(es)?|unite|unita|unidade|eenheid|enhe[td]|yksikko)"
_UNIT += r"( (of|de|di) \w+)?"
_CURRENCY = r"(\w+ )?(currency|wahrung|moneda|devise|valuta)"
CLOCK_COLUMN = re.compile(rf"{_ZONE}|.*\b(dst|dstflag|repeated|utc offset)\b.*")
"""The name of a column that tells summer time from winter time."""


def facts(table: Table) -> Iterator[tuple[str, str]]:
    """Keys and values above the table: side by side, as "key: value", or a row of keys over one of values."""
    rows = [[cell[:200] for cell in row[:200]] for row in table.above[:300] if not all(map(is_missing, row))]
    for row in rows:
        filled = list(filter(None, row))
        if match := re.match(r"([^:=]+)[:=] *(.+)", " ".join(filled)):
            yield plain(match[1]), match[2]
        if len(filled) == 2:
            yield plain(filled[0]), filled[1]
    for keys, values in itertools.pairwise(rows if table.counts == "line" else []):
        yield from ((plain(key), value) for key, value in zip(keys, values, strict=False) if value)


def stated_zone(table: Table, notes: list[str]) -> tuple[NamedZone | None, Any]:
    """The zone of the table's times, if the lines above it give one; and the site's, if they name it."""
    known = list(facts(table))
    said = [(value, size) for words, size in _ZONE_KEYS for key, value in known if re.fullmatch(words, key)]
    zones = [zone for value, size in said if (zone := _offset(value, size) or zone_in(value))]
    if said and not zones:
        notes.append(f"{table.source}: the zone {said[0][0]!r} above the table is not known (--tz).")
    if not zones and table.counts == "line":
        lines = (line[:300] for line in table.title.split("\n")[:300])
        phrases = (
            text for line in lines if (word := _TIMES.search(line)) for text in _IN.findall(line, word.end())
        )
        zones = [zone for phrase in phrases if (zone := zone_in(phrase))]
    places = (zone.zone for zone in zones if not isinstance(zone.zone, dt.timezone))
    return next(iter(zones), None), next(places, None)


def _offset(text: str, size: float) -> NamedZone | None:
    if not re.fullmatch(r"[-+]?\d{1,5}([.,]\d+)?([eE]\+?0?\d)?", text):
        return None
    number = float(text.replace(",", "."))
    seconds = number if abs(number) >= 1800 else number * size
    is_offset = abs(seconds) <= 14 * 3600 and seconds % 900 == 0
    return NamedZone(dt.timezone(dt.timedelta(seconds=seconds))) if is_offset else None


def stated_unit(table: Table, column: int, alone: bool, is_price: bool) -> str | None:
    """A column's unit: in its name or cells, in a column of units, or above the table.

    A unit that names no column is taken only for one that is read `alone`.
    """
    name, unit = table.names[column], table.unit(column)
    is_partial = unit is not None and price_unit(unit) is not None and "wh" not in name.lower()
    if unit is None or is_partial:
        stem = re.escape(plain(name).removesuffix(" value"))
        own = _in_column(table, column, f"{stem} units?( code)?", False) or _in_legend(table, name)
        if alone:
            own = own or _in_column(table, column, _UNIT, True) or _above(table, _UNIT) or _in_label(table)
        titled = price_unit(table.title[:20_000]) if alone and "wh" in table.title.lower() else None
        full = (unit_named(own) or unit_in(f"[{own}]") or own) if own else titled
        if full and (unit is None or full.startswith(unit[:3])):
            unit = full
        elif unit and full in ("kWh", "MWh"):
            unit = f"{unit.split('/')[0]}/{full}"
    if is_price and (money := _in_column(table, column, _CURRENCY, False) or _above(table, _CURRENCY)):
        if unit is None:
            return price_unit(money)
        if unit.startswith("currency/") or unit in ("kWh", "MWh"):
            return price_unit(f"{money}/{unit.split('/')[-1]}") or unit
    return unit


def _in_legend(table: Table, name: str) -> str | None:
    """From "GHI Units: w/m2", or from a line such as "T2M  Temperature at 2 m (C)"."""
    if unit := unit_named(_above(table, f"{re.escape(plain(name))} units?") or ""):
        return unit
    for line in table.title.split("\n")[:300]:
        if line.lstrip("# ").startswith(f"{name} "):
            brackets = re.findall(r"[\[(]([^\][()]+)[\])]", line[:300])
            return next(filter(None, map(unit_named, brackets[::-1])), None)
    return None


def _in_label(table: Table) -> str | None:
    """From a column that says the same in every row, such as "Active import (kW)"."""
    for i, cell in enumerate(table.rows[0][:200]):
        match = re.search(r"[\[(]([^\][()]{2,24})[\])]$", cell[-40:])
        if match and (unit := unit_named(match[1])) and set(table.text(i)) == {cell}:
            return unit
    return None


def _above(table: Table, words: str) -> str | None:
    values = (value for key, value in facts(table) if re.fullmatch(words, key))
    return next((value for value in values if unit_named(value) or price_unit(value)), None)


def _in_column(table: Table, column: int, words: str, or_next: bool) -> str | None:
    """The one text in the nearest column of this name, or in one of units right after the values."""
    found = [
        i
        for i, name in enumerate(table.names)
        if re.fullmatch(words, plain(name))
        or (or_next and i == column + 1 and len(table.rows[0][i]) > 1 and unit_named(table.rows[0][i]))
    ]
    for i in sorted(found, key=lambda i: (i < column, abs(i - column))):
        cells = table.text(i)
        texts = {cell.lower(): cell for cell in dict.fromkeys(cells) if not is_missing(cell)}
        if not any(unit_named(text) or price_unit(text) for text in texts.values()) and (
            words == _CURRENCY or not any(re.search(r"wh|btu|therm|m3|var|va$", text) for text in texts)
        ):
            continue  # a "unit" may be a machine
        if len(texts) > 1:
            raise table.error(
                cells.index(list(texts.values())[1]),
                f"column {table.names[i]!r} changes its unit: {listed(texts.values())}. "
                "Use one, or choose its rows with --area UNIT (area=).",
            )
        return next(iter(texts.values()))
    return None

"""Reading a tariff from URDB's JSON or from TOML, with errors that name the field and its line."""

from __future__ import annotations

import json
import re
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd

from thermoflow.data.readers import read_prices
from thermoflow.data.rows import read_text
from thermoflow.data.tariffs.fields import FieldError, Keys, within
from thermoflow.data.tariffs.tariff import Tariff
from thermoflow.data.tariffs.urdb import Record
from thermoflow.errors import InputError, listed, suggest

__all__ = ["read_tariff"]

_MOST_TOML_LINES = 2000
_BETWEEN = re.compile(r"[\s,:]*")


def read_tariff(
    path: str | Path, *, label: str | None = None, prices: pd.Series | None = None, **changes: Any
) -> Tariff:
    """A tariff from OpenEI's URDB as JSON, or from TOML. `.notes` names the charges that are left out.

    `label` chooses among several rates, by label or name. `prices` are what `energy = "spot"` stands for.
    Other keywords are those of `Tariff`, and replace the file's: URDB has no `holidays`, `tz` or `tax`.
    """
    source, notes = str(path), list[str]()
    text = read_text(path, notes)
    is_json = re.match(r"\s*(\{|\[\s*[{\]])", text) is not None
    known = [field.name for field in fields(Tariff)]
    for name in changes.keys() - set(known):
        raise InputError(f"A tariff has no {name}. {suggest(name, known)}")
    try:
        if is_json:
            keys, record = _one_rate(_json(text, source), label)
            with within(*keys):
                given = Record(record, source).arguments()
        else:
            given = _typed(_toml(text, source), Path(path).expanduser().parent, prices)
        given["notes"] = [*notes, *given.get("notes", ())]
        return Tariff(**given | changes)
    except FieldError as error:
        if error.keys and error.keys[0] in changes:
            raise
        line = (_json_line if is_json else _toml_line)(text, error.keys)
        raise InputError(f"{source}{f', line {line}' * bool(line)}: {error}") from None


def _json(text: str, source: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}: this is not valid JSON ({error.msg}). "
            "If the file is cut short, download it again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{source} is nested too deeply, or has too long a number, to be a tariff."
        ) from None


def _one_rate(document: Any, label: str | None) -> tuple[Keys, Any]:
    keys: Keys = ()
    if isinstance(document, dict) and "error" in document:
        raise FieldError(f"the download failed: {str(document['error'])[:200]}", "error")
    if isinstance(document, dict) and "items" in document:
        keys, document = ("items",), document["items"]
    if not isinstance(document, list):
        return keys, document
    names = [
        [str(rate[key]) for key in ("label", "name", "rateName") if key in rate]
        if isinstance(rate, dict)
        else []
        for rate in document
    ]
    chosen = [position for position, own in enumerate(names) if label is None or label in own]
    if len(chosen) != 1:
        found = f"{len(chosen) or 'no'} rates" + f" called {label!r}" * (label is not None)
        choice = f" Choose one with label=: {listed(': '.join(own) for own in names)}." * bool(names)
        raise FieldError(f"there are {found}.{choice}", *keys)
    return (*keys, chosen[0]), document[chosen[0]]


def _json_line(text: str, keys: Keys) -> int:
    """The line of a value, or of the nearest one that holds it."""
    decoder = json.JSONDecoder()

    def skip(position: int) -> int:
        return _BETWEEN.match(text, position).end()  # type: ignore[union-attr]

    found = skip(0)
    for key in keys:
        position, count, is_object = skip(found + 1), 0, text[found] == "{"
        while text[found] in "{[" and text[position] not in "}]":
            name: Any = count
            if is_object:
                name, position = decoder.raw_decode(text, position)
                position = skip(position)
            if name == key:
                break
            position, count = skip(decoder.raw_decode(text, position)[1]), count + 1
        else:
            break
        found = position
    return text.count("\n", 0, found) + 1


def _toml(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r" \(at (?:line (\d+).*|end of document)\)", str(error))
        lines = text.rstrip().split("\n")
        line = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
        raise InputError(
            f"{source}, line {line}: {lines[line - 1].strip()[:60]!r} is neither TOML nor URDB's JSON "
            f'({str(error).partition(" (at ")[0][:80]}). Put units in quotes: fee = "3.5 ct/kWh".'
        ) from None


def _toml_line(text: str, keys: Keys) -> int | None:
    """The line that begins the first statement after which the value exists."""
    lines, whole = text.split("\n")[:_MOST_TOML_LINES], tomllib.loads(text)
    while not _has(whole, keys):
        keys = keys[:-1]
    begins = 1
    for count in range(1, len(lines) + 1) if keys else ():
        try:
            if _has(tomllib.loads("\n".join(lines[:count])), keys):
                return begins
            begins = count + 1
        except tomllib.TOMLDecodeError:  # inside a value that spans lines
            continue
    return None


def _has(node: Any, keys: Keys) -> bool:
    try:
        for key in keys:
            node = node[key]
    except (LookupError, TypeError):
        return False
    return True


def _typed(document: dict[str, Any], folder: Path, prices: pd.Series | None) -> dict[str, Any]:
    known = [field.name for field in fields(Tariff) if field.name != "notes"]
    if (version := document.pop("format", 1)) != 1:
        raise FieldError(f"{version!r} is not known to this thermoflow, which reads 1. Upgrade it.", "format")
    for key in (key for key in document if key not in known):
        raise FieldError(f"a tariff has no such field. {suggest(key, known)}", key)
    if not document.keys() & {"energy", "demand", "fee"}:
        raise FieldError('there is no price. The shortest tariff is: energy = "12 ct/kWh"')
    for name in document.keys() & {"energy", "fee", "export"}:
        with within(name):
            document[name] = _price(document[name], folder, prices)
    return document


def _price(value: Any, folder: Path, prices: pd.Series | None) -> Any:
    if value == "spot":
        if prices is None:
            raise FieldError('is "spot", so it needs prices: --prices FILE, or prices=.')
        return prices
    if isinstance(value, dict) and "file" in value:
        known = ("file", "column", "area", "unit", "tz", "date_order", "decimal", "sheet", "stamps")
        for key in (key for key in value if key not in known):
            raise FieldError(f"a price file has no such option. {suggest(key, known)}", key)
        options: dict[str, Any] = {key: str(option) for key, option in value.items()}
        return read_prices(folder / options.pop("file"), **options)
    _need_units(value)
    return value


def _need_units(value: Any) -> None:
    """People think per kWh and markets per MWh, so a typed energy price has to say which."""
    if isinstance(value, list):
        for position, rate in enumerate(value):
            with within(position):
                _need_units(rate)
    elif isinstance(value, dict):
        with within("price"):
            _need_units(value.get("price", 0))
        tiers = value.get("tiers")
        for position, tier in enumerate(tiers if isinstance(tiers, list) else ()):
            with within("tiers", position):
                _need_units(tier[1:] if isinstance(tier, list) else 0)
    elif value not in (0, "net") and "wh" not in str(value).lower():
        raise FieldError(f'{value!r} needs its unit. Write it like "12 ct/kWh" or "120 EUR/MWh".')

"""A file's cells, whether it is delimited text in any encoding, JSON or a workbook."""

from __future__ import annotations

import codecs
import gc
import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import compress
from pathlib import Path

from thermoflow.data.cells import Stored, tidy
from thermoflow.data.delimited import split_lines, whole_rows
from thermoflow.data.documents import is_json, json_rows
from thermoflow.data.limits import MOST_BYTES, MOST_LINES, too_large
from thermoflow.data.workbook import sheet_rows
from thermoflow.errors import InputError

__all__ = ["MOST_BYTES", "MOST_LINES", "Rows", "Stored", "read_rows", "read_text"]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Rows:
    """The rows that are not empty, as trimmed text, and the line on which each starts."""

    source: str
    cells: list[list[str]]
    lines: list[int]
    separator: str = ""
    sha256: str = ""
    container: str = ""
    """The encoding of delimited text, or "JSON" or "xlsx"."""
    header: int | None = None
    """The row of names, where the file's structure tells it. `lines` then count records."""
    notes: list[str] = field(default_factory=list)


def read_rows(path: str | Path, sheet: str | None = None) -> Rows:
    """Read delimited text, JSON or an xlsx workbook, going by the content and not by the file's name."""
    source = str(path)
    raw = _read_bytes(path)
    sha256, notes = hashlib.sha256(raw).hexdigest(), list[str]()
    if raw.startswith(b"PK\x03\x04"):
        container, separator, rows = "xlsx", "", sheet_rows(raw, source, sheet)
    else:
        container, text = _decode(raw, source, notes)
        if is_json(text):
            above, records = json_rows(text, source, sheet, notes)
            numbers = [0] * len(above) + list(range(len(records)))
            return Rows(source, above + records, numbers, "", sha256, "JSON", len(above), notes)
        if re.match(r"\s*<(\?xml|!doctype|html|table)", text[:1000], re.IGNORECASE):
            raise InputError(f"{source} is XML or a web page, and no table. Download or save it as CSV.")
        if text.count("\n") > MOST_LINES:
            raise too_large(source)
        separator, rows = split_lines(text.split("\n"), source)
    if (container == "xlsx" or b'"' in raw) and (lines := whole_rows(rows)):
        separator, rows = split_lines([line.replace("\n", " ") for line in lines], source)
    filled = list(map(any, rows))
    if not any(filled):
        raise InputError(f"{source} is empty.")
    numbers = list(compress(range(1, len(rows) + 1), filled))
    return Rows(source, list(compress(rows, filled)), numbers, separator, sha256, container, None, notes)


def read_text(path: str | Path, notes: list[str]) -> str:
    """A text file in any of the encodings that a table may have."""
    return _decode(_read_bytes(path), str(path), notes)[1]


def _read_bytes(path: str | Path) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > MOST_BYTES:
        raise too_large(str(path))
    return raw


@contextmanager
def collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and looking for some among a list a row would double the time to read a file."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _decode(raw: bytes, source: str, notes: list[str]) -> tuple[str, str]:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    if encoding == "utf-8" and abs(even - odd) > len(raw[:400]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Code pages agree on digits and separators, so a wrong guess can only garble a name.
        encoding, text = "windows-1252", raw.decode("cp1252", errors="replace")
        notes.append(f"{source} is not UTF-8, and is read as Windows-1252. Another code page garbles names.")
    text = text.rstrip("\0")
    if "\0" in text or raw.startswith((b"%PDF", b"\x1f\x8b")):
        raise InputError(f"{source} is neither text nor an xlsx workbook. Save it as CSV or xlsx.")
    return encoding.upper(), tidy(text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text)

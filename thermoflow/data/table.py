"""The tolerant table reader: it finds the header and the data among titles and footers."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd

from thermoflow.data.cells import (
    MISSING,
    Stored,
    decimal_mark,
    is_missing,
    plain,
    split_number,
    to_float,
    unit_in,
)
from thermoflow.data.dates import kind_of
from thermoflow.data.limits import MOST_CELLS, MOST_COLUMNS, too_large
from thermoflow.data.rows import Rows, read_rows
from thermoflow.errors import InputError, listed, suggest

__all__ = ["Table", "find_table", "read_table"]

_SAMPLE = 300
_VALUES = ("number", "date", "clock")
_RULE = re.compile(r"[*=_-]{3,}|")


@dataclass(frozen=True)
class Table:
    """A file's table as text. A column is given by its name, by a part of it, or by its position from 0.

    Columns with no header are named "1", "2" and so on. `title` holds the text above the header.
    """

    source: str
    names: list[str]
    rows: list[list[str]] = field(repr=False)
    lines: list[int] = field(repr=False)
    title: str = ""
    separator: str = ""
    decimal: str | None = None
    doubtful_footer: int | None = None
    """The line of a row under the table that was left out, and could have been meant as data."""
    above: list[list[str]] = field(default_factory=list, repr=False)
    """The rows that `title` is made of."""
    counts: str = "line"
    """What `lines` count: "line", or "record" in JSON."""

    def __len__(self) -> int:
        return len(self.rows)

    def error(self, row: int, problem: str) -> InputError:
        """An error that names the file and the row's line."""
        return InputError(f"{self.source}, {self.place(row)}: {problem}")

    def place(self, row: int) -> str:
        return f"{self.counts} {self.lines[row]}"

    def matches(self, name: str) -> list[int]:
        """The columns that a name fits best, regardless of case, accents and unit."""
        wanted = plain(name)
        tight = wanted.replace(" ", "")
        tests = (
            lambda own: own == name,
            lambda own: plain(own).replace(" ", "") == tight,
            lambda own: plain(re.split(r"[\[(]", own)[0]).replace(" ", "") == tight,
            lambda own: f" {wanted} " in f" {plain(own)} ",
        )
        found = ([i for i, own in enumerate(self.names) if test(own)] for test in tests[: 4 if tight else 1])
        return next((columns for columns in found if columns), [])

    def find(self, column: str | int) -> int:
        """A column's position."""
        if isinstance(column, int):
            if not 0 <= column < len(self.names):
                raise InputError(
                    f"{self.source} has {len(self.names)} columns, counted from 0: not {column}."
                )
            return column
        found = self.matches(column)
        if not found:
            raise InputError(f"{self.source} has no column {column!r}. {suggest(column, self.names)}")
        if len(found) > 1:
            names = listed(repr(self.names[i]) for i in found)
            raise InputError(f"{self.source}: {column!r} fits several columns: {names}. Name just one.")
        return found[0]

    def text(self, column: str | int) -> list[str]:
        return list(map(itemgetter(self.find(column)), self.rows))

    def kind(self, column: str | int) -> str:
        """What a column mostly holds: "number", "date", "clock", "text" or "missing"."""
        i = self.find(column)
        filled = [row[i] for row in self.rows[:: max(1, len(self) // 50)] if not is_missing(row[i])]
        if len(filled) < 25:
            filled = [cell for cell in self.text(i) if not is_missing(cell)]
        kinds = Counter(map(kind_of, filled[:: max(1, len(filled) // 50)]))
        return kinds.most_common(1)[0][0] if kinds else "missing"

    def unit(self, column: str | int) -> str | None:
        """The unit in a column's name or cells, if there is one."""
        i = self.find(column)
        own = next(filter(None, (_unit_of(row[i]) for row in self.rows[:50])), "")
        return unit_in(self.names[i]) or unit_in(f"[{own}]")

    def numbers(self, column: str | int) -> np.ndarray:
        """A column's values, NaN where a cell is blank. Anything else that is no number is an error."""
        i = self.find(column)
        if i not in self._numbers:
            cells = self.text(i)
            quick = _plain_numbers(cells, self.decimal)
            self._numbers[i] = self._any_numbers(i, cells) if quick is None else quick
        return self._numbers[i].copy()

    @cached_property
    def _numbers(self) -> dict[int, np.ndarray]:
        return {}

    def _any_numbers(self, i: int, cells: list[str]) -> np.ndarray:
        mark, units = self.decimal or self._decimal_mark(i), set[str]()
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if isinstance(cell, Stored) and math.isfinite(float(cell)):
                values[row] = float(cell)
            elif not is_missing(cell):
                number = split_number(cell)
                value = None if number is None else to_float(number[1], mark)
                if number is None or value is None or not math.isfinite(value):
                    why = f" with {mark!r} as its decimal mark, as the column has" * (number is not None)
                    raise self.error(row, f"{cell[:40]!r} in column {self.names[i]!r} is not a number{why}.")
                if number[2] and len(units := units | {number[2].lower()}) > 1:
                    raise self.error(row, f"column {self.names[i]!r} changes its unit at {cell!r}. Use one.")
                values[row] = number[0] * value
        return values

    def keep(self, rows: Sequence[int]) -> Table:
        """The table with only these rows."""
        return replace(self, rows=[self.rows[i] for i in rows], lines=[self.lines[i] for i in rows])

    def to_frame(self) -> pd.DataFrame:
        """Numeric columns as floats and the others as text, with `.attrs["units"]`."""
        numeric = [self.kind(i) in ("number", "missing") for i in range(len(self.names))]
        frame = pd.DataFrame({i: self.numbers(i) if flag else self.text(i) for i, flag in enumerate(numeric)})
        frame.columns = self.names
        frame.attrs["units"] = {name: self.unit(i) for i, name in enumerate(self.names) if numeric[i]}
        return frame

    def _decimal_mark(self, column: int) -> str:
        cells = self.text(column)
        marks = Counter(map(decimal_mark, cells))
        if marks["."] or marks[","] or not marks["?"]:
            return "," if marks[","] > marks["."] else "."
        elsewhere = {decimal_mark(cell) for row in self.rows[:_SAMPLE] for cell in row} & {".", ","}
        if len(elsewhere) == 1:
            return str(elsewhere.pop())
        row = next(i for i, cell in enumerate(cells) if decimal_mark(cell) == "?")
        # Whole numbers beside 1.250 suggest thousands, unless commas separate the cells.
        all_marked = not any(cell.isdecimal() and len(cell) == 3 for cell in cells)
        if "." in cells[row] and (self.separator == "," or (all_marked and len(self.names) == 1)):
            return "."
        if "." in cells[row] and all_marked and self.separator != ";":
            return "."
        raise self.error(
            row,
            f"the mark in {cells[row]!r} may be a decimal mark or may group thousands. "
            "Name the decimal mark with --decimal . or --decimal , (decimal=).",
        )


def _unit_of(cell: str) -> str:
    return cell.unit if isinstance(cell, Stored) else (split_number(cell) or ("", "", ""))[2]


def _plain_numbers(cells: list[str], decimal: str | None) -> np.ndarray | None:
    """A column at once, if it holds only digits, signs and one decimal mark that is beyond doubt."""
    blanks = MISSING.intersection(cells)
    spelled = ["nan" if cell in blanks else cell for cell in cells] if blanks else cells
    text = "\n".join(spelled)
    marks = [mark for mark in ".," if mark in text]
    if text.encode(errors="replace").translate(None, b"-+0123456789.,\n").replace(b"nan", b"") or marks[1:]:
        return None
    if marks and marks != [decimal]:
        proven = (decimal_mark(cell) for cell in cells if not isinstance(cell, Stored))
        all_stored = all(isinstance(cell, Stored) or cell in blanks for cell in cells)
        if not all_stored and (decimal or marks[0] not in proven):
            return None
    try:
        spelled = text.replace(",", ".").split("\n") if marks == [","] else spelled
        values = np.fromiter(map(float, spelled), float)
    except ValueError:  # the cell-by-cell reader names the culprit
        return None
    return values if len(values) == len(cells) and not np.isinf(values).any() else None


def read_table(path: str | Path, *, sheet: str | None = None, decimal: str | None = None) -> Table:
    """Read the table in a text file, a JSON document or an xlsx workbook."""
    return find_table(read_rows(path, sheet), decimal)


def find_table(rows: Rows, decimal: str | None = None) -> Table:
    """Tell the header and the data from what surrounds them."""
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark is '.' or ',', not {decimal!r}.")
    cells = rows.cells
    if (top := rows.header) is not None:
        title = "\n".join(map(" ".join, cells[:top]))
        data, lines = cells[top + 1 :], rows.lines[top + 1 :]
        return Table(rows.source, cells[top], data, lines, title, ",", decimal, None, cells[:top], "record")
    sample = [[kind_of(cell) for cell in row[:200]] for row in cells[:_SAMPLE]]
    expected = _value_columns(sample)
    if not expected:
        raise InputError(
            f"{rows.source} holds no rows of numbers. Its first line is {' '.join(cells[0])[:60]!r}."
        )

    def seen(row: int) -> list[str]:
        return [sample[row][i] if i < len(sample[row]) else "missing" for i in expected]

    def fitting(row: int) -> int:
        return sum(kind == wanted for kind, wanted in zip(seen(row), expected.values(), strict=True))

    def is_header(row: int) -> bool:
        kinds = seen(row)
        return kinds.count("text") > len(kinds) / 2 or (kinds[-1] == "text" and not fitting(row))

    def describes_site(row: int) -> bool:
        """A row of values just above the header, such as a latitude, a longitude and a zone."""
        return (
            len(expected) > 1
            and row + 2 < len(sample)
            and set(seen(row + 1)) == {"text"}
            and cells[row + 1] not in cells[:row]
            and (fitting(row) < best or _filled(cells[row]) != _filled(cells[row + 2]))
        )

    best = max(map(fitting, range(len(sample))))
    full = [row for row in range(len(sample)) if fitting(row) >= 0.75 * best]
    first_full = full[len(full) > 1 and describes_site(full[0])]
    headers = [row for row in range(first_full) if is_header(row)]
    # A comment between the header and the data is not the header.
    header = max(headers, key=lambda row: (seen(row).count("text"), row), default=None)
    start = next(row for row in range(len(sample)) if fitting(row)) if header is None else header + 1
    while (
        header is None and start < first_full and _filled(cells[start]) == 1 and cells[start][0][0].isalpha()
    ):
        start += 1  # a title with a date in it
    names, above = ([], start) if header is None else (list(cells[header]), header)
    has_labels = (
        header is not None and start < first_full and not fitting(start) and _are_labels(cells[start])
    )
    if (
        header is not None
        and header - 1 in headers
        and _is_units(names)
        and not (has_labels and _is_units(cells[start]))
    ):
        names, above = _with_units(cells[header - 1], names), header - 1
    elif has_labels:
        names = _with_units(names, cells[start])
    start += has_labels

    key, end = min(expected), len(cells)
    while end > first_full + 1 and _is_footer(cells[end - 1], key, len(expected) == 1):
        end -= 1
    repeated = None if header is None else cells[header]
    data, lines = cells[start:end], rows.lines[start:end]
    # Only a row that sorts before the digits or after them can be a comment, so most files need no search.
    firsts = list(map(itemgetter(0), data))
    if repeated in data or (data and not "0" <= min(firsts) <= max(firsts) < ":"):
        kept = [
            row != repeated and (row[0][:1] not in "#*=_-" or not _is_comment(row, len(expected) > 1))
            for row in data
        ]
        data, lines = list(compress(data, kept)), list(compress(lines, kept))
    if not data:
        raise InputError(f"{rows.source} has a header and no data.")
    widths = sorted(map(_filled, data[:_SAMPLE]))
    width = max(_filled(names), min(len(names), widths[len(widths) // 2])) or widths[-1]
    if width > MOST_COLUMNS or width * len(data) > MOST_CELLS:
        raise too_large(rows.source)
    is_ragged = set(map(len, data)) != {width}
    for line, row in zip(lines, data, strict=True) if is_ragged else ():
        if any(row[width:]):
            raise InputError(
                f"{rows.source}, line {line}: {_filled(row)} cells, in a table of {width} "
                "columns. If a comma in a number splits it, quote the numbers or separate the cells with ';'."
            )
    names = [
        " ".join(name.lstrip("# ").split()) or str(i + 1) for i, name in enumerate(_padded(names, width))
    ]
    data = [_padded(row, width) for row in data] if is_ragged else data
    title = "\n".join(" ".join(filter(None, row)) for row in cells[:above])
    doubtful = end < len(cells) and (len(expected) == 1 or "number" in map(kind_of, cells[end]))
    footer = rows.lines[end] if doubtful else None
    return Table(rows.source, names, data, lines, title, rows.separator, decimal, footer, cells[:above])


def _value_columns(sample: list[list[str]]) -> dict[int, str]:
    """The columns in which most rows hold a value, and the kind of each."""
    rows = [kinds for kinds in sample if any(kind in _VALUES for kind in kinds)]
    tally = Counter((i, kind) for kinds in rows for i, kind in enumerate(kinds) if kind in _VALUES)
    return {i: kind for (i, kind), count in sorted(tally.items()) if count > len(rows) / 2}


def _is_comment(row: list[str], has_columns: bool) -> bool:
    """Or a rule of stars or dashes. A spreadsheet's #N/A or #DIV/0! starts like a comment, and is a cell."""
    if row[0].startswith("#"):
        return not re.fullmatch(r"#(N/[ADB]|NV|[A-Z/0]+[!?]|###+)", row[0])
    return has_columns and all(map(_RULE.fullmatch, row))


def _is_footer(row: list[str], key: int, single: bool) -> bool:
    cell = row[key] if key < len(row) else ""
    if is_missing(cell):
        return not (single and cell)
    return kind_of(cell) == "text" and (not cell[0].isdigit() or (_filled(row) == key + 1 and " " in cell))


def _are_labels(row: list[str]) -> bool:
    """Short words under a header are its units, even ones that are not known."""
    words = [cell for cell in row if not is_missing(cell)]
    return _is_units(row) or (
        len(row) > 1 and not row[0] and all(kind_of(w) == "text" and len(w) < 12 for w in words)
    )


def _is_units(row: list[str]) -> bool:
    bare = [cell for cell in row if cell and len(cell.split()) <= 2 and unit_in(f"[{cell.strip('[]()')}]")]
    return any(re.fullmatch(r"[\[(].*[\])]|[^\s_\[(]{1,8}", cell) for cell in bare) and not any(
        kind_of(cell) in _VALUES for cell in row
    )


def _with_units(names: list[str], units: list[str]) -> list[str]:
    pairs = zip(names, _padded(units, len(names)), strict=True)
    bare = ((name, "" if is_missing(unit) else unit.strip("[]()")) for name, unit in pairs)
    return [
        f"{name} [{unit}]" if unit and not name.endswith((f"[{unit}]", f"({unit})")) else name
        for name, unit in bare
    ]


def _filled(row: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell), default=0)


def _padded(row: list[str], width: int) -> list[str]:
    return row if len(row) == width else (row + [""] * width)[:width]

"""Text as rows of cells, whatever separates them."""

from __future__ import annotations

import csv
import itertools
import re
from collections import Counter

import numpy as np

from thermoflow.data.cells import decimal_mark
from thermoflow.data.dates import kind_of
from thermoflow.data.limits import MOST_LINES, too_large
from thermoflow.errors import InputError

__all__ = ["split_lines", "whole_rows"]

_SAMPLE = 400
_SPACED = re.compile(r"[-+]?\d[\d.:/T+-]*(?:[eE][-+]?\d+)?|[-+]?[\d.]+,\d+")


def split_lines(lines: list[str], source: str) -> tuple[str, list[list[str]]]:
    """The separator, and a row of trimmed cells for each line. A row that spans lines leaves empty ones."""
    if len(lines) > MOST_LINES + 1:
        raise too_large(source)
    if declared := re.fullmatch(r'"?sep=([^"])"?', lines[0].strip(" "), re.IGNORECASE):
        separator, lines = declared[1], ["", *lines[1:]]
    else:
        separator = _separator([line for line in lines[: 4 * _SAMPLE] if line.strip()][:_SAMPLE])
    if separator == " ":
        return separator, [_split_on_spaces(line) for line in lines]
    text = "\n".join(lines)
    if '"' not in text:
        if not _is_padded(text, separator):
            return separator, [line.split(separator) for line in lines]
        return separator, [list(map(str.strip, line.split(separator))) for line in lines]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        for row in reader:
            if further := reader.line_num - len(rows) - 1:
                if further > 5 or reader.line_num == len(lines):
                    raise csv.Error("a quote is never closed")
                rows += [list(map(str.strip, row)), *[[]] * further]
            else:
                rows.append(list(map(str.strip, row)))
    except csv.Error as error:
        raise InputError(f"{source}, line {len(rows) + 1}: this is not a row of a table ({error}).") from None
    return separator, rows


def whole_rows(rows: list[list[str]]) -> list[str] | None:
    """The lines of a table that a spreadsheet kept in its first column, a row to a cell; else None."""
    sample = [row for row in rows[:_SAMPLE] if any(row)]
    cells = [row[0] for row in sample if not any(row[1:])]
    if len(cells) < 0.9 * len(sample) or not cells:
        return None
    separator = _separator(cells)
    split = [cell for cell in cells if separator in cell]
    if separator == " " or len(split) <= len(cells) / 2:
        return None
    numbers = [cell for cell in split if decimal_mark(cell)]
    if len(numbers) > len(split) / 2 and not _counts_up([cell.split(",")[0] for cell in numbers]):
        return None  # one column with a decimal comma
    return [separator.join(row).rstrip(separator) if any(row[1:]) else "".join(row) for row in rows]


def _is_padded(text: str, separator: str) -> bool:
    """Whether any cell may have white space around it."""
    if not separator.isascii() or any(space in text for space in "\t\x0b\x0c\u3000" if space != separator):
        return True
    letters = np.frombuffer(f"\n{text}\n".encode(errors="replace"), np.uint8)
    spaces = np.flatnonzero(letters == ord(" "))
    return bool(np.isin(letters[[spaces - 1, spaces + 1]], [ord(separator), ord("\n")]).any())


def _split_on_spaces(line: str) -> list[str]:
    """Words, with a quoted name kept whole and a bracketed unit kept with its name."""
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [\[(][^\])]{0,80}[\])])?', line)]


def _separator(sample: list[str]) -> str:
    """The separator of the lines that hold numbers; a file of one column gets one that it lacks."""
    sample = [line[:20_000] for line in sample]
    bare = [re.sub(r'"[^"]*"', "0?", line).strip(" ") for line in sample]
    data = [line for line in bare if re.match(r"[\s;,|]*[-+.]?\d", line)] or bare
    if len(data) < len(bare) / 3:  # rows that start with a name
        data = [line for line in bare if re.search(r"\d", line)] or bare
    common = [mark for mark in ";\t|," if sum(mark in line for line in data) > len(data) / 2]
    # A bar or a semicolon may be part of a name, as in BZN|NL: the true separator sets the most values free.
    if common and (best := max(common, key=lambda mark: _values_between(data, mark))) != ",":
        return best
    words = [line.split() for line in data]
    if sum(len(w) > 1 and all(map(_SPACED.fullmatch, w)) for w in words) > len(data) / 2:
        grouped = all(re.fullmatch(r"(?:\d+,)?-?\d{1,3}(?: \d{3})*(?:[.,]\d+)?", line) for line in data)
        if not grouped or _counts_up([w[0] for w in words]):
            return " "
    if not any("," in line for line in data):
        return "," if any("," in line for line in bare[-1:]) else ";"
    if all(re.fullmatch(r"[-+]?[\d. ]+(,\d+)?", line) for line in data):
        names = [line for line in bare[: bare.index(data[0])] if not line.startswith("#")]
        two_columns = "," in names[-1] if names else _counts_up([line.split(",")[0] for line in data])
        return "," if two_columns and all("," in line for line in data[:1]) else ";"
    return ","


def _values_between(lines: list[str], separator: str) -> int:
    cells = (cell.strip() for line in lines[-20:] for cell in line.split(separator)[:50])
    return sum(cell == "0?" or kind_of(cell) in ("number", "date", "clock") for cell in cells)


def _counts_up(cells: list[str]) -> bool:
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 15 for cell in cells):
        return False
    numbers = [int(cell) for cell in cells]
    step, count = Counter(b - a for a, b in itertools.pairwise(numbers)).most_common(1)[0]
    return step != 0 and min(numbers) <= abs(step) and count >= 0.8 * (len(cells) - 1)

"""The cells of an xlsx workbook, as a person sees them."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
import zipfile
from functools import lru_cache
from typing import Any

from thermoflow.data.cells import Stored, tidy, unit_named
from thermoflow.data.dates import kind_of
from thermoflow.data.limits import MOST_BYTES, MOST_CELLS, MOST_LINES, too_large
from thermoflow.errors import InputError, listed, suggest

__all__ = ["sheet_rows"]

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


def sheet_rows(raw: bytes, source: str, sheet: str | None) -> list[list[str]]:
    """The rows of the named sheet, or of the only one that holds a table."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > 2 * MOST_BYTES:
                raise too_large(source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            for page in pages.values():
                page.reset_dimensions()  # some programs write a wrong size
            if sheet is None:
                filled = [name for name, page in pages.items() if _holds_a_table(page)] or list(pages)[:1]
                if len(filled) > 1:
                    raise InputError(
                        f"{source} has the sheets {listed(filled)}. Choose with --sheet (sheet=)."
                    )
                sheet = filled[0]
            name = next((name for name in pages if name.casefold() == sheet.casefold()), None)
            if name is None:
                raise InputError(f"{source} has no sheet {sheet!r}. {suggest(sheet, pages)}")
            rows, size = list[list[str]](), 0
            for row in pages[name].iter_rows():
                rows.append([_cell(cell.value, cell.number_format or "", book.epoch) for cell in row])
                if len(rows) > MOST_LINES or (size := size + len(row)) > MOST_CELLS:
                    raise too_large(source)
            if not any(kind_of(cell) == "number" for row in rows[:300] for cell in row[:200]):
                _refuse_formulas(openpyxl.load_workbook(io.BytesIO(raw), read_only=True)[name], rows, source)
            return rows
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many unrelated ways
        raise InputError(
            f"{source} is not a readable xlsx workbook ({type(error).__name__}). "
            "Unpack it, or save it as CSV."
        ) from error


def _refuse_formulas(page: Any, rows: list[list[str]], source: str) -> None:
    """A program that writes formulas does not work them out."""
    page.reset_dimensions()
    for written, read in zip(page.iter_rows(max_row=300), rows, strict=False):
        pairs = zip(written, read, strict=False)
        if empty := [cell for cell, text in pairs if cell.data_type == "f" and cell.value and not text]:
            raise InputError(
                f"{source}: cell {empty[0].coordinate} holds a formula with no stored result. "
                "Open the file in a spreadsheet program, and save it."
            )


def _holds_a_table(page: Any) -> bool:
    rows = page.iter_rows(max_row=100, values_only=True)
    return sum(any(re.match(r"[-+]?\d", str(value).strip()) for value in row) for row in rows) > 1


def _cell(value: Any, style: str, epoch: dt.datetime) -> str:
    if isinstance(value, dt.time):
        value = dt.datetime.combine(epoch, value) - epoch
    elif (
        isinstance(value, dt.datetime) and value - epoch < dt.timedelta(days=33) and "y" not in style.lower()
    ):
        # A time of 24:00 or more. The calendar of 1900 has its day 1 two days after its epoch.
        value = value - epoch - dt.timedelta(days=epoch.year < 1900)
    if isinstance(value, dt.datetime):  # stored as a fraction of a day, so a hair off the second
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, dt.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        factor, unit = _shown(style)
        cell = Stored(value if factor == 1 else f"{factor * value:.15g}")
        if unit:
            cell.unit = unit
        return cell
    return "" if value is None else tidy(str(value)).strip()


@lru_cache(maxsize=256)
def _shown(style: str) -> tuple[float, str]:
    """The unit that a number format adds, after the factor by which it then shows the value."""
    positive = style.split(";")[0]
    if "%" in _LITERAL.sub("", positive):
        return 100, "%"
    words = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(positive)).strip()
    if not unit_named(words):
        return 1, ""
    thousands = re.search(
        r"[0#](,*)[^0#]*$", _LITERAL.sub("", positive)
    )  # each closing comma drops three digits
    return 1000.0 ** -len(thousands[1] if thousands else ""), words

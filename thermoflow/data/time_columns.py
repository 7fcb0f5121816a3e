"""Which of a table's columns tell the time, by their names and their cells."""

from __future__ import annotations

import re

import numpy as np

from thermoflow.data.cells import plain
from thermoflow.data.stamps import number_form
from thermoflow.data.table import Table

__all__ = ["HOUR", "NUMBERED", "PERIOD", "date_parts", "form_of", "marks_ends", "ranked", "time_columns"]

HOUR = r"hours?|hr|hh|h|he|hb|hourending|hourbeginning|hora|heure|stunde|ora|uur|timme|tunti|godzina|hodina"
PERIOD = r"period|periodo|periode|interval|step"
NUMBERED = re.compile(r"(?:HE|H|Hour)? ?(\d{1,4})(?:[.,]0+)? ?[ABX*]?", re.IGNORECASE)
"""An hour's number. Markets mark the repeated one as 02X, 2* or 3B."""

_END = r"end|ends|ending|ended|he|hourending|(interval|period)?end(time|date)|intervalend"
_END += r"|bis|ende|endzeit\w*|to|until|till|fin|fine|fim|hasta|eind\w*|tot|slutt?|koniec"
_START = r"start\w*|\w*starttime|begin\w*|hourbeginning|hb|from|von|debut|inicio|inizio|desde|van"
_TIME = re.compile(
    r"((elapsed|start|end|sim|delivery|settlement|trading|opr|operating|market|local|utc|mess|unix) ?)?"
    rf"({HOUR}|{PERIOD}|t|time|time ?stamp|date ?time|date|datum|zeit|uhrzeit|tiempo|temps|fecha"
    r"|epoch|unix|s|sec|seconds?|min|minutes?|days?)"
    r"( (in |of |de )?(s|ms|sec|seconds|min|minutes|h|hr|hours?|d|days?|year|time|utc|gmt|local|\d+|hhmm"
    rf"|[a-z]?[cemp][sdp]t|[cew]es?t|mez|epoch|{_END}|{_START}|index|number|no))*"
)
_DATE_WORD = re.compile(r"dat[eua]|time|stamp|zeit|fecha|yyyy|epoch|unix|millis|\b(dt|ts|t|x|day|tag|\d+)\b")
_PARTS = (
    "year|yr|yy|yyyy|jahr|ano|annee|anno|jaar|ar",
    "month|mo|mm|mon|monat|mes|mois|mese|maand|manad",
    "day|dy|dd|tag|dia|jour|giorno|dag",
    rf"({HOUR}|{PERIOD})( ({_END}|{_START}))?( utc| gmt)?",
    "minutes?|min|mm|mi|mn|minuto",
)
_ROW_NUMBER = re.compile(r"\d+|unnamed 0|index|id|no|nr|n|row|")
_BOOKKEEPING = re.compile(r"creat|updat|publi|issue|modif|export|retriev|sunrise|sunset")


def time_columns(table: Table, kinds: list[str]) -> list[int]:
    """The columns that tell the time or number the rows, and so hold no values."""
    names = [plain(name) for name in table.names]
    found = {i for i, kind in enumerate(kinds) if kind in ("date", "clock")}
    found |= {i for i in date_parts(table) if i is not None}
    numeric = [i for i, kind in enumerate(kinds) if kind == "number"]
    found |= {i for i in numeric if form_of(table, i)}
    for i, kind in enumerate(kinds):
        # "T" beside other times is a temperature.
        if not _TIME.fullmatch(names[i][:60]) or (names[i] == "t" and (i or found or len(numeric) < 2)):
            continue
        if kind == "number" or (kind == "text" and NUMBERED.fullmatch(table.rows[0][i])):
            found.add(i)
    if numeric[:1] == [0] and len(set(numeric) - found - {0}) > 0 and _ROW_NUMBER.fullmatch(names[0]):
        steps = np.diff(table.numbers(0))
        if (steps > 0).all() or (steps < 0).all():
            found.add(0)
    return sorted(found)


def form_of(table: Table, column: int) -> str | None:
    """The `number_form` of a column whose name, too, suggests dates."""
    name = plain(table.names[column])
    if not (_DATE_WORD.search(name) or re.fullmatch(f"{_START}|{_END}|{HOUR}|index|", name)):
        return None
    if name.isdecimal() and column > 0:
        return None
    return number_form([row[column] for row in table.rows[:: len(table) // 40 + 1]])


def date_parts(table: Table) -> list[int | None]:
    """The columns of year (or None), month and day, and of hour and minute if there are such."""
    names, parts = [plain(name) for name in table.names], list[int | None]()
    for words in _PARTS:
        found = (i for i, name in enumerate(names) if i not in parts and re.fullmatch(words, name[:60]))
        if (column := next(found, None)) is None and parts:
            break
        parts.append(column)
    return parts if len(parts) >= 3 + (parts[0] is None) else []


def marks_ends(name: str) -> bool:
    """Whether a time column's name says that it gives the ends of intervals, and not "from - to"."""
    words = plain(name)
    return bool(re.search(rf"\b({_END})\b", words)) and not re.search(rf"\b({_START})\b", words)


def ranked(table: Table, kinds: list[str]) -> list[int]:
    """The time columns, the most telling first: UTC before local time, and starts before ends."""

    def rank(i: int) -> tuple[bool, ...]:
        name, cells = plain(table.names[i]), [row[i] for row in table.rows[:3]]
        form = form_of(table, i) if kinds[i] == "number" else None
        is_day = (kinds[i] == "date" and not any(":" in cell for cell in cells)) or (
            form == "packed" and len(cells[0]) == 8
        )
        is_exact = bool(re.search("utc|gmt", name)) or form not in (None, "packed") or cells[0].endswith("Z")
        is_constant = kinds[i] == "date" and len({*cells, table.rows[-1][i]}) == 1 < len(table)
        return (
            bool(_BOOKKEEPING.search(name)) or (not is_day and is_constant),
            is_day,
            not is_exact,
            marks_ends(name),
            name[:1].isdigit() or bool(_ROW_NUMBER.fullmatch(name)),
        )

    return sorted(time_columns(table, kinds), key=rank)

"""Dates and times of day as people write them."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from thermoflow.data.cells import is_missing, plain, split_number

__all__ = ["Written", "clock_seconds", "is_clock_time", "is_date", "kind_of", "split_clock", "split_date"]

_MONTH_NAMES = (
    "jan ene gen",
    "feb fev",
    "mar mrz maa mrt",
    "apr abr avr",
    "may mai mei mag maj",
    "jun juin giu",
    "jul juil lug",
    "aug ago aou",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic des",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
# Hours from UTC. The American meanings stand for the abbreviations that have several.
OFFSETS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
}
OFFSETS |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6}
OFFSETS |= {"pst": -8, "pdt": -7, "jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "awst": 8}

_WORD, _TH = r"[^\W\d_]{3,10}\.?", r"(?:st|nd|rd|th|\.)?"
_DATE = re.compile(
    rf"'?(?:{_WORD},? )??(?:"
    r"(?P<a>\d{4}|\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d?)(?![\d])\.?"
    rf"|(?P<day>\d\d?){_TH}[- /]?(?:de )?(?P<month>{_WORD})[- /,]*(?:de )?(?P<year>\d{{4}}|\d\d)(?!\d)"
    rf"|(?P<month2>{_WORD}) (?P<day2>\d\d?){_TH},? (?P<year2>\d{{4}})"
    r"|(?P<packed>(?:19|20)\d{6})(?=[:T_ ]\d|\d\d:\d\d)"
    r"|(?P<year3>\d{4}) ?[年년] ?(?P<month3>\d\d?) ?[月월] ?(?P<day3>\d\d?) ?[日일]"
    r")(?:(?:[T_:,]| at | - | |(?<=\d{8})) *(?P<rest>.+))?",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(?:(?P<h>\d{1,3})(?:[:.h](?P<m>\d\d)(?:[:.](?P<s>\d\d(?:[.,]\d+)?))?)?|(?P<h4>\d\d)(?P<m4>\d\d)(?P<s4>\d\d)?)"
    r" ?(?:h|uhr)? ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?\(?(?P<zone>[a-z]{1,4})?(?:(?P<sign>[-+])(?P<oh>\d\d?):?(?P<om>\d\d)?)?\)?",
    re.IGNORECASE,
)
_LONGEST = 120
# A spreadsheet holds 24:00 as its day 1, which other programs then print as a date.
_DAY_ONE = re.compile(r"(?:1900-01-01|0?1[./]0?1[./]1900)[ T]0?0:00(?::00)?")
_RANGE = re.compile(r"(\d\d?(?:[:.]\d\d)?) ?- ?(\d\d?(?:[:.]\d\d)?)")


class Written(NamedTuple):
    """A date's three numbers in the order written, before anyone says which is the day."""

    numbers: tuple[int, int, int]
    orders: tuple[str, ...]
    seconds: float | None
    offset: float | None


def split_date(cell: str) -> Written | None:
    """The parts of a date with an optional time. Of a range, "A - B", it takes the start."""
    match = _DATE.fullmatch(cell) if len(cell) <= _LONGEST else None
    if match is None:
        return None
    orders: tuple[str, ...] = ("ymd",)
    if match["a"]:
        numbers = (int(match["a"]), int(match["b"]), int(match["c"]))
        if len(match["a"]) < 4:
            if len(match["c"]) == 1:
                return None
            orders = ("dmy",) if match["mark"] == "." else ("dmy", "mdy")
            orders += ("ymd",) * (match["mark"] == "-" and len(match["c"]) == 2)
    elif match["year3"]:
        numbers = (int(match["year3"]), int(match["month3"]), int(match["day3"]))
    elif match["packed"]:
        numbers = (int(match["packed"][:4]), int(match["packed"][4:6]), int(match["packed"][6:]))
    else:
        name = plain(match["month"] or match["month2"])
        if (month := _MONTHS.get(name[:4]) or _MONTHS.get(name[:3])) is None:
            return None
        numbers = (int(match["year"] or match["year2"]), month, int(match["day"] or match["day2"]))
    if not match["rest"]:
        return Written(numbers, orders, None, None)
    time = _time(re.split(r" - | to | bis |/(?=\d{4}-)|\[", match["rest"])[0].strip())
    return None if time is None else Written(numbers, orders, *time)


@lru_cache(maxsize=4096)
def _time(text: str) -> tuple[float, float | None] | None:
    """Seconds after midnight, and the offset from UTC if one is written."""
    match = _CLOCK.fullmatch(text)
    if match is None or (match["zone"] and match["zone"].lower() not in OFFSETS):
        return None
    hour, minute = int(match["h"] or match["h4"]), int(match["m"] or match["m4"] or 0)
    second = float((match["s"] or match["s4"] or "0").replace(",", "."))
    if minute > 59 or second > 60 or (match["half"] and hour > 12):
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    offset = 3600.0 * OFFSETS[match["zone"].lower()] if match["zone"] else None
    if match["sign"]:
        shift = 3600.0 * int(match["oh"]) + 60 * int(match["om"] or 0)
        if (
            match["sign"] == "-"
            and not match["zone"]
            and (shift - 3600 * hour - 60 * minute) % 86400 in (300, 600, 900, 1800, 3600)
            and not match["s"]
        ):
            return 3600.0 * hour + 60 * minute, None  # 03:00-04:00 is an interval, not an offset
        if shift > 14 * 3600:
            return None
        offset = shift if match["sign"] == "+" else -shift
    return 3600.0 * hour + 60 * minute + second, offset


def split_clock(cell: str) -> tuple[float, float | None] | None:
    """Seconds after midnight and any offset from UTC, for "13:30", "1:30 PM" or the start of "13 - 14"."""
    if _DAY_ONE.fullmatch(cell):
        return 86400.0, None
    span = _RANGE.fullmatch(cell)
    if len(cell) > _LONGEST or not (span or re.match(r"\d+(:\d|h\d| ?[ap]\.?m)", cell, re.IGNORECASE)):
        return None
    return _time(span[1] if span else cell.split(" - ")[0])


def clock_seconds(cell: str) -> float | None:
    """Seconds after midnight, as `split_clock` reads them."""
    time = split_clock(cell)
    return None if time is None else time[0]


def kind_of(cell: str) -> str:
    """What a cell holds: "number", "date", "clock", "text" or "missing"."""
    if is_missing(cell):
        return "missing"
    if len(cell) > _LONGEST:
        return "text"
    if cell.replace(".", "", 1).isdecimal():
        return "number"
    return (
        "clock"
        if is_clock_time(cell)
        else "date"
        if is_date(cell)
        else "number"
        if split_number(cell)
        else "text"
    )


def is_date(cell: str) -> bool:
    written = split_date(cell)
    return written is not None and written.numbers[1] <= 31


def is_clock_time(cell: str) -> bool:
    return clock_seconds(cell) is not None

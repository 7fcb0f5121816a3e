"""Numbers as people write them, and the units in column names."""

from __future__ import annotations

import re
import unicodedata

from thermoflow.data.rows import Stored
from thermoflow.price_units import price_unit

__all__ = ["decimal_mark", "is_missing", "plain", "split_number", "to_float", "unit_in"]

_MISSING = {
    "",
    "-",
    "--",
    "---",
    "\u2014",
    "?",
    ".",
    "na",
    "n/a",
    "n/e",
    "n.a.",
    "nan",
    "null",
    "none",
    "#n/a",
}
_NUMBER = re.compile(
    r"'?(?P<open>\()?(?P<sign>[-+])? ?(?P<money>[€$£]|[A-Z]{3} )? ?(?P<late>-)?"
    r"(?P<digits>(?:\d{1,3}(?:[ '\u2019]\d{3})+(?:[.,]\d*)?|\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)(?P<minus>-)?"
    r" ?(?P<unit>[%€$£°A-Za-z][A-Za-z€/°²³ ]{0,9}[23]?)?(?(open)\))"
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_VALID = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}})(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_UNITS = {
    "degC": "c|degc|deg c|°c|° c|ºc|℃|celsius|degree celsius|degrees c",
    "degF": "f|degf|deg f|°f|° f|ºf|℉|fahrenheit|degrees f",
    "K": "k|kelvin",
    "W": "w|watt|watts|wth",
    "kW": "kw|kwth|kwc|kwr|kwe|kilowatt|kilowatts",
    "MW": "mw|mwth",
    "refrigeration_ton": "tr|rt|ton|tons",
    "Btu/h": "btu/h|btu/hr|btuh|btuhr",
    "kBtu/h": "kbtu/h|kbtu/hr|mbh",
    "lb/h": "lb/h|lb/hr|lbhr|lbm/h|lbm/hr",
    "W/m2": "w/m2|w/m²|w/m^2|wm2|w m-2",
    "percent": "%|percent|pct",
    "s": "s|sec|secs|seconds",
    "min": "min|mins|minutes",
    "h": "h|hr|hrs|hours",
    **{
        unit: unit.lower()
        for unit in ["Wh", "kWh", "MWh", "kJ", "MJ", "kcal/h", "Wh/m2", "Pa", "hPa", "kPa", "MPa"]
    },
    **{
        unit: unit.lower() for unit in ["bar", "psi", "kg/s", "kg/h", "g/s", "m/s", "m3/h", "Hz", "rpm", "kg"]
    },
}
_UNIT_OF = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings.split("|")}


def plain(text: str) -> str:
    """Lower-case words without accents or punctuation, for comparing names."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    letters = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", letters.casefold()))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def split_number(cell: str) -> tuple[float, str, str] | None:
    """The sign, digits and unit of a cell such as "-1.022,27 €", or None if it is no number."""
    match = _NUMBER.fullmatch(cell) if len(cell) < 60 else None
    if match is None:
        return None
    unit = (match["unit"] or match["money"] or "").strip()
    if unit and unit.lower() not in _UNIT_OF and not price_unit(unit):
        return None
    negative = match["open"] or match["sign"] == "-" or match["late"] or match["minus"]
    return -1.0 if negative else 1.0, re.sub(r"[ '\u2019]", "", match["digits"]), unit


def decimal_mark(cell: str) -> str | None:
    """The decimal mark that a cell proves; "?" for one like 1.234, and None if it has no mark."""
    number = None if isinstance(cell, Stored) else split_number(cell)
    if number is None or ("." not in number[1] and "," not in number[1]):
        return None
    if _EITHER.fullmatch(number[1]):
        return "?"
    return next((mark for mark, valid in _VALID.items() if valid.fullmatch(number[1])), None)


def to_float(digits: str, mark: str) -> float | None:
    """The value of digits under a decimal mark, or None if they contradict it."""
    if not _VALID[mark].fullmatch(digits):
        return None
    return float(digits.replace(",", "") if mark == "." else digits.replace(".", "").replace(",", "."))


def unit_in(name: str) -> str | None:
    """The unit in a name such as "Load [kW]", "T_out_degF", "PowerInW" or "Price (EUR/MWh)"."""
    if unit := price_unit(name):
        return unit
    words = re.split(r"[\s_,]+|(?<=[a-z])In(?=[A-Za-z])", name.strip())
    tails = [
        "/".join(words[-2:]),
        " ".join(words[-2:]),
        words[-1],
        words[-1].rpartition("/")[2] * ("/" in name),
    ]
    if "/" in words[-1] and words[-1].lower() not in _UNIT_OF and words[-1].split("/")[0].lower() in _UNIT_OF:
        tails = []  # a compound unit that is not in the list
    bracketed = [text.strip().removeprefix("in ") for text in re.findall(r"[\[(]([^\])]*)[\])]", name)]
    camel = re.findall(r"(?<=[a-z])(?:[kKM]Wh?|Deg[CF])$|(?<=[a-z]{3})[WCF]$|°[CF]", name)
    if len(name) == 1 and name != "W":  # a symbol, not a unit
        tails = []
    spellings = [*bracketed, *(text.replace(" ", "") for text in bracketed), *tails, *camel]
    return next((_UNIT_OF[text.lower()] for text in spellings if text.lower() in _UNIT_OF), None)

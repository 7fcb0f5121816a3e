"""Numbers as people write them, and the units in column names."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from thermoflow.price_units import emission_unit, price_unit

__all__ = [
    "Stored",
    "decimal_mark",
    "is_missing",
    "plain",
    "split_number",
    "tidy",
    "to_float",
    "unit_in",
    "unit_named",
]

_BLANKS = (
    "|-|--|---|----|\u2014|?|.|..|...|***|///|na|n/a|n/e|n.a.|n.a|nan|-nan|null|none|nil|<na>|\\n|#n/a|m"
    "|unavailable|unknown|undefined|missing|no data|nodata|no value|not available|offline|invalid|bad"
    "|bad input|i/o timeout|comm fail|calc failed|pt created|no good data"
    "|n.v.|k.a.|#nv|keine daten|nicht verfügbar|unbekannt|fehlt|n.d.|n/d|nd|#n/d|s/d|sin datos"
    "|no disponible|indisponible|non disponible|non disponibile|mq|n.b.|#n/b|onbekend|brak danych"
)
MISSING = frozenset(_BLANKS.split("|"))
_TIDY = (
    dict.fromkeys("\xa0\u202f\u2009\u2007", " ")
    | dict.fromkeys("\u2212\u2013\u2011\u2010", "-")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a", "")
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
)
_HEAD = 10_000
_UNTIDY = re.compile(f"[{''.join(_TIDY)}]")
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
    "degC": "c|degc|deg c|°c|° c|ºc|℃|celsius|degree celsius|degrees c|gradc|grad celsius|degrees celsius",
    "degF": "f|degf|deg f|°f|° f|ºf|℉|fahrenheit|degrees f",
    "K": "k|kelvin",
    "W": "w|watt|watts|wth",
    "kW": "kw|kwth|kwc|kwr|kwe|kilowatt|kilowatts",
    "MW": "mw|mwth|megawatt|megawatts",
    "refrigeration_ton": "tr|rt|ton|tons",
    "Btu/h": "btu/h|btu/hr|btuh|btuhr",
    "kBtu/h": "kbtu/h|kbtu/hr|mbh",
    "lb/h": "lb/h|lb/hr|lbhr|lbm/h|lbm/hr",
    "W/m2": "w/m2|w/m²|w/m^2|wm2|w m-2",
    "percent": "%|percent|pct|prozent|%rh|% rh",
    "Wh/m2": "wh/m2|wh/m²|wh/m^2",
    "kWh/m2": "kwh/m2|kwh/m²|kwh/m^2|kw-hr/m^2",
    "kW/m2": "kw/m2|kw/m²|kw/m^2",
    "J/m2": "j/m2|j/m²|j/m^2",
    "J/cm2": "j/cm2|j/cm²|j/cm^2",
    "kJ/m2": "kj/m2|kj/m²|kj/m^2",
    "MJ/m2": "mj/m2|mj/m²|mj/m^2",
    "Wh": "wh|watthours|watt hours",
    "kWh": "kwh|kilowatthours|kilowatt hours|kilowatt-hours",
    "MWh": "mwh|megawatthours|megawatt hours|megawatt-hours",
    "refrigeration_ton*h": "ton-h|ton-hr|ton-hours|trh|rth",
    "Btu": "btu|btus",
    "kBtu": "kbtu",
    "MMBtu": "mmbtu",
    "s": "s|sec|secs|seconds",
    "min": "min|mins|minutes",
    "h": "h|hr|hrs|hours",
    **{unit: unit.lower() for unit in ["GWh", "kJ", "MJ", "GJ", "kcal/h", "Pa", "hPa", "kPa", "MPa"]},
    **{
        unit: unit.lower() for unit in ["bar", "psi", "kg/s", "kg/h", "g/s", "m/s", "m3/h", "Hz", "rpm", "kg"]
    },
}
_UNIT_OF = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings.split("|")}


TENTHS = re.compile(
    r"(?<=[\[(])(?:in )?(?:0[.,]1|1/10|tenths(?: of)?(?: an?)?) ?(?=[°%]|deg|(?:[CFK]|k?Wh?)[\])])"
)
"""What a name such as "T (0.1 °C)" has before its unit."""
_DURATION = re.compile(r"time|zeit|dur|dauer|te?i?e?mpo|temps|elapsed|period|step|hour|\bt$|^\W*$", re.I)


class Stored(str):
    """A number that a workbook or JSON stored as a number, so that its decimal mark is beyond doubt."""

    unit = ""
    """What the cell's format shows after the number."""


def tidy(text: str) -> str:
    """Text with plain spaces, minus signs and digits in place of their typographic forms."""
    if text.isascii():
        return text.replace("\x1a", "")
    if len(text) > _HEAD and (body := text[_HEAD:]).isascii():  # as where only a unit is not ASCII
        return tidy(text[:_HEAD]) + tidy(body)
    return _UNTIDY.sub(lambda match: _TIDY[match[0]], text)


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower-case words without accents or punctuation, for comparing names."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    letters = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", letters.casefold()))


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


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


def unit_named(text: str) -> str | None:
    """The unit that the whole of a cell spells, such as "KWH" or "Eur/MWh"."""
    bare = text.strip("[]() ").rpartition(":")[2]  # as in wmoUnit:degC
    if len(bare) > 24:
        return None
    spelled = _UNIT_OF.get(bare.lower()) or _UNIT_OF.get(bare.lower().replace(" ", ""))
    return spelled or emission_unit(bare) or (price_unit(bare) if "wh" in bare.lower() else None)


def unit_in(name: str) -> str | None:
    """The unit in a name such as "Load [kW]", "T_out_degF", "PowerInW" or "Price (EUR/MWh)"."""
    name = TENTHS.sub("", name.strip()[-300:])
    if unit := emission_unit(name) or price_unit(name):
        return unit
    words = re.split(r"[\s_,]+|(?<=[a-z])In(?=[A-Za-z])", name)
    tails = [
        "/".join(words[-2:]),
        " ".join(words[-2:]),
        words[-1],
        words[-1].rpartition("/")[2] * ("/" in name),
    ]
    if "/" in words[-1] and words[-1].lower() not in _UNIT_OF and words[-1].split("/")[0].lower() in _UNIT_OF:
        tails = []  # a compound unit that is not in the list
    camel = re.findall(
        r"(?<=[a-z])(?:[kKM]Wh?|Deg[CF])$|(?<=[a-z]{3})[WCF]$|°[CF]|(?<=^tmp)[cf]$|(?<=^temp)[cf]$", name
    )
    if len(name) == 1 and name != "W":  # a symbol, not a unit
        tails = []
    clear, doubtful = list[str](), list[str]()
    for match in re.finditer(r"[\[(]([^\][()]*)[\])]", name):
        text, before = match[1].strip().removeprefix("in "), name[: match.start()]
        is_round = match[0][0] == "("
        if is_round and text in ("h", "s") and before[-1:].isalnum() and not _DURATION.search(before):
            continue  # G(h) is horizontal, and price(s) a plural
        # A letter in the middle, as in "Line (C) load kW", is more likely a label.
        is_label = is_round and len(text) == 1 and text.isalpha() and match.end() < len(name)
        (doubtful if is_label else clear).extend([text.replace(" ", ""), text])
    spellings = [*clear[::-1], *tails, *camel, *doubtful]
    return next((_UNIT_OF[text.lower()] for text in spellings if text.lower() in _UNIT_OF), None)

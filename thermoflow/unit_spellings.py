"""Units as the refrigeration trade writes them, put into pint's words."""

from __future__ import annotations

import re

from thermoflow.errors import InputError

# In any case. So none may differ only by case from another unit, as mPa does from MPa.
_WORDS = {
    "degC": "degc|oc|celsius|centigrade",
    "degF": "degf|of|fahrenheit",
    "kelvin": "kelvin|degk",
    "Pa": "pa",
    "kPa": "kpa|kpaa|kpad",
    "bar": "bar|bara|bard",
    "mbar": "mbar|mbara",
    "torr": "torr",
    "technical_atmosphere": "ata",
    "psi": "psi|psia|psid",
    "inH2O": "inwc|inwg|iwc|inh2o",
    "mmH2O": "mmws|mmwc|mmwg|mmaq|mmce|mmh2o",
    "mH2O": "mws|mwc|mce|mh2o",
    "ftH2O": "ftwc|ftwg|fth2o",
    "inHg": "inhg",
    "W": "wth|wel",
    "kW": "kw|kwe|kwel|kwth|kwt|kwr|kwc",
    "refrigeration_ton": "tr|rt|usrt|tonr",
    "horsepower": "hp|bhp",
    "Btu": "btu|btus",
    "(Btu/h)": "btuh|btuhr",
    "(kBtu/h)": "mbh|kbtuh",
    "kBtu": "kbtu",
    "megaBtu": "mmbtu",
    "kilointernational_calorie": "kcal|frig|frigorie|frigories",  # 1.163 W an hour; pint's is the chemists'
    "kWh": "kwh|kwhe|kwhth",
    "kJ": "kj",
    "(refrigeration_ton*h)": "trh|rth|tonh|tonhr",
    "(ft**3/min)": "cfm|acfm",
    "(ft**3/h)": "cfh",
    "(gallon/min)": "gpm|usgpm",
    "(gallon/h)": "gph",
    "(imperial_gallon/min)": "igpm",
    "(liter/min)": "lpm",
    "(liter/s)": "lps",
    "(liter/h)": "lph",
    "(m**3/h)": "cmh",
    "(m**3)": "cbm",
    "(cm**3)": "ccm",
    "liter": "ltr|liter|liters|litre|litres",
    "(in**3)": "cuin",
    "(lb/ft**3)": "pcf",
    "(ft**3)": "cuft",
    "(ft**2)": "sqft",
    "(ft/min)": "fpm",
    "(lb/h)": "pph",
    "lb": "lbm|lb|lbs",
    "kg": "kg|kgs",
    "gram": "gm",
    "hour": "h|hr|hrs|std",
    "week": "wk",
    "Hz": "hz",
    "(turn/min)": "rpm",
    "(turn/s)": "rps",
    "turn": "rev|revs|revolution|revolutions|turn|turns|cycle|cycles|giri",
}
_ANY_CASE = {spelling: word for word, spellings in _WORDS.items() for spelling in spellings.split("|")}
_EXACT = {
    "C": "degC",
    "F": "degF",
    "PS": "metric_horsepower",
    "CV": "metric_horsepower",
    "cal": "international_calorie",
    "MWH": "MWh",
    "Mcal": "megainternational_calorie",
    "Gcal": "gigainternational_calorie",
    "mPas": "(mPa*s)",
    "kgK": "(kg*K)",
    "delta_K": "delta_degC",
    "delta_Pa": "Pa",
    **dict.fromkeys(["mpa", "Mpa", "MPA", "MPaa"], "MPa"),
    **dict.fromkeys(["MWe", "MWel", "MWth", "Mw"], "MW"),
}
_PHRASES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in [
        (r"(?:°|º|\bdeg(?:rees?)?)\s*(c|celsius|f|fahrenheit|k)\b", r" deg\1"),
        (r"\bdeg(?:celsius)\b", "degC"),
        (r"\bdeg(?:fahrenheit)\b", "degF"),
        (r"\btons?(?: of)?[ _]refrigeration\b", "TR"),
        (r"\b(?:tons?|tr|rt)[ *_-]+(?:h|hrs?|hours?)\b", "TRh"),
        (r"\b(in|mm|m|ft)\.? ?(w\.?[cgs]\.?|h2o|hg)(?!\w)", lambda m: m[1] + m[2].replace(".", "")),
        (r"\bcu\.? (ft|in)\b", r"cu\1"),
        (r"^(?:(?:r|u|tr)/mi?n|r\.p\.m\.?)$", "rpm"),
        (r"^lbf?/in(?:2|²|\^2)$", "psi"),
        (r"/ ?24 ?h$", "/day"),
        (r"^% ?r\.?[hf]\.?$", "%"),
        (r"\bgr(?=/lb)", "grain"),
        (r"^kg/cm(?:2|²|\^2)$", "kgf/cm2"),
        (r"(?<=[a-z])-([123])(?![\w.])", r"**-\1"),
        (r"(?<=m[2²3³])(?=[kc]\b)", " "),
        (r"(?<=[a-z23²³])[-.](?= ?[a-z])", "*"),
    ]
]
_SIGNS = str.maketrans(
    {"℃": " degC", "℉": " degF", "·": "*", '"': "inch", "\N{DOUBLE PRIME}": "inch", "⋅": "*"}
)
_WORD = re.compile(r"(?<![A-Za-z_°])[A-Za-z](?:[A-Za-z_]|2[Oo])*")
_BARE_EXPONENT = re.compile(r"(?<=[A-Za-z)])([234])(?![\w.])")
_PRESSURE = r"(m?bar|psi|[kM]?Pa|kgf?/cm(?:2|²|\^2))"
_GAUGE = re.compile(rf"{_PRESSURE}[ _]?[(\[]?(?:g|e|gauge|gage|ü)[)\]]?", re.IGNORECASE)
_ABSOLUTE = re.compile(rf"{_PRESSURE}[ _]?[(\[]?(?:a|abs\.?|absolute)[)\]]?", re.IGNORECASE)
_AMBIGUOUS = {
    **dict.fromkeys(["ton", "tons"], "Write 't' (1000 kg), 'short_ton' or 'TR' (of refrigeration)."),
    **dict.fromkeys(["mt", "tph"], "Write 't' for 1000 kg, as in 't/h'."),
    "gr": "Write 'g' for grams, or 'grain'.",
    **dict.fromkeys(["kva", "mva"], "It is an apparent power: multiply by the power factor, and write 'kW'."),
    "mbtu": "Write 'kBtu' for a thousand, or 'MMBtu' for a million.",
    **dict.fromkeys(["scfm", "scfh", "slpm"], "It is a flow at standard conditions: give the mass flow."),
}


def without_reference(unit: str) -> tuple[str, bool]:
    """A pressure's unit without its mark of gauge or absolute, and whether it is gauge."""
    if match := _GAUGE.fullmatch(unit.strip()):
        return match[1], True
    return (match[1] if (match := _ABSOLUTE.fullmatch(unit.strip())) else unit), False


def _with_phrases(unit: str) -> str:
    text = without_reference(unit)[0].translate(_SIGNS).strip()
    for pattern, replacement in _PHRASES:
        text = pattern.sub(replacement, text)  # type: ignore[call-overload]
    return text.strip()


def refuse_ambiguous(unit: str) -> None:
    for word in _WORD.findall(_with_phrases(unit)):
        if remedy := _AMBIGUOUS.get(word.lower()):
            raise InputError(f"{word!r} is ambiguous. {remedy}")


def for_pint(unit: str) -> str:
    words = _WORD.sub(lambda m: _EXACT.get(m[0]) or _ANY_CASE.get(m[0].lower(), m[0]), _with_phrases(unit))
    return _BARE_EXPONENT.sub(r"**\1", words)


def under_one_stroke(unit: str) -> str:
    """Data sheets write "W/m2 K" for "W/(m2 K)", and "W/mK" for "W/(m K)"."""
    above, stroke, below = unit.replace("(mK)", "mK").partition("/")
    if not stroke or "/" in below or "(" in below:
        return unit
    return f"{above}/({'m K' if below.strip() == 'mK' else below})"

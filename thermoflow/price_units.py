"""Price units. The energy unit and cents are converted; one currency is never turned into another."""

from __future__ import annotations

import re

__all__ = ["currency_of", "emission_unit", "is_money", "per_mwh", "price_unit"]

_PER_MWH = {"wh": 1e6, "kwh": 1e3, "mwh": 1.0}
_SIGNS = {"€": "EUR", "euro": "EUR", "euros": "EUR", "$": "USD", "£": "GBP", "zł": "PLN"}
_CODES = "EUR|USD|GBP|DKK|NOK|SEK|CHF|PLN|CZK|HUF|RON|BGN|AUD|CAD|NZD|JPY|CNY|INR|BRL|ZAR|MXN|TRY"
_HUNDREDTHS = {"ct": "", "c": "", "cent": "", "cents": "", "¢": "", "snt": "EUR", "p": "GBP", "pence": "GBP"}
_HUNDREDTHS |= {"c€": "EUR", "€ct": "EUR", "eurocent": "EUR", "øre": "kr", "öre": "SEK"}
_HUNDREDTHS |= {
    "cts": "",
    "centimes": "",
    "ceur": "EUR",
    "eurct": "EUR",
    "ore": "kr",
    "rp": "CHF",
    "rappen": "CHF",
}
_MONEY = "|".join([_CODES, "kr", "currency", *map(re.escape, [*_SIGNS, *_HUNDREDTHS])])
_PRICE = re.compile(
    rf"(?<![a-z])({_MONEY})\.?(?:\s*/\s*|[ _-]?(?:per|pro|je|par|por)[ _-]?|[ _-])([km]?wh)r?(?![a-z])", re.I
)
_NO_MONEY = re.compile(r"(?:/\s*|(?:(?<![a-z])per|(?-i:Per))[ _-]?)([km]wh)r?(?![a-z])", re.IGNORECASE)
_EMISSION = re.compile(r"(?<![a-z])(k?g|t|lb)[ _]?(?:co[2₂][ -]?(?:eq?)?)?\s*/\s*([km]wh)", re.IGNORECASE)
_CODE_ALONE = re.compile(
    rf"(?:(?<![A-Za-z])|(?<=[a-z])|(?<=PRICE))"
    rf"({_CODES}|€|£|\$|(?i:(?:(?<![a-z])|(?<=price))(?:eur|usd|gbp|dkk|nok|sek|chf)))(?![A-Za-z])"
)
_ENERGY = {"wh": "Wh", "kwh": "kWh", "mwh": "MWh"}


def emission_unit(text: str) -> str | None:
    """The unit in a header such as "gCO2eq/kWh", which is per unit of energy and yet no price."""
    match = _EMISSION.search(text)
    return match and f"{match[1].lower()}/{_ENERGY[match[2].lower()]}"


def price_unit(text: str) -> str | None:
    """The price unit in a header, such as "EUR/MWh" or "ct/kWh", or None."""
    if match := _PRICE.search(text):
        money = match[1].lower()
        name = _SIGNS.get(money) or (money.upper() if money.upper() in _CODES.split("|") else money)
        return f"{name}/{_ENERGY[match[2].lower()]}"
    if (match := _NO_MONEY.search(text)) and not emission_unit(text):
        return f"currency/{_ENERGY[match[1].lower()]}"
    if match := _CODE_ALONE.search(text):
        return f"{_SIGNS.get(match[1], match[1].upper())}/MWh"
    return None


def is_money(unit: str) -> bool:
    """Whether this is a whole price unit, with its money and its energy."""
    return _PRICE.fullmatch(unit.strip()) is not None


def per_mwh(unit: str) -> float | None:
    """The factor from a price unit to whole currency per MWh; None if it is not a price."""
    known = price_unit(unit)
    if known is None:
        return None
    money, energy = known.split("/")
    return _PER_MWH[energy.lower()] * (0.01 if money in _HUNDREDTHS else 1.0)


def currency_of(unit: str | None) -> str:
    """The currency that a bill at this price is in; empty if the unit does not say."""
    money = (price_unit(unit or "") or "currency/").split("/")[0]
    return "" if money == "currency" else _HUNDREDTHS.get(money, money)

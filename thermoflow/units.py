"""Units: everything is SI inside, and a person may type a value with its unit."""

from __future__ import annotations

import math
import numbers
import re
from functools import cache
from typing import Any

from thermoflow.errors import InputError

__all__ = ["J_PER_KWH", "J_PER_MWH", "TEMPERATURE_DIFFERENCE", "convert", "to_si"]

J_PER_KWH, J_PER_MWH = 3.6e6, 3.6e9

TEMPERATURE_DIFFERENCE = "delta_K"
"""The unit of superheats and other differences: "5 degC" is then 5, not 278.15."""

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_BARE_EXPONENT = re.compile(r"(?<=[A-Za-z])([234])(?![\w.])")
_PER_TIME = {"rpm": "(1/min)", "rps": "(1/s)", "rev": "1", "revolution": "1", "turn": "1"}
_TURNS = re.compile(rf"\b({'|'.join(_PER_TIME)})\b", re.IGNORECASE)
_TOWER_OF_POWERS = re.compile(r"(\*\*|\^)[^A-Za-z]*(\*\*|\^)")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def parse_unit(unit: str) -> Any:
    """The pint unit for a spelling such as "W/(m2*K)"."""
    if unit in ("", "1", "-"):
        return _registry().dimensionless
    if unit == TEMPERATURE_DIFFERENCE:
        return _registry().kelvin
    if len(unit) > 60 or _TOWER_OF_POWERS.search(unit):
        raise InputError(f"{unit[:60]!r} is not a unit. Write it like 'kg/s' or 'W/(m2*K)'.")
    try:
        return _registry().parse_units(_BARE_EXPONENT.sub(r"**\1", unit))
    except Exception as error:  # pint's parser raises many unrelated types
        raise InputError(f"{unit!r} is not a unit. Write it like 'kg/s' or 'W/(m2*K)'.") from error


@cache
def _scale_and_offset(source: str, target: str) -> tuple[float, float]:
    if source in ("ton", "tons"):
        raise InputError(f"{source!r} is ambiguous. Write 't', 'short_ton' or 'refrigeration_ton'.")
    if "rad" not in source + target:  # pint counts a turn as 2 pi, but a shaft's Hz are turns a second
        source, target = (_TURNS.sub(lambda m: _PER_TIME[m[0].lower()], unit) for unit in (source, target))
    registry, given, wanted = _registry(), parse_unit(source), parse_unit(target)
    if given.dimensionality != wanted.dimensionality:
        raise InputError(f"{source!r} cannot be converted to {target or '1'!r}")
    zero, one = (float(registry.Quantity(x, given).to(wanted).magnitude) for x in (0.0, 1.0))
    if zero == 0:
        return one, 0.0
    scale = (float(registry.Quantity(1e6, given).to(wanted).magnitude) - zero) / 1e6
    return round(scale, 14), 0.0 if target == TEMPERATURE_DIFFERENCE else zero


def si_unit_of(value: Any) -> str:
    """The SI unit of the kind that a text such as "4 degC" is typed in; "1" for anything else."""
    match = _NUMBER_AND_UNIT.fullmatch(value) if isinstance(value, str) else None
    if match is None or not match[2]:
        return "1"
    try:
        base = _registry().Quantity(1.0, parse_unit(match[2])).to_base_units()
    except InputError:  # converting it then gives the message
        return "1"
    return "Hz" if dict(base.dimensionality) == {"[time]": -1} else f"{base.units:~C}" or "1"


def convert(values: Any, source: str, target: str) -> Any:
    """Convert a number or an array from one unit to another."""
    if source == target:
        return values
    scale, offset = _scale_and_offset(source, target)
    return values * scale + offset


def _price_in(number: float, source: str, target: str) -> float:
    """Cents and energy units convert. As with a price file, a currency's name is only a label."""
    from thermoflow.price_units import is_money, per_mwh

    given, wanted = (per_mwh(unit) if is_money(unit) else None for unit in (source, target))
    if wanted is None:
        return float(convert(number, source, target))
    if given is None:
        raise InputError(f"{source!r} is not a price. Write it like '80 EUR/MWh' or '8 ct/kWh'.")
    return number * given / wanted


def to_si(value: Any, unit: str, what: str) -> float:
    """A finite number in `unit` from a number or from text such as "-29 degC". Errors name `what`."""
    if isinstance(value, str):
        match = _NUMBER_AND_UNIT.fullmatch(value)
        if match is None:
            raise InputError(f"{what}: {value!r} is not a number. Write it like 2.5 or '2.5 {unit}'.")
        try:
            number = float(match[1])
            if match[2] and unit.endswith("Wh"):
                number = _price_in(number, match[2], unit)
            else:
                number = float(convert(number, match[2] or unit, unit))
        except InputError as error:
            raise InputError(f"{what} = {value!r}: {error}") from None
    elif isinstance(value, numbers.Real):
        number = float(value)
    elif hasattr(value, "magnitude") and hasattr(value, "units"):
        return to_si(f"{value.magnitude} {value.units}", unit, what)
    elif getattr(value, "shape", None) == ():
        return to_si(value.item(), unit, what)
    else:
        raise InputError(f"{what}: expected a number in {unit or '1'}, got {type(value).__name__}.")
    if not math.isfinite(number):
        raise InputError(f"{what}: {value!r} is not a finite number.")
    return number

"""Units: everything is SI inside, and a person may type a value with its unit."""

from __future__ import annotations

import datetime
import math
import numbers
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from thermoflow.errors import InputError
from thermoflow.unit_spellings import for_pint, refuse_ambiguous, under_one_stroke, without_reference

__all__ = ["J_PER_KWH", "J_PER_MWH", "TEMPERATURE_DIFFERENCE", "convert", "to_si"]

J_PER_KWH, J_PER_MWH = 3.6e6, 3.6e9
ATMOSPHERE = 101325.0

TEMPERATURE_DIFFERENCE = "delta_K"
"""The unit of superheats and other differences: "5 degC" is then 5, not 278.15."""

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
_FRACTION = re.compile(r"\s*(?:(\d{1,3})[ -])?(\d{1,2})/([1-9]\d?)(?![\d.])")
_TOWER_OF_POWERS = re.compile(r"(\*\*|\^)[^A-Za-z]*(\*\*|\^)")
_DIFFERENCE = re.compile(
    r"(?:^|_)(?:d[pT]|delta\w*|diff\w*|head|drop|rise|lift|(?:dead)?band|hysteresis|offset|margin|approach"
    r"|superheat|subcooling|glide|pinch)(?:$|[_\d])"
)
_CONVERSIONS, _MOST_REMEMBERED = "conversions of units", 300
_TURNING = ({"[time]": -1}, {"[time]": -2}, {"[length]": 3})  # speeds, accelerations and displacements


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
        return _registry().parse_units(for_pint(unit))
    except Exception as error:  # pint's parser raises many unrelated types
        raise InputError(f"{unit!r} is not a unit. Write it like 'kg/s' or 'W/(m2*K)'.") from error


def names_a_difference(what: str) -> bool:
    """Whether a name such as "pipe.dp_nominal" or "pump.head" is that of a difference."""
    name = re.sub(r"\[.*| \(.*| at t = .*", "", what).rpartition(".")[2].rpartition(" ")[2]
    return _DIFFERENCE.search(name) is not None


def unit_of(what: str, unit: str) -> str:
    """The unit to convert to. No atmosphere is added to a gauge reading of a pressure difference."""
    return "delta_Pa" if unit == "Pa" and names_a_difference(what) else unit


def _radians(unit: Any) -> float:
    """The power of the angle in a unit, which pint takes for a plain number."""
    return dict(_registry().Quantity(1.0, unit).to_root_units().to_tuple()[1]).get("radian", 0)


@cache
def _remembered() -> tuple[str | None, dict[tuple[str, str], tuple[float, float]]]:
    """The conversions of earlier runs, which spare most scripts the half second that pint takes to load."""
    from thermoflow import cache as disk

    pint = Path(getattr(find_spec("pint"), "origin", ""))
    stamp = disk.source_stamp([pint, *Path(__file__).parent.glob("unit*.py")])
    stored = disk.load(_CONVERSIONS, __file__)
    if stored is None or stored["stamp"].item() != stamp:
        return stamp, {}
    return stamp, {
        (a, b): (k, m)
        for (a, b), (k, m) in zip(stored["units"].tolist(), stored["factors"].tolist(), strict=True)
    }


@cache
def _scale_and_offset(source: str, target: str) -> tuple[float, float]:
    from thermoflow import cache as disk

    stamp, known = _remembered()
    if (source, target) not in known:
        known[source, target] = _by_pint(source, target)
        if stamp:
            units, factors = zip(*list(known.items())[-_MOST_REMEMBERED:], strict=True)
            disk.store(
                _CONVERSIONS, {"stamp": stamp, "units": units, "factors": factors}, __file__, is_quiet=True
            )
    return known[source, target]


def _by_pint(source: str, target: str) -> tuple[float, float]:
    refuse_ambiguous(source)
    registry, given, wanted = _registry(), parse_unit(source), parse_unit(target)
    if given.dimensionality != wanted.dimensionality:
        given = parse_unit(under_one_stroke(source))
    if given.dimensionality != wanted.dimensionality:
        raise InputError(f"{source!r} cannot be converted to {target or '1'!r}")
    offset, scale = (float(registry.Quantity(x, given).to(wanted).magnitude) for x in (0.0, 1.0))
    if offset:
        scale = round((float(registry.Quantity(1e6, given).to(wanted).magnitude) - offset) / 1e6, 14)
    if dict(wanted.dimensionality) in _TURNING or "turn" in f"{given} {wanted}":
        scale /= math.tau ** (_radians(given) - _radians(wanted))  # a unit with no angle counts turns
    if gauges := without_reference(source)[1] - without_reference(target)[1]:
        offset = gauges * float(registry.Quantity(ATMOSPHERE, "Pa").to(wanted).magnitude)
    return scale, 0.0 if "delta_" in source + target else offset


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


def _price_in(number: Any, source: str, target: str) -> Any:
    """Cents and energy units convert. As with a price file, a currency's name is only a label."""
    from thermoflow.price_units import emission_unit, is_money, per_mwh

    given, wanted = (per_mwh(unit) if is_money(unit) else None for unit in (source, target))
    if wanted is None:
        return convert(number, emission_unit(source) or source, target)
    if given is None:
        raise InputError(f"{source!r} is not a price. Write it like '80 EUR/MWh' or '8 ct/kWh'.")
    return number * given / wanted


def is_quantity(value: Any) -> bool:
    """Whether this is a pint quantity, of any registry."""
    return hasattr(value, "magnitude") and hasattr(value, "to_root_units")


def has_unit(value: Any) -> bool:
    if isinstance(value, str):
        return bool((match := _NUMBER_AND_UNIT.fullmatch(value)) and match[2])
    return hasattr(value, "units") or hasattr(value, "unit")


def from_quantity(value: Any, unit: str, what: str) -> Any:
    """The number or array in `unit`. The quantity's own registry says what its units mean."""
    names = value.to_tuple()[1]
    is_temperature = len(names) == 1 and re.fullmatch(r"(delta_)?degree_(Celsius|Fahrenheit)", names[0][0])
    try:
        if unit.endswith("Wh") and dict(value.dimensionality).keys() - {"[length]", "[mass]", "[time]"}:
            return _price_in(value.magnitude, f"{value.units:~C}", unit)
        root = value if is_temperature else value.to_root_units()
        magnitude, names = root.magnitude, root.to_tuple()[1]
        if "delta_" in unit and not is_temperature:
            magnitude = magnitude - type(value)(0.0, value.units).to_root_units().magnitude
        spelled = "*".join(name + f"**{power:g}" * (power != 1) for name, power in names if name != "count")
        return convert(magnitude, spelled or "1", unit)
    except InputError:
        raise InputError(f"{what}: {value.units:D} cannot be converted to {unit or '1'}.") from None


def to_si(value: Any, unit: str, what: str) -> float:
    """A finite number in `unit` from a number, a pint quantity or text such as "-29 degC".

    Errors name `what`.
    """
    if isinstance(value, float):
        number = float(value)
    elif isinstance(value, str):
        number = _from_text(value, unit, what)
    elif isinstance(value, datetime.timedelta):
        return to_si(f"{value.total_seconds()} s", unit, what)
    elif getattr(getattr(value, "dtype", None), "kind", "") == "m" and value.shape == ():
        return to_si(f"{value / value.dtype.type(1, 's')} s", unit, what)
    elif isinstance(value, numbers.Real):
        number = float(value)
    elif is_quantity(value):
        return to_si(from_quantity(value, unit_of(what, unit), what), unit, what)
    elif hasattr(value, "magnitude") and hasattr(value, "units"):
        return to_si(f"{value.magnitude} {value.units}", unit, what)
    elif getattr(value, "shape", None) == ():  # astropy's and unyt's quantities are such arrays
        own = getattr(value, "unit", None) or getattr(value, "units", None)
        return to_si(
            value.item() if own is None else f"{getattr(value, 'value', value.item())} {own}", unit, what
        )
    else:
        raise InputError(f"{what}: expected a number in {unit or '1'}, got {type(value).__name__}.")
    if not math.isfinite(number):
        raise InputError(f"{what}: {value!r} is not a finite number.")
    return number


def _from_text(text: str, unit: str, what: str) -> float:
    plain = text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    if (part := _FRACTION.match(plain)) and int(part[2]) < int(part[3]):  # as in 1-1/8 in, or 1/2 hp
        plain = f"{int(part[1] or 0) + int(part[2]) / int(part[3])} {plain[part.end() :]}"
    match = _NUMBER_AND_UNIT.fullmatch(plain)
    if match is None:
        raise InputError(f"{what}: {text!r} is not a number. Write it like 2.5 or '2.5 {unit}'.")
    number, typed = float(match[1]), match[2]
    if not typed:
        return number
    try:
        if re.match(r"[,.']?\d(?!\s*/)", typed):
            raise InputError("write the number with a decimal point, and no mark between thousands.")
        if unit.endswith("Wh"):
            return float(_price_in(number, typed, unit))
        return float(convert(number, "1" * typed.startswith("/") + typed, unit_of(what, unit)))
    except InputError as error:
        raise InputError(f"{what} = {text!r}: {error}") from None

"""Moist air, over water above 0 degC and over ice below. Numbers, arrays and equations alike.

`W` is the humidity ratio, in kg of water per kg of dry air, and `humidity` is relative, from 0 to 1. Enthalpy
and volume are per kg of dry air. Every formula is explicit, so none adds an iteration to a model. The vapour
pressure and its enhancement factor are Buck's (1981, 1996); the rest is the ideal mixture.

>>> W = humidity_ratio("2 degC", 0.85)
>>> print(f"{W * 1e3:.2f} g/kg, {enthalpy('2 degC', W) / 1e3:.1f} kJ/kg, {dew_point(W) - 273.15:.1f} degC")
3.72 g/kg, 11.3 kJ/kg, -0.2 degC
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cache, reduce, wraps
from typing import Any

import numpy as np

from thermoflow.errors import InputError
from thermoflow.media.elementwise import clip, exp, is_casadi, is_sympy, log, maximum, minimum, where
from thermoflow.media.medium import plain
from thermoflow.media.psychrometrics import in_si, wet_bulb

__all__ = [
    "dew_point",
    "enthalpy",
    "from_weather",
    "humidity_ratio",
    "relative_humidity",
    "saturated",
    "volume",
    "wet_bulb",
]

ATMOSPHERE = 101325.0  # Pa
T_FREEZING = 273.15  # K
CP_DRY, CP_VAPOUR, CP_WATER, CP_ICE = 1006.0, 1860.0, 4186.0, 2100.0  # J/(kg K)
EVAPORATION, FUSION = 2.501e6, 333.6e3  # J/kg, at 0 degC
_MOLAR_RATIO, _GAS_CONSTANT = 0.621945, 287.042
_THROTTLING = -2.8e-3  # J/(kg Pa): dry air's dh/dp at 0 degC, from CoolProp
_TRIPLE_PRESSURE = 611.2  # Pa
_OVER_WATER, _OVER_ICE = (18.678, 234.5, 257.14), (23.036, 333.7, 279.82)
# Each argument's unit and range. Those of moisture are checked for numbers alone, as iterates stray.
_ARGUMENTS = {
    "T": ("K", 193.15, 363.15),
    "p": ("Pa", 4e4, 2e5),
    "humidity": ("1", 0.0, 1.0),
    "W": ("1", 0.0, 2.0),
}


def _property(unit: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Makes a formula take text with units, check its range, and become one node of an equation."""

    def decorate(formula: Callable[..., Any]) -> Callable[..., Any]:
        signature = inspect.signature(formula)
        names = list(signature.parameters)

        def margin(*values: Any) -> Any:
            levels = [(x, *_ARGUMENTS[n][1:]) for n, x in zip(names, values, strict=True) if n in ("T", "p")]
            return reduce(minimum, (minimum(x - low, high - x) for x, low, high in levels))

        def explain(*values: Any) -> str:
            for name, value in zip(names, values, strict=True):
                own, low, high = _ARGUMENTS[name]
                if (outside := np.extract((value < low) | (value > high), value)).size:
                    own = f" {own}" * (own != "1")
                    return f"Moist air's {name} is {outside[0]:g}{own}, outside {low:g} to {high:g}{own}."
            return ""

        @cache
        def node() -> Any:
            from thermoflow.media.symbolic import lookup_function

            units, title = [_ARGUMENTS[name][0] for name in names], f"moist_air.{formula.__name__}"
            return lookup_function(title, formula, unit, units, margin=margin, explain=explain, rebuild=call)

        @wraps(formula)
        def call(*arguments: Any, **named: Any) -> Any:
            bound = signature.bind(*arguments, **named)
            bound.apply_defaults()
            if is_sympy(*bound.args):
                return node()(*bound.args)
            if is_casadi(*bound.args):
                return formula(*bound.args)
            numbers = [in_si(x, _ARGUMENTS[n][0], n, "moist air") for n, x in bound.arguments.items()]
            if problem := explain(*numbers):
                raise InputError(problem)
            return plain(formula(*numbers))

        return call

    return decorate


def _enhancement(celsius: Any, p: Any) -> Any:
    return 1 + 1e-4 * (5.0 + p / 100 * (0.035 + 6.2e-6 * celsius**2))


def _saturation_pressure(T: Any, p: Any) -> Any:
    t = clip(T - T_FREEZING, -150.0, 300.0)
    a, b, c = (where(t < 0, ice, water) for ice, water in zip(_OVER_ICE, _OVER_WATER, strict=True))
    return _enhancement(t, p) * _TRIPLE_PRESSURE * exp((a - t / b) * t / (c + t))


def _ratio(vapour: Any, p: Any) -> Any:
    return _MOLAR_RATIO * vapour / maximum(p - vapour, 0.05 * p)


@_property("1")
def humidity_ratio(T: Any, humidity: Any, p: Any = ATMOSPHERE) -> Any:
    """W from the relative humidity."""
    return _ratio(humidity * _saturation_pressure(T, p), p)


@_property("1")
def from_weather(T: Any, humidity: Any, p: Any = ATMOSPHERE) -> Any:
    """W from the relative humidity of a weather report, which is over liquid water in frost too."""
    t, (a, b, c) = clip(T - T_FREEZING, -150.0, 300.0), _OVER_WATER
    return _ratio(humidity * _enhancement(t, p) * _TRIPLE_PRESSURE * exp((a - t / b) * t / (c + t)), p)


@_property("1")
def saturated(T: Any, p: Any = ATMOSPHERE) -> Any:
    """W of saturated air."""
    return _ratio(_saturation_pressure(T, p), p)


@_property("1")
def relative_humidity(T: Any, W: Any, p: Any = ATMOSPHERE) -> Any:
    """The relative humidity, which is above 1 in fog."""
    return p * W / (_MOLAR_RATIO + W) / _saturation_pressure(T, p)


@_property("J/kg")
def enthalpy(T: Any, W: Any, p: Any = ATMOSPHERE) -> Any:
    """Zero for dry air at 0 degC and one atmosphere, and for liquid water at 0 degC."""
    t = T - T_FREEZING
    return CP_DRY * t + _THROTTLING * (p - ATMOSPHERE) + W * (EVAPORATION + CP_VAPOUR * t)


@_property("m3/kg")
def volume(T: Any, W: Any, p: Any = ATMOSPHERE) -> Any:
    """The volume that holds 1 kg of dry air."""
    return _GAS_CONSTANT * T * (1 + W / _MOLAR_RATIO) / p


@_property("K")
def dew_point(W: Any, p: Any = ATMOSPHERE) -> Any:
    """The temperature at which dew or frost begins."""
    vapour, t = maximum(p * W / (_MOLAR_RATIO + W), 1e-6), 0.0
    for _ in range(2):  # the enhancement factor hardly depends on the temperature
        x = log(vapour / (_enhancement(t, p) * _TRIPLE_PRESSURE))
        a, b, c = (where(x < 0, ice, water) for ice, water in zip(_OVER_ICE, _OVER_WATER, strict=True))
        t = 2 * c * x / (a - x + ((a - x) ** 2 - 4 * c * x / b) ** 0.5)
    return T_FREEZING + t

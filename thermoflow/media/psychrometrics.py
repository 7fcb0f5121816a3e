"""Moist air, from PsychroLib's ASHRAE formulas."""

from __future__ import annotations

from typing import Any

import numpy as np
import psychrolib

from thermoflow.errors import InputError
from thermoflow.units import from_quantity, is_quantity, to_si

__all__ = ["wet_bulb"]

_ZERO_CELSIUS = 273.15


def wet_bulb(T: Any, *, dew_point: Any = None, humidity: Any = None, p: Any = 101325.0) -> Any:
    """The wet-bulb temperature of air at `T`, from its `dew_point` or its relative `humidity` (0 to 1).

    It takes numbers in SI, arrays, or text with a unit.

    >>> round(wet_bulb("30 degC", dew_point="15 degC") - 273.15, 1)
    20.1
    """
    if (dew_point is None) == (humidity is None):
        raise InputError("wet_bulb needs either dew_point= or humidity=.")
    if humidity is None:
        formula, moisture = (
            psychrolib.GetTWetBulbFromTDewPoint,
            in_si(dew_point, "K", "dew_point") - _ZERO_CELSIUS,
        )
    else:
        formula, moisture = psychrolib.GetTWetBulbFromRelHum, in_si(humidity, "1", "humidity")
    celsius, pressure = in_si(T, "K", "T") - _ZERO_CELSIUS, in_si(p, "Pa", "p")
    units = psychrolib.GetUnitSystem()  # a global, which the user's own code may have set
    psychrolib.SetUnitSystem(psychrolib.SI)
    try:
        result = np.vectorize(formula, otypes=[float])(celsius, moisture, pressure) + _ZERO_CELSIUS
    except ValueError as error:
        raise InputError(
            f"wet_bulb: {str(error).rstrip('.')}. Temperatures are in K, and humidity is from 0 to 1."
        ) from None
    finally:
        psychrolib.SetUnitSystem(units or psychrolib.SI)
    return result if result.ndim else float(result)


def in_si(value: Any, unit: str, name: str, owner: str = "wet_bulb") -> np.ndarray:
    value = from_quantity(value, unit, name) if is_quantity(value) else value
    numbers = np.asarray(to_si(value, unit, name) if isinstance(value, str) else value, float)
    if not np.isfinite(numbers).all():
        raise InputError(f"{owner}: {name} must be finite.")
    return numbers

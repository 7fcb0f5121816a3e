"""The unit that a Series carries in `.attrs`, which pandas keeps through arithmetic."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from thermoflow.errors import InputError, warn
from thermoflow.price_units import per_mwh
from thermoflow.units import convert, parse_unit

_TEMPERATURES = ("K", "degC", "degF")
_FAMILIES = (_TEMPERATURES, ("W", "kW", "MW"), ("Wh", "kWh", "MWh"), ("Pa", "kPa", "bar"), ("1", "percent"))
_PRICES = ("currency/MWh", "currency/kWh", "ct/kWh")
_SHIFT = 40.0  # K by which a converted series may also have been moved, or a dew point lie lower


def as_read(series: pd.Series, unit: str | None) -> list[Any]:
    """What a reader keeps in `.attrs["as_read"]`, to know later whether the numbers have been converted."""
    values = series.to_numpy(float)
    values = values[np.isfinite(values)]
    return [float(values.min()), float(values.max()), unit] if len(values) else []


def unit_tag(series: pd.Series) -> str | None:
    """A column of weather inherits the table's tags, among them the unit of the temperature."""
    if hasattr(series.dtype, "units"):  # pint-pandas
        return f"{series.dtype.units:D}"
    unit, units = series.attrs.get("unit"), series.attrs.get("units") or {}
    return units.get(series.name) or unit if unit in (None, units.get("temperature")) else unit


def converted(series: pd.Series, values: np.ndarray, lasting: np.ndarray, target: str, what: str) -> Any:
    """The series' `values` in `target`. An energy becomes the mean power over its `lasting` seconds."""
    if not (source := unit_tag(series)):
        return values
    _doubt_tag(series, values[np.isfinite(values)], source, target, what)
    try:
        return _converted(values, lasting, source, target)
    except InputError as error:
        cause = f" {error}" * ("ambiguous" in str(error))
        raise InputError(
            f"{what} is in {source}, which cannot be converted to {target or '1'}.{cause} "
            "Choose another column, or state its unit."
        ) from None


def _converted(values: np.ndarray, lasting: Any, source: str, target: str) -> Any:
    if source == target:
        return values
    given, wanted = per_mwh(source), per_mwh(target)
    if given is not None and (wanted is not None or target in ("", "1")):
        return values * (given / (wanted or 1.0))
    if given is not None or wanted is not None:
        raise InputError("Only one of the two is a price.")
    kinds = [parse_unit(unit).dimensionality for unit in (source, target, "J", "W")]
    if kinds[:2] == kinds[2:]:  # a meter's energy in each interval
        return convert(convert(values, source, "J") / lasting, "W", target)
    return convert(values, source, target)


def _doubt_tag(series: pd.Series, values: np.ndarray, source: str, target: str, what: str) -> None:
    """Numbers that are the file's in another unit were converted by hand, and the tag is stale.

    A factor may also be meant, to scale a plant, so it only draws a warning.
    """
    if not len(values) or target == "delta_K":
        return
    now, (*read, read_unit) = np.array([values.min(), values.max()]), series.attrs.get("as_read") or [None]
    other = _unit_now(now, np.array(read), source) if read and read_unit in (None, source) else None
    if other is not None:
        message = (
            f"{what} is tagged {source}, but its numbers look converted to {other} by hand. Pass it as it "
            f"was read, since it is converted for you, or set .attrs['unit'] = '{other}'."
        )
        if source in _TEMPERATURES:
            raise InputError(message)
        warn(f"{message} If you meant to scale it, delete .attrs['as_read'].")
    elif not read and source in _TEMPERATURES[1:] and now[0] > 200 and now[1] < 340:
        warn(f"{what} is tagged {source}, but its numbers look like kelvin. If so, set .attrs['unit'] = 'K'.")


def _unit_now(now: np.ndarray, read: np.ndarray, source: str) -> str | None:
    if np.allclose(now, read, rtol=1e-9, atol=0):
        return None
    family = _PRICES if per_mwh(source) else next((units for units in _FAMILIES if source in units), ())
    for other in family:
        low, high = would_be = _converted(read, None, source, other)
        if family is _TEMPERATURES:
            slack, is_far = _SHIFT, max(now[0] - read[1], read[0] - now[1]) > 100
        else:
            slack, is_far = 0.0, np.abs(now).max() > 100 * np.abs(read).max()
        if np.allclose(now, would_be, rtol=1e-9, atol=1e-12) or (
            is_far and low - slack <= now[0] and now[1] <= high + slack
        ):
            return other
    return None

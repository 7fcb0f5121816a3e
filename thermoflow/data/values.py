"""Numbers that are not what they seem: marks for a missing value, and a meter's running total."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.cells import plain
from thermoflow.data.unit_tags import as_read
from thermoflow.errors import InputError
from thermoflow.units import convert, parse_unit

__all__ = ["is_energy", "marks_in", "meter_evidence", "per_interval", "seconds_of"]

_NINES = re.compile(
    r"-?(9{3,}(\.9+)?|99\.9+)|-99|-(8{4,}|7{4,}|6999|9900|9998|3276[78]|3276\.[78])|32767|65535"
)
_OVERFLOWS = (-(2.0**31), 2.0**31 - 1, 2.0**32 - 1)
_ENERGIES = ("Wh", "kWh", "MWh", "GWh", "J", "kJ", "MJ", "GJ", "Btu", "kBtu", "MMBtu", "refrigeration_ton*h")
_METER = re.compile(
    r"cumul|kumul|acumul|counter|register|meter ?read|zahlerstand|meterstand|\bindex\b|totali[sz]|lifetime"
    r"|lectura|lettura|releve|matarstall|malerstand|odometer|running total"
)


def marks_in(values: np.ndarray, is_price: bool, bounds: tuple[float, float] | None = None) -> np.ndarray:
    """Which values are marks such as -999: of a usual spelling, and outside `bounds` or far from all others.

    Markets have caps such as 9999 and prices such as -99, so for a price only -999 and below can be marks.
    """
    large = np.unique(values[np.abs(values) >= 99])
    large = large[(large % 1 == 0) | np.isin(np.abs(large) // 1 % 100, (76, 99))]  # as all of _NINES are
    usual = [v for v in large.tolist() if _NINES.fullmatch(f"{v:.12g}") or v in _OVERFLOWS or abs(v) >= 1e20]
    others = values[~np.isin(values, usual) & ~np.isnan(values)]
    low, high = (others.min(), np.abs(others).max()) if len(others) else (0.0, np.inf)
    if bounds is not None:
        return np.isin(values, [v for v in usual if not bounds[0] <= v <= bounds[1]])
    below = [v for v in usual if v < 0 and v < 2 * low and (v <= -999 or not is_price)]
    return np.isin(
        values, below + [v for v in usual if v >= 1e20 or (v >= 999 and v > 5 * high and not is_price)]
    )


def seconds_of(index: pd.Index) -> np.ndarray:
    """An index as seconds: since its first date, if it has dates."""
    return np.asarray((index - index[0]).total_seconds() if index.dtype.kind == "M" else index, float)


def is_energy(unit: str | None) -> bool:
    return unit in _ENERGIES


def meter_evidence(series: pd.Series, labels: Sequence[str] = ()) -> str | None:
    """Whether the values are a meter's running total: "sure", "maybe", or None if they are not."""
    values, unit = series.dropna().to_numpy(), series.attrs["unit"]
    if len(values) < 2 or not (unit is None or is_energy(unit)):
        return None
    steps = np.diff(values)
    rises, falls = steps[steps > 0], steps < 0
    is_named = any(_METER.search(plain(text)) for text in (str(series.name), *labels))
    resets = falls & (values[1:] < 0.25 * values[:-1])
    if not len(rises):
        return None
    height = np.median(values) / np.median(rises)
    # Too few readings, or some that jitter, can leave a total that still climbs far above its steps.
    climbs = is_energy(unit) and steps.sum() > 0.8 * np.abs(steps).sum()
    doubt = "maybe" if climbs and height > (100 if len(rises) >= 5 else 2000) else None
    if falls.sum() > 0.1 * len(steps) + is_named * resets.any():
        return doubt
    is_far = height > 100 and len(rises) >= 3
    if is_named or (is_energy(unit) and len(rises) >= 3 and is_far and (falls == resets).all()):
        return "sure"
    if is_energy(unit):
        return (
            "maybe"
            if len(rises) >= max(5, len(steps) / 3) and (falls & ~resets).sum() <= len(steps) / 50
            else doubt
        )
    return "maybe" if is_far and len(rises) >= 12 and not falls.any() else None


def per_interval(readings: pd.Series, lag: float, what: str) -> pd.Series:
    """The energy between a meter's readings, which were taken `lag` seconds after their index.

    Over uneven steps it is the mean power, which keeps the total. Where the meter falls, it is blank.
    """
    attrs: dict[str, Any] = dict(readings.attrs)
    known = readings.dropna()
    values = known.to_numpy()
    # A reading of zero that the next one undoes is a dropout, and no reset.
    dropout = np.append(np.append(False, (values[1:-1] < values[:-2]) & (values[2:] >= values[:-2])), False)
    known = known[~dropout[: len(known)]]
    if len(known) < 2:
        raise InputError(f"{what} needs two readings to give a load.")
    if attrs["unit"] is None or parse_unit(attrs["unit"]).dimensionality != parse_unit("J").dimensionality:
        raise InputError(
            f"{what} is a meter's total, so it needs a unit of energy, as in --demand-unit kWh (unit=)."
        )
    energy, steps = np.round(np.diff(known.to_numpy()), 9), np.diff(seconds_of(known.index))
    notes = [f"{what} is read as a meter's running total: the load is its differences (--no-meter)."]
    if skipped := len(readings) - len(known):
        notes.append(f"{what}: the energy is spread evenly over {skipped} blank or fallen reading(s).")
    if (falls := energy < 0).any():
        energy[falls] = np.nan
        when = known.index[1:][falls][0]
        notes.append(
            f"{what} falls {falls.sum()} time(s), first at {when}. The load is blank before each fall."
        )
    if np.ptp(steps) > 1e-3:
        energy = convert(energy, attrs["unit"], "kWh") * 3600 / steps
        attrs |= {"unit": "kW", "until_next": True}
        notes.append(
            f"{what}: readings are up to {steps.max() / 3600:.3g} h apart, so it is given as mean power."
        )
    index = known.index[:-1] + (pd.Timedelta(seconds=lag) if known.index.dtype.kind == "M" else lag)
    result = pd.Series(energy, index.rename("time"), name=readings.name)
    attrs["as_read"] = as_read(result, attrs["unit"])
    result.attrs = attrs | {"notes": attrs["notes"] + notes, "interval": float(steps[-1])}
    return result

"""Showing SI numbers as engineers read them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

__all__ = ["Scale", "kpi_rows", "number", "scale_for", "thin"]

# For each SI unit: (from this magnitude on, shown unit, SI value of one), largest first.
_LADDERS: dict[str, list[tuple[float, str, float]]] = {
    "Pa": [(2e3, "bar", 1e5), (0, "Pa", 1)],
    "W": [(1e7, "MW", 1e6), (2e3, "kW", 1e3), (0, "W", 1)],
    "J": [(3.6e10, "MWh", 3.6e9), (3.6e5, "kWh", 3.6e6), (0, "kJ", 1e3)],
    "J/kg": [(0, "kJ/kg", 1e3)],
    "kg/s": [(0.1, "kg/s", 1), (0, "g/s", 1e-3)],
    "s": [(864001, "days", 86400), (7200, "h", 3600), (601, "min", 60), (0, "s", 1)],
}
_SPELLINGS = {"delta_K": "K", "degC": "°C", "degF": "°F", "1": "", "-": ""}
_KPI_UNITS = {"kwh": "kWh", "mwh": "MWh", "kw": "kW", "w": "W", "kg": "kg", "h": "h", "s": "s", "k": "K"}
_KPI_UNITS |= {"bar": "bar", "percent": "%", "pct": "%", "degc": "°C", "wh": "Wh", "ms": "ms", "kh": "K h"}
_MEASURES = {"kWh": "energy", "kW": "power", "h": "time"}
_KPI_WORDS = {"cop": "COP", "co2": "CO₂", "pv": "PV", "rms": "RMS", "mpc": "MPC", "qp": "QP", "cpu": "CPU"}


@dataclass(frozen=True)
class Scale:
    """The way from SI to a shown unit."""

    unit: str
    size: float = 1.0
    zero: float = 0.0

    def __call__(self, values: Any) -> np.ndarray:
        return (np.asarray(values, float) - self.zero) / self.size

    def title(self, name: str) -> str:
        return f"{name}, {self.unit}" if name and self.unit else name or self.unit


def scale_for(unit: str, arrays: Iterable[Any] = (), currency: str = "") -> Scale:
    """The unit in which to show these SI values."""
    if unit == "K":
        return Scale("°C", zero=273.15)
    if unit not in _LADDERS:
        return Scale(_SPELLINGS.get(unit, unit).replace("currency", currency or "currency"))
    sizes = [np.abs(np.asarray(array, float)) for array in arrays]
    largest = max((float(np.max(size, initial=0, where=np.isfinite(size))) for size in sizes), default=0)
    return next(Scale(shown, size) for least, shown, size in _LADDERS[unit] if largest >= least)


def thin(values: np.ndarray, most: int = 4000) -> np.ndarray:
    """At most about `most` row numbers that draw the same picture: each stretch's ends and extremes."""
    count = len(values)
    if count <= most:
        return np.arange(count)
    changes = np.flatnonzero(values[1:] != values[:-1])
    if 2 * len(changes) <= most:
        return np.unique(np.concatenate([[0, count - 1], changes, changes + 1]))
    width = math.ceil(count / (most // 4))
    blocks = np.pad(values, (0, -count % width), mode="edge").reshape(-1, width)
    starts, missing = np.arange(0, count, width), np.isnan(blocks)
    lows, highs = np.where(missing, np.inf, blocks).argmin(1), np.where(missing, -np.inf, blocks).argmax(1)
    return np.unique(
        np.minimum(np.concatenate([starts, starts + lows, starts + highs, starts + width - 1]), count - 1)
    )


def number(value: Any) -> str:
    """A value with about four significant digits."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "n/a"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value + 0:.4g}"
    if isinstance(value, list | tuple):
        return ", ".join(map(number, value)) or "none"
    if isinstance(value, dict):
        return ", ".join(f"{key}: {number(item)}" for key, item in value.items()) or "none"
    return str(value)


def kpi_rows(kpis: dict[str, Any], currency: str) -> list[tuple[str, str, str]]:
    """(label, value, unit) for each KPI, going by its name. No two have the same label."""
    rows = []
    for name, value in kpis.items():
        words, unit = name.split("_"), ""
        if len(words) > 1 and words[-1].lower() in _KPI_UNITS and words[-2] != "per":
            unit = _KPI_UNITS[words.pop().lower()]
        elif "cost" in words:
            unit = currency
        label = " ".join(_KPI_WORDS.get(word, word) for word in words)
        rows.append((label[:1].upper() + label[1:], number(value), unit))
    labels = [label for label, _, _ in rows]
    return [
        (
            f"{label} {_MEASURES.get(unit, f'in {unit}')}" if unit and labels.count(label) > 1 else label,
            value,
            unit,
        )
        for label, value, unit in rows
    ]

"""What a fit estimates: each value with its start, its bounds and its scale."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from thermoflow.assembly.flat import Kind
from thermoflow.errors import InputError, listed
from thermoflow.solvers.model import Model
from thermoflow.studies.fit.cases import Case
from thermoflow.units import to_si


def as_names(names: Any) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


@dataclass(frozen=True)
class Unknown:
    name: str
    position: int
    unit: str
    start: float
    low: float
    high: float
    scale: float


def unknowns_from(model: Model, estimate: Sequence[str] | Mapping[str, Any], shared: Case) -> list[Unknown]:
    wanted = dict(estimate) if isinstance(estimate, Mapping) else dict.fromkeys(as_names(estimate))
    values, catalogue = model.defaults.copy(), model.catalogue
    model.set_values(values, shared.parameters)
    unknowns = [
        _unknown(model, element, limits, values)
        for name, limits in wanted.items()
        for element in catalogue.elements(name) or [name]
    ]
    if not unknowns:
        raise InputError("Name at least one parameter to estimate.")
    if len({unknown.position for unknown in unknowns}) < len(unknowns):
        raise InputError(f"One parameter is named twice in {listed(wanted)}.")
    return unknowns


def _unknown(model: Model, name: str, limits: Any, values: np.ndarray) -> Unknown:
    started = {start.name: start for start in model.flat.starts}
    position = model.catalogue.places[name][0] if name in started else model.settable(name)
    slot = model.flat.slots[position]
    if slot.kind is Kind.DISCRETE:
        raise InputError(f"{name} is discrete, so least squares cannot estimate it.")
    given = list(limits) if isinstance(limits, list | tuple) else [limits, None, None]
    if len(given) not in (2, 3):
        raise InputError(f"{name}: give a start, (low, high) or (start, low, high), not {limits!r}.")
    start, low, high = (
        None if value is None or value in (math.inf, -math.inf) else to_si(value, slot.unit or "1", name)
        for value in [None, *given][-3:]
    )
    low = max(slot.low, -math.inf if low is None else low)
    high = min(slot.high, math.inf if high is None else high)
    if not low < high:
        raise InputError(f"{name}: there is no room between the bounds {low:g} and {high:g}.")
    if start is None:
        start = float(values[position])
        if name in started:
            start = started[name].value if started[name].parameter < 0 else values[started[name].parameter]
        if not low <= start <= high and math.isfinite(high - low):
            start = (low + high) / 2
        elif math.isnan(start):
            raise InputError(f"{name} has no value to start from. Give one: estimate={{{name!r}: 1.0}}.")
        start = min(max(start, low), high)
    if not low <= start <= high:
        raise InputError(f"{name}: the start {start:g} lies outside the bounds {low:g} and {high:g}.")
    size = 10.0 if slot.unit == "K" else abs(start) or slot.nominal
    return Unknown(name, position, slot.unit or "", start, low, high, min(size, high - low))

"""Inputs that vary: series that are held or interpolated, and functions of time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from thermoflow.errors import InputError, warn
from thermoflow.modeling.likelihood import Stated
from thermoflow.price_units import per_mwh
from thermoflow.solvers.model import Model
from thermoflow.solvers.pulses import TimeFunction
from thermoflow.units import convert, parse_unit, to_si

_YEAR = 366 * 86400.0


def interpolated(series: Any) -> Any:
    """A copy of a pandas Series that a run interpolates linearly, instead of holding each value."""
    copy = series.copy()
    copy.attrs["interpolate"] = True
    return copy


def _is_series(value: Any) -> bool:
    return hasattr(value, "index") and hasattr(value, "attrs")


def constant_inputs(inputs: Mapping[str, Any] | None) -> dict[str, Any]:
    return {
        name: value for name, value in (inputs or {}).items() if not (callable(value) or _is_series(value))
    }


def varying_inputs(inputs: Mapping[str, Any] | None, start: Any) -> tuple[dict[str, Any], Any]:
    """The series and functions, and the date of time zero: by default, that of the first dated series."""
    constants = constant_inputs(inputs)
    varying = {name: value for name, value in (inputs or {}).items() if name not in constants}
    return varying, start_date(varying.values(), start)


def _dated(inputs: Iterable[Any]) -> list[Any]:
    return [
        s
        for s in inputs
        if _is_series(s) and len(s) and hasattr(s.index, "tz") and not s.attrs.get("typical_year")
    ]


def start_date(inputs: Iterable[Any], start: Any) -> Any:
    """The date of time zero, or None. One with no zone is in that of the first series that has one."""
    dated = _dated(inputs)
    if start is None and not dated:
        return None
    from thermoflow.data.series import to_timestamp

    stamp = to_timestamp(dated[0].index[0] if start is None else start)
    zone = next((s.index.tz for s in dated if s.index.tz is not None), None)
    return stamp if stamp.tz is not None else to_timestamp(stamp, zone)


def continued_start(initial: Any, inputs: Mapping[str, Any] | None, duration: float) -> Any:
    """The date at which an earlier run ended, unless a dated series does not go on from there."""
    if getattr(initial, "start_date", None) is None or not len(initial.time):
        return None
    from thermoflow.data.series import covered_until, to_timestamp

    end = initial.dates[-1]
    for series in _dated((inputs or {}).values()):
        here = to_timestamp(end, series.index.tz) if series.index.tz else end.tz_localize(None)
        if series.ndim != 1 or series.index[0] > here or covered_until(series, here) < duration - 1e-3:
            return None
    return end


def input_position(model: Model, name: str) -> int:
    position = model.settable(name)
    if model.catalogue.kinds[position] != "input":
        raise InputError(f"{name} is a parameter, so it cannot vary. Declare it as an Input.")
    return position


def checked_series(
    series: Any, name: str, slot: Any, start: Any, duration: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Seconds and SI values, within the input's range. Without a `duration`, as far as the series lasts."""
    from thermoflow.data.series import covered_until, on_clock
    from thermoflow.data.unit_tags import unit_tag

    if getattr(series, "ndim", 1) != 1:
        raise InputError(f"{name}: expected one column, got a table. Choose a column.")
    if duration is None:
        duration = covered_until(series, start)
        duration = max(duration, 1.0) if duration < math.inf else _YEAR
    tag = unit_tag(series)
    times, numbers = on_clock(series, start, duration, slot.unit or tag or "1", name)
    if tag and not slot.unit and not _is_si(tag):
        warn(f"{name} declares no unit, so it gets the numbers in {tag} as they are, and not in SI.")
    for extreme in (numbers.min(), numbers.max()):
        slot.declaration.checked(Stated(extreme) if tag else float(extreme), name)
    return times, numbers


def _is_si(unit: str) -> bool:
    if (factor := per_mwh(unit)) is not None:
        return factor == 1
    try:
        return math.isclose(convert(1.0, unit, str((1 * parse_unit(unit)).to_base_units().units)), 1)
    except InputError:  # a label, such as a currency
        return True


class VaryingInputs:
    """Writes the inputs into `values`. A series or a function changes course only at its breakpoints."""

    def __init__(
        self,
        model: Model,
        values: np.ndarray,
        inputs: Mapping[str, Any] | None,
        duration: float,
        start: Any,
        max_step: float | None = None,
    ) -> None:
        self._values, self._slots = values, model.flat.slots
        self.functions: dict[int, TimeFunction] = {}
        self._courses: list[tuple[int, Callable[[float], float], float, float]] = []  # and from when to when
        self._series: list[tuple[int, np.ndarray, np.ndarray, np.ndarray]] = []
        self._ramps: list[tuple[int, float, float, float]] = []  # position, time, value, slope
        self._difference, self._resolution = 1e-6 * duration, 1e-12 * duration
        self.continuous: list[int] = []
        varying, self.start = varying_inputs(inputs, start)
        for name, value in varying.items():
            position = input_position(model, name)
            if callable(value):
                self._add_function(position, name, value, duration, max_step)
            else:
                self._add_series(position, name, value, duration, self.start)
        jumps = [function.breakpoints for function in self.functions.values()]
        self._breakpoints = np.unique(
            np.concatenate([[0.0, math.inf], *jumps, *(times for _, times, _, _ in self._series)])
        )
        self.has_functions = bool(self.functions)
        self.next_time = 0.0
        self.jump(0.0)

    def _add_function(
        self, position: int, name: str, function: Any, duration: float, max_step: float | None
    ) -> None:
        slot = self._slots[position]

        def value(t: float) -> float:
            given = function(t)
            if isinstance(given, float) and math.isfinite(given):
                return given
            return to_si(given, slot.unit or "1", f"{name} at t = {t:g} s")

        self.functions[position] = scanned = TimeFunction(name, function, value, duration, max_step)
        self.continuous.append(position)
        assert slot.declaration is not None
        low, high = scanned.extremes or (value(0.0),) * 2
        for extreme in (high, low):
            slot.declaration.believed(function(0.0), float(extreme), name)
        slack = 1e-9 * max(abs(low), abs(high))
        if low < slot.low - slack or high > slot.high + slack:
            scanned.notes.append(
                f"{name} runs from {low:g} to {high:g}, beyond its range of {slot.low:g} to {slot.high:g}."
            )

    def _add_series(self, position: int, name: str, series: Any, duration: float, start: Any) -> None:
        times, numbers = checked_series(series, name, self._slots[position], start, duration)
        slopes = np.zeros(len(times))
        if series.attrs.get("interpolate"):
            slopes[:-1] = np.diff(numbers) / np.diff(times)
            self.continuous.append(position)
            self._series.append((position, times, numbers, slopes))
        else:
            changes = np.append(True, np.diff(numbers) != 0)
            self._series.append((position, times[changes], numbers[changes], slopes[changes]))

    def jump(self, t: float) -> None:
        """Pass the breakpoint at `next_time`."""
        breakpoint, self._ramps = self.next_time + self._resolution, []
        self._courses = [(v, f.value, *f.between(breakpoint)) for v, f in self.functions.items()]
        for position, times, numbers, slopes in self._series:
            row = int(np.searchsorted(times, breakpoint, "right")) - 1
            self._values[position] = numbers[row]
            if self._slots[position].derivative >= 0:
                self._values[self._slots[position].derivative] = slopes[row]
            if slopes[row]:
                self._ramps.append((position, times[row], numbers[row], slopes[row]))
        self.next_time = float(self._breakpoints[np.searchsorted(self._breakpoints, breakpoint, "right")])
        self.follow(t)

    def follow(self, t: float) -> None:
        """Set the time, and the inputs that change between breakpoints."""
        values = self._values
        values[0] = t
        for position, since, value, slope in self._ramps:
            values[position] = value + slope * (t - since)
        for position, function, first, last in self._courses:
            values[position] = function(first if t < first else last if t > last else t)
            rate, order, width = self._slots[position].derivative, 1, self._difference
            while rate >= 0:  # index reduction needs the function's derivatives
                begin = max(min(t - order * width / 2, last - order * width), first, 0)
                samples = [function(min(begin + k * width, last)) for k in range(order + 1)]
                values[rate] = np.diff(samples, order)[0] / width**order
                rate, order, width = self._slots[rate].derivative, order + 1, 30 * width

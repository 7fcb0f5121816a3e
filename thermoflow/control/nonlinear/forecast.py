"""The inputs that nobody decides, over a horizon."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from thermoflow.errors import InputError, listed
from thermoflow.solvers.inputs import checked_series, input_position, varying_inputs
from thermoflow.solvers.model import Model
from thermoflow.units import to_si


class GivenInputs:
    """Series and functions of time. Without a `duration`, a series serves for as long as it lasts."""

    def __init__(
        self, model: Model, inputs: Mapping[str, Any] | None, start: Any, duration: float | None
    ) -> None:
        varying, start = varying_inputs(inputs, start)
        self.start = start
        self._sources: dict[int, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {}
        self.names, self._slots = list(varying), model.flat.slots
        for name, value in varying.items():
            slot = model.flat.slots[position := input_position(model, name)]
            if slot.derivative >= 0:
                raise InputError(f"The model needs the rate of {name}. Write it as an equation in tf.time.")
            self._sources[position] = (
                _from_function(value, name, slot.unit or "1")
                if callable(value)
                else _from_series(value, name, slot, start, duration)
            )

    def refuse(self, positions: list[int], role: str = "decided") -> None:
        if both := [self._slots[v].name for v in self._sources if v in positions]:
            raise InputError(f"{listed(both)} is to be {role}, so it cannot be given in inputs= too.")

    def table(
        self, positions: list[int], values: np.ndarray, edges: np.ndarray, points: np.ndarray
    ) -> np.ndarray:
        """The values at `positions`, by interval, by point within it and by position."""
        times = edges[:-1, None] + np.diff(edges)[:, None] * points
        table = np.tile(values[positions], (*times.shape, 1))
        for column, position in enumerate(positions):
            if position in self._sources:
                table[:, :, column] = self._sources[position](edges, times)
        return table

    def write(self, values: np.ndarray, begin: float, end: float) -> None:
        """Put in the values at the start of an interval."""
        for position, source in self._sources.items():
            values[position] = source(np.array([begin, end]), np.array([[begin]])).item()


def _from_function(function: Callable[[float], Any], name: str, unit: str) -> Any:
    def at(edges: np.ndarray, times: np.ndarray) -> np.ndarray:
        # Just inside each interval, so that a jump at its end belongs to the next one.
        inside = times - 1e-9 * (times - edges[:-1, None])
        numbers = [to_si(function(t), unit, f"{name} at t = {t:g} s") for t in inside.ravel().tolist()]
        return np.reshape(numbers, times.shape)

    return at


def _from_series(series: Any, name: str, slot: Any, start: Any, duration: float | None) -> Any:
    from thermoflow.data.profile import Profile

    profile = Profile(
        *checked_series(series, name, slot, start, duration), bool(series.attrs.get("interpolate"))
    )
    if profile.interpolate:
        return lambda edges, times: profile(times)
    return lambda edges, times: profile.means(edges)[:, None]

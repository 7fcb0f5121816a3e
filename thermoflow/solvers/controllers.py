"""Sampled controllers, written in plain Python."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from thermoflow.assembly.program import indices
from thermoflow.errors import InputError
from thermoflow.results.result import Point
from thermoflow.solvers.model import Model
from thermoflow.units import to_si


class Measurements(Mapping[str, Any]):
    """Every variable of the plant at one instant, by name. `point` serves as `initial=` of a prediction."""

    def __init__(self, point: Point) -> None:
        self.point = point

    def __getitem__(self, name: str) -> Any:
        return self.point[name]

    def __contains__(self, name: object) -> bool:
        return name in self.point

    def __iter__(self) -> Iterator[str]:
        return iter(self.point.names)

    def __len__(self) -> int:
        return len(self.point.names)


class Controller:
    """Every `period` seconds from time 0, `step(t, measured)` returns values for inputs, which are then held.

    Pass `step` as a function, or subclass. Any object with `period` and `step` will do. If it has a mapping
    `initial_inputs`, these hold until its first step. If it has a `delay`, shorter than the period, every
    step but the first sees the plant as it was that long before. If it has `begin_at(date)`, that is told the
    date of time 0, or None, and returns the date that it goes by. It also steps at any `next_time`.
    """

    period: float

    def __init__(self, period: float | str, step: Callable[[float, Measurements], Any] | None = None) -> None:
        self.period = to_si(period, "s", "period")
        self._step = step

    def step(self, t: float, measured: Measurements) -> Mapping[str, Any] | None:
        if self._step is None:
            raise InputError("A Controller needs a step: pass a function, or override the method.")
        return self._step(t, measured)


class ControllerClocks:
    """Calls each controller when it is due, in the order given."""

    def __init__(self, model: Model, controllers: Any, resolution: float) -> None:
        self._model, self._resolution = model, resolution
        is_many = isinstance(controllers, Sequence)
        self._controllers = list(controllers) if is_many else [] if controllers is None else [controllers]
        self.initial_inputs: dict[str, Any] = {}
        self.periods: list[float] = []
        self._delays: list[float] = []
        self._sampled: dict[int, np.ndarray] = {}
        for controller in self._controllers:
            if not hasattr(controller, "period") or not callable(getattr(controller, "step", None)):
                raise InputError("controller= needs `period` and `step(t, measured)`. See tf.Controller.")
            self.periods.append(to_si(controller.period, "s", "The controller's period"))
            if self.periods[-1] <= 0:
                raise InputError(f"The controller's period must be positive, got {controller.period}.")
            self._delays.append(to_si(getattr(controller, "delay", 0.0), "s", "The controller's delay"))
            if not 0 <= self._delays[-1] < self.periods[-1]:
                raise InputError(
                    f"The controller's delay must be from 0 to below its period, got {controller.delay}."
                )
            self.initial_inputs |= getattr(controller, "initial_inputs", {})
        self._counts = [0] * len(self._controllers)
        self.next_time = 0.0 if self._controllers else math.inf

    def share_start(self, start: Any) -> Any:
        """Tell the run's date to the controllers that hold dated series. An undated run takes theirs."""
        for controller in self._controllers:
            if hasattr(controller, "begin_at"):
                own = controller.begin_at(start)
                start = own if start is None else start
        return start

    def notes(self) -> list[str]:
        """What the controllers have to tell about the run, such as a fallback that ran."""
        return [note for controller in self._controllers for note in getattr(controller, "notes", ())]

    def act(self, t: float, values: np.ndarray, refresh: Callable[[], None]) -> Iterator[np.ndarray]:
        """Let the due controllers set their inputs. Yields the positions that each has changed."""
        model = self._model
        for number, controller in enumerate(self._controllers):
            if (
                self._delays[number]
                and number not in self._sampled
                and self._due(number) <= t + self._resolution
            ):
                refresh()
                self._sampled[number] = values.copy()
            is_due = self._due(number) <= t + self._resolution
            if is_due or getattr(controller, "next_time", math.inf) <= t + self._resolution:
                self._counts[number] += is_due
                refresh()
                before = values.copy()
                seen = self._sampled.pop(number, before) if is_due else before
                moves = controller.step(t, Measurements(Point(model.catalogue, seen, model.defaults)))
                if moves is not None and not isinstance(moves, Mapping):
                    raise InputError(f"A controller returns a mapping from inputs to values, got {moves!r}.")
                model.set_values(values, moves)
                changed = indices(
                    v for v in np.flatnonzero(values != before).tolist() if not math.isnan(before[v])
                )
                if fixed := [v for v in changed if model.catalogue.kinds[v] != "input"]:
                    raise InputError(
                        f"{model.flat.slots[fixed[0]].name} is a parameter: a controller sets only inputs."
                    )
                yield changed
        asked = (getattr(controller, "next_time", math.inf) for controller in self._controllers)
        later = (time for time in asked if time > t + self._resolution)
        self.next_time = min([*map(self._due, range(len(self._controllers))), *later])

    def _due(self, number: int) -> float:
        """When a controller next measures, or acts if it has measured."""
        return (
            self._counts[number] * self.periods[number] - (number not in self._sampled) * self._delays[number]
        )

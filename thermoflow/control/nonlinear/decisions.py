"""What an optimiser may set, looked up in a model."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from thermoflow.assembly.flat import Kind
from thermoflow.control.nonlinear.goals import read_range
from thermoflow.control.nonlinear.switches import Modes, Stages
from thermoflow.errors import InputError, listed
from thermoflow.solvers.model import Model

Ranges = Mapping[str, Any] | Sequence[str] | None


@dataclass(frozen=True)
class Ranged:
    """A control or a free parameter."""

    name: str
    position: int
    low: float
    high: float
    guess: float
    scale: float


@dataclass(frozen=True)
class Group:
    """One `Modes`: where its inputs stand among the switched ones, and its weights among all weights."""

    modes: Modes
    inputs: slice
    weights: slice


class Decisions:
    """Controls, switches and free parameters. The level of a `Stages` is one of the controls.

    The switched inputs are `base + offsets @ weights`, with one weight for each mode but a group's first.
    """

    def __init__(
        self, model: Model, values: np.ndarray, controls: Ranges, switches: Any = (), free: Ranges = None
    ) -> None:
        self._model, self._values = model, values
        switches = list(switches) if isinstance(switches, Sequence) else [switches]
        if strays := [s for s in switches if not isinstance(s, (Modes, Stages))]:
            raise InputError(f"switches= takes tf.Modes, tf.OnOff and tf.Stages, got {strays[0]!r}.")
        self.stages = [switch for switch in switches if isinstance(switch, Stages)]
        self.controls = [self._ranged(s.name, (s.low, s.high), "switches") for s in self.stages]
        self.controls += [self._ranged(name, ends, "controls") for name, ends in self._items(controls)]
        self.free = [self._ranged(name, ends, "free") for name, ends in self._items(free)]
        self._enumerate([switch for switch in switches if isinstance(switch, Modes)])
        self.names = [control.name for control in self.controls] + self.switched_names
        self.moved = [control.position for control in self.controls] + self.switched
        self.positions = self.moved + [parameter.position for parameter in self.free]
        if twice := {model.flat.slots[v].name for v in self.positions if self.positions.count(v) > 1}:
            raise InputError(f"{listed(sorted(twice))} is named twice among controls=, switches= and free=.")
        if not self.positions:
            raise InputError("There is nothing to decide. Name inputs in controls= or switches=.")

    def _items(self, ranges: Ranges) -> list[tuple[str, Any]]:
        if not isinstance(ranges, Mapping):
            ranges = dict.fromkeys([ranges] if isinstance(ranges, str) else ranges or (), (None, None))
        elements = self._model.catalogue.elements
        return [(element, ends) for name, ends in ranges.items() for element in elements(name) or [name]]

    def _position(self, name: str, role: str) -> int:
        position, sign = self._model.catalogue.find(name)
        slot = self._model.flat.slots[position]
        if role == "free":
            return self._model.settable(name)
        if slot.kind is Kind.PARAMETER:
            raise InputError(f"{name} is a parameter, so it cannot vary in time. Name it in free=.")
        if slot.kind not in (Kind.INPUT, Kind.DISCRETE) or sign < 0:
            raise InputError(f"{name} is computed by the model, so it cannot be one of the {role}.")
        if slot.derivative >= 0:
            raise InputError(f"The model needs the rate of {name}, so it cannot jump. Control that rate.")
        return position

    def _ranged(self, name: str, ends: Any, role: str) -> Ranged:
        position = self._position(name, role)
        slot, (low, high) = self._model.flat.slots[position], read_range(self._model, name, ends)
        assert slot.declaration is not None
        low = slot.low if low is None else slot.declaration.checked(low, f"The lower bound of {name}")
        high = slot.high if high is None else slot.declaration.checked(high, f"The upper bound of {name}")
        if low > high:
            raise InputError(f"The lower bound of {name}, {low:g}, lies above the upper, {high:g}.")
        guess, width = self._values[position], high - low
        if math.isnan(guess):
            guess = low + width / 2 if width < math.inf else 0.0
        guess = min(max(guess, low), high)
        scale = width if 0 < width < math.inf else max(abs(guess), slot.nominal)
        return Ranged(name, position, low, high, guess, scale)

    def _enumerate(self, all_modes: list[Modes]) -> None:
        self.switched_names = [name for modes in all_modes for name in modes.names]
        self.switched = [self._position(name, "switches") for name in self.switched_names]
        self.base = np.zeros(len(self.switched))
        self.offsets = np.zeros((len(self.switched), sum(len(m.combinations) - 1 for m in all_modes)))
        self.groups: list[Group] = []
        row = column = 0
        for modes in all_modes:
            inputs = slice(row, row := row + len(modes.names))
            weights = slice(column, column := column + len(modes.combinations) - 1)
            declared: list[Any] = [self._model.flat.slots[v].declaration for v in self.switched[inputs]]
            table = np.array(
                [
                    [item.checked(mode[name], name) for name, item in zip(modes.names, declared, strict=True)]
                    for mode in modes.combinations
                ]
            )
            self.base[inputs], self.offsets[inputs, weights] = table[0], (table[1:] - table[0]).T
            self.groups.append(Group(modes, inputs, weights))

    def first_values(self) -> dict[int, float]:
        """Where to start from, by position."""
        guesses = {item.position: item.guess for item in (*self.controls, *self.free)}
        for control in self.controls[: len(self.stages)]:
            guesses[control.position] = round(control.guess)
        return guesses | dict(zip(self.switched, self.base, strict=True))

    def rounded(self, weights: np.ndarray) -> np.ndarray:
        """The switched inputs after sum-up rounding of `weights`. Both have a row for each interval."""
        whole = np.zeros(weights.shape)
        for group in self.groups:
            whole[:, group.weights] = group.modes.rounded(weights[:, group.weights])
        return self.base + whole @ self.offsets.T

"""Model predictive control by dynamic programming."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from thermoflow.control.dynamic.dynamic_programming import DynamicProgram
from thermoflow.errors import InputError, SolveError, listed
from thermoflow.units import to_si

__all__ = ["DynamicProgrammingMPC", "GridDecision"]

_SAME_STEP = 1e-9


@dataclass(frozen=True)
class GridDecision:
    """One solve: the `state` at `time`, the `inputs` chosen, and the state `expected` a period later."""

    time: float
    state: dict[str, float]
    inputs: dict[str, float]
    expected: dict[str, float]
    steps: int


class DynamicProgrammingMPC:
    """A controller for `tf.simulate` that solves `problem` every `period` and applies its first inputs.

    A step of the problem is one period, and `horizon` is in seconds. `forecast(edges)` gives a value for each
    interval between these times. States and inputs bear the plant's names, unless `measure` maps states to
    the plant's variables and `apply(decision, measured)` makes the plant's inputs.

    Measurements are `delay` old, so the change that was planned for that time is added to them. It acts from
    `start` to `until` and otherwise sets the inputs in `idle`. The horizon never passes `until`, so that the
    problem's final state is reached there. `decisions` keeps every solve of the last run.
    """

    def __init__(
        self,
        problem: DynamicProgram,
        period: float | str,
        horizon: float | str,
        forecast: Callable[[np.ndarray], Mapping[str, Any]] | None = None,
        *,
        measure: Mapping[str, str] | None = None,
        apply: Callable[[GridDecision, Mapping[str, Any]], Mapping[str, Any]] | None = None,
        delay: float | str = 0.0,
        start: float | str = 0.0,
        until: float | str | None = None,
        idle: Mapping[str, Any] | None = None,
    ) -> None:
        self.period, self.delay = to_si(period, "s", "period"), to_si(delay, "s", "delay")
        self.horizon, self.start = to_si(horizon, "s", "horizon"), to_si(start, "s", "start")
        self.until = math.inf if until is None else to_si(until, "s", "until")
        if not 0 < self.period <= self.horizon:
            raise InputError(
                f"The period must be positive and no longer than the horizon, got {self.period:g} s and "
                f"{self.horizon:g} s. Both are in seconds."
            )
        if self.until - self.start < self.period:
            raise InputError("until= must be at least one period after start=.")
        if unknown := set(measure or ()) - set(problem.states):
            raise InputError(
                f"measure= names {listed(unknown)}, but the states are {listed(problem.states)}."
            )
        self.problem, self.initial_inputs = problem, dict(idle or {})
        self.decisions: list[GridDecision] = []
        self._forecast, self._apply = forecast, apply
        self._sensors = {name: name for name in problem.states} | dict(measure or {})

    def step(self, t: float, measured: Mapping[str, Any]) -> Mapping[str, Any]:
        if self.decisions and t <= self.decisions[-1].time:
            self.decisions = []
        steps = math.floor(min(self.horizon, self.until - t) / self.period + _SAME_STEP)
        if steps < 1 or t < self.start - _SAME_STEP * self.period:
            return self.initial_inputs
        state = {name: float(measured[sensor]) for name, sensor in self._sensors.items()}
        for last in self.decisions[-1:]:
            share = self.delay / self.period
            state = {name: x + share * (last.expected[name] - last.state[name]) for name, x in state.items()}
        edges = t + self.period * np.arange(steps + 1)
        policy = self.problem.solve(self._forecast(edges) if self._forecast else None, steps)
        try:
            inputs, expected = policy.decide(state)
        except InputError as error:  # the plant has left the grid: a failed run, with its results so far
            raise SolveError(str(error)) from None
        self.decisions.append(GridDecision(t, state, inputs, expected, steps))
        return self._apply(self.decisions[-1], measured) if self._apply else inputs

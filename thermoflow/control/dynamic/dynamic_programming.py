"""Optimal control on grids, by Bellman's backward recursion."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from thermoflow.errors import InputError, ModelError, SolveError, listed, suggest
from thermoflow.reduction.grids import Grids, Positions, Values, Weights

__all__ = ["DynamicProgram", "GridPlan", "Policy"]

_BLOCK = 250_000  # numbers evaluated at a time: many stages of a small problem, or one of a large one
_MOST_CHOICES = 20_000_000
_MOST_STORED = 100_000_000

Bounds = Mapping[str, Any]


class DynamicProgram:
    """A discrete-time problem whose `states` and `inputs` each have a grid of values.

    `step(v)` returns the next states by name, and `cost(v)` the cost of the step, or inf to forbid it. `v`
    maps the names of states, inputs and forecasts to NumPy arrays that broadcast against each other.
    `limits` bound the states after every step, and `final` after the last, each as (low, high) or one value.
    `terminal_cost(v)` sees the last states.

    The cost to go is interpolated linearly between nodes. A step is allowed only if it ends on the grid,
    among nodes that all have a feasible path; nothing is clipped.

    >>> tank = DynamicProgram(
    ...     states={"stored": [0, 1, 2]},
    ...     inputs={"made": [0, 1, 2]},
    ...     step=lambda v: {"stored": v["stored"] + v["made"] - 1},
    ...     cost=lambda v: v["price"] * v["made"],
    ... )
    >>> tank.solve({"price": [1, 5, 2]}).plan({"stored": 0})["made"]
    array([2., 0., 1.])
    """

    def __init__(
        self,
        states: Mapping[str, ArrayLike],
        inputs: Mapping[str, ArrayLike],
        step: Callable[[Values], Mapping[str, Any]],
        cost: Callable[[Values], Any],
        *,
        limits: Bounds | None = None,
        final: Bounds | None = None,
        terminal_cost: Callable[[Values], Any] | None = None,
    ) -> None:
        self.states, self.inputs = Grids(states, "state"), Grids(inputs, "input")
        self.step, self.cost, self.terminal_cost = step, cost, terminal_cost
        if shared := set(states) & set(inputs):
            raise InputError(f"{listed(sorted(shared))} is both a state and an input. Rename one.")
        if (choices := self.states.size * self.inputs.size) > _MOST_CHOICES:
            raise InputError(
                f"The grids make {choices:,} combinations of states and inputs, past the limit of "
                f"{_MOST_CHOICES:,}. Use coarser grids, or tf.optimize."
            )
        self.limits, self.final = self._bounds(limits, "limits"), self._bounds(final, "final")

    def solve(self, forecast: Mapping[str, ArrayLike] | None = None, steps: int | None = None) -> Policy:
        """The cost to go from every node at every step. A forecast is one value a step, or a constant."""
        series, steps = self._forecast(forecast or {}, steps)
        nodes = Values(self.states.mesh())
        to_go = np.empty((steps + 1, *self.states.shape))
        to_go[steps] = self._cost_at_end(nodes)
        first_input = len(self.states)
        for k, cost, arrival in self._stages_backwards(series, steps):
            later = arrival.value(to_go[k + 1])
            to_go[k] = (cost + later).min(axis=tuple(range(first_input, cost.ndim)))
        return Policy(self, series, to_go)

    def _stages_backwards(
        self, series: dict[str, np.ndarray], steps: int
    ) -> Iterator[tuple[int, np.ndarray, _Arrival]]:
        """Each stage's costs and where its steps end. The axes are time, then states, then inputs."""
        rank = 1 + len(self.states) + len(self.inputs)
        mesh = self.states.mesh(1, rank) | self.inputs.mesh(1 + len(self.states), rank)
        block = max(1, _BLOCK // (self.states.size * self.inputs.size))
        for end in range(steps, 0, -block):
            begin = max(end - block, 0)
            column = (-1, *[1] * (rank - 1))
            values = Values(mesh | {name: row[begin:end].reshape(column) for name, row in series.items()})
            after, cost = self._evaluate(values)
            # Of the inputs that move no state, only the cheapest value matters.
            idle = [
                a for a in range(1 + len(self.states), rank) if all(x.shape[a] == 1 for x in after.values())
            ]
            cost = cost.min(axis=tuple(idle), keepdims=True)
            is_timed = any(len(x) > 1 for x in after.values())
            for k in reversed(range(begin, end)):
                if is_timed or k == end - 1 or k == steps - 2:  # otherwise the steps end where they did
                    reached = {name: x[min(k - begin, len(x) - 1)] for name, x in after.items()}
                    arrival = self._arrival(reached, is_last=k == steps - 1, is_reused=not is_timed)
                yield k, cost[min(k - begin, len(cost) - 1)], arrival

    def _evaluate(self, values: Values) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The next states and the cost, with as many axes as the values have."""
        shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
        after = self.step(values)
        if not isinstance(after, Mapping) or set(after) != set(self.states):
            raise ModelError(f"step must return a dict with the next value of {listed(self.states)}.")
        cost = _shaped(self.cost(values), shape, "cost")
        after = {name: _shaped(after[name], shape, f"step's {name}") for name in self.states}
        undefined = {f"step's {name}": np.isnan(x) for name, x in after.items() if np.isnan(x).any()}
        faults = {"cost": ~(cost > -np.inf)} | {
            what: nan & (cost < np.inf) for what, nan in undefined.items()
        }
        for what, fault in faults.items():
            if fault.any():
                index = np.unravel_index(np.broadcast_to(fault, shape).argmax(), shape)
                point = {name: np.broadcast_to(value, shape)[index] for name, value in values.items()}
                raise ModelError(
                    f"{what} is undefined at {_described(point)}. To forbid a step, cost it inf."
                )
        return after, cost

    def _arrival(self, after: Mapping[str, np.ndarray], is_last: bool, is_reused: bool = True) -> _Arrival:
        allowed = self._within(after, self.limits)
        if not is_last:
            return (self.states.weights if is_reused else self.states.for_one_reading)(after, allowed)
        # The terminal cost and constraint are known everywhere, so they need no interpolation.
        allowed = allowed & self._within(after, self.states.ranges())
        inside = {name: np.where(allowed, x, self.states[name][0]) for name, x in after.items()}
        return _End(np.where(allowed, self._cost_at_end(Values(inside)), np.inf))

    def _cost_at_end(self, states: Values) -> np.ndarray:
        shape = np.broadcast_shapes(*(x.shape for x in states.values()))
        cost = _shaped(self.terminal_cost(states) if self.terminal_cost else 0.0, shape, "terminal_cost")
        if not (cost > -np.inf).all():
            raise ModelError(
                "terminal_cost is undefined on part of the grid. To forbid a state, cost it inf."
            )
        return np.where(self._within(states, self.final), np.broadcast_to(cost, shape), np.inf)

    def _within(self, states: Mapping[str, np.ndarray], bounds: Bounds) -> Any:
        inside: Any = True
        for name, (low, high) in bounds.items():
            slack = self.states.slack(name)
            inside = inside & (states[name] >= low - slack) & (states[name] <= high + slack)
        return inside

    def _bounds(self, given: Bounds | None, what: str) -> dict[str, tuple[float, float]]:
        bounds = {}
        for name, bound in (given or {}).items():
            if name not in self.states:
                raise InputError(f"{what}: {name!r} is no state. {suggest(name, self.states)}")
            try:
                low, high = bound if np.ndim(bound) else (bound, bound)
                low, high = (
                    -math.inf if low is None else float(low),
                    math.inf if high is None else float(high),
                )
            except (TypeError, ValueError):
                raise InputError(f"{what}: {name} takes a number or (low, high), got {bound!r}.") from None
            grid = self.states[name]
            if not max(low, grid[0]) <= min(high, grid[-1]) + self.states.slack(name):
                raise InputError(
                    f"{what}: {name} from {low:g} to {high:g} has nothing in common with its grid, "
                    f"{grid[0]:g} to {grid[-1]:g}."
                )
            bounds[name] = low, high
        return bounds

    def _forecast(
        self, given: Mapping[str, ArrayLike], steps: int | None
    ) -> tuple[dict[str, np.ndarray], int]:
        series = {}
        for name, row in given.items():
            if name in self.states or name in self.inputs:
                raise InputError(f"The forecast {name!r} has the name of a state or an input. Rename it.")
            try:
                series[name] = np.array(row, float)
            except (TypeError, ValueError):
                raise InputError(f"The forecast {name!r} must be numbers.") from None
            if series[name].ndim > 1 or not np.isfinite(series[name]).all():
                raise InputError(f"The forecast {name!r} must be one finite number a step.")
        lengths = {name: len(row) for name, row in series.items() if row.ndim}
        lengths |= {} if steps is None else {"steps=": steps}
        if len(set(lengths.values())) > 1:
            raise InputError(f"The lengths differ: {listed(f'{name} {n}' for name, n in lengths.items())}.")
        count = next(iter(lengths.values()), 0)
        if not count >= 1 or count != int(count):
            raise InputError("Give a forecast of one step or more, or a whole number of steps=.")
        if count * self.states.size > _MOST_STORED:
            raise InputError(
                f"{count:,} steps of {self.states.size:,} nodes are past the limit of {_MOST_STORED:,} costs "
                "to go. Use fewer steps or a coarser grid."
            )
        return {name: np.broadcast_to(row, int(count)) for name, row in series.items()}, int(count)


@dataclass(frozen=True)
class _End:
    """Where the last steps end, with the cost of ending there."""

    cost: np.ndarray

    def value(self, table: np.ndarray) -> np.ndarray:
        return self.cost


_Arrival = Weights | Positions | _End


@dataclass(frozen=True)
class GridPlan:
    """One path. `plan[name]` is an input at each step, or a state before each step and after the last.

    `cost` is summed along the path, not read from the grid.
    """

    states: dict[str, np.ndarray]
    inputs: dict[str, np.ndarray]
    cost: float

    def __getitem__(self, name: str) -> np.ndarray:
        return Values(self.states | self.inputs)[name]


@dataclass(frozen=True, eq=False)
class Policy:
    """The best inputs from any state. `cost_to_go[k]` lies on the state grid, and is inf with no path."""

    problem: DynamicProgram
    forecast: dict[str, np.ndarray]
    cost_to_go: np.ndarray

    @property
    def steps(self) -> int:
        return len(self.cost_to_go) - 1

    def decide(self, state: Mapping[str, Any], k: int = 0) -> tuple[dict[str, float], dict[str, float]]:
        """The best inputs at step `k` from `state`, which may lie between nodes, and the next states."""
        if not 0 <= k < self.steps:
            raise InputError(f"The policy has the steps 0 to {self.steps - 1}, not {k}.")
        inputs, after, _ = self._best(self.problem.states.point(state), k)
        return inputs, after

    def plan(self, initial: Mapping[str, Any]) -> GridPlan:
        """Follow the policy from `initial`. A SolveError has the plan so far in `.partial`."""
        problem = self.problem
        states, total = [problem.states.point(initial)], 0.0
        inputs: list[dict[str, float]] = []

        def so_far() -> GridPlan:
            return GridPlan(_columns(states, problem.states), _columns(inputs, problem.inputs), total)

        for k in range(self.steps):
            try:
                move, after, cost = self._best(states[-1], k)
            except SolveError as error:
                raise SolveError(str(error), so_far()) from None
            inputs.append(move)
            states.append(after)
            total += cost
        total += float(problem._cost_at_end(Values({name: np.array(x) for name, x in states[-1].items()})))
        return so_far()

    def _best(self, state: dict[str, float], k: int) -> tuple[dict[str, float], dict[str, float], float]:
        problem, shape = self.problem, self.problem.inputs.shape
        known = state | {name: row[k] for name, row in self.forecast.items()}
        values = Values(
            {name: np.full([1] * len(shape), x) for name, x in known.items()} | problem.inputs.mesh()
        )
        after, cost = problem._evaluate(values)
        later = problem._arrival(after, k == self.steps - 1).value(self.cost_to_go[k + 1])
        totals = np.broadcast_to(cost + later, shape)
        best = np.unravel_index(totals.argmin(), shape)
        if totals[best] == np.inf:
            raise SolveError(
                f"There is no feasible path from {_described(state)} at step {k}: {self._why(k)}"
            )

        def chosen(array: np.ndarray) -> float:
            return float(np.broadcast_to(array, shape)[best])

        inputs = {name: chosen(values[name]) for name in problem.inputs}
        return inputs, {name: chosen(x) for name, x in after.items()}, chosen(cost)

    def _why(self, k: int) -> str:
        feasible = np.isfinite(self.cost_to_go[k : self.steps])
        remedy = "Widen the limits, the final range or the inputs, or refine the grids."
        if dead := [k + i for i, nodes in enumerate(feasible) if not nodes.any()]:
            return (
                f"at step {dead[-1]} no node has an input that is allowed and keeps a feasible path. {remedy}"
            )
        mesh = self.problem.states.mesh()
        nodes = {name: np.broadcast_to(x, feasible[0].shape)[feasible[0]] for name, x in mesh.items()}
        spans = listed(f"{name} from {x.min():g} to {x.max():g}" for name, x in nodes.items())
        return f"only nodes with {spans} have one. {remedy}"


def _shaped(result: Any, shape: tuple[int, ...], what: str) -> np.ndarray:
    try:
        if result is None:
            raise TypeError
        array = np.asarray(result, float)
        if np.broadcast_shapes(array.shape, shape) != shape:
            raise ValueError
    except (TypeError, ValueError):
        raise ModelError(
            f"{what} must be numbers, computed element by element from the arrays in v."
        ) from None
    return array.reshape((1,) * (len(shape) - array.ndim) + array.shape)


def _columns(rows: list[dict[str, float]], names: Grids) -> dict[str, np.ndarray]:
    return {name: np.array([row[name] for row in rows]) for name in names}


def _described(point: Mapping[str, Any]) -> str:
    return listed(f"{name} = {value:.6g}" for name, value in point.items())

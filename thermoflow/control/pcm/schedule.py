"""`schedule`: when to make cold, store it and release it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.control.pcm.options import options_for
from thermoflow.control.pcm.problem import Costs, Problem, ScheduleMilp, Store
from thermoflow.control.planning.solve import SOLVERS as SOLVERS
from thermoflow.control.planning.solve import seconds_allowed, solve_milp
from thermoflow.data.series import on_clock
from thermoflow.errors import InputError, SolveError
from thermoflow.reduction.pcm.roles import MODES, mode_of
from thermoflow.reduction.power_map import Operation, PowerMap
from thermoflow.units import J_PER_KWH, J_PER_MWH, to_si

MOST_STEPS_FOR_APOPT = 12
MOST_STEPS = 40_000
_MOST_LEVEL = 1.5  # a measured level may count subcooled ice


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """One operation a step. `objective` adds the penalties and the value of the cold left to the cost."""

    problem: Problem
    operations: Sequence[Operation]
    objective: float
    gap: float
    solver: str
    seconds: float
    is_cut_short: bool
    notes: list[str]
    index: Any = None

    @property
    def modes(self) -> list[int]:
        return [mode_of(*operation[:3]) for operation in self.operations]

    @property
    def duration(self) -> float:
        """The seconds that the plan covers."""
        return self.problem.step * len(self.operations)

    @property
    def energy_cost(self) -> float:
        """The bill for the electric energy."""
        electric = np.array([operation.electric for operation in self.operations])
        return float(self.problem.prices @ electric * self.problem.step / J_PER_MWH)

    def to_frame(self) -> pd.DataFrame:
        """A row a step: mode, price, the mean powers in W, and the store's level at the step's end."""
        store, step = self.problem.store, self.problem.step
        index = (
            pd.Index(step * np.arange(len(self.operations)), name="time")
            if self.index is None
            else self.index
        )
        frame = pd.DataFrame(self.operations, index=index)
        stored = (frame["charge"] - frame["discharge"] - store.loss).cumsum() * step
        frame.insert(0, "price", self.problem.prices)
        frame.insert(0, "mode", self.modes)
        return frame.assign(level=store.level + stored / store.capacity)

    def __repr__(self) -> str:
        steps = f"{len(self.operations)} steps by {self.solver}, gap {self.gap:.2%}"
        return " ".join([f"<Schedule: {steps}, energy cost {self.energy_cost:.5g}>", *self.notes])

    def _repr_html_(self) -> str:
        frame = self.to_frame()
        kilowatts = {name: f"{name} [kW]" for name in Operation._fields}
        frame[list(kilowatts)] /= 1e3
        frame["mode"] = [f"{mode} {MODES[mode]}" for mode in self.modes]
        if self.index is None:
            frame.index = (frame.index / 3600).rename("hour")
        table = frame.rename(columns=kilowatts).to_html(float_format="{:.2f}".format, max_rows=200)
        style = "max-height:24em;overflow:auto;white-space:nowrap"
        return f"<p>{escape(repr(self))}</p><div style='{style}'>{table}</div>"


def solve(problem: Problem, solver: str, time_limit: float, gap: float, index: Any = None) -> Schedule:
    """Under "auto", APOPT takes up to the paper's 12 steps and HiGHS the longer problems."""
    notes = []
    if solver == "auto" and len(problem.prices) > MOST_STEPS_FOR_APOPT:
        solver = "highs"
        notes.append(f"HiGHS made the schedule, as APOPT is too slow beyond {MOST_STEPS_FOR_APOPT} steps.")
    _require_reachable(problem)
    formulation = ScheduleMilp(problem)
    found = solve_milp(formulation.milp, solver, time_limit, gap)
    notes += [found.note] * bool(found.note)
    if found.is_cut_short:
        limit = seconds_allowed(time_limit)
        notes.append(f"The search stopped at its limit of {limit:g} s, with a gap of {found.gap:.2%}.")
    operations = formulation.operations(found)
    if short := [k for k, operation in enumerate(operations) if operation.shortfall]:
        missing = sum(operation.shortfall for operation in operations) * problem.step / J_PER_KWH
        notes.append(
            f"{missing:.3g} kWh of the demand cannot be met, in {len(short)} step(s) from step {short[0]}."
        )
    objective = found.cost * formulation.money
    return Schedule(
        problem,
        operations,
        objective,
        found.gap,
        found.solver,
        found.seconds,
        found.is_cut_short,
        notes,
        index,
    )


def _require_reachable(problem: Problem) -> None:
    """The final level is the one hard constraint, and APOPT can search for ever where it is out of reach."""
    store = problem.store
    gains = [
        max(end.charge - end.discharge for option in options for end in option) for options in problem.options
    ]
    highest = store.level + (sum(gains) - len(gains) * store.loss) * problem.step / store.capacity
    if store.final is not None and store.final > highest + 1e-9:
        raise SolveError(
            f"The schedule is infeasible: charging in all {len(gains)} steps brings the store to a level of "
            f"{highest:.4g}, and {store.final:.4g} is required. Lower `final`, or allow more steps."
        )


def schedule(
    prices: Any,
    demand: Any,
    store: Store,
    powers: PowerMap | Sequence[PowerMap],
    *,
    step: float | str | None = None,
    costs: Costs | None = None,
    end_value: float | None = None,
    solver: str = "auto",
    time_limit: float = 20.0,
    gap: float = 1e-3,
) -> Schedule:
    """The cheapest way to meet the demand, in one plan.

    `prices` (per MWh) is a list or a Series, whose spacing is the default `step`. `demand` (W) is a number, a
    list or a Series. `powers` is one map, or one a step. `end_value` is the worth of a MWh of cold that is
    left over: by default, what it costs to make at the mean price. A demand that cannot be met is served as
    far as possible, and the notes say so.
    """
    if isinstance(prices, str | PathLike):
        raise InputError(f"The prices are a list or a Series. Read a file with tf.read_prices('{prices}').")
    if not isinstance(store, Store):
        raise InputError(f"The store must be a tf.Store, such as tf.Store('40 kWh'). Got {store!r}.")
    for name in ("level", "low", "high"):
        if (share := getattr(store, name)) > _MOST_LEVEL:
            raise InputError(f"Store.{name} is a share of the capacity, from 0 to 1. Got {share:g}.")
    prices, step, index = _price_steps(prices, step)
    demand = _demand_steps(demand, len(prices), step, index)
    maps = [powers] * len(prices) if isinstance(powers, PowerMap) else list(powers)
    if len(maps) != len(prices):
        raise InputError(f"There are {len(prices)} prices, but {len(maps)} power maps.")
    options = [options_for(load, each, True) for load, each in zip(demand.tolist(), maps, strict=True)]
    if end_value is None:
        end_value = 0.0 if store.final is not None else value_of_cold(float(prices.mean()), maps[-1])
    problem = Problem(step, prices, options, store, end_value=end_value, costs=costs or Costs())
    plan = solve(problem, solver, time_limit, gap, index)
    if store.capacity < 10 * demand.max():
        plan.notes.append(
            f"The store holds only {store.capacity:g} J. For kWh, write '{store.capacity:g} kWh'."
        )
    if 0 < demand.max() < 0.005 * maps[0].direct_range[1]:
        plan.notes.append(f"The demand is at most {demand.max():g} W, a trifle for this plant. Is it in kW?")
    return plan


def value_of_cold(price: float, powers: PowerMap) -> float:
    """What a MWh of stored cold costs at this price, made at the plant's best efficiency."""
    curve = powers.charging_beside(0.0)
    return max(price, 0.0) * float((curve[:, 1] / curve[:, 0]).min()) if len(curve) else 0.0


def _price_steps(prices: Any, step: float | str | None) -> tuple[np.ndarray, float, Any]:
    index = (
        prices.index if isinstance(prices, pd.Series) and isinstance(prices.index, pd.DatetimeIndex) else None
    )
    if not 0 < len(prices) <= MOST_STEPS:
        raise InputError(f"A schedule takes 1 to {MOST_STEPS:,} prices, got {len(prices):,}.")
    spacing = (
        np.diff((index - index[0]).total_seconds())
        if index is not None and len(index) > 1
        else np.array([3600.0])
    )
    seconds = float(spacing.min()) if step is None else to_si(step, "s", "step")
    if seconds <= 0:
        raise InputError(f"The step must be positive, got {seconds:g} s.")
    if index is None:
        series = pd.Series(np.asarray(prices, float), seconds * np.arange(len(prices)))
        series.attrs = getattr(prices, "attrs", {})
        return _means(series, "currency/MWh", "prices", len(prices), seconds, None), seconds, None
    count = max(int(((index[-1] - index[0]).total_seconds() + spacing[-1]) // seconds), 1)
    starts = pd.date_range(index[0], periods=count, freq=pd.Timedelta(seconds=seconds), name="time")
    return _means(prices, "currency/MWh", "prices", count, seconds, index[0]), seconds, starts


def _demand_steps(demand: Any, count: int, step: float, index: Any) -> np.ndarray:
    if isinstance(demand, pd.Series) and not isinstance(demand.index, pd.RangeIndex):
        loads = _means(demand, "W", "demand", count, step, None if index is None else index[0])
    else:
        loads = np.array(
            [to_si(load, "W", "demand") for load in (demand if np.ndim(demand) else [demand] * count)]
        )
    if len(loads) != count:
        raise InputError(f"The demand needs {count} values, one for each price. Got {len(loads)}.")
    if (loads < 0).any():
        k = int(np.argmax(loads < 0))
        raise InputError(f"The demand is {loads[k]:g} W in step {k}. A cooling demand is zero or more.")
    return loads


def _means(series: pd.Series, unit: str, what: str, count: int, step: float, start: Any) -> np.ndarray:
    from thermoflow.data.profile import Profile

    return Profile(*on_clock(series, start, count * step, unit, what)).means(step * np.arange(count + 1))

"""`schedule`: when to make cold, store it and release it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.control.pcm.breaches import breaches
from thermoflow.control.pcm.options import options_for
from thermoflow.control.pcm.problem import Costs, Problem, ScheduleMilp, Store
from thermoflow.control.pcm.steps import MOST_STEPS as MOST_STEPS
from thermoflow.control.pcm.steps import demand_steps, price_steps
from thermoflow.control.planning.solve import SOLVERS as SOLVERS
from thermoflow.control.planning.solve import seconds_allowed, solve_milp
from thermoflow.errors import InputError, SolveError, warn
from thermoflow.reduction.pcm.roles import MODES, mode_of
from thermoflow.reduction.power_map import Operation, PowerMap
from thermoflow.units import J_PER_MWH, to_si

MOST_STEPS_FOR_APOPT = 12
_STRICT = 1e4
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
    notes += breaches(problem, operations).values()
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
        if abs((share := getattr(store, name)) - 0.5) > _MOST_LEVEL - 0.5:
            raise InputError(f"Store.{name} is a share of the capacity, from 0 to 1. Got {share:g}.")
    prices, step, index, origin, doubts = price_steps(prices, step)
    demand = demand_steps(demand, len(prices), step, origin)
    maps = [powers] * len(prices) if isinstance(powers, PowerMap) else list(powers)
    if len(maps) != len(prices):
        raise InputError(f"There are {len(prices)} prices, but {len(maps)} power maps.")
    options = [options_for(load, each, True) for load, each in zip(demand.tolist(), maps, strict=True)]
    if end_value is None:
        end_value = 0.0 if store.final is not None else value_of_cold(float(prices.mean()), maps[-1])
    least = np.array([each.direct_range[0] for each in maps])
    end_value, costs = to_si(end_value, "currency/MWh", "end_value"), costs or Costs()
    problem = Problem(step, prices, options, store, end_value=end_value, costs=costs, least_direct=least)
    plan = solve(problem, solver, time_limit, gap, index)
    if costs != Costs() and (left := breaches(problem, plan.operations)):
        # The penalties outweigh any energy, but a start or a peak can be dearer still.
        strict = solve(replace(problem, strictness=_STRICT), solver, time_limit, gap, index)
        plan = strict if left.keys() - breaches(problem, strict.operations) else plan
    plan.notes.extend(doubts)
    if store.capacity < 10 * demand.max():
        plan.notes.append(
            f"The store holds only {store.capacity:g} J. For kWh, write '{store.capacity:g} kWh'."
        )
    if 0 < demand.max() < 0.005 * maps[0].direct_range[1]:
        plan.notes.append(f"The demand is at most {demand.max():g} W, a trifle for this plant. Is it in kW?")
    for note in plan.notes:
        if "too slow beyond" not in note:  # that is what "auto" means
            warn(note)
    return plan


def value_of_cold(price: float, powers: PowerMap) -> float:
    """What a MWh of stored cold costs at this price, made at the plant's best efficiency."""
    curve = powers.charging_beside(0.0)
    return max(price, 0.0) * float((curve[:, 1] / curve[:, 0]).min()) if len(curve) else 0.0

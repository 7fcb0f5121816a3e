"""What a user asks to have planned, checked and laid on one clock."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.control.planning.charges import Charges
from thermoflow.control.planning.site_terms import SiteTerms
from thermoflow.control.planning.solve import SOLVERS, seconds_allowed
from thermoflow.control.planning.task import Aim, Machine, Task, homeward
from thermoflow.data.profile import Profile
from thermoflow.data.series import on_clock
from thermoflow.errors import InputError, ModelError, listed, suggest
from thermoflow.modeling.freedoms import Decision
from thermoflow.reduction.reduced_plant import ReducedPlant
from thermoflow.results.result import Result
from thermoflow.solvers.initial import Initial
from thermoflow.solvers.inputs import (
    checked_series,
    constant_inputs,
    continued_start,
    input_position,
    start_date,
)
from thermoflow.solvers.model import Model
from thermoflow.units import to_si

_HOUR, _PRICE = 3600.0, "currency/MWh"
_MOST_STEPS, _MOST_CUTS = 500_000, 6
_SAMPLES_A_STEP = 12  # of a function of time


@dataclass(frozen=True, eq=False)
class Brief:
    """`task` has the steps that are solved, which may be finer than the user's, between `edges`."""

    model: Model
    task: Task
    edges: np.ndarray
    start: pd.Timestamp | None
    inputs: dict[str, Any]
    parameters: Mapping[str, Any] | None
    initial: Initial

    @property
    def duration(self) -> float:
        return float(self.edges[-1])

    @property
    def billing(self) -> dict[str, Any]:
        """How `drive` is to bill a run."""
        return self.task.charges[0].site.options if self.task.charges else {"prices": self.task.price}

    def index(self, times: np.ndarray) -> pd.Index:
        if self.start is None:
            return pd.Index(times, name="time")
        return (self.start + pd.to_timedelta(np.round(times, 3), unit="s")).rename("time")

    def when(self, time: float) -> str:
        return (
            f"{time / _HOUR:.4g} h"
            if self.start is None
            else f"{self.index(np.array([time]))[0]:%Y-%m-%d %H:%M}"
        )


def brief(
    model: Model,
    duration: float | str,
    *,
    prices: Any = None,
    inputs: Mapping[str, Any] | None = None,
    step: float | str | None = None,
    start: Any = None,
    initial: Initial = None,
    parameters: Mapping[str, Any] | None = None,
    final: Mapping[str, Any] | str | None = None,
    stores: Sequence[str] | None = None,
    running: Mapping[str, float | str] | None = None,
    resting: Mapping[str, float | str] | None = None,
    solver: str = "highs",
    gap: float = 0.005,
    time_limit: float | str | None = 60.0,
    uncertain: Sequence[str] = (),
    **terms: Any,
) -> Brief:
    """The arguments are those of `tf.plan`. Inputs that are `uncertain` may take any value near theirs."""
    duration, asked = to_si(duration, "s", "duration"), None if step is None else to_si(step, "s", "step")
    if duration <= 0 or (asked is not None and asked <= 0):
        raise InputError(f"The duration and the step must be positive, got {duration:g} s and {step}.")
    if solver not in SOLVERS:
        raise InputError(f"The solver is 'highs' or 'apopt', not {solver!r}.")
    seconds_allowed(time_limit)
    given = {name: v.series() if isinstance(v, Profile) else v for name, v in (inputs or {}).items()}
    site = SiteTerms.of(terms)
    series = [prices := site.prices(prices), *site.series, *given.values()]
    start = (
        continued_start(initial, {str(k): s for k, s in enumerate(series)}, duration)
        if start is None
        else start
    )
    start = start_date(series, start)
    price, charges = site.laid(_price(prices, start, duration, asked or _HOUR), start, duration)
    if "price" not in given and "price" in model.system.exposed() and _is_input(model, "price"):
        given["price"] = price.series()
        given["price"].attrs["unit"] = _PRICE
    edges = _edges(price, duration, asked)
    step = float(np.diff(edges).max())

    decisions = _decisions(model, [*given, *(parameters or ())])
    model = model.overridden_by(given)
    constants = {name: value for name, value in constant_inputs(given).items() if name not in uncertain}
    profiles = {
        n: input_profile(model, n, v, start, duration, step) for n, v in given.items() if n not in constants
    }
    taken = {name: profile.values for name, profile in profiles.items()}
    for name in uncertain:
        reach = (
            np.ptp(taken[name]) or abs(taken[name][0]) / (1 if model_unit(model, name) != "K" else 30) or 1.0
        )
        taken[name] = np.append(taken[name], taken[name].min() + np.linspace(0, reach, 20))
    machines, initial = _machines(model, decisions, initial, running, resting)
    settings = {**(parameters or {}), **constants}
    plant = ReducedPlant(model, decisions, taken, settings, initial=initial, stores=stores, step=step)
    profiles["time"] = Profile(edges[[0, -1]], edges[[0, -1]], interpolate=True)
    task = Task(
        plant,
        _cut(edges, plant, charges),
        price,
        [profiles[name] for name in plant.varying],
        plant.start,
        _aims(plant, final),
        [machines.get(control.name, Machine()) for control in plant.controls],
        "highs" if solver == "auto" else solver,
        to_si(gap, "1", "gap"),
        time_limit,
        charges,
    )
    return Brief(model, task, edges, start, given, parameters, initial)


def model_unit(model: Model, name: str) -> str:
    """Of a variable, or of an array's elements."""
    return model.catalogue.units[model.catalogue.find(next(iter(model.catalogue.elements(name)), name))[0]]


def _is_input(model: Model, name: str) -> bool:
    return model.catalogue.kinds[model.catalogue.find(name)[0]] == "input"


def _price(prices: Any, start: Any, duration: float, step: float) -> Profile:
    if prices is None:
        raise InputError(
            "A plan needs tariff=, or prices= per MWh: a Series, a list with one for each step, or a number."
        )
    if isinstance(prices, Profile):
        return prices
    if isinstance(prices, list | tuple | np.ndarray):
        prices = pd.Series(prices, step * np.arange(len(prices)), dtype=object)
    elif isinstance(prices, pd.DataFrame):
        raise InputError("prices: expected one column, got a table. Choose a column.")
    elif not isinstance(prices, pd.Series):
        return Profile(np.zeros(1), np.array([to_si(prices, _PRICE, "prices")]))
    if prices.index.dtype.kind in "iufm" and len(prices) > 2:
        # Evenly spaced seconds are a row of steps, not a list of changes whose last holds for ever.
        seconds = np.asarray(prices.index.total_seconds() if prices.index.dtype.kind == "m" else prices.index)
        spacing = np.diff(seconds)
        if np.allclose(spacing, spacing[0]) and (end := seconds[-1] + spacing[0]) < duration - 1e-3:
            hint = " Their index is read as seconds." * bool(spacing[0] == 1)
            raise InputError(
                f"The prices end at {end / _HOUR:g} h, but the plan lasts {duration / _HOUR:g} h.{hint} "
                "Give more prices, or plan a shorter time."
            )
    return Profile(*on_clock(prices, start, duration, _PRICE, "prices"))


def _edges(price: Profile, duration: float, step: float | None) -> np.ndarray:
    """By default a step is as long as a price lasts, up to an hour. Steps begin where prices do."""
    spacings = np.diff(price.times[(price.times > 0) & (price.times < duration)])
    if step is None:
        step = min(float(np.median(spacings)), _HOUR) if len(spacings) else _HOUR
    if duration / step > _MOST_STEPS:
        raise InputError(f"{duration / step:,.0f} steps are more than {_MOST_STEPS:,}. Use a longer step.")
    changes = price.times[price.times > 0]
    is_in_step = len(spacings) and np.allclose(spacings / step, np.round(spacings / step))
    inner = (changes[0] % step if is_in_step else 0.0) + step * np.arange(math.ceil(duration / step) + 1)
    return np.concatenate([[0.0], inner[(inner > 1e-3) & (inner < duration - 1e-3)], [duration]])


def _cut(edges: np.ndarray, plant: ReducedPlant, charges: Sequence[Charges]) -> np.ndarray:
    """A committed machine switches once a step, so a step must be short beside the time to fill a store."""
    if not any(control.is_committed for control in plant.controls):
        return edges
    if charges and charges[0].stake:  # it cannot take turns within a demand window
        meter = charges[0].connection.meter
        edges = np.union1d(edges.round(6), meter.edges[meter.firsts])
    fillings = (plant.swing / plant.store_sizes)[plant.is_limited].max(initial=0.0) * np.diff(edges).max()
    cuts = int(np.clip(math.ceil(fillings), 1, _MOST_CUTS))
    return np.interp(np.arange((len(edges) - 1) * cuts + 1) / cuts, np.arange(len(edges)), edges)


def _decisions(model: Model, given: Sequence[str]) -> list[Decision]:
    """The plant's, but for those that are given a value."""
    if not (decisions := model.system.decisions()):
        raise ModelError(
            "The plant has no decisions. Say what a plan may set, as in "
            "plant.decide('compressor.speed', (20, 50), off=0)."
        )
    paths = {path for name in given if name in model.catalogue.places for path in model.system.paths(name)}
    if not (free := [d for d in decisions if paths.isdisjoint(model.system.paths(d.name))]):
        raise InputError(
            f"{listed(d.name for d in decisions)} is given a value, so nothing is left to decide."
        )
    return free


def input_profile(model: Model, name: str, value: Any, start: Any, duration: float, step: float) -> Profile:
    slot = model.flat.slots[input_position(model, name)]
    assert slot.declaration is not None
    if callable(value):
        times = np.arange(0, duration, width := step / _SAMPLES_A_STEP)
        at = np.minimum(times + width / 2, duration).tolist()
        return Profile(times, np.array([slot.declaration.checked(value(t), name) for t in at]))
    if not isinstance(value, pd.Series | pd.DataFrame):
        return Profile(np.zeros(1), np.array([slot.declaration.checked(value, name)]))
    return Profile(*checked_series(value, name, slot, start, duration), bool(value.attrs.get("interpolate")))


def _machines(
    model: Model,
    decisions: Sequence[Decision],
    initial: Initial,
    running: Mapping[str, float | str] | None,
    resting: Mapping[str, float | str] | None,
) -> tuple[dict[str, Machine], Initial]:
    """The state that each machine starts in, and `initial` without what it says of that."""
    by_path = {model.system.paths(decision.name)[0]: decision for decision in decisions}

    def decision_of(name: str) -> Decision | None:
        return by_path.get(model.system.paths(name)[0]) if name in model.catalogue.places else None

    machines = {}
    if isinstance(initial, Result):
        for decision in (d for d in decisions if d.is_committed and d.name in initial.catalogue.places):
            machines[decision.name] = _machine_after(initial, decision)
    elif isinstance(initial, Mapping):
        for name, value in initial.items():
            if found := decision_of(name):
                machines[found.name] = Machine(
                    to_si(value, model_unit(model, name) or "1", name) != found.off
                )
        initial = {name: value for name, value in initial.items() if not decision_of(name)}
    for word, spells in (("running", running), ("resting", resting)):
        if not isinstance(spells, Mapping | None):
            raise InputError(
                f"{word}= maps decisions to how long they have been so, as in {{name: '10 min'}}."
            )
        for name, since in (spells or {}).items():
            if (found := decision_of(name)) is None:
                raise InputError(f"{word}= takes decisions, and {name!r} is none. {suggest(name, by_path)}")
            seconds = math.inf if since == math.inf else to_si(since, "s", f"{word} of {name}")
            if seconds < 0 or (word == "resting" and name in (running or ())):
                raise InputError(f"{name} has either been running or resting, and not for a negative time.")
            machines[found.name] = Machine(word == "running", seconds)
    return machines, initial


def _machine_after(result: Any, decision: Decision) -> Machine:
    position, sign = result.catalogue.find(decision.name)
    machine = Machine(bool(sign * result.final[position] != decision.off))
    if not hasattr(result, "time") or decision.name not in result.names:
        return machine
    otherwise = np.flatnonzero((result[decision.name] != decision.off) != machine.is_on)
    return (
        machine._replace(since=float(result.time[-1] - result.time[otherwise[-1] + 1]))
        if len(otherwise)
        else machine
    )


def _aims(plant: ReducedPlant, final: Mapping[str, Any] | str | None) -> list[Aim]:
    if final == "free":
        return []
    if not isinstance(final, Mapping | None):
        raise InputError(f"final= is 'free', or maps stores to their values at the end. Got {final!r}.")
    named = [Aim(name, *plant.aim(name, value)) for name, value in (final or {}).items()]
    others = [aim for aim in homeward(plant, plant.start) if not any(aim.weights @ n.weights for n in named)]
    return [*named, *(aim for aim in others if aim.is_firm or not named)]


def on_average(task: Task) -> Task:
    """The same plant under constant conditions: the task's mean price and mean inputs."""
    span = task.edges[[0, -1]]
    price, *inputs = (Profile(np.zeros(1), profile.means(span)) for profile in (task.price, *task.inputs))
    return replace(task, price=price, inputs=inputs, charges=(), margins={})

"""`operate`: any plant in closed loop, under a planner that looks ahead or under its own controls."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np

from thermoflow.control.driver import Operated, drive, meter_reading, metered
from thermoflow.control.planning.brief import Brief, brief, model_unit, on_average
from thermoflow.control.planning.knowledge import SITE_SERIES, Knowledge
from thermoflow.control.planning.receding import RecedingPlanner
from thermoflow.control.planning.search import Search
from thermoflow.control.planning.site_planner import planner_for, value_foresight
from thermoflow.control.planning.task import homeward
from thermoflow.errors import InputError, SolveError, listed, warn
from thermoflow.modeling.likelihood import Stated
from thermoflow.modeling.system import System
from thermoflow.solvers.model import Model
from thermoflow.units import J_PER_MWH, to_si

__all__ = ["STRATEGIES", "operate", "planning_controller"]

STRATEGIES = {
    "planned": "Plan the decisions against the prices, again and again from the plant's state.",
    "as-built": "Leave the plant to its own controls.",
}
_MOST_VALUED_STEPS = 96


def operate(
    plant: System | Model,
    duration: float | str,
    forecast: Any = None,
    planning: Any = None,
    *,
    prices: Any = None,
    inputs: Mapping[str, Any] | None = None,
    actual: Mapping[str, Any] | None = None,
    horizon: float | str = "24 h",
    step: float | str | None = None,
    replan: float | str | None = None,
    strategy: str = "planned",
    rows: float | str | None = None,
    published: str | None = None,
    from_past: Sequence[str] = (),
    margin: float = 1.0,
    rtol: float = 1e-6,
    demand: Any = None,
    roles: Any = None,
    sensing: Any = None,
    timescales: str = "split",
    progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Operated:
    """Run the full model while a planner looks `horizon` ahead, every `replan` seconds or every step.

    `inputs` are the forecasts, and `actual` holds those that come otherwise. The planner measures the stores
    and the present inputs, and plans at once when a limit is about to be passed. `strategy="as-built"` leaves
    the plant to its own controls. Either way, the KPI `cost_net_of_stores` adds what it costs at the mean
    price to bring the stores back. `rows` is the time between rows. Other `options` are those of `tf.plan`.

    Tomorrow's prices are known from the hour `published`, and the inputs named in `from_past` only as they
    happen. Both `from_past` and `actual` also take "other_load", "solar" and "carbon". Plans keep `margin`
    times the usual effect of the forecasts' errors from each limit, and `cost_with_foresight` is reported.

    Given a `forecast` in place of `prices`, it runs a PCM plant by the TES papers' method, for which
    `planning`, `demand`, `roles`, `sensing` and `timescales` are: see `thermoflow.control.pcm.operation`.
    """
    if forecast is not None:
        from thermoflow.control.pcm.operation import operate as by_the_papers

        if prices is not None or inputs or actual or options:
            raise InputError("Give either a Forecast, for the TES papers' method, or prices= and inputs=.")
        terms = {"demand": demand, "roles": roles, "sensing": sensing, "timescales": timescales}
        return by_the_papers(plant, duration, forecast, planning, progress=progress, **terms)
    if not (planning is None and demand is None and roles is None and sensing is None):
        raise InputError(
            "planning=, demand=, roles= and sensing= go with a Forecast. Use inputs= and actual=."
        )
    if strategy not in STRATEGIES:
        raise InputError(f"The strategy is {' or '.join(map(repr, STRATEGIES))}, not {strategy!r}.")
    model, forecasts, actual = metered(plant), dict(inputs or {}), dict(actual or {})
    happens, actual = actual, {name: value for name, value in actual.items() if name not in SITE_SERIES}
    for name in actual:  # the forecast of an input that has none is its default
        if name not in forecasts and not math.isnan(default := model.defaults[model.settable(name)]):
            forecasts[name] = Stated(default)
    if unforeseen := [name for name in actual if name not in forecasts]:
        raise InputError(f"actual= gives {listed(unforeseen)}, which has no forecast. Give one in inputs=.")
    asked = brief(
        model, duration, prices=prices, inputs=forecasts, step=step, uncertain=list(actual), **options
    )
    task, planner = asked.task, None
    knowledge = Knowledge(asked, happens, published, from_past, margin)
    if strategy == "planned":
        planner = planner_for(task, *_pace(asked, horizon, replan), knowledge, meter_reading(model))
    else:
        _require_own_controls(asked)
    try:
        done = drive(
            task.plant.full if planner else asked.model,
            asked.duration,
            planner,
            step=rows,
            inputs=asked.inputs | actual,
            **(knowledge.truth.site.options if knowledge.truth else asked.billing),
            start=asked.start,
            initial=asked.initial,
            parameters=asked.parameters,
            rtol=rtol,
            timescales="coupled" if timescales == "split" else timescales,
            progress=progress,
        )
        _value_stores(asked, done)
        if planner and not knowledge.is_perfect:
            value_foresight(asked, knowledge, done)
    finally:
        task.plant.save()
    _add_columns(asked, done, planner)
    return done


def planning_controller(
    plant: System | Model,
    duration: float | str,
    *,
    prices: Any = None,
    horizon: float | str = "24 h",
    replan: float | str | None = None,
    **options: Any,
) -> RecedingPlanner:
    """The controller of `operate`, for a loop of your own: around an FMU, or a real plant.

    Call its `step(t, measured)` every `period` seconds and at its `next_time`, with the values of the names
    in its `measures`; with a tariff also `energy`, the J used since time 0. `uncertain` lists the inputs that
    may depart from their forecasts. Other `options` are those of `tf.plan`.
    """
    asked = brief(metered(plant), duration, prices=prices, **options)
    knowledge = Knowledge(asked, {}, None, (), 1.0)
    return planner_for(asked.task, *_pace(asked, horizon, replan), knowledge, itemgetter("energy"))


def _pace(asked: Brief, horizon: float | str, replan: float | str | None) -> tuple[float, float]:
    ahead = to_si(horizon, "s", "horizon")
    every = float(np.diff(asked.edges).max()) if replan is None else to_si(replan, "s", "replan")
    if not 0 < every <= ahead:
        raise InputError(f"The horizon of {ahead:g} s must reach the next plan, {every:g} s later.")
    return ahead, every


def _require_own_controls(asked: Brief) -> None:
    model = asked.model
    names = [
        decision.name for decision in asked.task.plant.decisions if not model.system.driven(decision.name)
    ]
    if unset := [name for name in names if math.isnan(model.defaults[model.settable(name)])]:
        raise InputError(
            f"As built, nothing sets {listed(unset)}. Connect a controller to it, which a plan then "
            "overrides, or give it a default value."
        )


def _value_stores(asked: Brief, done: Operated) -> None:
    """Two plans under mean conditions end where the run began. One starts there, the other where it ended."""
    task, plant = on_average(asked.task), asked.task.plant
    ended = plant.stores_in(done.run)[-1]
    lasting = max(86400.0, 3 * plant.filling_time)
    count = min(math.ceil(lasting / task.lengths.max()), _MOST_VALUED_STEPS)
    task = replace(task, edges=np.linspace(0, lasting, count + 1), aims=homeward(plant, plant.start))
    try:
        courses = [Search(task).relax(replace(task, start=stores)) for stores in (ended, plant.start)]
    except SolveError as error:
        note = f"What is left in the stores could not be valued. {error}"
    else:
        worth = task.price.values[0] * (courses[0].energy.sum() - courses[1].energy.sum()) / J_PER_MWH
        net = {"cost_net_of_stores": float(done.kpis["cost"] + worth)}
        done.kpis = {"cost": done.kpis["cost"], **net} | done.kpis
        apart = [
            abs(
                aim.weights
                @ (courses[0].stores[-1] - courses[1].stores[-1])
                / (aim.weights @ plant.store_sizes)
            )
            for aim in task.aims
            if aim.is_firm
        ]
        if max(apart, default=0.0) < 0.02:
            return
        note = "cost_net_of_stores is in doubt: under mean conditions, the stores cannot be brought back."
    done.notes.append(note)
    warn(note)


def _add_columns(asked: Brief, done: Operated, planner: RecedingPlanner | None) -> None:
    """The stores, and for each store and limit what the last scheduled plan had expected."""
    plant, frame, times = asked.task.plant, done.timeseries, np.asarray(done.run.time)
    stores, reached = plant.families(), plant.stores_in(done.run)
    columns = {name: reached @ weights for name, weights in stores.items() if name not in frame}
    if planner is not None:
        firsts = np.searchsorted(times, [course.times[0] - 1e-6 for course, _ in planner.history])
        pieces: dict[str, list[np.ndarray]] = {}
        for (course, seen), rows in zip(planner.history, np.split(times, firsts[1:]), strict=True):
            slots = np.clip(np.searchsorted(course.times, rows + 0.5) - 1, 0, len(course.steps) - 1)
            share = ((rows - course.times[slots]) / np.diff(course.times)[slots])[:, None]
            limited = seen.last[slots] + (1 - share) * (seen.least + seen.most - 2 * seen.last)[slots]
            expected = dict(zip((limit.name for limit in seen.limits), limited.T, strict=True))
            expected |= {name: course.stores_at(rows) @ weights for name, weights in stores.items()}
            expected |= {name: values[slots] for name, values in seen.decided.items()}
            for name, values in expected.items():
                pieces.setdefault(name, []).append(values)
        columns |= {f"{name} planned": np.concatenate(values) for name, values in pieces.items()}
    done.units |= {name: model_unit(asked.model, name.removesuffix(" planned")) for name in columns}
    done.timeseries = frame.assign(**columns)

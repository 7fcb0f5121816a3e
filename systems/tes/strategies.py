"""Answers a request: the shipped day, or a user's prices, demand and weather."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

import thermoflow as tf
from thermoflow.control.pcm import Costs, Forecast, Planning, Roles, Sensing
from thermoflow.control.pcm import scheduler as scheduling
from thermoflow.control.pcm.operation import Operated, operate
from thermoflow.data.profile import Profile
from thermoflow.data.series import is_dated
from thermoflow.plants.outcome import Outcome
from thermoflow.plants.request import Request
from thermoflow.systems.tes.panels import panels
from thermoflow.systems.tes.plant import build
from thermoflow.systems.tes.published import PRICES
from thermoflow.systems.tes.tour import tour

STRATEGIES = {**scheduling.STRATEGIES, "modes": "A tour of all eight modes under the power controllers."}

DEMAND = (300, 250, 250, 350, 600, 700, 1100, 1250, 1000, 650, 400, 300)
"""W by the hour of the shipped day. It is assumed: the paper shows only a figure."""
_FIXED_MODES = (1, 1, 1, 1, 2, 2, 3, 3, 3, 2, 1, 1)
_DRIVEN = ("demand", "chamber.load", *Roles().actuators(0, 0, 0, 0))
_HOUR, _DAY = 3600.0, 86400.0
_LONGEST_IN_DETAIL = 32 * _DAY


def shipped_day(hours: float = 24) -> Forecast:
    """The paper's day, squeezed into 12 hours and repeated."""
    times = _HOUR * np.arange(np.ceil(hours))
    prices = np.reshape(PRICES, (12, 2)).mean(axis=1)
    return Forecast(
        *(Profile(times, np.resize(np.array(day, float), len(times))) for day in (prices, DEMAND))
    )


def run(request: Request) -> Outcome:
    """Run the shipped plant. In real time, its tank is twice the size."""
    size = 2.0 if _is_real_time(request) else 1.0

    def sized(tank_size: float = size, cycle_size: float = 1.0) -> tf.System:
        return build(tank_size, cycle_size)

    return run_plant(request, sized)


def run_plant(request: Request, builder: Callable[..., tf.System]) -> Outcome:
    """Run a variant of the plant, such as one with a part replaced."""
    request.require_strategy("tes", STRATEGIES)
    if request.strategy == "modes":
        request.allow()
        setup = request.configure(builder, timescales="split")
        plant, operated = setup.system, tour(setup.system, setup.options["timescales"], request.progress)
        limits: tuple[float, ...] = ()
    else:
        plant, operated, limits = _scheduled(request, builder)
    request.note(*operated.notes)
    frame, units = operated.timeseries, operated.units
    return request.outcome("tes", frame, units, operated.kpis, panels(plant, operated, limits), operated.run)


def _is_real_time(request: Request) -> bool:
    return any(
        given is not None for given in (request.prices, request.demand, request.weather, request.start)
    )


def _scheduled(
    request: Request, builder: Callable[..., tf.System]
) -> tuple[tf.System, Operated, tuple[float, ...]]:
    is_optimised, is_real_time = request.strategy not in ("rule", "no-storage"), _is_real_time(request)
    request.allow("prices", "demand", "weather", "start", "hours", "solver")
    if not is_optimised:
        request.ignore_solver()
    request.refuse_driven(_DRIVEN)
    request.refuse_driven(("T_outdoor", "condenser.T_air") if request.weather is not None else ())
    clock = request.clock(hours=24 if is_real_time else 12)
    is_long, day = clock.duration > _LONGEST_IN_DETAIL, _DAY if is_real_time else _DAY / 2
    planning, sensing = Planning(), Sensing()
    setup = request.configure(
        builder,
        timescales="slow" if is_long else "split",
        step=_price_step(request),
        horizon=1.5 * day if is_long else day,
        replan=day if is_long else 0.0,
        gap=0.01 if is_long else planning.gap,
        **{name: getattr(planning, name) for name in ("low", "high", "reserve", "time_limit", "tie_break")},
        start_cost=0.0,
        peak_cost=0.0,
        least_run=0.0,
        modes=(0,),
        demand_factor=1.0,
        **{field.name: getattr(sensing, field.name) for field in fields(Sensing)},
    )
    options = setup.options
    if is_long and options["timescales"] == "slow":
        request.note("A run of this length uses the slow model, with a row every 15 minutes.")
    if not options["demand_factor"] >= 0:
        raise tf.InputError(f"demand_factor cannot be negative, got {options['demand_factor']:g}.")
    costs = Costs(options["start_cost"], options["peak_cost"], options["least_run"])
    planning = Planning(request.strategy, modes=(1,), step=options["step"], horizon=options["horizon"])
    ahead = planning.horizon + planning.step
    if is_real_time:
        price = clock.prices(ahead) or clock.daily(PRICES, ahead)
        forecast = Forecast(
            price, clock.demand(ahead) or clock.daily(DEMAND, ahead), clock.weather(ahead=ahead)
        )
        _note_defaults(request)
    else:
        forecast = shipped_day((clock.duration + ahead) / _HOUR)
    if not any(options["modes"]):
        into_day = clock.hour_of_day(0.0) * _HOUR + np.arange(0, day, planning.step)
        options["modes"] = np.take(_FIXED_MODES, (12 * into_day // day).astype(int), mode="wrap").tolist()
    planning = Planning(
        request.strategy, costs=costs, solver=request.solver or "auto", **_fields(Planning, options)
    )
    operated = operate(
        setup.system,
        clock.duration,
        forecast,
        planning,
        demand=Profile(forecast.demand.times, forecast.demand.values * options["demand_factor"]),
        sensing=Sensing(**_fields(Sensing, options)),
        timescales=options["timescales"],
        progress=request.progress,
    )
    return setup.system, operated, (planning.low, planning.high)


def _price_step(request: Request) -> float:
    """A quarter of an hour where the prices change that often, and otherwise an hour."""
    prices = request.prices
    if prices is None or not is_dated(prices) or len(prices) < 2:
        return _HOUR
    spacing = prices.index.diff().median().total_seconds()
    return float(spacing) if spacing in (900, 1800) else _HOUR


def _note_defaults(request: Request) -> None:
    if request.prices is None:
        request.note("No --prices were given, so those of Spain on 5 November 2018 repeat.")
    if request.demand is None:
        request.note(
            "No --demand was given, so the shipped profile is used, with each value lasting two hours."
        )


def _fields(kind: Any, options: dict[str, Any]) -> dict[str, Any]:
    return {field.name: options[field.name] for field in fields(kind) if field.name in options}

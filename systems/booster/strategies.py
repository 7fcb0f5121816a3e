"""From a user's request to the outcome of one of the four strategies."""

from __future__ import annotations

from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

import thermoflow as tf
from thermoflow.plants.outcome import Outcome
from thermoflow.plants.request import Request, Setup
from thermoflow.systems.booster import parameters as given
from thermoflow.systems.booster import results
from thermoflow.systems.booster.operation import DAY, Limits, operate, strategy_values
from thermoflow.systems.booster.panels import panels
from thermoflow.systems.booster.parameters import FREEZERS, FRIDGES
from thermoflow.systems.booster.plant import build
from thermoflow.systems.booster.supervisor import Tuning
from thermoflow.units import to_si

STRATEGIES = {
    "economic-mpc": "An MPC moves the PI loops' set points by the price and the forecast COP.",
    "thermostat": "On/off valves at fixed suction pressures.",
    "pi": "PI loops in the middle of the food's range, and suction pressures as high as they allow.",
    "efficient": "As pi, with the set points 0.5 K under the food's upper limit.",
}

_LIMITS = {FRIDGES: ("fridge_min", "fridge_max"), FREEZERS: ("freezer_min", "freezer_max")}
_MOST_WARM_UP_DAYS = 30


def run(request: Request) -> Outcome:
    """Simulate a warm-up day and then the requested period, and report on the period."""
    strategy = request.strategy
    request.require_strategy("booster", STRATEGIES)
    request.allow("prices", "weather", "start", "hours")
    setup = _configure(request)
    limits, tuning = _limits(setup.options), _tuning(request, setup.options)
    own = {k: v for k, v in request.settings.items() if k not in setup.options and k not in setup.structure}
    plant = setup.system.with_values(strategy_values(setup.system, strategy, limits)).with_values(own)
    warm_up_days = setup.options["warm_up_days"]
    if warm_up_days not in range(_MOST_WARM_UP_DAYS + 1):
        raise tf.InputError(
            f"warm_up_days is a whole number from 0 to {_MOST_WARM_UP_DAYS}, not {warm_up_days}."
        )

    clock = request.clock(hours=24, start="2018-05-15")
    ahead = max(tuning.period * tuning.horizon if tuning else 0, DAY - clock.duration if warm_up_days else 0)
    price = clock.prices(ahead) or clock.daily(given.PRICES, ahead)
    outdoor = clock.weather(ahead=ahead)
    if "T_outdoor" in own or "gas_cooler.T_outdoor" in own:
        if request.weather is not None:
            raise tf.InputError("Give either --weather or --set T_outdoor, not both.")
        outdoor = clock.daily([plant["gas_cooler"].given["T_outdoor"]], ahead, interpolate=True)
    elif outdoor is None:
        if request.weather is not None:
            raise tf.InputError("--weather has no air temperature, which is all that booster takes from it.")
        from_midnight = np.roll(given.OUTDOOR_AT_HOURS_END, 1) + given.ZERO_CELSIUS
        outdoor = clock.daily(from_midnight.tolist(), ahead, interpolate=True)
        if request.prices is not None or request.start is not None:
            request.note("With no --weather, every day has the outdoor temperature of 15 May in Copenhagen.")
    if request.prices is None and (request.weather is not None or request.start is not None):
        request.note("With no --prices, every day has the DK1 prices of 15 May 2018.")

    operation = operate(
        plant, clock.duration, price, outdoor, limits, tuning, int(warm_up_days), request.progress
    )
    frame, units = results.timeseries(plant, operation, price)
    kpis = results.kpis(plant, operation, price, limits)
    request.note(*results.notes(operation, kpis))
    return request.outcome("booster", frame, units, kpis, panels(plant, operation, limits), operation.run)


def _configure(request: Request) -> Setup:
    is_switched = request.strategy == "thermostat"
    if (request.settings.get("control", "thermostat" if is_switched else "") == "thermostat") != is_switched:
        raise tf.InputError(
            f"--set control={request.settings['control']} does not go with --strategy {request.strategy}. "
            "Thermostats come with --strategy thermostat; the other strategies take 'floating' or 'fixed'."
        )
    limits = {
        name: value
        for stage, names in _LIMITS.items()
        for name, value in zip(names, (stage.T_min, stage.T_max), strict=True)
    }
    builder = partial(build, control="thermostat" if is_switched else "floating")
    return request.configure(builder, warm_up_days=1, **limits, **asdict(Tuning()))


def _limits(options: dict[str, Any]) -> Limits:
    limits = {}
    for stage, names in _LIMITS.items():
        low, high = (to_si(options[name], "K", name) for name in names)
        limits[stage] = low, high
        if not 220 < low < high < 300:
            raise tf.InputError(
                f"{names[0]} must lie below {names[1]}, and both between 220 and 300 K, got {low:g} and "
                f"{high:g} K. A bare number is in K; otherwise write it like '2 degC'."
            )
    return limits


def _tuning(request: Request, options: dict[str, Any]) -> Tuning | None:
    chosen = {name: options[name] for name in asdict(Tuning())}
    if request.strategy == "economic-mpc":
        return Tuning(**chosen)
    if unused := [name for name in chosen if name in request.settings]:
        request.note(f"Only economic-mpc uses {', '.join(unused)}.")
    return None

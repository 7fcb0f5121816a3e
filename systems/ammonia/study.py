"""One scenario, from a request to its KPIs."""

from __future__ import annotations

import math
from dataclasses import asdict

import numpy as np

import thermoflow as tf
from thermoflow.control.driver import Operated, drive
from thermoflow.data.profile import Profile
from thermoflow.plants.outcome import Outcome
from thermoflow.plants.request import Request
from thermoflow.systems.ammonia import strategies
from thermoflow.systems.ammonia.conditions import conditions
from thermoflow.systems.ammonia.control import controller
from thermoflow.systems.ammonia.plant import DUTY, build
from thermoflow.systems.ammonia.report import panels
from thermoflow.systems.ammonia.strategies import DEFAULTS, PERIOD, Options

_UNITS = {
    "power": "W",
    "pv_power": "W",
    "T_outdoor": "K",
    "T_wet_bulb": "K",
    "Q_evap": "W",
    "level": "m",
    "level_ref": "m",
    "p_evap": "Pa",
    "p_intermediate": "Pa",
    "p_cond": "Pa",
}
_DRIVEN = {
    "T_wet_bulb": "--weather",
    "condenser.T_wet_bulb": "--weather",
    "separator.load": "--set Q_evap",
    "level_target": "--set level_min and level_max",
    "ramp.target": "--set level_min and level_max",
    "ramp.rate": "--set level_rate",
}
_LEVEL_TOLERANCE = 0.03
_PRESSURE_TOLERANCE = 0.1


def run(request: Request) -> Outcome:
    """Simulate five days, of which the strategy controls the central three."""
    request.allow("prices", "weather", "start", "hours")
    plant, options = _configured(request)
    clock = request.clock(hours=120)
    price, window = clock.prices(), _window(clock.duration, options.lead)
    actual, forecast = conditions(clock, options)

    inputs, mpc = {"T_wet_bulb": actual.T_wet_bulb.series()}, None
    if strategies.is_predictive(request.strategy):
        mpc = controller(
            plant, options, strategies.chooses_duty(request.strategy), forecast, price, window, request.note
        )
    else:
        times = np.unique([0.0, *window])
        duty = np.where((times >= window[0]) & (times < window[1]), options.Q_evap, DUTY)
        inputs["Q_evap"] = Profile(times, duty).series()
    model = tf.assemble(plant)
    rest = tf.steady(model, inputs={"T_wet_bulb": float(actual.T_wet_bulb(0.0)), "Q_evap": DUTY})
    outside = {"pv_power": actual.pv_power, "T_outdoor": actual.T_outdoor}
    done = drive(
        model,
        clock.duration,
        mpc,
        step=options.step,
        inputs=inputs,
        prices=price,
        energy="meter.energy",
        columns=[name for name in _UNITS if name not in outside],
        between=window,
        initial=rest,
        progress=request.progress,
    )
    result, units = done.run, _UNITS | ({"price": done.units["price"]} if price else {})
    frame = done.timeseries.assign(**{name: profile(result.time) for name, profile in outside.items()})
    frame = frame[["time", *units]]
    kpis = _kpis(done, frame["pv_power"].to_numpy(), options)
    _add_notes(request, done, window, options)
    report = panels(plant, result, forecast, window, options, price is not None)
    return request.outcome("ammonia", frame, units, kpis, report, result)


def _configured(request: Request) -> tuple[tf.System, Options]:
    request.require_strategy("ammonia", DEFAULTS)
    for name, instead in _DRIVEN.items():
        request.refuse_driven([name], instead)
    for name in request.settings:
        if name in strategies.unused_options(request.strategy):
            request.note(f"--set {name} has no effect under {request.strategy}.")
    setup = request.configure(build, **asdict(DEFAULTS[request.strategy]))
    options = dict(setup.options)
    if "lead" not in request.settings:
        options["lead"] = min(options["lead"], request.clock(hours=120).duration / 5)
    return setup.system, Options(**options)


def _window(duration: float, lead: float) -> tuple[float, float]:
    """When the strategy acts and the KPIs count, in whole control periods."""
    lead = PERIOD * math.floor(lead / PERIOD)
    end = PERIOD * math.floor((duration - lead) / PERIOD) if duration >= PERIOD else duration
    if end <= lead:
        raise tf.InputError("--set lead leaves no time for the strategy: it must be under half of the run.")
    return lead, end


def _kpis(done: Operated, pv: np.ndarray, options: Options) -> dict[str, float]:
    """Only what the PV plant does not cover is bought."""
    score, power = done.score, done.run["power"]
    bought, produced = score.bill(np.maximum(power - pv, 0)), score.bill(pv)["energy_kwh"]
    lowest, highest = score.extremes("level")
    own = {
        "energy_kwh": done.kpis["energy_kwh"],
        "co2_kg": options.co2_per_kwh * bought["energy_kwh"],
        "renewable_use": score.bill(np.minimum(power, pv))["energy_kwh"] / produced if produced else 0.0,
        **({"cost": bought["cost"]} if "cost" in bought else {}),
        "grid_kwh": bought["energy_kwh"],
        "pv_kwh": produced,
        "cooling_kwh": score.bill("Q_evap", held=True)["energy_kwh"],
        "level_min": lowest,
        "level_max": highest,
        "inventory_change_kg": score.change("separator.mass"),
    }
    return own | {name: value for name, value in done.kpis.items() if name not in own}


def _add_notes(request: Request, done: Operated, window: tuple[float, float], options: Options) -> None:
    request.note(
        f"The strategy acts, and the KPIs count, from {window[0] / 3600:g} h to {window[1] / 3600:g} h; "
        "before and after, the plant runs as tc400."
    )
    if not options.pv_peak:
        request.note("There is no PV plant: all power is bought, and the renewable use is given as 0.")
    request.note(*done.notes)
    result = done.run
    if (excess := done.score.excess("level", options.level_min, options.level_max).max()) > _LEVEL_TOLERANCE:
        request.note(f"The level passed its limits by up to {excess:.3f} m.")
    for loop in ("p_evap_loop", "p_int_loop"):
        miss = np.abs(result[f"{loop}.measured"] / result[f"{loop}.setpoint"] - 1).max()
        if miss > _PRESSURE_TOLERANCE:
            request.note(f"{loop} missed its setpoint by up to {miss:.0%}: check the compressor's size.")

"""A warm-up day and then the period asked for, under one strategy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import thermoflow as tf
from thermoflow.control.driver import drive
from thermoflow.data.profile import Profile
from thermoflow.systems.booster.parameters import TemperatureLevel
from thermoflow.systems.booster.plant import case_names
from thermoflow.systems.booster.pressure_supervisor import PressureSupervisor
from thermoflow.systems.booster.supervisor import SetPointSupervisor, Tuning

DAY = 86400.0
ROW = 60.0
ELECTRICITY = "electricity.energy"
EFFICIENT_MARGIN = 0.5  # K under the upper limit; published

Limits = dict[TemperatureLevel, tuple[float, float]]


@dataclass(frozen=True)
class BoosterRun:
    """`run` starts after the warm-up, which lasted `warm_up` seconds on the supervisor's clock."""

    run: tf.Run
    supervisor: SetPointSupervisor | PressureSupervisor | None
    warm_up: float


def strategy_values(plant: tf.System, strategy: str, limits: Limits) -> dict[str, float]:
    """The set points and start temperatures that a strategy implies."""
    values: dict[str, float] = {}
    for stage, names in case_names(plant).items():
        low, high = limits[stage]
        middle = (low + high) / 2
        T = middle if strategy in ("thermostat", "pi") else max(high - EFFICIENT_MARGIN, middle)
        own = {"control.low": low, "control.high": high} if strategy == "thermostat" else {"setpoint": T}
        values |= {f"{name}.{key}": value for name in names for key, value in {"T_start": T, **own}.items()}
    return values


def operate(
    plant: tf.System,
    duration: float,
    price: Profile,
    outdoor: Profile,
    limits: Limits,
    tuning: Tuning | None,
    warm_up_days: int,
    progress: Callable[[float], None],
) -> BoosterRun:
    """Simulate, under the MPC if there is a `tuning`. Each warm-up day is a copy of the first day."""
    model, warm_up = tf.assemble(plant), warm_up_days * DAY
    price, outdoor = (_after_warm_up(profile, warm_up_days) for profile in (price, outdoor))
    supervisor: SetPointSupervisor | PressureSupervisor | None = None
    if tuning is not None:
        kind = SetPointSupervisor if tuning.is_papers else PressureSupervisor
        supervisor = kind(model, price, outdoor, limits, tuning)
    done = drive(
        model,
        duration,
        supervisor,
        step=ROW,
        inputs={"T_outdoor": outdoor},
        energy=ELECTRICITY,
        columns=(),
        warm_up=warm_up,
        record=_recorded(plant),
        progress=progress,
    )
    return BoosterRun(replace(done.run, notes=done.notes), supervisor, warm_up)


def _after_warm_up(profile: Profile, days: int) -> Profile:
    if not days:
        return profile
    day = np.append(0.0, profile.times[(profile.times > 0) & (profile.times < DAY)])
    times = np.concatenate([day + k * DAY for k in range(days)] + [profile.times + days * DAY])
    return Profile(times, np.concatenate([np.tile(profile(day), days), profile.values]), profile.interpolate)


def _recorded(plant: tf.System) -> list[str]:
    """All of the machinery, and of each case what the results need, so that long runs stay small."""
    cases = [name for names in case_names(plant).values() for name in names]
    columns = ["T_food", "T_air", "opening", "Q", "case.Q_load"]
    columns += ["setpoint"] * (f"{cases[0]}.setpoint" in plant.exposed())
    machinery = [path for path in plant.components() if "." not in path]
    return [*machinery, *(f"{name}.{column}" for name in cases for column in columns)]

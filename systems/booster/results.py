"""The columns, key figures and notes of a run."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import thermoflow as tf
from thermoflow.control.linear.economic_mpc import Failure
from thermoflow.data.profile import Profile
from thermoflow.results.kpis import Scorecard
from thermoflow.systems.booster.operation import ELECTRICITY, BoosterRun, Limits
from thermoflow.systems.booster.plant import case_names
from thermoflow.systems.booster.reduced import electricity_per_cold
from thermoflow.units import J_PER_KWH

FOOD_TOLERANCE = 0.2  # K
_COP_WINDOW = 900.0
_IDLE = 0.02  # of the mean power


def timeseries(
    plant: tf.System, operation: BoosterRun, price: Profile
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The columns of timeseries.csv, and their units."""
    run = operation.run
    names = ["T_outdoor", "cooling", "p_mt", "p_lt", "receiver.p", "gas_cooler.inlet.p"]
    names += ["mt_rack.power", "lt_rack.power"]
    for cases in case_names(plant).values():
        names += [f"{case}.{name}" for case in cases for name in ("T_food", "T_air", "opening", "setpoint")]
    names = [name for name in names if name in run]
    columns = {"time": run.time, "power": run["power"], "price": price(run.time), "cop": _cop(run)}
    units = {"power": "W", "price": "currency/MWh", "cop": "1"} | {name: run.unit(name) for name in names}
    return pd.DataFrame(columns | {name: run[name] for name in names}), units


def kpis(plant: tf.System, operation: BoosterRun, price: Profile, limits: Limits) -> dict[str, Any]:
    """The bill, and the same as if the cases had ended as cold as they began."""
    run, cases = operation.run, case_names(plant)
    score = Scorecard(run, ELECTRICITY, price, limits=plant.limits())
    figures, cooling = score.kpis(), score.change("duty.energy") / J_PER_KWH
    stored = {stage: _stored_cold(run, names) for stage, names in cases.items()}
    electricity = electricity_per_cold(lambda name: run[name].mean(), cases)
    worth = float(sum(stored[stage] * electricity[stage] for stage in cases))
    excess = max(
        score.worst_excess(f"{name}.T_food", *limits[stage])
        for stage, names in cases.items()
        for name in names
    )
    energy, cost = figures.pop("energy_kwh"), figures.pop("cost")
    head = {
        "energy_kwh": energy,
        "cost": cost,
        "corrected_energy_kwh": energy - worth,
        "corrected_cost": cost - score.worth(worth * J_PER_KWH),
        "stored_cold_kwh": sum(stored.values()),
        "cop": cooling / energy if energy > 0 else float("nan"),
        "food_excess_k": excess,
    }
    if operation.supervisor is not None:
        head["qp_failures"] = len({failure.time for failure in _failures(operation) if failure.time >= 0})
    pressures = {f"mean_p_{s.name}_bar": float(run[f"p_{s.name}"].mean() / 1e5) for s in cases}
    return head | figures | {"cooling_kwh": cooling} | pressures


def notes(operation: BoosterRun, figures: dict[str, Any]) -> list[str]:
    """Fallbacks and shortfalls."""
    found = list(operation.run.notes)
    if failures := _failures(operation):
        first, count = failures[0], len({failure.time for failure in failures})
        found.append(
            f"At {count} samples a QP failed, and its cases kept their last set points "
            f"({count - figures['qp_failures']} of them in the warm-up). "
            f"The first was at {first.time / 3600:g} h, for {first.moves[0]}: {first.reason}."
        )
    if figures["food_excess_k"] > FOOD_TOLERANCE:
        found.append(f"Food left its limits, by up to {figures['food_excess_k']:.2f} K.")
    for rack in ("mt_rack", "lt_rack"):
        if (
            f"{rack}.capacity" in operation.run
            and (share := (operation.run[f"{rack}.capacity"] >= 1).mean()) > 0.01
        ):
            found.append(
                f"{rack} ran at full capacity for {share:.0%} of the time. Consider a larger {rack}.V_flow."
            )
    return found


def _failures(operation: BoosterRun) -> list[Failure]:
    failures = operation.supervisor.mpc.failures if operation.supervisor else []
    return [Failure(failure.time - operation.warm_up, failure.moves, failure.reason) for failure in failures]


def _cop(run: tf.Run) -> np.ndarray:
    """Cooling over electricity in the quarter hour around each row; interpolated while the racks idle."""
    edges = np.clip(run.time + _COP_WINDOW * np.array([[-0.5], [0.5]]), 0, run.time[-1])
    cooling, electricity = (
        np.diff(np.interp(edges, run.time, run[name]), axis=0)[0] for name in ("duty.energy", ELECTRICITY)
    )
    running = electricity > _IDLE * electricity.mean()
    if not running.any():
        return np.full(len(run.time), np.nan)
    return np.interp(run.time, run.time[running], cooling[running] / electricity[running])


def _stored_cold(run: tf.Run, cases: list[str]) -> float:
    """The heat that the food and the air have lost over the run, in kWh."""
    lumps = [
        (run[f"{case}.C_{lump}"][0], run[f"{case}.T_{lump}"]) for case in cases for lump in ("food", "air")
    ]
    return float(sum(C * (T[0] - T[-1]) for C, T in lumps)) / J_PER_KWH

"""The paper's MPC: the state equation (16), and the objectives (17) and (18)."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import thermoflow as tf
from thermoflow.control.dynamic.dp_mpc import DynamicProgrammingMPC, GridDecision
from thermoflow.control.dynamic.dynamic_programming import DynamicProgram
from thermoflow.data.profile import Profile
from thermoflow.reduction.steady_map import SteadyMap
from thermoflow.systems.ammonia.conditions import Conditions
from thermoflow.systems.ammonia.plant import DUTY, LEVEL
from thermoflow.systems.ammonia.reduced import power_map
from thermoflow.systems.ammonia.strategies import PERIOD, Options
from thermoflow.units import J_PER_KWH

# The level's setpoint is back this many periods early, so that every vessel ends with what it began with.
_SETTLING = 6
_RATES_EACH_WAY = 6
_DUTIES = 9
_WET_BULB_SPACING = 2.0
_OVERSHOOT = 0.05
_GRID_MARGIN = 0.1  # m beyond the limits, where a measured level may lie
_MISS_PENALTY = 1e5  # kWh for each metre between the last level and the first: far more than it could save
_TIE_BREAK = 0.01  # the weight of energy that costs nothing, so that none is wasted
_PUMPING_LOSS = 50e3 * 3600**2  # W / (m/s)^2: above the power's curvature in the rate of filling
_KWH_PER_WATT = PERIOD / J_PER_KWH


def controller(
    plant: tf.System,
    options: Options,
    chooses_duty: bool,
    forecast: Conditions,
    price: Profile | None,
    window: tuple[float, float],
    note: Callable[[str], None],
) -> DynamicProgrammingMPC:
    """The MPC for this plant. Outside `window` it holds the level and the duty of tc400."""
    periods = round((window[1] - window[0]) / PERIOD)
    if periods < 2:
        raise tf.InputError(
            "The MPC needs at least 30 minutes to act in. Raise --hours, or lower --set lead."
        )
    settles_from = window[1] - PERIOD * min(_SETTLING, math.ceil(periods / 3))
    drum = plant["separator"]
    dry, full = drum.V_risers / drum.area, drum.height
    if options.level_min < dry + _OVERSHOOT or options.level_max > full - _OVERSHOOT:
        raise tf.InputError(
            f"The separator holds levels from {dry:g} to {full:g} m. "
            f"Keep level_min and level_max {_OVERSHOOT:g} m inside these."
        )
    wet = forecast.T_wet_bulb.values
    lowest, highest = wet.min() - 0.1, wet.max() + 0.1
    power = power_map(
        plant,
        np.linspace(lowest, highest, math.ceil((highest - lowest) / _WET_BULB_SPACING) + 1),
        np.unique(np.linspace(options.Q_min, options.Q_max, _DUTIES)) if chooses_duty else [options.Q_evap],
        options.level_rate / _RATES_EACH_WAY * np.arange(-_RATES_EACH_WAY, _RATES_EACH_WAY + 1),
    )
    if power.failures:
        note(
            f"The plant has no steady state at {len(power.failures)} of the MPC's {power.grids.size} "
            f"operating points, which it therefore avoids. The level cannot fall faster than the duty boils "
            f"liquid off. {power.failures[0].partition(': ')[0]}, for one, there is none."
        )
    usual_price = 1.0
    if price is not None:
        usual_price = float(np.abs(price.means(np.arange(window[0], window[1] + 1, PERIOD))).mean()) or 1.0
    home = {"level_target": LEVEL, "level_rate": options.level_rate}

    def expect(edges: np.ndarray) -> dict[str, Any]:
        return {
            "T_wet_bulb": forecast.T_wet_bulb.means(edges),
            "pv_power": forecast.pv_power.means(edges),
            "is_settling": edges[1:] > settles_from,
        } | ({} if price is None else {"price": price.means(edges) / usual_price})

    def apply(decision: GridDecision, measured: Mapping[str, Any]) -> dict[str, float]:
        """The setpoint ramps to the planned level, so that the valve passes the planned flow."""
        duty, target = {"Q_evap": decision.inputs["Q_evap"]}, decision.expected["level"]
        if decision.time >= settles_from:
            return duty | home
        rate = max(abs(target - measured["level_target"]) / PERIOD, options.level_rate / 30)
        return duty | {"level_target": target, "level_rate": rate}

    return DynamicProgrammingMPC(
        problem(power, options),
        PERIOD,
        options.horizon,
        expect,
        apply=apply,
        delay=options.delay,
        start=window[0],
        until=window[1],
        idle={"Q_evap": DUTY} | home,
    )


def problem(power: SteadyMap, options: Options) -> DynamicProgram:
    """The level is the state; the inputs are how fast it rises, and the duty. Costs are in kWh."""
    spacing = options.level_rate / _RATES_EACH_WAY * PERIOD
    below, above = (
        math.ceil((room + _GRID_MARGIN) / spacing)
        for room in (LEVEL - options.level_min, options.level_max - LEVEL)
    )

    w_es, w_re = (weight / (options.w_es + options.w_re) for weight in (options.w_es, options.w_re))

    def objective(used: np.ndarray, v: Mapping[str, Any]) -> np.ndarray:
        """Equation (18), and with w_re = 0 equation (17). Given prices, the bill stands for the energy."""
        spent = v["price"] * np.maximum(used - v["pv_power"], 0) + _TIE_BREAK * used if "price" in v else used
        return w_es * spent + w_re * np.maximum(v["pv_power"] - used, 0)

    def cost(v: Mapping[str, Any]) -> np.ndarray:
        used = power(v)["power"]
        allowed = np.isfinite(used) & ((v["filling"] == 0) | (v["is_settling"] == 0))
        used = np.where(allowed, used, 0.0)
        # Where more power is rewarded, pumping the level up and down would pay for its losses alone.
        losses = options.smoothing * _PUMPING_LOSS * v["filling"] ** 2
        total = np.maximum(objective(used, v), objective(used - losses, v))
        return np.where(allowed, total * _KWH_PER_WATT, np.inf)

    return DynamicProgram(
        states={"level": LEVEL + spacing * np.arange(-below, above + 1)},
        inputs={name: power.grids[name] for name in ("filling", "Q_evap")},
        step=lambda v: {"level": v["level"] + PERIOD * v["filling"]},
        cost=cost,
        limits={"level": (options.level_min, options.level_max)},
        terminal_cost=lambda v: _MISS_PENALTY * np.abs(v["level"] - LEVEL),
    )

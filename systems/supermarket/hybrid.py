"""Hybrid NMPC after Ebrahim, Subramanian and Engell, and the plain rule that stands in when it fails."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.systems.supermarket.plant import SHIFT, case_names, nights

PERIOD = 30.0
# The benchmark's band of suction pressure by day, in bar.
_BAND = 0.6


@dataclass(frozen=True)
class Formulation:
    """Costs are in K2 of goods error, as a mean over the horizon; penalties are per K and per bar."""

    relaxation: tf.Relaxation
    degree: int
    solver: str
    back_off: float
    air_penalty: float
    pressure_penalty: float
    air_weight: float = 0.0
    move_cost: float = 0.0


FORMULATIONS = {
    # The goods hardly feel when a valve opens, so a little of the air's error makes the plan unique. The rack
    # guards the pressure: under a heavy penalty the valves would try to, and overcool the air.
    "steps": Formulation(tf.Relaxation("steps", "predicted"), 2, "sqp", 0.2, 100.0, 1.0, 0.1, 0.01),
    # The paper gives the tolerance in bar and the back-off. Of the penalties it says only: heavy. But its
    # rack moves only once the pressure is past a limit, so a heavy penalty there is paid in cold air.
    "paper": Formulation(tf.Relaxation("rates", "vanishing", 0.03), 2, "ipopt", 0.5, 100.0, 1.0),
}


def valve_limit(cases: int, open_valves: int | None = None) -> int:
    """How many valves may be open together. By default one for every three cases, as in the paper."""
    if open_valves is not None and not (isinstance(open_valves, int) and open_valves >= 1):
        raise tf.InputError(f"open_valves must be a whole number of at least 1, got {open_valves!r}.")
    return open_valves or math.ceil(cases / 3)


def bar_of(plant: tf.System) -> float:
    """The pressure difference that stands for one of the benchmark's bars, whatever the fluid."""
    store = plant["store"]
    if store.p_min >= min(store.p_max_day, store.p_max_night):
        raise tf.InputError("store.p_min must lie below store.p_max_day and store.p_max_night.")
    return (store.p_max_day - store.p_min) / _BAND


class WarmestCase(tf.Controller):
    """Opens the valves of the warmest cases, and moves the rack as the pressure nears a limit."""

    def __init__(self, plant: tf.System, open_valves: int | None = None, period: float = PERIOD) -> None:
        super().__init__(period)
        self._cases, self._compressors = case_names(plant), plant["rack"].compressors
        self._most, self._margin = valve_limit(len(self._cases), open_valves), 0.08 * bar_of(plant)

    def step(self, t: float, measured: Mapping[str, Any]) -> dict[str, float]:
        air = {case: measured[f"{case}.T_air"] for case in self._cases}
        # The air answers a sample late, so a case that has just been served waits, unless it is too warm.
        waiting = [
            case
            for case in air
            if measured[f"{case}.valve"] < 0.5 or air[case] > measured["store.T_air_max"] + 1
        ]
        due = [case for case in waiting if air[case] > measured["store.T_target"] + 0.3]
        served = sorted(due, key=lambda case: -air[case])[: self._most]
        p, p_max = measured["manifold.p"], measured["store.p_max"]
        arriving = measured["manifold.m_other"] + measured["manifold.inlet.m_flow"]
        is_falling = measured["rack.inlet.m_flow"] > arriving
        running = round(measured["rack.running"])
        if p > p_max - (0 if is_falling else self._margin):
            running += 1
        elif p < measured["store.p_min"] + self._margin and is_falling:
            running -= 1
        moves = {f"{case}.valve": float(case in served) for case in self._cases}
        return moves | {"rack.running": min(max(running, 0), self._compressors)}


def hybrid_nmpc(
    plant: tf.System,
    duration: float = 2 * SHIFT,
    *,
    formulation: str = "steps",
    horizon: int = 20,
    open_valves: int | None = None,
    back_off: float | None = None,
    period: float = PERIOD,
    deadline: float | None = None,
    solver: str | None = None,
) -> tf.NMPC:
    """A controller that knows the plant and its shifts over `duration`, but not its `load_factor`.

    "paper" convexifies the rates, and keeps the rack's automaton as vanishing constraints. "steps"
    convexifies the step maps, tests the automaton on the predicted pressure, and estimates the load.
    """
    if formulation not in FORMULATIONS:
        raise tf.InputError(f"formulation is 'steps' or 'paper', got {formulation!r}.")
    if not (horizon >= 1 and period > 0):
        raise tf.InputError(f"The horizon and the period must be positive, got {horizon} and {period:g} s.")
    form, store, is_paper = FORMULATIONS[formulation], plant["store"], formulation == "paper"
    back_off = form.back_off if back_off is None else back_off
    if not 0 <= back_off < (store.T_air_max - store.T_air_min) / 2:
        raise tf.InputError(f"back_off must lie between 0 and half the air's band, got {back_off:g} K.")
    model, cases, bar, span = tf.assemble(plant), case_names(plant), bar_of(plant), horizon * period
    air = (model["store.T_air_min"] + back_off, model["store.T_air_max"] - back_off)
    p, p_low, p_max = (model[name] for name in ("manifold.p", "store.p_min", "store.p_max"))
    # The day's band moves up at night: at a low pressure, one opening overcools a lightly loaded case.
    p_low = sympy.Max(p_low, p_max - _BAND * bar)
    rack = tf.Stages(
        "rack.running",
        0,
        plant["rack"].compressors,
        up=(p - p_max) / bar >= 0,
        down=(p - p_low) / bar <= 0,
        span=(-2, 2),
        cost=form.move_cost,
        ramp=is_paper,
    )
    goods_error, air_error = (
        sum((model[f"{case}.{name}"] - model["store.T_target"]) ** 2 for case in cases)
        for name in ("T_goods", "T_air")
    )
    return tf.NMPC(
        model,
        period,
        horizon,
        minimize=tf.mean(goods_error + form.air_weight * air_error),
        switches=[tf.OnOff([f"{case}.valve" for case in cases], valve_limit(len(cases), open_valves)), rack],
        subject_to=[
            tf.soft({f"{case}.T_air": air for case in cases}, form.air_penalty / span),
            tf.soft({"manifold.p": (p_low, p_max)}, form.pressure_penalty / bar / span),
        ],
        inputs={"night": nights(duration), "load_factor": 1.0},
        estimate=[] if is_paper else ["load_factor"],
        relaxation=form.relaxation,
        degree=form.degree,
        solver=solver or form.solver,
        deadline=deadline,
        fallback=WarmestCase(plant, open_valves, period).step,
    )

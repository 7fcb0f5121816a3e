"""Runs a plant with a cold store under a schedule, or through given power references."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.control.driver import Operated, drive
from thermoflow.control.pcm.closed_loop import slow_model, with_power_control
from thermoflow.control.pcm.schedule import value_of_cold
from thermoflow.control.pcm.scheduler import Planning, Scheduler
from thermoflow.control.pcm.supervisor import Sensing, SlowSupervisor, Supervisor
from thermoflow.data.forecast import Forecast, forecast_on_clock
from thermoflow.data.profile import Profile
from thermoflow.errors import warn
from thermoflow.modeling.system import System
from thermoflow.reduction.pcm.envelope import envelope
from thermoflow.reduction.pcm.roles import Roles, mode_of
from thermoflow.results.kpis import Scorecard
from thermoflow.results.result import Run
from thermoflow.solvers.model import Model, assemble
from thermoflow.units import J_PER_KWH, J_PER_MWH, to_si

__all__ = ["UNITS", "Operated", "follow_references", "operate"]

_POWERS = ("Q_evap", "Q_charge", "Q_discharge")
UNITS = {
    "mode": "1",
    "demand": "W",
    "price": "currency/MWh",
    **dict.fromkeys([*_POWERS, *(f"{name}_ref" for name in _POWERS), "power"], "W"),
    "superheat": "delta_K",
    "charge_ratio": "1",
    "charge_ratio_estimate": "1",
    "T_intermediate": "K",
    "speed": "Hz",
}
"""The columns after `time`. A power is the mean until the next row."""
_ELECTRICITY = "meters.energy[3]"
_MET = 0.02  # of an hour's demand
_OUTDOOR_SPACING = 10.0
_RTOL = 1e-5
_LONGEST_IN_FULL = 8 * 86400


def operate(
    plant: System | Model,
    duration: float | str,
    forecast: Forecast,
    planning: Planning | None = None,
    *,
    demand: Profile | None = None,
    roles: Roles | None = None,
    sensing: Sensing | None = None,
    timescales: str = "split",
    progress: Callable[[float], None] | None = None,
) -> Operated:
    """Schedule the plant and simulate it, with its envelope and controllers derived from it.

    `demand` is what really comes, if that differs from the forecast. Under `timescales="slow"`, only the
    store is integrated: the cycle is at rest, as the envelope tabulates it, and delivers what is asked of it.
    """
    roles, planning, duration = roles or Roles(), planning or Planning(), to_si(duration, "s", "duration")
    forecast, notes = forecast_on_clock(forecast, duration, planning.horizon)
    demand = demand or forecast.demand
    model = assemble(plant)
    limits = envelope(model, roles, outdoor_grid(forecast.outdoor))
    scheduler = Scheduler(limits, forecast, planning)
    inputs, sensing = {}, sensing or Sensing()
    if timescales == "slow":
        system, timescales = slow_model(model.system, roles), "coupled"
        period = float(np.gcd(int(planning.step), 900))
        supervisor: Supervisor = SlowSupervisor(scheduler, roles, demand, sensing, duration, period)
    else:
        system, inputs = with_power_control(model, roles), {roles.demand: demand.series()}
        supervisor = Supervisor(scheduler, roles, demand, sensing, duration, 60.0)
        if forecast.outdoor is not None:
            inputs[roles.outdoor] = forecast.outdoor.series()
    done = drive(
        system,
        duration,
        supervisor,
        step=supervisor.period,
        inputs=inputs,
        energy=_ELECTRICITY,
        columns=(),
        rtol=_RTOL,
        timescales=timescales,
        record=_essentials(roles) if duration > _LONGEST_IN_FULL and inputs else None,
        progress=progress,
    )
    operated = summarise(done.run, roles, scheduler, demand, np.array(supervisor.log))
    operated.kpis |= {name: value for name, value in done.kpis.items() if name not in operated.kpis}
    operated.notes = list(dict.fromkeys([*operated.notes, *done.notes, *notes]))
    for note in operated.notes:
        if note not in done.notes:
            warn(note)
    return operated


def outdoor_grid(outdoor: Profile | None) -> list[float] | None:
    """Round temperatures that span the weather, so that later runs find them in the cache."""
    if outdoor is None:
        return None
    low, high = (np.array([outdoor.values.min(), outdoor.values.max()]) - 273.15) / _OUTDOOR_SPACING
    return [273.15 + _OUTDOOR_SPACING * k for k in range(math.floor(low), math.ceil(high) + 1)]


def summarise(run: Run, roles: Roles, scheduler: Scheduler, demand: Profile, log: np.ndarray) -> Operated:
    """The timeseries, KPIs and notes of a scheduled run, from the supervisor's log."""
    price, limits, planning = scheduler.forecast.price, scheduler.envelope, scheduler.planning
    log = log[np.searchsorted(log[:, 0], run.time + 1e-6) - 1]
    frame = _timeseries(run, roles, log[:, 1], log[:, 2:5], demand, price, log[:, 5])
    energies, store = run["meters.energy"], f"{roles.store}.cold"
    score = Scorecard(run, _ELECTRICITY, price)
    kpis = score.kpis()
    # What a tank that is never used loses to its surroundings is no cost of doing without one.
    gained = 0.0 if planning.strategy == "no-storage" else score.change(store) / J_PER_MWH
    running = ~np.isin(log[:, 1], (4, 8))
    starts = score.starts(running) + int(running[0])  # the plant begins at a standstill
    fees = planning.costs.start * starts + planning.costs.peak * kpis["peak_kw"]
    hours = np.append(np.arange(0, run.time[-1] - 1e-6, 3600), run.time[-1])
    wanted = np.diff(demand.integral(hours))
    errors = np.diff(np.interp(hours, run.time, energies[:, 0] + energies[:, 2])) - wanted
    short = np.flatnonzero(errors < -_MET * wanted - 1)
    kpis = {
        "cost": kpis.pop("cost") + fees,
        "cost_net_of_cold_left": 0.0,
        **kpis,
        "cooling_kwh": (energies[-1, 0] + energies[-1, 2]) / J_PER_KWH,
        "shortfall_kwh": abs(errors[short].sum()) / J_PER_KWH,
        "shortfall_h": len(short),
        "worst_hourly_error_percent": 100 * np.abs(errors / np.where(wanted > 0, wanted, np.inf)).max(),
        "cold_gained_kwh": gained * 1e3,
        "least_charge_ratio": frame["charge_ratio"].min(),
        "most_charge_ratio": frame["charge_ratio"].max(),
        "worst_estimate_error": (frame["charge_ratio_estimate"] - frame["charge_ratio"])[:-1].abs().max(),
        "compressor_starts": starts,
        "fallbacks": len(scheduler.failures),
    }
    kpis["cost_net_of_cold_left"] = kpis["cost"] - gained * value_of_cold(score.worth(J_PER_MWH), limits.at())
    notes = [*scheduler.notes, *run.notes]
    if scheduler.solves:
        solvers, seconds, gaps, cut_short = zip(*scheduler.solves, strict=True)
        kpis |= {"solver": ", ".join(sorted(set(solvers))), "time_outs": sum(cut_short)}
        kpis |= {"worst_gap_percent": 100 * max(gaps), "solve_time_s": sum(seconds)}
        if any(cut_short):
            remedy = " The solver 'highs' is far quicker." * ("apopt" in solvers)
            notes.append(
                f"{sum(cut_short)} solve(s) ran out of time, and their best plan so far was used.{remedy}"
            )
    if scheduler.unsettled:
        kpis["unsettled_plans"] = len(scheduler.unsettled)
        t, error = max(scheduler.unsettled, key=lambda plan: plan[1])
        notes.append(
            f"The linearisation of {len(scheduler.unsettled)} plan(s) did not converge. They were used as "
            f"they stood. The worst, at {t / 3600:g} h, mispredicts the charge ratio by {error:.3f}."
        )
    if scheduler.failures:
        t, reason = scheduler.failures[0]
        count = len(scheduler.failures)
        notes.append(
            f"{count} plan(s) failed, so the last plan or the rule stood in. At {t / 3600:g} h: {reason}"
        )
    if len(short):
        when = ", ".join(map(str, short[:24])) + (", ..." if len(short) > 24 else "")
        notes.append(
            f"{kpis['shortfall_kwh']:.3g} kWh of the demand was not met, in the {len(short)} hour(s) "
            f"that start {when} h into the run."
        )
    return _operated(frame, kpis, run, notes)


def follow_references(
    plant: System | Model,
    references: Sequence[Sequence[float]],
    step: float,
    *,
    roles: Roles | None = None,
    timescales: str = "split",
    progress: Callable[[float], None] | None = None,
) -> Operated:
    """Hold each triple of direct, charging and discharging power for `step` seconds."""
    roles, wanted = roles or Roles(), np.array(references, float)
    times = step * np.arange(len(wanted))
    demand = Profile(times, wanted[:, 0] + wanted[:, 2])
    inputs = {f"control.reference[{k}]": pd.Series(wanted[:, k], times) for k in range(3)}
    done = drive(
        with_power_control(plant, roles),
        step * len(wanted),
        step=5.0,
        inputs=inputs | {roles.demand: demand},
        energy=_ELECTRICITY,
        columns=(),
        rtol=_RTOL,
        timescales=timescales,
        progress=progress,
    )
    run, held = done.run, done.run["control.reference"]
    frame = _timeseries(run, roles, [mode_of(*row) for row in held], held, demand)
    is_off = (np.abs(run["control.power"] - held) > _MET * held + 1e-6).any(axis=1)[:-1]
    is_low = (run[roles.superheat] < roles.least_superheat) & (run[roles.speed] > 0)
    spells = np.diff(np.flatnonzero(np.diff(is_low * 1, prepend=0, append=0)))[::2]
    kpis = done.kpis | {
        "worst_settling_s": float((run.time[:-1] % step + 5)[is_off].max(initial=0)),
        "least_superheat_k": float(run[roles.superheat].min()),
        "longest_low_superheat_s": 5.0 * spells.max(initial=0),
    }
    return _operated(frame, kpis, run, done.notes)


def _operated(frame: pd.DataFrame, kpis: dict[str, Any], run: Run, notes: list[str]) -> Operated:
    units = {name: UNITS[name] for name in frame.columns[1:]}
    return Operated(frame, kpis, run, notes, units, ("mode", *_POWERS, "charge_ratio"))


def _essentials(roles: Roles) -> list[str]:
    store = [f"{roles.store}.{name}" for name in ("T", "charge_ratio", "cold")]
    return ["meters.energy", roles.superheat, roles.speed, *store]


def _timeseries(
    run: Run,
    roles: Roles,
    modes: Any,
    references: np.ndarray,
    demand: Profile,
    price: Profile | None = None,
    estimate: Any = None,
) -> pd.DataFrame:
    means = np.diff(run["meters.energy"], axis=0) / np.diff(run.time)[:, None]
    means = np.vstack([means, means[-1]]).round(3) + 0.0
    loads, has_cycle = demand.means(run.time), roles.superheat in run
    columns = {
        "time": run.time,
        "mode": np.array(modes, int),
        "demand": np.append(loads, loads[-1]).round(6),
        "price": None if price is None else price(np.minimum(run.time, run.time[-2])),
        **dict(zip(_POWERS, means.T, strict=False)),
        **{f"{name}_ref": values for name, values in zip(_POWERS, references.T, strict=True)},
        "power": means[:, 3],
        "superheat": run[roles.superheat] if has_cycle else None,
        "charge_ratio": run[f"{roles.store}.charge_ratio"],
        "charge_ratio_estimate": estimate,
        "T_intermediate": run[f"{roles.store}.T"],
        "speed": run[roles.speed] if has_cycle else None,
    }
    return pd.DataFrame({name: values for name, values in columns.items() if values is not None})

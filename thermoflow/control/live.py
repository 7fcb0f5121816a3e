"""`advise`: the next decisions for a running plant."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.control.driver import metered
from thermoflow.control.planning.brief import Brief, brief, model_unit
from thermoflow.control.planning.charges import Charges
from thermoflow.control.planning.memory import Memory
from thermoflow.control.planning.plan import Plan
from thermoflow.control.planning.search import Search
from thermoflow.control.planning.site_planner import (
    DAYS_REMEMBERED,
    HEADROOM_FADES,
    open_ended,
    wanted_peaks,
    with_usual_peaks,
)
from thermoflow.control.planning.task import Course, Machine, Task, runs
from thermoflow.data.profile import Profile
from thermoflow.data.series import covered_until, is_dated, to_timestamp
from thermoflow.data.tariffs.meter import Usage
from thermoflow.data.tariffs.tariff import Tariff
from thermoflow.errors import InputError, listed, warn
from thermoflow.modeling.system import System
from thermoflow.solvers.model import Model
from thermoflow.units import J_PER_KWH, to_si

__all__ = ["Advice", "advise"]

_DAY, _FADING, _LONG_AGO = 86400.0, 2 * 3600.0, 1e9
_SIGNS = {"other_load": 1.0, "solar": -1.0}
_PRICES = ("energy", "fee", "export")


@dataclass(frozen=True, eq=False)
class Advice:
    """Set the `decisions` now. They hold `until` the next row of `schedule`, which has every later switch."""

    decisions: dict[str, float]
    until: pd.Timestamp
    schedule: pd.DataFrame
    plan: Plan
    notes: list[str]

    def __repr__(self) -> str:
        moves = ", ".join(f"{name} = {value:.5g}" for name, value in self.decisions.items())
        return "\n".join([f"<Advice: {moves} until {self.until}>", *self.notes])


def advise(
    plant: System | Model,
    now: Any,
    measured: Mapping[str, Any],
    *,
    memory: str | Path | None = None,
    meter_kwh: float | None = None,
    horizon: float | str = "24 h",
    **options: Any,
) -> Advice:
    """Plan `horizon` ahead from what is `measured` at the date `now`. Pass `tf.metered(plant)`, for speed.

    `measured` gives the stores, or what follows from them, such as a level. It may also give present inputs,
    decisions, "other_load" and "solar". `meter_kwh` is the reading of the site's meter. Other `options` are
    those of `tf.plan`, with the latest forecasts. The file `memory` keeps the month's peaks, how long each
    machine has run or rested, and the last plan.
    """
    for name in {"start", "initial", "check", "progress"} & set(options):
        raise InputError(f"tf.advise takes no {name}=. It begins `now`, from what is `measured`.")
    if not isinstance(measured, Mapping):
        raise InputError("measured maps names to values, as in {'tank.charge_ratio': 0.4}.")
    model, notes, now = metered(plant), list[str](), to_timestamp(now)
    if pd.isna(now):
        raise InputError("now is a date, such as pd.Timestamp.now('Europe/Berlin').")
    readings, now = _readings(model, measured, notes), now.replace(microsecond=0, nanosecond=0)
    ahead, options = _reaching(options, now, to_si(horizon, "s", "horizon"), notes)
    inputs = dict(options.pop("inputs", None) or {})
    inputs |= {
        n: measured[n]
        for n in inputs
        if n in readings and np.ndim(inputs[n]) == 0 and not callable(inputs[n])
    }
    asked = brief(model, ahead, start=now, inputs=_with_present(model, inputs, readings, measured), **options)
    assert asked.start is not None
    old = None if memory is None else Memory.load(memory)
    elapsed = _elapsed(old, asked, memory)
    task = replace(
        asked.task,
        start=_stores(asked, readings, old, elapsed, notes),
        inputs=_corrected(asked.task, readings),
        machines=_machines(asked.task, readings, old, elapsed),
    )
    new = Memory(asked.start, [], {}, {})
    new.meter_kwh = None if meter_kwh is None else to_si(meter_kwh, "kWh", "meter_kwh")
    if task.charges:
        task = _with_the_month(task, asked.start, readings, old, new, elapsed, notes)
    search = Search(open_ended(task), is_short=False, is_open=True)
    try:
        course = search.run()
        found = Plan(replace(asked, task=search.task), search, course)
    finally:
        task.plant.save()
    if memory is not None:
        _with_the_plan(new, task, course).save(memory)
    names = [decision.name for decision in task.plant.decisions]
    schedule = pd.concat([found.inputs[name] for name in names], axis=1, sort=True).ffill()
    for note in (notes := [*notes, *found.warnings]):
        warn(note)
    return Advice(schedule.iloc[0].to_dict(), schedule.index[1], schedule.iloc[:-1], found, notes)


def _readings(model: Model, measured: Mapping[str, Any], notes: list[str]) -> dict[str, float]:
    """In SI, and an array's elements each by its name."""
    found = {}
    for name, given in measured.items():
        names = [name] if name in _SIGNS else list(model.catalogue.elements(name)) or [name]
        if np.size(given) != len(names):
            raise InputError(f"{name} has {len(names)} value(s), and {np.size(given)} are measured.")
        for element, value in zip(names, given if np.ndim(given) else [given], strict=True):
            unit = "W" if name in _SIGNS else model_unit(model, element) or "1"
            if value is None or (isinstance(value, float) and math.isnan(value)):
                notes.append(f"{element} has no reading.")
                continue
            found[element] = to_si(value, unit, element)
            if unit == "K" and found[element] < 150 and not isinstance(value, str):
                raise InputError(
                    f"{element} is measured as {value:g} K. For Celsius, write '{value:g} degC'."
                )
    return found


def _with_present(model: Model, inputs: dict[str, Any], readings: dict[str, float], measured: Any) -> Any:
    """A measured input that has no forecast is taken to stay."""
    catalogue, system = model.catalogue, model.system
    taken = {path for name in (*inputs, *(d.name for d in system.decisions())) for path in system.paths(name)}
    return inputs | {
        name: measured[name]
        for name in readings
        if name in measured and name not in _SIGNS and catalogue.kinds[catalogue.find(name)[0]] == "input"
        if taken.isdisjoint(system.paths(name)) and not system.driven(name)
    }


def _reaching(
    options: Mapping[str, Any], now: pd.Timestamp, ahead: float, notes: list[str]
) -> tuple[float, dict]:
    """A forecast that ends within the horizon repeats its last day. One without a whole day shortens it."""
    ends = [ahead]

    def longer(name: str, given: Any) -> Any:
        if (
            not isinstance(given, pd.Series)
            or not is_dated(given)
            or not len(given := given.loc[: given.last_valid_index()])
        ):
            return given
        if not 0 < (end := covered_until(given, now)) < ahead:
            return given
        if (span := covered_until(given, None)) < _DAY:
            ends.append(end)
            notes.append(f"{name} ends in {end / 3600:.3g} h, so the plan looks no further.")
            return given
        day = given[given.index >= given.index[0] + pd.Timedelta(seconds=span - _DAY)]
        days = (day.shift(freq=pd.Timedelta(days=k + 1)) for k in range(math.ceil((ahead - end) / _DAY)))
        (whole := pd.concat([given, *days])).attrs = given.attrs
        notes.extend(
            [f"{name} ends in {end / 3600:.3g} h, and its last day is taken to repeat."] * (end < _DAY / 3)
        )
        return whole

    found = {name: longer(name, value) for name, value in options.items()}
    found["inputs"] = {name: longer(name, value) for name, value in (options.get("inputs") or {}).items()}
    if isinstance(tariff := options.get("tariff"), Tariff) and tariff.terms.series:
        found["tariff"] = replace(
            tariff, **{n: longer(f"The {n} price", getattr(tariff, n)) for n in _PRICES}
        )
    return min(ends), found


def _elapsed(old: Memory | None, asked: Brief, path: Any) -> float:
    if old is None or asked.start is None:
        return 0.0
    plant = asked.task.plant
    if set(old.stores) != set(plant.store_names):
        raise InputError(
            f"{path} is the memory of a plant with the stores {listed(old.stores) or 'none'}, and this has "
            f"{listed(plant.store_names) or 'none'}. Give each plant a file of its own."
        )
    if (old.time.tz is None) != (asked.start.tz is None):
        raise InputError(f"Of now and the time in {path}, {old.time}, only one has a zone. Keep to one way.")
    if (elapsed := (asked.start - old.time).total_seconds()) < 0:
        raise InputError(
            f"It is now {asked.start}, which is before the last call in {path}, at {old.time}. Check the "
            "clock. Dates with a zone do not go back when summer time ends."
        )
    return elapsed


def _stores(
    asked: Brief, readings: dict[str, float], old: Memory | None, elapsed: float, notes: list[str]
) -> Any:
    """As the last plan had them, and then moved as little as agrees with the readings."""
    plant, find = asked.task.plant, asked.model.catalogue.find
    stores, sizes = plant.start.copy(), plant.store_sizes
    is_recent = old is not None and elapsed <= old.times[-1]
    if old is not None and is_recent:
        stores = np.array([np.interp(elapsed, old.times, old.stores[name]) for name in plant.store_names])
    own = {name: find(name) for name in readings if name not in _SIGNS}
    is_read, rows = np.zeros(len(stores), bool), []
    for k, (place, sign) in enumerate(map(find, plant.store_names)):
        for name in (name for name in own if own[name][0] == place):
            stores[k], is_read[k] = readings[name] * own[name][1] * sign, True
    outputs = [name for name, (place, _) in own.items() if asked.model.catalogue.kinds[place] != "input"]
    for name in () if is_read.all() else filter(plant.follows_from_stores, outputs):
        try:
            weights, value = plant.aim(name, readings[name])
        except InputError:
            notes.append(f"No state of the stores makes {name} = {readings[name]:g}, so it is not used.")
        else:
            rows.append(
                np.append(weights * sizes * ~is_read, value - weights @ stores) / (np.abs(weights) @ sizes)
            )
    if rows:
        table = np.array(rows)
        stores += sizes * np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=1e-6)[0]
        is_read |= table[:, :-1].any(axis=0)
    if unread := [name for name, weights in plant.families().items() if not (weights * is_read).any()]:
        if not is_recent:
            levels = listed(level.name for level in plant.levels if level.loop < 0)
            also = f", or of what follows from it, such as {levels}" * bool(levels)
            raise InputError(" ".join([f"A plan needs a reading of {listed(unread)}{also}.", *notes]))
        notes.append(f"{listed(unread)} is not measured, and is taken to be as last planned.")
    return stores


def _reading_of(task: Task, name: str, readings: dict[str, float]) -> float | None:
    system = task.plant.model.system
    paths = set(system.paths(name))
    return next(
        (v for n, v in readings.items() if n not in _SIGNS and not paths.isdisjoint(system.paths(n))), None
    )


def _corrected(task: Task, readings: dict[str, float]) -> list[Profile]:
    """A forecast's present error fades within hours."""
    found, plant = [], task.plant
    for name, profile in zip(plant.varying, task.inputs, strict=True):
        if name != "time" and (present := _reading_of(task, name, readings)) is not None:
            times, slot = np.union1d(profile.times, task.edges), plant.slots[plant.position(name)]
            values = profile(times) + (present - profile(0.0)) * np.exp(-times / _FADING)
            profile = Profile(times, np.clip(values, slot.low, slot.high), profile.interpolate)
        found.append(profile)
    return found


def _machines(task: Task, readings: dict[str, float], old: Memory | None, elapsed: float) -> list[Machine]:
    """One that is not as planned may have switched just now."""
    machines = list(task.machines)
    for k in task.committed:
        decision = task.plant.controls[k]
        is_known = old is not None and decision.name in old.switches
        if old is not None and is_known:
            machines[k] = Machine(*old.machine(decision.name, elapsed))
        value = _reading_of(task, decision.name, readings)
        if value is not None and (value != decision.off) != machines[k].is_on:
            machines[k] = Machine(not machines[k].is_on, 0.0 if is_known else math.inf)
    return machines


def _with_the_month(
    task: Task,
    now: Any,
    readings: Mapping[str, float],
    old: Memory | None,
    new: Memory,
    elapsed: float,
    notes: list[str],
) -> Task:
    """Brings the meter's count up to now, in the task and in the `new` memory."""
    charges = task.charges[0]
    connection, terms = charges.connection, charges.connection.meter.terms
    for name in _SIGNS.keys() & readings.keys():
        error = _SIGNS[name] * (readings[name] - charges.site.profile(name, now, task.edges[-1])(0.0))
        fading = (
            np.exp(-connection.meter.edges[:-1] / _FADING) if getattr(charges.site, name) is not None else 1.0
        )
        connection = replace(connection, rest=connection.rest + error * fading)
    periods = [[(c.season, c.days, c.minutes, c.grid) for c in own] for own in (terms.rates, terms.demand)]
    new.charges = hashlib.sha256(repr([periods, terms.window]).encode()).hexdigest()[:16]
    given, charges = charges.usage, replace(charges, connection=connection, usage={}, is_open=True)
    if old is not None and old.charges == new.charges:
        charges = replace(charges, usage=old.usage, begun=old.begun, headroom=old.headroom)
        new.wanted, new.surveyed = old.wanted, None if old.surveyed is None else old.surveyed - elapsed
    elif old is not None and old.usage:
        notes.append("The tariff's periods have changed, so only each month's highest peak is remembered.")
        charges = replace(charges, usage={month: Usage(used.peak) for month, used in old.usage.items()})
    if old is not None and old.site_times and elapsed:
        charges = _counted(charges, old, new, elapsed, task.plant.most_power, notes)
    usage = dict(charges.usage)
    for month, told in given.items():
        used = usage.get(month, told)
        peaks = np.maximum(used.billed(terms), told.billed(terms)).tolist()
        usage[month] = replace(used, peak=max(used.peak, told.peak), peaks=peaks)
    new.usage, new.begun, new.headroom = usage, charges.begun, charges.headroom
    task = replace(task, charges=[charges := replace(charges, usage=usage)])
    if charges.stake and (new.surveyed is None or new.surveyed <= -_DAY):
        start = connection.meter.start.tz_localize(None)
        remaining = (start.to_period("M").end_time - start).total_seconds()
        new.wanted, new.surveyed = [*new.wanted, wanted_peaks(task, remaining)][-DAYS_REMEMBERED:], 0.0
    return replace(task, charges=[with_usual_peaks(charges, new.wanted)])


def _counted(
    charges: Charges, old: Memory, new: Memory, elapsed: float, size: float, notes: list[str]
) -> Charges:
    """Since the last call the site drew as planned, shifted to agree with the meter."""
    tariff, start = charges.site.tariff, charges.connection.meter.start - pd.Timedelta(seconds=elapsed)
    dropped: dict[str, Any] = {name: None for name in _PRICES if isinstance(getattr(tariff, name), pd.Series)}
    calendar = replace(tariff, **dropped)
    charges = replace(charges, headroom=charges.headroom * math.exp(-elapsed / HEADROOM_FADES))
    lasted = min(elapsed, old.site_times[-1])
    meter = calendar.meter(start, np.array([0.0, lasted]))
    power = np.diff(np.interp(meter.edges, old.site_times, old.site_joules)) / meter.seconds
    if elapsed > lasted:
        text = f"The last call was {elapsed / 3600:.3g} h ago. Give any peak since then in peaks=."
        notes.extend([text] * bool(charges.stake))
        return replace(charges, begun=(0.0, 0.0))
    excess, doubt = (
        0.0,
        "With no meter_kwh= in this call and the last, peaks are counted as they were planned.",
    )
    if new.meter_kwh is not None and old.meter_kwh is not None:
        drawn = (new.meter_kwh - old.meter_kwh) * J_PER_KWH / elapsed
        excess, doubt = drawn - power @ meter.seconds / elapsed, ""
        usual = np.abs(np.diff(old.site_joules) / np.diff(old.site_times)).max()
        if abs(excess) > 3 * (size + usual):
            excess, doubt = 0.0, f"By the meter the site drew {drawn / 1e3:.4g} kW, which is not believed."
        elif elapsed > 1.5 * meter.terms.window:
            doubt = "The calls are further apart than a demand window, so a peak between them may be missed."
    notes.extend([doubt] * bool(doubt and charges.stake))
    lifted = excess * min(elapsed / meter.terms.window, 1.0)
    headroom = max(charges.headroom, lifted)
    return replace(charges.having(meter, power + excess), headroom=headroom)


def _with_the_plan(memory: Memory, task: Task, course: Course) -> Memory:
    memory.times = course.times.tolist()
    memory.stores = dict(zip(task.plant.store_names, course.stores.T.tolist(), strict=True))
    for k in task.committed:
        decision, machine = task.plant.controls[k], task.machines[k]
        is_on = runs(decision, course.controls[:, k])
        slots = np.flatnonzero(is_on != np.append(machine.is_on, is_on[:-1]))
        later = [[float(np.round(course.times[slot])), float(is_on[slot])] for slot in slots]
        memory.switches[decision.name] = [[-min(machine.since, _LONG_AGO), float(machine.is_on)], *later]
    for charges in task.charges:
        part = charges.connection.cut(course.times)
        power = part.power(course.used)
        memory.site_times = part.meter.edges.tolist()
        memory.site_joules = np.append(0.0, np.cumsum(power * part.meter.seconds)).tolist()
    return memory

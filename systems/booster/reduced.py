"""Two small models, both derived from the plant: its cases alone, and what their cold costs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import thermoflow as tf
from thermoflow.components import Meter, Sink
from thermoflow.systems.booster.parameters import FREEZERS, FRIDGES, TemperatureLevel
from thermoflow.systems.booster.plant import case_names

BAR = 1e5
_OUTDOOR_STEP = 4.0  # K between the table's nodes
_PRESSURE_NODES = {FRIDGES: 5, FREEZERS: 3}

Cases = dict[TemperatureLevel, list[str]]


class _Suction(tf.Component):
    """A suction pressure that moves at the share `rate` of its `ramp`."""

    ramp = tf.Parameter(0.0, "Pa/s", min=0)
    rate = tf.Input("1", 0.0)
    bar = tf.Variable("1", start=20.0)
    p = tf.Output("Pa")

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.p, self.bar * tf.quantity(BAR, "Pa"))
        yield tf.Eq(tf.der(self.bar) * tf.quantity(BAR, "Pa"), self.rate * self.ramp)


class _Ahead(tf.Component):
    """Where a temperature is heading. Kept within a limit, it lets no peak slip between two samples."""

    lead = tf.Parameter(None, "s", min=0)
    now = tf.Input("K")
    T = tf.Output("K")

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.T, self.now + self.lead * tf.der(self.now))


def suction_rule(plant: tf.System, stage: TemperatureLevel) -> Any:
    """The part that moves this level's pressure, or None if that is fixed."""
    return plant.components().get(f"{stage.name}_suction")


def cases_alone(plant: tf.System, lead: float) -> tf.System:
    """The plant's own cases, without their loops, between `liquid` and the pressures `mt` and `lt`.

    `mt1_ahead.T` is the food's temperature `lead` seconds on, at its present rate.
    """
    alone, levels = tf.System(), case_names(plant)
    fluid = next(link.fluid for link in plant.connections() if link.fluid is not None)
    every_case = [name for names in levels.values() for name in names]
    for name in every_case:
        alone.add(name, plant[f"{name}.case"])
        alone.connect(f"{name}.T_food", alone.add(f"{name}_ahead", _Ahead(lead=lead)).now)
    liquid = alone.add("liquid", Sink(h=0.0))
    alone.connect(liquid.inlet, *(f"{name}.inlet" for name in every_case), fluid=fluid)
    for stage, names in levels.items():
        rule = suction_rule(plant, stage)
        suction = alone.add(stage.name, _Suction(ramp=rule.ramp if rule else 0.0))
        manifold = alone.add(f"{stage.name}_manifold", Sink())
        duty = alone.add(f"{stage.name}_duty", Meter(channels=len(names)))
        alone.connect(suction.p, manifold.p)
        alone.connect(manifold.inlet, *(f"{name}.outlet" for name in names))
        for name, channel in zip(names, duty.powers, strict=True):
            alone.connect(f"{name}.Q", channel)
    return alone


def electricity_per_cold(read: Callable[[str], Any], cases: Cases) -> dict[TemperatureLevel, Any]:
    """A freezer's heat passes both racks, and the first rack's work passes the second."""

    def ratio(part: Any, whole: Any) -> Any:
        return np.divide(part, whole, out=np.zeros(np.shape(part)), where=np.greater(whole, 0))

    if FREEZERS not in cases:
        return {FRIDGES: ratio(read("mt_rack.power"), read("cooling"))}
    low_power, low_duty = read("lt_rack.power"), sum(read(f"{case}.Q") for case in cases[FREEZERS])
    low_work = low_power - read("lt_rack.heat_loss")
    high = ratio(read("mt_rack.power"), read("cooling") + low_work)
    return {FRIDGES: high, FREEZERS: high + ratio(low_power + high * low_work, low_duty)}


class ColdCosts:
    """Each level's electricity per cold, from the plant's steady states over weather and pressures."""

    def __init__(self, plant: tf.System, outdoor: np.ndarray) -> None:
        cases, low, high = case_names(plant), float(outdoor.min()) - 0.1, float(outdoor.max()) + 0.1
        over = {"T_outdoor": np.linspace(low, high, math.ceil((high - low) / _OUTDOOR_STEP) + 1)}
        self.floating = [stage for stage in cases if suction_rule(plant, stage)]
        for stage in self.floating:
            rule = suction_rule(plant, stage)
            ends = min(rule.p_min, rule.p_max - BAR / 10), rule.p_max
            over[f"{stage.name}_control.setpoint"] = np.linspace(*ends, _PRESSURE_NODES[stage])
            plant = plant.remove(f"{stage.name}_suction")
        outputs = ["cooling", "mt_rack.power", *(f"{case}.Q" for case in cases.get(FREEZERS, []))]
        outputs += ["lt_rack.power", "lt_rack.heat_loss"] * (FREEZERS in cases)
        tables = tf.SteadyMap(plant.with_values({"load_factor": 1.0}), over, outputs).tables
        self._tables = {
            stage: RegularGridInterpolator(list(over.values()), table, bounds_error=False, fill_value=None)
            for stage, table in electricity_per_cold(tables.__getitem__, cases).items()
            if stage in cases
        }

    def __call__(
        self, T_outdoor: np.ndarray, bars: dict[TemperatureLevel, Any]
    ) -> dict[TemperatureLevel, Any]:
        points = np.column_stack([T_outdoor, *(bars[stage] * BAR for stage in self.floating)])
        return {stage: table(points) for stage, table in self._tables.items()}

"""Each place of a family in the shipped plants and examples, and what shows that its control is intact."""

import importlib
import runpy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import swap_members as members

import thermoflow as tf
from thermoflow.control.pcm.operation import follow_references
from thermoflow.systems import ammonia, basic_cycle, booster, supermarket, tes

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@cache
def example(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def template(name):
    return lambda: importlib.import_module(f"thermoflow.systems.templates.{name}").build()


def cycle_carries_its_load(plant):
    point = tf.steady(plant)
    assert point["evaporator1.Q"] == pytest.approx(1e3)
    assert point["compressor.inlet.p"] == pytest.approx(200.6e3, rel=1e-3)  # R134a at -10 degC
    work = point["power"] - point["compressor.heat_loss"]
    assert point["condenser.Q"] == pytest.approx(1e3 + work, rel=1e-5) and 150 < work < 600


def tes_follows_its_references(plant):
    run = follow_references(plant, [[250, 200, 0]], 600, timescales="coupled").run
    powers = np.diff(run["meters.energy"][-2:], axis=0)[0] / np.diff(run.time[-2:])
    assert powers[:2] == pytest.approx([250, 200], rel=0.03)
    assert run["superheat"][-1] > 2


def booster_holds_air_and_pressures(plant):
    run = tf.simulate(plant, "2 h", "10 min")
    assert run["mt1.T_air"][-1] == pytest.approx(275.65, abs=0.1)
    assert run["p_mt"][-1] == pytest.approx(26e5, rel=0.005)
    assert run["receiver.p"][-1] == pytest.approx(38e5, rel=0.005)
    assert 2 < run["cooling"][-1] / run["power"][-1] < 8


def supermarket_stays_in_its_bands(plant):
    run = tf.simulate(supermarket.with_traditional_control(plant, "R134a"), "40 min", 20)
    settled = run.time > 900
    assert 271 < run["case1.T_air"][settled].min() < run["case1.T_air"][settled].max() < 278.7
    assert run["p_suction"][settled].mean() == pytest.approx(1.5e5, abs=0.25e5)
    assert np.ptp(run["case1.valve"][settled]) == 1 and 5e3 < run["power"][settled].mean() < 25e3


def ammonia_holds_pressures_and_level(plant):
    model = tf.assemble(plant)
    run = tf.simulate(model, "1 h", "10 min", inputs={"Q_evap": 360e3}, initial=tf.steady(model))
    assert [run[name][-1] for name in ("p_evap", "p_intermediate", "level")] == pytest.approx(
        [0.6e5, 2.7e5, 1], rel=0.01
    )


def chiller_makes_the_duty_asked_for(plant):
    run = tf.simulate(plant, "20 min", 60, inputs={"control.setpoint": 8e3, "process.load": 5e3})
    assert run["evaporator.Q"][-1] == pytest.approx(8e3, rel=0.01)
    assert run["tank.charge_ratio"][-1] > run["tank.charge_ratio"][10]


def gauge_fills_the_ice_bank(plant):
    run = tf.simulate(plant, "3 d", "6 h")
    assert 0.75 < run["tank.charge_ratio"][-1] < 1.05  # the gauge's band
    assert run["evaporator.Q"][-1] == pytest.approx(10e3, rel=0.05)


def thermostat_holds(name, low, high, duration):
    def check(plant):
        run = tf.simulate(plant, duration)
        settled = run.time > run.time[-1] / 3
        assert low - 0.1 < run[name][settled].min() and run[name][settled].max() < high + 0.1
        assert run["power"][settled].min() < 1 and run["power"][settled].max() > 1e3

    return check


def settles_at(name, value, within, duration):
    def check(plant):
        run = tf.simulate(plant, duration, 600)
        assert run[name][-1] == pytest.approx(value, abs=within) and run["power"].max() > 500

    return check


@dataclass(frozen=True)
class Place:
    build: Callable
    path: str
    members: dict
    check: Callable


def _places(plant, build, check, **by_path):
    return {f"{plant}:{path}": Place(build, path, own, check) for path, own in by_path.items()}


PLACES = {
    **_places(
        "cycle",
        basic_cycle,
        cycle_carries_its_load,
        compressor=members.compressors("R134a", 25e-6, 263, 313),
        condenser=members.condensers(1300),
        valve1=members.valves(0.5e-6),
        evaporator1=members.evaporators(1e3, 100),
    ),
    **_places(
        "tes",
        tes.build,
        tes_follows_its_references,
        compressor=members.compressors("R404A", 45e-6, 240, 311),
        condenser=members.condensers(950),
        valve=members.valves(3.3e-7),
        evaporator=members.evaporators(500, 60),
        tank=members.stores(7e6, "bejarano"),
    ),
    **_places(
        "booster",
        lambda: booster.build(fridges=2, freezers=1, control="fixed"),
        booster_holds_air_and_pressures,
        mt_rack=members.compressors("CO2", 25e-6, 262, 288),
        gas_cooler=members.condensers(12e3),
        hp_valve=members.valves(1e-6),
        bypass=members.valves(1.3e-5),
        **{"mt1.case": members.cases(200)},
    ),
    **_places(
        "supermarket",
        lambda: supermarket.build(fluid="R134a"),
        supermarket_stays_in_its_bands,
        rack=members.compressors("R134a", 1.9e-3, 256, 313),
        case1=members.cases(500),
    ),
    **_places(
        "ammonia",
        ammonia.build,
        ammonia_holds_pressures_and_level,
        high_stage=members.compressors("Ammonia", 5e-3, 261, 316),
        condenser=members.condensers(700e3),
        low_valve=members.valves(90e-6),
    ),
    **_places(
        "propane_chiller",
        lambda: example("propane_chiller")["build"](),
        chiller_makes_the_duty_asked_for,
        compressor=members.compressors("Propane", 180e-6, 265, 313),
        condenser=members.condensers(11e3),
        valve=members.valves(3e-6),
        evaporator=members.evaporators(8e3, 2500),
        tank=members.stores(5e8, "ice"),
    ),
    **_places(
        "ice_bank",
        lambda: example("ice_bank")["build"](),
        gauge_fills_the_ice_bank,
        compressor=members.compressors("R134a", 400e-6, 265, 305),
        condenser=members.condensers(30e3),
        valve=members.valves(15e-6),
        evaporator=members.evaporators(20e3, 5000),
        tank=members.stores(1e9, "ice"),
    ),
    **_places(
        "heat_pump",
        lambda: example("heat_pump")["build"](),
        thermostat_holds("buffer.T", 309.15, 317.15, "18 h"),
        compressor=members.compressors("Propane", 90e-6, 268, 316),
        condenser=members.condensers(10e3),
        valve=members.valves(2e-6),
        evaporator=members.evaporators(7e3, 1500),
        buffer=members.stores(5e7, "ice", "42 degC"),
    ),
    **_places(
        "cold_store",
        lambda: example("cold_store")["build"](),
        thermostat_holds("room.T", 252.65, 253.65, "3 h"),
        compressor=members.compressors("R404A", 600e-6, 243, 305),
        condenser=members.condensers(35e3),
        valve=members.valves(10e-6),
        evaporator=members.evaporators(20e3, 4000, plate=(8, 0.08)),
        room=members.stores(1e8, "bejarano", "-20 degC"),
    ),
    **_places(
        "templates/ice_bank",
        template("ice_bank"),
        settles_at("tank.charge_ratio", 0.5, 0.02, "1 d"),
        compressor=members.compressors("Propane", 260e-6, 263, 310),
        condenser=members.condensers(28e3),
        valve=members.valves(9e-6),
        evaporator=members.evaporators(20e3, 5000),
        tank=members.stores(5.8e8, "ice"),
    ),
    **_places(
        "templates/cold_store",
        template("cold_store"),
        settles_at("room.T", 253.15, 1.1, "2 h"),
        compressor=members.compressors("R449A", 330e-6, 245, 310),
        condenser=members.condensers(18e3),
        valve=members.valves(5e-6),
        cooler=members.evaporators(10e3, 2500),
    ),
    **_places(
        "templates/heat_pump",
        template("heat_pump"),
        settles_at("house.T", 294.15, 0.3, "4 h"),
        compressor=members.compressors("Propane", 85e-6, 263, 312),
        condenser=members.condensers(12e3),
        valve=members.valves(3e-6),
        coil=members.evaporators(5e3, 1300),
        tank=members.stores(1.4e7, "ice", "33 degC"),
    ),
    **_places(
        "templates/co2_booster",
        template("co2_booster"),
        settles_at("chilled.room.T", 275.15, 0.3, "3 h"),
        high=members.compressors("CO2", 200e-6, 265, 290),
        gas_cooler=members.condensers(68e3),
        valve=members.valves(10e-6),
        **{"chilled.valve": members.valves(12e-6), "chilled.cooler": members.evaporators(30e3, 6000)},
    ),
}

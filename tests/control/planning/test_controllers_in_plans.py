"""Plans for plants whose own controllers go on working. The same vat, set directly, bounds their cost."""

import numpy as np
import pytest
from planned_plants import DAY_PRICES, Vat, hourly, vat

import thermoflow as tf
from thermoflow import components as parts

PRICES = hourly(DAY_PRICES)
pytestmark = pytest.mark.filterwarnings("ignore::thermoflow.errors.ThermoflowWarning")


def controlled(sensor, measured, block, span=("2 degC", "6 degC")):
    """A vat whose cooling is the output of `block`, and whose temperature goes to the sensor."""
    plant = tf.System()
    part = plant.add("vat", Vat())
    plant.add("sensor", sensor)
    plant.connect(part.T, f"sensor.{measured}")
    plant.connect(plant.add("block", block).output, part.cooling)
    plant.keep(part.T, span)
    plant.expose("power", part.power)
    return plant


def replayed(plant, **inputs):
    plan = tf.plan(plant, "1 d", prices=PRICES, inputs=inputs)
    done = tf.drive(plant, "1 d", inputs=plan.inputs, prices=PRICES, step=60)
    assert done.kpis["cost"] == pytest.approx(plan.cost, rel=0.02)
    return done


def test_the_set_point_of_a_proportional_controller_does_what_its_output_would():
    plant = controlled(
        parts.Sum(weights=(1, -1), inputs=(277, 277)), "inputs[0]", parts.Gain(gain=2e4, low=0, high=2e4)
    )
    plant.connect("sensor.output", "block.input")
    plant.decide("sensor.inputs[1]", (273, 281))
    done = replayed(plant)
    assert done.kpis["within_limits_percent"] == 100
    assert done.kpis["cost"] == pytest.approx(tf.plan(vat(), "1 d", prices=PRICES).cost, rel=0.01)


def test_a_thermostat_that_a_decision_blocks_stays_on():
    thermostat = parts.Thermostat(low="2.2 degC", high="3 degC", on_value=14e3)
    plant = controlled(thermostat, "measured", parts.Product(inputs=(0, 1)))
    plant.connect("sensor.output", "block.inputs[0]")
    plant.decide("block.inputs[1]", values=[0, 1])
    direct = vat(values=[0, 14e3])
    direct.keep("vat.T", ("3 degC", "6 degC"))
    done = replayed(plant)
    assert done.kpis["within_limits_percent"] == 100
    assert done.kpis["cost"] == pytest.approx(tf.plan(direct, "1 d", prices=PRICES).cost, rel=0.05)


def test_a_backup_runs_only_while_the_decision_cannot_cope():
    thermostat = parts.Thermostat(low="5 degC", high="5.6 degC", on_value=14e3)
    plant = controlled(thermostat, "measured", parts.Sum(inputs=(0, 0)), span=("2 degC", "6.5 degC"))
    plant.connect("sensor.output", "block.inputs[0]")
    plant.decide("block.inputs[1]", (0, 9e3))
    done = replayed(plant, **{"vat.load": hourly([3e3] * 8 + [14e3] * 6 + [3e3] * 10)})
    hours = done.run.time[done.run["sensor.output"] > 0] / 3600
    assert done.kpis["within_limits_percent"] == 100 and done.run["vat.T"].min() < 275.8
    assert 8 < hours.min() < hours.max() < 14.5


def test_a_plan_is_integrated_where_a_controller_bends_the_plant_sharply():
    sensor = parts.LevelController(setpoint=278.6, band=0.3, drains=True)
    plant = controlled(sensor, "level", parts.Sum(weights=(1, 15e3), inputs=(0, 0)))
    plant.connect("sensor.opening", "block.inputs[1]")
    plant.decide("block.inputs[0]", (0, 10e3))
    done = replayed(plant)
    assert done.kpis["vat_T_excess_k"] < 0.3
    assert done.kpis["cost"] < 1.15 * tf.plan(vat(), "1 d", prices=PRICES).cost


def test_many_decisions_cost_what_each_would_alone():
    site, sizes = tf.System(), np.linspace(5e6, 30e6, 5)
    meter = site.add("meter", parts.Meter(channels=len(sizes)))
    for k, C in enumerate(sizes):
        site.add(f"vat{k}", vat(part=Vat(C=C)))
        site.connect(f"vat{k}.power", meter.powers[k])
    site.expose("power", meter.power)
    alone = sum(tf.plan(vat(), "1 d", prices=PRICES, parameters={"vat.C": C}).cost for C in sizes)
    done = replayed(site)
    assert done.kpis["within_limits_percent"] == 100 and done.kpis["cost"] == pytest.approx(alone, rel=0.01)

"""The slips of a new user, and what a notebook shows."""

import math
import runpy
from pathlib import Path

import pandas as pd
import pytest

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.control.pcm import Forecast, Planning
from thermoflow.plants.outcome import Outcome
from thermoflow.report import Flowsheet, TimePlot
from thermoflow.systems import basic_cycle, tes
from thermoflow.units import convert

EXAMPLE = runpy.run_path(str(Path(__file__).resolve().parents[1] / "examples" / "propane_chiller.py"))
POWERS = tf.PowerMap.of_chiller([("2 kW", "1 kW"), ("10 kW", "3 kW")], [(2e3, 1e3), (8e3, 3e3)], "8 kW")
STORE = tf.Store("40 kWh")


def plan(prices=(40, 90), demand=5e3, store=STORE):
    return tf.schedule(prices, demand, store, POWERS, solver="highs")


def test_a_speed_in_rpm_counts_turns():
    assert parts.Compressor(speed="3000 rpm").given["speed"] == pytest.approx(50)
    assert convert(50, "Hz", "rpm") == pytest.approx(3000)
    assert convert(60, "rpm", "rad/s") == pytest.approx(2 * math.pi)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: parts.IceTank(2000), "by name: .*material, mass"),
        (lambda: parts.IceTank(mass="2 ton"), "ambiguous"),
        (lambda: parts.IceTank(charge_start=50), "at most"),
        (lambda: parts.CounterflowExchanger(UA=500), r"Known: .*sections, area, .*R_wall"),
        (lambda: parts.FixedTemperature(T=-20), "write '-20 degC'"),
        (lambda: tf.steady(basic_cycle(T_cond=40)), "write '40 degC'"),
        (lambda: plan(prices="prices.csv"), "tf.read_prices"),
        (lambda: plan(demand=[1e3, -1e3]), "-1000 W in step 1"),
        (lambda: plan(store="40 kWh"), "must be a tf.Store"),
        (lambda: plan(store=tf.Store("40 kWh", level=50)), "level is a share"),
        (lambda: tf.envelope(basic_cycle()), "tf.schedule"),
        (lambda: tf.operate(basic_cycle(), "1 h", [40, 90]), "Expected a Forecast"),
        (lambda: tf.operate(basic_cycle(), "1 h", Forecast([40], [90])), "price takes a pandas Series"),
    ],
)
def test_a_slip_is_named(slip, message):
    with pytest.raises(tf.ThermoflowError, match=message):
        slip()


def test_kilowatts_taken_for_watts_get_a_note():
    assert "write '40 kWh'" in plan(store=tf.Store(40)).notes[-1]
    assert "in kW" in plan(demand=5).notes[-1]
    assert not plan().notes


def test_frozen_brine_is_named_once_and_so_is_a_duty_out_of_reach():
    model = EXAMPLE["build"](EXAMPLE["COMPRESSORS"]["piston"])
    with pytest.raises(tf.SolveError, match="it freezes") as error:
        tf.simulate(model, "48 h", inputs={"control.setpoint": 14e3})
    reasons = [line.partition("INCOMP")[2].partition("K: it")[0] for line in str(error.value).splitlines()]
    assert len(set(reasons)) == len(reasons)
    with pytest.raises(tf.SolveError, match="power = 1 kW, which may be out of"):
        tf.steady(basic_cycle(T_cond="120 degC"), fix={"power": "1 kW"}, free=["evaporator1.load"])


def test_a_bill_takes_prices_as_they_are_read():
    prices = pd.Series([5.0, 10.0, 20.0], pd.date_range("2024-05-01", periods=3, freq="h", tz="CET"))
    prices.attrs["unit"] = "ct/kWh"
    two_hours = {"time": [0, 7200], "power": [1e3, 1e3]}
    assert tf.bill(**two_hours, price=prices)["cost"] == pytest.approx(0.15)
    assert tf.bill(**two_hours, price=prices, start="2024-05-01 01:00")["cost"] == pytest.approx(0.3)
    assert tf.bill(**two_hours, price="25 ct/kWh")["cost"] == pytest.approx(0.5)


def test_a_plant_is_operated_on_series_and_shows_its_figures():
    hours = pd.date_range("2024-05-01", periods=48, freq="h")
    forecast = Forecast(pd.Series(100.0, hours), pd.Series(400.0, hours))
    day = tf.operate(tes.build(), "3 h", forecast, Planning("no-storage"), timescales="slow")
    assert day.kpis["cooling_kwh"] == pytest.approx(1.2, rel=1e-3)
    assert day.kpis["cost"] == pytest.approx(0.1 * day.kpis["energy_kwh"])
    day.notes.append("<b>")
    assert (
        day._repr_html_().count("Shortfall") == 2
        and "&lt;b&gt;" in day._repr_html_()
        and len(repr(day)) < 200
    )
    assert [trace.name for trace in day.plot("demand", "power").data] == ["demand", "power"]
    with pytest.raises(tf.InputError, match="Did you mean 'power'"):
        day.plot("powr")


def test_an_outcome_shows_a_plot_by_its_title():
    frame = pd.DataFrame({"time": [0.0, 3600.0], "a": [1.0, 2.0], "b": [3.0, 4.0]})
    panels = [Flowsheet(basic_cycle()), TimePlot("Power and price", ["a"]), TimePlot("Power", ["b"])]
    outcome = Outcome("plant", "rule", frame, {"a": "1", "b": "1"}, {"energy_kwh": 2.0}, panels=panels)
    assert [outcome.plot(title).data[0].y[0] for title in ("", "price", "power")] == [1, 1, 3]
    assert "Power and price" in outcome._repr_html_() and "<svg" in panels[0]._repr_html_()
    with pytest.raises(tf.InputError, match="no plot 'level'"):
        outcome.plot("level")


def test_a_schedule_shows_its_modes_by_name():
    assert "2 Cool" in plan()._repr_html_() and plan().duration == 7200

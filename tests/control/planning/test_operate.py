import json
from pathlib import Path

import pytest
from planned_plants import DAY_PRICES, hourly, vat, vat_by_hand

import thermoflow as tf
from thermoflow import components as parts

PRICES = hourly(DAY_PRICES, 48)
pytestmark = pytest.mark.filterwarnings("ignore::thermoflow.errors.ThermoflowWarning")


def with_thermostat():
    plant = vat((8e3, 20e3), off=0, least_run="30 min")
    thermostat = plant.add("thermostat", parts.Thermostat(low="3 degC", high="5 degC", on_value=14e3))
    plant.connect("vat.T", thermostat.measured)
    plant.connect(thermostat.output, "vat.cooling")
    return plant


def test_with_a_true_forecast_the_loop_costs_what_the_plan_does():
    done = tf.operate(vat(), "2 d", prices=PRICES, replan="6 h")
    assert done.kpis["cost"] == pytest.approx(tf.plan(vat(), "2 d", prices=PRICES).cost, rel=0.01)
    assert (done.kpis["plans"], done.kpis["corrections"]) == (8, 0)
    assert done.timeseries["vat.T planned"].to_numpy() == pytest.approx(done.run["vat.T"], abs=0.02)


@pytest.mark.parametrize("factor", [0.9, 1.1, 1.5])
def test_limits_hold_between_plans_when_the_load_is_off_its_forecast(factor):
    terms = {
        "prices": PRICES,
        "inputs": {"demand": 5e3},
        "actual": {"demand": 5e3 * factor},
        "replan": "12 h",
    }
    planned, own = (
        tf.operate(with_thermostat(), "2 d", strategy=s, **terms) for s in ("planned", "as-built")
    )
    assert planned.run["demand"] == pytest.approx(5e3 * factor)
    assert planned.kpis["vat_T_excess_k"] < 0.08
    assert planned.kpis["cost_net_of_stores"] < 0.9 * own.kpis["cost_net_of_stores"]


def test_what_is_missing_from_a_store_is_valued_at_the_mean_price():
    done = tf.operate(vat(), "1 h", prices=80, strategy="as-built")
    warming = done.run["vat.T"][-1] - 277.15
    # Both ways back let the vat float up to 6 degC. The warmer one holds it there for an hour longer.
    holding = vat_by_hand(279.15, 5400)[1]
    assert done.kpis["cost"] == 0 and warming == pytest.approx(1, abs=0.01)
    assert done.kpis["cost_net_of_stores"] == pytest.approx(80 * holding / 1e6, rel=0.02)


def test_compare_gives_the_saving_over_the_plants_own_controls(tmp_path):
    prices = PRICES[:24].copy()
    prices.attrs["unit"] = "EUR/MWh"
    variants = {
        f"{strategy}, {C:g}": {"strategy": strategy, "vat.C": C}
        for C in (10e6, 30e6)
        for strategy in ("as-built", "planned")
    }
    compared = tf.compare(with_thermostat, variants, prices=prices, settings={"replan": "12 h"})
    net, savings = (compared.table[name].to_numpy() for name in ("cost_net_of_stores", "cost_saving"))
    assert savings[1::2] == pytest.approx(net[::2] - net[1::2]) and 0 < savings[1] < savings[3]
    assert "against as-built, 3e+07" in repr(compared)
    titles = [panel.title for panel in compared["planned, 1e+07"].panels]
    assert titles[:3] == ["Power", "Decided: vat.cooling", "Kept: vat.T"]
    assert (
        json.loads(Path(compared.write(tmp_path)[1]).read_text())["variants"]["planned, 1e+07"]["cost_saving"]
        > 0
    )


def test_a_plant_with_decisions_has_both_strategies_and_one_without_is_told_why_not():
    from thermoflow.plants.discovery import plant_of
    from thermoflow.plants.request import Request

    assert list(plant_of(vat).strategies) == ["simulate", "planned", "as-built"]
    bare = tf.System()
    bare.add("block", parts.HeatCapacitor(C=1e3))
    assert list(plant_of(bare).strategies) == ["simulate"]
    with pytest.raises(tf.ModelError, match=r"plant.decide"):
        plant_of(bare).run(Request("planned"))


def test_bad_options_are_refused():
    with pytest.raises(tf.InputError, match="must reach the next plan"):
        tf.operate(vat(), "1 d", prices=PRICES, horizon="2 h", replan="6 h")
    with pytest.raises(tf.InputError, match="'planned' or 'as-built'"):
        tf.operate(vat(), "1 d", prices=PRICES, strategy="best")

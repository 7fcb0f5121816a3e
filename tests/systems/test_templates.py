import numpy as np
import pandas as pd
import pytest
import template_runs as runs

import thermoflow as tf
from thermoflow.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::thermoflow.ThermoflowWarning")
PRICES = list(100 + 60 * np.sin((np.arange(48) - 10) / 12 * np.pi))


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(arguments))
    return stop.value.code


def test_a_new_plant_runs_on_the_users_weather_and_is_never_overwritten(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"2024-01-01 0{hour}:00,-2,{90 + hour}\n" for hour in range(4))
    (tmp_path / "site.csv").write_text(f"time,temperature [degC],relative humidity [%]\n{rows}")
    assert command("new", "heat-pump") == 0
    assert command("run", "heat_pump.py:build", "--weather", "site.csv", "--hours", "2", "--out", "out") == 0
    humidity = pd.read_csv("out/timeseries.csv")["humidity_outdoor"]
    assert humidity.iloc[[0, -1]].tolist() == pytest.approx([0.90, 0.92])
    (tmp_path / "heat_pump.py").write_text("mine")
    assert (
        command("new", "heat-pump") == command("new", "heatpump") == command("new", "ice-bank", "a/b.py") == 2
    )
    assert (tmp_path / "heat_pump.py").read_text() == "mine"
    said = capsys.readouterr().err
    assert "exists already" in said and "no template 'heatpump'" in said and "cannot be written" in said


@pytest.mark.parametrize(
    "template",
    [name if name == "heat_pump" else pytest.param(name, marks=pytest.mark.slow) for name in runs.TEMPLATES],
)
def test_a_template_keeps_its_balances_from_frost_to_heat(template):
    inputs = {"T_outdoor": lambda t: 258 + 50 * (t / 86400) ** 2}
    run, lacks = runs.audited(runs.built(template), "1 d", inputs=inputs, rtol=1e-5)
    assert max(lacks.values()) < 1e-3
    assert template == "ice_bank" or len(run.events) > 1
    assert not any("restarted" in note for note in run.notes)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_random_sizing_needs_no_guess(seed):
    run = runs.solve_sizing(*runs.random_sizing(seed, ["R134a", "Ammonia", "R410A"])[1:])
    assert run["meter.energy"][-1] >= 0 and np.isfinite(run["power"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("template", runs.TEMPLATES)
def test_a_template_plans_and_operates_for_less_than_its_own_controls(template):
    model = tf.assemble(runs.built(template))
    terms = {
        "prices": PRICES,
        "step": "1 h",
        "inputs": {"T_outdoor": 273.15 if template == "heat_pump" else 293.15},
    }
    plan = tf.plan(model, "1 d", **terms | {"prices": PRICES[:24]})
    assert not plan.shortfalls and not any("frost" in name or "T_wall" in name for name in plan.stores)
    assert plan.replay()["meter.energy"][-1] / 3.6e6 == pytest.approx(plan.energy_kwh, rel=0.05)
    own, planned = (
        tf.operate(model, "1 d", strategy=strategy, replan="6 h", **terms)
        for strategy in ("as-built", "planned")
    )
    assert planned.kpis["cost_net_of_stores"] < 0.97 * own.kpis["cost_net_of_stores"]
    assert planned.kpis["within_limits_percent"] > 99
    assert not any("stuck" in note for note in planned.notes)


def test_a_plan_sees_a_plant_between_its_defrosts():
    plan = tf.plan(runs.built("heat_pump"), "6 h", prices=PRICES[:6], step="1 h", check=False)
    assert set(plan.stores) == {"tank.T", "house.T"}
    assert any("between the spells of defrost.active" in note for note in plan.notes)


@pytest.mark.slow
def test_a_plan_keeps_a_compressor_within_its_envelope():
    """Full speed in the cheap hours would condense above 34 degC."""
    free = runs.built("ice_bank")
    corners = [(243.15, 283.15), (283.15, 283.15), (283.15, 307.15), (243.15, 307.15)]
    held = free.replace("compressor", free["compressor"].with_values({"envelope": corners}))
    terms = {"prices": [20] * 3 + [200] * 3, "step": "1 h", "inputs": {"T_outdoor": "26 degC"}}
    runs_of = [tf.plan(plant, "6 h", **terms).replay() for plant in (free, held)]
    assert runs_of[0]["condenser.T_cond"].max() > 308.5
    assert runs_of[1]["condenser.T_cond"].max() < 307.3

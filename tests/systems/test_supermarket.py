import json

import numpy as np
import pytest
from typer.testing import CliRunner

import thermoflow as tf
from thermoflow.cli.app import app
from thermoflow.plants.request import Request
from thermoflow.systems import supermarket
from thermoflow.systems.supermarket.indices import indices

CASES = ["case1", "case2", "case3"]


def outcome(strategy="hybrid-nmpc", hours=0.1, **settings):
    return supermarket.run(Request(strategy, hours=hours, settings=settings))


def test_the_command_writes_the_promised_columns_figures_and_plots(tmp_path):
    result = CliRunner().invoke(app, ["run", "supermarket", "--hours", "0.4", "--out", str(tmp_path)])
    assert result.exit_code == 0, result.output
    header = (tmp_path / "timeseries.csv").read_text("utf-8").partition("\n")[0].split(",")
    of_a_case = [f"case3.{name}" for name in ("valve", "T_air", "T_goods", "T_wall", "m_ref")]
    assert {"time", "p_suction", "compressors_on", "power", *of_a_case} <= set(header)
    kpis = json.loads((tmp_path / "kpis.json").read_text("utf-8"))["kpis"]
    assert kpis["most_valves_open"] == 1
    assert kpis["worst_air_violation_k"] < 0.75
    assert kpis["worst_pressure_excess_bar"] < 0.05
    assert kpis["failed_solves"] == kpis["late_solves"] == 0
    assert 0 < kpis["mean_solve_s"] <= kpis["worst_solve_s"]
    page = (tmp_path / "report.html").read_text("utf-8")
    for title in (
        "Air temperature",
        "Goods temperature",
        "Valves",
        "Suction pressure",
        "Compressors running",
    ):
        assert title in page


@pytest.mark.parametrize("formulation", ["steps", "paper"])
def test_moves_are_whole_with_one_valve_and_one_compressor_at_a_time(formulation):
    frame = outcome(formulation=formulation, hours=0.07, horizon=8).timeseries
    valves = frame[[f"{case}.valve" for case in CASES]]
    assert set(valves.to_numpy().ravel()) == {0, 1}
    assert valves.sum(axis=1).max() == 1
    assert set(frame["compressors_on"].diff().dropna().abs()) == {0, 1}


def test_the_controller_is_not_told_the_load_factor_but_finds_it():
    plant = supermarket.build().with_values({"load_factor": 1.2})
    controller = supermarket.hybrid_nmpc(plant, horizon=5)
    tf.simulate(plant, 300, controller=controller)
    estimates = [step.estimates["load_factor"] for step in controller.log]
    assert estimates[0] == 1
    assert estimates[-1] == pytest.approx(1.2, abs=0.005)


def test_late_solves_are_counted_and_the_rule_keeps_the_plant_safe():
    late, rule = outcome(hours=0.5, deadline=1e-6, horizon=2), outcome("warmest-case", hours=0.5)
    assert late.kpis["late_solves"] == 60
    assert any("60 of 60" in note for note in late.notes)
    assert late.timeseries.equals(rule.timeseries)
    assert late.kpis["most_valves_open"] == 1
    assert late.kpis["worst_air_violation_k"] < 0.75
    assert late.kpis["worst_pressure_excess_bar"] < 0.05


def test_more_cases_get_more_valves():
    assert outcome(cases=6, compressors=4, horizon=4, hours=0.05).kpis["most_valves_open"] == 2


def test_the_cases_conserve_energy_and_a_real_fluids_manifold_its_mass():
    plant = supermarket.with_thermostats(supermarket.build(fluid="R134a"))
    run = tf.simulate(plant, 600, 0.1, inputs={"compressors_on": 1}, rtol=1e-8)
    stored = 2e5 * run["case1.T_goods"] + 5e4 * run["case1.T_air"] + 260 * 385 * run["case1.T_wall"]
    removed = np.trapezoid(run["case1.Q_evap"], run.time)
    assert removed == pytest.approx(3000 * 600 - (stored[-1] - stored[0]), rel=1e-4)
    gain = run["manifold.m_other"] + run["manifold.inlet.m_flow"] - run["rack.inlet.m_flow"]
    mass = plant["manifold"].V * tf.Fluid("R134a").rho_dew(run["p_suction"])
    assert np.trapezoid(gain, run.time) == pytest.approx(mass[-1] - mass[0], rel=1e-3)


def test_another_refrigerant_runs_at_the_same_dew_temperatures():
    frame = outcome(fluid="R404A", hours=0.2, horizon=6).timeseries.query("time > 300")
    dew = tf.Fluid("R404A").T_dew(frame["p_suction"].to_numpy()) - 273.15
    assert -25 < dew.min() < dew.max() < -13.5


def test_the_units_agree():
    assert tf.check_units(supermarket.with_traditional_control(supermarket.build(1))) is None


def test_larsens_indices_of_a_made_up_run():
    class Made(dict):
        time = np.arange(5) * 10.0

    ones = np.ones(5)
    run = Made(
        {
            "a.T_air": np.array([3, 7, 3, 3, 3.0]),
            "b.T_air": np.array([3, 3, 1, 3, 3.0]),
            "a.valve": np.array([0, 1, 1, 0, 0.0]),
            "b.valve": np.array([0, 0, 1, 1, 1.0]),
            "p_suction": np.array([1.5, 1.5, 1.5, 2.2, 1.5]) * 1e5,
            "compressors_on": np.array([1, 3, 2, 2, 2.0]),
            "meter.energy": Made.time * 2000,
            "store.T_air_min": 2 * ones,
            "store.T_air_max": 5 * ones,
            "store.p_min": 1.1e5 * ones,
            "store.p_max": 1.7e5 * ones,
        }
    )
    found = indices(run, ["a", "b"], 0, 40)
    assert found["larsen_constraint_index"] == pytest.approx((0.5**2 + (2**2 + 1**2) / 2) / 4)
    assert found["larsen_switching_index"] == pytest.approx((3 + 3 / 100) / 40)
    assert found["larsen_power_index_kw"] == pytest.approx(2)
    assert (found["air_within_bounds_percent"], found["most_valves_open"]) == (50, 2)


def test_the_traditional_controllers_can_be_tuned():
    frame = outcome("traditional", **{"pi.p_day": "5 bar", "thermostat1.high": "50 degC"}).timeseries
    assert frame["compressors_on"].max() == frame["case1.valve"].max() == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cases": 0}, "cases must be"),
        ({"compressors": 0}, "at least 1"),
        ({"formulation": "best"}, "'steps' or 'paper'"),
        ({"open_valves": 0}, "open_valves"),
        ({"horizon": 0}, "must be positive"),
        ({"back_off": 2}, "back_off"),
        ({"load_factor": -1}, "at least 0"),
        ({"store.p_min": "3 bar"}, "p_min must lie below"),
        ({"case1.valve": 1}, "the run drives"),
        ({"fluid": "Air"}, "does not boil"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises(tf.InputError, match=message):
        outcome(**settings)

import json

import numpy as np
import pandas as pd
import pytest

import thermoflow as tf
from thermoflow.cli import main
from thermoflow.plants.request import Request
from thermoflow.systems import booster

SMALL = {"fridges": 2, "freezers": 1, "warm_up_days": 0}


def run(strategy="economic-mpc", settings=None, hours=2, **options):
    return booster.run(Request(strategy, settings=SMALL | (settings or {}), hours=hours, **options))


def test_the_command_line_takes_a_period_of_the_users_files(tmp_path, capsys):
    hours = pd.date_range("2024-07-01", periods=72, freq="h")
    pd.DataFrame({"time": hours, "price [EUR/MWh]": np.arange(72) - 20}).to_csv(
        tmp_path / "p.csv", index=False
    )
    pd.DataFrame({"time": hours, "temperature [degC]": np.arange(72) / 2}).to_csv(
        tmp_path / "w.csv", index=False
    )
    files = [
        "--prices",
        str(tmp_path / "p.csv"),
        "--weather",
        str(tmp_path / "w.csv"),
        "--out",
        str(tmp_path),
    ]
    with pytest.raises(SystemExit) as stop:
        main(
            [
                "run",
                "booster",
                *files,
                "--start",
                "2024-07-02 06:00",
                "--hours",
                "2",
                "--set",
                "warm_up_days=0",
            ]
        )
    assert not stop.value.code, capsys.readouterr().err

    table = pd.read_csv(tmp_path / "timeseries.csv")
    cases = [f"mt{k}" for k in range(1, 8)] + [f"lt{k}" for k in range(1, 5)]
    wanted = [f"{case}.{name}" for case in cases for name in ("T_food", "T_air", "opening")]
    assert {"power", "price", "T_outdoor", "cop", "p_mt", "p_lt", *wanted} <= set(table)
    assert table["time"].tolist() == list(range(0, 7201, 60))
    assert np.isfinite(table.to_numpy()).all()
    assert table["price"][[0, 60]].tolist() == [10, 11]
    assert table["T_outdoor"][[0, 30]].tolist() == pytest.approx([288.15, 288.4])
    kpis = json.loads((tmp_path / "kpis.json").read_text("utf-8"))["kpis"]
    hourly = [np.trapezoid(table["power"][k : k + 61]) / 60e3 for k in (0, 60)]
    assert kpis["energy_kwh"] == pytest.approx(sum(hourly), rel=0.01)
    assert kpis["cost"] == pytest.approx(np.dot(hourly, [10, 11]) / 1e3, rel=0.01)
    page = (tmp_path / "report.html").read_text("utf-8")
    for title in (
        "Power and price",
        "outdoor temperature",
        "Fridge food",
        "Freezer food",
        "Suction pressures",
        "COP fit",
    ):
        assert title in page


@pytest.mark.parametrize(("fridges", "freezers"), [(9, 0), (0, 5)])
def test_any_number_of_cases_runs(fridges, freezers):
    outcome = run(settings={"fridges": fridges, "freezers": freezers}, hours=1)
    assert sum(name.endswith("T_food") for name in outcome.timeseries) == fridges + freezers
    assert outcome.kpis["qp_failures"] == 0
    assert "COP fit" in outcome.html()


def test_the_linear_model_of_a_case_is_the_papers():
    """Equations 16 and 17, at a fixed opening and with a coil that never limits."""
    plant = booster.build(1, 0, "fixed").with_values({"mt1.UA_coil": 1e7})
    linear = tf.linearize(
        plant, ["T_indoor"], ["mt1.T_food", "mt1.T_air"], parameters={"mt1.control.gain": -1.0}
    )
    food, air = (linear.states.index(f"mt1.case.{name}") for name in ("T_food", "T_air"))
    assert linear.A[food, [food, air]] == pytest.approx([-72.9 / 4.6e5, 72.9 / 4.6e5])
    assert linear.A[air, food] == pytest.approx(72.9 / 1.9e5)
    assert linear.B[air, 0] == pytest.approx(41.9 / 1.9e5)


def test_an_infeasible_qp_keeps_the_set_point_and_is_counted():
    outcome = run(settings={"mt1.T_start": "20 degC", "formulation": "paper"}, hours=4)
    setpoints = outcome.timeseries["mt1.setpoint"]
    failures = outcome.kpis["qp_failures"]
    assert 0 < failures < 16
    assert setpoints[: 15 * failures].to_numpy() == pytest.approx(276.65)
    assert abs(setpoints.iloc[-1] - 276.65) > 0.1
    assert outcome.timeseries["mt2.setpoint"][0] != pytest.approx(276.65)
    assert any("kept their last set points" in note and "mt1" in note for note in outcome.notes)
    assert any("Food left its limits" in note for note in outcome.notes)


@pytest.mark.parametrize("control", ["floating", "fixed"])
def test_food_cools_before_a_dear_hour_and_coasts_through_it(control):
    """The second fridge starts far too warm, which must not stop the plan for the first."""
    prices = pd.Series([20.0] * 4 + [300.0] + [20.0] * 5, 3600.0 * np.arange(10))
    settings = {
        "horizon": 20,
        "control": control,
        "mt2.T_start": "9 degC" if control == "fixed" else "4 degC",
    }
    outcome = run(settings=settings, prices=prices, hours=5)
    table = outcome.timeseries.set_index("time")
    assert outcome.kpis["qp_failures"] == 0
    assert table["mt1.T_food"][14400] < 276.2 and table["lt1.T_food"][14400] < 252.2
    assert table["mt1.T_food"].max() < 277.2
    # The freezer's food gives off 500 W at most, which is half of its load.
    assert table["lt_rack.power"].loc[14400:].mean() < 0.6 * table["lt_rack.power"].loc[:14400].mean()


def test_ending_warm_earns_nothing():
    """The food starts cold, and the plant lives on that. The correction charges for it."""
    settings = {"fridges": 1, "freezers": 1, "control": "fixed"}
    steady = run("efficient", settings, hours=12).kpis
    coasting = run(
        "efficient", settings | {"mt1.T_start": "1 degC", "lt1.T_start": "-24 degC"}, hours=12
    ).kpis
    assert coasting["stored_cold_kwh"] == pytest.approx(-(6.5e5 * 2.5 + 5.7e5 * 5.5) / 3.6e6, rel=0.01)
    assert coasting["energy_kwh"] < 0.95 * steady["energy_kwh"]
    assert coasting["corrected_energy_kwh"] == pytest.approx(steady["corrected_energy_kwh"], rel=0.02)


@pytest.mark.parametrize("cop", ["metered", "equation11"])
def test_the_cop_is_fitted_to_the_weather_of_the_last_day(cop):
    settings = {"formulation": "paper", "cop": cop, "warm_up_days": 1, "horizon": 16, "move_penalty": 100}
    outcome = run(settings=settings, hours=6)
    fit = next(panel for panel in outcome.panels if panel.title == "COP fit").points
    assert len(fit[0].x) == 96
    assert fit[1].y[0] > fit[1].y[1] + 0.3
    forecast = next(panel for panel in outcome.panels if "forecast" in panel.title).traces[1]
    measured = np.interp(forecast.time + 450, outcome.timeseries["time"], outcome.timeseries["cop"])
    assert forecast.values == pytest.approx(measured, rel=0.05)


def test_the_users_settings_win_over_the_strategys():
    table = run("pi", {"mt1.setpoint": "3 degC", "fridge_max": "6 degC", "T_outdoor": "30 degC"}).timeseries
    assert table[["mt1.T_air", "mt2.T_air", "T_outdoor"]].iloc[-1].tolist() == pytest.approx(
        [276.15, 276.65, 303.15], abs=0.02
    )


def test_the_squared_cost_takes_a_negative_price_as_positive():
    negative = pd.Series([-50.0], [0.0])
    bill, squared = (
        run(settings={"objective": name, "horizon": 24, "formulation": "paper"}, prices=negative)
        .timeseries["mt1.T_air"]
        .iloc[-1]
        for name in ("bill", "squared")
    )
    assert bill < 276.65 < squared


@pytest.mark.parametrize(
    ("strategy", "settings", "message"),
    [
        ("cheap", {}, "no strategy"),
        ("pi", {"fridges": -1}, "whole number"),
        ("pi", {"fridges": 0, "freezers": 0}, "at least one case"),
        ("pi", {"control": "thermostat"}, "does not go with"),
        ("pi", {"control": "flaoting"}, "'floating'"),
        ("pi", {"fridge_max": "5"}, "degC"),
        ("pi", {"warm_up_days": -1}, "warm_up_days"),
        ("economic-mpc", {"objective": "cheap"}, "'bill' or 'squared'"),
        ("economic-mpc", {"formulation": "best"}, "'pressure' or 'paper'"),
        ("economic-mpc", {"cop": "11"}, "'metered' or 'equation11'"),
        ("economic-mpc", {"horizon": 0}, "horizon"),
        ("economic-mpc", {"horizon": 10**9}, "horizon"),
        ("economic-mpc", {"period": "1 s"}, "period"),
        ("economic-mpc", {"air_margin": -2}, "air_margin"),
        ("economic-mpc", {"move_penalty": -2}, "move_penalty"),
    ],
)
def test_bad_settings_are_named(strategy, settings, message):
    with pytest.raises(tf.InputError, match=message):
        run(strategy, settings)

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import thermoflow as tf
from thermoflow.cli.app import app
from thermoflow.components import Compressor
from thermoflow.plants.request import Request
from thermoflow.report import PhDiagram
from thermoflow.systems import ammonia
from thermoflow.systems.ammonia.conditions import conditions
from thermoflow.systems.ammonia.control import controller
from thermoflow.systems.ammonia.reduced import power_map
from thermoflow.systems.ammonia.strategies import Options


@pytest.fixture(scope="module")
def twin():
    return tf.assemble(ammonia.build())


def weather(hours, **columns):
    frame = pd.DataFrame(columns, index=pd.date_range("2024-06-01", periods=hours, freq="h"))
    frame.attrs["interpolate"] = True
    return frame


def test_the_design_point_has_the_flows_of_a_hand_calculation(twin):
    point = tf.steady(twin)
    assert point["low_stage.m_flow"] == pytest.approx(0.318, rel=3e-3)
    assert point["high_stage.m_flow"] == pytest.approx(0.48, rel=0.03)
    assert point["condenser.T_condensing"] == pytest.approx(316.15, abs=0.5)
    assert 40 < point["low_stage.speed"] < 60 and 40 < point["high_stage.speed"] < 60


def test_the_four_loops_return_to_their_setpoints_after_a_step(twin):
    steps = {"Q_evap": 440e3, "T_wet_bulb": 298.0, "level_target": 1.2, "intercooler.load": 50e3}
    run = tf.simulate(twin, "4 h", initial=tf.steady(twin), inputs=steps)
    ends = [run[name][-1] for name in ("p_evap", "p_intermediate", "level", "intercooler.level")]
    assert ends == pytest.approx([0.6e5, 2.7e5, 1.2, 1.5], rel=1e-3)


@pytest.mark.parametrize("target", [0.5, 1.5])
def test_the_reduced_model_predicts_the_power_of_the_twin_as_it_fills_or_empties(twin, target):
    rate = 0.2 / 3600
    run = tf.simulate(
        twin, "2 h", initial=tf.steady(twin), inputs={"level_target": target, "level_rate": rate}
    )
    table = power_map(ammonia.build(), [293.15], [400e3], [np.sign(target - 1) * rate]).tables["power"]
    assert table.item() - run["power"][0] == pytest.approx(run["power"][-1] - run["power"][0], rel=0.02)


def test_a_swapped_compressor_reaches_the_reduced_model():
    plant = ammonia.build().replace("high_stage", Compressor(displacement=5e-3, eta_is=0.8))
    swapped, own = (
        power_map(p, [293.15], [400e3], [0]).tables["power"].item() for p in (plant, ammonia.build())
    )
    assert swapped == pytest.approx(tf.steady(plant)["power"], rel=1e-6)
    assert swapped < 0.9 * own


def test_the_plant_meets_seeded_deviations_from_the_forecast():
    clock = Request("tc400").clock(hours=120)
    (actual, forecast), (again, _), (other, _) = (conditions(clock, Options(seed=seed)) for seed in (0, 0, 1))
    assert forecast.pv_power.integral(86400) / 3.6e6 == pytest.approx(5650, rel=3e-3)
    assert 0.3 < np.std(actual.T_outdoor.values - forecast.T_outdoor.values) < 1.2
    assert np.abs(actual.pv_power.values - forecast.pv_power.values).max() > 10e3
    assert (actual.T_outdoor.values == again.T_outdoor.values).all()
    assert (actual.T_outdoor.values != other.T_outdoor.values).all()


def test_the_mpc_looks_five_days_ahead_in_quarter_hours_with_old_measurements():
    _, forecast = conditions(Request("mpc400").clock(hours=240), Options())
    mpc = controller(ammonia.build(), Options(), False, forecast, None, (0, 9 * 86400), pytest.fail)
    mpc.step(0.0, {"level": 1.0, "level_target": 1.0})
    assert (mpc.period, mpc.delay, mpc.decisions[0].steps) == (900, 30, 480)


def test_the_mpc_avoids_emptying_faster_than_the_duty_allows():
    options, notes = Options(Q_evap=300e3), []
    _, forecast = conditions(Request("mpc400").clock(hours=1), options)
    mpc = controller(ammonia.build(), options, False, forecast, None, (0, 3600), notes.append)
    mpc.step(0.0, {"level": 1.4, "level_target": 1.4})
    # 300 kW boil off 0.28 m/h.
    assert mpc.decisions[0].inputs["filling"] * 3600 == pytest.approx(-0.25)
    assert "no steady state" in notes[0]


def test_the_plant_meets_the_users_weather_and_the_kpis_follow_from_it():
    humid = weather(5, temperature=303.15, dew_point=298.15, irradiance=500.0)
    outcome = ammonia.run(Request("tc400", weather=humid, settings={"pv_peak": "200 kW"}))
    frame, kpis = outcome.timeseries, outcome.kpis
    assert frame["T_wet_bulb"].to_numpy() == pytest.approx(299.4, abs=0.1)
    assert frame["pv_power"].to_numpy() == pytest.approx(100e3)
    assert kpis["energy_kwh"] == pytest.approx(3 * frame["power"][0] / 1e3, rel=1e-4)
    assert kpis["co2_kg"] == pytest.approx(0.4455 * (kpis["energy_kwh"] - 300), rel=1e-4)
    assert kpis["renewable_use"] == pytest.approx(1)


def test_missing_weather_and_idle_options_are_noted():
    outcome = ammonia.run(
        Request("tc360", weather=weather(2, temperature=263.15), settings={"horizon": "1 d"})
    )
    for words in ("no humidity", "no irradiance", "horizon has no effect"):
        assert words in " ".join(outcome.notes)


def test_prices_move_the_filling_into_cheap_hours():
    prices = pd.Series([20.0] * 4 + [200.0] * 4, index=3600.0 * np.arange(8))
    prices.attrs["unit"] = "EUR/MWh"
    settings = {"lead": 0, "pv_peak": 0}
    mpc, plain = (
        ammonia.run(Request(name, prices=prices, settings=settings)) for name in ("mpc-level", "tc400")
    )
    assert mpc.timeseries.set_index("time")["level"][4 * 3600] == pytest.approx(1.5, abs=0.03)
    assert mpc.kpis["cost"] < 0.97 * plain.kpis["cost"]
    assert abs(mpc.kpis["inventory_change_kg"]) < 10


def test_the_command_writes_the_columns_and_the_panels(tmp_path):
    arguments = ["run", "ammonia", "--hours", "3", "--start", "2024-07-01 06:00", "--out", str(tmp_path)]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    frame = pd.read_csv(tmp_path / "timeseries.csv")
    columns = "power pv_power T_outdoor Q_evap level level_ref p_evap p_intermediate p_cond"
    assert set(columns.split()) < set(frame) and frame["time"].diff().max() <= 300
    assert 360e3 <= frame["Q_evap"].min() < 400e3 < frame["Q_evap"].max() == 440e3
    assert json.loads((tmp_path / "kpis.json").read_text("utf-8"))["strategy"] == "mpc-esre"
    page = (tmp_path / "report.html").read_text("utf-8")
    for title in ("Power against PV", "Level of the low-pressure", "Evaporator duty", "The two-stage cycle"):
        assert title in page


def test_a_run_too_short_for_the_mpc_is_refused():
    with pytest.raises(tf.InputError, match="at least 30 minutes"):
        ammonia.run(Request("mpc400", hours=0.3))


def test_the_diagram_shows_a_closed_cycle_on_three_pressures():
    outcome = ammonia.run(Request("tc400", hours=1))
    (diagram,) = (panel for panel in outcome.panels if isinstance(panel, PhDiagram))
    path = next(iter(diagram.paths.values()))
    loop = path[: path.index(None)]
    assert loop[0] == loop[-1] and len({round(p, -3) for p, _ in loop}) == 3


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"pv_peak": "-1 kW"}, "pv_peak must be"),
        ({"Q_min": "500 kW"}, "Q_min must not exceed"),
        ({"level_max": "0.9"}, "level_max above"),
        ({"level_rate": "0.3e3"}, "level_rate must be"),
        ({"horizon": "5"}, "horizon must be"),
        ({"lead": "3 d"}, "lead leaves no time"),
        ({"T_wet_bulb": "290"}, "Use --weather"),
        ({"level_max": "2.6"}, "separator holds"),
        ({"level_min": "0.3"}, "separator holds"),
    ],
)
def test_a_bad_setting_is_refused_before_the_run(settings, words):
    with pytest.raises(tf.InputError, match=words):
        ammonia.run(Request("mpc-esre", settings=settings))

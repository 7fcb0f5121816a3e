"""A run knows its dates, and whatever takes a run uses them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from toys import Mass

import thermoflow as tf
from thermoflow.control.linear.economic_mpc import LinearEconomicMPC

HOURS = pd.date_range("2024-05-14", periods=72, freq="h")
PRICES = pd.Series(np.repeat([50.0, 300.0, 100.0], 24), HOURS)


@pytest.fixture(scope="module")
def body():
    system = tf.System()
    system.add("air", Mass(C=1e8))
    return tf.assemble(system)


def test_a_bill_is_at_the_prices_of_the_run_s_own_day(body, tmp_path):
    """24 kWh on the second day, at 300 per MWh."""
    run = tf.simulate(body, "24 h", start="2024-05-15", inputs={"air.heat": 1000})
    run.save(tmp_path / "run.npz")
    for each in (run, tf.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(run))):
        for time in (each, each.time, each["time"].copy(), each.dates, each.to_frame(dated=True).index):
            assert tf.bill(time, power=each["air.heat"], price=PRICES)["cost"] == pytest.approx(7.2)
    assert tf.bill(run, power="air.heat", price=PRICES, start="2024-05-16")["cost"] == pytest.approx(2.4)
    assert tf.bill(run.time[250:], power=run["air.heat"][250:], price=PRICES)["cost"] == pytest.approx(3.6)
    assert type(run.time / 3600) is np.ndarray and isinstance(run.time.max(), float)
    assert pd.Timestamp(run.plot("air.T").data[0].x[-1]) == pd.Timestamp("2024-05-16")
    with pytest.warns(tf.ThermoflowWarning, match="start="):
        tf.bill(run.time.tolist(), power=run["air.heat"], price=PRICES)
    with pytest.raises(tf.InputError, match="does not cover"):
        tf.bill(run, power="air.heat", price=PRICES[:24])


def test_dates_keep_their_zone_through_a_clock_change_and_a_file(body, tmp_path):
    heat = pd.Series(1.0, pd.date_range("2024-03-31", periods=24, freq="h", tz="Europe/Berlin"))
    tf.simulate(body, "3 h", "1 h", inputs={"air.heat": heat}).save(tmp_path / "run.npz")
    assert tf.load(tmp_path / "run.npz").dates.hour.tolist() == [0, 1, 3, 4]


def test_series_in_two_zones_share_one_start():
    system = tf.System()
    system.add("a", Mass(C=1e8)), system.add("b", Mass(C=1e8))
    local = PRICES.tz_localize("Europe/Berlin")
    run = tf.simulate(
        system, "1 h", start="2024-05-15 23:00", inputs={"a.heat": local, "b.heat": local.tz_convert("UTC")}
    )
    assert run["a.heat"][0] == run["b.heat"][0] == 300


def test_a_run_goes_on_from_the_date_of_the_last(body):
    first = tf.simulate(body, "24 h", inputs={"air.heat": PRICES})
    second = tf.simulate(body, "24 h", inputs={"air.heat": PRICES}, initial=first)
    assert second.start_date == HOURS[24] and second["air.heat"][0] == 300
    again = tf.simulate(body, "24 h", inputs={"air.heat": PRICES[:24]}, initial=first)
    assert again.start_date == HOURS[0]
    goal = {"minimize": tf.integral("air.heat"), "controls": {"air.heat": (0, 1)}}
    assert tf.optimize(body, "1 h", 2, initial=second, **goal).dates[0] == HOURS[48]


def test_a_controller_s_forecast_is_laid_on_the_run_s_dates():
    class Follower(tf.Component):
        wanted = tf.Input("W", 0.0)
        heat = tf.Input("W", 0.0)
        power = tf.Variable("W")
        lag = tf.Variable("W", start=0, nominal=100)

        def equations(self):
            yield tf.Eq(self.power, self.heat)
            yield tf.Eq(600 * tf.der(self.lag), self.heat - self.wanted - self.lag)

    system = tf.System()
    system.add("c", Follower())
    model, forecast, moves = tf.assemble(system), {"c.wanted": PRICES}, {"c.heat": (0, 1000)}
    miss = tf.integral((model["c.heat"] - model["c.wanted"]) ** 2)
    limit = {"c.lag": (0, None)}
    for controller in (
        tf.NMPC(model, "1 h", 2, minimize=miss, controls=moves, inputs=forecast),
        LinearEconomicMPC(
            model,
            period="1 h",
            horizon=2,
            moves=moves,
            power="c.power",
            price=PRICES,
            forecasts=forecast,
            hard_limits=limit,
        ),
    ):
        run = tf.simulate(model, "2 h", start="2024-05-15", inputs=forecast, controller=controller)
        assert run["c.heat"][-1] == pytest.approx(300, rel=0.01)
        assert tf.simulate(model, "1 h", controller=controller).start_date == HOURS[0]

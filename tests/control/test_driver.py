"""The closed loop and its KPIs, on a room whose course is known exactly."""

import numpy as np
import pandas as pd
import pytest

import thermoflow as tf
from thermoflow.control.driver import metered


class Room(tf.Component):
    """Warms by 1 K an hour while the chiller is off, and cools by as much while it is on."""

    on = tf.Input("1", default=0)
    price = tf.Input("currency/kWh", default=0.1)
    T = tf.Variable("K", start=277.0)
    power = tf.Output("kW")

    def equations(self):
        yield tf.Eq(3600 * tf.der(self.T), 1 - 2 * self.on)
        yield tf.Eq(self.power, 2 * self.on)
        yield tf.Require(self.T < 290, "the goods have spoiled")


@pytest.fixture
def plant():
    system = tf.System()
    room = system.add("room", Room())
    system.expose("power", room.power)
    return system


def on_in_odd_hours():
    return tf.Controller("1 h", lambda t, measured: {"room.on": t // 3600 % 2})


PRICES = pd.Series(np.arange(10.0, 250, 10), pd.date_range("2024-03-31", periods=24, freq="h", tz="CET"))


@pytest.mark.parametrize("step", [None, "47 min"])
def test_the_bill_is_exact_whatever_the_rows(plant, step):
    done = tf.drive(plant, "4 h", on_in_odd_hours(), prices=PRICES, step=step)
    assert done.kpis["energy_kwh"] == pytest.approx(4, rel=1e-6)
    assert done.run.dates[-1] == PRICES.index[4]
    assert done.kpis["cost"] == pytest.approx(2e-3 * (20 + 40), rel=1e-6)
    assert done.kpis["peak_kw"] == pytest.approx(2, rel=1e-6)
    assert done.run.time[1] == (2820 if step else 5)
    assert list(done.timeseries)[:2] == ["time", "power"]
    assert done.units["room.T"] == "K"


def test_prices_and_inputs_share_the_start(plant):
    on = pd.Series([0.0] * 5 + [1.0] * 25, pd.date_range("2024-03-30 19:00", periods=30, freq="h", tz="UTC"))
    first = tf.drive(plant, "2 h", inputs={"room.on": on}, prices=PRICES)
    later = tf.drive(plant, "2 h", inputs={"room.on": on}, prices=PRICES, start="2024-03-31 03:00")
    continued = tf.drive(plant, "2 h", inputs={"room.on": on}, prices=PRICES, initial=first.run)
    assert first.kpis["cost"] == pytest.approx(2e-3 * 20)
    assert [later.kpis["cost"], continued.kpis["cost"]] == pytest.approx([2e-3 * (30 + 40)] * 2)


def test_an_exposed_price_is_fed_or_else_billed(plant):
    plant.expose("price", "room.price")
    assert tf.drive(plant, "1 h", inputs={"room.on": 1}).kpis["cost"] == pytest.approx(0.2)
    assert tf.drive(plant, "1 h", prices=PRICES).run["price"][0] == pytest.approx(0.01)


def test_a_tariff_bills_the_whole_site(plant):
    tariff = tf.Tariff(energy=PRICES, fee=5)
    done = tf.drive(
        plant, "4 h", on_in_odd_hours(), tariff=tariff, other_load="1 kW", carbon=500, step="47 min"
    )
    assert done.kpis["cost"] == pytest.approx(2e-3 * (25 + 45) + 1e-3 * (100 + 20))
    assert done.kpis["co2_kg"] == pytest.approx(4)


def test_limits_and_starts_are_judged(plant):
    plant.keep("room.T", (None, 277.5))
    plant.decide("room.on", values=[0, 1], start_cost=1.5)
    with pytest.warns(tf.ThermoflowWarning, match="room.T left its limits by up to 0.5 K, first at 0.55"):
        done = tf.drive(plant, "4 h", on_in_odd_hours(), prices=100, record=())
    assert done.kpis["room_T_excess_k"] == pytest.approx(0.5, abs=1e-4)
    assert done.kpis["within_limits_percent"] == pytest.approx(55, abs=0.2)
    assert done.kpis["room_on_starts"] == 2
    assert done.kpis["cost"] == pytest.approx(0.4 + 3)
    assert len(done.plot().data) == 3


def test_rows_too_coarse_for_the_starts_are_noted(plant):
    plant.decide("room.on", values=[0, 1], start_cost=1.5)
    with pytest.warns(tf.ThermoflowWarning, match="starts may have been missed"):
        tf.drive(plant, "12 h", on_in_odd_hours(), step="3 h")


@pytest.mark.parametrize("step", [60, 700])
def test_a_warm_up_is_cut_off(plant, step):
    done = tf.drive(plant, "2 h", on_in_odd_hours(), prices=PRICES, warm_up="1 h", step=step)
    assert (done.run.time[0], done.run.time[-1], done.run.start_date) == (0, 7200, PRICES.index[1])
    assert done.run["room.T"][0] == pytest.approx(278)
    assert done.kpis["cost"] == pytest.approx(2e-3 * 20)


def test_a_part_of_the_run_is_judged(plant):
    done = tf.drive(plant, "4 h", on_in_odd_hours(), between=("1.5 h", "3 h"))
    assert done.kpis["energy_kwh"] == pytest.approx(1)
    assert done.score.change("room.T") == pytest.approx(0.5, abs=1e-4)
    assert done.score.mean("room.on") == pytest.approx(1 / 3)
    assert done.score.switches("room.on") == 1


def test_controllers_add_their_figures_and_notes(plant):
    controller = on_in_odd_hours()
    controller.kpis, controller.notes = {"solves": 4}, ["A fallback ran."]
    with pytest.warns(tf.ThermoflowWarning, match="A fallback ran"):
        done = tf.drive(plant, "1 h", [controller], columns={"air": "room.T"})
    assert (done.kpis["solves"], done.notes) == (4, controller.notes)
    assert list(done.timeseries) == ["time", "air"]


def test_a_failed_run_keeps_what_it_has(plant):
    with pytest.raises(tf.SolveError, match="spoiled") as failed:
        tf.drive(plant, "24 h", warm_up="1 h")
    assert failed.value.partial.time[[0, -1]] == pytest.approx([-3600, 12 * 3600], abs=60)


def test_bad_requests_are_refused_before_the_run(plant):
    never = tf.Controller(60, lambda t, measured: pytest.fail("the run began"))
    with pytest.raises(tf.InputError, match="does not cover"):
        tf.drive(plant, "25 h", never, prices=PRICES)
    with pytest.raises(tf.InputError, match=r"room\.T"):
        tf.drive(plant, "1 h", never, columns=["room.t"])
    with pytest.raises(tf.InputError, match="within the run"):
        tf.drive(plant, "1 h", never, between=(0, "2 h"))
    bare = tf.System()
    bare.add("room", Room())
    with pytest.raises(tf.InputError, match="expose"):
        tf.drive(bare, "1 h", never, prices=50)


def test_a_model_is_metered_once(plant):
    model = tf.assemble(plant)
    assert metered(model) is metered(model) is metered(metered(model))

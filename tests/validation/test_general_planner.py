"""`tf.plan` on the papers' plants, with nothing but `decide` and `keep`, beside each paper's method."""

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

import thermoflow as tf
from thermoflow.plants.request import Request
from thermoflow.reduction.reduced_plant import ReducedPlant
from thermoflow.systems import ammonia, booster
from thermoflow.systems.ammonia.conditions import conditions
from thermoflow.systems.ammonia.strategies import Options
from thermoflow.systems.booster.parameters import OUTDOOR_AT_HOURS_END, PRICES

pytestmark = pytest.mark.filterwarnings("ignore::thermoflow.ThermoflowWarning")
DAY, HOURS = 86400.0, 3600.0 * np.arange(25)


def freezing_plant():
    plant = ammonia.build()
    plant.decide("level_target", (0.5, 1.5))
    plant.keep("level", (0.5, 1.5))
    return plant


def test_the_liquid_in_a_vessel_is_a_store_that_the_rest_of_the_circuit_feeds():
    model = tf.assemble(plant := freezing_plant())
    rest = tf.steady(model)
    reduced = ReducedPlant(model, plant.decisions(), {}, {}, initial=rest)
    assert reduced.store_names == ["separator.mass"]
    slopes = {reduced.slots[v].name: next(iter(by.values())) for v, by in reduced.followers.items()}
    assert slopes["receiver.mass"] == pytest.approx(-1, rel=1e-6)
    # A kilogram more in a rigid vessel at one pressure is liquid that displaces vapour.
    (rho_l, rho_v), (h_l, h_v) = (PropsSI(name, "P", 0.6e5, "Q", [0, 1], "Ammonia") for name in "DH")
    assert slopes["separator.energy"] == pytest.approx(
        (rho_l * h_l - rho_v * h_v) / (rho_l - rho_v), rel=1e-3
    )
    rate, power = reduced(np.array([[*reduced.start, rest["low_valve.opening"]]]), True).values[0, :2]
    assert (rate, power) == pytest.approx((0, rest["power"]), rel=1e-6, abs=1e-6)


@pytest.mark.slow
def test_the_ammonia_plant_saves_more_than_under_the_papers_mpc():
    def central_days(given):
        series = given.T_wet_bulb.series().loc[DAY : 4 * DAY]
        return {"T_wet_bulb": tf.interpolated(series.set_axis(series.index - DAY))}

    actual, forecast = map(central_days, conditions(Request("tc400").clock(hours=120), Options()))
    plant = freezing_plant()
    rest = tf.steady(plant, inputs={"T_wet_bulb": actual["T_wet_bulb"].iloc[0]})
    plan = tf.plan(plant, "3 d", prices=100, inputs=forecast, initial=rest)
    planned, constant = (
        tf.drive(plant, "3 d", inputs=inputs, initial=rest) for inputs in (plan.inputs | actual, actual)
    )
    saved = 100 * (1 - planned.kpis["energy_kwh"] / constant.kpis["energy_kwh"])
    assert saved == pytest.approx(0.38, abs=0.02)  # the MPC's 0.35 is held by test_ammonia_paper
    assert planned.kpis["level_excess"] < 0.01
    assert planned.run["level"][-1] == pytest.approx(1, abs=0.02)


def replayed_booster(prices, T_outdoor):
    """The bill and the food's worst excess. The food starts at its upper limit, as the baseline's stays."""
    plant = booster.build(control="fixed")
    for stage, names in booster.plant.case_names(plant).items():
        plant = plant.with_values({f"{name}.T_start": stage.T_max - 0.01 for name in names})
        plant.decide(f"{stage.name}_control.setpoint", (stage.p_min, stage.p_max))
        for name in names:
            plant.decide(f"{name}.setpoint", (stage.T_min - 2, stage.T_max + 2))
            plant.keep(f"{name}.T_food", (stage.T_min, stage.T_max))
    prices, outdoor = pd.Series(prices, HOURS[:-1]), tf.interpolated(pd.Series(T_outdoor, HOURS))
    plan = tf.plan(plant, "24 h", prices=prices, inputs={"T_outdoor": outdoor})
    done = tf.drive(plant, "24 h", prices=prices, inputs=plan.inputs)
    foods = [done.run[limit.name] for limit in plant.limits()]
    assert max(food[-1] - food[0] for food in foods) < 0.01
    assert max(value for name, value in done.kpis.items() if name.endswith("_excess_k")) < 0.05
    assert done.kpis["cost"] == pytest.approx(plan.cost, rel=0.005)
    return done.kpis["cost"]


@pytest.mark.slow
def test_the_booster_on_its_shipped_day_costs_less_than_under_the_papers_mpc():
    cost = replayed_booster(PRICES, 273.15 + np.array([OUTDOOR_AT_HOURS_END[-1], *OUTDOOR_AT_HOURS_END]))
    assert cost == pytest.approx(2.825, abs=0.01)
    assert cost < booster.run(Request("economic-mpc")).kpis["corrected_cost"]


@pytest.mark.slow
def test_the_booster_on_a_day_with_a_wide_spread_of_prices(shared_data):
    prices = tf.read_prices(next(shared_data.glob("prices/elspot-*")), area="DK1")
    weather = tf.read_weather(next(shared_data.glob("weather/DNK*")))
    clock = Request("pi", prices, weather=weather, start="2018-10-15").clock(hours=24)
    cost = replayed_booster(clock.prices().means(HOURS), np.resize(clock.weather()(HOURS[:-1]), 25))
    assert cost == pytest.approx(3.76, abs=0.02)

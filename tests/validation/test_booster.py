"""The booster against CoolProp, its own balances, the paper and real weeks. `-s` prints the tables."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from claims import assert_claims
from CoolProp.CoolProp import PropsSI

import thermoflow as tf
from thermoflow.components import Meter
from thermoflow.plants.request import Request
from thermoflow.systems import booster
from thermoflow.systems.booster.parameters import PRICES

FRIDGES, FREEZERS = [f"mt{k}" for k in range(1, 8)], [f"lt{k}" for k in range(1, 5)]
PAPER = ["thermostat", "pi", "efficient", "economic-mpc"]
# Warmer food needs less cold and allows a higher pressure, so no other constant set points cost less.
AT_THE_LIMIT = {
    f"{case}.{name}": T
    for cases, T in ((FRIDGES, 277.15), (FREEZERS, 255.15))
    for case in cases
    for name in ("setpoint", "T_start")
}
HOT_DAY = pd.DataFrame({"temperature": 273.15 + np.array([15, 40, 15])}, index=[0.0, 43200.0, 86400.0])


def co2(wanted, **state):
    (first, one), (second, other) = state.items()
    return PropsSI(wanted, first, one, second, other, "CO2")


def cycle_by_hand(T_cooled, p_high):
    """The steady cycle at 26 and 12 bar, one point after another."""
    h_liquid, h_gas = co2("H", P=38e5, Q=0), co2("H", P=38e5, Q=1)
    h_cooled = co2("H", P=p_high, T=T_cooled)
    flash = (h_cooled - h_liquid) / (h_gas - h_liquid)

    def evaporate(UA, T_air, p):
        T_evap = co2("T", P=p, Q=1)
        h = co2("H", P=p, T=T_evap + 0.65 * (T_air - T_evap))
        return UA * (298.15 - T_air) / (h - h_liquid), h

    def compress(m, h, p, p_out, V_flow):
        eta_is = 0.69 + 0.05 * m / (V_flow * co2("D", P=p, H=h)) - 0.02 * p_out / p
        h_out = h + (co2("H", P=p_out, S=co2("S", P=p, H=h)) - h) / eta_is
        return h_out, m * (h_out - h) / 0.9

    m_mt, h_mt = evaporate(306.3, 275.65, 26e5)
    m_lt, h_lt = evaporate(72.0, 252.15, 12e5)
    h_boosted, power_lt = compress(m_lt, h_lt, 12e5, 26e5, 1.49e-3)
    m = (m_mt + m_lt) / (1 - flash)
    h_mixed = (m_mt * h_mt + m_lt * h_boosted + flash * m * h_gas) / m
    h_hot, power_mt = compress(m, h_mixed, 26e5, p_high, 4.08e-3)
    return {
        "lt_rack.m_flow": m_lt,
        "lt_rack.power": power_lt,
        "mt_rack.m_flow": m,
        "mt_rack.power": power_mt,
        "bypass.m_flow": flash * m,
        "gas_cooler.Q": m * (h_hot - h_cooled),
        "gas_cooler.inlet.p": p_high,
        "power": power_lt + power_mt,
    }


@pytest.fixture(scope="module")
def fixed():
    return tf.assemble(booster.build(control="fixed"))


@pytest.mark.parametrize(
    ("outdoor", "cooled", "p_high"),
    [
        (-10, co2("T", P=45e5, Q=0) - 276.15, 45e5),
        (10, 18, co2("P", T=294.15, Q=0)),
        (22.5, 28, co2("P", T=301.15, Q=0) + 3 * 2.25e5),  # 2 bar above the critical pressure
        (32, 35, co2("P", T=301.15, Q=0) + 10 * 2.25e5),
        (40, 43, co2("P", T=301.15, Q=0) + 18 * 2.25e5),
    ],
)
def test_steady_operation_agrees_with_coolprop(fixed, outdoor, cooled, p_high):
    point = tf.steady(fixed, inputs={"T_outdoor": outdoor + 273.15})
    errors = {name: point[name] / value - 1 for name, value in cycle_by_hand(cooled + 273.15, p_high).items()}
    taken = sum(point[f"{case}.case.Q_load"] for case in FRIDGES + FREEZERS) + point["power"]
    given_off = point["gas_cooler.Q"] + point["mt_rack.heat_loss"] + point["lt_rack.heat_loss"]
    print(f"{outdoor} degC: {max(map(abs, errors.values())):.1e} off, balance {given_off / taken - 1:.1e}")
    assert errors == pytest.approx(dict.fromkeys(errors, 0), abs=4e-5)
    assert given_off == pytest.approx(taken, rel=4e-5)


@pytest.mark.parametrize("control", ["floating", pytest.param("thermostat", marks=pytest.mark.slow)])
def test_energy_and_charge_are_conserved_through_a_day_that_crosses_the_critical_point(control):
    plant = booster.build(control=control)
    flows = {
        "gained": [f"{case}.case.Q_load" for case in FRIDGES + FREEZERS] + ["power"],
        "lost": ["gas_cooler.Q", "mt_rack.heat_loss", "lt_rack.heat_loss"],
    }
    for name, powers in flows.items():
        for power, channel in zip(powers, plant.add(name, Meter(channels=len(powers))).powers, strict=True):
            plant.connect(power, channel)
    run = tf.simulate(plant, "24 h", "1 h", inputs={"T_outdoor": tf.interpolated(HOT_DAY["temperature"])})

    lumps = [(case, lump) for case in FRIDGES + FREEZERS for lump in ("food", "air")]
    energy, charge = sum(run[f"{case}.C_{lump}"] * run[f"{case}.T_{lump}"] for case, lump in lumps), 0
    for vessel in ("receiver", "mt_manifold", "lt_manifold"):
        state = {"P": run[f"{vessel}.p"], "H": run[f"{vessel}.h"]}
        mass = run[f"{vessel}.V"] * co2("D", **state)
        energy, charge = energy + mass * co2("U", **state), charge + mass
    gained = run["gained.energy"]
    errors = (gained - run["lost.energy"] - (energy - energy[0]))[1:] / gained[1:]
    print(f"{control}: the balance is off by at most {np.abs(errors).max():.1e}")
    assert run["gas_cooler.inlet.p"].min() < 70e5 < 100e5 < run["gas_cooler.inlet.p"].max()
    assert np.abs(errors).max() < 2e-7
    assert charge == pytest.approx(charge[0], rel=1e-4)
    assert not run.notes


@cache
def shipped_day(strategy, **settings):
    return booster.run(Request(strategy, settings=settings))


def food_excess(outcome):
    table = outcome.timeseries
    fridges, freezers = (
        table[[f"{c}.T_food" for c in cases]].to_numpy() - 273.15 for cases in (FRIDGES, FREEZERS)
    )
    return max(fridges.max() - 4, 1 - fridges.min(), freezers.max() + 18, -24 - freezers.min(), 0)


def assert_in_order(outcome, what):
    print(f"{what}: food {food_excess(outcome):.3f} K out, {outcome.kpis.get('qp_failures', 0)} failed QPs")
    assert food_excess(outcome) <= 0.1
    assert outcome.kpis["food_excess_k"] == pytest.approx(food_excess(outcome), abs=1e-9)
    assert outcome.kpis.get("qp_failures", 0) == 0


def test_algorithm_1_settles_with_one_valve_nearly_open():
    table = shipped_day("pi").timeseries
    for cases, low, p, p_max in ((FRIDGES, 0.9, "p_mt", 34e5), (FREEZERS, 0.85, "p_lt", 15e5)):
        assert table[[f"{case}.opening" for case in cases]].max(axis=1).between(low, 0.95).all()
        assert table[p].max() < p_max


def test_the_mpc_costs_less_than_efficient_and_that_less_than_pi():
    outcomes = [shipped_day(name) for name in ("pi", "efficient", "economic-mpc")]
    for outcome in outcomes:
        assert_in_order(outcome, outcome.strategy)
    for kpi in ("cost", "corrected_cost"):
        costs = np.array([outcome.kpis[kpi] for outcome in outcomes])
        assert (costs[1:] < 0.99 * costs[:-1]).all()


@pytest.mark.slow
def test_the_papers_claims():
    def figures(strategy, **settings):
        ours, base = shipped_day(strategy, **settings).kpis, shipped_day("thermostat").kpis
        return ours["corrected_energy_kwh"], 100 * (1 - ours["corrected_cost"] / base["corrected_cost"])

    mpcs = {
        "The same of `economic-mpc`": {},
        "The same with `formulation=paper`": {"formulation": "paper"},
        "The same with equations 11 and 25": {"cop": "equation11", "objective": "squared"},
    }
    claims = {
        "Energy of `thermostat`, kWh": (figures("thermostat")[0], 0.15),
        "Energy of `pi`, kWh, and % of cost saved": (figures("pi"), 0.15),
        "The same of `efficient`": (figures("efficient"), 0.15),
        **{claim: (figures("economic-mpc", **settings), 0.15) for claim, settings in mpcs.items()},
        "Food outside its limits under the MPC, K": (food_excess(shipped_day("economic-mpc")), 0.015),
    }
    assert figures("economic-mpc")[1] > figures("efficient", **AT_THE_LIMIT)[1]
    assert_claims("Booster", claims)


def repeated(prices, temperatures):
    """One day again and again, so that each strategy ends as it began."""
    times = 3600.0 * np.arange(72)
    weather = pd.DataFrame({"temperature": np.resize(temperatures, 72)}, times)
    return {"prices": pd.Series(np.resize(prices, 72), times), "weather": weather, "hours": 24}


def saving_on_constant_set_points(day):
    constant = booster.run(Request("efficient", settings=AT_THE_LIMIT, **day))
    mpc = booster.run(Request("economic-mpc", **day))
    assert_in_order(mpc, "MPC")
    assert abs(mpc.kpis["stored_cold_kwh"]) < 0.3
    return 100 * (1 - mpc.kpis["corrected_cost"] / constant.kpis["corrected_cost"]), constant.kpis["cost"]


@pytest.mark.slow
def test_with_nothing_to_gain_the_mpc_loses_nothing():
    assert saving_on_constant_set_points(repeated(50.0, 283.15))[0] == pytest.approx(0, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "area", "date", "saved", "bound"),
    [
        ("entsoe2019.csv", None, "2019-01-02", 50.3, None),
        ("entsoe2019.csv", None, "2019-09-30", 29.9, None),
        ("GUI_ENERGY_*", None, "2024-12-18", 9.35, None),
        ("elspot-*", "DK1", "2018-10-15", 3.72, 9.9),
    ],
)
def test_a_day_with_a_wide_spread_of_prices(shared_data, file, area, date, saved, bound):
    prices = tf.read_prices(next(shared_data.glob(f"prices/{file}")), area=area)
    weather = tf.read_weather(next(shared_data.glob("weather/DNK*")))
    clock, hours = Request("pi", prices, weather=weather, start=date).clock(hours=24), 3600.0 * np.arange(25)
    day = repeated(clock.prices().means(hours), clock.weather()(hours[:-1]))
    saving, constant = saving_on_constant_set_points(day)
    assert saving == pytest.approx(saved, rel=0.03)
    if bound is not None:
        outdoor = tf.interpolated(day["weather"]["temperature"])
        best = booster.cheapest_day(booster.build(), day["prices"], outdoor)
        assert 100 * (1 - best.objective / constant) == pytest.approx(bound, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["pi", "efficient", "economic-mpc"])
@pytest.mark.parametrize("load_factor", [0.8, 1.2])
def test_food_keeps_its_limits_with_a_load_that_the_controllers_do_not_know(strategy, load_factor):
    outcome = booster.run(Request(strategy, settings={"load_factor": load_factor}))
    assert_in_order(outcome, f"{strategy} at {load_factor} of the load")
    assert outcome.kpis["cooling_kwh"] == pytest.approx(
        load_factor * shipped_day(strategy).kpis["cooling_kwh"], rel=0.02
    )


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "load_factor"), [(-45, 1.0), (-45, 1.2), (-100, 0.8)])
def test_food_keeps_its_limits_when_prices_are_negative(shift, load_factor):
    """The other strategies never see a price."""
    prices = pd.Series(np.tile(PRICES, 2) + shift, 3600.0 * np.arange(48))
    outcome = booster.run(Request("economic-mpc", prices, hours=24, settings={"load_factor": load_factor}))
    assert_in_order(outcome, f"prices {shift}, load {load_factor}")
    assert outcome.timeseries["mt1.T_food"].min() < 274.35


@pytest.mark.slow
@pytest.mark.parametrize("strategy", PAPER)
def test_every_strategy_runs_from_minus_10_to_40_degc(strategy):
    weather = pd.DataFrame(
        {"temperature": 273.15 + np.array([-10, -10, 40, 40, -10])}, 21600.0 * np.arange(5)
    )
    outcome = booster.run(Request(strategy, weather=weather, hours=24, settings={"warm_up_days": 0}))
    high = outcome.timeseries["gas_cooler.inlet.p"]
    assert (high.min(), high.max()) == pytest.approx((45e5, 109.4e5), rel=1e-3)
    assert outcome.timeseries["receiver.p"].between(37e5, 39e5).all()
    if strategy != "thermostat":
        assert_in_order(outcome, strategy)


@pytest.mark.slow
def test_a_real_week(shared_data):
    start = "2018-07-16"
    prices = tf.read_prices(next(shared_data.glob("prices/elspot-*")), area="DK1")
    weather = tf.read_weather(next(shared_data.glob("weather/DNK*")))
    outcomes = [booster.run(Request(name, prices, weather=weather, start=start, hours=168)) for name in PAPER]
    costs = np.array([outcome.kpis["corrected_cost"] for outcome in outcomes])
    print(f"{start}: {costs[0]:.2f} EUR, saved {np.round(100 * (1 - costs[1:] / costs[0]), 1)} %")
    for outcome in outcomes[1:]:
        assert_in_order(outcome, outcome.strategy)
    assert (np.diff(costs) < 0).all()

"""The store draws a mean of 2 kW, or 48 kWh a day, and up to 10 kW."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from sites import build, daily

import thermoflow as tf

pytestmark = pytest.mark.filterwarnings("ignore:The bill covers only part")
CHEAP_NIGHTS = daily([50, 150])


@pytest.fixture(scope="module")
def model():
    return tf.assemble(build())


def replayed(plan):
    return plan._driven(None).kpis


@pytest.mark.parametrize(("per_kw", "peak"), [(12.5, 2), (0.5, 2 + 25 / 18)])
def test_a_peak_rises_as_far_as_it_pays(model, per_kw, peak):
    """A kW more moves 12 kWh into the night, which saves 1.2, until the store is full."""
    plan = tf.plan(model, "1 d", tariff=tf.Tariff(CHEAP_NIGHTS, demand=per_kw))
    by_hand = per_kw * peak + 12 * peak * 0.05 + (48 - 12 * peak) * 0.15
    assert plan.kpis["site_peak_kw"] == pytest.approx(peak, rel=1e-4)
    assert plan.cost == pytest.approx(by_hand, rel=1e-4) == plan.bill["total"].sum()


def test_months_with_other_load_solar_and_tax_match_one_linear_program(model):
    random, hours = np.random.default_rng(0), 24 * 36
    spot, other = (daily(day, 36) * random.uniform(0.7, 1.3, hours) for day in ([50, 150], [2e3, 5e3, 3e3]))
    solar = daily([0, 16e3, 0], 36) * random.uniform(0, 1, 36).repeat(24)
    rates = [tf.Rate(8), tf.Rate(5, hours="16-20")]
    tariff = tf.Tariff(spot, fee=30, export=20, demand=rates, tax=0.2)
    plan = tf.plan(model, "36 d", tariff=tariff, other_load=other, solar=solar, check=False)

    # By the hour: the plant's kW, the exports and the level. Then two peaks for each of two months.
    rest, price = (other - solar).to_numpy() / 1e3, 1.2 * (spot.to_numpy() + 30) / 1e3
    one, none, july = np.eye(hours), np.zeros((hours, hours)), np.eye(2)[1 * (spot.index.month == 7)]
    evening = (spot.index.hour >= 16) & (spot.index.hour < 20)
    found = linprog(
        [*price, *(price - 0.02), *np.zeros(hours), 9.6, 9.6, 6, 6],
        A_ub=np.vstack(
            [
                np.hstack([-one, -one, none, 0 * july, 0 * july]),
                np.hstack([one, none, none, -july, 0 * july]),
                np.hstack([one, none, none, 0 * july, -july])[evening],
            ]
        ),
        b_ub=[*rest, *-rest, *-rest[evening]],
        A_eq=np.hstack([-0.03 * one, none, one - np.eye(hours, k=-1), 0 * july, 0 * july]),
        b_eq=[0.44, *[-0.06] * (hours - 1)],
        bounds=[(0, 10)] * hours
        + [(0, None)] * hours
        + [(0, 1)] * (hours - 1)
        + [(0.5, 0.5)]
        + [(0, None)] * 4,
    )
    assert plan.bill["export_kwh"].sum() > 1 and plan._search.windows == 2
    assert plan.cost == pytest.approx(found.fun + price @ rest, rel=1e-3)


def test_a_machine_with_a_least_speed_takes_turns_within_each_window():
    plan = tf.plan(build(least=0.5), "1 d", tariff=tf.Tariff(CHEAP_NIGHTS, demand=12.5))
    assert set(plan.inputs["store.speed"].round(6)) <= {0, 0.5, 1}
    assert replayed(plan)["site_peak_kw"] == pytest.approx(2, rel=5e-3)


def test_a_least_run_longer_than_the_window_pays_for_its_whole_power():
    plant = build(least=0.5, least_run="40 min")
    plan = tf.plan(plant, "8 h", tariff=tf.Tariff(CHEAP_NIGHTS, demand=12.5), check=False)
    assert plan.kpis["site_peak_kw"] == pytest.approx(5, rel=1e-3)
    assert replayed(plan)["cost"] == pytest.approx(plan.cost, rel=1e-3)


@pytest.mark.parametrize(
    "terms",
    [
        {"tariff": tf.Tariff(CHEAP_NIGHTS, demand=12.5), "peaks": {"2025-06": "3 kW"}},
        {"tariff": tf.Tariff(CHEAP_NIGHTS, demand=12.5, ratchet=0.5), "peaks": {"2025-01": "6 kW"}},
        {"tariff": tf.Tariff(CHEAP_NIGHTS, demand=tf.Rate(50, tiers=[("3 kW", 0.1)]))},
    ],
)
def test_a_peak_that_is_paid_anyway_is_used(model, terms):
    assert tf.plan(model, "1 d", **terms).to_frame()["power"][:12].to_numpy() == pytest.approx(3e3, rel=1e-4)


def test_the_tier_that_the_month_reaches_sets_the_price(model):
    """The night is the cheaper in the first tier, and the dearer in the second."""
    rates = [
        tf.Rate(300, hours="0-12", tiers=[("100 kWh/day", 50)]),
        tf.Rate(150, tiers=[("100 kWh/day", 150)]),
    ]
    for other, at_night in ((0, 24 + 50 / 3), (40e3, 24 - 50 / 3)):
        plan = tf.plan(model, "1 d", tariff=tf.Tariff(rates), start="2025-06-01", other_load=other)
        assert plan.to_frame()["power"][:12].sum() / 1e3 == pytest.approx(at_night, rel=1e-3)


def test_a_ratchet_lowers_the_peak_that_later_months_pay_for(model):
    """In June a kW saves 1.2 for a charge of 1, but it is charged in July too."""
    prices = daily([100], 16, "2025-06-20")
    prices["2025-06-24":"2025-06-24 11:00"] = 0
    for ratchet, peak in ((None, 2 + 25 / 9), (1, 2)):
        tariff = tf.Tariff(prices, demand=1, ratchet=ratchet)
        plan = tf.plan(model, "16 d", tariff=tariff)
        assert plan.bill["peak_kw"].iloc[0] == pytest.approx(peak, rel=0.04)


def test_carbon_trades_against_cost_at_its_price(model):
    """A kWh moved into the day costs 0.1 and saves 0.2 kg: 500 a tonne."""
    terms = {"prices": CHEAP_NIGHTS, "carbon": daily([400, 200])}
    most, least = 24 + 50 / 3, 24 - 50 / 3
    curve = tf.trade_off(model, "1 d", **terms)
    assert curve.table["co2_kg"].iloc[[0, -1]].tolist() == pytest.approx(
        [9.6 + 0.2 * most, 9.6 + 0.2 * least]
    )
    assert curve.table["cost_per_tonne"].iloc[-1] == pytest.approx(500, rel=1e-4)
    assert curve.plot().data[0].text[-1] == "least CO₂"
    for price, night in ((490, most), (510, least)):
        plan = tf.plan(model, "1 d", carbon_price=price, **terms)
        assert plan.cost == pytest.approx(7.2 - 0.1 * night, rel=1e-4)


def test_the_closed_loop_remembers_a_peak_until_the_month_ends(model):
    other = daily([0], 3, "2025-06-29")
    other.iloc[:4] = 3e3
    tariff = tf.Tariff(CHEAP_NIGHTS, demand=12.5)
    done = tf.operate(
        model, "3 d", tariff=tariff, other_load=other, start="2025-06-29", step="4 h", rows="1 h"
    )
    power = done.timeseries.set_index("time")["power"]
    assert power.loc[86400 + 60 : 1.4 * 86400].to_numpy() == pytest.approx(3e3, rel=5e-3)
    assert done.score.months()["peak_kw"].iloc[0] == pytest.approx(3, rel=1e-3)
    assert done.score.months()["peak_kw"].iloc[1] < 2.5


def test_the_plant_gives_way_to_a_load_that_was_not_foreseen(model):
    came = pd.Series(1e3, pd.date_range("2025-06-01", periods=48, freq="15min"))
    came.iloc[9:11] = 2.9e3
    terms = {"tariff": tf.Tariff(100, demand=12.5), "other_load": 1e3, "start": "2025-06-01"}
    done = tf.operate(model, "12 h", actual={"other_load": came}, **terms)
    assert done.kpis["corrections"] and done.kpis["site_peak_kw"] < 3.6  # and 4.9 if it did not
    assert done.kpis["cost_with_foresight"] == pytest.approx(12.5 * (3 + 1.9 / 12) + 3.695, rel=0.01)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"prices": 50, "tariff": tf.Tariff(50)}, "not both"),
        ({"tariff": "rate.json"}, "read_tariff"),
        ({"prices": 50, "minimize": "carbon"}, "give its intensity"),
        ({"prices": 50, "carbon": 300, "carbon_price": -1}, "zero or more"),
        ({"prices": 50, "other_lod": 1e3}, "other_load"),
        ({"prices": 50, "solar": [1, 2]}, "number or a pandas Series"),
        ({"prices": 50, "peaks": {"2025-06": 1e3}}, "Give tariff"),
        ({"tariff": tf.Tariff([tf.Rate(90, hours="8-20"), 50])}, "start="),
    ],
)
def test_bad_terms_are_named(model, terms, message):
    with pytest.raises(tf.InputError, match=message):
        tf.plan(model, "1 d", **terms)


@pytest.mark.slow
def test_the_ice_bank_holds_its_limits_near_a_full_tank_and_its_bill_on_the_full_model():
    plant = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "ice_bank.py"))["build"]()
    inputs = {"demand": daily([6e3, 18e3, 6e3])}
    plan = tf.plan(plant, "10 d", tariff=tf.Tariff(CHEAP_NIGHTS, demand=2), inputs=inputs, check=False)
    kpis = replayed(plan)
    assert not plan.warnings and plan.stores["tank.stored"].max() == pytest.approx(0.9, abs=1e-3)
    assert kpis["cost"] == pytest.approx(plan.cost, rel=5e-3) and kpis["within_limits_percent"] == 100

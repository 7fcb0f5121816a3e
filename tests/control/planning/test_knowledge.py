import numpy as np
import pytest
from sites import build, daily

import thermoflow as tf
from thermoflow.control.planning.knowledge import DaysBefore
from thermoflow.data.profile import Profile


@pytest.fixture(scope="module")
def model():
    return tf.assemble(build())


def speeds(done, until):
    return done.timeseries.set_index("time")["store.speed"].loc[: until - 1].to_numpy()


@pytest.mark.parametrize("as_tariff", [False, True])
def test_tomorrows_prices_move_nothing_before_they_are_published(model, as_tariff):
    usual, runs = daily([60, 50, 70, 80], 2), []
    for prices in (usual, usual.where(usual.index.day == 1, 500.0)):
        terms = {"tariff": tf.Tariff(prices, fee=20, tax=0.2)} if as_tariff else {"prices": prices}
        runs.append(
            tf.operate(model, "30 h", published="12:00", step="6 h", horizon="30 h", rows="1 h", **terms)
        )
    assert speeds(runs[0], 12 * 3600) == pytest.approx(speeds(runs[1], 12 * 3600))
    assert [np.interp(86400, done.run.time, done.run["store.level"]) > 0.85 for done in runs] == [False, True]
    assert runs[1].kpis["cost_of_uncertainty"] == pytest.approx(0, abs=1e-3)  # noon is soon enough


def test_a_load_from_the_past_moves_nothing_before_it_comes(model):
    usual = daily([3e3, 9e3], 3)
    terms = {"prices": daily([50, 150]), "from_past": "demand", "start": "2025-06-02", "step": "3 h"}
    runs = [
        tf.operate(model, "18 h", inputs={"demand": load}, **terms)
        for load in (usual, usual.where(usual.index < "2025-06-02 12:00", 1e3))
    ]
    assert speeds(runs[0], 12 * 3600) == pytest.approx(speeds(runs[1], 12 * 3600))
    assert runs[0].kpis["cost_of_uncertainty"] == pytest.approx(0, abs=1e-3)


def test_days_before_finds_a_weekly_pattern_and_never_looks_ahead():
    days = np.arange(-21, 9)
    week = Profile(86400.0 * days, np.where(days % 7 == 1, 2.0, 10.0) + 100 * (days > 0))
    assert DaysBefore(week)(3600.0, 9 * 86400.0)(86400 * (0.5 + np.arange(9))).tolist() == [
        10,
        2,
        *[10] * 6,
        2,
    ]
    fresh = Profile(np.array([0.0, 7200.0]), np.array([5.0, 9.0]))
    assert set(DaysBefore(fresh)(3600.0, 86400.0).values) == {5.0}


def test_a_margin_keeps_a_reserve_for_what_the_forecast_misses(model):
    came = daily([6e3], 3) * np.random.default_rng(1).uniform(0.2, 1.8, 18).repeat(4)
    terms = {
        "prices": daily([50, 150]),
        "inputs": {"demand": 6e3},
        "actual": {"demand": came},
        "step": "2 h",
        "replan": "12 h",
    }
    runs = [tf.operate(model, "2 d", margin=margin, **terms) for margin in (0, 1)]
    tops = [
        done.timeseries.set_index("time")["store.level planned"].loc[30 * 3600 : 36 * 3600 - 1].max()
        for done in runs
    ]
    assert tops[0] > 0.98 and tops[1] < 0.95


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"prices": 50, "published": "noon"}, "13:00"),
        ({"tariff": tf.Tariff(50), "published": "13:00"}, "spot prices"),
        ({"prices": 50, "inputs": {"demand": 5e3}, "from_past": ["demnd"]}, "demand"),
        ({"prices": 50, "actual": {"solar": 1e3}}, "give solar="),
        ({"prices": 50, "margin": -1}, "from 0"),
    ],
)
def test_bad_terms_are_named(model, terms, message):
    with pytest.raises(tf.InputError, match=message):
        tf.operate(model, "1 d", **terms)

import itertools
import subprocess

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

import thermoflow as tf
from thermoflow.control.linear.decoupling import Decoupling
from thermoflow.control.pcm.problem import ScheduleMilp

MWH = 3.6e9
ON_OR_OFF = tf.PowerMap.of_chiller([(1e6, 1e6)], [(1e6, 1e6)], most_discharge=0)
CHILLER = tf.PowerMap.of_chiller([(2e3, 1e3), (10e3, 3e3)], [(2e3, 1.2e3), (8e3, 3.2e3)], most_discharge=8e3)
TANK = tf.Store("30 kWh")


@pytest.mark.parametrize("solver", ["apopt", "highs"])
def test_reference_row_two_periods_cost_three_and_five_are_infeasible(solver):
    plan = tf.schedule([1, 3, 2, 4], 0, tf.Store(10 * MWH, final=0.2), ON_OR_OFF, solver=solver)
    assert plan.energy_cost == pytest.approx(3) and plan.modes == [5, 8, 5, 8] and plan.solver == solver
    with pytest.raises(
        tf.SolveError, match=r"infeasible: charging in all 4 steps .* 0\.4, and 0\.5 is required"
    ):
        tf.schedule([1, 3, 2, 4], 0, tf.Store(10 * MWH, final=0.5), ON_OR_OFF, solver=solver)


def runs_of(modes):
    return [len(list(group)) for is_on, group in itertools.groupby(np.array(modes) == 5) if is_on]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 9), min_size=6, max_size=6), st.sampled_from([0, 1.5, 4]), st.integers(0, 3))
def test_start_costs_and_least_run_match_exhaustive_search(prices, start, least):
    def cost(modes):
        lengths = runs_of(modes)
        finished = lengths[: -1 if modes[-1] == 5 else None]
        if sum(lengths) < 3 or min(finished, default=9) < least:
            return np.inf
        return np.dot(prices, np.array(modes) == 5) + start * len(lengths)

    costs = tf.Costs(start=start, least_run=least * 3600)
    plan = tf.schedule(prices, 0, tf.Store(10 * MWH, final=0.3), ON_OR_OFF, costs=costs, solver="highs")
    assert cost(plan.modes) == pytest.approx(min(map(cost, itertools.product((5, 8), repeat=6))))


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sampled_from([8, 24, 72]), st.sampled_from([1e-3, 1e-2]))
def test_a_rounded_schedule_is_feasible_and_no_further_from_the_optimum_than_it_says(seed, steps, gap):
    random = np.random.default_rng(seed)
    prices, demand = random.uniform(-20, 150, steps), random.uniform(0, 11e3, steps)
    plan = tf.schedule(prices, demand, tf.Store("30 kWh", 0.5), CHILLER, solver="highs", gap=gap)
    frame, formulation = plan.to_frame(), ScheduleMilp(plan.problem)
    assert frame["level"].between(-1e-6, 1 + 1e-6).all() and not (frame["charge"] * frame["discharge"]).any()
    assert np.allclose(frame["direct"] + frame["discharge"] + frame["shortfall"], demand)
    milp, matrix = formulation.milp, np.zeros((len(formulation.milp.rows), len(formulation.milp.costs)))
    lows, terms, highs = zip(*milp.rows, strict=True)
    for row, factors in zip(matrix, terms, strict=True):
        row[list(factors)] = list(factors.values())
    searched = scipy.optimize.milp(
        milp.costs,
        integrality=milp.is_integer,
        bounds=tuple(zip(*milp.bounds, strict=True)),
        constraints=(matrix, lows, highs),
        options={"mip_rel_gap": 1e-7},
    )
    excess = 1 - searched.fun * formulation.money / plan.objective
    assert -1e-6 <= excess * np.sign(plan.objective) <= plan.gap + 1e-6 and plan.gap <= gap


def test_a_peak_charge_flattens_the_load():
    demand, store = [2e3, 2e3, 2e3, 10e3], tf.Store("30 kWh")
    plain, flat = (
        tf.schedule([50] * 4, demand, store, CHILLER, costs=tf.Costs(peak=fee), end_value=0, solver="highs")
        for fee in (0, 10)
    )
    # Making x kW for three hours takes (x + 1.6) / 3 kW, and the last hour (18 - 3 x) / 4 kW: x = 47.6 / 13.
    assert flat.to_frame()["electric"].max() == pytest.approx(1e3 * (47.6 / 13 + 1.6) / 3, rel=1e-3)
    assert flat.to_frame()["electric"].max() < 0.7 * plain.to_frame()["electric"].max()


def test_negative_prices_fill_the_store_and_positive_ones_empty_it():
    frame = tf.schedule(
        [-20] * 6 + [90] * 6, 5e3, tf.Store("12 kWh"), CHILLER, end_value=0, solver="highs"
    ).to_frame()
    assert frame["level"].iloc[5] == pytest.approx(1) and frame["level"].iloc[-1] == pytest.approx(
        0, abs=1e-6
    )
    assert np.allclose(frame["direct"] + frame["discharge"], 5e3)


def test_cold_left_at_the_end_is_worth_making_when_it_is_cheap():
    prices = [80] * 6 + [10] * 2
    worthless, valued = (
        tf.schedule(prices, 3e3, TANK, CHILLER, end_value=v, solver="highs") for v in (0, None)
    )
    assert worthless.to_frame()["level"].iloc[-1] == pytest.approx(0, abs=1e-6)
    assert valued.to_frame()["charge"].iloc[-2:].tolist() == pytest.approx([5e3, 5e3])


@pytest.mark.parametrize(("day", "steps"), [("2025-03-30", 92), ("2025-10-26", 100)])
def test_quarter_hours_on_a_day_when_the_clocks_change(day, steps):
    index = pd.date_range(day, pd.Timestamp(day) + pd.Timedelta(days=1), freq="15min", tz="Europe/Madrid")[
        :-1
    ]
    prices = pd.Series(np.where(index.hour < 6, 0.02, 0.1), index)
    prices.attrs["unit"] = "EUR/kWh"
    plan = tf.schedule(prices, "4 kW", TANK, CHILLER, gap=0.01)
    frame = plan.to_frame()
    assert len(frame) == steps and (frame.index == index).all() and set(frame["price"].round(6)) == {20, 100}
    assert plan.energy_cost == pytest.approx((frame["price"] * frame["electric"]).sum() / 4e6)
    assert plan.solver == "highs" and "HiGHS made the schedule" in plan.notes[0]


def test_a_week_stays_within_the_store():
    prices = 50 + 30 * np.sin(np.arange(168) * np.pi / 12)
    plan = tf.schedule(prices, 5e3, tf.Store("30 kWh", 0.5, 0.1, 0.9, loss=50), CHILLER, gap=0.05)
    assert plan.to_frame()["level"].between(0.1 - 1e-6, 0.9 + 1e-6).all() and plan.gap <= 0.05
    assert plan.energy_cost < 0.95 * prices.sum() * 1.75e-3


def test_a_demand_that_cannot_be_met_is_served_as_far_as_possible():
    plan = tf.schedule([50, 50], [8e3, 25e3], tf.Store("30 kWh", level=0.1), CHILLER, solver="highs")
    assert plan.to_frame()["shortfall"].tolist() == pytest.approx([0, 12e3])
    assert "12 kWh of the demand cannot be met" in plan.notes[0]


def test_auto_takes_highs_where_apopt_cannot_run(monkeypatch):
    def refuse(*_, **__):
        raise OSError("Exec format error")

    assert tf.schedule([1, 2], 3e3, TANK, CHILLER).solver == "apopt"
    monkeypatch.setattr(subprocess, "Popen", refuse)
    plan = tf.schedule([1, 2], 3e3, TANK, CHILLER)
    assert plan.solver == "highs" and "APOPT cannot run" in plan.notes[0]
    with pytest.raises(tf.SolveError, match="APOPT cannot run"):
        tf.schedule([1, 2], 3e3, TANK, CHILLER, solver="apopt")


@pytest.mark.parametrize("solver", ["apopt", "highs"])
def test_a_time_limit_ends_the_search(solver):
    with pytest.raises(tf.SolveError, match=r"no schedule within 1e-05 s"):
        tf.schedule(50 + 30 * np.sin(np.arange(48)), 3e3, TANK, CHILLER, solver=solver, time_limit=1e-5)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: tf.Store(-1), "capacity cannot be negative"),
        (lambda: tf.Store("1 kW"), "Store.capacity"),
        (lambda: tf.Costs(start=-1), "cannot be negative"),
        (lambda: tf.PowerMap.of_chiller([1, 2], [(1, 1)], 1), "pairs"),
        (lambda: tf.schedule([], 1, TANK, CHILLER), "1 to 40,000 prices"),
        (lambda: tf.schedule([1, np.nan], 1, TANK, CHILLER), "prices has no value"),
        (lambda: tf.schedule([1, 2], [1], TANK, CHILLER), "needs 2 values"),
        (lambda: tf.schedule([1, 2], 1, TANK, CHILLER, solver="cplex"), "auto, apopt or highs"),
    ],
)
def test_bad_input_is_named(attempt, message):
    with pytest.raises(tf.InputError, match=message):
        attempt()


def test_the_papers_gains_give_its_relative_gain_and_decoupler():
    design = Decoupling(np.array([[4.5e4, -2e4], [-2e4, 5e4]]))
    assert design.relative_gains == pytest.approx(np.array([[1.22, -0.22], [-0.22, 1.22]]), abs=0.005)
    assert design.decoupler == pytest.approx(np.array([[1, 0.44], [0.4, 1]]), abs=0.005)
    assert design.gains @ design.decoupler == pytest.approx(np.diag([3.7e4, 4.11e4]), abs=50)


FIVE_TO_TEN = tf.PowerMap.of_chiller(*[[(5e3, 2e3), (10e3, 4e3)]] * 2, 10e3)


def planned(prices, demand, store=None, solver="highs", **options):
    store = store or tf.Store("40 kWh")
    return tf.schedule(prices, demand, store, FIVE_TO_TEN, end_value=0, solver=solver, **options)


@pytest.mark.parametrize("solver", ["apopt", "highs"])
def test_least_run_is_not_met_by_cycling(solver):
    """An hour at 4 kW earns 2.00, and the two that must follow at 2 kW cost 0.40."""
    store, costs = tf.Store("40 kWh", level=0.1), tf.Costs(least_run="3 h")
    plan = planned([-500, 100, 100, 100], 1e3, store, solver, costs=costs)
    assert plan.energy_cost == pytest.approx(-1.6) and not plan.notes


@pytest.mark.parametrize(("least_run", "cost"), [("12 min", 0.04), ("13 min", 0.2)])
def test_a_step_may_cycle_only_if_that_run_is_long_enough(least_run, cost):
    """1 kW of 5 takes 12 minutes at 2 kW. Otherwise the chiller runs for the hour, and charges."""
    assert planned([100], 1e3, costs=tf.Costs(least_run=least_run)).energy_cost == pytest.approx(cost)


def test_each_step_that_cycles_pays_for_a_start():
    """Three hours of cycling take 0.12 and three starts. One hour in full takes 0.20 and one."""
    plan = planned([100] * 3, 1e3, costs=tf.Costs(start=0.1))
    assert plan.modes == [1, 4, 4] and plan.objective == pytest.approx(0.3)


@pytest.mark.parametrize("costs", [tf.Costs(start=100), tf.Costs(peak=500)])
def test_no_limit_is_left_to_save_a_dear_start_or_peak(costs):
    plan = planned([50] * 4, 3e3, tf.Store("40 kWh", level=0.29), costs=costs)
    frame = plan.to_frame()
    assert not plan.notes and frame["level"].min() > -1e-9 and not frame["shortfall"].any()


@pytest.mark.parametrize(
    ("demand", "store", "least_run", "words"),
    [
        (0, tf.Store("400 kWh", low=0.2), 0, "outside its range of 0.2 to 1 after 3 .* starts at 0"),
        (1e3, tf.Store("40 kWh", level=0.9, high=0.5), 0, "outside its range"),
        (0, tf.Store("40 kWh", loss="12 kW"), 0, "at worst at -0.15"),
        (1e3, tf.Store("0.1 kWh"), 7200, "shorter than least_run"),
    ],
)
def test_a_limit_that_cannot_be_held_is_told(demand, store, least_run, words):
    with pytest.warns(tf.ThermoflowWarning, match=words):
        planned([50] * 3, demand, store, costs=tf.Costs(least_run=least_run))


@pytest.mark.parametrize(
    "levels", [{"high": 0.8, "final": 0.95}, {"final": 50}, {"final": -1}, {"level": -5}]
)
def test_levels_that_contradict_each_other_are_refused(levels):
    with pytest.raises(tf.InputError, match=r"Store\.(final|level)"):
        planned([50], 0, tf.Store("40 kWh", **levels))


@pytest.mark.parametrize(
    "index",
    [
        [0, 900, 1800, 2700],
        [86400.0, 87300.0, 88200.0, 89100.0],
        pd.RangeIndex(0, 3600, 900),
        pd.timedelta_range(0, periods=4, freq="15min"),
        pd.period_range("2024-05-15", periods=4, freq="15min"),
    ],
)
def test_prices_keep_their_spacing_without_dates(index):
    """2 kW for two quarters of an hour and 4 kW for two, at 100 per MWh."""
    plan = planned(pd.Series(100.0, index), pd.Series([5e3, 5e3, 10e3, 10e3], index))
    assert plan.duration == 3600 and plan.energy_cost == pytest.approx(0.3)


def test_an_index_that_is_no_time_is_told_and_one_of_rows_is_a_list():
    with pytest.warns(tf.ThermoflowWarning, match="step="):
        planned(pd.Series(100.0, [0, 0.25, 0.5, 0.75]), 5e3)
    demand = pd.Series([5.0, 10.0], [7, 8])
    demand.attrs["unit"] = "kW"
    plan = planned(pd.Series(100.0, [7, 8]), demand)
    assert plan.energy_cost == pytest.approx(0.6) and not plan.notes

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import sympy
from fine_dp import least_cost
from planned_plants import DAY_PRICES, HOUR, Vat, dairy, example, hourly, rink, vat, vat_by_hand

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.errors import ThermoflowWarning

PRICES = hourly(DAY_PRICES, 168)
AIR = hourly(293.15 + 6 * np.sin(np.pi * (np.arange(24) - 9) / 12), 168)
pytestmark = pytest.mark.filterwarnings("error::thermoflow.errors.ThermoflowWarning")


def replayed(plant, plan, prices=PRICES):
    return tf.drive(plant, plan.duration, inputs=plan.inputs, prices=prices, step=60)


def vat_optimum(prices, coolings, machine=None, parts=3):
    def plant(T, cooling, step):
        rate, power = vat_by_hand(T[:, 0], cooling, T_air=AIR.iloc[step // parts])
        return rate[:, None], power, True

    grid = [np.linspace(275.15, 279.15, 321)]
    return least_cost(
        grid, [277.15], coolings, np.repeat(prices.to_numpy(), parts), HOUR / parts, plant, [0.5], machine
    )


def spells(series):
    """Whether it is on, and for how long, between one switch and the next."""
    times, is_on = series.index.to_numpy(), series.to_numpy() > 0
    firsts = np.flatnonzero(np.append(True, np.diff(is_on[:-1])))
    return is_on[firsts], np.diff(np.append(times[firsts], times[-1]))


@pytest.mark.parametrize("shift", [0, -45])
def test_a_plan_costs_what_dynamic_programming_finds_also_at_negative_prices(shift):
    plant, prices = vat(), PRICES[:72] + shift
    plan = tf.plan(plant, "3 d", prices=prices, inputs={"vat.T_air": AIR})
    done, best = replayed(plant, plan, prices), vat_optimum(prices, np.linspace(0, 20e3, 21))
    gross = np.abs(prices).mean() * plan.energy_kwh / 1e3
    assert (
        -0.01 < (done.kpis["cost"] - best) / gross < 0.002
    )  # a plan may switch at any time, and the grid not
    assert plan.cost == pytest.approx(done.kpis["cost"], abs=0.001 * gross)
    assert plan.energy_kwh == pytest.approx(done.kpis["energy_kwh"], rel=0.001)
    assert done.run["vat.T"][::60] == pytest.approx(plan.stores["vat.T"].to_numpy(), abs=0.01)
    assert done.run["vat.T"][-1] == pytest.approx(277.15, abs=0.01)
    assert done.kpis["vat_T_excess_k"] < 0.01 and not plan.shortfalls


def test_starts_and_least_times_hold_and_cost_what_dynamic_programming_finds():
    plant = vat((10e3, 20e3), off=0, least_run="1 h", least_rest="5 min", start_cost=0.08)
    plan = tf.plan(plant, "2 d", prices=PRICES, inputs={"vat.T_air": AIR})
    done, (is_on, lengths) = replayed(plant, plan), spells(plan.inputs["vat.cooling"])
    best = vat_optimum(PRICES[:48], [0, 10e3, 12e3, 14e3, 17e3, 20e3], machine=(12, 0.08), parts=12)
    assert plan.cost == pytest.approx(best, rel=0.01)
    assert plan.cost == pytest.approx(plan.energy_cost + 0.08 * is_on.sum())
    assert lengths[is_on].min() >= HOUR - 1 and lengths[1:-1][~is_on[1:-1]].min() >= 299
    assert plan.inputs["vat.cooling"].pipe(lambda u: (u == 0) | u.between(10e3, 20e3)).all()
    assert done.kpis["vat_T_excess_k"] < 0.01


def test_a_least_run_is_not_met_by_cycling_within_a_step():
    plant = vat(values=[0, 12e3], least_run="3 h", least_rest="2 h")
    is_on, lengths = spells(tf.plan(plant, "2 d", prices=hourly([20, 90], 48)).inputs["vat.cooling"])
    assert lengths[is_on].min() >= 3 * HOUR - 1 and lengths[1:-1][~is_on[1:-1]].min() >= 2 * HOUR - 1


def test_stages_are_whole():
    plan = tf.plan(vat(values=[0, 7e3, 14e3]), "1 d", prices=PRICES)
    assert set(plan.inputs["vat.cooling"]) == {0, 7e3, 14e3}


def test_a_machine_finishes_the_run_or_rest_that_it_starts_in():
    plant = vat((8e3, 20e3), off=0, least_run="2 h", least_rest="90 min")
    dear_first, cheap_first = hourly([200] * 3 + [20] * 21), hourly([1] * 3 + [90] * 21)
    plan = tf.plan(plant, "1 d", prices=dear_first, running={"vat.cooling": "30 min"})
    assert spells(plan.inputs["vat.cooling"])[1][0] == pytest.approx(1.5 * HOUR, abs=1)
    plan = tf.plan(plant, "1 d", prices=cheap_first, resting={"vat.cooling": "30 min"})
    is_on, lengths = spells(plan.inputs["vat.cooling"])
    assert not is_on[0] and lengths[0] == pytest.approx(HOUR, abs=1)


def test_apopt_solves_the_same_programs():
    plant = vat((8e3, 20e3), off=0, start_cost=0.05)
    highs, apopt = (tf.plan(plant, "4 h", prices=[90, 30, 80, 50], solver=s) for s in ("highs", "apopt"))
    assert apopt.solver == "apopt" and apopt.cost == pytest.approx(highs.cost, rel=0.005)


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_day_on_which_the_clocks_change_is_billed_by_its_own_hours(day, hours):
    index = pd.date_range(day, periods=hours, freq="h", tz="Europe/Berlin")
    prices = pd.Series(np.resize(DAY_PRICES, hours), index)
    plan = tf.plan(vat(), hours * HOUR, prices=prices)
    run, frame = tf.simulate(vat(), hours * HOUR, 10, inputs=plan.inputs), plan.to_frame()
    assert frame.index.equals(index.rename("time"))
    assert plan.cost == pytest.approx(
        run["power"][:-1].reshape(hours, -1).mean(axis=1) @ prices / 1e6, rel=2e-3
    )


def test_quarter_hours_indexed_by_seconds_stay_quarter_hours():
    prices = pd.Series([10.0, 200, 200, 200] * 4, 900.0 * np.arange(16))
    frame = tf.plan(vat(), "4 h", prices=prices).to_frame()
    assert len(frame) == 16 and (frame["vat.cooling"][frame["price"] == 10] == 20e3).all()


def test_stores_end_where_they_are_asked_to():
    ends = [
        tf.plan(vat(), "1 d", prices=PRICES, final=f).replay()["vat.T"][-1]
        for f in ({"vat.T": "3 degC"}, "free")
    ]
    assert ends == pytest.approx([276.15, 279.15], abs=0.01)


def test_a_long_plan_made_in_windows_costs_the_same_by_the_day():
    prices, days = hourly(DAY_PRICES, 40 * 24), []
    plan = tf.plan(vat(), "40 d", prices=prices, progress=days.append)
    costs = plan.to_frame()["cost"].to_numpy().reshape(40, 24).sum(axis=1)[2:-2]
    assert len(days) > 1 and days[-1] == 1 and np.ptp(costs) < 0.004 * costs.mean()


def test_a_plan_follows_nesting_and_replacing():
    site = tf.System()
    site.add("left", vat())
    site.add("right", vat().replace("vat", Vat(C=5e6)))
    meter = site.add("meter", parts.Meter(channels=2))
    site.connect("left.power", meter.powers[0])
    site.connect("right.power", meter.powers[1])
    site.expose("power", meter.power)
    large, small, both = (tf.plan(p, "1 d", prices=PRICES).cost for p in (vat(), vat(part=Vat(C=5e6)), site))
    assert large < 0.9 * small and both == pytest.approx(large + small, rel=0.003)


def test_a_plant_that_is_too_small_gets_the_plan_that_misses_least():
    with pytest.warns(ThermoflowWarning, match="cannot be held"):
        plan = tf.plan(vat((0, 5e3)), "1 d", prices=PRICES, inputs={"demand": 5e3}, final="free")
    flat_out = tf.simulate(vat(), "1 d", 60, inputs={"vat.cooling": 5e3, "demand": 5e3})["vat.T"]
    assert plan.shortfalls == {"vat.T": pytest.approx(flat_out[-1] - 279.15, abs=0.01)}
    assert repr(plan).startswith(
        f"vat.T cannot be held: it misses its limit by up to {flat_out[-1] - 279.15:.3g} K"
    )


class Tripping(Vat):
    def equations(self):
        yield from super().equations()
        yield tf.Require(self.cooling < tf.quantity(12e3, "W"), "the chiller trips")


def test_points_where_the_plant_cannot_run_are_excluded_and_counted():
    plan = tf.plan(vat(part=Tripping()), "1 d", prices=PRICES)
    assert 10e3 <= plan.inputs["vat.cooling"].max() < 12e3
    assert any("were excluded" in note and "the chiller trips" in note for note in plan.notes)
    assert plan.replay()["vat.T"][-1] == pytest.approx(277.15, abs=0.01)


class Chiller(tf.Component):
    cooling = tf.Input("W", 0.0)
    spare = tf.Input("1", 0.0)
    power = tf.Output("W")

    def equations(self):
        yield tf.Eq(self.power, sympy.Abs(self.cooling) / 3)


def storeless():
    plant = tf.System()
    plant.add("chiller", Chiller())
    plant.decide("chiller.cooling", (1e3, 5e3))
    return plant


def test_bad_plants_and_inputs_get_a_remedy():
    with pytest.raises(tf.ModelError, match=r"plant.expose\('power'"):
        tf.plan(storeless(), "1 d", prices=PRICES)
    (plant := storeless()).expose("power", "chiller.power")
    with pytest.raises(tf.ModelError, match=r"no store.*stores=\[\]"):
        tf.plan(plant, "1 d", prices=PRICES)
    assert tf.plan(plant, "1 d", prices=PRICES, stores=[]).energy_kwh == pytest.approx(8)
    plant.decide("chiller.spare", (0, 1))
    with pytest.raises(tf.ModelError, match=r"chiller.spare moves neither"):
        tf.plan(plant, "1 d", prices=PRICES, stores=[])
    with pytest.raises(tf.ThermoflowError, match="keep"):
        vat().decide("vat.T", (275, 280))
    dated = pd.Series(DAY_PRICES, pd.date_range("2024-01-01", periods=24, freq="h"))
    for prices in (dated, DAY_PRICES):
        with pytest.raises(tf.InputError, match=r"prices"):
            tf.plan(vat(), "2 d", prices=prices)
    with pytest.raises(tf.InputError, match="prices= per MWh"):
        tf.plan(vat(), "1 d")


def test_a_plan_says_what_is_proven_and_plots():
    plan = tf.plan(vat(), "1 d", prices=PRICES)
    assert "gap of 0.00%" in plan.notes[-1] and "local optimum" in plan.notes[-1]
    assert {trace.name for trace in plan.plot().data} == {"price", "vat.cooling", "power", "vat.T"}


MILKING = hourly([5e3] * 6 + [24e3] * 3 + [5e3] * 7 + [24e3] * 3 + [5e3] * 5)
SKATING = hourly([60e3] * 7 + [120e3] * 15 + [60e3] * 2)


@pytest.mark.parametrize(
    ("build", "demand"),
    [
        (dairy, MILKING),
        (rink, SKATING),
        (lambda: example("heat_pump"), 4e3),
        (lambda: example("cold_store"), 4e3),
    ],
    ids=["dairy", "rink", "heat_pump", "cold_store"],
)
def test_plans_hold_on_the_full_model(build, demand):
    plant = tf.assemble(build())
    plan = tf.plan(plant, "1 d", prices=PRICES, inputs={"demand": demand})
    done = replayed(plant, plan)
    assert not plan.shortfalls and done.kpis["within_limits_percent"] == 100
    assert done.kpis["cost"] == pytest.approx(plan.cost, rel=0.02)
    assert done.kpis["cost"] < 0.8 * np.mean(DAY_PRICES) * done.kpis["energy_kwh"] / 1e3


@pytest.mark.parametrize("begins", [3600, 3650, 7000])
@pytest.mark.parametrize(
    ("height", "lag", "check", "miss"),
    [(12e3, 1, False, 4e3), (12e3, 1, True, 4e3), (1e3, 1, True, 2e3), (12e3, 300, True, None)],
)
def test_a_minutes_pulse_counts_wherever_it_falls_and_the_full_model_judges_it(
    begins, height, lag, check, miss
):
    plant = tf.System()
    store = plant.add("vat", parts.HeatCapacitor(C="20 MJ/K", T_start="4 degC"))
    milk, chiller = plant.add("milk", parts.HeatLoad()), plant.add("chiller", parts.HeatLoad(draws=True))
    plant.connect(store.port, milk.port, chiller.port)
    plant.connect(milk.load, plant.add("felt", parts.Lag(time_constant=lag)).input)
    plant.decide(chiller.load, (0, "20 kW"))
    plant.keep(store.T, ("2 degC", "6 degC"))
    plant.keep("felt.output", (3e3, 8e3))
    plant.expose("power", chiller.load)
    load = pd.Series([5e3, height, 5e3, 5e3], [0, begins, begins + 60, 4 * HOUR])
    load.attrs["until_next"] = True
    with pytest.warns(ThermoflowWarning, match="felt.output cannot be held") if miss else nullcontext():
        plan = tf.plan(
            plant,
            "4 h",
            prices=[10, 50, 20, 40],
            inputs={"milk.load": load},
            initial={"felt.output": 5e3},
            check=check,
        )
    assert plan.energy_kwh == pytest.approx(20 + (height - 5e3) / 60e3, rel=1e-6)
    assert plan.shortfalls == pytest.approx({"felt.output": miss} if miss else {}, rel=1e-4)


@pytest.mark.parametrize("surcharge", [0, 2])
def test_a_leaky_store_costs_what_its_linear_program_does_even_with_a_kink_in_its_power(surcharge):
    class Leaky(tf.Component):
        feed, power = tf.Input("W", default=0.0), tf.Output("W")
        level = tf.Variable("1", start=0.5)

        def equations(self):
            yield tf.Eq(1e8 * tf.der(self.level), self.feed - 3e3 - 2e3 * self.level)
            yield tf.Eq(self.power, self.feed + surcharge * sympy.Max(self.feed - 4.4e3, 0))

    plant = tf.System()
    store = plant.add("store", Leaky())
    plant.decide(store.feed, (0, 10e3))
    plant.keep(store.level, (0, 1))
    plant.expose("power", store.power)
    plan = tf.plan(plant, "24 h", prices=DAY_PRICES)

    kept, hours, prices = np.exp(-2e3 * HOUR / 1e8), np.arange(24), np.array(DAY_PRICES) / 1e6
    by_feed = np.tril(kept ** (hours[:, None] - hours)) * (1 - kept) / 2e3
    idle, both = 0.5 * kept ** (hours + 1) - 3e3 * by_feed.sum(axis=1), np.hstack([by_feed, by_feed])
    best = scipy.optimize.linprog(
        [*prices, *(prices * (1 + surcharge))],
        np.vstack([both, -both]),
        [*(1 - idle), *idle],
        both[-1:],
        [0.5 - idle[-1]],
        [(0, 4.4e3)] * 24 + [(0, 5.6e3)] * 24,
    )
    assert plan.cost == pytest.approx(best.fun, rel=3e-3 if surcharge else 1e-6)

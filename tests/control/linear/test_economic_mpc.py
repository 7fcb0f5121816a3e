import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize

import thermoflow as tf
from thermoflow.control.linear import economic_mpc
from thermoflow.data.profile import Profile
from thermoflow.reduction.sliding_fit import SlidingFit

C, UA, COP, HOUR = 4e6, 100.0, 3.0, 3600.0
LOW, HIGH, MOST = 274.0, 278.0, 6000.0


class Store(tf.Component):
    C = tf.Parameter(C, "J/K")
    leak = tf.Parameter(UA, "W/K")
    ambient = tf.Input("K", 298.0)
    duty = tf.Input("W", min=0, max=MOST)
    T = tf.Variable("K", start=277.0)
    power = tf.Output("W")

    def equations(self):
        yield tf.Eq(self.C * tf.der(self.T), self.leak * (self.ambient - self.T) - self.duty)
        yield tf.Eq(self.power, self.duty / COP + 0.5 * (self.ambient - 298))


def stores(count):
    plant = tf.System()
    meter = plant.add("meter", tf.components.Meter(channels=count))
    for name, channel in zip("ab", meter.powers, strict=False):
        plant.connect(plant.add(name, Store()).power, channel)
    return tf.assemble(plant)


@pytest.fixture(scope="module")
def one():
    return stores(1)


@pytest.fixture(scope="module")
def two():
    return stores(2)


def hourly(values):
    return Profile(HOUR * np.arange(len(values)), np.array(values, float))


def controller(model, **options):
    names = [name for name in "ab" if name in model.system]
    defaults = {
        "period": "1 h",
        "horizon": 6,
        "moves": {f"{name}.duty": (0, "6 kW") for name in names},
        "power": "meter.power",
        "price": hourly([20, 20, 90, 90, 30, 80]),
        "limits": {f"{name}.T": (LOW, HIGH) for name in names},
        "move_penalty": 0.0,
    }
    return tf.LinearEconomicMPC(model, **defaults | options)


def first_plan(model, **options):
    mpc = controller(model, **options)
    tf.simulate(model, 60, 60, controller=mpc)
    return mpc


def exact_response(ambient):
    """T at the end of each hour is free + gain @ duty, from the closed-form solution."""
    count, decay = len(ambient), np.exp(-HOUR * UA / C)
    lag = np.tril(decay ** np.subtract.outer(np.arange(count), np.arange(count)).astype(float)) * (1 - decay)
    return 277 * decay ** np.arange(1, count + 1) + lag @ ambient, -lag / UA


@settings(max_examples=15)
@given(
    st.lists(st.integers(-50, 200), min_size=6, max_size=6).filter(any),
    st.lists(st.integers(285, 305), min_size=6, max_size=6),
)
def test_the_plan_is_the_optimum_of_the_exact_linear_program(one, prices, ambient):
    mpc = first_plan(one, price=hourly(prices), forecasts={"a.ambient": hourly(ambient)})
    free, gain = exact_response(np.array(ambient, float))
    weights = np.array(prices) / np.abs(prices).mean() / 1e3
    best = linprog(weights / COP, np.vstack([gain, -gain]), np.r_[HIGH - free, free - LOW], bounds=(0, MOST))
    assert mpc.planned_cost == pytest.approx(best.fun + 0.5 * weights @ (np.array(ambient) - 298), abs=2e-3)
    assert mpc.plan["a.T"] == pytest.approx(free + gain @ mpc.plan["a.duty"], abs=1e-5)


def test_a_power_may_be_a_sum_with_factors_that_vary(two):
    per_cop = {"a.duty": np.array([5, 1, 1, 1, 4, 1]) / 10, "b.duty": np.full(6, 0.4)}
    mpc = first_plan(two, power={"a.duty": hourly(per_cop["a.duty"]), "b.duty": 0.4})
    free, gain = exact_response(np.full(6, 298.0))
    weights, rows = np.array([20, 20, 90, 90, 30, 80]) / 55 / 1e3, np.vstack([gain, -gain])
    best = [
        linprog(weights * factor, rows, np.r_[HIGH - free, free - LOW], bounds=(0, MOST)).fun
        for factor in per_cop.values()
    ]
    assert mpc.planned_cost == pytest.approx(sum(best), abs=2e-3)
    with pytest.raises(tf.InputError, match="objective='bill'"):
        controller(two, power={"a.duty": 1}, objective="squared")


def test_the_squared_cost_and_the_move_penalty_match_a_general_optimiser(two):
    mpc = first_plan(two, objective="squared", move_penalty={"a.duty": 2.0, "b.duty": 0.5})
    free, gain = exact_response(np.full(6, 298.0))
    weights = np.array([20, 20, 90, 90, 30, 80]) / 55 / 1e3

    def cost(shares):
        shares = shares.reshape(2, 6)
        moves = np.diff(shares, prepend=0.5) ** 2
        return ((weights * shares.sum(0) * MOST / COP) ** 2).sum() + [2.0, 0.5] @ moves.sum(1)

    def margins(shares):
        T = free + shares.reshape(2, 6) @ gain.T * MOST
        return np.r_[(HIGH - T).ravel(), (T - LOW).ravel()]

    limits = {"type": "ineq", "fun": margins}
    best = minimize(cost, np.full(12, 0.4), bounds=[(0, 1)] * 12, constraints=limits, tol=1e-12)
    assert len(mpc.programs) == 1
    assert mpc.planned_cost == pytest.approx(best.fun, rel=1e-4)
    assert np.r_[mpc.plan["a.duty"], mpc.plan["b.duty"]] == pytest.approx(best.x * MOST, abs=10)


def test_a_hard_limit_holds_for_the_mean_over_a_sample(one):
    mpc = first_plan(one, limits={}, hard_limits={"a.T": (None, 277.5)}, horizon=1)
    run = tf.simulate(one, HOUR, 1, inputs={"a.duty": mpc.plan["a.duty"][0]})
    assert np.trapezoid(run["a.T"], run.time) / HOUR == pytest.approx(277.5, abs=1e-3)


def test_in_closed_loop_it_cools_while_power_is_cheap_and_sets_each_solver_up_once(two):
    mpc = controller(two, price=lambda t: 20.0 if t % (4 * HOUR) < 3 * HOUR else 100.0, horizon=8)
    run = tf.simulate(two, 12 * HOUR, HOUR, controller=mpc)
    assert run["a.duty"][3::4] == pytest.approx(0, abs=1)
    assert run["a.T"].min() > LOW
    assert run["a.T"].max() == pytest.approx(HIGH, abs=1e-2)
    assert [program.setups for program in mpc.programs] == [1, 1]
    assert not mpc.failures


@pytest.mark.parametrize(("learning_rate", "offset"), [(0.3, 0.0), (0.0, 0.36)])
def test_a_wrong_model_leaves_no_offset_unless_learning_is_off(one, learning_rate, offset):
    """The 20 % of the 2 kW leak that the model lacks warm the store by 0.36 K in each sample."""
    mpc = controller(one, price=50, assume={"a.leak": 0.8 * UA}, learning_rate=learning_rate)
    run = tf.simulate(one, 24 * HOUR, HOUR, controller=mpc)
    assert run["a.T"][-1] == pytest.approx(HIGH + offset, abs=0.03)
    again = tf.simulate(one, 24 * HOUR, HOUR, controller=mpc)
    assert again["a.T"] == pytest.approx(run["a.T"], abs=1e-3)


def test_the_currency_does_not_change_the_plan(one):
    euro, yen = (
        first_plan(one, price=hourly(np.array([20, 90, 30]) * rate), move_penalty=1.0) for rate in (1, 160)
    )
    assert euro.plan["a.duty"] == pytest.approx(yen.plan["a.duty"], abs=0.1)


def test_a_dated_series_is_converted_and_its_last_value_holds(one):
    prices = pd.Series([9.9, 2.0, 2.0, 9.0], pd.date_range("2024-05-14 23:00", periods=4, freq="h"))
    prices.attrs["unit"] = "ct/kWh"
    dated = first_plan(one, price=prices, start="2024-05-15", move_penalty=0.1)
    plain = first_plan(one, price=hourly([20, 20, 90]), move_penalty=0.1)
    assert dated.plan["a.duty"] == pytest.approx(plain.plan["a.duty"], abs=0.1)


def test_a_soft_limit_that_cannot_be_met_is_approached_at_full_duty(one):
    mpc = first_plan(one, limits={"a.T": (None, 250)})
    assert mpc.plan["a.duty"] == pytest.approx(MOST, abs=1)
    assert not mpc.failures


def test_an_infeasible_program_keeps_its_last_moves_and_the_others_go_on(two):
    mpc = controller(two, hard_limits={"a.T": (None, 250)})
    run = tf.simulate(two, 3 * HOUR, HOUR, controller=mpc, inputs={"a.duty": 1234, "b.duty": 1234})
    assert (run["a.duty"] == 1234).all()
    assert run["b.duty"][1] > 2000
    assert [(failure.time, failure.moves) for failure in mpc.failures] == [
        (k * HOUR, ("a.duty",)) for k in range(3)
    ]
    assert "hard limits" in mpc.failures[0].reason
    assert "At 3 samples" in run.notes[0]
    assert np.isnan(mpc.plan["a.duty"]).all()


def test_it_recovers_after_an_infeasible_sample(one):
    mpc = controller(one, hard_limits={"a.T": (None, 279)}, horizon=2)
    run = tf.simulate(one, 6 * HOUR, HOUR, controller=mpc, initial={"a.T": 283}, inputs={"a.duty": 4000})
    assert 0 < len(mpc.failures) < 4
    assert run["a.T"][-1] < HIGH + 0.01


def test_a_failed_linearisation_keeps_every_move(one, monkeypatch):
    def fail(*_, **__):
        raise tf.SolveError("no consistent state")

    monkeypatch.setattr(economic_mpc, "linearize", fail)
    mpc = controller(one)
    assert (tf.simulate(one, 2 * HOUR, HOUR, controller=mpc)["a.duty"] == MOST / 2).all()
    assert len(mpc.failures) == 2
    assert "no consistent state" in mpc.failures[0].reason


def test_a_model_that_overflows_is_a_counted_failure(one):
    assert "overflows" in first_plan(one, assume={"a.leak": -1e7}).failures[0].reason


def test_parts_that_come_to_act_on_each_other_are_planned_together():
    class Rooms(tf.Component):
        door = tf.Input("W/K", 0.0)
        duty = tf.Input("W", 0.0)
        cooled = tf.Variable("K", start=277.0)
        other = tf.Variable("K", start=277.0)

        def equations(self):
            through = self.door * (self.other - self.cooled)
            yield tf.Eq(C * tf.der(self.cooled), through - self.duty)
            yield tf.Eq(C * tf.der(self.other), 500 - through)

    plant = tf.System()
    plant.add("a", Rooms())
    mpc = controller(
        tf.assemble(plant), power="a.duty", price=50, limits={"a.other": (None, HIGH)}, move_penalty=1
    )
    door = pd.Series([0.0, 2000.0], [0.0, HOUR])
    run = tf.simulate(plant, 12 * HOUR, HOUR, controller=mpc, inputs={"a.door": door})
    assert run["a.duty"][0] < 10
    assert run["a.other"].max() < HIGH + 0.01
    assert len(mpc.programs) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": 0}, "period must be positive"),
        ({"horizon": 2.5}, "number of samples"),
        ({"objective": "cheap"}, "'bill' or 'squared'"),
        ({"learning_rate": 2}, "between 0 and 1"),
        ({"moves": {}}, "at least one input"),
        ({"moves": ["a.duty"]}, r"\(low, high\)"),
        ({"moves": {"a.dutty": (0, 1)}}, "a.duty"),
        ({"moves": {"a.duty": (0, None)}}, "both ends"),
        ({"moves": {"a.duty": (0, "9 kW")}}, "at most 6000"),
        ({"moves": {"a.C": (1, 2)}}, "is a parameter"),
        ({"limits": {"a.T": (278, 274)}}, "low below high"),
        ({"limits": {"a.T": 278}}, r"must be \(low, high\)"),
        ({"limits": {"a.T": ("1 bar", "2 bar")}}, "a.T"),
        ({"power": "a.T"}, "in W"),
        ({"forecasts": {"a.duty": 1}}, "named twice"),
        ({"move_penalty": -1}, "zero or more"),
        ({"limit_penalty": {"b.T": 1}}, "does not apply"),
        ({"price": lambda t: np.nan}, "price at t"),
        ({"price": hourly([1, np.nan])}, "finite mean"),
        ({"hold": ["a"], "hard_limits": {"a.T": (270, 271)}}, "No move or state acts on a.T"),
    ],
)
def test_bad_settings_are_named(one, options, message):
    with pytest.raises(tf.InputError, match=message):
        first_plan(one, **options)


@given(st.lists(st.tuples(st.floats(-9, 9), st.floats(0.1, 9)), min_size=30, max_size=30))
def test_a_sliding_fit_is_weighted_least_squares_over_its_window(points):
    x, (y, weights) = np.cos(np.arange(30)), np.array(points).T
    fit = SlidingFit(10)
    for row in zip(range(30), x, y, weights, strict=True):
        fit.add(*row)
    line = np.polyfit(x[20:], y[20:], 1, w=np.sqrt(weights[20:]))
    assert fit([-2, 3]) == pytest.approx(np.polyval(line, [-2, 3]), abs=1e-9)


def test_a_sliding_fit_takes_no_slope_from_points_that_hardly_differ():
    fit = SlidingFit(10, least_spread=1.0)
    with pytest.raises(tf.InputError, match="no points"):
        fit(0)
    fit.add(0, 280.0, 3.0)
    assert fit(300) == 3.0
    fit.add(1, 280.001, 4.0)
    assert fit(300) == pytest.approx(3.5, abs=0.01)
    with pytest.raises(tf.InputError, match="finite"):
        fit.add(2, np.nan, 1)

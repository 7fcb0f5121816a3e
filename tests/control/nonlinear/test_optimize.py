import numpy as np
import pandas as pd
import pytest
import sympy
from toys import Mass, Room, alone, cooling_mass, defined

import thermoflow as tf

METHODS = ["collocation", "shooting"]


def cart():
    """A unit mass at rest at 0, pushed by u."""
    return tf.assemble(
        defined(
            lambda c: [tf.Eq(tf.der(c.x), c.v), tf.Eq(tf.der(c.v), c.u)],
            u=tf.Input(),
            x=tf.Variable(start=0),
            v=tf.Variable(start=0),
        )
    )


def arrives(model):
    return [tf.Eq(tf.final("c.x"), 1), tf.Eq(tf.final(model["c.v"]), 0)]


def store():
    """A level that a pump fills at a price while a demand drains it."""
    return tf.assemble(
        defined(
            lambda c: [tf.Eq(tf.der(c.level), c.pump - c.demand), tf.Eq(tf.der(c.paid), c.price * c.pump)],
            pump=tf.Input(min=0, max=1),
            demand=tf.Input(default=0.5),
            price=tf.Input(default=1.0),
            level=tf.Variable(start=0),
            paid=tf.Total(),
        )
    )


@pytest.mark.parametrize("method", METHODS)
def test_least_effort_matches_the_exact_optimum_for_held_inputs(method):
    model, n = cart(), 10
    effort = tf.integral(model["c.u"] ** 2)
    best = tf.optimize(
        model, 1, n, minimize=effort, controls=["c.u"], subject_to=arrives(model), method=method
    )
    assert best.objective == pytest.approx(12 * n**2 / (n**2 - 1), rel=1e-6)
    replay = tf.simulate(model, 1, 0.1, inputs=best.controls, rtol=1e-9)
    assert replay["c.x"] == pytest.approx(best["c.x"], abs=1e-6)
    assert replay["c.u"] == pytest.approx(best["c.u"])


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_an_integral_has_its_whole_value_at_every_degree(degree):
    effort, push = tf.integral(cart()["c.u"] ** 2), {"c.u": (2, 3)}
    assert tf.optimize(
        cart(), 5, 4, minimize=effort, controls=push, degree=degree
    ).objective == pytest.approx(20)


@pytest.mark.parametrize("method", METHODS)
def test_least_time_is_bang_bang(method):
    model = cart()
    best = tf.optimize(
        model,
        (0.5, "1 min"),
        6,
        minimize=tf.final(tf.time),
        controls={"c.u": (-1, 1)},
        subject_to=arrives(model),
        method=method,
    )
    assert best.time[-1] == pytest.approx(2, rel=1e-6)
    assert best.controls["c.u"].to_numpy() == pytest.approx([1, 1, 1, -1, -1, -1], abs=1e-5)


def test_a_state_constraint_gives_bryson_and_denhams_optimum():
    model = cart()
    best = tf.optimize(
        model,
        1,
        60,
        minimize=tf.integral(model["c.u"] ** 2) / 2,
        controls=["c.u"],
        subject_to=[model["c.x"] <= 1 / 9, tf.Eq(tf.final("c.x"), 0), tf.Eq(tf.final("c.v"), -1)],
        initial={"c.v": 1},
    )
    assert best.objective == pytest.approx(4, rel=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_an_algebraic_loop_is_part_of_the_problem(method):
    model = tf.assemble(
        defined(
            lambda c: [tf.Eq(tf.der(c.x), c.z), tf.Eq(c.z**3 + c.z, c.u)],
            u=tf.Input(),
            x=tf.Variable(start=0),
            z=tf.Variable(),
        )
    )
    limits = {"controls": {"c.u": (0, 30)}, "subject_to": model["c.z"] <= 2}
    best = tf.optimize(model, 2, 3, minimize=-tf.final("c.x"), method=method, **limits)
    assert best["c.u"] == pytest.approx(10, rel=1e-5)
    assert best["c.z"] == pytest.approx(2, rel=1e-5)


def test_a_model_with_no_states_is_optimised_interval_by_interval():
    model = tf.assemble(
        defined(lambda c: [tf.Eq(c.y, (c.u - c.w) ** 2)], u=tf.Input(), w=tf.Input(), y=tf.Output())
    )
    best = tf.optimize(model, 2, 2, minimize=tf.mean("c.y"), controls=["c.u"], inputs={"c.w": lambda t: t})
    assert best.controls["c.u"].to_numpy() == pytest.approx([0.5, 1.5])
    assert best.objective == pytest.approx(1 / 12)


def test_a_periodic_store_buys_in_the_cheap_hours_and_totals_keep_counting():
    model = store()
    prices = pd.Series([3.0, 1.0, 4.0, 2.0], index=[0, 1, 2, 3])
    best = tf.optimize(
        model,
        4,
        4,
        minimize=tf.final("c.paid"),
        controls=["c.pump"],
        subject_to={"c.level": (0, 0.5)},
        periodic=True,
        inputs={"c.price": prices},
    )
    assert best.objective == pytest.approx(3, abs=1e-6)
    assert best["c.level"] == pytest.approx([0.5, 0, 0.5, 0, 0.5], abs=1e-6)
    replay = tf.simulate(model, 4, 1, initial=best.start, inputs={"c.price": prices, **best.controls})
    assert replay["c.level"] == pytest.approx(best["c.level"], abs=1e-5)


@pytest.mark.parametrize(("penalty", "pumped"), [(0.5, 0.0), (2.0, 0.5)])
def test_a_soft_bound_is_kept_exactly_if_that_is_cheaper(penalty, pumped):
    bound = tf.soft({"c.level": (0, None)}, penalty)
    best = tf.optimize(store(), 1, 1, minimize=tf.final("c.paid"), controls=["c.pump"], subject_to=bound)
    assert best.objective == pytest.approx(pumped, abs=1e-6)
    assert best.violations == ({} if pumped else {"the bounds of c.level": pytest.approx(0.5)})
    assert bool(best.notes) == (not pumped)


def test_a_soft_final_condition_reports_its_shortfall():
    wish = tf.soft(tf.final("c.level") >= 3, 100)
    best = tf.optimize(store(), 2, 2, minimize=tf.final("c.paid"), controls=["c.pump"], subject_to=wish)
    assert list(best.violations.values()) == pytest.approx([2], abs=1e-5)


def test_moves_are_limited_from_the_present_value():
    limit = tf.change("c.pump") <= 0.25
    best = tf.optimize(
        store(),
        4,
        4,
        minimize=-tf.final("c.level"),
        controls=["c.pump"],
        subject_to=limit,
        inputs={"c.pump": 0.1},
    )
    assert best.controls["c.pump"].to_numpy() == pytest.approx([0.35, 0.6, 0.85, 1], abs=1e-6)


def test_a_free_parameter_sizes_the_equipment():
    model = tf.assemble(cooling_mass())
    best = tf.optimize(
        model,
        100,
        10,
        minimize=model["link.G"],
        free={"link.G": (1, 100)},
        subject_to=tf.final("mass.T") <= 290,
    )
    assert best.free["link.G"] == pytest.approx(10 * np.log(2), rel=1e-5)
    assert best["link.G"][0] == best.free["link.G"]


def test_a_free_parameter_may_not_move_the_start():
    plant = defined(lambda c: [tf.Eq(tf.der(c.C * c.T), -c.T)], C=tf.Parameter(1.0), T=tf.Variable(start=1.0))
    with pytest.raises(tf.InputError, match=r"depends on c\.C"):
        tf.optimize(plant, 1, minimize=tf.final("c.T"), free={"c.C": (0.5, 2)})


def test_a_tiny_objective_is_still_minimised():
    model = cart()
    effort = 1e-12 * tf.integral((model["c.u"] - 0.3) ** 2)
    best = tf.optimize(model, 1, 4, minimize=effort, controls={"c.u": (0, 1)})
    assert best["c.u"] == pytest.approx(0.3, abs=1e-4)


def test_a_comparison_of_time_switches_between_intervals():
    model = tf.assemble(
        defined(
            lambda c: [tf.Eq(c.wish, sympy.Piecewise((1, tf.time < 2), (5, True))), tf.Eq(tf.der(c.x), c.u)],
            u=tf.Input(),
            wish=tf.Variable(),
            x=tf.Variable(start=0),
        )
    )
    best = tf.optimize(model, 4, 4, minimize=tf.mean((model["c.u"] - model["c.wish"]) ** 2), controls=["c.u"])
    assert best["c.u"] == pytest.approx([1, 1, 5, 5, 5])
    assert best["c.wish"] == pytest.approx([1, 1, 5, 5, 5])


def test_the_guess_chooses_among_local_optima():
    model = cart()
    wells = tf.mean((model["c.u"] ** 2 - 1) ** 2)
    for side in (-1, 1):
        run = tf.simulate(model, 1, inputs={"c.u": 0.8 * side})
        assert tf.optimize(model, 1, 2, minimize=wells, controls=["c.u"], guess=run)["c.u"] == pytest.approx(
            side
        )


def test_an_optimum_is_saved_like_a_run(tmp_path):
    best = tf.optimize(store(), 1, 2, minimize=-tf.final("c.level"), controls=["c.pump"])
    best.save(tmp_path / "best.npz")
    assert tf.load(tmp_path / "best.npz")["c.level"] == pytest.approx([0, 0.25, 0.5], abs=1e-6)


def test_an_infeasible_problem_names_the_constraint():
    with pytest.raises(tf.SolveError, match=r"infeasible.*final\(c\.T\).*tf\.soft"):
        tf.optimize(
            alone(Mass()),
            10,
            5,
            minimize=tf.mean("c.heat"),
            controls={"c.heat": (0, "0.1 kW")},
            subject_to=tf.final("c.T") >= 400,
        )


def test_a_when_must_be_decided_or_held():
    problem = {"minimize": tf.final("c.T"), "controls": {"c.load": (1000, 3000)}}
    with pytest.raises(tf.ModelError, match=r"c\.cooling is set by a When.*switches=.*hold="):
        tf.optimize(alone(Room()), 100, 2, **problem)
    assert tf.optimize(alone(Room()), 100, 2, hold=["c.cooling"], **problem).objective == pytest.approx(278)


def test_an_optimum_that_breaks_a_requirement_is_refused():
    plant = defined(
        lambda c: [tf.Eq(tf.der(c.x), c.u), tf.Require(c.x < 0.5, "the tank overflows")],
        u=tf.Input(),
        x=tf.Variable(start=0),
    )
    with pytest.raises(tf.SolveError, match="the tank overflows"):
        tf.optimize(plant, 1, 4, minimize=-tf.final("c.x"), controls={"c.u": (0, 1)})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"minimize": "c.level"}, "varies in time.*tf.integral"),
        ({"minimize": tf.mean("c.levle")}, "Did you mean 'c.level'"),
        ({"minimize": tf.mean(tf.final("c.level"))}, "spans the horizon"),
        ({"minimize": tf.mean(tf.change("c.level"))}, "takes a control"),
        ({"minimize": None}, "a name or an expression"),
        ({"controls": ["c.level"]}, "computed by the model"),
        ({"controls": {"c.pump": (1, 0)}}, "lies above"),
        ({"controls": {"c.pump": (0, 2)}}, "at most 1"),
        ({"controls": {"c.pump": 1}}, r"needs a range \(low, high\)"),
        ({"controls": None}, "nothing to decide"),
        ({"switches": tf.OnOff("c.pump")}, "named twice"),
        ({"switches": ["c.demand"]}, "takes tf.Modes"),
        ({"subject_to": [False]}, "tf.Eq"),
        ({"subject_to": "c.level < 1"}, "not a constraint"),
        ({"inputs": {"c.pump": lambda t: 1.0}}, "is to be decided"),
        ({"duration": (1, 2), "inputs": {"c.price": lambda t: t}}, "free duration"),
        ({"duration": (2, 1)}, "shortest first"),
        ({"intervals": 0}, "whole number"),
        ({"intervals": 10**6}, "past the limit"),
        ({"method": "magic"}, "'collocation' or 'shooting'"),
        ({"options": {"no_such_option": 1}}, "IPOPT refuses"),
    ],
)
def test_a_bad_problem_is_refused_with_its_cause(changes, message):
    problem = {"duration": 1, "intervals": 2, "minimize": tf.final("c.paid"), "controls": ["c.pump"]}
    with pytest.raises(tf.InputError, match=message):
        tf.optimize(store(), **{**problem, **changes})

import itertools

import numpy as np
import pytest
import sympy
from toys import Room, alone, defined

import thermoflow as tf

FORMS = [tf.Relaxation("rates"), tf.Relaxation("steps")]


def tanks(count):
    """Levels that each rise at the rate of their own tap."""
    return tf.assemble(
        defined(
            lambda c: [tf.Eq(tf.der(x), tap) for x, tap in zip(c.x, c.tap, strict=True)],
            tap=tf.Input(default=0, size=count),
            x=tf.Variable(start=0, size=count),
        )
    )


def test_big_m_holds_exactly_when_the_flag_tells_the_truth():
    x, flag = sympy.symbols("x flag")
    pair = tf.big_m(x >= 3, flag, (-2, 5))
    for value, bit in itertools.product([1, 2.999, 3, 3.001, 7.9], [0, 1]):
        assert all(bool(side.subs({x: value, flag: bit})) for side in pair) == (bit == (value >= 3))


@pytest.mark.parametrize("relaxation", FORMS)
@pytest.mark.parametrize("method", ["collocation", "shooting"])
def test_the_model_is_never_evaluated_between_its_modes(relaxation, method):
    """At u = 1/2 the rate would be 1/4; half of the time at u = 1 gives 1/2."""
    plant = defined(lambda c: [tf.Eq(tf.der(c.x), c.u**2)], u=tf.Input(), x=tf.Variable(start=0))
    best = tf.optimize(
        plant,
        8,
        8,
        minimize=tf.integral("c.u"),
        switches=tf.OnOff("c.u"),
        subject_to=tf.final("c.x") >= 4,
        relaxation=relaxation,
        method=method,
    )
    assert best.objective == pytest.approx(4, rel=1e-6)
    assert set(best.controls["c.u"]) == {0, 1}
    assert tf.simulate(plant, 8, inputs=best.controls)["c.x"][-1] == pytest.approx(4, rel=1e-5)


@pytest.mark.parametrize("relaxation", FORMS)
def test_each_mode_solves_its_own_algebraic_loop(relaxation):
    plant = defined(
        lambda c: [tf.Eq(tf.der(c.x), c.z), tf.Eq(c.z**3 + c.z, c.u)],
        u=tf.Input(),
        x=tf.Variable(start=0),
        z=tf.Variable(),
    )
    modes = tf.Modes([{"c.u": 0}, {"c.u": 10}])
    problem = {"minimize": tf.mean("c.u"), "subject_to": tf.final("c.x") >= 2, "relaxation": relaxation}
    assert tf.optimize(plant, 4, 4, switches=modes, **problem).objective == pytest.approx(2.5, rel=1e-6)


def test_only_the_listed_combinations_are_used():
    model = tanks(2)
    modes = tf.Modes([{"c.tap[0]": 1, "c.tap[1]": 0}, {"c.tap[0]": 0, "c.tap[1]": 2}])
    best = tf.optimize(model, 6, 6, minimize=-tf.final(model["c.x[0]"] * model["c.x[1]"]), switches=modes)
    assert best.objective == pytest.approx(-18, rel=1e-6)
    assert set(zip(*best.controls.values(), strict=True)) == {(1, 0), (0, 2)}


@pytest.mark.parametrize("at_most", [1, 3])
def test_the_limit_on_open_taps_holds_and_the_problem_grows_polynomially(at_most):
    sizes = []
    for count in (6, 12):
        model = tanks(count)
        taps = tf.OnOff([f"c.tap[{k}]" for k in range(count)], at_most)
        shortfall = sum((model[f"c.x[{k}]"] - 20) ** 2 for k in range(count))
        best = tf.optimize(model, 12, 12, minimize=tf.final(shortfall), switches=taps, degree=1)
        assert best["c.x"][-1] == pytest.approx(12 * at_most / count, rel=1e-5)
        assert sum(best.controls.values()).max() == at_most
        sizes.append(best.statistics["unknowns"])
    assert sizes[1] <= 4 * sizes[0]


def test_step_maps_get_the_duty_right_where_something_settles_within_an_interval():
    """An open tap fills y at once; it drains as quickly. So x gains only while the tap is open."""
    plant = defined(
        lambda c: [
            tf.Eq(tf.der(c.y), 100 * c.u * (1 - c.y) - 400 * (1 - c.u) * c.y),
            tf.Eq(tf.der(c.x), c.y),
        ],
        u=tf.Input(),
        x=tf.Variable(start=0),
        y=tf.Variable(start=0),
    )
    problem = {"minimize": tf.mean("c.u"), "switches": tf.OnOff("c.u"), "subject_to": tf.final("c.x") >= 1}
    duty = tf.optimize(plant, 1 / 0.2, 1, relaxation=tf.Relaxation("steps"), **problem).objective
    assert duty == pytest.approx(0.2, abs=0.005)
    duty = tf.optimize(plant, 1 / 0.2, 1, relaxation=tf.Relaxation("rates"), **problem).objective
    assert duty == pytest.approx(0.5, abs=0.005)  # u / (u + 4 (1 - u)) = 0.2


def test_a_state_dependent_switch_made_explicit_follows_its_condition():
    """x rises at 1 up to x = 2, and at 3 beyond. The optimiser would like the higher rate from the start."""
    model = tf.assemble(
        defined(lambda c: [tf.Eq(tf.der(c.x), 1 + 2 * c.past)], past=tf.Input(), x=tf.Variable(start=0))
    )
    reached = []
    for tolerance in (1e-2, 1e-4):
        best = tf.optimize(
            model,
            4,
            40,
            minimize=-tf.final("c.x"),
            switches=tf.OnOff("c.past"),
            subject_to=tf.big_m(model["c.x"] >= 2, model["c.past"], (-3, 20)),
            relaxation=tf.Relaxation("rates", tolerance=tolerance),
        )
        reached.append(-best.objective)
    assert reached[0] > reached[1] == pytest.approx(8, abs=0.25)
    assert best.controls["c.past"].idxmax() == pytest.approx(2, abs=0.11)


def test_a_discrete_variable_is_decided_in_place_of_its_when():
    best = tf.optimize(
        alone(Room()),
        600,
        20,
        minimize=tf.mean("c.cooling"),
        switches=tf.OnOff("c.cooling"),
        subject_to={"c.T": ("2 degC", "5 degC")},
        periodic=True,
    )
    assert best.objective == pytest.approx(3000 / 9000, rel=1e-6)


def test_stages_move_by_one():
    best = tf.optimize(tanks(1), 5, 5, minimize=-tf.final("c.x[0]"), switches=tf.Stages("c.tap[0]", 0, 3))
    assert best.controls["c.tap[0]"].tolist() == [1, 2, 3, 3, 3]
    assert best.objective == pytest.approx(-12, rel=1e-6)


def test_a_move_is_made_only_if_it_pays():
    stages = tf.Stages("c.tap[0]", 0, 3, cost=3.5)
    best = tf.optimize(tanks(1), 5, 5, minimize=-tf.final("c.x[0]"), switches=stages)
    assert best.controls["c.tap[0]"].tolist() == [1, 2, 2, 2, 2]


def test_vanishing_guards_hold_a_stage_back_until_its_condition_is_near():
    plant = defined(lambda c: [tf.Eq(tf.der(c.x), 0.5 - c.u)], u=tf.Input(default=0), x=tf.Variable(start=1))
    model = tf.assemble(plant)
    x = model["c.x"]
    automaton = tf.Stages("c.u", 0, 1, up=x >= 2, down=x <= 0, span=(-4, 4))
    best = tf.optimize(model, 4, 8, minimize=tf.mean((x - 1) ** 2), switches=automaton)
    assert best.controls["c.u"].idxmax() == 2  # when x reaches 2; without the guards it would stay at 1
    assert best["c.x"].max() == pytest.approx(2, abs=0.02)


@pytest.mark.parametrize(("stage", "x"), [(0, -1.0), (1, 3.0)])
def test_an_automaton_at_its_last_stage_stays_there(stage, x):
    plant = defined(
        lambda c: [tf.Eq(tf.der(c.x), 0.5 - c.u)], u=tf.Input(default=stage), x=tf.Variable(start=x)
    )
    model = tf.assemble(plant)
    level = model["c.x"]
    automaton = tf.Stages("c.u", 0, 1, up=level >= 2, down=level <= 0, span=(-6, 6))
    best = tf.optimize(model, 2, 4, minimize=tf.mean((level - 1) ** 2), switches=automaton)
    assert set(best.controls["c.u"]) == {stage}
    assert best["c.x"][-1] == pytest.approx(2 * stage, abs=0.01)


def test_a_ramp_spreads_a_move_over_its_interval():
    stages = tf.Stages("c.tap[0]", 0, 3, ramp=True)
    best = tf.optimize(tanks(1), 3, 3, minimize=-tf.final("c.x[0]"), switches=stages)
    assert best["c.x[0]"] == pytest.approx(np.arange(4) ** 2 / 2, abs=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tf.Modes([{"a": 1}]), "two or more"),
        (lambda: tf.Modes([{"a": 1}, {"b": 1}]), "Every mode must set a"),
        (lambda: tf.OnOff(["a", "a"]), "different inputs"),
        (lambda: tf.OnOff(["a"], 0), "at_most"),
        (lambda: tf.Stages("a", 2, 1), "highest stage"),
        (lambda: tf.Stages("a", 0, 1, up=tf.time > 1), "both up= and down="),
        (lambda: tf.big_m(tf.time > 1, 1, (1, 2)), "below zero"),
        (lambda: tf.big_m(True, 1, (-1, 2)), "not a switching condition"),
        (lambda: tf.Relaxation("fields"), "'rates' or 'steps'"),
    ],
)
def test_a_bad_switch_is_refused(make, message):
    with pytest.raises(tf.InputError, match=message):
        make()

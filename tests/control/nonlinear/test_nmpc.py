import casadi
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from toys import Mass, alone, cooling_mass, defined

import thermoflow as tf

SOLVERS = ["ipopt", "sqp"]


def tank():
    return tf.assemble(
        defined(
            lambda c: [tf.Eq(tf.der(c.x), c.inflow - c.u)],
            u=tf.Input(),
            inflow=tf.Input(default=0.0),
            x=tf.Variable(start=1),
        )
    )


def patient(*arguments, deadline=100, **options):
    """A controller that a busy machine does not make late."""
    return tf.NMPC(*arguments, deadline=deadline, **options)


def regulator(model, **options):
    problem = {"minimize": tf.integral(model["c.x"] ** 2 + model["c.u"] ** 2), "controls": ["c.u"]}
    return patient(model, 0.5, 20, **{**problem, **options})


@pytest.mark.parametrize("options", [{}, {"solver": "sqp"}, {"method": "shooting", "degree": 1}], ids=str)
def test_without_constraints_it_is_the_linear_quadratic_regulator(options):
    h, model = 0.5, tank()
    a, b, q, r, s = (np.array([[value]]) for value in (1, -h, h, h + h**3 / 3, -(h**2) / 2))
    p = scipy.linalg.solve_discrete_are(a, b, q, r, s=s)
    gain = ((b * p * a + s) / (r + b * p * b)).item()
    run = tf.simulate(model, 1, h, controller=regulator(model, **options), rtol=1e-9)
    assert run["c.u"][:-1] == pytest.approx(-gain * run["c.x"][:-1], rel=1e-3)


def test_the_problem_is_built_once_and_a_warm_start_saves_iterations(monkeypatch):
    model = tank()
    controller = regulator(model, controls={"c.u": (0, 0.2)})
    monkeypatch.setattr(casadi, "nlpsol", None)
    run = tf.simulate(model, 5, 0.5, controller=controller)
    assert run["c.u"].max() <= 0.2
    first, *later = (step.iterations for step in controller.log)
    assert np.mean(later) <= 0.6 * first
    again = tf.simulate(model, 5, 0.5, controller=controller)
    assert len(controller.log) == 10
    assert again["c.u"] == pytest.approx(run["c.u"])


@pytest.mark.parametrize("solver", SOLVERS)
def test_it_makes_room_ahead_of_a_forecast_flood(solver):
    model, flood = tank(), {"c.inflow": pd.Series([0.0, 3.0, 0.0], [0, 4, 5])}
    limits = {"controls": {"c.u": (0, 1)}, "subject_to": tf.soft(model["c.x"] <= 0.7, 1e3), "solver": solver}
    for forecast, peak in ((flood, 0.7), (None, 2.0)):
        run = tf.simulate(model, 8, 0.5, inputs=flood, controller=regulator(model, inputs=forecast, **limits))
        assert run["c.x"][4:].max() == pytest.approx(peak, abs=0.03)


def test_an_estimate_removes_the_offset_of_an_unknown_load():
    model = tank()
    problem = {"minimize": tf.integral(model["c.x"] ** 2), "inputs": {"c.inflow": 0.0}}
    blind, learning = regulator(model, **problem), regulator(model, estimate="c.inflow", **problem)
    ends = [
        tf.simulate(model, 10, inputs={"c.inflow": 0.4}, controller=c)["c.x"][-1] for c in (blind, learning)
    ]
    assert ends[0] > 0.1
    assert ends[1] == pytest.approx(0, abs=1e-3)
    assert learning.log[-1].estimates == {"c.inflow": pytest.approx(0.4, abs=1e-3)}


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_automaton_with_predicted_guards_turns_just_inside_its_bounds(solver):
    model = tank()
    x = model["c.x"]
    controller = patient(
        model,
        1,
        5,
        minimize=tf.mean((x - 1) ** 2),
        switches=tf.Stages("c.u", 0, 1, up=x >= 2, down=x <= 0),
        relaxation=tf.Relaxation(guards="predicted"),
        solver=solver,
    )
    run = tf.simulate(model, 30, 1, inputs={"c.inflow": 0.45}, controller=controller)
    assert 0 < run["c.x"].min() < 0.55
    assert 1.55 < run["c.x"].max() < 2
    assert set(run["c.u"]) == {0, 1}


@pytest.mark.parametrize(("before", "after"), [(2, 0), (0, 2)])
def test_an_automaton_moves_ahead_of_a_step_in_the_load_that_takes_two_stages(before, after):
    """Moving only with the step, it would be a stage off for a sample, and x would pass its bound by 0.3."""
    model, inflow = tank(), pd.Series([before, after], [0, 4], float)
    x = model["c.x"]
    low, high = (0.3, 2.5) if before else (-0.5, 1.7)
    controller = patient(
        model,
        1,
        4,
        minimize=tf.mean((x - 1) ** 2),
        switches=tf.Stages("c.u", 0, 2, up=x >= high, down=x <= low),
        relaxation=tf.Relaxation(guards="predicted"),
        inputs={"c.inflow": inflow},
        parameters={"c.u": before},
    )
    run = tf.simulate(model, 8, 1, inputs={"c.inflow": inflow}, controller=controller)
    assert run["c.u"].tolist()[:8] == [before] * 3 + [1, 1] + [after] * 3
    assert low < run["c.x"].min() and run["c.x"].max() < high


def test_sqp_and_ipopt_agree_on_a_switched_dae():
    model = tf.assemble(
        defined(
            lambda c: [tf.Eq(tf.der(c.x), c.z - c.x), tf.Eq(c.z**3 + c.z, 2 * c.u + c.v - 0.2 * c.x)],
            u=tf.Input(),
            v=tf.Input(),
            x=tf.Variable(start=0),
            z=tf.Variable(),
        )
    )
    problem = {"minimize": tf.mean((model["c.x"] - 0.6) ** 2), "switches": tf.OnOff(["c.u", "c.v"], 1)}
    controllers = [patient(model, 0.2, 8, solver=solver, **problem) for solver in SOLVERS]
    for controller in controllers:
        tf.simulate(model, 0.6, controller=controller)
    assert [step.solver for step in controllers[1].log] == ["sqp"] * 3
    theirs, ours = ([step.cost for step in controller.log] for controller in controllers)
    assert ours == pytest.approx(theirs, rel=0.01)


def test_a_step_that_sqp_cannot_solve_goes_to_ipopt_and_says_so():
    model = tank()
    balance = tf.Eq(model["c.u"] ** 2 + model["c.u"] ** 3 / 10, 1)  # flat at the guess, u = 0
    controller = patient(
        model,
        1,
        2,
        minimize=tf.final("c.x"),
        controls={"c.u": (0, 2)},
        subject_to=balance,
        solver="sqp",
        inputs={"c.u": 0},
    )
    u = tf.simulate(model, 1, controller=controller)["c.u"][0]
    assert u**2 + u**3 / 10 == pytest.approx(1, abs=1e-5)
    assert [(step.solver, step.outcome) for step in controller.log] == [("cold ipopt", "solved")]


@pytest.mark.parametrize("solver", SOLVERS)
def test_after_a_failure_it_follows_its_last_plan_then_holds_and_counts(solver):
    model, flood = tank(), {"c.inflow": pd.Series([0.0, 50.0], [0, 1])}
    problem = {"minimize": tf.mean(model["c.x"] ** 2), "controls": {"c.u": (0.1, 0.4)}, "solver": solver}
    controller = patient(model, 1, 2, subject_to=model["c.x"] <= 2, initial={"c.x": 0.5}, **problem)
    plan = tf.optimize(
        model, 2, 2, minimize=problem["minimize"], controls=problem["controls"], initial={"c.x": 0.5}
    )
    run = tf.simulate(model, 4, 1, inputs=flood, initial={"c.x": 0.5}, controller=controller)
    first, second = plan.controls["c.u"]
    assert abs(first - second) > 0.1
    assert run["c.u"][:4] == pytest.approx([first, second, second, second], abs=0.02)
    assert controller.failures == 3
    assert "3 of 4 NMPC solves failed" in run.notes[0]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_late_solve_gives_the_fallback(solver):
    model = tank()
    controller = regulator(model, deadline=1e-6, fallback=lambda t, m: {"c.u": m["c.x"]}, solver=solver)
    run = tf.simulate(model, 1, 0.5, controller=controller)
    assert run["c.u"][:2] == pytest.approx([1, 0.5], rel=1e-5)
    assert [step.outcome for step in controller.log] == ["late", "late"]
    assert "used its fallback" in run.notes[0]


def test_a_plant_that_lacks_the_models_states_is_refused():
    controller = patient(cooling_mass(), 1, 2, minimize=tf.final("mass.T"), controls={"mass.heat": (0, 1)})
    plant = tf.System()
    plant.add("mass", type("Other", (tf.Component,), {"heat": tf.Input("W")})())
    plant.add("rest", alone(Mass()))
    with pytest.raises(tf.InputError, match=r"mass\.T.*which the plant does not"):
        tf.simulate(plant, 2, controller=controller)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "apopt"}, "'ipopt' or 'sqp'"),
        ({"deadline": 0}, "must be positive"),
        ({"fallback": {"c.u": 0}}, "takes a function"),
        ({"estimate": ["c.u"]}, "not decided"),
        ({"estimate": ["c.inflow"], "inputs": {"c.inflow": lambda t: t}}, "is to be estimated"),
    ],
)
def test_a_bad_setting_is_refused(options, message):
    with pytest.raises(tf.InputError, match=message):
        regulator(tank(), **options)

import doctest
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from toys import Mass, alone, defined

import thermoflow as tf
from thermoflow.control.dynamic import dynamic_programming
from thermoflow.reduction import steady_map
from thermoflow.systems import basic_cycle


def store(**changes):
    """Makes 0 to 2 a step at a price, and loses 1."""
    arguments = {
        "states": {"x": [0, 1, 2, 3]},
        "inputs": {"u": [0, 1, 2]},
        "step": lambda v: {"x": v["x"] + v["u"] - 1},
        "cost": lambda v: v["price"] * v["u"],
    }
    return tf.DynamicProgram(**arguments | changes)


@pytest.mark.parametrize("module", [dynamic_programming, steady_map])
def test_the_examples_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


@given(
    seed=st.integers(0, 10**6),
    steps=st.integers(1, 4),
    is_timed=st.booleans(),
    block=st.sampled_from([1, 250, 10**6]),
)
def test_it_equals_exhaustive_search(seed, steps, is_timed, block):
    """Two states and three inputs, one of which moves nothing; random costs, bans, limits and drift."""
    rng = np.random.default_rng(seed)
    costs = np.where(
        rng.random((steps, 4, 3, 3, 2, 2)) < 0.3, np.inf, rng.normal(size=(steps, 4, 3, 3, 2, 2))
    )
    at_end, drift = rng.normal(size=(4, 3)), rng.integers(-1, 2, steps) * is_timed
    top, wanted = rng.integers(2, 4), rng.integers(0, 3)

    def least(a, b):
        totals = [np.inf]
        for path in itertools.product(itertools.product(range(3), range(2), range(2)), repeat=steps):
            x, y, total = a, b, 0.0
            for k, (u, w, z) in enumerate(path):
                total += costs[k, x, y, u, w, z]
                x, y = x + u - 1 + drift[k], (y + w) % 3
                if not 0 <= x <= top:
                    break
            else:
                totals += [total + at_end[x, y]] if y == wanted else []
        return min(totals)

    def index(v, names):
        return tuple(v[name].astype(int) for name in names)

    problem = tf.DynamicProgram(
        {"x": range(4), "y": range(3)},
        {"u": range(3), "w": range(2), "z": range(2)},
        lambda v: {"x": v["x"] + v["u"] - 1 + (v["drift"] if is_timed else 0), "y": (v["y"] + v["w"]) % 3},
        lambda v: costs[index(v, "kxyuwz")],
        limits={"x": (None, top)},
        final={"y": wanted},
        terminal_cost=lambda v: at_end[index(v, "xy")],
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dynamic_programming, "_BLOCK", 2 * block)
        policy = problem.solve({"k": range(steps), "drift": drift})
    for a, b in [(0, 0), (1, 2), (3, 1)]:
        best = least(a, b)
        assert policy.cost_to_go[0, a, b] == pytest.approx(best, abs=1e-12)
        if best < np.inf:
            assert policy.plan({"x": a, "y": b}).cost == pytest.approx(best, abs=1e-12)
        else:
            with pytest.raises(tf.SolveError, match="no feasible path"):
                policy.plan({"x": a, "y": b})


@pytest.mark.parametrize("ending", ["cost", "constraint"])
def test_it_comes_within_half_a_percent_of_optimize(ending):
    """A leaking cold store with a convex power curve, under a daily price."""
    price = 1 + 0.6 * np.sin(2 * np.pi * np.arange(24) / 24)
    model = tf.assemble(
        defined(
            lambda c: [tf.Eq(tf.der(c.x), c.u - 0.4 - 0.05 * c.x)],
            u=tf.Input(),
            price=tf.Input(),
            x=tf.Variable(start=1),
        )
    )
    paid = tf.integral(model["c.price"] * (model["c.u"] + model["c.u"] ** 2))
    best = tf.optimize(
        model,
        24,
        24,
        minimize=paid + 5 * (tf.final("c.x") - 1) ** 2 if ending == "cost" else paid,
        controls={"c.u": (0, 1)},
        subject_to=[{"c.x": (0, 2)}, *([tf.final("c.x") >= 1] if ending == "constraint" else [])],
        inputs={"c.price": pd.Series(price, index=np.arange(24.0))},
    )
    kept = np.exp(-0.05)
    end = (
        {"terminal_cost": lambda v: 5 * (v["x"] - 1) ** 2}
        if ending == "cost"
        else {"final": {"x": (1, None)}}
    )
    problem = tf.DynamicProgram(
        {"x": np.linspace(0, 2, 201)},
        {"u": np.linspace(0, 1, 101)},
        lambda v: {"x": kept * v["x"] + (1 - kept) * (v["u"] - 0.4) / 0.05},
        lambda v: v["price"] * (v["u"] + v["u"] ** 2),
        **end,
    )
    plan = problem.solve({"price": price}).plan({"x": 1})
    print(f"above tf.optimize by {plan.cost / best.objective - 1:.4%}")
    assert best.objective * (1 - 1e-6) <= plan.cost <= best.objective * 1.005
    assert plan["x"] == pytest.approx(best["c.x"], abs=0.05)


def test_interpolation_is_exact_for_a_plane_on_uneven_grids():
    problem = tf.DynamicProgram(
        {"a": [0, 0.3, 1, 4], "b": [-2, 0, 0.5]},
        {"u": [0.5]},
        lambda v: {"a": v["u"] * v["a"], "b": v["u"] * v["b"]},
        lambda v: 0,
        terminal_cost=lambda v: 8 * v["a"] - 16 * v["b"],
    )
    assert problem.solve(steps=3).cost_to_go[0] == pytest.approx(
        np.subtract.outer([0, 0.3, 1, 4], [-4, 0, 1])
    )


def test_rounding_errors_do_not_push_a_state_off_its_node():
    problem = store(
        states={"x": np.linspace(0, 1, 11)},
        step=lambda v: {"x": v["x"] + 0.1 * v["u"]},
        final={"x": 1},
        inputs={"u": [1]},
    )
    assert problem.solve({"price": 1}, steps=10).plan({"x": 0}).cost == 10


@pytest.mark.parametrize("x", [-0.01, 3.2, float("nan")])
def test_a_state_off_the_grid_is_named(x):
    with pytest.raises(tf.InputError, match=f"state x = {x} is off its grid, which runs from 0 to 3"):
        store().solve({"price": [1, 2]}).plan({"x": x})


def test_a_step_off_the_grid_is_forbidden_and_not_clipped():
    assert store().solve({"price": [9, 9]}).plan({"x": 0})["u"].tolist() == [1, 1]
    assert store().solve({"price": [-9, -8]}).plan({"x": 3})["x"].tolist() == [3, 3, 3]


def test_no_feasible_path_says_where_there_is_one():
    with pytest.raises(
        tf.SolveError, match="no feasible path from x = 0 at step 0: only nodes with x from 1 to 3"
    ):
        store(final={"x": 3}).solve({"price": [1, 1]}).plan({"x": 0})
    with pytest.raises(tf.SolveError, match="at step 2 no node"):
        store(cost=lambda v: np.where(v["shut"], np.inf, 0)).solve({"shut": [0, 0, 1, 0]}).plan({"x": 0})


@pytest.mark.parametrize(
    ("changes", "forecast", "error", "words"),
    [
        ({"states": {"x": [1, 0]}}, {}, tf.InputError, "grid of the state x"),
        ({"inputs": {}}, {}, tf.InputError, "at least one input"),
        ({"inputs": {"x": [0]}}, {}, tf.InputError, "both a state and an input"),
        ({"final": {"y": 1}}, {}, tf.InputError, "'y' is no state"),
        ({"limits": {"x": (5, 6)}}, {}, tf.InputError, "nothing in common"),
        ({"states": {"x": range(10**4)}, "inputs": {"u": range(10**4)}}, {}, tf.InputError, "coarser"),
        ({}, {"price": []}, tf.InputError, "one step or more"),
        ({}, {"price": [1, np.nan]}, tf.InputError, "finite"),
        ({}, {"price": [1, 2], "sun": [1]}, tf.InputError, "price 2, sun 1"),
        ({}, {"prices": [1]}, tf.InputError, "Did you mean 'prices'"),
        ({"step": lambda v: v["x"]}, {"price": [1]}, tf.ModelError, "dict with the next value of x"),
        ({"cost": lambda v: None}, {"price": [1]}, tf.ModelError, "cost must be numbers"),
        (
            {"cost": lambda v: np.where(v["x"] == 2, np.nan, 0)},
            {"price": [1]},
            tf.ModelError,
            "undefined at x = 2",
        ),
        ({"step": lambda v: {"x": np.nan}}, {"price": [1]}, tf.ModelError, "step's x is undefined"),
    ],
)
def test_a_mistake_is_named(changes, forecast, error, words):
    with pytest.raises(error, match=words):
        store(**changes).solve(forecast)


def heating_mpc(**options):
    """Keeps a mass of 1000 J/K that loses 100 W between 298 and 302 K, at a price that alternates."""
    problem = tf.DynamicProgram(
        {"c.T": np.linspace(297, 303, 13)},
        {"c.heat": [-100, 0, 100]},
        lambda v: {"c.T": v["c.T"] + v["c.heat"] * 10 / 1000},
        lambda v: v["price"] * (v["c.heat"] + 100) + 1e-6 * v["c.heat"] ** 2,
        limits={"c.T": (298, 302)},
        terminal_cost=lambda v: 1e6 * abs(v["c.T"] - 300),
    )
    options = {"period": 10, "horizon": 200} | options
    return problem, tf.DynamicProgrammingMPC(
        problem, forecast=lambda t: {"price": 1 + t[:-1] // 50 % 2}, **options
    )


@pytest.mark.parametrize("delay", [0, 4])
def test_the_mpc_of_an_exact_model_pays_the_open_loop_optimum_despite_a_delay(delay):
    problem, mpc = heating_mpc(until=200, delay=delay, idle={"c.heat": 0})
    price = 1 + np.arange(20) // 5 % 2
    # Limits between nodes keep the integrator's error from deciding which steps are allowed.
    problem.limits["c.T"] = (297.9, 302.1)
    run = tf.simulate(alone(Mass()), 250, 10, controller=mpc, rtol=1e-9)
    plan = problem.solve({"price": price}).plan({"c.T": 300})
    assert price @ (run["c.heat"][:20] + 100) == pytest.approx(plan.cost, abs=1)
    assert [d.state["c.T"] for d in mpc.decisions] == pytest.approx(run["c.T"][:20], abs=1e-4)
    assert run["c.T"][20:] == pytest.approx(300, abs=1e-4)


def test_the_horizon_recedes_until_it_meets_the_end():
    _, mpc = heating_mpc(horizon=30, start=20, until=70, idle={"c.heat": 0})
    for _ in range(2):
        tf.simulate(alone(Mass()), 100, controller=mpc)
        assert [(d.time, d.steps) for d in mpc.decisions] == [(20, 3), (30, 3), (40, 3), (50, 2), (60, 1)]


def test_a_plant_that_leaves_the_grid_stops_the_run_and_keeps_it():
    _, mpc = heating_mpc(idle={"c.heat": 100}, start=50)
    with pytest.raises(
        tf.SolveError, match=r"At t = 50 s: The state c\.T = 305\S* is off its grid"
    ) as caught:
        tf.simulate(alone(Mass()), 100, 10, controller=mpc)
    assert caught.value.partial.time[-1] == 40


def test_a_steady_map_follows_the_plant_and_refuses_to_extrapolate():
    cycle = tf.assemble(basic_cycle())
    table = tf.SteadyMap(cycle, {"T_cond": np.linspace(300, 320, 11), "eta_is": [0.7]}, ["power"])
    exact = tf.steady(cycle, inputs={"T_cond": 307})["power"]
    assert table({"T_cond": 307, "eta_is": 0.7})["power"] == pytest.approx(exact, rel=1e-3)
    with pytest.raises(tf.InputError, match="T_cond = 321 is off its grid"):
        table({"T_cond": [310, 321], "eta_is": 0.7})


def test_a_steady_map_names_a_point_with_no_steady_state():
    over = {"T_cond": [310, 400]}
    with pytest.raises(tf.SolveError, match="At T_cond = 400"):
        tf.SteadyMap(basic_cycle(), over, ["power"])
    table = tf.SteadyMap(basic_cycle(), over, ["power"], allow_failures=True)
    assert np.isfinite(table({"T_cond": [310, 311]})["power"]).tolist() == [True, False]
    assert len(table.failures) == 1


@given(seed=st.integers(0, 10**6))
def test_a_second_state_that_never_moves_changes_nothing(seed):
    """One state is interpolated in another way than several: on and between nodes, beside forbidden ones."""
    rng = np.random.default_rng(seed)
    grid, forecast = (
        np.linspace(0, 1, 11),
        {"drift": 0.05 * rng.integers(-2, 3, 5), "price": rng.normal(size=5)},
    )

    def cost_to_go(extra):
        return (
            tf.DynamicProgram(
                {"x": grid} | extra,
                {"u": [-0.1, 0, 0.1, 0.17]},
                lambda v: {"x": v["x"] + v["u"] + v["drift"]} | {name: v[name] for name in extra},
                lambda v: np.where(np.isclose(v["x"], grid[seed % 11]), np.inf, v["price"] * v["u"] * v["x"]),
                limits={"x": (0.1, None)} if seed % 2 else None,
                final={"x": (0.4, 0.6)},
            )
            .solve(forecast)
            .cost_to_go
        )

    assert cost_to_go({}) == pytest.approx(cost_to_go({"y": [0, 1]})[..., 0], abs=1e-8)

import math
import signal
import threading
import time

import numpy as np
import pandas as pd
import pytest
import sympy
from toys import Mass, Room, alone, cooling_mass, defined

import thermoflow as tf


def test_relaxation_follows_the_exponential():
    run = tf.simulate(cooling_mass(), 500, step=10, rtol=1e-8)
    assert run.time.tolist() == list(range(0, 501, 10))
    assert run["mass.T"] == pytest.approx(280 + 20 * np.exp(-run.time / 100), abs=1e-4)
    assert run["link.b.Q"] == pytest.approx(-10 * (run["mass.T"] - 280))


def test_parameters_inputs_and_initial_values_take_units():
    model = tf.assemble(cooling_mass())
    run = tf.simulate(
        model,
        "5 min",
        parameters={"mass.C": "3 kJ/K"},
        inputs={"bath.T": "0 degC"},
        initial={"mass.T": "10 degC"},
    )
    assert run["mass.T"][-1] == pytest.approx(273.15 + 10 / math.e, abs=2e-3)
    assert tf.simulate(model, 100)["mass.T"][-1] == pytest.approx(280 + 20 / math.e, abs=2e-3)


def test_the_grid_ends_at_the_duration():
    assert tf.simulate(cooling_mass(), 25, step=10).time.tolist() == [0, 10, 20, 25]


def test_a_series_is_held_and_a_row_shows_the_value_from_its_time_on():
    heat = pd.Series([1000.0, 0.0, -2000.0], index=[0, 10, 25])
    run = tf.simulate(alone(Mass()), 30, step=10, inputs={"c.heat": heat})
    assert run["c.heat"].tolist() == [1000, 0, 0, -2000]
    assert run["c.T"] == pytest.approx([300, 310, 310, 300], abs=1e-6)


def test_a_dated_series_is_anchored_converted_and_interpolated():
    heat = pd.Series([9.0, 0.0, 1.0, 1.0], index=pd.date_range("2024-01-01", periods=4, freq="h"))
    heat.attrs["unit"] = "kW"
    run = tf.simulate(
        alone(Mass(C=1e5)), 7200, inputs={"c.heat": tf.interpolated(heat)}, start="2024-01-01 01:00"
    )
    assert run["c.T"][-1] == pytest.approx(300 + 1000 * 5400 / 1e5, abs=5e-3)


def test_a_function_of_time_is_an_input_and_its_pulse_is_not_missed():
    run = tf.simulate(alone(Mass()), 1000, step=500, inputs={"c.heat": lambda t: 1000 * (700 < t < 710)})
    assert run["c.T"][-1] == pytest.approx(310, abs=0.02)


def test_a_comparison_with_time_is_an_exact_event():
    def equations(c):
        pulse = sympy.Piecewise((1000, (tf.time > 50) & (tf.time < 50.001)), (0, True))
        return [tf.Eq(tf.der(c.x), pulse)]

    run = tf.simulate(defined(equations, x=tf.Variable(start=0)), 100, step=100)
    assert run["c.x"][-1] == pytest.approx(1, rel=1e-6)
    assert run.events == []


def test_an_algebraic_jump_with_no_event_is_passed_and_reported():
    system = defined(
        lambda c: [tf.Eq(c.y**3 + c.y, c.u), tf.Eq(tf.der(c.x), c.y)],
        u=tf.Input(),
        x=tf.Variable(start=0),
        y=tf.Variable(),
    )
    run = tf.simulate(system, 10, inputs={"c.u": lambda t: 0 if t < 4.321 else 10})
    assert run["c.x"][-1] == pytest.approx(2 * (10 - 4.321), rel=1e-5)
    assert "restarted" in run.notes[0]


def test_a_controller_is_sampled_and_held():
    controller = tf.Controller(10, lambda t, measured: {"c.heat": 50 * (310 - measured["c.T"])})
    run = tf.simulate(alone(Mass()), 50, step=10, controller=controller)
    assert run["c.T"] == pytest.approx(310 - 10 * 0.5 ** np.arange(6), abs=1e-3)
    assert run["c.heat"][:2] == pytest.approx([500, 250], rel=1e-4)


def test_a_run_continues_another():
    model = tf.assemble(alone(Room()))
    whole = tf.simulate(model, 100, parameters={"c.C": 6e4})
    second = tf.simulate(model, 50, initial=tf.simulate(model, 50, parameters={"c.C": 6e4}))
    assert second["c.cooling"][0] == 1
    assert second["c.T"][-1] == pytest.approx(whole["c.T"][-1], abs=1e-6)


def test_a_run_starts_from_a_steady_state():
    point = tf.steady(cooling_mass(), inputs={"mass.heat": 50})
    assert tf.simulate(cooling_mass(), 100, initial=point)["mass.T"] == pytest.approx(285)


def test_a_blow_up_names_the_state_and_keeps_the_run_so_far(capsys):
    system = defined(lambda c: [tf.Eq(tf.der(c.x), c.x**2)], x=tf.Variable(start=1))
    with pytest.raises(tf.SolveError, match=r"(?s)At t = (0\.99|1).*c\.x") as failure:
        tf.simulate(system, 2, step=0.3)
    assert failure.value.partial["c.x"] == pytest.approx(1 / (1 - np.array([0, 0.3, 0.6, 0.9])), rel=1e-3)
    assert capsys.readouterr().out == ""


def test_an_undefined_value_names_its_equation():
    def equations(c):
        yield tf.Eq(tf.der(c.x), -1 - 0 * c.y)
        yield tf.Eq(c.y, sympy.sqrt(c.x))

    with pytest.raises(tf.SolveError, match=r"c\.y is nan.*test_simulate.py:\d+.*sqrt"):
        tf.simulate(defined(equations, x=tf.Variable(start=1), y=tf.Variable()), 2)


def test_leaving_a_fluids_range_is_named():
    fluid = tf.Fluid("R134a")
    system = defined(
        lambda c: [tf.Eq(tf.der(c.h), 1e5), tf.Eq(c.T, fluid.T(2e5, c.h))],
        h=tf.Variable("J/kg", start=4e5),
        T=tf.Variable("K"),
    )
    with pytest.raises(tf.SolveError, match="R134a") as failure:
        tf.simulate(system, 100)
    assert len(failure.value.partial.time) > 1


def test_ctrl_c_stops_the_run_and_keeps_its_rows():
    system = defined(
        lambda c: [tf.Eq(tf.der(c.x), c.v), tf.Eq(tf.der(c.v), -c.x)],
        x=tf.Variable(start=1),
        v=tf.Variable(start=0),
    )
    sent = []

    def interrupt():
        sent.append(time.process_time())
        signal.raise_signal(signal.SIGINT)

    timer = threading.Timer(0.3, interrupt)
    with pytest.raises(KeyboardInterrupt) as stop:
        tf.simulate(system, 1e8, step=1e8, progress=lambda _: timer.start())
    assert time.process_time() - sent[0] < 1
    assert stop.value.partial["c.x"].tolist() == [1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": {"mass.c": 1}}, "Did you mean 'mass.C'"),
        ({"parameters": {"mass.C": -1}}, "mass.C must be positive"),
        ({"parameters": {"mass.C": "3 bar"}}, "cannot be converted"),
        ({"parameters": {"mass.T": 300}}, "initial="),
        ({"inputs": {"mass.C": lambda t: 1}}, "cannot vary"),
        ({"inputs": {"mass.heat": float("nan")}}, "finite"),
        ({"initial": {"mass.C": 1}}, "parameters="),
        ({"step": 1e-9}, "past the limits"),
        ({"step": 0}, "positive"),
        ({"timescales": "fast"}, "'coupled'"),
        ({"controller": 3}, "period"),
    ],
)
def test_bad_requests_are_named(arguments, message):
    with pytest.raises(tf.InputError, match=message):
        tf.simulate(cooling_mass(), 100, **arguments)


def test_record_limits_what_is_kept():
    run = tf.simulate(cooling_mass(), 10, record=["mass.T"])
    assert run.data.shape[1] == 1
    with pytest.raises(tf.InputError, match="record="):
        run["link.a.Q"]


def test_a_delayed_controller_sees_the_plant_as_it_was():
    seen = {}
    controller = tf.Controller(10, lambda t, measured: seen.update({t: measured["c.T"]}))
    controller.delay = 3
    tf.simulate(alone(Mass(heat=1000)), 35, controller=controller)
    assert seen == pytest.approx({0: 300, 10: 307, 20: 317, 30: 327})
    controller.delay = 10
    with pytest.raises(tf.InputError, match="delay"):
        tf.simulate(alone(Mass()), 35, controller=controller)

"""Pulses and windows far shorter than the integrator's steps: counted exactly, or else told."""

import math

import pytest
import sympy

import thermoflow as tf
from thermoflow.components import HeatCapacitor

HOUR = tf.quantity(3600, "s")


def alone(part):
    system = tf.System()
    system.add("c", part)
    return system


def joules(heat, duration, **options):
    run = tf.simulate(alone(HeatCapacitor(C=1e5)), duration, inputs={"c.heat": heat}, **options)
    return 1e5 * (run["c.T"][-1] - run["c.T"][0]), run


@pytest.mark.parametrize(
    ("heat", "duration", "right"),
    [
        (lambda t: 1000.0 if 1000 <= t % 3600 < 1060 else 0.0, "30 h", 30 * 60e3),
        (lambda t: 1000 * (1000 < t % 3600 <= 1002), "30 h", 30 * 2e3),
        (lambda t: "1 kW" if 40_000 < t < 40_001 else 0, "1 d", 1e3),
        (lambda t: 1000.0 * (t % 86400 > 86000) * (t % 86400 < 86060), "60 d", 60 * 60e3),
        (lambda t: 50 * math.sin(t * math.tau / 86400) + 900 * (500 < t % 7200 < 520), "2 d", 24 * 18e3),
        (lambda t: 1000 * math.exp(-(((t % 7200 - 1234) / 10) ** 2)), "30 h", 15e4 * math.sqrt(math.pi)),
        (lambda t: 1000.0 * (7200 <= t < 7260 or 50_001 <= t < 50_003), "30 h", 62e3),
        (lambda t: 50 * math.sin(t * math.tau / 86400) + 900 * (40.5 < t / 3600 < 40.501), "2 d", 3240),
        (lambda t: max(0, 1000 - 50 * abs(t - 51_234)), "30 h", 2e4),
    ],
)
def test_pulses_in_a_function_of_time(heat, duration, right):
    found, run = joules(heat, duration, rtol=1e-9)
    assert found == pytest.approx(right, rel=1e-3) and not run.notes


@pytest.mark.parametrize("heat", [lambda t: 300 < t < 600, lambda t: 300 <= t <= 600, lambda t: t % 100])
def test_a_row_at_a_jump_shows_what_the_function_gives(heat):
    run = joules(heat, 1000, step=100)[1]
    assert run["c.heat"] == pytest.approx([float(heat(t)) for t in run.time], abs=1e-6)


def test_a_pulse_too_short_to_foresee_is_told_and_found_with_max_step():
    def heat(t):
        return 1e6 * (abs(t - 500.0061) < 0.002)

    assert "max_step" in joules(heat, 1000)[1].notes[0]
    assert not joules(lambda t: 7.0, 1000)[1].notes
    found, run = joules(heat, 1000, max_step=0.008)
    assert found == pytest.approx(4e3, rel=1e-3) and not run.notes


def test_a_pulse_beside_a_longer_one_is_told_if_it_is_too_short_to_follow():
    assert "max_step" in joules(lambda t: 1e3 * (t < 600 or 5e4 < t < 5e4 + 0.01), "1 d")[1].notes[0]


def test_a_function_that_leaves_its_input_s_range_is_told():
    class Valve(tf.Component):
        opening = tf.Input("1", min=0, max=1)

    assert "beyond its range" in tf.simulate(alone(Valve()), 50, inputs={"c.opening": lambda t: t}).notes[0]


WINDOWS = {
    "sine": lambda t: sympy.sin(math.tau * t / HOUR) > 0.999,
    "remainder": lambda t: sympy.Abs(sympy.Mod(t, HOUR) - 1000) < 5,
    "between two times": lambda t: (sympy.Mod(t, HOUR) > 1000) & (sympy.Mod(t, HOUR) < 1060),
    "gap": lambda t: sympy.cos(math.tau * (t + 100) / HOUR) < 0.9999,
}


@pytest.mark.parametrize("window", WINDOWS)
@pytest.mark.parametrize("source", ["state", "time", "function", "through a variable"])
def test_windows_of_a_clock(window, source):
    class Timer(tf.Component):
        given = tf.Input("s", 0.0)
        clock = tf.Variable("s", start=0)
        copy = tf.Variable("s")
        count = tf.Discrete("1")

        def equations(self):
            yield tf.Eq(tf.der(self.clock), 1)
            yield tf.Eq(self.copy, self.clock + 1)
            t = {"state": self.clock, "time": tf.time, "function": self.given}.get(source, self.copy)
            yield tf.When(WINDOWS[window](t), {self.count: self.count + 1})

    run = tf.simulate(alone(Timer()), "10 h", inputs={"c.given": lambda t: t} if source == "function" else {})
    assert run["c.count"][-1] == 10 + (window == "gap") and not run.notes


@pytest.mark.parametrize("loss", [0, 1e-12])
def test_pulses_written_in_an_equation(loss):
    class Heater(tf.Component):
        E = tf.Variable("J", start=0, nominal=1e3)

        def equations(self):
            is_on = sympy.Abs(sympy.Mod(tf.time, HOUR) - 1030) < 30
            yield tf.Eq(tf.der(self.E), tf.select(is_on, 1000, 0) - loss * self.E)

    assert tf.simulate(alone(Heater()), "30 h")["c.E"][-1] == pytest.approx(30 * 60e3, rel=1e-3)


class Band(tf.Component):
    """Passes through a narrow band once."""

    x = tf.Variable(start=0)
    distance = tf.Variable()
    count = tf.Discrete()

    def equations(self):
        yield tf.Eq(tf.der(self.x), 1 - 1e-4 * self.x)
        yield tf.Eq(self.distance, sympy.Abs(self.x - 500))
        yield tf.When(self.distance < 0.05, {self.count: self.count + 1})


class Swing(tf.Component):
    """Tops its threshold briefly, ten times."""

    x = tf.Variable(start=0)
    v = tf.Variable(start=1)
    count = tf.Discrete()

    def equations(self):
        yield tf.Eq(tf.der(self.x), math.tau / 100 * self.v)
        yield tf.Eq(tf.der(self.v), -math.tau / 100 * self.x)
        yield tf.When(self.x > 0.9997, {self.count: self.count + 1})


@pytest.mark.parametrize(("part", "right"), [(Band, 1), (Swing, 10)])
def test_a_window_of_any_other_state_is_told_and_found_with_max_step(part, right):
    run = tf.simulate(alone(part()), 1000)
    assert run["c.count"][-1] < right and "max_step" in run.notes[0]
    run = tf.simulate(alone(part()), 1000, max_step=0.05)
    assert run["c.count"][-1] == right and not run.notes

"""A steady sweep gives in batches what `tf.steady` gives for each case."""

import warnings

import numpy as np
import pytest
import sympy
from toys import alone

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.solvers import steady_batch
from thermoflow.solvers.steady_batch import SteadyBatch


@pytest.fixture
def batched(monkeypatch):
    found, solve = [], SteadyBatch.solve

    def counting(batch, cases):
        points = solve(batch, cases)
        found.extend(filter(lambda point: point is not None, points))
        return points

    monkeypatch.setattr(SteadyBatch, "solve", counting)
    return found


class Cubic(tf.Component):
    a, b = tf.Parameter(1.0, min=0), tf.Input(default=1.0)
    power = tf.Setting(3)
    x, y = tf.Output(guess=1.0), tf.Output()

    def equations(self):
        yield tf.Eq(self.a * (self.x**self.power + self.x), self.a * self.b)
        yield tf.Eq(self.y, sympy.sqrt(self.x))
        yield tf.Require(self.x < 1.9, "x is too large")
        yield tf.Expect(self.x < 1.5, "x is large")


def test_roots_errors_and_notes_are_those_of_single_cases(batched, monkeypatch):
    monkeypatch.setattr(steady_batch, "_WORTH_MERGING", 50)
    grid = {"c.power": [3, 5], "c.a": [1.0, 2.0, 0.0, -1.0], "c.b": np.linspace(-0.5, 10, 40)}
    table = tf.sweep(alone(Cubic()), grid, workers=1)
    good = table[(table["error"] == "") & (table["c.a"] > 0)]
    x = good["c.x"].to_numpy()
    assert len(batched) > 80 and x ** good["c.power"].to_numpy() + x == pytest.approx(good["c.b"], rel=1e-12)
    assert (good["notes"].str.contains("x is large") == (x >= 1.5)).all()
    regular = table[table["c.a"] > 0]
    is_beyond = regular["c.b"] > 1.9 ** regular["c.power"] + 1.9
    assert (regular["error"].str.contains("x is too large") == is_beyond).all() and is_beyond.any()
    assert ((regular["error"] != "") == (is_beyond | (regular["c.b"] < 0))).all()
    assert table[table["c.a"] == 0]["notes"].str.contains("one of many").all()
    assert table[table["c.a"] < 0]["error"].str.contains("must be at least 0").all()


class Stepped(tf.Component):
    u, x, stage = tf.Input(default=0.0), tf.Output(guess=1.0), tf.Discrete(start=0)

    def equations(self):
        yield tf.Eq(self.x**3 + self.x, self.u + 8 * self.stage)
        yield tf.When(self.x > 1, {self.stage: 1})


def test_a_when_fires_in_each_case_that_meets_it(batched):
    u = np.append(np.linspace(4, 0, 60), np.linspace(0, 4, 60))
    x = tf.sweep(alone(Stepped()), {"c.u": u}, workers=1)["c.x"].to_numpy()
    assert len(batched) > 70 and x**3 + x == pytest.approx(u + 8 * (u > 2), abs=1e-10)


def closed_cycle():
    plant = tf.System()
    compressor = plant.add("compressor", parts.Compressor(displacement="64 cm3", speed=40))
    condenser = plant.add("condenser", parts.Condenser(V="1.5 L", UA=150, T_air="30 degC"))
    valve = plant.add("valve", parts.ExpansionValve(area="0.3 mm2", opening=0.75))
    boiler = plant.add("boiler", parts.Receiver(V="3 L", p_start="2 bar", level_start=0.2))
    coil = plant.add("coil", parts.Conductor(G=50))
    plant.connect(compressor.outlet, condenser.inlet, fluid="R404A")
    plant.connect(condenser.outlet, valve.inlet)
    plant.connect(valve.outlet, boiler.inlet)
    plant.connect(boiler.vapour, compressor.inlet)
    plant.connect(coil.a, plant.add("brine", parts.FixedTemperature(T="-20 degC")).port)
    plant.connect(coil.b, boiler.wall)
    return tf.assemble(plant)


@pytest.mark.parametrize(
    ("name", "values", "is_batched"),
    [
        ("compressor.speed", (35, 45), True),
        ("coil.Q", (500, 600), True),
        ("boiler.level_start", (0.15, 0.25), False),  # these two change the charge
        ("boiler.V", (2.5e-3, 3.5e-3), False),
    ],
)
def test_a_closed_loop_keeps_each_case_s_charge(batched, name, values, is_batched):
    model, values, outputs = closed_cycle(), np.linspace(*values, 32), ["compressor.power", "charge"]
    sizing = {"fix": {name: values[0]}, "free": ["compressor.speed"]} if name == "coil.Q" else {}
    table = tf.sweep(model, {name: values}, outputs, workers=1, **sizing)
    last = sizing | {"fix": {name: values[-1]}} if sizing else {"inputs": {name: values[-1]}}
    with warnings.catch_warnings(action="ignore", category=tf.ThermoflowWarning):
        point = tf.steady(closed_cycle(), **last)
    assert table[outputs].iloc[-1].tolist() == pytest.approx([point[n] for n in outputs], rel=1e-8)
    assert bool(batched) == is_batched

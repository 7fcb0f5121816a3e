import re
import shutil
import subprocess
import sys
import zipfile

import fmpy
import numpy as np
import pandas as pd
import pytest
import sympy
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from fmus import compare, running
from toys import Room, alone

import thermoflow as tf
from thermoflow.cli import main
from thermoflow.solvers.native import compiler
from thermoflow.systems import basic_cycle, tes

pytestmark = pytest.mark.skipif(not compiler(), reason="exporting needs a C compiler")


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    path = tmp_path_factory.mktemp("fmu") / "cold room.fmu"
    return tf.export_fmu(alone(Room()), path, inputs=["c.load"], outputs=["c.T", "c.cooling"])


def test_fmpy_validates_and_simulates_it(room):
    assert validate_fmu(str(room)) == []
    variables = {v.name: v for v in fmpy.read_model_description(room).modelVariables}
    found = [(variables[name].causality, variables[name].unit) for name in ("c.load", "c.T", "c.C")]
    assert found == [("input", "W"), ("output", "K"), ("parameter", "J/K")]
    result = fmpy.simulate_fmu(room, stop_time=30, output_interval=10, start_values={"c.C": 1e5})
    assert result["c.T"] == pytest.approx(276 + 0.03 * result["time"])


def test_events_keep_their_times_whatever_the_step(room, capsys):
    with running(room, logs=True) as fmu:
        fmu.step(3600)
    times = [float(t) for t in re.findall(r"At t = (\S+) s: c sets", capsys.readouterr().out)]
    first = 2.15 * 5e4 / 3000  # then 25 s down and 50 s up
    exact = sorted([*np.arange(first, 3600, 75), *np.arange(first + 25, 3600, 75)])
    assert times == pytest.approx(exact, abs=1e-3)
    compare(
        room, alone(Room()), 600, 7.5, {"c.load": pd.Series([3e3, 1e3, 8e3], [0, 150, 300])}, {"c.C": 6.1e4}
    )


def test_two_instances_run_side_by_side_and_a_state_can_be_restored(room, tmp_path):
    folder = fmpy.extract(room, tmp_path)
    with running(room, {"c.C": 1e6}, folder) as one, running(room, {"c.C": 2e6}, folder) as other:
        for _ in range(10):
            one.step(10)
            other.step(10)
        assert [one["c.T"], other["c.T"]] == pytest.approx([276.3, 276.15])
        state = one.fmu.getFMUstate()
        one.step(1000)
        later = one["c.T"]
        one.fmu.setFMUstate(state)
        one.fmu.freeFMUstate(state)
        assert (one["c.T"], one["c.cooling"]) == pytest.approx((276.3, 0))
        one.fmu.doStep(100, 1000)
        assert one["c.T"] == pytest.approx(later)


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("ldd"), reason="needs ldd")
def test_it_needs_only_the_c_library_and_what_it_carries(room, tmp_path):
    zipfile.ZipFile(room).extractall(tmp_path)
    listed = subprocess.run(["ldd", *tmp_path.glob("binaries/linux64/*")], capture_output=True, text=True)
    outside = [line for line in listed.stdout.splitlines() if "=>" in line and str(tmp_path) not in line]
    assert {line.split(".")[0].strip() for line in outside} - {"libdl"} == {"libc", "libm"}


class Hard(tf.Component):
    """A loop, a start that is a parameter, a sampled input, and a reset of what is no state."""

    T_start, C = tf.Parameter(2.0), tf.Parameter(3.0, positive=True)
    u = tf.Input(default=1.0)
    T, z, held = tf.Variable(start=T_start), tf.Variable(), tf.Discrete()

    def equations(self):
        yield tf.Eq(tf.der(self.C * self.T + self.T**3 / 100), self.z)
        yield tf.Eq(self.z**3 + sympy.exp(self.z), 1 + self.T + self.held)
        yield tf.When(tf.Sample(0.5), {self.held: self.u})
        yield tf.When(self.T > 5, {self.T: 1.0})
        yield tf.Require(self.u < 100, "u is 100 % too much")


def test_loops_samples_resets_and_failures(tmp_path, capsys):
    path = tf.export_fmu(alone(Hard()), tmp_path / "hard.fmu")
    inputs = {"c.u": pd.Series([1.0, 30.0, 0.0], [0, 2, 6.25])}
    run = compare(path, alone(Hard()), 20, 0.25, inputs, {"c.T_start": 4.0, "c.C": 2.0}, within=1e-4)
    assert len(run.events) > 2
    with running(path) as fmu:
        for attempt in (lambda: fmu.set({"c.C": 1.0}), lambda: (fmu.set({"c.u": 200}), fmu.step(1))):
            with pytest.raises(FMICallException):
                attempt()
    with pytest.raises(FMICallException), running(path, {"c.C": 0.0}):
        pass
    said = capsys.readouterr().out
    assert "c.C cannot be set now" in said and "c: u is 100" in said and "c.C must lie between" in said


class Pendulum(tf.Component):
    x, y, pull = tf.Variable(start=0.6), tf.Variable(guess=-0.8), tf.Variable()
    speed = tf.Parameter(0.0)
    vx, vy = tf.Variable(start=speed), tf.Variable()

    def equations(self):
        yield tf.Eq(tf.der(self.x), self.vx)
        yield tf.Eq(tf.der(self.y), self.vy)
        yield tf.Eq(tf.der(self.vx), -self.pull * self.x)
        yield tf.Eq(tf.der(self.vy), -self.pull * self.y - 9.81)
        yield tf.Eq(self.x**2 + self.y**2, 1)


def test_a_reduced_index_runs_until_it_needs_other_states(tmp_path, capsys):
    path = tf.export_fmu(alone(Pendulum()), tmp_path / "pendulum.fmu")
    compare(path, alone(Pendulum()), 3, 0.1)
    with running(path, {"c.speed": 5.0}) as fmu, pytest.raises(FMICallException):
        fmu.step(3)
    assert "needs other states" in capsys.readouterr().out


def test_a_cycle_with_no_states_follows_its_inputs(tmp_path):
    path = tf.export_fmu(basic_cycle("R134a"), tmp_path / "cycle.fmu")
    assert validate_fmu(str(path)) == []
    inputs = {"T_evap": pd.Series([263.15, 245.0, 280.0], [0, 1, 2])}
    compare(path, basic_cycle("R134a"), 3, 1, inputs, {"eta_is": 0.6}, within=1e-6)


def test_the_command_and_what_it_refuses(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(
        "from toys import Room, alone\ndef build():\n    return alone(Room())\n"
    )

    def status(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["export", "mine.py:build", *arguments])
        return stop.value.code

    assert status("--set", "c.C=1e5", "--output", "c.T") == 0
    assert fmpy.simulate_fmu("out/mine.fmu", stop_time=10)["c.T"][-1] == pytest.approx(276.3)
    assert [status("--input", "c.T"), status("--output", "c.t"), status("--out", "mine.py")] == [2, 2, 2]
    monkeypatch.setenv("THERMOFLOW_CC", "none")
    assert status() == 2 and "needs a C compiler" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::thermoflow.ThermoflowWarning")
def test_the_tes_plant_through_its_modes(tmp_path):
    def steps(*values):
        return pd.Series(values, 900.0 * np.arange(len(values)))

    inputs = {
        "demand": steps(400.0, 0.0, 500.0, 400.0),
        "compressor.speed": steps(40.0, 40.0, 0.0, 35.0),
        "valve.opening": steps(0.5, 0.0, 0.0, 0.4),
        "tank_valve.opening": steps(0.0, 0.4, 0.0, 0.0),
        "tank_pump.setpoint": steps(0.0, 0.0, 0.05, 0.0),
    }
    path = tf.export_fmu(tes.build(), tmp_path / "tes.fmu", inputs={n: s.iloc[0] for n, s in inputs.items()})
    assert validate_fmu(str(path)) == []
    compare(path, tes.build(), 3600, 30, inputs, {"condenser.UA": 120.0, "chamber.T_start": 254.0})

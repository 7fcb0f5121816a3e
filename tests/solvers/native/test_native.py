"""Compiled equations give CasADi's numbers to the last bit, and a run never depends on a compiler."""

import logging
import shutil
import sys

import casadi as ca
import numpy as np
import pytest

import thermoflow as tf
from thermoflow.solvers import compiled, native
from thermoflow.solvers.compiled import Bound
from thermoflow.solvers.native import codegen
from thermoflow.systems import tes

needs_compiler = pytest.mark.skipif(shutil.which("cc") is None, reason="there is no C compiler")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    tf.Fluid("R404A").state(p=1e5, h=258e3)  # its tables still come from the usual cache
    native.wait_for_compiler()
    monkeypatch.setenv("THERMOFLOW_CACHE", str(tmp_path))
    monkeypatch.setenv("THERMOFLOW_CC", "cc")
    monkeypatch.setattr(native, "_broken", set())
    yield
    native.wait_for_compiler()


def sines():
    x = ca.SX.sym("x", 100)
    return ca.Function("sines", [x], [ca.sin(x) * x])


def machine_code(function, argument):
    """The interpreter, and the compiled call with the array that it fills."""
    interpreted, code = Bound(function, argument), native.Native(function)
    native.wait_for_compiler()
    interpreted._interpret()
    outputs = [interpreted.outputs[0].copy()]
    return interpreted, code.bound([argument], outputs), outputs[0]


def assert_same_bits(function, points):
    argument = np.array(points[0], float)
    interpreted, run, output = machine_code(function, argument)
    for argument[:] in points:
        interpreted._interpret()
        run()
        np.testing.assert_array_equal(output, interpreted.outputs[0], err_msg=f"at {argument}")


@needs_compiler
def test_every_operation_matches_casadi_also_at_zero_infinity_and_nan():
    x = ca.SX.sym("x", 2)
    results = [
        ca.SX.binary(operation, x[0], x[1]) if "{1}" in text else ca.SX.unary(operation, x[0])
        for operation, text in codegen._OPERATIONS.items()
    ]
    numbers = [0.3, -0.7, 0.0, 1.0, -2.0, 7.5, 1e300, np.inf, -np.inf, np.nan]
    function = ca.Function("all", [x], [ca.vertcat(*results, x[0] * -0.1, ca.fmin(x[0], np.inf), np.nan)])
    assert_same_bits(function, [(a, b) for a in numbers for b in numbers])


@needs_compiler
def test_properties_and_their_slopes_match_casadi_inside_and_outside_the_tables():
    fluid, x, random = tf.Fluid("R404A"), ca.SX.sym("x", 2), np.random.default_rng(1)
    values = ca.vertcat(fluid.T(x[0], x[1]), fluid.rho(x[0], x[1]), fluid.h_dew(x[0]))
    function = ca.Function("properties", [x], [ca.densify(ca.horzcat(values, ca.jacobian(values, x)))])
    points = np.column_stack([10 ** random.uniform(2, 8, 3000), random.uniform(-1e5, 1e6, 3000)])
    assert_same_bits(function, [*points, (np.nan, 2e5), (1e5, np.inf), (0, 0)])
    assert len(codegen.c_source(function).text) < 100_000


@needs_compiler
def test_a_plant_runs_to_the_same_bits_with_and_without_a_compiler(monkeypatch, tmp_path):
    inputs = {
        "compressor.speed": 40,
        "valve.opening": 0.3,
        "tank_valve.opening": 0.3,
        "tank_pump.setpoint": 0,
    }
    monkeypatch.setattr(compiled, "_BUSY_CALLS", 10)
    monkeypatch.setattr(compiled, "_BUSY_INSTRUCTIONS", 0)
    model = tf.assemble(tes.build())
    tf.simulate(model, 600, inputs=inputs)
    native.wait_for_compiler()
    with_compiler = tf.simulate(model, 600, inputs=inputs)
    residual = model.dae().program.compiled["field"].residual
    assert compiled._USAGE[residual].native._evaluate is not None
    monkeypatch.setenv("THERMOFLOW_CC", "none")
    without = tf.simulate(tes.build(), 600, inputs=inputs)
    assert with_compiler.to_frame().equals(without.to_frame())


@needs_compiler
def test_cached_code_needs_no_compiling_unless_it_is_damaged_or_others_could_write_it(tmp_path, monkeypatch):
    calls, compile_ = [], native.subprocess.run
    monkeypatch.setattr(native.subprocess, "run", lambda *a, **k: calls.append(a) or compile_(*a, **k))

    def compilations():
        assert machine_code(sines(), np.ones(100))[1] is not None
        return len(calls)

    assert [compilations(), compilations()] == [1, 1]
    (stored,) = tmp_path.glob("code-*")
    if sys.platform == "win32":
        return  # whose files have no such modes
    stored.chmod(0o666)
    assert [compilations(), compilations()] == [2, 2]
    stored.write_bytes(stored.read_bytes()[:2000])
    assert [compilations(), compilations()] == [3, 3]


@pytest.mark.parametrize("command", ["false", "no-such-compiler"])
def test_a_compiler_that_fails_is_reported_once_and_the_work_goes_on(command, monkeypatch, caplog):
    monkeypatch.setenv("THERMOFLOW_CC", command)
    argument = np.linspace(0, 1, 100)
    with caplog.at_level(logging.WARNING):
        for bound in (Bound(sines(), argument), Bound(sines(), argument)):
            for _ in range(6000):
                bound.run()
            native.wait_for_compiler()
            argument += 1
            bound.run()
            assert bound.outputs[0] == pytest.approx(np.sin(argument) * argument)
    assert caplog.text.count("Set THERMOFLOW_CC") == 1


@needs_compiler
def test_code_that_disagrees_with_casadi_is_not_used(monkeypatch, caplog):
    monkeypatch.setitem(codegen._OPERATIONS, ca.OP_SIN, "cos({0})")
    interpreted, run, output = machine_code(sines(), np.ones(100))
    assert run is None and (output == interpreted.outputs[0]).all() and "not used" in caplog.text


def test_a_call_of_an_unknown_function_has_no_translation():
    x = ca.SX.sym("x")
    table = ca.interpolant("own", "linear", [[0, 1, 2]], [0, 1, 4], {"never_inline": True})
    assert codegen.c_source(ca.Function("f", [x], [table(x)])) is None

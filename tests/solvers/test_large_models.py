"""Models past the size of dense matrices, the stated limits, and Ctrl-C."""

import contextlib
import gc
import signal

import numpy as np
import pytest
import scipy.sparse
from scipy.special import ive
from toys import alone, cooling_mass, defined

import thermoflow as tf
from thermoflow.components import Conductor, HeatCapacitor, Pipe
from thermoflow.solvers.newton import Linear


def chain(components):
    system, behind = tf.System(), None
    for k in range(components // 2):
        block = system.add(f"block{k}", HeatCapacitor(C=10, T_start=300 if k else 400))
        if behind is not None:
            link = system.add(f"link{k}", Conductor(G=10))
            system.connect(behind.port, link.a)
            system.connect(link.b, block.port)
        behind = block
    return system


@pytest.mark.parametrize("components", [400, pytest.param(10_000, marks=pytest.mark.slow)])
def test_a_long_chain_follows_the_bessel_solution(components):
    run = tf.simulate(chain(components), 100, rtol=1e-8)
    k = np.arange(50)
    assert [run[f"block{n}.T"][-1] - 300 for n in k] == pytest.approx(
        100 * (ive(k, 200) + ive(k + 1, 200)), abs=1e-4
    )


def test_a_large_model_that_fails_before_its_first_step_leaves_the_interpreter_alive():
    def equations(c):
        yield from (tf.Eq(tf.der(x), -x) for x in c.x)
        yield tf.Require(c.x[0] < 0, "the level is too high")

    model = tf.assemble(defined(equations, x=tf.Variable(start=1, size=150)))
    for _ in range(5):
        with pytest.raises(tf.SolveError, match="too high"):
            tf.simulate(model, 1)
        gc.collect(1)


def test_a_large_model_whose_matrix_turns_singular_is_explained():
    def equations(c):
        yield from (tf.Eq(tf.der(x), -1) for x in c.x)
        yield tf.Eq(c.y**2, c.x[0])

    with pytest.raises(tf.SolveError, match=r"(?s)At t = (1|0\.99).*c\.y\*\*2"):
        tf.simulate(defined(equations, x=tf.Variable(start=1, size=150), y=tf.Variable(guess=1)), 2)


def test_sizes_past_the_limits_are_refused_before_any_work(monkeypatch):
    with pytest.raises(tf.ModelError, match=r"c\.p has 1,000,000,000 elements, past the limit"):
        tf.assemble(alone(Pipe(cells=1e9)))
    with pytest.raises(tf.InputError, match="past the limits"):
        tf.simulate(cooling_mass(), 1e12, 1e-3)
    many = tf.System()
    for k in range(20):
        many.add(f"pipe{k}", Pipe(cells=19_000))
    with pytest.raises(tf.ModelError, match="variables are past the limit"):
        tf.assemble(many)
    monkeypatch.setattr("thermoflow.assembly.flatten.MOST_COMPONENTS", 10)
    with pytest.raises(tf.ModelError, match="20 components are past the limit"):
        tf.assemble(many)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer that sends signals")
@pytest.mark.parametrize("components", [4, 400])
def test_a_signal_stops_a_long_run_and_the_model_stays_usable(components):
    model = tf.assemble(chain(components))
    before = tf.simulate(model, 10)["block0.T"]
    previous = signal.signal(signal.SIGPROF, signal.default_int_handler)
    try:
        with pytest.raises(tf.Interrupted) as caught:
            tf.simulate(
                model,
                1e7,
                100,
                inputs={"block0.heat": lambda t: 100 * np.sin(t)},
                record="block0.T",
                progress=lambda done: done == 0 and signal.setitimer(signal.ITIMER_PROF, 0.1),
            )
    finally:
        signal.signal(signal.SIGPROF, previous)
    assert 1 <= len(caught.value.partial.time) < 1000
    assert tf.simulate(model, 10)["block0.T"] == pytest.approx(before)


def test_a_hub_with_many_spokes_has_the_matrix_of_its_network():
    system, conductances = tf.System(), np.arange(1.0, 61)
    hub = system.add("hub", HeatCapacitor(C=1))
    for k, conductance in enumerate(conductances):
        link = system.add(f"link{k}", Conductor(G=conductance))
        system.connect(hub.port, link.a)
        system.connect(link.b, system.add(f"spoke{k}", HeatCapacitor(C=1)).port)
    exact = -np.diag([conductances.sum(), *conductances])
    exact[0, 1:] = exact[1:, 0] = conductances
    assert pytest.approx(exact) == tf.linearize(system, [], at={}).A


def test_a_ctrl_c_that_a_library_swallows_during_assembly_still_stops_it():
    def equations(c):
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        yield tf.Eq(c.x, 1)

    with pytest.raises(KeyboardInterrupt):
        tf.assemble(defined(equations, x=tf.Variable()))
    assert gc.isenabled() and signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_jacobian_that_is_singular_by_its_pattern_never_reaches_superlu(monkeypatch):
    monkeypatch.setattr("scipy.sparse.linalg.splu", lambda *_: pytest.fail("SuperLU may crash on it"))
    step = Linear(scipy.sparse.csc_matrix([[1.0, 1, 1], [1, 0, 0], [1, 0, 0]]), np.ones(3))
    assert step.is_singular and step.solve(np.array([-5.0, -1, -1])) == pytest.approx([1, 2, 2])

"""The two back ends: limits, the hand-over between them, and other users of HiGHS in the process."""

import math
import subprocess
import sys

import numpy as np
import pytest

import thermoflow as tf
from thermoflow.control.planning import apopt, solve
from thermoflow.control.planning.milp import Milp, OutOfTime
from thermoflow.control.planning.solve import solve_milp

CURVE = [(5e3, 2e3), (10e3, 4e3)]
CHILLER = tf.PowerMap.of_chiller(CURVE, CURVE, 10e3)


def knapsack(count=14):
    """The program, and its optimum by trying every subset."""
    weights, worths = np.random.default_rng(1).uniform(1, 2, (2, count))
    milp, taken = Milp(), []
    for worth in worths:
        taken.append(milp.variable(0, 1, -worth))
        milp.choose([taken[-1], milp.variable(0, 1)], True)
    milp.require(-math.inf, dict(zip(taken, weights, strict=True)), weights.sum() / 2)
    subsets = np.arange(2**count)[:, None] >> np.arange(count) & 1
    return milp, -(subsets @ worths)[subsets @ weights <= weights.sum() / 2].max()


@pytest.mark.parametrize("solver", ["auto", "apopt", "highs"])
@pytest.mark.parametrize("limit", [math.inf, None, 1e300, "1 min"])
def test_a_time_limit_may_be_endless_or_have_a_unit(solver, limit):
    """4 kWh at 40 per MWh serve both hours."""
    plan = tf.schedule(
        [40, 120], 5e3, tf.Store("40 kWh"), CHILLER, end_value=0, solver=solver, time_limit=limit
    )
    assert plan.energy_cost == pytest.approx(0.16, rel=1e-6) and not plan.notes


@pytest.mark.parametrize("bad", [{"time_limit": 0}, {"time_limit": math.nan}, {"gap": -1}, {"gap": math.nan}])
def test_a_senseless_limit_is_refused(bad):
    with pytest.raises(tf.InputError, match=next(iter(bad))):
        tf.schedule([40, 120], 5e3, tf.Store("40 kWh"), CHILLER, **bad)


@pytest.mark.parametrize("solver", ["auto", "apopt"])
@pytest.mark.parametrize("limits", [{"_PATIENCE": 1e-6}, {"_MOST_NODES": 2}], ids=["clock", "nodes"])
def test_highs_takes_over_when_apopt_runs_out(monkeypatch, solver, limits):
    for name, value in limits.items():
        monkeypatch.setattr(apopt, name, value)
    milp, optimum = knapsack()
    found = solve_milp(milp, solver, 20, 0)
    assert found.cost == pytest.approx(optimum) and found.solver == "highs" and not found.is_cut_short
    assert "APOPT" in found.note and "HiGHS made" in found.note


def test_highs_takes_over_after_a_crash_of_apopt(monkeypatch):
    def crashing(model):
        print("APMonitor")
        raise FileNotFoundError("options.json")

    monkeypatch.setattr("gekko.GEKKO.solve", crashing)
    milp, optimum = knapsack(4)
    found = solve_milp(milp, "apopt", 20, 0)
    assert found.cost == pytest.approx(optimum) and found.solver == "highs"
    assert "stopped without a result" in found.note


def test_apopt_takes_over_when_highs_has_nothing_in_time(monkeypatch):
    highs = solve.solve_with_highs
    monkeypatch.setattr(solve, "solve_with_highs", lambda milp, _, gap: highs(milp, 1e-9, gap))
    milp, optimum = knapsack()
    found = solve_milp(milp, "highs", 20, 0)
    assert found.cost == pytest.approx(optimum) and found.solver == "apopt" and "APOPT made" in found.note


@pytest.mark.parametrize("solver", ["apopt", "highs"])
def test_an_infeasible_program_is_not_blamed_on_the_time(solver):
    milp, _ = knapsack(3)
    milp.require(2, {0: 1}, 3)
    with pytest.raises(tf.SolveError, match="infeasible") as caught:
        solve_milp(milp, solver, 20, 0)
    assert not isinstance(caught.value, OutOfTime)


@pytest.mark.parametrize("order", ["theirs(); ours(); theirs()", "ours(); theirs(); ours()"])
def test_a_script_may_use_highspy_with_its_own_threads(order):
    code = f"""
import highspy
import thermoflow as tf

def theirs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    highs.minimize(highs.addVariable(1, 5))
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

def ours():
    chiller = tf.PowerMap.of_chiller({CURVE}, {CURVE}, 10e3)
    plan = tf.schedule([40, 120], 5e3, tf.Store("40 kWh"), chiller, solver="highs", end_value=0)
    assert plan.solver == "highs" and abs(plan.energy_cost - 0.16) < 1e-6

{order}
"""
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0

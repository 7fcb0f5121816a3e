"""Temperature and density from (p, h): the tables against CoolProp. Run as `python benchmarks/media.py`."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from functools import partial
from operator import itemgetter
from typing import Any

import casadi as ca
import numpy as np
from CoolProp import CoolProp
from harness import faster, timed

from thermoflow import Fluid

POINTS = 100_000


FIRST = {
    "ours": "import thermoflow as tf; tf.Fluid('R404A').state(p=1e5, h=4e5).T",
    "BICUBIC": """import os; from CoolProp import CoolProp as cp
cp.set_config_string(cp.ALTERNATIVE_TABLES_DIRECTORY, os.environ["THERMOFLOW_CACHE"] + os.sep)
state = cp.AbstractState("BICUBIC&HEOS", "R404A"); state.update(cp.HmassP_INPUTS, 4e5, 1e5); state.T()""",
}


def one_by_one(state: Any, p: np.ndarray, h: np.ndarray) -> np.ndarray:
    rows = []
    for pressure, enthalpy in zip(p.tolist(), h.tolist(), strict=True):
        try:
            state.update(CoolProp.HmassP_INPUTS, enthalpy, pressure)
            rows.append((state.T(), state.rhomass()))
        except ValueError:
            rows.append((np.nan, np.nan))
    return np.array(rows)


def as_arrays(state: Any, p: np.ndarray, h: np.ndarray) -> np.ndarray:
    """CoolProp's call for whole arrays takes molar units, and declines two-phase points."""
    rows, status, mass = np.empty((len(p), 2)), np.empty(len(p), np.int32), state.molar_mass()
    wanted = np.array([int(CoolProp.iT), int(CoolProp.iDmolar)], np.int32)
    state.fast_evaluate(CoolProp.HmolarP_INPUTS, h * mass, p, wanted, rows, status)
    rows, declined = rows * [1, mass], status != 0
    rows[declined] = one_by_one(state, p[declined], h[declined])
    return rows


def first_results() -> None:
    """A new process up to its first temperature: once building its tables, then finding them on disk."""
    seconds = {}
    for side, script in FIRST.items():
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-c", f"{script}\nimport time; print(time.process_time())"]
            environment = os.environ | {"THERMOFLOW_CACHE": folder}
            seconds[side] = [float(subprocess.check_output(command, env=environment)) for _ in range(2)]
    for k, tables in enumerate(("built", "read from disk")):
        work = f"First R404A state of a new process, with tables {tables}"
        faster(work, seconds["ours"][k], "CoolProp's BICUBIC", seconds["BICUBIC"][k])


def in_graph(fluid: Fluid, p: np.ndarray, h: np.ndarray) -> list[float]:
    """Microseconds per temperature lookup in an SX graph of 200: the value, the Jacobian, the Hessian."""
    x = ca.SX.sym("x", 200, 2)
    T = fluid.T(x[:, 0], x[:, 1])
    costs = []
    for output in (T, ca.jacobian(T, x), ca.hessian(ca.sum1(T), x)[0]):
        buffer, evaluate = ca.Function("f", [x], [output]).buffer()
        values, result = np.r_[p[:200], h[:200]], np.zeros(output.nnz())
        buffer.set_arg(0, memoryview(values))
        buffer.set_res(0, memoryview(result))
        costs.append(timed(lambda run=evaluate: [run() for _ in range(100)], 5)[0] / 100 / 200 * 1e6)
    return costs


def compare(name: str, p_low: float, p_high: float, target: float | None = None) -> None:
    fluid, random = Fluid(name), np.random.default_rng(0)
    p = np.exp(random.uniform(np.log(p_low), np.log(p_high), POINTS))
    h = random.uniform(fluid.h_liquid(p, fluid.T_bubble(p_low)), fluid.h(p, 400.0))

    def tables() -> np.ndarray:
        state = fluid.state(p=p, h=h)
        return np.column_stack([state.T, state.rho])

    ours, values = timed(tables, 7)
    theirs, exact = timed(lambda: CoolProp.PropsSI(["T", "D"], "P", p, "H", h, name), 1)
    state = CoolProp.AbstractState("BICUBIC&HEOS", name)
    tabulated, rough = min(
        (timed(partial(way, state, p, h)) for way in (one_by_one, as_arrays)), key=itemgetter(0)
    )

    solved = np.isfinite(exact).all(axis=1)
    near = (np.abs(p / fluid.p_critical - 1) < 0.05) & (np.abs(exact[:, 0] - fluid.T_critical) < 10)
    errors, their_errors = (
        np.abs([found[:, 0] - exact[:, 0], 100 * (found[:, 1] / exact[:, 1] - 1)])
        for found in (values, rough)
    )
    if np.any((errors > np.where(near, [[0.3], [2.0]], [[0.02], [0.1]]))[:, solved]):
        raise SystemExit(f"{name}: the tables and PropsSI disagree.")
    work = f"Temperature and density of {name} at {POINTS:,} points"
    faster(work, ours, "CoolProp's BICUBIC", tabulated)
    faster(work, ours, "PropsSI", theirs, target)
    for side, found in (("ours", errors), ("BICUBIC", their_errors)):
        print("  largest errors, {}: {:.4f} K, {:.3f} %".format(side, *np.nanmax(found[:, solved], axis=1)))
    print(f"  points that failed: PropsSI {np.sum(~solved)}, BICUBIC {np.isnan(rough[:, 0]).sum()}")
    print("  T in a graph: {:.1f} us, Jacobian {:.1f} us, Hessian {:.1f} us".format(*in_graph(fluid, p, h)))


def main() -> None:
    compare("R404A", 0.5e5, 30e5, target=50)
    compare("R134a", 0.5e5, 30e5)
    compare("CO2", 6e5, 140e5)
    first_results()


if __name__ == "__main__":
    main()

"""A step of the booster's economic MPC against CVXPY, and how the work grows with the number of cases."""

from __future__ import annotations

import statistics
import time
from typing import Any

import cvxpy as cp
import numpy as np
import osqp
import scipy.sparse
from harness import faster, growth, require_same, timed

import thermoflow as tf
from thermoflow.data.profile import Profile
from thermoflow.plants.request import Request
from thermoflow.systems import booster
from thermoflow.systems.booster import parameters as given
from thermoflow.systems.booster.plant import case_names
from thermoflow.systems.booster.supervisor import SetPointSupervisor, Tuning

TUNING = Tuning(formulation="paper")
LIMITS = {stage: (stage.T_min, stage.T_max) for stage in (given.FRIDGES, given.FREEZERS)}
# Those of our own QPs.
TOLERANCES = {
    "PIQP": {"eps_abs": 1e-6, "eps_duality_gap_abs": 1e-5, "eps_duality_gap_rel": 1e-5},
    "CLARABEL": {"tol_feas": 1e-6, "tol_gap_abs": 1e-5, "tol_gap_rel": 1e-5},
}
HOURS = 3600.0 * np.arange(48)
PRICE = Profile(HOURS, np.resize(given.PRICES, 48))
OUTDOOR = Profile(HOURS, np.resize(np.roll(given.OUTDOOR_AT_HOURS_END, 1), 48) + 273.15, interpolate=True)


def closed_loop(fridges: int, freezers: int, hours: float, after_step: Any = None) -> float:
    """The median seconds of a whole step: the COP's fit, the linearisation and the QPs."""
    model = tf.assemble(booster.build(fridges, freezers))
    supervisor, seconds = SetPointSupervisor(model, PRICE, OUTDOOR, LIMITS, TUNING), []

    def step(t: float, measured: Any) -> dict[str, float]:
        took, moves = timed(lambda: supervisor.step(t, measured), repeats=1)
        seconds.append(took)
        if after_step:
            after_step(supervisor, t, measured)
        return moves

    controller = tf.Controller(TUNING.period, step)
    tf.simulate(model, 3600 * hours, 900, inputs={"T_outdoor": OUTDOOR.series()}, controller=controller)
    if supervisor.mpc.failures:
        raise SystemExit(f"A QP failed: {supervisor.mpc.failures[0]}")
    return statistics.median(seconds[1:])


def in_cvxpy(supervisor: SetPointSupervisor, t: float, measured: Any, solver: str) -> tuple[float, float]:
    """Seconds and optimum. The problem is vectorised and sparse, and the linear model comes free."""
    linear, samples, period = supervisor.mpc.linearize(measured), TUNING.horizon, TUNING.period
    bands = [LIMITS[stage] for stage, names in case_names(supervisor.mpc.model.system).items() for _ in names]
    (low, high), cases = np.array(bands).T[:, :, None], len(bands)
    last = np.array([[measured[name]] for name in linear.inputs]) - linear.u0[:, None]
    prices = supervisor.cooling_price.means(t + period * np.arange(samples + 1))
    weights = prices / np.abs(prices).mean() * period / 3.6e6
    F, G, c = linear.discretize(period)
    # A times the mean state, plus B u and the drift, is the state's mean rate.
    to_mean = linear.C @ np.linalg.inv(linear.A)
    Cm = to_mean @ (F - np.eye(len(F))) / period
    Dm = to_mean @ (G / period - linear.B) + linear.D
    ym = to_mean @ (c / period - linear.drift) + linear.y0
    F, G, Cm, Dm, food = (scipy.sparse.csr_array(matrix) for matrix in (F, G, Cm, Dm, linear.C[:cases]))

    def build_and_solve() -> float:
        x, u = cp.Variable((F.shape[0], samples + 1)), cp.Variable((cases, samples))
        excess = cp.Variable((cases, samples), nonneg=True)
        T_food = food @ x[:, 1:] + linear.y0[:cases, None]
        openings = Cm[cases:-1] @ x[:, :-1] + Dm[cases:-1] @ u + ym[cases:-1, None]
        cooling = Cm[-1:] @ x[:, :-1] + Dm[-1:] @ u + ym[-1]
        constraints = [
            x[:, 0] == 0,
            x[:, 1:] == F @ x[:, :-1] + G @ u + c[:, None],
            T_food >= low - excess,
            T_food <= high + excess,
            openings >= 0,
            openings <= 1,
            u >= low - TUNING.air_margin - linear.u0[:, None],
            u <= high + TUNING.air_margin - linear.u0[:, None],
        ]
        steps = cp.sum_squares(cp.diff(cp.hstack([last, u]), axis=1))
        cost = cp.sum(cooling @ weights) + TUNING.move_penalty * steps + TUNING.limit_penalty * cp.sum(excess)
        return cp.Problem(cp.Minimize(cost), constraints).solve(solver, **TOLERANCES[solver])

    return timed(build_and_solve, repeats=1)


class WarmOSQP:
    """The same QPs on a solver that starts from its last solution, shifted by one sample."""

    def __init__(self) -> None:
        self._solvers: dict[int, tuple[Any, np.ndarray, np.ndarray]] = {}

    def seconds(self, number: int, data: tuple[Any, ...]) -> float:
        P, q, A, b, G, low, high, x_low, x_high = data
        blocks = [A, G, scipy.sparse.eye(len(q), format="csr")[bounded := np.isfinite(x_low)]]
        rows = scipy.sparse.csc_matrix(scipy.sparse.vstack(blocks))
        low, high = np.r_[b, low, x_low[bounded]], np.r_[b, high, x_high[bounded]]
        start = time.process_time()
        if number in self._solvers:
            solver, x, y = self._solvers[number]
            solver.update(q=q, l=low, u=high, Ax=rows.data)
            solver.warm_start(x, y)
        else:
            solver = osqp.OSQP()
            solver.setup(P, q, rows, low, high, eps_abs=1e-4, eps_rel=1e-4, max_iter=20_000, verbose=False)
        found = solver.solve(raise_error=False)
        took = time.process_time() - start
        duals = np.split(found.y, np.cumsum([block.shape[0] for block in blocks[:-1]]))
        self._solvers[number] = solver, _shifted(found.x), np.concatenate([_shifted(y) for y in duals])
        return took


def _shifted(values: np.ndarray) -> np.ndarray:
    width = len(values) // TUNING.horizon
    return np.append(values[width:], values[-width:])


def main() -> None:
    theirs: dict[str, list[float]] = {"CLARABEL": [], "PIQP": [], "warm": []}
    warm = WarmOSQP()

    def compare(supervisor: SetPointSupervisor, t: float, measured: Any) -> None:
        for solver in ("CLARABEL", "PIQP"):
            seconds, optimum = in_cvxpy(supervisor, t, measured, solver)
            require_same("The optimum", supervisor.mpc.planned_cost, optimum, 1e-4)
            theirs[solver].append(seconds)
        theirs["warm"].append(sum(warm.seconds(k, qp.data) for k, qp in enumerate(supervisor.mpc.programs)))

    ours = closed_loop(7, 4, 4, compare)
    median = {name: statistics.median(seconds[1:]) for name, seconds in theirs.items()}
    faster("An MPC step, 11 cases", ours, "CVXPY afresh, with PIQP", median["PIQP"])
    faster("An MPC step, 11 cases", ours, "CVXPY afresh, with Clarabel", median["CLARABEL"], at_least=5)
    faster("An MPC step, 11 cases", ours, "its QPs alone on warm-started OSQP", median["warm"])
    growth("An MPC step, 11 to 110 cases", closed_loop(7, 4, 4), closed_loop(70, 40, 4), at_most=15)

    small, large = (
        timed(lambda size=size: booster.run(Request("economic-mpc", settings=size)), repeats=1)[0]
        for size in ({}, {"fridges": 70, "freezers": 40})
    )
    growth("A day of economic-mpc with its warm-up day, 11 to 110 cases", small, large, at_most=15)


if __name__ == "__main__":
    main()

"""Gauss-Newton steps on a transcription, each a quadratic program for PIQP."""

from __future__ import annotations

import math
import time

import casadi as ca
import numpy as np
import piqp
import scipy.sparse

from thermoflow.control.nonlinear.condensing import Condensing
from thermoflow.control.nonlinear.nlp import NlpSolution
from thermoflow.control.nonlinear.transcription import Transcription
from thermoflow.solvers.compiled import Bound, Pattern

_MOST_STEPS = 25
# In scaled unknowns, so a hundredth of a kelvin for a temperature.
_FEASIBLE = 1e-3
# Relative change of the cost in the last step.
_SETTLED = 1e-3
# What a step across a control's whole range is charged at first, as a share of the cost.
_DAMPING = 3e-3


class Sqp:
    """Takes full steps with the cost's Hessian alone, which suits a convex cost and a start near the optimum.

    It has no line search: where the steps do not settle, it says so and the caller turns to IPOPT.
    """

    def __init__(self, problem: Transcription, weight: float) -> None:
        self._problem, self._weight = problem, weight
        unknowns, rows = problem.unknowns, ca.vertcat(*problem.rows.expressions)
        self._low, self._high = np.array(problem.rows.low), np.array(problem.rows.high)
        hessian, gradient = ca.hessian(weight * problem.cost, unknowns)
        jacobian = ca.jacobian(rows, unknowns)
        self._hessian, self._jacobian = Pattern(hessian.sparsity()), Pattern(jacobian.sparsity())
        self._condense = Condensing(problem, self._jacobian)
        kept = self._condense.rows
        is_equality = self._low[kept] == self._high[kept]
        self._equal, self._unequal = kept[is_equality], kept[~is_equality]
        is_decision = np.zeros(unknowns.numel())
        for places in (problem.stage.controls, problem.stage.weights):
            problem.by_stage(is_decision)[:, places] = 1
        self._damped = scipy.sparse.diags(is_decision[self._condense.unknowns], format="csc")
        arguments = [ca.vertcat(unknowns, problem.data)]
        self._point = np.zeros(arguments[0].numel())
        values = ca.Function("values", arguments, [ca.densify(problem.cost), ca.densify(rows)])
        slopes = ca.Function("slopes", arguments, [ca.densify(gradient), hessian, jacobian])
        self._values, self._slopes = Bound(values, self._point), Bound(slopes, self._point)

    def solve(self, data: np.ndarray, start: np.ndarray, due: float = math.inf) -> NlpSolution:
        """`due` is on the clock of `time.perf_counter`."""
        unknowns, layout = self._point[: len(start)], self._problem.layout
        unknowns[:], self._point[len(start) :] = start, data
        cost, rows = self._values.outputs
        self._values.run()
        status, steps, damping = "Maximum_Iterations_Exceeded", 0, _DAMPING
        broken = math.inf
        while steps < _MOST_STEPS and time.perf_counter() < due:
            steps += 1
            size = abs(cost[0]) + 1e-3 / self._weight
            if (step := self._step(unknowns, rows - self._high, damping * size * self._weight)) is None:
                status = "Quadratic_Program_Failed"
                break
            unknowns += step
            before, broken_before = cost[0], broken
            self._values.run()
            excesses = rows - self._high, self._low - rows, unknowns - layout.high, layout.low - unknowns
            is_settled = abs(cost[0] - before) <= _SETTLED * size
            broken = np.concatenate(excesses).max()
            if is_settled and broken < _FEASIBLE:
                status = "Solve_Succeeded"
                break
            if is_settled:  # the steps swing along a direction that the cost does not feel
                damping *= 10
            elif broken > max(0.7 * broken_before, _FEASIBLE):  # they overshoot the model's curvature
                damping *= 4
        multipliers = np.zeros(len(start)), np.zeros(len(rows))
        is_solved = status == "Solve_Succeeded"
        return NlpSolution(
            unknowns.copy(), *multipliers, rows.copy(), float(cost[0]), is_solved, status, steps
        )

    def _step(self, unknowns: np.ndarray, excess: np.ndarray, damping: float) -> np.ndarray | None:
        self._slopes.run()
        gradient, curvatures, slopes = self._slopes.outputs
        if not all(np.isfinite(entries).all() for entries in (excess, gradient, curvatures, slopes)):
            return None
        try:
            expansion, offset = self._condense(slopes, excess)
        except np.linalg.LinAlgError:
            return None
        hessian, jacobian = self._hessian.sparse(curvatures).T, self._jacobian.sparse(slopes).tocsr()
        room, kept, layout = -excess - jacobian @ offset, self._condense.unknowns, self._problem.layout
        solver = piqp.SparseSolver()
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-6
        solver.setup(
            P=scipy.sparse.csc_matrix(expansion.T @ (hessian @ expansion) + damping * self._damped),
            c=expansion.T @ (gradient + hessian @ offset),
            A=(jacobian[self._equal] @ expansion).tocsc(),
            b=room[self._equal],
            G=(jacobian[self._unequal] @ expansion).tocsc(),
            h_u=room[self._unequal],
            x_l=(layout.low - unknowns)[kept],
            x_u=(layout.high - unknowns)[kept],
        )
        return expansion @ solver.result.x + offset if solver.solve() == piqp.PIQP_SOLVED else None

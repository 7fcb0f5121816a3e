"""The sparse quadratic program of a linear economic MPC, set up once and refilled at each sample."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import piqp
import scipy.sparse

from thermoflow.reduction.sampled_model import SampledModel

__all__ = ["HorizonQP", "Instance", "QPFailure", "QpSolution"]

_VERDICTS = {
    piqp.Status.PIQP_PRIMAL_INFEASIBLE: "the hard limits cannot be met",
    piqp.Status.PIQP_DUAL_INFEASIBLE: "the cost has no lower bound",
    piqp.Status.PIQP_MAX_ITER_REACHED: "the solver did not converge; the hard limits may be out of reach",
}


class QPFailure(Exception):
    """There is no solution to apply."""


@dataclass(frozen=True, eq=False)
class Instance:
    """One sample's problem, in deviations from the present. Ranges have the columns low and high.

    The model's outputs are those with soft limits, then those with hard ones, then the power. With
    `factors`, several outputs stand for the power, which is their weighted sum.
    """

    model: SampledModel
    known: np.ndarray  # a row for each sample: the forecasts, and 1
    moves: np.ndarray
    last_moves: np.ndarray
    limits: np.ndarray
    weights: np.ndarray  # what a unit of power costs in each sample
    power: float
    factors: np.ndarray | None = None  # a row for each sample


@dataclass(frozen=True, eq=False)
class QpSolution:
    """Deviations with a row for each sample, and the sum of the penalties."""

    moves: np.ndarray
    states: np.ndarray
    outputs: np.ndarray
    penalty: float


class _Staircase:
    """A sparse matrix whose rows for each sample act alike on the previous and on its own variables."""

    def __init__(self, used: np.ndarray, horizon: int) -> None:
        height, width = used.shape[0], used.shape[1] // 2
        places = np.where(used, np.arange(1.0, used.size + 1).reshape(used.shape), 0)
        previous, own = (scipy.sparse.csc_matrix(half) for half in (places[:, :width], places[:, width:]))
        self._matrix = scipy.sparse.csc_matrix((height * horizon, width * horizon))
        for block, diagonal in ((previous, -1), (own, 0)):
            self._matrix += scipy.sparse.kron(scipy.sparse.eye(horizon, k=diagonal), block, "csc")
        self._matrix.eliminate_zeros()
        self._matrix.sort_indices()
        self._places = self._matrix.data.astype(int) - 1

    def filled(self, rows: np.ndarray) -> Any:
        self._matrix.data[:] = rows.ravel()[self._places]
        return self._matrix


class HorizonQP:
    """Each sample has the variables [moves, states at its end, excesses over the soft limits].

    A `squared` cost adds the sample's mean power as one more. The sparsity is that of the instances seen so
    far, so the solver orders, analyses and scales its matrix once. Of `limits`, only which sides are
    open matters here.
    """

    def __init__(
        self,
        horizon: int,
        states: int,
        limits: np.ndarray,
        move_penalties: np.ndarray,
        limit_penalties: np.ndarray,
        squared: bool,
    ) -> None:
        self._horizon, self._squared = horizon, squared
        self._move_penalties, self._limit_penalties = move_penalties, limit_penalties
        ends = np.cumsum([0, len(move_penalties), states, len(limit_penalties), squared]).tolist()
        self._moves, self._states, self._excesses, self._powers = map(slice, ends, ends[1:])
        self._width = ends[-1]
        self._bounds = np.full((2, horizon, self._width), np.inf)
        self._bounds[0], self._bounds[0, :, self._excesses] = -np.inf, 0.0
        self._lay_out_limits(limits)
        self._used: list[np.ndarray] = []
        self.setups = 0
        self.data: tuple[Any, ...] = ()
        """The last problem, as PIQP takes it."""

        change = scipy.sparse.eye(horizon) - scipy.sparse.eye(horizon, k=-1)
        per_move, per_power = np.zeros((2, self._width))
        per_move[self._moves], per_power[self._powers] = 2 * move_penalties, 1.0
        hessian = scipy.sparse.kron(change.T @ change, scipy.sparse.diags(per_move))
        self._hessian = scipy.sparse.triu(
            hessian + scipy.sparse.diags(np.tile(per_power, horizon)), format="csc"
        )
        self._hessian.eliminate_zeros()
        self._hessian.sort_indices()
        self._power_entries = np.flatnonzero(per_power[self._hessian.indices % self._width])

    def solve(self, instance: Instance) -> QpSolution:
        """The best moves, or a QPFailure."""
        model, count = instance.model, len(self._limit_penalties)
        matrix = np.concatenate([model.following, model.end[:count], model.mean[count:]])
        if not np.isfinite(matrix).all():
            raise QPFailure("the linear model overflows within one sample")
        rows, constants = self._over_variables(matrix, instance.known)
        states = len(model.following)
        equalities, targets = self._equalities(instance, rows, constants)
        inequalities, low, high = self._inequalities(instance.limits, rows[states:], constants[:, states:])

        is_new = self._widen(equalities, inequalities)
        dynamics, limits = self._staircases[0].filled(equalities), self._staircases[1].filled(inequalities)
        gradient = self._gradient(instance, rows[states + len(instance.limits) :])
        self._bounds[:, :, self._moves] = instance.moves.T[:, None]
        self.data = (
            self._hessian,
            gradient,
            dynamics,
            targets,
            limits,
            low,
            high,
            *self._bounds.reshape(2, -1),
        )
        (self._solver.setup if is_new else self._solver.update)(*self.data)
        status = self._solver.solve()
        if (
            status == piqp.Status.PIQP_MAX_ITER_REACHED and not is_new
        ):  # the first problem's scaling may not suit
            self._solver.setup(*self.data)
            status = self._solver.solve()
        if status != piqp.Status.PIQP_SOLVED:
            raise QPFailure(_VERDICTS.get(status, f"the solver stopped with {status.name}"))

        found = np.array(self._solver.result.x).reshape(self._horizon, self._width)
        outputs = found @ rows[states:, self._width :].T + constants[:, states:]
        outputs[1:] += found[:-1] @ rows[states:, : self._width].T
        moves = found[:, self._moves]
        changes = moves - np.concatenate([instance.last_moves[None], moves[:-1]])
        penalty = (changes**2 @ self._move_penalties + found[:, self._excesses] @ self._limit_penalties).sum()
        return QpSolution(moves, found[:, self._states], outputs, float(penalty))

    def _over_variables(self, matrix: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The model's rows over [previous, own] variables, and what the known inputs add in each sample."""
        states, free = self._states.stop - self._states.start, self._states.stop
        rows = np.zeros((len(matrix), 2 * self._width))
        rows[:, self._states] = matrix[:, :states]
        rows[:, self._width :][:, self._moves] = matrix[:, states:free]
        return rows, known @ matrix[:, free:].T

    def _equalities(
        self, instance: Instance, rows: np.ndarray, constants: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        states = len(instance.model.following)
        equalities, targets = rows[:states].copy(), -constants[:, :states]
        equalities[:, self._width :][:, self._states] = -np.eye(states)
        if self._squared:
            # The power's variable is scaled to the size of a cost.
            unit = np.abs(instance.weights).mean() or 1.0
            equalities = np.vstack([equalities, unit * rows[-1]])
            equalities[-1, -1] = -1.0
            targets = np.column_stack([targets, -unit * (constants[:, -1] + instance.power)])
            self._hessian.data[self._power_entries] = 2 * (instance.weights / unit) ** 2
        return equalities, targets.ravel()

    def _lay_out_limits(self, limits: np.ndarray) -> None:
        """A row for each side of a soft limit, and one for each hard limit."""
        count = len(self._limit_penalties)
        floors, ceilings = (np.flatnonzero(np.isfinite(limits[:count, side])) for side in (0, 1))
        self._limited = np.concatenate([floors, ceilings, np.arange(count, len(limits))])
        self._relief = np.zeros((len(self._limited), 2 * self._width))
        self._openness = np.zeros((len(self._limited), 2))
        for row, output in enumerate([*floors, *ceilings]):
            is_floor = row < len(floors)
            self._relief[row, self._width + self._excesses.start + output] = 1.0 if is_floor else -1.0
            self._openness[row] = (0.0, np.inf) if is_floor else (-np.inf, 0.0)

    def _inequalities(
        self, limits: np.ndarray, rows: np.ndarray, constants: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        (low, high), constants = (limits[self._limited] + self._openness).T, constants[:, self._limited]
        return rows[self._limited] + self._relief, (low - constants).ravel(), (high - constants).ravel()

    def _gradient(self, instance: Instance, terms: np.ndarray) -> np.ndarray:
        gradient = np.zeros((self._horizon, self._width))
        if not self._squared:
            costs = instance.weights[:, None] * (1.0 if instance.factors is None else instance.factors)
            gradient += costs @ terms[:, self._width :]
            gradient[:-1] += costs[1:] @ terms[:, : self._width]
        gradient[:, self._excesses] = self._limit_penalties
        gradient[0, self._moves] -= 2 * self._move_penalties * instance.last_moves
        return gradient.ravel()

    def _widen(self, *blocks: np.ndarray) -> bool:
        """Start a new solver if there is none, or if these blocks have entries that it has no place for."""
        used = [block != 0 for block in blocks]
        if self._used:
            if not any((new > old).any() for new, old in zip(used, self._used, strict=True)):
                return False
            used = [new | old for new, old in zip(used, self._used, strict=True)]
        self._used, self._staircases = used, [_Staircase(mask, self._horizon) for mask in used]
        self._solver = piqp.SparseSolver()
        settings = self._solver.settings
        settings.kkt_solver = piqp.KKTSolver.sparse_ldlt_cond
        settings.preconditioner_reuse_on_update = True
        settings.eps_abs = 1e-6
        settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = 1e-5
        self.setups += 1
        return True

"""A mixed-integer linear program on HiGHS.

A schedule's relaxation is tight, so rounding it often comes within the gap. Only otherwise does HiGHS search.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from typing import Any, TypeVar

import highspy
import numpy as np

from thermoflow.control.planning.milp import Milp, OutOfTime, Solution
from thermoflow.errors import SolveError

# On a small schedule, HiGHS's heuristics and strong branching cost more than the search that they save.
_SMALL = 450  # rows: a day and a half by the hour
_PLAIN_SEARCH = {
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
}
# Presolve and steepest-edge pricing cost these programs more than they save.
_RELAXATION = {"presolve": "off", "simplex_dual_edge_weight_strategy": 1}
_MOST_ROUNDS, _MOST_NODES = 20, 200
_REGRETTED = 0.3  # of the largest regret
_WHOLE = 1 - 1e-7
Answer = TypeVar("Answer")


def apart(work: Callable[[], Answer]) -> Answer:
    """Does `work`, which runs HiGHS, on a thread of its own.

    HiGHS keeps a pool of workers for each calling thread, sized by the first run there, and refuses a later
    run that asks for another size. So ours must not share a thread with the user's own programs.
    """
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(work).result()


def solve_with_highs(problem: Milp, time_limit: float, gap: float) -> Solution:
    return apart(lambda: _solve(problem, time_limit, gap))


def _solve(problem: Milp, time_limit: float, gap: float) -> Solution:
    deadline, rounding = time.perf_counter() + time_limit, _Rounding(problem, time_limit / 3, gap)
    is_small = len(problem.sides) < _SMALL
    rounding.dive()
    is_hinted = bool(problem.hint) and rounding.best is not None
    if not (rounding.is_within_gap or is_small or is_hinted):
        rounding.search_doubtful()
    if (rounded := rounding.best) and (rounding.is_within_gap or (is_hinted and not problem.most_nodes)):
        return rounded
    options = {"mip_rel_gap": gap} | (_PLAIN_SEARCH if is_small or is_hinted else {})
    options |= {"mip_max_nodes": problem.most_nodes} if is_hinted else {}
    highs = _loaded(problem, options, deadline, is_mixed=True)
    if rounded is not None:
        first = highspy.HighsSolution()
        first.col_value = rounded.values
        highs.setSolution(first)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if not _has_solution(highs):
        if rounded is not None:
            return replace(rounded, is_cut_short=True)
        if status == highspy.HighsModelStatus.kTimeLimit:
            raise OutOfTime(f"HiGHS found no schedule within {time_limit:g} s.")
        raise SolveError(f"HiGHS found no schedule: {highs.modelStatusToString(status).lower()}.")
    reached = min(info.mip_gap if problem.choices else 0.0, rounded.gap if rounded else math.inf)
    is_cut_short = status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit)
    values = np.array(highs.getSolution().col_value)
    return Solution(values, info.objective_function_value, reached, "highs", is_cut_short=is_cut_short)


def _has_solution(highs: Any) -> bool:
    return highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible


def _loaded(problem: Milp, options: dict[str, Any], deadline: float, is_mixed: bool = False) -> Any:
    highs, model = highspy.Highs(), highspy.HighsLp()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        highs.setOptionValue(name, value)
    model.num_col_, model.num_row_ = len(problem.costs), len(problem.sides)
    model.col_cost_ = problem.costs
    model.col_lower_, model.col_upper_ = zip(*problem.bounds, strict=True)
    model.row_lower_, model.row_upper_ = zip(*problem.sides, strict=True)
    if is_mixed:
        kinds = highspy.HighsVarType
        model.integrality_ = [kinds.kInteger if whole else kinds.kContinuous for whole in problem.is_integer]
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    matrix = problem.matrix()
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr.tolist(), matrix.indices.tolist()
    model.a_matrix_.value_ = matrix.data.tolist()
    if highs.passModel(model) == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refuses the program: a number in it is not finite, or far too large.")
    highs.setOptionValue("time_limit", max(deadline - time.perf_counter(), 0.0))
    return highs


class _Rounding:
    """Looks for whole solutions near the relaxation's, whose cost bounds their gap."""

    def __init__(self, problem: Milp, time_limit: float, gap: float) -> None:
        self._problem, self._gap, self._deadline = problem, gap, time.perf_counter() + time_limit
        self._bound = -math.inf
        self._relaxed: list[float] = []
        self._doubtful: set[int] = set()  # the options of every choice that has been blended
        self.best: Solution | None = None

    @property
    def is_within_gap(self) -> bool:
        return self.best is not None and self.best.gap <= self._gap

    def _gap_of(self, cost: float) -> float:
        return max(cost - self._bound, 0.0) / max(abs(cost), 1e-12)

    def _offer(self, values: list[float], cost: float, duals: Any = None) -> None:
        if self.best is None or cost < self.best.cost:
            self.best = Solution(np.array(values), cost, self._gap_of(cost), "highs", duals=duals)

    def dive(self) -> None:
        """Each round settles every blended choice on its largest share.

        Where that has cost more than the gap, a round instead bans the options that it regrets most. A hint
        settles them all at once.
        """
        highs = _loaded(self._problem, _RELAXATION, self._deadline)
        settled: dict[int, list[int]] = {}  # an option that may yet be banned, and the others of its choice
        banned: set[int] = set()
        for _ in range(_MOST_ROUNDS):
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return
            solution, cost = highs.getSolution(), highs.getObjectiveValue()
            values = solution.col_value
            if not self._relaxed:
                self._relaxed, self._bound = values, cost
            blended = [choice for choice in self._problem.choices if max(values[v] for v in choice) < _WHOLE]
            self._doubtful.update(*blended)
            if not blended:
                self._offer(values, cost, None if self._problem.choices else np.array(solution.row_dual))
            if (hint := self._problem.hint) and blended:
                highs.changeColsBounds(len(hint), hint, np.ones(len(hint)), np.ones(len(hint)))
            elif self._gap_of(cost) > self._gap and (regretted := _regretted(settled, solution.col_dual)):
                for option in regretted:
                    highs.changeColBounds(option, 0, 0)
                    banned.add(option)
                    del settled[option]
            elif blended:
                for choice in blended:
                    option = max(choice, key=values.__getitem__)
                    highs.changeColBounds(option, 1, 1)
                    if banned.isdisjoint(choice):
                        settled[option] = [other for other in choice if other != option]
            else:
                return

    def search_doubtful(self) -> None:
        """Has HiGHS search the choices that have been blended, with the others as in the relaxation."""
        if not self._doubtful:
            return
        target = {"objective_target": self._bound + self._gap * abs(self._bound) / (1 + self._gap)}
        options = _PLAIN_SEARCH | target | {"mip_rel_gap": self._gap / 10, "mip_max_nodes": _MOST_NODES}
        highs = _loaded(self._problem, options, self._deadline, is_mixed=True)
        for option in chain.from_iterable(self._problem.choices):
            if option not in self._doubtful and self._relaxed[option] >= _WHOLE:
                highs.changeColBounds(option, 1, 1)
        highs.run()
        if _has_solution(highs):
            self._offer(highs.getSolution().col_value, highs.getObjectiveValue())


def _regretted(settled: dict[int, list[int]], reduced_costs: list[float]) -> list[int]:
    regrets = {
        option: reduced_costs[option] - min(reduced_costs[other] for other in others)
        for option, others in settled.items()
    }
    least = max(_REGRETTED * max(regrets.values(), default=0.0), 1e-9)
    return [option for option, regret in regrets.items() if regret > least]

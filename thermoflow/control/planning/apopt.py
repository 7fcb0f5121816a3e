"""A mixed-integer linear program on GEKKO's APOPT, always on this machine."""

from __future__ import annotations

import contextlib
import io
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from thermoflow.control.planning.milp import Milp, OutOfTime, Solution
from thermoflow.errors import SolveError

# A node's work grows with the square of the rows. So many nodes take about half of the time limit.
_NODES_BY_SQUARED_ROWS = 3e6  # a second
_LEAST_NODES, _MOST_NODES = 20, 10**8
_PATIENCE = 5  # time limits, after which the clock stops a search on a very busy machine
_LONGEST = 1e6  # s: GEKKO's own bound


def solve_with_apopt(problem: Milp, time_limit: float, gap: float) -> Solution:
    """The time limit is turned into a number of nodes, so a busy machine finds what an idle one does.

    APOPT also keeps its best schedule at a limit on its nodes, but loses it when the clock stops it.
    """
    affordable = time_limit * _NODES_BY_SQUARED_ROWS / max(len(problem.sides), 100) ** 2
    late = OutOfTime(f"APOPT found no schedule within {time_limit:g} s.")
    if affordable < 1:
        raise late
    nodes = int(min(affordable + _LEAST_NODES, _MOST_NODES))
    try:
        found, is_complete = _search(problem, nodes, min(_PATIENCE * time_limit, _LONGEST), gap)
    except TimeoutError:
        raise late from None
    if found is None:
        raise SolveError("APOPT ended its search with no schedule.") if is_complete else late
    return replace(found, is_cut_short=not is_complete)


def _search(problem: Milp, nodes: int, seconds: float, gap: float) -> tuple[Solution | None, bool]:
    """The best schedule within so many nodes, if any, and whether the search came to its end."""
    from gekko import GEKKO

    model, log = GEKKO(remote=False), io.StringIO()
    try:
        model.options.SOLVER, model.options.IMODE, model.options.MAX_TIME = 1, 3, seconds
        limits = [f"minlp_maximum_iterations {nodes}", f"minlp_max_iter_with_int_sol {nodes}"]
        model.solver_options = [*limits, f"minlp_gap_tol {gap}", "minlp_integer_tol 1e-6"]
        variables = [
            model.Var(min(max(0, low), high), *(b if math.isfinite(b) else None for b in (low, high)), whole)
            for (low, high), whole in zip(problem.bounds, problem.is_integer, strict=True)
        ]
        for low, terms, high in problem.rows:
            if terms:
                total: Any = sum(factor * variables[number] for number, factor in terms.items())
                sides = [total >= low] * (low > -math.inf) + [total <= high] * (high < math.inf)
                model.Equations([total == low] if low == high else sides)
        for cost, variable in zip(problem.costs, variables, strict=True):
            if cost:
                model.Minimize(cost * variable)
        failure = _run_gekko(model, log)
        text = log.getvalue()
        is_complete = "returning best" not in text and "Maximum iterations" not in text
        if failure:
            return None, is_complete
        values = np.array([variable.value[0] for variable in variables])
    finally:
        with contextlib.redirect_stdout(log):
            model.cleanup()
    gaps = re.findall(r"Gap:\s+([-+.\dE]+)", text)
    reached = min(max(float(gaps[-1]), 0.0), gap if is_complete else math.inf) if gaps else 0.0
    return Solution(values, float(values @ problem.costs), reached, "apopt"), is_complete


def _run_gekko(model: Any, log: io.StringIO) -> str:
    """Why there is no solution, or nothing. GEKKO raises a bare Exception for every cause."""
    try:
        with contextlib.redirect_stdout(log):
            model.solve()
    except OSError:
        if "APMonitor" in log.getvalue():
            raise SolveError("APOPT stopped without a result.") from None
        raise
    except Exception as error:
        if "Time Limit" in str(error) or "Max Time" in str(error):
            raise TimeoutError from None
        if "not supported" in str(error):
            raise OSError(str(error)) from None
        if "Solution Not Found" not in str(error):
            raise SolveError(f"APOPT failed: {' '.join(str(error).split())[:200]}") from None
        return str(error)
    return ""

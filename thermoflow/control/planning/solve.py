"""Solves a mixed-integer linear program on one back end, and on the other where that one gives out."""

from __future__ import annotations

import math
import numbers
import time
from dataclasses import replace

from thermoflow.control.planning.apopt import solve_with_apopt
from thermoflow.control.planning.highs import solve_with_highs
from thermoflow.control.planning.milp import Milp, OutOfTime, Solution
from thermoflow.errors import InputError, SolveError
from thermoflow.units import to_si

__all__ = ["SOLVERS", "seconds_allowed", "solve_milp"]

SOLVERS = ("auto", "apopt", "highs")


def seconds_allowed(time_limit: float | str | None) -> float:
    """A time limit in seconds, where None and infinity mean that there is none."""
    if time_limit is None or (isinstance(time_limit, numbers.Real) and time_limit == math.inf):
        return math.inf
    if (seconds := to_si(time_limit, "s", "time_limit")) <= 0:
        raise InputError(f"time_limit must be positive, got {seconds:g} s.")
    return seconds


def solve_milp(milp: Milp, solver: str, time_limit: float | str | None, gap: float) -> Solution:
    """The best solution within the relative `gap`. Its `note` tells if the other solver took over.

    "auto" is APOPT where that can run. Each solver gets the whole `time_limit`. An infeasible program is a
    SolveError, and one that neither solver answers in time an OutOfTime.
    """
    if solver not in SOLVERS:
        raise InputError(f"The solver is {', '.join(SOLVERS[:-1])} or {SOLVERS[-1]}, not {solver!r}.")
    if (gap := to_si(gap, "1", "gap")) < 0:
        raise InputError(f"gap cannot be negative, got {gap:g}.")
    start, seconds = time.perf_counter(), seconds_allowed(time_limit)
    if solver == "highs":
        solution = _highs_first(milp, seconds, gap)
    else:
        solution = _apopt_first(milp, seconds, gap, is_required=solver == "apopt")
    return replace(solution, seconds=time.perf_counter() - start)


def _highs_first(milp: Milp, seconds: float, gap: float) -> Solution:
    """A plan that HiGHS has when its time is up stands, as APOPT is by far the slower."""
    try:
        return solve_with_highs(milp, seconds, gap)
    except OutOfTime as late:
        try:
            found = solve_with_apopt(milp, seconds, gap)
        except (SolveError, OSError) as error:
            raise OutOfTime(f"{late} APOPT could not take over: {error}") from None
        return replace(found, note=f"HiGHS found nothing within {seconds:g} s, so APOPT made the schedule.")


def _apopt_first(milp: Milp, seconds: float, gap: float, is_required: bool) -> Solution:
    best = None
    try:
        best = solve_with_apopt(milp, seconds, gap)
    except OSError as error:
        reason = f"APOPT cannot run on this machine ({error})"
        if is_required:
            raise SolveError(f"{reason}. Use the solver 'highs'.") from None
    except SolveError as error:
        reason = str(error).rstrip(".")
    else:
        if not best.is_cut_short:
            return best
        reason = f"APOPT did not finish within its limit of {seconds:g} s"
    try:
        found = solve_with_highs(milp, seconds, gap)
    except SolveError as error:
        if best is None:
            raise type(error)(f"{reason}. {error}") from None
    else:
        if best is None or not found.is_cut_short or found.cost < best.cost:
            return replace(found, note=f"{reason}, so HiGHS made the schedule.")
    return replace(best, note=f"{reason}, and HiGHS found nothing better in as long.")

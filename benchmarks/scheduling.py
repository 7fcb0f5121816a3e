"""The storage schedule against HiGHS alone and against APOPT, and how it grows with the horizon."""

from __future__ import annotations

import math
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import highspy
import numpy as np
from harness import faster, growth, in_turns, peak_megabytes, require_same, timed

import thermoflow as tf
from thermoflow.control.pcm import Forecast, Planning, Scheduler
from thermoflow.control.pcm.problem import Problem, ScheduleMilp
from thermoflow.control.pcm.schedule import solve
from thermoflow.control.planning.apopt import solve_with_apopt
from thermoflow.control.planning.highs import _loaded, apart
from thermoflow.data.profile import Profile
from thermoflow.systems import tes
from thermoflow.systems.tes.published import PRICES
from thermoflow.systems.tes.strategies import DEMAND

GAP, APOPT_SECONDS = 1e-3, 60.0


def problem_of(steps: int, step: float, later: int = 0) -> Problem:
    """The paper's problem in real time, with its prices so many hours `later`.

    It is linearised about the day's exact optimum, so that it does not depend on where a solver stops.
    """
    hours, envelope = 3600.0 * np.arange(math.ceil(steps * step / 3600)), tf.envelope(tes.build(tank_size=2))
    prices, demand = (
        np.resize(day, len(hours)) * 1.0 for day in (np.roll(PRICES, later), np.repeat(DEMAND, 2))
    )
    forecast, state = (
        Forecast(Profile(hours, prices), Profile(hours, demand)),
        envelope.store.reduced(envelope.store.first),
    )
    day = Scheduler(envelope, forecast, Planning("minlp", solver="highs", gap=0)).plan(0, state).operations
    scheduler = Scheduler(envelope, forecast, Planning("minlp", step, steps * step))
    return scheduler.problem(0, state, [day[int(k * step // 3600) % 24] for k in range(steps)])


def both_times(problem: Problem, apopt_repeats: int) -> tuple[float, float, str]:
    """The wall time on HiGHS and on APOPT, and the costs that they reach."""

    def on_apopt() -> float | None:
        """APOPT alone, which `solve` would relieve. Its nodes are sized for half of the limit."""
        formulation = ScheduleMilp(problem)
        try:
            return solve_with_apopt(formulation.milp, 2 * APOPT_SECONDS, GAP).cost * formulation.money
        except tf.SolveError:
            return None

    ours, plan = timed(partial(solve, problem, "highs", 60, GAP), 21, time.perf_counter)
    theirs, peer = timed(on_apopt, apopt_repeats, time.perf_counter)
    if peer and plan.objective * (1 - GAP) > peer:
        raise SystemExit(f"HiGHS reached {plan.objective:.5f}, but APOPT {peer:.5f}.")
    return ours, theirs, f"cost {plan.objective:.5f} against {f'{peer:.5f}' if peer else 'none'}"


def on_plain_highs(problem: Problem) -> float:
    """The same program and gap, on HiGHS as it comes."""
    formulation = ScheduleMilp(problem)
    highs = _loaded(formulation.milp, {"mip_rel_gap": GAP}, time.perf_counter() + 60, is_mixed=True)
    apart(highs.run)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise SystemExit("HiGHS alone did not reach the gap.")
    return highs.getObjectiveValue() * formulation.money


def against_plain_highs() -> None:
    for steps, step, days in ((24, 3600, range(0, 24, 3)), (96, 900, [0])):
        total = np.zeros(2)
        for later in days:
            problem = problem_of(steps, step, later)
            sides = partial(solve, problem, "highs", 60, GAP), partial(on_plain_highs, problem)
            (ours, plan), (theirs, cost) = in_turns(*sides, 5)
            require_same("The schedule's cost", plan.objective, cost, 2 * GAP)
            total += ours, theirs
        ours, theirs = total / len(days)
        faster(f"Schedule of {steps} steps, the mean of {len(days)} day(s)", ours, "HiGHS alone", theirs)


def against_apopt() -> None:
    """A search's time swings with its problem, so the quick size is solved for eight days."""
    total = np.zeros(2)
    for later in range(0, 24, 3):
        ours, theirs, costs = both_times(problem_of(24, 3600, later), 3)
        faster(f"Schedule of 24 steps, prices {later} h later ({costs})", ours, "APOPT", theirs)
        total += ours, theirs
    faster("Schedule of 24 steps, the mean of these days", total[0] / 8, "APOPT", total[1] / 8, 100)
    ours, theirs, costs = both_times(problem_of(96, 900), 1)
    faster(f"Schedule of 96 steps ({costs})", ours, "APOPT", theirs, 100)


def megabytes(steps: int) -> float:
    """What a solve adds to a new process, which has no freed memory to reuse."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_added_megabytes, problem_of(24, 3600), problem_of(steps, 3600)).result()


def _added_megabytes(warm_up: Problem, problem: Problem) -> float:
    solve(warm_up, "highs", 60, 0.01)
    before = peak_megabytes()
    solve(problem, "highs", 60, 0.01)
    return peak_megabytes() - before


def main() -> None:
    against_plain_highs()
    against_apopt()
    short, long = (partial(solve, problem_of(steps, 3600), "highs", 60, 0.01) for steps in (24, 240))
    times = [seconds for seconds, _ in in_turns(short, long, 21)]
    growth("Schedule to a gap of 1 %, 24 to 240 steps", *times, 12)
    # 24 steps take too little memory to measure.
    growth("Schedule to a gap of 1 %, 240 to 2,400 steps, memory", megabytes(240), megabytes(2400), 12, "MB")


if __name__ == "__main__":
    main()

"""Dynamic programming against NumPy and loops, its growth with the horizon, and a five-day MPC run."""

from __future__ import annotations

import bisect
import math
import os
import subprocess
import sys
import tempfile

import numpy as np
from harness import faster, growth, require_same, timed

import thermoflow as tf

LEVELS = np.linspace(0, 1, 101).tolist()
FLOWS = np.linspace(0, 1, 65).tolist()
MOST_SECONDS, MOST_MEGABYTES = 120, 1000


def following(level: float, flow: float, demand: float) -> float:
    return 0.995 * level + 0.1 * (flow - demand)


def paid(level: float, flow: float, price: float) -> float:
    return price * flow * (1 + flow + 0.2 * level)


def forecast(steps: int, is_timed: bool) -> dict[str, list[float]]:
    angle = 2 * np.pi * np.arange(steps) / 96
    demand = {"demand": (0.4 + 0.2 * np.cos(angle)).tolist()} if is_timed else {}
    return {"price": (1 + 0.5 * np.sin(angle)).tolist(), **demand}


def vectorised(given: dict[str, list[float]]) -> float:
    problem = tf.DynamicProgram(
        {"level": LEVELS},
        {"flow": FLOWS},
        lambda v: {"level": following(v["level"], v["flow"], v.get("demand", 0.4))},
        lambda v: paid(v["level"], v["flow"], v["price"]),
    )
    return float(problem.solve(given).cost_to_go[0, 50])


def with_numpy(given: dict[str, list[float]]) -> float:
    level, flow = np.array(LEVELS)[:, None], np.array(FLOWS)
    later = np.zeros(len(LEVELS))
    for k in reversed(range(len(given["price"]))):
        after = following(level, flow, given["demand"][k] if "demand" in given else 0.4)
        rest = np.interp(after, LEVELS, later, left=np.inf, right=np.inf)
        later = (paid(level, flow, given["price"][k]) + rest).min(axis=1)
    return float(later[50])


def with_loops(given: dict[str, list[float]]) -> float:
    """The same recursion on lists of floats, which Python handles faster than NumPy's scalars."""
    later = [0.0] * len(LEVELS)
    for k in reversed(range(len(given["price"]))):
        price, demand = given["price"][k], given["demand"][k] if "demand" in given else 0.4
        now = []
        for level in LEVELS:
            best = math.inf
            for flow in FLOWS:
                after = following(level, flow, demand)
                if 0 <= after <= 1:
                    i = min(bisect.bisect_right(LEVELS, after), len(LEVELS) - 1)
                    share = (after - LEVELS[i - 1]) / (LEVELS[i] - LEVELS[i - 1])
                    best = min(best, paid(level, flow, price) + (1 - share) * later[i - 1] + share * later[i])
            now.append(best)
        later = now
    return later[50]


def whole_run() -> None:
    """In a process of its own, so that the time and the memory are the command's."""
    if sys.platform == "win32":
        return print("Five days of mpc-esre: not measured, as Windows has no wait4.")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "thermoflow.cli", "run", "ammonia", "--out", folder]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("thermoflow run ammonia failed.")
    seconds = usage.ru_utime + usage.ru_stime
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    is_met = seconds <= MOST_SECONDS and megabytes < MOST_MEGABYTES
    target = f"at most {MOST_SECONDS} s and {MOST_MEGABYTES} MB: {'met' if is_met else 'MISSED'}"
    print(f"Five days of mpc-esre: {seconds:.3g} s of CPU, {megabytes:.0f} MB ({target})")


def main() -> None:
    for is_timed, what in [(False, "a forecast in the cost"), (True, "a forecast in the dynamics too")]:
        given = forecast(480, is_timed)
        ours, answer = timed(lambda given=given: vectorised(given))
        theirs, expected = timed(lambda given=given: with_numpy(given))
        require_same("The cost to go", answer, expected, 1e-9)
        faster(f"480 steps of 101 x 65, {what}", ours, "NumPy by hand", theirs)
        theirs, expected = timed(lambda given=given: with_loops(given), repeats=3)
        require_same("The cost to go", answer, expected, 1e-9)
        faster(f"480 steps of 101 x 65, {what}", ours, "Python loops", theirs, at_least=30)
    five_days, fifty_days = forecast(480, True), forecast(4800, True)
    short = timed(lambda: [vectorised(five_days) for _ in range(10)])[0] / 10
    long = timed(lambda: vectorised(fifty_days))[0]
    growth("Ten times the horizon", short, long, at_most=12)
    whole_run()


if __name__ == "__main__":
    main()

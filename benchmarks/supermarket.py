"""The supermarket's NMPC step against plain CasADi and do-mpc, and how it grows.

Every side solves the same 40 samples around nightfall, from states that the default controller led to.
"""

from __future__ import annotations

import multiprocessing
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from _supermarket_peers import DoMpc, PlainCollocation
from harness import cheapest, faster, growth, peak_megabytes, require_same, timed

import thermoflow as tf
from thermoflow.systems.supermarket import build, hybrid_nmpc, nights

END, SAMPLES = 7800.0, 40
Sample = tuple[float, Mapping[str, float]]


def closed_loop(cases: int, duration: float) -> tuple[tf.NMPC, list[Sample]]:
    plant, seen = build(cases), []
    controller = hybrid_nmpc(plant)
    witness = tf.Controller(controller.period, lambda t, measured: seen.append((t, dict(measured))))
    tf.simulate(plant, duration, inputs={"night": nights(duration)}, controller=[witness, controller])
    if controller.failures:
        raise SystemExit(controller.notes[0])
    return controller, seen


def state_of(measured: Mapping[str, float]) -> np.ndarray:
    zero = {"T_goods": 273.15, "T_air": 273.15, "T_wall": 273.15, "m_ref": 0}
    cases = [measured[f"case{n}.{name}"] - offset for n in (1, 2, 3) for name, offset in zero.items()]
    return np.array([*cases, measured["p_suction"] / 1e5, measured["compressors_on"]])


def replay(steps: list[Callable[..., float]], samples: list[Sample]) -> tuple[np.ndarray, np.ndarray]:
    """Each side's mean processor time, and its costs. They take turns, and the first sample only warms up."""
    seconds, costs = np.zeros((2, len(steps), len(samples)))
    for k, (t, measured) in enumerate(samples):
        for side, step in enumerate(steps):
            began = time.process_time()
            costs[side, k] = step(t, measured)
            seconds[side, k] = time.process_time() - began
    return seconds[:, 1:].mean(axis=1), costs[:, 1:]


def ours(**options: Any) -> Callable[..., float]:
    controller = hybrid_nmpc(build(), deadline=3600, **options)  # a busy machine must not end a solve

    def step(t: float, measured: Mapping[str, float]) -> float:
        controller.step(t, measured)
        if controller.failures:
            raise SystemExit(controller.notes[0])
        return controller.log[-1].cost

    return step


def do_mpc(tolerance: float) -> Callable[..., float]:
    peer = DoMpc(tolerance)
    return lambda t, measured: peer.step(t, state_of(measured), 1.0)


def equal_tolerance(samples: list[Sample]) -> float:
    """IPOPT's loosest, at which do-mpc's costs are as near the converged ones as ours are."""
    mine, exact = replay([ours(), do_mpc(1e-8)], samples)[1]

    def error(costs: np.ndarray) -> float:
        return float(np.abs(costs / exact - 1).max())

    tolerances = [10.0**-k for k in range(1, 9)]
    return cheapest(tolerances, lambda tol: error(replay([do_mpc(tol)], samples)[1][0]), error(mine))


def memory(horizon: int, samples: list[Sample]) -> float:
    """The megabytes by which a controller raises the peak of a process that has already used a tiny one."""
    replay([ours(horizon=1)], samples)
    before = peak_megabytes()
    replay([ours(horizon=horizon)], samples)
    return peak_megabytes() - before


def main() -> None:
    samples = closed_loop(3, END)[1][-SAMPLES - 1 :]
    plain, tolerance = PlainCollocation(), equal_tolerance(samples)
    sides = [
        ours(),
        do_mpc(tolerance),
        ours(formulation="paper"),
        lambda t, measured: plain.step(t, state_of(measured)),
        ours(horizon=200),
    ]
    (default, by_peer, paper, cold, long), costs = replay(sides, samples)
    for mine, theirs in zip(costs[0], costs[1], strict=True):
        require_same("The relaxed cost beside do-mpc", mine, theirs, 0.01)
    # Vanishing constraints have many local optima, so single samples may differ.
    require_same("The paper's cost, as a median ratio", float(np.median(costs[2] / costs[3])), 1.0, 0.01)
    faster("Supermarket NMPC step", default, "do-mpc on the same relaxed problem", by_peer, at_least=20)
    mine, theirs = (
        timed(lambda new=new: new()(*samples[0]), 3)[0] for new in (ours, lambda: do_mpc(tolerance))
    )
    faster("From the description to the first step", mine, "do-mpc", theirs)
    baseline = "plain CasADi and IPOPT on the paper's problem, cold"
    faster("Supermarket NMPC step", default, baseline, cold, at_least=5)
    faster("The step with formulation='paper'", paper, baseline, cold)
    growth("NMPC step, horizon 20 to 200", default, long, at_most=12)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        sizes = [pool.apply(memory, (horizon, samples[:3])) for horizon in (20, 200)]
    growth("NMPC memory, horizon 20 to 200", *sizes, at_most=12, unit="MB")
    steps = [step.cpu_seconds for step in closed_loop(10, 1800)[0].log]
    growth("NMPC step, 3 to 10 cases", default, float(np.mean(steps)))
    faster("Worst NMPC step with ten cases", max(steps), "the sample", 30.0, at_least=3)


if __name__ == "__main__":
    main()

"""The limits that a schedule leaves, in words."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from thermoflow.control.pcm.problem import Problem
from thermoflow.reduction.power_map import Operation
from thermoflow.units import J_PER_KWH

_SLACK = 1e-5  # of the capacity


def breaches(problem: Problem, operations: Sequence[Operation]) -> dict[str, str]:
    """A note for each kind of limit that is left."""
    notes = {}
    if short := [k for k, operation in enumerate(operations) if operation.shortfall]:
        missing = sum(operation.shortfall for operation in operations) * problem.step / J_PER_KWH
        notes["demand"] = (
            f"{missing:.3g} kWh of the demand cannot be met, in {len(short)} step(s) from step {short[0]}."
        )
    if brief := _brief_runs(problem, operations):
        notes["least_run"] = (
            f"{len(brief)} run(s) are shorter than least_run, as the cold has nowhere to go. "
            f"The first ends in step {brief[0]}."
        )
    if problem.bath is None:  # with one, the level is judged on the simulated plant
        store = problem.store
        gains = np.array([operation.charge - operation.discharge - store.loss for operation in operations])
        levels = store.level + gains.cumsum() * problem.step / store.capacity
        beyond = np.maximum(store.low - levels, levels - store.high)
        if len(outside := np.flatnonzero(beyond > _SLACK)):
            cause = f" It starts at {store.level:g}." * (not store.low <= store.level <= store.high)
            notes["range"] = (
                f"The store is outside its range of {store.low:g} to {store.high:g} after {len(outside)} "
                f"step(s) from step {outside[0]}, at worst at {levels[beyond.argmax()]:.3g}.{cause}"
            )
    return notes


def _brief_runs(problem: Problem, operations: Sequence[Operation]) -> list[int]:
    """The steps in which a run ends too soon."""
    ends, seconds = [], problem.has_run
    for k, operation in enumerate(operations):
        duty = problem.duty(k, operation)
        seconds += duty * problem.step
        if duty < 1:
            if 0 < seconds < problem.costs.least_run - 1e-6:
                ends.append(k)
            seconds = 0.0
    return ends

"""Backward dynamic programming on a fine grid: a reference that shares no code with the planner."""

import itertools

import numpy as np
from scipy.ndimage import map_coordinates

FORBIDDEN = 1e4


def least_cost(grids, start, controls, prices, seconds, plant, worth, machine=None):
    """The least bill that takes the stores from `start` back to it, or to a better end.

    `grids` span the stores' limits. `plant(stores, control, step)` gives rates, power and whether all else
    is kept, for rows of stores and a control. Ending a unit from the start costs `worth`, by store. `machine`
    is (least run in steps, start cost), with controls[0] as off and a least rest of one step.
    """
    nodes = np.array(list(itertools.product(*grids)))
    low, high = np.array([(grid[0], grid[-1]) for grid in grids]).T
    shape, (run, fee) = [len(grid) for grid in grids], machine or (0, 0.0)

    def read(values, stores):
        return map_coordinates(
            values.reshape(shape),
            ((stores - low) / (high - low) * (np.array(shape) - 1)).T,
            order=1,
            mode="nearest",
        )

    # values[k]: off for k = 0, and else on for k steps so far.
    values = np.tile(np.abs(nodes - start) @ worth, (run + 1, 1))
    for step in reversed(range(len(prices))):
        best = np.full(values.shape, np.inf)
        for number, control in enumerate(controls):
            rates = plant(nodes, control, step)[0]
            rates, power, is_kept = plant(np.clip(nodes + rates * seconds / 2, low, high), control, step)
            reached = nodes + rates * seconds
            is_inside = is_kept & ((reached >= low - 1e-9) & (reached <= high + 1e-9)).all(axis=1)
            cost = np.where(is_inside, prices[step] * power * seconds / 3.6e9, FORBIDDEN)
            for state in range(run + 1):
                if number or state in (0, run):
                    after = min(state + 1, run) if number else 0
                    total = cost + fee * (number > 0 and state == 0) + read(values[after], reached)
                    best[state] = np.minimum(best[state], total)
        values = best
    return float(read(values[0], np.array([start]))[0])

"""Proposes when machines start and stop, by dynamic programming forwards in time.

The relaxation of start costs is weak: it runs a machine a little all the time, and branching on that takes
seconds for each day. So a few hundred paths are followed instead, the best one for each state of the machines
and level of the stores. The relaxation's duals say what a difference within one level is worth.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from thermoflow.control.planning.milp import Solution
from thermoflow.control.planning.program import Program, weight_of_the_end
from thermoflow.control.planning.task import Course, runs
from thermoflow.units import J_PER_MWH

_PARTS = 4  # a machine switches at one of so many times in a step; a linear program tunes that later
_LEVELS, _MOST_PATHS, _MOST_PAIRS = 64, 300, 24
_REPAIRABLE = 0.01  # of a limit's range, by that tuning


def proposed(program: Program, relaxed: Solution, is_last: bool) -> Course:
    """The course, with `is_on`. The program's slots are steps. If it `is_last`, the last run is whole."""
    task, course, sizes = program.task, program.course, program.plant.store_sizes
    moves, width = _Moves(program, relaxed), len(sizes)
    decisions = [program.plant.controls[k] for k in task.committed]
    least = np.array([(decision.least_rest, decision.least_run) for decision in decisions]).T
    is_on = np.array([[task.machines[k].is_on for k in task.committed]])
    locks = np.where(is_on, least[1], least[0]) - [task.machines[k].since for k in task.committed]
    paths = np.array([[*(task.start / sizes), 1.0, 0.0]])  # the stores, a constant, and the cost
    fees = np.array([decision.start_cost for decision in decisions]) / program.unit
    lasting = ~program.plant.is_quick
    fineness = lasting * _LEVELS ** (1 / max(lasting.sum(), 1))
    mixer, trail = np.sqrt(2 + np.pi * np.arange(width + 2 * len(decisions))), []
    for step, length in enumerate(task.lengths):
        options, maps, misses, weights = moves.options(step)
        first, second, parts = options.T
        changes = is_on[:, None] != moves.is_on[second]
        is_allowed = (parts == 0) | (is_on[:, None] == moves.is_on[first]).all(axis=2)
        is_allowed &= ~(changes & (locks[:, None] > parts[:, None] * length / _PARTS + 1e-6)).any(axis=2)
        if not is_allowed.any():  # a machine that is bound to run cannot: the program will say so
            is_allowed[:] = True
        path, option = np.nonzero(is_allowed)
        fines = weights @ np.maximum(misses @ paths.T - _REPAIRABLE, 0)
        paths, changes, is_on = (
            (maps @ paths.T)[option, :, path],
            changes[path, option],
            moves.is_on[second[option]],
        )
        paths[:, -1] += fines[option, path] + (changes & is_on) @ fees
        fresh = np.where(is_on, least[1], least[0]) + parts[option, None] * length / _PARTS
        locks = np.maximum(np.where(changes, fresh, locks[path]) - length, 0)
        merit = paths[:, -1] + paths[:, :width] @ moves.worth[step]
        if step == len(task.lengths) - 1:
            merit += moves.missed_aims(paths[:, :width]) + 1e9 * is_last * (locks * is_on > 1e-6).any(axis=1)
        kinds = np.hstack([np.round(paths[:, :width] * fineness), is_on, np.ceil(locks / length * _PARTS)])
        order = np.argsort(merit)
        best = order[np.sort(np.unique((kinds @ mixer)[order], return_index=True)[1])[:_MOST_PATHS]]
        paths, is_on, locks = paths[best], is_on[best], locks[best]
        trail.append((path[best], options[option[best]], paths[:, :width]))

    chosen, stores, at = [], [], 0
    for before, options, reached in reversed(trail):
        chosen.append(options[at])
        stores.append(reached[at] * sizes)
        at = before[at]
    taken, ends = np.array(chosen[::-1]), np.array([task.start, *stores[::-1]])
    seconds = (np.column_stack([taken[:, 2], _PARTS - taken[:, 2]]) * task.lengths[:, None] / _PARTS).ravel()
    used, points = taken[:, :2].ravel()[seconds > 0], program.points
    return replace(
        course,
        stores=ends,
        means=np.where(lasting, (ends[:-1] + ends[1:]) / 2, ends[1:]),
        slots=points.slots[used],
        controls=points.controls[used],
        seconds=seconds[seconds > 0],
        rates=points.outputs.values[used, :width],
        is_on=np.vstack([[task.machines[k].is_on for k in task.committed], moves.is_on[taken[:, 1]]]),
    )


class _Moves:
    """What each point does to a path, as a matrix. Unlike the program, each has slopes of its own."""

    def __init__(self, program: Program, relaxed: Solution) -> None:
        self._program, task, plant, points = program, program.task, program.plant, program.points
        sizes, width, duals = plant.store_sizes, len(plant.stores), relaxed.duals
        assert duals is not None
        self.is_on = np.column_stack([runs(plant.controls[k], points.controls[:, k]) for k in task.committed])
        costs, self.worth = program.prices_by(duals)
        means = (program.course.means / sizes)[points.slots]
        slopes = points.outputs.slopes[:, :, :width] * sizes

        def affine(values: np.ndarray, by_stores: np.ndarray) -> np.ndarray:
            constants = values - np.einsum("pkx,px->pk", by_stores, means)
            return np.concatenate([by_stores, constants[:, :, None], 0 * constants[:, :, None]], axis=2)

        share = program.lengths[:, None, None] / _PARTS
        growth = slopes[:, :width] * share / sizes[:, None]
        late = weight_of_the_end(growth)
        change = np.linalg.solve(np.eye(width) - growth @ late, affine(program.gains / _PARTS, growth))
        dearer = (
            slopes[:, width : width + 1]
            * share
            * program.prices[points.slots, None, None]
            / J_PER_MWH
            / program.unit
        )
        cost = affine(costs[:, None] / _PARTS, dearer) + dearer @ late @ change
        part = np.eye(width + 2) + np.concatenate([change, 0 * cost, cost], axis=1)
        self._maps = np.stack([np.linalg.matrix_power(part, k) for k in range(_PARTS + 1)], axis=1)

        by_stores = program.scene.excess_slopes(points.outputs)[:, :, :width] * sizes
        edges = program.course.stores / sizes
        ends = np.stack([edges[:-1], edges[1:]], axis=1)[points.slots] - means[:, None]
        kept = (points.excess - np.einsum("pkx,pex->pek", by_stores, ends)).max(axis=1)
        kept = np.nan_to_num(kept, nan=0.0, neginf=-1e6)
        levels = program.level_slopes[points.slots]
        shift = np.einsum("plx,px->pl", levels, means - edges[points.slots + 1])
        low, high = (np.clip(room[points.slots], -1e6, 1e6) - shift for room in program.level_rooms)
        self._misses = affine(
            np.hstack([low, -high, kept]), np.concatenate([-levels, levels, by_stores], axis=1)
        )
        weights = np.concatenate([*[program.level_weights] * 2, *[program.weights_of(plant.kept)] * 2])
        self._weights = np.tile(weights, 2) / 2

        # Points are ranked among those of the same step and state of the machines, by what the duals say.
        regret = (
            costs
            + np.einsum("px,px->p", self.worth[points.slots], program.gains)
            + np.maximum(kept, 0).sum(axis=1)
        )
        modes = self.is_on @ 2.0 ** np.arange(len(task.committed))
        usable = np.flatnonzero(points.outputs.runs & ~_above_the_peak(program, relaxed, modes))
        self._sorted = usable[np.lexsort((regret[usable], modes[usable], points.slots[usable]))]
        slots, modes = points.slots[self._sorted], modes[self._sorted]
        places = np.arange(len(slots))
        is_first = (np.diff(slots, prepend=-1) != 0) | (np.diff(modes, prepend=-1) != 0)
        self._ranks = places - np.maximum.accumulate(places * is_first)
        self._firsts = np.searchsorted(slots, np.arange(len(task.lengths) + 1))

    def options(self, step: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Rows of a first point, a second, and the first's parts; their maps; and their misses, weighted."""
        own = slice(self._firsts[step], self._firsts[step + 1])
        points, ranks = self._sorted[own], self._ranks[own]
        a, b = np.nonzero((self.is_on[points, None] != self.is_on[points]).sum(axis=2) == 1)
        pairs = np.argsort(ranks[a] + ranks[b], kind="stable")[:_MOST_PAIRS]
        first, second = (np.append(points, points[side[pairs]].repeat(_PARTS - 1)) for side in (a, b))
        parts = np.append(0 * points, np.tile(np.arange(1, _PARTS), len(pairs)))
        early = self._maps[first, parts]
        whole = self._maps[second, _PARTS - parts] @ early
        at_switch = self._misses[first] @ early * (parts > 0)[:, None, None]
        misses = np.concatenate([at_switch, self._misses[second] @ whole], axis=1)
        return np.column_stack([first, second, parts]), whole, misses, self._weights

    def missed_aims(self, stores: np.ndarray) -> np.ndarray:
        program, sizes = self._program, self._program.plant.store_sizes
        fines = np.zeros(len(stores))
        for aim in program.task.aims:
            lack = np.abs((stores * sizes) @ aim.weights - aim.value) / (np.abs(aim.weights) @ sizes)
            fines += program.weight_of(aim) * np.maximum(lack - _REPAIRABLE, 0)
        return fines


def _above_the_peak(program: Program, relaxed: Solution, modes: np.ndarray) -> np.ndarray:
    """Duals price a peak only where it is reached already. So points above it are left out, but the least."""
    power = np.nan_to_num(program.points.outputs.values[:, len(program.plant.stores)], nan=np.inf)
    if not program.task.charges:
        return np.zeros(len(power), bool)
    kinds = np.unique(np.column_stack([program.points.slots, modes]), axis=0, return_inverse=True)[1].ravel()
    least = np.full(kinds.max() + 1, np.inf)
    np.minimum.at(least, kinds, power)
    return power > np.maximum(power[relaxed.values[program.shares] > 1e-3].max(), least[kinds])

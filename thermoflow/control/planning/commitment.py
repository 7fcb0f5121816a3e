"""Starts, least runs and least rests. A machine switches at most once in a step, at any time in it."""

from __future__ import annotations

import math

import numpy as np

from thermoflow.control.planning.program import Program
from thermoflow.control.planning.task import runs

_SLACK = 1e-6  # s


def choose_switches(program: Program, is_last: bool) -> np.ndarray:
    """Lets a program whose slots are steps choose. Gives the variables for being on, and off, by edge.

    If it `is_last`, no run is cut short by its end.
    """
    task = program.task
    return np.stack([_commit(program, k, is_last) for k in task.committed], axis=2)


def _commit(program: Program, number: int, is_last: bool) -> np.ndarray:
    task, milp, decision = program.task, program.milp, program.plant.controls[number]
    count, machine = len(task.lengths), task.machines[number]
    is_on = runs(decision, program.points.controls[:, number])
    low, high = np.zeros(count + 1), np.ones(count + 1)
    low[0] = high[0] = machine.is_on
    on, off = milp.variables(low, high, 0.0), milp.variables(1 - high, 1 - low, 0.0)
    for pair in zip(on[1:].tolist(), off[1:].tolist(), strict=True):
        milp.choose(list(pair), is_whole=True)
    starts = milp.variables(np.zeros(count), 1.0, decision.start_cost / program.unit)
    stops = milp.variables(np.zeros(count), 1.0, 0.0)
    rows = milp.constraints(np.zeros(count), 0.0)
    milp.put(rows[:, None], np.column_stack([on[1:], on[:-1], starts, stops]), [1, -1, -1, 1])
    sides = (
        (on, starts, stops, is_on, decision.least_run, machine.is_on),
        (off, stops, starts, ~is_on, decision.least_rest, not machine.is_on),
    )
    for state, enters, leaves, points, least, is_so in sides:
        share = milp.variables(np.zeros(count), 1.0, 0.0)
        rows = milp.constraints(np.zeros(count), 0.0)
        milp.put(rows, share, -1.0)
        milp.put(rows[program.steps[points]], program.shares[points], 1.0)
        rows = milp.constraints(np.full(count, -math.inf), 0.0)
        milp.put(rows[:, None], np.column_stack([share, state[:-1], enters]), [1, -1, -1])
        _last_long_enough(program, (state, enters, leaves, share), least, is_last and state is on)
        if is_so and least > machine.since:
            # Each step that is owed is spent so, up to the one in which the debt ends.
            owed = np.clip((task.edges[0] + least - machine.since - task.edges[:-1]) / task.lengths, 0, 1)
            for step in np.flatnonzero(owed > 0).tolist():
                milp.bounds[share[step]] = owed[step], 1.0
                milp.bounds[enters[step]] = 0.0, 0.0
        _hold_levels_at_switches(program, points, leaves)
    return np.array([on, off])


def _last_long_enough(program: Program, variables: tuple, least: float, must_finish: bool) -> None:
    (state, enters, leaves, share), milp = variables, program.milp
    edges, lengths = program.task.edges, program.task.lengths
    count = len(lengths)
    # A spell that begins in a step can end in `earliest` if it began early, and in `latest` in any case.
    earliest = np.maximum(np.searchsorted(edges, edges[:-1] + least - _SLACK) - 1, np.arange(count) + 1)
    latest = np.searchsorted(edges, edges[1:] + least - _SLACK) - 1
    for edge in range(1, count + 1):
        begun = np.flatnonzero(earliest[:edge] >= edge)
        milp.require(-math.inf, dict.fromkeys(enters[begun].tolist(), 1.0) | {state[edge]: -1.0}, 0.0)
    for step in range(count if least else 0):
        for end in range(
            min(earliest[step], count - 1), min(max(latest[step], earliest[step]), count - 1) + 1
        ):
            span = slice(step, end + 1)
            terms = dict(zip(share[span].tolist(), (lengths[span] / least).tolist(), strict=True))
            if end == latest[step] or (must_finish and end == count - 1):
                milp.require(0.0, terms | {enters[step]: -1.0}, math.inf)
            elif end > step:
                milp.require(-1.0, terms | {enters[step]: -1.0, leaves[end]: -1.0}, math.inf)


def _hold_levels_at_switches(program: Program, points: np.ndarray, leaves: np.ndarray) -> None:
    """A store turns where the machine switches, so its limits must hold there too, not only at the edges."""
    milp, steps, slopes = program.milp, program.steps[points], program.level_slopes
    changes = np.einsum("plx,px->pl", slopes[steps], program.gains[points])
    stores = program.course.stores / program.plant.store_sizes
    earlier = np.einsum("slx,sx->sl", slopes, np.diff(stores, axis=0))
    for room, sign in zip(program.level_rooms, (-1, 1), strict=True):
        furthest = np.zeros(room.shape)
        np.maximum.at(furthest, steps, sign * changes)
        # A quick store levels off long before its rate would take it there.
        is_needed = (furthest > 0) & np.isfinite(room) & ~program.plant.is_quick_level
        step, level = np.nonzero(is_needed)
        reach, rows = furthest[is_needed], np.full(room.shape, -1)
        high = sign * (room + earlier)[is_needed] + reach
        rows[is_needed] = program.soft(np.full(len(step), -math.inf), high, program.level_weights[level] / 4)
        milp.put(rows[is_needed][:, None], program.stores[step], sign * slopes[step, level])
        milp.put(rows[is_needed], leaves[step], reach)
        point, level = np.nonzero(is_needed[steps])
        milp.put(rows[steps[point], level], program.shares[points][point], sign * changes[point, level])


def keep_switches(program: Program, is_last: bool) -> None:
    """Holds a program to the runs and rests of its course, whose lengths may still change."""
    task, milp, pattern = program.task, program.milp, program.course.is_on
    for column, number in enumerate(task.committed):
        assert pattern is not None
        decision, machine, state = program.plant.controls[number], task.machines[number], pattern[:, column]
        is_on = runs(decision, program.points.controls[:, number])
        spell_at = np.cumsum(np.diff(state, prepend=state[0]) != 0)
        is_early, is_late = state[program.steps] == is_on, state[program.steps + 1] == is_on
        for variable in program.shares[~(is_early | is_late)].tolist():
            milp.bounds[variable] = 0.0, 0.0
        are_on = (np.arange(spell_at[-1] + 1) % 2 == 0) == state[0]
        least = np.where(are_on, decision.least_run, decision.least_rest)
        least[0] = np.clip(least[0] - machine.since, 0, task.edges[-1] - task.edges[0])
        if len(least) > 1 and not (is_last and are_on[-1]):
            least[-1] = 0.0
        rows = milp.constraints(least / task.lengths.max(), math.inf)
        spells = np.where(is_early, spell_at[program.steps], spell_at[program.steps + 1])
        milp.put(rows[spells], program.shares, program.lengths / task.lengths.max())

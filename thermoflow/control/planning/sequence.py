"""Puts the points that share a step in an order, so that the plant can take them in turn."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from thermoflow.control.planning.task import Course, Task, runs

_RIPPLE = 0.05  # of a level's range: along a limit, points take turns often enough to swing no more
_SHORTEST_ROUND, _SHORTEST_NEEDED = 900.0, 120.0  # s: for thrift, and for a limit that cannot hold otherwise

Stretch = tuple[np.ndarray, float, np.ndarray]  # controls, seconds, rates


def sequenced(task: Task, course: Course) -> Course:
    """The same course with one point in each slot."""
    plant, count = task.plant, len(course.steps)
    firsts = np.searchsorted(course.slots, np.arange(count + 1))
    values, slopes = plant.levels_at(course.stores, task.inputs_over(task.edges)[0][[0, *range(count)]])
    sizes = np.array([item.size for item in plant.levels])
    low, high = task.bounds(plant.levels, task.edges)
    rooms = np.stack([values - low, high - values], axis=1) / sizes
    slopes = slopes / sizes[:, None] * ~plant.is_quick_level[:, None]
    turns = task.charges[0].turns(task, course) if task.charges else {}
    stretches: list[Stretch] = []
    steps, stores, means = [], [course.stores[0]], []
    for step in range(count):
        points = range(firsts[step], firsts[step + 1])
        own = [(course.controls[p], course.seconds[p], course.rates[p]) for p in points]
        if len(own) > 1:
            last = stretches[-1][0] if stretches else None
            phases = _phases(task, course, step, own)
            own = [s for phase in phases for s in _ordered(phase, slopes[step], rooms[step : step + 2], last)]
            if len(phases) == 1 and step in turns:
                own = _in_each_window(own[: len(points)], turns[step] * len(own) / len(points))
        stretches += own
        steps += [step] * len(own)
        if len(own) == 1:
            stores.append(course.stores[step + 1])
            means.append(course.means[step])
        else:
            shares = np.cumsum([seconds for _, seconds, _ in own])[:, None] / task.lengths[step]
            line = course.stores[step] + shares * (course.stores[step + 1] - course.stores[step])
            path = [stores[-1], *(line + _ripple(own) * ~plant.is_quick)]
            stores += path[1:]
            means += [(a + b) / 2 for a, b in itertools.pairwise(path)]
    controls, seconds, rates = (np.array(column) for column in zip(*stretches, strict=True))
    at = np.array(steps)
    ends = np.where(np.diff(at, append=-1) != 0, task.edges[at + 1], task.edges[0] + np.cumsum(seconds))
    arrays: dict[str, Any] = {
        "times": np.append(task.edges[0], ends),
        "stores": np.array(stores),
        "means": np.array(means),
    }
    energy = course.energy[at] * seconds / task.lengths[at]
    chosen: dict[str, Any] = {
        "slots": np.arange(len(at)),
        "controls": controls,
        "seconds": seconds,
        "rates": rates,
    }
    return replace(course, steps=at, energy=energy, **arrays, **chosen)


def _in_each_window(own: list[Stretch], shares: np.ndarray) -> list[Stretch]:
    """Every other round goes backwards, which saves a switch."""
    return [(c, seconds * share, r) for k, share in enumerate(shares) for c, seconds, r in own[:: (-1) ** k]]


def _ripple(stretches: list[Stretch]) -> np.ndarray:
    """How far the stores are from a straight line after each stretch."""
    seconds = np.array([stretch[1] for stretch in stretches])[:, None]
    gained = np.cumsum(seconds * np.array([stretch[2] for stretch in stretches]), axis=0)
    return gained - np.cumsum(seconds, axis=0) / seconds.sum() * gained[-1]


def _phases(task: Task, course: Course, step: int, own: list[Stretch]) -> list[list[Stretch]]:
    """The points between one committed machine's switch and the next."""
    if course.is_on is None or (course.is_on[step] == course.is_on[step + 1]).all():
        return [own]
    decisions = [(k, task.plant.controls[k]) for k in task.committed]
    are_on = np.array([[runs(decision, controls[k]) for k, decision in decisions] for controls, _, _ in own])
    seconds = np.array([stretch[1] for stretch in own])
    switches = seconds @ (are_on == course.is_on[step])
    phases = []
    for begin, end in itertools.pairwise(np.unique([0.0, *switches, seconds.sum()])):
        if end - begin < 1e-6:
            continue
        wanted = np.where((begin + end) / 2 < switches, course.is_on[step], course.is_on[step + 1])
        if len(fitting := np.flatnonzero((are_on == wanted).all(axis=1))):
            scale = (end - begin) / seconds[fitting].sum()
            phases.append([(own[p][0], own[p][1] * scale, own[p][2]) for p in fitting])
        else:  # two machines overlap, where the program had them take turns
            controls, _, rates = own[int(seconds.argmax())]
            controls = controls.copy()
            for column, (k, _) in enumerate(decisions):
                controls[k] = own[int((seconds * (are_on[:, column] == wanted[column])).argmax())][0][k]
            phases.append([(controls, end - begin, rates)])
    return phases


def _ordered(
    own: list[Stretch], slopes: np.ndarray, rooms: np.ndarray, last: np.ndarray | None
) -> list[Stretch]:
    """The order that swings the levels least past their limits, and else goes on with the `last` point."""
    if len(own) == 1:
        return own

    def overshoot(order: list[Stretch]) -> float:
        swings, room = _ripple(order) @ slopes.T, np.maximum(rooms.mean(axis=0), 0)
        return float(np.maximum(np.maximum(-swings - room[0], swings - room[1]), 0).max(initial=0.0))

    def demerit(order: list[Stretch]) -> tuple[float, float]:
        change = (
            0.0
            if last is None
            else np.abs(order[0][0] - last) @ (1 / (np.abs(last) + np.abs(order[0][0]) + 1e-12))
        )
        return round(overshoot(order), 3), float(change)

    orders = [list(order) for order in itertools.islice(itertools.permutations(own), 24)]
    best = min(orders, key=demerit)
    # Along a limit, every swing away from it is a loss.
    swing = np.abs(_ripple(best) @ slopes.T).max(axis=0)
    is_riding = (rooms.max(axis=0) < _RIPPLE).any(axis=0)
    wanted = max(swing[is_riding].max(initial=0.0), overshoot(best) and swing.max()) / _RIPPLE
    whole = sum(stretch[1] for stretch in own)
    needed = min(math.ceil(2 * swing.max(initial=0.0)), int(whole / _SHORTEST_NEEDED))
    rounds = max(min(math.ceil(wanted), int(whole / _SHORTEST_ROUND)), needed, 1)
    return [(controls, seconds / rounds, rates) for controls, seconds, rates in best] * rounds

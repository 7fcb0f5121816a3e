"""What the reduced plant says will happen along a course."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from thermoflow.control.planning.candidates import Scene
from thermoflow.control.planning.task import Course, Task, runs
from thermoflow.reduction.anatomy import Kept
from thermoflow.units import J_PER_MWH


@dataclass(frozen=True, eq=False)
class Outlook:
    """By slot: each decision's value, the cost, and each limited variable's least, most and last value."""

    decided: dict[str, np.ndarray]
    ramps: dict[str, np.ndarray]
    """By how much a tracked set point rises through each slot. Its value in `decided` is the middle's."""
    energy_costs: np.ndarray
    starts: dict[str, np.ndarray]
    limits: list[Kept]
    least: np.ndarray
    most: np.ndarray
    last: np.ndarray

    @property
    def excess(self) -> np.ndarray:
        low, high = np.array([(limit.low, limit.high) for limit in self.limits]).reshape(-1, 2).T
        return np.maximum(np.maximum(low - self.least, self.most - high), 0.0)


def outlook(task: Task, course: Course, exactly: bool) -> Outlook:
    """The course has one point in each slot."""
    plant, scene = task.plant, Scene(task, course)
    outputs = plant(scene.points(course.slots, course.controls), exactly)
    least, most = scene.extremes(course.slots, outputs)
    first = plant.levels_at(course.stores[:-1], scene.samples[:, 0])[0]
    last = plant.levels_at(course.stores[1:], scene.samples[:, -1])[0]
    limits = [*plant.levels, *plant.kept]
    own = [k for k, limit in enumerate(limits) if limit.loop < 0]
    columns = (
        np.hstack([np.minimum(first, last), least.min(axis=1)]),
        np.hstack([np.maximum(first, last), most.max(axis=1)]),
        np.hstack([last, (least[:, 1] + most[:, 1]) / 2]),
    )
    starts = {}
    for k in task.committed:
        is_on = runs(plant.controls[k], course.controls[:, k])
        starts[plant.controls[k].name] = is_on & ~np.append(task.machines[k].is_on, is_on[:-1])
    decided, ramps = plant.decided(course.controls, course.stores[1:], scene.inputs), {}
    for name in (tracker.set_point.name for tracker in plant.trackers):
        middles = plant.decided(course.controls, course.means, scene.inputs)[name]
        low, high = next(decision.extremes for decision in plant.decisions if decision.name == name)
        room = np.minimum(middles - low, high - middles)
        decided[name], ramps[name] = middles, 2 * np.clip(decided[name] - middles, -room, room)
    return Outlook(
        decided,
        ramps,
        task.price.means(course.times) * course.energy / J_PER_MWH,
        starts,
        [limits[k] for k in own],
        *(column[:, own] for column in columns),
    )

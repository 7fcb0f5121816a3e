"""Integrates the reduced plant along a course, for plants that are far from linear within a step."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from thermoflow.control.planning.program import weight_of_the_end
from thermoflow.control.planning.task import Course, Task

_STRIDE = 0.04  # of a store's size: no linear piece reaches further
_MOST_PIECES = 100  # in a slot


def followed(task: Task, course: Course) -> Course:
    """The same points, with the stores and the energy that they truly lead to."""
    plant, inputs = task.plant, task.inputs_over(course.times)[0]
    sizes, width = plant.store_sizes, len(plant.stores)
    firsts = np.searchsorted(course.slots, np.arange(len(course.steps) + 1))
    stores, means, energy = [task.start], np.zeros(course.means.shape), np.zeros(len(course.steps))
    for slot, lasting in enumerate(np.diff(course.times)):
        own = slice(firsts[slot], firsts[slot + 1])
        controls, shares = course.controls[own], course.seconds[own] / course.seconds[own].sum()
        rest = np.hstack([controls, np.tile(inputs[slot], (len(controls), 1))])
        here, left, seconds = stores[-1], lasting, lasting
        values, slopes = (
            np.append(shares @ course.rates[own], course.energy[slot] / lasting),
            np.zeros((width + 1, width)),
        )
        while left > 0:
            found = plant(np.hstack([np.tile(here, (len(rest), 1)), rest]))
            if found.runs.all():  # the next program replaces a point that does not
                values = shares @ found.values[:, : width + 1]
                slopes = np.einsum("p,pox->ox", shares, found.slopes[:, : width + 1, :width])
            seconds = min(2 * seconds, left)
            while True:
                growth = slopes[:width] * seconds * sizes / sizes[:, None]
                late = weight_of_the_end(growth[None])[0]
                change = np.linalg.solve(np.eye(width) - growth @ late, values[:width] * seconds / sizes)
                if (
                    longest := np.abs(change).max(initial=0.0)
                ) <= _STRIDE or seconds <= lasting / _MOST_PIECES:
                    break
                seconds = max(seconds * 0.8 * _STRIDE / longest, min(lasting / _MOST_PIECES, left))
            offset = late @ change * sizes
            means[slot] += (here + offset) * seconds / lasting
            energy[slot] += (values[width] + slopes[width] @ offset) * seconds
            here, left = here + change * sizes, left - seconds
        stores.append(here)
    return replace(course, stores=np.array(stores), means=means, energy=energy, is_followed=True)

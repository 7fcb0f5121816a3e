"""The operating points among which a step may share its time."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from thermoflow.control.planning.task import Course, Task
from thermoflow.errors import SolveError
from thermoflow.reduction.reduced_plant import ReducedPlant
from thermoflow.reduction.resting import Tangents

_MOST_SEEDS, _MOST_TRIED_AFAR = 40, 5
_PROJECTIONS = 3
OVERLOOKED = 0.002  # of a limit's range


@dataclass(frozen=True, eq=False)
class Candidates:
    """Points by slot. Those of one group lie close together, and stand for the point at their mean.

    The first points are the last plan's, each the centre of the group of its own number. Seeds have group -1.
    """

    slots: np.ndarray
    groups: np.ndarray
    axes: np.ndarray  # the control in which each differs from its centre, or -1
    controls: np.ndarray
    outputs: Tangents
    before: np.ndarray  # the seconds that each had in the last plan
    excess: np.ndarray  # over the lower, then the upper ends of the kept variables, at the slot's two ends


class Scene:
    """The plant in each slot of a course."""

    def __init__(self, task: Task, course: Course) -> None:
        self.task, self.course, self.plant = task, course, task.plant
        self.inputs, self.samples = task.inputs_over(course.times)
        self._low, self._high = task.bounds(self.plant.kept, (course.times[:-1] + course.times[1:]) / 2)
        self.sizes = np.tile([item.size for item in self.plant.kept], 2)
        self.spans = np.array([control.span or (math.nan, math.nan) for control in self.plant.controls]).T
        self.is_crowded = np.isfinite(self.spans[0]).sum() > 2
        self.is_vast = np.isfinite(self.spans[0])[~self.plant.is_duty].sum() > _MOST_TRIED_AFAR
        """Whether the ranges are too many to try far points in each, so that the plan moves by neighbours."""
        self._pins = self._pinned_duties()

    def _pinned_duties(self) -> np.ndarray:
        """By slot and control, the value that it must have, or NaN.

        A thermostat that the decisions can keep on, or off, stays so. It cycles only in the slots that the
        last course had it cycle in, or ended beyond its set point.
        """
        plant, course = self.plant, self.course
        pins = np.full((len(course.steps), len(plant.controls)), math.nan)
        if plant.leanings:
            surfaces = plant.levels_at(course.stores[1:], self.samples[:, -1])[0]
        for level, (control, side) in plant.leanings.items():
            is_cycling = side * surfaces[:, level] < -OVERLOOKED * plant.levels[level].size
            is_cycling[course.slots[np.abs(course.controls[:, control] - (side > 0)) > 1e-6]] = True
            pins[~is_cycling | (not len(course.slots)), control] = side > 0
        return pins

    def released(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The levels' bounds by slot, where what a pinned thermostat measures may leave its set point."""
        for level, (control, side) in self.plant.leanings.items():
            (high if side > 0 else low)[np.isfinite(self._pins[:, control]), level] = side * math.inf
        return low, high

    def _pinned(self, slots: np.ndarray, controls: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(self._pins[slots]), controls, self._pins[slots])

    def points(self, slots: np.ndarray, controls: np.ndarray) -> np.ndarray:
        return np.hstack([self.course.means[slots], controls, self.inputs[slots]])

    def extremes(self, slots: np.ndarray, outputs: Tangents) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most of each kept variable as the inputs move, with the stores at either end."""
        course, count = self.course, len(self.plant.stores)
        values, slopes = outputs.values[:, count + 1 :], outputs.slopes[:, count + 1 :]
        by_inputs = slopes[:, :, count + len(self.plant.controls) :]
        swings = np.einsum("pki,psi->psk", by_inputs, (self.samples - self.inputs[:, None])[slots])
        ends = np.stack([course.stores[:-1], course.stores[1:]], axis=1) - course.means[:, None]
        at_ends = values[:, None] + np.einsum("pkx,pex->pek", slopes[:, :, :count], ends[slots])
        halves = swings[:, :-2], swings[:, 2:]
        least, most = (np.stack([pick(half, axis=1) for half in halves], axis=1) for pick in (np.min, np.max))
        return at_ends + least, at_ends + most

    def excess(self, slots: np.ndarray, outputs: Tangents) -> np.ndarray:
        least, most = self.extremes(slots, outputs)
        beyond = [self._low[slots, None] - least, most - self._high[slots, None]]
        return np.concatenate(beyond, axis=2) / self.sizes

    def excess_slopes(self, outputs: Tangents) -> np.ndarray:
        slopes = outputs.slopes[:, len(self.plant.stores) + 1 :]
        return np.concatenate([-slopes, slopes], axis=1) / self.sizes[:, None]

    def is_free(self, controls: np.ndarray) -> np.ndarray:
        return (controls >= self.spans[0]) & (controls <= self.spans[1])

    def within_limits(self, slots: np.ndarray, controls: np.ndarray) -> tuple[np.ndarray, Tangents]:
        """Moves each point that breaks a limit to where it just holds, as far as its ranges allow."""
        controls, count = self._pinned(slots, controls), len(self.plant.stores)
        outputs, active = self.plant(self.points(slots, controls)), np.arange(len(slots))
        widths = np.nan_to_num(self.spans[1] - self.spans[0])
        for _ in range(_PROJECTIONS if self.plant.kept and widths.any() else 0):
            beyond = self.excess(slots[active], outputs.take(active)).max(axis=1)
            beyond[:, np.tile(self.plant.is_gauge, 2)] = -math.inf
            is_off = (beyond > OVERLOOKED / 2).any(axis=1) & self.is_free(controls[active]).any(axis=1)
            active, beyond = active[is_off], beyond[is_off]
            if not len(active):
                break
            here, is_binding = controls[active], beyond > -OVERLOOKED / 2
            slopes = self.excess_slopes(outputs.take(active))[:, :, count : count + len(widths)]
            slopes = slopes * widths * is_binding[:, :, None] * (is_free := self.is_free(here))[:, None]
            wanted = np.where(is_binding, np.maximum(beyond, 0), 0.0)
            pull = -np.einsum("pku,pk->pu", slopes, wanted)
            is_stuck = ((here <= self.spans[0]) & (pull < 0)) | ((here >= self.spans[1]) & (pull > 0))
            move = -np.einsum("puk,pk->pu", np.linalg.pinv(slopes * ~is_stuck[:, None], 1e-6), wanted)
            there = self._pinned(
                slots[active], np.where(is_free, np.clip(here + move * widths, *self.spans), here)
            )
            has_moved = (there != here).any(axis=1)
            active, there = active[has_moved], there[has_moved]
            if not len(active):
                break
            found = self.plant(self.points(slots[active], there))
            active, there, found = active[found.runs], there[found.runs], found.take(found.runs)
            controls[active], outputs.values[active], outputs.slopes[active] = there, *found
        return controls, outputs

    def candidates(self, reach: float, with_seeds: bool, exactly: bool = False) -> Candidates:
        """The last plan's points, their neighbours at `reach` of each range, and seeds all over them."""
        course, plant, count = self.course, self.plant, len(self.plant.stores)
        slots, centres = course.slots, course.controls
        if with_seeds and len(slots):
            centres, outputs = self.within_limits(slots, centres)
        else:
            outputs = plant(self.points(slots, centres), exactly)
        numbers = np.arange(len(slots))
        parts, axes = [(slots, numbers, centres, outputs)], [np.full(len(slots), -1)]
        for k, side in itertools.product(range(len(plant.controls)), (-1, 1)):
            moved = centres.copy()
            stride = side * (4 * reach if plant.is_duty[k] else reach) * (self.spans[1, k] - self.spans[0, k])
            moved[:, k] = np.clip(moved[:, k] + stride, *self.spans[:, k])
            is_loose = self.is_free(centres)[:, k] & np.isnan(self._pins[slots, k])
            chosen = np.flatnonzero(is_loose & (moved[:, k] != centres[:, k]))
            axes.append(np.full(len(chosen), k))
            found = plant(self.points(slots[chosen], moved[chosen])) if not exactly else None
            if found is None:
                offsets = np.zeros((len(chosen), outputs.slopes.shape[2]))
                offsets[:, count + k] = (moved - centres)[chosen, k]
                found = outputs.take(chosen).moved(offsets)
            parts.append((slots[chosen], chosen, moved[chosen], found))
        covered = np.concatenate([slots[found.runs] for slots, _, _, found in parts])
        bare = np.setdiff1d(np.arange(len(course.steps)), [] if with_seeds else covered)
        if len(bare):
            parts.append(self._seeded(bare, covered, centres, exactly))
            axes.append(np.full(len(parts[-1][0]), -1))
        slots, groups, controls = (np.concatenate([part[k] for part in parts]) for k in range(3))
        outputs = Tangents(*(np.concatenate([part[3][k] for part in parts]) for k in range(2)))
        self._require_a_point(slots[outputs.runs])
        before = np.append(course.seconds, np.zeros(len(slots) - len(course.seconds)))
        return Candidates(
            slots, groups, np.concatenate(axes), controls, outputs, before, self.excess(slots, outputs)
        )

    def _seeded(self, where: np.ndarray, covered: np.ndarray, centres: np.ndarray, exactly: bool) -> tuple:
        course, (seeds, levels) = self.course, seed_points(self.plant)
        slots, controls = np.repeat(where, len(seeds)), np.tile(seeds, (len(where), 1))
        if levels:  # too many to combine, so each of the last plan's points changes one decision at a time
            mine = np.isin(course.slots, where)
            if self.is_vast:
                levels = [[*c.values, *(c.span or ())[: bool(c.values)]] for c in self.plant.controls]
                is_needed = ~np.isin(slots, covered)
                slots, controls = slots[is_needed], controls[is_needed]
            for k, value in ((k, value) for k, values in enumerate(levels) for value in values):
                changed = centres[mine].copy()
                changed[:, k] = value
                slots, controls = np.append(slots, course.slots[mine]), np.vstack([controls, changed])
        controls, outputs = self.within_limits(slots, controls)
        # The table's node may lie beyond the edge of what can run, although the point does not.
        doubtful = np.full(len(slots), exactly) | ~np.isin(slots, slots[outputs.runs])
        if doubtful.any():
            found = self.plant(self.points(slots[doubtful], controls[doubtful]), exactly=True)
            outputs.values[doubtful], outputs.slopes[doubtful] = found
        # A seed that repeats a centre would dodge that centre's limits.
        every = np.column_stack([np.append(course.slots, slots), np.vstack([centres, controls]).round(9)])
        new = np.unique(every, axis=0, return_index=True)[1] - len(centres)
        new = new[new >= 0]
        return slots[new], np.full(len(new), -1), controls[new], outputs.take(new)

    def _require_a_point(self, covered: np.ndarray) -> None:
        if len(bare := np.setdiff1d(np.arange(len(self.course.steps)), covered)):
            names, values = (
                [*self.plant.store_names, *self.plant.varying],
                [*self.course.means[bare[0]], *self.inputs[bare[0]]],
            )
            where = ", ".join(f"{name} = {value:.5g}" for name, value in zip(names, values, strict=True))
            raise SolveError(
                f"At {self.course.times[bare[0]] / 3600:g} h, with {where}, the plant cannot run whatever is "
                f"decided. {self.plant.why_not()} Widen a decision's range, or keep() the stores nearer to "
                "where it can."
            )


def seed_points(plant: ReducedPlant) -> tuple[np.ndarray, list[list[float]]]:
    """Every combination of a few values of each control. If those are too many, a few, and the values."""
    for count in (5, 3, 2):
        levels = [
            sorted({*c.values, *(np.linspace(*c.span, 2 if is_duty else count).tolist() if c.span else ())})
            for c, is_duty in zip(plant.controls, plant.is_duty, strict=True)
        ]
        if math.prod(map(len, levels)) <= _MOST_SEEDS:
            return np.array(list(itertools.product(*levels))), []
    alike = [[values[round(share * (len(values) - 1))] for values in levels] for share in (0, 0.5, 1)]
    return np.array(alike), levels

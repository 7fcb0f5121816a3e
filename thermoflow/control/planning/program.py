"""The linear program of one pass: it shares each step's time among candidate points.

The stores' effect on the rates, the power and the limits is linear about the last course. Its variables are
the points' shares of their step, and the stores' departures from that course, in units of their sizes.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from thermoflow.control.planning.candidates import OVERLOOKED, Candidates, Scene
from thermoflow.control.planning.milp import Milp
from thermoflow.control.planning.task import Aim, Course
from thermoflow.units import J_PER_MWH

# In units of the dearest step, for a miss by a whole range. A limit weighs more than an aim at the end, and
# what a thermostat holds, being physics, more than a limit.
_LEAST_AIM, _LIMIT_OVER_AIM, _LOOP_OVER_LIMIT = 30.0, 10.0, 3.0
_THRIFT, _INERTIA = 1e-5, 1e-6  # break ties towards less energy and fewer things on, and the last plan
_WAKING = 0.003  # of that: to pass a pinned thermostat's set point, so that it cycles in the next program
_SHORTEST = 1e-5  # of a step
_LINEAR_ENOUGH = 2.5  # tolerances of the reduction


class Program:
    """`milp` minimises the bill in units of `unit`. `drift` is how far the last course is from the model."""

    def __init__(self, scene: Scene, points: Candidates, radius: float) -> None:
        self.scene, self.task, self.course, self.plant = scene, scene.task, scene.course, scene.plant
        self.points, self.milp, self._runs = points, Milp(), points.outputs.runs
        self._values = np.nan_to_num(points.outputs.values)
        task, plant = self.task, self.plant
        self.steps = self.course.steps[points.slots]
        self.lengths = task.lengths[self.steps]
        self.prices = task.price.means(self.course.times)
        self.prices += sum(charges.carbon_prices(self.course.times) for charges in task.charges)
        self._step = float(task.lengths.max())
        dearest = (np.abs(self.prices).max() or 1.0) * plant.most_power * self._step / J_PER_MWH
        dearest += sum(c.stake for c in task.charges) * plant.most_power / 4  # a limit outweighs a peak too
        self.unit = max([dearest, *(control.start_cost for control in plant.controls)])
        self._aim_weight = _LEAST_AIM + 10 * plant.filling_time / self._step
        self._limit_weight = _LIMIT_OVER_AIM * self._aim_weight
        offs = [math.nan if control.off is None else control.off for control in plant.controls]
        ties = _INERTIA * (points.before == 0) - _THRIFT * (points.controls == offs).sum(axis=1)
        self.shares = self.milp.variables(0.0, 1.0 * self._runs, ties)
        self.milp.put(self.milp.constraints(np.ones(len(task.lengths)), 1.0)[self.steps], self.shares, 1.0)
        self._fines = np.zeros(len(self.shares))
        if scene.is_crowded:
            self._add_up_moves()
        self._balances(radius)
        self._levels()
        self._kept()
        self._aims()
        self._bill()

    def _add_up_moves(self) -> None:
        """Among many decisions, a mean of neighbours would move each only a little. So their effects add up:
        each decision's neighbours may take the group's whole time, and the centre's share makes up for it."""
        points, milp, width = self.points, self.milp, len(self.plant.controls)
        members = np.flatnonzero((points.groups >= 0) & self._runs[points.groups])
        moved = np.flatnonzero((points.axes >= 0) & self._runs[points.groups])
        centres = np.unique(points.groups[moved])
        for variable in self.shares[centres].tolist():
            milp.bounds[variable] = -float(width), 1.0
        rows = np.zeros((len(self.course.slots), width), int)
        rows[centres] = milp.constraints(np.zeros((len(centres), width)), math.inf)
        members = members[np.isin(points.groups[members], centres)]
        milp.put(rows[points.groups[members]], self.shares[members, None], 1.0)
        milp.put(rows[points.groups[moved], points.axes[moved]], self.shares[moved], -1.0)

    def _balances(self, radius: Any) -> None:
        """x' - x = the points' rates, plus Z times the mean's departure. That is exact for a linear plant."""
        course, points, sizes, milp = self.course, self.points, self.plant.store_sizes, self.milp
        count, width, lasting = len(course.steps), len(sizes), np.diff(course.times)
        seconds = points.before * self._runs
        is_new = np.bincount(points.slots, seconds, count) == 0
        seconds = np.where(is_new[points.slots], self._runs, seconds)
        seconds *= (lasting / np.bincount(points.slots, seconds, count))[points.slots]
        used = np.flatnonzero(seconds)
        slopes, gains = np.zeros((count, width + 1, width)), np.zeros((count, width))
        by_stores = points.outputs.slopes[used, : width + 1, :width] * sizes
        np.add.at(slopes, points.slots[used], seconds[used, None, None] * by_stores)
        np.add.at(gains, points.slots[used], seconds[used, None] * self._values[used, :width] / sizes)
        growth, self._energy_slopes = slopes[:, :width] / sizes[:, None], slopes[:, width]
        late, identity, scaled = weight_of_the_end(growth), np.eye(width), course.stores / sizes
        self._weights = np.stack([identity - late, late], axis=1)
        ends = np.stack([scaled[:-1], scaled[1:]], axis=1)
        self._offsets = np.einsum("sexy,sey->sx", self._weights, ends) - course.means / sizes
        early_side, late_side = identity + growth @ self._weights[:, 0], identity - growth @ late
        right = np.einsum("sxy,sy->sx", growth, self._offsets) - np.diff(scaled, axis=0)
        if course.is_followed:  # then it is the truth, and the slopes tell only of departures from it
            right, self._offsets = -gains, 0 * self._offsets

        # The trust region takes in where the last plan truly leads, so that the program has a solution.
        moves = np.linalg.solve(late_side, np.concatenate([early_side, (right + gains)[:, :, None]], axis=2))
        leads = np.zeros((count + 1, width))
        leads[0] = (self.task.start - course.stores[0]) / sizes
        for slot, move in enumerate(moves):
            leads[slot + 1] = move[:, :-1] @ leads[slot] + move[:, -1]
        # Within an array, a front may pass whole layers in a step. What counts is their mean, and the limits.
        kin = np.array([*self.plant.kin.values()]).reshape(len(self.plant.kin), width)
        self.drift = float(np.abs(leads @ np.vstack([kin, self.plant.level_directions]).T).max(initial=0.0))
        radius = radius / kin.sum(axis=0)
        low, high = np.minimum(leads, 0) - radius, np.maximum(leads, 0) + radius
        low[0] = high[0] = leads[0]
        self.stores, self._reach = milp.variables(low, high, 0.0), np.minimum(np.maximum(-low, high), 1e3)
        self._ends = np.stack([self.stores[:-1], self.stores[1:]], axis=1)
        rows = self._balance_rows = milp.constraints(right, right)
        milp.put(rows[:, :, None], self.stores[1:, None], late_side)
        milp.put(rows[:, :, None], self.stores[:-1, None], -early_side)
        self.gains = self._values[:, :width] * self.lengths[:, None] / sizes
        """What a whole step at each point adds to each store."""
        milp.put(rows[points.slots], self.shares[:, None], -self.gains)

    def soft(self, low: np.ndarray, high: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
        """Rows that may be missed, at a price."""
        rows = self.milp.constraints(low, high)
        for side, sign in ((low, 1.0), (high, -1.0)):
            is_closed = np.broadcast_to(np.isfinite(side), rows.shape)
            slacks = self.milp.variables(0.0, math.inf, np.broadcast_to(weight, rows.shape)[is_closed])
            self.milp.put(rows[is_closed], slacks, sign)
        return rows

    def weights_of(self, limits: list) -> np.ndarray:
        return self._limit_weight * np.array([_LOOP_OVER_LIMIT if k.loop >= 0 else 1.0 for k in limits])

    def _levels(self) -> None:
        plant, course, samples = self.plant, self.course, self.scene.samples
        sizes, middles = (
            np.array([item.size for item in plant.levels]),
            (course.times[:-1] + course.times[1:]) / 2,
        )
        low, high = self.scene.released(*self.task.bounds(plant.levels, middles))
        is_leaning = np.isinf(high - low) & np.array([item.loop >= 0 for item in plant.levels], bool)
        self.level_weights = self.weights_of(plant.levels)
        weights = self.level_weights * (self.task.lengths[course.steps] / self._step)[:, None]
        weights[is_leaning] *= _WAKING
        values, slopes = plant.levels_at(course.stores[1:], samples[:, -1])
        self.level_rooms = (low - values) / sizes, (high - values) / sizes
        self.level_excess = float(np.maximum(self.level_rooms[0], -self.level_rooms[1]).max(initial=0.0))
        self.level_slopes = slopes * plant.store_sizes / sizes[:, None]
        self._missed = (weights * np.maximum(np.maximum(self.level_rooms[0], -self.level_rooms[1]), 0)).sum()
        rows = self.soft(*self.level_rooms, weights)
        self.milp.put(rows[:, :, None], self.stores[1:, None], self.level_slopes)
        if plant.levels_follow_inputs:  # then a limit may jump between one slot and the next
            values, slopes = plant.levels_at(course.stores[1:-1], samples[1:, 0])
            rows = self.soft((low[1:] - values) / sizes, (high[1:] - values) / sizes, weights[1:])
            self.milp.put(
                rows[:, :, None], self.stores[1:-1, None], slopes * plant.store_sizes / sizes[:, None]
            )

    def _kept(self) -> None:
        """A seed pays for what it misses. A group must hold the limits, by its mean and the stores."""
        points, plant, milp = self.points, self.plant, self.milp
        if not plant.kept:
            return
        weights = np.tile(self.weights_of(plant.kept), 2)
        excess = np.nan_to_num(points.excess, nan=0.0, neginf=-1e6)
        if (is_gauge := np.tile(plant.is_gauge, 2)).any():
            self._gauges(excess, weights, is_gauge)
            excess[:, :, is_gauge] = -1e6
        fines = np.maximum(excess.max(axis=1) - OVERLOOKED, 0) @ weights * self.lengths / self._step
        self._missed += fines @ (points.before / self.lengths)
        self._fines = fines * (points.groups < 0)
        self.charge(self.shares, self._fines)
        count, members = len(self.course.slots), np.flatnonzero((points.groups >= 0) & self._runs)
        slots = self.course.slots
        slopes = self.scene.excess_slopes(points.outputs.take(slice(count)))[:, :, : len(plant.stores)]
        slopes = slopes * plant.store_sizes * self._runs[:count, None, None]
        worst = np.full((count, *excess.shape[1:]), -math.inf)
        np.maximum.at(worst, points.groups[members], excess[members])
        reach = np.stack([self._reach[slots], self._reach[slots + 1]], axis=1)
        is_near = (worst + np.einsum("gkx,gex->gek", np.abs(slopes), reach) > 0) & (worst > -1e5)
        group, end, side = np.nonzero(is_near)
        rows = np.full(is_near.shape, -1)
        weight = weights[side] * self.lengths[group] / self._step
        rows[is_near] = self.soft(np.full(len(group), -math.inf), np.zeros(len(group)), weight)
        share = (points.before / self.lengths)[group, None]
        milp.put(rows[is_near][:, None], self._ends[slots[group], end], share * slopes[group, side])
        member, end, side = np.nonzero(is_near[points.groups[members]])
        member = members[member]
        milp.put(rows[points.groups[member], end, side], self.shares[member], excess[member, end, side])

    def _gauges(self, excess: np.ndarray, weights: np.ndarray, is_gauge: np.ndarray) -> None:
        """These limits bind the stores at each slot's end, whichever points share the slot."""
        running = np.flatnonzero(self._runs)
        chosen = running[np.unique(self.points.slots[running], return_index=True)[1]]
        slopes = self.scene.excess_slopes(self.points.outputs.take(chosen))[
            :, is_gauge, : len(self.plant.stores)
        ]
        beyond = excess[chosen, 1][:, is_gauge]
        weights = weights[is_gauge] * self.lengths[chosen, None] / self._step
        self._missed += (weights * np.maximum(beyond, 0)).sum()
        rows = self.soft(np.full(beyond.shape, -math.inf), -beyond, weights)
        self.milp.put(rows[:, :, None], self.stores[1:, None], slopes * self.plant.store_sizes)

    def weight_of(self, aim: Aim) -> float:
        return min(self._aim_weight, aim.seconds / self._step)

    def _aims(self) -> None:
        sizes = self.plant.store_sizes
        for aim in self.task.aims:
            size = np.abs(aim.weights) @ sizes
            lack = np.array([(aim.value - aim.weights @ self.course.stores[-1]) / size])
            self._missed += self.weight_of(aim) * abs(lack[0])
            self.milp.put(
                self.soft(lack, lack, self.weight_of(aim)), self.stores[-1], aim.weights * sizes / size
            )

    def energy(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The joules of each slot: the slot, variable and factor of each term, and each slot's constant."""
        by_stores = np.einsum("sx,sexy->sey", self._energy_slopes, self._weights)
        slots = np.broadcast_to(np.arange(len(by_stores))[:, None, None], by_stores.shape)
        joules = self._values[:, len(self.plant.stores)] * self.lengths
        return (
            np.append(self.points.slots, slots),
            np.append(self.shares, self._ends),
            np.append(joules, by_stores),
            np.einsum("sx,sx->s", self._energy_slopes, self._offsets),
        )

    def charge(self, variables: np.ndarray, costs: np.ndarray) -> None:
        """Adds to the variables' costs, in units of `unit`."""
        added = np.bincount(variables.ravel(), costs.ravel(), len(self.milp.costs))
        self.milp.costs[:] = (added + self.milp.costs).tolist()

    def _bill(self) -> None:
        slots, variables, joules, _ = self.energy()
        per_joule = self.prices / J_PER_MWH / self.unit + _THRIFT / (self.plant.most_power * self._step)
        self.charge(variables, per_joule[slots] * joules)
        first = len(self.milp.sides)
        for add in self.task.charges:
            add(self)
        self._charge_rows = slice(first, len(self.milp.sides))

    @property
    def merit(self) -> float:
        """What the last course itself costs in energy and in misses."""
        return float(self.prices @ self.course.energy / J_PER_MWH / self.unit + self._missed)

    def prices_by(self, duals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What a whole step at each point adds to the bill, and a unit more in a store after each slot."""
        costs, rows = np.array(self.milp.costs), self._charge_rows
        if rows.stop > rows.start:
            costs -= duals[rows] @ self.milp.matrix()[rows]
        worth = duals[self._balance_rows]
        return costs[self.shares] - self._fines, np.vstack([worth[1:], worth[-1:]])

    def course_of(self, solution: np.ndarray, is_sequenced: bool) -> Course:
        """The course that a solution stands for."""
        course, sizes = self.course, self.plant.store_sizes
        departures = solution[self.stores]
        stores = course.stores + departures * sizes
        means = np.einsum("sexy,sey->sx", self._weights, solution[self._ends]) + self._offsets
        slots, variables, joules, constants = self.energy()
        energy = np.bincount(slots, joules * solution[variables], len(constants)) + constants
        moved = replace(
            course, stores=stores, means=course.means + means * sizes, energy=energy, is_followed=False
        )
        shares = solution[self.shares]
        groups = self.points.groups
        totals = np.where(groups >= 0, np.bincount(groups + 1, shares)[groups + 1], shares)
        used = np.flatnonzero((totals > _SHORTEST) & (np.abs(shares) > _SHORTEST / 100))
        seconds = shares[used] * self.lengths[used]
        seconds *= (self.task.lengths / np.bincount(self.steps[used], seconds))[self.steps[used]]
        return self._merged(moved, used, seconds, is_sequenced)

    def _merged(self, course: Course, used: np.ndarray, seconds: np.ndarray, is_sequenced: bool) -> Course:
        """Points that differ only within their ranges become their mean, unless taking turns does better."""
        points, scene = self.points, self.scene
        slots, controls, values = points.slots[used], points.controls[used], self._values[used]
        is_free = scene.is_free(controls)
        modes = np.column_stack([slots, np.where(is_free, math.inf, controls)])
        kinds = np.unique(modes, axis=0, return_inverse=True)[1].ravel()

        def mean(labels: np.ndarray, rows: np.ndarray) -> np.ndarray:
            total = np.zeros((labels.max() + 1, rows.shape[1]))
            np.add.at(total, labels, seconds[:, None] * rows)
            return total / np.bincount(labels, seconds)[:, None]

        def mean_controls(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            firsts = np.unique(labels, return_index=True)[1]
            blend = np.clip(mean(labels, controls), *scene.spans)
            return firsts, np.where(is_free[firsts], blend, controls[firsts])

        firsts, blends = mean_controls(kinds)
        widths = np.nan_to_num(scene.spans[1] - scene.spans[0], nan=1.0)
        is_far = (np.abs(controls - blends[kinds]) / widths > 0.26)[:, ~self.plant.is_duty].any(axis=1)
        is_apart = np.bincount(kinds, is_far) > 0
        if is_apart.any():
            found = self.plant(scene.points(slots[firsts[is_apart]], blends[is_apart])).values
            errors = np.abs(found - mean(kinds, values)[is_apart]) / self.plant.tolerances
            is_apart[is_apart] = ~(errors <= (math.inf if scene.is_vast else _LINEAR_ENOUGH)).all(axis=1)
        apart = np.where(points.groups[used] >= 0, points.groups[used], used) + 1
        labels = np.unique(np.column_stack([kinds, apart * is_apart[kinds]]), axis=0, return_inverse=True)[
            1
        ].ravel()
        firsts, controls = mean_controls(labels)
        rates = mean(labels, values[:, : len(self.plant.stores)])
        course = replace(
            course, slots=slots[firsts], controls=controls, seconds=np.bincount(labels, seconds), rates=rates
        )
        return _retimed(course, self.task.edges) if is_sequenced else course


def _retimed(course: Course, edges: np.ndarray) -> Course:
    """One slot for each point, as long as that point now lasts."""
    slots, seconds = course.slots, course.seconds
    steps, ends = course.steps[slots], np.cumsum(seconds) + edges[0]
    times = np.append(edges[0], np.where(np.diff(steps, append=-1) != 0, edges[steps + 1], ends))
    energy = course.energy[slots] * seconds / np.bincount(slots, seconds)[slots]
    stores = np.vstack([course.stores[:1], course.stores[slots + 1]])
    changes = {
        "times": times,
        "steps": steps,
        "stores": stores,
        "means": course.means[slots],
        "energy": energy,
    }
    return replace(course, **changes, slots=np.arange(len(slots)), seconds=np.diff(times))


def weight_of_the_end(growth: np.ndarray) -> np.ndarray:
    """The mean of a linear system over a slot is (1 - W) start + W end: W is 1/2 if slow, and 1 if quick."""
    width = growth.shape[1]
    weights, identity = np.eye(width) / 2 - growth / 12, np.eye(width)
    if (quick := np.flatnonzero(np.abs(growth).sum(axis=2).max(axis=1, initial=0.0) > 0.5)).size:
        whole = np.zeros((len(quick), 3 * width, 3 * width))
        whole[:, :width, :width] = growth[quick]
        whole[:, : 2 * width, width:] += scipy.linalg.block_diag(identity, identity)
        integrals = scipy.linalg.expm(whole)[:, :width]
        weights[quick] = np.linalg.solve(integrals[:, :, width : 2 * width], integrals[:, :, 2 * width :])
    return weights

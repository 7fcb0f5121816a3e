"""The plant as the site's meter sees it, within a linear program."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from thermoflow.data.site import Connection
from thermoflow.units import J_PER_MWH

ON_EDGE = 1e-3  # s


class Drawn:
    """What the plant draws in each cell of the meter, in the variables of a program.

    A slot's power is even. Where a step has several slots, the program also moves the switches between them.
    """

    def __init__(self, program: Any, part: Connection) -> None:
        self.program, self.meter, self.rest = program, part.meter, part.rest
        course, points, milp, meter = program.course, program.points, program.milp, part.meter
        self.size, self._step = program.plant.most_power, float(program.task.lengths.max())
        self._lasting = np.diff(course.times)
        count, middles = len(self._lasting), meter.edges[:-1] + meter.seconds / 2
        self.slots: np.ndarray = np.clip(np.searchsorted(course.times, middles) - 1, 0, count - 1)
        slots, variables, joules, constants = program.energy()
        self._energy = milp.variables(np.full(count, -math.inf), math.inf, 0.0)
        rows = milp.constraints(*[constants / (self.size * self._step)] * 2)
        milp.put(rows, self._energy, 1.0)
        milp.put(rows[slots], variables, -joules / (self.size * self._step))

        power = joules[: len(points.slots)] / program.lengths
        least, most = (
            np.full(len(program.task.lengths), math.inf),
            np.full(len(program.task.lengths), -math.inf),
        )
        np.minimum.at(least, program.steps, power)
        np.maximum.at(most, program.steps, power)
        steps = course.steps[self.slots]
        self.range = least[steps], most[steps] + 0.2 * self.size  # the stores move the power too
        weights = np.bincount(points.slots, points.before, count)
        self._power = np.bincount(points.slots, points.before * power, count) / np.maximum(weights, 1e-9)

        self._is_switch = np.concatenate([[False], np.diff(course.steps) == 0, [False]])
        self.is_loose = self._is_switch[:-1] | self._is_switch[1:]
        reach = np.where(self._is_switch, math.inf, 0.0)
        self._shifts = milp.variables(-reach, reach, 0.0) if self.is_loose.any() else np.zeros(0, int)
        self._is_billed = np.zeros(len(program.task.lengths), bool)

    def pay(self, prices: np.ndarray) -> None:
        """Adds a price per MWh in each cell."""
        if prices.any():
            means = np.bincount(self.slots, prices * self.meter.seconds, len(self._lasting)) / self._lasting
            self.program.charge(self._energy, means * self.size * self._step / J_PER_MWH / self.program.unit)

    def put(self, rows: np.ndarray, factors: np.ndarray) -> None:
        """Adds the J of each cell over `size`, times its factor, to its row. A negative row is none."""
        cells, milp, times = np.flatnonzero(rows >= 0), self.program.milp, self.program.course.times
        rows, slots, factors = rows[cells], self.slots[cells], factors[cells] * self._step
        shares = self.meter.seconds[cells] / self._lasting[slots]
        milp.put(rows, self._energy[slots], factors * shares)
        self._is_billed[self.program.course.steps[slots]] = True
        if (is_loose := self.is_loose[slots]).any():
            factors = factors * self._power[slots] / self.size
            for end, sign in ((0, -1.0), (1, 1.0)):
                is_there = np.abs(self.meter.edges[cells + end] - times[slots + end]) < 1e-5
                by_shift = sign * factors * (is_there - shares)
                milp.put(rows[is_loose], self._shifts[slots + end][is_loose], by_shift[is_loose])

    def hold_switches(self) -> None:
        """A switch that a row depends on stays in its demand window, or on its edge."""
        program, milp, course = self.program, self.program.milp, self.program.course
        slots = np.flatnonzero(self.is_loose & self._is_billed[course.steps])
        if not len(slots):
            return
        rows = np.full(len(self._lasting), -1)
        rows[slots] = milp.constraints(*[self._lasting[slots] / self._step] * 2)
        own = rows[program.points.slots] >= 0
        milp.put(rows[program.points.slots[own]], program.shares[own], program.lengths[own] / self._step)
        milp.put(rows[slots, None], self._shifts[np.column_stack([slots, slots + 1])], [1.0, -1.0])
        for switch in slots[self._is_switch[slots]]:
            since = self.meter.into_window(course.times[switch])
            until = (self.meter.terms.window - since) * (since > ON_EDGE)
            milp.bounds[self._shifts[switch]] = (-since / self._step, until / self._step)

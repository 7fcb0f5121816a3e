"""The receding planner for a site with a tariff, and for forecasts that err."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from thermoflow.control.planning.brief import Brief
from thermoflow.control.planning.charges import Charges
from thermoflow.control.planning.knowledge import Knowledge
from thermoflow.control.planning.plan import Plan
from thermoflow.control.planning.receding import RecedingPlanner
from thermoflow.control.planning.search import Search
from thermoflow.control.planning.site_terms import searched
from thermoflow.control.planning.task import Task, homeward
from thermoflow.data.profile import Profile
from thermoflow.data.tariffs.meter import Usage
from thermoflow.errors import SolveError

__all__ = ["open_ended", "planner_for", "value_foresight", "wanted_peaks", "with_usual_peaks"]

_DAY = 86400.0
_REACTION = 4 * 3600.0  # s: a margin covers a forecast's error over this time
_WIDEST_MARGIN = 0.25  # of a limit's range
_ALARM = 0.005  # of the plant's power
DAYS_REMEMBERED, HEADROOM_FADES = 7, 10 * _DAY


def open_ended(task: Task) -> Task:
    """A horizon's end is no real end, so no peak is raised to bring the stores home by then.

    They must only end no further from home than they are, or the need for a peak would be put off for ever.
    """
    if not task.charges or not task.charges[0].stake:
        return task
    wishes = [(aim.weights, aim.value, float(aim.weights @ task.start)) for aim in task.aims if aim.is_firm]
    return replace(task, aims=[], charges=[replace(task.charges[0], wishes=wishes)])


def wanted_peaks(task: Task, remaining: float) -> list[float]:
    """The peak and each charge's, in kW, that would pay if all `remaining` seconds were like these."""
    share = min(np.ptp(task.edges) / remaining, 1.0)
    charges = replace(task.charges[0], usage={}, expected={}, begun=(0.0, 0.0), peak_share=share, wishes=())
    task = replace(task, charges=[charges], aims=homeward(task.plant, task.start), margins={})
    course = Search(task).relax(task)
    months = charges.after(course.times, course.energy).usage.values()
    return np.max([[used.peak, *used.peaks] for used in months], axis=0).tolist()


def with_usual_peaks(charges: Charges, wanted: Any) -> Charges:
    """A horizon sees too little of a month for a higher peak to pay. So it may use what most days wanted."""
    if len(wanted) <= DAYS_REMEMBERED // 2:
        return charges
    peak, *peaks = np.sort(wanted, axis=0)[-1 - DAYS_REMEMBERED // 2].tolist()
    return replace(
        charges, expected={str(month): Usage(peak, peaks) for month in charges.connection.meter.months}
    )


class SitePlanner(RecedingPlanner):
    """Reads the plant's `meter` to remember each month's peaks, and plans on what `knowledge` allows.

    It keeps a multiple of the usual effect of the forecasts' errors from each limit.
    """

    def __init__(self, task: Task, horizon: float, replan: float, knowledge: Knowledge, meter: Any) -> None:
        self._knowledge, self._meter, self._caution = knowledge, meter, knowledge.margin
        self._reach = horizon + float(task.lengths.max())
        self._charges = replace(task.charges[0], connection=knowledge.truth) if task.charges else None  # type: ignore[arg-type]
        self._readings: list[tuple[float, float]] = [(0.0, 0.0)]
        self._wanted: deque[list[float]] = deque(maxlen=DAYS_REMEMBERED)
        self._surveyed, self._headroom = -math.inf, 0.0
        self._issued: deque[tuple[float, list[Profile]]] = deque()
        self._limits = [*task.plant.levels, *task.plant.kept]
        self._astray, self._squares = np.zeros(len(task.start)), np.zeros(len(self._limits))
        self._judged = self._seen = 0.0
        super().__init__(self._known(task, 0.0), horizon, replan)

    def _known(self, task: Task, t: float) -> Task:
        end = t + self._reach
        return replace(task, inputs=self._knowledge.inputs(t, end), price=self._knowledge.price(t, end))

    def step(self, t: float, measured: Mapping[str, Any]) -> dict[str, float]:
        if self._charges is not None and t > self._readings[-1][0] + 1e-6:
            self._readings.append((t, self._meter(measured)))
        if t >= self._looked + self.period * (1 - 1e-6):
            self._task = self._known(self._task, t)
            if self._charges is not None and self._charges.stake:
                self._learn_headroom(t)
            if not self._knowledge.is_perfect:
                self._learn_errors(t, np.array([measured[name] for name in self.plant.varying]))
        return super().step(t, measured)

    def _learn_headroom(self, t: float) -> None:
        """The plant draws a little more than planned. Unheeded, each peak would be the next one's floor."""
        span, course = np.array([self._looked, t]), self._planned
        planned = course.used(span)
        excess = np.diff(np.interp(span, *np.transpose(self._readings)) - planned)[0] / np.ptp(span)
        self._headroom = max(self._headroom * math.exp(-np.ptp(span) / HEADROOM_FADES), float(excess))

    def _learn_errors(self, t: float, present: np.ndarray) -> None:
        """How far the limited variables would have strayed by trusting the forecasts of some hours ago."""
        while len(self._issued) > 1 and self._issued[1][0] <= t - _REACTION:
            self._issued.popleft()
        plant, course, lasted = self.plant, self._planned, t - self._looked
        stores, count = course.stores_at(np.array([t]))[0], len(plant.stores)
        inputs = np.array([present, [profile(t + 1e-6) for profile in self._issued[0][1]]])
        found = plant(np.hstack([np.tile([*stores, *course.controls[self._slot(t)]], (2, 1)), inputs]))
        errors = np.nan_to_num(found.values[0] - found.values[1])
        self._astray = (
            self._astray * math.exp(-lasted / _REACTION) + errors[:count] * lasted * ~plant.is_quick
        )
        levels = plant.levels_at(stores[None], present[None])[1][0] @ self._astray
        kept = errors[count + 1 :] + np.nan_to_num(found.slopes[0, count + 1 :, :count]) @ self._astray
        fading = math.exp(-lasted / (DAYS_REMEMBERED * _DAY))
        self._squares = fading * self._squares + np.square([*levels, *kept])
        self._seen = fading * self._seen + 1

    def _with_margins(self, task: Task) -> Task:
        """A margin grows with the time ahead. So it is there to be used when the error comes."""
        if not self._seen or not self._caution:
            return task
        margins, times = (
            dict(task.margins),
            task.edges[0] + np.array([task.lengths[0], task.lengths[0] + _REACTION]),
        )
        for limit, square in zip(self._limits, self._squares, strict=True):
            if limit.loop < 0:
                width = min(self._caution * math.sqrt(square / self._seen), _WIDEST_MARGIN * limit.size)
                own = [float(side(times[0])) for side in margins.get(limit.name, ())] or [0.0, 0.0]
                low, high = (Profile(times, side + np.array([0.0, width]), True) for side in own)
                margins[limit.name] = low, high
        return replace(task, margins=margins)

    def _task_at(self, t: float, stores: np.ndarray, forecasts: list[Profile]) -> Task:
        task = self._with_margins(super()._task_at(t, stores, forecasts))
        if self._charges is None:
            return task
        if len(self._readings) > 1:
            times, joules = np.transpose(self._readings)
            self._charges, self._readings = self._charges.after(times, np.diff(joules)), self._readings[-1:]
        connection = self._knowledge.connection(t, task.edges[-1])
        charges = replace(self._charges, connection=connection, is_open=True, headroom=self._headroom)
        task = replace(task, charges=[with_usual_peaks(charges, self._wanted)])
        return task if task.edges[-1] == self._task.edges[-1] and task.aims else open_ended(task)

    def _is_in_danger(self, t: float, stores: np.ndarray, forecasts: list[Profile]) -> bool:
        if t >= self._task.edges[-1] - 1e-3:
            return False
        if self._charges is not None and self._charges.stake:
            course, charges = self._planned, self._search.task.charges[0]
            part = self._knowledge.connection(t, min(t + self.period, course.times[-1]))
            power = part.power(course.used)
            ceilings = charges.ceilings(part.meter, self._intended)[part.meter.firsts]
            if (part.meter.window_means(power) > ceilings + _ALARM * self.plant.most_power).any():
                return True
        return super()._is_in_danger(t, stores, forecasts)

    def _make_plan(self, t: float, stores: np.ndarray, forecasts: list[Profile]) -> None:
        if t >= self._task.edges[-1] - 1e-3:
            return
        self._issued.extend([(t, forecasts)] * (not self._knowledge.is_perfect))
        if self._charges is not None and self._charges.stake and t >= self._surveyed + _DAY - 1e-3:
            remaining = (self._charges.month_end(t) or math.inf) - t
            self._wanted.append(wanted_peaks(self._task_at(t, stores, forecasts), remaining))
            self._surveyed = t
        super()._make_plan(t, stores, forecasts)
        if self._charges is not None:
            self._intended = (
                self._search.task.charges[0].after(self._planned.times, self._planned.energy).usage
            )


def planner_for(
    task: Task, horizon: float, replan: float, knowledge: Knowledge, meter: Any
) -> RecedingPlanner:
    if knowledge.is_perfect and not task.charges:
        return RecedingPlanner(task, horizon, replan)
    return SitePlanner(task, horizon, replan, knowledge, meter)


def value_foresight(asked: Brief, knowledge: Knowledge, done: Any) -> None:
    """Plans the run again, knowing all that came, and with the stores ending where the run left them."""
    task = asked.task
    ended = task.plant.stores_in(done.run)[-1]
    charges = [replace(each, connection=knowledge.truth) for each in task.charges]  # type: ignore[arg-type]
    task = replace(task, inputs=knowledge.real_inputs(), aims=homeward(task.plant, ended), charges=charges)
    search = Search(task, is_short=False)
    try:
        best = Plan(replace(asked, task=task), *searched(search))
    except SolveError as error:
        done.notes.append(f"What foresight would have been worth is not known. {error}")
        return
    done.kpis |= {"cost_with_foresight": best.cost, "cost_of_uncertainty": done.kpis["cost"] - best.cost}
    done.notes += [f"In the plan with foresight: {note}" for note in best.warnings]

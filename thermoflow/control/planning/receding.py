"""A controller that plans again and again, from what it measures."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from thermoflow.control.planning.candidates import Scene
from thermoflow.control.planning.outlook import Outlook, outlook
from thermoflow.control.planning.search import Search
from thermoflow.control.planning.task import Course, Machine, Task, homeward, runs
from thermoflow.control.planning.wording import doubts
from thermoflow.data.profile import Profile

__all__ = ["RecedingPlanner"]

_LOOKS = 4  # at the plant, in a step
_ALARM = 0.005  # of a limit's range
_PASSING, _LASTING = 2 * 3600.0, 86400.0  # s: how long a forecast's error is believed, and remembered
_WIDEST_MARGIN, _REFINE_EVERY = 0.2, 20


class RecedingPlanner:
    """Plans `horizon` ahead every `replan` seconds, and in between whenever a limit is about to be passed.

    A forecast is scaled by its mean error of the last day, or shifted if it is a temperature. The rest of
    the present error is taken to fade within hours.
    """

    def __init__(self, task: Task, horizon: float, replan: float) -> None:
        self._task, self._horizon, self._replan = task, horizon, replan
        self.plant = plant = task.plant
        self.period, self.next_time = float(task.lengths.max()) / _LOOKS, math.inf
        self._since = [-machine.since for machine in task.machines]
        self._is_on = [machine.is_on for machine in task.machines]
        self._means = np.zeros((2, len(plant.varying)))  # of the forecasts, and of what came
        self._margins = {limit.name: np.zeros(2) for limit in plant.kept if limit.loop < 0}
        self._due, self._looked, self._weight = 0.0, -self.period, 0.0
        self._search, self._total = Search(task), Search(task)
        self._course: Course | None = None
        self._outlook: Outlook
        self.history: list[tuple[Course, Outlook]] = []
        """Each plan that was made on schedule."""
        self.kpis = {"plans": 0, "corrections": 0}
        self._make_plan(0.0, task.start, list(task.inputs))
        self.initial_inputs = self._moves(0.0)

    @property
    def measures(self) -> list[str]:
        """The names that `step` reads."""
        return list(dict.fromkeys([*self.plant.store_names, *self.plant.varying, *self._margins]))

    @property
    def notes(self) -> list[str]:
        return doubts(self._total)

    def step(self, t: float, measured: Mapping[str, Any]) -> dict[str, float]:
        if t >= self._looked + self.period * (1 - 1e-6):
            plant = self.plant
            stores = plant.stores_in(measured)
            present = np.array([measured[name] for name in plant.varying])
            # What a thermostat measures swings about the mean that the plan knows.
            stores = np.clip(
                self._planned.stores_at(np.array([t]))[0], stores - plant.ripple, stores + plant.ripple
            )
            forecasts = self._forecasts(t, present)
            self._learn_margins(t, stores, present, measured)
            self._looked = t
            if t >= self._due - 1e-6 or self._is_in_danger(t, stores, forecasts):
                self._make_plan(t, stores, forecasts)
        return self._moves(t)

    @property
    def _planned(self) -> Course:
        assert self._course is not None
        return self._course

    def _slot(self, t: float) -> int:
        return (
            min(int(np.searchsorted(self._planned.times, t + 0.5, side="right")), len(self._planned.steps))
            - 1
        )

    def _moves(self, t: float) -> dict[str, float]:
        slot, course = self._slot(t), self._planned
        for k in self._task.committed:
            if (is_on := bool(runs(self.plant.controls[k], course.controls[slot, k]))) != self._is_on[k]:
                self._is_on[k], self._since[k] = is_on, t
        self.next_time = float(np.round(course.times[slot + 1])) if slot + 1 < len(course.steps) else math.inf
        moves = {name: float(values[slot]) for name, values in self._outlook.decided.items()}
        begin, end = course.times[slot : slot + 2]
        share = np.clip(((t + min(t + self.period, end)) / 2 - begin) / (end - begin), 0, 1)
        return moves | {
            n: float(moves[n] + ramp[slot] * (share - 0.5)) for n, ramp in self._outlook.ramps.items()
        }

    def _forecasts(self, t: float, present: np.ndarray) -> list[Profile]:
        task, plant = self._task, self.plant
        expected = np.array([profile(t + 1e-6) for profile in task.inputs])
        fading = math.exp(-(t - self._looked) / _LASTING)
        self._means, self._weight = fading * self._means + [expected, present], fading * self._weight + 1
        forecasts = []
        for k, profile in enumerate(task.inputs):
            (foreseen, came), slot = (
                self._means[:, k] / self._weight,
                plant.slots[plant.position(plant.varying[k])],
            )
            if np.allclose([came, present[k]], [foreseen, expected[k]], rtol=1e-7):
                forecasts.append(profile)
                continue
            is_scaled = slot.unit != "K" and foreseen * came > 0 and 0.5 < came / foreseen < 2
            factor, shift = (came / foreseen, 0.0) if is_scaled else (1.0, came - foreseen)
            end = t + self._horizon + task.lengths.max()
            own = profile.times[slice(*np.searchsorted(profile.times, [t, end]))]
            times = np.union1d(
                own,
                [
                    *(t + self.period * np.arange(2 * _LOOKS)),
                    *task.edges[slice(*np.searchsorted(task.edges, [t, end]))],
                ],
            )
            rest = (present[k] - factor * expected[k] - shift) * np.exp(-(times - t) / _PASSING)
            values = np.clip(factor * profile(times + 1e-6) + shift + rest, slot.low, slot.high)
            forecasts.append(Profile(times, values, profile.interpolate))
        return forecasts

    def _learn_margins(
        self, t: float, stores: np.ndarray, present: np.ndarray, measured: Mapping[str, Any]
    ) -> None:
        """Where the plant is outside a limit and further than its reduction, plans keep that far off."""
        fading = math.exp(-(t - self._looked) / _LASTING)
        for k, limit in enumerate(self.plant.kept):
            if limit.loop < 0:
                margins = self._margins[limit.name] = fading * self._margins[limit.name]
                value = measured[limit.name]
                if (outside := np.array([limit.low - value, value - limit.high])).max() > _ALARM * limit.size:
                    point = np.concatenate([stores, self._planned.controls[self._slot(t - 1)], present])
                    error = value - self.plant(point[None]).values[0, len(stores) + 1 + k]
                    wanted = np.clip(np.nan_to_num([-error, error]), 0, _WIDEST_MARGIN * limit.size)
                    np.maximum(margins, wanted * (outside > 0), out=margins)

    def _task_at(self, t: float, stores: np.ndarray, forecasts: list[Profile]) -> Task:
        task = self._task
        first, last = np.searchsorted(task.edges, [t + 1e-3, t + self._horizon - 1e-3]).tolist()
        edges = np.append(t, task.edges[first : max(last, first) + 1])
        margins = {
            name: (Profile(np.zeros(1), sides[:1]), Profile(np.zeros(1), sides[1:]))
            for name, sides in self._margins.items()
        }
        return replace(
            task,
            edges=edges,
            start=stores,
            inputs=forecasts,
            aims=task.aims if task.aims or edges[-1] == task.edges[-1] else homeward(self.plant, task.start),
            machines=[
                Machine(is_on, t - since) for is_on, since in zip(self._is_on, self._since, strict=True)
            ],
            margins=margins,
        )

    def _is_in_danger(self, t: float, stores: np.ndarray, forecasts: list[Profile]) -> bool:
        """Whether the plan, followed until the next look, passes a limit further than it meant to."""
        course, plant, task = self._planned, self.plant, self._task_at(t, stores, forecasts)
        end = min(t + self.period, course.times[-1])
        slots = np.arange(self._slot(t), max(self._slot(end - 1), self._slot(t)) + 1)
        times = np.concatenate([[t], course.times[slots[1:]], [end]])
        planned = course.stores_at(times)
        points = np.arange(len(slots)), course.controls[slots], np.diff(times), course.rates[slots]
        ahead = Course(
            times,
            slots,
            planned,
            (planned[:-1] + planned[1:]) / 2 + stores - planned[0],
            course.energy[slots],
            *points,
        )
        rates = plant(Scene(task, ahead).points(ahead.slots, ahead.controls)).values[:, : len(stores)]
        path = stores + np.vstack([0 * stores, np.cumsum(rates * np.diff(times)[:, None], axis=0)])
        path = np.where(plant.is_quick | (plant.ripple > 0), planned + stores - planned[0], path)
        if not np.isfinite(path).all():
            return True
        seen = outlook(task, replace(ahead, stores=path, means=(path[:-1] + path[1:]) / 2), exactly=False)
        sizes = np.array([limit.size for limit in seen.limits])
        return not (seen.excess <= self._outlook.excess[slots] + _ALARM * sizes).all()

    def _make_plan(self, t: float, stores: np.ndarray, forecasts: list[Profile]) -> None:
        is_due, total, guess = t >= self._due - 1e-6, self._total, self._search.relaxed
        task = self._task_at(t, stores, forecasts)
        self._search = search = Search(task, is_short=False, is_open=task.edges[-1] < self._task.edges[-1])
        self._course = search.run(None if is_due and self.kpis["plans"] % _REFINE_EVERY == 0 else guess)
        self._outlook = outlook(task, self._course, exactly=False)
        self.kpis["plans" if is_due else "corrections"] += 1
        if is_due:
            self._due = min(self._replan * (math.floor(t / self._replan + 1e-6) + 1), task.edges[-1])
            self.history.append((self._course, self._outlook))
        total.windows, total.unsettled = total.windows + 1, total.unsettled + search.unsettled
        total.cut_short += search.cut_short
        total.notes += [note for note in search.notes if note not in total.notes]

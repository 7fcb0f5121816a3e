"""Tries a plan on the full model, and corrects it for what the reduction leaves out."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import scipy.ndimage

from thermoflow.control.planning.wording import amount
from thermoflow.data.profile import Profile
from thermoflow.errors import SolveError, ThermoflowWarning
from thermoflow.results.kpis import slight_excess

_MOST_CORRECTIONS, _ROWS_A_STEP = 2, 12
_OTHER_COST, _OTHER_END = 0.02, 0.02  # of the bill, and of a store's size
Planned = TypeVar("Planned", bound=Any)


def rehearsed(plan: Planned) -> Planned:
    """Where the full model passes a limit, the next plan keeps that much further off. The best one stands."""
    aims, trials = plan._search.task.aims, []
    for number in range(_MOST_CORRECTIONS + 1):
        try:
            trials.append(trial := _Trial(plan, aims))
        except SolveError as error:
            if not trials:
                plan.warnings.append(f"The full model fails under this plan. {error}")
                return plan
            break
        if trial.miss <= 1 or number == _MOST_CORRECTIONS:
            break
        plan = trial.corrected()
    return min(trials, key=lambda trial: trial.miss).reported(len(trials) - 1)


class _Trial:
    def __init__(self, plan: Any, aims: Any) -> None:
        self._plan, self._aims = plan, aims
        task, course, seen = plan._search.task, plan._course, plan._outlook
        grid = np.interp(
            np.arange(0, len(task.lengths), 1 / _ROWS_A_STEP), np.arange(len(task.edges)), task.edges
        )
        changes = np.concatenate([course.times, *(profile.times for profile in task.inputs)])
        rows = np.unique(np.clip(np.round([*grid, *(changes - 1)]), 0, plan.duration))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ThermoflowWarning)
            self._done = plan._driven(rows, rtol=1e-5)
        run = self._done.run
        self._times = np.asarray(run.time)
        steps = np.clip(np.searchsorted(task.edges, self._times, side="right") - 1, 0, len(task.lengths) - 1)
        self._beyond = {}  # by limit, side and step: how much further out the full model is than planned
        for limit, least, most in zip(seen.limits, seen.least.T, seen.most.T, strict=True):
            values, (found, planned) = run[limit.name], np.zeros((2, 2, len(task.lengths)))
            np.maximum.at(found.T, steps, np.column_stack([limit.low - values, values - limit.high]))
            np.maximum.at(planned.T, course.steps, np.column_stack([limit.low - least, most - limit.high]))
            self._beyond[limit] = np.maximum(found - planned, 0.0)
        plant = task.plant
        ends = plant.stores_in(run)[-1] - course.stores[-1]
        self._astray = np.sign(ends) * np.maximum(np.abs(ends) - plant.ripple, 0)
        shifts = [now.value - first.value for now, first in zip(task.aims, aims, strict=True)]
        lacks = [
            abs(aim.weights @ self._astray + shift) / (np.abs(aim.weights) @ plant.store_sizes)
            for aim, shift in zip(aims, shifts, strict=True)
            if aim.is_firm
        ]
        self.miss = max(
            [
                0.0,
                *(b.max() / self._slight(k) for k, b in self._beyond.items()),
                *(lack / _OTHER_END for lack in lacks),
            ]
        )

    def _slight(self, limit: Any) -> float:
        return slight_excess(self._done.run.unit(limit.name), limit.size)

    def corrected(self) -> Any:
        search = self._plan._search
        task, margins = search.task, dict(search.task.margins)
        for limit, beyond in self._beyond.items():
            # The next plan will not meet the limit at quite the same time.
            wider = scipy.ndimage.maximum_filter1d(beyond, 7, axis=1)
            before = [margin.values for margin in margins[limit.name]] if limit.name in margins else 0.0
            margins[limit.name] = tuple(Profile(task.edges[:-1], side) for side in wider + before)
        aims = [aim._replace(value=aim.value - aim.weights @ self._astray) for aim in self._aims]
        again = replace(search, task=replace(task, margins=margins, aims=aims), progress=None, drift=0.0)
        return self._plan._again(again, again.run(search.relaxed if search.windows == 1 else None))

    def reported(self, corrections: int) -> Any:
        plan, kpis = self._plan, self._done.kpis
        asked, run = plan._asked, self._done.run
        plan._clear_limits_held_in(self._done.score)
        for limit, beyond in self._beyond.items():
            if beyond.max() > self._slight(limit):
                excess = np.maximum(limit.low - run[limit.name], run[limit.name] - limit.high)
                plan.shortfalls[limit.name] = max(plan.shortfalls.get(limit.name, 0.0), float(excess.max()))
                plan.warnings.append(
                    f"On the full model, {limit.name} leaves its limit by "
                    f"{amount(asked.model, limit.name, excess.max())} at "
                    f"{asked.when(self._times[excess.argmax()])}, in a transient that the plan does not see. "
                    "Name its states in stores=, or give the machines a least run."
                )
        cost = self._done.score.bill()["cost"]
        text = f"On the full model, the plan takes {kpis['energy_kwh']:.5g} kWh for {cost:.5g}, "
        text += f"against {plan.energy_cost:.5g} as planned."
        text += f" It was corrected by that model {corrections} time(s)." * bool(corrections)
        is_off = abs(cost - plan.energy_cost) > _OTHER_COST * max(
            np.abs(plan._outlook.energy_costs).sum(), plan.energy_cost
        )
        (plan.warnings if is_off else plan.remarks).append(text)
        plan.warnings += [f"On the full model: {note}" for note in run.notes]
        return plan

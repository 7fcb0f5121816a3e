"""`plan`: the cheapest way to run any plant within its limits."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.control.driver import drive, metered
from thermoflow.control.planning.brief import Brief, brief, model_unit
from thermoflow.control.planning.outlook import outlook
from thermoflow.control.planning.rehearsal import rehearsed
from thermoflow.control.planning.search import Search
from thermoflow.control.planning.site_terms import billed, doubts_about_peaks, searched
from thermoflow.control.planning.task import Course
from thermoflow.control.planning.wording import amount, doubts, proof
from thermoflow.data.site import site_kpis
from thermoflow.data.tariffs.tariff import Tariff
from thermoflow.errors import InputError, suggest, warn
from thermoflow.modeling.system import System
from thermoflow.results.kpis import Scorecard
from thermoflow.results.result import Run
from thermoflow.solvers.initial import Initial
from thermoflow.solvers.model import Model
from thermoflow.units import J_PER_KWH

__all__ = ["Plan", "plan"]

_SLIGHT = 0.004  # of a limit's range, or of a store's size
_STAIRS = 6  # in a set point's ramp through a step
_LONGEST_REHEARSED = 15 * 86400.0


def plan(
    plant: System | Model,
    duration: float | str,
    *,
    prices: Any = None,
    tariff: Tariff | None = None,
    inputs: Mapping[str, Any] | None = None,
    step: float | str | None = None,
    start: Any = None,
    initial: Initial = None,
    parameters: Mapping[str, Any] | None = None,
    final: Mapping[str, Any] | str | None = None,
    stores: Sequence[str] | None = None,
    running: Mapping[str, float | str] | None = None,
    resting: Mapping[str, float | str] | None = None,
    check: bool | None = None,
    solver: str = "highs",
    gap: float = 0.005,
    time_limit: float | str | None = 60.0,
    progress: Callable[[float], None] | None = None,
    **site: Any,
) -> Plan:
    """Set what the plant lets be decided, so that what it keeps holds, for the least cost.

    `prices` are per MWh: a Series, a number, or a list with one for each step. `inputs`, `start`, `initial`,
    `parameters` and `progress` are as in `tf.simulate`. A `step` is by default as long as a price, up to an
    hour. Stores end where they began, unless `final` gives values or is "free". `stores` names the stores.

    Machines start off and rested. `running` or `resting` say otherwise: they map a decision to how long it
    has been so. With `check`, the plan is tried on the full model and corrected. By default that is done for
    up to 15 days, where the reduction is not exact. `gap` and `time_limit` hold for each of its programs.

    With a `tariff` in place of prices, the site's whole bill is the cost. `site` takes `other_load`, `solar`,
    `carbon` and `peaks` as `tf.bill` does, and a `carbon_price` per tonne or `minimize="carbon"`.
    """
    asked = brief(
        metered(plant),
        duration,
        prices=prices,
        inputs=inputs,
        step=step,
        start=start,
        initial=initial,
        parameters=parameters,
        final=final,
        stores=stores,
        running=running,
        resting=resting,
        solver=solver,
        gap=gap,
        time_limit=time_limit,
        tariff=tariff,
        **site,
    )
    search = Search(asked.task, progress)
    try:
        found = Plan(asked, *searched(search))
        if check or (
            check is None and not asked.task.plant.is_exact and asked.duration <= _LONGEST_REHEARSED
        ):
            found = rehearsed(found)
        elif not asked.task.plant.is_exact:
            (found.warnings if asked.task.plant.is_coarse else found.remarks).append(
                "The plan was not tried on the full model, on which small errors add up over weeks. "
                "check=True does that, and tf.operate corrects them as they come."
            )
    finally:
        asked.task.plant.save()
    for note in found.warnings:
        warn(note)
    return found


class Plan:
    """What `plan` returns.

    `cost` is `energy_cost` plus the costs of starts. `inputs` holds the decisions and the given inputs, as
    `tf.simulate` takes them. `stores` has each store's course, an array's by its mean. `shortfalls` has the
    worst miss of each limit that cannot be held. `notes` begins with the `warnings`, and ends with what is
    proven about the plan.
    With a site, `energy_cost` is its whole bill, `bill` has that by month, and `kpis` its sums.
    """

    def __init__(self, asked: Brief, search: Search, course: Course) -> None:
        self._asked, self._search, self._course = asked, search, course
        task, plant = asked.task, asked.task.plant
        self._outlook = seen = outlook(task, course, search.is_short)
        self.duration, self.start = asked.duration, asked.start
        self.gap, self.solver = search.gap, " and ".join(sorted(search.solvers))
        self.energy_kwh = float(course.energy.sum() / J_PER_KWH)
        self.energy_cost = float(seen.energy_costs.sum())
        self.starts = {name: int(starts.sum()) for name, starts in seen.starts.items()}
        fees = [d.start_cost * seen.starts[d.name] for d in plant.decisions if d.name in seen.starts]
        self._costs = seen.energy_costs + sum(fees)
        self.cost = float(self._costs.sum())
        self.bill = billed(task, course) if task.charges else None
        self.kpis = {"cost": self.cost, "energy_kwh": self.energy_kwh}
        if self.bill is not None:
            sums, paid = site_kpis(self.bill), self.cost - self.energy_cost
            self.energy_cost, self.cost = sums["cost"], sums["cost"] + paid
            self.kpis |= sums | {"cost": self.cost}
        self.co2_kg = self.kpis.get("co2_kg")
        self.inputs = {
            name: self._series(name, values) for name, values in seen.decided.items()
        } | asked.inputs
        index, levels = asked.index(asked.edges), course.stores_at(asked.edges)
        self.stores = {
            name: pd.Series(levels @ weights, index, name=name) for name, weights in plant.kin.items()
        }
        self.shortfalls: dict[str, float] = {}
        self.warnings = [
            *self._missed_limits(),
            *self._missed_aims(),
            *doubts(search),
            *doubts_about_peaks(task),
        ]
        self.remarks: list[str] = [] if self.bill is None else list(self.bill.attrs["notes"])

    @property
    def notes(self) -> list[str]:
        return [*self.warnings, *self.remarks, *proof(self._search)]

    def _series(self, name: str, values: np.ndarray) -> pd.Series:
        """Switches fall on whole seconds, unless the steps are very short."""
        times = self._course.times
        if name in self._outlook.ramps:
            shares = np.arange(_STAIRS) / _STAIRS
            values = (
                values[:, None] + self._outlook.ramps[name][:, None] * (shares + (1 / _STAIRS - 1) / 2)
            ).ravel()
            times = np.append(times[:-1, None] + np.diff(times)[:, None] * shares, times[-1])
        times = np.round(times, 0 if np.diff(self._asked.edges).max() >= 300 else 3)
        lasts = np.diff(times) > 0
        times, values = times[:-1][lasts], values[lasts]
        is_new = np.append(True, np.abs(np.diff(values)) > 1e-9 * np.abs(values[1:]))
        times, values = np.append(times[is_new], self.duration), np.append(values[is_new], values[-1])
        series = pd.Series(values, self._asked.index(times), name=name)
        series.attrs["until_next"] = True
        if unit := model_unit(self._asked.model, name):
            series.attrs["unit"] = unit
        return series

    def _missed_limits(self) -> list[str]:
        times, notes, when = self._course.times, [], self._asked.when
        for limit, excess in zip(self._outlook.limits, self._outlook.excess.T, strict=True):
            if (is_out := (excess > _SLIGHT * limit.size) & (np.diff(times) >= 1)).any():
                worst = int((excess * is_out).argmax())
                self.shortfalls[limit.name] = float(excess[worst])
                text = (
                    f"{limit.name} cannot be held: it misses its limit by up to "
                    f"{amount(self._asked.model, limit.name, excess[worst])} at {when(times[worst])}, "
                    f"first at {when(times[is_out.argmax()])}, and for "
                    f"{np.diff(times)[is_out].sum() / 3600:.3g} h in all. This is the plan that misses "
                    "least. Widen the limit or a decision's range, or enlarge the plant."
                )
                notes.append((excess[worst] / limit.size, text))
        return [text for _, text in sorted(notes, reverse=True)]

    def _clear_limits_held_in(self, score: Scorecard) -> None:
        """The full model has the last word: a miss that only the reduction has is none."""
        for limit in self._outlook.limits:
            excess = score.worst_excess(limit.name, limit.low, limit.high)
            if excess <= _SLIGHT * limit.size and self.shortfalls.pop(limit.name, None) is not None:
                self.warnings = [w for w in self.warnings if not w.startswith(f"{limit.name} cannot be held")]
                self.remarks.append(f"{limit.name} passes its limit in the plan, but not on the full model.")

    def _missed_aims(self) -> list[str]:
        task, notes = self._search.task, []
        for aim in (aim for aim in task.aims if aim.is_firm):
            lack, size = (
                aim.weights @ self._course.stores[-1] - aim.value,
                np.abs(aim.weights) @ task.plant.store_sizes,
            )
            if abs(lack) > 2.5 * _SLIGHT * size:
                notes.append(
                    f"{aim.name} ends {amount(self._asked.model, aim.name, abs(lack))} "
                    f"{'above' if lack > 0 else 'below'} where it should, which is out of reach within the "
                    "limits. The cost leaves that out. Give another value in final=, or final='free'."
                )
        return notes

    def replay(self, step: float | str | None = None, **options: Any) -> Run:
        """Simulate the full model under this plan. `options` are those of `tf.simulate`."""
        return self._driven(step, **options).run

    def _driven(self, step: Any, **options: Any) -> Any:
        asked = self._asked
        options = {"initial": asked.initial, "parameters": asked.parameters, "inputs": self.inputs} | options
        return drive(asked.model, self.duration, step=step, start=self.start, **asked.billing, **options)

    def _again(self, search: Search, course: Course) -> Plan:
        return Plan(replace(self._asked, task=search.task), search, course)

    def to_frame(self) -> pd.DataFrame:
        """A row a step: mean price, decisions and power, the cost, and the stores and limits at its end."""
        asked, course, seen = self._asked, self._course, self._outlook
        edges, seconds = asked.edges, np.diff(course.times)
        steps = np.searchsorted(edges, course.times[:-1] + seconds / 2) - 1
        lasts = np.searchsorted(steps, np.arange(len(edges) - 1), side="right") - 1
        columns = {"price": asked.task.price.means(edges)}
        columns |= {
            n: np.bincount(steps, values * seconds) / np.diff(edges) for n, values in seen.decided.items()
        }
        columns |= {
            "power": np.bincount(steps, course.energy) / np.diff(edges),
            "cost": np.bincount(steps, self._costs),
        }
        columns |= {name: series.to_numpy()[1:] for name, series in self.stores.items()}
        for limit, values in zip(seen.limits, seen.last.T, strict=True):
            columns.setdefault(limit.name, values[lasts])
        return pd.DataFrame(columns, asked.index(edges[:-1]))

    def plot(self, *names: str) -> Any:
        """A Plotly figure of the price, the decisions, the power and the limited variables, or of `names`."""
        from thermoflow.report.plot import plot_run

        asked, course, seen = self._asked, self._course, self._outlook
        held = {"price": asked.task.price.means(course.times), **seen.decided}
        held["power"] = course.energy / np.diff(course.times)
        columns = {name: values.repeat(2) for name, values in held.items()}
        moving = {name: course.stores @ weights for name, weights in asked.task.plant.kin.items()}
        for limit, least, most, last in zip(seen.limits, seen.least.T, seen.most.T, seen.last.T, strict=True):
            columns.setdefault(limit.name, np.column_stack([least + most - last, last]).ravel())
        shown = names or (*columns, *(moving if not seen.limits else ()))
        columns |= {name: values.repeat(2)[1:-1] for name, values in moving.items()}
        for name in set(shown) - set(columns):
            raise InputError(f"The plan has no {name!r}. {suggest(name, columns)}")
        units = {name: model_unit(asked.model, name) for name in shown if name not in ("price", "power")}
        times = course.times.repeat(2)[1:-1]
        dates = None if self.start is None else asked.index(times)
        return plot_run(
            times, {n: columns[n] for n in shown}, units | {"price": "currency/MWh", "power": "W"}, dates
        )

    def __repr__(self) -> str:
        figures = f"<Plan: {self.duration / 3600:g} h, cost {self.cost:.5g}, {self.energy_kwh:.5g} kWh>"
        return "\n".join([*self.warnings, figures] if self.shortfalls else [figures, *self.warnings])

    def _repr_html_(self) -> str:
        return "".join(
            f"<p>{html.escape(line)}</p>"
            for line in (repr(self).splitlines() + self.notes[len(self.warnings) :])
        )

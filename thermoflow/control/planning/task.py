"""What is to be planned, and a plan as the search holds it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from thermoflow.control.planning.charges import Charges
from thermoflow.data.profile import Profile
from thermoflow.modeling.freedoms import Decision
from thermoflow.reduction.reduced_plant import ReducedPlant

_INSIDE = np.array([1e-6, 0.25, 0.5, 0.5, 0.5, 0.75, 1 - 1e-6])


class Machine(NamedTuple):
    """Whether a decision is on, and for how many seconds it has been so."""

    is_on: bool = False
    since: float = math.inf


class Aim(NamedTuple):
    """At the end, `weights @ stores` is to be `value`.

    A quick store may be unable to return. Its whole range is worth only `seconds` at the dearest price.
    """

    name: str
    weights: np.ndarray
    value: float
    seconds: float = math.inf

    @property
    def is_firm(self) -> bool:
        return self.seconds == math.inf


@dataclass(frozen=True, eq=False)
class Task:
    """The steps lie between `edges`. `inputs` has a profile for each of the plant's varying inputs."""

    plant: ReducedPlant
    edges: np.ndarray
    price: Profile
    inputs: Sequence[Profile]
    start: np.ndarray
    aims: Sequence[Aim]
    machines: Sequence[Machine]  # one for each control
    solver: str = "highs"
    gap: float = 0.005
    time_limit: float | str | None = 60.0
    charges: Sequence[Charges] = ()
    """Each adds terms of the bill beyond the price of energy to a `Program`."""
    margins: dict[str, tuple[Profile, Profile]] = field(default_factory=dict)
    """By limit, how far to keep from its lower and its upper end."""

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.edges)

    @property
    def committed(self) -> list[int]:
        return [k for k, control in enumerate(self.plant.controls) if control.is_committed]

    @property
    def is_linear(self) -> bool:
        return self.plant.is_linear and not self.charges

    def window(self, length: int) -> int:
        """The steps to settle at once: `length`, or to a month's end where the bill goes by the month."""
        middle = self.edges[min(length // 2, len(self.lengths) - 1)]
        ends = [end for charges in self.charges if (end := charges.month_end(middle)) is not None]
        return int(np.searchsorted(self.edges, ends[0] - 1e-3)) if ends else length

    def inputs_over(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each input's mean between the times, and its values at seven points from each time to the next.

        Three are at the middle. A dip or a pulse between the points takes the place of one of those.
        """
        inside = times[:-1, None] + np.diff(times)[:, None] * _INSIDE
        means, samples = (
            np.zeros((len(inside), len(self.inputs))),
            np.zeros((*inside.shape, len(self.inputs))),
        )
        for k, profile in enumerate(self.inputs):
            samples[:, :, k] = profile(inside)
            rows = slice(*np.searchsorted(profile.times, times[[0, -1]]))
            at, values = profile.times[rows], profile.values[rows]
            slots = np.searchsorted(times, at, side="right") - 1
            is_inner = (at > inside[slots, 0]) & (at < inside[slots, -1])
            seen = samples[slots, :, k]
            dips, pulses = is_inner & (values < seen.min(axis=1)), is_inner & (values > seen.max(axis=1))
            np.minimum.at(samples[:, 2, k], slots[dips], values[dips])
            np.maximum.at(samples[:, 4, k], slots[pulses], values[pulses])
            is_flat = np.ptp(samples[:, :, k], axis=1) == 0  # a difference of integrals would blur the value
            means[:, k] = np.where(is_flat, samples[:, 0, k], profile.means(times))
        return means, samples

    def bounds(self, limits: Sequence[Any], times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lower and the upper ends of the limits at these times, with their margins."""
        low, high = np.zeros((2, len(times), len(limits)))
        for k, limit in enumerate(limits):
            above, below = (
                (margin(times) for margin in self.margins[limit.name])
                if limit.name in self.margins
                else (0, 0)
            )
            room = (limit.high - limit.low) / 2
            low[:, k] = limit.low + np.minimum(limit.margin + above, room)
            high[:, k] = limit.high - np.minimum(limit.margin + below, room)
        return low, high


@dataclass(frozen=True, eq=False)
class Course:
    """The time is cut into slots, and each slot shared among some points: rows of `controls`.

    At first a slot is a step. In the end it is a stretch of a step, with a single point.
    """

    times: np.ndarray
    steps: np.ndarray  # of each slot
    stores: np.ndarray  # at each time
    means: np.ndarray  # of the stores in each slot
    energy: np.ndarray  # J in each slot
    slots: np.ndarray  # of each point, in rising order
    controls: np.ndarray
    seconds: np.ndarray
    rates: np.ndarray
    is_on: np.ndarray | None = None  # each committed decision at each edge, once that is settled
    is_followed: bool = False  # whether the stores come from integrating, and not from a linear program

    @classmethod
    def idle(cls, task: Task) -> Course:
        """The stores stay as they are, and no point is chosen yet."""
        count, width = len(task.lengths), len(task.plant.controls)
        stores, none = np.tile(task.start, (count + 1, 1)), np.zeros(0)
        points = none.astype(int), np.zeros((0, width)), none, stores[:0]
        return cls(task.edges, np.arange(count), stores, stores[1:], np.zeros(count), *points)

    @property
    def used(self) -> Profile:
        """The J by any time."""
        return Profile(self.times, np.append(0.0, np.cumsum(self.energy)), interpolate=True)

    def stores_at(self, times: np.ndarray) -> np.ndarray:
        columns = [np.interp(times, self.times, column) for column in self.stores.T]
        return np.array(columns).reshape(len(columns), len(times)).T

    def laid_on(self, task: Task) -> Course:
        """This course, whose slots are steps, as a first guess for other steps."""
        edges, lengths = task.edges, np.diff(self.times)
        source = np.clip(np.searchsorted(self.times, (edges[:-1] + edges[1:]) / 2) - 1, 0, len(lengths) - 1)
        slots, points = np.nonzero(source[:, None] == self.slots)
        stores = self.stores_at(edges)
        stores[0] = task.start
        seconds = self.seconds[points] * (task.lengths / lengths[source])[slots]
        chosen = slots, self.controls[points], seconds, self.rates[points]
        return Course(edges, np.arange(len(source)), stores, self.means[source], self.energy[source], *chosen)

    def until(self, step: int) -> Course:
        """The steps before that one."""
        count = int(np.searchsorted(self.steps, step))
        points = self.slots < count
        return Course(
            self.times[: count + 1],
            self.steps[:count],
            self.stores[: count + 1],
            self.means[:count],
            self.energy[:count],
            self.slots[points],
            self.controls[points],
            self.seconds[points],
            self.rates[points],
            None if self.is_on is None else self.is_on[: step + 1],
        )

    @classmethod
    def joined(cls, parts: Sequence[Course]) -> Course:
        def chained(name: str) -> np.ndarray:
            return np.concatenate([getattr(part, name) for part in parts])

        def overlapping(name: str) -> np.ndarray:
            return np.concatenate([getattr(parts[0], name)[:1], *(getattr(part, name)[1:] for part in parts)])

        def counted_on(name: str) -> np.ndarray:
            firsts = np.cumsum([0, *(getattr(part, name)[-1] + 1 for part in parts[:-1])])
            return np.concatenate([getattr(p, name) + first for p, first in zip(parts, firsts, strict=True)])

        arrays: dict[str, Any] = {
            name: chained(name) for name in ("means", "energy", "controls", "seconds", "rates")
        }
        arrays |= {name: counted_on(name) for name in ("steps", "slots")}
        arrays |= {name: overlapping(name) for name in ("times", "stores")}
        return replace(parts[0], **arrays, is_on=None if parts[0].is_on is None else overlapping("is_on"))

    def machines_after(self, task: Task) -> list[Machine]:
        """The state of each committed decision at the end of this course."""
        machines = list(task.machines)
        for number, k in enumerate(task.committed if self.is_on is not None else ()):
            assert self.is_on is not None
            pattern, is_on = self.is_on[:, number], bool(self.is_on[-1, number])
            switches = np.flatnonzero(pattern[:-1] != pattern[1:])
            is_late = self.steps[self.slots] >= (switches[-1] if len(switches) else 0)
            since = self.seconds[is_late & (runs(task.plant.controls[k], self.controls[:, k]) == is_on)].sum()
            machines[k] = Machine(is_on, float(since) + (0.0 if len(switches) else machines[k].since))
        return machines


def runs(decision: Decision, values: np.ndarray) -> np.ndarray:
    return values != decision.off


def homeward(plant: ReducedPlant, stores: np.ndarray) -> list[Aim]:
    firm, sizes = plant.families(), plant.store_sizes
    aims = [Aim(name, weights, float(weights @ stores)) for name, weights in firm.items()]
    for name, weights in plant.kin.items():
        if name not in firm and weights @ plant.is_quick and (swing := weights @ plant.swing):
            aims.append(Aim(name, weights, float(weights @ stores), 2 * (weights @ sizes) / swing))
    return aims

"""When clauses: which fire, what they set, and whether they chatter."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import casadi as ca
import numpy as np

from thermoflow.assembly.forms import symbols
from thermoflow.assembly.program import Program, column, indices
from thermoflow.errors import InputError, SolveError, listed
from thermoflow.results.result import Event
from thermoflow.solvers.compiled import Bound, all_finite, compiled

MOST_ROUNDS = 100
_MOST_REMEMBERED = 64
REMEDY = "Add hysteresis, a minimum time, or a resting state."


class _Firing(NamedTuple):
    """The clauses that fire together, and which of all updates are theirs."""

    clauses: np.ndarray
    updates: np.ndarray
    targets: np.ndarray
    signs: np.ndarray
    logged: list[int]


class Clauses:
    """The When clauses of a model on one vector of values.

    The truth of a relation is latched: it changes when the root finder sees a crossing, or when a jump
    carries it across. So solver noise around the threshold never fires a clause twice.
    """

    def __init__(self, program: Program, values: np.ndarray, resolution: float = 0.0) -> None:
        self._values, self._slots, self._resolution = values, program.flat.slots, resolution
        self.clauses = clauses = program.flat.statements.clauses
        self._relations = [relation for clause in clauses for relation in clause.relations]
        self._owners = [number for number, clause in enumerate(clauses) for _ in clause.relations]
        self._true_at_zero = np.array([r.operator in (">=", "==") for r in self._relations], bool)
        self._equalities = indices(k for k, r in enumerate(self._relations) if r.operator in ("==", "!="))
        self._truths = np.zeros(len(self._relations) + sum(len(clause.samples) for clause in clauses))
        self._truth, self._ticks = self._truths[: len(self._relations)], self._truths[len(self._relations) :]
        self._side = -np.ones(len(self._relations))
        self._slack = np.zeros(len(self._relations))
        self._is_latched_cleanly = False
        self._was_true = bytes(8 * len(clauses))
        self._firings: dict[tuple[bytes, bytes], _Firing | None] = {}
        self._targets = indices(target.args[0] for clause in clauses for target in clause.targets)
        self._signs = np.array(
            [target.form.constant_slope(0) for clause in clauses for target in clause.targets], float
        )
        self._clause_of = indices(k for k, clause in enumerate(clauses) for _ in clause.targets)
        self._is_logged = np.array(
            [not (c.is_hidden or (c.is_sampled and not c.relations)) for c in clauses], bool
        )
        self._history: dict[int, deque[float]] = {}
        self.events: list[Event] = []
        self._recent: deque[np.ndarray] = deque(maxlen=10)
        self._watched = self._crossing = indices(())
        self.use(program)

    def use(self, program: Program) -> None:
        """Evaluate through this program from now on."""
        clauses, self._program = self.clauses, program
        self._bind_gaps()

        def excess() -> list[object]:
            return [column(program.evaluate(relation.excess) for relation in self._relations)]

        def updates() -> list[object]:
            return [column(program.evaluate(value) for clause in clauses for value in clause.values)]

        self._excess = Bound(compiled(program, "excess", excess), self._values)
        self._updates = Bound(compiled(program, "updates", updates, merge=True), self._values)
        if "logic" not in program.compiled:
            truths = symbols(len(self._truths))
            relations, ticks = iter(truths), iter(truths[len(self._relations) :])
            logic = [
                c.logic([*(next(relations) for _ in c.relations), *(next(ticks) for _ in c.samples)])
                for c in clauses
            ]
            program.compiled["logic"] = ca.Function("logic", [column(truths)], [column(logic)])
        self._logic = Bound(program.compiled["logic"], self._truths if len(self._truths) else np.zeros(1))

    def _bind_gaps(self) -> None:
        """The watched distances, and the least of all distances: these are asked for at every step."""
        program, key = self._program, ("gaps", self._watched.tobytes())
        if key not in program.compiled:
            sides, slacks = (column(symbols(len(self._relations))) for _ in range(2))
            gaps = sides * column(program.evaluate(relation.excess) for relation in self._relations)
            distances = ca.vertsplit(gaps + slacks)
            watched = column(distances[k] for k in self._watched.tolist())
            least = ca.mmin(ca.vertcat(1, ca.if_else(gaps > 0, gaps, 0)))
            program.compiled[key] = ca.Function("gaps", [program.vector, sides, slacks], [watched, least])
        self._gaps = Bound(program.compiled[key], self._values, self._side, self._slack)

    def watch(self, moving: set[int]) -> int:
        """Have the root finder watch the relations that can change between samples. Returns their number."""
        self._watched = indices(
            number
            for number, relation in enumerate(self._relations)
            if not self.clauses[self._owners[number]].is_sampled
            and number not in self._equalities
            and moving.intersection(relation.excess.variables)
        )
        self._bind_gaps()
        return len(self._watched)

    def distances(self, out: np.ndarray) -> None:
        """For each watched relation, a number that stays positive until its truth changes."""
        self._gaps.run()
        out[:] = self._gaps.outputs[0]

    def start_clocks(self) -> None:
        samples = [(clause, sample) for clause in self.clauses for sample in clause.samples]
        timing = [
            [float(t.form(self._values[list(t.args)].tolist())) for t in sample] for _, sample in samples
        ]
        for (clause, _), (period, offset) in zip(samples, timing, strict=True):
            if period <= 0 or offset < 0:
                raise InputError(
                    f"A Sample needs a positive period and no negative offset: {clause.describe()}."
                )
        self._timing, self._count = timing, [0] * len(timing)
        self.next_time = min((offset for _, offset in timing), default=math.inf)
        self.shortest_period = min((period for period, _ in timing), default=math.inf)

    def tick(self, t: float) -> None:
        """Raise the samples that are due."""
        self.next_time = math.inf
        for number, (period, offset) in enumerate(self._timing):
            if offset + self._count[number] * period <= t + self._resolution:
                self._ticks[number] = 1.0
                self._count[number] += 1
            self.next_time = min(self.next_time, offset + self._count[number] * period)

    def note_crossings(self) -> list[int]:
        """Call this at a root, before the values are refined. Returns the clauses concerned."""
        distances = np.zeros(len(self._watched))
        self.distances(distances)
        self._crossing = self._watched[distances <= 0]
        return [self._owners[number] for number in self._crossing]

    def _latch(self) -> None:
        if self._is_latched_cleanly and not len(self._crossing):
            self._gaps.run()
            if self._gaps.outputs[1][0] > 0:
                return
        self._excess.run()
        excess, side = self._excess.outputs[0], self._side
        flips = side * excess + self._slack < 0
        if not excess.all():
            flips = np.where(excess == 0, self._true_at_zero != (side > 0), flips)
        if len(self._crossing):
            flips[self._crossing] = True
            self._crossing = indices(())
        side[flips] *= -1
        if len(self._equalities):
            agree = (excess[self._equalities] == 0) == self._true_at_zero[self._equalities]
            side[self._equalities] = np.where(agree, 1.0, -1.0)
        self._truth[:] = side > 0
        self._slack[:] = np.maximum(-side * excess, 0) + 1e-150
        self._is_latched_cleanly = not len(self._equalities) and bool((side * excess > 0).all())

    def assume_settled(self) -> None:
        """Take the conditions that hold now as old news, as when a run continues another."""
        self._latch()
        self._logic.run()
        self._was_true = self._logic.outputs[0].tobytes()

    def fire(self, t: float) -> tuple[np.ndarray, np.ndarray] | None:
        """Fire, all at once, the clauses whose condition has become true.

        Returns the positions that they set and the values from before, or None if none fired.
        """
        if self._relations:
            self._latch()
        self._logic.run()
        change = self._was_true, self._logic.outputs[0].tobytes()
        self._was_true = change[1]
        self._ticks[:] = 0.0
        if (firing := self._firing(change)) is None:
            return None
        self._updates.run()
        new = firing.signs * self._updates.outputs[0][firing.updates]
        self._recent.append(firing.clauses)
        if not all_finite(new):
            culprit = self.clauses[self._clause_of[firing.updates[np.argmin(np.isfinite(new))]]]
            raise SolveError(f"A When sets a value that is not finite: {culprit.describe()}.")
        before, self._values[firing.targets] = self._values[firing.targets], new
        for number in firing.logged:
            self._log(number, t)
        return firing.targets, before

    def _firing(self, change: tuple[bytes, bytes]) -> _Firing | None:
        """What follows from a change of the conditions. A sampled controller repeats a few, many times."""
        if change not in self._firings:
            if len(self._firings) >= _MOST_REMEMBERED:
                self._firings.clear()
            was_true, is_true = (np.frombuffer(truths) != 0 for truths in change)
            clauses = is_true > was_true
            updates, logged = (
                np.flatnonzero(clauses[self._clause_of]),
                np.flatnonzero(clauses & self._is_logged),
            )
            firing = _Firing(clauses, updates, self._targets[updates], self._signs[updates], logged.tolist())
            self._firings[change] = firing if clauses.any() else None
        return self._firings[change]

    def recently_fired(self) -> np.ndarray:
        return np.flatnonzero(np.any(self._recent, axis=0))

    def _log(self, number: int, t: float) -> None:
        clause = self.clauses[number]
        changes = {
            self._slots[v].name: float(self._values[v]) for target in clause.targets for v in target.args
        }
        self.events.append(Event(float(t), clause.owner, changes))
        if not clause.is_sampled:
            times = self._history.setdefault(number, deque(maxlen=60))
            times.append(t)
            if len(times) >= 10 and self._piles_up(np.diff(times)):
                recent = [k for k, others in self._history.items() if others[-1] >= times[-10]]
                interval = times[-1] - times[-2]
                how = f"ever faster, now every {interval:.2g} s" if interval else "while no time passes"
                raise SolveError(f"Chattering: {self.describe(recent, how)}\n{REMEDY}")

    def _piles_up(self, intervals: np.ndarray) -> bool:
        if intervals[-9:].sum() <= min(1e6 * self._resolution, 1e-2):
            return True
        growing = np.flatnonzero(np.diff(intervals) >= 0)
        shrinking = intervals[growing[-1] + 1 :] if len(growing) else intervals
        return (
            len(shrinking) >= 8
            and shrinking[-1] < 1e-3 * shrinking[0]
            and shrinking[-1] < min(1e9 * self._resolution, 0.05)
        )

    def describe(self, numbers: list[int] | np.ndarray, how: str) -> str:
        names = listed(
            dict.fromkeys(self._slots[t.args[0]].name for k in numbers for t in self.clauses[k].targets)
        )
        places = "".join(f"\n  {self.clauses[number].describe()}" for number in numbers[:6])
        return f"{names} keeps switching {how}, by:{places}"

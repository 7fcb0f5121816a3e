"""Finds the cases of a steady sweep that can be solved as a batch."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Mapping
from itertools import islice, takewhile
from typing import Any

from thermoflow.results.result import Point
from thermoflow.solvers.steady_batch import SteadyBatch
from thermoflow.studies.batch.trials import Answer, SystemTrial, Trial

__all__ = ["together"]

Case = tuple[int, Mapping[str, Any]]

_WORTH_A_BATCH = 20  # cases of one model, solved alone before a batch is set up
_LARGEST = 256


def together(trial: Trial) -> Any:
    return _Batches(trial) if isinstance(trial, SystemTrial) and trial.is_steady else trial


def _is_same(one: Any, other: Any) -> bool:
    return one is other or (type(one) is type(other) and isinstance(one, int | float | str) and one == other)


class _Batches:
    """A batch grows while its cases converge. Those that do not are solved alone, by every method."""

    def __init__(self, trial: SystemTrial) -> None:
        self._trial = trial
        self._batch: SteadyBatch | None = None
        self._first: Mapping[str, Any] = {}
        self._varied: list[str] = []
        self._alone: set[int] = set()
        self._streak = self._size = 0

    def __reduce__(self) -> Any:
        return _Batches, (self._trial,)

    def several(self, waiting: deque[Case]) -> list[tuple[int, Answer]]:
        cases = list(takewhile(self._is_ready, islice(waiting, self._size)))
        if self._batch is None or not cases:
            number, changes = waiting.popleft()
            return [(number, self._trial.answer(lambda: self._solve_alone(changes)))]
        began, finished, left = time.perf_counter(), [], []
        for case, point in zip(cases, self._batch.solve([changes for _, changes in cases]), strict=True):
            waiting.popleft()
            if point is None:
                left.append(case)
            else:
                finished.append((case[0], self._trial.answer(lambda point=point: point)))  # type: ignore[misc]
        for _, answer in finished:
            answer.seconds = (time.perf_counter() - began) / len(cases)
        self._alone.update(number for number, _ in left)
        waiting.extendleft(reversed(left))
        self._size = min(2 * self._size, _LARGEST) if 4 * len(left) < len(cases) else max(self._size // 2, 2)
        return finished

    def _is_ready(self, case: Case) -> bool:
        return case[0] not in self._alone and self._is_alike(case[1])

    def _is_alike(self, changes: Mapping[str, Any]) -> bool:
        first = self._first
        return changes.keys() == first.keys() and all(
            name in self._varied or _is_same(value, first[name]) for name, value in changes.items()
        )

    def _solve_alone(self, changes: Mapping[str, Any]) -> Point:
        if not self._is_alike(changes):
            self._batch, self._streak, self._size, self._first = None, 0, 0, {}
        model, options, values = self._trial.prepared(changes)
        self._first, self._varied = (
            changes,
            [n for n in changes if n in values or n in (options.get("fix") or ())],
        )
        point = self._trial.solve(changes)
        self._streak += 1
        if self._batch is not None:
            self._batch.remember(point)
        elif self._streak == _WORTH_A_BATCH and self._varied:
            options["inputs"] = {**(options.get("inputs") or {}), **values}
            self._batch, self._size = SteadyBatch.around(model, point, self._varied, options), 4
        return point

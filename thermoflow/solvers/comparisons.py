"""Finds the short stretches of a function of time from its comparisons, where samples would step over them.

On either side of `50 < t < 51` the value is the same, but the two comparisons come out differently.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

_SAMPLES, _MOST_CALLS = 1009, 5000
_ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod")
_Path = tuple[bool, ...]


class _Traced(float):
    """A number that adds to `path` how each comparison with it, or with what is made of it, came out."""

    path: list[bool]


def _traced(number: float, path: list[bool]) -> _Traced:
    made = _Traced(number)
    made.path = path
    return made


def _passed_on(name: str) -> Callable[..., Any]:
    def method(self: _Traced, *others: Any) -> Any:
        result = getattr(float, name)(self, *others)
        if isinstance(result, bool):
            self.path.append(result)
        return _traced(result, self.path) if isinstance(result, float) else result

    return method


for _name in ("lt", "le", "gt", "ge", "neg", *_ARITHMETIC, *(f"r{name}" for name in _ARITHMETIC)):
    setattr(_Traced, f"__{_name}__", _passed_on(f"__{_name}__"))


def shortest_pulse(sampled: Callable[[np.ndarray], np.ndarray], duration: float) -> float:
    """The length of the shortest stretch found in which the value stands out from that on both sides."""

    def paths_at(*times: float) -> list[_Path]:
        traced = [_traced(t, []) for t in times]
        sampled(np.array(traced, object))
        return [tuple(t.path) for t in traced]

    times = np.linspace(0, duration, _SAMPLES + 1).tolist()
    paths, edges, resolution = paths_at(*times), list[float](), 1e-11 * duration
    cells = [cell for cell in zip(times, times[1:], paths, paths[1:], strict=False) if cell[3]][::-1]
    calls = 0
    while cells and calls < _MOST_CALLS:
        early, late, before, after = cells.pop()
        if before != after and late - early <= resolution:
            edges.append(late)
        elif before != after:
            (between,), calls = paths_at(middle := (early + late) / 2), calls + 1
            cells += [(middle, late, between, after), (early, middle, before, between)]
    shortest = math.inf
    for begin, length in zip(edges, np.diff(edges).tolist(), strict=False):
        if 100 * resolution < length < min(shortest, times[1]):
            around = np.clip(begin + length * np.array([-0.01, 0.5, 1.01]), 0, duration)
            left, inside, right = sampled(around)
            if (inside - left) * (inside - right) > 0:
                shortest = length
    return shortest

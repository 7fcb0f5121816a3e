"""Finds which states are fast and which are slow."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from thermoflow.assembly.assembly import Assembly
from thermoflow.assembly.balances import conserved_totals
from thermoflow.assembly.dae import Dae
from thermoflow.assembly.disjoint_sets import DisjointSets
from thermoflow.errors import InputError, listed, suggest
from thermoflow.solvers.sensitivity import derivatives

_LEAST_GAP = 5.0
_MOST_STATES_FOR_MODES = 1500


@dataclass(frozen=True)
class TimeScales:
    """The names of the fast and the slow states, with each state's time constant in seconds."""

    fast: tuple[str, ...]
    slow: tuple[str, ...]
    time_constants: Mapping[str, float]

    @property
    def fast_time(self) -> float:
        return max(self._finite(self.fast), default=1.0)

    @property
    def slow_time(self) -> float:
        return min(self._finite(self.slow), default=math.inf)

    def _finite(self, names: Iterable[str]) -> list[float]:
        return [time for name in names if math.isfinite(time := self.time_constants[name])]

    def __str__(self) -> str:
        lines = []
        for title, names in (("fast", self.fast), ("slow", self.slow)):
            times = self._finite(names)
            span = f", {min(times):.3g} to {max(times):.3g} s" if times else ""
            lines += [f"  {title} ({len(names)} states{span}): {listed(names, 12)}"] if names else []
        return "\n".join(lines)


def states_under(model: Assembly, dae: Dae, names: Sequence[str]) -> list[int]:
    """The positions of the states that the names of components, arrays or states stand for."""
    states, found = dae.states.tolist(), []
    for name in [names] if isinstance(names, str) else names:
        position = model.catalogue.places.get(name, (-1, 0))[0]
        chosen = [
            v
            for v in states
            if v == position or model.flat.slots[v].name.startswith((f"{name}.", f"{name}["))
        ]
        if not chosen:
            options = [*dict.fromkeys(model.flat.slots[v].owner for v in states), *dae.names(states)]
            raise InputError(f"{name!r} is no state and holds none. {suggest(name, options)}")
        found += chosen
    return found


def partition(model: Assembly, dae: Dae, values: np.ndarray, slow: Sequence[str] | None) -> TimeScales:
    slots = model.flat.slots
    states = [v for v in dae.states.tolist() if not slots[v].is_total]
    scale = model.scale(values)[states]
    matrix = derivatives(dae.program, values, [slots[v].derivative for v in states], states)
    matrix = matrix.multiply(scale).multiply(1 / scale[:, None]).tocsr()
    by_mode = _dominant_times(matrix.toarray()) if 0 < len(states) <= _MOST_STATES_FOR_MODES else None
    times, quickest = np.zeros(len(states)), float(np.abs(matrix.diagonal()).max(initial=1e-300))
    for group in state_groups(model, states):
        times[group] = settling_time(matrix[group][:, group])
        if times[group[0]] * quickest > 1e13:  # rounding, where terms cancel
            times[group] = math.inf
        if by_mode is not None and math.isinf(times[group[0]]):  # an integrator takes the pace of its loop
            times[group] = by_mode[group].max()
    if _gap(times) is None and by_mode is not None:
        times = by_mode
    if slow is None:
        is_slow = times > (_gap(times) or 0.0)
    else:
        is_slow = np.isin(states, states_under(model, dae, slow))
    names = np.array(dae.names(states), object)
    return TimeScales(
        tuple(names[~is_slow]), tuple(names[is_slow]), dict(zip(names, times.tolist(), strict=True))
    )


def state_groups(model: Assembly, states: list[int]) -> list[list[int]]:
    """The states of one component stay together, and so do the components that share a charge.

    Judged alone, a thin layer of a store looks fast, although the store takes hours to fill.
    """
    flat, equations = model.flat, model.flat.statements.equations
    together = DisjointSets()
    for total in conserved_totals(
        flat, equations, {flat.slots[v].derivative for v in states}, set(flat.unknowns())
    ):
        if any(flat.slots[v].unit == "kg/s" for number in total.weights for v in equations[number].args):
            together.union(*(equations[number].owner for number in total.weights))
    groups: dict[str, list[int]] = {}
    for number, state in enumerate(states):
        groups.setdefault(together[flat.slots[state].owner], []).append(number)
    return list(groups.values())


def _times(eigenvalues: np.ndarray) -> np.ndarray:
    """A mode that is a billion times slower than the fastest is a conserved amount."""
    speeds = np.abs(eigenvalues)
    moves = speeds > 1e-9 * speeds.max()
    return np.where(moves, 1 / np.where(moves, speeds, 1.0), math.inf)


def settling_time(block: Any) -> float:
    times = _times(
        np.linalg.eigvals(scipy.sparse.csr_array(block).toarray())
        if block.shape[0] <= _MOST_STATES_FOR_MODES
        else block.diagonal()
    )
    return float(max(times[np.isfinite(times)], default=math.inf))


def _dominant_times(matrix: np.ndarray) -> np.ndarray:
    """For each state, the time constant of the mode in which it participates most."""
    eigenvalues, left, right = scipy.linalg.eig(matrix, left=True)
    overlap = np.abs(left * right)
    return _times(eigenvalues)[(overlap / np.maximum(overlap.sum(axis=0), 1e-300)).argmax(axis=1)]


def _gap(times: np.ndarray) -> float | None:
    """A time inside the widest gap, if any is wide enough."""
    ordered = np.unique(times[np.isfinite(times)])
    ratios = ordered[1:] / ordered[:-1]
    if len(ratios) and ratios.max() >= _LEAST_GAP:
        return float(ordered[ratios.argmax()] * 2)
    return float(ordered[-1] * 2) if len(ordered) and np.isinf(times).any() else None

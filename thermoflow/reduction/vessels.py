"""Liquid that a circuit moves from one vessel to another, as a store.

The pressures of such a circuit come to rest, but its masses and energies do not: they move with the liquid.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from thermoflow.solvers.model import Model
from thermoflow.solvers.partition import state_groups

_NEGLIGIBLE = 1e-4  # of a state's size, for a whole size of the store


def filling_vessels(
    model: Model, states: list[int], slopes: Sequence[np.ndarray], watched: Collection[int], step: float
) -> list[int]:
    """The `watched` masses that take over ten steps to settle, where the rest of their circuit does not."""
    slots, found = model.flat.slots, []

    def lasting(members: list[int]) -> int:
        """How many of their modes last. The circuit's charge is one."""
        return min(
            int(np.sum(np.abs(np.linalg.eigvals(matrix[np.ix_(members, members)])) * 10 * step < 1))
            for matrix in slopes
        )

    for group in state_groups(model, states) if slopes else ():
        masses = [k for k in group if slots[states[k]].unit == "kg"]
        if len({slots[states[k]].owner for k in masses}) < 2:
            continue
        others = list(group)
        for k in (k for k in masses if states[k] in watched):
            if 0 < lasting(without := [n for n in others if n != k]) < lasting(others):
                others = without
        if lasting(others) == 1:
            found += [states[k] for k in group if k not in others]
    return found


def followers(
    model: Model,
    values: np.ndarray,
    states: list[int],
    stores: Sequence[int],
    vessels: Sequence[int],
    slopes: Sequence[np.ndarray],
) -> dict[int, dict[int, float]]:
    """For each state at rest that moves with a vessel's mass, its slope by that mass at the start."""
    slots, sizes = model.flat.slots, model.scale(values)[states]
    resting = [k for k, v in enumerate(states) if v not in stores]
    found: dict[int, dict[int, float]] = {}
    for vessel in (v for v in vessels if v in stores):
        own = states.index(vessel)
        circuit = next(group for group in state_groups(model, states) if own in group)
        charge = [k in circuit and slots[v].unit == "kg" for k, v in enumerate(states)]
        rows = np.vstack([slopes[0][resting], charge]) * sizes
        rows /= np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)
        moves = np.linalg.lstsq(rows[:, resting], -rows[:, own], rcond=None)[0]
        for k, move in zip(resting, moves, strict=True):
            if k in circuit and abs(move) > _NEGLIGIBLE:
                found.setdefault(states[k], {})[vessel] = float(move * sizes[k] / sizes[own])
    return found

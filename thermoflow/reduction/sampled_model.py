"""A linear model in steps of one sample, and its parts that do not act on each other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from thermoflow.solvers.linearize import LinearModel

__all__ = ["Part", "SampledModel", "coupling", "independent_parts", "sample"]


@dataclass(frozen=True, eq=False)
class Part:
    """Positions among a linear model's states, inputs and outputs."""

    states: np.ndarray
    moves: np.ndarray
    outputs: np.ndarray


@dataclass(frozen=True, eq=False)
class SampledModel:
    """Matrices that act on [states at a sample's start, moves, forecasts, 1], all as deviations.

    `following` gives the states at the sample's end, `end` the outputs there, and `mean` their means over it.
    """

    following: np.ndarray
    end: np.ndarray
    mean: np.ndarray
    by_drift: np.ndarray
    """How a constant added to the states' rates moves them in one sample."""


def coupling(linear: LinearModel, moves: int, outputs: int) -> np.ndarray:
    """Which states and first `moves` inputs (columns) act on which states and first `outputs` (rows)."""
    return np.block([[linear.A, linear.B[:, :moves]], [linear.C[:outputs], linear.D[:outputs, :moves]]]) != 0


def independent_parts(acts: np.ndarray, states: int) -> list[Part]:
    """The groups that a `coupling` leaves unconnected."""
    rows, columns = np.nonzero(acts)
    width = acts.shape[1]
    size = width + acts.shape[0] - states
    nodes = np.where(rows < states, rows, rows - states + width)
    graph = scipy.sparse.coo_matrix((np.ones(len(rows)), (nodes, columns)), shape=(size, size))
    count, labels = connected_components(graph, directed=False)
    kinds = np.split(labels, [states, width])
    return [Part(*(np.flatnonzero(kind == label) for kind in kinds)) for label in range(count)]


def sample(
    linear: LinearModel, part: Part, shared: tuple[np.ndarray, np.ndarray], period: float
) -> SampledModel:
    """The exact discretisation of one part, with the inputs and the outputs that all parts have `shared`."""
    x = part.states
    u, y = np.concatenate([part.moves, shared[0]]), np.concatenate([part.outputs, shared[1]])
    count, width = len(x), len(x) + len(u) + 1
    rates = np.zeros((width + count, width + count))
    rates[:count, :count] = period * linear.A[x[:, None], x]
    rates[:count, count : width - 1] = period * linear.B[x[:, None], u]
    rates[:count, width - 1] = period * linear.drift[x]
    rates[width:, :count] = np.eye(count)  # further states, which end as the means of the first
    # Rounding leaves traces where nothing acts, which would fill a sparse program.
    step = (scipy.linalg.expm(rates) * _reach(rates != 0))[:, :width]
    C, direct = linear.C[y[:, None], x], np.zeros((len(y), width))
    direct[:, count:-1] = linear.D[y[:, None], u]
    ends, means = step[:count], step[width:]
    return SampledModel(ends, C @ ends + direct, C @ means + direct, period * means[:, :count])


def _reach(acts: np.ndarray) -> np.ndarray:
    """Which column acts on which row, through any number of others."""
    reach = (acts | np.eye(len(acts), dtype=bool)).astype(np.float32)
    while not np.array_equal(further := np.sign(reach @ reach), reach):
        reach = further
    return reach

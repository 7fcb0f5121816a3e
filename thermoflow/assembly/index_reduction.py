"""Pantelides' algorithm, and the choice of dummy derivatives (Mattsson and Soederlind 1993)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse.csgraph import structural_rank

from thermoflow.assembly.diagnosis import require_square
from thermoflow.assembly.disjoint_sets import DisjointSets
from thermoflow.assembly.flat import FlatModel, Kind
from thermoflow.assembly.forms import Term
from thermoflow.assembly.matching import Matching

# A variable that its author differentiated stays a state until another is this much better conditioned.
_PREFERENCE_FOR_DECLARED_STATES = 100.0


def reduce_index(flat: FlatModel) -> tuple[list[Term], dict[int, int]]:
    """All equations, with the derivatives of the constraints, and for each of those the one it came from."""
    equations = list(flat.statements.equations)

    def unknowns_of(equation: Term) -> list[int]:
        return [v for v in equation.variables if flat.slots[v].kind is Kind.UNKNOWN]

    def is_highest(variable: int) -> bool:
        return flat.slots[variable].derivative < 0

    rows = [unknowns_of(equation) for equation in equations]
    matching = Matching([list(filter(is_highest, row)) for row in rows], len(flat.slots))
    highest = list(filter(is_highest, flat.unknowns()))
    if len(matching.variable_of) == len(equations) == len(highest):
        return equations, {}
    # Differentiation cannot mend a model that is singular even with a variable and its rates as one unknown.
    merged = Matching([list({flat.root_of(v) for v in row}) for row in rows], len(flat.slots))
    require_square(flat, equations, [flat.root_of(v) for v in highest], merged, "The model is ill-posed")

    matching.rows = rows  # type: ignore[assignment]
    origin: dict[int, int] = {}
    successor: dict[int, int] = {}
    for number in matching.unmatched_equations():
        while (contested := matching.augment(number, is_highest)) is not None:
            for variable in contested:
                flat.derivative_of(variable)
            for old in (number, *(matching.equation_of[variable] for variable in contested)):
                successor[old], origin[len(equations)] = len(equations), old
                equations.append(_differentiated(flat, equations[old]))
                rows.append(unknowns_of(equations[-1]))
            for variable in contested:
                matching.assign(successor[matching.equation_of[variable]], flat.slots[variable].derivative)
            number = successor[number]
    return equations, origin


def _differentiated(flat: FlatModel, equation: Term) -> Term:
    constant = (Kind.PARAMETER, Kind.DISCRETE)
    varying = tuple(k for k in equation.form.used if flat.slots[equation.args[k]].kind not in constant)
    args = equation.args + tuple(flat.derivative_of(equation.args[k]) for k in varying)
    term = Term(equation.form.differentiated(varying), args, equation.owner, equation.source)
    return term.renumbered({v: (v, 1) for v in args})


class Constraints:
    """Groups of differentiated equations, all of one shape, each with more candidate dummies than equations.

    `places[group, row, candidate]` says where an entry stands among the nonzeros of the constraints'
    Jacobian, or is -1. A run asks for `best_gain` at every step, so all groups are handled at once.
    """

    def __init__(self, places: np.ndarray, weights: np.ndarray, chosen: np.ndarray) -> None:
        self._places, self._weights, self._chosen = places, weights[:, None, :], chosen[:, None, :]

    def groups(self) -> Any:
        """For each group its places, the weights of its candidates, and those that were chosen."""
        return zip(self._places, self._weights[:, 0], self._chosen[:, 0], strict=True)

    def best_gain(self, jacobian: scipy.sparse.csr_matrix) -> float:
        """By what factor the best swap of one dummy would enlarge the determinant."""
        matrices = _scaled(jacobian, self._places, self._weights)
        squares = np.take_along_axis(matrices, self._chosen, axis=2)
        # One that is singular at an isolated point is left to the steps around it.
        regular = np.linalg.slogdet(squares).sign != 0
        return float(np.abs(np.linalg.solve(squares[regular], matrices[regular])).max(initial=1.0))


def _places(jacobian: scipy.sparse.csr_matrix, rows: list[int], columns: list[int]) -> np.ndarray:
    places, column_of = np.full((len(rows), len(columns)), -1), {v: k for k, v in enumerate(columns)}
    for number, row in enumerate(rows):
        for place in range(jacobian.indptr[row], jacobian.indptr[row + 1]):
            if jacobian.indices[place] in column_of:
                places[number, column_of[jacobian.indices[place]]] = place
    return places


def _scaled(jacobian: scipy.sparse.csr_matrix, places: np.ndarray, weights: np.ndarray) -> np.ndarray:
    entries = jacobian.data[places]
    matrix = np.where((places >= 0) & np.isfinite(entries), entries, 0.0) * weights
    return matrix / np.maximum(np.abs(matrix).max(axis=-1, keepdims=True), 1e-300)


def _best_columns(matrix: np.ndarray, is_entry: np.ndarray) -> np.ndarray:
    # A trace of every structural entry keeps the choice regular where the numbers are all zero.
    matrix[is_entry] += 1e-12 * np.random.default_rng(0).uniform(0.5, 1, is_entry.sum())
    chosen = scipy.linalg.qr(matrix, mode="r", pivoting=True)[1][: len(matrix)]
    for _ in range(matrix.shape[1]):
        gains = np.abs(np.linalg.lstsq(matrix[:, chosen], matrix, rcond=0)[0])
        if gains.max() < 1.1:
            break
        position, better = np.unravel_index(gains.argmax(), gains.shape)
        chosen[position] = better
    return chosen


def choose_dummies(
    flat: FlatModel,
    origin: dict[int, int],
    declared_rates: set[int],
    jacobian: scipy.sparse.csr_matrix,
    scale: np.ndarray,
) -> tuple[set[int], list[Constraints]]:
    """The derivatives that become algebraic, and the constraints for which another choice was open."""
    level = sorted(set(origin) - set(origin.values()))
    candidates = {v for v in flat.unknowns() if flat.slots[v].primitive >= 0 and flat.slots[v].derivative < 0}
    dummies: set[int] = set()
    open_choices: dict[tuple[int, ...], list[tuple[np.ndarray, ...]]] = {}
    while level:
        chosen: list[int] = []
        for rows, columns in _connected(level, candidates, jacobian):
            others = [v for v in columns if not flat.slots[flat.slots[v].primitive].stays_state]
            if len(rows) <= len(others) < len(columns):
                pattern = scipy.sparse.csr_matrix(_places(jacobian, rows, others) >= 0)
                columns = others if structural_rank(pattern) == len(rows) else columns
            if len(columns) > len(rows):
                places = _places(jacobian, rows, columns)
                preference = [
                    1.0 if v in declared_rates else _PREFERENCE_FOR_DECLARED_STATES for v in columns
                ]
                weights = scale[[flat.root_of(v) for v in columns]] * preference
                best = _best_columns(_scaled(jacobian, places, weights), places >= 0)
                open_choices.setdefault(places.shape, []).append((places, weights, best))
                columns = [columns[k] for k in best]
            chosen += columns
        dummies.update(chosen)
        level = [origin[number] for number in level if origin[number] in origin]
        candidates = {p for v in chosen if flat.slots[p := flat.slots[v].primitive].primitive >= 0}
    return dummies, [
        Constraints(*map(np.array, zip(*groups, strict=True))) for groups in open_choices.values()
    ]


def _connected(
    rows: Sequence[int], columns: set[int], jacobian: scipy.sparse.csr_matrix
) -> list[tuple[list[int], list[int]]]:
    used = {
        r: [v for v in jacobian.indices[jacobian.indptr[r] : jacobian.indptr[r + 1]].tolist() if v in columns]
        for r in rows
    }
    sets = DisjointSets()
    for variables in used.values():
        sets.union(*variables)
    groups: dict[int, list[int]] = {}
    for row, variables in used.items():
        groups.setdefault(sets[variables[0]], []).append(row)
    return [(group, sorted({v for row in group for v in used[row]})) for group in groups.values()]

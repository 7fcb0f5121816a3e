"""Exact derivatives through a program's loops, by the implicit function theorem."""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca
import numpy as np
import scipy.sparse

from thermoflow.assembly.catalogue import Catalogue
from thermoflow.assembly.program import Program
from thermoflow.errors import InputError, SolveError, listed
from thermoflow.solvers.algebraic import AlgebraicSolver
from thermoflow.solvers.compiled import Bound, Pattern, compiled, finite, sparse_jacobian
from thermoflow.solvers.newton import sparse_factors


def derivatives(
    program: Program, values: np.ndarray, outputs: Sequence[int], knowns: Sequence[int]
) -> scipy.sparse.csc_matrix:
    """d outputs / d knowns at a solution. Both are positions in the vector of values."""

    def build() -> list[object]:
        rows = ca.vertcat(program.expressions_of(outputs), program.residuals)
        return [sparse_jacobian(rows, program.symbols_of([*knowns, *program.torn]))]

    function = compiled(program, "derivatives", build, (tuple(outputs), tuple(knowns)))
    bound = Bound(function, values)
    bound.run()
    whole = Pattern(function.sparsity_out(0)).sparse(finite(bound.outputs[0]))
    height, width = len(outputs), len(knowns)
    if not len(program.torn) or not width:
        return whole[:height, :width]
    try:
        through = sparse_factors(whole[height:, width:]).solve(whole[height:, :width].toarray())
    except RuntimeError:
        open_variables = listed(AlgebraicSolver(program, values.copy()).undetermined()) or "some variables"
        raise SolveError(
            f"There are no derivatives here: the equations leave {open_variables} open."
        ) from None
    return whole[:height, :width] - scipy.sparse.csc_matrix(whole[:height, width:] @ through)


def named_derivatives(
    program: Program, catalogue: Catalogue, values: np.ndarray, outputs: Sequence[str], knowns: Sequence[str]
) -> np.ndarray:
    rows, columns = ([catalogue.find(name) for name in names] for names in (outputs, knowns))
    solved = {*program.assigned.tolist(), *program.torn.tolist()}
    if computed := [name for name, (position, _) in zip(knowns, columns, strict=True) if position in solved]:
        raise InputError(
            f"{listed(computed)} is computed by the model, so nothing can be differentiated by it."
        )
    distinct = list(dict.fromkeys(position for position, _ in columns))
    matrix = derivatives(program, values, [position for position, _ in rows], distinct).toarray()
    signs = np.outer([sign for _, sign in rows], [sign for _, sign in columns])
    return signs * matrix[:, [distinct.index(position) for position, _ in columns]]

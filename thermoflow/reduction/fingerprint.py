"""A short text that changes whenever a model's equations or values do, to key a cache with."""

from __future__ import annotations

import hashlib

import casadi as ca
import numpy as np

from thermoflow.solvers.model import Model


def fingerprint(model: Model, *more: object) -> str:
    """Covers the names, the values, every operation of the equations, and the `repr` of anything `more`."""
    text = f"({model.built('fingerprint', lambda: _described(model))}, {more!r})"
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _described(model: Model) -> str:
    dae = model.dae()
    assigned = dae.program.expressions_of(dae.program.assigned)
    function = dae.program.function("all", [ca.vertcat(assigned, dae.g)])
    operations = [
        (function.instruction_id(k), function.instruction_input(k), function.instruction_output(k))
        for k in range(function.n_instructions())
    ]
    constants = [
        function.instruction_constant(k) for k, (code, _, _) in enumerate(operations) if code == ca.OP_CONST
    ]
    # The property tables are calls, so it takes an evaluation to tell one fluid from another.
    probe = np.nan_to_num(model.defaults, nan=1.0) * 1.01 + 0.01
    results = [f"{value:.9g}" for value in function(probe).full().ravel()]
    starts = [(start.name, start.value) for start in model.flat.starts]
    parts = (sorted(model.catalogue.places), model.defaults.tolist(), starts, operations, constants, results)
    return hashlib.sha256(repr(parts).encode()).hexdigest()

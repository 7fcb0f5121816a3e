"""Forward sensitivities: how a run moves with its parameters, integrated beside the run itself."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from thermoflow.assembly.dae import Dae
from thermoflow.errors import SolveError
from thermoflow.solvers.algebraic import AlgebraicSolver
from thermoflow.solvers.compiled import Bound
from thermoflow.solvers.initial import Beginning
from thermoflow.solvers.inputs import VaryingInputs
from thermoflow.solvers.integrator import Accuracy, Field, Integrator, Stuck, quiet_ida
from thermoflow.solvers.model import Model
from thermoflow.solvers.windows import longest_step

_RTOL = 1e-6


def obstacle(model: Model) -> str:
    """Why `forward_sensitivities` does not apply to this model; empty if it does."""
    if model.flat.statements.clauses:
        return "the model has events"
    if model.choose_dummies(model.defaults)[1]:
        return "index reduction may choose other states on the way"
    return ""


class _Variation:
    """The DAE with dS/dt = f_x S + f_z Z + f_p beside it, where 0 = g_x S + g_z Z + g_p.

    The vector of values grows by S, a column for each known, and by each known's step. Z is eliminated: it
    jumps at every kink of g, which the integrator cannot pass as an unknown.
    """

    def __init__(self, dae: Dae, values: np.ndarray, outputs: Sequence[int], knowns: Sequence[int]) -> None:
        program, size = copy.copy(dae.program), len(values)
        changes, steps = ca.SX.sym("S", len(dae.states), len(knowns)), ca.SX.sym("step", len(knowns))
        program.vector, program.compiled = ca.vertcat(program.vector, ca.vec(changes), steps), {}
        program.symbols = ca.vertsplit(program.vector)
        self.changes = size + np.arange(changes.numel())
        constants = [k for k, v in enumerate(knowns) if v in dae.parameters or v in dae.inputs]
        moved = ca.vertcat(dae.x, program.symbols_of(knowns[k] for k in constants))
        seeds = ca.vertcat(changes, ca.diag(steps)[constants, :])
        if len(dae.algebraic):
            loops = ca.jacobian(dae.g, dae.z)
            # A symbolic solve cannot pivot, so the rows are brought to one size first.
            slopes = np.nan_to_num(np.abs(dae.program.function("loops", [loops])(values).full()))
            sizes = (slopes * np.maximum(np.abs(values[dae.algebraic]), 1e-6)).max(axis=1)
            weights = ca.diag(ca.DM(1 / np.where(sizes > 0, sizes, 1.0)))
            through = -ca.solve(weights @ loops, weights @ ca.jacobian(dae.g, moved) @ seeds)
            moved, seeds = ca.vertcat(moved, dae.z), ca.vertcat(seeds, through)
        rates = ca.vertcat(dae.f, ca.vec(ca.jacobian(dae.f, moved) @ seeds), dae.g)
        self.field = Field(program, np.concatenate([dae.states, self.changes]), dae.algebraic, rates)
        answers = ca.densify(ca.jacobian(program.expressions_of(outputs), moved) @ seeds)
        self.outputs = program.function("outputs", [answers.T])


def forward_sensitivities(
    beginning: Beginning,
    vary: Callable[[np.ndarray], VaryingInputs],
    times: np.ndarray,
    outputs: Sequence[int],
    knowns: Sequence[int],
    steps: np.ndarray,
) -> np.ndarray:
    """d outputs / d knowns at each of `times`, with the shape (times, outputs, knowns).

    Knowns are positions of parameters, constant inputs or given start values, and `steps` their typical
    changes, which set the tolerance. `vary` attaches the run's inputs to a vector of values.
    """
    model, end = beginning.model, float(times[-1])
    vary(beginning.values)
    start = beginning.solve()
    dae, scale = model.dae(start), model.scale(start)
    variation = model.built(
        ("variation", dae.dummies, tuple(outputs), tuple(knowns)),
        lambda: _Variation(dae, start, outputs, knowns),
    )
    first = beginning.derivatives(dae.states.tolist(), knowns) * steps
    values = np.concatenate([start, first.ravel("F"), steps])
    scale = np.concatenate([scale, np.tile(scale[dae.states], len(knowns)), steps])
    inputs, algebraic = vary(values), AlgebraicSolver(dae.program, values[: len(start)])
    accuracy = Accuracy(_RTOL, scale, end, longest_step(model, start, inputs, np.array([0, end]))[0])
    integrator = Integrator(variation.field, values, inputs.follow, accuracy)
    answer, found = Bound(variation.outputs, values), []
    with quiet_ida():
        try:
            integrator.restart(0.0)
            for time in times.tolist():
                while inputs.next_time <= time + 1e-12 * end:
                    breakpoint = inputs.next_time
                    integrator.advance(breakpoint, breakpoint)
                    inputs.jump(breakpoint)
                    algebraic.solve()
                    integrator.restart(breakpoint)
                if time > integrator.time + 1e-12 * end:
                    integrator.advance(time, min(inputs.next_time, end))
                answer.run()
                found.append(answer.outputs[0].reshape(len(outputs), len(knowns)) / steps)
        except Stuck as stuck:
            raise SolveError(f"at t = {stuck.time:.6g} s, {stuck}") from None
    if not np.isfinite(found).all():
        raise SolveError("a derivative is not finite")
    return np.array(found)

"""From a relaxed plan to the whole-numbered move that is applied."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from thermoflow.control.nonlinear.transcription import Transcription


def first_move(
    problem: Transcription,
    unknowns: np.ndarray,
    values: np.ndarray,
    conditions_ahead: Callable[[np.ndarray], np.ndarray] | None,
) -> dict[str, float]:
    """Round the plan's first interval. For one interval, sum-up rounding picks the heaviest mode.

    With `conditions_ahead`, which gives each automaton's up and down conditions at the end of the sample, an
    automaton moves if staying would meet one: before a bound is crossed, and no sooner than it must.
    """
    decisions = problem.dynamics.decisions
    count, move = len(decisions.stages), values.copy()
    levels = decisions.moved[:count]
    switched = decisions.rounded(problem.weights(unknowns)[:1])[0]
    move[decisions.moved] = np.append(problem.controls(unknowns)[0], switched)
    shares = problem.by_stage(unknowns)[0, problem.stage.moves].reshape(count, 2)
    steps = np.array([0, 1, -1])[np.column_stack([1 - shares.sum(axis=1), shares]).argmax(axis=1)]
    present = values[levels].round()
    if conditions_ahead is not None:
        automata = [stages.up is not None for stages in decisions.stages]
        steps[automata] = 0
        move[levels] = present + steps
        rises, falls = (conditions_ahead(move) >= 0).reshape(-1, 2).T
        steps[automata] = np.where(rises, 1, np.where(falls, -1, 0))
    move[levels] = np.clip(
        present + steps, [s.low for s in decisions.stages], [s.high for s in decisions.stages]
    )
    return dict(zip(decisions.names, move[decisions.moved].tolist(), strict=True))

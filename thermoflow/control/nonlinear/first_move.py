"""From a relaxed plan to the whole-numbered move that is applied."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from thermoflow.control.nonlinear.transcription import Transcription

Foresight = Callable[[np.ndarray, np.ndarray], np.ndarray]


def first_move(
    problem: Transcription,
    unknowns: np.ndarray,
    values: np.ndarray,
    conditions_ahead: Callable[[np.ndarray], np.ndarray] | None,
    conditions_after: Foresight | None = None,
) -> dict[str, float]:
    """Round the plan's first interval. For one interval, sum-up rounding picks the heaviest mode.

    With `conditions_ahead`, which gives each automaton's up and down conditions at the end of the sample, an
    automaton moves if staying would meet one: before a bound is crossed, and no sooner than it must.
    `conditions_after` gives them after this move and a second. With it, an automaton also moves if the next
    sample would be too late, as before a step in the load that takes two stages.
    """
    decisions = problem.dynamics.decisions
    count, move = len(decisions.stages), values.copy()
    levels = decisions.moved[:count]
    switched = decisions.rounded(problem.weights(unknowns)[:1])[0]
    move[decisions.moved] = np.append(problem.controls(unknowns)[0], switched)
    shares = problem.by_stage(unknowns)[0, problem.stage.moves].reshape(count, 2)
    steps = np.array([0, 1, -1])[np.column_stack([1 - shares.sum(axis=1), shares]).argmax(axis=1)]
    present = values[levels].round()
    ends = [s.low for s in decisions.stages], [s.high for s in decisions.stages]

    def staged(inputs: np.ndarray, change: np.ndarray) -> np.ndarray:
        inputs = inputs.copy()
        inputs[levels] = np.clip(present + change, *ends)
        return inputs

    def called_for(conditions: np.ndarray) -> np.ndarray:
        rises, falls = (conditions >= 0).reshape(-1, 2).T
        wanted = np.zeros(count, int)
        wanted[automata] = np.where(rises, 1, np.where(falls, -1, 0))
        return wanted

    if conditions_ahead is not None:
        automata = [stages.up is not None for stages in decisions.stages]
        steps[automata] = 0
        steps += called_for(conditions_ahead(staged(move, steps)))
        if conditions_after is not None and problem.intervals > 1 and not steps[automata].any():
            first, second = staged(move, steps), values.copy()
            switched = decisions.rounded(problem.weights(unknowns)[:2])[1]
            second[decisions.moved] = np.append(problem.controls(unknowns)[1], switched)
            late = called_for(conditions_after(first, staged(second, steps)))
            # A head start helps only where there are two stages to go.
            late *= (ends[0] <= present + 2 * late) & (present + 2 * late <= ends[1])
            if late.any():
                late *= called_for(conditions_after(first, staged(second, steps + late))) == late
            if late.any():
                steps += late * (called_for(conditions_ahead(staged(move, steps + late))) == 0)
    return dict(zip(decisions.names, staged(move, steps)[decisions.moved].tolist(), strict=True))

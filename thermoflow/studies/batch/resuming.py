"""Taking up a journal that another version of thermoflow wrote."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from typing import Any

from thermoflow.studies.batch.trials import Answer, Trial

__all__ = ["reproduces"]

_CHECKED = 3
_TOLERANCE = 1e-4  # two versions' integrators may take other steps


def reproduces(trial: Trial, cases: Mapping[str, Mapping[str, Any]], finished: Mapping[str, Answer]) -> bool:
    """Whether the first, middle and last of the finished `cases`, by key, come out as they did.

    A library plant that was rewired has another hash, and so has another study: only results tell them apart.
    """
    keys = [key for key in cases if key in finished]
    chosen = {keys[round(k * (len(keys) - 1) / (_CHECKED - 1))] for k in range(_CHECKED)} if keys else ()
    return bool(chosen) and all(_agree(trial, finished[key], trial(cases[key])) for key in sorted(chosen))


def _agree(trial: Trial, stored: Answer, fresh: Answer) -> bool:
    names, now = stored.figures.keys(), fresh.figures.keys()
    # The usual outputs may have grown since. Those that the user names have not.
    has_the_figures = names <= now if trial.outputs is None else names == now
    return (
        not fresh.error
        and has_the_figures
        and all(_same(stored.figures[name], fresh.figures[name]) for name in names)
    )


def _same(stored: Any, fresh: Any) -> bool:
    if not isinstance(fresh, numbers.Real):
        return stored == fresh
    if not isinstance(stored, numbers.Real):
        return stored is None and not math.isfinite(fresh)
    return math.isclose(stored, fresh, rel_tol=_TOLERANCE, abs_tol=1e-12)

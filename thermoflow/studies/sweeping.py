"""`sweep`: many cases of one system or plant, as a table."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.errors import InputError, Interrupted
from thermoflow.plants.identity import digest
from thermoflow.studies.batch.journal import Journal
from thermoflow.studies.batch.resuming import reproduces
from thermoflow.studies.batch.together import together
from thermoflow.studies.batch.trials import Answer, Outputs, PlantTrial, trial_for
from thermoflow.studies.batch.workers import Finished, run_cases
from thermoflow.units import to_si

__all__ = ["MOST_CASES", "sweep", "table_of"]

MOST_CASES = 1_000_000

Choice = tuple[Any, Any]  # the label in the table, and the value


def sweep(
    subject: Any,
    grid: Mapping[str, Any] | Sequence[Mapping[str, Any]] | pd.DataFrame,
    outputs: Outputs = None,
    *,
    workers: int | None = None,
    cluster: Any = None,
    store: str | Path | None = None,
    progress: Callable[[float], None] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Solve every combination of the values in `grid`, and return one row for each.

    `grid` maps parameters, inputs, settings, a builder's arguments, parts or "strategy" to a list of values,
    or to a dictionary of them by label. A list of dictionaries, or a DataFrame, gives the cases one by one.

    `subject` is a System, a Model or a function that builds a System, and `options` go to `tf.steady`, or to
    `tf.simulate` if `duration` is among them, or to your own `evaluate(model, parameters=...)`. A plant's
    name, or any of the options `strategy`, `prices`, `demand`, `weather`, `start`, `hours` and `solver`,
    runs it as `thermoflow run` does. `settings` holds changes that all cases share.

    `outputs` lists variables, a plant's figures, or statistics such as "max(room.T)"; it may also map labels
    to these or to functions of the result. The columns `error` and `notes` follow them: a case that fails is
    a row with its reason. `.attrs["units"]` has the units.

    The cases run in `workers` local processes (by default one a core, unless the sweep takes only seconds),
    or on `cluster`, a Dask client or scheduler address. Each finished case goes to the file `store` at once,
    and the same call takes up from there. Ctrl-C carries the rows so far in `.partial`.
    """
    cases = _cases(grid)
    names = list(dict.fromkeys(name for case in cases for name in case))
    trial = trial_for(subject, outputs, options, names)
    units = trial.units(names)
    labels = [{n: _shown(label, value, units.get(n)) for n, (label, value) in c.items()} for c in cases]
    changes = [{name: value for name, (_, value) in case.items()} for case in cases]
    answers: dict[int, Answer] = {}
    journal = None
    if store is not None:
        keys = _keys(changes)
        journal = Journal(
            store, trial.identity(), partial(reproduces, trial, dict(zip(keys, changes, strict=True)))
        )
        answers = {
            number: journal.finished[key] for number, key in enumerate(keys) if key in journal.finished
        }
    resumed = len(answers)

    def finish(finished: Finished) -> None:
        answers.update(finished)
        if journal is not None:
            journal.add([(keys[number], labels[number], answer) for number, answer in finished])
        if progress is not None:
            progress(len(answers) / len(cases))

    def table() -> pd.DataFrame:
        done = sorted(answers)
        frame = table_of([labels[n] for n in done], [answers[n] for n in done], pd.Index(done), units)
        frame.attrs |= {"varied": names, "resumed": resumed}
        return frame

    # Cases that share a model follow each other, so that few models need be kept.
    shapes = _keys([{n: v for n, v in case.items() if n not in units} for case in changes])
    rank = {shape: number for number, shape in enumerate(dict.fromkeys(shapes))}
    waiting = sorted((n for n in range(len(cases)) if n not in answers), key=lambda n: rank[shapes[n]])
    try:
        numbered = [(number, changes[number]) for number in waiting]
        run_cases(together(trial), numbered, finish, workers, cluster, isinstance(trial, PlantTrial))
    except KeyboardInterrupt:
        kept = f" They are in {store}: run it again to go on." * (store is not None)
        raise Interrupted(f"Interrupted after {len(answers)} of {len(cases)} cases.{kept}", table()) from None
    return table()


def table_of(
    labels: Sequence[Mapping[str, Any]], answers: Sequence[Answer], index: pd.Index, units: Mapping[str, str]
) -> pd.DataFrame:
    """What was changed, the figures, and then each case's error and notes."""
    changed = pd.DataFrame(list(labels), index)
    figures = pd.DataFrame([answer.figures for answer in answers], index)
    frame = changed.join(figures.drop(columns=[*changed.columns, "error", "notes"], errors="ignore"))
    frame["error"] = [answer.error for answer in answers]
    frame["notes"] = [" ".join(answer.notes) for answer in answers]
    frame.attrs["units"] = {name: unit for a in answers for name, unit in a.units.items()} | dict(units)
    frame.attrs["bad_inputs"] = sum(answer.is_bad_input for answer in answers)
    return frame


def _cases(grid: Any) -> list[dict[str, Choice]]:
    if isinstance(grid, pd.DataFrame):
        grid = grid.to_dict("records")
    if not isinstance(grid, Mapping):
        if not isinstance(grid, list | tuple) or not all(isinstance(case, Mapping) for case in grid):
            raise InputError("A grid maps names to lists of values, or is a list of one dictionary a case.")
        cases = [{name: (value, value) for name, value in case.items()} for case in grid]
    else:
        axes = [_axis(name, values) for name, values in grid.items()]
        if (count := math.prod(map(len, axes))) > MOST_CASES:
            raise InputError(f"{count:,} cases are past the limit of {MOST_CASES:,}. Take fewer values.")
        cases = [dict(zip(grid, choices, strict=True)) for choices in itertools.product(*axes)]
    if not any(cases):
        raise InputError("The grid is empty. Name something to vary, as in {'tank.mass': [500, 1000]}.")
    return cases


def _axis(name: str, values: Any) -> list[Choice]:
    if isinstance(values, Mapping):
        choices = [(_Label(label), value) for label, value in values.items()]
    elif isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"The grid needs a list of values for {name}, such as [{values!r}].")
    else:
        choices = [(value, value) for value in itertools.islice(values, MOST_CASES + 1)]
    if not choices:
        raise InputError(f"The grid has no values for {name}.")
    return choices


class _Label(str):
    """A name that the user gave to a value."""


def _shown(label: Any, value: Any, unit: str | None) -> Any:
    """A typed value is shown as its number in SI, and an object by a short description."""
    if isinstance(label, _Label):
        return str(label)
    if isinstance(value, str):
        try:
            return to_si(value, unit, "") if unit else float(value) if value[-1:].isdigit() else value
        except (InputError, ValueError):
            return value  # the case says what is wrong with it
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, numbers.Real):
        return value
    text = str(getattr(value, "attrs", {}).get("source") if isinstance(value, pd.Series) else value)
    return text if len(text) <= 60 and text != "None" else f"{type(value).__name__} {digest(value)[:6]}"


def _keys(changes: Sequence[Mapping[str, Any]]) -> list[str]:
    values = {id(value): value for case in changes for value in case.values()}
    prints = {number: digest(value) for number, value in values.items()}
    return [digest(repr(sorted((n, prints[id(v)]) for n, v in case.items()))) for case in changes]

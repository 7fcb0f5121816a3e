"""`compare`: a few variants or strategies, side by side."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

import thermoflow
from thermoflow.data.files import write_csv, write_text
from thermoflow.errors import InputError, Interrupted, suggest
from thermoflow.plants.outcome import Outcome, plain_data
from thermoflow.report.display import number as in_words
from thermoflow.studies.batch.trials import Answer, Outputs, PlantTrial, Trial, trial_for
from thermoflow.studies.batch.workers import Finished, run_cases
from thermoflow.studies.sweeping import table_of

__all__ = ["Comparison", "compare"]

FORMAT = 1
_BASELINE, _NET = "as-built", "cost_net_of_stores"


@dataclass(eq=False, repr=False)
class Comparison:
    """`comparison[name]` is a variant's own result: a steady point, a run, or a plant's outcome."""

    table: pd.DataFrame
    """One row a variant: its figures in SI or in the unit that their name gives, `error` and `notes`."""
    results: dict[str, Any]
    title: str

    def __getitem__(self, name: str) -> Any:
        if name in self.table.index and name not in self.results:
            raise InputError(f"{name} has no result. {self.table.loc[name, 'error']}")
        if name not in self.results:
            raise InputError(f"There is no variant {name!r}. {suggest(name, self.results)}")
        return self.results[name]

    def html(self) -> str:
        """The report, as one page that needs no network."""
        from thermoflow.report.studies import comparison_page

        return comparison_page(self.title, self.table, self.results)

    def write(self, folder: str | Path) -> list[Path]:
        """Write comparison.csv, comparison.json and report.html, and each plant's time series."""
        paths = [Path(folder, name) for name in ("comparison.csv", "comparison.json", "report.html")]
        write_csv(paths[0], self.table.reset_index())
        variants = self.table.to_dict("index")
        for number, name in enumerate(self.table.index, 1):
            if isinstance(outcome := self.results.get(name), Outcome):
                file = f"{number}-{re.sub(r'[^A-Za-z0-9]+', '-', name)[:40].strip('-')}.csv"
                write_csv(Path(folder, "timeseries", file), outcome.timeseries)
                variants[name] |= {"timeseries": f"timeseries/{file}", "settings": outcome.settings}
        summary = {"format": FORMAT, "thermoflow": thermoflow.__version__, "units": self.table.attrs["units"]}
        write_text(paths[1], json.dumps(plain_data(summary | {"variants": variants}), indent=2) + "\n")
        write_text(paths[2], self.html())
        return paths

    def __repr__(self) -> str:
        from thermoflow.report.studies import remarks, side_by_side

        shown = side_by_side(self.table)
        return "\n".join([*[shown.to_string()] * (not shown.empty), *remarks(self.table)])

    def _repr_html_(self) -> str:
        from thermoflow.report.studies import in_notebook, remarks, side_by_side

        return in_notebook([side_by_side(self.table)], remarks(self.table))


def compare(
    subject: Any,
    variants: Mapping[str, Mapping[str, Any]] | Sequence[str] | None = None,
    outputs: Outputs = None,
    *,
    workers: int | None = 1,
    cluster: Any = None,
    progress: Callable[[float], None] | None = None,
    **options: Any,
) -> Comparison:
    """Solve each variant, and set the figures side by side. The first is the one that the others are held to.

    `variants` maps names to changes, as in {"as built": {}, "large": {"tank.mass": 2000}}, or lists a plant's
    strategies (by default all). `subject` may instead map names to systems or plants. All else is as for
    `tf.sweep`. A variant that fails is shown with its reason.
    """
    subjects = dict(subject) if isinstance(subject, Mapping) else {"": subject}
    if variants is None or isinstance(variants, Mapping):
        changes = dict(variants or {})
    else:
        changes = {
            name: {"strategy": name} for name in ([variants] if isinstance(variants, str) else variants)
        }
    if wrong := [name for name, own in changes.items() if not isinstance(own, Mapping)]:
        raise InputError(f"The variant {wrong[0]!r} must map names to values, as in {{'tank.mass': 2000}}.")
    changed = list(dict.fromkeys(name for own in changes.values() for name in own))
    cases: dict[str, tuple[Trial, Mapping[str, Any]]] = {}
    for label, own in subjects.items():
        trial = trial_for(own, outputs, options, changed)
        trial.keeps_results = True
        trial.units(changed)
        chosen = changes or {"": {}}
        if isinstance(trial, PlantTrial):
            if not changes and not label and "strategy" not in options:
                chosen = {name: {"strategy": name} for name in _worth_comparing(trial.plant.strategies)}
            for case in chosen.values():
                trial.plant.strategy(case.get("strategy"))
        cases |= {", ".join(filter(None, map(str, (label, name)))): (trial, c) for name, c in chosen.items()}
    if len(cases) < 2:
        raise InputError(
            "There is nothing to compare: give two variants or more (--variant, --vary, --strategy), "
            "as in {'as built': {}, 'large': {'tank.mass': 2000}}."
        )
    names, answers = list(cases), dict[int, Answer]()
    is_one_plant = isinstance(trial, PlantTrial) and len(subjects) == 1
    title = trial.plant.name if isinstance(trial, PlantTrial) and is_one_plant else "Variants"

    def finish(finished: Finished) -> None:
        answers.update(finished)
        if progress is not None:
            progress(len(answers) / len(cases))

    def comparison() -> Comparison:
        done = _with_savings({names[number]: answers[number] for number in sorted(answers)})
        table = table_of([{}] * len(done), list(done.values()), pd.Index(list(done), name="variant"), {})
        table.attrs["notes"] = {name: answer.notes for name, answer in done.items()}
        return Comparison(table, {name: a.result for name, a in done.items() if not a.error}, title)

    try:
        run_cases(
            _Cases(cases), list(enumerate(names)), finish, workers, cluster, isinstance(trial, PlantTrial)
        )
    except KeyboardInterrupt:
        raise Interrupted(
            f"Interrupted after {len(answers)} of {len(cases)} variants.", comparison()
        ) from None
    return comparison()


def _worth_comparing(strategies: Iterable[str]) -> list[str]:
    """A plant's own controls come first, and only once."""
    names = list(strategies)
    return (
        [_BASELINE, *(n for n in names if n not in (_BASELINE, "simulate"))] if _BASELINE in names else names
    )


def _with_savings(answers: dict[str, Answer]) -> dict[str, Answer]:
    """Holds each variant against the plant's own controls: with the same settings, if those were run."""
    valued = {name: a.result for name, a in answers.items() if not a.error and _NET in a.figures}
    baselines = [name for name, outcome in valued.items() if outcome.strategy == _BASELINE]
    for name in [name for name in valued if name not in baselines] if baselines else ():
        own, answer = valued[name], answers[name]
        alike = (n for n in baselines if (valued[n].system, valued[n].settings) == (own.system, own.settings))
        base = valued[label := next(alike, baselines[0])]
        saving = base.kpis[_NET] - own.kpis[_NET]
        percent = 100 * saving / base.kpis[_NET] if base.kpis[_NET] > 0 else math.nan
        amount = (
            f"{in_words(abs(saving))} {own.currency}".strip()
            + f" ({abs(percent):.1f} %)" * math.isfinite(percent)
        )
        note = f"{'Saves' if saving >= 0 else 'Loses'} {amount} against {label}, "
        note += "with what is left in the stores valued."
        if min(outcome.kpis.get("within_limits_percent", 100) for outcome in (base, own)) < 100:
            note += " The limits were not held by both, so the two did not do the same job."
        answers[name] = replace(
            answer,
            figures={**answer.figures, "cost_saving": saving, "saving_percent": percent},
            units={**answer.units, "cost_saving": own.currency},
            notes=[note, *answer.notes],
        )
    return answers


@dataclass(frozen=True)
class _Cases:
    cases: Mapping[str, tuple[Trial, Mapping[str, Any]]]

    def __call__(self, name: str) -> Answer:
        trial, changes = self.cases[name]
        return trial(changes)

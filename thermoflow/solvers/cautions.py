"""Turns the `Expect`s and the rules of plausibility that a result does not meet into its notes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca
import numpy as np

from thermoflow.assembly.assembly import Assembly
from thermoflow.assembly.program import column
from thermoflow.errors import PlausibilityWarning, ThermoflowWarning, warn
from thermoflow.results.plausibility import judge
from thermoflow.results.ports import outlines
from thermoflow.solvers.compiled import Bound

# A shortfall that shrinks to this share within its grace is being made good, and its grace begins anew.
_RECOVERING = 0.9


class _Watched(NamedTuple):
    owner: str
    text: str
    is_rule: bool  # its text takes a figure, and it also counts if most rows break it


@dataclass
class _Record:
    """The rows that do not meet one caution."""

    first: float
    figure: float
    rows: int = 0
    last_row: int = -1
    since: float = 0.0
    margin: float = 0.0
    has_lasted: bool = False


class Cautions:
    """Watches `values`. Call `watch` whenever they hold a complete solution that goes into the result."""

    def __init__(self, model: Assembly, values: np.ndarray, is_at_rest: bool = False) -> None:
        function, self._watched = model.built(("cautions", is_at_rest), lambda: _margins(model, is_at_rest))
        self._values, self._margins = values, Bound(function, values) if self._watched else None
        self._rows = 0
        self._records: dict[int, _Record] = {}

    def watch(self) -> None:
        if self._margins is None:
            return
        self._margins.run()
        self._rows += 1
        least, margins, figures, graces = self._margins.outputs
        if least[0] >= 0:
            return
        time = float(self._values[0])
        for number in np.flatnonzero(margins < 0).tolist():
            if (record := self._records.get(number)) is None:
                record = self._records[number] = _Record(time, figures[number])
            if record.last_row != self._rows - 1 or margins[number] > _RECOVERING * record.margin:
                record.since, record.margin = time, margins[number]
            record.margin = min(record.margin, margins[number])
            if not record.has_lasted and time - record.since >= graces[number]:
                record.has_lasted, record.figure = True, figures[number]
            record.rows, record.last_row = record.rows + 1, self._rows

    def notes(self) -> list[str]:
        """Those of the rows so far."""
        notes = []
        for number, record in self._records.items():
            if record.has_lasted or (self._watched[number].is_rule and 2 * record.rows > self._rows):
                extent = f" (in {record.rows} of {self._rows} rows, first at {record.first:.6g} s)"
                notes.append(self._note(number, record.figure, extent * (self._rows > 1)))
        return notes

    def warn_of(self, notes: list[str]) -> None:
        """Give each note of a run as a warning: those that are its own as a `PlausibilityWarning`."""
        own = self.notes()
        for note in notes:
            warn(note, PlausibilityWarning if note in own else ThermoflowWarning)

    def notes_at_rest(self) -> list[str]:
        """Those of the present values, which last for ever."""
        if self._margins is None:
            return []
        self._margins.run()
        least, margins, figures, _ = self._margins.outputs
        return (
            [] if least[0] >= 0 else [self._note(k, figures[k]) for k in np.flatnonzero(margins < 0).tolist()]
        )

    def _note(self, number: int, figure: float, extent: str = "") -> str:
        owner, text, is_rule = self._watched[number]
        return f"{owner}: {(text.format(figure) if is_rule else text).rstrip('.')}{extent}."


def _margins(model: Assembly, is_at_rest: bool) -> tuple[ca.Function, list[_Watched]]:
    """A function of the values: the least margin, and each caution's margin, figure and grace."""
    vector = ca.SX.sym("v", len(model.flat.slots))
    symbols, watched, margins, figures, graces = ca.vertsplit(vector), [], [], [], []
    for caution in model.flat.statements.cautions:
        if caution.margin.owner in model.overridden:
            continue
        margin, *grace = (t.form([symbols[v] for v in t.args]) for t in (caution.margin, *caution.details))
        watched.append(_Watched(caution.margin.owner, caution.explain(), False))
        margins.append(margin)
        figures.append(0)
        graces.append(grace[0] if grace else 0)
    alike: dict[tuple, list[tuple[str, list[int]]]] = {}
    for path, outline, positions in outlines(model):
        alike.setdefault((outline, len(positions)), []).append((path, positions))
    for (outline, count), members in alike.items():
        function, rules = judge(outline, count, is_at_rest)
        if rules:
            arguments = vector[[position for _, positions in members for position in positions]]
            are_broken, their_figures = function(ca.reshape(arguments, count, -1))
            watched += [_Watched(path, rule.text, True) for path, _ in members for rule in rules]
            margins.append(-ca.vec(are_broken))
            figures.append(ca.vec(their_figures))
            graces.append(ca.DM([rule.grace for rule in rules] * len(members)))
    every = column(margins)
    outputs = [ca.mmin(ca.vertcat(0, every)), every, column(figures), column(graces)]
    return ca.Function("cautions", [vector], outputs), watched

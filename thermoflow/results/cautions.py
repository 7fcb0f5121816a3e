"""Turns the `Expect`s that a result does not meet into its notes."""

from __future__ import annotations

import casadi as ca
import numpy as np

from thermoflow.assembly.program import column
from thermoflow.solvers.compiled import Bound
from thermoflow.solvers.model import Model


class Cautions:
    """Watches `values`. Call `watch` whenever they hold a complete solution that goes into the result."""

    def __init__(self, model: Model, values: np.ndarray) -> None:
        self._cautions, self._values = model.flat.statements.cautions, values
        self._rows, self._unmet = 0, np.zeros(len(self._cautions), int)
        self._first: dict[int, float] = {}
        if self._cautions:
            self._margins = Bound(model.built("cautions", lambda: _margins(model)), values)

    def watch(self) -> None:
        if self._cautions:
            self._margins.run()
            self._rows += 1
            margins, least = self._margins.outputs
            for number in np.flatnonzero(margins < 0).tolist() if least[0] < 0 else ():
                self._unmet[number] += 1
                self._first.setdefault(number, float(self._values[0]))

    def notes(self) -> list[str]:
        notes = []
        for number, time in self._first.items():
            caution = self._cautions[number]
            extent = f" (in {self._unmet[number]} of {self._rows} rows, first at {time:.6g} s)"
            notes.append(
                f"{caution.margin.owner}: {caution.explain().rstrip('.')}{extent * (self._rows > 1)}."
            )
        return notes


def _margins(model: Model) -> ca.Function:
    vector = ca.SX.sym("v", len(model.flat.slots))
    terms = [caution.margin for caution in model.flat.statements.cautions]
    margins = column(term.form([vector[v] for v in term.args]) for term in terms)
    return ca.Function("cautions", [vector], [margins, ca.mmin(margins)])

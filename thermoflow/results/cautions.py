"""Turns the `Expect`s that a result does not meet into its notes."""

from __future__ import annotations

import casadi as ca
import numpy as np

from thermoflow.assembly.assembly import Assembly
from thermoflow.assembly.program import column


class Cautions:
    """Watches `values`. Call `watch` whenever they hold a complete solution that goes into the result."""

    def __init__(self, model: Assembly, values: np.ndarray) -> None:
        self._cautions, self._values = model.flat.statements.cautions, values
        self._rows, self._unmet = 0, np.zeros(len(self._cautions), int)
        self._first: dict[int, float] = {}
        if self._cautions:
            self._buffer, self._evaluate = model.built("cautions", lambda: _margins(model)).buffer()
            self._outputs = np.zeros(len(self._cautions)), np.zeros(1)
            self._buffer.set_arg(0, values.data)
            for number, output in enumerate(self._outputs):
                self._buffer.set_res(number, output.data)

    def watch(self) -> None:
        if self._cautions:
            self._evaluate()
            self._rows += 1
            margins, least = self._outputs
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


def _margins(model: Assembly) -> ca.Function:
    vector = ca.SX.sym("v", len(model.flat.slots))
    terms = [caution.margin for caution in model.flat.statements.cautions]
    margins = column(term.form([vector[v] for v in term.args]) for term in terms)
    return ca.Function("cautions", [vector], [margins, ca.mmin(margins)])

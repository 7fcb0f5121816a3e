"""A model as the `Model` of runtime/model.h. Loops are solved in C, so algebraic variables come out right."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from thermoflow.assembly.flat import TIME, Check, Clause, Kind
from thermoflow.assembly.forms import symbols
from thermoflow.assembly.initial import InitialProblem
from thermoflow.assembly.program import Program, column
from thermoflow.errors import ModelError, listed
from thermoflow.export.c_text import CText, quoted
from thermoflow.export.interface import FmuVariable
from thermoflow.solvers.compiled import sparse_jacobian
from thermoflow.solvers.initial import Beginning
from thermoflow.solvers.model import Model
from thermoflow.solvers.native.codegen import literal

__all__ = ["Translation"]

_OPERATORS = (">", ">=", "==", "!=")
_ROLES = {"input": "INPUT", "parameter": "PARAMETER"}
_WORST_GAIN = 300.0  # by which other states would improve the conditioning of the constraints


class Translation:
    """`beginning` must have been solved."""

    def __init__(self, model: Model, beginning: Beginning) -> None:
        self._model, self._beginning, self._dae = model, beginning, model.dae(beginning.values)
        self.text = CText()

    def write(self, entries: Sequence[FmuVariable], settings: dict[str, str]) -> None:
        text, slots, dae = self.text, self._model.flat.slots, self._dae
        program, checks = dae.program, self._model.flat.statements.checks
        integrated = np.concatenate([dae.states, dae.algebraic])
        field = ca.densify(ca.vertcat(dae.f, dae.g))
        followers, signs, leaders = np.array(self._beginning.followers(), int).reshape(-1, 3).T
        variables = (
            f"{{{quoted(e.name)}, {e.position}, {e.sign}, {_ROLES.get(e.causality, 'COMPUTED')}, "
            f"{literal(e.low)}, {literal(e.high)}}}"
            for e in entries
        )
        fields: dict[str, Any] = {
            "size": len(slots),
            "start": text.doubles(self._beginning.values),
            **{name: text.doubles(getattr(s, name) for s in slots) for name in ("low", "high", "nominal")},
            "variable_count": len(entries),
            "variables": text.array("Variable", variables),
            "followers": text.list(followers),
            "follower_signs": text.list(signs),
            "leaders": text.list(leaders),
            "initial": self._program(self._beginning.problem.program),
            "running": self._program(program),
            "integrated": text.list(integrated),
            "state_count": len(dae.states),
            "field": text.function(program.vector, field),
            "field_jacobian": text.jacobian(program.vector, _jacobian(program, field, integrated)),
            "check_count": len(checks),
            "margins": self._evaluating(check.margin for check in checks),
            "checks": text.array("const char *", (quoted(_explanation(check)) for check in checks)),
            "conditioning": self._conditioning(),
            **self._events(),
        }
        fields |= settings | {"scratch": text.largest_result}
        text.lines += [
            "const Model model = {",
            *(f"  .{k} = {value}," for k, value in fields.items()),
            "};\n",
        ]

    def _evaluating(self, terms: Any) -> str:
        program = self._dae.program
        return self.text.function(program.vector, column(map(program.evaluate, terms)))

    def _program(self, program: Program) -> str:
        text, vector = self.text, program.vector
        parts = [
            text.list(program.torn),
            text.list(np.cumsum([len(loop.torn) for loop in program.loops])),
            text.list(program.assigned),
            text.function(vector, program.residuals),
            text.function(vector, program.guesses),
            text.function(vector, program.expressions_of(program.assigned)),
            text.jacobian(vector, _jacobian(program, program.residuals, program.torn)),
        ]
        return "&" + text.define("Program", f"{{{', '.join(parts)}}}")

    def _events(self) -> dict[str, Any]:
        text, dae, clauses = self.text, self._dae, self._model.flat.statements.clauses
        relations = [(clause, relation) for clause in clauses for relation in clause.relations]
        samples = [sample for clause in clauses for sample in clause.samples]
        moving = dae.program.reached_from([TIME, *dae.states.tolist()])
        truths = symbols(len(relations) + len(samples))
        holds, ticks = iter(truths), iter(truths[len(relations) :])
        logic = column(
            c.logic([*(next(holds) for _ in c.relations), *(next(ticks) for _ in c.samples)]) for c in clauses
        )
        return {
            "clause_count": len(clauses),
            "sample_count": len(samples),
            "clauses": text.array("Clause", [self._clause(clause) for clause in clauses]),
            "operators": text.list(_OPERATORS.index(relation.operator) for _, relation in relations),
            "watched": text.list(
                number
                for number, (clause, relation) in enumerate(relations)
                if not clause.is_sampled and relation.operator in _OPERATORS[:2]
                if moving.intersection(relation.excess.variables)
            ),
            "excess": self._evaluating(relation.excess for _, relation in relations),
            "logic": text.function(column(truths), logic),
            "updates": self._evaluating(value for clause in clauses for value in clause.values),
            "timing": self._evaluating(term for sample in samples for term in sample),
        }

    def _clause(self, clause: Clause) -> str:
        model, states = self._model, self._dae.states.tolist()
        targets = [target.args[0] for target in clause.targets]
        reset, through = [v for v in targets if model.flat.slots[v].kind is Kind.UNKNOWN], "NULL"
        if set(reset) - set(states):
            problem = InitialProblem(model.flat, model.equations, list(dict.fromkeys([*reset, *states])))
            if determined := self._dae.names([v for v in reset if v in problem.tied and not problem.tied[v]]):
                raise ModelError(
                    f"A When sets {listed(determined)}, which the equations determine. Declare it Discrete."
                )
            through = self._program(problem.program)
        signs = self.text.list(round(target.form.constant_slope(0) or 0) for target in clause.targets)
        is_logged = not (clause.is_hidden or (clause.is_sampled and not clause.relations))
        name = quoted(f"{clause.owner} sets {listed(self._dae.names(targets))}")
        return (
            f"{{{self.text.list(targets)}, {signs}, {through}, {clause.is_sampled:d}, {is_logged:d}, {name}}}"
        )

    def _conditioning(self) -> str:
        """A simulation chooses other states where the constraints ask for them. An FMU stops, and says so."""
        model, program = self._model, self._dae.program
        if not (choices := model.choose_dummies(self._beginning.values)[1]):
            return "NULL"
        entries = ca.vertsplit(model.constraint_entries(column(program.expressions)))
        worst = ca.SX(0)
        for choice in choices:
            for places, weights, chosen in choice.groups():
                rows = [
                    [entries[k] * w if k >= 0 else 0 for k, w in zip(row, weights, strict=True)]
                    for row in places
                ]
                matrix = ca.sparsify(ca.SX(ca.blockcat(rows)))
                gains = ca.solve(matrix[:, chosen.tolist()], matrix)
                worst = ca.fmax(worst, ca.mmax(ca.fabs(gains)))
        return self.text.function(program.vector, column([_WORST_GAIN - worst]))


def _jacobian(program: Program, rows: Any, positions: np.ndarray) -> Any:
    if not len(positions):
        return ca.SX(0, 0)
    merged = program.function("rows", [rows], merge=True).call([program.vector], True, False)[0]
    return sparse_jacobian(merged, program.symbols_of(positions))


def _explanation(check: Check) -> str:
    reason = "a property is outside the range of its medium" if check.details else check.explain().rstrip(".")
    return f"{check.margin.owner}: {reason}."

"""A model's DAE as an optimiser sees it: scaled, with its variables sorted by who sets them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import casadi as ca
import numpy as np
import sympy

from thermoflow.assembly.flat import TIME, Kind
from thermoflow.assembly.lowering import Lowering
from thermoflow.assembly.program import column
from thermoflow.control.nonlinear.decisions import Decisions
from thermoflow.control.nonlinear.goals import FUNCTIONALS, change
from thermoflow.errors import InputError, ModelError, listed
from thermoflow.media.merging import cse
from thermoflow.solvers.model import Model

# Temperatures lie far from zero, so their size says nothing about how far they move.
_TEMPERATURE_SCALE = 10.0


class Dynamics:
    """x and z are the scaled deviations of the states and algebraic variables from `values`.

    A function made here takes x, z, the switched inputs, and a `setting`: time, the middle of the interval,
    the controls, their changes, the other inputs, and the free parameters. If `needed` names what will be
    read, the totals that nothing reads are left out.
    """

    def __init__(
        self,
        model: Model,
        values: np.ndarray,
        decisions: Decisions,
        hold: Sequence[str],
        duration: float,
        needed: Iterable[str] | None = None,
    ) -> None:
        self.model, self.values, self.decisions = model, values, decisions
        self.dae = dae = model.dae(values)
        slots = model.flat.slots
        held = [model.catalogue.find(name)[0] for name in ([hold] if isinstance(hold, str) else hold)]
        if wrong := [slots[v].name for v in held if slots[v].kind is not Kind.DISCRETE]:
            raise InputError(f"hold= takes discrete variables, which {listed(wrong)} is not.")
        self.known = [v for v in (*dae.inputs.tolist(), *held) if v not in decisions.positions]
        self.timers = self._timers({*held, *decisions.positions})
        kept = self._kept_states(needed)
        self.states, self.algebraic = dae.states[kept], dae.algebraic
        scale = np.maximum(model.scale(values), np.nan_to_num(np.abs(values)))
        scale[[slot.unit == "K" for slot in slots]] = _TEMPERATURE_SCALE
        totals = np.array([slots[v].is_total for v in dae.states], bool)
        growth = np.abs(values[dae.rates[totals]]) * duration
        scale[dae.states[totals]] = np.maximum(scale[dae.states[totals]], growth)
        self.x_scale, self.z_scale = scale[self.states], scale[dae.algebraic]

        counts = [1, 1, *[len(decisions.controls)] * 2, len(self.known), len(decisions.free)]
        self._x, self._z = ca.SX.sym("x", len(self.states)), ca.SX.sym("z", len(dae.algebraic))
        self._switched, self._setting = ca.SX.sym("s", len(decisions.switched)), ca.SX.sym("q", sum(counts))
        self._arguments = [self._x, self._z, self._switched, self._setting]
        self._changes = ca.SX.sym("change", len(decisions.controls))
        self._place_symbols(*ca.vertsplit(self._setting, np.cumsum([0, *counts]).tolist()))
        self._start = [0, 0, decisions.base, self.setting_at(values)]
        self._nominal_setting = np.concatenate(
            [
                [duration, 0],
                *[[control.scale for control in decisions.controls]] * 2,
                scale[self.known],
                [parameter.scale for parameter in decisions.free],
            ]
        )
        self.rates = self._placed(dae.f[kept]) / ca.DM(self.x_scale) if kept else ca.SX(0, 1)
        residuals = self._placed(dae.g)
        self.residuals = residuals / ca.DM(self.sizes(residuals)) if len(dae.algebraic) else residuals

    def _kept_states(self, needed: Iterable[str] | None) -> list[int]:
        dae, slots = self.dae, self.model.flat.slots
        read = ca.vertcat(dae.f, dae.g, *map(dae.expression, needed or ()))
        return [
            number
            for number, state in enumerate(dae.states)
            if needed is None or not slots[state].is_total or ca.depends_on(read, dae.x[number])
        ]

    def _timers(self, decided: set[int]) -> dict[int, Any]:
        """The flags that stand for comparisons of time, with their clauses. No other When may remain."""
        timers: dict[int, Any] = {}
        slots = self.model.flat.slots
        for clause in self.model.flat.statements.clauses:
            targets = [target.args[0] for target in clause.targets]
            if clause.is_hidden:
                timers.setdefault(targets[0], clause)
            elif loose := [slots[v].name for v in targets if v not in decided]:
                raise ModelError(
                    f"{listed(loose)} is set by a When in {clause.describe()}, which an optimiser cannot "
                    "follow. Name a discrete variable in switches= to decide it, or in hold= to keep it."
                )
        return timers

    def _place_symbols(self, t: Any, middle: Any, controls: Any, changes: Any, known: Any, free: Any) -> None:
        decisions, values = self.decisions, self.values
        vector = ca.SX(ca.DM(np.nan_to_num(values)))
        for positions, symbols in (
            (self.states.tolist(), ca.DM(values[self.states]) + ca.DM(self.x_scale) * self._x),
            (self.algebraic.tolist(), ca.DM(values[self.algebraic]) + ca.DM(self.z_scale) * self._z),
            (decisions.positions, ca.vertcat(controls, self._switched, free)),
            (self.known, known),
        ):
            for number, position in enumerate(positions):
                vector[position] = symbols[number]
        vector[TIME] = middle
        for flag, clause in self.timers.items():
            excess = clause.relations[0].excess
            vector[flag] = clause.logic([excess.form([vector[v] for v in excess.args]) > 0])
        vector[TIME] = t
        self._vector, self._placed_changes = vector, changes

    def _placed(self, expressions: Any) -> Any:
        function = ca.Function("placed", [self.dae.program.vector, self._changes], [expressions])
        return function.call([self._vector, self._placed_changes], True, False)[0]

    def lower(self, expressions: Iterable[Any]) -> Any:
        """SymPy expressions in the model's names as a column, for `function`."""
        expressions = list(expressions)
        controls = [control.position for control in self.decisions.controls]
        leaves: dict[Any, Any] = {}
        for expression in expressions:
            if nested := expression.atoms(*FUNCTIONALS):
                raise InputError(f"{nested.pop()} spans the horizon, so it cannot stand inside {expression}.")
            leaves |= {symbol: self.dae.expression(symbol.name) for symbol in expression.free_symbols}
            for node in expression.atoms(change):
                name = node.args[0]
                position = self.model.catalogue.find(name.name)[0] if name.is_Symbol else None
                if position not in controls:
                    raise InputError(f"tf.change takes a control or a stage, which {name} is not.")
                leaves[node] = self._changes[controls.index(position)]
        return self._placed(column(map(Lowering(leaves), expressions)))

    def function(self, name: str, *outputs: Any) -> Any:
        return ca.Function(name, self._arguments, cse(outputs))

    def sizes(self, expressions: Any) -> np.ndarray:
        """How far each expression moves, at the start, when a variable moves by its typical size."""
        slopes = ca.jacobian(expressions, ca.vertcat(*self._arguments))
        found = ca.Function("slopes", self._arguments, [slopes])(*self._start).full()
        typical = np.ones(found.shape[1])
        typical[-len(self._nominal_setting) :] = self._nominal_setting
        sizes = np.abs(np.nan_to_num(found, posinf=0, neginf=0) * typical).max(axis=1, initial=0)
        return np.where(sizes > 1e-12, sizes, 1.0)

    def setting_at(self, values: np.ndarray) -> np.ndarray:
        decisions = self.decisions
        controls = values[[control.position for control in decisions.controls]]
        free = values[[parameter.position for parameter in decisions.free]]
        return np.concatenate([[values[TIME]] * 2, controls, 0 * controls, values[self.known], free])

    def scaled(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x and z of a vector of values."""
        deviation = values - self.values
        return deviation[self.states] / self.x_scale, deviation[self.algebraic] / self.z_scale

    def write(self, values: np.ndarray, x: np.ndarray, z: np.ndarray, middle: float) -> None:
        """Put x, z and the timers' flags into a vector of values."""
        values[self.states] = self.values[self.states] + self.x_scale * x
        values[self.algebraic] = self.values[self.algebraic] + self.z_scale * z
        for flag, clause in self.timers.items():
            excess = clause.relations[0].excess
            is_past = excess.form([middle if v == TIME else float(values[v]) for v in excess.args]) > 0
            values[flag] = float(clause.logic([float(is_past)]))

    def uses(self, expression: Any) -> set[str]:
        """Which of "x", "z", "switched" and "time" a lowered expression reads."""
        parts = {"x": self._x, "z": self._z, "switched": self._switched, "time": self._setting[0]}
        return {name for name, symbols in parts.items() if ca.depends_on(expression, symbols)}

    def groups_behind(self, expressions: Sequence[Any]) -> list[int]:
        """The groups of modes that act on these SymPy expressions at once, not only through the states."""
        symbols = set().union(*(sympy.sympify(e).free_symbols for e in expressions))
        read = {self.model.catalogue.find(symbol.name)[0] for symbol in symbols}
        program, decisions = self.dae.program, self.decisions
        return [
            number
            for number, group in enumerate(decisions.groups)
            if read & program.reached_from(decisions.switched[group.inputs])
        ]

"""An assembled system, and the problems that can be derived from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import casadi as ca
import numpy as np
import scipy.sparse
import sympy

from thermoflow.assembly.aliases import remove_aliases
from thermoflow.assembly.balances import drop_loop_balances
from thermoflow.assembly.building import building
from thermoflow.assembly.catalogue import Catalogue
from thermoflow.assembly.dae import Dae
from thermoflow.assembly.flat import Kind
from thermoflow.assembly.flatten import flatten
from thermoflow.assembly.index_reduction import Constraints, choose_dummies, reduce_index
from thermoflow.assembly.program import column, indices
from thermoflow.errors import InputError, ModelError, listed, suggest
from thermoflow.modeling.system import System
from thermoflow.units import to_si

Built = TypeVar("Built")


class Assembly:
    """The equations of a System. One vector of values holds time, parameters, inputs and all variables."""

    overridden: frozenset[str] = frozenset()
    """The controllers whose signals were cut for a decision. Their cautions mean nothing."""

    @building()
    def __init__(self, system: System) -> None:
        self.system = system._copy()
        flat = self.flat = flatten(system)
        remove_aliases(flat)
        drop_loop_balances(flat)
        self._declared_rates = {v for v in flat.unknowns() if flat.slots[v].primitive >= 0}
        self.equations, self.differentiated = reduce_index(flat)
        self.catalogue = Catalogue.of(flat)
        self.defaults = np.array([slot.value for slot in flat.slots], float)
        self.is_dynamic = bool(self._declared_rates)
        self._nominal = np.array([slot.nominal for slot in flat.slots])
        self._unset = np.flatnonzero(np.isnan(self.defaults))
        self._built: dict[Any, Any] = {}

    def __getitem__(self, name: str) -> Any:
        """A SymPy symbol for a variable, to write objectives and constraints with."""
        self.catalogue.find(name)
        return sympy.Symbol(name, real=True)

    def __reduce__(self) -> Any:
        return type(self), (self.system,)

    def built(self, key: Any, build: Callable[[], Built]) -> Built:
        """Whatever `build` makes, made once per model."""
        if key not in self._built:
            with building():
                self._built[key] = build()
        return self._built[key]

    def positions(self, kind: Kind) -> np.ndarray:
        return self.built(kind, lambda: indices(v for v, s in enumerate(self.flat.slots) if s.kind is kind))

    def settable(self, name: str) -> int:
        """The position of a parameter or an input."""
        slots, places = self.flat.slots, self.catalogue.places
        if name in places and slots[places[name][0]].kind in (Kind.PARAMETER, Kind.INPUT):
            return places[name][0]
        if name in places:
            raise InputError(
                f"{name} is computed by the model, so it cannot be set. "
                "Use initial= for a start value, or fix= in a steady state."
            )
        path, _, attribute = str(name).rpartition(".")
        if (fitting := self.system.fittings().get(path)) and fitting.misfit:
            raise InputError(f"{self.system.misfits()}It has no input {name}.")
        if path in self.system and hasattr(self.system[path], attribute):
            raise InputError(f"{name} is structural. Change it with system.with_values(), which reassembles.")
        options = [n for n, (v, _) in places.items() if slots[v].kind in (Kind.PARAMETER, Kind.INPUT)]
        raise InputError(f"There is no parameter or input {name!r}. {suggest(name, options)}")

    def typed(self, name: str, value: Any, what: str | None = None) -> float:
        """A user's value for any variable, in SI. A bare 20 for a temperature is refused, as in an input."""
        position, sign = self.catalogue.find(name)
        slot = self.flat.slots[position]
        number = to_si(value, slot.unit or "1", what or name)
        if slot.declaration is not None and sign > 0:
            slot.declaration.believed(value, number, what or name)
        return number

    def set_values(self, values: np.ndarray, given: Mapping[str, Any] | None) -> None:
        """Write parameters and constant inputs, checked and in SI, into a vector of values."""
        for name, value in (given or {}).items():
            if name not in self.catalogue.places and (elements := self.catalogue.elements(name)):
                each = list(value) if np.ndim(value) else [value] * len(elements)
                if len(each) != len(elements):
                    raise InputError(f"{name} needs {len(elements)} values, got {len(each)}.")
                self.set_values(values, dict(zip(elements, each, strict=True)))
                continue
            position = self.settable(name)
            declaration = self.flat.slots[position].declaration
            assert declaration is not None
            values[position] = declaration.checked(value, name)

    def require_values(self, values: np.ndarray) -> None:
        """Raise if a parameter or an input has no value."""
        if missing := [
            self.flat.slots[v]
            for v in self._unset
            if np.isnan(values[v]) and self.flat.slots[v].kind is not Kind.UNKNOWN
        ]:
            if inputs := [slot.name for slot in missing if slot.kind is Kind.INPUT]:
                raise ModelError(
                    f"{self.system.misfits()}No value for the input {listed(inputs)}. "
                    "Connect it, or give it in inputs=."
                )
            raise InputError(
                f"No value for the parameter {listed(s.name for s in missing)}. It has no default."
            )

    def scale(self, values: np.ndarray) -> np.ndarray:
        """A typical size for each variable. A stored expression has no unit, so its own size serves."""
        own_size = np.where(np.abs(values) > 0, np.abs(values), 1.0)
        return np.where(np.isnan(self._nominal), own_size, self._nominal)

    def dae(self, values: np.ndarray | None = None) -> Dae:
        """The DAE. After index reduction, its states are those that suit `values` (default: the guesses)."""
        dummies = frozenset(self.choose_dummies(self.defaults if values is None else values)[0])
        return self.built(dummies, lambda: Dae(self.flat, self.equations, dummies, self.catalogue))

    def choose_dummies(self, values: np.ndarray) -> tuple[set[int], list[Constraints]]:
        if not self.differentiated:
            return set(), []
        jacobian = self.constraint_jacobian(values)
        return choose_dummies(
            self.flat, self.differentiated, self._declared_rates, jacobian, self.scale(values)
        )

    def constraint_jacobian(self, values: np.ndarray) -> scipy.sparse.csr_matrix:
        """The derivatives of the differentiated equations (by their numbers) by all variables."""
        function, columns, pointers = self._constraint_derivatives
        (buffer, run), entries = function.buffer(), np.zeros(len(columns))
        known = np.ascontiguousarray(values[: len(self.flat.slots)], float)
        buffer.set_arg(0, known.data)
        buffer.set_res(0, entries.data)
        run()
        return scipy.sparse.csr_matrix((entries, columns, pointers), shape=(len(self.equations), len(values)))

    def constraint_entries(self, vector: Any) -> Any:
        """The `data` of `constraint_jacobian`, as expressions of a symbolic vector of values."""
        return self._constraint_derivatives[0].call([vector], True, False)[0]

    @cached_property
    @building()
    def _constraint_derivatives(self) -> tuple[Any, np.ndarray, np.ndarray]:
        vector = ca.SX.sym("v", len(self.flat.slots))
        symbols, entries, columns, pointers = ca.vertsplit(vector), [], [], [0]
        for number, equation in enumerate(self.equations):
            for position in equation.form.used if number in self.differentiated else ():
                if self.flat.slots[equation.args[position]].primitive >= 0:
                    entries.append(equation.form.partial(position)([symbols[v] for v in equation.args]))
                    columns.append(equation.args[position])
            pointers.append(len(columns))
        return ca.Function("constraints", [vector], [column(entries)]), indices(columns), indices(pointers)

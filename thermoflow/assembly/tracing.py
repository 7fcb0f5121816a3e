"""Runs a component's `equations` on symbols, and collects what it says."""

from __future__ import annotations

import traceback
from collections.abc import Iterator, Mapping
from typing import Any

import sympy

from thermoflow.assembly.flat import Kind, Slot, derivative_slot
from thermoflow.assembly.slots import (
    AirPortSymbols,
    FluidPortSymbols,
    HeatPortSymbols,
    air_port_slots,
    declared_slot,
    fluid_port_slots,
    heat_port_slots,
    typical_slot,
)
from thermoflow.assembly.stored_traces import Said, StoredTraces
from thermoflow.errors import ModelError, ThermoflowError
from thermoflow.modeling.component import Component
from thermoflow.modeling.declarations import AirPort, FluidPort, Port, Quantity, Setting
from thermoflow.modeling.equations import Eq, Require, SourceLine, When, der, time

_METHODS = ("equations", "implied", "initial_equations", "hints")


def found_in(node: Any, kind: type, known: dict[Any, frozenset[Any]]) -> frozenset[Any]:
    """As SymPy's `atoms`, which would visit a shared subexpression once for each path to it."""
    if node not in known:
        own = [node] * isinstance(node, kind)
        known[node] = frozenset(own).union(*(found_in(part, kind, known) for part in node.args))
    return known[node]


class TracedComponent:
    """The SymPy statements of one class and shape of component. `der` is left on no expression."""

    def __init__(
        self, component: Component, media: Mapping[str, Any], path: str, stored: StoredTraces | None = None
    ) -> None:
        self._title = f"{path} ({type(component).__name__})"
        self.slots: list[Slot] = [Slot("time", Kind.TIME, "s")]
        self.number: dict[Any, int] = {time: 0}
        self.ports: dict[str, Port] = {}
        self.equations: list[Eq] = []
        self.whens: list[When] = []
        self.hidden_whens: list[When] = []
        self.requirements: list[Require] = []
        self._stand_ins: dict[Any, Any] = {}
        twin = self._symbolic_twin(component, media)
        self._rates_in: dict[Any, frozenset[Any]] = {}
        self._symbols_in: dict[Any, frozenset[Any]] = {}

        def trace() -> Said:
            return {method: list(self._statements(twin, method)) for method in _METHODS}

        said = stored.statements(component, media, trace) if stored else trace()
        for statement in said["equations"]:
            if isinstance(statement, When):
                statement.condition = self._without_der(statement.condition, statement.source)
                statement.updates = {
                    target: self._without_der(value, statement.source)
                    for target, value in statement.updates.items()
                }
                self.whens.append(statement)
            elif isinstance(statement, Require):
                statement.condition = self._without_der(statement.condition, statement.source)
                self.requirements.append(statement)
            else:
                self.equations.append(self._prepared(statement, time_events=True))
        self.stated = list(self.equations)
        """The equations without the implied ones."""
        if implied := said["implied"]:
            used = set().union(*(self.symbols_in(eq.left, eq.right) for eq in self.equations))
            self.equations += [self._prepared(eq) for eq in implied if eq.left not in used]
        self.initial_equations = [self._prepared(s) for s in said["initial_equations"]]
        self.hints = [self._prepared(s) for s in said["hints"]]

    def symbols_in(self, *expressions: Any) -> frozenset[Any]:
        return frozenset().union(*(found_in(each, sympy.Symbol, self._symbols_in) for each in expressions))

    def error(self, problem: object, source: object) -> ModelError:
        return ModelError(f"{self._title}: {str(problem).rstrip('.')} ({source}).")

    def _add(self, slot: Slot) -> Any:
        symbol = sympy.Symbol(slot.name if slot.name != "time" else "own time", real=True)
        self.number[symbol] = len(self.slots)
        self.slots.append(slot)
        return symbol

    def _symbolic_twin(self, component: Component, media: Mapping[str, Any]) -> Component:
        twin = component._copy()
        for name, declared in component.declarations().items():
            if isinstance(declared, Setting):
                continue
            elements: list[Any] = []
            for element in declared.element_names(component):
                if isinstance(declared, Quantity):
                    elements.append(self._add(declared_slot(element, declared)))
                    continue
                assert isinstance(declared, Port)
                self.ports[element] = declared
                if isinstance(declared, FluidPort):
                    medium = media.get(declared.circuit)
                    p, m_flow, h_in, h_out = map(self._add, fluid_port_slots(element, declared.flow, medium))
                    elements.append(FluidPortSymbols(p, m_flow, h_in, h_out, declared.flow, medium))
                elif isinstance(declared, AirPort):
                    elements.append(AirPortSymbols(*map(self._add, air_port_slots(element))))
                else:
                    elements.append(HeatPortSymbols(*map(self._add, heat_port_slots(element))))
            vars(twin)[name] = elements[0] if declared.size is None else elements
        return twin

    def _statements(self, twin: Component, method: str) -> Iterator[Any]:
        allowed = (Eq, When, Require) if method == "equations" else (Eq,)
        try:
            produced = getattr(twin, method)()
            if produced is None:
                raise ModelError(f"{self._title}: {method}() must yield its statements.")
            produced = iter(produced)
            for statement in produced:
                frame = getattr(produced, "gi_frame", None)
                source = (
                    SourceLine(frame.f_code.co_filename, frame.f_lineno) if frame else SourceLine(method, 0)
                )
                if isinstance(statement, sympy.Equality):
                    statement = Eq(*statement.args, source=source)
                if not isinstance(statement, allowed):
                    raise self.error(f"{method}() yielded {statement!r}. Write tf.Eq(left, right)", source)
                yield statement
        except ThermoflowError as error:
            if str(error).startswith(self._title):
                raise
            raise type(error)(f"{self._title}: {error}") from None
        except (TypeError, AttributeError, LookupError, NameError, ValueError, ArithmeticError) as error:
            frames = traceback.extract_tb(error.__traceback__)
            last = next((f for f in reversed(frames) if f.name == method), frames[-1])
            symbolic = isinstance(error, TypeError) and (
                "truth value" in str(error) or "to float" in str(error)
            )
            remedy = ". Variables are symbols: use sympy's functions and Piecewise, not math or if"
            raise self.error(
                f"{error}{remedy * symbolic}", SourceLine(last.filename, last.lineno or 0)
            ) from error

    def _prepared(self, equation: Eq, time_events: bool = False) -> Eq:
        sides = [self._without_der(side, equation.source) for side in (equation.left, equation.right)]
        if time_events:
            sides = [self._with_time_events(side) for side in sides]
        return Eq(*sides, source=equation.source)

    def _without_der(self, expression: Any, source: SourceLine) -> Any:
        found = sorted(found_in(expression, der, self._rates_in), key=str)
        return (
            expression.xreplace({node: self._rate(node.args[0], source) for node in found})
            if found
            else expression
        )

    def _rate(self, expression: Any, source: SourceLine) -> Any:
        """The symbol for a derivative. The derivative of an expression makes that expression a state."""
        expression = self._without_der(expression, source)
        if der(expression) in self._stand_ins:
            return self._stand_ins[der(expression)]
        variable = expression
        if expression not in self.number or self.slots[self.number[expression]].primitive >= 0:
            stored = typical_slot(
                f"_stored{sum(slot.name.startswith('_stored') for slot in self.slots) + 1}", None
            )
            stored.nominal, stored.is_hidden = float("nan"), True
            variable = self._add(stored)
            self.equations.append(Eq(variable, expression, source=source))
        number = self.number[variable]
        slot = self.slots[number]
        if slot.kind in (Kind.PARAMETER, Kind.DISCRETE, Kind.TIME):
            return sympy.Integer(slot.kind is Kind.TIME)
        slot.derivative = len(self.slots)
        self._stand_ins[der(expression)] = self._add(derivative_slot(slot, number))
        return self._stand_ins[der(expression)]

    def _with_time_events(self, expression: Any) -> Any:
        """Turn each comparison of time with constants into an event, so that no step passes over it."""
        if time not in self.symbols_in(expression):
            return expression
        switches = {}
        for relation in sorted(expression.atoms(sympy.Gt, sympy.Ge, sympy.Lt, sympy.Le), key=str):
            kinds = {self.slots[self.number[s]].kind for s in relation.free_symbols if s in self.number}
            if Kind.TIME in kinds and kinds <= {Kind.TIME, Kind.PARAMETER}:
                if relation not in self._stand_ins:
                    flag = self._add(
                        Slot(f"_timer{len(self.slots)}", Kind.DISCRETE, nominal=1.0, is_hidden=True)
                    )
                    self.hidden_whens += [When(relation, {flag: 1}), When(~relation, {flag: 0})]
                    self._stand_ins[relation] = flag > 0.5
                switches[relation] = self._stand_ins[relation]
        return expression.xreplace(switches)

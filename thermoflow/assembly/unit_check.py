"""Checks that the terms of each equation have the same dimension."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import sympy

from thermoflow.assembly.connections import Network
from thermoflow.assembly.tracing import TracedComponent
from thermoflow.errors import InputError, ModelError
from thermoflow.modeling.component import Component
from thermoflow.modeling.system import System
from thermoflow.price_units import is_money
from thermoflow.units import parse_unit

Dimension = frozenset[tuple[str, Fraction]] | None  # None fits anything: a bare number, or no declared unit
_ONE: Dimension = frozenset()
_SYMBOLS = {"[length]": "m", "[mass]": "kg", "[time]": "s", "[temperature]": "K"}
_KEEP_DIMENSION = (sympy.Add, sympy.Max, sympy.Min, sympy.Abs, sympy.Mod, sympy.UnevaluatedExpr, sympy.re)


def check_units(subject: Component | System, fluid: Any = "R134a") -> None:
    """Raise a ModelError that lists each statement whose units disagree.

    A bare number fits any unit where it is added or compared, and has none where it is a factor. A quantity
    declared without a unit fits anything. A lone component is checked with `fluid` in its circuits.
    """
    from thermoflow.media import Fluid

    if isinstance(subject, System):
        network = Network(subject.components(), subject.connections())
        traces = {
            path: TracedComponent(part, network.media_of(path), path)
            for path, part in subject.components().items()
        }
    else:
        circuits = [port.circuit for port in subject.declarations().values() if hasattr(port, "circuit")]
        media = {circuit: subject.named_fluids.get(circuit) or Fluid(fluid) for circuit in circuits}
        traces = {type(subject).__name__: TracedComponent(subject, media, "component")}
    problems = [
        f"  {path}: {problem}" for path, trace in traces.items() for problem in _Checker(trace).problems()
    ]
    if problems:
        raise ModelError("\n".join(["Units disagree:", *problems[:20]]))


def _dimension(unit: str | None) -> Dimension:
    if unit is None or is_money(unit):
        return None
    powers = parse_unit(unit).dimensionality.items()
    return frozenset((base, Fraction(power).limit_denominator(100)) for base, power in powers)


def _product(factors: Iterable[tuple[Dimension, Fraction]]) -> Dimension:
    powers: dict[str, Fraction] = {}
    for dimension, exponent in factors:
        if dimension is None:
            return None
        for base, power in dimension:
            powers[base] = powers.get(base, Fraction()) + power * exponent
    return frozenset(item for item in powers.items() if item[1])


def _spelled(dimension: Dimension) -> str:
    return " ".join(f"{_SYMBOLS.get(b, b)}{f'^{p}' * (p != 1)}" for b, p in sorted(dimension or ())) or "1"


class _Checker:
    def __init__(self, trace: TracedComponent) -> None:
        self._trace = trace
        self._known: dict[Any, Dimension] = {}

    def problems(self) -> Iterable[str]:
        trace = self._trace
        groups: list[tuple[Any, Any]] = [
            ((e.left, e.right), e.source) for e in trace.equations + trace.initial_equations + trace.hints
        ]
        groups += [(pair, when.source) for when in trace.whens for pair in when.updates.items()]
        groups += [((s.condition,), s.source) for s in trace.whens]
        groups += [((s.condition,), s.source) for s in trace.requirements]
        symbols = list(trace.number)
        for sides, source in groups:
            try:
                slot = trace.slots[trace.number.get(sides[0], 0)]
                if slot.name.startswith("_stored") and sides[0] not in self._known:
                    stored = self._known[sides[0]] = self._of(sides[1])
                    per_second = [(stored, Fraction(1)), (_dimension("s"), Fraction(-1))]
                    self._known[symbols[slot.derivative]] = _product(per_second)
                self._same(map(self._of, sides))
            except (ModelError, InputError) as error:
                yield f"{error} ({source})"

    def _same(self, dimensions: Iterable[Dimension]) -> Dimension:
        distinct = list(dict.fromkeys(dimension for dimension in dimensions if dimension is not None))
        if len(distinct) > 1:
            raise ModelError(f"[{_spelled(distinct[0])}] meets [{_spelled(distinct[1])}]")
        return distinct[0] if distinct else None

    def _of(self, node: Any) -> Dimension:
        if node not in self._known:
            self._known[node] = self._work_out(node)
        return self._known[node]

    def _work_out(self, node: Any) -> Dimension:
        if node in self._trace.number:
            return _dimension(self._trace.slots[self._trace.number[node]].unit)
        if node.is_Atom or getattr(node, "is_number", False):
            return None
        if node.is_Mul:
            return _product((self._of(factor), Fraction(1)) for factor in node.args if not factor.is_number)
        if node.is_Pow and node.exp.is_number:
            return _product([(self._of(node.base), Fraction(float(node.exp)).limit_denominator(100))])
        if isinstance(node, _KEEP_DIMENSION):
            return self._same(map(self._of, node.args))
        if isinstance(node, sympy.Piecewise):
            for _, condition in node.args:
                self._of(condition)
            return self._same(self._of(value) for value, _ in node.args)
        if hasattr(node, "argument_units"):
            for argument, unit in zip(node.args, node.argument_units, strict=True):
                self._same([_dimension(unit), self._of(argument)])
            return _dimension(node.unit)
        dimensions = [self._of(argument) for argument in node.args]
        if node.is_Relational or isinstance(node, (sympy.sign, sympy.atan2)):
            self._same(dimensions)
        elif isinstance(node, sympy.Expr) and not isinstance(node, sympy.Heaviside):
            self._same([_ONE, *dimensions])
        return _ONE

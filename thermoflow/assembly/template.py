"""Templates: a traced component lowered to forms, once for all instances of its class and shape."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import casadi as ca
import sympy

from thermoflow.assembly.flat import Check, Clause, Hint, Kind, Relation, Statements
from thermoflow.assembly.forms import Form, Term, symbols
from thermoflow.assembly.lowering import Lowering
from thermoflow.assembly.stored_traces import StoredTraces
from thermoflow.assembly.tracing import TracedComponent
from thermoflow.errors import ModelError
from thermoflow.modeling.component import Component
from thermoflow.modeling.declarations import FluidPort
from thermoflow.modeling.equations import Eq, Expect, Require, Sample, When

_FLIPPED = {"<": ">", "<=": ">="}


class Template:
    """The statements of a component over its own variables, of which time is the first."""

    def __init__(
        self, component: Component, media: Mapping[str, Any], path: str, stored: StoredTraces | None = None
    ) -> None:
        trace = self.trace = TracedComponent(component, media, path, stored)
        self._symbols = symbols(len(trace.slots))
        self._lower = Lowering(dict(zip(trace.number, self._symbols, strict=True)))
        visited: set[Any] = set()
        self._lookups = {n: e.source for e in trace.equations for n in _lookups((e.left, e.right), visited)}
        self.statements = Statements(
            equations=[self._equation(equation) for equation in trace.equations],
            initial_equations=[self._equation(equation) for equation in trace.initial_equations],
            clauses=[
                self._clause(when, when in trace.hidden_whens) for when in trace.whens + trace.hidden_whens
            ],
            checks=list(self._checks()),
            cautions=[
                self._caution(r) for r in (*trace.requirements, *self._doubts()) if isinstance(r, Expect)
            ],
            hints=[Hint(self._target(h.left, h.source), self._term(h.right, h.source)) for h in trace.hints],
        )
        self._refuse_repeats()
        own = sum(s.kind is Kind.UNKNOWN and s.primitive < 0 and "." not in s.name for s in trace.slots)
        at_ports = sum(
            1 + (p.kind == "air" or (isinstance(p, FluidPort) and p.flow != "in"))
            for p in trace.ports.values()
        )
        self.imbalance = len(trace.equations) - own - at_ports

    def _refuse_repeats(self) -> None:
        """A repeated mass balance would later pass for the redundant one of a closed loop."""
        sharing = Counter(term.args for term in self.statements.equations)
        seen: set[Any] = set()
        for equation, term in zip(self.trace.equations, self.statements.equations, strict=True):
            key: Any = frozenset((equation.left, equation.right))
            if sharing[term.args] > 1:
                slopes = [term.form.constant_slope(k) or 0.0 for k in range(len(term.args))]
                if slopes and all(slopes) and term.form.is_homogeneous:
                    key = term.args, tuple(slope / slopes[0] for slope in slopes)
            if key in seen:
                raise self.trace.error("this equation is stated twice. Remove one", equation.source)
            seen.add(key)

    def _lowered(self, expression: Any, source: object) -> Any:
        try:
            return self._lower(expression)
        except ModelError as error:
            raise self.trace.error(error, source) from None

    def _bound(self, lowered: Any, free_symbols: frozenset[Any], source: object) -> Term:
        numbers = sorted(self.trace.number[symbol] for symbol in free_symbols)
        return Term(Form([self._symbols[n] for n in numbers], lowered), tuple(numbers), "", source)

    def _term(self, expression: Any, source: object) -> Term:
        return self._bound(self._lowered(expression, source), self.trace.symbols_in(expression), source)

    def _difference(self, left: Any, right: Any, source: object) -> Term:
        lowered = self._lowered(left, source) - self._lowered(right, source)
        return self._bound(lowered, self.trace.symbols_in(left, right), source)

    def _equation(self, equation: Eq) -> Term:
        return self._difference(equation.left, equation.right, equation.source)

    def _target(self, symbol: Any, source: object) -> Term:
        slot = self.trace.slots[self.trace.number.get(symbol, 0)]
        if slot.kind not in (Kind.UNKNOWN, Kind.DISCRETE) or slot.primitive >= 0:
            raise self.trace.error(f"{symbol} cannot be set: only a Variable or a Discrete can", source)
        return self._term(symbol, source)

    def _relation(self, relation: Any, source: object) -> Relation:
        left, right = relation.args if relation.rel_op not in _FLIPPED else reversed(relation.args)
        return Relation(self._difference(left, right, source), _FLIPPED.get(relation.rel_op, relation.rel_op))

    def _clause(self, when: When, is_hidden: bool) -> Clause:
        leaves = list(dict.fromkeys(_leaves(when.condition)))
        samples = [leaf for leaf in leaves if isinstance(leaf, Sample)]
        relations = [leaf for leaf in leaves if not isinstance(leaf, Sample)]
        for sample in samples:
            if any(
                self.trace.slots[self.trace.number[s]].kind is not Kind.PARAMETER for s in sample.free_symbols
            ):
                raise self.trace.error("a Sample's period and offset are numbers or parameters", when.source)
        truths = symbols(len(leaves))
        logic = Lowering(dict(zip(relations + samples, truths, strict=True)))(when.condition)
        return Clause(
            Form(truths, logic),
            tuple(self._relation(r if r.is_Relational else sympy.Ne(r, 0), when.source) for r in relations),
            tuple((self._term(s.args[0], when.source), self._term(s.args[1], when.source)) for s in samples),
            tuple(self._target(target, when.source) for target in when.updates),
            tuple(self._term(value, when.source) for value in when.updates.values()),
            "",
            when.source,
            is_hidden,
            when.condition.xreplace(dict.fromkeys(samples, sympy.false)) is sympy.false,
        )

    def _check(self, requirement: Require) -> Check:
        condition, source = requirement.condition, requirement.source
        holds = self._bound(self._lowered(condition, source) - 0.5, self.trace.symbols_in(condition), source)
        return Check(holds, (), requirement.message.__str__)

    def _caution(self, expectation: Expect) -> Check:
        check, condition, source = self._check(expectation), expectation.condition, expectation.source
        if expectation.grace == 0:
            return check
        if getattr(condition, "rel_op", "") in ("<", "<=", ">", ">="):
            check = check._replace(margin=self._relation(condition, source).excess)
        return check._replace(details=(self._term(expectation.grace, source),))

    def _doubts(self) -> Iterator[Expect]:
        """A lookup whose arguments may not fix its value matters once the component sends fluid out."""
        senders = [n for n, p in self.trace.ports.items() if isinstance(p, FluidPort) and p.flow != "in"]
        for node in self._lookups:
            if getattr(node, "doubt", None) is not None:
                is_sure, message = node.doubt(*node.args)
                flows = [sympy.Symbol(f"{port}.m_flow", real=True) for port in senders]
                yield Expect(
                    is_sure | (sympy.Min(*flows, evaluate=False) > -1e-9) if flows else is_sure, message
                )

    def _checks(self) -> Iterator[Check]:
        yield from (self._check(r) for r in self.trace.requirements if not isinstance(r, Expect))
        for node, source in self._lookups.items():
            margin = node.margin(*(ca.SX(self._lower(argument)) for argument in node.args))
            details = tuple(self._term(argument, source) for argument in node.args)
            yield Check(self._bound(margin, self.trace.symbols_in(node), source), details, node.explain)


def _leaves(condition: Any) -> Iterator[Any]:
    if isinstance(condition, (sympy.And, sympy.Or, sympy.Not)):
        for argument in condition.args:
            yield from _leaves(argument)
    elif condition not in (sympy.true, sympy.false):
        yield condition


def _lookups(nodes: tuple[Any, ...], visited: set[Any]) -> Iterator[Any]:
    """Property lookups that have a range. One inside a Piecewise may be off its branch, so it is left out."""
    for node in nodes:
        if node not in visited and not isinstance(node, sympy.Piecewise):
            visited.add(node)
            yield from _lookups(node.args, visited)
            if getattr(node, "margin", None) is not None:
                yield node


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return tuple(
            (key, _frozen(item)) for key, item in sorted(value.items(), key=lambda pair: str(pair[0]))
        )
    if isinstance(value, (list, tuple)):
        return tuple(map(_frozen, value))
    try:
        hash(value)
    except TypeError:
        return object()  # unlike any other, so the component gets a trace of its own
    return type(value), value


_LIBRARY_TEMPLATES: dict[Any, Template] = {}
_MOST_KEPT = 500


def template_for(
    component: Component,
    media: Mapping[str, Any],
    path: str,
    recent: dict[Any, Template],
    stored: StoredTraces | None = None,
) -> Template:
    """Library classes keep their templates; a user's class may read globals, so it is traced per assembly."""
    key = (type(component), _frozen(component.structure()), tuple(media.items()))
    kept = _LIBRARY_TEMPLATES if type(component).__module__.startswith("thermoflow.") else recent
    if key not in kept:
        if len(_LIBRARY_TEMPLATES) > _MOST_KEPT:
            _LIBRARY_TEMPLATES.clear()
        kept[key] = Template(component, media, path, stored)
    return kept[key]

"""Start values for a loop: hints, spread through its equations."""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, cast

import casadi as ca
import numpy as np

from thermoflow.assembly.flat import FlatModel, Hint
from thermoflow.assembly.forms import Term
from thermoflow.assembly.sorting import Block


class _Sorted(Protocol):
    """What the estimates need of the Program that they are for."""

    flat: FlatModel
    symbols: list[Any]
    expressions: list[Any]

    def solution(self, equation: Term, variable: int, expressions: Any) -> Any: ...


class _Rule(NamedTuple):
    """Estimates `variable` from `term`, which is a hint's estimate for its `target`, or else an equation."""

    rank: int
    variable: int
    term: Term
    target: Term | None = None


class Estimates:
    """Estimates each variable of a loop by a hint, else by an equation, else by its declared guess.

    Where a flow of known size divides and nothing says how, it is shared evenly, which keeps the estimates
    at the scale of the plant.
    """

    def __init__(
        self, program: _Sorted, block: Block, hints: Mapping[int, Sequence[Hint]], unsolved: set[int]
    ) -> None:
        self._program, self._slots = program, program.flat.slots
        self._members = members = set(block.variables)
        self.values: dict[int, Any] = {}
        self._rules = [
            _Rule(0, v, hint.estimate, hint.target) for v in block.variables for hint in hints.get(v, ())
        ]
        self._balances_of: dict[int, list[Term]] = {}
        self._dividing: deque[Term] = deque()
        for equation in block.equations:
            self._add_rules(equation)
        self._waiting = [
            {v for v in rule.term.variables if v in unsolved and v != rule.variable} for rule in self._rules
        ]
        self._readers: dict[int, list[int]] = {}
        for number, variables in enumerate(self._waiting):
            for variable in variables:
                self._readers.setdefault(variable, []).append(number)
        self._ready = [(rule.rank, n) for n, rule in enumerate(self._rules) if not self._waiting[n]]
        heapq.heapify(self._ready)
        torn = set(block.torn)
        fallbacks = iter(
            sorted(block.variables, key=lambda v: (v in hints, -self._slots[v].confidence, v not in torn))
        )
        while len(self.values) < len(members):
            if self._ready:
                self._apply(self._rules[heapq.heappop(self._ready)[1]])
            elif self._dividing:
                self._share(self._dividing.popleft())
            else:
                variable = next(v for v in fallbacks if v not in self.values)
                self._set(variable, program.symbols[variable])

    def _add_rules(self, equation: Term) -> None:
        form, own = equation.form, [k for k in equation.form.used if equation.args[k] in self._members]
        for position in filter(form.is_linear_in, own):
            rank = 1 if form.constant_slope(position) else 2
            self._rules.append(_Rule(rank, equation.args[position], equation))
        if all(self._slots[equation.args[k]].unit == "kg/s" and form.constant_slope(k) for k in form.used):
            for position in own:
                self._balances_of.setdefault(equation.args[position], []).append(equation)
            if len(own) < len(form.used):
                self._dividing.append(equation)

    def _value(self, variable: int) -> Any:
        return self.values.get(variable, self._program.expressions[variable])

    def _apply(self, rule: _Rule) -> None:
        if rule.variable in self.values:
            return
        known = {v: self._value(v) for v in rule.term.args}
        if rule.target:
            value = rule.target.form([rule.term.form(list(known.values()))])
        else:
            value = self._program.solution(rule.term, rule.variable, known)
        self._set(rule.variable, ca.if_else(ca.fabs(value) < np.inf, value, self._slots[rule.variable].value))

    def _share(self, balance: Term) -> None:
        slopes = {balance.args[k]: cast(float, balance.form.constant_slope(k)) for k in balance.form.used}
        branches = [v for v in slopes if v in self._members and v not in self.values]
        if not branches:
            return
        surplus = balance.form([0 if v in branches else self._value(v) for v in balance.args])
        for variable in branches:
            slot, share = self._slots[variable], -surplus / (len(branches) * slopes[variable])
            if slot.confidence > 0:  # its direction is known
                share = ca.fabs(share) * np.sign(slot.value)
            self._set(variable, ca.if_else(ca.fabs(share) > 0, share, slot.value))

    def _set(self, variable: int, value: Any) -> None:
        self.values[variable] = value
        self._dividing += self._balances_of.get(variable, ())
        for number in self._readers.get(variable, ()):
            self._waiting[number].discard(variable)
            if not self._waiting[number]:
                heapq.heappush(self._ready, (self._rules[number].rank, number))

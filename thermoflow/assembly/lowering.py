"""SymPy expressions to CasADi expressions."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import casadi as ca
import sympy

from thermoflow.errors import ModelError

_SAME_NAME = "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp log erf sign floor"
OPERATIONS: dict[Any, Callable[..., Any]] = {
    **{getattr(sympy, name): getattr(ca, name) for name in _SAME_NAME.split()},
    sympy.Abs: ca.fabs,
    sympy.ceiling: ca.ceil,
    sympy.re: lambda value: value,
    sympy.Mod: lambda value, period: value - period * ca.floor(value / period),
    sympy.Heaviside: lambda value, at_zero=0.5: ca.gt(value, 0) + at_zero * ca.eq(value, 0),
    sympy.Max: lambda *values: reduce(ca.fmax, values),
    sympy.Min: lambda *values: reduce(ca.fmin, values),
    sympy.And: lambda *values: reduce(ca.logic_and, values),
    sympy.Or: lambda *values: reduce(ca.logic_or, values),
    sympy.Not: ca.logic_not,
    sympy.ITE: ca.if_else,
    sympy.StrictGreaterThan: ca.gt,
    sympy.GreaterThan: ca.ge,
    sympy.StrictLessThan: ca.lt,
    sympy.LessThan: ca.le,
    sympy.Equality: ca.eq,
    sympy.Unequality: ca.ne,
    sympy.UnevaluatedExpr: lambda value: value,
}


class Lowering:
    """Lowers expressions over the given leaves, each shared subexpression once."""

    def __init__(self, leaves: Mapping[Any, Any]) -> None:
        self._done = dict(leaves)

    def __call__(self, expression: Any) -> Any:
        if expression not in self._done:
            self._done[expression] = self._lower(expression)
        return self._done[expression]

    def _lower(self, node: Any) -> Any:
        if node is sympy.true or node is sympy.false:
            return float(bool(node))
        if node.is_Symbol:
            raise ModelError(f"the symbol {node} is not declared by this component")
        if node.is_Atom:
            if not node.is_extended_real:
                raise ModelError(f"{node} is not a real number: look for a division by zero")
            return float(node)
        if node.is_Add:
            return self._sum(node.args)
        if node.is_Mul:
            return self._product(node.args)
        if node.is_Pow:
            return self._power(node.base, node.exp)
        if isinstance(node, sympy.Piecewise):
            result: Any = float("nan")
            for value, condition in reversed(node.args):
                result = (
                    self(value)
                    if condition is sympy.true
                    else ca.if_else(self(condition), self(value), result)
                )
            return result
        if hasattr(node, "lower"):
            return node.lower(*(ca.SX(self(argument)) for argument in node.args))
        if type(node) not in OPERATIONS:
            raise ModelError(f"{type(node).__name__} cannot be used here")
        return OPERATIONS[type(node)](*map(self, node.args))

    def _sum(self, terms: tuple[Any, ...]) -> Any:
        total = self(terms[0])
        for term in terms[1:]:
            negated = term.is_Mul and term.args[0] is sympy.S.NegativeOne
            total = total - self._product(term.args[1:]) if negated else total + self(term)
        return total

    def _product(self, factors: tuple[Any, ...]) -> Any:
        below = [f for f in factors if f.is_Pow and f.exp.is_Number and f.exp.is_negative]
        above = [self(factor) for factor in factors if factor not in below]
        product = reduce(operator.mul, above) if above else 1.0
        if not below:
            return product
        return product / reduce(operator.mul, (self._power(f.base, -f.exp) for f in below))

    def _power(self, base: Any, exponent: Any) -> Any:
        if exponent is sympy.S.One:
            return self(base)
        if exponent is sympy.S.Half:
            return ca.sqrt(self(base))
        return ca.SX(self(base)) ** self(exponent)

"""The words that objectives and constraints are written in."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy

from thermoflow.errors import InputError
from thermoflow.modeling.equations import Eq
from thermoflow.solvers.model import Model
from thermoflow.units import to_si

__all__ = ["change", "final", "integral", "mean", "soft"]


def as_expression(value: Any, what: str) -> Any:
    """A name, a number or an expression as SymPy. Text is only ever a name: it is never evaluated."""
    if isinstance(value, str):
        return sympy.Symbol(value, real=True)
    try:
        expression = sympy.sympify(value, strict=True)
    except sympy.SympifyError:
        expression = None
    if not isinstance(expression, sympy.Expr):
        raise InputError(f"{what} must be a name or an expression in model[name], got {value!r}.")
    return expression


class _Word(sympy.Function):
    nargs = 1
    is_real = True
    is_number = False

    def __new__(cls, quantity: Any, **_: Any) -> Any:
        argument = as_expression(quantity, f"The argument of tf.{cls.__name__}")
        return super().__new__(cls, argument, evaluate=False)

    def _eval_evalf(self, prec: int) -> None:
        return None


class integral(_Word):
    """The integral over the horizon of a name or an expression."""


class mean(_Word):
    """The mean over the horizon of a name or an expression."""


class final(_Word):
    """The value of a name or an expression at the end of the horizon."""


class change(_Word):
    """How far a control moves from one interval to the next."""


FUNCTIONALS = (integral, mean, final)


@dataclass(frozen=True)
class soft:
    """Constraints that may be broken at a price: `penalty` per unit of violation and per second.

    A constraint on an integral, a mean or a final value pays `penalty` per unit once.
    """

    constraints: Any
    penalty: float

    def __post_init__(self) -> None:
        if to_si(self.penalty, "1", "The penalty of tf.soft") <= 0:
            raise InputError(f"The penalty of tf.soft must be positive, got {self.penalty}.")


class AtStart(tuple[Any, ...]):
    """Inequalities that hold at the start of each interval, where its mode is chosen, and not throughout."""


@dataclass(frozen=True)
class Constraint:
    """Every one of `excesses` is at most zero, or exactly zero. Those of a soft limit share one slack."""

    excesses: tuple[Any, ...]
    text: str
    is_equality: bool = False
    penalty: float | None = None
    at_start: bool = False

    @property
    def is_on_path(self) -> bool:
        return not any(excess.has(*FUNCTIONALS) for excess in self.excesses)


def limits(model: Model, constraints: Any, penalty: float | None = None) -> Iterator[Constraint]:
    """Inequalities, `tf.Eq`s, mappings from names to (low, high), `tf.soft`s and lists of them."""
    if isinstance(constraints, soft):
        yield from limits(model, constraints.constraints, float(constraints.penalty))
    elif isinstance(constraints, AtStart):
        yield from (replace(limit, at_start=True) for limit in limits(model, list(constraints), penalty))
    elif isinstance(constraints, Mapping):
        for name, ends in constraints.items():
            for element in model.catalogue.elements(name) or [name]:
                low, high = read_range(model, element, ends, may_vary=True)
                sides = [low - model[element]] if low is not None else []
                sides += [model[element] - high] if high is not None else []
                if sides:
                    yield Constraint(tuple(sides), f"the bounds of {element}", False, penalty)
    elif isinstance(constraints, (Eq, sympy.Equality)):
        left, right = (
            (constraints.left, constraints.right) if isinstance(constraints, Eq) else constraints.args
        )
        sides = [left - right] if penalty is None else [left - right, right - left]
        yield Constraint(tuple(sides), f"{left} = {right}", penalty is None, penalty)
    elif isinstance(constraints, (sympy.Le, sympy.Lt, sympy.Ge, sympy.Gt)):
        yield Constraint((constraints.lts - constraints.gts,), str(constraints), False, penalty)
    elif isinstance(constraints, sympy.And):
        yield from limits(model, constraints.args, penalty)
    elif isinstance(constraints, Iterable) and not isinstance(constraints, str):
        for constraint in constraints:
            yield from limits(model, constraint, penalty)
    elif constraints is not None and constraints is not sympy.true:
        raise InputError(
            f"{constraints!r} is not a constraint. Compare model[name] with <= or >=, "
            "write equality as tf.Eq(a, b), or give {name: (low, high)}."
        )


def read_range(model: Model, name: str, ends: Any, may_vary: bool = False) -> tuple[Any, Any]:
    """(low, high) in SI. An open end is None."""
    model.catalogue.find(name)
    if not isinstance(ends, (tuple, list)) or len(ends) != 2:
        raise InputError(f"{name} needs a range (low, high), with None for an open end, got {ends!r}.")

    def read(end: Any) -> Any:
        if end is None or (isinstance(end, float) and abs(end) == float("inf")):
            return None
        return (
            end if may_vary and isinstance(end, sympy.Expr) else model.typed(name, end, f"A bound of {name}")
        )

    low, high = map(read, ends)
    if isinstance(low, float) and isinstance(high, float) and low > high:
        raise InputError(f"The lower bound of {name}, {low:g}, lies above the upper, {high:g}.")
    return low, high

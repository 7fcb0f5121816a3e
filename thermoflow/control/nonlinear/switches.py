"""Inputs that take whole values, and how a problem relaxes them.

The methods are those of Ebrahim, Subramanian and Engell, "Hybrid NMPC for switching systems applied to a
supermarket refrigeration system", section II.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
import sympy

from thermoflow.control.nonlinear.goals import AtStart
from thermoflow.control.rounding import round_on_off, sum_up_rounding
from thermoflow.errors import InputError

__all__ = ["Modes", "OnOff", "Relaxation", "Stages", "big_m"]


def require_count(value: Any, what: str, least: int = 1, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        upper = f" and at most {most:,}" if most < math.inf else ""
        raise InputError(f"{what} must be a whole number of at least {least}{upper}, got {value!r}.")
    return int(value)


def excess_of(condition: Any) -> Any:
    """The expression that is positive where an inequality holds."""
    if not isinstance(condition, (sympy.Le, sympy.Lt, sympy.Ge, sympy.Gt)):
        raise InputError(f"{condition!r} is not a switching condition. Compare model[name] with <= or >=.")
    return condition.gts - condition.lts


def big_m(condition: Any, flag: Any, span: tuple[float, float], margin: float = 1e-9) -> AtStart:
    """Two inequalities that hold exactly if `flag` is 1 where `condition` is true, and 0 where it is false.

    `span` is the least and the most by which the condition can be true: (-2, 5) for x >= 3 with x in 1..8.
    As constraints they hold at the start of each interval, so a switch comes up to one interval late.
    """
    excess, (least, most) = excess_of(condition), span
    if not -math.inf < least < 0 < most < math.inf:
        raise InputError(f"The span of {condition} must run from below zero to above it, got {span}.")
    raised = sympy.Ge(excess, least * (1 - flag), evaluate=False)
    lowered = sympy.Le(excess, -margin + (most + margin) * flag, evaluate=False)
    return AtStart((raised, lowered))


class Modes:
    """Inputs that take one of the listed combinations of values, and no other.

    Inputs whose effects multiply each other belong in one `Modes`: the effects of two switches are added.
    """

    capacity = 1
    """How many of the combinations after the first may be on together."""

    def __init__(self, combinations: Sequence[Mapping[str, Any]]) -> None:
        self.combinations = list(combinations)
        if len(self.combinations) < 2 or not all(isinstance(c, Mapping) and c for c in self.combinations):
            raise InputError("Modes needs two or more combinations, each a mapping from inputs to values.")
        self.names = list(self.combinations[0])
        for combination in self.combinations:
            if set(combination) != set(self.names):
                raise InputError(f"Every mode must set {', '.join(self.names)}, but one is {combination}.")

    def rounded(self, weights: np.ndarray) -> np.ndarray:
        """Zeros and ones for the weights of the combinations after the first, with a row an interval."""
        weights = np.clip(weights, 0, 1)
        if self.capacity > 1:
            return round_on_off(weights, self.capacity)
        shares = np.column_stack([np.maximum(1 - weights.sum(axis=1), 0), weights])
        return np.eye(shares.shape[1])[sum_up_rounding(shares / shares.sum(axis=1, keepdims=True)), 1:]


class OnOff(Modes):
    """Inputs that are 0 or 1, with `at_most` of them on at a time. Each adds one mode, whatever the limit."""

    def __init__(self, names: str | Sequence[str], at_most: int | None = None) -> None:
        names = [names] if isinstance(names, str) else list(names)
        if not names or len(set(names)) < len(names):
            raise InputError(f"OnOff needs one or more different inputs, got {names}.")
        off = dict.fromkeys(names, 0.0)
        super().__init__([off, *({**off, name: 1.0} for name in names)])
        self.capacity = len(names) if at_most is None else min(require_count(at_most, "at_most"), len(names))


@dataclass(frozen=True)
class Stages:
    """An input that counts from `low` to `high` and moves by one stage at most, at `cost` a move.

    With the conditions `up` and `down` it is an automaton, which moves exactly when one of them holds and
    there is a stage left; `span` is then their range, as for `big_m`. With `ramp`, the prediction spreads a
    move over its interval.
    """

    name: str
    low: int
    high: int
    _: KW_ONLY
    up: Any = None
    down: Any = None
    span: tuple[float, float] | None = None
    cost: float = 0.0
    ramp: bool = False

    def __post_init__(self) -> None:
        require_count(self.low, f"The lowest stage of {self.name}", 0)
        require_count(self.high, f"The highest stage of {self.name}", self.low + 1)
        if (self.up is None) != (self.down is None):
            raise InputError(f"The stages of {self.name} need both up= and down=, or neither.")
        if not self.cost >= 0:
            raise InputError(f"The cost of moving {self.name} cannot be negative, got {self.cost}.")

    def guards(self) -> list[list[Any]]:
        """What must be at most zero to stay, to go up and to go down: big-M at the three allowed flags."""
        if self.span is None:
            raise InputError(f"The conditions of {self.name} need span=(least, most), as for tf.big_m.")
        return [
            [-excess_of(c) for c in (*big_m(self.up, rise, self.span), *big_m(self.down, fall, self.span))]
            for rise, fall in ((0, 0), (1, 0), (0, 1))
        ]


@dataclass(frozen=True)
class Relaxation:
    """How switches become continuous.

    `convexify` weighs the modes' "rates" of change, or their "steps": where each would lead in one interval.
    Steps are right where something settles within an interval. The `guards` of `Stages` are "vanishing"
    constraints of the problem, or are left to the rounding, which tests them on the "predicted" end of the
    sample. A vanishing constraint c <= 0 of a mode with weight w becomes w c <= `tolerance`, in c's unit.
    """

    convexify: Literal["rates", "steps"] = "steps"
    guards: Literal["vanishing", "predicted"] = "vanishing"
    tolerance: float = 1e-3

    def __post_init__(self) -> None:
        if self.convexify not in ("rates", "steps"):
            raise InputError(f"convexify is 'rates' or 'steps', got {self.convexify!r}.")
        if self.guards not in ("vanishing", "predicted"):
            raise InputError(f"guards is 'vanishing' or 'predicted', got {self.guards!r}.")
        if not self.tolerance > 0:
            raise InputError(f"The tolerance of a Relaxation must be positive, got {self.tolerance}.")

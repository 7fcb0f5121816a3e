"""What a plan may decide, and what it must keep."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from thermoflow.errors import InputError
from thermoflow.modeling.declarations import Quantity
from thermoflow.units import to_si

__all__ = ["Decision", "Limit"]


@dataclass(frozen=True)
class Decision:
    """An input that may take any value within `span`, and each of `values`. All is in SI."""

    name: str
    span: tuple[float, float] | None
    values: tuple[float, ...] = ()
    off: float | None = None
    least_run: float = 0.0
    least_rest: float = 0.0
    start_cost: float = 0.0

    @property
    def is_committed(self) -> bool:
        """Whether switching it on or off has a price or a condition."""
        return bool(self.least_run or self.least_rest or self.start_cost)

    @property
    def extremes(self) -> tuple[float, float]:
        possible = [*(self.span or ()), *self.values]
        return min(possible), max(possible)

    @classmethod
    def checked(
        cls, name: str, declared: Quantity, span: Any, values: Any, off: Any, **terms: Any
    ) -> Decision:
        if (span is None) == (values is None):
            raise InputError(f"decide({name!r}) takes either a range, as in (20, 50), or values=[0, 1, 2].")
        off = None if off is None else declared.checked(off, f"off of {name}")
        numbers = {
            term: to_si(value, "1" if term == "start_cost" else "s", f"{term} of {name}")
            for term, value in terms.items()
        }
        if negative := [term for term, number in numbers.items() if number < 0]:
            raise InputError(f"{negative[0]} of {name} cannot be negative.")
        if values is not None:
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise InputError(f"The values of {name} are a list, as in values=[0, 1], got {values!r}.")
            steps = {declared.checked(value, name) for value in values} | (
                {off} if off is not None else set()
            )
            if len(steps) < 2:
                raise InputError(f"{name} needs two or more different values to choose from.")
            if off is None and (0.0 in steps or any(numbers.values())):
                off = 0.0 if 0.0 in steps else min(steps)
            return cls(name, None, tuple(sorted(steps)), off, **numbers)
        low, high = (declared.checked(end, name) for end in _ends(name, span, "(20, 50)"))
        if low > high or (low == high and off in (None, low)):
            raise InputError(f"The range of {name} must rise from low to high, got {span!r}.")
        if off is None and any(numbers.values()):
            raise InputError(f"{name} has no value at which it is off, so it never starts. Give off=0.")
        if off is not None and low <= off <= high:
            if any(numbers.values()):
                raise InputError(
                    f"off={off:g} lies within the range of {name}, so a start has no meaning. "
                    "Begin the range at the machine's least output."
                )
            off = None
        others = () if off is None else (off,)
        if low == high:
            return cls(name, None, tuple(sorted({low, *others})), off, **numbers)
        return cls(name, (low, high), others, off, **numbers)


@dataclass(frozen=True)
class Limit:
    """A variable that must stay between `low` and `high`. An open side is infinite."""

    name: str
    low: float
    high: float

    @classmethod
    def checked(cls, name: str, declared: Quantity, span: Any) -> Limit:
        low, high = (
            open_side if end is None or _is_infinite(end) else declared.in_si(end, name)
            for end, open_side in zip(
                _ends(name, span, "(None, '4 degC')"), (-math.inf, math.inf), strict=True
            )
        )
        if math.isinf(low) and math.isinf(high):
            raise InputError(f"keep({name!r}) needs a lower or an upper limit.")
        if low > high:
            raise InputError(f"The limits of {name} must rise from low to high, got {span!r}.")
        # No plant runs below 100 K.
        if declared.unit == "K" and (cold := [end for end in (low, high) if -math.inf < end < 100]):
            raise InputError(f"A limit of {name} is {cold[0]:g} K. For Celsius, write '{cold[0]:g} degC'.")
        return cls(name, low, high)


def _is_infinite(end: Any) -> bool:
    return isinstance(end, float) and math.isinf(end)


def _ends(name: str, span: Any, example: str) -> tuple[Any, Any]:
    ends = [] if isinstance(span, str) or not isinstance(span, Iterable) else list(span)
    if len(ends) != 2:
        raise InputError(f"The range of {name} is a pair, as in {example}, got {span!r}.")
    return ends[0], ends[1]

"""Real fluids by name: tables behind the interface of Medium, for numbers, CasADi and SymPy."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from thermoflow.errors import InputError, ModelError, PlausibilityWarning, warn
from thermoflow.media import catalogue
from thermoflow.media.elementwise import is_casadi, is_sympy, minimum
from thermoflow.media.medium import ARGUMENTS, UNITS, Medium, broadcast, plain
from thermoflow.media.tables import SinglePhaseTables, Tables, TwoPhaseTables

__all__ = ["Fluid"]

_BLOCK = 4096  # points evaluated at a time, so that the intermediate arrays stay in the processor's cache
_SHOWN_AS = {"p": (1e5, "bar"), "h": (1e3, "kJ/kg"), "T": (1.0, "K"), "s": (1e3, "kJ/(kg K)")}
_AT_SATURATION = 0.01  # K
_SHARED: dict[str, Fluid] = {}


def _shown(symbol: str, value: Any) -> str:
    scale, unit = _SHOWN_AS[symbol]
    return f"{float(value) / scale:.6g} {unit}"


def _constant(name: str) -> Any:
    return property(lambda fluid: fluid._tables.constants.get(name, getattr(Medium, name)))


class Fluid(Medium):
    """A refrigerant, blend, brine, water or air, tabulated from CoolProp. There is one object per fluid.

    >>> round(Fluid("R134a").T_dew(1e5), 2)
    246.79
    """

    p_critical = _constant("p_critical")
    T_critical = _constant("T_critical")
    p_min = _constant("p_min")
    p_max = _constant("p_max")
    T_min = _constant("T_min")
    T_max = _constant("T_max")
    p_nominal = _constant("p_nominal")
    h_nominal = _constant("h_nominal")

    _entry: catalogue.Entry
    _checked: bool
    _nodes: dict[str, Any]
    _functions: dict[Any, Any]

    def __new__(cls, name: str | Medium) -> Any:
        if isinstance(name, Medium):
            return name
        entry = catalogue.find(name)
        return _SHARED.get(entry.name) or _SHARED.setdefault(entry.name, cls._create(entry, checked=True))

    @classmethod
    def _create(cls, entry: catalogue.Entry, checked: bool) -> Fluid:
        fluid = object.__new__(cls)
        fluid.name, fluid.two_phase = entry.name, entry.two_phase
        fluid._entry, fluid._checked, fluid._nodes, fluid._functions = entry, checked, {}, {}
        return fluid

    def __reduce__(self) -> Any:
        return (Fluid, (self.name,)) if self._checked else (getattr, (Fluid(self.name), "unchecked"))

    def __repr__(self) -> str:
        return f"Fluid({self.name!r})" + ("" if self._checked else ".unchecked")

    @cached_property
    def unchecked(self) -> Fluid:
        """The same properties with no check of their range, for states that are only hypothetical."""
        return self._create(self._entry, checked=False) if self._checked else self

    @cached_property
    def _tables(self) -> Tables:
        if not self._checked:
            return Fluid(self.name)._tables
        samples = catalogue.samples(self._entry)
        kind = TwoPhaseTables if self.two_phase else SinglePhaseTables
        return kind(samples, lambda name: catalogue.transport_samples(self._entry, name, samples))

    def quality(self, p: Any, h: Any) -> Any:
        """0 on the bubble line and 1 on the dew line, linear in enthalpy and not clipped."""
        return self._property("quality", p, h)

    def _property(self, name: str, *arguments: Any) -> Any:
        if not self.two_phase and not hasattr(SinglePhaseTables, name):
            raise ModelError(
                f"{self.name} is a single-phase fluid and has no {name}. Use a refrigerant here."
            )
        if is_sympy(*arguments):
            return self._node(name)(*arguments)
        if is_casadi(*arguments):
            return self._lower(name, *arguments)
        arrays = broadcast(dict(zip(ARGUMENTS[name], arguments, strict=True)), self.name)
        self._check(name, arrays)
        return plain(_in_blocks(getattr(self._tables, name), arrays))

    def _check_state(self, p: Any, h: Any) -> None:
        self._check("T", [np.asarray(p), np.asarray(h)])

    def _check_temperature(self, p: np.ndarray, T: np.ndarray) -> None:
        if self.two_phase and self._checked and not np.all((found := self._doubt(p, T))[0]):
            warn(f"{found[1]}.", PlausibilityWarning)

    def _doubt(self, p: Any, T: Any) -> tuple[Any, str]:
        """Whether p and T fix a state. Within a glide they do."""
        above, below = self.unchecked.T_dew(p) - T, T - self.unchecked.T_bubble(p)
        is_sure = (above**2 + below**2 > 2 * _AT_SATURATION**2) | (p > self.p_critical)
        return is_sure, (
            f"{self.name} is given by p and T on its saturation line, where they do not tell liquid from "
            "vapour. Give its enthalpy or quality, or some superheat or subcooling"
        )

    def _check(self, name: str, arrays: list[np.ndarray]) -> None:
        if not self._checked:
            return
        with np.errstate(all="ignore"):
            valid = (_in_blocks(partial(self._margin, name), arrays) >= 0) & np.isfinite(sum(arrays))
        if not valid.all():
            first = int(np.argmin(valid))
            count = f" This is at index {first}, the first of {np.sum(~valid)}." if valid.ndim else ""
            raise InputError(self._explain(name, *(array.flat[first] for array in arrays)) + count)

    def _margin(self, name: str, *arguments: Any) -> Any:
        limits = self._tables.limits(name, *arguments)
        gaps = [
            minimum(value - low, high - value) / _SHOWN_AS[symbol][0]
            for symbol, value, (low, high) in zip(ARGUMENTS[name], arguments, limits, strict=True)
        ]
        return reduce(minimum, gaps)

    def _explain(self, name: str, *values: float) -> str:
        named = list(zip(ARGUMENTS[name], values, strict=True))
        state = f"{self.name} at " + " and ".join(f"{symbol} = {_shown(symbol, x)}" for symbol, x in named)
        if not np.all(np.isfinite(values)):
            return f"{state} is not a finite state."
        for (symbol, value), (low, high) in zip(named, self._tables.limits(name, *values), strict=True):
            if not low <= value <= high:
                side, limit = ("below the lowest", low) if value < low else ("above the highest", high)
                note = self._limit_note(name, symbol, value < low)
                hint = f" For Celsius, write '{value:g} degC'." * bool(
                    symbol == "T" and value < min(low, 100)
                )
                return f"{state} is {side} {symbol} of its range, {_shown(symbol, limit)}{note}.{hint}"
        return f"{state} is inside its range."

    def _limit_note(self, name: str, symbol: str, low: bool) -> str:
        if symbol in ("h", "s"):
            is_solid = self._entry.kind == "brine" or self._tables.constants.get("starts_at_triple_point")
            why = ": it freezes, or its data end" * bool(low and is_solid)
            return f" ({self.T_min if low else self.T_max:.5g} K{why})"
        if low and self._entry.kind == "brine" and symbol == "T":
            return " (it freezes, or its data end)"
        if low and self._tables.constants.get("starts_at_triple_point"):
            return " (the triple point, or where its equation of state ends)"
        return ""

    def _inlined(self, key: Any, formula: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        """Trace a formula once; CasADi then copies it into the caller's graph far faster than Python can."""
        import casadi

        from thermoflow.media.merging import cse

        if key not in self._functions:
            symbols = [casadi.SX.sym(f"x{k}") for k in range(len(arguments))]
            self._functions[key] = casadi.Function("property", symbols, cse([formula(*symbols)]))
        if all(getattr(x, "shape", ()) in ((), (1, 1)) for x in arguments):
            return self._functions[key](*arguments)
        zero: Any = 0 * sum(x if is_casadi(x) else casadi.DM(x) for x in arguments)
        return casadi.reshape(self._functions[key](*(casadi.vec(x + zero).T for x in arguments)), zero.shape)

    def _lower(self, name: str, *arguments: Any) -> Any:
        return self._inlined(name, getattr(self._tables, name), arguments)

    def _lower_margin(self, name: str, *arguments: Any) -> Any:
        return self._inlined((name, "margin"), partial(self._margin, name), arguments)

    def _node(self, name: str) -> Any:
        if name not in self._nodes:
            from thermoflow.media.symbolic import lookup_function

            self._nodes[name] = lookup_function(
                f"{self.name}.{name}" if self._checked else f"{self.name}.unchecked.{name}",
                partial(self._lower, name),
                UNITS[name.split("_")[0]],
                [UNITS[symbol] for symbol in ARGUMENTS[name]],
                margin=partial(self._lower_margin, name) if self._checked else None,
                explain=partial(self._explain, name),
                rebuild=getattr(self, name),
                doubt=self._doubt if name == "h" and self.two_phase else None,
            )
        return self._nodes[name]


def _in_blocks(formula: Callable[..., Any], arrays: list[np.ndarray]) -> np.ndarray:
    flat = [array.ravel() for array in arrays]
    result = np.empty(arrays[0].size)
    for start in range(0, result.size, _BLOCK):
        result[start : start + _BLOCK] = formula(*(array[start : start + _BLOCK] for array in flat))
    return result.reshape(arrays[0].shape)

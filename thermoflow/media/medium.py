"""What every fluid offers, whether it comes from tables or from a user's formulas."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from thermoflow.errors import InputError, ModelError
from thermoflow.units import from_quantity, is_quantity, to_si

__all__ = ["Medium", "State"]

UNITS = {"p": "Pa", "h": "J/kg", "T": "K", "s": "J/(kg*K)", "rho": "kg/m3", "cp": "J/(kg*K)", "quality": "1"}
UNITS |= {"mu": "Pa*s", "k": "W/(m*K)", "sigma": "N/m"}

ARGUMENTS = {
    **dict.fromkeys(["T", "rho", "cp", "s", "quality", "mu", "k"], ("p", "h")),
    **dict.fromkeys(["h", "h_vapour", "h_liquid"], ("p", "T")),
    **{f"{name}_{line}": ("p",) for name in ("T", "h", "rho", "cp", "mu", "k") for line in ("dew", "bubble")},
    "sigma": ("p",),
    "p_dew": ("T",),
    "p_bubble": ("T",),
    "h_ps": ("p", "s"),
}


def as_numbers(value: Any, symbol: str, owner: str) -> np.ndarray:
    """An array in SI from numbers, or from one value with a unit."""
    if is_quantity(value):
        value = from_quantity(value, UNITS[symbol], f"{owner}: {symbol}")
    elif isinstance(value, str) or hasattr(value, "magnitude"):
        value = to_si(value, UNITS[symbol], f"{owner}: {symbol}")
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{owner}: {symbol} must be a number or an array of numbers.") from None


def broadcast(values: dict[str, Any], owner: str) -> list[np.ndarray]:
    arrays = {symbol: as_numbers(value, symbol, owner) for symbol, value in values.items()}
    try:
        return list(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{symbol} {array.shape}" for symbol, array in arrays.items())
        raise InputError(f"{owner}: the shapes of {shapes} do not match.") from None


def plain(value: Any) -> Any:
    """A float in place of an array without dimensions."""
    return float(value) if np.ndim(value) == 0 else value


class State:
    """One state of a medium, or an array of them. Each property is computed when it is first read."""

    def __init__(self, medium: Medium, p: Any, h: Any) -> None:
        self.medium, self.p, self.h = medium, plain(np.array(p)), plain(np.array(h))

    @cached_property
    def T(self) -> Any:
        return self.medium.unchecked.T(self.p, self.h)

    @cached_property
    def rho(self) -> Any:
        return self.medium.unchecked.rho(self.p, self.h)

    @cached_property
    def cp(self) -> Any:
        return self.medium.unchecked.cp(self.p, self.h)

    @cached_property
    def s(self) -> Any:
        return self.medium.unchecked.s(self.p, self.h)

    @cached_property
    def quality(self) -> Any:
        return self.medium.unchecked.quality(self.p, self.h)

    @cached_property
    def mu(self) -> Any:
        return self.medium.unchecked.mu(self.p, self.h)

    @cached_property
    def k(self) -> Any:
        return self.medium.unchecked.k(self.p, self.h)

    def __repr__(self) -> str:
        return f"State({self.medium.name}, p={self.p}, h={self.h})"


class Medium:
    """A fluid's properties, in SI. Subclass it and override those that you have formulas for.

    Plain arithmetic serves numbers, SymPy and CasADi alike. A property left out raises a ModelError.
    """

    name: str = "Medium"
    two_phase: bool = False
    p_critical: float = math.inf
    T_critical: float = math.inf
    p_min: float = 0.0
    p_max: float = math.inf
    T_min: float = 0.0
    T_max: float = math.inf
    p_nominal: float = 1e5
    h_nominal: float = 1e5

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):
            cls.name = cls.__name__

    def __repr__(self) -> str:
        return f"<Medium {self.name}>"

    @property
    def unchecked(self) -> Medium:
        """The same properties with no check of their range, for states that are only hypothetical."""
        return self

    def _property(self, name: str, *arguments: Any) -> Any:
        raise ModelError(
            f"The medium {self.name} has no {name}({', '.join(ARGUMENTS[name])}). "
            f"Define that method in {type(self).__name__}, or use a Fluid."
        )

    def T(self, p: Any, h: Any) -> Any:
        """Temperature."""
        return self._property("T", p, h)

    def rho(self, p: Any, h: Any) -> Any:
        """Density; that of the homogeneous mixture where there are two phases."""
        return self._property("rho", p, h)

    def cp(self, p: Any, h: Any) -> Any:
        """Isobaric specific heat; a blend of the saturated values where there are two phases."""
        return self._property("cp", p, h)

    def h(self, p: Any, T: Any) -> Any:
        """Specific enthalpy. It jumps where a pure fluid boils: there, use `h_vapour` or `h_liquid`."""
        return self._property("h", p, T)

    def s(self, p: Any, h: Any) -> Any:
        """Specific entropy."""
        return self._property("s", p, h)

    def h_ps(self, p: Any, s: Any) -> Any:
        """Specific enthalpy from entropy."""
        return self._property("h_ps", p, s)

    def quality(self, p: Any, h: Any) -> Any:
        """0 on the bubble line and 1 on the dew line, linear in enthalpy and not clipped."""
        bubble = self.h_bubble(p)
        return (h - bubble) / (self.h_dew(p) - bubble)

    def h_vapour(self, p: Any, T: Any) -> Any:
        """Enthalpy of vapour, continued smoothly below the dew temperature."""
        return self._property("h_vapour", p, T)

    def h_liquid(self, p: Any, T: Any) -> Any:
        """Enthalpy of liquid, continued smoothly above the bubble temperature."""
        return self._property("h_liquid", p, T)

    def T_dew(self, p: Any) -> Any:
        """Temperature on the dew line."""
        return self._property("T_dew", p)

    def T_bubble(self, p: Any) -> Any:
        """Temperature on the bubble line."""
        return self._property("T_bubble", p)

    def p_dew(self, T: Any) -> Any:
        """Pressure on the dew line."""
        return self._property("p_dew", T)

    def p_bubble(self, T: Any) -> Any:
        """Pressure on the bubble line."""
        return self._property("p_bubble", T)

    def h_dew(self, p: Any) -> Any:
        """Enthalpy on the dew line."""
        return self._property("h_dew", p)

    def h_bubble(self, p: Any) -> Any:
        """Enthalpy on the bubble line."""
        return self._property("h_bubble", p)

    def rho_dew(self, p: Any) -> Any:
        """Density on the dew line."""
        return self._property("rho_dew", p)

    def rho_bubble(self, p: Any) -> Any:
        """Density on the bubble line."""
        return self._property("rho_bubble", p)

    def cp_dew(self, p: Any) -> Any:
        """Specific heat on the dew line."""
        return self._property("cp_dew", p)

    def cp_bubble(self, p: Any) -> Any:
        """Specific heat on the bubble line."""
        return self._property("cp_bubble", p)

    def mu(self, p: Any, h: Any) -> Any:
        """Dynamic viscosity; a blend of the saturated values where there are two phases."""
        return self._property("mu", p, h)

    def k(self, p: Any, h: Any) -> Any:
        """Thermal conductivity; a blend of the saturated values where there are two phases."""
        return self._property("k", p, h)

    def mu_dew(self, p: Any) -> Any:
        """Viscosity on the dew line."""
        return self._property("mu_dew", p)

    def mu_bubble(self, p: Any) -> Any:
        """Viscosity on the bubble line."""
        return self._property("mu_bubble", p)

    def k_dew(self, p: Any) -> Any:
        """Conductivity on the dew line."""
        return self._property("k_dew", p)

    def k_bubble(self, p: Any) -> Any:
        """Conductivity on the bubble line."""
        return self._property("k_bubble", p)

    def sigma(self, p: Any) -> Any:
        """Surface tension of the boiling liquid."""
        return self._property("sigma", p)

    def state(
        self, *, p: Any = None, h: Any = None, T: Any = None, s: Any = None, quality: Any = None
    ) -> State:
        """The state given by p with one of h, T, s and quality, or by T with quality."""
        offered = {"p": p, "h": h, "T": T, "s": s, "quality": quality}
        given = {symbol: value for symbol, value in offered.items() if value is not None}
        pair = tuple(given)
        if len(pair) != 2 or (pair[0] != "p" and pair != ("T", "quality")):
            raise InputError(
                f"{self.name}: a state needs p with one of h, T, s and quality, or T with quality; "
                f"got {', '.join(pair) or 'nothing'}."
            )
        p, second = broadcast(given, self.name)
        if pair[1] == "quality":
            if not np.all((second >= 0) & (second <= 1)):
                raise InputError(f"{self.name}: quality must lie between 0 and 1.")
            if pair[0] == "T":
                p = self._boiling_pressure(p, second)
            if np.any(p > self.p_critical):
                raise InputError(
                    f"{self.name} has no quality above its critical point, "
                    f"{self.p_critical / 1e5:.5g} bar and {self.T_critical:.5g} K."
                )
            h = self._mixed(p, second)
        else:
            h = second if pair[1] == "h" else self.h(p, second) if pair[1] == "T" else self.h_ps(p, second)
        self._check_state(p, h)
        if pair == ("p", "T"):
            self._check_temperature(p, second)
        return State(self, p, h)

    def _check_state(self, p: Any, h: Any) -> None:
        """Raise an InputError if the medium knows that the state is out of its range."""

    def _check_temperature(self, p: np.ndarray, T: np.ndarray) -> None:
        """Warn if the medium knows that these do not fix a state."""

    def _mixed(self, p: Any, quality: Any) -> Any:
        return (1 - quality) * self.h_bubble(p) + quality * self.h_dew(p)

    def _boiling_pressure(self, T: np.ndarray, quality: np.ndarray) -> Any:
        dew, bubble = self.p_dew(T), self.p_bubble(T)
        p = bubble + quality * (dew - bubble)
        if np.allclose(dew, bubble, rtol=1e-9) or np.all((quality == 0) | (quality == 1)):
            return p
        from scipy.optimize import newton

        free = self.unchecked
        return newton(lambda p: free.T(p, free._mixed(p, quality)) - T, p, tol=1e-4)

"""The variables of one component, with the guesses and scales that their units and media suggest."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import sympy

from thermoflow.assembly.flat import Kind, Slot
from thermoflow.modeling.declarations import Discrete, Input, Parameter, Quantity, Total, Variable
from thermoflow.units import TEMPERATURE_DIFFERENCE

# unit: (guess, nominal value)
_TYPICAL = {
    "K": (293.15, 300.0),
    TEMPERATURE_DIFFERENCE: (0.0, 10.0),
    "Pa": (101325.0, 1e5),
    "J/kg": (1e5, 1e5),
    "J/(kg*K)": (1e3, 1e3),
    "kg/m3": (100.0, 1.0),
    "kg/s": (0.01, 0.01),
    "W": (0.0, 1e3),
    "J": (0.0, 1e5),
    "m3": (1e-3, 1e-3),
}


def typical_slot(name: str, unit: str | None, kind: Kind = Kind.UNKNOWN) -> Slot:
    guess, nominal = _TYPICAL.get(unit or "", (0.0, 1.0))
    return Slot(name, kind, unit, guess, 0, nominal)


def declared_slot(name: str, declared: Quantity) -> Slot:
    kinds = ((Parameter, Kind.PARAMETER), (Input, Kind.INPUT), (Discrete, Kind.DISCRETE))
    kind = next((kind for cls, kind in kinds if isinstance(declared, cls)), Kind.UNKNOWN)
    slot = typical_slot(name, declared.unit, kind)
    slot.declaration, slot.is_total = declared, isinstance(declared, Total)
    slot.stays_state = getattr(declared, "state", False)
    slot.nominal = declared.nominal or slot.nominal
    slot.low = -math.inf if declared.min is None else declared.min
    slot.high = math.inf if declared.max is None else declared.max
    if isinstance(declared, Variable) and declared.guess is not None:
        slot.value, slot.confidence = declared.guess, 2
    elif declared.nominal is not None and slot.value:
        slot.value, slot.confidence = declared.nominal, 1
    return slot


def heat_port_slots(port: str) -> list[Slot]:
    return [typical_slot(f"{port}.T", "K"), typical_slot(f"{port}.Q", "W")]


def air_port_slots(port: str) -> list[Slot]:
    humidity = Slot(f"{port}.W", Kind.UNKNOWN, "1", 0.004, 0, 1e-3)
    return [*heat_port_slots(port), humidity, Slot(f"{port}.m_water", Kind.UNKNOWN, "kg/s", 0.0, 0, 1e-4)]


def fluid_port_slots(port: str, flow: str, medium: Any) -> list[Slot]:
    pressure, mass_flow = typical_slot(f"{port}.p", "Pa"), typical_slot(f"{port}.m_flow", "kg/s")
    enthalpies = [typical_slot(f"{port}.{field}", "J/kg") for field in ("h_in", "h_out")]
    if flow != "both":
        mass_flow.value, mass_flow.confidence = mass_flow.value * (1 if flow == "in" else -1), 1
    if medium is not None:
        pressure.value, pressure.confidence = medium.p_nominal, 1
        pressure.low = 0.0 if medium.two_phase else pressure.low
        for enthalpy in enthalpies:
            enthalpy.value, enthalpy.confidence = medium.h_nominal, 1
    return [pressure, mass_flow, *enthalpies]


@dataclass(frozen=True)
class HeatPortSymbols:
    """A heat port as `equations` sees it."""

    T: Any
    Q: Any


@dataclass(frozen=True)
class AirPortSymbols(HeatPortSymbols):
    """An air port as `equations` sees it."""

    W: Any
    m_water: Any


@dataclass(frozen=True)
class FluidPortSymbols:
    """A fluid port as `equations` sees it."""

    p: Any
    m_flow: Any
    h_in: Any
    h_out: Any
    flow: str
    medium: Any

    @property
    def fluid(self) -> Any:
        if self.medium is None:
            raise LookupError("its circuit has no fluid. Name one: connect(..., fluid='R134a')")
        return self.medium

    @property
    def h(self) -> Any:
        """The enthalpy of the fluid that actually passes."""
        if self.flow == "both":
            return sympy.Piecewise((self.h_in, self.m_flow > 0), (self.h_out, True))
        return self.h_in if self.flow == "in" else self.h_out

    @property
    def H_flow(self) -> Any:
        """The enthalpy flow into the component."""
        return self.m_flow * self.h

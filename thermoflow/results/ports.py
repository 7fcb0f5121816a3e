"""A component seen from outside: what crosses its ports, and the units of what it declares."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca

from thermoflow.assembly.assembly import Assembly
from thermoflow.errors import ModelError
from thermoflow.modeling.declarations import AirPort, FluidPort, HeatPort, Input, Parameter, Quantity

LEAST_FLOW = 1e-6  # kg/s

Place = tuple[int, int]  # the number of an argument, and a sign


class Outline(NamedTuple):
    """All that the checks know about a component. Those with the same outline share one function."""

    circuits: tuple[tuple[Any, tuple[tuple[str, tuple[Place, ...]], ...]], ...]  # each a medium and its ports
    heat_ports: tuple[tuple[Place, ...], ...]
    watts: tuple[Place, ...]
    rates: tuple[Place, ...]
    has_surroundings: bool  # it is given a temperature, a conductance or a load, so heat may bypass its ports


def outlines(model: Assembly) -> Iterator[tuple[str, Outline, list[int]]]:
    """Each component with two ports or more: its path, its outline, and the positions of the arguments."""
    flat, components = model.flat, model.system.components()
    rates: dict[str, list[str]] = {}
    for name, (position, _) in flat.names.items():
        if name.startswith("der(") and not flat.slots[flat.root_of(position)].is_total:
            path = name[4:].rpartition(".")[0]
            rates.setdefault(path if path in components else path.rpartition(".")[0], []).append(name)
    for path, component in components.items():
        arguments: dict[int, int] = {}

        def places(*names: str, arguments: dict[int, int] = arguments) -> tuple[Place, ...]:
            found = (flat.names[name] for name in names)
            return tuple((arguments.setdefault(position, len(arguments)), sign) for position, sign in found)

        circuits: dict[str, list[Any]] = {}
        heat_ports, watts, has_surroundings = [], [], False
        for declared in component.declarations().values():
            if isinstance(declared, FluidPort):
                for port in declared.element_names(component):
                    fields = places(*(f"{path}.{port}.{field}" for field in ("p", "m_flow", "h_in", "h_out")))
                    circuits.setdefault(declared.circuit, []).append((declared.flow, fields))
            elif isinstance(declared, HeatPort):
                heat_ports += [
                    places(f"{path}.{n}.T", f"{path}.{n}.Q") for n in declared.element_names(component)
                ]
            elif isinstance(declared, AirPort):
                has_surroundings = True
            elif isinstance(declared, Quantity):
                if declared.unit == "W" and not isinstance(declared, Parameter):
                    watts += [f"{path}.{name}" for name in declared.element_names(component)]
                    has_surroundings |= isinstance(declared, Input)
                has_surroundings |= isinstance(declared, Parameter | Input) and "K" in (declared.unit or "")
        if len(heat_ports) + sum(map(len, circuits.values())) > 1:
            media = flat.media.get(path, {})
            outline = Outline(
                tuple((media.get(name), tuple(ports)) for name, ports in circuits.items()),
                tuple(heat_ports),
                places(*watts),
                places(*rates.get(path, ())),
                has_surroundings,
            )
            yield path, outline, list(arguments)


@dataclass(frozen=True)
class PortFlow:
    """The fluid that passes a port, with `m_flow` into the component."""

    medium: Any
    p: Any
    m_flow: Any
    h: Any

    @cached_property
    def fluid(self) -> Any:
        if self.medium is None:
            raise ModelError("This circuit has no fluid.")
        return self.medium.unchecked

    @cached_property
    def T(self) -> Any:
        return self.fluid.T(self.p, self.h)

    def entropy_above(self, other: PortFlow) -> Any:
        try:
            return self.fluid.s(self.p, self.h) - other.fluid.s(other.p, other.h)
        except ModelError:  # brines and air have no entropy: integrate T ds = dh - v dp
            rise = (self.h - other.h) / _log_mean(self.T, other.T)
        if ca.is_equal(self.p, other.p):
            return rise
        one, two = (ca.fmax(end.p, 1) / (end.fluid.rho(end.p, end.h) * end.T) for end in (self, other))
        return rise - _log_mean(one, two) * ca.log(ca.fmax(self.p, 1) / ca.fmax(other.p, 1))


def _log_mean(one: Any, other: Any) -> Any:
    spread = ca.fabs(one - other) / (one + other) + 1e-9
    return (one + other) / 2 * spread / ca.atanh(spread)


@dataclass(frozen=True)
class Stream:
    """A circuit with two ports, in the direction in which it flows."""

    inlet: PortFlow
    outlet: PortFlow
    keeps_pressure: bool  # by its equations, whatever the values
    keeps_enthalpy: bool

    @property
    def flows(self) -> Any:
        """Whether as much leaves as enters, and more than a trickle."""
        m_flow = self.inlet.m_flow
        return ca.logic_and(m_flow > LEAST_FLOW, ca.fabs(m_flow + self.outlet.m_flow) < 1e-4 * m_flow)

    @property
    def rise(self) -> Any:
        return self.outlet.h - self.inlet.h


class Boundary:
    """An outline in CasADi symbols."""

    def __init__(self, outline: Outline, arguments: Any) -> None:
        symbols = ca.vertsplit(arguments)

        def read(places: tuple[Place, ...]) -> list[Any]:
            return [symbols[number] if sign > 0 else -symbols[number] for number, sign in places]

        self.watts, self.rates = read(outline.watts), read(outline.rates)
        self.heat_ports = [read(port) for port in outline.heat_ports]  # each is T and Q
        self.has_surroundings = outline.has_surroundings
        self.circuits: list[list[PortFlow]] = []
        self.streams: list[Stream] = []
        self.senders = sum(flow != "in" for _, ports in outline.circuits for flow, _ in ports)
        for medium, ports in outline.circuits:
            passages = []
            for flow, fields in ports:
                p, m_flow, h_in, h_out = read(fields)
                h = ca.if_else(m_flow > 0, h_in, h_out) if flow == "both" else h_in if flow == "in" else h_out
                passages.append(PortFlow(medium, p, m_flow, h))
            self.circuits.append(passages)
            if len(ports) == 2:
                self.streams.append(_stream(passages, ports))


def _stream(passages: list[PortFlow], ports: Any) -> Stream:
    (first, second), ((flow, one), (other_flow, other)) = passages, ports
    if flow == "out" or other_flow == "in":
        first, second, one, other = second, first, other, one
    keeps_pressure, keeps_enthalpy = one[0] == other[0], one[2] == other[3]
    if flow == other_flow == "both":
        keeps_enthalpy &= one[3] == other[2]
        is_forward = first.m_flow > 0
        first, second = (
            PortFlow(
                a.medium,
                a.p if keeps_pressure else ca.if_else(is_forward, a.p, b.p),
                ca.if_else(is_forward, a.m_flow, b.m_flow),
                ca.if_else(is_forward, a.h, b.h),
            )
            for a, b in ((first, second), (second, first))
        )
    return Stream(first, second, keeps_pressure, keeps_enthalpy)

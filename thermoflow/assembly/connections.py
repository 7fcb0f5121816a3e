"""Connection sets, the fluids that spread over them, and their equations."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any

import casadi as ca

from thermoflow.assembly.disjoint_sets import DisjointSets
from thermoflow.assembly.flat import Check, FlatModel, Kind
from thermoflow.assembly.forms import Form, Term, difference_form, sum_form
from thermoflow.errors import ModelError, listed, suggest
from thermoflow.modeling.component import Component
from thermoflow.modeling.declarations import FluidPort, Port
from thermoflow.modeling.hierarchy import Connection

# kg/s. Every supplier keeps this weight in a mix, which therefore stays defined at zero flow.
_LEAST_SUPPLY = 1e-10
# kg/s. Backflow through a one-way port beyond this is an error, not solver noise.
_BACKFLOW_ALLOWED = 1e-6
_POTENTIALS_AND_FLOWS = {
    "heat": [("T", "Q")],
    "air": [("T", "Q"), ("W", "m_water")],
    "fluid": [("p", "m_flow")],
}


class Network:
    """The ports of a system, grouped into the sets that are joined and the circuits that share a fluid."""

    def __init__(self, components: Mapping[str, Component], connections: list[Connection]) -> None:
        self.ports: dict[str, Port] = {}
        self._owner: dict[str, str] = {}
        circuits = DisjointSets()
        named: list[tuple[Any, Any, str]] = []
        for path, component in components.items():
            for declared in component.declarations().values():
                if isinstance(declared, Port):
                    for element in declared.element_names(component):
                        self.ports[f"{path}.{element}"], self._owner[f"{path}.{element}"] = declared, path
                        if isinstance(declared, FluidPort):
                            circuits.union(f"{path}.{element}", (path, declared.circuit))
            named += (((path, circuit), fluid, path) for circuit, fluid in component.named_fluids.items())
        joined = DisjointSets()
        self.signals = [link for link in connections if link.kind == "signal"]
        for link in connections:
            if link.kind != "signal":
                if missing := [end for end in link.ends if end not in self.ports]:
                    raise ModelError(f"{missing[0]} is connected, but there is no such port any more.")
                if len({joined[end] for end in link.ends}) == 1:
                    raise ModelError(f"{listed(link.ends)} are connected twice. Remove one connect().")
                joined.union(*link.ends)
            if link.kind == "fluid":
                circuits.union(*link.ends)
                if link.fluid is not None:
                    named.append((link.ends[0], link.fluid, link.ends[0]))
        self.sets = _groups(list(self.ports), joined)
        self.circuits = _groups([name for name, port in self.ports.items() if port.kind == "fluid"], circuits)
        self._refuse_loose_ports()
        self._media = self._spread(named, circuits)

    def _refuse_loose_ports(self) -> None:
        loose = [ends[0] for ends in self.sets if len(ends) == 1 and self.ports[ends[0]].required]
        if loose:
            raise ModelError(f"Not connected: {listed(loose)}. Add the missing connect().")

    def _spread(self, named: list[tuple[Any, Any, str]], circuits: DisjointSets) -> dict[str, dict[str, Any]]:
        chosen: dict[Any, tuple[Any, str]] = {}
        for member, fluid, place in named:
            first, first_place = chosen.setdefault(circuits[member], (fluid, place))
            if first != fluid:
                raise ModelError(
                    f"One circuit has two fluids: {first.name} at {first_place} and {fluid.name} at {place}. "
                    "Name the fluid once per circuit."
                )
        media: dict[str, dict[str, Any]] = {}
        for name, port in self.ports.items():
            if isinstance(port, FluidPort) and circuits[name] in chosen:
                media.setdefault(self._owner[name], {})[port.circuit] = chosen[circuits[name]][0]
        return media

    def media_of(self, path: str) -> dict[str, Any]:
        return self._media.get(path, {})

    def add_equations(self, flat: FlatModel) -> None:
        for ends in self.sets:
            source = f"the connection of {listed(ends, 4)}" if ends[1:] else f"the unconnected port {ends[0]}"
            equations, kind = flat.statements.equations, self.ports[ends[0]].kind
            for pair in _POTENTIALS_AND_FLOWS[kind]:
                levels, flows = ([flat.names[f"{end}.{field}"][0] for end in ends] for field in pair)
                equations += (Term(difference_form(), (levels[0], other), "", source) for other in levels[1:])
                equations.append(Term(sum_form(len(flows)), tuple(flows), "", source))
            if kind == "fluid":
                self._add_streams(flat, ends, source)
        self._add_signals(flat)

    def _add_streams(self, flat: FlatModel, ends: list[str], source: str) -> None:
        def number(end: str, field: str) -> int:
            return flat.names[f"{end}.{field}"][0]

        direction = {end: getattr(self.ports[end], "flow", "both") for end in ends}
        if len(ends) > 1 and set(direction.values()) in ({"in"}, {"out"}):
            side = "inlets" if direction[ends[0]] == "in" else "outlets"
            raise ModelError(
                f"{listed(ends)} are all {side}, so nothing can flow. Join an outlet to an inlet."
            )
        suppliers = [end for end in ends if direction[end] != "in"]
        for end in ends:
            h_in = number(end, "h_in")
            if direction[end] != "both":
                flat.statements.equations.append(
                    Term(difference_form(), (h_in, number(end, "h_out")), "", source)
                )
                forward = Term(_forward_form(direction[end]), (number(end, "m_flow"),), self._owner[end], end)
                flat.statements.checks.append(
                    Check(forward, (), "the flow through this one-way port is reversed".__str__)
                )
            others = [] if direction[end] == "out" else [other for other in suppliers if other != end]
            if len(others) > 1:
                streams = tuple(number(other, field) for field in ("m_flow", "h_out") for other in others)
                mix = Term(_mixing_form(len(others)), (h_in, *streams), "", source)
            elif others or direction[end] == "both":
                mix = Term(difference_form(), (h_in, number((others or [end])[0], "h_out")), "", source)
            elif direction[end] == "in":  # unconnected: nothing comes in, so any enthalpy will do
                typical = flat.slots[h_in].value
                mix = Term(Form.of(1, lambda h, typical=typical: h - typical), (h_in,), "", source)
            else:
                continue
            flat.statements.equations.append(mix)

    def _add_signals(self, flat: FlatModel) -> None:
        fed_by: dict[int, str] = {}
        for link in self.signals:
            for end in link.ends:
                if end not in flat.names:
                    raise ModelError(
                        f"{end!r} cannot be connected: there is no such variable. {suggest(end, flat.names)}"
                    )
            origin = flat.names[link.ends[0]][0]
            for end in link.ends[1:]:
                target = flat.names[end][0]
                if target in fed_by:
                    raise ModelError(
                        f"{end} is fed twice, by {fed_by[target]} and by {link.ends[0]}. Keep one."
                    )
                fed_by[target] = link.ends[0]
                slot = flat.slots[target]
                slot.kind, slot.value, slot.confidence = Kind.UNKNOWN, flat.slots[origin].value, -1
                slot.low, slot.high = -float("inf"), float("inf")
                if slot.derivative >= 0:
                    flat.slots[slot.derivative].kind = Kind.UNKNOWN
                source = f"the signal from {link.ends[0]} to {end}"
                flat.statements.equations.append(Term(difference_form(), (target, origin), "", source))


def _groups(members: list[str], sets: DisjointSets) -> list[list[str]]:
    groups: dict[Any, list[str]] = {}
    for member in members:
        groups.setdefault(sets[member], []).append(member)
    return list(groups.values())


@cache
def _forward_form(direction: str) -> Form:
    return Form.of(1, lambda m_flow: _BACKFLOW_ALLOWED + (m_flow if direction == "in" else -m_flow))


@cache
def _mixing_form(count: int) -> Form:
    def residual(h_in: Any, *streams: Any) -> Any:
        weights = ca.fmax(-ca.vertcat(*streams[:count]), 0) + _LEAST_SUPPLY
        return h_in - ca.dot(weights, ca.vertcat(*streams[count:])) / ca.sum1(weights)

    return Form.of(1 + 2 * count, residual)

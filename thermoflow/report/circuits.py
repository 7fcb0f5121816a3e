"""Which fluid flows where in a System, and the cycle that a run traces on the p-h plane."""

from __future__ import annotations

from typing import Any

import networkx as nx
import numpy as np

from thermoflow.modeling.declarations import FluidPort
from thermoflow.modeling.system import System

__all__ = ["Side", "circuits", "cycle_paths", "port_at", "port_state"]

Side = tuple[str, str]
"""A component's path and the name of one of its circuits."""


def port_at(parts: dict[str, Any], end: str) -> tuple[str, Any]:
    """The component's path and the declaration for a connection's end, such as "tank.wall[2].T"."""
    path = end
    while path and path not in parts:
        path = path.rpartition(".")[0]
    return path, parts[path].declarations().get(end[len(path) + 1 :].split(".")[0].partition("[")[0])


def circuits(system: System) -> list[tuple[Any, list[Side]]]:
    """Each fluid circuit, the largest first: its fluid (None if nothing names it) and the sides it passes."""
    parts, graph, named = system.components(), nx.Graph(), {}
    for link in system.connections():
        if link.kind == "fluid":
            sides = [(path, port.circuit) for path, port in (port_at(parts, end) for end in link.ends)]
            nx.add_path(graph, sides)
            for path, circuit in sides:
                if (fluid := link.fluid or parts[path].named_fluids.get(circuit)) is not None:
                    named[path, circuit] = fluid
    groups = sorted(map(sorted, nx.connected_components(graph)), key=len, reverse=True)
    return [(next((named[side] for side in sides if side in named), None), sides) for sides in groups]


def cycle_paths(system: System, run: Any, row: int | None) -> dict[str, list[tuple[float, float] | None]]:
    """For each refrigerant, a `PhDiagram` path at one row of a run: a line through each part with flow.

    With no row, `run` is a steady point.
    """
    parts = system.components()
    connected = {end for link in system.connections() for end in link.ends}
    paths: dict[str, list[tuple[float, float] | None]] = {}
    for fluid, sides in circuits(system):
        if fluid is None or not fluid.two_phase:
            continue
        flows = {
            (path, circuit): {
                end: _value(run, row, f"{end}.m_flow")
                for port in parts[path].declarations().values()
                if isinstance(port, FluidPort) and port.circuit == circuit
                for name in port.element_names(parts[path])
                if (end := f"{path}.{name}") in connected
            }
            for path, circuit in sides
        }
        least = 1e-3 * max(np.abs(list(ports.values())).max() for ports in flows.values())
        for ports in flows.values():
            inlets = [port_state(run, row, end, "h_in") for end, flow in ports.items() if flow > least]
            outlets = [port_state(run, row, end) for end, flow in ports.items() if flow < -least]
            for inlet in inlets:
                for outlet in outlets:
                    paths.setdefault(fluid.name, []).extend([inlet, outlet, None])
    return paths


def port_state(run: Any, row: int | None, port: str, enthalpy: str = "h_out") -> tuple[float, float]:
    """The point on the p-h plane of what leaves a port, or with "h_in" of what arrives."""
    return _value(run, row, f"{port}.p"), _value(run, row, f"{port}.{enthalpy}")


def _value(run: Any, row: int | None, name: str) -> float:
    return float(run[name] if row is None else run[name][row])

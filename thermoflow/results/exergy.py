"""Where a plant destroys exergy, judged by its components' ports."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.errors import InputError, ModelError, listed, suggest, warn
from thermoflow.modeling.declarations import FluidPort, HeatPort, Parameter, Quantity
from thermoflow.modeling.system import System
from thermoflow.report.circuits import circuits
from thermoflow.report.panels import Bars
from thermoflow.results.result import Point, Run
from thermoflow.units import ATMOSPHERE, to_si

__all__ = ["exergy", "exergy_panel"]

_ELECTRIC = re.compile(r"power|(P|W|power)_?el\w*|electric\w*")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NEGLIGIBLE = 1e-6  # of the energy that a component, or the plant, turns over
_MOST_ROWS = 2000


def exergy(
    point: Point | Run,
    T0: Any = "15 degC",
    *,
    p0: Any = ATMOSPHERE,
    temperatures: Mapping[str, Any] | None = None,
    system: System | None = None,
) -> pd.DataFrame:
    """A row a component, in W: `power` taken in, `destruction`, and exergy `delivered` out of the plant.

    `power` sums to the other two. `share` is that of all destruction. `T0` and `p0` are the surroundings'.
    Heat that bypasses a component's ports goes to the surroundings, or comes in at the fluid's own
    temperature, unless `temperatures` gives that of its other side. A run needs its `system`, and gives
    means.
    """
    system = system or getattr(point, "system", None)
    if not isinstance(point, Point | Run) or system is None:
        raise InputError("tf.exergy takes a point from tf.steady. A run or a stored point needs system= too.")
    T_dead, p_dead = to_si(T0, "K", "T0"), to_si(p0, "Pa", "p0")
    parts, given = system.components(), {}
    for name, value in {"T0": T_dead, **(temperatures or {})}.items():
        if name != "T0" and name not in parts:
            raise InputError(f"temperatures names no component {name!r}. {suggest(name, parts)}")
        given[name] = to_si(value, "K", name)
        if given[name] < 150:
            raise InputError(f"{name} is {given[name]:g} K. For Celsius, write '{given[name]:g} degC'.")

    ports = _Ports(point, system, T_dead, p_dead)
    rows, assumed = {}, {}
    for path, part in parts.items():
        if flows := ports.of(path):
            declared = (
                f"{path}.{name}"
                for name, item in part.declarations().items()
                if isinstance(item, Quantity) and not isinstance(item, Parameter)
                if item.unit == "W" and item.size is None and _ELECTRIC.fullmatch(name)
            )
            electric = next(declared, None)
            power = None if electric is None else ports.mean(ports.values(electric))
            rows[path], assumed[path] = _balance(flows, power, T_dead, given.get(path))
    turnover = sum(abs(value) for row in rows.values() for value in row)
    for ends in ports.joints():
        mixing = -sum(ports.flows[end].exergy(T_dead) for end in ends if end in ports.flows)
        if abs(mixing) > _NEGLIGIBLE * turnover:
            rows[f"mixing at {listed(sorted(ends), 2)}"] = 0.0, mixing, 0.0

    table = pd.DataFrame(list(rows.values()), list(rows), ["power", "destruction", "delivered"]) + 0.0
    table["share"] = table["destruction"] / (table["destruction"].sum() or 1.0)
    notes = [
        f"Heat of {listed(names)} bypasses the ports, and is taken to {how}. temperatures= changes that."
        for how in dict.fromkeys(filter(None, assumed.values()))
        for names in [[path for path, own in assumed.items() if own == how]]
    ]
    if impossible := table.index[table["destruction"] < -1e-3 * turnover].tolist():
        notes.append(f"{listed(impossible)} would create exergy. Check T0, temperatures= and the equations.")
        warn(notes[-1])
    table.attrs = {"T0": T_dead, "notes": notes}
    return table.rename_axis("component")


def exergy_panel(table: pd.DataFrame, most: int = 15) -> Bars:
    """The chart of `exergy`'s table, for a report."""
    destroyed = table["destruction"][table["share"] > 1e-3].sort_values(ascending=False)
    if len(destroyed) > most:
        destroyed = pd.concat([destroyed[: most - 1], pd.Series({"all others": destroyed[most - 1 :].sum()})])
    against = f"Work that is lost for good, with the surroundings at {table.attrs['T0'] - 273.15:.3g} °C."
    caption = " ".join([against, *(note.split(" temperatures=")[0] for note in table.attrs["notes"])])
    return Bars(
        "Exergy destroyed", list(destroyed.index), {"Destroyed": destroyed}, "W", True, caption=caption
    )


@dataclass(frozen=True)
class _Flow:
    """What enters by one port. Enthalpy and entropy count from the surroundings' state."""

    energy: float
    entropy: float
    T: float
    circuit: str | None = None
    mass: float = 0.0
    p: float = 0.0
    isobaric: float = 0.0  # the entropy, were it at the pressure of its circuit's first port

    def exergy(self, T0: float) -> float:
        return self.energy - T0 * self.entropy


class _Ports:
    def __init__(self, result: Point | Run, system: System, T0: float, p0: float) -> None:
        self._result, self._system, self._dead = result, system, (p0, T0)
        self._rows: Any = slice(None)
        if isinstance(result, Run) and len(result.time) > _MOST_ROWS:  # at random, as a cycle could alias
            self._rows = np.random.default_rng(0).choice(len(result.time), _MOST_ROWS, replace=False)
        self._fluids = {side: fluid for fluid, sides in circuits(system) for side in sides}
        self._parts = system.components()
        self._connected = {end for link in system.connections() for end in link.ends}
        self.flows: dict[str, _Flow] = {}

    def values(self, name: str) -> np.ndarray:
        return np.atleast_1d(self._result[name])[self._rows]

    def mean(self, values: np.ndarray) -> float:
        return float(np.mean(values))

    def joints(self) -> list[set[str]]:
        """The sets of three or more fluid ports that meet."""
        import networkx as nx

        graph = nx.Graph()
        for link in self._system.connections():
            if link.kind == "fluid":
                nx.add_path(graph, link.ends)
        return [ends for ends in nx.connected_components(graph) if len(ends) > 2]

    def of(self, path: str) -> list[_Flow]:
        part, found, pressures = self._parts[path], {}, dict[str, np.ndarray]()
        for port in part.declarations().values():
            for end in (f"{path}.{name}" for name in port.element_names(part)):
                if isinstance(port, HeatPort) and end in self._connected:
                    Q, T = self.values(f"{end}.Q"), self.values(f"{end}.T")
                    found[end] = _Flow(self.mean(Q), self.mean(Q / T), self.mean(T))
                elif isinstance(port, FluidPort) and end in self._connected:
                    first = pressures.setdefault(port.circuit, self.values(f"{end}.p"))
                    found[end] = self._stream(end, port, self._fluids[path, port.circuit], first)
        self.flows |= found
        return list(found.values())

    def _stream(self, end: str, port: FluidPort, medium: Any, p_first: np.ndarray) -> _Flow:
        if medium is None:
            raise ModelError(f"The circuit of {end} names no fluid, so its exergy is not known.")
        fluid, p, m_flow = medium.unchecked, self.values(f"{end}.p"), self.values(f"{end}.m_flow")
        h = self.values(f"{end}.h_out" if port.flow == "out" else f"{end}.h_in")
        if port.flow == "both":
            h = np.where(m_flow > 0, h, self.values(f"{end}.h_out"))
        p0, h0 = self._dead[0], float(fluid.h(*self._dead))
        energy, entropy, isobaric = (
            self.mean(m_flow * specific)
            for specific in (h - h0, _entropy(fluid, p, h, p0, h0), _entropy(fluid, p_first, h, p0, h0))
        )
        T = self.mean(fluid.T(p, h))
        return _Flow(energy, entropy, T, port.circuit, self.mean(m_flow), self.mean(p), isobaric)


def _entropy(fluid: Any, p: np.ndarray, h: np.ndarray, p0: float, h0: float) -> np.ndarray:
    try:
        return fluid.s(p, h) - fluid.s(p0, h0)
    except ModelError:  # brines and air have no entropy: integrate T ds = dh - v dp, first at h0
        shares, weights = (_NODES[:, None] + 1) / 2, _WEIGHTS / 2
        lift = np.log(np.maximum(p, 1.0) / p0)
        between = p0 * np.exp(shares * lift)
        expansion = between / (fluid.rho(between, h0 + 0 * between) * fluid.T(between, h0 + 0 * between))
        heating = 1 / fluid.T(p + 0 * shares, h0 + shares * (h - h0))
        return (h - h0) * (weights @ heating) - lift * (weights @ expansion)


def _balance(
    flows: list[_Flow], power: float | None, T0: float, T_other: float | None
) -> tuple[tuple[float, float, float], str]:
    """A component's power, destruction and delivered exergy, and what had to be assumed of its heat."""
    entering = sum(flow.exergy(T0) for flow in flows)
    sides: dict[str, list[_Flow]] = {}
    for flow in flows:
        if flow.circuit is not None:
            sides.setdefault(flow.circuit, []).append(flow)
    is_open = any(
        abs(sum(f.mass for f in s)) > 0.05 * sum(abs(f.mass) for f in s) + 1e-9 for s in sides.values()
    )
    if is_open or (len(flows) == 1 and power is None):  # a source, sink, load or store: where the plant ends
        return (power or 0.0, 0.0, entering + (power or 0.0)), ""

    bypass, rise = -sum(flow.energy for flow in flows), -sum(flow.entropy for flow in flows)
    stream = (
        sorted(flows, key=lambda f: -f.mass)
        if len(flows) == 2 and list(map(len, sides.values())) == [2]
        else []
    )
    if power is None:
        power = bypass if _is_machine(flows, stream, bypass, rise) else 0.0
    heat = bypass - power
    if abs(heat) <= _NEGLIGIBLE * sum(abs(flow.energy) for flow in flows):
        return (power, entering + bypass, -heat), ""

    how = ""
    if T_other is None:
        T_other = max(flow.T for flow in flows) if heat > 0 else min(flow.T for flow in flows)
        if stream and not power and (by_heat := -sum(flow.isobaric for flow in stream)):
            T_other = heat / by_heat
        if heat < 0 and (T_other >= T0 or power > 0):
            T_other, how = T0, "go to the surroundings" * (power <= 0)
        else:
            how = "cross at the fluid's own temperature"
    delivered = -heat * (1 - T0 / T_other)
    return (power, entering + power - delivered, delivered), how


def _is_machine(flows: list[_Flow], stream: list[_Flow], bypass: float, rise: float) -> bool:
    """Whether the energy that bypasses the ports of a component with no declared power is work."""
    if stream:
        inlet, outlet = stream
        if abs(outlet.p - inlet.p) < 1e-9 * inlet.p or (outlet.p > inlet.p) != (bypass > 0):
            return False
        # A turbine's entropy rises, and in a cooler with a loss of pressure it falls.
        return bypass > 0 or rise > 0.1 * bypass / inlet.T
    # Heat at its hottest port could not have done this: it lifts heat, or compresses.
    return bypass > 0 and rise < 0.99 * bypass / max(flow.T for flow in flows)

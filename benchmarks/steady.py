"""Steady cycles against TESPy: from the description to the first result, and again after a change."""

from __future__ import annotations

import compileall
import itertools
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from harness import faster, require_same, timed

FLUID, T_EVAP, T_COND, SUPERHEAT, SUBCOOLING, ETA_IS = "R134a", 263.15, 313.15, 5.0, 3.0, 0.7
SWEPT, T_COOLANT, T_CHILLED, P_WATER = 5e-4, 298.15, 288.15, 2e5
BACKENDS = ("HEOS", "BICUBIC&HEOS")
Solve = Callable[[float], float]  # from the shift of a temperature to the compressor's power
Builder = Callable[[int], Solve]


def loads_of(evaporators: int) -> list[float]:
    return np.linspace(1e3, 2e3, evaporators).tolist()


def ours(evaporators: int) -> Solve:
    import thermoflow as tf
    from thermoflow.systems import basic_cycle

    cycle = basic_cycle(FLUID, T_EVAP, T_COND, SUPERHEAT, SUBCOOLING, ETA_IS, loads_of(evaporators))
    model = tf.assemble(cycle)
    return lambda shift: tf.steady(model, parameters={"T_evap": T_EVAP + shift})["compressor.power"]


def tespy(evaporators: int, backend: str = "HEOS") -> Solve:
    from tespy.components import Compressor, CycleCloser, Merge, SimpleHeatExchanger, Splitter, Valve
    from tespy.connections import Connection
    from tespy.networks import Network

    network = Network(iterinfo=False)
    closer, compressor = CycleCloser("closer"), Compressor("compressor", eta_s=ETA_IS)
    condenser = SimpleHeatExchanger("condenser", dp=0)
    ends: tuple[Any, Any] = (condenser, closer)
    links = [Connection(closer, "out1", compressor, "in1"), Connection(compressor, "out1", condenser, "in1")]
    if evaporators > 1:
        ends = Splitter("splitter", num_out=evaporators), Merge("merge", num_in=evaporators)
        links += [Connection(condenser, "out1", ends[0], "in1"), Connection(ends[1], "out1", closer, "in1")]
    for number, load in enumerate(loads_of(evaporators), 1):
        valve, evaporator = Valve(f"valve{number}"), SimpleHeatExchanger(f"evaporator{number}", Q=load, dp=0)
        links += [
            Connection(ends[0], f"out{number}", valve, "in1"),
            Connection(valve, "out1", evaporator, "in1"),
            Connection(evaporator, "out1", ends[1], f"in{number}", td_dew=SUPERHEAT),
        ]
    links[0].set_attr(fluid={f"{backend}::{FLUID}": 1})
    links[2].set_attr(T_bubble=T_COND, td_bubble=SUBCOOLING)
    network.add_conns(*links)

    def solve(shift: float) -> float:
        links[0].set_attr(T_dew=T_EVAP + shift)
        return solved_power(network, compressor)

    return solve


def off_design_cycle(evaporators: int) -> Any:
    """Moving-boundary exchangers against water, and a swept volume: both pressures are unknown."""
    import thermoflow as tf
    from thermoflow import components as parts

    cycle = tf.System()

    def exchanger(name: str, UA: float, side: str, m_flow: float, T: float) -> Any:
        part = cycle.add(name, parts.CounterflowExchanger(area=UA / 500))
        supply = cycle.add(f"{name}_supply", parts.Source(m_flow=m_flow, T=T))
        cycle.connect(supply.outlet, f"{name}.{side}_inlet", fluid="Water")
        cycle.connect(f"{name}.{side}_outlet", cycle.add(f"{name}_return", parts.Sink(p=P_WATER)).inlet)
        return part

    machine = parts.Compressor(displacement=SWEPT * evaporators / 50, speed=50, leak_slope=0, eta_is=ETA_IS)
    compressor, liquid = cycle.add("compressor", machine), cycle.add("liquid", parts.Subcooling())
    condenser = exchanger("condenser", 200 * evaporators, "cold", 0.1 * evaporators, T_COOLANT)
    cycle.connect(compressor.outlet, condenser.hot_inlet, fluid=FLUID)
    cycle.connect(condenser.hot_outlet, liquid.inlet)
    for k, load in enumerate(loads_of(evaporators)):
        valve, bulb = cycle.add(f"valve{k}", parts.Throttle()), cycle.add(f"bulb{k}", parts.Superheat())
        evaporator = exchanger(f"evaporator{k}", load / 10, "hot", 0.1, T_CHILLED)
        cycle.connect(liquid.outlet, valve.inlet)
        cycle.connect(valve.outlet, evaporator.cold_inlet)
        cycle.connect(evaporator.cold_outlet, bulb.inlet)
        cycle.connect(bulb.outlet, compressor.inlet)
    return cycle.with_values({"liquid.subcooling": SUBCOOLING})


def ours_off_design(evaporators: int) -> Solve:
    import thermoflow as tf

    model = tf.assemble(off_design_cycle(evaporators))
    return lambda shift: tf.steady(model, inputs={"condenser_supply.T": T_COOLANT + shift})[
        "compressor.power"
    ]


def tespy_off_design(evaporators: int, backend: str = "HEOS") -> Solve:
    from tespy import components as parts
    from tespy.connections import Connection
    from tespy.networks import Network

    network, links = Network(iterinfo=False), []

    def link(*ends: Any, **values: Any) -> Any:
        links.append(Connection(*ends, **values))
        return links[-1]

    def exchanger(name: str, UA: float, side: int, m_flow: float, T: float) -> tuple[Any, Any]:
        part = parts.MovingBoundaryHeatExchanger(name, UA=UA, dp1=0, dp2=0)
        link(part, f"out{side}", parts.Sink(f"{name} return"), "in1")
        water = {"fluid": {f"{backend}::Water": 1}, "m": m_flow, "T": T, "p": P_WATER}
        return part, link(parts.Source(f"{name} supply"), "out1", part, f"in{side}", **water)

    closer, compressor = parts.CycleCloser("closer"), parts.Compressor("compressor", eta_s=ETA_IS)
    splitter, merge = parts.Splitter("split", num_out=evaporators), parts.Merge("merge", num_in=evaporators)
    condenser, coolant = exchanger("condenser", 200 * evaporators, 2, 0.1 * evaporators, T_COOLANT)
    link(merge, "out1", closer, "in1")
    link(closer, "out1", compressor, "in1", fluid={f"{backend}::{FLUID}": 1}, v=SWEPT * evaporators, p0=3e5)
    link(compressor, "out1", condenser, "in1", p0=10e5)
    link(condenser, "out1", splitter, "in1", td_bubble=SUBCOOLING)
    for k, load in enumerate(loads_of(evaporators), 1):
        valve, (evaporator, _) = (
            parts.Valve(f"valve{k}"),
            exchanger(f"evaporator{k}", load / 10, 1, 0.1, T_CHILLED),
        )
        link(splitter, f"out{k}", valve, "in1", m0=0.008)
        link(valve, "out1", evaporator, "in2")
        link(evaporator, "out2", merge, f"in{k}", td_dew=SUPERHEAT)
    network.add_conns(*links)

    def solve(shift: float) -> float:
        coolant.set_attr(T=T_COOLANT + shift)
        return solved_power(network, compressor)

    return solve


def solved_power(network: Any, compressor: Any) -> float:
    """With no iteration to spare, and none of TESPy's tables of results."""
    network.solve("design", print_results=False, min_iter=1, skip_postprocess=True)
    network.assert_convergence()
    inlet, outlet = compressor.inl[0], compressor.outl[0]
    return inlet.m.val_SI * (outlet.h.val_SI - inlet.h.val_SI)


def compare(ours: Builder, tespy: Callable[..., Solve], evaporators: int, kind: str) -> None:
    """TESPy runs on CoolProp's exact equations and on its tables. The quicker one that agrees counts."""
    cycle = f"{kind}, {evaporators} evaporator{'s' * (evaporators > 1)}"
    first, again = {}, {}
    for side, build in {"ours": ours, **{name: partial(tespy, backend=name) for name in BACKENDS}}.items():
        solve, shifts = build(evaporators), itertools.cycle([-3.0, 3.0, 0.0])
        solve(0)
        first[side] = timed(lambda b=build: b(evaporators)(0), 3)
        again[side] = timed(lambda s=solve, k=shifts: s(next(k)), 9)
    for work, results, target in (("Steady re-solve", again, 20), ("First steady result", first, 6)):
        require_same(f"{work}, {cycle}", results["ours"][1], results["HEOS"][1], 1e-4)
        agreeing = [name for name in BACKENDS if abs(results[name][1] / results["HEOS"][1] - 1) <= 1e-4]
        best = min(agreeing, key=lambda name: results[name][0])
        faster(f"{work}, {cycle}", results["ours"][0], f"TESPy on {best}", results[best][0], target)


def in_new_process(side: str, evaporators: int) -> tuple[float, float]:
    """The processor time of a whole script, with its imports and its fluid's data, and its result."""

    def once() -> list[float]:
        command = [sys.executable, __file__, side, str(evaporators)]
        return [float(word) for word in subprocess.check_output(command, text=True).split()]

    seconds, power = np.median([once() for _ in range(3)], axis=0)
    return float(seconds), float(power)


def whole_map() -> None:
    """100 by 100 water temperatures, with assembly. TESPy solves 30 of a row, each from the one before."""
    import thermoflow as tf

    shifts = np.linspace(-10, 10, 100)
    grid = {"evaporator0_supply.T": T_CHILLED + np.arange(100) / 10, "condenser_supply.T": T_COOLANT + shifts}
    peers = {}
    for backend in BACKENDS:
        solve = tespy_off_design(1, backend)
        solve(shifts[0] - 0.2)
        peers[backend] = timed(lambda s=solve: [s(shift) for shift in shifts[:30]], 1)
    agreeing = [name for name in BACKENDS if np.allclose(peers[name][1], peers["HEOS"][1], rtol=1e-4)]
    best = min(agreeing, key=lambda name: peers[name][0])
    for work, target in (("A map of 10,000 off-design points", 300), ("The same with no compiler", None)):
        if target is None:
            os.environ["THERMOFLOW_CC"] = "none"
        ours, table = timed(lambda: tf.sweep(off_design_cycle(1), grid, ["compressor.power"], workers=1), 3)
        require_same("The points solved", table["compressor.power"].count(), 10_000, 0)
        for here, there in zip(table["compressor.power"], peers["HEOS"][1], strict=False):
            require_same(work, here, there, 1e-4)
        faster(work, ours, f"TESPy on {best}", peers[best][0] * len(table) / 30, target)


def main() -> None:
    import thermoflow as tf

    for package in (tf, tf.components, tf.systems):  # as an installation does, and TESPy's has
        compileall.compile_dir(package.__path__[0], quiet=1)
    for evaporators in (1, 10):  # with 100, TESPy takes minutes
        compare(ours_off_design, tespy_off_design, evaporators, "off-design")
    for evaporators in (1, 10, 100):  # these need no iteration here
        compare(ours, tespy, evaporators, "design")
    for evaporators in (1, 100):
        work = f"First steady result of a new process, {evaporators} evaporator{'s' * (evaporators > 1)}"
        here, there = in_new_process("ours", evaporators), in_new_process("tespy", evaporators)
        require_same(work, here[1], there[1], 1e-4)
        faster(work, here[0], "TESPy", there[0], 5)
    whole_map()


if __name__ == "__main__":
    if sys.argv[1:]:
        power = {"ours": ours, "tespy": tespy}[sys.argv[1]](int(sys.argv[2]))(0)
        print(time.process_time(), power)
    else:
        main()

"""Seeded random cycles, each worked out backwards from its answer with CoolProp alone.

So every one is feasible, and its solution is known without the code under test.
"""

from dataclasses import dataclass

import numpy as np
from CoolProp import CoolProp as CP

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.systems import basic_cycle

FLUIDS = ["R134a", "R404A", "R410A", "R407C", "R32", "R1234yf", "Propane", "IsoButane", "Ammonia", "CO2"]
BRINE, P_SECONDARY = "INCOMP::MEG[0.55]", 2e5


@dataclass
class Case:
    """`expected` maps the names of variables to their values."""

    label: str
    system: tf.System
    expected: dict


class Cycle:
    """The refrigerant's states."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.fluid = fluid = FLUIDS[seed // 2 % len(FLUIDS)]
        self.has_orifices = seed // (2 * len(FLUIDS)) % 2 == 1  # or else valves that hold the superheat
        self.T_evap = random.uniform(233, 283 if fluid != "CO2" else 268)
        hottest = min(CP.PropsSI("Tcrit", fluid) - 5, 338)
        self.T_cond = random.uniform(max(self.T_evap + 15, min(293, hottest - 20)), hottest)
        self.subcooling, self.eta_is = random.uniform(0.1, 8), random.uniform(0.55, 0.85)
        self.superheat = random.uniform(2, 15)
        shares = random.uniform(0.1, 1, random.integers(1, 6))
        self.loads = 10 ** random.uniform(2, 6) * shares / shares.sum()
        self.p_low = self.state("P", "T", self.T_evap, "Q", 1)
        self.p_high = self.state("P", "T", self.T_cond, "Q", 0)
        self.h_liquid = self.state("H", "P|liquid", self.p_high, "T", self.T_cond - self.subcooling)

    def state(self, *arguments):
        return CP.PropsSI(*arguments, self.fluid)

    def run(self, superheats):
        self.h_vapours = np.array(
            [self.state("H", "P", self.p_low, "T", self.T_evap + k) for k in superheats]
        )
        self.flows = self.loads / (self.h_vapours - self.h_liquid)
        self.m_flow = self.flows.sum()
        self.h_suction = self.flows @ self.h_vapours / self.m_flow
        self.rho_suction, entropy = self.state(["D", "S"], "P", self.p_low, "H", self.h_suction)
        lift = (self.state("H", "P", self.p_high, "S", entropy) - self.h_suction) / self.eta_is
        self.h_discharge = self.h_suction + lift
        return {
            "compressor.power": self.m_flow * lift,
            "compressor.m_flow": self.m_flow,
            "compressor.inlet.p": self.p_low,
            "compressor.outlet.p": self.p_high,
        }


def case(seed):
    """Even seeds are designs. Odd ones give equipment and secondary streams, and no pressure."""
    cycle = Cycle(seed)
    system, expected = _off_design(cycle) if seed % 2 else _design(cycle)
    return Case(
        f"seed {seed}, {cycle.fluid}, {len(cycle.loads)} x, {cycle.loads.sum():.3g} W", system, expected
    )


def _design(c):
    system = basic_cycle(c.fluid, c.T_evap, c.T_cond, c.superheat, c.subcooling, c.eta_is, c.loads.tolist())
    return system, c.run([c.superheat] * len(c.loads))


def _off_design(c):
    random, system = c.random, tf.System()
    superheats = random.uniform(2, 15, len(c.loads))
    expected = c.run(superheats)
    filling = 1 - 0.01 * c.p_high / c.p_low
    displacement = c.m_flow / (50 * filling * c.rho_suction)
    machine = parts.Compressor(displacement=displacement, speed=50, eta_is=c.eta_is, leak_slope=0.01)
    compressor = system.add("compressor", machine)
    liquid = system.add("liquid", parts.Subcooling(subcooling=c.subcooling))

    T_in = c.T_cond - c.subcooling - random.uniform(0.5, 12)
    coolant = ("Air", "Water", BRINE)[random.integers(3)] if T_in > 276 else BRINE
    T_out = T_in + random.uniform(0.2, 0.9) * (c.T_cond - T_in)
    refrigerant = (c.fluid, c.p_high, c.h_liquid, c.h_discharge)
    duty = c.m_flow * (c.h_discharge - c.h_liquid)
    condenser = _add_exchanger(system, "condenser", random, duty, refrigerant, (coolant, T_in, T_out))
    system.connect(compressor.outlet, condenser.hot_inlet, fluid=c.fluid)
    system.connect(condenser.hot_outlet, liquid.inlet)
    for k, (load, superheat, h_out) in enumerate(zip(c.loads, superheats, c.h_vapours, strict=True)):
        T_in = c.T_evap + superheat + random.uniform(0.5, 12)
        T_out = T_in - random.uniform(0.2, 0.9) * (T_in - c.T_evap)
        stream = (("Air", BRINE)[random.integers(2)], T_in, T_out)
        refrigerant = (c.fluid, c.p_low, c.h_liquid, h_out)
        evaporator = _add_exchanger(system, f"evaporator{k}", random, load, refrigerant, stream)
        if c.has_orifices:
            flux = np.sqrt(c.state("D", "P", c.p_high, "H", c.h_liquid) * (c.p_high - c.p_low))
            valve = system.add(f"valve{k}", parts.ExpansionValve(area=2 * c.flows[k] / flux, opening=0.5))
            system.connect(evaporator.cold_outlet, compressor.inlet)
        else:
            valve = system.add(f"valve{k}", parts.Throttle())
            bulb = system.add(f"bulb{k}", parts.Superheat(superheat=superheat))
            system.connect(evaporator.cold_outlet, bulb.inlet)
            system.connect(bulb.outlet, compressor.inlet)
        system.connect(liquid.outlet, valve.inlet)
        system.connect(valve.outlet, evaporator.cold_inlet)
        expected[f"evaporator{k}.Q"] = load
    return system, expected


def _add_exchanger(system, name, random, duty, refrigerant, secondary):
    """An exchanger with the area that the duty needs by quadrature, and its secondary stream."""
    (fluid, p, h_low, h_high), (medium, T_in, T_out) = refrigerant, secondary
    h_cool, h_warm = CP.PropsSI("H", "P", P_SECONDARY, "T", sorted([T_in, T_out]), medium)
    alphas, alpha_secondary = random.uniform([300, 1500, 100], [1500, 6000, 600]), random.uniform(500, 5000)
    saturated = CP.PropsSI("H", "P", p, "Q", [0, 1], fluid)
    edges = np.clip([h_low, *saturated, h_high], h_low, h_high)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    area = 0
    for start, end, alpha in zip(edges[:-1], edges[1:], alphas, strict=True):
        if end > start:
            h = start + (end - start) * (1 + nodes) / 2
            h_secondary = h_cool + (h - h_low) / (h_high - h_low) * (h_warm - h_cool)
            T_secondary = CP.PropsSI("T", "P", P_SECONDARY, "H", h_secondary, medium)
            gaps = (CP.PropsSI("T", "P", p, "H", h, fluid) - T_secondary) * np.sign(T_out - T_in)
            assert gaps.min() > 0
            zone = duty * (end - start) / (h_high - h_low)
            area += zone * (1 / alpha + 1 / alpha_secondary) * (weights @ (1 / gaps)) / 2
    own, side = ("hot", "cold") if T_out > T_in else ("cold", "hot")
    films = {f"alpha_{own}": tuple(alphas), f"alpha_{side}": alpha_secondary}
    exchanger = system.add(name, parts.CounterflowExchanger(area=area, **films))
    supply = system.add(f"{name}_supply", parts.Source(m_flow=duty / (h_warm - h_cool), T=T_in))
    system.connect(supply.outlet, f"{name}.{side}_inlet", fluid=medium)
    system.connect(f"{name}.{side}_outlet", system.add(f"{name}_return", parts.Sink(p=P_SECONDARY)).inlet)
    return exchanger

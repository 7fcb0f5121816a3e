"""What must hold for any plant: both laws, and results that do not depend on how they were asked for."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import random_cycles
import random_exchangers
from CoolProp.CoolProp import PropsSI
from hypothesis import given, settings
from hypothesis import strategies as st

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.systems import basic_cycle

pytestmark = pytest.mark.filterwarnings("error::thermoflow.errors.PlausibilityWarning")


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


def passing(point, fluid, inlet, outlet):
    """The enthalpy and the entropy that a stream gains per second, the entropy by CoolProp."""
    ends = [(point[f"{inlet}.p"], point[f"{inlet}.h_in"]), (point[f"{outlet}.p"], point[f"{outlet}.h_out"])]
    (_, h_in), (_, h_out) = ends
    s_in, s_out = (PropsSI("S", "P", p, "H", h, fluid) for p, h in ends)
    return point[f"{inlet}.m_flow"] * np.array([h_out - h_in, s_out - s_in])


@pytest.mark.parametrize("kind", ["gas cooler", "supercritical recuperator", "condenser", "cascade"])
@given(seed=st.integers(0, 2), area=powers_of_ten(-3, 3), flow=powers_of_ten(-2, 2))
def test_no_area_or_flow_makes_an_exchanger_break_either_law(kind, seed, area, flow):
    values = dict(
        exchanger_case(list(random_exchangers.KINDS).index(kind) + seed * len(random_exchangers.KINDS))
    )
    values["part.area"] *= area
    values["hot.m_flow"] *= flow
    point = tf.steady(random_exchangers.model_of(kind), parameters=values)
    fluids = dict(zip(("hot", "cold"), (side[0] for side in random_exchangers.KINDS[kind]), strict=True))
    hot, cold = (
        passing(point, fluid, f"part.{side}_inlet", f"part.{side}_outlet") for side, fluid in fluids.items()
    )
    assert -hot[0] == pytest.approx(point["part.Q"], rel=1e-9) == cold[0]
    assert hot[1] + cold[1] > 0
    T_hot, T_cold = (
        PropsSI(
            "T", "P", point[f"{side}_drain.p"], "H", np.linspace(point[first], point[last], 15), fluids[side]
        )
        for side, first, last in (
            ("hot", "part.hot_outlet.h_out", "hot.h"),
            ("cold", "cold.h", "part.cold_outlet.h_out"),
        )
    )
    assert min(T_hot - T_cold) > point["part.pinch"] - 0.1 and point["part.pinch"] > -0.01


@cache
def exchanger_case(seed):
    return random_exchangers.case(seed).values


@pytest.mark.parametrize("seed", [2, 3, 6, 12, 19, 33])
def test_a_random_cycle_keeps_both_laws(seed):
    cycle, system = random_cycles.Cycle(seed), random_cycles.case(seed).system
    point = tf.steady(system)
    heat, entropy = passing(point, cycle.fluid, "compressor.inlet", "compressor.outlet")
    assert heat == pytest.approx(point["compressor.power"], rel=1e-9) and entropy > 0
    duty = "Q" if seed % 2 else "load"
    cooling = sum(
        point[f"{name}.{duty}"] for name in system.components() if name.rstrip("0123456789") == "evaporator"
    )
    assert point["condenser.Q"] == pytest.approx(cooling + heat, rel=1e-7)
    assert cooling / heat < cycle.eta_is * 1.1 * cycle.T_evap / (cycle.T_cond - cycle.T_evap)


def shuffled(system, random):
    """The same plant, with its parts, its connections and their ends in another order."""
    twin, components, links = tf.System(), system.components(), system.connections()
    for name in random.permutation(list(components)).tolist():
        twin.add(name, components[name])
    for link in (links[k] for k in random.permutation(len(links))):
        ends = link.ends if link.kind == "signal" else random.permutation(link.ends).tolist()
        twin.connect(*ends, **({"fluid": link.fluid} if link.fluid is not None else {}))
    return twin


@pytest.mark.parametrize("seed", [4, 5, 25, 39])
def test_a_steady_state_does_not_depend_on_the_order_of_add_and_connect(seed):
    cycle = random_cycles.case(seed)
    one, other = (
        tf.steady(system) for system in (cycle.system, shuffled(cycle.system, np.random.default_rng(seed)))
    )
    assert [other[name] for name in cycle.expected] == pytest.approx(
        [one[name] for name in cycle.expected], rel=1e-7
    )


def switched_loop():
    """A closed cycle that cools a room, under a thermostat."""
    loop = tf.System()
    compressor = loop.add("compressor", parts.Compressor(displacement=64e-6, speed=40))
    condenser = loop.add("condenser", parts.Condenser(V=1.5e-3, UA=154))
    valve = loop.add("valve", parts.ExpansionValve(area=0.45e-6, opening=0.6))
    boiler = loop.add("boiler", parts.Receiver(V=3e-3, p_start=1.5e5, level_start=0.1))
    coil, room = (
        loop.add("coil", parts.Conductor(G=50)),
        loop.add("room", parts.HeatCapacitor(C=2e4, T_start=255)),
    )
    thermostat = loop.add("thermostat", parts.Thermostat(low=251, high=254))
    loop.connect(compressor.outlet, condenser.inlet, fluid="R404A")
    loop.connect(condenser.outlet, valve.inlet)
    loop.connect(valve.outlet, boiler.inlet)
    loop.connect(boiler.vapour, compressor.inlet)
    loop.connect(boiler.wall, coil.a)
    loop.connect(coil.b, room.port)
    loop.connect(room.T, thermostat.measured)
    return loop


def outcome(system, step):
    run = tf.simulate(
        system, 1200, step, inputs={"room.heat": pd.Series([400, 1500, 100], [0, 401.5, 603.25])}
    )
    switches = [event.time for event in run.events if event.component == "thermostat"]
    return switches, [run[name][-1] for name in ("room.T", "condenser.p", "boiler.mass")]


@pytest.fixture(scope="module")
def loop():
    model = tf.assemble(switched_loop())
    switches, final = outcome(model, 1)
    assert len(switches) >= 3
    return model, switches, final


@settings(max_examples=6)
@given(step=powers_of_ten(0, 3.2))
def test_a_run_does_not_depend_on_the_output_step(loop, step):
    model, switches, final = loop
    assert outcome(model, step) == (pytest.approx(switches, abs=0.05), pytest.approx(final, rel=5e-5))


@pytest.mark.parametrize("seed", [0, 1])
def test_a_run_does_not_depend_on_the_order_of_add_and_connect(loop, seed):
    _, switches, final = loop
    twin = shuffled(switched_loop(), np.random.default_rng(seed))
    assert outcome(twin, 10) == (pytest.approx(switches, abs=0.05), pytest.approx(final, rel=5e-5))


TEMPERATURES = {"K": lambda T: T, "degC": lambda T: T - 273.15, "degF": lambda T: 1.8 * T - 459.67}
DIFFERENCES = {"K": 1, "degC": 1, "degF": 1 / 1.8}
POWERS = {"W": 1, "kW": 1e3, "MW": 1e6, "Btu/h": 0.29307107, "kJ/min": 1e3 / 60}


@pytest.fixture(scope="module")
def ideal_cycle():
    return tf.assemble(basic_cycle())


@given(
    T_evap=st.floats(240, 280),
    superheat=st.floats(1, 15),
    load=powers_of_ten(2, 6),
    units=st.tuples(*(st.sampled_from(list(kind)) for kind in (TEMPERATURES, DIFFERENCES, POWERS))),
)
def test_a_result_does_not_depend_on_the_units_typed(ideal_cycle, T_evap, superheat, load, units):
    names, numbers = ("T_evap", "evaporator1.superheat", "evaporator1.load"), (T_evap, superheat, load)
    converted = TEMPERATURES[units[0]](T_evap), superheat / DIFFERENCES[units[1]], load / POWERS[units[2]]
    typed = [f"{number!r} {unit}" for number, unit in zip(converted, units, strict=True)]
    one, other = (
        tf.steady(ideal_cycle, parameters=dict(zip(names, way, strict=True))) for way in (numbers, typed)
    )
    assert other["compressor.power"] == pytest.approx(one["compressor.power"], rel=2e-7)

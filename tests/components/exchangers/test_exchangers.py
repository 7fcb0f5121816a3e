"""Pipes and exchangers against effectiveness-NTU relations and against integration with CoolProp."""

import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from rigs import between, exchanger_rig

import thermoflow as tf
from thermoflow.components import CounterflowExchanger, FixedTemperature, HeatExchanger, Pipe, Sink, Source

CP_WATER = PropsSI("C", "T", 305, "P", 2e5, "Water")


def water(m_flow, T):
    return "Water", 2e5, {"m_flow": m_flow, "T": T}


def counterflow_effectiveness(ntu, ratio):
    if ratio == 1:
        return ntu / (1 + ntu)
    decay = math.exp(-ntu * (1 - ratio))
    return (1 - decay) / (1 - ratio * decay)


def heated_pipe(pipe, feed, p, T_wall, fluid):
    system = between(feed, pipe, Sink(p=p), fluid)
    system.connect(system.add("bath", FixedTemperature(T=T_wall)).port, *pipe.wall)
    return system


def test_a_pipe_heats_like_stirred_tanks_in_series_and_loses_its_nominal_pressure():
    pipe = Pipe(cells=5, V=1e-3, m_flow_nominal=0.2, dp_nominal=2e4, UA=400)
    point = tf.steady(heated_pipe(pipe, Source(m_flow=0.1, T=300), 2e5, 310, "Water"))
    assert point["part.T"][-1] == pytest.approx(310 - 10 / (1 + 80 / (0.1 * CP_WATER)) ** 5, abs=0.005)
    assert point["part.inlet.p"] - 2e5 == pytest.approx(5e3, rel=2e-3)


def test_a_boiling_pipe_takes_its_two_phase_coefficient_and_holds_the_homogeneous_mass():
    pipe = Pipe(cells=5, V=1e-3, m_flow_nominal=0.01, dp_nominal=10, UA=(10, 80, 5))
    point = tf.steady(heated_pipe(pipe, Source(m_flow=0.01, h=250e3), 3e5, 285, "R134a"))
    duty = 80 * (285 - PropsSI("T", "P", 3e5, "Q", 0, "R134a"))
    densities = PropsSI("D", "P", 3e5, "H", 250e3 + duty / 0.01 * np.arange(1, 6) / 5, "R134a")
    assert (point["part.Q"], point["part.charge"]) == pytest.approx((duty, 1e-3 * densities.mean()), rel=1e-3)


@pytest.mark.parametrize(
    ("arrangement", "effectiveness"),
    [("counterflow", counterflow_effectiveness(1, 0.5)), ("parallel", (1 - math.exp(-1.5)) / 1.5)],
)
def test_finite_volumes_converge_to_the_exact_effectiveness(arrangement, effectiveness):
    def duty(cells):
        sizes = {"V_hot": 1e-3, "V_cold": 1e-3, "m_flow_hot_nominal": 0.2, "m_flow_cold_nominal": 0.1}
        UA = 0.2 * CP_WATER
        part = HeatExchanger(cells=cells, arrangement=arrangement, UA_hot=UA, UA_cold=UA, C_wall=1e3, **sizes)
        return tf.steady(exchanger_rig(part, water(0.2, 315), water(0.1, 295)))["part.Q"]

    assert 2 * duty(10) - duty(5) == pytest.approx(effectiveness * 0.1 * CP_WATER * 20, rel=0.01)


def test_finite_volumes_evaporate_from_a_flooded_start_to_their_steady_state():
    sizes = {"V_hot": 1e-3, "V_cold": 5e-4, "m_flow_hot_nominal": 0.1, "m_flow_cold_nominal": 0.01}
    part = HeatExchanger(cells=5, UA_hot=600, UA_cold=600, C_wall=500, p_cold_start=8e5, **sizes)
    model = tf.assemble(exchanger_rig(part, water(0.1, 295), ("R134a", 4e5, {"m_flow": 0.01, "h": 250e3})))
    run = tf.simulate(model, 300)
    assert run["part.Q"][-1] == pytest.approx(tf.steady(model)["part.Q"], rel=1e-4)
    leaving = PropsSI("H", "P", 4e5, "T", run["part.T_cold"][-1, -1], "R134a")
    assert run["part.Q"][-1] == pytest.approx(0.01 * (leaving - 250e3), rel=1e-3)


@pytest.fixture(scope="module")
def water_to_water():
    return tf.assemble(exchanger_rig(CounterflowExchanger(area=1), water(0.1, 310), water(0.1, 300)))


@pytest.mark.parametrize("ratio", [1, 0.4])
@pytest.mark.parametrize("ntu", [1e-4, 1, 10, 1e5])
@pytest.mark.parametrize("excess", [10, -10, 0])
def test_moving_boundaries_give_the_exact_effectiveness_either_way(water_to_water, ratio, ntu, excess):
    given = {"part.area": ntu * 0.1 * CP_WATER / 500, "hot.m_flow": 0.1 / ratio}
    point = tf.steady(
        water_to_water, parameters=given | {"hot.T": 305 + excess / 2, "cold.T": 305 - excess / 2}
    )
    exact = counterflow_effectiveness(ntu, ratio) * 0.1 * CP_WATER * excess
    assert point["part.Q"] == pytest.approx(exact, rel=1e-3, abs=1e-6)


def conductance_needed(Q, hot, cold, slices=400):
    """UA for the duty, over thin slices. Each side is a fluid, a pressure, a flow and an inlet enthalpy."""
    done = (np.arange(slices) + 0.5) / slices * Q
    T_hot = PropsSI("T", "P", hot[1], "H", hot[3] - (Q - done) / hot[2], hot[0])
    T_cold = PropsSI("T", "P", cold[1], "H", cold[3] + done / cold[2], cold[0])
    assert (T_hot > T_cold).all()
    return np.mean(Q / (T_hot - T_cold))


@pytest.mark.parametrize(
    ("hot", "cold", "UA", "sections"),
    [
        (("R134a", 10e5, 0.01, 250e3), ("R134a", 2e5, 0.01, 388e3), 20, 2),
        (("R134a", 10e5, 0.01, 440e3), ("Water", 2e5, 0.05, 84e3), 200, 6),
        (("CO2", 100e5, 0.02, 500e3), ("Water", 2e5, 0.025, 63e3), 300, 8),
        (("CO2", 30e5, 0.01, 460e3), ("Ammonia", 2e5, 0.0021, 420e3), 170, 2),
    ],
    ids=["internal", "condenser", "gas cooler", "cascade"],
)
def test_the_zones_fill_the_area(hot, cold, UA, sections):
    sides = ((fluid, p, {"m_flow": m_flow, "h": h}) for fluid, p, m_flow, h in (hot, cold))
    point = tf.steady(exchanger_rig(CounterflowExchanger(area=UA / 500, sections=sections), *sides))
    assert conductance_needed(point["part.Q"], hot, cold) == pytest.approx(UA, rel=0.01)

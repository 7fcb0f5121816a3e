import numpy as np
import pandas as pd
import pytest
import rigs
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st

import thermoflow as tf
from thermoflow.components import (
    DryExpansionCase,
    FloatingSuction,
    GasCooler,
    HighPressureValve,
    Sink,
    Source,
    VariableSpeedRack,
)


def between(before, part, after):
    return tf.assemble(rigs.between(before, part, after, "CO2"))


@pytest.fixture(scope="module")
def case():
    return between(Sink(p="38 bar", T="2 degC"), DryExpansionCase(opening=0.5), Sink(p="26 bar"))


def test_with_a_huge_coil_a_case_takes_the_flow_of_its_orifice(case):
    point = tf.steady(case, parameters={"part.UA_coil": 1e6}, hold=["part"])
    rho = PropsSI("D", "P", 26e5, "Q", 1, "CO2")
    assert point["part.m_flow"] == pytest.approx(0.5 * 2.33e-6 * np.sqrt(2 * rho * 12e5), rel=1e-4)


@given(st.floats(15e5, 39e5), st.floats(0, 1), st.floats(265, 290))
def test_a_case_passes_no_liquid_and_takes_no_heat_uphill(case, p, opening, T_air):
    inputs = {"after.p": p, "part.opening": opening}
    point = tf.steady(case, inputs=inputs, parameters={"part.T_start": T_air}, hold=["part"])
    difference = max(T_air - PropsSI("T", "P", p, "Q", 1, "CO2"), 0)
    assert 0 <= point["part.Q"] <= 160 * (difference + 0.03)
    assert point["part.outlet.h_out"] >= PropsSI("H", "P", p, "Q", 1, "CO2") - 5


def test_a_racks_efficiency_follows_its_capacity_and_pressure_ratio():
    rack = VariableSpeedRack(V_flow=3e-3, c0=0.7, c1=0.1, c2=-0.03, eta_me=0.85, capacity=0.4)
    model = between(Sink(p="26 bar", T="0 degC"), rack, Sink(p="91 bar"))
    h, s, rho = PropsSI(["H", "S", "D"], "P", 26e5, "T", 273.15, "CO2")
    ideal = 0.4 * 3e-3 * rho * (PropsSI("H", "P", 91e5, "S", s, "CO2") - h)
    assert tf.steady(model)["part.power"] == pytest.approx(ideal / (0.7 + 0.04 - 0.105) / 0.85, rel=1e-4)
    with pytest.raises(tf.SolveError, match="above 1"):
        tf.steady(model, parameters={"part.c0": 1.2})


def test_a_gas_cooler_refuses_a_pressure_at_which_nothing_condenses():
    model = between(Source(m_flow=0.1, T="90 degC"), GasCooler(T_outdoor="20 degC"), Sink(p="50 bar"))
    with pytest.raises(tf.SolveError, match="too low"):
        tf.steady(model)


def test_the_high_pressure_rises_without_a_jump_through_the_critical_point():
    model = between(Source(m_flow=0.1, h=2.5e5), HighPressureValve(), Sink(p="38 bar"))
    run = tf.simulate(model, 40, 0.1, inputs={"part.T_cooler": lambda t: 283.15 + t})
    p = run["part.inlet.p"]
    assert p[0] == pytest.approx(PropsSI("P", "T", 286.15, "Q", 0, "CO2"), rel=1e-4)
    assert p[-1] == 120e5
    assert 0 <= np.diff(p).min() <= np.diff(p).max() < 0.23e5


def test_the_suction_pressure_rises_holds_and_falls_within_its_limits():
    plant = tf.System()
    plant.add("rule", FloatingSuction(valves=2, p_start=30e5, p_min=29e5, p_max=32e5, ramp="0.1 bar/min"))
    widest = pd.Series([0.8, 0.92, 0.8, 0.99], [0.0, 590, 1190, 3590])
    run = tf.simulate(plant, 7200, 600, inputs={"rule.openings[0]": 0.2, "rule.openings[1]": widest})
    expected = [30, 31, 31, 32, 32, 32, 32, 31, 30, 29, 29, 29, 29]
    assert run["rule.setpoint"] / 1e5 == pytest.approx(expected, abs=0.02)

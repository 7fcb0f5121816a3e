"""Pipes and exchangers against effectiveness-NTU relations and against integration with CoolProp."""

import math

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from random_exchangers import KINDS, case, model_of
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

    coarse, fine = (abs(duty(cells) / (effectiveness * 0.1 * CP_WATER * 20) - 1) for cells in (3, 10))
    assert fine < min(2e-3, coarse / 8)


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


def errors_of(exchanger):
    point = tf.steady(model_of(exchanger.kind), parameters=exchanger.values)
    assert not point.notes
    duty, most = (point[f"part.{name}"] / getattr(exchanger, name) - 1 for name in ("Q", "Q_max"))
    return np.abs([duty, point["part.pinch"] - exchanger.pinch, most])


@pytest.mark.parametrize("number", range(len(KINDS)), ids=list(KINDS))
@pytest.mark.parametrize("cases", [2, pytest.param(30, marks=pytest.mark.slow)])
def test_duty_pinch_and_greatest_duty_are_those_of_coolprops_integral(number, cases):
    errors = np.max([errors_of(case(number + k * len(KINDS))) for k in range(cases)], axis=0)
    assert (errors < (1e-3, 0.1, 8e-3)).all(), errors


def gas_cooler(part):
    return exchanger_rig(
        part, ("CO2", 85e5, {"m_flow": 0.05, "T": 373.15}), ("Water", 2e5, {"m_flow": 0.06, "T": 288.15})
    )


def gas_cooler_differences(Q):
    share = np.linspace(0, 1, 201)
    gas = PropsSI("H", "P", 85e5, "T", 373.15, "CO2") - Q * (1 - share) / 0.05
    water = PropsSI("H", "P", 2e5, "T", 288.15, "Water") + Q * share / 0.06
    return PropsSI("T", "P", 85e5, "H", gas, "CO2") - PropsSI("T", "P", 2e5, "H", water, "Water")


def test_a_gas_cooler_pinches_inside_whatever_its_area():
    model = tf.assemble(gas_cooler(CounterflowExchanger(area=3)))
    point = tf.steady(model)
    differences = gas_cooler_differences(point["part.Q"])
    assert point["part.Q"] * np.trapezoid(1 / differences, dx=1 / 200) == pytest.approx(1500, rel=2e-3)
    assert point["part.Q"] == pytest.approx(12008, rel=3e-4)
    assert point["part.pinch"] == pytest.approx(differences.min(), abs=0.05)
    assert differences.min() < min(differences[[0, -1]]) - 5
    for area in (30, 3e3, 3e6):
        point = tf.steady(model, parameters={"part.area": area})
        assert -0.05 < gas_cooler_differences(point["part.Q"]).min() < 0.1
        assert point["part.Q"] == pytest.approx(point["part.Q_max"], rel=4e-3)
    sized = tf.steady(model, fix={"part.pinch": 2}, free=["part.area"])
    assert gas_cooler_differences(sized["part.Q"]).min() == pytest.approx(2, abs=0.05)


def test_more_sections_come_closer_still():
    point = tf.steady(gas_cooler(CounterflowExchanger(area=3, sections=3)))
    assert point["part.pinch"] == pytest.approx(gas_cooler_differences(point["part.Q"]).min(), abs=0.005)
    assert len(point["part.difference"]) == 16


@pytest.mark.parametrize("kind", ["gas cooler", "evaporator", "gliding condenser"])
def test_ten_finite_volumes_follow_cp_a_change_of_phase_and_a_glide(kind):
    exchanger = case(list(KINDS).index(kind))
    values, settings = dict(exchanger.values), {}
    area = values.pop("part.area")
    for side in ("hot", "cold"):
        flow = values[f"{side}.m_flow"]
        settings |= {f"UA_{side}": area * values.pop(f"part.alpha_{side}"), f"V_{side}": flow / 100}
        settings |= {f"m_flow_{side}_nominal": flow, f"dp_{side}_nominal": 50}
        settings[f"p_{side}_start"] = values[f"{side}_drain.p"]
    sides = ((fluid, 1e5, {"h": 0}) for fluid, _, _ in KINDS[kind])
    point = tf.steady(exchanger_rig(HeatExchanger(C_wall=2e3 * area, **settings), *sides), parameters=values)
    assert point["part.Q"] == pytest.approx(exchanger.Q, rel=0.006)
    assert point["part.pinch"] == pytest.approx(exchanger.pinch, abs=1)

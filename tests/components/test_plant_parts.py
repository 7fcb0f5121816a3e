"""The parts of air-cooled plants: ratings, balances, standstill and limits."""

import numpy as np
import pytest
from CoolProp.CoolProp import HAPropsSI, PropsSI
from rigs import between, exchanger_rig, in_air

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.components import Sink, Source
from thermoflow.systems import basic_cycle

pytestmark = pytest.mark.filterwarnings("ignore::thermoflow.PlausibilityWarning")
ZERO = 273.15


def saturation(what, celsius, quality, fluid="R134a"):
    return PropsSI(what, "T", ZERO + celsius, "Q", quality, fluid)


def rated_feed(Q, T_evap, superheat):
    """Liquid at 20 degC, at the flow that takes up Q; and the suction."""
    p, liquid = saturation("P", T_evap, 1), saturation("H", 20, 0)
    flow = Q / (PropsSI("H", "P", p, "T", ZERO + T_evap + superheat, "R134a") - liquid)
    return Source(m_flow=flow, h=liquid), Sink(p=p)


@pytest.fixture(scope="module")
def cooler():
    feed, suction = rated_feed(12e3, -8, 5.2)
    part = parts.AirCooler.rated("12 kW", T_air="0 degC", T_evap="-8 degC", fluid="R134a")
    return tf.assemble(in_air(feed, part, suction, "R134a", "0 degC", 0.1))


def test_a_rated_cooler_returns_its_point_when_dry(cooler):
    point = tf.steady(cooler)
    assert point["part.Q"] == pytest.approx(12e3, rel=0.003)
    assert point["part.superheat"] == pytest.approx(5.2, abs=0.3)
    assert point["part.m_water"] < 1e-8


def test_a_wet_cooler_takes_the_enthalpy_that_coolprop_gives_the_air(cooler):
    point = tf.steady(cooler, inputs={"air.T": "20 degC", "air.humidity": 0.8, "before.m_flow": 0.5})
    m_air, W = point["part.m_air"], point["part.air.W"]
    T_out = (
        ZERO + 20 - point["part.Q_sensible"] / (m_air * HAPropsSI("C", "T", ZERO + 20, "W", W, "P", 101325))
    )
    states = (ZERO + 20, W), (T_out, W - point["part.m_water"] / m_air)
    before, after = (HAPropsSI("H", "T", T, "W", W, "P", 101325) for T, W in states)
    drain = point["part.m_water"] * 4190 * (point["part.T_coil"] - ZERO)
    assert point["part.m_water"] > 0.01
    assert point["part.Q"] == pytest.approx(m_air * (before - after) - drain, rel=0.01)


def test_frost_lowers_capacity_and_air_flow_and_then_says_so(cooler):
    run = tf.simulate(cooler, "5 d", "1 h", inputs={"air.humidity": 0.95, "before.m_flow": 0.2})
    assert (np.diff(run["part.Q"][1:24]) < 0).all() and (np.diff(run["part.m_air"]) <= 1e-9).all()
    assert run["part.Q"][-1] < 0.5 * run["part.Q"][1]
    assert any("Defrost it more often" in note for note in run.notes)


@pytest.mark.parametrize(("method", "T_air"), [("electric", -5), ("off-cycle", 5), ("hot gas", -5)])
def test_each_method_of_defrost_clears_the_coil_on_demand(method, T_air):
    part = parts.AirCooler.rated("5 kW", ZERO + T_air, ZERO + T_air - 12, defrost_by=method)
    rig = in_air(Source(h=230e3), part, Sink(p=saturation("P", T_air - 14, 1)), "R134a", ZERO + T_air, 0.95)
    clock = rig.add(
        "clock", parts.Defrost(interval="1 h", longest="55 min", limit=0.4, demand=0.05, T_end=276)
    )
    for sender, receiver in (("part.T_coil", clock.T_coil), ("part.blockage", clock.blockage)):
        rig.connect(sender, receiver)
    rig.connect(clock.output, "before.m_flow")
    rig.connect(clock.active, "part.defrost")
    if method == "hot gas":
        path = rig.add("path", parts.HotGasCoil(UA=2e3))
        rig.connect(rig.add("gas", Source(m_flow=0.04, T="60 degC")).outlet, path.inlet, fluid="R134a")
        rig.connect(path.outlet, rig.add("condenser", Sink(p="8 bar")).inlet)
        rig.connect(path.coil, "part.coil")
        rig.connect(clock.active, path.opening)
    run = tf.simulate(rig, "12 h", 10)
    start, end = (event.time for event in run.events[:2])
    assert start > 3600 and np.interp(start, run.time, run["part.blockage"]) == pytest.approx(0.4, abs=0.005)
    assert end - start < 3300 and np.interp(end, run.time, run["part.frost"]) < 0.01 * run["part.frost"].max()
    water = np.trapezoid(run["part.m_water"], run.time)
    assert run["part.frost"][-1] + run["part.drained"][-1] == pytest.approx(water, rel=0.003)


def test_an_air_cooled_cycle_meets_its_rating_and_keeps_its_head_pressure_in_winter():
    sheet = {"air_flow": 0.2, "fan_power": 50, "fluid": "R134a"}
    unit = parts.AirCooledCondenser.rated("1.3 kW", T_air="25 degC", T_cond="40 degC", **sheet)
    cycle = tf.assemble(basic_cycle("R134a").replace("condenser", unit))
    rated = tf.steady(cycle, fix={"condenser.Q": 1300}, free=["evaporator1.load"])
    assert (rated["condenser.T_cond"], rated["condenser.power"]) == pytest.approx((ZERO + 40, 50), abs=0.01)
    for load in (1e3, 0):
        winter = tf.steady(cycle, inputs={"condenser.T_air": "-30 degC", "evaporator1.load": load})
        assert saturation("P", 20, 0) <= winter["compressor.outlet.p"] * 1.0001 < saturation("P", 23, 0)
    assert winter["condenser.power"] == 0


def test_a_rated_gas_cooler_returns_its_point_and_stops_its_fans_in_frost():
    flow = 22e3 / np.ptp([PropsSI("H", "P", 95e5, "T", ZERO + T, "CO2") for T in (110, 35)])
    part = parts.AirGasCooler.rated("22 kW", "CO2", "30 degC", "110 degC", "35 degC", "95 bar")
    rig = tf.assemble(between(Source(m_flow=flow, T="110 degC"), part, Sink(p="95 bar"), "CO2"))
    assert tf.steady(rig)["part.Q"] == pytest.approx(22e3, rel=0.01)
    frost = tf.steady(rig, inputs={"part.T_air": "-30 degC", "before.m_flow": flow / 100})
    assert frost["part.T_outlet"] == pytest.approx(ZERO + 7, abs=0.1) and frost["part.power"] < 1e-3


def test_a_rated_dry_cooler_returns_its_point_and_stands_still():
    part = parts.DryCooler.rated("21 kW", "25 degC", "40 degC", "35 degC", dp_nominal=3e4, m_flow_nominal=2)
    rig = tf.assemble(between(Source(m_flow=21e3 / 4179 / 5, T="40 degC"), part, Sink(p="2 bar"), "Water"))
    point = tf.steady(rig)
    assert point["part.Q"] == pytest.approx(21e3, rel=0.001)
    assert point["part.inlet.p"] - 2e5 == pytest.approx(3e4 * (point["part.m_flow"] / 2) ** 2, rel=0.001)
    assert tf.steady(rig, inputs={"before.m_flow": 0, "part.fan": 0})["part.Q"] == 0


def test_a_rated_brine_evaporator_returns_its_point():
    feed, suction = rated_feed(1e4, 2, 5)
    part = parts.Evaporator.rated(1e4, "12 degC", "7 degC", "2 degC", superheat=5, fluid="R134a")
    rig = between(feed, part, suction, "R134a")
    rig.connect(
        rig.add("water", Source(m_flow=1e4 / 4195 / 5, T="12 degC")).outlet, "part.brine_in", fluid="Water"
    )
    rig.connect("part.brine_out", rig.add("back", Sink()).inlet)
    assert tf.steady(rig)["part.Q"] == pytest.approx(1e4, rel=0.003)


def test_a_rated_water_cooled_condenser_returns_its_point_with_its_loss():
    loss = {"dp_cold_nominal": 2e4, "m_flow_cold_nominal": 1e3 / 4179 / 5}
    unit = parts.WaterCooledCondenser.rated("1 kW", "30 degC", "35 degC", "38 degC", **loss)
    cycle = basic_cycle("R134a").replace("condenser", unit)
    tap = cycle.add("tap", Source(m_flow=1e3 / 4179 / 5, T="30 degC"))
    cycle.connect(tap.outlet, "condenser.cold_inlet", fluid="Water")
    cycle.connect("condenser.cold_outlet", cycle.add("drain", Sink(p="2 bar")).inlet)
    point = tf.steady(cycle, fix={"condenser.Q": 1e3}, free=["evaporator1.load"])
    assert (point["condenser.T_cond"], point["condenser.T_water"]) == pytest.approx(
        (311.15, 308.15), abs=0.02
    )
    assert point["tap.outlet.p"] == pytest.approx(2.2e5)


@pytest.mark.slow
def test_a_rated_counterflow_exchanger_returns_its_point_with_its_loss():
    loss = {"dp_hot_nominal": 1e4, "m_flow_hot_nominal": 0.5}
    part = parts.CounterflowExchanger.rated(83.6e3, ("60 degC", "40 degC"), ("20 degC", "30 degC"), **loss)
    sides = ("Water", 2e5, {"m_flow": 1, "T": "60 degC"}), ("Water", 2e5, {"m_flow": 2, "T": "20 degC"})
    point = tf.steady(exchanger_rig(part, *sides))
    assert (point["part.Q"], point["hot.outlet.p"]) == pytest.approx((83.6e3, 2.4e5), rel=0.001)


@pytest.mark.parametrize(
    ("rating", "reason"),
    [
        (lambda: parts.AirCooler.rated("12 kW", "-8 degC", "0 degC"), "T_air must lie above T_evap"),
        (lambda: parts.AirCooler.rated("12 kg", "0 degC", "-8 degC"), "AirCooler.rated: capacity"),
        (lambda: parts.AirCooler.rated(12e3, 273, 265, air_flow=0.1), "air_flow is too small"),
        (lambda: parts.AirCooledCondenser.rated(1e3, 300, 310, fluid="CO2"), "does not condense above"),
        (lambda: parts.DryCooler.rated(1e3, 300, 310, 295), "T_out must lie between"),
        (lambda: parts.CounterflowExchanger.rated(1e3, (330, 300), (310, 320)), "temperatures cross"),
    ],
)
def test_an_impossible_rating_names_its_cause(rating, reason):
    with pytest.raises(tf.InputError, match=reason):
        rating()


def test_a_rated_valve_passes_its_duty_and_says_when_it_starves():
    valve = parts.ThermostaticValve.rated("10 kW", "R134a", "-10 degC", "30 degC", superheat=6)
    liquid = Sink(p=saturation("P", 30, 0), h=saturation("H", 30, 0))
    rig = tf.assemble(between(liquid, valve, Sink(p=saturation("P", -10, 1)), "R134a"))
    full = 1e4 / (saturation("H", -10, 1) - saturation("H", 30, 0))
    points = [tf.steady(rig, inputs={"part.superheat": superheat}) for superheat in (1, 6, 20)]
    assert [point["part.m_flow"] / full for point in points] == pytest.approx([0, 0.5, 1], abs=0.01)
    assert "starves" in points[2].notes[0]


def test_a_regulator_holds_a_crankcase_or_stands_open():
    valve = parts.PressureRegulator(holds="outlet", setpoint="3 bar", m_flow_nominal=0.1)
    rig = tf.assemble(between(Sink(T="30 degC"), valve, Source(m_flow=-0.1), "R134a"))
    found = [tf.steady(rig, inputs={"before.p": p})["part.outlet.p"] for p in (5e5, 2e5)]
    assert found == pytest.approx([2.9e5, 1.9e5])


def test_a_cycling_compressor_loses_as_in_en_14825():
    machine = parts.Compressor.rated(
        "4 kW", "R134a", "-10 degC", "40 degC", least_speed=50, cycling_loss=0.25
    )
    suction = Sink(p=saturation("P", -10, 1), T="-5 degC")
    rig = tf.assemble(between(suction, machine, Sink(p=saturation("P", 40, 0)), "R134a"))
    full, part = (tf.steady(rig, inputs={"part.speed": speed}) for speed in (50, 10))
    assert full["part.m_flow"] * (full["part.inlet.h_in"] - saturation("H", 40, 0)) == pytest.approx(
        4e3, rel=1e-3
    )
    assert 0.2 * full["part.power"] / part["part.power"] == pytest.approx(1 - 0.25 * 0.8)


def test_a_battery_loses_its_round_trip_and_stops_at_both_ends():
    site = tf.System()
    battery = site.add("battery", parts.Battery(capacity="10 kWh", rated_power="5 kW", charge_start=0))
    site.connect(battery.power, site.add("meter", parts.Meter(channels=1)).powers[0])
    run = tf.simulate(site, "8 h", "4 h", inputs={"battery.setpoint": lambda t: 9e3 if t < 14400 else -9e3})
    assert run["battery.charge_ratio"] == pytest.approx([0, 1, 0], abs=1e-4)
    assert np.diff(run["meter.energy"]) / 3.6e6 == pytest.approx([10 / 0.95, -9.5], rel=1e-4)


def test_an_inverted_tank_mixes_and_keeps_its_heat():
    tank = parts.StratifiedTank(mass=500, layers=4, T_start=[293, 293, 333, 333], holds_pressure=False)
    run = tf.simulate(between(Source(m_flow=0), tank, Sink(), "Water"), "1 h")
    assert (run["part.T_top"][-1], run["part.T_bottom"][-1]) == pytest.approx((313, 313), abs=0.1)


def test_a_reported_humidity_is_over_water_in_frost_too():
    plant = tf.System()
    plant.add("outdoors", parts.OutdoorAir(T="-10 degC", humidity=0.8))
    vapour = 0.8 * 286.45 * 1.004  # Pa: Murphy and Koop (2005) over supercooled water, enhanced by the air
    assert tf.steady(plant)["outdoors.air.W"] == pytest.approx(
        0.621945 * vapour / (101325 - vapour), rel=0.003
    )

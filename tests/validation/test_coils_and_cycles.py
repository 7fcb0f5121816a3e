"""Coils, plates, lines, cycles, a room and a tank against the outside results of docs/plant-parts.md."""

import math

import numpy as np
import pytest
import sympy
from CoolProp.CoolProp import PropsSI
from rigs import between, exchanger_rig, in_air

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.components import Sink, Source
from thermoflow.components import _correlations as laws
from thermoflow.media import moist_air

pytestmark = pytest.mark.filterwarnings("ignore::thermoflow.PlausibilityWarning")
ZERO, BAROMETER = 273.15, 101325.0


def air_of(T, W, moist_flow):
    """The relative humidity, and the volume of that flow of moist air."""
    return moist_air.relative_humidity(T, W, BAROMETER), moist_flow / (1 + W) * moist_air.volume(
        T, W, BAROMETER
    )


def test_a_coil_goes_from_dry_to_wet_as_in_mitchell_and_braun():
    coil = parts.AirCoil(UA=4748, liquid_flow=3.78, air_share=0.6, air_flow=1, fan_power=0)
    rig = tf.assemble(in_air(Source(m_flow=3.78, T="5.56 degC"), coil, Sink(), "Water", 299.82, 0.5))

    def at(W):
        humidity, volume = air_of(299.82, W / 1e3, 2.646)
        return tf.steady(rig, parameters={"part.air_flow": volume}, inputs={"air.humidity": humidity})

    points = [at(W) for W in (4.949, 8.477, 12.005, 17.65)]
    assert [p["part.Q"] for p in points] == pytest.approx([44700, 49050, 62040, 83550], rel=0.015)
    assert [p["part.T_supply"] - ZERO for p in points] == pytest.approx([9.94, 10.72, 12.06, 14.04], abs=0.25)
    assert (np.diff([at(W)["part.Q"] for W in np.linspace(4, 12, 17)]) > -5).all()


def test_a_fan_coil_sized_at_full_flow_predicts_its_data_sheet():
    humidity, volume = air_of(300.15, 0.01031, 1.2 * 485 / 3600)
    water = 1 / (4195 * 5)
    coil = parts.AirCoil(UA=200, liquid_flow=2934 * water, air_flow=volume, fan_power=0, draught=1e-6)
    rig = tf.assemble(
        in_air(Source(m_flow=2934 * water, T="7 degC"), coil, Sink(), "Water", 300.15, humidity)
    )
    size = {"part.UA": tf.steady(rig, fix={"part.Q": 2934}, free=["part.UA"])["part.UA"]}
    for flow, total, sensible in ((420, 2657, 1948), (330, 2209, 1600), (236, 1618, 1158), (123, 1018, 720)):
        point = tf.steady(
            rig, parameters=size, inputs={"part.fan": flow / 485, "before.m_flow": total * water}
        )
        assert point["part.Q"] == pytest.approx(total, rel=0.04)
        assert point["part.Q_sensible"] == pytest.approx(sensible, rel=0.07)


def finned(fluid, m_flow, feed, air, **geometry):
    return tf.steady(
        in_air(feed, parts.FinnedCoil(fin_margin=1, **geometry), Source(m_flow=-m_flow), fluid, *air)
    )


def air_side(point):
    return point["part.area"], point["part.alpha_air"], point["part.dp_air"]


@pytest.mark.slow
def test_an_evaporator_from_its_geometry_agrees_with_achp():
    tubes = {"rows": 3, "tubes": 32, "circuits": 5, "length": 0.452, "diameter": 9.525e-3, "bore": 8.915e-3}
    fins = {"pitch_across": 0.022, "pitch_along": 0.0254, "fin_pitch": 1.752e-3, "air_flow": 0.5663}
    fluid, p = tf.Fluid("R410A"), 1048.4e3
    feed = Sink(p=p, h=0.85 * fluid.h_bubble(p) + 0.15 * fluid.h_dew(p))
    point = finned("R410A", 0.09, feed, ("26.65 degC", 0.51), **tubes, **fins)
    assert point["part.Q"] == pytest.approx(13290, rel=0.01)
    assert point["part.Q_sensible"] / point["part.Q"] == pytest.approx(0.69, abs=0.015)
    assert fluid.quality(p, point["part.outlet.h_out"]) == pytest.approx(0.85, abs=0.01)
    assert air_side(point) == pytest.approx((35.6, 57.6, 86), rel=0.01)


@pytest.mark.slow
def test_a_condenser_from_its_geometry_agrees_with_achp_and_names_its_ranges():
    tubes = {"rows": 1, "tubes": 24, "circuits": 3, "length": 2.252, "diameter": 9.13e-3, "bore": 8.49e-3}
    fins = {"pitch_across": 0.0254, "pitch_along": 0.0191, "fin_pitch": 1.016e-3, "air_flow": 1.7934}
    full, short = (
        finned(
            "R410A", 0.0708, Sink(p=p, T="70 degC"), ("35 degC", 0.51), serves_as="condenser", **tubes, **fins
        )
        for p in (2726.1e3, 2599.7e3)
    )
    state = tf.Fluid("R410A").state(p=2726.1e3, h=full["part.outlet.h_out"])
    assert full["part.Q"] == pytest.approx(14270, rel=0.02)
    assert tf.Fluid("R410A").T_bubble(2726.1e3) - state.T == pytest.approx(7.7, abs=2.5)
    assert short["part.Q"] == pytest.approx(13440, rel=0.08)
    assert air_side(full) == pytest.approx((101.6, 72.4, 21), rel=0.01)
    assert "Wang" in full.notes[0] and "Shah" in full.notes[1]


@pytest.mark.slow
def test_a_gas_cooler_from_its_geometry_agrees_with_achp():
    tubes = {"rows": 3, "tubes": 18, "circuits": 1, "length": 0.61, "diameter": 7.9e-3, "bore": 7.5e-3}
    fins = {"pitch_across": 0.025, "pitch_along": 0.019, "fin_pitch": 1.5e-3, "fin_thickness": 1.3e-4}
    feed, air = Sink(p="110 bar", T="110.6 degC"), ("29.4 degC", 0.5)
    point = finned("CO2", 0.076, feed, air, serves_as="condenser", air_flow=0.281, **tubes, **fins)
    assert point["part.Q"] == pytest.approx(12290, rel=0.05)
    assert tf.Fluid("CO2").T(110e5, point["part.outlet.h_out"]) - ZERO == pytest.approx(49.4, abs=1.5)
    assert air_side(point)[:2] == pytest.approx((27.8, 51.7), rel=0.01)


@pytest.mark.slow
def test_plates_agree_with_achp():
    plates = parts.PlateExchanger(plates=46, width=0.101, length=0.455, gap=2.04e-3, wavelength=6.26e-3)
    point = tf.steady(
        exchanger_rig(plates, *(("Water", 2e5, {"m_flow": 1, "T": ZERO + T}) for T in (60, 20)))
    )
    found = [point[f"part.{name}"] for name in ("Q", "area", "alpha_hot[0]", "alpha_cold[0]")]
    losses = [point[f"part.{side}_inlet.p"] - 2e5 for side in ("hot", "cold")]
    assert [*found, *losses] == pytest.approx([120100, 2.48, 9674, 9103, 8470, 9450], rel=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("is_evaporator", [True, False])
def test_plates_boil_and_condense_with_the_films_of_ht(is_evaporator):
    ht = pytest.importorskip("ht")
    p = 3.5e5 if is_evaporator else 10e5
    gas = ("R134a", p, {"m_flow": 0.05, "h": 250e3 if is_evaporator else 440e3})
    water = ("Water", 2e5, {"m_flow": 0.5, "T": "12 degC" if is_evaporator else "30 degC"})
    plates = parts.PlateExchanger(plates=21, width=0.1, length=0.45)
    point = tf.steady(exchanger_rig(plates, *((water, gas) if is_evaporator else (gas, water))))
    p, area = point["part.cold_inlet.p" if is_evaporator else "part.hot_inlet.p"], point["part.area"]
    if is_evaporator:
        film = ht.Cooper(p, PropsSI("Pcrit", "R134a"), 102.03, q=point["part.Q"] / area)
        assert point["part.alpha_cold[1]"] == pytest.approx(film, rel=0.01)
    else:
        rho, mu, k, Pr = (PropsSI(name, "P", p, "Q", 0, "R134a") for name in ("D", "V", "L", "Prandtl"))
        diameter, flux = 2 * 2e-3 * 19 * 0.1 * 0.45 / area, 0.05 / (10 * 2e-3 * 0.1)
        x = np.linspace(0.005, 0.995, 100)
        Re = flux * (1 - x + x * math.sqrt(rho / PropsSI("D", "P", p, "Q", 1, "R134a"))) * diameter / mu
        film = 1 / np.mean(diameter / (4.118 * Re**0.4 * Pr ** (1 / 3) * k))
        assert point["part.alpha_hot[1]"] == pytest.approx(film, rel=0.01)
    assert point["part.pinch"] > 0 and point["part.Q"] > 5e3


@pytest.mark.slow
def test_the_correlations_agree_with_ht_and_fluids():
    ht, fluids = pytest.importorskip("ht"), pytest.importorskip("fluids")
    number = lambda value: float(sympy.sympify(value).doit())  # noqa: E731
    for Re in (10, 1500, 3000, 1e4, 1e6):
        assert number(laws.tube_friction(Re, 1e-4)) == pytest.approx(fluids.Churchill_1977(Re, 1e-4))
    for Re in (3000, 1e5):
        friction = (0.79 * math.log(Re) - 1.64) ** -2
        assert number(laws.tube_nusselt(Re, 5)) == pytest.approx(ht.turbulent_Gnielinski(Re, 5, friction))
    for Re in (300, 1500, 5000):
        found = number(laws.plate_nusselt(Re, 5, math.radians(60)))
        assert found == pytest.approx(ht.Nu_plate_Martin(Re, 5, 60, variant="VDI"), rel=0.003)
    across = [number(laws.plate_friction(Re, 1.1)) for Re in range(1750, 2300, 50)]
    assert np.abs(np.diff(np.log(across))).max() < 0.02


def test_lines_lose_what_fluids_says():
    fluid = tf.Fluid("R134a")
    p = fluid.p_dew(ZERO - 10)
    rig = tf.assemble(
        between(Sink(p=p, h=4e5), parts.Line(length=2, bore=0.02), Source(m_flow=-0.05), "R134a")
    )
    assert tf.steady(rig, inputs={"before.h": fluid.h(p, ZERO)})["part.dp"] == pytest.approx(2017, rel=0.005)
    wet = {"before.h": (fluid.h_bubble(p) + fluid.h_dew(p)) / 2, "after.m_flow": -0.02}
    size = {"part.length": 1, "part.bore": 0.01, "part.roughness": 0}
    assert tf.steady(rig, inputs=wet, parameters=size)["part.dp"] == pytest.approx(4457, rel=0.01)
    assert tf.steady(rig, inputs={"after.m_flow": 0})["part.dp"] == 0
    assert "Divide it" in tf.steady(rig, inputs=wet, parameters=size | {"part.length": 10}).notes[0]


def test_a_co2_ejector_cycle_agrees_with_vcrc():
    cycle = tf.System()
    compressor = cycle.add("compressor", parts.IsentropicCompressor(eta_is=0.8))
    cooler = cycle.add("cooler", parts.GasCooler(T_outdoor="38 degC", approach_mild=2, approach_hot=2))
    ejector, tank = (
        cycle.add("ejector", parts.Ejector(p_motive=100.448e5)),
        cycle.add("tank", parts.Separator()),
    )
    valve = cycle.add("valve", parts.Throttle())
    evaporator = cycle.add("evaporator", parts.IdealEvaporator(load=1e4, superheat=5))
    cycle.connect(compressor.outlet, cooler.inlet, fluid="CO2")
    cycle.connect(cooler.outlet, ejector.motive)
    cycle.connect(ejector.outlet, tank.inlet)
    cycle.connect(tank.vapour, compressor.inlet)
    cycle.connect(tank.outlet, valve.inlet)
    cycle.connect(valve.outlet, evaporator.inlet)
    cycle.connect(
        evaporator.outlet, cycle.add("suction", parts.DewPoint(T_dew="5 degC")).port, ejector.suction
    )
    point = tf.steady(cycle)
    found = 1e4 / point["compressor.power"], point["tank.p"], point["ejector.entrainment"]
    assert found == pytest.approx((3.4042, 49.36e5, 0.5275), rel=0.002)
    assert point["compressor.T_discharge"] - ZERO == pytest.approx(69.77, abs=0.2)


@pytest.mark.slow
def test_an_r32_cycle_with_vapour_injection_agrees_with_vcrc():
    cycle = tf.System()
    machine = cycle.add("machine", parts.InjectionCompressor(displacement="30 cm3", eta_is=0.8, speed=50))
    condenser = cycle.add("condenser", parts.IdealCondenser(T_bubble="45 degC", subcooling=3))
    economiser = cycle.add("economiser", parts.CounterflowExchanger(area=0.2))
    main, side = cycle.add("main", parts.Throttle()), cycle.add("side", parts.Throttle())
    bulb = cycle.add("bulb", parts.Superheat(superheat=5))
    evaporator = cycle.add("evaporator", parts.IdealEvaporator(load=1e4, superheat=5))
    cycle.connect(machine.outlet, condenser.inlet, fluid="R32")
    cycle.connect(condenser.outlet, economiser.hot_inlet, side.inlet)
    cycle.connect(side.outlet, economiser.cold_inlet)
    cycle.connect(economiser.cold_outlet, bulb.inlet)
    cycle.connect(bulb.outlet, machine.injection)
    cycle.connect(economiser.hot_outlet, main.inlet)
    cycle.connect(main.outlet, evaporator.inlet)
    cycle.connect(evaporator.outlet, machine.inlet)
    low, high = (PropsSI("P", "T", ZERO + T, "Q", 1, "R32") for T in (5, 45))
    liquid = PropsSI("T", "P", math.sqrt(low * high), "Q", 0, "R32") + 5
    point = tf.steady(
        cycle,
        fix={"machine.inlet.p": low, "economiser.T_hot_out": liquid},
        free=["machine.speed", "economiser.area"],
    )
    injected = point["machine.injection.m_flow"] / point["machine.m_flow"]
    found = 1e4 / point["machine.power"], point["machine.injection.p"], injected
    assert found == pytest.approx((4.5362, 16.307e5, 0.1117), rel=0.002)
    assert PropsSI("T", "P", high, "H", point["machine.outlet.h_out"], "R32") - ZERO == pytest.approx(
        87.14, abs=0.2
    )


def test_a_walk_in_room_has_the_loads_of_energyplus():
    plant = tf.System()
    size = {"volume": 39, "wall_area": 43.4, "floor_area": 13, "goods": 1e3, "leakage": 0}
    use = {"T_outside": "24 degC", "humidity_outside": 0.55, "door_open": 0.05}
    plant.add("room", parts.ColdRoom(T_start="-2.22 degC", humidity_start=0.9, **size, **use))
    run = tf.simulate(plant, 1, 1)
    found = [run[f"room.{name}"][0] for name in ("Q_walls", "infiltration", "Q_door", "m_water")]
    assert found == pytest.approx([313.8, 0.03025, 1376, 19.5 / 86400], rel=0.01)


@pytest.mark.parametrize(("share", "seconds"), [(1.0, 630), (0.7, 900)])
def test_a_defrost_takes_the_time_of_its_balance(share, seconds):
    bare = {"heater": 5512, "heater_share": share, "metal": 1e-3, "draught": 1e-6, "defrost": 1}
    cooler = parts.AirCooler.rated(4690, "-2.22 degC", "-6.67 degC", **bare)
    rig = in_air(Source(m_flow=0, h=250e3), cooler, Sink(p="4 bar"), "R134a", "-2.22 degC", 0.9)
    run = tf.simulate(rig, seconds * 0.98, 1, initial={"part.frost": 10, "part.T_coil": "-6.67 degC"})
    rate = run["part.frost"][-101] - run["part.frost"][-51]
    assert run.time[-51] + 50 * run["part.frost"][-51] / rate == pytest.approx(seconds, rel=0.01)
    assert run["part.frost"][-1] > 0 and run["part.frost"][-1] + run["part.drained"][-1] == pytest.approx(10)


def tank_rig(m_flow, **values):
    tank = parts.StratifiedTank(mass=1000, holds_pressure=False, inlet_at="bottom", **values)
    return between(Source(m_flow=m_flow, T="20 degC"), tank, Sink(p="2 bar"), "Water")


def test_a_drawn_tank_follows_tanks_in_series():
    run = tf.simulate(tank_rig(1, T_start="60 degC", conductivity=0), 1200, [500, 800, 1000])
    assert run["part.T_top"][1:] - ZERO == pytest.approx([58.73, 48.67, 38.32, 29.70], abs=0.05)


@pytest.mark.slow
def test_a_resting_tank_follows_the_error_function():
    run = tf.simulate(tank_rig(0, layers=100, T_start=[ZERO + 60] * 50 + [ZERO + 20] * 50), "24 h", "24 h")
    heights, T = (
        np.linspace(-0.99, 0.99, 100),
        [run[f"part.T_layer[{k}]"][-1] - ZERO for k in range(99, -1, -1)],
    )
    assert np.interp([0.05, 0.1, 0.2], heights, T) == pytest.approx([44.99, 49.50, 55.92], abs=0.2)


@pytest.mark.slow
def test_a_coil_is_sized_by_its_length_and_says_when_it_boils_near_the_critical_point():
    coil = parts.FinnedCoil(tubes=20, circuits=2, length=0.5, air_flow=0.5)
    rig = tf.assemble(in_air(Sink(p="45 bar", h=250e3), coil, Source(m_flow=-0.1), "CO2", "40 degC", 0.1))
    sized = tf.steady(rig, fix={"part.Q": 8e3}, free=["part.length"])
    assert tf.steady(rig, parameters={"part.length": sized["part.length"]})["part.Q"] == pytest.approx(8e3)
    assert not any("Cooper" in note for note in sized.notes)
    assert any("Cooper" in note for note in tf.steady(rig, inputs={"before.p": "68 bar"}).notes)

"""The switched moving-boundary condenser against 40 finite volumes, in one closed cycle."""

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

import thermoflow as tf
from thermoflow import components as parts

TUBE = {"V": 1.5e-3, "UA": 154, "C_wall": 5.4e3}


def cycle():
    """Opening the valve moves the charge from the condenser into a flooded evaporator."""
    system = tf.System()
    compressor = system.add("compressor", parts.Compressor(displacement=64e-6, speed=40))
    condenser = system.add("condenser", parts.Condenser(**TUBE))
    valve = system.add("valve", parts.ExpansionValve(area=0.45e-6, opening=0.4))
    boiler = system.add("boiler", parts.Receiver(V=3e-3, p_start=1.5e5, level_start=0.1))
    coil = system.add("coil", parts.Conductor(G=50))
    system.connect(compressor.outlet, condenser.inlet, fluid="R404A")
    system.connect(condenser.outlet, valve.inlet)
    system.connect(valve.outlet, boiler.inlet)
    system.connect(boiler.vapour, compressor.inlet)
    system.connect(boiler.wall, coil.a)
    system.connect(coil.b, system.add("brine", parts.FixedTemperature(T=253.15)).port)
    return system


def with_finite_volumes():
    return cycle().replace("condenser", parts.FiniteVolumeCondenser(cells=40, **TUBE))


def stepped(system, steps, seconds=300):
    opening = pd.Series(np.resize([0.4, 0.9], steps + 1), index=seconds * np.arange(steps + 1))
    return tf.simulate(system, seconds * (steps + 1), 5, inputs={"valve.opening": opening})


def switches(run):
    is_subcooled = run["condenser.subcooling"][run.time > 100] > 0
    return np.count_nonzero(np.diff(is_subcooled))


@pytest.mark.parametrize("opening", [0.4, 0.9])
def test_steady_pressures_agree_with_and_without_a_liquid_zone(opening):
    smb, cells = (
        tf.steady(plant, inputs={"valve.opening": opening}) for plant in (cycle(), with_finite_volumes())
    )
    assert smb["condenser.p"] == pytest.approx(cells["condenser.p"], rel=0.03)
    assert (smb["condenser.subcooling"] > 0) == (cells["condenser.subcooling"] > 0) == (opening < 0.5)


@pytest.mark.slow
def test_pressures_agree_while_the_liquid_zone_vanishes_and_returns():
    smb, cells = stepped(cycle(), 4), stepped(with_finite_volumes(), 4)
    assert switches(smb) == switches(cells) == 4
    gap = np.abs(smb["condenser.p"] / cells["condenser.p"] - 1).max()
    print(f"largest gap in pressure: {gap:.2%}")
    assert gap < 0.03


def held_by_zones(point):
    """The condenser's mass from its zones alone, by CoolProp and by quadrature."""
    p, filling, vapour_zone, undercooling, h_in = (
        point[f"condenser.{name}"] for name in ("p", "filling", "vapour_zone", "undercooling", "inlet.h_in")
    )
    (v_bubble, h_bubble), (v_dew, h_dew) = (
        (1 / PropsSI("D", "P", p, "Q", x, "R404A"), PropsSI("H", "P", p, "Q", x, "R404A")) for x in (0, 1)
    )
    liquid_zone, x_out = max(filling, 0), max(-filling, 0)
    qualities = x_out + (1 - x_out) * (np.arange(1000) + 0.5) / 1000
    mixture = np.mean(1 / (v_bubble + qualities * (v_dew - v_bubble)))
    vapour = PropsSI("D", "P", p, "H", h_dew + (h_in - h_dew) / 3, "R404A")
    liquid = PropsSI("D", "P", p, "H", h_bubble - undercooling / 2, "R404A")
    return TUBE["V"] * (
        vapour_zone * vapour + (1 - vapour_zone - liquid_zone) * mixture + liquid_zone * liquid
    )


@pytest.mark.parametrize("steps", [4, pytest.param(100, marks=pytest.mark.slow)])
def test_the_charge_is_conserved_over_many_switches(steps):
    run = stepped(cycle(), steps)
    assert switches(run) == steps
    charge = run["condenser.mass"][0] + run["boiler.mass"][0]
    frame = run.to_frame().iloc[59::60]
    boiler = 3e-3 * PropsSI(
        "D", "P", frame["boiler.p"].to_numpy(), "H", frame["boiler.h"].to_numpy(), "R404A"
    )
    drift = np.abs((frame.apply(held_by_zones, axis=1) + boiler) / charge - 1).max()
    print(f"largest drift of the charge: {drift:.1e}")
    assert drift < 1e-6


def test_the_charge_may_migrate_out_of_the_condenser_while_the_plant_stands():
    run = tf.simulate(cycle(), 3000, 10, inputs={"compressor.speed": pd.Series([40, 0, 40], [0, 300, 2000])})
    at_rest = run.time == 1990
    # The cold evaporator sets the pressure, and the tube is left with gas at the air's temperature.
    p = PropsSI("P", "T", 253.15, "Q", 0, "R404A")
    assert run["condenser.p"][at_rest] == pytest.approx(p, rel=0.02)
    gas = TUBE["V"] * PropsSI("D", "P", p, "T", 303.15, "R404A")
    assert run["condenser.mass"][at_rest] == pytest.approx(gas, rel=0.06)
    assert run["condenser.p"][-1] == pytest.approx(tf.steady(cycle())["condenser.p"], rel=1e-3)
    assert any("run dry" in note for note in run.notes)

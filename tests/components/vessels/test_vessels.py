"""Volumes and receivers against balances closed with CoolProp."""

import pytest
from CoolProp.CoolProp import PropsSI

import thermoflow as tf
from thermoflow.components import Receiver, Resistance, Sink, Source, Volume


def test_a_volume_that_is_filled_ends_at_the_state_of_its_balances():
    system = tf.System()
    vessel = system.add("vessel", Volume(V=0.1, p_start=2e5, superheat_start=10))
    system.connect(system.add("feed", Source(m_flow=0.01, h=420e3)).outlet, vessel.inlet, fluid="R134a")
    run = tf.simulate(system, 100)
    rho, u = PropsSI(["D", "U"], "P", 2e5, "T", PropsSI("T", "P", 2e5, "Q", 1, "R134a") + 10, "R134a")
    mass = 0.1 * rho + 1
    exact = PropsSI(["P", "T"], "D", mass / 0.1, "U", (0.1 * rho * u + 420e3) / mass, "R134a")
    assert [run["vessel.p"][-1], run["vessel.T"][-1]] == pytest.approx(exact, rel=1e-4)


def test_a_receiver_separates_a_wet_stream_by_the_lever_rule():
    system = tf.System()
    tank = system.add("tank", Receiver(V=0.05, p_start=38e5))
    vent = system.add("vent", Resistance(m_flow_nominal=0.03, dp_nominal=10e5))
    h_feed, h_liquid, h_vapour = (PropsSI("H", "P", 38e5, "Q", quality, "CO2") for quality in (0.3, 0, 1))
    system.connect(system.add("feed", Source(m_flow=0.1, h=h_feed)).outlet, tank.inlet, fluid="CO2")
    system.connect(tank.outlet, system.add("draw", Source(m_flow=-0.07, h=0)).outlet)
    system.connect(tank.vapour, vent.inlet)
    system.connect(vent.outlet, system.add("suction", Sink(p=28e5)).inlet)
    run = tf.simulate(system, 600)
    assert run["tank.p"] == pytest.approx(38e5, rel=1e-4)
    assert run["tank.level"] == pytest.approx(0.5, abs=1e-3)
    assert [run["draw.outlet.h_in"][-1], run["suction.inlet.h_in"][-1]] == pytest.approx(
        [h_liquid, h_vapour], rel=1e-4
    )


def test_a_receiver_that_runs_empty_delivers_vapour():
    system = tf.System()
    tank = system.add("tank", Receiver(V=0.01, p_start=10e5, level_start=0.2))
    drain = system.add("drain", Resistance(m_flow_nominal=0.05, dp_nominal=8e5))
    system.connect(tank.outlet, drain.inlet, fluid="R134a")
    system.connect(drain.outlet, system.add("low", Sink(p=2e5, T=280)).inlet)
    run = tf.simulate(system, 200)
    liquid, vapour = (PropsSI("D", "P", 10e5, "Q", quality, "R134a") for quality in (0, 1))
    assert run["tank.mass"][0] == pytest.approx(0.002 * liquid + 0.008 * vapour, rel=1e-4)
    assert run["tank.level"].min() >= 0 and run["tank.level"][-1] < 0.01
    assert run["tank.p"][-1] == pytest.approx(2e5, rel=1e-4)
    assert PropsSI("Q", "P", 2e5, "H", run["low.inlet.h_in"][-1], "R134a") > 0.5

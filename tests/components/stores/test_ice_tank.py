import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

import thermoflow as tf
from thermoflow.components import IceTank, Sink, Source

BRINE = "INCOMP::MPG[0.3]"


def rig(tank):
    plant = tf.System()
    plant.add("tank", tank)
    plant.connect(plant.add("feed", Source()).outlet, "tank.inlet", fluid=BRINE)
    plant.connect("tank.outlet", plant.add("back", Sink()).inlet)
    return tf.assemble(plant)


@pytest.fixture(scope="module")
def model():
    return rig(IceTank(mass=1000))


def test_it_freezes_as_in_planks_solution_for_a_tube(model):
    # With a huge flow the brine has one temperature, and the quasi-steady front has a closed form.
    ideal = {"tank.crowding": 0, "tank.transition": 1e9}
    run = tf.simulate(model, 2e4, 2e3, inputs={"feed.m_flow": 2e3, "feed.T": 268.15}, parameters=ideal)
    r, k, resistance = 0.008, 2.22, 1 / 103 + 0.004
    front = r**2 + run["tank.charge_ratio"] * (0.04**2 / np.pi - r**2)  # its radius, squared
    shape = (front * np.log(front / r**2) - front + r**2) / (4 * k) + resistance * (front - r**2) / (2 * r)
    assert 920 * 334.9e3 / 5 * shape == pytest.approx(run.time, rel=1e-3)


def test_a_cycle_through_standstills_ends_at_the_brines_temperature_with_its_energy(model):
    flow = pd.Series([0, 0.5, 0, 0.8], [0, 1e3, 2e5, 2.1e5])
    inputs = {"feed.m_flow": flow, "feed.T": pd.Series([268.15, 283.15], [0, 2.05e5])}
    run = tf.simulate(model, 5e5, 100, inputs=inputs, parameters={"tank.charge_start": 0.3})
    assert run["tank.stored"][9] == pytest.approx(0.3, abs=1e-9) and not run["tank.Q"][:10].any()
    assert (run["tank.charge_ratio"].min(), run["tank.charge_ratio"].max()) == (0, 1)
    assert run["tank.T"][[2000, -1]] == pytest.approx([268.15, 283.15], abs=1e-3)
    late = run.time >= 2.1e5
    h_in, h_out = (PropsSI("H", "T", run[f"tank.T_{e}"][late], "P", 101325, BRINE) for e in ("in", "out"))
    taken = np.trapezoid(0.8 * (h_in - h_out), run.time[late])
    assert taken == pytest.approx(1000 * (2052 * 5 + 334.9e3 + 4219 * 10), rel=2e-3)


def test_more_flow_gives_more_cold_at_a_warmer_outlet_and_size_scales_both(model):
    def at(flow, mass=1000):
        values = {"feed.m_flow": flow, "feed.T": 283.15, "tank.mass": mass, "tank.charge_start": 0.5}
        point = tf.steady(model, inputs=values, hold=["tank"])
        return point["tank.Q"], point["tank.T_out"]

    cold, outlet = np.transpose([at(flow) for flow in (0, 0.05, 0.2, 1, 5)])
    assert cold[0] == 0 and (np.diff(cold) > 0).all() and (np.diff(outlet) > 0).all()
    assert outlet[0] == pytest.approx(273.15) and outlet[-1] < 283.15
    assert at(3, mass=3000) == pytest.approx((3 * cold[3], outlet[3]))


def test_another_material_and_a_leak_of_heat():
    model = rig(IceTank(mass=100, material="ATS-6", charge_start=1, UA_ambient=2))
    run = tf.simulate(model, 1e5, inputs={"feed.m_flow": 0})
    assert run["tank.charge_ratio"][-1] == pytest.approx(1 - 2 * 26 * 1e5 / 307.6e5, rel=1e-5)

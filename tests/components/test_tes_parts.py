import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.integrate import quad, solve_ivp

import thermoflow as tf
from thermoflow.components import (
    ColdChamber,
    Condenser,
    Evaporator,
    PCMTank,
    Pump,
    Sink,
    Source,
    TimeEfficientPCMTank,
)

GLYCOL, LATENT = "INCOMP::MPG[0.6]", 222e3


def on_bench(part, fluid="R134a", p=1e5, h=250e3, brine_flow=0.1):
    bench = tf.System()
    part = bench.add("part", part)
    bench.connect(bench.add("feed", Source(h=h, m_flow=0)).outlet, part.inlet, fluid=fluid)
    bench.connect(part.outlet, bench.add("suction", Sink(p=p)).inlet)
    bench.connect(
        bench.add("supply", Source(T=253.15, m_flow=brine_flow)).outlet, part.brine_in, fluid=GLYCOL
    )
    bench.connect(part.brine_out, bench.add("drain", Sink(p=2e5)).inlet)
    return tf.assemble(bench)


@pytest.fixture(scope="module")
def evaporator():
    return on_bench(Evaporator(UA_boiling=120, UA_vapour=10))


@pytest.mark.parametrize("flow", [0.001, 0.003, 0.0045, 0.01])
def test_evaporator_matches_integration_along_the_tube(evaporator, flow):
    brine = 0.1 * PropsSI("C", "P", 2e5, "T", 253.15, GLYCOL)
    h_dew = PropsSI("H", "P", 1e5, "Q", 1, "R134a")

    def heating(_, h):
        conductance = brine * (1 - np.exp(-(120 if h[0] < h_dew else 10) / brine))
        return conductance * (253.15 - PropsSI("T", "P", 1e5, "H", h[0], "R134a")) / flow

    h_out = solve_ivp(heating, (0, 1), [250e3], rtol=1e-7, max_step=0.01).y[0, -1]
    point = tf.steady(evaporator, inputs={"feed.m_flow": flow})
    assert point["part.Q"] == pytest.approx(flow * (h_out - 250e3), rel=1e-3)
    assert point["part.Q"] == pytest.approx(0.1 * (point["part.brine_in.h_in"] - point["drain.inlet.h_in"]))
    assert (point["part.boiling_share"] == 1) == (h_out < h_dew)


@pytest.mark.parametrize("name", ["feed.m_flow", "supply.m_flow"])
def test_evaporator_duty_falls_smoothly_to_zero_with_either_flow(evaporator, name):
    nominal = {"feed.m_flow": 0.004, "supply.m_flow": 0.1}
    shares = np.append(np.geomspace(1, 1e-5, 12), 0)
    duties = [tf.steady(evaporator, inputs=nominal | {name: nominal[name] * s})["part.Q"] for s in shares]
    assert (np.diff(duties) <= 0).all() and duties[0] > 400 and duties[-2] < 0.1 and duties[-1] < 1e-3


@pytest.fixture(scope="module")
def condenser():
    bench = tf.System()
    part = bench.add("part", Condenser(V=2e-3, UA=150))
    drain = bench.add("drain", Source())
    bench.connect(bench.add("feed", Source(h=440e3)).outlet, part.inlet, fluid="R134a")
    bench.connect(part.outlet, drain.outlet)
    return tf.assemble(bench)


def test_condenser_holds_the_homogeneous_mass_and_rejects_the_enthalpy_drop(condenser):
    run = tf.simulate(condenser, 3000, inputs={"feed.m_flow": 0.006, "drain.m_flow": -0.006})
    p, h_out, vapour, filling = (
        run[f"part.{n}"][-1] for n in ("p", "outlet.h_out", "vapour_zone", "filling")
    )

    def mean_density(h1, h2):
        return quad(lambda h: PropsSI("D", "P", p, "H", h, "R134a"), h1, h2)[0] / (h2 - h1)

    h_bubble, h_dew = (PropsSI("H", "P", p, "Q", quality, "R134a") for quality in (0, 1))
    zones = [(vapour, h_dew, 440e3), (1 - vapour - filling, h_bubble, h_dew), (filling, h_out, h_bubble)]
    assert filling > 0.01 and run["part.has_liquid_zone"][-1] == 1
    assert 2e-3 * sum(z * mean_density(*ends) for z, *ends in zones) == pytest.approx(
        run["part.mass"][0], rel=2e-3
    )
    assert run["part.Q"][-1] == pytest.approx(0.006 * (440e3 - h_out), rel=1e-5)
    two_phase_UA = (1 - vapour - filling) * 150 / (1 + 1 / 20)
    T_saturated = PropsSI("T", "P", p, "Q", 0, "R134a")
    assert two_phase_UA * (T_saturated - 303.15) == pytest.approx(0.006 * (h_dew - h_bubble), rel=1e-3)


def test_condenser_loses_and_regains_its_liquid_zone(condenser):
    drawn = pd.Series([-0.006, -0.009, -0.006, -0.003, -0.006], [0, 300, 400, 700, 800])
    run = tf.simulate(condenser, 1500, 1, inputs={"feed.m_flow": 0.006, "drain.m_flow": drawn})
    assert [event.changes["part.has_liquid_zone"] for event in run.events][-2:] == [0, 1]
    assert run["part.subcooling"][690] < 0 < run["part.subcooling"][-1]
    assert run["part.mass"][690] == pytest.approx(run["part.mass"][0] - 0.3, abs=1e-6)
    assert run["part.p"][-1] == pytest.approx(run["part.p"][299], rel=2e-3)


def bare(tank):
    system = tf.System()
    system.add("tank", tank.without_bundles())
    return system


def cylinder_error(layers):
    """One cylinder whose surface is held 5 K below the melting point, against the enthalpy method."""
    tank = PCMTank(
        layers=layers, cylinder_diameter=0.0425, coat_thickness=0, film=1e8, bath_section=1e6, charge_start=0
    )
    run = tf.simulate(bare(tank), 7200, 900, initial={"tank.T": 239.15})
    return np.abs(run["tank.charge_ratio"][[1, 2, 4, 8]] - [0.3857, 0.5284, 0.7114, 0.9272]).max()


def test_pcm_cylinder_matches_the_reference_and_converges():
    errors = [cylinder_error(layers) for layers in (5, 10, 20)]
    assert np.less(errors, [0.016, 0.008, 0.004]).all() and errors[2] < 0.7 * errors[1] < 0.5 * errors[0]


def test_tank_holds_the_published_latent_heat():
    point = tf.simulate(bare(PCMTank()), 1)
    assert point["tank.capacity"][0] / 3.6e6 == pytest.approx(2.96, abs=0.01)
    assert point["tank.C_bath"][0] / 3600 == pytest.approx(95, rel=0.05)  # the plant sheet's "about"


@pytest.mark.parametrize("kind", [PCMTank, TimeEfficientPCMTank])
def test_partial_cycles_leave_several_fronts_and_conserve_energy(kind):
    hours = 3600.0 * np.array([0, 3, 6, 8, 11, 11.5])
    powers = {"tank.Q_charge": [700.0, 0, 0, 0, 1000, 0], "tank.Q_discharge": [0, 0, 800.0, 0, 0, 0]}
    inputs = {name: pd.Series(values, hours) for name, values in powers.items()}
    run = tf.simulate(bare(kind(charge_start=0, U_loss=0)), "15 h", inputs=inputs)
    is_frozen = run["tank.h"][-1] < LATENT / 2
    assert is_frozen[0] and not is_frozen[-1] and np.count_nonzero(np.diff(is_frozen)) == 3
    assert run["tank.cold"][-1] == pytest.approx(3600 * (2100 - 1600 + 500), rel=1e-4)


def test_time_efficient_tank_follows_the_layered_one_in_fewer_steps():
    inputs = {
        "supply.m_flow": pd.Series([0, 0.1], [0, 14400]),
        "feed.m_flow": pd.Series([0.005, 0], [0, 14400]),
    }
    full, quick = (
        tf.simulate(on_bench(kind(), "R404A"), "7 h", inputs=inputs, rtol=1e-4)
        for kind in (PCMTank, TimeEfficientPCMTank)
    )
    assert np.ptp(full["part.charge_ratio"]) > 0.5
    assert np.abs(full["part.charge_ratio"] - quick["part.charge_ratio"]).max() < 0.02
    assert quick.statistics["evaluations"] < full.statistics["evaluations"]


def test_brine_bundle_is_an_exchanger_with_a_bath_on_one_side():
    point = tf.steady(on_bench(PCMTank(UA_brine=200, brine_flow=0.1), "R404A"), hold=["part"])
    capacity = 0.1 * PropsSI("C", "P", 2e5, "T", 249, GLYCOL)
    assert point["part.Q_discharge"] == pytest.approx(capacity * (1 - np.exp(-200 / capacity)) * 9, rel=5e-3)


def test_cold_chamber_warms_by_the_load_that_is_not_taken_away():
    for regulated, rise in ((False, 1000 * 600 / 2e5), (True, 0)):
        loop = tf.System()
        room = loop.add("room", ColdChamber(C=2e5, load=1000, regulated=regulated))
        pump = loop.add("pump", Pump(setpoint=0.1))
        loop.connect(room.outlet, pump.inlet, fluid=GLYCOL)
        loop.connect(pump.outlet, room.inlet)
        run = tf.simulate(loop, 600)
        assert run["room.T"][-1] == pytest.approx(253.15 + rise)
        assert run["room.unmet"][-1] == pytest.approx(6e5)

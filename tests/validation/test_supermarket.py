"""The supermarket against published and independently computed results, and the controller's promises."""

from functools import cache

import numpy as np
import pytest
from claims import assert_claims

import thermoflow as tf
from thermoflow.plants.request import Request
from thermoflow.systems import supermarket


@cache
def outcome_of(strategy="hybrid-nmpc", hours=None, **settings):
    return supermarket.run(Request(strategy, hours=hours, settings=settings))


def kpis(*strategy, **settings):
    return outcome_of(*strategy, **settings).kpis


@pytest.mark.parametrize("relaxed_as", ["controls", "switches"])
def test_the_relaxed_periodic_optimum_is_that_of_mintoc(relaxed_as):
    valves = ["case1.valve", "case2.valve"]
    decisions = {"controls": dict.fromkeys(valves, (0, 1)) | {"compressors_on": (0, 2)}}
    if relaxed_as == "switches":
        decisions = {"switches": [tf.OnOff(valves), tf.Stages("compressors_on", 0, 2)]}
        decisions["relaxation"] = tf.Relaxation("rates")
    air = ("2 degC", "5 degC")
    best = tf.optimize(
        supermarket.build(cases=2, compressors=2),
        (650, 750),
        20,
        minimize=tf.mean("power"),
        subject_to={"case1.T_air": air, "case2.T_air": air, "p_suction": (None, "1.7 bar")},
        periodic=True,
        **decisions,
    )
    assert best.objective == pytest.approx(12072.25, rel=5e-4)
    assert 650 <= best.time[-1] <= 750.001
    assert best["case1.T_goods"][0] == pytest.approx(best["case1.T_goods"][-1])


def test_two_thermostats_switch_when_lsoda_says():
    plant = supermarket.with_thermostats(supermarket.build(cases=2, compressors=2))
    start = {"case1.T_air": "4.5 degC", "case2.T_air": "3 degC", "case1.m_ref": 0, "case2.m_ref": 0}
    run = tf.simulate(plant, 1200, inputs={"compressors_on": 1}, initial=start, rtol=1e-9)
    expected = {
        "thermostat1": [81.50, 154.84, 676.32, 750.08],
        "thermostat2": [119.75, 203.47, 699.42, 780.58],
    }
    for name, times in expected.items():
        assert [event.time for event in run.events if event.component == name] == pytest.approx(
            times, abs=0.01
        )
    assert run["p_suction"][-1] == pytest.approx(1.3026e5, abs=5)


def test_traditional_control_gives_the_known_figures():
    outcome = supermarket.run(Request("traditional"))
    energy = np.interp([600, 7200, 14400], outcome.run.time, outcome.run["meter.energy"])
    assert np.diff(energy) / [6600, 7200] == pytest.approx([13600, 1300], abs=100)
    assert outcome.kpis["compressor_switches"] == pytest.approx(160, abs=10)
    assert 2 - outcome.kpis["worst_air_violation_k"] == pytest.approx(-1.8, abs=0.2)
    assert outcome.kpis["most_valves_open"] > 1


@pytest.mark.parametrize("p", [1.1e5, 1.5e5, 1.9e5])
def test_the_fits_are_those_of_r134a(p):
    fits, real = supermarket.LarsenR134a(), tf.Fluid("R134a")
    assert fits.T_dew(p) == pytest.approx(real.T_dew(p), abs=0.3)
    assert fits.h_dew(p) - fits.h_bubble(p) == pytest.approx(real.h_dew(p) - real.h_bubble(p), rel=0.02)
    assert fits.rho_dew(p) == pytest.approx(real.rho_dew(p), rel=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("load_factor", [0.8, 1.0, 1.1, 1.2])
def test_hybrid_nmpc_keeps_its_promises(load_factor):
    found = kpis(load_factor=load_factor)
    assert found["most_valves_open"] == 1
    assert found["air_within_bounds_percent"] >= 95
    assert found["worst_air_violation_k"] <= 0.75
    assert max(found["worst_pressure_excess_bar"], found["worst_pressure_shortfall_bar"]) < 0.02
    assert found["worst_goods_error_k"] <= 0.5
    assert found["compressor_switches"] <= 70
    assert found["failed_solves"] == found["late_solves"] == 0
    rule = kpis("warmest-case", load_factor=load_factor)
    assert found["larsen_constraint_index"] < rule["larsen_constraint_index"]


@pytest.mark.slow
def test_the_papers_claims():
    runs = [outcome_of(formulation="paper", deadline=600, load_factor=load) for load in (0.8, 1.0, 1.2)]
    tables = [run.timeseries[run.timeseries["time"] % 7200 >= 600] for run in runs]
    most = np.array([table.groupby(table["time"] >= 7200)["compressors_on"].max() for table in tables])

    def each(kpi):
        return [run.kpis[kpi] for run in runs]

    # A rounding that falls the other way changes the rest of a run, hence the tolerances.
    claims = {
        "Solves that fail, at loads of 0.8, 1 and 1.2": (each("failed_solves"), 0),
        "Air in bounds, % of the time": (each("air_within_bounds_percent"), 2),
        "Goods off their target, K": (each("worst_goods_error_k"), 0.15),
        "Valves open together": (each("most_valves_open"), 0),
        "Most compressors running by day": (most[:, 0], 0),
        "The same by night": (most[:, 1], 0),
        "Compressor switches": (each("compressor_switches"), 6),
    }
    assert_claims("Supermarket", claims)


@pytest.mark.slow
def test_ten_cases_solve_every_step_within_the_sample():
    found = kpis(cases=10)
    assert found["failed_solves"] == found["late_solves"] == 0
    assert found["most_valves_open"] <= 4
    assert found["worst_air_violation_k"] <= 0.75

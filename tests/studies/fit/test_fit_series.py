import numpy as np
import pandas as pd
import pytest
from toys import Room, alone, cooling_mass

import thermoflow as tf
from thermoflow.components import ExpansionValve, Sink, Volume
from thermoflow.studies.fit.predictions import RunPrediction

TIMES = np.array([0, 13, 50, 51, 120, 200, 333.0])


@pytest.fixture(scope="module")
def cooling():
    return tf.assemble(cooling_mass())


def test_sensitivities_match_the_exact_solution(cooling):
    predict = RunPrediction(cooling, tf.Case({"mass.T": pd.Series(0.0, TIMES)}))
    estimates, decay = {"link.G": 10.0, "mass.T": 300.0, "bath.T": 280.0}, np.exp(-TIMES / 100)
    exact = np.column_stack([-20 * TIMES / 1000 * decay, decay, 1 - decay])
    assert predict.derivatives(estimates, np.full(3, 10.0)) == pytest.approx(exact, abs=1e-4)
    assert not predict.notes


def test_sensitivities_pass_algebraic_loops_initial_equations_and_steps_of_inputs():
    plant = tf.System()
    vessel = plant.add("vessel", Volume(V=0.05, p_start=8e5, superheat_start=2))
    valve, sink = plant.add("valve", ExpansionValve(area=2e-6)), plant.add("sink", Sink(p=1e5))
    plant.connect(vessel.outlet, valve.inlet, fluid="R134a")
    plant.connect(valve.outlet, sink.inlet)
    measured = dict.fromkeys(("vessel.p", "valve.m_flow"), pd.Series(0.0, TIMES))
    case = tf.Case(measured, inputs={"valve.opening": pd.Series([1, 0.3, 0.8], [0, 50, 140])})
    predict, estimates = RunPrediction(tf.assemble(plant), case), {"valve.area": 2e-6, "vessel.p_start": 8e5}
    differences = [
        (predict(estimates | {name: 1.002 * value}) - predict(estimates | {name: 0.998 * value}))
        / (0.004 * value)
        for name, value in estimates.items()
    ]
    exact = predict.derivatives(estimates, np.array([2e-6, 8e5]))
    assert not predict.notes and predict.result["vessel.superheat"][-1] < 0  # it crosses the dew line
    assert exact == pytest.approx(np.transpose(differences), rel=5e-3)


def test_a_dated_log_with_blanks_and_a_varying_input(cooling, tmp_path):
    seconds = np.arange(0, 600, 20)
    lagging = 280 + 0.05 * (seconds - 40) + 22 * np.exp(-seconds / 40)  # the answer to a ramp, tau = 40 s
    stamps = (pd.Timestamp("2024-03-14 08:00") + pd.to_timedelta(seconds, "s")).strftime("%d.%m.%Y %H:%M:%S")
    log = pd.DataFrame({"Time": stamps, "bath.T [°C]": 6.85 + 0.05 * seconds, "mass.T [K]": lagging})
    log.loc[5, "mass.T [K]"] = np.nan
    log[::-1].to_csv(tmp_path / "log.csv", sep=";", decimal=",", index=False)
    fit = tf.fit(cooling, tmp_path / "log.csv", {"link.G": 10, "mass.T": 290})
    assert fit.values == pytest.approx({"link.G": 25, "mass.T": 300}, rel=1e-4)
    assert fit.misfit.loc["mass.T", "count"] == 29


def test_a_model_with_events_is_fitted_by_differences_and_says_so():
    times = np.arange(0, 45, 3.0)
    switch = 2.15 / 0.06
    sawtooth = np.where(times < switch, 276 + 0.06 * times, 278.15 - 0.12 * (times - switch))
    fit = tf.fit(alone(Room()), tf.Case({"c.T": pd.Series(sawtooth, times)}), {"c.C": 5.5e4})
    assert fit["c.C"] == pytest.approx(5e4, rel=1e-4)
    assert "central differences, since the model has events" in fit.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("memory", [0.0, 0.7])
def test_the_intervals_cover_the_truth_as_often_as_they_claim(cooling, memory):
    times, random, hits = np.arange(0, 400, 2.0), np.random.default_rng(1), 0
    for _ in range(200):
        noise = random.normal(0, 0.2, len(times))
        for row in range(1, len(times)):
            noise[row] += memory * noise[row - 1]
        measured = pd.Series(280 + 20 * np.exp(-times / 100) + noise, times)
        low, high = tf.fit(cooling, tf.Case({"mass.T": measured}), "link.G").intervals["link.G"]
        hits += low < 10 < high
    assert 180 <= hits <= 198


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("time,Mass T [K]\n,K", ["45427.25", "45427.2506944444", "45427.2513888889"]),
        ("Zeitstempel,MASS.T", ["2024-05-15 06:00", "2024-05-15 06:01", "2024-05-15 06:02"]),
        ("time [min],mass.T", ["5", "6", "7"]),
    ],
)
def test_logs_as_spreadsheets_save_them(cooling, tmp_path, header, times):
    rows = [f"{time},{280 + 20 * np.exp(-0.3 * k):.6f}" for k, time in enumerate(times)]
    (tmp_path / "log.csv").write_text("\n".join([header, *rows]))
    assert tf.fit(cooling, tmp_path / "log.csv", "link.G")["link.G"] == pytest.approx(5, rel=1e-4)


def test_dated_rows_can_be_steady_points(cooling):
    rows = pd.DataFrame({"mass.heat": [10, 30], "mass.T": [282, 286]}, pd.date_range("2024-05-15", periods=2))
    assert tf.fit(cooling, rows, "link.G", steady=True)["link.G"] == pytest.approx(5)

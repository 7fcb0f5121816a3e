import numpy as np
import pandas as pd
import pytest
import scipy.stats
from toys import cooling_mass, defined, two_masses

import thermoflow as tf
from thermoflow.components import Compressor, ExpansionValve, Volume
from thermoflow.studies.fit.predictions import SteadyPrediction
from thermoflow.systems import basic_cycle


@pytest.fixture(scope="module")
def line():
    return tf.assemble(
        defined(
            lambda c: [tf.Eq(c.y, c.a * c.x + c.b + c.twin), tf.Eq(c.z, 1000 * c.a * c.x)],
            a=tf.Parameter(1.0),
            b=tf.Parameter(0.0),
            twin=tf.Parameter(0.0),
            x=tf.Input(),
            y=tf.Output(),
            z=tf.Output(),
        )
    )


def noisy_line(seed=0, count=12):
    x = np.linspace(0, 5, count)
    return pd.DataFrame({"c.x": x, "c.y": 2 * x - 1 + np.random.default_rng(seed).normal(0, 0.3, count)})


def test_a_line_has_the_textbook_estimates_errors_and_intervals(line):
    data = noisy_line()
    fit, exact = tf.fit(line, data, ["c.a", "c.b"]), scipy.stats.linregress(data["c.x"], data["c.y"])
    assert fit.values == pytest.approx({"c.a": exact.slope, "c.b": exact.intercept})
    assert fit.errors == pytest.approx({"c.a": exact.stderr, "c.b": exact.intercept_stderr})
    assert fit.intervals["c.a"] == pytest.approx(exact.slope + 2.228139 * exact.stderr * np.array([-1, 1]))
    assert fit.system["c"].a == fit["c.a"] and not fit.notes


def test_bounds_hold_and_are_noted(line):
    fit = tf.fit(line, noisy_line(), {"c.a": (0, 1.5), "c.b": None})
    assert fit["c.a"] == pytest.approx(1.5) and "At a bound" in fit.notes[0]


def test_parameters_that_the_data_cannot_tell_apart_are_named(line):
    fit = tf.fit(line, noisy_line(), ["c.a", "c.b", "c.twin"])
    assert np.isinf(fit.errors["c.b"]) and np.isfinite(fit.errors["c.a"])
    assert "do not determine c.b, c.twin" in fit.notes[0]


def test_cases_bring_their_own_conditions_and_specifications():
    model = tf.assemble(basic_cycle())
    conditions = [
        {"inputs": {"T_evap": "-20 degC"}},
        {"fix": {"power": "400 W"}, "free": ["evaporator1.load"], "parameters": {"superheat": 8}},
    ]
    truths = [tf.steady(model.system.with_values({"eta_is": 0.61}), **each) for each in conditions]
    cases = [
        tf.Case({name: truth[name] for name in ("compressor.m_flow", "compressor.T_discharge")}, **each)
        for truth, each in zip(truths, conditions, strict=True)
    ]
    assert tf.fit(model, cases, "eta_is")["eta_is"] == pytest.approx(0.61, rel=1e-7)


def closed_loop():
    loop = tf.System()
    low = loop.add("low", Volume(V=0.02, p_start=2e5, superheat_start=40))
    high = loop.add("high", Volume(V=0.01, p_start=2e5, superheat_start=40))
    pump = loop.add("pump", Compressor(displacement=2e-5, speed=50))
    valve = loop.add("valve", ExpansionValve(area=8e-6, opening=1))
    bath = loop.add("bath", cooling_mass()["bath"])
    for first, second in ((low, pump), (pump, high), (high, valve), (valve, low)):
        loop.connect(first.outlet, second.inlet, fluid="R134a")
    loop.connect(high.wall, bath.port)
    return loop.with_values({"bath.T": 330})


@pytest.mark.parametrize(
    ("build", "case", "estimates"),
    [
        (closed_loop, tf.Case({"high.p": 1, "pump.power": 1}), {"low.V": 0.02, "low.p_start": 2e5}),
        (two_masses, tf.Case({"small.T": 300}), {"small.C": 5e4, "small.T": 340.0}),
        (two_masses, tf.Case({"small.T": 300}, hold=["large"]), {"large.T": 310.0, "small.heat": 5.0}),
    ],
)
def test_derivatives_include_what_the_initial_state_hands_on(build, case, estimates):
    predict = SteadyPrediction(tf.assemble(build()), case)
    differences = [
        (predict(estimates | {name: 1.001 * value}) - predict(estimates | {name: 0.999 * value}))
        / (0.002 * value)
        for name, value in estimates.items()
    ]
    predict(estimates)
    assert np.abs(differences).min() > 0
    assert predict.derivatives(estimates, None) == pytest.approx(np.transpose(differences), rel=1e-4)


def test_a_table_converts_units_and_trades_specifications():
    model = tf.assemble(basic_cycle(eta_is=0.66))
    points = [tf.steady(model, inputs={"T_evap": T, "evaporator1.load": 9 * T}) for T in (250, 260, 270)]
    table = pd.DataFrame(
        {
            "t_EVAP [°C]": [point["T_evap"] - 273.15 for point in points],
            "P": [point["power"] / 1e3 for point in points],
            "flow (kg/h)": [point["compressor.m_flow"] * 3600 for point in points],
            "operator": "A",
        }
    )
    columns = {"power": "P [kW]", "compressor.m_flow": "flow"}
    fit = tf.fit(model, table[:2], {"eta_is": 0.9}, columns=columns, fix=["power"], free=["evaporator1.load"])
    assert fit["eta_is"] == pytest.approx(0.66) and "not used: operator" in fit.notes[0]
    assert fit.check(table[2:]).misfit.loc["compressor.m_flow", "rms_percent"] < 1e-5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"estimate": ["c.aa"]}, "Did you mean 'c.a'"),
        ({"estimate": ["c.x"]}, "no value to start from"),
        ({"estimate": {"c.x": 1}}, "row 0 sets or frees it"),
        ({"estimate": {"c.a": (3, 0, 1)}}, "outside the bounds"),
        ({"estimate": []}, "at least one"),
        ({"sigma": {"c.y": 0}}, "must be positive"),
        ({"sigma": {"c.z": 1}}, "what is measured is c.y"),
        ({"data": noisy_line()[["c.x"]]}, "holds a variable that the model computes"),
        ({"data": noisy_line().replace(0.0, np.nan)}, "row 0: c.x has no value"),
        ({"columns": {"c.y": "why"}}, "no column 'why'"),
    ],
)
def test_bad_requests_name_their_cause(line, change, message):
    with pytest.raises(tf.InputError, match=message):
        tf.fit(line, **{"data": noisy_line(), "estimate": ["c.a"]} | change)


def test_a_fit_that_does_not_converge_keeps_its_best_values(line):
    with pytest.raises(tf.SolveError, match="not converged") as caught:
        tf.fit(line, noisy_line(), {"c.a": 0.01}, most_steps=2)
    assert caught.value.partial["c.a"] > 0.01

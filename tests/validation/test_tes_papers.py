"""The TES plant against Bejarano et al., and over real days."""

import numpy as np
import pytest
from claims import assert_claims

import thermoflow as tf
from thermoflow.components import Compressor, PCMTank, TimeEfficientPCMTank
from thermoflow.control.pcm import power_decoupling
from thermoflow.plants.request import Request
from thermoflow.systems import tes
from thermoflow.systems.tes.calibration import calibrate

NOISY = {"T_noise": 0.1, "charge_bias": 0.03}


def limit_errors(settled):
    """In per cent, a row for each mode, power and front."""
    table = tes.limits_beside_paper(settled=settled).set_index(["mode", "power", "front"])
    return 100 * (table[["least", "most"]] / table[["paper_least", "paper_most"]].to_numpy() - 1)


def test_power_limits_of_modes_1_to_5_are_within_15_percent():
    errors = limit_errors(settled=True)
    assert len(errors) == 36 and errors.loc[:5].abs().max(axis=None) < 15


def test_at_the_papers_bath_the_cycles_limits_are_within_7_percent():
    assert limit_errors(settled=False).drop("discharge", level="power").abs().max(axis=None) < 7


def test_at_full_load_the_gains_are_the_papers():
    coupling = power_decoupling(tes.build(), share=0.5)
    assert coupling.gains / 1e4 == pytest.approx(np.array([[4.5, -2], [-2, 5]]), abs=0.25)
    assert coupling.relative_gains[0, 0] == pytest.approx(1.22, abs=0.04)


def test_charge_and_discharge_study_shows_what_the_paper_reports():
    study = tes.tank_study()
    charge, discharge = (study[study["process"] == process] for process in ("charge", "discharge"))
    for process in (charge, discharge):
        shortening = -np.diff(process["hours"])
        assert (shortening > 0).all() and (np.diff(shortening) < 0).all()
        assert 2.5 < process["hours"].min() < 4  # the tank was designed for 3 to 4 hours
    fading = [(process["late_power"] / process["early_power"]).mean() for process in (charge, discharge)]
    assert fading[1] < 0.6 < fading[0] < 1


@pytest.mark.slow
def test_the_calibration_gives_the_shipped_parameters():
    plant = tes.build()
    for name, value in calibrate().values.items():
        part, _, parameter = name.replace("valve_area", "valve.area").partition(".")
        assert getattr(plant[part], parameter) == pytest.approx(value, rel=1e-3)


@pytest.fixture(scope="module")
def day():
    return {strategy: tes.run(Request(strategy)) for strategy in ("minlp", "nmpc", "rule")} | {
        "economic": tes.run(Request("economic", solver="highs"))
    }


@pytest.mark.slow
def test_the_shipped_day_on_apopt(day):
    frame, kpis = day["minlp"].timeseries[:-1], day["minlp"].kpis
    hourly = frame.groupby(frame["time"] // 3600).mean()
    assert (hourly["Q_evap"] + hourly["Q_discharge"]).tolist() == pytest.approx(
        tes.strategies.DEMAND, rel=0.002
    )
    assert frame["charge_ratio"].between(0.03, 0.97).all() and set(frame["mode"]) <= {1, 2, 3, 4}
    assert kpis["solver"] == "apopt" and kpis["fallbacks"] == 0 and kpis["worst_estimate_error"] < 0.004


@pytest.mark.slow
def test_the_papers_claims(day):
    def worst(errors):
        return errors.abs().max(axis=None)

    settled, errors = limit_errors(settled=True), limit_errors(settled=False)
    cycle, discharge = errors.drop("discharge", level="power"), errors.xs("discharge", level="power")
    coupling, minlp = power_decoupling(tes.build(), share=0.5), day["minlp"]
    hours = tes.tank_study().groupby("process")["hours"].min()
    on_highs = tes.run(Request("minlp", solver="highs"))
    assert on_highs.kpis["cost"] == pytest.approx(minlp.kpis["cost"], rel=0.01)
    claims = {
        "Power limits of the cycle, modes 2, 3 and 5": (worst(cycle.loc[[2, 3, 5]]), 0.3),
        "The same, modes 1, 6 and 7": (worst(cycle.loc[[1, 6, 7]]), 0.3),
        "Limits of discharge, modes 3 and 4": (worst(discharge.loc[[3, 4]]), 0.3),
        "Least discharge, modes 6 and 7": ([worst(discharge.loc[m, "least"]) for m in (6, 7)], 0.3),
        "Most discharge, modes 6 and 7": ([worst(discharge.loc[m, "most"]) for m in (6, 7)], 0.3),
        "Limits within 10 %, of 72": ([(e.abs() < 10).sum(axis=None).sum() for e in (errors, settled)], 0),
        "Static gains, kJ/kg": (coupling.gains / 1e3, 0.6),
        "Relative gain": (coupling.relative_gains[0, 0], 0.01),
        "Decoupler's cross terms": (coupling.decoupler[[0, 1], [1, 0]], 0.01),
        "Least superheat in the tour of modes, K": (tes.run(Request("modes")).kpis["least_superheat_k"], 0.1),
        "Quickest charge and discharge, h": (hours[["charge", "discharge"]], 0.06),
        "Range of the charge ratio": ([minlp.kpis[f"{end}_charge_ratio"] for end in ("least", "most")], 0.01),
        "Modes that are scheduled": (np.unique(minlp.timeseries["mode"]), 0),
        "Bill of `minlp` and of `nmpc`, EUR": ([day[s].kpis["cost"] for s in ("minlp", "nmpc")], 0.003),
    }
    assert_claims("TES", claims)


def assert_economic_is_cheapest(outcomes):
    costs = {
        name: o.kpis["cost_net_of_cold_left"] for name, o in outcomes.items() if not o.kpis["shortfall_h"]
    }
    print({name: outcome.kpis for name, outcome in outcomes.items()})
    assert len(costs) > 2 and costs["economic"] == min(costs.values())


@pytest.mark.slow
def test_economic_is_cheapest_on_the_shipped_day(day):
    assert_economic_is_cheapest(day)


@pytest.mark.slow
def test_economic_is_cheapest_over_30_real_days_on_the_full_plant(shared_data):
    prices = tf.read_prices(shared_data / "prices" / "entsoe2019.csv")
    month = {"prices": prices, "start": "2019-03-15", "hours": 720, "settings": {"timescales": "coupled"}}
    assert_economic_is_cheapest(
        {s: tes.run(Request(s, **month)) for s in ("economic", "minlp", "nmpc", "rule")}
    )


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["economic", "minlp"])
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_the_demand_is_met_when_it_runs_off_its_forecast(strategy, factor):
    kpis = tes.run(Request(strategy, solver="highs", settings={"demand_factor": factor})).kpis
    assert kpis["cooling_kwh"] == pytest.approx(7.15 * factor, rel=0.005)
    assert kpis["worst_hourly_error_percent"] < 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "errors", [NOISY, {"T_noise": 0.1, "discharge_bias": -0.03}, {"powers": "references"}]
)
def test_the_estimate_holds_on_the_full_plant_with_poor_sensors(errors):
    kpis = tes.run(Request("minlp", solver="highs", settings=errors)).kpis
    print(errors, kpis["worst_estimate_error"])
    assert kpis["worst_estimate_error"] < 0.006 and kpis["shortfall_h"] == 0


@pytest.mark.slow
def test_the_estimate_does_not_drift_over_30_days_but_the_plain_balance_does():
    def errors(estimator, **settings):
        settings |= NOISY | {"estimator": estimator, "timescales": "coupled"}
        frame = tes.run(Request("rule", hours=settings.pop("days") * 24, settings=settings)).timeseries[:-1]
        return (frame["charge_ratio_estimate"] - frame["charge_ratio"]).abs()

    kalman, balance = errors("kalman", days=30), errors("balance", days=3)
    print(kalman.max(), kalman.iloc[-1440:].max(), balance.max())
    assert kalman.max() < 0.016 and balance.max() > 0.045


VARIANTS = {
    "larger tank": ("tank", PCMTank(length=2.1)),
    "another PCM": ("tank", PCMTank(pcm="ATS-34")),
    "time-efficient tank": ("tank", TimeEfficientPCMTank()),
    "another compressor": ("compressor", Compressor(displacement=48e-6, leak_slope=0.02, eta_is=0.75)),
}


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS)
def test_envelope_decoupler_and_schedule_follow_a_replaced_part(day, variant):
    plant = tes.build().replace(*VARIANTS[variant])
    outcome = tes.run_plant(Request("economic", solver="highs"), lambda: plant)
    print(variant, outcome.kpis)
    assert outcome.kpis["worst_hourly_error_percent"] < 2 and outcome.kpis["fallbacks"] == 0
    assert 0.03 < outcome.kpis["least_charge_ratio"] < outcome.kpis["most_charge_ratio"] < 0.97
    if variant == "time-efficient tank":
        assert outcome.kpis["cost_net_of_cold_left"] == pytest.approx(
            day["economic"].kpis["cost_net_of_cold_left"], rel=0.01
        )
        return
    assert not np.allclose(outcome.timeseries["Q_charge"], day["economic"].timeseries["Q_charge"], atol=20)
    assert not np.allclose(
        tf.envelope(plant).limits()["most"], tf.envelope(tes.build()).limits()["most"], rtol=0.02
    )
    if variant != "larger tank":
        assert not np.allclose(power_decoupling(plant).gains, power_decoupling(tes.build()).gains, rtol=0.002)


@pytest.mark.slow
def test_a_year_with_a_tank_beats_a_plant_sized_for_the_peak(shared_data):
    prices = tf.read_prices(shared_data / "prices" / "entsoe2019.csv")
    weather = tf.read_weather(next((shared_data / "weather").glob("DNK_*.epw")))
    table = tes.size_tank(prices, weather, [2])
    print(table.to_string(), table.attrs)
    assert table["shortfall_kwh"].max() < 1e-3 * 365 * 14.3 and table["fallbacks"].sum() == 0
    assert table["saving_percent"].iloc[1] > 0 and table["cycle_size"].iloc[0] > 1.2
    assert table["co2_kg"].tolist() == pytest.approx((0.25 * table["energy_kwh"]).tolist(), rel=1e-4)

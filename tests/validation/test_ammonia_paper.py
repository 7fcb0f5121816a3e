"""The ammonia plant over five days, against tables 4 and 5 of Di Mattia et al. (2022) and its balances."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from claims import assert_claims
from CoolProp.CoolProp import HAPropsSI, PropsSI

import thermoflow as tf
from thermoflow.plants.request import Request
from thermoflow.systems import ammonia
from thermoflow.systems.ammonia import calibration, plant

pytestmark = pytest.mark.slow
DAY = 86400


@cache
def outcome(strategy):
    return ammonia.run(Request(strategy))


def kpi(strategy, name="energy_kwh"):
    return outcome(strategy).kpis[name]


def test_tc400_uses_the_energy_that_it_is_calibrated_to():
    assert kpi("tc400") == pytest.approx(22_734, rel=0.02)


def test_the_papers_claims():
    compared = ("tc400", "mpc400", "mpc-es", "mpc-esre")
    claims = {
        "Energy of `tc400`, kWh": (kpi("tc400"), 10),
        "CO₂ of `tc400` with no PV, kg": (0.4455 * kpi("tc400"), 5),
        "Energy and CO₂ of `mpc-level`": ([kpi("mpc-level"), kpi("mpc-level", "co2_kg")], 10),
        "Energy that it saves, %": (100 * (1 - kpi("mpc-level") / kpi("tc400")), 0.02),
        "Its range of the level, m": ([kpi("mpc-level", f"level_{end}") for end in ("min", "max")], 0.01),
        "Energy of `mpc400`, `mpc-es` and `mpc-esre`, kWh": ([kpi(s) for s in compared[1:]], 15),
        "CO₂ of `tc400` and of those, kg": ([kpi(s, "co2_kg") for s in compared], 10),
        "Their renewable use, %": ([100 * kpi(s, "renewable_use") for s in compared], 0.15),
        "Gain of `mpc-esre`, points": (100 * np.ptp([kpi(s, "renewable_use") for s in compared[::3]]), 0.2),
        "CO₂ that it avoids, kg": (kpi("tc400", "co2_kg") - kpi("mpc-esre", "co2_kg"), 10),
    }
    assert_claims("Ammonia", claims)


def test_the_papers_saving_lies_between_a_constant_dew_point_and_a_constant_humidity():
    hours = np.arange(121)
    air = 303.15 + 10 * np.sin(2 * np.pi * (hours - 9) / 24)
    dew_point = [HAPropsSI("D", "T", T, "P", 101325, "R", 0.4) for T in air]
    weather = pd.DataFrame({"temperature": air, "dew_point": dew_point}, 3600.0 * hours)
    mpc, plain = (ammonia.run(Request(s, weather=weather)).kpis["energy_kwh"] for s in ("mpc-level", "tc400"))
    assert 1 - kpi("mpc-level") / kpi("tc400") < 0.0069 < 1 - mpc / plain == pytest.approx(0.0107, abs=3e-4)


def test_the_calibration_finds_the_shipped_value():
    assert calibration.calibrate() == pytest.approx(plant.LOAD_LOSS, abs=1e-3)


def test_moving_the_level_saves_energy():
    # The least saving is several times what the allowed change of inventory could fake.
    assert 1e-3 < 1 - kpi("mpc-level") / kpi("tc400") < 0.02
    assert kpi("mpc-level", "co2_kg") == pytest.approx(0.4455 * kpi("mpc-level"), rel=1e-4)


def test_mpc_es_uses_the_least():
    assert min(ammonia.STRATEGIES, key=kpi) == "mpc-es"
    assert kpi("tc360") < kpi("tc400") < kpi("tc440")


def test_mpc_esre_uses_more_of_the_pv_power_and_cuts_co2():
    use, co2 = (
        [kpi(s, name) for s in ("tc400", "mpc400", "mpc-esre")] for name in ("renewable_use", "co2_kg")
    )
    assert use[0] < use[1] < use[2]
    assert co2[0] > co2[1] > co2[2]


@pytest.mark.parametrize("strategy", ammonia.STRATEGIES)
def test_the_level_keeps_its_limits_and_the_inventory_returns(strategy):
    run = outcome(strategy).run
    print(strategy, {name: round(value, 4) for name, value in outcome(strategy).kpis.items()})
    assert run["level"].min() >= 0.47 and run["level"].max() <= 1.53
    for name in ("level", "separator.mass", "intercooler.mass", "receiver.mass"):
        start, end = np.interp([DAY, 4 * DAY], run.time, run[name])
        assert end == pytest.approx(start, rel=0.01), name
    outside = (run.time < DAY) | (run.time >= 4 * DAY)
    assert run["Q_evap"][outside] == pytest.approx(400e3)
    assert run["level_ref"][outside] == pytest.approx(1, abs=1e-4)


def test_mass_and_energy_close_over_five_days():
    """What the vessels hold is recomputed by CoolProp, from pressures and levels alone."""
    run = outcome("mpc-esre").run
    mass = stored = 0
    for vessel, volume, metal in [("separator", 10, 1.5e6), ("intercooler", 10, 1.5e6), ("receiver", 15, 0)]:
        liquid = run["receiver.level"] * volume if vessel == "receiver" else run[f"{vessel}.V_liquid"]
        for quality, share in [(0, liquid), (1, volume - liquid)]:
            rho, u, T = PropsSI(["D", "U", "T"], "P", run[f"{vessel}.p"], "Q", quality, "Ammonia").T
            mass, stored = mass + rho * share, stored + rho * share * u + metal / 2 * T
    net = run["power"] - run["condenser.Q"] - run["low_stage.heat_loss"] - run["high_stage.heat_loss"]
    gained = np.diff(run.time) * (run["Q_evap"][:-1] + (net[1:] + net[:-1]) / 2)
    errors = (
        np.ptp(mass) / mass[0],
        np.abs(np.cumsum(gained) - (stored[1:] - stored[0])).max() / run["meter.energy"][-1],
    )
    print(f"mass {errors[0]:.1e}, energy {errors[1]:.1e} of the compressors'")
    assert max(errors) < 1e-3


def test_real_weather_and_prices_lower_the_bill(shared_data):
    """A Danish winter, with frost and negative prices."""
    files = {
        "weather": tf.read_weather(next(shared_data.glob("weather/DNK_*.epw"))),
        "prices": tf.read_prices(shared_data / "prices/entsoe2019.csv"),
    }
    mpc, plain = (ammonia.run(Request(s, start="2019-01-01", hours=60, **files)) for s in ("mpc400", "tc400"))
    assert mpc.kpis["cost"] < plain.kpis["cost"]
    assert mpc.kpis["level_min"] >= 0.47 and mpc.kpis["level_max"] <= 1.53

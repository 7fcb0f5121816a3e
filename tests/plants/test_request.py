import json
from typing import Annotated

import numpy as np
import pandas as pd
import pytest

from thermoflow import Component, InputError, Parameter, Setting, System
from thermoflow.data.profile import Profile
from thermoflow.plants.request import Request
from thermoflow.results.billing import bill


class Tank(Component):
    layers = Setting(10, min=1)
    mass = Parameter(5.0, "kg", positive=True)


def build(
    cases=3, T_evap=263.15, superheat=5.0, loads=(1e3,), defrost=False, size: Annotated[float, "m3"] = 1
):
    system = System()
    system.add("tank", Tank())
    system.expose("mass", "tank.mass")
    return system


def day(date, hours):
    return pd.Series(
        np.arange(hours, dtype=float), pd.date_range(date, periods=hours, freq="h", tz="Europe/Madrid")
    )


def test_settings_are_sorted_and_typed():
    structure = {
        "cases": "4",
        "T_evap": "-20 degC",
        "superheat": "7 degC",
        "loads": "1 kW, 500",
        "defrost": "yes",
        "size": "20 L",
    }
    others = {"mass": "2 t", "tank.layers": "4", "horizon": "6"}
    setup = Request("a", settings=structure | others).configure(build, horizon=12, load_factor=1.0)
    assert setup.structure.pop("loads") == (1000, 500) and setup.structure.pop("defrost") is True
    assert setup.structure == pytest.approx({"cases": 4, "T_evap": 253.15, "superheat": 7, "size": 0.02})
    assert setup.options == {"horizon": 6, "load_factor": 1.0}
    assert (setup.system["tank"].mass, setup.system["tank"].layers) == (2000, 4)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("tank.mas", "1", "Did you mean 'tank.mass'"),
        ("cases", "2.5", "whole number"),
        ("T_evap", "cold", "not a number"),
        ("size", "3 kg", "cannot be converted"),
        ("tank.mass", "-1", "must be positive"),
    ],
)
def test_a_bad_setting(name, value, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        Request("a", settings={name: value}).configure(build)


def test_an_unused_option_is_refused():
    with pytest.raises(InputError, match="does not use --solver"):
        Request("a", hours=2, solver="highs").allow("hours")


@pytest.mark.parametrize(("date", "hours"), [("2025-03-30", 23), ("2024-10-27", 25), ("2024-05-14", 24)])
def test_a_day_follows_the_wall_clock(date, hours):
    clock = Request("a", prices=day(date, 60)).clock(24, "2018-05-15")
    assert clock.duration == hours * 3600
    assert clock.hour_of_day(clock.duration - 1800) == 23.5
    assert clock.daily(range(24))(clock.duration - 1) == 23


def test_a_short_file_shortens_the_default_but_not_what_was_asked():
    demand = pd.Series([1.0, 2.0], [0, 3600])
    assert Request("a", demand=demand).clock(24).duration == 7200
    with pytest.raises(InputError, match="covers 2 h, and the run lasts 3 h"):
        Request("a", demand=demand, hours=3).clock(24).demand()


def test_a_forecast_uses_real_data_and_then_says_that_it_repeats():
    request = Request("a", prices=day("2024-05-14", 30), hours=24)
    price = request.clock(24).prices(ahead=86400)
    assert price.means(3600 * np.arange(49)).tolist() == [*range(30), *range(6, 24)]
    assert "repeat its last 24 h" in request.notes[0]


def test_a_plants_own_day_follows_the_start():
    clock = Request("a", start="2024-05-14 22:30").clock(3)
    assert clock.daily(range(24))([0, 1800, 5400]).tolist() == [22, 23, 0]
    assert clock.daily(range(24), interpolate=True)(0) == 22.5


def test_a_bill_is_exact_when_the_price_changes_between_rows():
    price = Profile(np.array([0.0, 1800.0]), np.array([100.0, -20.0]))
    # A ramp from 0 to 4 kW takes 0.5 kWh in its first half hour and 1.5 kWh in its second.
    expected = {"energy_kwh": 2, "mean_power_kw": 2, "peak_kw": 3.5, "cost": 0.05 - 0.03}
    assert bill([0, 3600], power=[0, 4000], price=price) == pytest.approx(expected)
    assert bill([0, 1800, 3600], energy=[0, 1.8e6, 7.2e6], price=price)["cost"] == pytest.approx(0.02)
    assert bill([0, 1800, 3600], power=[1e3, 3e3, 0], held=True, between=(900, 2700))["energy_kwh"] == 1


def test_an_outcome_is_strict_json_and_plain_csv(tmp_path):
    frame = pd.DataFrame({"time": [0, 60], "power": [1.5, 2]})
    kpis = {"cost": np.float32(2), "cop": np.nan, "hours": np.array([7, 8])}
    Request("rule", settings={"a": "1"}).outcome("demo", frame, {"power": "W"}, kpis).write(tmp_path)
    summary = json.loads((tmp_path / "kpis.json").read_text("utf-8"), parse_constant=pytest.fail)
    assert [summary[key] for key in ("format", "system", "strategy")] == [1, "demo", "rule"]
    assert summary["kpis"] == {"cost": 2, "cop": None, "hours": [7, 8]}
    assert summary["settings"]["set"] == {"a": "1"}
    assert (tmp_path / "timeseries.csv").read_text("utf-8") == "time,power\n0,1.5\n60,2\n"

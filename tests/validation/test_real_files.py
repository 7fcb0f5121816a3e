"""Public exports as their users saved them, against figures computed without thermoflow."""

import numpy as np
import pandas as pd
import pytest

import thermoflow as tf
from thermoflow.plants.request import Request


@pytest.mark.parametrize(
    ("name", "column", "first", "count", "mean", "low", "high"),
    [
        ("prices/marginalpdbc_20241027.1", None, "2024-10-27 00:00+02", 25, 77.673, 39.99, 128.7),
        ("prices/marginalpdbc_20250330.1", None, "2025-03-30 00:00+01", 23, 3.028, -5.21, 35.01),
        ("prices/marginalpdbc_20251001.1", None, "2025-10-01 00:00+02", 96, 87.075, 6.67, 230),
        ("prices/PrecioMD*", None, "2020-03-29 00:00+01", 23, 19.372, 14, 27.13),
        ("prices/entsoe2019.csv", None, "2019-01-01 00:00+01", 8760, 37.667, -90.01, 121.46),
        ("prices/GUI_*", None, "2024-01-01 00:00+01", 8784, 45.570, -20.01, 1896),
        ("prices/elspot-*", "DK1", "2018-01-01 00:00+01", 8160, 43.840, -15, 144.33),
        ("prices/Elspotprices*", "DK1", "2024-03-01 00:00+01", 1488, 68.996, -2.74, 285.8),
        ("prices/Gro_*", "DE/LU", "2024-01-01 00:00+01", 8784, 78.512, -135.45, 936.28),
        ("weather/DNK*", None, "2001-01-01 00:00+01", 8760, 8.320, -9.6, 26.8),
        ("weather/ITA*", None, "2001-01-01 00:00+01", 8760, 14.450, -6, 39),
        ("weather/Timeseries*", "T2m", "2023-01-01 00:09+00", 8760, 14.620, -5.18, 38.31),
    ],
)
def test_prices_and_weather(shared_data, name, column, first, count, mean, low, high):
    series = tf.read_series(next(shared_data.glob(name)), column)
    assert (len(series), series.count(), series.index[0]) == (count, count, pd.Timestamp(first))
    assert (series.mean(), series.min(), series.max()) == pytest.approx((mean, low, high), abs=5e-4)
    assert series.attrs["unit"] == ("EUR/MWh" if name.startswith("prices") else "degC")
    assert series.attrs.get("interpolate", False) == name.startswith("weather")
    assert series.index.diff().nunique() == (2 if "Elspotprices" in name else 1)


def test_measurements(shared_data):
    power = tf.read_table(shared_data / "measured/case_1_rotary.csv").numbers("W_dot")
    assert (len(power), power.mean(), power.min(), power.max()) == pytest.approx(
        (43, 3121.79, 2280.68, 4071.46), abs=5e-3
    )
    assert tf.read_series(shared_data / "measured/nist_ice_charging.txt", "5").iloc[-1] == 0.971
    ice = tf.read_series(shared_data / "measured/nist_ice_discharging1.txt", "5")
    assert (ice[0], ice[19990]) == pytest.approx((0.910, 0.180), abs=5e-4)


def test_a_building_log(shared_data):
    load = tf.read_series(path := shared_data / "measured/bms_load_whead.csv")
    assert (len(load), load.median()) == pytest.approx((17533, 244.92), abs=5e-3)
    with pytest.raises(tf.InputError, match=r"1 blank \(line 4\); 628 negative.*1 spike.*1.65e\+07"):
        tf.read_demand(path)


def test_compressor_tables(shared_data):
    screw = tf.read_table(shared_data / "compressors/bitzer_screw_R134a_table.csv").to_frame()
    assert screw.set_index(["t_evap_C", "t_cond_C"]).loc[-10, 50].tolist() == [152900, 96.5]
    assert screw.attrs["units"]["power_kW"] == "kW"
    s, d = 45, 130  # AHRI 540's polynomial
    terms = [1, s, d, s * s, s * d, d * d, s**3, d * s * s, s * d * d, d**3]
    assert tf.read_table(shared_data / "compressors/H23A463DBL.csv").numbers(
        "power"
    ) @ terms == pytest.approx(4459.59, abs=0.01)


def test_a_typical_year_beside_real_prices(shared_data):
    prices = tf.read_prices(next(shared_data.glob("prices/elspot-*")), area="DK1")
    weather = tf.read_weather(next(shared_data.glob("weather/DNK*")))
    clock = Request("any", prices, weather=weather, start="2018-05-15").clock(24)
    assert clock.prices()(3600 * np.arange(3)).tolist() == [32.36, 30.24, 28.85]
    # The file's readings at 01:00, 02:00 and 03:00 standard time, an hour later by the summer clock.
    assert clock.weather()(3600 * np.arange(2, 5)) - 273.15 == pytest.approx([6.0, 6.2, 6.4])


@pytest.mark.parametrize(
    ("name", "column", "first", "count", "mean", "high"),
    [
        ("DK-2024-hourly.csv", "direct", "2024-01-01 00:00Z", 8784, 83.918, 388.05),
        ("Carbon_Intensity_Data.csv", "forecast", "2019-01-01 00:00Z", 1393, 283.408, 9899),
    ],
)
def test_carbon_intensity_is_no_price(shared_data, name, column, first, count, mean, high):
    series = tf.read_series(shared_data / "carbon" / name, column)
    assert (series.index[0], series.count(), series.attrs["unit"]) == (pd.Timestamp(first), count, "g/kWh")
    assert (series.mean(), series.max()) == pytest.approx((mean, high), abs=5e-4)

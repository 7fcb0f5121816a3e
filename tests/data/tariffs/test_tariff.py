import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import thermoflow as tf


def steady(kw, start, end, freq="h", tz=None):
    return pd.Series(1e3 * kw, pd.date_range(start, end, freq=freq, tz=tz, inclusive="left"), float)


JUNE = steady(10, "2024-06-01", "2024-07-01")  # 20 weekdays, 7,200 kWh


def test_spot_prices_with_a_fee_and_tax():
    prices = pd.Series(np.tile([4.0, 12.0], 1440), steady(0, "2024-06-01", "2024-07-01", "15min").index)
    prices.attrs["unit"] = "ct/kWh"
    month = tf.Tariff(energy=prices, fee=35, demand=12.5, fixed="2 EUR/day", tax="25 %").bill(JUNE).iloc[0]
    assert month[["energy", "demand", "fixed"]].tolist() == pytest.approx([7.2 * 115, 125, 60])
    assert month["total"] == pytest.approx(1.25 * (828 + 125 + 60))


@pytest.mark.parametrize(
    ("when", "holidays", "hours"),
    [
        ({"days": "weekdays", "hours": "16-21"}, None, 100),
        ({"days": "mon-fri", "hours": "4pm to 9pm"}, "US", 95),  # 19 June
        ({"days": "weekends"}, ["2024-06-03", "4 jun"], 12 * 24),
        ({"hours": "22:10-06:00"}, None, 30 * (7 + 5 / 6)),
        ({"hours": (7, 9)}, None, 60),
        ({"hours": "7-9, 17-24", "days": "sat-mon"}, None, 14 * 9),
        ({"months": "oct - 10 jun"}, None, 240),
        ({"months": [5, 7]}, None, 0),
    ],
)
def test_a_rate_applies_when_its_calendar_says(when, holidays, hours):
    tariff = tf.Tariff([tf.Rate(100, **when), tf.Rate(0)], holidays=holidays)
    assert tariff.bill(JUNE)["energy"].item() == pytest.approx(hours)


def test_hours_follow_the_tariffs_wall_clock_through_a_clock_change():
    tariff = tf.Tariff([tf.Rate(100, hours="0-6"), tf.Rate(0)], fixed=30, tz="Europe/Berlin")
    months = tariff.bill(steady(10, "2024-03-01", "2024-04-01", tz="Europe/Berlin").tz_convert("UTC"))
    assert months[["energy", "fixed", "days"]].iloc[0].tolist() == pytest.approx([31 * 6 - 1, 30, 31])
    assert "UTC" in replace(tariff, tz=None).bill(JUNE.tz_localize("UTC")).attrs["notes"][0]


def test_a_peak_is_the_mean_over_the_meters_window_and_each_charge_has_its_own():
    power = steady(10, "2024-06-01", "2024-07-01", "5min")
    power["2024-06-03 17:05"], power["2024-06-04 03:00"] = 40e3, 100e3
    rates = [tf.Rate(1), tf.Rate("100 EUR/kW", hours="16-21")]
    assert tf.Tariff(demand=rates).bill(power)["demand"].item() == pytest.approx(40 + 100 * 20)
    assert tf.Tariff(demand=rates, demand_window="30 min").bill(power)["demand"].item() == pytest.approx(1525)


@pytest.mark.parametrize(
    ("limit", "kwh"), [(1000, 1000), ("2 MWh", 2000), ("150 kWh/kW", 1500), ("10 kWh/day", 300)]
)
def test_tiers(limit, kwh):
    tariff = tf.Tariff(tf.Rate(50, tiers=[(limit, 200)]), demand=tf.Rate(1, tiers=[("4 kW", 10)]))
    month = tariff.bill(JUNE).iloc[0]
    assert [month["energy"], month["demand"]] == pytest.approx([kwh * 0.2 + (7200 - kwh) * 0.05, 46])


def test_a_ratchet_forgets_old_peaks_and_those_out_of_season():
    tariff = tf.Tariff(demand=1, ratchet="80 %", ratchet_months=3)
    power, peaks = steady(10, "2024-06-01", "2024-09-01"), {"2024-04": "100 kW", "2024-05": 50e3}
    assert tariff.bill(power, peaks)["demand"].tolist() == pytest.approx([80, 80, 40])
    assert replace(tariff, ratchet_season="may-sep").bill(power, peaks)["demand"].tolist() == [40, 40, 40]


def test_exports_earn_their_price_or_are_netted_or_earn_nothing():
    power = JUNE.where(JUNE.index.hour != 12, -20e3)  # 6,900 kWh bought, 600 sold
    assert tf.Tariff(100, export=40, tax=0.1).bill(power)["total"].item() == pytest.approx(690 * 1.1 - 24)
    assert tf.Tariff(100, export="net").bill(power)["total"].item() == pytest.approx(630)
    months = tf.Tariff(100).bill(power)
    assert months["total"].item() == pytest.approx(690) and "earn nothing" in months.attrs["notes"][0]


def test_part_of_a_month_pays_its_whole_peak_and_its_share_of_the_rest():
    months = tf.Tariff(demand=10, fixed=300).bill(JUNE[:72])
    assert months[["demand", "fixed"]].iloc[0].tolist() == pytest.approx([100, 30])
    assert "part of 2024-06" in months.attrs["notes"][0]


def test_a_yearly_minimum_is_settled_at_the_end():
    months = tf.Tariff(fixed=10, minimum="200 /year").bill(steady(1, "2023-01-01", "2024-01-01", "D"))
    assert months["minimum"].tolist() == pytest.approx([0] * 11 + [80])


@given(st.lists(st.floats(-50, 200), min_size=3, max_size=60), st.sampled_from(["5min", "20min", "30min"]))
def test_a_bill_does_not_depend_on_how_finely_the_same_power_is_written(kw, freq):
    rates = [tf.Rate(150, hours="7:30-19", tiers=[(40, 90)]), tf.Rate(60)]
    tariff = tf.Tariff(rates, demand=[tf.Rate(3), tf.Rate(9, days="weekdays")], export=20, fixed=5)
    hourly = pd.Series(kw, pd.date_range("2024-05-31", periods=len(kw), freq="h")) * 1e3
    fine = hourly.reindex(
        steady(0, hourly.index[0], hourly.index[-1] + pd.Timedelta("1h"), freq).index
    ).ffill()
    pd.testing.assert_frame_equal(
        tariff.bill(fine), pickle.loads(pickle.dumps(tariff)).bill(hourly), atol=1e-6
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"energy": [tf.Rate(100, hours="6-22")]}, "no rate applies at 00:00 on a Monday"),
        ({"energy": [tf.Rate(50), tf.Rate(100, hours="6-22")]}, r"energy\[1\]: never applies"),
        ({"energy": tf.Rate(1, hours="6-25")}, "energy.hours: '25' is no time"),
        ({"energy": tf.Rate(1, months="31 jun - sep")}, "not a date"),
        ({"energy": "0.1 EUR/kWh", "demand": "9 USD/kW"}, "demand: is in USD"),
        ({"demand": "9 EUR/kWh"}, "not money per kW"),
        ({"tax": 19}, "write '19 %'"),
        ({"energy": 90, "ratchet": 0.8}, "there is none"),
        ({"holidays": "XY"}, "no country"),
        ({"demand_window": 15}, "at least 60"),
    ],
)
def test_a_tariff_that_makes_no_sense_is_refused(arguments, message):
    with pytest.raises(tf.InputError, match=message):
        tf.Tariff(**arguments)


def test_slips_in_what_is_billed_are_caught():
    with pytest.warns(tf.ThermoflowWarning, match="per kWh"):
        tf.Tariff(0.12)
    with pytest.raises(tf.InputError, match="gap from 2024-06-02"):
        tf.Tariff(100).bill(JUNE.drop(JUNE.index[30:33]))
    with pytest.raises(tf.InputError, match="with dates"):
        tf.Tariff(100).bill(JUNE.reset_index(drop=True))


def test_bill_takes_the_rest_of_the_site():
    solar = JUNE.where(JUNE.index.hour == 12, 0) * 5
    kpis = tf.bill(
        [0, 30 * 86400],
        power=[5e3, 5e3],
        start="2024-06-01",
        tariff=tf.Tariff(100, demand=10, export=50),
        other_load=JUNE,
        solar=solar,
        carbon="200 gCO2/kWh",
    )
    bought, sold = 15 * 23 * 30, 35 * 30
    assert kpis["cost"] == pytest.approx(0.1 * bought + 150 - 0.05 * sold)
    assert [kpis[name] for name in ("energy_kwh", "site_peak_kw", "co2_kg")] == pytest.approx(
        [3600, 15, 0.2 * bought]
    )


def test_tewi_adds_leaks_disposal_and_electricity():
    found = tf.tewi("R-404A", "100 kg", leak_rate="10 %", co2_kg=5e4, years=10, recovery=0.75)
    assert list(found.values()) == pytest.approx([392_200, 98_050, 500_000, 990_250])
    with pytest.raises(tf.InputError, match="write '10 %'"):
        tf.tewi("R404A", 100, leak_rate=10, co2_kg=0)


def test_the_gwp_of_a_blend_is_that_of_its_parts():
    from thermoflow.results.warming import GWP

    blends = {
        "R404A": {"R125": 44, "R143a": 52, "R134a": 4},
        "R407C": {"R32": 23, "R125": 25, "R134a": 52},
        "R448A": {"R32": 26, "R125": 26, "R1234yf": 20, "R134a": 21, "R1234ze(E)": 7},
        "R449A": {"R32": 24.3, "R125": 24.7, "R1234yf": 25.3, "R134a": 25.7},
        "R513A": {"R1234yf": 56, "R134a": 44},
    }
    for blend, parts in blends.items():
        assert GWP[blend] == pytest.approx(sum(GWP[p] * share for p, share in parts.items()) / 100, abs=0.6)

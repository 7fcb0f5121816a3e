"""Loggers', meters' and utilities' ways of stating a zone, a unit or a layout."""

import datetime as dt
import itertools
import json

import openpyxl
import pandas as pd
import pytest

import thermoflow as tf
from thermoflow.price_units import per_mwh


def hourly(header, values, day="2024-07-14"):
    return header + "".join(f"\n{day} {hour:02}:00,{value}" for hour, value in enumerate(values))


@pytest.mark.parametrize(
    ("header", "tz", "first"),
    [
        ('Timezone,"(UTC+01:00) Amsterdam, Berlin, Bern"\ntime,x', None, "2024-07-13 22:00"),
        ("# timezone: (GMT-05:00) Eastern Time (US & Canada)\ntime,x", None, "2024-07-14 04:00"),
        ("# timezone: GMT Standard Time\ntime,x", None, "2024-07-13 23:00"),
        ("# timezone: UTC+01:00\ntime,x", None, "2024-07-13 23:00"),
        ("Date/Time (LST),x", "America/Toronto", "2024-07-14 05:00"),
        ("All times are local standard time\ntime,x", "Europe/Berlin", "2024-07-13 23:00"),
        ("latitude,utc_offset_seconds\n-,-\n40.4,7.200E+03\n\ntime,x", None, "2024-07-13 22:00"),
        ("Time (SGT),x", None, "2024-07-13 16:00"),
    ],
)
def test_a_stated_zone(file, header, tz, first):
    assert tf.read_series(file(hourly(header, [1, 3, 2])), tz=tz).index[0] == pd.Timestamp(first, tz="UTC")


@pytest.mark.parametrize(("header", "words"), [("Time (IST)", "'IST'"), ("Time (LST)", "standard time")])
def test_a_zone_that_cannot_be_placed_is_told(file, header, words):
    assert words in tf.read_series(file(hourly(f"{header},x", [1, 3, 2]))).attrs["notes"][0]


@pytest.mark.parametrize(
    "name", ["Preis Rp./kWh", "Pris ore/kWh", "Prix (cts/kWh)", "Cent pro kWh", "cEUR/kWh", "Preis [Ct./kWh]"]
)
def test_hundredths_of_any_money(file, name):
    prices = tf.read_prices(file(hourly(f"time,{name}", [25, 31])))
    assert per_mwh(prices.attrs["unit"]) == 10 and not prices.attrs["notes"]


@pytest.mark.parametrize("name", ["perKwh", "gr/kWh", "EUR/kWh"])
def test_a_price_that_is_a_hundred_times_too_high_is_told(file, name):
    assert "cents" in tf.read_prices(file(hourly(f"time,{name}", [25, 31]))).attrs["notes"][0]


@pytest.mark.parametrize("name", ["T (0.1 °C)", "Temp [1/10 degC]", "Temp (in tenths of C)"])
def test_tenths_of_a_degree(file, name):
    weather = tf.read_weather(file(hourly(f"time,{name}", [45, -12])))
    assert weather["temperature"].tolist() == [4.5, -1.2] and weather.attrs["unit"] == "degC"


@pytest.mark.parametrize(
    "text",
    [
        hourly("time,Read Value,Read Type", ["4,Active Import (kW)", "3,Active Import (kW)"]),
        hourly('"TOA5","st","CR1000"\n"TIMESTAMP","Load_Avg"\n"TS","kW"\n"","Avg"', [4, 3]),
        json.dumps({"series": [{"columns": ["time", "load_kw"], "values": [[1721e6, 4], [1721e6 + 60, 3]]}]}),
    ],
)
def test_where_loggers_put_the_unit(file, text):
    demand = tf.read_demand(file(text))
    assert (demand.tolist(), demand.attrs["unit"]) == ([4, 3], "kW")


@pytest.mark.parametrize("readings", [[0, 40, 80], [0, 40, 80, 75, 160, 200, 195, 280, 320, 360]])
def test_a_meter_with_few_or_jittering_readings_is_not_taken_for_a_load(file, readings):
    with pytest.raises(tf.InputError, match="--meter"):
        tf.read_demand(file(hourly("time,kWh", [152_000 + reading for reading in readings])))


def test_a_steady_load_is_not_taken_for_a_meter(file):
    assert len(tf.read_demand(file(hourly("time,kWh", [1000, 1001, 1002])))) == 3


HALF_HOURS = pd.date_range("2024-01-01", periods=49, freq="30min").strftime("%H:%M").tolist()


@pytest.mark.parametrize(
    "labels",
    [
        HALF_HOURS[:-1],
        HALF_HOURS[1:],
        [f"{a}-{b}" for a, b in itertools.pairwise(HALF_HOURS)],
        list(range(1, 49)),
        list(range(24)),
        [f"HE {hour}" for hour in range(1, 25)],
        [f"H{hour:02}" for hour in range(1, 25)],
    ],
)
def test_a_day_to_a_row(file, labels):
    days = {day: [(7 * k + day) % 11 for k in range(len(labels))] for day in (14, 15)}
    rows = [["Meter no", "Date", "Total usage", *labels]]
    rows += [[77, f"2024-05-{day}", sum(values), *values] for day, values in days.items()]
    demand = tf.read_demand(file("Unit: kWh\n" + "\n".join(",".join(map(str, row)) for row in rows)))
    assert demand.tolist() == days[14] + days[15] and demand.attrs["unit"] == "kWh"
    starts = pd.date_range("2024-05-14", "2024-05-16", 2 * len(labels) + 1)[:-1]
    assert (demand.index == starts).all()


@pytest.mark.parametrize(("day", "hours"), [("27/10", 25), ("31/03", 23), ("15/05", 24)])
def test_a_day_to_a_row_through_a_clock_change(file, day, hours):
    labels = [f"Hour {hour}" for hour in (1, 2, "3A", "3B", *range(4, 25))]
    cells = ["50", "51", "52" * (hours > 23), "53" * (hours > 24), *map(str, range(54, 75))]
    path = file(f"Delivery day,{','.join(labels)}\n{day}/2024,{','.join(cells)}")
    prices = tf.read_prices(path, tz="Europe/Berlin")
    assert prices.tolist() == [float(cell) for cell in cells if cell] and prices.index.diff().nunique() == 1
    assert tf.read_series(path, "Hour 24").tolist() == [74]


def test_a_day_to_a_row_with_a_row_of_units(file):
    lines = [["Date", *range(1, 25)], ["", *["kW"] * 24], ["2024-05-14", *[3, 5] * 12]]
    demand = tf.read_demand(file("\n".join(",".join(map(str, line)) for line in lines)))
    assert (demand.tolist(), demand.attrs["unit"]) == ([3, 5] * 12, "kW")


def test_a_spreadsheets_day_numbers_beside_the_time(file):
    demand = tf.read_demand(file("Date,Hour ending (UTC),Load (kW)\n45488,01:00,5\n45488,02:00,4"))
    assert demand.index[0] == pd.Timestamp("2024-07-15 00:00Z")


def test_numbered_sensors_are_no_hours(file):
    with pytest.raises(tf.InputError, match="several columns"):
        tf.read_series(file(hourly("time," + ",".join(map(str, range(1, 25))), [",".join("5" * 24)] * 3)))


def workbook(path, value, style):
    book = openpyxl.Workbook()
    book.active.append(["Time", "Load"])
    for hour in range(3):
        book.active.append([dt.datetime(2024, 7, 14, hour), value])
        book.active.cell(hour + 2, 2).number_format = style
    book.save(path)
    return path


def test_a_format_that_shows_watts_as_kilowatts(tmp_path):
    demand = tf.read_demand(workbook(tmp_path / "load.xlsx", 12_500, '#,##0.0,"kW"'))
    assert (demand.iloc[0], demand.attrs["unit"]) == (12.5, "kW")


def test_what_holds_no_numbers_yet_is_named(tmp_path, file):
    with pytest.raises(tf.InputError, match="B2 holds a formula"):
        tf.read_demand(workbook(tmp_path / "load.xlsx", "=2*3", "0"))
    with pytest.raises(tf.InputError, match="XML"):
        tf.read_prices(file('<?xml version="1.0"?>\n<Point>\n<position>1</position>\n</Point>'))


@pytest.mark.parametrize("reader", [tf.read_prices, tf.read_series])
def test_a_tariff_is_not_taken_for_a_series(file, reader):
    rate = '{"items": [{"revisions": [1735830000, 1735831000], "energyratestructure": [[{"rate": 0.1}]]}]}'
    with pytest.raises(tf.InputError, match=r"URDB tariff.*--tariff"):
        reader(file(rate))

"""Units, marks for missing values, meters, and the shapes that a table comes in."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import thermoflow as tf
from thermoflow.data.cells import unit_in
from thermoflow.data.clock import UserData

HOURS = pd.date_range("2024-05-14 00:00Z", periods=48, freq="h")
LOAD = 30 + 10 * np.sin(np.arange(48)).round(1)


def table(name, values, stamps=HOURS):
    return "\n".join(
        [f"time,{name}", *(f"{t.isoformat()},{v}" for t, v in zip(stamps, values, strict=False))]
    )


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("G(h)", None),
        ("Price(s)", None),
        ("G(h) [W/m2]", "W/m2"),
        ("Line (C) load kW", "kW"),
        ("Load (F) (kW)", "kW"),
        ("Temp (C) outside", "degC"),
        ("t(h)", "h"),
        ("Time(s)", "s"),
        ("T(K)", "K"),
        ("LBMP ($/MWHr)", "USD/MWh"),
        ("Carbon intensity gCO₂eq/kWh (direct)", "g/kWh"),
    ],
)
def test_a_bracket_is_not_always_a_unit(name, unit):
    assert unit_in(name) == unit


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("Zeit;Wert;Einheit\n0;1,5;kWh\n900;2;KWH", "kWh"),
        ("time,Unit of measurement,value\n0,MW,1.5\n900,MW,2", "MW"),
        ("time,value,\n0,1.5,kW\n900,2,kW", "kW"),
        ("Unit: kW\ntime,value\n0,1.5\n900,2", "kW"),
        ("time,price,currency,unit\n0,1.5,SEK,kWh\n900,2,SEK,kWh", "SEK/kWh"),
        ("time,price,currency\n0,1.5,GBP\n900,2,GBP", "GBP/MWh"),
        ("time,unit,value\n0,Chiller 1,1.5\n900,Chiller 1,2", None),
    ],
)
def test_a_unit_beside_or_above_the_values(file, text, unit):
    series = tf.read_series(file(text))
    assert (series.tolist(), series.attrs["unit"]) == ([1.5, 2], unit)


def test_a_column_of_several_units_is_refused(file):
    path = file("time,value,unit\n0,1500,Wh\n900,2,kWh\n1800,3,kWh")
    with pytest.raises(tf.InputError, match=r"line 3.*changes its unit: Wh, kWh"):
        tf.read_demand(path)
    assert tf.read_demand(path, area="kWh").tolist() == [2, 3]


@pytest.mark.parametrize(
    "mark",
    [-999, -999.9, -9999, -99.9, 999.9, 9999, -32768, 65535, 9.97e36, "unknown", "k.A.", "M", "#NV", "***"],
)
@pytest.mark.parametrize(("read", "name"), [(tf.read_demand, "load_kW"), (tf.read_weather, "temp_C")])
def test_marks_for_a_missing_value(file, mark, read, name):
    values = np.asarray(read(file(table(name, [*LOAD[:5], mark, *LOAD[6:]]))))
    np.testing.assert_array_equal(values.ravel(), [*LOAD[:5], np.nan, *LOAD[6:]])


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("price [EUR/MWh]", [50, -99, 9999, 60]),
        ("load_W", [800, 999, 1200, 900]),
        ("x", [-700, -999, -1200, 5]),
    ],
)
def test_real_values_that_look_like_marks_are_kept(file, name, values):
    assert tf.read_series(file(table(name, values))).tolist() == values


def test_the_user_may_name_the_marks(file):
    path = file(table("price [EUR/MWh]", [50, -999, -1, 60]))
    assert tf.read_prices(path).isna().tolist() == [False, True, False, False]
    assert tf.read_prices(path, missing=[]).tolist() == [50, -999, -1, 60]
    assert tf.read_prices(path, missing=-1).dropna().tolist() == [50, -999, 60]


def test_weather_that_cannot_be_true_is_blank_with_a_note(file):
    weather = tf.read_weather(
        file(table("Temperatura (°C),Humedad relativa (%)", ["20,50", "21,255", "22,40"]))
    )
    assert weather["humidity"].isna().tolist() == [False, True, False]
    assert "255, on line 3" in weather.attrs["notes"][-1]


@pytest.mark.parametrize(("name", "start"), [("Zählerstand [kWh]", 0), ("Energy (kWh)", 152_000)])
def test_a_meter_gives_its_differences(file, name, start):
    readings = start + np.append(0, np.cumsum(LOAD[:-1]))
    demand = tf.read_demand(file(table(name, readings)))
    assert list(demand.index) == list(HOURS[:-1]) and demand.to_numpy() == pytest.approx(LOAD[:-1])
    at_ends = tf.read_demand(file(table(name, readings).replace("time", "period end")))
    assert list(at_ends.index) == list(HOURS[:-1])


def test_a_total_that_may_be_a_load_needs_the_users_word(file):
    path = file(table("Energy (kWh)", np.cumsum(LOAD.reshape(2, 24), axis=1).ravel()))  # reset each day
    with pytest.raises(tf.InputError, match=r"--meter.*--no-meter"):
        tf.read_demand(path)
    demand = tf.read_demand(path, meter=True)
    np.testing.assert_allclose(demand, [*LOAD[1:24], np.nan, *LOAD[25:]])
    assert "falls 1 time" in demand.attrs["notes"][-1]
    assert tf.read_demand(path, meter=False).iloc[0] == LOAD[0]
    assert tf.read_demand(file(table("Energy (kWh)", LOAD))).tolist() == LOAD.tolist()


def test_a_meter_with_lost_readings_keeps_its_energy(file):
    readings = list(1000 + np.append(0, np.cumsum(LOAD[:-1])))
    total, readings[7], readings[20] = readings[-1] - 1000, "unavailable", 0
    del readings[30:34]
    demand = tf.read_demand(file(table("Meter reading (kWh)", readings, HOURS.delete(range(30, 34)))))
    power = UserData(demand=demand, hours=47).clock(47).demand()
    assert power(3600 * np.arange(47) + 1).sum() / 1e3 == pytest.approx(total)


def test_a_log_of_changes_has_no_gaps_and_one_sensor(file):
    seconds = np.cumsum(np.random.default_rng(0).exponential(200, 400).round() + 1)
    lines = [
        f"sensor.load,{i % 7},{(HOURS[0] + pd.Timedelta(seconds=t)).isoformat()}"
        for i, t in enumerate(seconds)
    ]
    path = file("\n".join(["entity_id,state,last_changed", *lines, "sensor.door,1,2024-05-14T00:00:00Z"]))
    with pytest.raises(tf.InputError, match=r"mixes sensor.door, sensor.load"):
        tf.read_demand(path)
    load = UserData(demand=tf.read_demand(path, area="sensor.load"), hours=12).clock(12).demand()
    assert load(seconds[:100] - seconds[0] + 0.5).tolist() == [i % 7 for i in range(100)]


def test_a_workbooks_formats_give_units(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["a", "b", "c"])
    for _ in range(2):
        book.active.append([0.655, 65.5, 1.5])
        for cell, style in zip(book.active[book.active.max_row], ["0.0%", '0.0"%"', '0.0 "kW"'], strict=True):
            cell.number_format = style
    book.save(path := tmp_path / "units.xlsx")
    frame = tf.read_table(path).to_frame()
    assert frame.iloc[0].tolist() == [65.5, 65.5, 1.5]
    assert frame.attrs["units"] == {"a": "percent", "b": "percent", "c": "kW"}


ISO, UNIX, VALUES = (
    [t.isoformat() for t in HOURS[:3]],
    [int(t.timestamp()) for t in HOURS[:3]],
    [1.25, None, 3],
)
RECORDS = [{"time": t, "price": v} for t, v in zip(ISO, VALUES, strict=True)]
FRAME = pd.DataFrame({"price": VALUES}, HOURS[:3].rename("time"))
SHAPES = {
    "records": RECORDS,
    "nested": {"meta": {"ids": [1, 2, 3, 4, 5]}, "a": {"b": {"items": RECORDS}}},
    "nested values": {"list": [{"dt": t, "main": {"price": v}} for t, v in zip(UNIX, VALUES, strict=True)]},
    "numbers as text": [
        {"millisUTC": f"{t}000", "price": v and str(v)} for t, v in zip(UNIX, VALUES, strict=True)
    ],
    "pairs": {"series": [[1000 * t, v] for t, v in zip(UNIX, VALUES, strict=True)]},
    "rows under names": [["time", "price"], *zip(ISO, VALUES, strict=True)],
    "fields and data": {"fields": ["time", "price"], "data": list(zip(ISO, VALUES, strict=True))},
    "by time": {"prices": dict(zip(ISO, VALUES, strict=True))},
    "days of hours": {
        "days": [{"date": "2024-05-14", "hours": RECORDS[:2]}, {"date": "2024-05-14", "hours": RECORDS[2:]}]
    },
    "lists in a list": [RECORDS],
    "named columns": {"unix_seconds": UNIX, "types": [{"name": "price", "data": VALUES}]},
    "chart": {"included": [{"id": "1", "attributes": {"title": "Spot", "values": RECORDS}}]},
    "lines": "\n".join(map(json.dumps, RECORDS)),
    **{o: FRAME.to_json(orient=o, date_format="iso") for o in ("columns", "index", "split", "table")},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_json_in_any_shape(file, shape):
    text = SHAPES[shape] if isinstance(SHAPES[shape], str) else json.dumps(SHAPES[shape], indent=1)
    prices = tf.read_prices(file(text))
    assert list(prices.index) == list(HOURS[:3])
    np.testing.assert_array_equal(prices, [1.25, np.nan, 3])


def test_of_several_json_tables_the_longest_is_read_with_a_note(file):
    path = file(
        json.dumps({"daily": {"time": ISO[:2], "x": [7, 8]}, "hourly": {"time": ISO, "x": [1, 2, 3]}})
    )
    assert "--sheet chooses one of 'daily'" in tf.read_series(path).attrs["notes"][0]
    assert tf.read_series(path, sheet="daily").tolist() == [7, 8]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(RECORDS)[:-9], "not valid JSON"),
        ('{"error": true, "reason": "Too many requests"}', "no list of numbers.*Too many requests"),
        ("[" * 100_000, "nested too deeply"),
        (json.dumps([*RECORDS, {"time": ISO[0], "price": 4}]), "record 4: its time is also that of record 1"),
        (json.dumps({"time": ISO, "price": [1, 2], "load": [1, 2, 3]}), "'price' has 2 values for 3 times"),
    ],
    ids=range(5),
)
def test_faulty_json_is_named(file, text, message):
    with pytest.raises(tf.InputError, match=message):
        tf.read_series(file(text))


@pytest.mark.parametrize(
    "text",
    [
        "hour,BZN|NL,price\n0,BZN|NL,1.5\n1,BZN|NL,2",
        "hour,note,price\n0,a;b,1.5\n1,c;d,2",
        '"hour,price"\n"0,1.5"\n"1,2"',
        '"hour;price"\n"0;1,5"\n"1;2"',
        'hour,price;;\n"0,""1.5""";;\n"1,""2""";;',
        "hour price\n---- -----\n0 1.5\n1 2",
    ],
)
def test_separators_inside_cells_and_rows_inside_quotes(file, text):
    assert tf.read_prices(file(text)).to_dict() == {0: 1.5, 3600: 2}


def test_rows_in_a_workbooks_first_column(tmp_path):
    book = openpyxl.Workbook()
    for line in ("time,price", "2024-05-14 00:00,1.5", "2024-05-14 01:00,2"):
        book.active.append([line])
    book.save(path := tmp_path / "column.xlsx")
    assert tf.read_prices(path).tolist() == [1.5, 2]


def test_json_with_a_table_for_each_area(file):
    path = file(json.dumps({"data": {"ee": RECORDS, "fi": [record | {"price": 7} for record in RECORDS]}}))
    with pytest.raises(tf.InputError, match=r"mixes ee, fi.*--area"):
        tf.read_prices(path)
    assert tf.read_prices(path, area="FI").tolist() == [7, 7, 7]


def test_each_quantity_has_its_own_column_of_units(file):
    row = {"temperature": 45, "temperatureUnit": "F", "dewpoint": {"unitCode": "wmoUnit:degC", "value": 3.3}}
    weather = tf.read_weather(file(json.dumps({"periods": [{"startTime": t} | row for t in ISO]})))
    assert weather.attrs["units"] == {"temperature": "degF", "dew_point": "degC", "humidity": "percent"}


def test_a_bills_currency_is_not_the_unit_of_its_load(file):
    path = file(table("usage,unit,cost,currency", ["2,kWh,0.5,EUR", "1,kWh,0.3,EUR"]))
    assert tf.read_demand(path).attrs["unit"] == "kWh"


def test_pvgis_as_json_is_in_utc(file):
    rows = [{"time": f"20230714:0{hour}10", "G(i)": 5, "T2m": 20.1} for hour in range(3)]
    meta = {"variables": {"T2m": {"units": "degree Celsius"}, "G(i)": {"units": "W/m2"}}}
    weather = tf.read_weather(file(json.dumps({"outputs": {"hourly": rows}, "meta": meta})))
    assert weather.index[0] == pd.Timestamp("2023-07-14 00:10Z") and weather["irradiance"].tolist() == [5] * 3

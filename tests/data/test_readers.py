import datetime as dt
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from CoolProp.HumidAirProp import HAPropsSI
from hypothesis import given, settings
from hypothesis import strategies as st

import thermoflow as tf
from thermoflow.data import rows
from thermoflow.data.series import on_clock

SPELLINGS = ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p"]
SPELLINGS += ["%d-%b-%Y %H:%M", "%B %d, %Y %H:%M", "%Y%m%d:%H%M", "%a %d %b %Y %H:%M", "%Y/%m/%d %H:%M:%S"]


@settings(max_examples=150)
@given(
    cents=st.lists(st.integers(-500_000, 500_000), min_size=3, max_size=40),
    minutes=st.sampled_from([15, 60]),
    spelling=st.sampled_from(SPELLINGS),
    separator=st.sampled_from(",;\t|"),
    comma=st.booleans(),
    grouped=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from([[], ["Précios 2024"], ["Export", "Latitude: 37.3", ""]]),
    footer=st.sampled_from([[], ["", "Source: meter 7"], ["*"]]),
    newest_first=st.booleans(),
)
def test_an_ordinary_file_reads_like_a_clean_one(
    tmp_path_factory,
    cents,
    minutes,
    spelling,
    separator,
    comma,
    grouped,
    encoding,
    newline,
    title,
    footer,
    newest_first,
):
    stamps = pd.date_range("2024-05-14 22:00", periods=len(cents), freq=f"{minutes}min")

    def line(stamp, value):
        number = f"{value / 100:,.2f}" if grouped else f"{value / 100:.2f}"
        cells = [stamp.strftime(spelling), number.translate(str.maketrans(".,", ",.")) if comma else number]
        return separator.join(f'"{cell}"' if separator in cell else cell for cell in cells)

    body = [line(*pair) for pair in zip(stamps, cents, strict=True)][:: -1 if newest_first else 1]
    path = tmp_path_factory.getbasetemp() / "ordinary.csv"
    path.write_bytes(newline.join([*title, f"Time{separator}Price [€/MWh]", *body, *footer]).encode(encoding))
    series = tf.read_series(path)
    assert list(series.index) == list(stamps)
    assert series.tolist() == [value / 100 for value in cents]
    assert series.attrs["unit"] == "EUR/MWh"


@pytest.mark.parametrize(
    "text",
    [
        "50.5\n60\n70\n",
        "price\n50,5\n60\n70\n",
        "50,5\n60,0\n70,0\n",
        "hour,price\n0,50.5\n1,60\n2,70\n",
        "Hour;Price\n1;50,5\n2;60\n3;70\n",
        "time,price\n0,50.5\n3600,60\n7200,70\n",
        "time,price\n0,50.5\n1,60\n2,70\n",
        "time_min,price\n0,50.5\n60,60\n120,70\n",
        "0 50.5\n3600 60\n7200 70\n",
        ",price\n0,50.5\n1,60\n2,70\n",
        "time,price\n00:00,50.5\n01:00,60\n02:00,70\nTotal,180.5\n",
        "price,hour\n€50.50,0\n€60.00,1\n€70.00,2\n",
        "hour,load,price\nh,kW,EUR/MWh\n0,1,50.5\n1,1,60\n2,1,70\n",
        "sep=;\n# exported\nhour;price\n0;50.5\nhour;price\n1;60\n;\n2;70\n",
    ],
)
def test_files_without_dates(file, text):
    assert tf.read_prices(file(text)).to_dict() == {0: 50.5, 3600: 60, 7200: 70}


@pytest.mark.parametrize(
    "text",
    [
        "date,hour,x\n2024-05-14,0,1\n2024-05-14,1,2",
        "date,hour,x\n2024-05-14,1,1\n2024-05-14,2,2",
        "date;time;x\n14.05.2024;00:00-01:00;1\n14.05.2024;01:00-02:00;2",
        "year,month,day,hour,x\n2024,5,14,0,1\n2024,5,14,1,2",
        "interval end,x\n2024-05-14 01:00,1\n2024-05-14 02:00,2",
        "to,from,x\n2024-05-14 01:00,2024-05-14 00:00,1\n2024-05-14 02:00,2024-05-14 01:00,2",
        "time,x\n2024-05-13 24:00,1\n2024-05-14 01:00,2",
        "time,x\n2024-05-13T22:00Z,1\n2024-05-13T23:00Z,2",
        "time,x\n2024-05-13 19:00:00-03:00,1\n2024-05-13 20:00:00-03:00,2",
        "time,x\n1715637600,1\n1715641200,2",
        "time,x\n2024051400,1\n2024051401,2",
        "date,x\n45426,1\n45426.0416666667,2",
        "x,time\n1.0,2024-05-14 00:00\n2.0,2024-05-14 01:00",
    ],
)
def test_ways_to_write_the_same_two_hours(file, text):
    series = tf.read_series(file(text), tz="Europe/Madrid")
    assert list(series.index) == list(pd.date_range("2024-05-14", periods=2, freq="h", tz="Europe/Madrid"))
    assert series.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "message", "option", "values"),
    [
        (
            "t,x\n05/11/2018 00:00,1\n05/11/2018 01:00,2",
            "line 2.*5 November.*11 May.*--date-order",
            {"date_order": "dmy"},
            [1, 2],
        ),
        ("hour;x\n0;950\n1;1.250", "line 3.*--decimal", {"decimal": ","}, [950, 1250]),
        ('hour,x\n0,950\n1,"1,250"', "line 3.*--decimal", {"decimal": "."}, [950, 1250]),
        ("hour,a,b\n0,1,2\n1,3,4", "'a', 'b'.*--prices-column", {"column": "B"}, [2, 4]),
        ("hour,area,x\n0,N,1\n0,S,2\n1,N,3\n1,S,4", "line 3.*N, S.*--area", {"area": "s"}, [2, 4]),
        (
            "t,x\n2024-10-27 02:00,1\n2024-10-27 02:00,2",
            "line 3.*line 2.*--tz",
            {"tz": "Europe/Madrid"},
            [1, 2],
        ),
        ("time,x\n0,1\n15,2", "--time-unit", {"time_unit": "min"}, [1, 2]),
        ("hour,price\n0,0.12\n1,0.3", "--prices-unit", {"unit": "EUR/kWh"}, [0.12, 0.3]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(file, text, message, option, values):
    with pytest.raises(tf.InputError, match=f"input.csv.*{message}"):
        tf.read_prices(file(text))
    assert tf.read_prices(file(text), **option).tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("hour,price\n", "no rows of numbers"),
        ("hour,price\n0,\n1,\n", "no column of values"),
        ("hour,price\n0,1\n1,abc\n2,3\n", "line 3: 'abc'"),
        ("hour,price\n0,1\n1,2,5\n2,3\n", "line 3: 3 cells"),
        ("hour;price\n0;1.5\n1;2,5\n2;3.5\n", "line 3: '2,5'"),
        ('hour,price\n0,1\n1,"2\n2,3\n', "line 3.*quote"),
        ("price\n1\n2\n\n3\n", "line 5.*missing value"),
        ("t,x\n2024-02-28,1\n2024-02-30,2\n", "line 3: 2024/2/30 is not a date"),
        ("t (CET),x\n2024-03-31 01:00,1\n2024-03-31 02:00,2\n", "line 3.*does not exist"),
        ("hour,x\n0,1 kW\n1,2 MW\n", "line 3.*changes its unit"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither text"),
    ],
)
def test_a_faulty_file_is_named_with_its_line(file, text, message):
    with pytest.raises(tf.InputError, match=f"input.csv.*{message}"):
        tf.read_series(file(text))


@pytest.mark.parametrize("text", ["price\n1\n2\n3\nabc\n", "hour,price\n0,1\n1,2\n2,3\n,6\n"])
def test_a_footer_that_could_be_data_is_left_out_with_a_note(file, text):
    series = tf.read_series(file(text))
    assert series.tolist() == [1, 2, 3] and "line 5 is left out as a footer" in series.attrs["notes"][0]


def test_the_size_limit(tmp_path, file):
    with (tmp_path / "big.csv").open("wb") as big:
        big.truncate(rows.MOST_BYTES + 1)
    for path in (tmp_path / "big.csv", file("1\n" * (rows.MOST_LINES + 1))):
        with pytest.raises(tf.InputError, match="limit is 50 MB"):
            tf.read_series(path)


def test_days_in_a_row_settle_the_order_of_day_and_month(file):
    stamps = pd.date_range("2024-03-01", periods=48, freq="h")
    for spelling in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"):
        assert list(tf.read_series(file("\n".join(f"{s:{spelling}},1" for s in stamps))).index) == list(
            stamps
        )


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_clock_changes_leave_an_unbroken_series(file, day, step):
    stamps = pd.date_range(day, periods=24, freq="15min", tz="Europe/Berlin")
    lines = [f"{stamp:%d.%m.%Y %H:%M};{i}" for i, stamp in enumerate(stamps)][::step]
    series = tf.read_series(file("\n".join(["Zeit (CET);x", *lines])))
    assert series.to_dict() == dict(zip(stamps, range(24), strict=True))


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
def test_energinet_in_any_letter_case(file, case):
    header = case("HourUTC;HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR")
    body = [
        f"2024-10-31 22:00;2024-10-31 23:00;{area};7,5;{euros}" for area, euros in (("DK2", 2), ("DK1", 1))
    ]
    series = tf.read_series(file("\n".join([header, *body])), "DK1")
    assert (series.to_dict(), series.attrs["unit"]) == ({pd.Timestamp("2024-10-31 22:00Z"): 1}, "EUR/MWh")


def test_omie_periods_on_the_long_day(file):
    lines = [f"2025;10;26;{period};1;{period};" for period in range(1, 101)]
    series = tf.read_prices(file("\n".join(["MARGINALPDBC;", *lines, "*"])))
    assert list(series.index) == list(
        pd.date_range("2025-10-26", periods=100, freq="15min", tz="Europe/Madrid")
    )
    assert series.tolist() == list(range(1, 101))


@pytest.mark.parametrize(
    ("header", "unit", "si"),
    [
        ("Load (kW)", "W", 2e3),
        ("demand_kw", "W", 2e3),
        ("LOAD IN MW", "W", 2e6),
        ("demandkW", "W", 2e3),
        ("Cooling [kWh]", "W", 8e3),
        ("Load (TR)", "W", 7033.7),
        ("T [°F]", "K", 256.483),
        ("price_eur_per_kwh", "EUR/MWh", 2e3),
        ("Preis in ct/kWh", "EUR/MWh", 20),
    ],
)
def test_units_in_headers(file, header, unit, si):
    series = tf.read_series(file(f"time_s,{header}\n0,2\n900,2\n"))
    assert series.tolist() == [2, 2]
    assert on_clock(series, None, 1800, unit, "x")[1] == pytest.approx(si, rel=1e-5)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for name in ("North", "South"):
        sheet = book.create_sheet(name)
        for row in (["Site load"], [], ["When", "Load (kW)"]):
            sheet.append(row)
        for hour in range(3):
            sheet.append([dt.datetime(2024, 5, 1, hour), 1.125 + hour])
    book.save(path := tmp_path / "load.xlsx")
    with pytest.raises(tf.InputError, match=r"North, South.*--sheet"):
        tf.read_series(path)
    series = tf.read_series(path, sheet="south")
    assert series.to_dict() == {pd.Timestamp(2024, 5, 1, hour): 1.125 + hour for hour in range(3)}


def test_a_demands_faults_are_named_and_repaired_on_request(file):
    values = {2: "", 4: -5, 6: 1e7}
    path = file("hour,load_W\n" + "".join(f"{h},{values.get(h, 100 + h)}\n" for h in range(24) if h != 9))
    faults = "1 blank (line 4); 1 negative value (line 6: -5); 1 spike (line 8: 1e+07)"
    with pytest.raises(tf.InputError, match=re.escape(faults)):
        tf.read_demand(path)
    repaired = tf.read_demand(path, repair=True)
    assert repaired.tolist() == [0 if h == 4 else 100 + h for h in range(24)]
    assert "3 missing values interpolated" in repaired.attrs["notes"][-1]
    assert tf.read_demand(path, repair=True, keep_spikes=True).max() == 1e7


def test_a_gap_matters_only_inside_the_run_and_a_long_one_is_not_repaired(file):
    path = file("t,x\n" + "".join(f"2024-05-14 {h}:00,{h + 1}\n" for h in range(24) if not 6 <= h < 16))
    assert on_clock(tf.read_series(path), None, 6 * 3600, "1", "x")[1].tolist() == [1, 2, 3, 4, 5, 6]
    with pytest.raises(
        tf.InputError, match=r"input.csv.*gap from 2024-05-14 06:00 to 2024-05-14 16:00.*line 8"
    ):
        on_clock(tf.read_series(path, repair=True), None, 7 * 3600, "1", "x")


def test_weather_from_a_plain_table(file):
    text = "time,Air temperature (°F),Relative humidity (%),GHI (W/m2)\n"
    text += "2024-07-01 12:00,86,40,800\n2024-07-01 13:00,50,90,0"
    weather = tf.read_weather(file(text))
    assert weather.attrs["units"]["temperature"] == "degF" and weather["irradiance"].tolist() == [800, 0]
    expected = HAPropsSI("Tdp", "T", np.array([303.15, 283.15]), "R", np.array([0.4, 0.9]), "P", 101325)
    assert weather["dew_point"].to_numpy() + 273.15 == pytest.approx(expected, abs=0.05)
    with pytest.raises(tf.InputError, match="line 3: 123 degC is no air temperature"):
        tf.read_weather(file("hour,temp_C\n0,5\n1,123"))

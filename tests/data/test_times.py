"""Zones, and times that mark the ends of intervals, through both clock changes."""

import datetime as dt

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

import thermoflow as tf

CHANGES = [
    ("America/Chicago", "2024-03-09"),
    ("America/Chicago", "2024-11-02"),
    ("Europe/Berlin", "2024-03-30"),
    ("Europe/Berlin", "2024-10-26"),
    ("Australia/Sydney", "2024-04-06"),
]


def three_days(zone, day, minutes=60):
    last = pd.Timestamp(day) + pd.Timedelta(days=3)
    return pd.date_range(day, last, freq=f"{minutes}min", tz=zone, inclusive="left")


def assert_counts(series, starts):
    assert list(series.index.tz_convert("UTC")) == list(starts.tz_convert("UTC"))
    assert series.tolist() == list(range(len(starts)))


def label(start, step, style):
    """The minutes after the day's midnight by which a publisher names an interval's end."""
    midnight, wall = start.normalize(), start.tz_localize(None)
    end = {"true end": (start + step).tz_localize(None), "start plus a step": wall + step}.get(style)
    since = start - midnight + step if end is None else end - wall.normalize()
    return int(since.total_seconds() // 60)


@pytest.mark.parametrize(("zone", "day"), CHANGES)
@pytest.mark.parametrize("style", ["true end", "start plus a step"])
@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("form", ["one cell", "24:00", "00:00", "newest first"])
def test_clock_times_that_end_intervals(file, zone, day, style, minutes, form):
    starts, lines = three_days(zone, day, minutes), []
    for i, start in enumerate(starts):
        end = label(start, pd.Timedelta(minutes=minutes), style)
        if form in ("24:00", "00:00"):
            hour = end // 60 % (24 if form == "00:00" else 25)
            lines.append(f"{start:%Y-%m-%d},{hour:02}:{end % 60:02},{i}")
        else:
            lines.append(f"{pd.Timestamp(start.date()) + pd.Timedelta(minutes=end)},{i}")
    header = "Date,Hour Ending,x" if ":" in form else "Interval ending,x"
    series = tf.read_series(file("\n".join([header, *lines[:: -1 if "newest" in form else 1]])), tz=zone)
    assert_counts(series, starts)


@pytest.mark.parametrize(("zone", "day"), CHANGES)
@pytest.mark.parametrize("style", ["true end", "start plus a step", "counted"])
@pytest.mark.parametrize(("header", "spelled"), [("Hour Ending", "{}"), ("HE", "HE{:02}"), ("Hora", "{}")])
def test_hours_that_are_numbered(file, zone, day, style, header, spelled):
    starts = three_days(zone, day)
    hours = [spelled.format(label(start, pd.Timedelta(hours=1), style) // 60) for start in starts]
    lines = [
        f"{start:%Y-%m-%d},{hour},{i}" for i, (start, hour) in enumerate(zip(starts, hours, strict=True))
    ]
    series = tf.read_series(file("\n".join([f"Date,{header},x", *lines])), tz=zone)
    assert_counts(series, starts)


@pytest.mark.parametrize("repeat", ["02X", "2*", "25"])
def test_marks_for_the_repeated_hour(file, repeat):
    lines = [f"11/03/2024,{hour},{i}" for i, hour in enumerate([1, 2, repeat, *range(3, 25)])]
    series = tf.read_series(file("\n".join(["Date (MM/DD/YYYY),Hour Ending (EPT),x", *lines])))
    assert_counts(series, pd.date_range("2024-11-03 04:00Z", periods=25, freq="h"))


def test_a_long_day_with_24_hours_has_a_gap_and_no_shift(file):
    lines = [f"2024-10-27,{hour},{hour}" for hour in range(1, 25)]
    series = tf.read_series(file("\n".join(["Date,Hour ending,x", *lines])), tz="Europe/Berlin")
    assert series[pd.Timestamp("2024-10-27 23:00+01:00")] == 24


def test_ends_at_uneven_steps(file):
    ends = [*range(30, 301, 30), *range(305, 481, 5)]
    lines = [f"2024-05-14 {end // 60}:{end % 60:02},{end}" for end in ends]
    series = tf.read_series(file("\n".join(["Period end,x", *lines])))
    assert (series.index.hour * 60 + series.index.minute).tolist() == [0, *ends[:-1]]


@pytest.mark.parametrize(
    "text",
    [
        "Time zone: Europe/Madrid\ntime,x\n2024-05-14 00:00,1\n2024-05-14 01:00,2",
        "Zeitzone;MESZ\nZeit;x\n14.05.2024 00:00;1\n14.05.2024 01:00;2",
        "# timezone = UTC+02:00\ntime,x\n2024-05-14 00:00,1\n2024-05-14 01:00,2",
        "UTC offset,-3.5\ntime,x\n2024-05-13 18:30,1\n2024-05-13 19:30,2",
        "All times are in UTC.\ntime,x\n2024-05-13 22:00,1\n2024-05-13 23:00,2",
        "site,tz,lat\nA,5.5,20\ntime,x\n2024-05-14 03:30,1\n2024-05-14 04:30,2",
        "time (Asia/Tokyo),x\n2024-05-14 07:00,1\n2024-05-14 08:00,2",
        "time,Time Zone,x\n2024-05-13 18:00,EDT,1\n2024-05-13 19:00,EDT,2",
        "time,timezone,x\n2024-05-13 23:00,Europe/London,1\n2024-05-14 00:00,Europe/London,2",
        "date,time,x\n2024-05-13,18:00 EDT,1\n2024-05-13,19:00 EDT,2",
        "date,Hour ending EST,x\n2024-05-13,18,1\n2024-05-13,19,2",
        "Datum;von - bis (CET);x\n14.05.2024;00:00 - 01:00;1\n14.05.2024;01:00 - 02:00;2",
        "Fecha fin (CET);x\n14/05/2024 01:00;1\n14/05/2024 02:00;2",
        "MESS_DATUM (UTC);x\n202405132200;1\n202405132300;2",
        "MESS_DATUM (UTC);x\n2024051322:00;1\n2024051323:00;2",
        "Interval,GMTIntervalEnd,x\n05/13/2024 18:00,05/13/2024 23:00,1\n05/13/2024 19:00,05/14/2024 00:00,2",
        "date,time (UTC+5:45),x\n2024-05-14,03.45,1\n2024-05-14,04.45,2",
        "date,time UTC,x\n2024-05-13,22,1\n2024-05-13,23,2",
        "Exported 2024-06-01\n2024-05-13 22:00Z,1\n2024-05-13 23:00Z,2",
        "date,time UTC,x\n20240513,2200,1\n20240513,2300,2",
        "date,time (UTC),x\n2024-05-13,0.916667,1\n2024-05-13,0.958333,2",
        "date,Hour ending (UTC),x\n2024-05-13,23:00:00,1\n2024-05-13,1900-01-01 00:00:00,2",
        "Année;Mois;Jour;Heure UTC;x\n2024;5;13;22;1\n2024;5;13;23;2",
        "time (JST),x\n2024年5月14日 7:00,1\n2024年5月14日 8:00,2",
        "published,start,x\n2024-05-01 00:00Z,2024-05-13 22:00Z,1\n2024-05-01 00:00Z,2024-05-13 23:00Z,2",
    ],
)
def test_ways_to_state_the_same_two_hours(file, text):
    assert tf.read_series(file(text)).to_dict() == {
        pd.Timestamp("2024-05-13 22:00Z"): 1,
        pd.Timestamp("2024-05-13 23:00Z"): 2,
    }


def test_the_time_of_export_gives_no_zone(file):
    text = "Export time: 2024-06-01 12:00 UTC\ntime,x\n2024-05-14 00:00,1\n2024-05-14 01:00,2"
    assert tf.read_series(file(text)).index.tz is None
    unknown = tf.read_series(file(text.replace("Export time: 2024-06-01 12:00 UTC", "Time zone: ship's")))
    assert "is not known" in unknown.attrs["notes"][0]


def test_est_is_standard_time_unless_the_rows_or_the_user_say_otherwise(file):
    def read(stamps, **options):
        lines = [f"{stamp:%Y-%m-%d %H:%M},1" for stamp in stamps]
        return tf.read_series(file("\n".join(["Time (EST),x", *lines])), **options)

    for zone in ("America/New_York", "Etc/GMT+5"):
        for day in ("2024-03-09", "2024-11-02"):
            assert list(read(stamps := three_days(zone, day)).index) == list(stamps)
    summer = three_days("America/New_York", "2024-07-01")
    assert "--tz America/New_York" in read(summer).attrs["notes"][0]
    assert list(read(summer, tz="America/New_York").index) == list(summer)


def test_a_value_in_the_skipped_hour_needs_the_users_word(file):
    path = file("Zeit (CET),x\n" + "".join(f"2024-03-31 {hour}:00,{hour}\n" for hour in range(5)))
    with pytest.raises(tf.InputError, match=r"line 4.*delete the row.*--tz UTC\+0100"):
        tf.read_series(path)
    assert list(tf.read_series(path, tz="UTC+0100").index) == list(
        pd.date_range("2024-03-30 23:00Z", periods=5, freq="h")
    )


def test_ends_that_no_name_tells(file):
    def read(last, **options):
        lines = [*(f"2024-05-14 {hour}:00,{hour}" for hour in range(1, 24)), f"{last},24"]
        return tf.read_demand(file("\n".join(["time,load_kW", *lines])), **options)

    shown, hidden = read("2024-05-14 24:00"), read("2024-05-15 00:00")
    assert shown.index[0].hour == 0 and "run to 24:00" in shown.attrs["notes"][0]
    assert hidden.index[0].hour == 1 and "--stamps end" in hidden.attrs["notes"][0]
    assert read("2024-05-15 00:00", stamps="end").index[0].hour == 0
    assert read("2024-05-14 24:00", stamps="start").index[0].hour == 1


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
@pytest.mark.parametrize("style", ["h:mm", "[h]:mm", "hh:mm:ss"])
def test_24_00_in_a_workbook(tmp_path, epoch, style):
    book = openpyxl.Workbook()
    book.epoch = epoch
    book.active.append(["Date", "Hour ending", "x"])
    for hour in range(1, 25):
        book.active.append([dt.datetime(2024, 5, 14), hour / 24, hour])
        book.active.cell(hour + 1, 2).number_format = style
    book.save(path := tmp_path / "day.xlsx")
    series = tf.read_series(path)
    assert np.array_equal(series.index, pd.date_range("2024-05-14", periods=24, freq="h"))


@pytest.mark.parametrize(
    "zone", ["America/New_York", "America/St_Johns", "America/Los_Angeles", "Asia/Kolkata"]
)
@pytest.mark.parametrize("between", "T ")
@pytest.mark.parametrize("header", ["time", "period end"])
def test_an_offset_is_never_taken_for_a_range(file, zone, between, header):
    starts = three_days(zone, "2024-11-02", 15)
    stamps = starts + pd.Timedelta(minutes=15 * ("end" in header))
    lines = [f"{stamp.isoformat(between, 'minutes')},{i}" for i, stamp in enumerate(stamps)]
    assert_counts(tf.read_series(file("\n".join([f"{header},x", *lines]))), starts)


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_a_range_is_never_taken_for_an_offset(file, minutes):
    starts = three_days("UTC", "2024-05-14", minutes)
    lines = [
        f"{s:%Y-%m-%d %H:%M}-{s + pd.Timedelta(minutes=minutes):%H:%M},{i}" for i, s in enumerate(starts)
    ]
    assert_counts(tf.read_series(file("\n".join(["time,x", *lines])), tz="UTC"), starts)

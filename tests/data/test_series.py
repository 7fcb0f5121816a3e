import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from thermoflow import InputError
from thermoflow.data.files import atomic_path, writable_folder, write_csv, write_text
from thermoflow.data.profile import Profile
from thermoflow.data.series import on_clock


def hourly(values, start="2024-05-14", tz=None, **attrs):
    series = pd.Series(values, pd.date_range(start, periods=len(values), freq="h", tz=tz), dtype=float)
    series.attrs = attrs
    return series


def test_a_dated_series_is_anchored_at_the_start_and_converted():
    times, values = on_clock(
        hourly([1, 2, 3], tz="Europe/Madrid", unit="kW"), "2024-05-14 00:30", 9000, "W", "x"
    )
    assert (times.tolist(), values.tolist()) == ([0, 1800, 5400], [1e3, 2e3, 3e3])


def test_an_interpolated_series_starts_between_its_rows():
    times, values = on_clock(
        hourly([0, 10, 20], unit="degC", interpolate=True), "2024-05-14 00:30", 600, "K", "x"
    )
    assert np.interp([0, 600], times, values) == pytest.approx([278.15, 278.15 + 10 / 6])


def test_the_last_value_holds_for_one_interval_or_for_ever():
    assert on_clock(pd.Series([1, 2], [0, 60]), None, 1e9, "W", "x")[1].tolist() == [1, 2]
    assert on_clock(hourly([1, 2]), None, 7200, "W", "x")[1].tolist() == [1, 2]
    with pytest.raises(InputError, match="does not cover"):
        on_clock(hourly([1, 2]), None, 7201, "W", "x")


def test_a_change_of_resolution_is_no_gap():
    index = pd.date_range("2025-09-30", periods=24, freq="h").append(
        pd.date_range("2025-10-01", periods=96, freq="15min")
    )
    assert len(on_clock(pd.Series(1.0, index), None, 2 * 86400, "1", "x")[0]) == 120


@pytest.mark.parametrize(
    ("series", "start", "message"),
    [
        (hourly([1, np.nan, 3]), None, "no value at 2024-05-14 01:00"),
        (hourly([1, 2, 3]).iloc[::-1], None, "out of order"),
        (hourly([1, 2, 3]), "2023-01-01", "does not cover"),
        (hourly([1, 2, 3]), "05/11/2018", "not a date"),
        (hourly([1, 2, 3], unit="degC"), None, "cannot be converted to W"),
        (hourly(range(9)).drop(pd.Timestamp("2024-05-14 01:00")), None, "gap"),
        (pd.Series([1.0], [60]), None, "does not cover"),
        (pd.Series(["a"], [0]), None, "not all numbers"),
        (pd.Series([], dtype=float), None, "empty"),
    ],
)
def test_an_unusable_series(series, start, message):
    with pytest.raises(InputError, match=message):
        on_clock(series, start, 7200, "W", "load")


@pytest.mark.parametrize(
    ("start", "first"),
    [
        ("2030-01-02", 24),
        ("2024-02-29", 58 * 24),
        ("2024-03-01", 59 * 24),
        ("2019-12-31 23:00", 8759),
        ("2024-01-01 02:00+02:00", 0),
    ],
)
def test_a_typical_year_serves_any_year(start, first):
    year = hourly(range(8760), "2001-01-01", "UTC", typical_year=True)
    assert on_clock(year, start, 7200, "1", "x")[1].tolist() == [first, (first + 1) % 8760]


@given(st.lists(st.floats(-1e3, 1e3), min_size=2, max_size=30), st.integers(1, 50), st.booleans())
def test_resampling_conserves_the_integral(values, parts, interpolate):
    times = 900.0 * np.arange(len(values))
    exact = np.trapezoid(values, times) if interpolate else 900 * sum(values[:-1])
    means = Profile(times, np.array(values), interpolate).means(np.linspace(0, times[-1], parts + 1))
    assert means.mean() * times[-1] == pytest.approx(exact, abs=1e-5)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    write_text(path := tmp_path / "a.txt", "old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text("utf-8") == "old" and list(tmp_path.iterdir()) == [path]
    with pytest.raises(InputError, match="not a folder"):
        writable_folder(path / "below")


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    write_csv(path := tmp_path / "a.csv", pd.DataFrame({"=a": [-1.5, 2], "name": ["@b", "c"]}))
    assert path.read_text("utf-8") == "'=a,name\n-1.5,'@b\n2,c\n"

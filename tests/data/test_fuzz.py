"""Any input gives a result or an InputError, in bounded time and memory."""

import json
import math
import random
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import thermoflow as tf
from thermoflow.components import CatalogueCompressor
from thermoflow.data import cells, dates
from thermoflow.data.inspection import describe
from thermoflow.data.rows import Rows
from thermoflow.data.stamps import from_text
from thermoflow.data.table import Table, find_table

SAMPLES = sorted((Path(__file__).parent / "files").iterdir())
PIECES = [
    *',;\t|\n\n\n" -.:/+()[]{}%#*TZ',
    "time",
    "hour",
    "hour ending",
    "price",
    "date",
    "Unit",
    "kWh",
    "n/a",
]
PIECES += [
    "0",
    "1",
    "24",
    "25",
    "1.250",
    "3,5",
    "1e999",
    "1e300",
    "1e-300",
    "-999",
    "٣",
    "²",
    "9" * 25,
    "null",
]
PIECES += [
    "2024-03-31 02:00",
    "2024-10-27",
    "01/02/2024",
    "99/99/9999",
    "0000-00-00",
    "9999-12-31",
    "12:30",
    "24:00",
]
PIECES += [
    "(CET)",
    "EST",
    "+14:00",
    "-04:00",
    "MARGINALPDBC;",
    "T2m",
    "2018091500",
    "1715637600",
    "May",
    "PM",
    "02X",
]
TEXT = st.lists(st.sampled_from(PIECES), max_size=30).map("".join)
SHORT = st.lists(st.sampled_from(PIECES), max_size=5).map("".join)
RATING = {"standard": "EN 12900", "superheat": 5, "T_evap": (253.15, 278.15), "T_cond": (303.15, 328.15)}


def read_or_refused(
    path, readers=(tf.read_series, tf.read_prices, tf.read_demand, tf.read_weather), **options
):
    for read in readers:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                data = read(path, **options)
        except tf.InputError as error:
            assert path.name in str(error)
        else:
            if read is not describe:
                assert len(data) and data.index.is_monotonic_increasing and data.index.is_unique
                assert not np.isinf(data.to_numpy()).any()


def damaged(content, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content) + 1)
        lines = content.split(b"\n")
        row = rng.randrange(len(lines))
        content = rng.choice(
            [
                content[:at],
                content[:at] + content[at + rng.randint(1, 40) :],
                content[:at] + rng.choice(PIECES).encode() + content[at + rng.randint(0, 4) :],
                content.replace(content[at : at + 2] or b",", rng.choice(PIECES).encode()),
                b"\n".join([*lines[:row], rng.choice(lines), *lines[row:]]),
                b"\n".join(lines[:row] + lines[row + rng.randint(1, 30) :]),
            ]
        )
    return content


@settings(max_examples=500)
@given(SHORT | st.text(max_size=30))
def test_any_cell(cell):
    assert dates.kind_of(cell) in ("number", "date", "clock", "text", "missing")
    assert (cells.unit_in(cell) or "1").strip() and cells.decimal_mark(cell) in (None, ".", ",", "?")
    assert 0 <= (dates.clock_seconds(cell) or 0) < 1000 * 3600


@settings(max_examples=300)
@given(
    st.lists(st.text("0123456789.,-+e", max_size=7), min_size=1, max_size=4),
    st.sampled_from([None, ".", ","]),
)
def test_numbers_read_at_once_are_those_read_one_by_one(column, decimal):
    def read(last):  # a blank in capitals takes the column off the quick path
        rows = [[cell] for cell in [*column, last]]
        try:
            return Table("t", ["x"], rows, list(range(len(rows))), decimal=decimal).numbers(0)[:-1]
        except tf.InputError:
            return np.array([math.inf])

    np.testing.assert_array_equal(read(""), read("N/A"))


@settings(max_examples=300)
@given(st.sampled_from(["2024-05-14", "14.05.24", "May 14, 2024", "5/14/2024"]), st.sampled_from(" T"), SHORT)
def test_dates_read_at_once_are_those_read_one_by_one(day, between, rest):
    cell = f"{day}{between}1:30{rest}".strip()
    table, one = Table("t", ["x"], [[cell]], [1]), dates.split_date(cell)
    if one is None:
        with pytest.raises(tf.InputError, match="is not a date"):
            from_text(table, 0, [cell])
    else:
        stamps = from_text(table, 0, [cell])
        assert (stamps.days[stamps.day_of[0]], stamps.seconds[0]) == (one[:2], one.seconds)
        np.testing.assert_equal(stamps.offsets[0], math.nan if one.offset is None else one.offset)


@settings(max_examples=200)
@given(st.lists(st.lists(SHORT, min_size=1, max_size=4).filter(any), min_size=1, max_size=6))
def test_any_rows_make_a_rectangle_or_are_refused(rows):
    try:
        table = find_table(Rows("t", rows, list(range(len(rows)))))
    except tf.InputError:
        return
    assert {len(row) for row in table.rows} == {len(table.names)} and len(table.lines) == len(table)


JSON = st.recursive(
    st.sampled_from(
        [None, True, 1.5, 1715637600, 1715641200, "2024-05-14T00:00Z", "2024-05-14 01:00", "kWh", ""]
    ),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(
            st.sampled_from(["time", "price", "unit", "name", "0", "index", "2024-05-14"]), inner
        )
    ),
    max_leaves=12,
)


@settings(max_examples=400)
@given((TEXT | JSON.map(json.dumps)).map(str.encode) | st.binary(max_size=60))
def test_any_file(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_bytes(content)
    read_or_refused(path, repair=True)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_damaged_export(tmp_path, sample, rounds=12):
    rng, path = random.Random(sample.name), tmp_path / "any.csv"
    for _ in range(rounds):
        path.write_bytes(damaged(sample.read_bytes(), rng))
        read_or_refused(path, [describe], tz=rng.choice([None, "Europe/Madrid"]))
        read_or_refused(path, [rng.choice([tf.read_prices, tf.read_demand, tf.read_weather])], repair=True)


@pytest.mark.filterwarnings("ignore::thermoflow.ThermoflowWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    "name", ["compressor-30-coefficients.csv", "compressor-vapour-injection.csv", "points"]
)
def test_a_damaged_catalogue(tmp_path, exports, name, rounds=60):
    rows = [
        f"{e},{c},{n},{n * (40 + e) / 40},{n * c / 1000}"
        for e in (-10, 0, 5)
        for c in (30, 40, 50)
        for n in (40, 80)
    ]
    points = "\n".join(["t_evap_C,t_cond_C,speed (Hz),mass flow (g/s),power (kW)", *rows])
    content = points.encode() if name == "points" else (exports / name).read_bytes()
    rng, path = random.Random(name), tmp_path / "any.csv"
    for _ in range(rounds):
        path.write_bytes(damaged(content, rng))
        try:
            part = CatalogueCompressor.from_file(path, "R410A", **RATING)
        except tf.InputError:
            continue
        assert np.isfinite([*part.flow_map, *part.power_map]).all()


N = 30_000
HUGE = {
    "brackets": "a " + " (" * N + "\n1 2\n3 4",
    "a long name": "time," + "(a" * N + "\n0,1\n1,2",
    "a long number": "time,x\n0,1\n1," + "1," * N,
    "a long date": "time,x\n2024-01-01 00:00,1\n2024-01-01 " + "1:" * N + ",2",
    "quotes": '"' * (2 * N + 1),
    "wide and sparse": ",".join(["a"] * 15_000) + "\n" + "1,2\n" * N,
    "wide": "\n".join([",".join(["1"] * 5000)] * 3),
    "a long title": "times in " * N + "\ntime,x\n2024-01-01 00:00,1\n2024-01-01 01:00,2",
    "sparse records": json.dumps([{f"k{i}": 1} for i in range(N // 3)]),
    "many tables": json.dumps({f"k{i}": [{"time": 1715637600 + i, "x": 1}] for i in range(N // 10)}),
    "tiny steps, long gaps": "time,x\n"
    + "".join(f"{i // 10 * 20_000 + i % 10 / 100},1\n" for i in range(300)),
}


@pytest.mark.parametrize("name", HUGE)
def test_time_and_memory_stay_in_proportion(file, name):
    """A quadratic or exponential parser would take minutes or gigabytes here, so the bounds are wide."""
    path, began = file(HUGE[name]), time.process_time()
    tracemalloc.start()
    try:
        read_or_refused(path, [tf.read_demand], repair=True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100e6 and time.process_time() - began < 20

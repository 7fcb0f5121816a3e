"""Bills against NREL's SAM, and carbon files against their owners' figures."""

import json

import pandas as pd
import pytest

import thermoflow as tf


@pytest.fixture(scope="module")
def load(shared_data):
    return tf.read_series(shared_data / "tariffs" / "load.csv", unit="kW")


@pytest.mark.parametrize("name", ["sce_tou8.json", "fpl_gsld1.json", "union_electric_3m.json"])
def test_each_month_is_billed_as_sam_does(shared_data, load, name):
    expected = pd.read_csv(shared_data / "tariffs" / "bills.csv").query("tariff == @name")
    months = tf.read_tariff(shared_data / "tariffs" / name).bill(load)
    for column in ("energy", "demand", "fixed", "total"):
        assert months[column].tolist() == pytest.approx(expected[column].tolist(), abs=0.01)
    assert any("reactive" in note for note in months.attrs["notes"]) == (name == "sce_tou8.json")


def test_a_minimum_and_a_ratchet_are_billed_as_sam_does(shared_data, load, tmp_path):
    path = shared_data / "tariffs" / "fpl_gsld1.json"
    months = tf.read_tariff(path).bill(load * 0.45)
    assert months.index[months["minimum"] > 0].month.tolist() == [1, 2, 3, 4, 11, 12]
    assert months["total"].sum() == pytest.approx(88_987.75, abs=0.02)

    rate = json.loads(path.read_text("utf-8"))["items"][0] | {"lookbackpercent": 0.9, "lookbackrange": 11}
    (tmp_path / "ratchet.json").write_text(json.dumps(rate))
    total = tf.read_tariff(tmp_path / "ratchet.json").bill(load)["total"].sum()
    assert total == pytest.approx(191_833.25, abs=0.02)


@pytest.mark.filterwarnings("ignore::thermoflow.ThermoflowWarning")
@pytest.mark.parametrize(
    ("name", "column", "rows", "mean", "most", "kg"),
    [
        ("DK-2024-hourly.csv", None, 8784, 83.918, 388.05, 737.13),
        ("DK-2024-hourly.csv", "life cycle", 8784, 132.455, 469.73, 1163.49),
        ("Carbon_Intensity_Data.csv", None, 1393, 276.826, 447, 192.81),
        ("Carbon_Intensity_Data.csv", "forecast", 1393, 283.408, 9899, 283.408 * 0.6965),
    ],
)
def test_carbon_files_are_read_as_downloaded(shared_data, name, column, rows, mean, most, kg):
    carbon = tf.read_carbon(shared_data / "carbon" / name, column)
    assert (len(carbon), carbon.max(), carbon.attrs["unit"], str(carbon.index.tz)) == (
        rows,
        most,
        "g/kWh",
        "UTC",
    )
    assert carbon.mean() == pytest.approx(mean, abs=1e-3)
    assert any("more than any grid" in note for note in carbon.attrs["notes"]) == (most == 9899)
    end = rows * (carbon.index[1] - carbon.index[0]).total_seconds()
    kpis = tf.bill([0, end], power=[1e3, 1e3], carbon=carbon, start=carbon.index[0])
    assert kpis["co2_kg"] == pytest.approx(kg, abs=0.01)
    assert "cost" not in kpis

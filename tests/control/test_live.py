import json
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest
from sites import build, daily

import thermoflow as tf

pytestmark = pytest.mark.filterwarnings("ignore::thermoflow.errors.ThermoflowWarning")
TARIFF = tf.Tariff(daily([50, 150]), demand=12.5)
HALF = {"store.level": 0.5}


@pytest.fixture(scope="module")
def model():
    return tf.assemble(build())


@pytest.fixture
def memory(tmp_path):
    return tmp_path / "memory.json"


def test_the_measured_state_sets_the_decision(model):
    prices = daily([150, 50])
    assert tf.advise(model, "2025-06-02 11:00", HALF, prices=prices).decisions == {"store.speed": 0}
    advice = tf.advise(model, "2025-06-02 11:00", {"store.level": 0, "demand": "9 kW"}, prices=prices)
    assert advice.decisions["store.speed"] == pytest.approx(0.3)
    assert advice.until == pd.Timestamp("2025-06-02 12:00") == advice.schedule.index[1]


def test_a_metered_peak_is_remembered_for_its_month(model, memory):
    for now, kwh in (("2025-06-02 00:00", 100.0), ("2025-06-02 00:15", 100.75)):
        tf.advise(model, now, HALF, tariff=TARIFF, memory=memory, meter_kwh=kwh)
    assert json.loads(memory.read_text())["usage"]["2025-06"]["peak"] == pytest.approx(3)
    later = tf.advise(model, "2025-06-29 00:00", HALF, tariff=TARIFF, memory=memory)
    assert later.decisions["store.speed"] == pytest.approx(0.3, rel=0.03) and "peaks=" in later.notes[0]
    july = tf.advise(model, "2025-07-01 00:00", HALF, tariff=TARIFF, memory=memory)
    assert july.decisions["store.speed"] == pytest.approx(0.2, rel=0.01)


def test_a_least_run_outlasts_a_call(memory):
    model = tf.assemble(build(least=0.5, least_run="50 min"))
    terms = {"memory": memory, "horizon": "6 h"}
    assert tf.advise(model, "2025-06-02 00:00", {"store.level": 0}, prices=50, **terms).decisions[
        "store.speed"
    ]
    advice = tf.advise(model, "2025-06-02 00:10", HALF, prices=daily([900] + [10] * 23), **terms)
    assert advice.decisions["store.speed"] == pytest.approx(0.5)
    assert advice.until >= pd.Timestamp("2025-06-02 00:50")
    advice = tf.advise(model, "2025-06-02 00:50", HALF, prices=daily([900] + [10] * 23), **terms)
    assert advice.decisions["store.speed"] == 0


def test_a_lost_sensor_and_short_forecasts_are_bridged_with_notes(model, memory):
    today = daily([50, 150], 1)
    with pytest.raises(tf.InputError, match=r"needs a reading of store\.level"):
        tf.advise(model, "2025-06-01 20:00", {}, prices=today, memory=memory)
    first = tf.advise(model, "2025-06-01 20:00", HALF, prices=today, memory=memory)
    assert first.plan.duration == 86400 and "taken to repeat" in first.notes[0]
    second = tf.advise(model, "2025-06-01 21:00", {"store.level": None}, prices=today[20:], memory=memory)
    assert second.plan.stores["store.level"].iloc[0] == pytest.approx(0.44)
    assert second.plan.duration == 3 * 3600 and "as last planned" in " ".join(second.notes)


def test_a_memory_of_format_1_opens(model, memory):
    shutil.copy(Path(__file__).parent / "memory-1.json", memory)
    advice = tf.advise(model, "2025-06-02 00:30", {}, tariff=TARIFF, memory=memory)
    assert not any("changed" in note for note in advice.notes)
    assert json.loads(memory.read_text())["usage"]["2025-06"]["peaks"] == pytest.approx([3], rel=1e-3)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: "[]", "damaged"),
        (lambda text: text.replace('"headroom": ', '"headroom": "x", "_": '), "damaged"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "format 2"),
        (lambda text: text.replace("store.level", "tank.stored"), "file of its own"),
        (lambda text: text.replace("2025-06-02", "2025-06-03"), "before the last call"),
    ],
)
def test_a_memory_that_does_not_fit_is_refused_and_kept(model, memory, spoil, message):
    memory.write_text(text := spoil((Path(__file__).parent / "memory-1.json").read_text()))
    with pytest.raises(tf.InputError, match=message):
        tf.advise(model, "2025-06-02 00:30", HALF, tariff=TARIFF, memory=memory)
    assert memory.read_text() == text


@pytest.mark.slow
def test_a_restart_of_the_controller_changes_nothing():
    main = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "live_plant.py"))["main"]
    restarted, unbroken = main(hours=3), main(hours=3, restart=False)
    assert restarted["kw"].to_numpy() == pytest.approx(unbroken["kw"].to_numpy(), rel=5e-3)
    assert restarted.attrs["peak_kw"] == pytest.approx(restarted["kw"][:-1].max(), rel=1e-6)

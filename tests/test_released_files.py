"""What users stored with a release opens whole, or resumes. `released_program` wrote the files."""

import json
import math
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import released_program as program

import thermoflow as tf
from thermoflow.studies.batch.trials import Trial
from thermoflow.systems import basic_cycle

RELEASED = Path(__file__).parent / "released" / "0.1.0"


@pytest.mark.parametrize("name", ["point", "run"])
def test_a_saved_result_has_every_value_of_its_file(name):
    result = tf.load(RELEASED / f"{name}.npz")
    with np.load(RELEASED / f"{name}.npz") as archive:
        stored, description = dict(archive), json.loads(archive["description"].tobytes())
    assert result.notes == description["notes"] and len(result.names) > 2
    for variable in result.names:
        position, sign = description["places"][variable]
        columns = stored["data"].T if name == "run" else stored["final"]
        column = stored["recorded"].tolist().index(position) if name == "run" else position
        assert np.array_equal(result[variable], sign * columns[column])
        assert result.unit(variable) == description["units"][position]


def test_a_saved_run_keeps_its_events_and_can_be_continued():
    run = tf.load(RELEASED / "run.npz")
    # The room warms at 0.06 K/s and cools at 0.12 K/s.
    assert [event.time for event in run.events] == pytest.approx(2.15 / 0.06 + np.array([0, 25, 75]))
    assert run.time.tolist() == list(range(0, 121, 10)) and run.statistics
    more = tf.simulate(program.room(), 10, 10, initial=run)
    assert more["room.T"] == pytest.approx(run["room.T"][-1] - np.array([0, 1.2]))


def test_a_saved_point_starts_a_solve():
    point = tf.load(RELEASED / "point.npz")
    assert tf.steady(basic_cycle(), initial=point)["power"] == pytest.approx(point["power"], 1e-5)


def entries(value, path=""):
    """The path and the kind of each entry of a JSON document."""
    if isinstance(value, dict):
        return set().union(*(entries(item, f"{path}/{key}") for key, item in value.items()))
    return {(path, float if isinstance(value, int) else type(value))}


@pytest.mark.parametrize(
    ("file", "make"),
    [("kpis.json", program.outcome), ("comparison.json", program.comparison), ("fit.json", program.fit)],
)
def test_a_script_that_reads_a_released_summary_reads_todays(file, make, tmp_path):
    make().write(tmp_path)
    then, now = (json.loads((folder / file).read_text("utf-8")) for folder in (RELEASED, tmp_path))
    assert not entries(then) - entries(now) and then["format"] == now["format"]
    assert then.get("units", {}).items() <= now.get("units", {}).items()


@pytest.fixture
def solved(monkeypatch):
    """The cases that get solved."""
    cases, solve = [], Trial.__call__
    monkeypatch.setattr(Trial, "__call__", lambda trial, case: cases.append(case) or solve(trial, case))
    return cases


def resume(name, folder, **changed):
    subject, grid, outputs, options = program.sweeps()[name]
    store = folder / f"{name}.jsonl"
    if not store.exists():
        shutil.copy(RELEASED / store.name, store)
    arguments = {"subject": subject, "grid": grid, "outputs": outputs} | options | changed
    return tf.sweep(**arguments, store=store, workers=1)


@pytest.mark.parametrize("name", program.sweeps())
def test_a_released_journal_resumes_with_every_figure(name, tmp_path, solved):
    table = resume(name, tmp_path)
    records = [json.loads(line) for line in (RELEASED / f"{name}.jsonl").read_text("utf-8").splitlines()[1:]]
    assert table.attrs["resumed"] == len(records)
    assert table[list(records[0]["figures"])].to_dict("records") == [record["figures"] for record in records]
    assert table["notes"].str.contains("Solved by thermoflow 0.1.0").all()
    # A library system may be rewired, and a user's class counts by byte code, which changes with Python.
    may_differ = ["library_system", "swapped_parts"]
    may_differ += ["own_part", "derived_part"] * (sys.version_info[:2] != (3, 11))
    assert name in may_differ or not solved, "the hash has changed, so the journal was checked by solving"


def test_a_released_journal_grows_and_each_row_tells_its_version(tmp_path, solved):
    for _ in range(2):
        table = resume("library_parts", tmp_path, grid={"link.G": [5, 7]})
        assert ["0.1.0" in note for note in table["notes"]] == [True, False]
    assert table["mass.T"][1] == pytest.approx(280 + 20 * math.exp(-0.7), 1e-5) and len(solved) == 1


def test_a_rewired_system_resumes_once_its_results_are_seen_to_agree(tmp_path, solved):
    rewired = program.wall()
    rewired.expose("flow", "link.Q")
    for _ in range(2):
        table = resume("library_parts", tmp_path, subject=rewired)
        assert table.attrs["resumed"] == 4 and table["notes"].str.contains("0.1.0").all()
        assert len(solved) == 3


@pytest.mark.parametrize(
    "changed",
    [
        {"subject": program.wall().with_values({"mass.C": 1020})},
        {"duration": 110},
        {"outputs": ["mass.T", "link.Q"]},
        {"duration": 110, "grid": {"link.G": [1]}},
    ],
)
def test_a_released_journal_of_another_study_is_refused_and_left_alone(changed, tmp_path):
    with pytest.raises(tf.InputError, match=r"another system.* changed since thermoflow 0\.1\.0"):
        resume("library_parts", tmp_path, **changed)
    assert (tmp_path / "library_parts.jsonl").read_bytes() == (RELEASED / "library_parts.jsonl").read_bytes()

import json

import numpy as np
import pytest
from toys import Room, alone, cooling_mass

import thermoflow as tf


def test_a_run_is_saved_whole_and_can_be_continued(tmp_path):
    run = tf.simulate(alone(Room()), 50, parameters={"c.C": 4e4})
    run.save(tmp_path / "day")
    loaded = tf.load(tmp_path / "day")
    assert loaded.to_frame().equals(run.to_frame())
    assert (loaded.events, loaded.unit("c.T"), loaded["c.C"][0]) == (run.events, "K", 4e4)
    assert tf.simulate(alone(Room()), 1, initial=loaded)["c.T"][0] == run["c.T"][-1]


def test_a_point_is_saved(tmp_path):
    tf.steady(cooling_mass()).save(tmp_path / "point.npz")
    assert tf.load(tmp_path / "point.npz")["mass.T"] == pytest.approx(280)


def test_a_file_of_format_1_opens(tmp_path):
    description = {
        "format": 1,
        "notes": [],
        "places": {"time": [0, 1], "a.Q": [1, 1], "b.Q": [1, -1]},
        "units": ["s", "W"],
        "kinds": ["time", "variable"],
        "events": [{"time": 0.5, "component": "a", "changes": {}}],
        "statistics": {},
    }
    text = np.frombuffer(json.dumps(description).encode(), np.uint8)
    np.savez(
        tmp_path / "old.npz",
        description=text,
        final=[1, 4.0],
        defaults=[0, 0.0],
        time=[0, 1.0],
        recorded=[1],
        data=[[3.0], [4.0]],
    )
    assert tf.load(tmp_path / "old.npz")["b.Q"].tolist() == [-3, -4]


def test_bad_files_are_named(tmp_path):
    tf.simulate(cooling_mass(), 1).save(tmp_path / "whole")
    (tmp_path / "cut").write_bytes((tmp_path / "whole").read_bytes()[:500])
    (tmp_path / "text").write_text("time,T")
    np.savez(tmp_path / "future.npz", description=np.frombuffer(b'{"format": 9}', np.uint8))
    for name, message in {
        "cut": "damaged",
        "text": "damaged",
        "absent": "Cannot read",
        "future.npz": "format 9",
    }.items():
        with pytest.raises(tf.InputError, match=message):
            tf.load(tmp_path / name)


def test_results_display_with_names_as_text():
    system = tf.System()
    system.add("<b>", Room())
    run = tf.simulate(system, 10)
    assert "&lt;b&gt;.T" in run._repr_html_()
    assert "<b>" not in system._repr_html_()
    assert len(run.plot("<b>.T").data) == 1

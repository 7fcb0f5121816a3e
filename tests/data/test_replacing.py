import os

import pytest

import thermoflow as tf
from thermoflow.data import files


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_locked_file_loses_no_result(tmp_path, monkeypatch, refusals):
    target, left, replace = tmp_path / "timeseries.csv", iter(range(refusals)), os.replace
    files.write_text(target, "old")

    def as_on_windows(*paths):
        if next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        replace(*paths)

    monkeypatch.setattr(os, "replace", as_on_windows)
    monkeypatch.setattr(files.time, "sleep", lambda _: None)
    if refusals == 2:
        files.write_text(target, "new")
        assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]
        return
    with pytest.raises(tf.InputError, match="open in another program") as error:
        files.write_text(target, "new")
    (spare,) = set(tmp_path.iterdir()) - {target}
    assert (target.read_bytes(), spare.read_bytes()) == (b"old", b"new") and spare.name in str(error.value)

"""A later process takes the library's traces and unit conversions from disk, and never a stale one."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import thermoflow as tf
from thermoflow import _loading, cache
from thermoflow import components as parts
from thermoflow.assembly import stored_traces, template, trace_text
from thermoflow.assembly.tracing import TracedComponent
from thermoflow.systems import basic_cycle, tes


@pytest.fixture
def traced(tmp_path, monkeypatch):
    """Assembles as a new process would, and gives the model and the classes whose equations ran."""
    for name in ("R134a", "R404A"):
        tf.Fluid(name).p_max  # noqa: B018  their tables still come from the usual cache
    tf.assemble(tes.build())
    monkeypatch.setenv("THERMOFLOW_CACHE", str(tmp_path))
    ran, statements = set(), TracedComponent._statements
    monkeypatch.setattr(
        TracedComponent, "_statements", lambda s, twin, m: ran.add(type(twin)) or statements(s, twin, m)
    )

    def assemble(system):
        monkeypatch.setattr(template, "_LIBRARY_TEMPLATES", {})
        ran.clear()
        return tf.assemble(system), set(ran)

    return assemble


def test_a_second_assembly_traces_no_library_part_and_gives_the_same_bits(traced):
    (first, ran), (second, again) = traced(tes.build()), traced(tes.build())
    assert parts.Compressor in ran and not any(
        c.__module__.startswith("thermoflow.components") for c in again
    )
    point = np.random.default_rng(0).uniform(0.9, 1.1, len(first.defaults)) * np.nan_to_num(first.defaults)
    for one, other in zip(first.equations, second.equations, strict=True):
        values = [float(term.form(point[list(term.args)].tolist())) for term in (one, other)]
        assert np.array_equal(*values, equal_nan=True) and one.describe() == other.describe()


def test_what_is_damaged_stale_or_patched_is_traced_again(traced, tmp_path, monkeypatch):
    power = tf.steady(traced(basic_cycle())[0])["power"]
    for number, path in enumerate(tmp_path.glob("trace-*")):
        path.write_bytes(path.read_bytes()[: 50 * number])
    model, everything = traced(basic_cycle())
    assert tf.steady(model)["power"] == power and not traced(basic_cycle())[1]
    assert traced(basic_cycle("R404A"))[1] == everything

    equations = parts.IsentropicCompressor.equations
    with monkeypatch.context() as patch:
        patch.setattr(parts.IsentropicCompressor, "equations", lambda self: equations(self))
        assert traced(basic_cycle())[1] == {parts.IsentropicCompressor}
    monkeypatch.setattr(stored_traces.cache, "source_stamp", lambda files: "edited")
    assert traced(basic_cycle())[1] == everything


def test_a_stamp_follows_its_files_and_doubts_those_that_are_newer_than_the_process(tmp_path):
    file, stamps = tmp_path / "part.py", []
    file.touch()
    for age in (2, 1, -1):
        os.utime(file, ns=(0, _loading.BEGAN - age * 10**10))
        stamps.append(cache.source_stamp([file]))
    assert stamps[0] and stamps[1] and stamps[0] != stamps[1] and stamps[2] is None


@pytest.mark.parametrize("row", [["Lambda", None, []], ["lookup", "R134a.__class__", []]])
def test_only_known_nodes_are_read(row):
    with pytest.raises((KeyError, ValueError)):
        trace_text.read(json.dumps([[row], {}]))


@pytest.mark.slow
def test_a_second_script_needs_no_pint_and_no_library_that_it_does_not_use():
    script = (
        "import sys, thermoflow as tf; from thermoflow.systems import basic_cycle\n"
        "print(tf.steady(basic_cycle(T_evap='14 degF'))['power'], *sys.modules)"
    )
    command = [sys.executable, "-c", script]
    for _ in range(3):  # another test's process may write its own conversions in between
        power, *loaded = subprocess.check_output(command, text=True).split()
        if "pint" not in loaded:
            break
    assert float(power) == pytest.approx(342.062, rel=1e-5)  # by CoolProp
    assert not {"pint", "networkx", "pandas", "scipy.optimize", "sksundae"} & set(loaded)

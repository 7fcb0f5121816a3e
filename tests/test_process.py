"""Thermoflow beside what else a process does: CoolProp's globals, forks, a missing home, a kill."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest
from CoolProp.CoolProp import PropsSI

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="forks, and reads /proc")


def script(folder, code, **changes):
    """What a script prints in a process of its own. A variable given as None is unset."""
    (folder / "script.py").write_text(textwrap.dedent(code))
    variables = {**os.environ, "TMPDIR": folder, "THERMOFLOW_CACHE": folder / "cache", **changes}
    variables = {name: str(value) for name, value in variables.items() if value is not None}
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=folder, env=variables, capture_output=True, text=True, timeout=240
    )
    assert done.returncode == 0, done.stderr[-600:]
    return done.stdout.strip()


@pytest.mark.parametrize("fluid", ["R134a", pytest.param("R513A", marks=pytest.mark.slow)])
def test_a_script_s_reference_state_stays_its_own(tmp_path, fluid):
    h = PropsSI("H", "P", 3e5, "T", 286.1, {"R513A": "R513A.mix"}.get(fluid, fluid))
    first = f"""
        import warnings
        from CoolProp.CoolProp import PropsSI, set_reference_state
        import thermoflow as tf

        set_reference_state("R134a", "ASHRAE")
        with warnings.catch_warnings(record=True) as caught:
            print(tf.Fluid("{fluid}").T(3e5, {h}))
        assert "reference state" in str(caught[0].message)
        assert max(abs(PropsSI(name, "T", 233.15, "Q", 0, "R134a")) for name in "HS") < 1e-3
    """
    later = f"import thermoflow as tf; print(tf.Fluid('{fluid}').T(3e5, {h}))"
    assert [float(script(tmp_path, code)) for code in (first, later)] == pytest.approx([286.1] * 2, abs=0.01)


@on_linux
@pytest.mark.parametrize("is_open_to_others", [False, True])
def test_with_no_home_the_cache_is_a_private_temporary_folder(tmp_path, is_open_to_others):
    usual = tmp_path / f"thermoflow-cache-{os.getuid()}"
    if is_open_to_others:
        usual.mkdir()
        usual.chmod(0o777)
    code = """
        import pwd

        def unknown(uid):
            raise KeyError(uid)

        pwd.getpwuid = unknown
        from thermoflow import cache
        assert cache.store("key", {"a": [1]}) and cache.load("key")["a"] == 1
        print(cache.directory())
    """
    folder = Path(script(tmp_path, code, HOME=None, XDG_CACHE_HOME=None, THERMOFLOW_CACHE=None))
    assert folder.stat().st_mode & 0o777 == 0o700 and (folder == usual) != is_open_to_others


@on_linux
@pytest.mark.skipif(shutil.which("cc") is None, reason="needs a C compiler")
def test_a_child_forked_while_compiling_can_compile(tmp_path):
    (tmp_path / "slow-cc").write_text('#!/bin/sh\ntouch compiling\nsleep 1\nexec cc "$@"\n')
    (tmp_path / "slow-cc").chmod(0o755)
    code = """
        import multiprocessing, os, time
        import casadi as ca
        from thermoflow.solvers.native import Native, wait_for_compiler

        x = ca.SX.sym("x")

        def work():
            Native(ca.Function("f", [x], [x + 2]))
            wait_for_compiler()

        Native(ca.Function("f", [x], [x + 1]))
        while not os.path.exists("compiling"):
            time.sleep(0.01)
        child = multiprocessing.get_context("fork").Process(target=work)
        child.start()
        child.join(30)
        print(child.exitcode)
        child.kill()
    """
    assert script(tmp_path, code, THERMOFLOW_CC=tmp_path / "slow-cc") == "0"
    assert len(list((tmp_path / "cache").iterdir())) == 2


def is_running(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text("utf-8").rpartition(")")[2].split()[0] != "Z"
    return False


def within(seconds, condition):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
    return condition()


@on_linux
def test_workers_end_with_a_killed_sweep(tmp_path):
    code = """
        import os, pathlib, time
        import thermoflow as tf
        from thermoflow.components import HeatCapacitor

        def slow(model, **values):
            pathlib.Path(f"{os.getpid()}.pid").touch()
            time.sleep(90)

        system = tf.System()
        system.add("body", HeatCapacitor(C=1e3))
        tf.sweep(system, {"body.C": [1e3, 2e3, 3e3, 4e3]}, evaluate=slow, workers=2)
    """
    (tmp_path / "sweep.py").write_text(textwrap.dedent(code))
    parent = subprocess.Popen([sys.executable, "sweep.py"], cwd=tmp_path, stderr=subprocess.DEVNULL)

    def workers():
        return [int(file.stem) for file in tmp_path.glob("*.pid") if is_running(file.stem)]

    try:
        assert within(60, lambda: len(workers()) == 2), "the workers did not start"
        parent.kill()
        assert within(10, lambda: not workers()), "the workers outlive the sweep"
    finally:
        parent.kill()
        parent.wait()
        for pid in workers():
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

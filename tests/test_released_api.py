"""A program written against a release keeps working."""

import ast
from importlib import import_module

import pytest
from released_api import ROOT, as_installed, breaks, load, released

from thermoflow._forwarding import forwarded_attributes, present_module

NAMES = (ROOT / "tests" / "released" / "0.1.0" / "names.txt").read_text("utf-8").splitlines()


def test_every_module_and_name_of_the_release_imports():
    modules = {path: names for path, *names in map(str.split, NAMES)}
    lost = [
        f"{path}:{n}" for path, names in modules.items() for n in names if not hasattr(import_module(path), n)
    ]
    assert not lost, "keep these, or forward them in thermoflow/_moved.py"
    assert len(list(map(import_module, modules))) > 250


def test_the_source_uses_no_old_path():
    """The checks of types and layers cannot see through one."""
    old = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for folder in ("thermoflow", "components", "systems")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module and present_module(node.module) != node.module
    ]
    assert not old


@pytest.mark.slow
def test_the_public_surface_still_holds_the_releases(tmp_path):
    assert not breaks(released(tmp_path / "then"), load(as_installed(ROOT, tmp_path / "now")))


@pytest.mark.slow
def test_the_check_sees_breaks_behind_the_forwarding(tmp_path, monkeypatch):
    package = as_installed(ROOT, tmp_path / "now") / "thermoflow"
    for file, addition in {
        "results/billing.py": "def bill(time): ...",
        "control/nonlinear/optimize.py": "def optimize(*, needed): ...",
        "solvers/native/codegen.py": "def c_source(): ...",
        "plants/request.py": "class Request(UserData):\n    def clock(self): ...",
        "media/eos.py": "class StatePoint: ...",
        "components/stores/ice_tank.py": "class IceTank(TwoPort): ...",
    }.items():
        with (package / file).open("a", encoding="utf-8") as source:
            source.write(f"\n{addition}\n")
    monkeypatch.delitem(forwarded_attributes()["thermoflow.studies"], "journal")
    found = "\n".join(breaks(released(tmp_path / "then"), load(package.parent)))
    for broken in (
        "billing.bill(power)",
        "optimize(needed)",
        "Point.rho",
        "c_source(function)",
        "clock(hours)",
        "IceTank.",
        "studies.journal",
    ):
        assert broken in found

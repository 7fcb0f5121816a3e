"""Imports point one way, and the heavy libraries load only when they are needed."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
BASE = {"errors", "units", "cache", "data", "__version__"}
DESCRIPTION = BASE | {"media", "modeling"}
SOLVING = DESCRIPTION | {"assembly", "results", "solvers", "report"}
ENGINE = SOLVING | {"reduction", "control", "plants", "studies"}
MAY_IMPORT = {
    **dict.fromkeys(BASE, BASE),
    "media": BASE,
    "modeling": DESCRIPTION,
    "report": DESCRIPTION,
    "assembly": DESCRIPTION,
    "results": SOLVING - {"solvers"},
    "solvers": SOLVING,
    "reduction": SOLVING,
    "control": ENGINE - {"studies", "plants"},
    "plants": ENGINE - {"studies"},
    "studies": ENGINE,
    "cli": ENGINE | {"systems"},
    "components": DESCRIPTION,
    "systems": ENGINE | {"components"},
}


def layers_imported(source):
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import hides its direction"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.Call) and "import_module" in ast.unparse(node.func):
            names = [ast.unparse(node.args[0]).strip("f'")]
        yield from (name.split(".")[1] for name in names if name.startswith("thermoflow."))


@pytest.mark.parametrize("layer", sorted(MAY_IMPORT.keys() - {"__version__"}))
def test_a_layer_imports_only_those_below_it(layer):
    home = ROOT / layer if layer in ("components", "systems") else ROOT / "thermoflow" / layer
    for path in home.rglob("*.py") if home.is_dir() else [home.with_suffix(".py")]:
        assert not set(layers_imported(path.read_text(encoding="utf-8"))) - MAY_IMPORT[layer] - {layer}, path


def test_every_layer_has_a_rule_and_every_kind_of_import_is_seen():
    assert {path.stem for path in (ROOT / "thermoflow").glob("[a-z]*")} - {"py"} <= MAY_IMPORT.keys()
    source = "import thermoflow.a\nfrom thermoflow import b\ndef f(): import_module(f'thermoflow.c.{x}')"
    assert set(layers_imported(source)) == {"a", "b", "c"}


@pytest.mark.parametrize(
    "arguments",
    [
        ["-c", "import thermoflow"],
        ["-m", "thermoflow.cli", "--help"],
        ["-m", "thermoflow.cli", "run", "--help"],
    ],
)
def test_importing_and_help_load_no_heavy_library(arguments):
    log = subprocess.run(
        [sys.executable, "-X", "importtime", *arguments], capture_output=True, text=True, check=True
    )
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in log.stderr.splitlines()}
    heavy = {"numpy", "scipy", "pandas", "sympy", "casadi", "CoolProp", "pint", "plotly", "gekko", "highspy"}
    assert "thermoflow" in loaded and not loaded & heavy


def test_every_package_is_listed_for_the_wheel():
    listed = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    for folder in ("thermoflow", "components", "systems"):
        for path in (ROOT / folder).rglob("__init__.py"):
            name = ".".join(path.parent.relative_to(ROOT).parts)
            package = name if folder == "thermoflow" else f"thermoflow.{name}"
            assert f'"{package}",' in listed

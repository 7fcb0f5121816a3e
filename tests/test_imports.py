"""The heavy libraries load only when they are needed, and the wheel has every package."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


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

import runpy
from pathlib import Path

import pytest

import thermoflow as tf
from thermoflow.solvers.native import compiler

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not compiler(), reason="needs a C compiler")]
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def test_the_planner_drives_an_fmu_as_it_drives_the_model(tmp_path):
    example = runpy.run_path(str(EXAMPLES / "drive_fmu.py"))
    rows = example["drive_fmu"](tmp_path).loc[example["HOURS"]]
    terms = {"prices": example["PRICES"], "inputs": {"demand": example["DEMAND"]}, "rows": "1 h"}
    run = tf.operate(example["ice_bank"](), "24 h", **terms).run
    assert rows["tank.charge_ratio"].max() - rows["tank.charge_ratio"].min() > 0.2
    assert rows["tank.charge_ratio"].to_numpy() == pytest.approx(run["tank.charge_ratio"][:-1], abs=1e-3)

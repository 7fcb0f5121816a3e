import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from thermoflow.cli import main

PLANT = """
import time
from pathlib import Path

import pandas as pd
import thermoflow as tf

class Chiller(tf.Component):
    cop = tf.Parameter(2.0, "1", positive=True)
    load = tf.Input("W", default=1000.0)
    power = tf.Output("W")

    def equations(self):
        yield tf.Eq(self.power * self.cop, self.load)

def chiller():
    plant = tf.System()
    plant.add("chiller", Chiller())
    plant.expose("demand", "chiller.load")
    plant.expose("power", "chiller.power")
    return plant

build = chiller
STRATEGIES = {"full": "All of the load.", "half": "Half of it."}

def run(request):
    setup = request.configure(build, n=0)
    while setup.options["n"] > 2 and Path("wait").exists():
        time.sleep(0.05)
    power = tf.steady(setup.system)["power"] / (1 + (request.strategy == "half"))
    frame = pd.DataFrame({"time": [0, 3600], "power": power})
    return request.outcome("chiller", frame, {"power": "W"}, {"energy_kwh": power / 1e3})
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("plant.py").write_text(PLANT)
    Path("prices.csv").write_text("time [h],price [EUR/MWh]\n0,100\n1,300\n")
    Path("points.csv").write_text("Demand [kW];P\n3;1,01\n6;1,98\n9;3,01\n")

    def run(*arguments):
        with pytest.raises(SystemExit) as caught:
            main([word for text in arguments[:1] for word in text.split()] + list(arguments[1:]))
        return caught.value.code, "".join(capsys.readouterr())

    return run


def test_compare_takes_every_strategy_by_default(command):
    code, shown = command("compare plant.py")
    assert code == 0 and "0.25 (-50.0 %)" in shown
    summary = json.loads(Path("out/compare/comparison.json").read_text("utf-8"))
    assert pd.read_csv(Path("out/compare", summary["variants"]["half"]["timeseries"]))["power"][0] == 250


def test_compare_variants_of_a_bare_system_on_prices(command):
    code, _ = command(
        "compare plant.py:chiller --prices prices.csv --variant", "new: chiller.cop=4; demand=3 kW"
    )
    table = pd.read_csv("out/compare/comparison.csv", index_col=0)
    assert code == 0 and table["cost"].to_dict() == pytest.approx({"as built": 0.2, "new": 0.3})


def test_sweep_writes_failures_as_rows_and_resumes(command):
    line = "sweep plant.py:chiller --steady --vary chiller.cop=0,2 --vary demand=1kW:3kW:3"
    code, shown = command(line)
    table = pd.read_csv("out/sweep/sweep.csv")
    assert code == 1 and "3 of 6 cases failed" in shown and table["error"].count() == 3
    assert table["power"][3:].tolist() == [500, 1000, 1500] and table["demand"][5] == 3000
    assert "3 cases were taken from" in command(line)[1]
    Path("plant.py").write_text(PLANT.replace("self.load)", "2 * self.load)"))
    code, shown = command(line)
    assert code == 2 and "another system" in shown


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_ctrl_c_ends_the_workers_and_keeps_the_finished_cases(command):
    line = "sweep plant.py --vary n=1:5:5 --workers 2"
    Path("wait").touch()
    store, deadline = Path("out/sweep/cases.jsonl"), time.monotonic() + 100
    arguments = [sys.executable, "-m", "thermoflow.cli", *line.split()]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            while not store.exists() or store.read_text("utf-8").count("\n") < 3:
                assert time.monotonic() < deadline and process.poll() is None
                time.sleep(0.1)
            os.killpg(process.pid, signal.SIGINT)
            message = process.communicate(timeout=60)[1]
        finally:
            Path("wait").unlink()
    assert process.returncode == 130 and "after 2 of 5" in message and "Traceback" not in message
    code, shown = command(line.replace("--workers 2", "--workers 1"))
    assert code == 0 and "2 cases were taken" in shown


def test_fit(command):
    code, shown = command("fit plant.py points.csv --estimate chiller.cop=1:9 --column", "power=P (kW)")
    estimate = json.loads(Path("out/fit/fit.json").read_text("utf-8"))["estimates"]["chiller.cop"]
    assert code == 0 and "rms_percent" in shown
    assert estimate["low"] < estimate["value"] == pytest.approx(126 / (3.03 + 11.88 + 27.09))
    assert len(pd.read_csv("out/fit/residuals.csv")) == 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compare plant.py:chiller", "nothing to compare"),
        ("compare plant.py --strategy full,hlaf", "no strategy 'hlaf'"),
        ("compare plant.py --variant big", "write it as 'LABEL"),
        ("compare plant.py --vary chiller.kop=1,2", "Did you mean 'chiller.cop'"),
        ("sweep plant.py", "Name something to vary"),
        ("sweep plant.py --vary n=1:2:1", "count from 2"),
        ("sweep plant.py --vary n=1,2 --set n=3", "both give n"),
        ("sweep plant.py --vary demand=1,2 --steady --hours 3", "does not use --hours"),
        ("sweep plant.py --vary demand=1,2 --steady --output powr", "Did you mean 'power'"),
        ("fit plant.py points.csv --estimate chiller.cop", "holds a variable that the model computes"),
        ("fit plant.py none.csv --estimate chiller.cop", "Cannot read none.csv"),
    ],
)
def test_bad_input_exits_2_with_its_cause(command, line, message):
    code, shown = command(line)
    assert code == 2 and message in shown

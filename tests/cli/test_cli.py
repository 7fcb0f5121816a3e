import json
import sys
from pathlib import Path

import pandas as pd
import pytest

import thermoflow as tf
from thermoflow.cli import main
from thermoflow.plants.discovery import load_plant, shipped_plants
from thermoflow.plants.request import Request

CHILLER = '''
import thermoflow as tf

class Chiller(tf.Component):
    """Runs for the first 1234.5 s of a demand, then at half of it."""
    cop = tf.Parameter(2.0, "1", positive=True)
    demand = tf.Input("W", default=1000.0)
    price = tf.Input("EUR/MWh", default=100.0)
    T_air = tf.Input("K", default=300.0)
    share = tf.Discrete(start=1)
    age = tf.Variable("s", start=0)
    power = tf.Output("W")

    def equations(self):
        yield tf.Eq(tf.der(self.age), 1)
        yield tf.Eq(self.power, self.share * self.demand / self.cop)
        yield tf.When(self.age > 1234.5, {self.share: 0.5})

def bare(name="chiller"):
    plant = tf.System()
    plant.add(name, Chiller())
    return plant

def build(name="chiller"):
    plant = bare(name)
    for own, target in {"power": "power", "demand": "demand", "price": "price", "T_outdoor": "T_air"}.items():
        plant.expose(own, f"{name}.{target}")
    return plant

class Runaway(tf.Component):
    x = tf.Variable("1", start=1.0)
    tau = tf.Parameter(600.0, "s")

    def equations(self):
        yield tf.Eq(self.tau * tf.der(self.x), self.x**2)

def runaway():
    plant = tf.System()
    plant.add("r", Runaway())
    return plant

def typo():
    return plnt

def nothing():
    pass
'''

COMPLETE = """
import pandas as pd
import thermoflow as tf
from my_plant import build

STRATEGIES = {"first": "One way.", "stop": "Ctrl-C."}

def run(request):
    request.allow("hours")
    def progress(fraction):
        if request.strategy == "stop" and fraction > 0.5:
            raise KeyboardInterrupt
    run = tf.simulate(request.configure(build).system, request.clock(1).duration, 60, progress=progress)
    frame = run.to_frame("power").reset_index()
    return request.outcome("complete", frame, {"power": "W"}, {"rows": len(run.time)})
"""


@pytest.fixture
def thermoflow(tmp_path, monkeypatch, capsys):
    """Run a command line beside the plants and files; give its exit code and all that it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "my_plant.py").write_text(CHILLER)
    (tmp_path / "complete.py").write_text(COMPLETE)
    (tmp_path / "broken.py").write_text("\ndef build(:\n")
    (tmp_path / "prices.csv").write_text(
        "Zeit;Preis [ct/kWh]\n14.05.2024 00:00;10,0\n14.05.2024 01:00;-2,0\n"
    )
    (tmp_path / "demand.csv").write_text("hour,load_kW\n0,4\n1,8\n")
    (tmp_path / "weather.csv").write_text("time,temp_C\n2024-05-14 00:00,10\n2024-05-14 02:00,20\n")

    def command(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code, "".join(capsys.readouterr())

    return command


def test_a_users_plant_on_a_users_files(thermoflow, tmp_path):
    files = "--prices prices.csv --demand demand.csv --weather weather.csv"
    code, printed = thermoflow(f"run my_plant.py:build {files} --set name=@x --set @x.cop=4 --out results")
    assert code == 0 and "Energy" in printed, printed
    summary = json.loads((tmp_path / "results/kpis.json").read_text("utf-8"))
    first_hour = (1234.5 + (3600 - 1234.5) / 2) / 3600  # kWh, with the switch between two rows
    assert summary["kpis"]["energy_kwh"] == pytest.approx(first_hour + 1, rel=1e-5)
    assert summary["kpis"]["cost"] == pytest.approx(0.1 * first_hour - 0.02, rel=1e-5)
    assert (summary["settings"]["start"], summary["settings"]["hours"]) == ("2024-05-14T00:00:00", 2)
    frame = pd.read_csv(tmp_path / "results/timeseries.csv")
    assert frame.columns[0] == "time" and "'@x.age" in frame
    assert frame.set_index("time").loc[3600, ["T_outdoor", "price"]].tolist() == pytest.approx([288.15, -20])
    assert "Flowsheet" in (tmp_path / "results/report.html").read_text("utf-8")


def test_a_users_cycle_is_traced_on_the_ph_diagram(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    plant = load_plant(str(Path(__file__).with_name("throttle_plant.py")))
    outcome = plant.run(Request("simulate", hours=1))
    (path,) = outcome.panels[-1].paths.values()
    points = sorted({(round(point[0]), round(point[1])) for point in path if point})
    assert (outcome.panels[-1].fluid, points) == ("R134a", [(2e5, 250e3), (2e5, 400e3), (10e5, 250e3)])
    assert ">R134a</text>" in outcome.html()


def test_a_file_may_follow_the_plant_contract(thermoflow, tmp_path):
    assert thermoflow("run complete.py --hours 2")[0] == 0
    summary = json.loads((tmp_path / "out/complete/kpis.json").read_text("utf-8"))
    assert (summary["strategy"], summary["kpis"]) == ("first", {"rows": 121})


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nowhere", "no plant 'nowhere'"),
        ("absent.py:build", "no file absent.py"),
        ("broken.py", "broken.py, line 2"),
        ("my_plant.py:biuld", "Did you mean 'build'"),
        ("my_plant.py:typo", "NameError"),
        ("my_plant.py:nothing", "must return a tf.System"),
        ("my_plant.py --strategy fast", "no strategy 'fast'"),
        ("my_plant.py --solver highs", "does not use --solver"),
        ("my_plant.py:bare --demand demand.csv", "does not use --demand"),
        ("my_plant.py --set chiller.kop=3", "Did you mean 'chiller.cop'"),
        ("my_plant.py --set chiller.cop=-3", "must be positive"),
        ("my_plant.py --set demand=3 --demand demand.csv", "both give"),
        ("my_plant.py --set cop", "NAME=VALUE"),
        ("my_plant.py --hours nan", "--hours must be above 0"),
        ("my_plant.py --start tomorrow", "not a date"),
        ("my_plant.py --prices absent.csv", "Cannot read absent.csv"),
        ("my_plant.py --prices demand.csv", "not a price"),
        ("my_plant.py --demand weather.csv", "cannot be converted to W"),
        ("my_plant.py --prices prices.csv --start 2025-01-01", "does not cover"),
        ("my_plant.py --prices prices.csv --tz Madrid", "not a time zone"),
        ("my_plant.py --area DK1", "give --prices too"),
        ("my_plant.py:runaway --out prices.csv/results", "Cannot write"),
    ],
)
def test_a_bad_input_exits_2_with_its_cause(thermoflow, tmp_path, line, message):
    code, printed = thermoflow(f"run {line}")
    assert code == 2 and message in printed, printed
    assert not (tmp_path / "out").exists()


def test_a_failed_solve_exits_1_and_keeps_the_run_so_far(thermoflow, tmp_path):
    code, printed = thermoflow("run my_plant.py:runaway --hours 1 --out results")
    assert code == 1 and "partial.csv" in printed, printed
    partial = pd.read_csv(tmp_path / "results/partial.csv", index_col=0)["r.x"]
    assert partial[300] == pytest.approx(1 / (1 - 300 / 600), rel=1e-3) and partial.index[-1] <= 600


def test_ctrl_c_exits_130_and_keeps_the_run_so_far(thermoflow, tmp_path):
    assert thermoflow("run complete.py --strategy stop --out results")[0] == 130
    assert pd.read_csv(tmp_path / "results/partial.csv")["time"].max() >= 1800


def test_the_list_names_every_plant_and_strategy(thermoflow):
    code, printed = thermoflow("list")
    assert code == 0 and "my_plant.py:build" in printed
    for plant in map(load_plant, shipped_plants()):
        assert plant.description and all(name in printed for name in [plant.name, *plant.strategies])


def test_the_version(thermoflow):
    assert thermoflow("--version") == (0, f"thermoflow {tf.__version__}\n")

import json
import os
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from toys import Link, cooling_mass

import thermoflow as tf
from thermoflow.systems import basic_cycle

TEXTBOOK = 342.062  # W for 1 kW at -10 / 40 degC, by CoolProp


@pytest.fixture
def assemblies(monkeypatch):
    made, assemble = [], tf.Model.__init__
    monkeypatch.setattr(tf.Model, "__init__", lambda model, system: made.append(assemble(model, system)))
    return made


def test_a_grid_of_steady_points_assembles_once_and_keeps_its_failures(assemblies):
    table = tf.sweep(basic_cycle(), {"T_cond": ["40 degC", "150 degC"], "eta_is": [0.7, 0.35, -1]})
    assert list(table) == ["T_cond", "eta_is", "power", "error", "notes"] and len(assemblies) == 1
    assert table["power"][:2].tolist() == pytest.approx([TEXTBOOK, 2 * TEXTBOOK], 1e-5)
    assert table["T_cond"][0] == pytest.approx(313.15) and table.attrs["units"]["power"] == "W"
    assert "must be positive" in table["error"][2] and "critical temperature" in table["error"][3]
    assert table["power"][2:].isna().all()


def test_parts_assemble_once_each_and_runs_are_summed_up(assemblies):
    grid = {"mass.C": np.array([1e3, 2e3]), "link": {"weak": Link(G=5), "strong": Link(G=20)}}
    table = tf.sweep(cooling_mass(), grid, ["mass.T", "max(mass.T)", "integral(link.a.Q)"], duration=100)
    fall = 20 * (1 - np.exp(-100 * np.array([5, 20, 2.5, 10]) / 1e3))
    assert table["link"].tolist() == ["weak", "strong"] * 2 and len(assemblies) == 2
    assert table["mass.T"].to_numpy() == pytest.approx(300 - fall, abs=5e-3)
    assert table["integral(link.a.Q)"].to_numpy() == pytest.approx(table["mass.C"] * fall, 1e-3)
    assert (table["max(mass.T)"] == 300).all() and table.attrs["units"]["integral(link.a.Q)"] == "J"


def test_builders_specifications_and_listed_cases():
    cases = [{"fluid": "R134a", "power": TEXTBOOK}, {"fluid": "R999", "power": 1}]
    table = tf.sweep(basic_cycle, cases, fix={"power": 1}, free=["evaporator1.load"])
    assert table["evaporator1.load"][0] == pytest.approx(1000, 1e-5) and "R999" in table["error"][1]


def test_a_billed_system_assembles_once(assemblies):
    prices = pd.Series([100.0, 300.0], [0, 3600])
    table = tf.sweep(basic_cycle(), {"eta_is": [0.7, 0.35], "subcooling": [3]}, prices=prices, workers=1)
    assert table["cost"].tolist() == pytest.approx([TEXTBOOK * 4e-4, TEXTBOOK * 8e-4], 1e-4)
    assert len(assemblies) == 1


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ({"eta": [1]}, {}, "Did you mean 'eta_is'"),
        ({"eta_is": 0.7}, {}, "needs a list"),
        ({"eta_is": []}, {}, "no values"),
        ({}, {}, "grid is empty"),
        ({"eta_is": range(2000), "T_evap": range(2000)}, {}, "past the limit"),
        ({"eta_is": [1]}, {"step": 1}, "give duration= too"),
        ({"eta_is": [1]}, {"workers": 0}, "whole number from 1"),
    ],
)
def test_bad_requests_are_refused_before_any_case(grid, options, message):
    with pytest.raises(tf.InputError, match=message):
        tf.sweep(basic_cycle(), grid, **options)


def test_an_interrupted_sweep_resumes_and_loses_no_finished_case(tmp_path):
    log, store = SimpleNamespace(solved=[], stop_at=3), tmp_path / "cases.jsonl"

    def evaluate(model, parameters):
        if parameters["bath.T"] == log.stop_at:
            raise KeyboardInterrupt
        log.solved.append(parameters["bath.T"])
        return {"T": tf.steady(model, parameters={"bath.T": f"{log.solved[-1]} K"})["mass.T"]}

    def run(values, system=None):
        return tf.sweep(
            system or cooling_mass(), {"bath.T": values}, evaluate=evaluate, store=store, workers=1
        )

    with pytest.raises(tf.Interrupted, match="after 2 of 4") as caught:
        run([1, 2, 3, 4])
    assert caught.value.partial["T"].tolist() == pytest.approx([1, 2])
    store.write_text(store.read_text("utf-8") + '{"key": "cut sh')
    log.stop_at = None
    assert run([0.5, 1, 2, 3, 4])["T"].tolist() == pytest.approx([0.5, 1, 2, 3, 4])
    assert run([0.5, 4]).attrs["resumed"] == 2 and log.solved == [1, 2, 0.5, 3, 4]

    before = store.read_text("utf-8")
    with pytest.raises(tf.InputError, match="holds a sweep with another system"):
        run([1], cooling_mass().with_values({"link.G": 3}))
    assert store.read_text("utf-8") == before and json.loads(before.splitlines()[0])["format"] == 1
    for text, message in (
        (before.replace('"format": 1', '"format": 2'), "Upgrade"),
        ("a,b", "left as it is"),
    ):
        store.write_text(text)
        with pytest.raises(tf.InputError, match=message):
            run([1])


def test_a_store_notices_a_change_in_what_a_builder_reads_and_forgives_a_typo(tmp_path):
    loads, store = [1000], tmp_path / "cases.jsonl"

    def run(outputs):
        return tf.sweep(lambda: basic_cycle(loads=loads), {"eta_is": [0.7]}, outputs, store=store)

    assert run("powr")["error"][0] and run("power")["power"][0] == pytest.approx(TEXTBOOK, 1e-5)
    loads[0] = 2000
    with pytest.raises(tf.InputError, match="another system"):
        run("power")


def squares():
    """A class and a function that exist only here, as in a notebook."""

    class Square(tf.Component):
        x = tf.Parameter(1.0)
        y = tf.Output()

        def equations(self):
            yield tf.Eq(self.y, self.x**2)

    def evaluate(model, parameters):
        if parameters["c.x"] == 13:
            os._exit(1)
        return {"y": tf.steady(model, parameters=parameters)["c.y"], "pid": os.getpid(), "model": id(model)}

    system = tf.System()
    system.add("c", Square())
    return system, evaluate


def test_local_processes_keep_their_model():
    system, evaluate = squares()
    table = tf.sweep(system, {"c.x": range(12)}, evaluate=evaluate, workers=2)
    assert table["y"].tolist() == [x**2 for x in range(12)] and os.getpid() not in table["pid"].tolist()
    assert (table.groupby("pid")["model"].nunique() == 1).all()


@pytest.mark.slow
def test_a_case_that_kills_its_process_is_a_row():
    system, evaluate = squares()
    table = tf.sweep(system, {"c.x": [12, 13, 14]}, evaluate=evaluate, workers=2)
    assert table["y"].dropna().tolist() == [144, 196] and "worker process failed" in table["error"][1]


def test_a_dask_cluster_by_client_and_by_address():
    distributed = pytest.importorskip("distributed")
    system, evaluate = squares()
    local = {"host": "127.0.0.1", "n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        for where in (client, cluster.scheduler_address):
            table = tf.sweep(system, {"c.x": [1, 2, 3, "many"]}, evaluate=evaluate, cluster=where)
            assert table["y"][:3].tolist() == [1, 4, 9] and "not a number" in table["error"][3]
            assert set(table["pid"][:3]) == set(client.run(os.getpid).values())

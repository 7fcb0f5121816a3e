import itertools
import json

import numpy as np
import pytest
from sites import build, daily

import thermoflow as tf
from thermoflow.studies.size_search import SizeSearch

pytestmark = pytest.mark.filterwarnings("ignore::thermoflow.errors.ThermoflowWarning")
KWH = 3.6e6
TERMS = {"duration": "1 d", "prices": daily([50, 150]), "years": 10, "interest": 0.05}
ANNUITY = 1 / sum(1.05**-year for year in range(1, 11))


def test_two_sizes_come_out_as_by_hand():
    """The day's 72 kWh fit in the upper half of 144 kWh, and 12 kW make them and the night's own by night."""
    sizes = {"store.capacity": ("20 kWh", "500 kWh"), "store.rating": ("3 kW", "40 kW")}
    best = tf.size(build, sizes, capital={"store.capacity": 20 / KWH, "store.rating": 0.1}, **TERMS)
    assert best.annual_cost == pytest.approx(365 * 48 * 0.05 + ANNUITY * (144 * 20 + 1200), rel=0.01)
    assert list(best.sizes.values()) == pytest.approx([144 * KWH, 12e3], rel=0.08)
    assert best.baseline == {"store.capacity": 100 * KWH, "store.rating": 30e3}
    assert len(best.table) < 40 and not best.table["holds_limits"][best.table["store.rating"] < 1e3].any()
    for name, curve in best.curves.items():
        planned = curve[curve["planned"]]
        assert planned["annual_cost"].idxmin() == best.sizes[name] and len(planned) >= 3


def test_payback_and_present_value_of_a_catalogue(tmp_path):
    terms = TERMS | {"capital": {"store.capacity": lambda joules: 500 + 20 * joules / KWH}}
    sizes = {"store.capacity": ["72 kWh", "144 kWh", "300 kWh"]}
    best = tf.size(build(), sizes, store=tmp_path / "cases.jsonl", **terms)
    saving = 365 * 22 / 3 * 0.1  # against its own 100 kWh
    assert best.sizes == {"store.capacity": 144 * KWH} and best.saving == pytest.approx(saving, rel=1e-4)
    assert best.payback_years == pytest.approx(44 * 20 / saving, rel=1e-4)
    assert best.npv == pytest.approx(saving / ANNUITY - 44 * 20, rel=1e-4)
    again = tf.size(build(), sizes, store=tmp_path / "cases.jsonl", **terms)
    assert again.table["cpu_s"].tolist() == best.table["cpu_s"].tolist()
    assert json.loads(best.write(tmp_path)[0].read_text())["kpis"]["npv"] == best.npv


def test_a_short_period_bears_its_share_of_the_demand_charge():
    terms = {"duration": "1 d", "tariff": tf.Tariff(100, demand=12), "start": "2025-06-01"}
    best = tf.size(build, {"store.rating": [10e3]}, capital={"store.rating": 0}, **terms)
    assert best.operating_cost == pytest.approx(365 * (4.8 + 24 / 30), rel=1e-4)


def test_a_plant_too_small_at_any_size_keeps_its_table():
    with pytest.raises(tf.SolveError, match="No size holds") as caught:
        tf.size(build, {"store.rating": (500, 2e3)}, capital={"store.rating": 0.1}, **TERMS)
    assert len(caught.value.partial) == 2


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_an_optimum_on_the_edge_of_what_holds(seed):
    random = np.random.default_rng(seed)
    store, machine = np.ix_(np.geomspace(1, 30, 65), np.geomspace(1, 6, 65))
    capital = random.uniform(20, 60) * store + random.uniform(50, 300) * machine
    operating = 1000 + random.uniform(300, 1500) / (1 + store / 4) + 300 / machine + 10 * machine
    operating[machine < random.uniform(1.2, 2) + random.uniform(1, 6) / store] = np.inf
    search = SizeSearch(capital)
    for node in itertools.chain.from_iterable(iter(lambda: search.next(2), [])):
        search.found[node] = operating[node]
    assert (capital + operating)[search.best] < 1.01 * (capital + operating).min() and len(search.found) <= 32


@pytest.mark.parametrize(
    ("sizes", "more", "message"),
    [
        ({"store.ratin": (1, 2)}, {}, "store.rating"),
        ({"store.rating": (2e3, 1e3)}, {}, "must rise"),
        ({"store.rating": "5 kW"}, {}, "a range"),
        ({"store.rating": ("1 kg", "2 kg")}, {}, "store.rating"),
        ({"store.rating": (1e3, 2e3)}, {"capital": {}}, "capital="),
        ({"store.rating": (1e3, 2e3)}, {"interest": 6}, "0.06"),
        ({"store.rating": (1e3, 2e3)}, {"duration": "50 d", "workers": 1}, "does not cover"),
    ],
)
def test_bad_input_is_named(sizes, more, message):
    with pytest.raises(tf.InputError, match=message):
        tf.size(build, sizes, **TERMS | {"capital": dict.fromkeys(sizes, 1)} | more)


@pytest.mark.slow
def test_a_cluster_gives_the_same_sizes():
    distributed = pytest.importorskip("distributed")
    terms = TERMS | {"capital": {"store.capacity": 20 / KWH}}
    del terms["prices"]
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        sizes = {"store.capacity": ["72 kWh", "144 kWh", "300 kWh"]}
        best = tf.size(build, sizes, cluster=client, tariff=tf.Tariff(daily([50, 150])), **terms)
    assert best.sizes == {"store.capacity": 144 * KWH}

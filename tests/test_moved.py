"""Released import paths lead to the same objects as today's."""

import importlib
import pickle
import subprocess
import sys
from pkgutil import resolve_name

import pytest

from thermoflow._moved import MODULES, NAMES


def fresh(source):
    subprocess.run([sys.executable, "-c", source], check=True)


@pytest.mark.parametrize("old", MODULES)
def test_an_old_path_is_the_module_itself(old):
    module = importlib.import_module(f"thermoflow.{old}")
    assert module is importlib.import_module(f"thermoflow.{MODULES[old]}")
    assert module.__name__ == module.__spec__.name == f"thermoflow.{MODULES[old]}"


@pytest.mark.parametrize("old", NAMES)
def test_an_old_name_is_the_object_itself(old):
    assert resolve_name(f"thermoflow.{old}") is resolve_name(f"thermoflow.{NAMES[old]}")


@pytest.mark.parametrize(
    ("module", "name"), [("report", "Table"), ("solvers.partition", "time_scales"), ("media.eos", "Point")]
)
def test_a_star_import_brings_the_old_names(module, name):
    found = {}
    exec(f"from thermoflow.{module} import *", found)
    assert name in found


def test_every_way_to_an_old_path_works_as_the_first_import():
    fresh(
        "import thermoflow as tf\n"
        "assert tf.studies.billing.bill is tf.bill\n"
        "from thermoflow.solvers import results\n"
        "assert results.Run is tf.Run\n"
        "import thermoflow.control.storage.schedule\n"
        "from thermoflow.control.storage import milp, schedule\n"
        "assert schedule is tf.schedule and callable(schedule)\n"
        "assert milp.__name__ == 'thermoflow.control.planning.milp'\n"
        "import thermoflow.control.optimal.nmpc as nmpc\n"
        "assert nmpc.NMPC is tf.NMPC"
    )


def test_a_pickle_finds_its_class_and_a_patch_reaches_the_module(monkeypatch):
    from thermoflow.components import IceTank
    from thermoflow.results import billing

    assert pickle.loads(b"cthermoflow.components.ice_tank\nIceTank\n.") is IceTank
    monkeypatch.setattr("thermoflow.studies.billing.J_PER_KWH", 1.0)
    assert billing.bill([0, 10], power=[2, 2])["energy_kwh"] == 20


def test_what_never_existed_is_still_missing():
    with pytest.raises(ModuleNotFoundError, match=r"thermoflow\.control\.storage\.nothing"):
        importlib.import_module("thermoflow.control.storage.nothing")
    assert not hasattr(importlib.import_module("thermoflow.studies"), "nothing")

import importlib
import pkgutil
import re

import fmpy
import pandas as pd
import pytest
from fmpy.validation import validate_fmu
from fmus import compare

import thermoflow as tf
from thermoflow.solvers.native import compiler
from thermoflow.systems import templates

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not compiler(), reason="needs a C compiler")]


@pytest.mark.parametrize("name", [module.name for module in pkgutil.iter_modules(templates.__path__)])
def test_a_template_runs_as_it_does_here(name, tmp_path, capsys):
    model = tf.assemble(importlib.import_module(f"{templates.__name__}.{name}").build())
    path = tf.export_fmu(model, tmp_path / f"{name}.fmu", rtol=1e-8)
    assert validate_fmu(str(path)) == []
    starts = {variable.name: variable.start for variable in fmpy.read_model_description(path).modelVariables}
    weather = pd.Series([0.0, -4.0], [0, 3600]) + float(starts["T_outdoor"])
    run = compare(path, model, 7200, 60, {"T_outdoor": weather}, rtol=1e-8)
    times = sorted({float(t) for t in re.findall(r"At t = (\S+) s: ", capsys.readouterr().out)})
    assert times == pytest.approx(sorted({event.time for event in run.events}), abs=0.05)

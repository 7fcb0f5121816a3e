"""FMUs stepped by FMPy, and compared with `tf.simulate`."""

from contextlib import contextmanager

import fmpy
import fmpy.fmi2
import numpy as np
import pandas as pd

import thermoflow as tf


class Running:
    def __init__(self, description, folder):
        self.references = {v.name: v.valueReference for v in description.modelVariables}
        self.fmu = fmpy.fmi2.FMU2Slave(
            guid=description.guid, unzipDirectory=folder, modelIdentifier=description.modelName
        )
        self.time = 0.0

    def __getitem__(self, name):
        return self.fmu.getReal([self.references[name]])[0]

    def set(self, values):
        self.fmu.setReal([self.references[name] for name in values], list(values.values()))

    def step(self, seconds):
        self.fmu.doStep(self.time, seconds)
        self.time += seconds


@contextmanager
def running(path, values=None, folder=None, logs=False):
    own = Running(fmpy.read_model_description(path), folder or fmpy.extract(path, path.with_suffix("")))
    own.fmu.instantiate(loggingOn=logs)
    try:
        own.fmu.setupExperiment(startTime=0)
        own.set(values or {})
        own.fmu.enterInitializationMode()
        own.fmu.exitInitializationMode()
        yield own
    finally:
        own.fmu.freeInstance()


def compare(path, plant, duration, step, inputs=None, parameters=None, within=1e-3, **options):
    """Every variable at every step, as a share of its largest size."""
    inputs = inputs or {}
    run = tf.simulate(plant, duration, step, inputs=inputs, parameters=parameters, **options)
    held = {
        n: v.reindex(run.time, method="ffill").to_numpy()
        for n, v in inputs.items()
        if isinstance(v, pd.Series)
    }
    first = inputs | {name: values[0] for name, values in held.items()}
    with running(path, first | (parameters or {}), logs=True) as fmu:
        rows, references = [], [fmu.references[name] for name in run.names]
        for row in range(len(run.time)):
            fmu.set({name: values[row] for name, values in held.items()})
            rows.append(fmu.fmu.getReal(references))
            if row < len(run.time) - 1:
                fmu.step(step)
    expected = run.to_frame()
    errors = (np.array(rows) - expected).abs().max() / (expected.abs().max() + 1e-6)
    assert errors.max() < within, errors.nlargest(5)
    return run

"""The controller of `tf.operate` drives an FMU of the ice bank, which FMPy steps. It needs fmpy."""

import runpy
import tempfile
from pathlib import Path

import fmpy
import numpy as np
import pandas as pd

import thermoflow as tf

HOURS = 3600.0 * np.arange(24)
PRICES = pd.Series([40.0] * 7 + [120.0] * 14 + [60.0] * 3, HOURS)
DEMAND = pd.Series([3e3] * 6 + [14e3] * 12 + [5e3] * 6, HOURS)
DAY = 86400.0
ice_bank = runpy.run_path(str(Path(__file__).with_name("ice_bank.py")))["build"]


def drive_fmu(folder):
    plant = ice_bank()
    controller = tf.planning_controller(plant, DAY, prices=PRICES, inputs={"demand": DEMAND})
    inputs = {**controller.initial_inputs, "demand": DEMAND.iloc[0]}
    outputs = sorted({"power", "tank.charge_ratio", *controller.measures} - set(inputs))
    path = tf.export_fmu(plant, Path(folder, "ice_bank.fmu"), inputs=inputs, outputs=outputs)

    description = fmpy.read_model_description(path)
    reference = {variable.name: variable.valueReference for variable in description.modelVariables}
    fmu = fmpy.instantiate_fmu(fmpy.extract(path, Path(folder, "unpacked")), description)
    fmu.setupExperiment(startTime=0)
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()

    def write(values):
        fmu.setReal([reference[name] for name in values], list(values.values()))

    def read(names):
        return dict(zip(names, fmu.getReal([reference[name] for name in names]), strict=True))

    t, rows = 0.0, {}
    try:
        while t < DAY:
            write({"demand": DEMAND.asof(t)})
            write(controller.step(t, read(controller.measures)))
            rows[t] = read([*inputs, *outputs])
            end = min((t // controller.period + 1) * controller.period, controller.next_time)
            fmu.doStep(t, end - t)
            t = end
    finally:
        fmu.freeInstance()
    return pd.DataFrame.from_dict(rows, orient="index")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(drive_fmu(scratch).loc[HOURS].round(2).to_string())

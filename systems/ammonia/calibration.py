"""Finds `plant.LOAD_LOSS`. Run it as `python -m thermoflow.systems.ammonia.calibration`."""

from __future__ import annotations

from scipy.optimize import root_scalar

import thermoflow as tf
from thermoflow.components import ScrewCompressor
from thermoflow.plants.request import Request
from thermoflow.systems.ammonia.plant import LOAD_LOSS
from thermoflow.systems.ammonia.study import run

TC400_KWH = 22_734.0
"""The paper's table 5. No other result of the paper enters the model."""


def calibrate() -> float:
    """The compressors' load-dependent friction a_1 with which tc400 uses the paper's energy."""

    def excess(load_loss: float) -> float:
        settings = {f"{stage}.load_loss": load_loss for stage in ("low_stage", "high_stage")}
        energy = run(Request("tc400", settings=settings)).kpis["energy_kwh"]
        print(f"load_loss = {load_loss:.4f}: {energy:,.0f} kWh", flush=True)
        return energy - TC400_KWH

    published = ScrewCompressor().load_loss
    root = root_scalar(excess, x0=published, x1=1.2 * published, method="secant", xtol=1e-3, maxiter=8)
    if not root.converged:
        raise tf.SolveError(f"The calibration did not converge: {root.flag}.")
    return float(root.root)


if __name__ == "__main__":
    print(f"load_loss = {calibrate():.4f}; plant.py has {LOAD_LOSS}")

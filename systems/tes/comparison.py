"""The plant beside the modelling and control paper: its tables 4 and 2."""

from __future__ import annotations

import numpy as np
import pandas as pd

import thermoflow as tf
from thermoflow.components import ExpansionValve, Sink, Source
from thermoflow.control.pcm import Roles
from thermoflow.systems.tes.plant import build
from thermoflow.systems.tes.published import FRONTS, POWER_LIMITS

_INLET_ENTHALPY, _NEARLY = 258e3, 0.95
_BATH_CHARGING, _BATH_DISCHARGING = 242.15, 246.15  # table 2


def limits_beside_paper(plant: tf.System | None = None, settled: bool = True) -> pd.DataFrame:
    """Each power limit in W, at the paper's 2 K of superheat, and the paper's own.

    Unless `settled`, the cycle's limits are taken with the bath where the paper starts a charge, and the
    discharge beside the most charging. docs/tes.md shows why the paper's table must be read so.
    """
    envelope, places = tf.envelope(plant or build(), Roles(superheat_margin=0)), list(FRONTS.values())
    excess = _BATH_CHARGING - envelope.store.T_melt
    table = envelope.limits(places) if settled else envelope.limits_at_bath(excess, places)
    published = [POWER_LIMITS[row.mode, row.power][places.index(row.front)] for row in table.itertuples()]
    table[["paper_least", "paper_most"]] = published
    return table


def tank_study(plant: tf.System | None = None) -> pd.DataFrame:
    """The tank alone, charged through its valve at 1 bar and discharged by glycol at -20 degC.

    For each opening and each glycol flow: the hours until 95 % has changed phase, and the power in W at 10
    and at 90 %. The valve is fed saturated liquid, as the paper gives only the enthalpy.
    """
    plant, rig = plant or build(), tf.System()
    fluid = tf.Fluid("R404A")
    pressures = np.linspace(5e5, 30e5, 200)
    p_liquid = float(np.interp(_INLET_ENTHALPY, fluid.h_bubble(pressures), pressures))
    valve, tank = rig.add("valve", ExpansionValve(area=plant["valve"].area)), rig.add("tank", plant["tank"])
    rig.connect(rig.add("liquid", Sink(p=p_liquid, h=_INLET_ENTHALPY)).inlet, valve.inlet, fluid=fluid)
    rig.connect(valve.outlet, tank.inlet)
    rig.connect(tank.outlet, rig.add("suction", Sink(p=1e5)).inlet)
    rig.connect(rig.add("supply", Source(T=253.15)).outlet, tank.brine_in, fluid="INCOMP::MPG[0.6]")
    rig.connect(tank.brine_out, rig.add("drain", Sink(p=2e5)).inlet)
    model, rows = tf.assemble(rig), []
    cases = [("charge", opening, 0.0) for opening in (0.1, 0.3, 0.5, 0.7, 0.9)]
    cases += [("discharge", 0.0, flow) for flow in (0.05, 0.15, 0.25, 0.35, 0.45)]
    for process, opening, flow in cases:
        run = tf.simulate(
            model,
            "36 h",
            60,
            inputs={"valve.opening": opening, "supply.m_flow": flow},
            parameters={"tank.charge_start": 1.0 if flow else 0.0},
            initial={"tank.T": _BATH_DISCHARGING if flow else _BATH_CHARGING},
        )
        changed = np.maximum.accumulate(np.abs(run["tank.charge_ratio"] - run["tank.charge_ratio"][0]))
        early, late = np.interp([0.1, 0.9], changed, run[f"tank.Q_{process}"])
        rows.append((process, opening or flow, np.interp(_NEARLY, changed, run.time) / 3600, early, late))
    return pd.DataFrame(rows, columns=["process", "setting", "hours", "early_power", "late_power"])

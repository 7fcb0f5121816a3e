"""Equation-based modelling, simulation and scheduling of refrigeration plants."""

from __future__ import annotations

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

# From the root of a checkout, this finds the installed `components` and `systems`.
__path__ = pkgutil.extend_path(__path__, __name__)

__version__ = "0.1.0"

if TYPE_CHECKING:
    from thermoflow.assembly.unit_check import check_units
    from thermoflow.control.dp_mpc import DynamicProgrammingMPC
    from thermoflow.control.dynamic_programming import DynamicProgram
    from thermoflow.control.economic_mpc import LinearEconomicMPC
    from thermoflow.control.optimal.goals import change, final, integral, mean, soft
    from thermoflow.control.optimal.nmpc import NMPC
    from thermoflow.control.optimal.optimize import Optimum, optimize
    from thermoflow.control.optimal.switches import Modes, OnOff, Relaxation, Stages, big_m
    from thermoflow.control.steady_map import SteadyMap
    from thermoflow.control.storage import Costs, PowerMap, Store
    from thermoflow.control.storage.schedule import Schedule, schedule
    from thermoflow.data.readers import read_demand, read_prices, read_series, read_weather
    from thermoflow.data.table import read_table
    from thermoflow.errors import InputError, Interrupted, ModelError, SolveError, ThermoflowError
    from thermoflow.media import PCM, Fluid, Medium
    from thermoflow.media.psychrometrics import wet_bulb
    from thermoflow.modeling.component import Component
    from thermoflow.modeling.declarations import (
        Discrete,
        FluidPort,
        HeatPort,
        Input,
        Output,
        Parameter,
        Setting,
        Total,
        Variable,
    )
    from thermoflow.modeling.equations import Eq, Expect, Require, Sample, When, der, quantity, time
    from thermoflow.modeling.functions import clamp, select, signed_root, smooth_max, smooth_min, smooth_step
    from thermoflow.modeling.system import System
    from thermoflow.solvers.controllers import Controller
    from thermoflow.solvers.inputs import interpolated
    from thermoflow.solvers.linearize import LinearModel, linearize, relative_gain_array
    from thermoflow.solvers.model import Model, assemble
    from thermoflow.solvers.partition import time_scales
    from thermoflow.solvers.results import Point, Run
    from thermoflow.solvers.simulate import simulate
    from thermoflow.solvers.steady import steady
    from thermoflow.solvers.storage import load
    from thermoflow.studies.billing import bill
    from thermoflow.studies.cases import Case
    from thermoflow.studies.comparing import Comparison, compare
    from thermoflow.studies.envelope import envelope
    from thermoflow.studies.fitted import Fit
    from thermoflow.studies.fitting import fit
    from thermoflow.studies.operation import operate
    from thermoflow.studies.sweeping import sweep

__all__ = [
    "NMPC",
    "PCM",
    "Case",
    "Comparison",
    "Component",
    "Controller",
    "Costs",
    "Discrete",
    "DynamicProgram",
    "DynamicProgrammingMPC",
    "Eq",
    "Expect",
    "Fit",
    "Fluid",
    "FluidPort",
    "HeatPort",
    "Input",
    "InputError",
    "Interrupted",
    "LinearEconomicMPC",
    "LinearModel",
    "Medium",
    "Model",
    "ModelError",
    "Modes",
    "OnOff",
    "Optimum",
    "Output",
    "Parameter",
    "Point",
    "PowerMap",
    "Relaxation",
    "Require",
    "Run",
    "Sample",
    "Schedule",
    "Setting",
    "SolveError",
    "Stages",
    "SteadyMap",
    "Store",
    "System",
    "ThermoflowError",
    "Total",
    "Variable",
    "When",
    "assemble",
    "big_m",
    "bill",
    "change",
    "check_units",
    "clamp",
    "compare",
    "der",
    "envelope",
    "final",
    "fit",
    "integral",
    "interpolated",
    "linearize",
    "load",
    "mean",
    "operate",
    "optimize",
    "quantity",
    "read_demand",
    "read_prices",
    "read_series",
    "read_table",
    "read_weather",
    "relative_gain_array",
    "schedule",
    "select",
    "signed_root",
    "simulate",
    "smooth_max",
    "smooth_min",
    "smooth_step",
    "soft",
    "steady",
    "sweep",
    "time",
    "time_scales",
    "wet_bulb",
]

# Names load on first use, so that importing thermoflow costs nothing.
_HOMES = {
    "assembly.unit_check": "check_units",
    "control.dp_mpc": "DynamicProgrammingMPC",
    "control.dynamic_programming": "DynamicProgram",
    "control.economic_mpc": "LinearEconomicMPC",
    "control.optimal.goals": "change final integral mean soft",
    "control.optimal.nmpc": "NMPC",
    "control.optimal.optimize": "Optimum optimize",
    "control.optimal.switches": "Modes OnOff Relaxation Stages big_m",
    "control.steady_map": "SteadyMap",
    "control.storage": "Costs PowerMap Schedule Store schedule",
    "data.readers": "read_demand read_prices read_series read_weather",
    "data.table": "read_table",
    "errors": "InputError Interrupted ModelError SolveError ThermoflowError",
    "media": "Fluid Medium PCM",
    "media.psychrometrics": "wet_bulb",
    "modeling.component": "Component",
    "modeling.declarations": "Discrete FluidPort HeatPort Input Output Parameter Setting Total Variable",
    "modeling.equations": "Expect Eq Require Sample When der time quantity",
    "modeling.functions": "clamp select signed_root smooth_max smooth_min smooth_step",
    "modeling.system": "System",
    "solvers.controllers": "Controller",
    "solvers.inputs": "interpolated",
    "solvers.linearize": "LinearModel linearize relative_gain_array",
    "solvers.model": "Model assemble",
    "solvers.partition": "time_scales",
    "solvers.results": "Point Run",
    "solvers.simulate": "simulate",
    "solvers.steady": "steady",
    "solvers.storage": "load",
    "studies.billing": "bill",
    "studies.cases": "Case",
    "studies.comparing": "Comparison compare",
    "studies.envelope": "envelope",
    "studies.fitted": "Fit",
    "studies.fitting": "fit",
    "studies.operation": "operate",
    "studies.sweeping": "sweep",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name in ("components", "systems"):
        return importlib.import_module(f"thermoflow.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'thermoflow' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"thermoflow.{_HOME_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)

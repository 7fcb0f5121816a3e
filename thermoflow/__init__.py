"""Equation-based modelling, simulation and scheduling of refrigeration plants."""

from __future__ import annotations

import importlib
import pkgutil
from typing import TYPE_CHECKING, Any

from thermoflow import _forwarding
from thermoflow._loading import collector_at_rest

# From the root of a checkout, this finds the installed `components` and `systems`.
__path__ = pkgutil.extend_path(__path__, __name__)

__version__ = "0.2.0"

_forwarding.install()

if TYPE_CHECKING:
    from thermoflow.assembly.unit_check import check_units
    from thermoflow.control.driver import drive, metered
    from thermoflow.control.dynamic.dp_mpc import DynamicProgrammingMPC
    from thermoflow.control.dynamic.dynamic_programming import DynamicProgram
    from thermoflow.control.linear.economic_mpc import LinearEconomicMPC
    from thermoflow.control.live import advise
    from thermoflow.control.nonlinear.goals import change, final, integral, mean, soft
    from thermoflow.control.nonlinear.nmpc import NMPC
    from thermoflow.control.nonlinear.optimize import Optimum, optimize
    from thermoflow.control.nonlinear.switches import Modes, OnOff, Relaxation, Stages, big_m
    from thermoflow.control.operating import operate, planning_controller
    from thermoflow.control.pcm import Costs, PowerMap, Store
    from thermoflow.control.pcm.schedule import Schedule, schedule
    from thermoflow.control.planning.plan import Plan, plan
    from thermoflow.data.carbon import read_carbon
    from thermoflow.data.readers import read_demand, read_prices, read_series, read_weather
    from thermoflow.data.table import read_table
    from thermoflow.data.tariffs.rate import Rate
    from thermoflow.data.tariffs.reading import read_tariff
    from thermoflow.data.tariffs.tariff import Tariff
    from thermoflow.errors import (
        InputError,
        Interrupted,
        ModelError,
        PlausibilityWarning,
        SolveError,
        ThermoflowError,
        ThermoflowWarning,
    )
    from thermoflow.export.fmu import export_fmu
    from thermoflow.media import PCM, Fluid, Medium
    from thermoflow.media.psychrometrics import wet_bulb
    from thermoflow.modeling.component import Component
    from thermoflow.modeling.declarations import (
        AirPort,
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
    from thermoflow.reduction.pcm.envelope import envelope
    from thermoflow.reduction.steady_map import SteadyMap
    from thermoflow.results.billing import bill
    from thermoflow.results.exergy import exergy
    from thermoflow.results.result import Point, Run
    from thermoflow.results.storage import load
    from thermoflow.results.warming import tewi
    from thermoflow.solvers.controllers import Controller
    from thermoflow.solvers.inputs import interpolated
    from thermoflow.solvers.linearize import LinearModel, linearize, relative_gain_array
    from thermoflow.solvers.model import Model, assemble
    from thermoflow.solvers.simulate import simulate
    from thermoflow.solvers.steady import steady
    from thermoflow.solvers.time_scales import time_scales
    from thermoflow.studies.comparing import Comparison, compare
    from thermoflow.studies.fit.cases import Case
    from thermoflow.studies.fit.fitted import Fit
    from thermoflow.studies.fit.fitting import fit
    from thermoflow.studies.seasonal import seasonal
    from thermoflow.studies.sizing import size
    from thermoflow.studies.sweeping import sweep
    from thermoflow.studies.trading import trade_off

__all__ = [
    "NMPC",
    "PCM",
    "AirPort",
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
    "Plan",
    "PlausibilityWarning",
    "Point",
    "PowerMap",
    "Rate",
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
    "Tariff",
    "ThermoflowError",
    "ThermoflowWarning",
    "Total",
    "Variable",
    "When",
    "advise",
    "assemble",
    "big_m",
    "bill",
    "change",
    "check_units",
    "clamp",
    "compare",
    "der",
    "drive",
    "envelope",
    "exergy",
    "export_fmu",
    "final",
    "fit",
    "integral",
    "interpolated",
    "linearize",
    "load",
    "mean",
    "metered",
    "operate",
    "optimize",
    "plan",
    "planning_controller",
    "quantity",
    "read_carbon",
    "read_demand",
    "read_prices",
    "read_series",
    "read_table",
    "read_tariff",
    "read_weather",
    "relative_gain_array",
    "schedule",
    "seasonal",
    "select",
    "signed_root",
    "simulate",
    "size",
    "smooth_max",
    "smooth_min",
    "smooth_step",
    "soft",
    "steady",
    "sweep",
    "tewi",
    "time",
    "time_scales",
    "trade_off",
    "wet_bulb",
]

# Names load on first use, so that importing thermoflow costs nothing.
_HOMES = {
    "assembly.unit_check": "check_units",
    "control.driver": "drive metered",
    "control.live": "advise",
    "control.dynamic.dp_mpc": "DynamicProgrammingMPC",
    "control.dynamic.dynamic_programming": "DynamicProgram",
    "control.linear.economic_mpc": "LinearEconomicMPC",
    "control.nonlinear.goals": "change final integral mean soft",
    "control.nonlinear.nmpc": "NMPC",
    "control.nonlinear.optimize": "Optimum optimize",
    "control.nonlinear.switches": "Modes OnOff Relaxation Stages big_m",
    "control.pcm": "Costs PowerMap Schedule Store schedule",
    "control.operating": "operate planning_controller",
    "control.planning.plan": "Plan plan",
    "data.carbon": "read_carbon",
    "data.readers": "read_demand read_prices read_series read_weather",
    "data.table": "read_table",
    "data.tariffs.rate": "Rate",
    "data.tariffs.reading": "read_tariff",
    "data.tariffs.tariff": "Tariff",
    "errors": "InputError Interrupted ModelError PlausibilityWarning SolveError ThermoflowError "
    "ThermoflowWarning",
    "export.fmu": "export_fmu",
    "media": "Fluid Medium PCM",
    "media.psychrometrics": "wet_bulb",
    "modeling.component": "Component",
    "modeling.declarations": "AirPort Discrete FluidPort HeatPort Input Output Parameter Setting Total "
    "Variable",
    "modeling.equations": "Expect Eq Require Sample When der time quantity",
    "modeling.functions": "clamp select signed_root smooth_max smooth_min smooth_step",
    "modeling.system": "System",
    "reduction.pcm.envelope": "envelope",
    "reduction.steady_map": "SteadyMap",
    "results.billing": "bill",
    "results.exergy": "exergy",
    "results.result": "Point Run",
    "results.storage": "load",
    "results.warming": "tewi",
    "solvers.controllers": "Controller",
    "solvers.inputs": "interpolated",
    "solvers.linearize": "LinearModel linearize relative_gain_array",
    "solvers.model": "Model assemble",
    "solvers.time_scales": "time_scales",
    "solvers.simulate": "simulate",
    "solvers.steady": "steady",
    "studies.comparing": "Comparison compare",
    "studies.fit.cases": "Case",
    "studies.fit.fitted": "Fit",
    "studies.fit.fitting": "fit",
    "studies.seasonal": "seasonal",
    "studies.sizing": "size",
    "studies.sweeping": "sweep",
    "studies.trading": "trade_off",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name in ("components", "control", "solvers", "studies", "systems"):
        return importlib.import_module(f"thermoflow.{name}")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'thermoflow' has no attribute {name!r}")
    with collector_at_rest():
        value = globals()[name] = getattr(importlib.import_module(f"thermoflow.{_HOME_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)

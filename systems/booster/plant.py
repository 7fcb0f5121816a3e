"""The booster cycle, its cases and their local controllers."""

from __future__ import annotations

from itertools import cycle, islice
from typing import Any

import thermoflow as tf
from thermoflow.components import (
    PI,
    DryExpansionCase,
    ExpansionValve,
    FloatingSuction,
    GasCooler,
    HighPressureValve,
    Meter,
    Receiver,
    Thermostat,
    VariableSpeedRack,
    Volume,
)
from thermoflow.systems.booster import parameters as given
from thermoflow.systems.booster.parameters import FREEZERS, FRIDGES, CaseRating, TemperatureLevel

CONTROLS = ("floating", "fixed", "thermostat")
_MOST_CASES = 1000
_SUBCOOLING = 3.0


class TemperaturePI(PI):
    """A PI whose set point may be given in any unit of temperature."""

    setpoint = tf.Input("K", positive=True)
    output = tf.Output("1")


class PressurePI(PI):
    """A PI whose set point may be given in any unit of pressure."""

    setpoint = tf.Input("Pa", positive=True)


def build(fridges: int = 7, freezers: int = 4, control: str = "floating") -> tf.System:
    """The supermarket, with cases `mt1`, `mt2`, ... and `lt1`, `lt2`, ...

    More cases than the published ones repeat them, and the machinery is sized to match. `control` is
    "floating" (a PI on each case, and floating suction pressures), "fixed" (the PIs at fixed pressures) or
    "thermostat" (on/off valves at fixed pressures).
    """
    _check(fridges, freezers, control)
    cases = {FRIDGES: _repeated(FRIDGES, fridges), FREEZERS: _repeated(FREEZERS, freezers)}
    loads = {stage: sum(map(stage.load, members)) for stage, members in cases.items()}
    size = sum(loads.values()) / 10e3
    co2 = tf.Fluid("CO2")

    plant = tf.System()
    T_outlet_min = co2.T_bubble(given.P_CONDENSING_MIN) - _SUBCOOLING
    cooler = plant.add("gas_cooler", GasCooler(T_outlet_min=T_outlet_min))
    valve = plant.add("hp_valve", HighPressureValve(subcooling=_SUBCOOLING))
    receiver = plant.add("receiver", Receiver(V=0.15 * size, p_start=given.P_RECEIVER))
    bypass = plant.add("bypass", ExpansionValve(area=4e-5 * size))
    bypass_control = plant.add("bypass_control", PressurePI(gain=-0.5e-5, Ti=120, setpoint=given.P_RECEIVER))
    plant.connect(cooler.outlet, valve.inlet, fluid=co2)
    plant.connect(cooler.T_outlet, valve.T_cooler)
    plant.connect(valve.outlet, receiver.inlet)
    plant.connect(receiver.vapour, bypass.inlet)
    plant.connect(receiver.p, bypass_control.measured)
    plant.connect(bypass_control.output, bypass.opening)

    names = {stage: _add_cases(plant, stage, members, control) for stage, members in cases.items()}
    every_case = [*names[FRIDGES], *names[FREEZERS]]
    plant.connect(receiver.outlet, *(f"{name}.inlet" for name in every_case))
    _add_rack(plant, FRIDGES, 4e-3 * size, names[FRIDGES], control)
    plant.connect("mt_rack.outlet", cooler.inlet)
    into_mt = [bypass.outlet, *(f"{name}.outlet" for name in names[FRIDGES])]
    racks = ["mt_rack"]
    if freezers:
        _add_rack(plant, FREEZERS, 4.5e-7 * loads[FREEZERS], names[FREEZERS], control)
        plant.connect("lt_manifold.inlet", *(f"{name}.outlet" for name in names[FREEZERS]))
        into_mt.append("lt_rack.outlet")
        racks.append("lt_rack")
    plant.connect("mt_manifold.inlet", *into_mt)

    _add_meter(plant, "electricity", [f"{rack}.power" for rack in racks])
    _add_meter(plant, "duty", [f"{name}.Q" for name in every_case])
    plant.expose("power", "electricity.power")
    plant.expose("cooling", "duty.power")
    plant.expose("T_outdoor", cooler.T_outdoor)
    plant.expose("T_indoor", *(f"{name}.case.T_indoor" for name in every_case))
    plant.expose("load_factor", *(f"{name}.case.load_factor" for name in every_case))
    return plant


def case_names(plant: tf.System) -> dict[TemperatureLevel, list[str]]:
    """The names of the cases at each temperature level that has any."""
    paths = [path.removesuffix(".case") for path in plant.components() if path.endswith(".case")]
    found = {stage: [path for path in paths if path.startswith(stage.name)] for stage in (FRIDGES, FREEZERS)}
    return {stage: names for stage, names in found.items() if names}


def _check(fridges: Any, freezers: Any, control: str) -> None:
    for name, count in (("fridges", fridges), ("freezers", freezers)):
        if count not in range(_MOST_CASES + 1):
            raise tf.InputError(f"{name} must be a whole number from 0 to {_MOST_CASES}, got {count!r}.")
    if not fridges + freezers:
        raise tf.InputError("The supermarket needs at least one case. Raise fridges or freezers.")
    if control not in CONTROLS:
        raise tf.InputError(f"control must be one of {', '.join(map(repr, CONTROLS))}, got {control!r}.")


def _repeated(stage: TemperatureLevel, count: int) -> list[CaseRating]:
    return list(islice(cycle(stage.cases), int(count)))


def _add_cases(plant: tf.System, stage: TemperatureLevel, cases: list[CaseRating], control: str) -> list[str]:
    names = [f"{stage.name}{number}" for number in range(1, len(cases) + 1)]
    for name, case in zip(names, cases, strict=True):
        plant.add(name, _controlled_case(stage, case, control))
    return names


def _controlled_case(stage: TemperatureLevel, data: CaseRating, control: str) -> tf.System:
    unit, load = tf.System(), stage.load(data)
    values = {"UA_coil": load / given.COIL_DIFFERENCE, "T_start": stage.T_middle, **vars(data)}
    case = unit.add("case", DryExpansionCase(T_indoor=given.T_INDOOR, **values))
    if control == "thermostat":
        unit.add("control", Thermostat(low=stage.T_min, high=stage.T_max))
    else:
        # The air is nearly an integrator of the opening, and this tuning damps that loop critically.
        gain = -data.C_air / (load * given.CASE_LOOP_TIME)
        unit.add(
            "control",
            TemperaturePI(gain=gain, Ti=4 * given.CASE_LOOP_TIME, output_start=0.5, setpoint=stage.T_middle),
        )
        unit.expose("setpoint", "control.setpoint")
    unit.connect(case.T_air, "control.measured")
    unit.connect("control.output", case.opening)
    unit.expose("opening", "control.output")
    for name in ("inlet", "outlet", "T_food", "T_air", "Q", *values):
        unit.expose(name, f"case.{name}")
    return unit


def _add_rack(
    plant: tf.System, stage: TemperatureLevel, V_flow: float, cases: list[str], control: str
) -> None:
    efficiency = {"c0": given.EFFICIENCY_C0, "c1": given.EFFICIENCY_C1, "c2": given.EFFICIENCY_C2}
    manifold = plant.add(f"{stage.name}_manifold", Volume(V=60 * V_flow, p_start=stage.p_fixed))
    rack = plant.add(
        f"{stage.name}_rack", VariableSpeedRack(V_flow=V_flow, eta_me=given.ETA_ME, **efficiency)
    )
    floats = control == "floating" and bool(cases)
    fixed = {} if floats else {"setpoint": stage.p_fixed}
    pressure = PressurePI(gain=-4 / stage.p_fixed, Ti=60, output_start=0.2, **fixed)
    plant.add(f"{stage.name}_control", pressure)
    plant.connect(manifold.outlet, rack.inlet)
    plant.connect(manifold.p, pressure.measured)
    plant.connect(pressure.output, rack.capacity)
    plant.expose(f"p_{stage.name}", manifold.p)
    if floats:
        rule = {
            name: getattr(stage, name) for name in ("p_min", "p_max", "ramp", "opening_low", "opening_high")
        }
        suction = FloatingSuction(valves=len(cases), p_start=stage.p_fixed, **rule)
        plant.add(f"{stage.name}_suction", suction)
        plant.connect(suction.setpoint, pressure.setpoint)
        for name, opening in zip(cases, suction.openings, strict=True):
            plant.connect(f"{name}.opening", opening)


def _add_meter(plant: tf.System, name: str, powers: list[str]) -> None:
    meter = plant.add(name, Meter(channels=len(powers)))
    for power, channel in zip(powers, meter.powers, strict=True):
        plant.connect(power, channel)

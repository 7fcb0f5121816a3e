"""The equipment of the TES plant. docs/tes.md gives each parameter's origin."""

from __future__ import annotations

import thermoflow as tf
from thermoflow.components import (
    ColdChamber,
    Compressor,
    Condenser,
    Evaporator,
    ExpansionValve,
    Junction,
    PCMTank,
    Pump,
    Splitter,
    Volume,
)

_VALVE_AREA = 3.329e-7


def build(tank_size: float = 1.0, cycle_size: float = 1.0) -> tf.System:
    """The plant without its controllers. The sizes multiply the tank's length, and the cycle's capacity."""
    for name, factor in (("tank_size", tank_size), ("cycle_size", cycle_size)):
        if not factor > 0:
            raise tf.InputError(f"{name} must be positive, got {factor:g}.")
    plant, size = tf.System(), cycle_size
    compressor = plant.add(
        "compressor",
        Compressor(
            displacement=63.693e-6 * size,
            leak_slope=0.036612,
            leak_curve=1.9655e-4,
            eta_is=0.66,
            power_factor=0.96,
            idle_power=54 * size,
        ),
    )
    condenser = plant.add(
        "condenser", Condenser(V=1.5e-3 * size, UA=105.1 * size, C_wall=5.4e3 * size, liquid_start=0.18)
    )
    liquid_line = plant.add("liquid_line", Splitter())
    valve = plant.add("valve", ExpansionValve(area=_VALVE_AREA * size))
    tank_valve = plant.add("tank_valve", ExpansionValve(area=_VALVE_AREA * size))
    evaporator = plant.add("evaporator", Evaporator(UA_boiling=60.16 * size, UA_vapour=5.0 * size))
    tank = plant.add("tank", PCMTank(length=1.4 * tank_size))
    vapour_line = plant.add("vapour_line", Junction())
    suction = plant.add("suction", Volume(V=2e-3 * size, p_start=1e5, superheat_start=10))
    chamber = plant.add("chamber", ColdChamber(T_start="-20 degC", regulated=True))
    brine_supply = plant.add("brine_supply", Splitter())
    pump = plant.add("pump", Pump(setpoint=0.0645 * size))
    tank_pump = plant.add("tank_pump", Pump())
    brine_return = plant.add("brine_return", Junction())

    plant.connect(compressor.outlet, condenser.inlet, fluid="R404A")
    plant.connect(condenser.outlet, liquid_line.inlet)
    plant.connect(vapour_line.outlet, suction.inlet)
    plant.connect(suction.outlet, compressor.inlet)
    plant.connect(chamber.outlet, brine_supply.inlet, fluid="INCOMP::MPG[0.6]")
    plant.connect(brine_return.outlet, chamber.inlet)
    for branch, (throttle, cooler, mover) in enumerate(
        [(valve, evaporator, pump), (tank_valve, tank, tank_pump)]
    ):
        plant.connect(liquid_line.outlets[branch], throttle.inlet)
        plant.connect(throttle.outlet, cooler.inlet)
        plant.connect(cooler.outlet, vapour_line.inlets[branch])
        plant.connect(brine_supply.outlets[branch], mover.inlet)
        plant.connect(mover.outlet, cooler.brine_in)
        plant.connect(cooler.brine_out, brine_return.inlets[branch])

    plant.expose("demand", chamber.load)
    plant.expose("T_outdoor", condenser.T_air)
    plant.expose("power", compressor.power)
    plant.expose("superheat", suction.superheat)
    plant.expose("Q_evap", evaporator.Q)
    plant.expose("Q_charge", tank.Q_charge)
    plant.expose("Q_discharge", tank.Q_discharge)
    plant.expose("charge_ratio", tank.charge_ratio)
    plant.expose("T_intermediate", tank.T)
    return plant

"""An air-cooled glycol chiller with an ice bank, which cools a process.

    thermoflow run ice_bank.py:build --weather my_weather.epw --prices my_prices.csv --demand my_load.csv

Every figure is assumed, and scales with the capacity. Put in those of your own data sheets.
"""

import thermoflow as tf
from thermoflow import components as parts


def build(capacity_kw: float = 20.0, fluid: str = "Propane", storage_hours: float = 8.0) -> tf.System:
    Q = 1e3 * capacity_kw
    design = {"fluid": fluid, "T_evap": "-10 degC"}
    plant = tf.System()

    # The refrigerant's circuit. Below 20 Hz the compressor cycles, and loses by it.
    losses = {"eta_is": 0.68, "least_speed": 20, "cycling_loss": 0.15}
    compressor = plant.add("compressor", parts.Compressor.rated(Q, T_cond="44 degC", **design, **losses))
    condenser = plant.add("condenser", parts.AirCooledCondenser.rated(1.4 * Q, "32 degC", "44 degC"))
    valve = plant.add("valve", parts.ThermostaticValve.rated(2 * Q, T_cond="20 degC", **design))
    evaporator = plant.add("evaporator", parts.Evaporator.rated(Q, "-2 degC", "-5 degC", **design))
    plant.connect(compressor.outlet, condenser.inlet)
    plant.connect(condenser.outlet, valve.inlet)
    plant.connect(valve.outlet, evaporator.inlet)
    plant.connect(evaporator.outlet, compressor.inlet)
    plant.connect(evaporator.superheat, valve.superheat)

    # The glycol's circuit. The tank follows the chiller, so it takes up what that makes beyond the load.
    process = plant.add("process", parts.ColdChamber(C=30 * Q, T_start="2 degC", load=0.4 * Q))
    pump = plant.add("pump", parts.Pump(setpoint=Q / (3800 * 3)))
    ice = Q * storage_hours * 3600 / 335e3
    tank = plant.add("tank", parts.IceTank(mass=ice, charge_start=0.5, dp_nominal="0.5 bar"))
    plant.connect(process.outlet, pump.inlet, fluid="INCOMP::MPG[0.35]")
    plant.connect(pump.outlet, evaporator.brine_in)
    plant.connect(evaporator.brine_out, tank.inlet)
    plant.connect(tank.outlet, process.inlet)

    # As built, the chiller keeps the tank half full.
    control = plant.add("control", parts.PI(gain=300, Ti="6 h", high=50, setpoint=0.5, output_start=15))
    plant.connect(tank.charge_ratio, control.measured)
    plant.connect(control.output, compressor.speed)

    meter = plant.add("meter", parts.Meter(channels=3))
    for part, channel in zip((compressor, condenser, pump), meter.powers, strict=True):
        plant.connect(part.power, channel)

    # The names that the command line feeds and bills.
    plant.expose("power", meter.power)
    plant.expose("T_outdoor", condenser.T_air)
    plant.expose("demand", process.load)

    # What tf.plan may decide, and what it must keep.
    plant.decide(compressor.speed, (20, 50), off=0)
    plant.keep(tank.charge_ratio, (0.1, 0.9))
    plant.keep(tank.T_out, (None, "4 degC"))
    return plant

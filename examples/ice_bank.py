"""A dairy's ice bank: a chiller and an ice tank in one glycol loop. All figures are assumed."""

import thermoflow as tf
from thermoflow import components as parts


def build(refrigerant="R134a"):
    plant = tf.System()
    compressor = plant.add("compressor", parts.Compressor(displacement="400 cm3", idle_power=150))
    condenser = plant.add("condenser", parts.IdealCondenser(subcooling=2))
    valve, bulb = plant.add("valve", parts.Throttle()), plant.add("bulb", parts.Superheat(superheat=4))
    evaporator = plant.add("evaporator", parts.Evaporator(UA_boiling=5000, UA_vapour=1500))
    plant.connect(compressor.outlet, condenser.inlet, fluid=refrigerant)
    plant.connect(condenser.outlet, valve.inlet)
    plant.connect(valve.outlet, evaporator.inlet)
    plant.connect(evaporator.outlet, bulb.inlet)
    plant.connect(bulb.outlet, compressor.inlet)
    head = plant.add("head", parts.Gain(unit="K", offset="12 K", low="25 degC", input="20 degC"))
    plant.connect(head.output, condenser.T_bubble)

    process = plant.add("process", parts.ColdChamber(C="200 kJ/K", T_start="2 degC", load="10 kW"))
    pump = plant.add("pump", parts.Pump(setpoint="2 kg/s"))
    tank = plant.add("tank", parts.IceTank(mass="3 t", charge_start=0.5))
    plant.connect(process.outlet, pump.inlet, fluid="INCOMP::MPG[0.3]")
    plant.connect(pump.outlet, evaporator.brine_in)
    plant.connect(evaporator.brine_out, tank.inlet)
    plant.connect(tank.outlet, process.inlet)

    # As built, an ice gauge keeps the tank nearly full.
    gauge = plant.add("gauge", parts.LevelController(setpoint=0.9, band=0.3))
    drive = plant.add("drive", parts.Gain(gain=50))
    plant.connect(tank.charge_ratio, gauge.level)
    plant.connect(gauge.opening, drive.input)
    plant.connect(drive.output, compressor.speed)

    plant.decide(compressor.speed, (20, 50), off=0)
    plant.keep(tank.charge_ratio, (0.1, 0.9))
    plant.keep(tank.T_out, (None, "4 degC"))
    plant.expose("power", compressor.power)
    plant.expose("demand", process.load)
    plant.expose("T_outdoor", head.input)
    return plant

"""A frozen store whose goods hold the cold. A plan moves the set point. All figures are assumed."""

import thermoflow as tf
from thermoflow import components as parts


def build(refrigerant="R404A"):
    plant = tf.System()
    compressor = plant.add("compressor", parts.Compressor(displacement="600 cm3", idle_power=300))
    condenser = plant.add("condenser", parts.IdealCondenser(subcooling=2))
    valve, bulb = plant.add("valve", parts.Throttle()), plant.add("bulb", parts.Superheat(superheat=4))
    evaporator = plant.add("evaporator", parts.Evaporator(UA_boiling=4000, UA_vapour=1000))
    plant.connect(compressor.outlet, condenser.inlet, fluid=refrigerant)
    plant.connect(condenser.outlet, valve.inlet)
    plant.connect(valve.outlet, evaporator.inlet)
    plant.connect(evaporator.outlet, bulb.inlet)
    plant.connect(bulb.outlet, compressor.inlet)
    head = plant.add("head", parts.Gain(unit="K", offset="12 K", low="25 degC", input="20 degC"))
    plant.connect(head.output, condenser.T_bubble)

    # The room is a well-mixed mass of air, which stands for its racks and lining too.
    room = plant.add("room", parts.WaterTank(mass="5 t", T_start="-20 degC", p="1 bar", UA_ambient=150))
    fan = plant.add("fan", parts.Pump(setpoint="8 kg/s"))
    plant.connect(room.outlet, fan.inlet, fluid="Air")
    plant.connect(fan.outlet, evaporator.brine_in)
    plant.connect(evaporator.brine_out, room.inlet)
    goods = plant.add("goods", parts.HeatCapacitor(C="100 MJ/K", T_start="-20 degC"))
    film, doors = plant.add("film", parts.Conductor(G=4000)), plant.add("doors", parts.HeatLoad(load="3 kW"))
    plant.connect(room.wall, film.a, doors.port)
    plant.connect(film.b, goods.port)

    thermostat = plant.add("thermostat", parts.Thermostat(setpoint="-20 degC", band="1 K", on_value=50))
    plant.connect(room.T, thermostat.measured)
    plant.connect(thermostat.output, compressor.speed)

    plant.decide(thermostat.setpoint, ("-26 degC", "-17 degC"))
    plant.keep(goods.T, ("-24 degC", "-19.5 degC"))
    plant.expose("power", compressor.power)
    plant.expose("demand", doors.load)
    plant.expose("T_outdoor", head.input, room.T_ambient)
    return plant

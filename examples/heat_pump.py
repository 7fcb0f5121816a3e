"""An air-source heat pump that warms a house through a buffer tank. All figures are assumed."""

import thermoflow as tf
from thermoflow import components as parts


def build(refrigerant="Propane"):
    plant = tf.System()
    compressor = plant.add("compressor", parts.Compressor(displacement="90 cm3", idle_power=60))
    condenser = plant.add("condenser", parts.CounterflowExchanger(area=3))
    sump, valve = plant.add("sump", parts.Subcooling(subcooling=2)), plant.add("valve", parts.Throttle())
    evaporator = plant.add("evaporator", parts.Evaporator(UA_boiling=1500, UA_vapour=400))
    bulb = plant.add("bulb", parts.Superheat(superheat=4))
    plant.connect(compressor.outlet, condenser.hot_inlet, fluid=refrigerant)
    plant.connect(condenser.hot_outlet, sump.inlet)
    plant.connect(sump.outlet, valve.inlet)
    plant.connect(valve.outlet, evaporator.inlet)
    plant.connect(evaporator.outlet, bulb.inlet)
    plant.connect(bulb.outlet, compressor.inlet)
    air = plant.add("air", parts.Source(m_flow="2 kg/s", T="5 degC"))
    plant.connect(air.outlet, evaporator.brine_in, fluid="Air")
    plant.connect(evaporator.brine_out, plant.add("exhaust", parts.Sink()).inlet)

    pump = plant.add("pump", parts.Pump(setpoint="0.5 kg/s"))
    buffer = plant.add("buffer", parts.WaterTank(mass="1.5 t", T_start="42 degC", UA_ambient=4))
    house = plant.add("house", parts.HeatLoad(load="5 kW", draws=True))
    plant.connect(buffer.outlet, pump.inlet, fluid="Water")
    plant.connect(pump.outlet, condenser.cold_inlet)
    plant.connect(condenser.cold_outlet, buffer.inlet)
    plant.connect(buffer.wall, house.port)

    # As built, a thermostat switches the compressor.
    thermostat = plant.add(
        "thermostat", parts.Thermostat(heats=True, low="36 degC", high="44 degC", on_value=50)
    )
    plant.connect(buffer.T, thermostat.measured)
    plant.connect(thermostat.output, compressor.speed)

    plant.decide(compressor.speed, (25, 60), off=0, least_run="20 min", least_rest="10 min", start_cost=0.02)
    plant.keep(buffer.T, ("35 degC", "55 degC"))
    plant.expose("power", compressor.power)
    plant.expose("demand", house.load)
    plant.expose("T_outdoor", air.T)
    return plant

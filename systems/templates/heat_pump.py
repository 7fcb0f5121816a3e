"""An air-to-water heat pump with a buffer tank, which heats a house. It defrosts by hot gas, on demand.

    thermoflow run heat_pump.py:build --weather my_weather.epw --prices my_prices.csv --set capacity_kw=12

Every figure is assumed, and scales with the capacity. Put in those of your own data sheets.
"""

import thermoflow as tf
from thermoflow import components as parts


def build(capacity_kw: float = 8.0, fluid: str = "Propane") -> tf.System:
    Q = 1e3 * capacity_kw  # of heat, with the air at -7 degC and the water at 45 degC
    cold, design = 0.65 * Q, {"fluid": fluid, "T_evap": "-15 degC"}
    plant = tf.System()

    # The refrigerant's circuit. During a defrost the hot gas passes the outdoor coil first.
    losses = {"eta_is": 0.68, "least_speed": 15, "cycling_loss": 0.1}
    compressor = plant.add("compressor", parts.Compressor.rated(cold, T_cond="48 degC", **design, **losses))
    hot_gas = plant.add("hot_gas", parts.HotGasCoil(UA=0.4 * Q))
    condenser = plant.add("condenser", parts.WaterCooledCondenser.rated(Q, "40 degC", "45 degC", "48 degC"))
    valve = plant.add("valve", parts.ElectronicValve.rated(3 * cold, T_cond="30 degC", **design))
    fins = {"fin_gap": "2.5 mm", "defrost_by": "hot gas"}
    coil = plant.add("coil", parts.AirCooler.rated(cold, T_air="-7 degC", **design, **fins))
    outdoors = plant.add("outdoors", parts.OutdoorAir(T="2 degC", humidity=0.85))
    plant.connect(compressor.outlet, hot_gas.inlet)
    plant.connect(hot_gas.outlet, condenser.inlet)
    plant.connect(condenser.outlet, valve.inlet)
    plant.connect(valve.outlet, coil.inlet)
    plant.connect(coil.outlet, compressor.inlet)
    plant.connect(coil.superheat, valve.superheat)
    plant.connect(coil.air, outdoors.air)
    plant.connect(coil.coil, hot_gas.coil)

    # The water's circuit, and the house: tank -> radiators -> house -> walls -> outdoors.
    pump = plant.add("pump", parts.Pump(setpoint=Q / (4180 * 5)))
    tank = plant.add("tank", parts.WaterTank(mass=0.06 * Q, T_start="33 degC"))
    radiators, walls = (
        plant.add("radiators", parts.Conductor(G=Q / 22)),
        plant.add("walls", parts.Conductor(G=Q / 36)),
    )
    house = plant.add("house", parts.HeatCapacitor(C=5e3 * Q, T_start="21 degC"))
    weather = plant.add("weather", parts.FixedTemperature())
    plant.connect(tank.outlet, pump.inlet, fluid="Water")
    plant.connect(pump.outlet, condenser.cold_inlet)
    plant.connect(condenser.cold_outlet, tank.inlet)
    plant.connect(tank.wall, radiators.a)
    plant.connect(radiators.b, house.port, walls.a)
    plant.connect(walls.b, weather.port)

    # As built, the speed holds the house at 21 degC, and the fans follow the call for heat.
    control = plant.add("control", parts.PI(gain=15, Ti="8 h", high=50, setpoint=294.15, output_start=20))
    defrost = plant.add("defrost", parts.Defrost(interval="1 h", longest="30 min", limit=0.3, during=50))
    fans = plant.add("fans", parts.Gain(gain=1 / 50))
    plant.connect(house.T, control.measured)
    plant.connect(control.output, defrost.demand)
    plant.connect(defrost.output, compressor.speed, fans.input)
    plant.connect(fans.output, coil.fan)
    plant.connect(coil.T_coil, defrost.T_coil)
    plant.connect(coil.blockage, defrost.blockage)
    plant.connect(defrost.active, coil.defrost, hot_gas.opening)

    meter = plant.add("meter", parts.Meter(channels=2))
    for part, channel in zip((compressor, coil), meter.powers, strict=True):
        plant.connect(part.power, channel)

    # The names that the command line feeds and bills.
    plant.expose("power", meter.power)
    plant.expose("T_outdoor", outdoors.T, weather.T)
    plant.expose("humidity_outdoor", outdoors.humidity)

    # What tf.plan may decide, and what it must keep.
    plant.decide(defrost.demand, (15, 50), off=0)
    plant.keep(house.T, ("20 degC", None))
    plant.keep(tank.T, (None, "55 degC"))
    return plant

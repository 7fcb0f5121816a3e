"""A freezer room on an air-cooled condensing unit, with a thermostat and electric defrost.

    thermoflow run cold_store.py:build --weather my_weather.epw --prices my_prices.csv --set capacity_kw=40

Every figure is assumed, and scales with the capacity. Put in those of your own data sheets.
"""

import thermoflow as tf
from thermoflow import components as parts


def build(capacity_kw: float = 10.0, fluid: str = "R449A") -> tf.System:
    Q = 1e3 * capacity_kw
    design = {"fluid": fluid, "T_evap": "-28 degC"}
    plant = tf.System()

    # The refrigerant's circuit. The valve must pass the full duty at the least head pressure too.
    compressor = plant.add("compressor", parts.Compressor.rated(Q, T_cond="42 degC", eta_is=0.65, **design))
    condenser = plant.add("condenser", parts.AirCooledCondenser.rated(1.8 * Q, "32 degC", "42 degC"))
    valve = plant.add("valve", parts.ThermostaticValve.rated(2 * Q, T_cond="20 degC", **design))
    cooler = plant.add("cooler", parts.AirCooler.rated(Q, T_air="-20 degC", **design))
    plant.connect(compressor.outlet, condenser.inlet)
    plant.connect(condenser.outlet, valve.inlet)
    plant.connect(valve.outlet, cooler.inlet)
    plant.connect(cooler.outlet, compressor.inlet)
    plant.connect(cooler.superheat, valve.superheat)

    # The room. Its door has a strip curtain, and stands open for 3 % of the time.
    size = {"volume": 0.04 * Q, "wall_area": 0.025 * Q, "floor_area": 0.01 * Q, "goods": 3 * Q}
    door = {"door_width": Q / 5e3, "door_height": 2.5, "door_open": 0.03, "curtain": 0.8}
    frozen = {"T_start": "-20 degC", "cp_goods": 1900, "U_wall": 0.17}
    room = plant.add("room", parts.ColdRoom(lights=0.1 * Q, **size, **door, **frozen))
    plant.connect(room.air, cooler.air)

    # The thermostat calls for full speed, unless a defrost is under way.
    thermostat = plant.add("thermostat", parts.Thermostat(setpoint="-20 degC", band=2, on_value=50))
    defrost = plant.add("defrost", parts.Defrost(interval="12 h"))
    plant.connect(room.T, thermostat.measured)
    plant.connect(thermostat.output, defrost.demand)
    plant.connect(defrost.output, compressor.speed)
    plant.connect(cooler.T_coil, defrost.T_coil)
    plant.connect(defrost.active, cooler.defrost)

    meter = plant.add("meter", parts.Meter(channels=3))
    for part, channel in zip((compressor, condenser, cooler), meter.powers, strict=True):
        plant.connect(part.power, channel)

    # The names that the command line feeds and bills.
    plant.expose("power", meter.power)
    plant.expose("T_outdoor", room.T_outside, condenser.T_air)
    plant.expose("humidity_outdoor", room.humidity_outside)
    plant.expose("demand", "room.lights")

    # What tf.plan may decide, and what it must keep.
    plant.decide(thermostat.setpoint, ("-24 degC", "-19 degC"))
    plant.keep(room.T_goods, ("-25 degC", "-18 degC"))
    return plant

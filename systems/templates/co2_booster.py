"""A transcritical CO2 booster for a chill room and a freezer room.

    thermoflow run co2_booster.py:build --weather my_weather.epw --prices my_prices.csv --set capacity_kw=80

Every figure is assumed, and scales with the capacity. Put in those of your own data sheets.
"""

import thermoflow as tf
from thermoflow import components as parts


def cooled_room(Q: float, T_room: float, cp_goods: float) -> tf.System:
    """A room with its cooler, its valve and their controls, to be joined at `inlet` and `outlet`."""
    unit, design = tf.System(), {"fluid": "CO2", "T_evap": T_room - 10}
    size = {"volume": 0.04 * Q, "wall_area": 0.025 * Q, "goods": 3 * Q, "door_width": Q / 5e3}
    use = {"door_open": 0.03, "curtain": 0.8, "lights": 0.25 * Q, "cp_goods": cp_goods, "T_start": T_room}
    room = unit.add("room", parts.ColdRoom(**size, **use))
    cooler = unit.add("cooler", parts.AirCooler.rated(Q, T_air=T_room, T_liquid="3 degC", **design))
    valve = unit.add("valve", parts.ThermostaticValve.rated(2 * Q, T_cond="3 degC", **design))
    control = unit.add("control", parts.PI(gain=-0.2, Ti="30 min", setpoint=T_room, output_start=0.3))
    defrost = unit.add("defrost", parts.Defrost(interval="12 h"))
    unit.connect(valve.outlet, cooler.inlet)
    unit.connect(cooler.superheat, valve.superheat)
    unit.connect(cooler.air, room.air)
    unit.connect(room.T, control.measured)
    unit.connect(control.output, defrost.demand)
    unit.connect(defrost.output, valve.opening)
    unit.connect(cooler.T_coil, defrost.T_coil)
    unit.connect(defrost.active, cooler.defrost)
    unit.expose("inlet", valve.inlet)
    unit.expose("outlet", cooler.outlet)
    # What tf.plan may decide, and what it must keep.
    unit.decide(defrost.demand, (0, 1))
    unit.keep(room.T_goods, (T_room - 2, T_room + 2))
    return unit


def build(capacity_kw: float = 40.0, frozen_share: float = 0.25) -> tf.System:
    Q = 1e3 * capacity_kw
    plant = tf.System()
    chilled = plant.add("chilled", cooled_room((1 - frozen_share) * Q, 275.15, cp_goods=3500))
    frozen = plant.add("frozen", cooled_room(frozen_share * Q, 253.15, cp_goods=1900))

    # Each rack holds its suction at a dew point, and moves whatever comes.
    low = plant.add("low", parts.IsentropicCompressor(eta_is=0.62))
    high = plant.add("high", parts.IsentropicCompressor(eta_is=0.66))
    low_suction = plant.add("low_suction", parts.DewPoint(T_dew="-30 degC"))
    high_suction = plant.add("high_suction", parts.DewPoint(T_dew="-8 degC"))

    # The high side's pressure follows the gas cooler's outlet, and the flash gas goes back to the upper rack.
    sheet = {"T_air": "32 degC", "T_in": "115 degC", "T_out": "36 degC", "p": "93 bar"}
    cooler = plant.add("gas_cooler", parts.AirGasCooler.rated(1.7 * Q, "CO2", **sheet))
    valve, tank = plant.add("valve", parts.HighPressureValve()), plant.add("tank", parts.Separator())
    flash = plant.add("flash", parts.PressureRegulator(setpoint="38 bar", m_flow_nominal=Q / 250e3))
    plant.connect(high.outlet, cooler.inlet)
    plant.connect(cooler.outlet, valve.inlet)
    plant.connect(cooler.T_outlet, valve.T_cooler)
    plant.connect(valve.outlet, tank.inlet)
    plant.connect(tank.vapour, flash.inlet)
    plant.connect(tank.outlet, chilled.inlet, frozen.inlet)
    plant.connect(frozen.outlet, low_suction.port, low.inlet)
    plant.connect(chilled.outlet, low.outlet, flash.outlet, high_suction.port, high.inlet)

    meter = plant.add("meter", parts.Meter(channels=5))
    for part, channel in zip((low, high, cooler, chilled.cooler, frozen.cooler), meter.powers, strict=True):
        plant.connect(part.power, channel)

    # The names that the command line feeds and bills. The rooms stand in a hall at 20 degC.
    plant.expose("power", meter.power)
    plant.expose("T_outdoor", cooler.T_air)
    plant.expose("demand", "chilled.room.lights")
    return plant

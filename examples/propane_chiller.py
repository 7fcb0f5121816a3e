"""Two compressors in a propane chiller with an ice tank: python propane_chiller.py [PRICE_FILE [DAY]]"""

import sys

import pandas as pd

import thermoflow as tf
from thermoflow import components as parts

PRICES = [40] * 6 + [110] * 5 + [80] * 5 + [130] * 5 + [55] * 3  # made up, per MWh
LOAD = [5e3] * 8 + [12e3] * 4 + [18e3] * 3 + [10e3] * 4 + [5e3] * 5  # W, by the hour of the day
COMPRESSORS = {  # assumed figures
    "piston": parts.Compressor(displacement="180 cm3", eta_is=0.62),
    "scroll": parts.Compressor(displacement="170 cm3", eta_is=0.70, leak_slope=0.015),
}


def build(compressor=COMPRESSORS["piston"]):
    plant = tf.System()
    compressor = plant.add("compressor", compressor)
    condenser = plant.add("condenser", parts.IdealCondenser(T_bubble="40 degC", subcooling=2))
    internal = plant.add("internal", parts.CounterflowExchanger(area=0.1))
    valve, bulb = plant.add("valve", parts.Throttle()), plant.add("bulb", parts.Superheat(superheat=3))
    evaporator = plant.add("evaporator", parts.CounterflowExchanger(area=5))
    plant.connect(compressor.outlet, condenser.inlet, fluid="Propane")
    plant.connect(condenser.outlet, internal.hot_inlet)
    plant.connect(internal.hot_outlet, valve.inlet)
    plant.connect(valve.outlet, evaporator.cold_inlet)
    plant.connect(evaporator.cold_outlet, bulb.inlet)
    plant.connect(bulb.outlet, internal.cold_inlet)
    plant.connect(internal.cold_outlet, compressor.inlet)
    # The tank follows the evaporator, so it takes up whatever the chiller makes beyond the load, or lacks.
    process = plant.add("process", parts.ColdChamber(C="200 kJ/K", T_start="1 degC"))
    pump = plant.add("pump", parts.Pump(setpoint="1.5 kg/s"))
    tank = plant.add("tank", parts.IceTank(mass="1.5 t", charge_start=0.3))
    plant.connect(process.outlet, pump.inlet, fluid="INCOMP::MPG[0.3]")
    plant.connect(pump.outlet, evaporator.hot_inlet)
    plant.connect(evaporator.hot_outlet, tank.inlet)
    plant.connect(tank.outlet, process.inlet)
    control = plant.add("control", parts.PI(gain=1e-3, Ti="10 s", high=50))  # sets the speed for a duty
    plant.connect(evaporator.Q, control.measured)
    plant.connect(control.output, compressor.speed)

    plant.decide(control.setpoint, ("3 kW", "14 kW"), off=0)
    plant.keep(tank.charge_ratio, (0.1, 0.9))
    plant.expose("power", compressor.power)
    plant.expose("demand", process.load)
    return plant


def main(file=None, day=None):
    prices = tf.read_prices(file) if file else pd.Series(PRICES, pd.date_range("2024", periods=24, freq="h"))
    day = day or str(prices.index[0].date())
    if (prices := prices.loc[day:day]).empty:
        sys.exit(f"There are no prices for {day}.")
    load = pd.Series([LOAD[hour] for hour in prices.index.hour], prices.index)
    duration, rows = prices.index[-1] - prices.index[0] + prices.index.diff()[-1], {}
    for name, compressor in COMPRESSORS.items():
        plan = tf.plan(build(compressor), duration.total_seconds(), prices=prices, inputs={"demand": load})
        run = plan.replay("1 min")
        rows[name] = tf.bill(run, power="power", price=prices)
        rows[name] |= {"planned_cost": plan.cost, "ice_left": run["tank.charge_ratio"][-1]}
    return pd.DataFrame(rows)


if __name__ == "__main__":
    print(main(*sys.argv[1:]).round(2))

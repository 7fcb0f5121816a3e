"""Plants for the planner's tests, which it was not designed for. All figures are assumed."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import sympy

import thermoflow as tf
from thermoflow import components as parts

HOUR = 3600.0
DAY_PRICES = [
    32,
    28,
    25,
    27,
    35,
    52,
    88,
    110,
    95,
    70,
    55,
    41,
    30,
    33,
    47,
    66,
    98,
    130,
    118,
    84,
    61,
    50,
    44,
    37,
]


def example(name, **settings):
    return runpy.run_path(str(Path(__file__).resolve().parents[1] / "examples" / f"{name}.py"))["build"](
        **settings
    )


def hourly(values, hours=None):
    values = np.resize(np.array(values, float), hours or len(values))
    return pd.Series(values, HOUR * np.arange(len(values)))


class Vat(tf.Component):
    """A cooled vat. Its chiller's efficiency falls with the lift and with the load."""

    C = tf.Parameter(20e6, "J/K")
    UA = tf.Parameter(100.0, "W/K")
    bend = tf.Parameter(0.3, "1")
    load = tf.Input("W", 4e3)
    T_air = tf.Input("K", 293.15)
    cooling = tf.Input("W", 0.0)
    T = tf.Output("K", start=277.15)
    power = tf.Output("W")

    def equations(self):
        lift, full = self.T_air - self.T + tf.quantity(20, "K"), tf.quantity(20e3, "W")
        yield tf.Eq(self.C * tf.der(self.T), self.load + self.UA * (self.T_air - self.T) - self.cooling)
        yield tf.Eq(self.power, self.cooling * (1 + self.bend * self.cooling / full) * lift / (0.5 * self.T))


def vat_by_hand(T, cooling, load=4e3, T_air=293.15, bend=0.3):
    """The rate and the power of a default Vat."""
    power = cooling * (1 + bend * cooling / 20e3) * (T_air - T + 20) / (0.5 * T)
    return (load + 100 * (T_air - T) - cooling) / 20e6, power


def vat(*span, part=None, **decision):
    plant = tf.System()
    plant.add("vat", part or Vat())
    plant.decide("vat.cooling", *(span or [(0, 20e3)] * ("values" not in decision)), **decision)
    plant.keep("vat.T", ("2 degC", "6 degC"))
    plant.expose("power", "vat.power")
    plant.expose("demand", "vat.load")
    return plant


def dairy():
    """Two stores and three decisions: an ice bank's chiller also warms wash water, as a heater does."""
    plant = tf.System()
    plant.add("bank", example("ice_bank").remove("head"))
    recovery = plant.add("recovery", Recovery())
    water = plant.add("water", parts.HeatCapacitor(C="12 MJ/K", T_start="42 degC"))
    washing = plant.add("washing", parts.HeatLoad(load="6 kW", draws=True))
    meter = plant.add("meter", parts.Meter(channels=2))
    plant.connect(water.port, washing.port, recovery.port)
    plant.connect(recovery.T_condensing, "bank.condenser.T_bubble")
    plant.connect("bank.evaporator.Q", recovery.Q_cold)
    plant.connect("bank.power", meter.powers[0])
    plant.connect(recovery.power, meter.powers[1])
    plant.decide(recovery.head, ("25 degC", "55 degC"))
    plant.decide(recovery.stage, values=[0, 1, 2])
    plant.keep(water.T, ("35 degC", "50 degC"))
    plant.expose("power", meter.power)
    plant.expose("demand", "bank.demand")
    return plant


class Recovery(tf.Component):
    """Takes a share of the chiller's heat, the larger the higher it condenses. A heater makes up the rest."""

    head = tf.Input("K", 323.15)
    stage = tf.Input("1", 0.0)
    Q_cold = tf.Input("W")
    T_condensing = tf.Output("K")
    power = tf.Output("W")
    port = tf.HeatPort()

    def equations(self):
        share = 1 / (1 + sympy.exp((self.port.T + tf.quantity(5, "K") - self.head) / tf.quantity(4, "K")))
        yield tf.Eq(self.T_condensing, self.head)
        yield tf.Eq(self.power, self.stage * tf.quantity(4e3, "W"))
        yield tf.Eq(self.port.Q, -self.power - 1.3 * share * self.Q_cold)


class Slab(tf.Component):
    """An ice rink: a sheet on concrete that brine cools."""

    gain = tf.Input("W", 90e3)
    cooling = tf.Input("W")
    T_brine = tf.Output("K", start=265.15)
    T_concrete = tf.Output("K", start=267.15)
    T_ice = tf.Output("K", start=268.65)

    def equations(self):
        below = tf.quantity(45e3, "W/K") * (self.T_concrete - self.T_brine)
        above = tf.quantity(60e3, "W/K") * (self.T_ice - self.T_concrete)
        yield tf.Eq(tf.quantity(8e6, "J/K") * tf.der(self.T_brine), below - self.cooling)
        yield tf.Eq(tf.quantity(500e6, "J/K") * tf.der(self.T_concrete), above - below)
        yield tf.Eq(tf.quantity(100e6, "J/K") * tf.der(self.T_ice), self.gain - above)


class Pack(tf.Component):
    """Chillers at a share of Carnot's efficiency."""

    share = tf.Input("1")
    T_cold = tf.Input("K")
    T_air = tf.Input("K", 283.15)
    cooling = tf.Output("W")
    power = tf.Output("W")

    def equations(self):
        T_evap = self.T_cold - self.cooling / tf.quantity(50e3, "W/K")
        yield tf.Eq(self.cooling, self.share * tf.quantity(300e3, "W"))
        yield tf.Eq(self.power, self.cooling * (self.T_air + tf.quantity(15, "K") - T_evap) / (0.5 * T_evap))


def rink():
    """Of a user's own components. A plan moves the set point of a PI controller."""
    plant = tf.System()
    slab, pack = plant.add("slab", Slab()), plant.add("pack", Pack())
    control = plant.add("control", parts.PI(gain=-0.3, Ti="2 min", setpoint=265.15, output_start=0.3))
    plant.connect(slab.T_brine, control.measured, pack.T_cold)
    plant.connect(control.output, pack.share)
    plant.connect(pack.cooling, slab.cooling)
    plant.decide(control.setpoint, (260.15, 270.15))
    plant.keep(slab.T_ice, ("-6 degC", "-3.5 degC"))
    plant.expose("power", pack.power)
    plant.expose("demand", slab.gain)
    return plant

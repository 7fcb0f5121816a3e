"""A store whose best plans follow by hand, and some days to plan it on."""

import numpy as np
import pandas as pd

import thermoflow as tf


class Store(tf.Component):
    """Cold that costs a third of itself in electricity."""

    capacity = tf.Parameter(100 * 3.6e6, "J")
    rating = tf.Parameter(30e3, "W")
    speed = tf.Input("1", default=0.2)
    load = tf.Input("W", default=6e3)
    level = tf.Variable("1", start=0.5)
    power = tf.Output("W")

    def equations(self):
        yield tf.Eq(self.capacity * tf.der(self.level), self.rating * self.speed - self.load)
        yield tf.Eq(3 * self.power, self.rating * self.speed)


def build(least=0.0, **commitment):
    plant = tf.System()
    store = plant.add("store", Store())
    plant.decide(store.speed, (least, 1), **({"off": 0, **commitment} if least else {}))
    plant.keep(store.level, (0, 1))
    plant.expose("power", store.power)
    plant.expose("demand", store.load)
    return plant


def daily(values, days=40, start="2025-06-01"):
    """Equally long parts of a day, by the hour."""
    dates = pd.date_range(start, periods=24 * days, freq="h")
    return pd.Series(np.tile(np.repeat(np.asarray(values, float), 24 // len(values)), days), dates)

"""The price of electricity, as a signal."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


class Price(tf.Component):
    """Lets a plant's own controls see the price. Expose `price` under that name, and the prices feed it.

    >>> plant = tf.System()
    >>> plant.expose("price", plant.add("market", Price(threshold="10 ct/kWh")).price)
    >>> tf.steady(plant, inputs={"price": 60})["market.is_cheap"]
    1.0
    """

    threshold = tf.Parameter(0.0, "currency/MWh", doc="below it, electricity counts as cheap")
    price = tf.Input("currency/MWh", 0.0, doc="of electricity")
    output = tf.Output("currency/MWh", doc="the price")
    is_cheap = tf.Output("1", doc="1 below the threshold, and otherwise 0")

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.output, self.price)
        yield tf.Eq(self.is_cheap, tf.select(self.price < self.threshold, 1, 0))

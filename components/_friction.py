"""A pressure loss from one nominal point, for any exchanger."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf


class Losses(tf.Component):
    """Losses that grow with the square of the flow, and follow the exchange of heat.

    Without any, the ports of a stream keep one pressure and the model has no further unknown.
    """

    has_friction = tf.Setting(False, doc="turned on by giving a pressure loss")

    def _give(self, name: str, value: Any, what: str) -> None:
        super()._give(name, value, what)
        if name.startswith("dp_") and self.given.get(name):
            self.has_friction = True

    def _pressure_loss(self, inlet: Any, outlet: Any, side: str = "") -> Iterator[Any]:
        """By the parameters `dp_nominal` and `m_flow_nominal`, with the `side` in their names if given."""
        dp, nominal = (
            getattr(self, f"{name}_{side}_nominal".replace("__", "_")) for name in ("dp", "m_flow")
        )
        if not self.has_friction:
            yield tf.Eq(outlet.p, inlet.p)
            yield tf.Require(dp <= 0, f"it was assembled without friction: give {dp} to the part itself")
            return
        share = inlet.m_flow / (nominal + tf.quantity(1e-12, "kg/s"))
        # The linear part keeps the flow determined by the pressures at a standstill.
        yield tf.Eq(inlet.p - outlet.p, dp * share * sympy.sqrt((share**2 + 1e-4) / (1 + 1e-4)))
        yield tf.Require((nominal > 0) | (dp <= 0), f"{dp} needs {nominal}, the flow at which it holds")


class Friction(Losses):
    """The loss of a part's main stream."""

    dp_nominal = tf.Parameter(0.0, "Pa", min=0, doc="the pressure loss at m_flow_nominal")
    m_flow_nominal = tf.Parameter(0.0, "kg/s", min=0, doc="the flow that loses dp_nominal")

"""A non-return valve."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components.piping.resistance import Resistance, flow_share


class CheckValve(Resistance):
    """A Resistance to the pressure drop in excess of `dp_open`, and shut below that.

    The shut valve keeps the share `leakage` of its area, so that the pressure of a line behind it is defined.

    >>> from thermoflow.components import Sink
    >>> plant = tf.System()
    >>> valve = plant.add("valve", CheckValve(m_flow_nominal=1, dp_nominal="1 bar"))
    >>> plant.connect(plant.add("before", Sink(p="2 bar")).inlet, valve.inlet, fluid="Water")
    >>> plant.connect(valve.outlet, plant.add("after", Sink()).inlet)
    >>> [round(abs(tf.steady(plant, inputs={"after.p": p})["valve.m_flow"]), 5) for p in (1e5, 3e5)]
    [1.0, 0.0]
    """

    dp_open = tf.Parameter(0.0, "Pa", min=0, doc="cracking pressure; typically 0.05 to 0.5 bar")
    leakage = tf.Parameter(1e-8, "1", min=0, max=1, doc="the share of its area that stays open when shut")

    def _flow_share(self) -> Any:
        lifted = flow_share(sympy.Max(self.dp - self.dp_open, 0) / self.dp_nominal)
        return (1 - self.leakage) * lifted + self.leakage * super()._flow_share()

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.dp, self.dp_open + self.dp_nominal)

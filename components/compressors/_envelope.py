"""The dew points within which a compressor may run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components.member import named

MARGIN = named("envelope_margin", tf.Output("delta_K", doc="inside the envelope's nearest edge; 10 at rest"))
KEPT = {MARGIN.name: (0.0, None)}
_AT_REST = tf.quantity(10, "delta_K")


def margin(corners: Sequence[tuple[float, float]], machine: Any) -> Any:
    """Positive inside a convex outline whose corners run anticlockwise."""
    fluid = machine.inlet.fluid
    x, y = fluid.T_dew(machine.inlet.p), fluid.T_dew(machine.outlet.p)
    distances = [
        ((x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)) / math.hypot(x1 - x0, y1 - y0)
        for (x0, y0), (x1, y1) in zip(corners, (*corners[1:], corners[0]), strict=True)
    ]
    return tf.select(machine.speed > 1e-6, sympy.Min(*distances, evaluate=False), _AT_REST)

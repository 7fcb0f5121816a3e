"""What all compressors have in common."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf


def isentropic_lift(fluid: Any, p_in: Any, h_in: Any, p_out: Any) -> Any:
    """The rise in enthalpy of a compression without losses."""
    return fluid.h_ps(p_out, fluid.s(p_in, h_in)) - h_in


def suction_hint(inlet: Any) -> tf.Eq:
    """A compressor draws vapour a little above its dew point."""
    return tf.Eq(inlet.h_in, inlet.fluid.h_dew(inlet.p) * 1.01)


def gas_expected(inlet: Any) -> Iterator[tf.Expect]:
    """Every result is checked for wet gas. But by its ports, a machine that draws only liquid is a pump."""
    if isinstance(fluid := inlet.fluid, tf.Fluid) and fluid.two_phase:
        has_gas = fluid.unchecked.quality(inlet.p, inlet.h_in) > 0.02
        yield tf.Expect(
            has_gas | (inlet.p > fluid.p_critical) | (inlet.m_flow < 1e-6), "its suction is full of liquid"
        )

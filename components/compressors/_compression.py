"""What all compressors have in common."""

from __future__ import annotations

from typing import Any

import thermoflow as tf


def isentropic_lift(fluid: Any, p_in: Any, h_in: Any, p_out: Any) -> Any:
    """The rise in enthalpy of a compression without losses."""
    return fluid.h_ps(p_out, fluid.s(p_in, h_in)) - h_in


def suction_hint(inlet: Any) -> tf.Eq:
    """A compressor draws vapour a little above its dew point."""
    return tf.Eq(inlet.h_in, inlet.fluid.h_dew(inlet.p) * 1.01)

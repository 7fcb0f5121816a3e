"""What the two condenser models share, so that either replaces the other."""

from __future__ import annotations

import thermoflow as tf
from thermoflow.components.exchangers.condenser_base import CondenserBase


class CondenserTube(CondenserBase):
    """An air-cooled tube, and its state at the start."""

    pressure_from = "charge"

    V = tf.Parameter(None, "m3", positive=True)
    UA = tf.Parameter(None, "W/K", positive=True, doc="from the wall to the air's inlet temperature")
    two_phase_ratio = tf.Parameter(20.0, "1", positive=True, doc="inner conductance over UA, condensing")
    vapour_ratio = tf.Parameter(2.0, "1", positive=True, doc="inner conductance over UA, vapour")
    liquid_ratio = tf.Parameter(2.0, "1", positive=True, doc="inner conductance over UA, liquid")
    C_wall = tf.Parameter(5e3, "J/K", positive=True)
    T_start = tf.Parameter(303.15, "K", positive=True)
    liquid_start = tf.Parameter(0.2, "1", positive=True, max=0.9, doc="share of V: it sets the charge")

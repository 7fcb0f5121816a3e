"""What the two condenser models share, so that either replaces the other."""

from __future__ import annotations

from typing import Any, Self

import thermoflow as tf
from thermoflow.components._rating import Sheet
from thermoflow.components.exchangers.condenser_base import CondenserBase


class CondenserTube(CondenserBase):
    """An air-cooled tube, and its state at the start."""

    pressure_from = "charge"

    V = tf.Parameter(None, "m3", positive=True, doc="inner volume; about 1 L for each kW rejected")
    UA = tf.Parameter(
        None, "W/K", positive=True, doc="wall to entering air; about 100 W/K for each kW rejected"
    )
    two_phase_ratio = tf.Parameter(20.0, "1", positive=True, doc="inner conductance over UA, condensing")
    vapour_ratio = tf.Parameter(2.0, "1", positive=True, doc="inner conductance over UA, vapour")
    liquid_ratio = tf.Parameter(2.0, "1", positive=True, doc="inner conductance over UA, liquid")
    C_wall = tf.Parameter(5e3, "J/K", positive=True, doc="heat capacity of tubes and fins")
    T_start = tf.Parameter(303.15, "K", positive=True, doc="of wall and refrigerant at the start")
    liquid_start = tf.Parameter(0.2, "1", positive=True, max=0.9, doc="share of V: it sets the charge")

    @classmethod
    def rated(cls, capacity: Any, T_air: Any, T_cond: Any, **values: Any) -> Self:
        """From the heat rejected with no subcooling. Unless given, `V` and `C_wall` are in proportion."""
        sheet = Sheet(cls)
        Q, (T_air, T_cond) = sheet.number("capacity", capacity, "W"), sheet.rising(T_air=T_air, T_cond=T_cond)
        ratio = sheet.number(
            "two_phase_ratio", values.get("two_phase_ratio", cls.two_phase_ratio.default), "1"
        )
        UA = Q / (T_cond - T_air) * (1 + 1 / ratio)
        return cls(**{"UA": UA, "V": 1e-5 * UA, "C_wall": 30 * UA, "T_air": T_air, **values})

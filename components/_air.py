"""Moist air's constants with their units, and the fans that move it."""

from __future__ import annotations

from typing import Any

import sympy

import thermoflow as tf
from thermoflow.media import moist_air

T_FREEZING = tf.quantity(moist_air.T_FREEZING, "K")
CP_DRY, CP_VAPOUR, CP_WATER, CP_ICE = (
    tf.quantity(cp, "J/(kg*K)")
    for cp in (moist_air.CP_DRY, moist_air.CP_VAPOUR, moist_air.CP_WATER, moist_air.CP_ICE)
)
EVAPORATION, FUSION = tf.quantity(moist_air.EVAPORATION, "J/kg"), tf.quantity(moist_air.FUSION, "J/kg")
FILM_EXPONENT = 0.6  # of the air's speed, on finned tubes
_FAN_POWER = 200.0  # W for each m3/s; assumed, as for axial fans at 80 Pa
_FREEZING_BAND = tf.quantity(0.2, "delta_K")


def specific_heat(W: Any) -> Any:
    """For each kg of dry air."""
    return CP_DRY + W * CP_VAPOUR


def outdoor_moisture(T: Any, humidity: Any, p: Any) -> Any:
    """W from a reported humidity, which a sensor in fog may put a little above 1."""
    return moist_air.from_weather(T, sympy.Min(humidity, 1), p)


def frozen_share(T_surface: Any) -> Any:
    """Of the water that settles on a surface."""
    return tf.smooth_step((T_FREEZING - T_surface) / _FREEZING_BAND)


def latent_heat(T_air: Any, T_surface: Any) -> Any:
    """What vapour from the air gives off as it turns into dew or frost on a surface."""
    frozen, celsius = frozen_share(T_surface), T_surface - T_FREEZING
    settled = frozen * (CP_ICE * celsius - FUSION) + (1 - frozen) * CP_WATER * celsius
    return EVAPORATION + CP_VAPOUR * (T_air - T_FREEZING) - settled


def excess_moisture(W: Any, T_surface: Any, p: Any) -> Any:
    """The air's humidity ratio above that at a surface, or zero where that stays dry."""
    return tf.smooth_max(W - moist_air.saturated(T_surface, p), 0, 2e-6)


class Fans(tf.Component):
    """The fans of a coil. The air flow follows their speed, and their power its cube."""

    air_flow = tf.Parameter(None, "m3/s", positive=True, nominal=1, doc="at full speed, through a clean coil")
    fan_power = tf.Parameter(None, "W", min=0, doc="at full speed; about 200 W for each m3/s")
    draught = tf.Parameter(
        0.03, "1", positive=True, max=1, doc="share of the air flow left with the fans off"
    )
    p_air = tf.Parameter(moist_air.ATMOSPHERE, "Pa", positive=True, doc="the barometer, for the altitude")
    fan = tf.Input("1", 1.0, min=0, max=1, doc="the fans' speed, or its limit where the part controls them")
    power = tf.Output("W", doc="electric")

    def _flow_share(self, speed: Any) -> Any:
        return self.draught + (1 - self.draught) * speed

    def _dry_air(self, share: Any, T: Any, W: Any = 0) -> Any:
        return share * self.air_flow / moist_air.volume(T, W, self.p_air)

    def _conductance(self, UA: Any, speed: Any, T: Any) -> Any:
        """From a wall at one temperature to dry air at its inlet temperature."""
        share = self._flow_share(speed)
        capacity = self._dry_air(share, T) * CP_DRY
        return capacity * (1 - sympy.exp(-UA * share**FILM_EXPONENT / capacity))

    @classmethod
    def _rated_fans(cls, values: dict[str, Any], T_air: float, usual_capacity: float) -> float:
        """The dry air's capacity flow in W/K. What `values` lacks of the fans is assumed, and put there."""
        p = cls.p_air.checked(values.get("p_air", moist_air.ATMOSPHERE), f"{cls.__name__}.p_air")
        per_volume = moist_air.CP_DRY / moist_air.volume(T_air, 0, p)
        flow = values.setdefault("air_flow", usual_capacity / per_volume)
        flow = cls.air_flow.checked(flow, f"{cls.__name__}.air_flow")
        values.setdefault("fan_power", _FAN_POWER * flow)
        return flow * per_volume

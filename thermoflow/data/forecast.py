"""What a scheduler expects of prices, demand and weather."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from thermoflow.data.clock import UserData
from thermoflow.data.profile import Profile
from thermoflow.errors import InputError

__all__ = ["Forecast", "forecast_on_clock"]


@dataclass(frozen=True)
class Forecast:
    """Over the seconds of the run: the price per MWh, the demand in W, and the outdoor temperature.

    `tf.operate` also takes what `tf.read_prices`, `tf.read_demand` and `tf.read_weather` return.
    """

    price: Profile
    demand: Profile
    outdoor: Profile | None = None


def forecast_on_clock(forecast: Forecast, duration: float, horizon: float) -> tuple[Forecast, list[str]]:
    """The forecast with any data from the readers as profiles, and the notes of that."""
    if not isinstance(forecast, Forecast):
        raise InputError(f"Expected a Forecast(prices, demand), got {type(forecast).__name__}.")
    data = {}
    for name, kind in (("price", pd.Series), ("demand", pd.Series), ("outdoor", pd.DataFrame)):
        if isinstance(value := getattr(forecast, name), kind):
            data[name] = value
        elif not isinstance(value, Profile) and (value is not None or name != "outdoor"):
            raise InputError(f"Forecast.{name} takes a pandas {kind.__name__}, got {type(value).__name__}.")
    if not data:
        return forecast, []
    given = UserData(data.get("price"), data.get("demand"), data.get("outdoor"), hours=duration / 3600)
    clock = given.clock(duration / 3600)
    price, demand = clock.prices(horizon) or forecast.price, clock.demand(horizon) or forecast.demand
    return Forecast(price, demand, clock.weather(ahead=horizon) or forecast.outdoor), given.notes

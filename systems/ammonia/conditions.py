"""The weather and the PV power: what the plant meets, and what its controller expects."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from thermoflow.data.profile import Profile
from thermoflow.media.psychrometrics import wet_bulb
from thermoflow.plants.request import Clock
from thermoflow.systems.ammonia.strategies import PERIOD, Options

# All assumed: the paper shows its weather only in figures.
_DEW_POINT = 288.15
_PEAK_IRRADIANCE = 1000.0
_ERROR_OF_TEMPERATURE, _ERROR_OF_SUN = 0.7, 0.04  # standard deviations, in K and as a share
_HOURLY_CORRELATION = 0.7


@dataclass(frozen=True)
class Conditions:
    """The air's dry and wet bulb in K, and the PV power in W."""

    T_outdoor: Profile
    T_wet_bulb: Profile
    pv_power: Profile


def conditions(clock: Clock, options: Options) -> tuple[Conditions, Conditions]:
    """What the plant meets, and the forecast.

    The shipped days are the forecast, and the plant meets seeded deviations from them. A user's weather is
    what the plant meets, and the deviations are in the forecast.
    """
    times, minutes = (
        np.append(np.arange(0, clock.duration, step), clock.duration) for step in (PERIOD, 60.0)
    )
    air, dew, sun = (clock.weather(name) for name in ("temperature", "dew_point", "irradiance"))
    if air is not None and dew is None:
        clock.request.note(
            "--weather has no humidity: the dew point is taken as 15 °C, or the air's if colder."
        )
    if air is not None and sun is None and options.pv_peak:
        clock.request.note("--weather has no irradiance: the PV power is that of a clear summer day.")
    temperature = _summer_air(clock.hour_of_day(times)) if air is None else air(times)
    dew_point = _DEW_POINT if dew is None else dew(times)
    share = _summer_sun(clock.hour_of_day(minutes)) if sun is None else sun(minutes) / _PEAK_IRRADIANCE
    air_error, sun_error = (_errors(clock.duration, [options.seed, stream]) for stream in (0, 1))

    def deviated(scale: float) -> Conditions:
        T = temperature + scale * _ERROR_OF_TEMPERATURE * air_error(times)
        T_wet = wet_bulb(T, dew_point=np.minimum(dew_point, T))
        pv = (
            options.pv_peak
            * np.maximum(share, 0)
            * np.maximum(1 + scale * _ERROR_OF_SUN * sun_error(minutes), 0)
        )
        return Conditions(Profile(times, T, True), Profile(times, T_wet, True), Profile(minutes, pv, True))

    given, other = deviated(0.0), deviated(options.deviation)
    return (other, given) if air is None else (given, other)


def _summer_air(hour: np.ndarray) -> np.ndarray:
    return 303.15 + 10 * np.sin(2 * np.pi * (hour - 9) / 24)


def _summer_sun(hour: np.ndarray) -> np.ndarray:
    return np.sin(np.pi * np.clip((hour - 5.75) / 14.5, 0, 1)) ** 0.45 * (hour < 20.25)


def _errors(duration: float, seed: list[int]) -> Profile:
    """Hourly noise of unit variance that lingers for a few hours."""
    noise = np.random.default_rng(seed).standard_normal(int(duration // 3600) + 2)
    for hour in range(1, len(noise)):
        noise[hour] = (
            _HOURLY_CORRELATION * noise[hour - 1] + np.sqrt(1 - _HOURLY_CORRELATION**2) * noise[hour]
        )
    return Profile(3600.0 * np.arange(len(noise)), noise, interpolate=True)

"""A run's period, and the user's prices, demand and weather laid on it."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from thermoflow.data.profile import Profile
from thermoflow.data.series import covered_until, is_dated, on_clock, to_timestamp
from thermoflow.data.zones import is_utc
from thermoflow.errors import InputError, suggest
from thermoflow.price_units import currency_of

__all__ = ["WEATHER", "Clock", "UserData"]

WEATHER = {"temperature": "K", "dew_point": "K", "humidity": "1", "irradiance": "W/m2"}
"""What weather may offer, and the unit it is handed over in. Humidity is relative, from 0 to 1."""

_DAY = 86400.0
_MOST_HOURS = 10 * 8784


@dataclass(frozen=True)
class Clock:
    """Made by `UserData.clock`. Each method gives a `Profile`, or None if the user gave no such data.

    `ahead` asks for that many seconds past the run's end, for a controller's forecast. Where the data stop
    earlier, their last day repeats and `request.notes` says so.
    """

    request: UserData
    start: pd.Timestamp | None
    duration: float

    @property
    def currency(self) -> str:
        """That of the user's prices; EUR with none, and empty if their file does not say."""
        prices = self.request.prices
        return "EUR" if prices is None else currency_of(prices.attrs.get("unit"))

    def hour_of_day(self, t: ArrayLike) -> Any:
        """The wall-clock hour, 0 to 24, at these seconds. An undated run starts at midnight."""
        seconds = np.asarray(t, float)
        if self.start is None:
            return seconds % _DAY / 3600
        wall = (self.start + pd.to_timedelta(seconds.ravel(), unit="s")).tz_localize(None)
        return np.asarray((wall - wall.normalize()).total_seconds()).reshape(seconds.shape) / 3600

    def prices(self, ahead: float = 0.0) -> Profile | None:
        """The user's prices, in currency per MWh."""
        return self._place(self.request.prices, "currency/MWh", "--prices", ahead)

    def demand(self, ahead: float = 0.0) -> Profile | None:
        """The user's cooling demand, in W."""
        demand = self._place(self.request.demand, "W", "--demand", ahead)
        if demand is not None and demand.values.min() < 0:
            hour = demand.times[np.argmax(demand.values < 0)] / 3600
            raise InputError(
                f"--demand is negative {hour:g} h into the run. A cooling demand is zero or more."
            )
        return demand

    def weather(self, quantity: str = "temperature", ahead: float = 0.0) -> Profile | None:
        """One of `WEATHER`, interpolated; None also if the user's file lacks it."""
        if quantity not in WEATHER:
            raise InputError(f"Weather has no {quantity!r}. {suggest(quantity, WEATHER)}")
        weather = self.request.weather
        if weather is None or quantity not in weather:
            return None
        series = weather[quantity].copy()
        series.attrs = weather.attrs | {
            "unit": weather.attrs.get("units", WEATHER).get(quantity),
            "lag": weather.attrs.get("lags", {}).get(quantity, 0.0),
            "interpolate": True,
        }
        return self._place(series, WEATHER[quantity], "--weather", ahead)

    def daily(self, values: Sequence[float], ahead: float = 0.0, interpolate: bool = False) -> Profile:
        """A plant's own day, repeated: equally spaced values, the first at midnight."""
        step, offset = _DAY / len(values), float(self.hour_of_day(0.0)) * 3600
        times = (
            np.arange(offset // step, np.ceil((offset + self.duration + ahead) / step) + interpolate) * step
            - offset
        )
        slots = np.floor(self.hour_of_day(times) * 3600 / step + 1e-6).astype(int) % len(values)
        day = Profile(times, np.asarray(values, float)[slots], interpolate)
        times = np.maximum(times, 0.0)
        return Profile(times, day(times), interpolate)

    def _place(self, series: pd.Series | None, unit: str, what: str, ahead: float) -> Profile | None:
        if series is None:
            return None
        smooth = bool(series.attrs.get("interpolate"))
        times, values = on_clock(series, self.start, self.duration, unit, what)
        until, wanted = covered_until(series, self.start), self.duration + ahead
        if until < self.duration - 1e-3 and len(series) > 1:
            raise InputError(
                f"{what} ({series.attrs.get('source', 'a series')}) covers {until / 3600:g} h, and the run "
                f"lasts {self.duration / 3600:g} h. Shorten it with --hours, or give more rows."
            )
        known = max(min(until, wanted), self.duration)
        try:
            times, values = on_clock(series, self.start, known, unit, what)
        except InputError:  # a gap after the run limits the forecast, and is noted below
            known = self.duration
        if known >= wanted:
            return Profile(times, values, smooth)
        period = min(_DAY, known)
        self.request.note(
            f"{what} is known for {known / 3600:g} h; "
            f"forecasts past that repeat its last {period / 3600:g} h."
        )
        last = np.append(known - period, times[(times > known - period) & (times < known)])
        repeats = int(np.ceil((wanted - known) / period))
        later = np.concatenate([last + period * (k + 1) for k in range(repeats)])
        repeated = np.tile(Profile(times, values, smooth)(last), repeats)
        keep, new = times <= known, later > times[times <= known][-1]
        return Profile(np.append(times[keep], later[new]), np.append(values[keep], repeated[new]), smooth)


class UserData:
    """The prices, demand, weather and period that a user gave. What was left out is None."""

    def __init__(
        self,
        prices: pd.Series | None = None,
        demand: pd.Series | None = None,
        weather: pd.DataFrame | None = None,
        start: Any = None,
        hours: float | None = None,
    ) -> None:
        if hours is not None and not 0 < hours <= _MOST_HOURS:
            raise InputError(f"--hours must be above 0 and at most {_MOST_HOURS}, not {hours:g}.")
        self.prices, self.demand, self.weather, self.hours = prices, demand, weather, hours
        self.start: Any = None if start is None else to_timestamp(start)
        self.notes: list[str] = [
            note for data in self._files().values() for note in data.attrs.get("notes", [])
        ]
        self._clock: Clock | None = None

    def note(self, *texts: str) -> None:
        """Tell the user of assumptions, fallbacks or shortfalls, in the summary and the report."""
        self.notes += [text for text in dict.fromkeys(texts) if text not in self.notes]

    def clock(self, hours: float, start: Any = None) -> Clock:
        """The run's period, given the plant's defaults.

        Without --start it begins with the user's dated files. Without --hours it lasts `hours`, or as long as
        the files do if that is less; whole days follow the wall clock, so one may have 23 or 25 hours.
        """
        files = self._files()
        dated = [data for data in files.values() if is_dated(data) and len(data)]
        zone = self._zone()
        firsts = [
            to_timestamp(data.index[0].tz_localize(None) if zone is None else data.index[0], zone)
            for data in dated
            if not data.attrs.get("typical_year")
        ]
        if self.start is not None:
            start = self.start
        elif firsts:
            start = max(firsts)
            if start.minute % 15:  # satellite weather is stamped a few minutes into each hour
                start -= pd.Timedelta(minutes=start.minute if self._only_weather_is_dated() else 0)
        elif start is None and dated:
            start = dated[0].index[0]
        start = None if start is None else to_timestamp(start, zone)

        duration = 3600.0 * (self.hours or hours)
        if self.hours is None:
            if start is not None and hours % 24 == 0:
                end = start.tz_localize(None) + pd.Timedelta(hours=hours)
                end = end.tz_localize(start.tz, ambiguous=True, nonexistent="shift_forward")
                duration = (end - start).total_seconds()
            columns = [data.iloc[:, 0] if data.ndim == 2 else data for data in files.values()]
            ends = [covered_until(c, start) for c in columns if is_dated(c) or len(c) > 1]
            available = min(ends, default=math.inf)
            if 0 < available < duration:
                duration = available
            elif duration < available < math.inf:
                self.note(
                    f"The run covers {duration / 3600:g} h of the {available / 3600:g} h in the data. "
                    "--start and --hours choose the period."
                )
        for name, data in files.items():
            if start is not None and start != start.normalize() and not is_dated(data):
                self.note(f"--{name} has no dates, so its time 0 is the run's start at {start:%H:%M}.")
        self._clock = Clock(self, start, duration)
        return self._clock

    def _zone(self) -> Any:
        """The site's zone, as far as the files tell. UTC says nothing of the site, so it comes last."""
        dated = {name: data for name, data in self._files().items() if is_dated(data) and len(data)}
        zoned = {name: data for name, data in dated.items() if data.index.tz is not None}
        if not zoned:
            return None
        giver = min(zoned, key=lambda name: is_utc(zoned[name].index.tz))
        zone, attrs = zoned[giver].index.tz, zoned[giver].attrs
        remedy = "Name the site's zone, as in --tz Europe/Athens (tz=)."
        if is_utc(zone):
            doubt = f" That is seldom the site's local time. {remedy}"
        else:
            doubt = f" That has no summer time. {remedy}" * isinstance(zone, dt.timezone)
        for name in (name for name in dated if name not in zoned):
            self.note(f"--{name} names no time zone, and is taken to be in {zone} like --{giver}.{doubt}")
        if (
            is_utc(zone)
            and len(dated) == len(zoned)
            and "source" in attrs
            and "tz" not in attrs.get("options", {})
        ):
            self.note(f"--{giver} is in UTC, so --start and the plant's time of day are in UTC too. {remedy}")
        return zone

    def _files(self) -> dict[str, Any]:
        return {
            name: data
            for name in ("prices", "demand", "weather")
            if (data := getattr(self, name)) is not None
        }

    def _only_weather_is_dated(self) -> bool:
        return [name for name, data in self._files().items() if is_dated(data)] == ["weather"]

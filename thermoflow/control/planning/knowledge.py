"""What an operator knows at the time: prices once they are published, and the rest by forecasts."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.control.planning.brief import Brief, input_profile
from thermoflow.data.profile import Profile
from thermoflow.data.series import is_dated, on_clock, to_timestamp
from thermoflow.data.site import Connection
from thermoflow.errors import InputError, suggest
from thermoflow.units import to_si

__all__ = ["SITE_SERIES", "Knowledge"]

SITE_SERIES = ("other_load", "solar", "carbon")
_DAY, _GRID, _FADING = 86400.0, 900.0, 2 * 3600.0
_LAGS = ((1,), (1, 2, 3), (7,), (7, 14))  # days whose mean may serve as a forecast
_JUDGED_DAYS = 7


class DaysBefore:
    """Forecasts a quantity by earlier days: yesterday, the last three, or the same weekday.

    It takes whichever would have erred least over the last week. `past` may begin before time 0.
    """

    def __init__(self, past: Profile) -> None:
        self._past, self._first = past, float(past.times[0])
        self._day, self._lags = -1, np.array(_LAGS[0])

    def __call__(self, t: float, end: float) -> Profile:
        if (day := math.floor(t / _DAY)) != self._day:
            self._day, self._lags = day, np.array(self._best_lags(t))
        times = _GRID * np.arange(math.floor(t / _GRID), math.ceil(end / _GRID) + 1)
        middles, period = times + _GRID / 2, self._lags[0] * _DAY
        repeats = np.maximum(np.ceil((middles - t) / period) - 1, 0) * period
        sources = (middles - repeats)[:, None] - self._lags * _DAY
        values = np.where(sources >= self._first, self._past(sources), self._past(t))
        return Profile(times, values.mean(axis=1))

    def _best_lags(self, t: float) -> Sequence[int]:
        usable = [lags for lags in _LAGS if t - (max(lags) + 1) * _DAY >= self._first] or [_LAGS[0]]
        times = np.arange(t - _GRID / 2, t - _JUDGED_DAYS * _DAY, -_GRID)

        def error(lags: Sequence[int], against: Sequence[int]) -> float:
            judged = times[times - max(*lags, *against) * _DAY >= self._first]
            guesses = self._past(judged[:, None] - np.array(lags) * _DAY).mean(axis=1)
            return float(np.square(guesses - self._past(judged)).sum())

        best = usable[0]
        for lags in usable[1:]:
            best = lags if error(lags, best) < error(best, lags) else best
        return best


class Knowledge:
    """The arguments are as in `tf.operate`. `truth` is the site as it turns out."""

    def __init__(
        self, asked: Brief, actual: Mapping[str, Any], published: Any, from_past: Sequence[str], margin: float
    ) -> None:
        self._asked, task = asked, asked.task
        from_past, self.margin = (
            [from_past] if isinstance(from_past, str) else from_past,
            to_si(margin, "1", "margin"),
        )
        if self.margin < 0:
            raise InputError(f"margin= is a multiple of the forecasts' usual error, from 0. Got {margin}.")
        self.is_perfect = not actual and published is None and not from_past
        self._believed = self.truth = task.charges[0].connection if task.charges else None
        site = self.truth and self.truth.site
        for name in (n for n in (*actual, *from_past) if n in SITE_SERIES):
            if getattr(site, name, None) is None:
                raise InputError(f"{name} is named in actual= or from_past=, so give {name}= too.")
        known = [*asked.inputs, *(n for n in SITE_SERIES if getattr(site, n, None) is not None)]
        for name in from_past:
            if name not in known:
                raise InputError(
                    f"from_past= takes given inputs, and {name!r} is none. {suggest(name, known)}"
                )
            if name in actual:
                raise InputError(
                    f"{name} is in actual= and in from_past=. Give what happens in inputs= alone."
                )
        self._site: dict[str, tuple[Callable[[float, float], Profile], Profile]] = {}
        if site and (names := [n for n in SITE_SERIES if n in actual or n in from_past]):
            real = replace(site, **{name: actual[name] for name in names if name in actual})
            self.truth = real.laid(asked.start, np.array([0.0, asked.duration]))
            for name in names:
                given = site.profile(name, asked.start, asked.duration)
                past = name in from_past and self._past(getattr(site, name), partial(site.profile, name))
                self._site[name] = (
                    past or partial(lambda profile, *_: profile, given),
                    real.profile(name, asked.start, asked.duration),
                )
        self._inputs = {
            name: self._past(asked.inputs[name], partial(self._laid, name, asked.inputs[name]))
            for name in from_past
            if name in task.plant.varying
        }
        self._actual = {name: value for name, value in actual.items() if name not in SITE_SERIES}
        self._published = None if published is None else _time_of_day(published)
        self._spot = {"energy": task.price}
        if site and published is not None:
            prices = {name: getattr(site.tariff.terms, name) for name in ("energy", "export")}
            self._spot = {
                name: Profile(*on_clock(series, self.truth.meter.start, asked.duration, "currency/MWh", name))  # type: ignore[union-attr]
                for name, series in prices.items()
                if isinstance(series, pd.Series)
            }
            if not self._spot:
                raise InputError("published= is for spot prices, and this tariff has none. Leave it out.")

    def _laid(self, name: str, value: Any, start: Any, duration: float) -> Profile:
        asked = self._asked
        return input_profile(asked.model, name, value, start, duration, float(np.diff(asked.edges).max()))

    def _past(self, given: Any, lay: Callable[[Any, float], Profile]) -> DaysBefore:
        """With as many of the days before the run as the Series has, up to what a forecast can use."""
        start, duration, days = self._asked.start, self._asked.duration, 0
        if start is not None and isinstance(given, pd.Series) and is_dated(given):
            days = max(_LAGS[-1]) + _JUDGED_DAYS
            start = to_timestamp(start, given.index.tz)
        for back in range(days, 0, -1):
            try:
                past = lay(start - pd.Timedelta(days=back), duration + back * _DAY)
            except InputError:  # it does not reach so far, or has a gap
                continue
            return DaysBefore(replace(past, times=past.times - back * _DAY))
        return DaysBefore(lay(start, duration))

    def real_inputs(self) -> list[Profile]:
        asked = self._asked
        return [
            self._laid(name, self._actual[name], asked.start, asked.duration) if name in self._actual else own
            for name, own in zip(asked.task.plant.varying, asked.task.inputs, strict=True)
        ]

    def inputs(self, t: float, end: float) -> list[Profile]:
        task = self._asked.task
        return [
            self._inputs[name](t, end) if name in self._inputs else own
            for name, own in zip(task.plant.varying, task.inputs, strict=True)
        ]

    def price(self, t: float, end: float) -> Profile:
        price = self._asked.task.price
        if self._published is None or "energy" not in self._spot or (known := self._known(t)) >= end:
            return price
        own = price.times[slice(*np.searchsorted(price.times, [min(t, known - _DAY), end]))]
        days = _DAY * np.arange(math.ceil((end - known) / _DAY) + 1)
        times = np.union1d((own[own < known, None] + days).ravel(), [t, *own, *(known + days)])
        tax = self.truth.meter.terms.tax if self.truth else 0.0
        return Profile(times, price(times + 1e-3) + (1 + tax) * self._misjudged("energy", t, times + 1e-3))

    def connection(self, t: float, end: float) -> Connection:
        """The site from now on. It is measured now, and a forecast's present error fades within hours."""
        assert self._believed is not None
        assert self.truth is not None
        part = self.truth.cut(np.array([t, end]))
        meter, rest, carbon = copy.copy(part.meter), part.rest, part.carbon
        middles = meter.edges[:-1] + meter.seconds / 2
        for name, (forecast, real) in self._site.items():
            error = forecast(t, end).means(meter.edges) - real.means(meter.edges)
            believed = real.means(meter.edges) + error - error[0] * np.exp((t - meter.edges[:-1]) / _FADING)
            if name == "carbon":
                carbon = np.maximum(believed, 0.0)
            elif name == "solar":
                rest = rest + real.means(meter.edges) - np.maximum(believed, 0.0)
            else:
                rest = rest - real.means(meter.edges) + believed
        if self._published is not None:
            meter.price = meter.price + self._misjudged("energy", t, middles)
            meter.export_price = meter.export_price + self._misjudged("export", t, middles)
        return Connection(part.site, meter, rest, carbon)

    def _misjudged(self, name: str, t: float, times: np.ndarray) -> np.ndarray:
        """A price that is not yet out is taken to be that of the last day that is."""
        if name not in self._spot:
            return np.zeros(len(times))
        back = _DAY * np.maximum(np.ceil((times - self._known(t)) / _DAY), 0)
        return self._spot[name](times - back) - self._spot[name](times)

    def _known(self, t: float) -> float:
        """Until when prices are out: the end of today on the wall clock, or of tomorrow."""
        start = pd.Timestamp("2001-01-01") if self._asked.start is None else self._asked.start
        now = (start + pd.Timedelta(seconds=t)).tz_localize(None)
        is_out = (now - now.normalize()).total_seconds() >= (self._published or 0.0) - 1e-3
        end = now.normalize() + pd.Timedelta(days=1 + is_out)
        return (
            end.tz_localize(start.tz, ambiguous=True, nonexistent="shift_forward") - start
        ).total_seconds()


def _time_of_day(given: Any) -> float:
    match = re.fullmatch(r"\s*(\d\d?)(?::([0-5]\d))?(?::00)?\s*", str(given))
    if not match or int(match[1]) > 23:
        raise InputError(f"published= is when tomorrow's prices come out, such as '13:00'. Got {given!r}.")
    return 3600.0 * int(match[1]) + 60.0 * int(match[2] or 0)

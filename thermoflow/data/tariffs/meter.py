"""A tariff laid on a period, in cells within which no price changes. Bills and plans both read it."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.profile import Profile
from thermoflow.data.series import on_clock
from thermoflow.data.tariffs import calendar
from thermoflow.data.tariffs.calendar import Wall
from thermoflow.data.tariffs.rate import Charge
from thermoflow.data.tariffs.terms import Prices, Terms
from thermoflow.data.zones import is_utc
from thermoflow.errors import InputError
from thermoflow.units import J_PER_KWH, to_si

CHARGES = ("energy", "demand", "fixed", "minimum", "export", "tax")


@dataclass
class Usage:
    """What a month's bill depends on, besides prices that have no tiers. Powers are kW."""

    peak: float = 0.0
    peaks: list[float] = field(default_factory=list)  # for each demand charge
    kwh: list[float] = field(default_factory=list)  # for each energy rate
    days: float = 0.0

    def billed(self, terms: Terms) -> list[float]:
        """`peaks`. One that the user gave is the month's, so it counts for the charges that hold all day."""
        return self.peaks or [self.peak * charge.is_all_day for charge in terms.demand]


def earlier_usage(peaks: Mapping[Any, Any] | None) -> dict[str, Usage]:
    """From a user's peaks in W, by month."""
    found = {}
    for month, peak in ({} if peaks is None else peaks).items():
        try:
            name = str(pd.Period(month, "M"))
        except (ValueError, TypeError):
            raise InputError(f"peaks: {month!r} is not a month. Write it like '2024-07'.") from None
        found[name] = Usage(to_si(peak, "W", f"peaks[{name}]") / 1e3)
    return found


class Meter:
    """The cells run between `edges`, in seconds from `start`, and include the `times` that were asked for."""

    def __init__(self, terms: Terms, start: pd.Timestamp, times: np.ndarray) -> None:
        self.terms, self.notes = terms, list[str]()
        self.start = start = self._in_zone(start)
        begin, end = float(times[0]), float(times[-1])
        series = {
            name: Profile(*on_clock(prices, start, end, "currency/MWh", f"The tariff's {name} price"))
            for name in ("energy", "fee", "export")
            if isinstance(prices := getattr(terms, name), pd.Series)
        }
        self._offset = offset = start.minute * 60 + start.second + start.microsecond / 1e6
        step = terms.resolution
        marks = np.arange((begin + offset) // step, (end + offset) / step) * step - offset
        cuts = np.concatenate([times, marks, *(profile.times for profile in series.values())])
        self.edges = np.unique(np.clip(cuts, begin, end).round(6))
        self.seconds, middles = np.diff(self.edges), (self.edges[:-1] + self.edges[1:]) / 2

        dates = (start + pd.to_timedelta(middles, unit="s")).tz_localize(None)
        wall = Wall.at(dates, terms.holidays)
        count = np.asarray(dates.year * 12 + dates.month)
        self.month = count - count[0]
        self.months = pd.period_range(dates[0], dates[-1], freq="M", name="month")
        whole = [self._seconds_in(month) for month in self.months]
        self._day = whole / np.asarray(self.months.days_in_month)  # a clock change does not shorten a day
        self.days = self._by_month(self.seconds) / self._day

        def price(name: str) -> np.ndarray:
            return series[name](middles) if name in series else _plain(getattr(terms, name), wall)

        self.period = _periods(terms.rates, wall)
        self.price = price("fee") + (price("energy") if "energy" in series else 0.0)
        """Per MWh, leaving out the energy rates."""
        self.export_price = price("export")
        windows = np.floor((middles + offset) / terms.window).astype(int)
        self.window = windows - windows[0]
        self.firsts = np.flatnonzero(np.append(True, np.diff(windows) > 0))
        """The first cell of each demand window."""
        self.counted = [charge.applies(wall)[self.firsts] for charge in terms.demand]
        """For each demand charge, the windows whose peak it bills."""

    def cut(self, times: np.ndarray) -> tuple[Meter, np.ndarray]:
        """The part from the first to the last of these times, cut at each, and the cells it came from."""
        part, times = copy.copy(self), np.asarray(times, float).round(6)
        part.edges = np.union1d(self.edges[slice(*np.searchsorted(self.edges, times[[0, -1]]))], times)
        part.seconds = np.diff(part.edges)
        cells = np.searchsorted(self.edges, part.edges[:-1] + part.seconds / 2) - 1
        cells = np.clip(cells, 0, len(self.seconds) - 1)
        month, window = self.month[cells], self.window[cells]
        months = slice(month[0], month[-1] + 1)
        part.month, part.months, part._day = month - month[0], self.months[months], self._day[months]
        part.days = part._by_month(part.seconds) / part._day
        part.period, part.price = self.period[cells], self.price[cells]
        part.export_price, part.window = self.export_price[cells], window - window[0]
        part.firsts = np.flatnonzero(np.append(True, np.diff(window) > 0))
        part.counted = [counted[window[0] : window[-1] + 1] for counted in self.counted]
        return part, cells

    def into_window(self, time: float) -> float:
        """The seconds since the demand window of this time began."""
        return max((time + self._offset + 1e-3) % self.terms.window - 1e-3, 0.0)

    @property
    def first_prices(self) -> np.ndarray:
        """What a MWh costs in each cell, with tax, in the first tier."""
        firsts = np.array([*(rate.prices[0] for rate in self.terms.rates), 0.0])
        return (self.price + firsts[self.period]) * (1 + self.terms.tax)

    def window_means(self, power: np.ndarray) -> np.ndarray:
        return np.bincount(self.window, power * self.seconds) / np.bincount(self.window, self.seconds)

    def usage(
        self, power: np.ndarray, before: Mapping[str, Usage] | None = None, means: np.ndarray | None = None
    ) -> dict[str, Usage]:
        """`before`, with that of a mean power in each cell added. A negative power is exported.

        `means` are those of the demand windows, where they do not follow from these cells alone.
        """
        terms, found = self.terms, dict(before or {})
        kwh = (power if terms.is_net else np.maximum(power, 0)) * self.seconds / J_PER_KWH
        kw = (self.window_means(power) if means is None else means) / 1e3
        for number, name in enumerate(map(str, self.months)):
            cells, windows = self.month == number, self.month[self.firsts] == number
            old = found.get(name, Usage())
            old_peaks = old.billed(terms)
            used = np.bincount(self.period[cells], kwh[cells], len(terms.rates) + 1)[:-1]
            found[name] = Usage(
                float(kw[windows].max(initial=old.peak)),
                [float(kw[windows & c].max(initial=p)) for c, p in zip(self.counted, old_peaks, strict=True)],
                (used + (old.kwh or 0.0)).tolist(),
                old.days + float(self.days[number]),
            )
        return found

    def sets_ratchet(self, earlier: pd.Period, month: pd.Period) -> bool:
        in_season = calendar.inside(np.array([earlier.month * 100 + 15]), self.terms.ratchet_season)[0]
        return bool(0 < month.ordinal - earlier.ordinal <= self.terms.ratchet_months and in_season)

    def ratchet(self, month: pd.Period, usage: Mapping[str, Usage]) -> float:
        """The least kW that this month is billed for, from earlier peaks."""
        if not self.terms.ratchet:
            return 0.0
        peaks = (used.peak for name, used in usage.items() if self.sets_ratchet(pd.Period(name, "M"), month))
        return self.terms.ratchet * max(peaks, default=0.0)

    def energy_cost(self, month: pd.Period, used: Usage, floor: float = 0.0) -> float:
        """What the energy rates cost in a month, with their tiers."""
        total, energy = sum(used.kwh), 0.0
        for rate, kwh in zip(self.terms.rates, used.kwh, strict=True):
            scale = used.days if rate.per_day else used.days / month.days_in_month
            energy += (
                kwh * rate.mean_price(total, scale * (max(used.peak, floor) if rate.per_kw else 1)) / 1e3
            )
        return energy

    def rate_costs(self, month: pd.Period, used: Usage, floor: float = 0.0) -> tuple[float, float]:
        """What the energy rates and the demand charges cost in a month."""
        windows, demand = self.month[self.firsts] == month.ordinal - self.months[0].ordinal, 0.0
        for charge, peak, counted in zip(self.terms.demand, used.peaks, self.counted, strict=True):
            billed = max(peak, floor) if charge.is_all_day else peak
            demand += billed * charge.mean_price(billed) * bool(counted[windows].any())
        return self.energy_cost(month, used, floor), demand

    def bill(self, power: np.ndarray, before: Mapping[str, Usage] | None = None) -> pd.DataFrame:
        """A row a month, for a mean power in each cell. Of the usage `before`, only the peaks count."""
        terms, notes = self.terms, list(self.notes)
        usage = self.usage(power, {name: Usage(u.peak, u.peaks) for name, u in (before or {}).items()})
        bought, sold = (np.maximum(sign * power, 0) * self.seconds / J_PER_KWH for sign in (1, -1))
        rates = np.array([self.rate_costs(m, usage[str(m)], self.ratchet(m, usage)) for m in self.months])
        table = pd.DataFrame(0.0, self.months, list(CHARGES))
        table["energy"] = rates[:, 0] + self._by_month((bought - sold * terms.is_net) * self.price) / 1e3
        table["demand"], table["fixed"] = rates[:, 1], self._prorated(*terms.fixed)
        table["export"] = 0.0 - self._by_month(sold * self.export_price) / 1e3
        if terms.minimum is not None:
            lacking = self._prorated(*terms.minimum) - table.sum(axis=1)
            if terms.minimum[1] == "year":  # settled in the last month of each year
                years = self.months.year
                lacking = lacking.groupby(years).transform("sum") * ~years.duplicated(keep="last")
            table["minimum"] = lacking.clip(lower=0) + 0.0
        table["tax"] = terms.tax * table.drop(columns="export").sum(axis=1)
        table["total"] = table.sum(axis=1)
        table["energy_kwh"], table["export_kwh"] = self._by_month(bought), self._by_month(sold)
        table["peak_kw"], table["days"] = [usage[str(month)].peak for month in self.months], self.days

        if sold.sum() > 1e-6 * bought.sum() and not terms.is_net and not len(terms.export):
            notes.append(
                f"{sold.sum():.4g} kWh are exported and earn nothing: the tariff has no export price."
            )
        partial = self.months[self.days < self.months.days_in_month - 1e-6]
        if len(partial) and terms.demand:
            notes.append(
                f"The bill covers only part of {' and '.join(map(str, partial))}. A peak is charged in full, "
                "and fixed charges by the day."
            )
        table.attrs = {"currency": terms.currency, "notes": notes}
        return table

    def _by_month(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.month, values, len(self.months))

    def _prorated(self, money: float, per: str) -> np.ndarray:
        share = self.days / np.asarray(self.months.days_in_month)
        return money * {"day": self.days, "month": share, "year": share / 12}[per]

    def _seconds_in(self, month: pd.Period) -> float:
        first, last = (
            m.start_time.tz_localize(self.start.tz, ambiguous=True, nonexistent="shift_forward")
            for m in (month, month + 1)
        )
        return (last - first).total_seconds()

    def _in_zone(self, start: pd.Timestamp) -> pd.Timestamp:
        zone = self.terms.zone
        if start.tz is not None and zone is not None:
            return start.tz_convert(zone)
        if start.tz is not None and is_utc(start.tz) and self.terms.has_calendar:
            self.notes.append(
                "The times are in UTC, so the tariff's hours are read in UTC too. Name the site's zone in "
                "the tariff, as in tz='America/Phoenix'."
            )
        if start.tz is None:
            for zoned in (s for s in self.terms.series if getattr(s.index, "tz", None) is not None):
                self.notes.append(f"The times name no zone, and begin in {zoned.index.tz} like the prices.")
                break
        return start


def _periods(rates: tuple[Charge, ...], wall: Wall) -> np.ndarray:
    """The first rate that applies in each cell, or else their number."""
    return np.argmax([*(rate.applies(wall) for rate in rates), np.ones(len(wall.date), bool)], axis=0)


def _plain(rates: Prices, wall: Wall) -> np.ndarray:
    return np.array([*(rate.prices[0] for rate in rates), 0.0])[_periods(rates, wall)]

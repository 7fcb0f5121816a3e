"""What a user asks of a plant. A plant's `run(request)` reads like this:

request.allow("prices", "weather", "start", "hours")        # any other option is refused
setup = request.configure(build, horizon=12, load_factor=1.0)   # --set; the keywords are the run's own
clock = request.clock(hours=24, start="2018-05-15")         # the defaults
price = clock.prices(ahead=86400) or clock.daily(SHIPPED_PRICES, ahead=86400)
done = tf.drive(setup.system, clock.duration, controller, prices=price, progress=request.progress)
request.note(*done.notes)
return request.outcome("booster", done.timeseries, done.units, done.kpis, panels, done.run)
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from thermoflow.data.clock import Clock, UserData
from thermoflow.data.series import covered_until
from thermoflow.data.site import Site
from thermoflow.data.tariffs.tariff import Tariff
from thermoflow.errors import InputError
from thermoflow.plants.outcome import Outcome
from thermoflow.plants.settings import Setup, configure
from thermoflow.plants.site_report import billed_afterwards
from thermoflow.report.page import default_panels

if TYPE_CHECKING:
    from thermoflow.report.panels import Panel

__all__ = ["Clock", "Request", "Setup"]

_OPTIONS = ("prices", "demand", "weather", "start", "hours", "solver")
_SITE = ("tariff", "other_load", "solar", "carbon")
_AHEAD = 3 * 86400.0


def _ignore(fraction: float) -> None:
    """The progress callback of a run that nobody watches."""


def _brief(term: Any) -> Any:
    return f"{len(term)} entries" if isinstance(term, list | tuple) and len(str(term)) > 300 else str(term)


def checked_strategy(plant: str, name: str, known: Iterable[str]) -> str:
    if name not in known:
        raise InputError(f"{plant} has no strategy {name!r}. It has: {', '.join(known)}.")
    return name


@dataclass
class Request(UserData):
    """One run's options. What the user left out is None.

    `prices` and `demand` are as from `tf.read_series`, and `weather` as from `tf.read_weather`.
    `settings` holds --set, as text or as values. `progress` takes the fraction done, 0 to 1.

    A plant that plans for the `site` says so by `allow("site")`. Any other gets the tariff's price of
    energy as its prices, and is billed afterwards.
    """

    strategy: str
    prices: pd.Series | None = None
    demand: pd.Series | None = None
    weather: pd.DataFrame | None = None
    start: Any = None
    hours: float | None = None
    solver: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    progress: Callable[[float], None] = _ignore
    tariff: Tariff | None = None
    other_load: Any = None
    solar: Any = None
    carbon: Any = None
    _bills_itself: bool = field(default=False, init=False, repr=False, compare=False)
    notes: list[str] = field(default_factory=list, init=False)
    _clock: Clock | None = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        super().__init__(self.prices, self.demand, self.weather, self.start, self.hours)
        if self.tariff is not None:
            if self.prices is not None:
                raise InputError('Give prices or a tariff, not both. A tariff takes them by energy = "spot".')
            self.note(*Site(self.tariff).tariff.notes)

    @property
    def site(self) -> dict[str, Any]:
        """What is given of tariff, other load, solar output and carbon intensity, for `tf.drive`."""
        return {name: value for name in _SITE if (value := getattr(self, name)) is not None}

    @property
    def currency(self) -> str:
        return self._clock.currency if self._clock else "EUR"

    def clock(self, hours: float, start: Any = None) -> Clock:
        if self.tariff is None:
            return super().clock(hours, start)
        self.prices = None
        clock = super().clock(hours, start)
        ends = [covered_until(series, clock.start) for series in self.tariff.terms.series]
        end = max(min([clock.duration + _AHEAD, *ends]), clock.duration)
        price = Site(self.tariff).laid(clock.start, np.array([0.0, end])).prices()
        self.prices = pd.Series([*price.values, price.values[-1]], [*price.times, end])
        self.prices.attrs = {"unit": f"{self.tariff.currency or 'currency'}/MWh", "until_next": True}
        return clock

    def _files(self) -> dict[str, Any]:
        files = {n.replace("_", "-"): v for n, v in self.site.items() if isinstance(v, pd.Series)}
        if not isinstance(self.tariff, Tariff):
            return super()._files() | files
        own = {name: data for name, data in super()._files().items() if name != "prices"}
        return dict(zip(["tariff"], self.tariff.terms.series, strict=False)) | own | files

    def require_strategy(self, plant: str, known: Iterable[str]) -> None:
        """Refuse a strategy that the plant does not have."""
        checked_strategy(plant, self.strategy, known)

    def allow(self, *options: str) -> None:
        """Refuse each given option that is not among these: prices, demand, weather, start, hours, solver."""
        if unknown := set(options) - {*_OPTIONS, "site"}:
            raise ValueError(f"not options of a request: {sorted(unknown)}")
        unused = [f"--{name}" for name in _OPTIONS if name not in options and getattr(self, name) is not None]
        self._bills_itself = "site" in options
        options = tuple(name for name in options if name != "site")
        if "prices" not in options:
            unused += [f"--{name.replace('_', '-')}" for name in self.site]
        if unused:
            takes = ", ".join([*(f"--{name}" for name in options), "--set"])
            raise InputError(
                f"This plant does not use {' or '.join(unused)} under the strategy {self.strategy!r}. "
                f"It takes {takes}."
            )

    def ignore_solver(self) -> None:
        """For a strategy that solves nothing. It is no error, as a comparison gives --solver to them all."""
        if self.solver is not None:
            self.note(f"--solver has no effect under {self.strategy}.")

    def refuse_driven(self, names: Iterable[str], instead: str = "") -> None:
        """Refuse --set for inputs that the run drives, as the value would be lost. `instead` is what to
        use."""
        for name in names:
            if name in self.settings:
                remedy = f" Use {instead}." * bool(instead)
                raise InputError(f"--set {name}: the run drives this input, so it cannot be set.{remedy}")

    def configure(self, build: Callable[..., Any], /, **options: Any) -> Setup:
        """Build the plant, splitting `settings` into `build`'s arguments, these `options`, and parameters."""
        return configure(build, self.settings, options)

    def outcome(
        self,
        system: str,
        timeseries: pd.DataFrame,
        units: Mapping[str, str],
        kpis: Mapping[str, Any],
        panels: Sequence[Panel] = (),
        run: Any = None,
    ) -> Outcome:
        """The answer to this request, with its notes and the settings that reproduce it."""
        currency = self.currency
        if self.site and self._clock and not self._bills_itself:
            kpis, first, remarks = billed_afterwards(
                self.site,
                self._clock.prices(),
                self._clock.start,
                timeseries,
                units.get("power", "W"),
                kpis,
                currency,
            )
            panels = [*first, *(panels or default_panels(list(timeseries.columns[1:]), units))]
            self.note(*remarks)
        notes = list(self.notes)
        if self._clock and self._clock.start is not None and getattr(run, "start_date", 0) is None:
            run = dataclasses.replace(run, start_date=self._clock.start)
        return Outcome(
            system, self.strategy, timeseries, units, kpis, notes, self.record(), panels, run, currency
        )

    def record(self) -> dict[str, Any]:
        """The settings that reproduce the run, as plain values."""
        start = self._clock.start if self._clock else self.start
        record: dict[str, Any] = {
            "start": None if start is None else start.isoformat(),
            "hours": self._clock.duration / 3600 if self._clock else self.hours,
            "solver": self.solver,
            "set": dict(self.settings),
        }
        for name, data in self._files().items():
            keys = ("source", "sha256", "column", "unit", "options")
            record[name] = {key: data.attrs[key] for key in keys if data.attrs.get(key)} | {"rows": len(data)}
        if self.tariff is not None:
            terms = {
                n: v for n, v in vars(self.tariff).items() if n not in ("terms", "notes") and v is not None
            }
            record["tariff"] = {
                n: record.get("tariff") if isinstance(v, pd.Series) else _brief(v) for n, v in terms.items()
            }
        return {name: value for name, value in record.items() if value is not None}

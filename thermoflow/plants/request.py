"""What a user asks of a plant. A plant's `run(request)` reads like this:

request.allow("prices", "weather", "start", "hours")        # any other option is refused
setup = request.configure(build, horizon=12, load_factor=1.0)   # --set; the keywords are the run's own
clock = request.clock(hours=24, start="2018-05-15")         # the defaults
price = clock.prices(ahead=86400) or clock.daily(SHIPPED_PRICES, ahead=86400)
run = tf.simulate(setup.system, clock.duration, inputs={"price": price.series()}, progress=request.progress)
return request.outcome("booster", frame, units, bill(run.time, power=..., price=price), panels, run=run)
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from thermoflow.data.series import covered_until, is_dated, to_timestamp
from thermoflow.errors import InputError
from thermoflow.plants.clock import Clock
from thermoflow.plants.discovery import checked_strategy
from thermoflow.plants.outcome import Outcome
from thermoflow.plants.settings import Setup, configure

if TYPE_CHECKING:
    from thermoflow.report.panels import Panel

__all__ = ["Clock", "Request", "Setup"]

_OPTIONS = ("prices", "demand", "weather", "start", "hours", "solver")
_MOST_HOURS = 10 * 8784


def _ignore(fraction: float) -> None:
    """The progress callback of a run that nobody watches."""


@dataclass
class Request:
    """One run's options. What the user left out is None.

    `prices` and `demand` are as from `tf.read_series`, and `weather` as from `tf.read_weather`.
    `settings` holds --set, as text or as values. `progress` takes the fraction done, 0 to 1.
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
    notes: list[str] = field(default_factory=list, init=False)
    _clock: Clock | None = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.hours is not None and not 0 < self.hours <= _MOST_HOURS:
            raise InputError(f"--hours must be above 0 and at most {_MOST_HOURS}, not {self.hours:g}.")
        if self.start is not None:
            self.start = to_timestamp(self.start)
        for data in self._files().values():
            self.notes += data.attrs.get("notes", [])

    def require_strategy(self, plant: str, known: Iterable[str]) -> None:
        """Refuse a strategy that the plant does not have."""
        checked_strategy(plant, self.strategy, known)

    def allow(self, *options: str) -> None:
        """Refuse each given option that is not among these: prices, demand, weather, start, hours, solver."""
        if unknown := set(options) - set(_OPTIONS):
            raise ValueError(f"not options of a request: {sorted(unknown)}")
        unused = [f"--{name}" for name in _OPTIONS if name not in options and getattr(self, name) is not None]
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

    def note(self, *texts: str) -> None:
        """Tell the user of assumptions, fallbacks or shortfalls, in the summary and the report."""
        self.notes += [text for text in dict.fromkeys(texts) if text not in self.notes]

    def configure(self, build: Callable[..., Any], /, **options: Any) -> Setup:
        """Build the plant, splitting `settings` into `build`'s arguments, these `options`, and parameters."""
        return configure(build, self.settings, options)

    def clock(self, hours: float, start: Any = None) -> Clock:
        """The run's period, given the plant's defaults.

        Without --start it begins with the user's dated files. Without --hours it lasts `hours`, or as long as
        the files do if that is less; whole days follow the wall clock, so one may have 23 or 25 hours.
        """
        files = self._files()
        dated = [data for data in files.values() if is_dated(data) and len(data)]
        zone = next((data.index.tz for data in dated if data.index.tz is not None), None)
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
        currency = self._clock.currency if self._clock else "EUR"
        notes = list(self.notes)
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
        return {name: value for name, value in record.items() if value is not None}

    def _files(self) -> dict[str, Any]:
        return {name: data for name in _OPTIONS[:3] if (data := getattr(self, name)) is not None}

    def _only_weather_is_dated(self) -> bool:
        return [name for name, data in self._files().items() if is_dated(data)] == ["weather"]

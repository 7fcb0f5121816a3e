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

import pandas as pd

from thermoflow.data.clock import Clock, UserData
from thermoflow.errors import InputError
from thermoflow.plants.outcome import Outcome
from thermoflow.plants.settings import Setup, configure

if TYPE_CHECKING:
    from thermoflow.report.panels import Panel

__all__ = ["Clock", "Request", "Setup"]

_OPTIONS = ("prices", "demand", "weather", "start", "hours", "solver")


def _ignore(fraction: float) -> None:
    """The progress callback of a run that nobody watches."""


def checked_strategy(plant: str, name: str, known: Iterable[str]) -> str:
    if name not in known:
        raise InputError(f"{plant} has no strategy {name!r}. It has: {', '.join(known)}.")
    return name


@dataclass
class Request(UserData):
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
        super().__init__(self.prices, self.demand, self.weather, self.start, self.hours)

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
        currency = self._clock.currency if self._clock else "EUR"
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
        return {name: value for name, value in record.items() if value is not None}

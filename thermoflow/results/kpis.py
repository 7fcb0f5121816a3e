"""The key figures of a run: one set of rules judges every controller, on every plant."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.profile import Profile
from thermoflow.data.site import Site
from thermoflow.data.tariffs.tariff import Tariff
from thermoflow.errors import InputError
from thermoflow.modeling.freedoms import Decision, Limit
from thermoflow.report.display import number, scale_for
from thermoflow.results.billing import bill
from thermoflow.results.result import Run
from thermoflow.units import J_PER_KWH, J_PER_MWH

__all__ = ["Scorecard"]

PEAK_WINDOW = 900.0
_SUFFIXES = {"K": ("_k", 1.0), "delta_K": ("_k", 1.0), "Pa": ("_bar", 1e5), "W": ("_kw", 1e3)}
_SUFFIXES |= {"J": ("_kwh", J_PER_KWH), "kg": ("_kg", 1.0), "s": ("_s", 1.0)}
_SLIGHT_KELVIN, _SLIGHT_SHARE = 0.05, 0.005


@dataclass(frozen=True, eq=False)
class Scorecard:
    """Judges `run`, or the part of it `between` two times.

    `energy` is the electricity used so far: a variable's name, or a Profile in J. `price` is per MWh. Every
    method takes a variable's name or its values by row. Plants add their own figures with these.
    """

    run: Run
    energy: Any = None
    price: Profile | None = None
    between: tuple[float, float] | None = None
    limits: Sequence[Limit] = ()
    decisions: Sequence[Decision] = ()
    site: Mapping[str, Any] = field(default_factory=dict)
    """The `tariff`, `other_load`, `solar`, `carbon` and `peaks` of `tf.bill`."""

    def kpis(self) -> dict[str, Any]:
        """The bill with the costs of starts, the starts, and how well the limits held."""
        figures: dict[str, Any] = {} if self.energy is None else self.bill()
        for decision in self._committed():
            starts = self.starts(self._values(decision.name) != decision.off)
            figures[f"{_key(decision.name)}_starts"] = starts
            if "cost" in figures:
                figures["cost"] += starts * decision.start_cost
        if self.limits:
            broken = np.any([self._is_broken(limit) for limit in self.limits], axis=0)
            figures["within_limits_percent"] = 100 * self.mean(~broken)
        for limit in self.limits:
            suffix, size = _SUFFIXES.get(self.run.unit(limit.name), ("", 1.0))
            excess = self.worst_excess(limit.name, limit.low, limit.high)
            figures[f"{_key(limit.name)}_excess{suffix}"] = excess / size
        return figures

    def notes(self) -> list[str]:
        """Each limit that was not held, and each count of starts that the rows are too coarse for."""
        found = [self._breach(limit) for limit in self.limits if self._is_broken(limit)[self._rows].any()]
        for decision in self._committed():
            changes = np.flatnonzero(np.diff(self._values(decision.name) != decision.off))
            if (np.diff(changes) == 1).any():
                found.append(
                    f"{decision.name} switches as often as there are rows, so starts may have been missed. "
                    "Use a shorter step."
                )
        return found

    def bill(self, power: Any = None, held: bool = False) -> dict[str, float]:
        """As `tf.bill`, of the electricity, or else of this `power`."""
        terms: dict[str, Any] = {"between": self.span, "peak_window": PEAK_WINDOW, **self.site}
        terms |= {"price": None if "tariff" in self.site else self.price, "start": self.run.start_date}
        if power is not None:
            return bill(self.run, power=power, held=held, **terms)
        if isinstance(self.energy, Profile):
            return bill(self.energy.times, energy=self.energy.values, **terms)
        return bill(self.run, energy=self.energy, **terms)

    def months(self) -> pd.DataFrame:
        """The bill of the electricity by month and by charge, as from `Tariff.bill`."""
        if self.energy is None or (self.price is None and "tariff" not in self.site):
            raise InputError("A bill needs the plant's power, and prices= or tariff=.")
        used = self.energy
        if not isinstance(used, Profile):
            used = Profile(np.asarray(self.run.time), self._values(used), interpolate=True)
        site = Site(**{"tariff": self.site.get("tariff") or Tariff(self.price.series()), **self.site})  # type: ignore[union-attr]
        return site.laid(self.run.start_date, np.array(self.span)).months(used)

    @property
    def span(self) -> tuple[float, float]:
        return self.between or (float(self.run.time[0]), float(self.run.time[-1]))

    def change(self, values: Any) -> float:
        """From the beginning to the end."""
        return float(np.diff(np.interp(self.span, self.run.time, self._values(values)))[0])

    def mean(self, values: Any) -> float:
        """Over time, with each row held until the next."""
        return float(np.average(self._values(values)[:-1], weights=self._weights))

    def extremes(self, values: Any) -> tuple[float, float]:
        inside = self._values(values)[..., self._rows]
        return float(inside.min()), float(inside.max())

    def excess(self, values: Any, low: Any = -math.inf, high: Any = math.inf) -> np.ndarray:
        """By row, how far the values lie outside their limits."""
        values, low, high = map(self._values, (values, low, high))
        return np.maximum(np.maximum(values - high, low - values), 0.0)

    def worst_excess(self, values: Any, low: Any = -math.inf, high: Any = math.inf) -> float:
        return self.extremes(self.excess(values, low, high))[1]

    def switches(self, levels: Any) -> int:
        """The steps up and down of whole-numbered levels."""
        return round(np.abs(self._steps(levels)).sum())

    def starts(self, running: Any) -> int:
        """The steps up alone. Running from the beginning is no start."""
        return round(np.maximum(self._steps(running), 0).sum())

    def worth(self, electricity: float) -> float:
        """The cost of so many J at the mean price: the value of what a run leaves in its stores."""
        assert self.price is not None
        return electricity * float(self.price.means(self.span)[0]) / J_PER_MWH

    @cached_property
    def _rows(self) -> np.ndarray:
        return (self.run.time >= self.span[0]) & (self.run.time <= self.span[1])

    @cached_property
    def _weights(self) -> np.ndarray:
        return np.diff(np.clip(self.run.time, *self.span))

    def _values(self, given: Any) -> np.ndarray:
        return np.asarray(self.run[given] if isinstance(given, str) else given, float)

    def _steps(self, levels: Any) -> np.ndarray:
        levels = self._values(levels)
        return np.diff(levels, prepend=levels[..., :1])[..., self._rows & (self.run.time < self.span[1])]

    def _committed(self) -> list[Decision]:
        return [decision for decision in self.decisions if decision.is_committed]

    def _is_broken(self, limit: Limit) -> np.ndarray:
        ends = [abs(end) for end in (limit.low, limit.high) if math.isfinite(end)]
        size = limit.high - limit.low if len(ends) == 2 else ends[0]
        size = size or float(np.abs(self.run[limit.name]).max())
        return self.excess(limit.name, limit.low, limit.high) > slight_excess(self.run.unit(limit.name), size)

    def _breach(self, limit: Limit) -> str:
        broken, unit = self._is_broken(limit), self.run.unit(limit.name)
        excess = self.worst_excess(limit.name, limit.low, limit.high)
        scale = scale_for("delta_K" if unit == "K" else unit, [excess])
        amount = f"{float(scale(excess)):.3g} {scale.unit}".strip()
        first, lasting = self.run.time[broken & self._rows][0], self._weights @ broken[:-1]
        return (
            f"{limit.name} left its limits by up to {amount}, first at {number(float(first) / 3600)} h, "
            f"and for {number(float(lasting) / 3600)} h in all."
        )


def slight_excess(unit: str, size: float) -> float:
    """A limit of that range that is passed by less counts as held."""
    return _SLIGHT_KELVIN if unit in ("K", "delta_K") else _SLIGHT_SHARE * size


def _key(name: str) -> str:
    return re.sub(r"\W+", "_", name).strip("_")

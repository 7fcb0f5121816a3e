"""`seasonal`: SCOP, SEER and IPLV, from a plant or from declared points."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from scipy.optimize import brentq

from thermoflow.errors import InputError, SolveError, listed, suggest
from thermoflow.modeling.system import System
from thermoflow.solvers.model import Model, assemble
from thermoflow.solvers.steady import steady
from thermoflow.studies.ratings import IDLE_MODES, IPLV_DEGF, IPLV_LOADS, SEASONS, Rating, by_bins, by_weights
from thermoflow.units import convert, to_si

__all__ = ["seasonal"]

_ZERO = 273.15


def seasonal(
    source: System | Model | Mapping[str, Any],
    rating: str = "SCOP",
    *,
    design: Any = None,
    T_bivalent: Any = "-10 degC",
    T_limit: Any = "-10 degC",
    Cd: float = 0.9,
    idle: Mapping[str, Any] | None = None,
    reversible: bool = True,
    condenser: str = "air",
    capacity: str = "capacity",
    power: str = "power",
    outdoor: str = "T_outdoor",
    control: Mapping[str, tuple[Any, Any]] | None = None,
    conditions: Mapping[str, Mapping[str, Any]] | None = None,
) -> Rating:
    """Estimate "SCOP" (average climate) or "SEER" by EN 14825, or "IPLV" by AHRI 550/590.

    Declared points map "A" to "D", and for heating "bivalent" and "limit", to (capacity, COP) or (capacity,
    COP, Cd). A plant is solved at each point's `outdoor` temperature and further `conditions`, with the one
    input in `control` moved within its range until `capacity` meets the load. That is by default the plant's
    only decision. `design` is the full load, by default the capacity at A or at `T_bivalent`. `idle` has the
    W drawn in the modes "off", "thermostat_off", "standby" and "crankcase".

    >>> round(seasonal({"A": 3, "B": 4, "C": 5, "D": 6}, "IPLV").value, 2)
    4.68
    """
    name = str(rating).upper()
    tests = _tests(name, T_bivalent, T_limit, condenser)
    anchor = "bivalent" if name == "SCOP" else "A"
    design = None if design is None else _positive(design, "W", "design")
    for what, given, known in (("idle", idle, IDLE_MODES), ("conditions", conditions, list(tests))):
        for key in (key for key in given or () if key not in known):
            raise InputError(f"{what} has no {key!r}. {suggest(key, known)}")

    notes: list[str] = []
    if isinstance(source, Mapping):
        rows = _declared(source, tests, Cd, name == "IPLV")
        design = design or rows[anchor][0] / tests[anchor][1]
    else:
        rig = _Rig(assemble(source), capacity, power, outdoor, control, conditions or {})
        design = design or rig.meet(anchor, tests[anchor][0], math.inf)[0] / tests[anchor][1]
        rows = {point: (*rig.meet(point, T, design * share), Cd) for point, (T, share) in tests.items()}
        notes += rig.notes
    points = pd.DataFrame(list(rows.values()), list(rows), ["capacity", "COP", "Cd"])
    points.insert(0, "T", pd.Series({point: T for point, (T, _) in tests.items()}))
    if not points["Cd"].between(0, 1).all():
        raise InputError(f"Cd lies between 0 and 1, got {listed(map(str, points['Cd'].unique()))}.")

    if name == "IPLV":
        result = by_weights(points, design)
    else:
        watts = {mode: to_si(value, "W", f"idle[{mode!r}]") for mode, value in (idle or {}).items()}
        result = by_bins(name, points, design, watts, bool(reversible))
        notes += ["No power is counted while idle. idle= adds it."] * (idle is None)
    coldest = tests["bivalent"][0] if name == "SCOP" else 0
    short = points[(points["capacity"] < 0.9 * result.points["load"]) & (points["T"] >= coldest)]
    if len(short):
        notes.append(f"The capacity is over 10 % short of the load at {listed(short.index)}. Check design=.")
    result.notes.extend(dict.fromkeys(notes))
    return result


def _tests(name: str, T_bivalent: Any, T_limit: Any, condenser: str) -> dict[str, tuple[float, float]]:
    """Each point's outdoor temperature and share of the design load."""
    if name == "IPLV":
        if condenser not in IPLV_DEGF:
            raise InputError(f"condenser is 'air' or 'water', not {condenser!r}.")
        kelvin = (convert(float(T), "degF", "K") for T in IPLV_DEGF[condenser])
        return {point: (T, share) for (point, share), T in zip(IPLV_LOADS.items(), kelvin, strict=True)}
    if name not in SEASONS:
        raise InputError(f"The rating is 'SCOP', 'SEER' or 'IPLV', not {name!r}.")
    season = SEASONS[name]
    celsius = dict(season.points)
    if name == "SCOP":
        for point, given in (("bivalent", T_bivalent), ("limit", T_limit)):
            T = to_si(given, "K", f"T_{point}") - _ZERO
            if not -60 < T <= 7:
                raise InputError(f"T_{point} is {T:g} degC, and at most 7 degC. Write it like '-7 degC'.")
            celsius[point] = max(T, season.design)
        if celsius["limit"] > celsius["bivalent"] + 1e-6:
            raise InputError("T_limit lies above T_bivalent, where the machine has to meet the whole load.")
        celsius = {point: T for point, T in celsius.items() if celsius["limit"] - 1e-6 <= T or point in "CD"}
    return {point: (T + _ZERO, float(season.share(T))) for point, T in celsius.items()}


def _declared(
    given: Mapping[str, Any], tests: Mapping[str, tuple[float, float]], Cd: float, may_be_bare: bool
) -> dict[str, tuple[float, float, float]]:
    rows = {}
    for key in (key for key in given if key not in (*tests, "A", "B")):
        raise InputError(f"This rating has no point {key!r}. {suggest(key, tests)}")
    for point, (T, _) in tests.items():
        twins = (other for other in (point, *tests) if other in given and abs(tests[other][0] - T) < 1e-6)
        if (declared := point if point in given else None if may_be_bare else next(twins, None)) is None:
            raise InputError(f"Point {point!r}, at {T - _ZERO:.3g} degC, is missing. Give (capacity, COP).")
        row = given[declared]
        if not isinstance(row, list | tuple) and may_be_bare:
            rows[point] = math.nan, _positive(row, "1", f"The COP at {point}"), Cd
        elif isinstance(row, list | tuple) and len(row) in (2, 3):
            own = to_si(row[2], "1", f"Cd at {point}") if len(row) == 3 else Cd
            COP = _positive(row[1], "1", f"The COP at {point}")
            rows[point] = _positive(row[0], "W", f"The capacity at {point}"), COP, own
        else:
            raise InputError(f"Point {point!r} is (capacity, COP) or (capacity, COP, Cd), got {row!r}.")
        if rows[point][0] < 200:
            raise InputError(f"The capacity at {point} is {row[0]} W. For kilowatts, write '{row[0]} kW'.")
    return rows


def _positive(value: Any, unit: str, what: str) -> float:
    if (number := to_si(value, unit, what)) <= 0:
        raise InputError(f"{what} must be positive, got {value!r}.")
    return number


class _Rig:
    """A plant on the test stand."""

    def __init__(
        self,
        model: Model,
        capacity: str,
        power: str,
        outdoor: str,
        control: Mapping[str, tuple[Any, Any]] | None,
        conditions: Mapping[str, Mapping[str, Any]],
    ) -> None:
        self._model, self._names, self._conditions = model, (capacity, power, outdoor), conditions
        self.notes: list[str] = []
        for option, name in zip(("capacity", "power", "outdoor"), self._names, strict=True):
            if name not in model.catalogue.places:
                raise InputError(f"The plant has no {name!r}. Expose it by that name, or pass {option}=NAME.")
        if control is None:
            control = {d.name: d.span for d in model.system.decisions() if d.span is not None}
            if len(model.system.decisions()) > len(control):
                raise InputError(
                    "A plant with stages needs control={input: (least, most)}, or declared points."
                )
        if len(control) > 1:
            raise InputError(f"Choose one of {listed(control)} with control={{input: (least, most)}}.")
        self._control: list[tuple[Any, ...]] = [
            (name, *(to_si(end, self._unit(name), name) for end in span)) for name, span in control.items()
        ]

    def meet(self, point: str, T: float, load: float) -> tuple[float, float]:
        """The capacity that is nearest to the load, and its COP."""
        settings = {self._names[2]: T, **self._conditions.get(point, {})}
        if self._control:
            name, low, high = self._control[0]

            def surplus(setting: float) -> float:
                return self._solve(point, settings | {name: setting})[0] - min(load, 1e30)

            ends = {end: self._solve(point, settings | {name: end})[0] for end in (low, high)}
            if min(ends.values()) < load < max(ends.values()):
                settings[name] = brentq(surplus, low, high, xtol=1e-7 * abs(high - low))
            else:
                settings[name] = (max if load >= max(ends.values()) else min)(ends, key=lambda end: ends[end])
        capacity, power, notes = self._solve(point, settings)
        if capacity <= 0 or power <= 0:
            raise InputError(f"At point {point} the capacity is {capacity:g} W and the power {power:g} W.")
        self.notes += [f"At point {point}: {note}" for note in notes]
        return capacity, capacity / power

    def _unit(self, name: str) -> str:
        return self._model.catalogue.units[self._model.catalogue.find(name)[0]] or "1"

    def _solve(self, point: str, settings: dict[str, Any]) -> tuple[float, float, list[str]]:
        catalogue = self._model.catalogue
        fixed = {n: v for n, v in settings.items() if catalogue.kinds[catalogue.find(n)[0]] == "parameter"}
        inputs = {name: value for name, value in settings.items() if name not in fixed}
        try:
            found = steady(self._model, parameters=fixed, inputs=inputs)
        except SolveError as error:
            raise SolveError(f"At point {point}, with {settings}: {error}") from None
        capacity, power = (convert(found[n], found.unit(n) or "W", "W") for n in self._names[:2])
        return capacity, power, found.notes

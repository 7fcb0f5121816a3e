"""The arithmetic of seasonal ratings: EN 14825's bins and AHRI 550/590's weights."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

__all__ = ["Rating"]

_BALANCE = 16.0  # degC, at which a building needs neither heat nor cold
_HEATING_HOURS = (
    "1 25 23 24 27 68 91 89 165 173 240 280 320 357 356 303 330 326 348 335 315 215 169 151 105 74"
)
_COOLING_HOURS = "205 227 225 225 216 215 218 197 178 158 137 109 88 63 39 31 24 17 13 9 4 3 1 0"
_IPLV_WEIGHTS = {"A": 0.01, "B": 0.42, "C": 0.45, "D": 0.12}
IPLV_LOADS = {"A": 1.0, "B": 0.75, "C": 0.5, "D": 0.25}
IPLV_DEGF = {"water": (85, 75, 65, 65), "air": (95, 80, 65, 55)}
IDLE_MODES = ("off", "thermostat_off", "standby", "crankcase")


class Season(NamedTuple):
    """Temperatures are degC. `idle` has the hours in each of `IDLE_MODES`, if reversible and if not."""

    design: float
    points: dict[str, float]
    coldest: int
    hours: str
    full_load_hours: float
    idle: dict[bool, tuple[float, ...]]

    def share(self, T: float | np.ndarray) -> float | np.ndarray:
        """The part of the design load at an outdoor temperature."""
        return (T - _BALANCE) / (self.design - _BALANCE)


SEASONS = {
    "SCOP": Season(
        -10.0,
        {"A": -7.0, "B": 2.0, "C": 7.0, "D": 12.0},
        -10,
        _HEATING_HOURS,
        2066,
        {True: (0, 178, 0, 178), False: (3672, 178, 0, 3850)},
    ),
    "SEER": Season(
        35.0,
        {"A": 35.0, "B": 30.0, "C": 25.0, "D": 20.0},
        17,
        _COOLING_HOURS,
        600,
        dict.fromkeys((True, False), (0, 659, 1377, 2036)),
    ),
}


@dataclass(frozen=True, eq=False)
class Rating:
    """`value` is the SCOP, SEER or IPLV, as W per W. `active` leaves out the power drawn while idle.

    `points` has a row for each test point, and `bins` one for each outdoor temperature. Both are SI.
    """

    name: str
    value: float
    active: float
    points: pd.DataFrame
    bins: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=lambda: ["This is an estimate, not a certificate."])

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"<{self.name} {self.value:.3f}: an estimate, not a certificate>"


def by_bins(
    name: str, points: pd.DataFrame, design: float, idle: Mapping[str, float], reversible: bool
) -> Rating:
    """`points` has `T` (K), `capacity`, `COP` and `Cd`. Heating also has rows `bivalent` and `limit`."""
    season, celsius = SEASONS[name], points["T"] - 273.15
    points = points.assign(load=design * season.share(celsius))
    ratio = np.minimum(1, points["load"] / points["capacity"])
    points["COP_cycling"] = points["COP"] * ratio / (points["Cd"] * ratio + 1 - points["Cd"])

    hours = np.array(season.hours.split(), float)
    T = season.coldest + np.arange(len(hours), dtype=float)
    known = points.groupby(celsius.round(6)).first()
    COP, load = np.interp(T, known.index, known["COP_cycling"]), design * season.share(T)
    backup = np.zeros(len(T))
    if name == "SCOP":
        (T_C, T_D), (C, D) = celsius[["C", "D"]], points["COP_cycling"][["C", "D"]]
        COP = np.where(T > T_D, D + (D - C) * (T - T_D) / (T_D - T_C), COP)
        capacity = np.interp(T, known.index, known["capacity"]) * (celsius["limit"] - 1e-6 <= T)
        backup = np.maximum(load - capacity, 0) * (celsius["bivalent"] - 1e-6 > T)
    power = (load - backup) / COP + backup
    bins = pd.DataFrame(
        {"T": T + 273.15, "hours": hours, "load": load, "COP": COP, "backup": backup, "power": power}
    )

    active, demand = float(hours @ load / (hours @ power)), season.full_load_hours * design
    idling = float(np.dot(season.idle[reversible], [idle.get(mode, 0.0) for mode in IDLE_MODES]))
    return Rating(name, demand / (demand / active + idling), active, points, bins)


def by_weights(points: pd.DataFrame, design: float) -> Rating:
    """A machine that cannot unload to a point cycles, and loses up to 13 %."""
    points = points.assign(load=design * pd.Series(IPLV_LOADS), weight=pd.Series(_IPLV_WEIGHTS)).drop(
        columns="Cd"
    )
    ratio = np.minimum(1, points["load"] / points["capacity"]).fillna(1.0)
    points["COP_cycling"] = points["COP"] / (1.13 - 0.13 * ratio)
    value = float(points["weight"] @ points["COP_cycling"])
    return Rating("IPLV", value, value, points)

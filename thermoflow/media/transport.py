"""Samples of viscosity, conductivity and surface tension, on the grids of a fluid's other tables."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from CoolProp import CoolProp

from thermoflow.cache import Arrays
from thermoflow.media.entry import Entry
from thermoflow.media.eos import abstract_state

_MOST_MISSING = 0.25  # of a table's nodes
_READERS = {"mu": "viscosity", "k": "conductivity"}


def sample(entry: Entry, name: str, samples: Arrays) -> dict[str, Any]:
    """The logarithm of "mu" or "k" at each node, or "sigma" at each pressure."""
    if not entry.two_phase:
        return {"values": np.log(_single_phase(entry, _READERS[name], samples))}
    T_critical, y = float(samples["T_critical"]), samples["y"]
    bubble, dew = np.searchsorted(y, 0), np.searchsorted(y, 1, side="right") - 1
    T, v = samples["T"], samples["v"]
    # CoolProp's rule for mixtures fails in liquid, so each part is taken at the blend's reduced state.
    blend = abstract_state(entry.source)
    parts = [
        (CoolProp.AbstractState("HEOS", part), share)
        for part, share in zip(blend.fluid_names(), blend.get_mole_fractions(), strict=True)
    ]
    if name == "sigma":
        return {"values": sum(share * _tension(part, T[:, bubble] / T_critical) for part, share in parts)}
    v_critical = 1 / blend.rhomass_critical() if len(parts) == 1 else _critical_volume(parts, blend)
    outside = np.r_[: bubble + 1, dew : len(y)]
    values = np.zeros(T.shape)
    for part, share in parts:
        part.specify_phase(CoolProp.iphase_gas)
        states = v_critical / v[:, outside] * part.rhomass_critical(), T[:, outside] / T_critical
        read = _reader(part, _READERS[name], CoolProp.DmassT_INPUTS)
        found = np.vectorize(read)(states[0], states[1] * part.T_critical())
        values[:, outside] += share * _filled(np.log(found), y[outside], part.name(), _READERS[name])
    quality = y[bubble + 1 : dew]
    values[:, bubble + 1 : dew] = np.outer(values[:, bubble], 1 - quality) + np.outer(values[:, dew], quality)
    return {"values": values}


def _critical_volume(parts: list[tuple[Any, float]], blend: Any) -> float:
    return sum(share / part.rhomolar_critical() for part, share in parts) / blend.molar_mass()


def _reader(state: Any, method: str, pair: int) -> Callable[[float, float], float]:
    def read(first: float, T: float) -> float:
        try:
            state.update(pair, first, T)
            value = getattr(state, method)()
        except ValueError:
            return np.nan
        return value if 0 < value < np.inf else np.nan

    return read


def _filled(rows: np.ndarray, y: np.ndarray, fluid: str, what: str) -> np.ndarray:
    """CoolProp's corresponding-states models fail at some thin or cold states: those follow their isobar."""
    missing = np.isnan(rows)
    if missing.mean() > _MOST_MISSING or missing.all(axis=1).any():
        raise ValueError(f"CoolProp has no {what} for {fluid}")
    for row, gaps in zip(rows, missing, strict=True):
        for side in (y <= 0, y > 0):
            if (side & ~gaps).any():
                row[side & gaps] = np.interp(y[side & gaps], y[side & ~gaps], row[side & ~gaps])
    for column in rows.T:
        gaps = np.isnan(column)
        column[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), column[~gaps])
    return rows


def _tension(state: Any, reduced: np.ndarray) -> np.ndarray:
    def read(T: float) -> float:
        state.update(CoolProp.QT_INPUTS, 0, T)
        return state.surface_tension()

    # Beyond the ends of its data it follows Guggenheim's (1 - T / T_critical)^(11/9).
    known = np.clip(reduced, state.Tmin() / state.T_critical() + 1e-6, 0.99)
    try:
        values = np.array([read(share * state.T_critical()) for share in known])
    except ValueError:
        raise ValueError(f"CoolProp has no surface tension for {state.name()}") from None
    return values * (np.maximum(1 - reduced, 0) / (1 - known)) ** (11 / 9)


def _single_phase(entry: Entry, method: str, samples: Arrays) -> np.ndarray:
    is_brine = entry.kind == "brine"
    state = CoolProp.AbstractState("INCOMP" if is_brine else "HEOS", entry.source)
    if entry.fraction is not None:
        by_volume = state.using_volu_fractions()
        (state.set_volu_fractions if by_volume else state.set_mass_fractions)([entry.fraction])
    T = np.clip(samples["T"], samples["T_min"], samples["T_max"])
    p = 1e7 if is_brine else samples["p"][:, None]  # a brine's values do not depend on its pressure
    values = np.vectorize(_reader(state, method, CoolProp.PT_INPUTS))(p, T)
    if np.isnan(values).any():
        raise ValueError(f"CoolProp has no {method} for it")
    return values

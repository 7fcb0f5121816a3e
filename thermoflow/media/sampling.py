"""Samples of CoolProp on the grids that the tables interpolate. Runs once per fluid, then comes from disk."""

from __future__ import annotations

from typing import Any

import numpy as np
from CoolProp import CoolProp
from scipy.interpolate import CubicSpline

from thermoflow.cache import progress
from thermoflow.media.dome import BlendDome, PureDome
from thermoflow.media.entry import Entry
from thermoflow.media.eos import EquationOfState, StatePoint

_ATMOSPHERE = 101325.0
# The equation of SES36 is unstable just outside the saturation lines that CoolProp gives near its top.
_WIDER_ROUNDING = {"SES36": 0.012}
_SLACK = 0.005  # K beyond the temperature limits, so that h(p, T_min) is always a valid enthalpy
_BRINE_COMPRESSIBILITY = 3.5e-10  # 1/Pa; assumed, between those of water and of glycol


def sample(entry: Entry) -> dict[str, Any]:
    if entry.kind == "brine":
        return _sample_brine(entry)
    if entry.kind == "gas":
        return _sample_gas(entry)
    return _sample_two_phase(entry)


def _single_phase(p: np.ndarray, T: np.ndarray, rows: np.ndarray) -> dict[str, Any]:
    """Tables from rows [pressure, temperature] of (h, v, cp)."""
    h = rows[:, :, 0]
    h_knots = h[0]
    over_h = np.array([CubicSpline(row[:, 0], np.column_stack([T, row[:, 1:]]))(h_knots) for row in rows])
    slack = _SLACK * rows[:, [0, -1], 2] * [-1, 1]
    return {
        **{"p": p, "h_knots": h_knots, "T_knots": T, "h": h, "h_limits": h[:, [0, -1]] + slack},
        **{"T": over_h[:, :, 0], "v": over_h[:, :, 1], "cp": over_h[:, :, 2]},
        **{"p_min": p[0], "p_max": p[-1], "T_min": T[0], "T_max": T[-1], "p_nominal": _ATMOSPHERE},
        "h_nominal": np.interp(283.15, T, h[0]),
    }


def _sample_brine(entry: Entry) -> dict[str, Any]:
    state = CoolProp.AbstractState("INCOMP", entry.source)
    coldest = state.Tmin()
    if entry.fraction is not None:
        by_volume = state.using_volu_fractions()
        (state.set_volu_fractions if by_volume else state.set_mass_fractions)([entry.fraction])
        try:
            freezing = state.keyed_output(CoolProp.iT_freeze)
        except ValueError:  # CoolProp has no freezing curve for some solutions; their data's range holds
            freezing = coldest
        coldest = freezing if coldest < freezing < state.Tmax() else coldest
    T = np.linspace(coldest + 1e-6, state.Tmax() - 1e-6, 40)

    def point(p: float, T: float) -> tuple[float, float, float]:
        state.update(CoolProp.PT_INPUTS, p, T)
        return state.hmass(), 1 / state.rhomass(), state.cpmass()

    # CoolProp refuses pressures below boiling. Its enthalpy is linear in pressure, so two high ones do.
    low, high = (np.array([point(p, t) for t in T]) for p in (1e7, 2e7))
    p = np.linspace(0.0, 25e5, 4)
    rows = low + (high - low) * (p[:, None, None] / 1e7 - 1)
    samples = _single_phase(p, T, rows)
    # A volume needs a density that rises with pressure at constant enthalpy.
    samples["v"] = samples["v"] * (1 - _BRINE_COMPRESSIBILITY * (p[:, None] - _ATMOSPHERE))
    return {**samples, "is_gas": False}


def _sample_gas(entry: Entry) -> dict[str, Any]:
    state = CoolProp.AbstractState("HEOS", entry.source)

    def point(p: float, T: float) -> tuple[float, float, float]:
        state.update(CoolProp.PT_INPUTS, p, T)
        return state.hmass(), p / state.rhomass(), state.cpmass()

    p, T = np.linspace(1e3, 20e5, 6), np.geomspace(170.0, 1000.0, 40)
    return {**_single_phase(p, T, np.array([[point(x, t) for t in T] for x in p])), "is_gas": True}


def _pressure_knots(p_min: float, p_critical: float, p_max: float, rounding: float) -> np.ndarray:
    """ln p, closely spaced around the critical pressure."""

    def outward(length: float, widest: float) -> np.ndarray:
        steps = [0.0]
        while steps[-1] < length:
            steps.append(steps[-1] + min(widest, np.hypot(0.35 * rounding, 0.12 * steps[-1])))
        return np.array(steps) * length / steps[-1]

    below, above = outward(np.log(p_critical / p_min), 0.15), outward(np.log(p_max / p_critical), 0.04)
    return np.log(p_critical) + np.r_[-below[:0:-1], above]


def _graded(count: int, first: float, widest: float) -> np.ndarray:
    """Knots from 0 to 1, crowded within `first` of the saturation line and a little at the far edge."""
    fine = np.r_[0, np.geomspace(first / 100, 1, 2000)]
    density = np.log1p(fine / first) + fine / widest - np.log1p((1 - fine) / 0.05)
    return CubicSpline(density, fine)(np.linspace(density[0], density[-1], count)).clip(0, 1).round(14)


def _rounded_dome(
    dome: PureDome | BlendDome, p: np.ndarray, rounding: float, name: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The two-phase states behind the bubble and dew lines at each pressure.

    The true lines meet at the critical point with infinite slope. Here the distance to the critical pressure
    fades exponentially instead of reaching zero, so the lines close smoothly, just outside the true dome,
    and run on along the critical enthalpy. Gives (h, T, v) on the two lines, the coordinates of the knots
    inside the dome, and how far (T, v, s) depart from a straight line at those knots.
    """
    distance = rounding * np.logaddexp(0, (1 - p / dome.p_critical) / rounding)
    known = distance >= dome.gap
    pressures = list(dome.p_critical * (1 - distance[known]))
    states = np.array([dome.states(x) for x in progress(pressures, f"Finding where {name} boils")])

    # Over the signed square root of the distance, both lines are one smooth curve through the top.
    root = np.sqrt(distance)
    near = distance[known] < 0.5
    top = CubicSpline(
        np.r_[-root[known][near], root[known][near][::-1]],
        np.concatenate([states[near, 0, :3], states[near, -1, :3][::-1]]),
    )
    rest = root[~known] + 2e-5  # the lines stay a few J/kg apart, which keeps the quality finite
    rest -= 2e-5 * root[~known] / root[known][-1]
    lines = np.concatenate([states[:, [0, -1], :3], np.stack([top(-rest), top(rest)], axis=1)])

    y = np.linspace(0, 1, 2 if states.shape[1] == 2 else 13)
    departure = np.zeros((len(p), len(y), 3))
    if len(y) > 2:
        for k, rows in enumerate(states):
            curve = CubicSpline((rows[:, 0] - rows[0, 0]) / (rows[-1, 0] - rows[0, 0]), rows[:, 1:])(y)
            departure[k] = curve - np.linspace(curve[0], curve[-1], len(y))
        departure[~known] = (
            departure[len(states) - 1] * (distance[~known] / distance[known][-1])[:, None, None]
        )
    return lines, y, departure


def _isobar(eos: EquationOfState, p: float, h: np.ndarray, T: float, rho: float) -> np.ndarray:
    """Rows of (h, T, v, s, ln cp), each state started from the trend of the last two."""
    points: list[StatePoint] = []
    for target in h:
        if len(points) > 1:
            before, last = points[-2:]
            ahead = (target - last.h) / (last.h - before.h)
            T, rho = last.T + ahead * (last.T - before.T), last.rho * (last.rho / before.rho) ** ahead
        points.append(eos.solve(p, T, rho, target))
    T_, rho_, _, s, cp = np.array(points).T
    if not np.all(cp > 0):
        raise ValueError(f"its equation of state is unstable at {p / 1e5:.4g} bar")
    return np.column_stack([h, T_, 1 / rho_, s, np.log(cp)])


def _isotherm(eos: EquationOfState, p: np.ndarray, T: float, rho: float, gas: bool = False) -> np.ndarray:
    """Rows of (h, s) at rising pressures."""
    rows = []
    for k, x in enumerate(p):
        point = eos.solve(x, T, rho * x / p[max(k - 1, 0)] if gas else rho)
        rho = point.rho
        rows.append((point.h, point.s))
    return np.array(rows)


def _inverse(values: np.ndarray, h: np.ndarray, y: np.ndarray, y_inverse: np.ndarray) -> np.ndarray:
    """Enthalpy on a grid that is linear in `values` (T or s) within each region."""

    def regions(knots: np.ndarray) -> list[np.ndarray]:
        return np.split(np.arange(len(knots)), np.flatnonzero(np.diff(knots) == 0) + 1)

    result = np.empty((len(h), len(y_inverse)))
    for source, target in zip(regions(y), regions(y_inverse), strict=True):
        share = y_inverse[target] - y_inverse[target[0]]
        for k, (row, enthalpy) in enumerate(zip(values[:, source], h[:, source], strict=True)):
            if len(source) == 2:
                result[k, target] = enthalpy
                continue
            # Invert the very spline that the forward table holds, so that the two agree.
            forward = CubicSpline(enthalpy, row)
            wanted = row[0] + share * (row[-1] - row[0])
            found = np.interp(wanted, row, enthalpy)
            for _ in range(6):
                found = np.clip(found - (forward(found) - wanted) / forward(found, 1), *enthalpy[[0, -1]])
            result[k, target] = found
    return result


def _sample_two_phase(entry: Entry) -> dict[str, Any]:
    dome = (BlendDome if entry.kind == "blend" else PureDome)(entry.source)
    eos = EquationOfState(entry.source)
    rounding = _WIDER_ROUNDING.get(entry.name, 4e-3 if dome.is_mixture else 1e-3)
    p_max = 2.75 * dome.p_critical
    ln_p = _pressure_knots(dome.p_min, dome.p_critical, p_max, rounding)
    p = np.exp(ln_p)
    lines, y_dome, departure = _rounded_dome(dome, p, rounding, entry.name)

    (_, T_bubble, v_bubble), (_, T_dew, v_dew) = lines[0]
    T_cold = 0.95 * T_bubble
    T_min = max(dome.T_lowest - 0.02, T_cold + _SLACK)  # so that water may be at 0 degC
    T_max = max(1.4 * dome.T_critical, min(dome.T_highest, 700.0, 8 * dome.T_critical))
    cold = _isotherm(eos, p, T_cold, 1 / v_bubble)
    lowest = _isotherm(eos, p, T_min - _SLACK, 1 / v_bubble)
    hot = _isotherm(eos, p, T_max + _SLACK, T_dew / (v_dew * T_max), gas=True)

    outward = _graded(36, 0.01, 0.2)
    rows = []
    for k in progress(range(len(p)), f"Tabulating {entry.name}"):
        liquid, vapour = (
            _isobar(eos, p[k], h + outward * (edge - h), T, 1 / v)
            for (h, T, v), edge in zip(lines[k], (cold[k, 0], hot[k, 0]), strict=True)
        )
        inside = np.linspace(liquid[0], vapour[0], len(y_dome))
        inside[1:-1, 1:4] += departure[k, 1:-1]
        rows.append(np.concatenate([liquid[::-1], inside, vapour]))
    h, T, v, s, ln_cp = np.moveaxis(np.array(rows), 2, 0)

    y = np.r_[-outward[::-1], y_dome, 1 + outward]
    outward = _graded(96, 2e-5, 0.1)
    y_inverse = np.r_[-outward[::-1], y_dome, 1 + outward]
    dew = np.searchsorted(y, 1)
    if entry.name == "Water":  # far more often a secondary fluid than a refrigerant
        p_nominal, h_nominal = _ATMOSPHERE, eos.solve(_ATMOSPHERE, 293.15, 1000.0).h
    else:
        ln_nominal = np.interp(min(273.15, 0.9 * dome.T_critical), T[:, dew], ln_p)
        p_nominal, h_nominal = np.exp(ln_nominal), np.interp(ln_nominal, ln_p, h[:, dew])
    return {
        **{"ln_p": ln_p, "y": y, "y_inverse": y_inverse, "h": h, "T": T, "v": v, "s": s, "ln_cp": ln_cp},
        "h_from_T": _inverse(T, h, y, y_inverse),
        "h_from_s": _inverse(s, h, y, y_inverse),
        "h_limits": np.column_stack([lowest[:, 0], hot[:, 0]]),
        "s_limits": np.column_stack([lowest[:, 1], hot[:, 1]]),
        **{"p_min": dome.p_min, "p_max": p_max, "T_min": T_min, "T_max": T_max},
        **{"p_critical": dome.p_critical, "T_critical": dome.T_critical},
        **{"p_nominal": p_nominal, "h_nominal": h_nominal},
        "starts_at_triple_point": dome.starts_at_triple_point,
    }

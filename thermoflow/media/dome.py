"""Where a fluid boils: its critical point, and its two-phase states at a pressure."""

from __future__ import annotations

import numpy as np
from CoolProp import CoolProp
from scipy.optimize import brentq, root

from thermoflow.media.eos import EquationOfState, abstract_state

_LOWEST_PRESSURE = 500.0
_LOWEST_BLEND_PRESSURE = 8e3
_ATMOSPHERE = 101325.0
_VAPOUR_FRACTIONS = (0.0, 0.06, 0.18, 0.35, 0.55, 0.75, 0.9, 1.0)


class PureDome:
    """A pure or pseudo-pure fluid, whose two-phase states lie on a straight line between its ends."""

    def __init__(self, source: str) -> None:
        self._state = state = abstract_state(source)
        self._eos = EquationOfState(source)
        self.is_mixture = state.fluid_param_string("pure") != "true"
        self.p_critical, self.T_critical = state.p_critical(), state.T_critical()
        self.T_lowest, self.T_highest = state.Tmin(), state.Tmax()
        state.update(CoolProp.QT_INPUTS, 0, self.T_lowest)
        self.p_min = max(state.p() * (1 + 1e-9), _LOWEST_PRESSURE)
        self.starts_at_triple_point = self.p_min > _LOWEST_PRESSURE
        self._densest = state.rhomass()
        # The nearest that the saturation states are trusted to the critical pressure, as a fraction of it.
        self.gap = 0.02 if self.is_mixture else 1e-4
        if self.is_mixture:  # these equations end at 200 K, far above freezing, and extrapolate well
            self.p_min = min(self.p_min, _LOWEST_BLEND_PRESSURE)
            self.T_lowest, self.starts_at_triple_point = 0.0, False

    def states(self, p: float) -> np.ndarray:
        """Rows of (h, T, v, s) from the bubble to the dew line."""
        rows = []
        for quality in (0, 1):
            state = self._state
            if self.is_mixture and p < state.keyed_output(CoolProp.iP_triple) * 1.05:
                T = brentq(self._pressure_error, 0.8 * state.Tmin(), 1.1 * state.Tmin(), args=(quality, p))
                ideal_gas = p * state.molar_mass() / (state.gas_constant() * T)
                point = self._eos.solve(p, T, ideal_gas if quality else self._densest)
                rows.append((point.h, T, 1 / point.rho, point.s))
            else:
                state.update(CoolProp.PQ_INPUTS, p, quality)
                rows.append((state.hmass(), state.T(), 1 / state.rhomass(), state.smass()))
        return np.array(rows)

    def _pressure_error(self, T: float, quality: int, p: float) -> float:
        return self._state.saturation_ancillary(CoolProp.iP, quality, CoolProp.iT, T) - p


class BlendDome:
    """A mixture, whose phases differ in composition, so that its temperature glides along a curve.

    CoolProp's flash starts afresh at each point and fails at some. This follows each line of constant vapour
    fraction upward in pressure instead, solving for equal fugacities from the last solutions.
    """

    is_mixture = True
    starts_at_triple_point = False
    gap = 0.02
    p_min = _LOWEST_BLEND_PRESSURE
    T_lowest = 0.0

    def __init__(self, source: str) -> None:
        self._flash = abstract_state(source)
        self._z = np.array(self._flash.get_mole_fractions())
        self._phases = [abstract_state(source) for _ in range(2)]
        for phase in self._phases:
            phase.specify_phase(CoolProp.iphase_gas)
        self.T_highest = self._flash.Tmax()
        self._paths: dict[float, list[tuple[float, np.ndarray]]] = {}
        self.p_critical, self.T_critical = self._critical_point()

    def _residuals(self, unknowns: np.ndarray, p: float, fraction: float) -> np.ndarray:
        """The unknowns are the logarithms of T, of both molar densities and of each ratio y/x."""
        values = np.exp(unknowns)
        T, densities, ratios = values[0], values[1:3], values[3:]
        x = self._z / (1 + fraction * (ratios - 1))
        pressures, fugacities = [], []
        for phase, density, shares in zip(self._phases, densities, (x, ratios * x), strict=True):
            phase.set_mole_fractions(list(shares / shares.sum()))
            phase.update(CoolProp.DmolarT_INPUTS, density, T)
            pressures.append((phase.p() - p) / (density * phase.gas_constant() * T))
            fugacities.append([phase.fugacity(i) for i in range(len(x))])
        return np.r_[pressures, np.log(np.divide(fugacities[0], fugacities[1])), np.sum((ratios - 1) * x)]

    def _solve(self, guess: np.ndarray, p: float, fraction: float) -> np.ndarray:
        found = root(self._residuals, guess, args=(p, fraction), options={"xtol": 1e-11, "factor": 0.1}).x
        # This last call also leaves both phases at the solution.
        solved = np.abs(self._residuals(found, p, fraction)).max() < 1e-7
        if not solved or found[1] - found[2] < 0.5 * (guess[1] - guess[2]):
            raise ValueError(f"no phase equilibrium was found at {p / 1e5:.4g} bar")
        return found

    def _follow(self, p: float, fraction: float) -> np.ndarray:
        if fraction not in self._paths:
            flash = self._flash
            flash.update(CoolProp.PQ_INPUTS, _ATMOSPHERE, fraction)
            liquid = flash.saturated_liquid_keyed_output(CoolProp.iDmolar)
            vapour = flash.saturated_vapor_keyed_output(CoolProp.iDmolar)
            ratios = np.divide(flash.mole_fractions_vapor(), flash.mole_fractions_liquid())
            self._paths[fraction] = [(np.log(_ATMOSPHERE), np.log([flash.T(), liquid, vapour, *ratios]))]
        path, target = self._paths[fraction], np.log(p)
        while True:
            (ln_before, before), (ln_last, last) = path[-2:] if len(path) > 1 else path * 2
            reach = min(0.25, 3 * abs(ln_last - ln_before)) or 0.01
            arrived = abs(target - ln_last) <= reach
            ln_p = target if arrived else ln_last + np.copysign(reach, target - ln_last)
            guess = last + (last - before) * (ln_p - ln_last) / (ln_last - ln_before or 1)
            path.append((ln_p, self._solve(guess, np.exp(ln_p), fraction)))
            if arrived:
                return path[-1][1]

    def _critical_point(self) -> tuple[float, float]:
        """Near it, the squared difference of the phases' densities falls linearly with pressure to zero."""
        p, trail = _ATMOSPHERE, []
        for _ in range(100):
            T, liquid, vapour = np.exp(self._follow(p, 0.5)[:3])
            trail.append((p, T, (liquid - vapour) ** 2))
            if liquid > 4 * vapour:
                p *= 1.12
                continue
            (p_0, T_0, gap_0), (_, _, gap) = trail[-2:]
            ahead = gap / (gap_0 - gap)
            if ahead * (p - p_0) < 0.004 * p:
                return p + ahead * (p - p_0), T + ahead * (T - T_0)
            p += 0.3 * ahead * (p - p_0)
        raise ValueError("its critical point was not found")

    def states(self, p: float) -> np.ndarray:
        """Rows of (h, T, v, s) from the bubble to the dew line."""
        rows = []
        for fraction in _VAPOUR_FRACTIONS:
            self._follow(p, fraction)
            molar = [(phase.hmolar(), 1 / phase.rhomolar(), phase.smolar()) for phase in self._phases]
            h, v, s = np.dot([1 - fraction, fraction], molar) / self._flash.molar_mass()
            rows.append((h, self._phases[0].T(), v, s))
        return np.array(rows)

"""Single-phase states from CoolProp's equations of state, with no flash routine in between.

The equations are explicit in density and temperature. CoolProp's own (p, h) flash is slow for blends, fails
near the critical point and refuses metastable states, whereas a table always has a neighbour to start from.
"""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from CoolProp import CoolProp
from CoolProp.CoolProp import iDmass, iHmass, iP, iT


def abstract_state(source: str) -> CoolProp.AbstractState:
    """CoolProp's state of a fluid, or of a blend written "A[0.9]&B[0.1]" with fractions by mass."""
    parts = re.findall(r"([^&]+)\[(.+?)\]", source)
    try:
        state = CoolProp.AbstractState("HEOS", "&".join(name for name, _ in parts) or source)
    except ValueError as error:
        if pair := re.search(r"binary pair \[(.+),(.+)\]", str(error)):
            one, other = (CoolProp.get_fluid_param_string(number, "name") for number in pair.groups())
            raise ValueError(f"it has no data on how {one} mixes with {other}.") from None
        raise
    if parts:
        state.set_mass_fractions([float(share) for _, share in parts])
    return state


class StatePoint(NamedTuple):
    T: float
    rho: float
    h: float
    s: float
    cp: float


class EquationOfState:
    def __init__(self, source: str) -> None:
        self._state = abstract_state(source)
        self._state.specify_phase(CoolProp.iphase_gas)  # any phase will do: it only turns the flash off

    def solve(self, p: float, T: float, rho: float, h: float | None = None) -> StatePoint:
        """The state at (p, h), or at (p, T) if h is None, nearest to the given T and rho."""
        state, slope = self._state, self._state.first_partial_deriv
        for _ in range(80):
            state.update(CoolProp.DmassT_INPUTS, rho, T)
            p_error, p_rho = state.p() - p, slope(iP, iDmass, iT)
            if h is None:
                d_rho, d_T = p_error / p_rho, 0.0
            else:
                p_T, h_T, h_rho = slope(iP, iT, iDmass), slope(iHmass, iT, iDmass), slope(iHmass, iDmass, iT)
                h_error, determinant = state.hmass() - h, p_rho * h_T - p_T * h_rho
                d_rho = (p_error * h_T - h_error * p_T) / determinant
                d_T = (h_error * p_rho - p_error * h_rho) / determinant
            size = max(abs(d_rho) / rho, abs(d_T) / T)
            if size < 1e-11:
                return StatePoint(T, rho, state.hmass(), state.smass(), state.cpmass())
            if not math.isfinite(size):
                break
            damping = min(1.0, 0.1 / size)
            rho, T = rho - damping * d_rho, T - damping * d_T
        raise ValueError(f"its equation of state has no solution near {p / 1e5:.4g} bar and {T:.4g} K")

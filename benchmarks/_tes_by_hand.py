"""The TES plant's equations and controllers written out by hand: the baselines of benchmarks/tes.py."""

from __future__ import annotations

import math
from types import SimpleNamespace
from typing import Any

import casadi as ca
import CoolProp.CoolProp as coolprop
import numpy as np
import scipy.integrate
import scipy.optimize

import thermoflow as tf
from thermoflow.media.merging import cse

LAYERS, LATENT, T_MELT, T_AIR, T_BRINE = 10, 222e3, 244.15, 303.15, 253.15
MASS = 17 * math.pi * 0.02125**2 * 1.4 * 1420
_BRINE, _BATH = tf.Fluid("INCOMP::MPG[0.6]"), tf.Fluid("INCOMP::MEG[0.6]").state(p=101325, T=T_MELT)
_C_BATH, _CP_BRINE, _H_BRINE = (
    0.109 * _BATH.rho * _BATH.cp,
    *(lambda s: (s.cp, s.h))(_BRINE.state(p=2e5, T=T_BRINE)),
)
_NUMBERS = SimpleNamespace(fmax=max, fmin=min, fabs=abs, exp=math.exp, log=math.log, sqrt=math.sqrt)
# Condenser mass, energy, wall, vapour zone and undercooling; suction mass and energy; bath; layers; energy
# used.
SCALE = np.array([1, 1e5, 300, 10, 1e6, 1, 1e3, 300, *[1e6] * LAYERS, 1e9])
_Z_SCALE = [1e5, 1, 1e5, 1e5]


class AbstractStateFluid:
    """The properties that the plant needs, from CoolProp's fastest exact interface."""

    def __init__(self, backend: str, name: str) -> None:
        self.state = coolprop.AbstractState(backend, name)

    def saturated(self, p: float, quality: int) -> tuple[float, float, float, float]:
        state = self.state
        state.update(coolprop.PQ_INPUTS, p, quality)
        side = state.saturated_vapor_keyed_output if quality else state.saturated_liquid_keyed_output
        return state.T(), state.hmass(), state.rhomass(), side(coolprop.iCpmass)

    def at(self, p: float, h: float) -> tuple[float, float, float]:
        self.state.update(coolprop.HmassP_INPUTS, h, p)
        return self.state.T(), self.state.rhomass(), self.state.smass()

    def h_ps(self, p: float, s: float) -> float:
        self.state.update(coolprop.PSmass_INPUTS, p, s)
        return self.state.hmass()

    def h_phase(self, p: float, T: float, is_vapour: bool) -> float:
        self.state.specify_phase(coolprop.iphase_gas if is_vapour else coolprop.iphase_liquid)
        self.state.update(coolprop.PT_INPUTS, p, T)
        self.state.unspecify_phase()
        return self.state.hmass()


class TableFluid:
    """The same from thermoflow's tables, so that the CasADi baseline differs only in its equations."""

    def __init__(self) -> None:
        self.fluid = tf.Fluid("R404A")
        self.h_ps = self.fluid.h_ps

    def saturated(self, p: Any, quality: int) -> tuple[Any, ...]:
        line = "dew" if quality else "bubble"
        return tuple(getattr(self.fluid, f"{name}_{line}")(p) for name in ("T", "h", "rho", "cp"))

    def at(self, p: Any, h: Any) -> tuple[Any, Any, Any]:
        return self.fluid.T(p, h), self.fluid.rho(p, h), self.fluid.s(p, h)

    def h_phase(self, p: Any, T: Any, is_vapour: bool) -> Any:
        return (self.fluid.h_vapour if is_vapour else self.fluid.h_liquid)(p, T)


def _soft_max(m: Any, a: Any, b: Any, width: float) -> Any:
    return m.fmax(a, b) + m.fmax(width - m.fabs(a - b), 0) ** 2 / (4 * width)


def _condenser_content(m: Any, fluid: Any, x: Any, z: Any, suction: Any) -> SimpleNamespace:
    p, filling = z[0], z[1]
    bubble, dew = fluid.saturated(p, 0), fluid.saturated(p, 1)
    h_discharge = z[3] + _soft_max(m, fluid.h_ps(p, suction[2]) - z[3], 0, 100) / 0.66
    liquid_zone, quality, h_hot = m.fmax(filling, 0), m.fmax(-filling, 0), m.fmax(h_discharge, dew[1])
    h_vapour, h_liquid, two_phase = (
        dew[1] + (h_hot - dew[1]) / 3,
        bubble[1] - x[4] / 2,
        1 - x[3] - liquid_zone,
    )
    vapour, liquid = x[3] * fluid.at(p, h_vapour)[1], liquid_zone * fluid.at(p, h_liquid)[1]
    shrinking = (1 - quality) * (1 - dew[2] / bubble[2])
    mean = -dew[2] * m.log(1 - shrinking) / shrinking
    per_volume = mean * bubble[1] + (bubble[2] - mean) / (bubble[2] - dew[2]) * dew[2] * (dew[1] - bubble[1])
    mass = 1.5e-3 * (vapour + two_phase * mean + liquid)
    energy = 1.5e-3 * (vapour * h_vapour + two_phase * per_volume + liquid * h_liquid - p)
    h_out = bubble[1] + quality * (dew[1] - bubble[1]) - x[4]
    residuals = [mass - x[0], (energy - x[1]) / 1e5]
    return SimpleNamespace(**{name: value for name, value in locals().items() if name not in ("m", "x", "z")})


def _resistance(m: Any, depth: Any) -> Any:
    surface = 1 / (244.9 * 0.02225) + math.log(0.02225 / 0.02125) / 16.3
    return (surface - m.log(1 - depth / LAYERS) / 1.28) / (2 * math.pi * 1.4 * 17)


def _tank_layers(m: Any, T_bath: Any, layers: list[Any]) -> list[Any]:
    T = [T_bath, *(T_MELT + (m.fmin(h, 0) + m.fmax(h - LATENT, 0)) / 3690 for h in layers)]
    molten, inward = [m.fmin(m.fmax(h / LATENT, 0), 1) for h in layers], [0.0] * (LAYERS + 1)
    for part, changed in ((m.fmin, [1 - share for share in molten]), (m.fmax, molten)):
        reach = [0, *(_resistance(m, k + 0.1 + 0.8 * done) for k, done in enumerate(changed))]
        for k in range(LAYERS):
            inward[k] += part(T[k] - T[k + 1], 0) / (reach[k + 1] - reach[k])
    return inward


def plant(m: Any, fluid: Any, x: Any, z: Any, u: Any) -> tuple[list[Any], list[Any], list[Any]]:
    """Rates, residuals and outputs. z is condenser pressure and filling, and suction pressure and
    enthalpy."""
    p_high, p_low, h_low = z[0], z[2], z[3]
    suction, low = fluid.at(p_low, h_low), fluid.saturated(p_low, 1)
    c = _condenser_content(m, fluid, x, z, suction)
    ratio = p_high / p_low
    flow = u[2] * 63.693e-6 * _soft_max(m, 1 - 0.036612 * ratio + 1.9655e-4 * ratio**2, 0, 0.02) * suction[1]
    creep = m.fmin(u[2], 1)
    power = 0.96 * flow * (c.h_discharge - h_low) + 54 * creep**2 * (3 - 2 * creep)
    drop = m.fmax(p_high - p_low, 0)
    capacity = 3.329e-7 * m.sqrt(fluid.at(p_high, c.h_out)[1]) * drop / (drop**2 + 4e6) ** 0.25
    T_boiling, brine = (fluid.at(p_low, c.h_out)[0] + low[0]) / 2, 0.0645 * _CP_BRINE

    def boil(opening: Any, T_warm: Any, UA_boiling: float, UA_vapour: float) -> Any:
        boiled = opening * capacity + 1e-8
        reach = UA_boiling * (_soft_max(m, T_warm - T_boiling, 0, 0.1) + 1e-9) / boiled
        effectiveness = 1 - m.exp(-m.fmax(1 - (low[1] - c.h_out) / reach, 0) * UA_vapour / (boiled * low[3]))
        warm = m.fmax(fluid.h_phase(p_low, T_warm, True), low[1])
        return (
            opening * capacity * (m.fmin(c.h_out + reach, low[1]) + effectiveness * (warm - low[1]) - c.h_out)
        )

    direct = boil(u[0], T_BRINE, *(brine * (1 - math.exp(-UA / brine)) for UA in (60.16, 5.0)))
    charge, liquid, pumped = boil(u[1], x[7], 350.0, 1.09), (u[0] + u[1]) * capacity, u[3] + 1e-8
    effectiveness = 1 - m.exp(-185.6 * (pumped / 0.44) ** (1 / 3) / (pumped * _CP_BRINE))
    discharge = u[3] * effectiveness * (_H_BRINE - fluid.h_brine(x[7]))

    superheat = m.fmax(fluid.at(p_high, c.h_hot)[0] - c.dew[0], 0)
    cp, UA = (c.h_hot - c.dew[1] + 0.1 * c.dew[3]) / (superheat + 0.1), 105.1 / 1.5
    approach = _soft_max(m, c.dew[0] - T_AIR, 0.1, 0.2)
    needed = -_soft_max(m, -flow * cp / UA * m.log(1 + superheat / approach), -0.8, 0.1)
    Q_vapour = flow * cp * (1 - m.exp(-UA * m.fmax(x[3], 0) / ((flow + 1e-8) * cp))) * (superheat + approach)
    mixed, cooled = liquid + 105.1 / c.bubble[3] / 1e3, UA * c.liquid_zone / c.bubble[3]
    settled = _soft_max(m, c.bubble[1] - fluid.h_phase(p_high, T_AIR, False), 0, 100) * (
        1 - m.exp(-cooled / mixed)
    )
    to_wall = c.two_phase * 20 * 105.1 * ((c.dew[0] + c.bubble[0]) / 2 - x[2])
    inward = _tank_layers(m, x[7], [x[8 + k] for k in range(LAYERS)])
    rates = [
        flow - liquid,
        flow * c.h_discharge - liquid * (c.h_out + settled) - Q_vapour - to_wall,
        (to_wall - c.two_phase * 105.1 * (x[2] - T_AIR)) / 5400,
        needed - x[3],
        (settled - x[4]) / (1 + 1.5e-3 * c.liquid_zone * c.bubble[2] / (2 * mixed + cooled)),
        liquid - flow,
        liquid * c.h_out + direct + charge - flow * h_low,
        (discharge - charge - inward[0] + 0.1 * math.pi * 0.4 * 1.6 * (293.15 - x[7])) / _C_BATH,
        *((inward[k] - inward[k + 1]) * LAYERS / MASS for k in range(LAYERS)),
        power,
    ]
    residuals = [*c.residuals, (2e-3 * suction[1] - x[5]) * 100, (x[5] * h_low - 2e-3 * p_low - x[6]) / 1e3]
    return rates, residuals, [direct, charge, discharge, capacity, suction[0] - low[0]]


def with_coolprop(x0: np.ndarray, z0: np.ndarray, hours: np.ndarray, rtol: float) -> np.ndarray:
    """SciPy's BDF, hour by hour, with a row a minute. The algebraic variables are solved for inside."""
    fluid: Any = AbstractStateFluid("HEOS", "R404A")
    glycol, z = coolprop.AbstractState("INCOMP", "MPG"), z0.copy()
    glycol.set_mass_fractions([0.6])
    gas = coolprop.AbstractState("HEOS", "R404A")
    gas.specify_phase(coolprop.iphase_gas)

    def h_brine(T: float) -> float:
        glycol.update(coolprop.PT_INPUTS, 2e5, T)
        return glycol.hmass()

    def rates(_: float, x: np.ndarray, u: np.ndarray) -> Any:
        before = z.copy()
        try:
            return solved_rates(x, u)
        except (ValueError, OverflowError):  # a trial step out of range, which BDF then shortens
            z[:] = before
            return np.full(len(x), np.nan)

    def solved_rates(x: np.ndarray, u: np.ndarray) -> list[float]:
        state, T = gas, 250.0
        for _ in range(4):  # CoolProp's own flash from density and energy fails for R404A
            state.update(coolprop.DmassT_INPUTS, x[5] / 2e-3, T)
            T += (x[6] / x[5] - state.umass()) / state.cvmass()
        z[2:], suction = (state.p(), state.hmass()), (state.T(), state.rhomass(), state.smass())
        z[:2] = scipy.optimize.fsolve(
            lambda high: (
                _condenser_content(_NUMBERS, fluid, x, [*(high - [0, 1]), *z[2:]], suction).residuals
            ),
            z[:2] + np.array([0, 1]),
            xtol=1e-8,
            epsfcn=1e-12,
            diag=[1e-6, 1],
            full_output=True,
        )[0] - [0, 1]
        return plant(_NUMBERS, fluid, x, z, u)[0]

    def jacobian(t: float, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        """SciPy's own differences are so fine that the noise of the flashes spoils them."""
        steps, here = 1e-5 * np.maximum(np.abs(x), 1e-3 * SCALE), np.array(rates(t, x, u))
        return np.nan_to_num(np.array([rates(t, x + step, u) - here for step in np.diag(steps)]).T / steps)

    fluid.h_brine, rows = h_brine, [x0[:, None]]
    options = {
        "t_eval": np.arange(60, 3601, 60),
        "rtol": rtol,
        "atol": 1e-3 * rtol * SCALE,
        "first_step": 1e-3,
    }
    for u in hours:
        rows.append(
            scipy.integrate.solve_ivp(
                rates, (0, 3600), rows[-1][:, -1], "BDF", jac=jacobian, args=(u,), **options
            ).y
        )
    return np.hstack(rows)


def _equations() -> tuple[Any, ...]:
    fluid: Any = TableFluid()
    fluid.h_brine = lambda T: _BRINE.h(2e5, T)
    x, z, u = ca.SX.sym("x", len(SCALE)), ca.SX.sym("z", 4), ca.SX.sym("u", 4)
    return x, z, u, *cse([ca.vertcat(*part) for part in plant(ca, fluid, x, z, u)])


def idas(times: Any, rtol: float) -> tuple[Any, Any]:
    """CasADi's IDAS over `times`, and the function for the outputs."""
    x, z, u, rates, residuals, outputs = _equations()
    tolerances = rtol * np.append(1e-3 * SCALE, _Z_SCALE)
    options = {"reltol": rtol, "abstolv": tolerances.tolist(), "max_num_steps": 100_000}
    options["calc_ic"] = rtol < 1e-6  # the start is consistent enough for the others
    dae = {"x": x, "z": z, "u": u, "ode": rates, "alg": residuals}
    return ca.integrator("plant", "idas", dae, 0, times, options), ca.Function(
        "outputs", [x, z, u], [outputs]
    )


def implicit_sample(steps: int) -> Any:
    """From the unknowns and the actuators to the unknowns and outputs 5 s later, by implicit Euler steps.

    Nothing restarts, and nothing controls the error.
    """
    x, z, u, rates, residuals, outputs = _equations()
    scale, before, scaled = np.append(SCALE, _Z_SCALE), ca.SX.sym("before", len(SCALE)), ca.SX.sym("y", 23)
    misses = ca.vertcat((x - before - 5 / steps * rates) / SCALE, residuals)
    misses, outputs = ca.substitute([misses, outputs], [ca.vertcat(x, z)], [scale * scaled])
    step = ca.Function("step", [scaled, before, u], [misses, outputs])
    options = {"abstol": 1e-7, "error_on_fail": False, "max_iter": 30}
    newton = ca.rootfinder("newton", "newton", step, options)
    start, actuators = ca.MX.sym("start", len(scale)), ca.MX.sym("u", 4)
    y = start / scale
    for _ in range(steps):
        y, measured = newton(y, y[: len(SCALE)] * SCALE, actuators)
    return ca.Function("sample", [start, actuators], [y * scale, measured])


class Controllers:
    """The 5 s power controllers, for references that need no cut."""

    def __init__(self, cross_feed: np.ndarray, decoupled_gain: np.ndarray) -> None:
        self.cross_feed, self.gain = cross_feed.tolist(), (0.16 / decoupled_gain).tolist()
        self.u, self.flow, self.trim, self.error, self.wanted = ([0.0] * count for count in (4, 2, 2, 3, 3))

    def step(self, wanted: list[float], measured: list[float]) -> list[float]:
        u, capacity, total = self.u, measured[3], wanted[0] + wanted[1]
        error = [want - power if want else 0.0 for want, power in zip(wanted, measured, strict=False)]
        moves = [self.gain[k] * (error[k] * (1 + 5 / 1.5) - self.error[k]) * bool(wanted[k]) for k in (0, 1)]
        for k in (0, 1):
            correction = 0.12 * (self.flow[k] / capacity - u[k])
            forward = min(
                max((self.flow[k] + moves[k] + self.cross_feed[k] * moves[1 - k]) / capacity, 0.1), 0.9
            )
            trim = min(max(forward + self.trim[k] + 5 * correction, 0.1), 0.9) - forward
            opening = min(max(forward + trim + correction, 0.1), 0.9)
            self.flow[k], self.trim[k], u[k] = (
                (forward * capacity, trim, opening) if wanted[k] else (0.0, 0.0, 0.0)
            )
        lack = 2.5 - measured[4]
        feedback = max(
            5 * lack * (0.6 if lack > 0 else 0.1), 0 if error[0] + error[1] > 0.02 * total else -2.5
        )
        rise = sum(max(wanted[k] - self.wanted[k], 0) for k in (0, 1))
        lead = 1 if self.wanted[0] and not wanted[0] else 2 * rise / max(total, 1)
        u[2] = min(max(max(u[2], 30) + feedback + 50 * lead, 30), 50) if total else 0.0
        pumped = u[3] * (1 + 0.45 * (3.5 * error[2] - self.error[2]) / max(measured[2], wanted[2], 1))
        u[3] = min(max(pumped, 0.05), 0.44) if wanted[2] else 0.0
        self.error, self.wanted = error, wanted
        return u

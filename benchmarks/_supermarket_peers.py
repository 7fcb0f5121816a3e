"""The supermarket's two relaxed problems, written by hand for plain CasADi and for do-mpc.

Pressures are in bar and temperatures in degC. The state is goods, air, wall and liquid for each of three
cases, then the pressure, then the number of compressors running.
"""

from __future__ import annotations

import warnings
from typing import Any

import casadi as ca
import numpy as np

PERIOD, HORIZON, CASES = 30.0, 20, 3
PRESSURE, RUNNING, SIZE = 12, 13, 14
MODES = np.vstack([np.zeros(CASES), np.eye(CASES)])
QUIET = {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": False, "ipopt.tol": 1e-6}


def night_at(t: float) -> float:
    return float(t % 14400 >= 7200)


def rates(x: Any, valves: Any, running: Any, night: Any, load: Any = 1.0) -> Any:
    p = x[PRESSURE]
    T_e = -4.3544 * p**2 + 29.2240 * p - 51.2005
    latent = (0.0217 * p**2 - 0.1704 * p + 2.2988) * 1e5
    slope = -0.0329 * p**3 + 0.2161 * p**2 - 0.4742 * p + 5.4817
    found, vapour = [], 0.2 * (1 - night)
    for case in range(CASES):
        goods, air, wall, liquid = (x[4 * case + k] for k in range(4))
        from_goods, to_wall, boiling = 300 * (goods - air), 500 * (air - wall), 4000 * liquid * (wall - T_e)
        found += [
            -from_goods / 2e5,
            (from_goods + load * (3000 - 1200 * night) - to_wall) / 5e4,
            (to_wall - boiling) / (260 * 385),
            (1 - liquid) / 40 if valves[case] else -boiling / latent,
        ]
        vapour += boiling / latent
    return ca.vertcat(*found, (vapour - 0.81 * 0.095 * running / 3 * (4.6073 * p + 0.3798)) / (5 * slope))


class PlainCollocation:
    """The paper's problem in `casadi.Opti`, built once. Every solve starts from the measured state."""

    def __init__(self) -> None:
        points = ca.collocation_points(2, "radau")
        slopes, _, quadrature = ca.collocation_coeff(points)
        self._opti = opti = ca.Opti()
        self._start, self._night = opti.parameter(SIZE), opti.parameter(HORIZON)
        self._states, self._weights, x, cost = [], [], self._start, 0
        for k in range(HORIZON):
            night = self._night[k]
            inner, alpha, omega, slack = (opti.variable(*n) for n in ((SIZE, 2), (4,), (3,), (4,)))
            for weights in (alpha, omega):
                opti.subject_to([weights >= 0, ca.sum1(weights) == 1])
            opti.subject_to([slack >= 0, opti.bounded(0, inner[RUNNING, -1], 3)])
            p_max, p = 1.7 + 0.2 * night, x[PRESSURE]
            rooms = ca.tanh(2 * (3 - inner[RUNNING, -1])), ca.tanh(2 * inner[RUNNING, -1])
            for weight, flags in zip(ca.vertsplit(omega), ((0, 0), (1, 0), (0, 1)), strict=True):
                for excess, flag, room in zip((p - p_max, p_max - 0.6 - p), flags, rooms, strict=True):
                    lowered = (excess - 2 * flag) * (1 if any(flags) else room)
                    big_m = ca.vertcat(-2 * (1 - flag) - excess, lowered)
                    opti.subject_to(weight * big_m <= 0.03)
            for j in range(2):
                at = inner[:, j]
                field = sum(alpha[m] * rates(at, mode, at[RUNNING], night) for m, mode in enumerate(MODES))
                field = ca.vertcat(PERIOD * field, omega[1] - omega[2])
                opti.subject_to((ca.horzcat(x, inner) @ slopes)[:, j] == field)
                air = at[1:PRESSURE:4]
                opti.subject_to([air >= 2.5 - slack[:3], air <= 4.5 + slack[:3]])
                opti.subject_to([at[PRESSURE] >= p_max - 0.6 - slack[3], at[PRESSURE] <= p_max + slack[3]])
                cost += quadrature[j] * ca.sumsqr(at[:PRESSURE:4] - 3.5 - 0.5 * night)
            cost += 100 * ca.sum1(slack[:3]) + slack[3]
            self._states.append(inner)
            self._weights += [alpha, omega]
            x = inner[:, -1]
        opti.minimize(cost / HORIZON)
        opti.solver("ipopt", {**QUIET, "expand": True, "detect_simple_bounds": True})
        for weights in self._weights:
            opti.set_initial(weights, 1 / weights.numel())
        arguments = [self._start, self._night, ca.horzcat(*self._states)]
        self._solve = opti.to_function("solve", arguments, [opti.f])

    def step(self, t: float, state: np.ndarray) -> float:
        nights = [night_at(t + k * PERIOD) for k in range(HORIZON)]
        return float(self._solve(state, nights, np.tile(state[:, None], 2 * HORIZON)))


class DoMpc:
    """The default formulation as a discrete DAE: each mode's collocation points are algebraic variables."""

    def __init__(self, tolerance: float = 1e-6) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about optional features that are not installed
            import do_mpc

        model = do_mpc.model.Model("discrete", "SX")
        x, inner = model.set_variable("_x", "x", SIZE), model.set_variable("_z", "inner", 8 * RUNNING)
        alpha, moves = model.set_variable("_u", "alpha", CASES), model.set_variable("_u", "moves", 2)
        slack = model.set_variable("_u", "slack", 4)
        night, load = (model.set_variable("_tvp", name) for name in ("night", "load"))
        slopes = ca.collocation_coeff(ca.collocation_points(2, "radau"))[0]
        running, end, residuals = x[RUNNING] + moves[0] - moves[1], 0, []
        tracks = ca.horzsplit(ca.reshape(inner, RUNNING, 8), 2)
        for weight, mode, track in zip(
            [1 - ca.sum1(alpha), *ca.vertsplit(alpha)], MODES, tracks, strict=True
        ):
            field = ca.horzcat(*(rates(track[:, j], mode, running, night, load) for j in range(2)))
            residuals.append(ca.vec(ca.horzcat(x[:RUNNING], track) @ slopes - PERIOD * field))
            end += weight * track[:, -1]
        model.set_rhs("x", ca.vertcat(end, running))
        model.set_alg("collocation", ca.vertcat(*residuals))

        def tracking(at: Any) -> Any:
            target = 3.5 + 0.5 * night
            return ca.sumsqr(at[:PRESSURE:4] - target) + 0.1 * ca.sumsqr(at[1:PRESSURE:4] - target)

        stage = (tracking(x) + tracking(end)) / 2 + 100 * ca.sum1(slack[:3]) + slack[3]
        model.set_expression("cost", stage / HORIZON + 0.01 * ca.sum1(moves))
        air, p = end[1:PRESSURE:4], end[PRESSURE] - 0.2 * night
        limits = [2.2 - air - slack[:3], air - 4.8 - slack[:3], 1.1 - p - slack[3], p - 1.7 - slack[3]]
        limits += [ca.sum1(alpha) - 1, ca.sum1(moves) - 1, -running, running - 3]
        model.set_expression("limits", ca.vertcat(*limits))
        model.setup()

        self._mpc = mpc = do_mpc.controller.MPC(model)
        mpc.settings.n_horizon, mpc.settings.t_step = HORIZON, PERIOD
        mpc.settings.nlpsol_opts = {**QUIET, "ipopt.warm_start_init_point": "yes", "ipopt.mu_init": 1e-4}
        mpc.settings.nlpsol_opts |= {"ipopt.tol": tolerance, "ipopt.compl_inf_tol": max(tolerance, 1e-4)}
        mpc.set_objective(lterm=model.aux["cost"], mterm=ca.DM(0))
        mpc.set_rterm(alpha=0.0)
        mpc.set_nl_cons("limits", model.aux["limits"], ub=0)
        for name in ("alpha", "moves", "slack"):
            mpc.bounds["lower", "_u", name] = 0
        self._forecast = mpc.get_tvp_template()
        mpc.set_tvp_fun(lambda _: self._forecast)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # do-mpc calls NumPy on CasADi values
            mpc.setup()
        self._cost = ca.Function("cost", [mpc.opt_x, mpc.opt_p], [mpc.nlp_obj])
        self._is_started = False

    def step(self, t: float, state: np.ndarray, load: float) -> float:
        mpc = self._mpc
        if not self._is_started:
            mpc.x0, mpc.z0, self._is_started = state, np.tile(state[:RUNNING], 8), True
            mpc.set_initial_guess()
        self._forecast.master = ca.vec(
            ca.DM([[night_at(t + k * PERIOD), load] for k in range(HORIZON + 1)]).T
        )
        mpc.make_step(state[:, None])
        if not mpc.solver_stats["success"]:
            raise SystemExit(f"do-mpc failed at {t:g} s: {mpc.solver_stats['return_status']}.")
        return float(self._cost(mpc.opt_x_num, mpc.opt_p_num))

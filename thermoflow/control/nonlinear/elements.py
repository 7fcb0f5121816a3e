"""Two ways across one interval: Radau collocation, and shooting with SUNDIALS.

Both take a `flow(x, z, share, data)`, which gives dx/dshare, the algebraic residuals and the integrands.
`share` runs from 0 to 1 over the interval.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import casadi as ca
import numpy as np

# Forward sensitivities only: the adjoint problem, integrated backwards, fails far more readily.
_OPTIONS = {"show_eval_warnings": False, "disable_internal_warnings": True, "enable_reverse": False}


class Passage(NamedTuple):
    """The way across an interval, with a column of `x` and `z` for each of the element's points."""

    x: Any
    z: Any
    integrals: Any
    residuals: Any


def basis(points: np.ndarray, share: Any) -> list[Any]:
    """The Lagrange polynomials through `points`, at `share`."""
    polynomials = []
    for point in points.tolist():
        product: Any = 1.0
        for other in points.tolist():
            product = product if other == point else product * ((share - other) / (point - other))
        polynomials.append(product)
    return polynomials


class Collocation:
    """States and algebraic variables at each point are unknowns of the problem. The last point is the end."""

    symbolic = ca.SX
    has_unknowns = True

    def __init__(self, degree: int) -> None:
        points = ca.collocation_points(degree, "radau")
        self.points = np.array(points)
        self._slopes, _, weights = ca.collocation_coeff(points)
        # CasADi leaves out the weight of the interval's start, which is zero unless there is just one point.
        self._weights = weights / ca.sum1(weights)

    def cross(self, flow: Any, start: Any, data: Any, x: Any, z: Any) -> Passage:
        slopes = ca.horzcat(start, x) @ self._slopes
        residuals, integrals = [], 0
        for k, share in enumerate(self.points.tolist()):
            rates, algebraic, integrands = flow(x[:, k], z[:, k], share, data)
            residuals += [slopes[:, k] - rates, algebraic]
            integrals += self._weights[k] * integrands
        return Passage(x, z, integrals, ca.vertcat(*residuals))


class Shooting:
    """CVODES with error control crosses the interval, and reports at the same points."""

    symbolic = ca.MX
    has_unknowns = False

    def __init__(self, degree: int, rtol: float = 1e-9) -> None:
        self.points, self._rtol = np.array(ca.collocation_points(degree, "radau")), rtol

    def cross(self, flow: Any, start: Any, data: Any, x: Any = None, z: Any = None) -> Passage:
        is_dae = flow.numel_in(1) > 0
        states, algebraic, share, given = flow.mx_in() if is_dae else flow.sx_in()
        solve = _algebraic_solver(flow) if is_dae else lambda guess, *_: guess
        rates, _, integrands = flow(states, solve(algebraic, states, share, given), share, given)
        if is_dae:  # CasADi 3.8 gives wrong sensitivities here if no rate reads a state
            rates += 1e-300 * states
        count, sums = states.numel(), type(states).sym("sums", integrands.numel())
        # As states, not as quadratures, the integrals take part in the error control.
        problem = {"x": ca.vertcat(states, sums), "ode": ca.vertcat(rates, integrands)}
        problem |= {"p": ca.vertcat(algebraic, given), "t": share}
        options = {"reltol": self._rtol, "abstol": self._rtol}
        shoot = ca.integrator("shot", "cvodes", problem, 0, self.points.tolist(), options | _OPTIONS)
        guess = ca.DM.zeros(algebraic.numel()) if z is None else z
        path = shoot(x0=ca.vertcat(start, ca.DM(sums.numel(), 1)), p=ca.vertcat(guess, data))["xf"]
        solved = [solve(guess, path[:count, k], at, data) for k, at in enumerate(self.points.tolist())]
        return Passage(path[:count, :], ca.horzcat(*solved), path[count:, -1], ca.MX(0, 1))


def _algebraic_solver(flow: Any) -> Any:
    """z from a guess, x, the share and the data. IDAS often finds no start for its sensitivities."""
    x, z, share, data = flow.sx_in()
    residuals = ca.Function("algebraic", [z, x, share, data], [flow(x, z, share, data)[1]])
    return ca.rootfinder("solve", "newton", residuals, {"abstol": 1e-11, "max_iter": 100})

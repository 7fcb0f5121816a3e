"""Hands a transcription to a solver."""

from __future__ import annotations

import io
from collections.abc import Mapping
from contextlib import redirect_stderr
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from thermoflow.control.nonlinear.transcription import Transcription
from thermoflow.errors import InputError

_QUIET = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "error_on_fail": False}
# Start close to the last solution instead of pushing it back into the interior.
_WARM = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-4,
    "warm_start_bound_push": 1e-4,
    "warm_start_slack_bound_push": 1e-4,
    "warm_start_mult_bound_push": 1e-4,
}


@dataclass(frozen=True)
class NlpSolution:
    """Where a solver stopped. `cost` has the penalties in it."""

    unknowns: np.ndarray
    bound_multipliers: np.ndarray
    row_multipliers: np.ndarray
    rows: np.ndarray
    cost: float
    is_solved: bool
    status: str
    iterations: int


class Ipopt:
    """IPOPT with exact derivatives. The cost is multiplied by `weight`."""

    def __init__(
        self,
        problem: Transcription,
        weight: float = 1.0,
        options: Mapping[str, Any] | None = None,
        warm: bool = False,
    ) -> None:
        self._problem, self._weight, self._options = problem, weight, options
        program = {"x": problem.unknowns, "p": problem.data, "f": weight * problem.cost}
        program["g"] = ca.vertcat(*problem.rows.expressions)
        settings = {
            "print_level": 0,
            "sb": "yes",
            "max_iter": 1000,
            **(_WARM if warm else {}),
            **(options or {}),
        }
        try:
            self._solver = ca.nlpsol("optimum", "ipopt", program, {**_QUIET, "ipopt": settings})
        except RuntimeError as error:
            if not options:
                raise
            raise InputError(
                f"IPOPT refuses options={dict(options)}: {str(error).splitlines()[-1]}"
            ) from None
        ends = problem.layout.low, problem.layout.high, problem.rows.low, problem.rows.high
        self._bounds = {
            name: ca.DM(end) for name, end in zip(("lbx", "ubx", "lbg", "ubg"), ends, strict=True)
        }

    def solve(self, data: np.ndarray, start: np.ndarray | NlpSolution) -> NlpSolution:
        guess: dict[str, Any] = {"x0": start}
        if isinstance(start, NlpSolution):
            guess = {"x0": start.unknowns, "lam_x0": start.bound_multipliers, "lam_g0": start.row_multipliers}
        # CasADi dumps its arguments at each trial point that fails. The status tells the outcome.
        with redirect_stderr(io.StringIO()):
            found = self._solver(p=data, **guess, **self._bounds)
        stats = self._solver.stats()
        if stats["return_status"] == "NonIpopt_Exception_Thrown":  # how CasADi reports Ctrl-C
            raise KeyboardInterrupt
        if stats["return_status"] == "Invalid_Option":  # some are only tried as the solve begins
            raise InputError(
                f"IPOPT refuses options={dict(self._options or {})}. A linear_solver such as ma57 needs the "
                "HSL library, which is not shipped: 'mumps' is."
            )
        unknowns, bounds, multipliers, rows = (found[k].full().ravel() for k in ("x", "lam_x", "lam_g", "g"))
        cost, status = float(found["f"]) / self._weight, stats["return_status"]
        return NlpSolution(
            unknowns, bounds, multipliers, rows, cost, stats["success"], status, stats["iter_count"]
        )


def cost_weight(problem: Transcription, data: np.ndarray, guess: np.ndarray) -> float:
    """A factor that lifts a cost with a very gentle slope to where a solver's tolerance means something."""
    slope = ca.Function(
        "slope", [problem.unknowns, problem.data], [ca.gradient(problem.cost, problem.unknowns)]
    )
    # Off the guess, where a tracking cost may be flat by chance.
    steepest = max(float(np.nan_to_num(np.abs(slope(at, data).full())).max()) for at in (guess, guess + 0.01))
    return 1 / steepest if 0 < steepest < 1 else 1.0

"""Moves a model through time between events: all states at once, or with the fast ones at rest."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from thermoflow.assembly.dae import Dae
from thermoflow.solvers.algebraic import AlgebraicSolver
from thermoflow.solvers.integrator import Accuracy, Field, Integrator
from thermoflow.solvers.partition import TimeScales

# IDA keeps its history across a jump of the rates that shifts no state by more than this many tolerances
# over the last interval. Its error test still judges every step.
_SMALL_JUMP = 30.0
# How much faster than in reality the fast states move under "slow".
_SPEED_UP = 1e4
_LARGE = 5000  # variables, beyond which merging subexpressions takes longer than it saves


@dataclass(frozen=True)
class Stepping:
    """What every stepper works with."""

    dae: Dae
    values: np.ndarray
    follow: Callable[[float], None]
    accuracy: Accuracy
    roots: tuple[int, Callable[[np.ndarray], None]] | None = None
    scales: TimeScales | None = None


def whole_field(dae: Dae) -> Field:
    if "field" not in dae.program.compiled:
        dae.program.compiled["field"] = Field(
            dae.program, dae.states, dae.algebraic, ca.vertcat(dae.f, dae.g)
        )
    return dae.program.compiled["field"]


class Coupled:
    """Integrates the whole DAE."""

    next_time = math.inf
    """When the stepper itself needs the run to pause."""

    def __init__(self, setup: Stepping) -> None:
        self.setup, self.values = setup, setup.values
        self.algebraic = AlgebraicSolver(setup.dae.program, setup.values, is_busy=len(setup.values) < _LARGE)
        self.integrator = self._make_integrator()
        self.integrators = [self.integrator]
        self._moves_loops = self.algebraic.read_by_loops()
        self._values_before = setup.values.copy()
        self._last_pause = 0.0

    def _make_integrator(self) -> Integrator:
        setup = self.setup
        return Integrator(whole_field(setup.dae), setup.values, setup.follow, setup.accuracy, setup.roots)

    def pause(self, t: float, is_major: bool) -> None:
        """Called on arrival at an instant, before anything changes. A major one is more than a sample."""
        self._values_before[:] = self.values

    def before_change(self, t: float, positions: np.ndarray, before: np.ndarray) -> None:
        """Called when clauses have just changed the values at `positions` from `before`."""

    def resolve(self, changed: np.ndarray | None = None) -> None:
        """Make the algebraic variables consistent again after a change, by default of anything."""
        if changed is None or np.count_nonzero(self._moves_loops[changed]):
            self.algebraic.solve()

    def resume(self, t: float, must_restart: bool) -> None:
        """Leave an instant."""
        if must_restart or not self._is_small_jump(t - self._last_pause):
            self.restart(t)
        self._last_pause = t

    def _is_small_jump(self, interval: float) -> bool:
        integrator, field = self.integrator, self.integrator.field
        tolerance, count = integrator.tolerance(), field.differential
        moved = self.values[field.positions] - integrator.y[field.extra :]
        # A state that jumps, or an algebraic variable that jumps by a tolerance, would fail every error test.
        if np.count_nonzero(moved) and (
            moved[: count - field.extra].any() or not (np.abs(moved) < tolerance[field.extra :]).all()
        ):
            return False
        rates, allowed = integrator.rates(), tolerance[:count] * (_SMALL_JUMP / max(interval, 1e-100))
        # IDA's own slope costs nothing, but for a stiff state it is too far from the rate to go by.
        if np.count_nonzero(np.abs(rates - integrator.slope[:count]) < allowed) == count:
            return True
        now, self.values[:] = self.values.copy(), self._values_before
        before, self.values[:] = integrator.rates(), now
        return np.count_nonzero(np.abs(rates - before) < allowed) == count

    def restart(self, t: float) -> None:
        self.integrator.restart(t)

    def advance(self, target: float, stop: float) -> bool:
        return self.integrator.advance(target, stop)


class QuasiSteady(Coupled):
    """Keeps the fast states at rest with respect to the slow ones.

    Setting their derivatives to zero is singular whenever a valve shuts or a loop is closed. So they stay
    states, but move `_SPEED_UP` times faster, which an implicit method treats as algebraic and which
    conserves their mass. After a jump they settle while the clock stands still.
    """

    def __init__(self, setup: Stepping) -> None:
        super().__init__(setup)
        assert setup.scales is not None
        is_fast = np.isin(setup.dae.names(setup.dae.states), setup.scales.fast)
        self._settling_time = 1e3 * setup.scales.fast_time
        self.integrator.speed = np.where(is_fast, _SPEED_UP, 1.0)
        # Only the end of the settling matters, and the main integrator refines that at once.
        rough = replace(
            setup.accuracy, rtol=max(setup.accuracy.rtol, 1e-4), horizon=self._settling_time, max_step=0.0
        )
        self._settler = Integrator(whole_field(setup.dae), setup.values, lambda _: None, rough)
        self._settler.speed = is_fast * 1.0
        self.integrators.append(self._settler)
        self._rates_before = self.integrator.bias

    def pause(self, t: float, is_major: bool) -> None:
        super().pause(t, is_major)
        self._rates_before = self.integrator.rates()

    def resolve(self, changed: np.ndarray | None = None) -> None:
        super().resolve(changed)
        if changed is None or (self.integrator.rates() != self._rates_before).any():
            self._settler.restart(0.0)
            self._settler.advance(self._settling_time, self._settling_time)
            self.algebraic.solve()
            self.pause(self.integrator.time, False)

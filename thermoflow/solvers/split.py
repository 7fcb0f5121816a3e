"""Steps the fast and the slow states each on their own scale, conserving what they exchange."""

from __future__ import annotations

import math
from typing import Any

import casadi as ca
import numpy as np

from thermoflow.assembly.dae import Dae
from thermoflow.assembly.program import column, indices
from thermoflow.solvers.compiled import Bound
from thermoflow.solvers.integrator import Field, Integrator
from thermoflow.solvers.steppers import Coupled, Stepping


class _Halves:
    """Each slow rate as a sum of its own terms and of terms that involve the fast side."""

    def __init__(self, dae: Dae, is_slow: np.ndarray) -> None:
        program, rates = dae.program, ca.vertsplit(dae.f)
        self.slow, fast = dae.states[is_slow], dae.states[~is_slow]
        # What a sampled clause sets changes too often for the slow side to follow it.
        clauses = program.flat.statements.clauses
        sampled = {v for clause in clauses if clause.is_sampled for t in clause.targets for v in t.args}
        drivers = [*fast.tolist(), *sampled.intersection(dae.discrete.tolist())]
        touched = program.reached_from(drivers)
        inner = [k for k, variable in enumerate(dae.algebraic.tolist()) if variable not in touched]
        outer = program.symbols_of([*drivers, *np.delete(dae.algebraic, inner)])
        parts = [
            _separated(rates[k], outer) if dae.rates[k] in touched else (rates[k], None)
            for k in np.flatnonzero(is_slow)
        ]
        self.receivers = indices(k for k, (_, crossing) in enumerate(parts) if crossing is not None)
        fast_rows = column(
            [*(parts[k][1] for k in self.receivers), *(rates[k] for k in np.flatnonzero(~is_slow)), dae.g]
        )
        slow_rows = column([*(own for own, _ in parts), *(dae.g[k] for k in inner)])
        self.fast_field = Field(program, fast, dae.algebraic, fast_rows, len(self.receivers))
        self.slow_field = Field(program, self.slow, dae.algebraic[inner], slow_rows)
        self.slow_rates = program.function("slow_rates", [program.expressions_of(dae.rates[is_slow])])
        self.moves_slow = np.zeros(program.vector.shape[0], bool)
        self.moves_slow[[*self.slow, *self.slow_field.rows.jac_sparsity(0, 0).get_col()]] = True
        read = column(
            [
                fast_rows,
                *(program.evaluate(r.excess) for c in program.flat.statements.clauses for r in c.relations),
            ]
        )
        self.is_read = np.isin(self.slow, program.function("read", [read]).jac_sparsity(0, 0).get_col())


def _separated(rate: Any, fast: Any) -> tuple[Any, Any]:
    """Split at the outermost sum only: a flow such as UA (T_fast - T_slow) is only conserved whole."""
    if not ca.depends_on(rate, fast):
        return rate, None
    operation = rate.op() if not rate.is_symbolic() else None
    if operation == ca.OP_NEG:
        own, crossing = _separated(rate.dep(0), fast)
        return -own, -crossing
    if operation == ca.OP_DIV and not ca.depends_on(rate.dep(1), fast):
        own, crossing = _terms(rate.dep(0), fast)
        return own / rate.dep(1), crossing / rate.dep(1)
    return _terms(rate, fast)


def _terms(total: Any, fast: Any) -> tuple[Any, Any]:
    own, crossing, pending = ca.SX(0), ca.SX(0), [(total, 1)]
    while pending:
        term, sign = pending.pop()
        if not ca.depends_on(term, fast):
            own += sign * term
        elif term.is_op(ca.OP_ADD) or term.is_op(ca.OP_SUB):
            pending += [(term.dep(0), sign), (term.dep(1), sign if term.is_op(ca.OP_ADD) else -sign)]
        elif term.is_op(ca.OP_NEG):
            pending.append((term.dep(0), -sign))
        else:
            crossing += sign * term
    return own, crossing


class Split(Coupled):
    """The fast side leads, with the slow states extrapolated, and integrates what it sends to them.

    The slow side then catches up and receives exactly those integrals. The interval between two meetings
    adapts to the error of the extrapolation.
    """

    def __init__(self, setup: Stepping) -> None:
        assert setup.scales is not None
        dae, accuracy = setup.dae, setup.accuracy
        is_slow = np.isin(dae.names(dae.states), setup.scales.slow)
        key = ("halves", is_slow.tobytes())
        if key not in dae.program.compiled:
            dae.program.compiled[key] = _Halves(dae, is_slow)
        self._halves = halves = dae.program.compiled[key]
        super().__init__(setup)
        self._slow = Integrator(halves.slow_field, setup.values, setup.follow, accuracy, has_bias=True)
        self.integrators.append(self._slow)
        self._slow_rates = Bound(halves.slow_rates, setup.values)
        self._allowed = math.sqrt(accuracy.rtol) / 30 * accuracy.scale[halves.slow]
        self._shortest = self._interval = min(
            setup.scales.fast_time, setup.scales.slow_time / 100, accuracy.horizon / 100
        )
        self._met, self._sent = 0.0, np.zeros(len(halves.receivers))
        self._base, self._trend = setup.values[halves.slow], np.zeros(len(halves.slow))
        self._slow_point = setup.values[halves.slow_field.positions]
        self._slow_restarts = True

    def _make_integrator(self) -> Integrator:
        setup, halves, values = self.setup, self._halves, self.setup.values
        slow, follow_inputs = halves.slow, setup.follow

        def follow(t: float) -> None:
            follow_inputs(t)
            values[slow] = self._base + self._trend * (t - self._met)

        scale = setup.accuracy.scale[slow[halves.receivers]]
        return Integrator(halves.fast_field, values, follow, setup.accuracy, setup.roots, scale)

    def pause(self, t: float, is_major: bool) -> None:
        super().pause(t, is_major)
        if is_major:
            self._catch_up(t)

    def before_change(self, t: float, positions: np.ndarray, before: np.ndarray) -> None:
        if np.count_nonzero(self._halves.moves_slow[positions]):
            after, self.values[positions] = self.values[positions], before
            self._catch_up(t)
            self.values[positions] = after
            self._slow_restarts = True

    def _catch_up(self, t: float) -> None:
        halves, values, slow, elapsed = self._halves, self.values, self._slow, t - self._met
        if elapsed <= 1e-14 * t:
            return
        expected, sent = values[halves.slow], self.integrator.y[: len(halves.receivers)]
        bias = (sent - self._sent) / elapsed
        jump = np.abs(bias - slow.bias[halves.receivers]) * elapsed / slow.tolerance()[halves.receivers]
        slow.bias[halves.receivers], self._sent = bias, sent.copy()
        # Carrying IDA's history over a change of the bias would smear it, and so lose some of what was sent.
        if self._slow_restarts or (jump > 1e-3).any():
            values[halves.slow_field.positions] = self._slow_point
            self.setup.follow(self._met)
            slow.restart(self._met)
        slow.advance(t, t)
        error = (np.abs(values[halves.slow] - expected) / self._allowed)[halves.is_read].max(initial=1e-9)
        self._interval = max(
            min(0.8 * elapsed / math.sqrt(max(error, 1e-9)), 2 * self._interval), self._shortest / 10
        )
        self._met, self._base, self._slow_restarts = t, values[halves.slow], False
        self._slow_point = values[halves.slow_field.positions]
        self.resolve(halves.slow)

    def resume(self, t: float, must_restart: bool) -> None:
        halves = self._halves
        if must_restart:
            self._catch_up(t)
            self._slow_restarts, self._interval = True, self._shortest
        if t - self._met <= 1e-14 * t or self.next_time == math.inf:
            self._slow_rates.run()
            self._met, self._base, self._trend = (
                t,
                self.values[halves.slow],
                self._slow_rates.outputs[0].copy(),
            )
            self._slow_point = self.values[halves.slow_field.positions]
            self.next_time = t + self._interval
        super().resume(t, must_restart)

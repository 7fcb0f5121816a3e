"""SUNDIALS IDA on a vector of values."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from thermoflow.assembly.building import building
from thermoflow.assembly.flat import Kind
from thermoflow.assembly.program import Program, column
from thermoflow.solvers.compiled import Bound, Pattern, finite, sparse_jacobian
from thermoflow.solvers.sparse_steps import SparseSteps

_LARGEST_DENSE = 120
_STEPS_PER_CALL = 500
_TOO_MUCH_WORK, _ROOT_FOUND = -1, 2
# scikit-sundae copies every root that it ever found at each step, so a solver is retired after this many.
_ROOTS_PER_SOLVER = 10


class Stuck(Exception):
    """IDA cannot go on from `time`. The values are its last try; `retreat` restores the last good."""

    def __init__(self, time: float, reason: str, is_crawling: bool = False) -> None:
        super().__init__(reason)
        self.time, self.is_crawling = time, is_crawling


class Field:
    """Rates of `extra` integrals and of the `states`, and residuals for the `algebraic` variables."""

    @building()
    def __init__(
        self, program: Program, states: np.ndarray, algebraic: np.ndarray, rows: Any, extra: int = 0
    ) -> None:
        self.positions = np.concatenate([states, algebraic])
        if not extra + len(states):  # IDA needs something to integrate
            rows, extra = ca.vertcat(0, rows), 1
        self.extra, self.differential, self.size = extra, extra + len(states), rows.shape[0]
        self.rows = program.function("rows", [ca.densify(rows)], merge=True)
        rows = self.rows.call([program.vector], True, False)[0]
        # What depends on parameters alone is worked out once a run, unless finding it would take long.
        symbols, formulas = [], []
        if self.size <= _LARGEST_DENSE:
            parameters = (v for v, slot in enumerate(program.flat.slots) if slot.kind is Kind.PARAMETER)
            rows, symbols, formulas = ca.extract_parametric(rows, program.symbols_of(parameters))
        self.constants = program.function("constants", [column(formulas)])
        arguments = [program.vector, column(symbols)]
        jacobian = ca.horzcat(
            ca.SX(self.size, extra), sparse_jacobian(rows, program.symbols_of(self.positions))
        )
        jacobian = ca.project(jacobian, jacobian.sparsity() + ca.Sparsity.diag(self.size))
        self.residual = ca.Function("residual", arguments, [ca.densify(rows)])
        self.jacobian = ca.Function("jacobian", arguments, [jacobian])
        self.pattern = Pattern(self.jacobian.sparsity_out(0))


@dataclass(frozen=True)
class Accuracy:
    """`scale` holds the typical size of every variable, and `horizon` the length of the run."""

    rtol: float
    scale: np.ndarray
    horizon: float
    max_step: float = 0.0


class Integrator:
    """Integrates d(states)/dt = speed * rate + bias, on a clock that starts anew at each restart.

    `follow(t)` writes the time and whatever else varies with it into `values`.
    """

    def __init__(
        self,
        field: Field,
        values: np.ndarray,
        follow: Callable[[float], None],
        accuracy: Accuracy,
        roots: tuple[int, Callable[[np.ndarray], None]] | None = None,
        extra_scale: np.ndarray | float = 1.0,
        has_bias: bool = False,
    ) -> None:
        self._has_bias = has_bias
        self.field, self._values, self._follow, self._accuracy, self._roots = (
            field,
            values,
            follow,
            accuracy,
            roots,
        )
        self._constants = Bound(field.constants, values)
        self._constants.run()
        self._rows, self._jacobian = (
            Bound(function, values, self._constants.outputs[0])
            for function in (field.residual, field.jacobian)
        )
        self.speed: np.ndarray | None = None
        self.bias = np.zeros(field.differential)
        self._atol = accuracy.rtol * np.concatenate(
            [np.ones(field.extra) * extra_scale, accuracy.scale[field.positions]]
        )
        # States often start at zero or decay far below their typical size, and stay meaningful there.
        self._atol[field.extra : field.differential] *= 1e-3
        self.y, self.slope = np.zeros(field.size), np.zeros(field.size)
        self.time = self._origin = 0.0
        self._solver: Any = None
        self._roots_found = self._slow_calls = self._counted = 0
        self.evaluations = self.restarts = 0

    def _new_solver(self) -> Any:
        field, values, follow, rows, jacobian = (
            self.field,
            self._values,
            self._follow,
            self._rows,
            self._jacobian,
        )
        positions, extra, count, pattern = field.positions, field.extra, field.differential, field.pattern
        diagonal = np.flatnonzero((pattern.rows == pattern.columns) & (pattern.rows < count))
        is_sparse, result, bias = field.size > _LARGEST_DENSE, rows.outputs[0], self.bias
        speed = None if self.speed is None else np.append(self.speed, np.ones(field.size - count))
        # With this factor on every row, one subtraction gives the whole residual.
        mass, rates = (np.arange(field.size) < count) * 1.0, result[:count]
        cells = pattern.rows.astype(np.intp) * field.size + pattern.columns
        is_plain = speed is None and not self._has_bias

        def residual(clock: float, y: np.ndarray, slope: np.ndarray, out: np.ndarray) -> None:
            values[positions] = y[extra:] if extra else y
            follow(self._origin + clock)
            rows.run()
            if not is_plain:
                np.multiply(result, 1.0 if speed is None else speed, result)
                np.add(rates, bias, rates)
            np.subtract(result, mass * slope, out)

        def iteration_matrix(clock: float, y: np.ndarray, cj: float) -> np.ndarray:
            values[positions] = y[extra:]
            follow(self._origin + clock)
            jacobian.run()
            entries = finite(jacobian.outputs[0])
            if speed is not None:
                entries *= speed[pattern.rows]
            entries[diagonal] -= cj
            return entries

        def derivative(
            clock: float, y: np.ndarray, slope: np.ndarray, res: np.ndarray, cj: float, out: np.ndarray
        ) -> None:
            out.put(cells, iteration_matrix(clock, y, cj))

        options = SparseSteps(pattern, iteration_matrix).options() if is_sparse else {"jacfn": derivative}
        if self._roots is not None and self._roots[0]:
            distances = self._roots[1]

            def crossings(clock: float, y: np.ndarray, slope: np.ndarray, out: np.ndarray) -> None:
                values[positions] = y[extra:] if extra else y
                follow(self._origin + clock)
                distances(out)

            options |= {"eventsfn": crossings, "num_events": self._roots[0]}
        self._roots_found = 0
        rtol, max_step = self._accuracy.rtol, self._accuracy.max_step
        from sksundae.ida import IDA  # slow to load, and most steady states need none

        return IDA(
            residual,
            rtol=rtol,
            atol=self._atol,
            max_step=max_step,
            max_num_steps=_STEPS_PER_CALL,
            **options,
        )

    def rates(self) -> np.ndarray:
        """The time derivatives of the integrals and the states at the present values."""
        self._rows.run()
        rates = self._rows.outputs[0][: self.field.differential]
        return (rates if self.speed is None else rates * self.speed) + self.bias

    def tolerance(self) -> np.ndarray:
        return self._atol + self._accuracy.rtol * np.abs(self.y)

    def restart(self, t: float) -> None:
        """Forget the past, and go on from the present values, which must be consistent."""
        if self._solver is None or self._roots_found >= _ROOTS_PER_SOLVER:
            self._solver = self._new_solver()
        self.y[self.field.extra :] = self._values[self.field.positions]
        slope = np.zeros(self.field.size)
        slope[: self.field.differential] = self.rates()
        self.time = self._origin = t
        self.restarts += 1
        self._counted = 0
        if not np.isfinite(slope).all():
            raise Stuck(t, "a derivative is not finite")
        self._solver.init_step(0.0, self.y, slope)

    def retreat(self) -> None:
        """Write the last accepted solution into the values."""
        self._values[self.field.positions] = self.y[self.field.extra :]
        self._follow(self.time)

    def advance(self, target: float, stop: float) -> bool:
        """Go to `target`, never stepping past `stop`. True if a root came first; `time` tells where."""
        while target - self.time > 1e-14 * abs(target):
            before = self.time
            result = self._solver.step(target - self._origin, "normal", stop - self._origin)
            self.evaluations += result.nfev - self._counted
            self._counted = result.nfev
            if result.status >= _TOO_MUCH_WORK or result.t > before - self._origin:
                self.y, self.slope, self.time = result.y, result.yp, self._origin + result.t
            if result.status == _ROOT_FOUND:
                self._roots_found += 1
                self.retreat()
                return True
            if result.status >= 0:
                break
            if result.status != _TOO_MUCH_WORK:
                raise Stuck(self.time, result.message.rstrip(".").lower())
            progress = self.time - before
            self._slow_calls = (
                self._slow_calls + 1 if progress < min(1e-6 * self._accuracy.horizon, 0.05) else 0
            )
            if progress <= 1e-11 * abs(self.time) or self._slow_calls > 20:
                raise Stuck(self.time, "its steps have become vanishingly small", self._slow_calls > 20)
        self._slow_calls, self.time = 0, target
        self.retreat()
        return False


class _WithoutIdaMessages:
    """scikit-sundae prints each IDA failure, also those that are handled or reported in plain words."""

    def __init__(self, stream: Any) -> None:
        self._stream, self._skip_newline = stream, False

    def write(self, text: str) -> int:
        skip = text.startswith("\n[IDA") or (self._skip_newline and text == "\n")
        self._skip_newline = skip and text != "\n"
        return len(text) if skip or self._stream is None else self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def quiet_ida() -> Iterator[None]:
    stream = sys.stdout
    sys.stdout = _WithoutIdaMessages(stream)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        sys.stdout = stream

"""An optimal control problem as one nonlinear program."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np
import sympy

from thermoflow.assembly.flat import Kind
from thermoflow.assembly.lowering import Lowering
from thermoflow.control.nonlinear.dynamics import Dynamics
from thermoflow.control.nonlinear.elements import Collocation, Shooting
from thermoflow.control.nonlinear.goals import FUNCTIONALS, Constraint, final, mean
from thermoflow.control.nonlinear.stage import LimitRows, Stage, UnknownVector, part
from thermoflow.control.nonlinear.switches import Relaxation, require_count
from thermoflow.errors import InputError

MOST_UNKNOWNS = 2_000_000


def element_for(method: str, degree: int) -> Collocation | Shooting:
    require_count(degree, "degree", most=9)
    if method not in ("collocation", "shooting"):
        raise InputError(f"method is 'collocation' or 'shooting', got {method!r}.")
    return Collocation(degree) if method == "collocation" else Shooting(degree)


class Transcription:
    """The unknowns are those of each stage in turn, then the ones that span the horizon; so are the rows.

    `duration` is a range, which may be a single value. `periodic` numbers the states that end as they start.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        element: Collocation | Shooting,
        relaxation: Relaxation,
        objective: Any,
        limits: Sequence[Constraint],
        intervals: int,
        duration: tuple[float, float],
        periodic: Sequence[int] = (),
    ) -> None:
        self.dynamics, self.intervals, self.duration = dynamics, intervals, duration
        self._periodic, self._symbolic = list(periodic), element.symbolic
        self.length = duration[1] / intervals
        self.is_periodic = bool(self._periodic)
        self._overall = [limit for limit in limits if not limit.is_on_path]
        whole = [objective, *(excess for limit in self._overall for excess in limit.excesses)]
        self._sums, self._finals = self._functionals(whole)
        self.stage = stage = Stage(
            dynamics,
            element,
            relaxation,
            [node.args[0] for node in self._sums],
            [node.args[0] if isinstance(node, final) else node for node in self._finals],
            [limit for limit in limits if limit.is_on_path],
        )
        self.width, self.height = len(stage.layout.low), len(stage.rows.low)
        if self.width * intervals > MOST_UNKNOWNS:
            raise InputError(
                f"{intervals:,} intervals of {self.width:,} unknowns are past the limit of "
                f"{MOST_UNKNOWNS:,}. Use fewer intervals or a smaller model."
            )
        self._lay_out()
        self.unknowns = self._symbolic.sym("w", len(self.layout.low))
        self.rows = LimitRows()
        self._chain(objective)

    def _functionals(self, expressions: Sequence[Any]) -> tuple[list[Any], list[Any]]:
        """The integrals and means, then the final values. A parameter counts as its own final value."""
        model, nodes = self.dynamics.model, set()
        for expression in expressions:
            inside = expression.atoms(*FUNCTIONALS)
            outside = expression.xreplace({node: sympy.Dummy() for node in inside}).free_symbols
            for symbol in (s for s in outside if not isinstance(s, sympy.Dummy)):
                position = model.catalogue.find(symbol.name)[0]
                is_free = any(position == parameter.position for parameter in self.dynamics.decisions.free)
                if model.flat.slots[position].kind is not Kind.PARAMETER and not is_free:
                    raise InputError(
                        f"{symbol} varies in time, so {expression} is not one number. "
                        "Put it inside tf.integral, tf.mean or tf.final."
                    )
                nodes.add(symbol)
            nodes |= inside
        ordered = sorted(nodes, key=str)
        finals = [node for node in ordered if node.is_Symbol or isinstance(node, final)]
        return [node for node in ordered if node not in finals], finals

    def _lay_out(self) -> None:
        stage, free, layout = self.stage, self.dynamics.decisions.free, UnknownVector()
        ends = (np.tile(end, self.intervals) for end in (stage.layout.low, stage.layout.high))
        layout.take(self.width * self.intervals, *ends)
        self._free_scale = np.array([parameter.scale for parameter in free])
        self._free = layout.take(len(free), [p.low / p.scale for p in free], [p.high / p.scale for p in free])
        shortest, longest = self.duration
        self._stretch = layout.take(int(shortest < longest), shortest / longest, 1)
        self._slacks = layout.take(sum(limit.penalty is not None for limit in self._overall), 0)
        self.layout = layout

    def _chain(self, objective: Any) -> None:
        stage, dynamics, symbolic, count = self.stage, self.dynamics, self._symbolic, self.intervals
        time, given = symbolic.sym("t"), symbolic.sym("x0", len(dynamics.states))
        previous = symbolic.sym("u0", len(dynamics.decisions.controls))
        known = symbolic.sym("known", len(dynamics.known) * len(stage.element.points), count)
        self.data = ca.vertcat(time, given, previous, ca.vec(known))
        stages = [part(self.unknowns, slice(k * self.width, (k + 1) * self.width)) for k in range(count)]
        free = part(self.unknowns, self._free) * ca.DM(self._free_scale)
        is_stretched = self._stretch.stop > self._stretch.start
        duration = self.duration[1] * (self.unknowns[self._stretch] if is_stretched else 1)
        if self._periodic:
            last = part(stages[-1], stage.end)
            entries = [(last if k in self._periodic else given)[k] for k in range(given.numel())]
            given, previous = ca.vertcat(*entries), stage.controls_of(stages[-1])
        x, sums, cost, length = given, 0, 0, duration / count
        for k, unknowns in enumerate(stages):
            rows, integrals, price, finals = stage.function(
                x, unknowns, previous, known[:, k], time + k * length, length, free
            )
            self.rows.expressions.append(rows)
            x, previous = part(unknowns, stage.end), stage.controls_of(unknowns)
            sums, cost = sums + integrals, cost + price
        for name in ("low", "high", "texts"):
            getattr(self.rows, name).extend(getattr(stage.rows, name) * count)
        totals = [
            total / duration if isinstance(node, mean) else total
            for node, total in zip(self._sums, ca.vertsplit(sums), strict=True)
        ]
        totals = ca.vertcat(symbolic(0, 1), *totals, finals)
        value = self._over([objective], totals)
        self.cost = value + cost + self._add_overall(totals, duration)
        outputs = [value, given, symbolic(duration), free]
        self._read = ca.Function("read", [self.unknowns, self.data], outputs)

    def _over(self, expressions: Sequence[Any], totals: Any) -> Any:
        symbols = ca.SX.sym("totals", totals.numel())
        lowering = Lowering(dict(zip([*self._sums, *self._finals], ca.vertsplit(symbols), strict=True)))
        lowered = ca.vertcat(*(ca.SX(lowering(expression)) for expression in expressions))
        return ca.Function("overall", [symbols], [lowered])(totals)

    def _add_overall(self, totals: Any, duration: Any) -> Any:
        """Add the limits on integrals, means and final values. Returns what their slacks cost."""
        dynamics, cost = self.dynamics, 0
        nodes = [*self._sums, *self._finals]
        typical = dynamics.sizes(dynamics.lower(node if node.is_Symbol else node.args[0] for node in nodes))
        typical[: len(self._sums)] *= [1 if isinstance(n, mean) else self.duration[1] for n in self._sums]
        slacks = iter(ca.vertsplit(part(self.unknowns, self._slacks)))
        self._slack_sizes = []
        for limit in self._overall:
            symbols = ca.SX.sym("totals", len(nodes))
            slopes = ca.Function(
                "slopes", [symbols], [ca.jacobian(self._over(limit.excesses, symbols), symbols)]
            )
            size = float(np.nan_to_num(np.abs(slopes(typical).full() * typical), posinf=0).max()) or 1.0
            rows = self._over(limit.excesses, totals) / size
            if limit.penalty is not None:
                slack = next(slacks)
                rows, cost = rows - slack, cost + limit.penalty * size * slack
                self._slack_sizes.append(size)
            self.rows.add(rows, limit.text, limit.is_equality)
        return cost

    def data_for(self, time: float, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The program's data: the time, the state and the controls in `values`, and a forecast's table."""
        controls = values[[control.position for control in self.dynamics.decisions.controls]]
        return np.concatenate([[time], self.dynamics.scaled(values)[0], controls, known.ravel()])

    def guess(self, rows: Sequence[np.ndarray]) -> np.ndarray:
        """Unknowns from a vector of values for each interval."""
        unknowns = np.zeros(len(self.layout.low))
        self.by_stage(unknowns)[:] = [self.stage.guess(values) for values in rows]
        unknowns[self._free] = [p.guess / p.scale for p in self.dynamics.decisions.free]
        unknowns[self._stretch] = (1 + self.duration[0] / self.duration[1]) / 2
        return unknowns

    def by_stage(self, unknowns: np.ndarray) -> np.ndarray:
        """A view with a row for each interval."""
        return unknowns[: self.width * self.intervals].reshape(self.intervals, self.width)

    def controls(self, unknowns: np.ndarray) -> np.ndarray:
        """The controls in SI, with a row for each interval. They never pass a bound by a rounding error."""
        controls = self.dynamics.decisions.controls
        found = self.by_stage(unknowns)[:, self.stage.controls] * [c.scale for c in controls]
        return np.clip(found, [c.low for c in controls], [c.high for c in controls])

    def weights(self, unknowns: np.ndarray) -> np.ndarray:
        return np.clip(self.by_stage(unknowns)[:, self.stage.weights], 0, 1)

    def read(self, unknowns: np.ndarray, data: np.ndarray) -> tuple[float, np.ndarray, float, np.ndarray]:
        """The objective without penalties, the scaled start, the duration and the free parameters."""
        value, start, duration, free = self._read(unknowns, data)
        return float(value), start.full().ravel(), float(duration), free.full().ravel()

    def violations(self, unknowns: np.ndarray) -> dict[str, float]:
        """The most by which each soft limit is broken, where it is."""
        on_path = self.by_stage(unknowns)[:, self.stage.slacks].max(axis=0)
        soft = [limit for limit in (*self.stage.limits, *self._overall) if limit.penalty is not None]
        slacks, sizes = [*on_path, *unknowns[self._slacks]], self.stage.slack_sizes + self._slack_sizes
        return {
            limit.text: float(slack * size)
            for limit, slack, size in zip(soft, slacks, sizes, strict=True)
            if slack > 1e-6
        }

    def worst_rows(self, rows: np.ndarray) -> list[str]:
        """The limits that `rows` break the most, in words."""
        broken = np.nan_to_num(np.maximum(self.rows.low - rows, rows - self.rows.high), nan=np.inf)
        found: dict[str, str] = {}
        for row in np.argsort(-broken)[:200].tolist():
            if broken[row] > max(1e-6, 0.01 * min(broken.max(), 1e6)):
                is_staged = row < self.height * self.intervals
                where = f" in interval {row // self.height + 1} of {self.intervals}" if is_staged else ""
                found.setdefault(self.rows.texts[row], where)
        return [text + where for text, where in found.items()][:4]

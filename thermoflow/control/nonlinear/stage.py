"""One interval of an optimal control problem: its unknowns, its equations and its limits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np

from thermoflow.control.nonlinear.dynamics import Dynamics
from thermoflow.control.nonlinear.elements import Collocation, Passage, Shooting, basis
from thermoflow.control.nonlinear.goals import Constraint
from thermoflow.control.nonlinear.switches import Relaxation
from thermoflow.media.merging import cse


@dataclass
class LimitRows:
    """Constraints `low` <= row <= `high`, each with the words that name it."""

    expressions: list[Any] = field(default_factory=list)
    low: list[float] = field(default_factory=list)
    high: list[float] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)

    def add(self, rows: Any, text: str, is_equality: bool = False, high: float = 0.0) -> None:
        self.expressions.append(rows)
        self.low += [high if is_equality else -math.inf] * rows.numel()
        self.high += [high] * rows.numel()
        self.texts += [text] * rows.numel()


class UnknownVector:
    """Hands out the places in a vector of unknowns, and keeps their bounds."""

    def __init__(self) -> None:
        self.low, self.high = np.zeros(0), np.zeros(0)

    def take(self, count: int, low: Any = -math.inf, high: Any = math.inf) -> slice:
        self.low = np.append(self.low, np.broadcast_to(low, count))
        self.high = np.append(self.high, np.broadcast_to(high, count))
        return slice(len(self.low) - count, len(self.low))


def part(vector: Any, places: slice) -> Any:
    """A column, even if it is empty."""
    return ca.reshape(vector[places], places.stop - places.start, 1)


class Stage:
    """`function(start, unknowns, previous, known, time, length, free)` gives the interval's rows, its
    integrals, what its slacks and moves cost, and the `finals` at its end.

    A branch is the model with the switches in one mode. Where steps are convexified, each branch crosses the
    interval on a track of its own; otherwise all share one track, along their weighted rates.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        element: Collocation | Shooting,
        relaxation: Relaxation,
        integrands: Sequence[Any],
        finals: Sequence[Any],
        limits: Sequence[Constraint],
    ) -> None:
        self.dynamics, self.element, self._relaxation = dynamics, element, relaxation
        decisions = self._decisions = dynamics.decisions
        self._branches = [decisions.base, *(decisions.base + offset for offset in decisions.offsets.T)]
        numbers = list(range(len(self._branches)))
        self._tracks = [[b] for b in numbers] if relaxation.convexify == "steps" else [numbers]
        self._is_mixed = len(self._tracks) > 1
        self.limits = limits
        self._lay_out()
        symbolic, count = element.symbolic, len(decisions.controls)
        self._start, self._previous = symbolic.sym("x", len(dynamics.states)), symbolic.sym("u", count)
        self._unknowns = symbolic.sym("w", len(self.layout.low))
        known = symbolic.sym("known", len(dynamics.known) * len(element.points))
        time, self._length = symbolic.sym("t"), symbolic.sym("h")
        free = symbolic.sym("free", len(decisions.free))
        controls = self.controls_of(self._unknowns)
        self._change, self._alpha = controls - self._previous, part(self._unknowns, self.weights)
        self._data = [time, self._length, controls, self._change, known, free, self._alpha]
        self.rows, self._cost = LimitRows(), symbolic(1, 1)
        integrals = self._cross(dynamics.lower(integrands))
        self._add_switches()
        slacks = iter(ca.vertsplit(part(self._unknowns, self.slacks)))
        self.slack_sizes: list[float] = []
        for limit in limits:
            self._add_limit(limit, None if limit.penalty is None else next(slacks))
        outputs = [ca.vertcat(*self.rows.expressions), integrals, self._cost]
        outputs.append(self._at(dynamics.lower(finals), -1))
        arguments = [self._start, self._unknowns, self._previous, known, time, self._length, free]
        self.function = ca.Function("stage", arguments, [ca.densify(output) for output in outputs])

    def _lay_out(self) -> None:
        dynamics, decisions, layout = self.dynamics, self._decisions, UnknownVector()
        self._u_scale = np.array([control.scale for control in decisions.controls])
        low, high = (np.array([getattr(c, end) for c in decisions.controls]) for end in ("low", "high"))
        self.controls = layout.take(len(low), low / self._u_scale, high / self._u_scale)
        self.weights = layout.take(decisions.offsets.shape[1], 0, 1)
        self.moves = layout.take(2 * len(decisions.stages), 0, 1)
        self.slacks = layout.take(sum(limit.penalty is not None for limit in self.limits), 0)
        slots = dynamics.model.flat.slots
        lows, highs = (dynamics.scaled(np.array([getattr(s, e) for s in slots])) for e in ("low", "high"))
        self.x_places: list[list[slice]] = []
        self.z_places: list[list[slice]] = []
        for track in self._tracks:
            points = self.element.points if self.element.has_unknowns else ()
            z_ends = np.tile(lows[1], len(track)), np.tile(highs[1], len(track))
            # Between the nodes a polynomial may overshoot a state's declared range, such as a mass's zero.
            self.x_places.append([layout.take(len(dynamics.states)) for _ in points])
            self.z_places.append([layout.take(len(z_ends[0]), *z_ends) for _ in points])
        self._has_own_end = self._is_mixed or not self.element.has_unknowns
        self.end = layout.take(len(dynamics.states)) if self._has_own_end else self.x_places[0][-1]
        layout.low[self.end], layout.high[self.end] = lows[0], highs[0]
        self.layout = layout

    def controls_of(self, unknowns: Any) -> Any:
        return part(unknowns, self.controls) * ca.DM(self._u_scale)

    def guess(self, values: np.ndarray) -> np.ndarray:
        """Unknowns that rest at `values`, with the modes weighted equally."""
        unknowns, (x, z) = np.zeros(len(self.layout.low)), self.dynamics.scaled(values)
        unknowns[self.controls] = values[[c.position for c in self._decisions.controls]] / self._u_scale
        for group in self._decisions.groups:
            unknowns[self.weights][group.weights] = 1 / len(group.modes.combinations)
        unknowns[self.end] = x
        for track, x_places, z_places in zip(self._tracks, self.x_places, self.z_places, strict=True):
            for x_place, z_place in zip(x_places, z_places, strict=True):
                unknowns[x_place], unknowns[z_place] = x, np.tile(z, len(track))
        return unknowns

    def _setting(self, data: Sequence[Any], share: Any) -> Any:
        time, length, controls, change, known, free, _ = data
        stages, points = self._decisions.stages, self.element.points
        ramps = ca.DM([stage.ramp for stage in stages] + [0] * (controls.numel() - len(stages)))
        count = len(self.dynamics.known)
        now = sum(
            w * part(known, slice(k * count, (k + 1) * count)) for k, w in enumerate(basis(points, share))
        )
        controls = controls - (1 - share) * ramps * change
        return ca.vertcat(time + share * length, time + length / 2, controls, change, now, free)

    def _weighted(self, terms: Sequence[Any], alpha: Any) -> Any:
        """The outer convexification: the first branch, plus each other's difference from it, weighted."""
        return sum((alpha[b] * (term - terms[0]) for b, term in enumerate(terms[1:])), terms[0])

    def _flow(self, model: Any, track: list[int]) -> Any:
        count = len(self.dynamics.algebraic)
        x, z = ca.SX.sym("x", len(self.dynamics.states)), ca.SX.sym("z", count * len(track))
        share, data = ca.SX.sym("share"), [ca.SX.sym("data", item.numel()) for item in self._data]
        setting = self._setting(data, share)
        rates, residuals, integrands = zip(
            *(
                model(x, part(z, slice(k * count, (k + 1) * count)), self._branches[branch], setting)
                for k, branch in enumerate(track)
            ),
            strict=True,
        )
        if len(track) > 1:  # after merging, what no switch touches cancels exactly
            merged = cse([*rates, *integrands, *residuals])
            rates, integrands, residuals = (tuple(merged[k * len(track) :][: len(track)]) for k in range(3))
        outputs = [data[1] * self._weighted(rates, data[-1]), ca.vertcat(*residuals)]
        outputs.append(self._weighted(integrands, data[-1]))
        return ca.Function("flow", [x, z, share, ca.vertcat(*data)], [ca.densify(o) for o in outputs])

    def _cross(self, integrands: Any) -> Any:
        """Add the model's equations. Returns the integrals over the interval."""
        dynamics, unknowns = self.dynamics, self._unknowns
        model = dynamics.function("model", dynamics.rates, dynamics.residuals, integrands)
        self._passages: list[Passage] = []
        self.inner_blocks: list[tuple[slice, slice]] = []
        """The rows and the unknowns of each mode's own square system."""
        for track, *places in zip(self._tracks, self.x_places, self.z_places, strict=True):
            inner = [ca.horzcat(*(part(unknowns, place) for place in each)) for each in places if each]
            flow = self._flow(model, track)
            self._passages.append(self.element.cross(flow, self._start, ca.vertcat(*self._data), *inner))
            first = len(self.rows.low)
            self.rows.add(self._passages[-1].residuals, "the model's equations", is_equality=True)
            if self._is_mixed and inner:
                self.inner_blocks.append(
                    (slice(first, len(self.rows.low)), slice(places[0][0].start, places[1][-1].stop))
                )
        self._end = part(unknowns, self.end)
        if self._has_own_end:
            reached = self._weighted([passage.x[:, -1] for passage in self._passages], self._alpha)
            self.rows.add(self._end - reached, "the model's equations", is_equality=True)
        means = ca.vertsplit(self._weighted([p.integrals for p in self._passages], self._alpha))
        for number, integrand in enumerate(ca.vertsplit(integrands)):
            if self._is_mixed and self._follows_states(integrand):
                # The trapezoidal rule on the nodes keeps a convex integrand convex.
                means[number] = (self._at(integrand, None) + self._at(integrand, -1)) / 2
        return self._length * ca.vertcat(self.element.symbolic(0, 1), *means)

    def _follows_states(self, expressions: Any) -> bool:
        return not self.dynamics.uses(expressions) & {"z", "switched"}

    def _setting_at(self, point: int | None) -> Any:
        """`point` numbers one of the element's, and None is the start of the interval."""
        return self._setting(self._data, 0.0 if point is None else float(self.element.points[point]))

    def _by_branch(self, expressions: Any, point: int | None) -> list[Any]:
        """Algebraic variables have no value at the start, so those of the first point stand in."""
        function, count = self.dynamics.function("branch", expressions), len(self.dynamics.algebraic)
        return [
            function(
                self._start if point is None else passage.x[:, point],
                part(passage.z[:, point or 0], slice(k * count, (k + 1) * count)),
                self._branches[branch],
                self._setting_at(point),
            )
            for track, passage in zip(self._tracks, self._passages, strict=True)
            for k, branch in enumerate(track)
        ]

    def _at(self, expressions: Any, point: int | None) -> Any:
        """The relaxed value at a point."""
        if not self._follows_states(expressions):
            return self._weighted(self._by_branch(expressions, point), self._alpha)
        x = self._start if point is None else self._end if point == -1 else self._passages[0].x[:, point]
        return self.dynamics.function("at", expressions)(x, 0, self._branches[0], self._setting_at(point))

    def _add_switches(self) -> None:
        for group in self._decisions.groups:
            if group.modes.capacity < group.weights.stop - group.weights.start:
                self.rows.add(ca.sum1(self._alpha[group.weights]), "the modes", high=group.modes.capacity)
        moves = part(self._unknowns, self.moves)
        for number, stages in enumerate(self._decisions.stages):
            up, down, text = moves[2 * number], moves[2 * number + 1], f"the stages of {stages.name}"
            self.rows.add(self._change[number] - up + down, text, is_equality=True)
            self.rows.add(up + down, text, high=1)
            self._cost += stages.cost * (up + down)
            if stages.up is not None and self._relaxation.guards == "vanishing":
                # A condition that calls for a stage beyond the last does not forbid staying.
                level = self.controls_of(self._unknowns)[number]
                above, below = (ca.tanh(2 * room) for room in (stages.high - level, level - stages.low))
                staying = (1 - up - down) * ca.vertcat(1, above, 1, below)
                for weight, guards in zip((staying, up, down), stages.guards(), strict=True):
                    excess = self._at(self.dynamics.lower(guards), None)
                    self.rows.add(weight * excess, text, high=self._relaxation.tolerance)

    def _add_limit(self, limit: Constraint, slack: Any) -> None:
        dynamics = self.dynamics
        excesses = dynamics.lower(limit.excesses)
        size = float(dynamics.sizes(excesses).max())
        allowance = 0
        if limit.penalty is not None:
            self._cost += limit.penalty * size * self._length * slack
            self.slack_sizes.append(size)
            allowance = size * slack
        varies = dynamics.uses(excesses) - {"switched"} and not limit.is_equality
        points: list[int | None] = [*range(len(self.element.points) - 1), -1] if varies else [-1]
        points = [None] if limit.at_start else points
        groups = [self._decisions.groups[number] for number in dynamics.groups_behind(limit.excesses)]
        if len(groups) == 1 and groups[0].modes.capacity == 1 and not limit.is_equality:
            self._add_vanishing(limit, excesses, allowance, size, groups[0].weights, points)
            return
        for point in points[-1:] if self._is_mixed else points:
            self.rows.add((self._at(excesses, point) - allowance) / size, limit.text, limit.is_equality)

    def _add_vanishing(
        self, limit: Constraint, excesses: Any, allowance: Any, size: float, weights: slice, points: Any
    ) -> None:
        """Each mode that has weight keeps the limit by itself, so that none can make up for another."""
        alpha = ca.vertsplit(self._alpha[weights])
        for point in points:
            values = self._by_branch(excesses, point)
            own = [values[0], *values[weights.start + 1 : weights.stop + 1]]
            for weight, excess in zip([1 - sum(alpha), *alpha], own, strict=True):
                rows = weight * (excess - allowance) / size
                self.rows.add(rows, limit.text, high=self._relaxation.tolerance / size)

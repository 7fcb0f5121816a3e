"""What a plant's equations say about planning it: what matters, what cycles, and which states are stores."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from thermoflow.assembly.dae import Dae
from thermoflow.assembly.flat import Clause
from thermoflow.errors import SolveError
from thermoflow.solvers.algebraic import AlgebraicSolver
from thermoflow.solvers.integrator import Accuracy, Integrator, Stuck, quiet_ida
from thermoflow.solvers.model import Model
from thermoflow.solvers.partition import settling_time, state_groups
from thermoflow.solvers.sensitivity import derivatives
from thermoflow.solvers.steppers import whole_field

# A state that settles within this share of a step is put at rest. A refrigerant's states are so far from
# linear that they are put at rest unless they take a whole step, and so is a controller's integral.
_SETTLED, _SETTLED_CYCLE = 0.1, 1.0


def sources(dae: Dae, targets: Iterable[int]) -> set[int]:
    """The targets, and every variable that they depend on at the same instant."""
    found = set(targets)
    for block in reversed(dae.program.blocks):
        if not found.isdisjoint(block.variables):
            found.update(v for equation in block.equations for v in equation.variables)
    return found


def causes(dae: Dae, targets: Iterable[int]) -> set[int]:
    """As `sources`, but also through time: by the rates of states, and by Whens."""
    flat, found, size = dae.program.flat, set(targets), -1
    while len(found) > size:
        size = len(found)
        found = sources(dae, found)
        found.update(rate for state, rate in zip(dae.states, dae.rates, strict=True) if state in found)
        for clause in flat.statements.clauses:
            if not found.isdisjoint(set_by(clause)):
                terms = [*clause.values, *(relation.excess for relation in clause.relations)]
                found.update(v for term in terms for v in term.variables)
    return found


def set_by(clause: Clause) -> list[int]:
    return [target.args[0] for target in clause.targets]


def controllers(model: Model) -> set[str]:
    """The parts that send signals, and have no port joined."""
    links = model.system.connections()
    senders = {link.ends[0].rpartition(".")[0] for link in links if link.kind == "signal"}
    return senders - {end.rpartition(".")[0] for link in links if link.kind != "signal" for end in link.ends}


@dataclass(frozen=True)
class Cycler:
    """A discrete variable that two thresholds switch back and forth, as a thermostat's is."""

    position: int
    values: tuple[float, float]
    clauses: tuple[Clause, Clause]  # that set the lower and the higher value

    def surface(self, program: Any) -> tuple[Any, Any]:
        """How far the plant is past the middle, towards the higher value's threshold; and half the band."""
        lower, higher = (program.evaluate(clause.relations[0].excess) for clause in self.clauses)
        return (higher - lower) / 2, -(higher + lower) / 2

    @property
    def reads(self) -> list[int]:
        return [v for clause in self.clauses for v in clause.relations[0].excess.variables]


def cyclers(dae: Dae, relevant: Collection[int]) -> list[Cycler]:
    """Those that move what they measure. Any other switch follows from the stores and the inputs."""
    found = []
    for position in (v for v in dae.discrete.tolist() if v in relevant):
        settings = [
            (constant_set_by(clause, set_by(clause).index(position)), clause)
            for clause in dae.program.flat.statements.clauses
            if position in set_by(clause)
        ]
        is_plain = all(len(c.relations) == 1 and not c.samples and math.isfinite(v) for v, c in settings)
        if len(settings) == 2 and is_plain and settings[0][0] != settings[1][0]:
            values, clauses = zip(*sorted(settings, key=lambda setting: setting[0]), strict=True)
            cycler = Cycler(position, values, clauses)
            if position in causes(dae, cycler.reads):
                found.append(cycler)
    return found


def constant_set_by(clause: Clause, number: int) -> float:
    value = clause.values[number]
    if value.variables:
        return math.nan
    return float(value.form([0.0] * len(value.args))) * (clause.targets[number].form.constant_slope(0) or 1)


def rate_slopes(dae: Dae, states: Sequence[int], probes: Iterable[np.ndarray]) -> list[np.ndarray]:
    """How the rates of the states depend on the states, at each probe where that is defined."""
    rates, found = [dae.program.flat.slots[v].derivative for v in states], []
    for values in probes:
        try:
            found.append(derivatives(dae.program, values, rates, states).toarray())
        except SolveError:
            continue  # a standstill leaves pressures open, and tells nothing about speeds
    return found


def warmed_up(
    model: Model, dae: Dae, probes: Iterable[np.ndarray], cycling: Sequence[Cycler], step: float
) -> list[np.ndarray]:
    """The probes after minutes of running. A coil that is slow with its fans at rest is quick by then."""
    found = []
    for probe in probes:
        values, seconds = probe.copy(), _SETTLED * step
        values[[cycler.position for cycler in cycling]] = [cycler.values[1] for cycler in cycling]
        algebraic = AlgebraicSolver(dae.program, values)
        integrator = Integrator(
            whole_field(dae), values, lambda _: None, Accuracy(1e-4, model.scale(values), seconds)
        )
        try:
            with quiet_ida():
                algebraic.solve()
                integrator.restart(0.0)
                integrator.advance(seconds, seconds)
                algebraic.accept()
        except (SolveError, Stuck):
            continue  # the plant cannot run like this, which tells nothing about speeds
        found.append(values)
    return found


def slow_states(
    model: Model,
    states: list[int],
    slopes: list[np.ndarray],
    kept: set[int],
    sensed: set[int],
    step: float,
    vessels: Collection[int],
) -> list[int]:
    """The states that are left after putting at rest, one part at a time, what settles quickly.

    Two bodies in good contact each look quick while the other stands still, but the pair is slow. So each
    part is judged with the quicker ones at rest. A `kept` state stays if it is slow in any of the `slopes`,
    and one that a thermostat has `sensed` stays in any case, as do the `vessels`.
    """
    slots = model.flat.slots
    groups = [[k for k in group if states[k] not in vessels] for group in state_groups(model, states)]
    # Unbalanced, joules beside shares would make the pseudo-inverse below drop real modes.
    slopes = [scipy.linalg.matrix_balance(matrix, permute=False)[0] for matrix in slopes]
    signals = controllers(model)
    is_integral = [
        slots[v].owner in signals and any(abs(m[k, k]) * step < 1e-9 for m in slopes)
        for k, v in enumerate(states)
    ]

    def slowness(group: list[int]) -> float:
        members, blocks = [states[k] for k in group], [matrix[np.ix_(group, group)] for matrix in slopes]
        if len({slots[v].owner for v in members}) > 1 or any(slots[v].unit == "Pa" for v in members):
            times = [settling_time(block) for block in blocks]  # without its charge, which never settles
            return min(times, default=math.inf) / (_SETTLED_CYCLE * step)
        if not sensed.isdisjoint(members) or any(slots[v].is_total for v in members):
            return math.inf
        times = [1 / max(np.abs(np.linalg.eigvals(block)).min(), 1e-30) for block in blocks]
        share = _SETTLED_CYCLE if all(is_integral[k] for k in group) else _SETTLED
        return (min if kept.isdisjoint(members) else max)(times, default=math.inf) / (share * step)

    while groups and slowness(quickest := min(groups, key=slowness)) < 1:
        groups.remove(quickest)
        for matrix in slopes:
            own = np.linalg.pinv(matrix[np.ix_(quickest, quickest)], 1e-12)
            matrix -= matrix[:, quickest] @ own @ matrix[quickest]
    return sorted([*vessels, *(states[k] for group in groups for k in group)])

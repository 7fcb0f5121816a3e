"""Which of a plant's variables a plan carries along, sets and holds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from thermoflow.assembly.program import Program
from thermoflow.errors import ModelError, SolveError, listed
from thermoflow.modeling.freedoms import Decision
from thermoflow.reduction import structure
from thermoflow.reduction.coarse import averaged, coarse_state, coarsened, parts_of
from thermoflow.reduction.interludes import interludes
from thermoflow.reduction.tracking import trackers
from thermoflow.reduction.vessels import filling_vessels, followers
from thermoflow.solvers.initial import Beginning, Initial
from thermoflow.solvers.model import Model
from thermoflow.solvers.partition import states_under


@dataclass(frozen=True)
class Kept:
    """A limit as a plan holds it. `size` is the range by which a miss is judged."""

    name: str
    low: float
    high: float
    size: float = 1.0
    margin: float = 0.0
    loop: int = (
        -1
    )  # if it is no limit of the user's, but what a controller holds: a cycler, or else a tracker


class Anatomy:
    """`stores` are the states that a plan carries along, and `controls` what it sets.

    `model` is the `full` one, with its stores cut coarsely where they allow that.

    A limited variable that only the stores and inputs move is one of the `levels`, and any other is `kept`.
    A cycling controller counts by its mean: its duty is a control, and its set point a limit on what it
    measures. Where that set point is a decision, it is in `set_points` and not among the controls. The
    same goes for the continuous controllers in `trackers`, whose outputs are controls.
    """

    def __init__(
        self,
        model: Model,
        decisions: Sequence[Decision],
        given: Mapping[str, Any],
        initial: Initial,
        stores: Sequence[str] | None,
        step: float,
    ) -> None:
        if "power" not in model.system.exposed():
            raise ModelError(
                "The plant does not say what is billed. Expose its electric power, as in "
                "plant.expose('power', compressor.power), or that of a Meter which adds several."
            )
        self.full, self.decisions = model.undriven(decision.name for decision in decisions), list(decisions)
        probes = _probes(self.full, decisions, given, initial)
        self.trackers = trackers(self.full, decisions, probes[0])
        self._dissect(probes, given, initial, stores, step)
        # What comes to rest under its controller is best planned by that controller's set point.
        sensed = self._sensed[len(self.cyclers) :]
        needed = [
            t for t, read in zip(self.trackers, sensed, strict=True) if not read.isdisjoint(self.stores)
        ]
        if needed != self.trackers:
            self.trackers = needed
            self._dissect(probes, given, initial, stores, step)
        self._find_switches()
        self._find_controls()
        self._sort_limits()

    def _dissect(
        self,
        probes: list[np.ndarray],
        given: Mapping[str, Any],
        initial: Initial,
        stores: Sequence[str] | None,
        step: float,
    ) -> None:
        """Cuts the trackers' loops, and finds what matters and which of it are stores."""
        decisions = self.decisions
        outputs, tracked = [each.output for each in self.trackers], [each.set_point for each in self.trackers]
        self.model = coarsened(self.full.undriven(output.name for output in outputs))
        if self.model is not self.full:
            initial = coarse_state(probes[0], self.model, self.full)
            probes = _probes(self.model, [*decisions, *outputs], given, initial)
        self._direct = [*(decision for decision in decisions if decision not in tracked), *outputs]
        self.slots, self._limits = self.model.flat.slots, self.full.system.limits()
        self.values, self.dae = probes[0], self.model.dae(probes[0])
        self._limited = [self.position(limit.name) for limit in self._limits]
        self.relevant = structure.causes(self.dae, [self.position("power"), *self._limited])
        for decision in self._direct:
            if self.position(decision.name) not in self.relevant:
                raise ModelError(
                    f"The decision {decision.name} moves neither the power nor anything that is kept. "
                    "Connect it, keep what it moves with plant.keep(), or leave the decision out."
                )
        terms = [[self.position(name) for name in each.terms] for each in self.trackers]
        self.relevant |= structure.causes(self.dae, [v for each in terms for v in each])
        self.cyclers = structure.cyclers(self.dae, self.relevant)
        self._sensed = [
            structure.sources(self.dae, reads) for reads in (*(c.reads for c in self.cyclers), *terms)
        ]
        self._leave_out_interludes()
        self._states = [v for v in self.dae.states.tolist() if v in self.relevant]
        self._find_stores(stores, probes, step)

    def position(self, name: str) -> int:
        return self.model.catalogue.find(name)[0]

    def _leave_out_interludes(self) -> None:
        switches, held = interludes(self.dae, self.relevant, self._limited)
        self.values[list(switches)] = list(switches.values())
        self.relevant -= {*switches, *held}
        self.interludes, self.frozen = self.dae.names(list(switches)), self.dae.names(sorted(held))

    def _find_stores(self, named: Sequence[str] | None, probes: list[np.ndarray], step: float) -> None:
        dae, states = self.dae, self._states
        slopes = structure.rate_slopes(dae, states, probes) if states else []
        running = structure.warmed_up(self.model, dae, probes[:2], self.cyclers, step) if states else []
        at_work = structure.rate_slopes(dae, states, running)
        reads = [structure.sources(dae, [v]) for v in self._limited]
        watched = set().union(*reads, *self._sensed)
        self.vessels = vessels = filling_vessels(self.model, states, slopes, watched, step)
        if named is None:
            kept, sensed = (
                set().union(*(read for read in each if read.isdisjoint(dae.algebraic.tolist())))
                for each in (reads, self._sensed)
            )
            self.stores = structure.slow_states(
                self.model, states, slopes + at_work, kept, sensed, step, vessels
            )
            if not self.stores:
                quick = f" Its states, {listed(dae.names(states))}, settle within minutes." * bool(states)
                raise ModelError(
                    f"The plant has no store, so there is nothing to shift in time.{quick} Add one and limit "
                    "it with plant.keep(), name states in stores=[...], or pass stores=[] to plan without."
                )
        else:
            self.stores = sorted(set(states_under(self.model, dae, named)))
        self.followers = followers(self.model, self.values, states, self.stores, vessels, slopes)
        self.store_names = dae.names(self.stores)
        self._parts = [parts_of(name, self.model, self.full) for name in self.store_names]
        self.is_coarse = any(len(parts) > 1 for parts in self._parts)
        arrays = np.array(
            [name.partition("[")[0] if name.endswith("]") else name for name in self.store_names]
        )
        self.kin = {str(name): (arrays == name) / np.sum(arrays == name) for name in arrays}
        """Each store, or the mean of an array of them, as weights on the stores."""
        self.is_quick = np.zeros(len(self.stores), bool)
        for members in (np.flatnonzero(weights) for weights in self.kin.values()):
            own = [states.index(self.stores[k]) for k in members if self.stores[k] in states]
            is_free = structure.sources(dae, self._limited).isdisjoint(self.stores[k] for k in members)
            judges = at_work if at_work and is_free else slopes
            paces = [np.abs(np.linalg.eigvals(matrix[np.ix_(own, own)])).min() for matrix in judges if own]
            self.is_quick[members] = min(paces, default=0.0) * step > 1
        self.at_rest = dae.names([v for v in states if v not in self.stores])
        self.held = [v for v in dae.states.tolist() if v in self.stores or v not in self.relevant]

    def stores_in(self, values: Any) -> np.ndarray:
        """The stores, from the full model's values by name. Those of a run give a row for each time."""
        found = [averaged(parts, values) for parts in self._parts]
        return np.array(found).T if found or not hasattr(values, "time") else np.zeros((len(values.time), 0))

    def _find_switches(self) -> None:
        cycling, clauses = [cycler.position for cycler in self.cyclers], self.model.flat.statements.clauses
        self.switched = [v for v in self.dae.discrete.tolist() if v in self.relevant and v not in cycling]
        sampled = {v for clause in clauses if clause.samples for v in structure.set_by(clause)}
        reset = {v for clause in clauses for v in structure.set_by(clause)}.intersection(self._states)
        self.unfollowed = self.dae.names([*(v for v in self.switched if v in sampled), *sorted(reset)])
        """What samples set, and states that Whens reset: the reduction sees neither happen."""
        self.is_exact = self.model is self.full and not (
            self.at_rest or self.cyclers or self.switched or reset or self.interludes
        )
        """Whether nothing is put at rest or averaged, so that the reduction is the full model."""

    def _find_controls(self) -> None:
        rates = [self.slots[v].derivative for v in self._states]
        physics = structure.sources(self.dae, [self.position("power"), *self._limited, *rates])
        self.set_points: dict[int, Decision] = {}
        for decision in self._direct:
            position = self.position(decision.name)
            readers = [k for k, read in enumerate(self._sensed) if position in read]
            if len(readers) == 1 and position not in physics and decision.span and not decision.values:
                self.set_points.setdefault(readers[0], decision)
        direct = [decision for decision in self._direct if decision not in self.set_points.values()]
        cycling = [cycler.position for cycler in self.cyclers]
        self.controls = [*direct, *(Decision(name, (0.0, 1.0)) for name in self.dae.names(cycling))]
        self.control_positions = [*(self.position(decision.name) for decision in direct), *cycling]
        self.is_duty = np.arange(len(self.controls)) >= len(direct)

    def follows_from_stores(self, name: str) -> bool:
        return self._moving.isdisjoint(structure.sources(self.dae, [self.position(name)]))

    def _sort_limits(self) -> None:
        solved = {*self.control_positions, *self.dae.algebraic.tolist(), *self.switched, *self._states}
        self._moving = moving = solved - set(self.stores)
        every = [Kept(limit.name, limit.low, limit.high) for limit in self._limits]
        every += [Kept(f"duty {k}", 0.0, 0.0, loop=k) for k in range(len(self.cyclers))]
        every += [
            Kept(f"set point {each.set_point.name}", *each.set_point.extremes, loop=k)
            for k, each in enumerate(self.trackers, len(self.cyclers))
        ]
        reads = [structure.sources(self.dae, [v]) for v in self._limited] + self._sensed
        self.levels = [item for item, read in zip(every, reads, strict=True) if read.isdisjoint(moving)]
        self.kept = [item for item in every if item not in self.levels]
        self.read_by_levels = set().union(*(read for read in reads if read.isdisjoint(moving)))

    def expression(self, program: Program, item: Kept) -> Any:
        if item.loop >= len(self.cyclers):
            tracker = self.trackers[item.loop - len(self.cyclers)]
            terms = (
                weight * self.expression(program, Kept(name, 0, 0)) for name, weight in tracker.terms.items()
            )
            return tracker.constant + sum(terms)
        if item.loop >= 0:
            return self.cyclers[item.loop].surface(program)[0]
        position, sign = self.model.catalogue.find(item.name)
        return sign * program.expressions[position]


def _probes(
    model: Model, decisions: Sequence[Decision], given: Mapping[str, Any], initial: Initial
) -> list[np.ndarray]:
    """The initial state with the decisions in the middle, at the top, at the bottom and off."""
    probes, failures = [], []
    for share in (0.5, 1.0, 0.0, None):
        settings = {decision.name: setting(decision, share) for decision in decisions}
        try:
            probes.append(Beginning(model, initial, given, settings).solve())
        except SolveError as error:
            failures.append(error)
    if not probes:
        raise failures[0]
    return probes


def setting(decision: Decision, share: float | None) -> float:
    """The value at that share of the running range, or that at which it is off for None."""
    if share is None:
        return decision.extremes[0] if decision.off is None else decision.off
    if decision.span:
        return decision.span[0] + share * (decision.span[1] - decision.span[0])
    running = [value for value in decision.values if value != decision.off]
    return running[round(share * (len(running) - 1))]

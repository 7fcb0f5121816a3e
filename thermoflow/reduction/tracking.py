"""Set points of continuous controllers that hold a store.

With the store held, such a controller has no rest but at its limits. So a plan cuts the loop and sets the
controller's output. The set point that brings that about follows from the controller's own equations.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np
import scipy.optimize

from thermoflow.assembly.dae import Dae
from thermoflow.modeling.freedoms import Decision
from thermoflow.reduction import structure
from thermoflow.solvers.model import Model

_FAR = 1e9  # spans of the set point


@dataclass(frozen=True)
class Tracker:
    """At rest, the set point is `constant` plus the weighted `terms`: what is measured, and the output."""

    set_point: Decision
    output: Decision
    terms: Mapping[str, float]
    constant: float


def trackers(model: Model, decisions: Sequence[Decision], values: np.ndarray) -> list[Tracker]:
    """`values` is a consistent state of the model."""
    system, found = model.system, []
    guarded = {
        _owner(path) for name in ("power", *(k.name for k in system.limits())) for path in system.paths(name)
    }
    owners = [_owner(system.paths(decision.name)[0]) for decision in decisions]
    for decision in (d for d in decisions if d.span and not d.values and len(system.paths(d.name)) == 1):
        for chain, actuator in _chains(model, system.paths(decision.name)[0]):
            if not guarded.isdisjoint(chain) or sum(owner in chain for owner in owners) > 1:
                break
            if tracker := _inverted(model, decision, chain, actuator, values):
                found.append(tracker)
                break
    return found


def _owner(name: str) -> str:
    return name.rpartition(".")[0]


def _chains(model: Model, name: str) -> Iterator[tuple[list[str], str]]:
    """Ever longer rows of controllers that the input passes through, each with the one input it feeds."""
    links = [link.ends for link in model.system.connections() if link.kind == "signal"]
    controllers, chain = structure.controllers(model), []
    while (part := _owner(name)) in controllers and part not in chain:
        chain.append(part)
        if len(fed := [end for ends in links if _owner(ends[0]) == part for end in ends[1:]]) != 1:
            return
        yield list(chain), (name := fed[0])


def _passing_on(dae: Dae, knob: int, states: list[int], values: np.ndarray) -> int | None:
    """The state of a lag or a ramp that reads only the knob, and is at rest where it equals that."""
    program, slots = dae.program, dae.program.flat.slots
    for state in states:
        read = structure.sources(dae, [slots[state].derivative])
        if knob in read and read.intersection(dae.states.tolist()) - {knob} == {state}:
            rate = program.function("rate", [program.expressions[slots[state].derivative]])
            trials = np.tile(values, (2, 1))
            trials[:, knob] = trials[:, state] = values[knob], 2 * values[knob] + 1
            if not any(float(rate(trial)) for trial in trials):
                return state
    return None


def _inverted(
    model: Model, decision: Decision, chain: list[str], actuator: str, values: np.ndarray
) -> Tracker | None:
    """None unless the chain measures a state, and is linear between two limits."""
    dae, find = model.dae(values), model.catalogue.find
    program, slots, knob = dae.program, model.flat.slots, find(decision.name)[0]
    links = [link.ends for link in model.system.connections() if link.kind == "signal"]
    own = [v for v in dae.states.tolist() if slots[v].owner in chain]
    while (lagging := _passing_on(dae, knob, own, values)) is not None:
        knob, own = lagging, [v for v in own if v != lagging]
    read = structure.sources(dae, [find(actuator)[0], *(slots[v].derivative for v in own)])
    sensed = [e[0] for e in links if _owner(e[0]) not in chain and any(_owner(end) in chain for end in e[1:])]
    behind = structure.sources(dae, [find(name)[0] for name in sensed])
    is_held = not behind.isdisjoint(dae.states.tolist()) and knob not in behind
    if not is_held or knob not in read or not (read - behind).isdisjoint(dae.discrete.tolist()):
        return None

    def signed(name: str) -> ca.SX:
        return find(name)[1] * program.expressions[find(name)[0]]

    sensed += dae.names([v for v in read - behind - {knob} if slots[v].kind.value == "input"])
    rows = ca.vertcat(signed(actuator), program.expressions_of(slots[v].derivative for v in own))
    rows = ca.vertcat(rows, *map(signed, sensed))
    function, state = program.function("loop", [rows, ca.jacobian(rows, program.vector)]), values.copy()

    def output(set_point: float) -> float:
        state[knob] = set_point
        return float(function(state)[0][0])

    middle, width = float(np.mean(decision.extremes)), float(np.ptp(decision.extremes))
    ends, further = ([output(middle + side * far * width) for side in (-1, 1)] for far in (_FAR, 2 * _FAR))
    if ends != further or ends[0] == ends[1]:
        return None
    reach = middle - _FAR * width, middle + _FAR * width
    output(scipy.optimize.brentq(lambda value: output(value) - np.mean(ends), *reach, maxiter=500))
    found, slopes = (result.full() for result in function(state))

    knob_at, stride = state[knob], 0.4 * np.ptp(ends)
    moved = [output(knob_at + side * stride / slopes[0, knob]) - found[0, 0] for side in (-1, 1)]
    if not np.allclose(moved, [-stride, stride], rtol=0.01):
        return None
    # Solve the chain for the set point and its states, with their rates zero.
    count, unknown = 1 + len(own), [knob, *own]
    by_sensed = np.linalg.lstsq(slopes[count:].T, slopes[:count].T, rcond=None)[0].T
    if np.linalg.matrix_rank(slopes[:count, unknown]) < count:
        return None
    first = np.linalg.inv(slopes[:count, unknown])[0]
    weights = np.append(-first @ by_sensed, first[0] * (abs(first[0]) * np.ptp(ends) > 1e-9 * width))
    constant = knob_at - first[1:] @ found[1:count, 0] - weights @ np.append(found[count:], found[0])
    terms = {
        name: weight for name, weight in zip([*sensed, actuator], weights.tolist(), strict=True) if weight
    }
    return Tracker(decision, Decision(actuator, (min(ends), max(ends))), terms, float(constant))

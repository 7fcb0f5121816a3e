"""Short routines that a timer ends, such as a defrost or a flush. A plan sees the plant between them."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import casadi as ca

from thermoflow.assembly.dae import Dae
from thermoflow.assembly.flat import Clause, Kind
from thermoflow.reduction.structure import causes, constant_set_by, set_by, sources


class Interludes(NamedTuple):
    """`switches` has each one's value between routines. `held` are the timers, and the totals they move."""

    switches: dict[int, float]
    held: set[int]


def interludes(dae: Dae, relevant: Collection[int], limited: Collection[int]) -> Interludes:
    """A total that one of the `limited` variables reads stays a store."""
    slots, clauses = dae.program.flat.slots, dae.program.flat.statements.clauses
    moving = {*dae.states.tolist(), *dae.algebraic.tolist()}
    moving |= {v for v, slot in enumerate(slots) if slot.kind is Kind.INPUT}
    reset = {v for clause in clauses for v in set_by(clause)}.intersection(dae.states.tolist(), relevant)
    timers = {v for v in reset if moving.isdisjoint(sources(dae, [slots[v].derivative]))}
    switches = {}
    for position in (v for v in dae.discrete.tolist() if v in relevant and timers):
        own = [clause for clause in clauses if position in set_by(clause)]
        # The clause that starts a routine restarts its timer, and the other one waits for that timer.
        starts = [clause for clause in own if not timers.isdisjoint(set_by(clause))]
        if len(own) == 2 and len(starts) == 1:
            end = own[own[0] is starts[0]]
            value = constant_set_by(end, set_by(end).index(position))
            if math.isfinite(value) and _is_sure(dae, end, timers, moving - timers):
                switches[position] = value
    if not switches:
        return Interludes({}, set())
    reads = (sources(dae, [v]) for v in limited)
    kept = set().union(*(read for read in reads if read.isdisjoint(dae.algebraic.tolist())))
    totals = [v for v in dae.states.tolist() if slots[v].is_total and v in relevant and v not in kept]
    cleared = {v for v in totals if not causes(dae, [v]).isdisjoint(switches)}
    return Interludes(switches, timers | cleared)


def _is_sure(dae: Dae, clause: Clause, timers: set[int], others: set[int]) -> bool:
    """Whether time alone makes it fire."""
    reads = [sources(dae, relation.excess.variables) for relation in clause.relations]
    if clause.samples or all(timers.isdisjoint(read) for read in reads):
        return False
    return bool(float(clause.logic([ca.SX(float(others.isdisjoint(read))) for read in reads])))

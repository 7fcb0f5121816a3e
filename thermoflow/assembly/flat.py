"""The flat model: numbered variables, and the statements over them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, NamedTuple

from thermoflow.assembly.forms import Form, Term
from thermoflow.modeling.declarations import Quantity

TIME = 0
"""The number of the time variable."""


class Kind(Enum):
    TIME = "time"
    PARAMETER = "parameter"
    INPUT = "input"
    SLOPE = "slope of an input"
    DISCRETE = "discrete variable"
    UNKNOWN = "variable"


@dataclass(slots=True)
class Slot:
    """One number of the model. `value` is a known's default (NaN if it has none) or an unknown's guess."""

    name: str
    kind: Kind
    unit: str | None = None
    value: float = 0.0
    confidence: int = 0  # in the guess: 0 from the unit, 1 from the medium, 2 declared, 3 a start value
    nominal: float = math.nan
    low: float = -math.inf
    high: float = math.inf
    owner: str = ""
    declaration: Quantity | None = None
    primitive: int = -1
    derivative: int = -1
    is_total: bool = False
    stays_state: bool = False
    is_hidden: bool = False


class Start(NamedTuple):
    """A declared initial value: a number, or the value of a parameter."""

    name: str
    value: float
    parameter: int = -1


class Check(NamedTuple):
    """Fails where `margin` is negative; `explain` then takes the values of `details`."""

    margin: Term
    details: tuple[Term, ...]
    explain: Callable[..., str]

    def mapped(self, change: Callable[[Term], Term]) -> Check:
        return Check(change(self.margin), tuple(map(change, self.details)), self.explain)


class Relation(NamedTuple):
    """True where `excess` compares to zero by `operator`, which is one of > >= == !=."""

    excess: Term
    operator: str


class Clause(NamedTuple):
    """A When. `logic` takes the truth of its relations, then of its samples (each a period and an offset)."""

    logic: Form
    relations: tuple[Relation, ...]
    samples: tuple[tuple[Term, Term], ...]
    targets: tuple[Term, ...]  # each is plus or minus one variable
    values: tuple[Term, ...]
    owner: str
    source: object
    is_hidden: bool = False
    is_sampled: bool = False  # it can fire only at a sample

    def mapped(self, change: Callable[[Term], Term]) -> Clause:
        return self._replace(
            relations=tuple(Relation(change(r.excess), r.operator) for r in self.relations),
            samples=tuple((change(period), change(offset)) for period, offset in self.samples),
            targets=tuple(map(change, self.targets)),
            values=tuple(map(change, self.values)),
        )

    def describe(self) -> str:
        return f"{self.owner} ({self.source})"


class Hint(NamedTuple):
    """`target` is plus or minus one variable, and is about `estimate`."""

    target: Term
    estimate: Term


@dataclass
class Statements:
    """Everything that is said about the variables."""

    equations: list[Term] = field(default_factory=list)
    initial_equations: list[Term] = field(default_factory=list)
    clauses: list[Clause] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    hints: list[Hint] = field(default_factory=list)
    cautions: list[Check] = field(default_factory=list)  # they only give a note; a detail is the grace

    def extend(self, other: Statements, change: Callable[[Term], Term], owner: str | None = None) -> None:
        self.equations += map(change, other.equations)
        self.initial_equations += map(change, other.initial_equations)
        self.clauses += (c.mapped(change)._replace(owner=owner or c.owner) for c in other.clauses)
        self.checks += (check.mapped(change) for check in other.checks)
        self.cautions += (caution.mapped(change) for caution in other.cautions)
        self.hints += (Hint(change(hint.target), change(hint.estimate)) for hint in other.hints)


@dataclass
class FlatModel:
    """A system with its hierarchy and its connections turned into plain equations."""

    slots: list[Slot] = field(default_factory=lambda: [Slot("time", Kind.TIME, "s", is_hidden=True)])
    names: dict[str, tuple[int, int]] = field(default_factory=dict)  # to a variable's number and a sign
    statements: Statements = field(default_factory=Statements)
    starts: list[Start] = field(default_factory=list)
    circuits: list[list[str]] = field(default_factory=list)  # the fluid ports of each circuit
    imbalance: dict[str, int] = field(default_factory=dict)  # a component's equations less its unknowns
    media: dict[str, dict[str, Any]] = field(default_factory=dict)  # by component and circuit

    def derivative_of(self, variable: int) -> int:
        """The number of a variable's time derivative, which is added if there is none yet."""
        slot = self.slots[variable]
        if slot.derivative < 0:
            slot.derivative = len(self.slots)
            self.slots.append(derivative_slot(slot, variable))
        return slot.derivative

    def root_of(self, variable: int) -> int:
        """The variable of which this one is a derivative of any order, or itself."""
        while self.slots[variable].primitive >= 0:
            variable = self.slots[variable].primitive
        return variable

    def unknowns(self) -> list[int]:
        return [number for number, slot in enumerate(self.slots) if slot.kind is Kind.UNKNOWN]

    def aliases(self, variables: Sequence[int]) -> dict[int, list[str]]:
        """Every name of each of the variables."""
        found: dict[int, list[str]] = {variable: [] for variable in variables}
        for name, (variable, _) in self.names.items():
            if variable in found:
                found[variable].append(name)
        return {variable: names or [self.slots[variable].name] for variable, names in found.items()}

    def renumber(self, targets: Sequence[tuple[int, int]]) -> None:
        """Make each variable a sign times its target, and keep only those that are their own target."""
        kept = [number for number, (target, _) in enumerate(targets) if target == number]
        position = {old: new for new, old in enumerate(kept)}
        moved = [(position[target], sign) for target, sign in targets]
        self.slots = [self.slots[number] for number in kept]
        for slot in self.slots:
            slot.primitive = moved[slot.primitive][0] if slot.primitive >= 0 else -1
            slot.derivative = moved[slot.derivative][0] if slot.derivative >= 0 else -1
        self.names = {name: (moved[v][0], sign * moved[v][1]) for name, (v, sign) in self.names.items()}
        self.starts = [
            s._replace(parameter=moved[s.parameter][0]) if s.parameter >= 0 else s for s in self.starts
        ]
        old, self.statements = self.statements, Statements()
        self.statements.extend(old, lambda term: term.renumbered(moved))

    def with_more_slots(self, extra: Sequence[Slot]) -> FlatModel:
        return replace(self, slots=[*self.slots, *extra])


def derivative_slot(slot: Slot, primitive: int) -> Slot:
    kind = Kind.UNKNOWN if slot.kind is Kind.UNKNOWN else Kind.SLOPE
    unit = None if slot.unit is None else f"({slot.unit.replace('delta_', '')})/s"
    rate = 1.0 if slot.kind is Kind.TIME else 0.0
    return Slot(
        f"der({slot.name})",
        kind,
        unit,
        rate,
        0,
        slot.nominal,
        owner=slot.owner,
        primitive=primitive,
        is_hidden=True,
    )

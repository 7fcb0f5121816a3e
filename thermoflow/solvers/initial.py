"""Finds a consistent initial state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from thermoflow.assembly.assembly import Assembly
from thermoflow.assembly.flat import Kind
from thermoflow.assembly.initial import InitialProblem
from thermoflow.errors import InputError, ModelError, SolveError, listed
from thermoflow.results.result import Result
from thermoflow.solvers.algebraic import AlgebraicSolver
from thermoflow.solvers.sensitivity import derivatives

Initial = Mapping[str, Any] | Result | None


class Beginning:
    """The vector of values that a solve starts from, and which of its variables are fixed.

    An earlier result hands on its states and discrete variables, and the parameters and inputs that it had
    set away from their defaults.
    """

    def __init__(self, model: Assembly, initial: Initial, *settings: Mapping[str, Any] | None) -> None:
        self.model, self.values = model, model.defaults.copy()
        self._carried = self._carry(initial) if isinstance(initial, Result) else set()
        if not isinstance(initial, (Result, Mapping, type(None))):
            raise InputError("initial= takes a mapping from names to values, a steady point or a run.")
        for given in settings:
            model.set_values(self.values, given)
        self._given = dict(initial) if isinstance(initial, Mapping) else {}
        self._demands: list[tuple[str, int, int, float]] = []  # name, position, sign, value
        self._follows: list[tuple[int, int, int]] = []  # position, sign, the parameter that is its start
        self._gather_demands()

    def _carry(self, result: Result) -> set[int]:
        catalogue, slots = self.model.catalogue, self.model.flat.slots
        if result.catalogue.places is catalogue.places or result.defaults is self.model.defaults:
            here = there = np.arange(1, len(slots))
            signs: Any = 1
        else:
            pairs = [
                (p, result.catalogue.places[n])
                for n, p in catalogue.places.items()
                if p[0] and n in result.catalogue.places
            ]
            if not pairs:
                raise InputError("initial= comes from another model: they have no name in common.")
            here, there, signs = np.array([(new[0], old[0], new[1] * old[1]) for new, old in pairs]).T
        is_known = np.isin(here, [*self.model.positions(Kind.PARAMETER), *self.model.positions(Kind.INPUT)])
        defaults = np.append(result.defaults, np.full(len(result.final) - len(result.defaults), np.nan))
        take = (~is_known | (result.final[there] != defaults[there])) & ~np.isin(
            here, self.model.positions(Kind.SLOPE)
        )
        self.values[here[take]] = (signs * result.final[there])[take]
        return set(here[take & ~is_known].tolist())

    def _gather_demands(self) -> None:
        model, slots = self.model, self.model.flat.slots
        for name, value in self._given.items():
            elements = [] if name in model.catalogue.places else model.catalogue.elements(name)
            each = list(value) if elements and np.ndim(value) else [value] * max(len(elements), 1)
            if len(each) != max(len(elements), 1):
                raise InputError(f"{name} needs {len(elements)} initial values, got {len(each)}.")
            for element, number in zip(elements or [name], each, strict=True):
                position, sign = model.catalogue.find(element)
                slot = slots[position]
                if slot.kind not in (Kind.UNKNOWN, Kind.DISCRETE):
                    raise InputError(f"{name} is a {slot.kind.value}: set it in parameters= or inputs=.")
                wanted = model.typed(element, number, f"The initial {element}")
                self._demands.append((element, position, sign, wanted))
        self.named = [position for _, position, _, _ in self._demands]
        # A value given under a name that has no start of its own stands for all of that variable's names.
        named, started = {demand[0] for demand in self._demands}, {start.name for start in model.flat.starts}
        displaced = self._carried | {
            position for name, position, _, _ in self._demands if name not in started
        }
        for start in model.flat.starts:
            position, sign = model.catalogue.places[start.name]
            if start.name not in named and position not in displaced:
                value = start.value if start.parameter < 0 else float(self.values[start.parameter])
                self._demands.append((start.name, position, sign, value))
                self._follows.append((position, sign, start.parameter))
        for _, position, sign, value in reversed(self._demands):
            self.values[position] = sign * value

    def solve(self) -> np.ndarray:
        """Make the values consistent, in place."""
        model, slots = self.model, self.model.flat.slots
        model.require_values(self.values)
        carried = [v for v in sorted(self._carried) if slots[v].derivative >= 0]
        demanded = [position for _, position, _, _ in self._demands]
        problem = make_consistent(model, self.values, carried + demanded, warm=bool(self._carried))
        self.problem, scale = problem, model.scale(self.values)
        for name, position, sign, value in self._demands:
            if not abs(sign * self.values[position] - value) <= 1e-6 * max(abs(value), scale[position]):
                rivals = {position, *problem.tied.get(position, ())}
                others = [f"{n} = {v:.9g}" for n, p, _, v in self._demands if p in rivals and n != name]
                cause = f"it is tied to {listed(others)}" if others else "it is not a state"
                raise ModelError(
                    f"{name} cannot start at {value:.9g}: {cause}, so the equations make it "
                    f"{sign * self.values[position]:.9g}. "
                    "Make the start values agree, or turn one into guess=."
                )
        return self.values

    def followers(self) -> list[tuple[int, int, int]]:
        """After `solve`: each variable that starts at a parameter, its sign, and that parameter."""
        fixed, slots = set(self.problem.known.tolist()), self.model.flat.slots
        return [
            (position, sign, parameter)
            for position, sign, parameter in reversed(self._follows)
            if parameter >= 0 and (position in fixed or slots[position].kind is Kind.DISCRETE)
        ]

    def derivatives(self, outputs: Sequence[int], knowns: Sequence[int]) -> np.ndarray:
        """After `solve`: how initial values move with parameters, inputs or given start values."""
        fixed = set(self.problem.known.tolist())
        follows = [link for link in self._follows if link[0] in fixed and link[2] in knowns]
        columns = list(dict.fromkeys([*knowns, *(position for position, _, _ in follows)]))
        chain = np.eye(len(columns), len(knowns))
        for position, sign, parameter in follows:
            chain[columns.index(position), columns.index(parameter)] = sign
        return derivatives(self.problem.program, self.values, outputs, columns) @ chain


def make_consistent(
    model: Assembly, values: np.ndarray, fixed: Sequence[int], warm: bool, first: Sequence[int] = ()
) -> InitialProblem:
    """Solve for all other unknowns. If more are fixed than there are states, `first` and then states win."""
    slots = model.flat.slots
    dummies = model.choose_dummies(values)[0]
    ranked = sorted(fixed, key=lambda v: slots[v].derivative < 0 or slots[v].derivative in dummies)
    order = tuple(v for v in dict.fromkeys([*first, *ranked]) if slots[v].kind is Kind.UNKNOWN)
    problem = model.built(("initial", order), lambda: InitialProblem(model.flat, model.equations, order))
    solver = AlgebraicSolver(problem.program, values)
    try:
        solver.solve(warm)
    except SolveError as error:
        raise SolveError(f"No consistent state was found at t = {values[0]:g} s. {error}") from None
    solver.evaluate()
    return problem

"""The equations of a model at rest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from thermoflow.assembly.balances import Conserved, conserved_totals
from thermoflow.assembly.catalogue import Catalogue
from thermoflow.assembly.flat import FlatModel, Kind, Slot
from thermoflow.assembly.forms import Form, Term
from thermoflow.assembly.program import Program, column, indices
from thermoflow.errors import InputError, ModelError, listed, suggest


class RestProblem:
    """Derivatives are zero, except those of the `held` states, which keep their values.

    The `fixed` variables are known, and the `free` parameters and inputs are solved for. What a closed loop
    conserves becomes a parameter, such as "charge"; it is freed where `fixed` outnumbers `free`. A state in
    `followers` is at rest but for the held ones that carry it along, each with its slope.
    """

    def __init__(
        self,
        flat: FlatModel,
        fixed: Sequence[int],
        free: Sequence[str],
        held: Sequence[int],
        followers: Mapping[int, Mapping[int, float]] | None = None,
    ) -> None:
        slots, followers = flat.slots, followers or {}
        equations = list(flat.statements.equations)
        self.held = indices({*held, *(v for v, s in enumerate(slots) if s.is_total and s.derivative >= 0)})
        used = {v for equation in equations for v in equation.args}
        moving = {slots[v].derivative for v in self.held} & used
        rates = {v for v in flat.unknowns() if slots[v].primitive >= 0} - moving
        self.rates = indices(rates - {slots[v].derivative for v in followers})
        known = {*self.rates.tolist(), *self.held.tolist(), *fixed}
        unknowns = [v for v in flat.unknowns() if v not in known]
        freed = [flat.names[name][0] for name in free if name in flat.names]
        # What the followers give up, their leaders gain, so a loop still conserves its total.
        rates |= {slots[v].derivative for leaders in followers.values() for v in leaders}
        totals = conserved_totals(flat, equations, rates, {*unknowns, *freed} - rates)
        equations += [_following(flat, state, leaders) for state, leaders in followers.items()]
        stores = [equations[next(iter(total.weights))] for total in totals]
        self.replaced = [
            equations[total.redundant]._replace(owner=store.owner, source=store.source)
            for total, store in zip(totals, stores, strict=True)
        ]
        extra = [
            Slot(name, Kind.PARAMETER, unit, nominal=1.0) for name, unit in _labels(flat, equations, totals)
        ]
        self.flat = flat.with_more_slots(extra)
        self.totals = indices(range(len(slots), len(self.flat.slots)))
        self.flat.names = {**flat.names, **{self.flat.slots[v].name: (int(v), 1) for v in self.totals}}
        self.catalogue = Catalogue.of(self.flat)
        self._amounts = [_amount(flat, equations, total, rates) for total in totals]
        self.stored = {v for amount in self._amounts for v in amount.variables}
        """The variables that make up what the loops hold."""
        for total, amount, position in zip(totals, self._amounts, self.totals.tolist(), strict=True):
            form = Form.of(1 + len(amount.args), lambda given, *rest, of=amount.form: of(rest) - given)
            owner, source = (
                equations[next(iter(total.weights))].owner,
                f"the {self.flat.slots[position].name}",
            )
            equations[total.redundant] = Term(form, (position, *amount.args), owner, source)

        unknowns += map(self._freed, free)
        spare = [v for v in self.totals.tolist() if v not in unknowns and v not in fixed]
        self.program = self._sorted(equations, unknowns, spare, len(fixed) - len(free), bool(fixed or free))

    def _freed(self, name: str) -> int:
        slots, places = self.flat.slots, self.catalogue.places
        if name not in places or slots[places[name][0]].kind not in (Kind.PARAMETER, Kind.INPUT):
            options = [n for n, (v, _) in places.items() if slots[v].kind in (Kind.PARAMETER, Kind.INPUT)]
            raise InputError(
                f"free= takes parameters and inputs, and {name!r} is neither. {suggest(name, options)}"
            )
        return places[name][0]

    def _sorted(
        self, equations: list[Term], unknowns: list[int], spare: list[int], lacking: int, is_sizing: bool
    ) -> Program:
        title = (
            "With this fix= and free= there is no steady state" if is_sizing else "There is no steady state"
        )
        if lacking < 0 or lacking > len(spare):
            amounts = f", or trade one for {listed(self.flat.slots[v].name for v in spare)}" if spare else ""
            raise ModelError(
                f"fix= and free= differ in length: free one parameter or input per fixed variable{amounts}."
            )
        choices = [[v] for v in spare] if lacking == 1 else [spare[:lacking]]
        for choice in choices[:-1]:
            try:
                return Program(self.flat, equations, unknowns + choice, title)
            except ModelError:
                continue  # the specification belongs to another loop
        return Program(self.flat, equations, unknowns + choices[-1], title)

    def amounts(self) -> Any:
        """A function from the vector of values to what each loop holds."""
        symbols = self.program.symbols
        stored = column(amount.form([symbols[v] for v in amount.args]) for amount in self._amounts)
        return self.program.function("amounts", [stored])


def _following(flat: FlatModel, state: int, leaders: Mapping[int, float]) -> Term:
    def lag(own: Any, *leading: Any) -> Any:
        return own - sum(slope * rate for slope, rate in zip(leaders.values(), leading, strict=True))

    rates = tuple(flat.slots[v].derivative for v in (state, *leaders))
    return Term(Form.of(len(rates), lag), rates, flat.slots[state].owner, "its following a store")


def _labels(flat: FlatModel, equations: list[Term], totals: list[Conserved]) -> list[tuple[str, str | None]]:
    labels: list[tuple[str, str | None]] = []
    for total in totals:
        is_mass = any(
            flat.slots[v].unit == "kg/s" for number in total.weights for v in equations[number].args
        )
        stem, unit = ("charge", "kg") if is_mass else ("inventory", None)
        number = 1 + sum(name.startswith(stem) for name, _ in labels)
        name = stem if number == 1 else f"{stem}{number}"
        labels.append((name if name not in flat.names else f"loop_{name}", unit))
    return labels


def _amount(flat: FlatModel, equations: list[Term], total: Conserved, rates: set[int]) -> Term:
    """The weighted sum of the balances' storage terms, with each state in place of its derivative."""
    storage = [
        (weight, Term(equation.form.partial(position), equation.args), flat.slots[variable].primitive)
        for equation, weight in ((equations[number], weight) for number, weight in total.weights.items())
        for position, variable in enumerate(equation.args)
        if variable in rates
    ]
    args = tuple(dict.fromkeys(v for _, capacity, state in storage for v in (state, *capacity.variables)))

    def build(*symbols: Any) -> Any:
        symbol = dict(zip(args, symbols, strict=True))
        return sum(w * c.form([symbol.get(v, 0) for v in c.args]) * symbol[state] for w, c, state in storage)

    form = Form.of(len(args), build)
    return Term(form if float(form([1.0] * len(args))) >= 0 else Form(form.arguments, -form.expression), args)

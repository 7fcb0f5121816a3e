"""Conditions and terms that hold briefly: foreseen where clocks drive them, and else sought afterwards."""

from __future__ import annotations

import math
from typing import Any

import casadi as ca
import numpy as np

from thermoflow.assembly.assembly import Assembly
from thermoflow.assembly.dae import Dae
from thermoflow.assembly.flat import TIME
from thermoflow.assembly.program import column
from thermoflow.errors import listed
from thermoflow.solvers.compiled import Bound
from thermoflow.solvers.inputs import VaryingInputs
from thermoflow.solvers.pulses import REMEDY, STEPS_IF_TIMED, judged, safe_step, scan

_FOLDING = {ca.OP_FABS, ca.OP_SQ, ca.OP_SIN, ca.OP_COS, ca.OP_TAN, ca.OP_FMOD, ca.OP_FLOOR, ca.OP_CEIL}
_FOLDING |= {ca.OP_FMIN, ca.OP_FMAX, ca.OP_POW, ca.OP_CONSTPOW, ca.OP_REMAINDER, ca.OP_MUL}
_SMALL, _FEW = 200, 64  # operations in a condition, and conditions, that are worth a close look
_MOST_POINTS, _MOST_KEPT = 50_000, 20_000_000


def _over(function: Any, arguments: np.ndarray) -> np.ndarray:
    """A function of one vector, at each column of `arguments`."""
    arguments = np.asfortranarray(arguments, float)
    outputs = np.zeros((function.numel_out(0), arguments.shape[1]), order="F")
    buffer, run = function.map(arguments.shape[1]).buffer()
    buffer.set_arg(0, arguments.ravel("F").data)
    buffer.set_res(0, outputs.T.data)
    run()
    return outputs


def _conditions(dae: Dae) -> list[tuple[Any, Any]]:
    clauses = dae.program.flat.statements.clauses
    return [
        (clause, relation.excess)
        for clause in clauses
        for relation in clause.relations
        if not clause.is_sampled and relation.operator not in ("==", "!=")
    ]


def _clocked(dae: Dae, functions: tuple[int, ...], ramps: tuple[int, ...]) -> tuple[Any, ...]:
    """The clocks, which are states with a steady rate, and the signals that they and time drive.

    Gives the clocks' rates, the signals' owners, and the signals as a function of moving and frozen values.
    """
    program, slots, states = dae.program, dae.program.flat.slots, dae.states.tolist()
    varying = program.reached_from([TIME, *states, *functions, *ramps])
    driven = program.reached_from(dae.inputs.tolist())
    rates = {
        state: rate
        for state, rate in zip(states, dae.rates.tolist(), strict=True)
        if rate not in varying and (rate not in driven or slots[state].unit == "s")
    }
    others = program.reached_from([*(state for state in states if state not in rates), *ramps])
    timed, given = (program.reached_from(sources) - others for sources in ([TIME, *rates], functions))
    frozen = ca.SX.sym("frozen", len(slots))

    def ahead(term: Any, known: set[int]) -> Any:
        return term.form([program.expressions[v] if v in known else frozen[v] for v in term.args])

    signals = [(slots[rate].name, program.expressions[rate]) for rate in dae.rates.tolist() if rate in timed]
    signals += [
        (equation.describe(), ahead(equation, timed))
        for block in program.blocks
        for equation in block.equations
        if timed.intersection(equation.variables) and others.intersection(equation.variables)
    ]
    known = set(range(len(slots))) - others
    signals += [
        (clause.describe(), ahead(excess, known) > 0)
        for clause, excess in _conditions(dae)
        if (timed | given).intersection(excess.variables)
    ]
    if not signals:
        return ()
    names, rows = zip(*signals, strict=True)
    return rates, names, ca.Function("clocked", [program.vector, frozen], [column(rows)])


def longest_step(
    model: Assembly, values: np.ndarray, inputs: VaryingInputs, grid: np.ndarray
) -> tuple[float, list[str]]:
    """The integrator's limit, where 0 is none, and notes on what it may miss all the same."""
    dae, end = model.dae(values), float(grid[-1])
    step, notes = _foreseen_step(dae, values, inputs, end)
    for function in inputs.functions.values():
        step, notes = min(step, function.max_step), notes + function.notes
    terms = [*model.equations, *(excess for _, excess in _conditions(dae))]
    if step < math.inf or inputs.functions or any(TIME in term.args for term in terms):
        return min(step, float(np.diff(grid).max()), end / STEPS_IF_TIMED), notes
    return 0.0, notes


def _foreseen_step(
    dae: Dae, values: np.ndarray, inputs: VaryingInputs, duration: float
) -> tuple[float, list[str]]:
    """The longest step that misses no pulse or window of the clocks, and notes if there is none."""
    ramps = tuple(v for v in inputs.continuous if v not in inputs.functions)
    if (key := ("clocked", tuple(inputs.functions), ramps)) not in dae.program.compiled:
        dae.program.compiled[key] = _clocked(dae, *key[1:])
    if not dae.program.compiled[key]:
        return math.inf, []
    rates, names, function = dae.program.compiled[key]
    read = function.which_depends("i0", ["o0"], 1, False)
    functions = {v: given for v, given in inputs.functions.items() if read[v]}
    moving, now = ca.SX.sym("moving", 1 + len(functions)), ca.SX(ca.DM(np.nan_to_num(values)))
    for clock, rate in {TIME: None, **rates}.items():
        pace = 1.0 if rate is None else values[rate] or float(dae.program.flat.slots[clock].unit == "s")
        now[clock] += pace * moving[0]
    for row, position in enumerate(functions, 1):
        now[position] = moving[row]
    # Off the present values, where a factor may be zero by chance.
    frozen = np.nan_to_num(values) + 1e-3 * np.cos(np.arange(len(values)))
    signals = ca.Function("signals", [moving], function.call([now, ca.SX(ca.DM(frozen))], True, False))

    def sample(times: np.ndarray) -> np.ndarray:
        arguments = np.array([times, *(given.sampled(times) for given in functions.values())])
        return np.nan_to_num(_over(signals, arguments), posinf=0, neginf=0)

    found = scan(sample, duration, None)
    steps = [safe_step(found.times, signal) for signal in found.signals]
    return judged(names[int(np.argmin(steps))], min(steps), found)


class Windows:
    """Keeps the conditions at each row, to tell afterwards if one seems to have held between two rows.

    Only smooth stretches are judged, each by two parabolas that must agree.
    """

    def __init__(self, dae: Dae, values: np.ndarray, rows: int) -> None:
        if "windows" not in dae.program.compiled:
            dae.program.compiled["windows"] = _watched(dae)
        self._clauses, function, self._folding, self._places = dae.program.compiled["windows"]
        self._is_on = bool(self._clauses) and rows * function.numel_out(0) <= _MOST_KEPT
        self._rows = 0
        if self._is_on:
            self._read = Bound(function, values)
            self._kept, self._instants = np.empty((rows, function.numel_out(0))), np.zeros(rows, int)

    def watch(self, instants: int) -> None:
        """Call at each row, with the number of events, breakpoints and samples so far."""
        if self._is_on:
            self._read.run()
            self._kept[self._rows], self._instants[self._rows] = self._read.outputs[0], instants
            self._rows += 1

    def notes(self, times: np.ndarray) -> list[str]:
        if self._rows < 3:
            return []
        is_calm = np.diff(self._instants[: self._rows]) == 0
        is_calm[-1] |= self._instants[self._rows - 1] - self._instants[self._rows - 2] == 1  # the end is one
        around = np.pad(is_calm, 1, constant_values=True)
        cells = np.flatnonzero(is_calm & around[:-2] & around[2:])
        kept, missed = self._kept[: self._rows], {}
        for number, clause in enumerate(self._clauses if len(cells) else ()):
            excess, folding = kept[:, number], self._folding.get(number)
            bend = np.abs(np.diff(excess, 2))[np.clip(cells - 1, 0, len(excess) - 3)]
            near = cells if folding else cells[np.minimum(*np.abs([excess[cells], excess[cells + 1]])) < bend]
            if not len(near):
                continue
            shares = np.linspace(0, 1, int(np.clip(_MOST_POINTS // len(near), 4, 500)))[1:-1]
            side, is_missed = np.sign(excess[near])[:, None], excess[near] * excess[near + 1] > 0
            for first in (near - 1, near):
                columns = kept[:, self._places[number]] if folding else excess[:, None]
                inside = _parabolas(times, columns, np.clip(first, 0, len(excess) - 3), near, shares)
                inside = _over(folding, inside.reshape(len(inside), -1)) if folding else inside
                slight = 1e-5 * np.abs(excess).max() * (not folding)
                is_missed &= (side * inside.reshape(len(near), -1) < -slight).any(axis=1)
            if is_missed.any():
                missed[clause.describe()] = times[near[is_missed][0]]
        if not missed:
            return []
        return [
            f"A condition seems to have held briefly between two steps, just after "
            f"{min(missed.values()):.6g} s, so its window was missed: {listed(missed, 3)}. {REMEDY}."
        ]


def _watched(dae: Dae) -> tuple[Any, ...]:
    """The clauses; their excesses and what the folding ones read; those as functions; and their columns."""
    program, conditions = dae.program, _conditions(dae)
    excesses = [program.evaluate(excess) for _, excess in conditions]
    moving = program.symbols_of([TIME, *dae.states, *dae.algebraic, *dae.inputs])
    rows, folding, places = list(excesses), {}, {}
    for number, excess in enumerate(excesses if len(excesses) <= _FEW else ()):
        if (symbols := ca.symvar(excess)) and ca.n_nodes(excess) <= _SMALL:
            function = ca.Function("excess", [column(symbols)], [excess])
            operations = {function.instruction_id(k) for k in range(function.n_instructions())}
            if operations & _FOLDING and not function.find_functions(0) and not ca.is_linear(excess, moving):
                folding[number], places[number] = function, len(rows) + np.arange(len(symbols))
                rows += symbols
    return [clause for clause, _ in conditions], program.function("windows", [column(rows)]), folding, places


def _parabolas(
    times: np.ndarray, columns: np.ndarray, first: np.ndarray, cells: np.ndarray, shares: np.ndarray
) -> Any:
    """By column, cell and share of the cell: the parabola through the three rows from `first`."""
    t = times[cells, None] + (times[cells + 1] - times[cells])[:, None] * shares
    (t0, t1, t2), (y0, y1, y2) = (
        [rows[..., first + k, None] for k in range(3)] for rows in (times, columns.T)
    )
    slope = (y1 - y0) / (t1 - t0)
    return y0 + (t - t0) * (slope + (t - t1) * ((y2 - y1) / (t2 - t1) - slope) / (t2 - t0))

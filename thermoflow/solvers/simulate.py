"""`simulate`: checks a request and runs it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from thermoflow.assembly.flat import Kind
from thermoflow.assembly.program import indices
from thermoflow.errors import InputError, listed
from thermoflow.modeling.system import System
from thermoflow.results.result import Run
from thermoflow.solvers.controllers import ControllerClocks
from thermoflow.solvers.initial import Beginning, Initial
from thermoflow.solvers.inputs import VaryingInputs, constant_inputs, continued_start
from thermoflow.solvers.model import Model, assemble
from thermoflow.solvers.partition import partition
from thermoflow.solvers.simulation import Scenario, Simulation, resolution_of
from thermoflow.solvers.split import Split
from thermoflow.solvers.steppers import Coupled, QuasiSteady
from thermoflow.units import to_si

MOST_ROWS = 10_000_000
MOST_NUMBERS = 250_000_000
MOST_SAMPLES = 50_000_000
_STEPPERS: dict[str, type[Coupled]] = {"coupled": Coupled, "split": Split, "slow": QuasiSteady}


def simulate(
    system: System | Model,
    duration: float | str,
    step: float | str | Sequence[float] | np.ndarray | None = None,
    *,
    inputs: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    initial: Initial = None,
    controller: Any = None,
    start: Any = None,
    rtol: float = 1e-6,
    timescales: Literal["coupled", "split", "slow"] | str = "coupled",
    slow: Sequence[str] | None = None,
    record: Sequence[str] | None = None,
    progress: Callable[[float], None] | None = None,
    max_step: float | str | None = None,
) -> Run:
    """Simulate for `duration` seconds, with a row of results every `step` (default: 500 rows).

    `step` may also list the times of the rows, to which 0 and `duration` are added.

    An input is a number, a pandas Series or a function of time; `start` is the date of time 0. `initial`
    takes start values by name, a steady point or an earlier run. `controller` takes a `Controller` or a list.
    `slow` names the slow components or states, where the assembler's own partition is not wanted. `record`
    limits the result to some variables, and `progress` is told the fraction done. `max_step` bounds the
    integrator's steps, for pulses too short to be found by looking ahead.

    A SolveError, or Ctrl-C, carries the run so far in `.partial`.
    """
    if timescales not in _STEPPERS:
        raise InputError(f"timescales is 'coupled', 'split' or 'slow', got {timescales!r}.")
    if not 1e-14 <= to_si(rtol, "1", "rtol") <= 0.1:
        raise InputError(f"rtol must lie between 1e-14 and 0.1, got {rtol}.")
    duration = to_si(duration, "s", "duration")
    grid = row_times(duration, step)
    longest = None if max_step is None else to_si(max_step, "s", "max_step")
    if longest is not None and longest < duration / MOST_SAMPLES:
        raise InputError(f"max_step must be at least {duration / MOST_SAMPLES:g} s here, got {longest:g} s.")
    model = assemble(system).overridden_by(inputs)
    recorded = recorded_positions(model, record)
    _check_size(len(grid), len(recorded))
    controllers = ControllerClocks(model, controller, resolution_of(duration))
    beginning = Beginning(model, initial, controllers.initial_inputs, parameters, constant_inputs(inputs))
    start = continued_start(initial, inputs, duration) if start is None else start
    varying = VaryingInputs(model, beginning.values, inputs, duration, start, longest)
    varying.start = controllers.share_start(varying.start)
    values = beginning.solve()

    stepper, scales, notes = _STEPPERS[timescales], None, []
    if stepper is not Coupled:
        dae = model.dae(values)
        scales = partition(model, dae, values, slow) if len(dae.states) else None
        if scales is None or not scales.fast or (stepper is Split and not scales.slow):
            notes.append(
                f"timescales={timescales!r} ran as 'coupled': the states have no clear gap in speed."
            )
            stepper = Coupled
        elif stepper is Split and model.choose_dummies(values)[1]:
            notes.append(
                "timescales='split' ran as 'coupled': index reduction may choose other states on the way."
            )
            stepper = Coupled
    plan = Scenario(
        grid,
        recorded,
        float(rtol),
        varying,
        controllers,
        stepper,
        scales,
        progress,
        isinstance(initial, Run),
        longest,
    )
    simulation = Simulation(model, values, plan)
    simulation.notes += notes
    if duration / min([simulation.clauses.shortest_period, *controllers.periods]) > MOST_SAMPLES:
        raise InputError(
            f"The run takes more than {MOST_SAMPLES:,} samples. Use a longer period or a shorter run."
        )
    run = simulation.run()
    run.notes += controllers.notes()
    simulation.cautions.warn_of(run.notes)
    if scales is not None:
        run.statistics |= {"fast": list(scales.fast), "slow": list(scales.slow)}
    return run


def recorded_positions(model: Model, record: Sequence[str] | None = None) -> np.ndarray:
    if record is None:
        kinds = (Kind.UNKNOWN, Kind.INPUT, Kind.DISCRETE)
        return np.sort(np.concatenate([model.positions(kind) for kind in kinds]))
    catalogue = model.catalogue
    positions: set[int] = set()
    for name in [record] if isinstance(record, str) else record:
        members = [n for n in catalogue.places if n.startswith((f"{name}.", f"{name}["))]
        positions.update(catalogue.find(member)[0] for member in members or [name])
    return indices(sorted(positions))


def row_times(duration: float, step: Any) -> np.ndarray:
    """The times of the rows that `step` asks for, from 0 to `duration`."""
    if isinstance(step, list | tuple | np.ndarray):
        times = np.union1d(np.asarray(step, float), [0.0, duration])
        if not (times[0] == 0 < times[-1] == duration):
            raise InputError(f"The times in step must lie between 0 and the duration, {duration:g} s.")
        return times
    step = duration / 500 if step is None else to_si(step, "s", "step")
    if duration <= 0 or step <= 0:
        raise InputError(f"The duration and the step must be positive, got {duration:g} s and {step:g} s.")
    _check_size(duration / step + 1)
    return np.append(step * np.arange(max(math.ceil(duration / step - 1e-9), 1)), duration)


def _check_size(rows: float, columns: int = 0) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_NUMBERS:
        limits = listed([f"{MOST_ROWS:,} rows", f"{MOST_NUMBERS:,} numbers"])
        raise InputError(
            f"{rows:,.0f} rows{f' of {columns:,} variables' * bool(columns)} are past the limits ({limits}). "
            "Use a longer step, or name fewer variables in record=."
        )

"""What a model predicts for one case, with its derivatives by the estimated values."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.assembly.flat import Kind
from thermoflow.errors import InputError, PlausibilityWarning, SolveError
from thermoflow.results.result import Point
from thermoflow.solvers.forward import forward_sensitivities, obstacle
from thermoflow.solvers.initial import Beginning
from thermoflow.solvers.inputs import VaryingInputs, constant_inputs
from thermoflow.solvers.model import Model
from thermoflow.solvers.sensitivity import derivatives
from thermoflow.solvers.simulate import simulate
from thermoflow.solvers.steady import steady
from thermoflow.studies.fit.cases import Case
from thermoflow.units import convert

__all__ = ["Prediction", "RunPrediction", "SteadyPrediction"]

_RTOL = 1e-7
_DIFFERENCE = 1e-3  # of an estimate's size: about the cube root of the tolerance


class Prediction:
    """`names`, `times` and `measured` have one entry for each measurement, in SI."""

    names: list[str]
    times: np.ndarray
    measured: np.ndarray
    result: Any = None

    def __init__(self, model: Model, case: Case) -> None:
        self.model, self.case = model, case
        self.notes: list[str] = []

    def __call__(self, estimates: Mapping[str, float]) -> np.ndarray:
        raise NotImplementedError

    def derivatives(self, estimates: Mapping[str, float], scales: np.ndarray) -> np.ndarray:
        """Of the last prediction, by each estimate. `scales` holds a typical change of each."""
        raise NotImplementedError

    def unit(self, name: str) -> str:
        catalogue = self.model.catalogue
        return "kg" if name == "charge" else catalogue.units[catalogue.find(name)[0]]

    def _conditions(self, estimates: Mapping[str, float]) -> tuple[dict[str, Any], Any]:
        """The case's parameters and initial values, with the estimates among them."""
        places, slots, initial = self.model.catalogue.places, self.model.flat.slots, self.case.initial
        starts = {n: v for n, v in estimates.items() if slots[places[n][0]].kind is Kind.UNKNOWN}
        if starts:
            if not isinstance(initial or {}, Mapping):
                raise InputError("To estimate a start value, give initial= as a mapping, not as a result.")
            initial = {**(initial or {}), **starts}
        return {**self.case.parameters, **{n: v for n, v in estimates.items() if n not in starts}}, initial

    def _places(self, estimates: Mapping[str, float]) -> tuple[list[int], np.ndarray]:
        places = [self.model.catalogue.places[name] for name in estimates]
        return [position for position, _ in places], np.array([sign for _, sign in places])


class SteadyPrediction(Prediction):
    def __init__(self, model: Model, case: Case) -> None:
        super().__init__(model, case)
        known = {n: value for n, value in case.measured.items() if np.ndim(value) or not pd.isna(value)}
        self.names = list(known)
        self.times = np.full(len(known), np.nan)
        self.measured = np.array([model.typed(n, value, f"The measured {n}") for n, value in known.items()])

    def __call__(self, estimates: Mapping[str, float]) -> np.ndarray:
        case, (parameters, initial) = self.case, self._conditions(estimates)
        specification: dict[str, Any] = {"fix": case.fix, "free": case.free, "hold": case.hold}
        self.result = steady(
            self.model, parameters=parameters, inputs=case.inputs, initial=initial, **specification
        )
        return np.array([self.result[name] for name in self.names])

    def derivatives(self, estimates: Mapping[str, float], scales: np.ndarray) -> np.ndarray:
        point, slots = self.result, self.model.flat.slots
        positions, signs = self._places(estimates)
        inherited, chain = self._inherited(point, estimates, positions)
        rows = [point.catalogue.find(name) for name in self.names]
        direct = [v for v in positions if slots[v].kind is not Kind.UNKNOWN]
        slopes = derivatives(point.program, point.final, [v for v, _ in rows], direct + inherited)
        chain = np.vstack([np.equal.outer(direct, positions), chain])
        return np.outer([sign for _, sign in rows], signs) * (slopes @ chain)

    def _inherited(
        self, point: Point, estimates: Mapping[str, float], positions: list[int]
    ) -> tuple[list[int], np.ndarray]:
        """Held states and a loop's charge come from the initial state, which the estimates move too."""
        program, slots = point.program, self.model.flat.slots
        decided = {*program.assigned, *program.torn, *(point.catalogue.places[n][0] for n in self.case.fix)}
        held = [
            v
            for v in self.model.flat.unknowns()
            if v not in decided and slots[v].derivative >= 0 and slots[v].primitive < 0
        ]
        totals = [v for v in range(len(slots), len(point.final)) if v not in decided]
        if not totals and all(slots[v].is_total for v in held):
            return [], np.zeros((0, len(positions)))
        parameters, initial = self._conditions(estimates)
        beginning = Beginning(self.model, initial, parameters, self.case.inputs)
        np.copyto(beginning.values, point.final[: len(slots)], where=np.isnan(beginning.values))
        start = np.append(beginning.solve(), point.final[len(slots) :])
        chain = [beginning.derivatives(held, positions)]
        for total in totals:
            amount = next(e for block in program.blocks for e in block.equations if total in e.args)
            numbers = start[list(amount.args)].tolist()
            used = [k for k in amount.form.used if amount.args[k] != total]
            slopes = np.array([[float(amount.form.partial(k)(numbers)) for k in used]])
            chain.append(slopes @ beginning.derivatives([amount.args[k] for k in used], positions))
        return held + totals, np.vstack(chain)


class RunPrediction(Prediction):
    """A run from time 0, or from the first dated measurement, to the last measurement."""

    def __init__(self, model: Model, case: Case) -> None:
        super().__init__(model, case)
        if case.fix or case.free or case.hold:
            raise InputError("fix, free and hold are for steady points. Start a run with initial=.")
        if plain := [name for name, series in case.measured.items() if not isinstance(series, pd.Series)]:
            raise InputError(f"In a time series, {plain[0]} must be a pandas Series too.")
        dated = [s.index.min() for s in case.measured.values() if isinstance(s.index, pd.DatetimeIndex)]
        self._start = min(dated, default=None)
        columns = {name: self._column(name, series.dropna()) for name, series in case.measured.items()}
        self.names = [name for name, (times, _) in columns.items() for _ in times]
        self.times, self.measured = map(np.concatenate, zip(*columns.values(), strict=True))
        self._grid = np.union1d(self.times, [0.0])
        if self.names and not (self._grid[0] == 0 < self._grid[-1] < np.inf):
            raise InputError("The times of a run start at 0 s or later, and reach past 0 s.")
        self._variables = list(columns)
        self._entries = np.searchsorted(self._grid, self.times), [*map(self._variables.index, self.names)]
        self._obstacle = obstacle(model)

    def _column(self, name: str, series: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        index = series.index - self._start if isinstance(series.index, pd.DatetimeIndex) else series.index
        unit = self.unit(name)
        try:
            times = index.total_seconds() if isinstance(index, pd.TimedeltaIndex) else index
            times, values = np.asarray(times, float), series.to_numpy(float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must hold numbers, indexed by seconds or dates.") from None
        if not np.isfinite(values).all():
            raise InputError(f"{name} has a value that is not finite.")
        return times, convert(values, series.attrs.get("unit") or unit, unit) if unit else values

    def __call__(self, estimates: Mapping[str, float]) -> np.ndarray:
        parameters, initial = self._conditions(estimates)
        with warnings.catch_warnings(action="ignore", category=PlausibilityWarning):  # it is only a trial
            self.result = simulate(
                self.model,
                self._grid[-1],
                self._grid,
                inputs=self.case.inputs,
                parameters=parameters,
                initial=initial,
                start=self._start,
                rtol=_RTOL,
            )
        return np.column_stack([self.result[name] for name in self._variables])[self._entries]

    def derivatives(self, estimates: Mapping[str, float], scales: np.ndarray) -> np.ndarray:
        if not self._obstacle:
            try:
                return self._exact(estimates, scales)
            except SolveError as error:
                self._obstacle = f"the sensitivities could not be integrated ({error})"
        self.notes = [f"Derivatives were taken by central differences, since {self._obstacle}."]
        return np.column_stack(
            [self._difference(estimates, name, scale) for name, scale in zip(estimates, scales, strict=True)]
        )

    def _exact(self, estimates: Mapping[str, float], scales: np.ndarray) -> np.ndarray:
        model, inputs, (parameters, initial) = self.model, self.case.inputs, self._conditions(estimates)
        beginning = Beginning(model, initial, parameters, constant_inputs(inputs))
        positions, signs = self._places(estimates)
        rows = [model.catalogue.find(name) for name in self._variables]
        slopes = forward_sensitivities(
            beginning,
            lambda values: VaryingInputs(model, values, inputs, self._grid[-1], self._start),
            self._grid,
            [position for position, _ in rows],
            positions,
            scales,
        )
        return (slopes * np.outer([sign for _, sign in rows], signs))[self._entries]

    def _difference(self, estimates: Mapping[str, float], name: str, scale: float) -> np.ndarray:
        slot, value = self.model.flat.slots[self.model.catalogue.places[name][0]], estimates[name]
        low, high = (
            end if slot.low < end < slot.high else value
            for end in (value - _DIFFERENCE * scale, value + _DIFFERENCE * scale)
        )
        return (self({**estimates, name: high}) - self({**estimates, name: low})) / (high - low)

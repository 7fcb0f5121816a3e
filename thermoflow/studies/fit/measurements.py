"""The measurements of a fit, with their weights and the model's predictions for them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.errors import InputError, ThermoflowError, listed
from thermoflow.solvers.model import Model
from thermoflow.studies.fit.cases import Case, Layout, cases_from
from thermoflow.studies.fit.estimates import Unknown, as_names
from thermoflow.studies.fit.fitted import Agreement
from thermoflow.studies.fit.predictions import Prediction, RunPrediction, SteadyPrediction
from thermoflow.units import TEMPERATURE_DIFFERENCE, to_si


class Observations:
    """Every case's measurements, end to end."""

    def __init__(self, model: Model, data: Any, layout: Layout, shared: Case) -> None:
        self.model, self.shared, self.notes = model, shared, list[str]()
        self.predictions: list[Prediction] = []
        for number, own in enumerate(cases_from(model, data, layout, self.notes), 1):
            case = replace(
                own,
                inputs={**shared.inputs, **own.inputs},
                parameters={**shared.parameters, **own.parameters},
                fix={**shared.fix, **own.fix},
                free=as_names(own.free) or shared.free,
                hold=as_names(own.hold) or shared.hold,
                initial=shared.initial if own.initial is None else own.initial,
                sigma={**shared.sigma, **own.sigma},
                name=own.name or f"case {number}",
            )
            prediction = _in_case(case, _prediction, model, case)
            self.predictions += [prediction] * bool(prediction.names)
        if not self.predictions:
            raise InputError("There is no measured value to fit to.")
        self.names = np.array([name for prediction in self.predictions for name in prediction.names])
        self.measured = np.concatenate([prediction.measured for prediction in self.predictions])
        self.units = {name: self.predictions[0].unit(name) for name in dict.fromkeys(self.names.tolist())}
        self.sigma = self._sigma()

    def _sigma(self) -> np.ndarray:
        named = {name for prediction in self.predictions for name in prediction.case.sigma}
        if idle := sorted(named - set(self.units)):
            raise InputError(f"sigma names {listed(idle)}, but what is measured is {listed(self.units)}.")
        usual = {name: np.sqrt(np.mean(self.measured[self.names == name] ** 2)) or 1.0 for name in self.units}
        parts = []
        for prediction in self.predictions:
            names, part = np.array(prediction.names), np.zeros(len(prediction.names))
            for name in set(prediction.names):
                unit, given, rows = self.units[name], prediction.case.sigma.get(name), names == name
                unit = TEMPERATURE_DIFFERENCE if unit == "K" else unit
                if given is None:
                    part[rows] = 1.0 if unit == TEMPERATURE_DIFFERENCE else 0.01 * usual[name]
                elif isinstance(given, str) and given.strip().endswith("%"):
                    share = to_si(given.strip()[:-1], "1", f"sigma of {name}") / 100
                    part[rows] = share * np.maximum(np.abs(prediction.measured[rows]), 0.01 * usual[name])
                else:
                    part[rows] = to_si(given, unit or "1", f"sigma of {name}")
                if not (part[rows] > 0).all():
                    raise InputError(f"The sigma of {name} must be positive, got {given!r}.")
            parts.append(part)
        return np.concatenate(parts)

    def refuse_given(self, unknowns: list[Unknown]) -> None:
        places, names = self.model.catalogue.places, {unknown.position: unknown.name for unknown in unknowns}
        for case in (prediction.case for prediction in self.predictions):
            own = [n for n, value in case.parameters.items() if self.shared.parameters.get(n) is not value]
            for name in (*own, *case.inputs, *case.free):
                if name in places and places[name][0] in names:
                    raise InputError(
                        f"{names[places[name][0]]} is to be estimated, but {case.name} sets or frees it. "
                        "Leave one out."
                    )

    def predict(self, values: Mapping[str, float]) -> np.ndarray:
        return np.concatenate([_in_case(each.case, each, values) for each in self.predictions])

    def derivatives(self, values: Mapping[str, float], scales: np.ndarray) -> np.ndarray:
        return np.vstack([_in_case(p.case, p.derivatives, values, scales) for p in self.predictions])

    def series(self) -> np.ndarray:
        """A number for each quantity of each run, and -1 for steady points."""
        cases = np.concatenate([np.full(len(p.names), k) for k, p in enumerate(self.predictions)])
        is_run = np.array([prediction.case.is_run for prediction in self.predictions])[cases]
        return np.where(is_run, cases * len(self.units) + np.unique(self.names, return_inverse=True)[1], -1)

    def agreement(self, values: Mapping[str, float]) -> Agreement:
        predicted, predictions = self.predict(values), self.predictions
        residuals = pd.DataFrame(
            {
                "case": [each.case.name for each in predictions for _ in each.names],
                "time": np.concatenate([each.times for each in predictions]),
                "variable": self.names,
                "unit": [self.units[name] for name in self.names],
                "measured": self.measured,
                "predicted": predicted,
                "residual": predicted - self.measured,
                "sigma": self.sigma,
            }
        )
        notes = [*self.notes, *(note for each in predictions for note in each.notes)]
        by_note: dict[str, list[str]] = {}
        for each in predictions:
            for note in getattr(each.result, "notes", ()):
                by_note.setdefault(note, []).append(each.case.name)
        notes += [f"{listed(cases, 3)}: {note}" for note, cases in by_note.items()]
        return Agreement(residuals, [each.result for each in predictions], list(dict.fromkeys(notes)))


def _prediction(model: Model, case: Case) -> Prediction:
    return (RunPrediction if case.is_run else SteadyPrediction)(model, case)


def _in_case(case: Case, work: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return work(*arguments)
    except ThermoflowError as error:
        raise type(error)(f"{case.name}: {error}") from None

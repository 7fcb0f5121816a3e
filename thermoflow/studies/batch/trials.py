"""One case of a comparison or a sweep: a subject with some changes, solved and boiled down to figures."""

from __future__ import annotations

import inspect
import numbers
import re
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from thermoflow.assembly.flat import Kind
from thermoflow.data.carbon import read_carbon
from thermoflow.data.readers import read_demand, read_prices, read_weather
from thermoflow.data.tariffs.reading import read_tariff
from thermoflow.data.tariffs.tariff import Tariff
from thermoflow.errors import InputError, PlausibilityWarning, ThermoflowError, listed, suggest
from thermoflow.modeling.declarations import Output
from thermoflow.modeling.system import System
from thermoflow.plants.discovery import Plant, load_plant, plant_of
from thermoflow.plants.identity import digest
from thermoflow.plants.request import Request
from thermoflow.plants.variants import Variants
from thermoflow.results.result import Run
from thermoflow.solvers.model import Model
from thermoflow.solvers.simulate import simulate
from thermoflow.solvers.steady import steady

__all__ = ["Answer", "Trial", "trial_for"]

Outputs = Sequence[str] | Mapping[str, Any] | Callable[[Any], Mapping[str, Any]] | None

_READERS: dict[str, Any] = {"prices": read_prices, "demand": read_demand, "weather": read_weather}
_READERS |= {"tariff": read_tariff, "carbon": read_carbon}
_READERS |= dict.fromkeys(("other_load", "solar"), partial(read_demand, keep_spikes=True))
_REQUEST = ("strategy", *_READERS, "start", "hours", "solver", "settings")
_STATISTIC = re.compile(r"(min|max|mean|integral|first|last)\((.+)\)")


@dataclass
class Answer:
    """The figures of one case, or the reason why it has none."""

    figures: dict[str, Any] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    error: str = ""
    is_bad_input: bool = False
    seconds: float = 0.0
    result: Any = None


class Trial:
    """Solves the cases of one subject. Called with a case's changes, it never raises an Exception."""

    def __init__(self, outputs: Outputs, options: Mapping[str, Any]) -> None:
        self.outputs = [outputs] if isinstance(outputs, str) else outputs
        self.options = dict(options)
        self.keeps_results = False

    def __call__(self, changes: Mapping[str, Any]) -> Answer:
        return self.answer(partial(self.solve, changes))

    def answer(self, solve: Callable[[], Any]) -> Answer:
        began = time.perf_counter()
        try:
            result = solve()
            answer = Answer(notes=list(getattr(result, "notes", ())))
            self._measure(result, answer)
            answer.result = result if self.keeps_results else None
        except ThermoflowError as error:
            text = " ".join([str(error), *getattr(error, "__notes__", ())])
            answer = Answer(error=text, is_bad_input=isinstance(error, InputError))
        except Exception as error:  # a mistake in the user's function costs one case, not the study
            answer = Answer(error=f"{type(error).__name__}: {error}")
        answer.seconds = time.perf_counter() - began
        return answer

    def _measure(self, result: Any, answer: Answer) -> None:
        outputs = self.usual_outputs(result) if self.outputs is None else self.outputs
        if callable(outputs):
            answer.figures = dict(outputs(result))
        else:
            labelled = outputs if isinstance(outputs, Mapping) else {name: name for name in outputs or ()}
            for label, what in labelled.items():
                answer.figures[label], unit = (
                    (what(result), "") if callable(what) else self.read(result, what)
                )
                answer.units |= {label: unit} if unit else {}
        answer.figures = {str(name): _figure(name, value) for name, value in answer.figures.items()}

    def solve(self, changes: Mapping[str, Any]) -> Any:
        raise NotImplementedError

    def usual_outputs(self, result: Any) -> Outputs:
        raise NotImplementedError

    def read(self, result: Any, name: str) -> tuple[Any, str]:
        """A named output and its unit."""
        raise NotImplementedError

    def units(self, names: Sequence[str]) -> dict[str, str]:
        """The unit of each name that cases change, where known. A name that is surely wrong is refused."""
        raise NotImplementedError

    def identity(self) -> str:
        raise NotImplementedError


def _figure(name: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) or getattr(value, "shape", None) == () else value
    if not (value is None or isinstance(value, numbers.Real | str)):
        raise InputError(f"The output {name} must be one number or text, not {type(value).__name__}.")
    return value


def _summary(name: str, times: np.ndarray, column: Callable[[str], tuple[Any, str]]) -> tuple[float, str]:
    """A variable's last value, or a statistic of it such as "max(room.T)"."""
    match = _STATISTIC.fullmatch(name)
    statistic, (values, unit) = (match[1], column(match[2])) if match else ("last", column(name))
    if np.ndim(values) != 1:
        raise InputError(f"{name} is an array. Name one element, such as [0].")
    if statistic == "integral":
        return np.trapezoid(values, times), {"W": "J", "kg/s": "kg"}.get(unit, f"{unit} s".removeprefix("1 "))
    if statistic == "mean":
        return np.trapezoid(values, times) / (times[-1] - times[0]), unit
    return {"min": values.min(), "max": values.max(), "first": values[0], "last": values[-1]}[statistic], unit


class SystemTrial(Trial):
    """A steady state, a simulation if there is a `duration`, or whatever `evaluate` does."""

    def __init__(self, subject: Any, outputs: Outputs, options: Mapping[str, Any]) -> None:
        super().__init__(outputs, options)
        self._subject, self._variants = subject, Variants(subject)
        self._evaluate = self.options.pop("evaluate", None)
        self._settings = self.options.pop("settings", None) or {}
        solver = simulate if "duration" in options else steady
        known = ["evaluate", "duration", *list(inspect.signature(solver).parameters)[1:]]
        for name in self.options if self._evaluate is None else ():
            if name not in known:
                hint = " It belongs to a simulation: give duration= too." * (
                    name in inspect.signature(simulate).parameters
                )
                raise InputError(f"There is no option {name!r} here.{hint or ' ' + suggest(name, known)}")

    @property
    def is_steady(self) -> bool:
        return self._evaluate is None and "duration" not in self.options

    def prepared(self, changes: Mapping[str, Any]) -> tuple[Model, dict[str, Any], dict[str, Any]]:
        """The case's model, the options with its `fix`, and the values of its parameters and inputs."""
        options, fix = dict(self.options), self.options.get("fix") or {}
        changes = {**self._settings, **changes}
        if fix:
            options["fix"] = {name: changes.get(name, value) for name, value in fix.items()}
        self._model, values = self._variants.get({n: v for n, v in changes.items() if n not in fix})
        return self._model, options, values

    def solve(self, changes: Mapping[str, Any]) -> Any:
        _, options, values = self.prepared(changes)
        if self._evaluate is not None:
            options["parameters"] = {**options.get("parameters", {}), **values}
            return self._evaluate(self._model, **options)
        options["inputs"] = {**(options.get("inputs") or {}), **values}
        with warnings.catch_warnings(action="ignore", category=PlausibilityWarning):  # the table has them
            return (simulate if "duration" in options else steady)(self._model, **options)

    def usual_outputs(self, result: Any) -> Outputs:
        if isinstance(result, Mapping):
            return dict
        model = self._model
        names = model.built("usual outputs", lambda: _usual_outputs(model))
        free = self.options.get("free", ())
        names = [*([free] if isinstance(free, str) else free), *names]
        if not names:
            raise InputError("The system exposes no variable and has no Output. Name some in outputs=.")
        return names

    def read(self, result: Any, name: str) -> tuple[Any, str]:
        if isinstance(result, Run):
            return _summary(name, result.time, lambda own: (result[own], result.unit(own)))
        return result[name], result.unit(name) if hasattr(result, "unit") else ""

    def units(self, names: Sequence[str]) -> dict[str, str]:
        return self._variants.units([*names, *self._settings], self.options.get("fix") or ())

    def defaults(self, names: Sequence[str]) -> dict[str, float]:
        return self._variants.defaults(names, self._settings)

    def identity(self) -> str:
        return digest([self._subject, self.outputs, self.options, self._settings, self._evaluate])


def _usual_outputs(model: Model) -> list[str]:
    places, slots = model.catalogue.places, model.flat.slots
    exposed = [n for n in model.system.exposed() if n in places and slots[places[n][0]].kind is Kind.UNKNOWN]
    return exposed or [
        f"{path}.{element}"
        for path, part in model.system.components().items()
        for declared in part.declarations().values()
        if isinstance(declared, Output)
        for element in declared.element_names(part)
    ]


class PlantTrial(Trial):
    """A plant's run under a strategy, as `thermoflow run` makes it."""

    def __init__(self, subject: Any, outputs: Outputs, options: Mapping[str, Any]) -> None:
        super().__init__(outputs, options)
        if unknown := [name for name in options if name not in _REQUEST]:
            raise InputError(f"A plant's run has no option {unknown[0]!r}. It takes {listed(_REQUEST)}.")
        self.options = _with_files_read(self.options)
        self._subject = subject.__name__ if isinstance(subject, ModuleType) else subject
        self._plant: Plant | None = None
        self._is_module = isinstance(subject, ModuleType)
        self.plant.strategy(options.get("strategy"))
        if self.plant.file is not None:  # a worker may have another working folder
            self._subject = f"{self.plant.file}:{self.plant.function}"

    @property
    def plant(self) -> Plant:
        if self._plant is None:
            subject = __import__(self._subject, fromlist=["run"]) if self._is_module else self._subject
            self._plant = load_plant(subject) if isinstance(subject, str) else plant_of(subject)
        return self._plant

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_plant": None}

    def solve(self, changes: Mapping[str, Any]) -> Any:
        options = self.options | _with_files_read({n: v for n, v in changes.items() if self._is_option(n, v)})
        settings = {n: v for n, v in changes.items() if not self._is_option(n, v)}
        options["settings"] = {**(options.get("settings") or {}), **settings}
        options["strategy"] = self.plant.strategy(options.get("strategy"))
        if isinstance(options.get("hours"), str):
            options["hours"] = float(options["hours"])
        return self.plant.run(Request(**options))

    @staticmethod
    def _is_option(name: str, value: Any) -> bool:
        """A number for `demand` sets the plant's input of that name; anything else is a file or a series."""
        if name in _READERS:
            return (
                isinstance(value, Tariff)
                or hasattr(value, "attrs")
                or (isinstance(value, str | Path) and Path(value).suffix[1:2].isalpha())
            )
        return name in _REQUEST[:-1]

    def usual_outputs(self, result: Any) -> Outputs:
        return [
            name for name, value in result.kpis.items() if np.ndim(value) == 0 and not isinstance(value, dict)
        ]

    def read(self, result: Any, name: str) -> tuple[Any, str]:
        def column(own: str) -> tuple[Any, str]:
            if own not in result.timeseries:
                known = [*result.kpis, *result.timeseries.columns]
                raise InputError(f"There is no figure or column {own!r}. {suggest(own, known)}")
            return result.timeseries[own].to_numpy(), result.units.get(own, "")

        if name in result.kpis:
            return result.kpis[name], result.currency if "cost" in name.split("_") else ""
        return _summary(name, result.timeseries["time"].to_numpy(), column)

    def units(self, names: Sequence[str]) -> dict[str, str]:
        try:
            return Variants(self.plant.build).units(names, None)
        except ThermoflowError:  # it needs arguments; each case says so if it lacks them
            return {}

    def identity(self) -> str:
        code = None if self.plant.file is None else self.plant.file.read_bytes()
        subject = self.plant.function if code else self._subject
        return digest([subject, code, self.outputs, self.options])


def _with_files_read(options: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _READERS[name](value) if name in _READERS and isinstance(value, str | Path) else value
        for name, value in options.items()
    }


def trial_for(subject: Any, outputs: Outputs, options: Mapping[str, Any], changed: Sequence[str]) -> Trial:
    """A plant's name, and anything with a plant's options, runs as a plant."""
    if isinstance(subject, Path):
        subject = str(subject)
    if not (isinstance(subject, str | ModuleType | System | Model) or callable(subject)):
        raise InputError(
            f"Expected a System, a function that builds one, or a plant's name, got {type(subject).__name__}."
        )
    is_solved = bool({"duration", "evaluate", "steady"} & set(options))
    options = {name: value for name, value in options.items() if name != "steady"}
    if isinstance(subject, str | ModuleType):
        if not is_solved:
            return PlantTrial(subject, outputs, options)
        subject = _Builder(subject) if isinstance(subject, str) else subject.build
    elif not is_solved and ({*options} & {*_REQUEST[:-1]} or {*changed} & {"prices", "weather", "hours"}):
        return PlantTrial(subject, outputs, options)
    return SystemTrial(subject, outputs, options)


class _Builder:
    """A named plant's builder, which travels to a worker by its name."""

    def __init__(self, name: str) -> None:
        plant = load_plant(name)
        self._name = name if plant.file is None else f"{plant.file}:{plant.function}"
        self.__wrapped__, self._code = plant.build, plant.file and plant.file.read_bytes()

    def __call__(self, **arguments: Any) -> Any:
        return self.__wrapped__(**arguments)

    def __reduce__(self) -> Any:
        return _Builder, (self._name,)

    def __repr__(self) -> str:
        return digest([self._name.rpartition(":")[2], self._code])

"""Variants of one system, assembled once for each structure."""

from __future__ import annotations

import inspect
import numbers
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any

from thermoflow.errors import InputError, suggest
from thermoflow.modeling.component import Component
from thermoflow.modeling.declarations import Input, Parameter
from thermoflow.modeling.system import System
from thermoflow.plants.identity import digest
from thermoflow.plants.settings import configure, settable
from thermoflow.solvers.model import Model, assemble
from thermoflow.units import to_si

__all__ = ["Variants", "builder_of", "needs_arguments", "remember"]

_MOST_KEPT = 16


def builder_of(subject: Any) -> Callable[..., System]:
    if not isinstance(subject, System | Model):
        return subject
    system = subject.system if isinstance(subject, Model) else subject
    return lambda: system


def needs_arguments(build: Callable[..., Any]) -> bool:
    own = inspect.signature(build).parameters.values()
    return any(p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in own)


def remember(kept: dict[Any, Any], key: Any, make: Callable[[], Any]) -> Any:
    """`kept[key]`, made if need be. Only the most recently used are kept."""
    kept[key] = kept.pop(key) if key in kept else make()
    if len(kept) > _MOST_KEPT:
        del kept[next(iter(kept))]
    return kept[key]


class Variants:
    """Of a System, a Model or a builder. Parameters and inputs go to the solver, so they never reassemble."""

    def __init__(self, subject: Any) -> None:
        self._subject, self._build = subject, builder_of(subject)
        self._arguments = set(inspect.signature(self._build).parameters)
        self._systems: dict[str, tuple[System, dict[str, Any]]] = {}
        self._models: dict[tuple[str, str], Model] = {}

    def __reduce__(self) -> Any:
        return Variants, (self._subject,)

    def get(self, changes: Mapping[str, Any]) -> tuple[Model, dict[str, Any]]:
        """The model for these changes, and the values that are left to give to its solver."""
        first = {
            n: v for n, v in changes.items() if n in self._arguments or isinstance(v, Component | System)
        }
        built = digest(first)
        system, known = remember(self._systems, built, lambda: self._system(first))
        rest = {name: value for name, value in changes.items() if name not in first}
        values = {n: v for n, v in rest.items() if isinstance(_declared(known, n), Parameter | Input)}
        structural = {name: value for name, value in rest.items() if name not in values}
        if isinstance(self._subject, Model) and not first and not structural:
            return self._subject, values
        key = built, digest(structural)
        return remember(self._models, key, lambda: assemble(system.with_values(structural))), values

    def _system(self, settings: Mapping[str, Any]) -> tuple[System, dict[str, Any]]:
        system = configure(self._build, settings, {}).system
        return system, settable(system)

    def units(self, names: Sequence[str], fixed: Container[str] | None) -> dict[str, str]:
        """The units of those names that have one. With `fixed`, a name that nothing could have is refused."""
        if needs_arguments(self._build):
            return {}
        system, known = remember(self._systems, digest({}), lambda: self._system({}))
        may_differ = fixed is None or any(name in self._arguments or name in system for name in names)
        for name in () if fixed is None or may_differ else names:
            if name not in (fixed or ()) and _declared(known, name) is None:
                options = [*self._arguments, *known, *system.components()]
                raise InputError(f"There is no setting, parameter or part {name!r}. {suggest(name, options)}")
        return {name: unit for name in names if (unit := getattr(_declared(known, name), "unit", None))}

    def defaults(self, names: Sequence[str], settings: Mapping[str, Any]) -> dict[str, float]:
        """The values in SI that those names have as built, where they are plain numbers."""
        arguments, found = inspect.signature(self._build).parameters, {}
        system, known = self._system(settings)
        for name in names:
            value = arguments[name].default if name in arguments else None
            if name not in arguments and name in known:
                path, _, own = system.exposed().get(name, [name])[0].rpartition(".")
                value = system.components()[path].given.get(own, getattr(known[name], "default", None))
            if isinstance(value, str) and (unit := getattr(known.get(name), "unit", None)):
                value = to_si(value, unit, name)
            if isinstance(value, numbers.Real):
                found[name] = float(value)
        return found


def _declared(known: Mapping[str, Any], name: str) -> Any:
    return known.get(name.rpartition("[")[0] if name.endswith("]") else name)

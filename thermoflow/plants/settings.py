"""Sorting --set NAME=VALUE into a builder's arguments, a run's options and the model's parameters."""

from __future__ import annotations

import inspect
import re
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from thermoflow.errors import InputError, ModelError, suggest
from thermoflow.modeling.component import Component
from thermoflow.modeling.declarations import Input, Parameter, Setting, Variable
from thermoflow.modeling.system import System
from thermoflow.price_units import is_money
from thermoflow.units import TEMPERATURE_DIFFERENCE, parse_unit, to_si

__all__ = ["Setup", "configure", "settable"]

_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)
_QUANTITY = re.compile(r"\s*[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*(.*?)\s*")


@dataclass(frozen=True)
class Setup:
    """A plant as the user set it up."""

    system: System
    """The plant, with every dotted setting already applied."""
    structure: dict[str, Any]
    """The arguments that the user gave `build`."""
    options: dict[str, Any]
    """Every option of the run: the user's value, or its default."""


def configure(build: Callable[..., Any], settings: Mapping[str, Any], options: Mapping[str, Any]) -> Setup:
    """Call `build` with its share of `settings`. Text takes the type of the default it replaces.

    A number may carry a unit and is converted to SI. Annotate an argument as `Annotated[float, "kg"]` to have
    the kind of unit checked too. A component as a value replaces the part of that name.
    """
    arguments = {
        name: argument
        for name, argument in inspect.signature(build).parameters.items()
        if argument.kind not in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
    }
    try:
        hints = typing.get_type_hints(build, include_extras=True)
    except (NameError, TypeError):  # annotations that exist only for the type checker
        hints = {}
    structure = {}
    for name, argument in arguments.items():
        if name in settings:
            unit = next((m for m in getattr(hints.get(name), "__metadata__", ()) if isinstance(m, str)), None)
            whole = hints.get(name) is float and isinstance(argument.default, int)
            default = float(argument.default) if whole else argument.default
            structure[name] = _typed(name, settings[name], default, unit)
        elif argument.default is argument.empty:
            raise InputError(f"The plant needs a value for {name!r}. Give it with --set {name}=VALUE.")
    chosen = {
        name: _typed(name, settings[name], default) if name in settings else default
        for name, default in options.items()
    }
    system = build(**structure)
    if not isinstance(system, System):
        raise ModelError(f"The plant's builder must return a tf.System, not {type(system).__name__}.")
    rest = {name: value for name, value in settings.items() if name not in arguments and name not in options}
    for name in [name for name, value in rest.items() if isinstance(value, Component | System)]:
        system = system.replace(name, rest.pop(name))
    known = settable(system) if rest else {}
    for name in rest:
        if name not in known:
            raise InputError(
                f"--set {name}: no such setting. {suggest(name, [*arguments, *options, *known])}"
            )
        if isinstance(known[name], Parameter) and known[name].size is None:
            known[name].checked(rest[name], f"--set {name}")
    return Setup(system.with_values(rest) if rest else system, structure, chosen)


def settable(system: System) -> dict[str, Any]:
    """What --set can change, by name: settings, parameters, free inputs and start values."""
    fed = {end for link in system.connections() if link.kind == "signal" for end in link.ends[1:]}
    known = {
        f"{path}.{name}": declared
        for path, component in system.components().items()
        for name, declared in component.declarations().items()
        if isinstance(declared, Setting | Parameter)
        or (isinstance(declared, Input) and f"{path}.{name}" not in fed)
        or (isinstance(declared, Variable) and (declared.start is not None or name in component.given))
    }
    return {
        name: known[targets[0]] for name, targets in system.exposed().items() if targets[0] in known
    } | known


def _typed(name: str, value: Any, default: Any, unit: str | None = None) -> Any:
    what = f"--set {name}"
    if not isinstance(value, str) or isinstance(default, str):
        return value
    if isinstance(default, list | tuple):
        items = [item.strip() for item in value.strip("[]() ").split(",") if item.strip()]
        return type(default)(_typed(name, item, default[0] if default else None, unit) for item in items)
    if isinstance(default, bool):
        if value.strip().lower() not in _TRUTH:
            raise InputError(f"{what}: {value!r} is neither true nor false.")
        return _TRUTH[value.strip().lower()]
    if unit is not None:
        return to_si(value, unit, what)
    match = _QUANTITY.fullmatch(value)
    if not isinstance(default, int | float):  # nothing to go by
        if match is None or match[1]:
            return value
        return int(value) if value.strip().lstrip("+-").isdigit() else float(value)
    number = to_si(value, _si_unit(match[1], default, what) if match and match[1] else "", what)
    if isinstance(default, float):
        return number
    if not number.is_integer():
        raise InputError(f"{what}: {value!r} is not a whole number, as its default {default} is.")
    return int(number)


def _si_unit(unit: str, default: float, what: str) -> str:
    if is_money(unit):
        return "currency/MWh"
    try:
        base = str((1 * parse_unit(unit)).to_base_units().units)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    # No plant runs below 100 K, so a smaller default is a difference, such as a superheat.
    return TEMPERATURE_DIFFERENCE if base == "kelvin" and default < 100 else base

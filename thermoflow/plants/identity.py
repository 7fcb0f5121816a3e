"""Telling whether two studies, or two of their cases, are the same: across processes and days."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import hashlib
import numbers
import types
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from thermoflow._forwarding import released_name
from thermoflow.media import Medium
from thermoflow.modeling.component import Component
from thermoflow.modeling.system import System
from thermoflow.results.result import Result
from thermoflow.solvers.model import Model

__all__ = ["digest"]

_DEEPEST = 14
_DATA = (numbers.Real, str, tuple, list, dict, np.ndarray, pd.Series, pd.DataFrame, Component, System, Model)


def digest(value: Any) -> str:
    """A short hash of a value's content. Users' classes and functions count by their code.

    Ours count by the name that they were released under, so that a move leaves every stored hash valid.
    """
    return hashlib.sha256(repr(_content(value, 0)).encode()).hexdigest()[:20]


def _content(value: Any, depth: int) -> Any:
    def each(*items: Any) -> list[Any]:
        return [_content(item, depth + 1) for item in items]

    if value is None or isinstance(value, str | bool | bytes):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if depth > _DEEPEST:
        return type(value).__name__
    match value:
        case Mapping():
            return sorted((each(key, item) for key, item in value.items()), key=repr)
        case list() | tuple():
            return each(*value)
        case set() | frozenset():
            return sorted(each(*value), key=repr)
        case np.ndarray():
            return (
                each(*value.tolist()) if value.dtype == object else hashlib.sha256(value.tobytes()).digest()
            )
        case pd.Series() | pd.DataFrame():
            meaning = [value.attrs.get(key) for key in ("unit", "units", "interpolate", "typical_year")]
            return each(pd.util.hash_pandas_object(value).to_numpy(), meaning)
        case Model():
            return _content(value.system, depth)
        case System():
            freedoms = [*value.decisions(), *value.limits()]
            return each(value.components(), value.connections(), value.exposed(), *freedoms)
        case Component():
            return each(type(value), value.structure(), value.given, value.named_fluids)
        case Medium():
            return each(type(value), value.name)
        case Result():
            return each(value.final)
        case functools.partial():
            return each(value.func, value.args, value.keywords)
        case types.ModuleType():
            return value.__name__
        case types.CodeType():
            return each(value.co_code, value.co_consts, value.co_names)
        case type() | types.FunctionType() if (value.__module__ or "").startswith(
            ("thermoflow.", "builtins")
        ):
            return released_name(value.__module__, value.__qualname__)
        case type():
            return each({name: item for name, item in vars(value).items() if name[0] != "_"}, value.__bases__)
        case types.FunctionType():
            return each(value.__code__, value.__defaults__, _constants_of(value))
        case _ if dataclasses.is_dataclass(value) or type(value).__module__.startswith("thermoflow.modeling"):
            return each(released_name(type(value).__module__, type(value).__name__)[1], _given(value))
        case _ if " at 0x" not in repr(value):
            return repr(value)
    return each(type(value), getattr(value, "__dict__", None))


def _given(value: Any) -> dict[str, Any]:
    """Its attributes, without those that come into being on first use."""
    kind = type(value)
    return {
        n: v
        for n, v in vars(value).items()
        if not isinstance(getattr(kind, n, None), functools.cached_property)
    }


def _constants_of(function: types.FunctionType) -> list[Any]:
    """The data that a function reads from around it, and the code that it uses from its own module."""
    around = [function.__globals__.get(name) for name in function.__code__.co_names]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet assigned
            around.append(cell.cell_contents)
    return [
        item
        for item in around
        if isinstance(item, _DATA)
        or (isinstance(item, type | types.FunctionType) and item.__module__ == function.__module__)
    ]

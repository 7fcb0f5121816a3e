"""What the library's components say, kept on disk so that a later process need not trace them.

A user's class may read anything, so no key could tell when it has changed. It is traced every time.
"""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import sys
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np
import sympy

from thermoflow import cache
from thermoflow.assembly import trace_text
from thermoflow.errors import ThermoflowError
from thermoflow.media import Fluid
from thermoflow.media.catalogue import tables_version
from thermoflow.modeling.component import Component

Said = dict[str, list[Any]]

_LIBRARY = "thermoflow.components"
_ENGINE = Path(__file__).parents[1]
_UNREADABLE = (ValueError, LookupError, TypeError, AttributeError, RecursionError, ThermoflowError)


class StoredTraces:
    """Serves one assembly, as the code may change between two."""

    def statements(self, component: Component, media: Mapping[str, Any], trace: Callable[[], Said]) -> Said:
        """What `trace` gives, from the disk if nothing that it depends on has changed."""
        key = _key(component, media)
        if key is None or self._stamp is None:
            return trace()
        with contextlib.suppress(*_UNREADABLE):
            if (stored := cache.load(key)) is not None and stored["stamp"].item() == self._stamp:
                return trace_text.read(stored["text"].tobytes().decode())
        said = trace()
        with contextlib.suppress(*_UNREADABLE):  # it has a node that cannot be stored
            text = np.frombuffer(trace_text.written(said).encode(), np.uint8)
            cache.store(key, {"stamp": self._stamp, "text": text}, is_quiet=True)
        return said

    @cached_property
    def _stamp(self) -> str | None:
        """Of the source on disk, and of what a script may have patched in memory."""
        folders = [_ENGINE / name for name in ("assembly", "media", "modeling")]
        folders += map(Path, sys.modules[_LIBRARY].__path__)
        files = cache.source_stamp([*_ENGINE.glob("*.py"), *(f for d in folders for f in d.rglob("*.py"))])
        modules = sorted(name for name in sys.modules if name.startswith(f"{_LIBRARY}."))
        patches = [_patchable(sys.modules[name]) for name in modules]
        return files and _hashed([files, patches, sympy.__version__, tables_version()])


def _key(component: Component, media: Mapping[str, Any]) -> str | None:
    classes = type(component).__mro__
    if not classes[0].__module__.startswith(f"{_LIBRARY}."):
        return None
    try:
        facts = _plain([str(_ENGINE), component.structure(), dict(media)])
    except TypeError:
        return None
    return f"trace {_hashed([classes, list(map(_patchable, classes)), facts])} {classes[0].__name__}"


def _hashed(facts: Any) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


def _patchable(holder: Any) -> list[Any]:
    """The numbers of a module or class, and the code of those of its functions that are not ours."""
    found: list[Any] = []
    for name, value in vars(holder).items():
        if isinstance(value, int | float):
            found.append((name, value))
        elif isinstance(value, FunctionType) and not str(value.__module__).startswith("thermoflow."):
            numbers = [c for c in value.__code__.co_consts if isinstance(c, int | float)]
            found.append((name, value.__qualname__, value.__code__.co_code, numbers))
    return found


def _plain(value: Any) -> Any:
    """Something whose repr says all that `value` is, or a TypeError."""
    kind = type(value)
    if value is None or kind in (bool, int, float, str, np.float64, np.int64):
        return value
    if kind is Fluid:
        return repr(value)
    if kind is dict:
        return [(_plain(key), _plain(item)) for key, item in value.items()]
    if isinstance(value, np.ndarray | list | tuple):
        return kind.__name__, [_plain(item) for item in value]
    if kind.__module__.startswith("thermoflow.") and dataclasses.is_dataclass(value):
        return kind.__name__, _plain(vars(value))
    raise TypeError(kind)

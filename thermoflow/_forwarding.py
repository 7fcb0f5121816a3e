"""Makes the old paths in `_moved` lead to the same objects as the new ones."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from thermoflow._moved import MODULES, NAMES

_ROOT = "thermoflow."


def present_module(name: str) -> str:
    """The full name that a module has now."""
    parts = name.removeprefix(_ROOT).split(".")
    for length in range(len(parts), 0, -1):
        if new := MODULES.get(".".join(parts[:length])):
            return present_module(_ROOT + ".".join([new, *parts[length:]]))
    return name


@cache
def released_name(module: str, name: str) -> tuple[str, str]:
    """The module and the name that a class or function had when it was first released."""
    for old, new in NAMES.items():
        home, _, own = (_ROOT + new).partition(":")
        if (present_module(home), own) == (module, name):
            module, _, name = (_ROOT + old).partition(":")
            break
    return _released_module(module), name


def _released_module(name: str) -> str:
    parts = name.removeprefix(_ROOT).split(".")
    for length in range(len(parts), 0, -1):
        for old, new in MODULES.items():
            if new == ".".join(parts[:length]):
                return _released_module(_ROOT + ".".join([old, *parts[length:]]))
    return name


@cache
def forwarded_attributes() -> dict[str, dict[str, tuple[str, str]]]:
    """By module, the attributes that it lost: each one's module now, and its name there if it has one."""
    lost: dict[str, dict[str, tuple[str, str]]] = {}
    for separator, table in ((".", MODULES), (":", NAMES)):
        for old, new in table.items():
            owner, _, attribute = (_ROOT + old).rpartition(separator)
            home, _, name = (_ROOT + new).partition(":")
            lost.setdefault(present_module(owner), {})[attribute] = present_module(home), name
    return lost


class _Alias:
    """Loads an old module name as the module that has replaced it."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        old = placeholder.__name__
        sys.modules[old] = module = import_module(present_module(old))
        # Importing a submodule binds it in its package, where it would hide a function of the same name.
        for name, value in list(vars(module).items()):
            submodule = sys.modules.get(present_module(f"{old}.{name}"))
            if submodule is not None and submodule is not value:
                sys.modules[f"{old}.{name}"] = submodule


class _WithLostAttributes:
    """Loads a module as usual, and then lets it answer for the attributes that it lost."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        lost, own = forwarded_attributes()[module.__name__], vars(module).get("__getattr__")

        def forward(attribute: str) -> Any:
            if attribute in lost:
                home, name = lost[attribute]
                return getattr(import_module(home), name) if name else import_module(home)
            if attribute == "__all__":  # for `import *`
                names = [*vars(module), *(old for old, (_, name) in lost.items() if name)]
                return [name for name in dict.fromkeys(names) if not name.startswith("_")]
            if own is None:
                raise AttributeError(f"module {module.__name__!r} has no attribute {attribute!r}")
            return own(attribute)

        module.__getattr__ = forward
        if listed := vars(module).get("__all__"):
            module.__all__ = [
                *listed,
                *(old for old, (_, new) in lost.items() if new in listed and new != old),
            ]


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if not name.startswith(_ROOT):
            return None
        if (present := present_module(name)) != name:
            loader: Any = _Alias()
            return find_spec(present) and ModuleSpec(name, loader)
        if name in forwarded_attributes():
            for finder in sys.meta_path:
                if not isinstance(finder, _Finder) and (spec := finder.find_spec(name, path, target)):
                    loader = _WithLostAttributes(spec.loader)
                    spec.loader = loader
                    return spec
        return None


def install() -> None:
    # It goes first, or Python would find a moved package's files and load them again under the old name.
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())

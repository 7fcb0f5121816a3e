"""The tree of a system's parts: dotted names into it, and what must follow when a name changes."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

from thermoflow.errors import InputError, ModelError, suggest
from thermoflow.modeling.component import Component
from thermoflow.modeling.declarations import Declaration, FluidPort, Reference, Setting, Variable
from thermoflow.modeling.freedoms import Decision, Limit

End = Reference | str
_FIELD_UNITS = {"T": "K", "Q": "W", "p": "Pa", "m_flow": "kg/s", "h_in": "J/kg", "h_out": "J/kg"}
_FIELD_UNITS |= {"W": "1", "m_water": "kg/s"}


@dataclass(frozen=True)
class Connection:
    """Ports that are joined, or a signal's source followed by the inputs that it feeds."""

    kind: str
    ends: tuple[str, ...]
    fluid: Any = None


class Hierarchy:
    """What a System holds, and how it is looked up."""

    def __init__(self) -> None:
        self._parts: dict[str, Component | Hierarchy] = {}
        self._connections: list[Connection] = []
        self._exposed: dict[str, tuple[str, ...]] = {}
        self._decisions: dict[str, Decision] = {}
        self._limits: dict[str, Limit] = {}
        self._lineage = object()
        self._name_by_lineage: dict[object, str] = {}

    def components(self) -> dict[str, Component]:
        """Every component, at any depth, by dotted path."""
        return {
            prefix + name: part
            for prefix, system in self._walk()
            for name, part in system._parts.items()
            if isinstance(part, Component)
        }

    def connections(self) -> list[Connection]:
        """Every connection, at any depth, with its ends as dotted paths to components' own declarations."""
        return [
            replace(link, ends=tuple(prefix + system._resolve(end)[0] for end in link.ends))
            for prefix, system in self._walk()
            for link in system._connections
        ]

    def exposed(self) -> dict[str, tuple[str, ...]]:
        """Every exposed name, at any depth, with the dotted paths that it stands for."""
        return {
            prefix + name: tuple(prefix + target for target in system._resolve(name))
            for prefix, system in self._walk()
            for name in system._exposed
        }

    def paths(self, name: str) -> list[str]:
        """The components' own declarations that a dotted or exposed name stands for."""
        return self._resolve(name)

    def driven(self, name: str) -> bool:
        """Whether a signal feeds this input."""
        paths = self._resolve(name)
        return any(
            link.kind == "signal" and not set(link.ends[1:]).isdisjoint(paths) for link in self.connections()
        )

    def __getitem__(self, path: str) -> Any:
        head, _, rest = path.partition(".")
        part = self._parts.get(head)
        if part is None or (rest and isinstance(part, Component)):
            raise InputError(f"There is no component {path!r}. {suggest(path, self.components())}")
        return part[rest] if rest and isinstance(part, Hierarchy) else part

    def __contains__(self, path: str) -> bool:
        return any(
            path.removeprefix(at) in system._parts for at, system in self._walk() if path.startswith(at)
        )

    def _remains(self, name: str, prefix: str, is_gone: Callable[[str], bool]) -> bool:
        try:
            return not all(is_gone(prefix + path) for path in self._resolve(name))
        except InputError:  # it was exposed by an inner system, and has gone from there
            return False

    def _unexpose(self, is_gone: Callable[[str], bool]) -> None:
        for prefix, system in reversed(list(self._walk())):
            for name, targets in list(system._exposed.items()):
                system._exposed[name] = tuple(t for t in targets if system._remains(t, prefix, is_gone))
                if not system._exposed[name]:
                    del system._exposed[name]

    def _rename(self, new_name: Callable[[str], str]) -> None:
        for prefix, system in self._walk():

            def renamed(*ends: str, prefix: str = prefix) -> tuple[str, ...]:
                return tuple(new_name(prefix + end).removeprefix(prefix) for end in ends)

            system._connections = [replace(link, ends=renamed(*link.ends)) for link in system._connections]
            system._exposed = {name: renamed(*targets) for name, targets in system._exposed.items()}
            system._decisions = {renamed(name)[0]: item for name, item in system._decisions.items()}
            system._limits = {renamed(name)[0]: item for name, item in system._limits.items()}

    def _disconnect(self, is_gone: Callable[[str], bool], keeps_sources: bool = False) -> None:
        for prefix, system in self._walk():
            links, system._connections = system._connections, []
            for link in links:
                gone = [is_gone(prefix + system._resolve(end)[0]) for end in link.ends]
                gone[0] &= not keeps_sources
                ends = tuple(end for end, is_out in zip(link.ends, gone, strict=True) if not is_out)
                if len(ends) > 1 and not (link.kind == "signal" and gone[0]):
                    system._connections.append(replace(link, ends=ends))
                elif ends and link.fluid is not None:  # the circuit keeps its fluid
                    end = system._resolve(ends[0])[0]
                    if isinstance(port := system._declaration(end), FluidPort):
                        system[end.rpartition(".")[0]].named_fluids[port.circuit] = link.fluid

    def _walk(self, prefix: str = "") -> Iterator[tuple[str, Hierarchy]]:
        yield prefix, self
        for name, part in self._parts.items():
            if isinstance(part, Hierarchy):
                yield from part._walk(f"{prefix}{name}.")

    def _copy(self) -> Self:
        twin = copy.copy(self)
        twin._parts = {name: part._copy() for name, part in self._parts.items()}
        twin._connections, twin._exposed = list(self._connections), dict(self._exposed)
        twin._decisions, twin._limits = dict(self._decisions), dict(self._limits)
        twin._name_by_lineage = dict(self._name_by_lineage)
        return twin

    def _put(self, path: str, part: Component | Hierarchy) -> None:
        parent, _, name = path.rpartition(".")
        system = self[parent] if parent else self
        if system._name_by_lineage.get(part._lineage, name) != name:
            vars(part)["_lineage"] = object()
        system._parts[name] = part
        system._name_by_lineage[part._lineage] = name

    def _path_of(self, end: End) -> str:
        if isinstance(end, str):
            return end
        if not isinstance(end, Reference):
            raise ModelError(
                f"{end!r} is not a port or a variable. Write it like valve.inlet or 'valve.inlet'."
            )
        if end.owner is self:
            return end.name
        # A copy keeps its lineage, so that a variant understands references into its original.
        lineage = end.owner._lineage
        holders = [(self, "")] if lineage in self._name_by_lineage else [(s, at) for at, s in self._walk()]
        paths = [at + s._name_by_lineage[lineage] for s, at in holders if lineage in s._name_by_lineage]
        if len(paths) > 1:
            paths = [path for path in paths if self[path] is end.owner]
        if len(paths) != 1:
            remedy = "is in this system twice: name the end by its path" if paths else "must be added first"
            raise ModelError(f"The {type(end.owner).__name__} that owns {end.name!r} {remedy}.")
        return f"{paths[0]}.{end.name}"

    def _resolve(self, path: str) -> list[str]:
        """Follow exposed names down to components."""
        head, dot, rest = path.partition(".")
        if head in self._exposed:
            return [full + dot + rest for target in self._exposed[head] for full in self._resolve(target)]
        part = self._parts.get(head)
        if part is None or not rest:
            known = [
                *self._exposed,
                *(f"{at}.{n}" for at, c in self.components().items() for n in c.declarations()),
            ]
            raise InputError(f"{path!r} names no port, variable or parameter. {suggest(path, known)}")
        return [f"{head}.{full}" for full in part._resolve(rest)] if isinstance(part, Hierarchy) else [path]

    def _declaration(self, path: str) -> Declaration:
        head, _, rest = path.partition(".")
        part = self._parts[head]
        if isinstance(part, Hierarchy):
            return part._declaration(rest)
        element, _, field = rest.partition(".")
        declared = part.declarations().get(element.partition("[")[0])
        if declared is None or isinstance(declared, Setting) or element not in declared.element_names(part):
            raise InputError(f"{head} has no port or variable {rest!r}. {suggest(rest, part.declarations())}")
        return Variable(_FIELD_UNITS.get(field)) if field else declared

"""Systems: named components and the connections between them."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Self, TypeVar

from thermoflow.errors import InputError, ModelError, suggest, warn
from thermoflow.modeling.component import Component
from thermoflow.modeling.declarations import (
    Declaration,
    FluidPort,
    Input,
    Parameter,
    Port,
    Quantity,
    Reference,
    Variable,
)
from thermoflow.modeling.fitting import Fitting
from thermoflow.modeling.freedoms import Decision, Limit
from thermoflow.modeling.hierarchy import Connection, End, Hierarchy

Part = TypeVar("Part", bound="Component | System")


class System(Hierarchy):
    """Components, or other systems, joined by `connect`."""

    def add(self, name: str, part: Part) -> Part:
        """Add a component or a system under `name`, and return it. A part added twice is copied."""
        self._check_new_name(name)
        self._check_part(name, part)
        if part._lineage in self._name_by_lineage:
            part = part._copy()  # type: ignore[assignment]
            vars(part)["_lineage"] = object()
        self._parts[name] = part
        self._name_by_lineage[part._lineage] = name
        return part

    def connect(self, *ends: End, fluid: Any = None) -> None:
        """Join ports, or a variable to inputs. `fluid` names the fluid of the whole circuit."""
        paths = [self._path_of(end) for end in ends]
        if len(paths) < 2 or len(set(paths)) < len(paths):
            raise ModelError(f"connect({', '.join(paths)}) needs two or more different ends.")
        try:
            declared = [self._declaration(self._resolve(path)[0]) for path in paths]
        except InputError as error:
            raise InputError(f"{self.misfits()}{error}") from None
        kinds = [item.kind if isinstance(item, Port) else "signal" for item in declared]
        if len(set(kinds)) > 1:
            described = " to ".join(f"{path} ({kind})" for path, kind in zip(paths, kinds, strict=True))
            raise ModelError(f"Cannot connect {described}: join ends of one kind.")
        if kinds[0] == "signal":
            sources = [
                path for path, item in zip(paths, declared, strict=True) if not isinstance(item, Input)
            ]
            if len(sources) > 1:
                raise ModelError(f"Cannot connect {' to '.join(sources)}: all ends but one must be Inputs.")
            paths = sources + [path for path in paths if path not in sources]
        if fluid is not None:
            from thermoflow.media import Fluid

            if kinds[0] != "fluid":
                raise ModelError(f"connect({', '.join(paths)}) joins no fluid ports, so it takes no fluid.")
            fluid = Fluid(fluid)
        self._connections.append(Connection(kinds[0], tuple(paths), fluid))

    def expose(self, name: str, *targets: End) -> None:
        """Give a port, variable, input or parameter a short name of the system's own.

        Several parameters, or several inputs, become one, which starts with the value of the first.
        """
        self._check_new_name(name)
        paths = tuple(self._path_of(target) for target in targets)
        declared = [self._declaration(self._resolve(path)[0]) for path in paths]
        shareable = any(all(isinstance(item, kind) for item in declared) for kind in (Parameter, Input))
        if not paths or (len(paths) > 1 and not shareable):
            raise ModelError(f"expose({name!r}) takes one target, or several parameters, or several inputs.")
        self._exposed[name] = paths

    def decide(
        self,
        target: End,
        span: tuple[Any, Any] | None = None,
        *,
        values: Iterable[Any] | None = None,
        off: Any = None,
        least_run: float | str = 0.0,
        least_rest: float | str = 0.0,
        start_cost: float = 0.0,
    ) -> None:
        """Let a plan set an input: anywhere within `span` or to `off`, or else to one of `values`.

        If a controller of the plant drives that input, a plan overrides it. Deciding it again replaces this.
        """
        name = self._path_of(target)
        declared = self._declaration(self._resolve(name)[0])
        if not isinstance(declared, Input):
            raise ModelError(_not_decidable(name, declared))
        terms = {"least_run": least_run, "least_rest": least_rest, "start_cost": start_cost}
        self._decisions.pop(name, None)
        self._decisions[name] = Decision.checked(name, declared, span, values, off, **terms)

    def keep(self, target: End, span: tuple[Any, Any]) -> None:
        """Have a plan hold a variable within `span`, of which one end may be None."""
        name = self._path_of(target)
        declared = self._declaration(self._resolve(name)[0])
        if not isinstance(declared, Variable | Input):
            kind = "port: name a field, such as .T or .p" if isinstance(declared, Port) else "parameter"
            raise ModelError(f"keep() takes a variable, and {name} is a {kind}.")
        self._limits.pop(name, None)
        self._limits[name] = Limit.checked(name, declared, span)

    def remove(self, path: str) -> Self:
        """A new system without that part, and without what connects, exposes, decides or keeps it."""
        self[path]
        variant = self._copy()

        def is_gone(end: str) -> bool:
            return end.startswith(f"{path}.")

        variant._disconnect(is_gone)
        variant._unexpose(is_gone)
        for prefix, system in variant._walk():
            for freedoms in (system._decisions, system._limits):
                for name in [name for name in freedoms if not system._remains(name, prefix, is_gone)]:
                    del freedoms[name]
        parent, _, name = path.rpartition(".")
        holder = variant[parent] if parent else variant
        del holder._parts[name]
        holder._name_by_lineage = {key: n for key, n in holder._name_by_lineage.items() if n != name}
        return variant

    def undriven(self, inputs: Iterable[str]) -> Self:
        """A new system in which no signal feeds these inputs."""
        paths = {path for name in inputs for path in self._resolve(name)}
        variant = self._copy()
        variant._disconnect(paths.__contains__, keeps_sources=True)
        return variant

    def replace(self, path: str, part: Component | System) -> Self:
        """A new system with `part` in place of the one at `path`, and the connections kept."""
        old = self[path]
        self._check_part(path, part)
        new = old.place_for(part._copy())
        if isinstance(old, Component) or isinstance(new, System):
            new = new.in_place_of(old)
        fitting = new.fitting(old) if isinstance(old, Component) else Fitting()
        if isinstance(new, Component):
            vars(new)["_fitting"] = fitting
        if isinstance(old, Component) and isinstance(new, Component):
            vars(new)["named_fluids"] = {**_fluids_for(new, old, fitting), **new.named_fluids}
        variant = self._copy()
        variant._unexpose({f"{path}.{name}" for name in fitting.dropped}.__contains__)
        variant._rename(lambda end: fitting.name_of(path, end))
        variant._put(path, new)
        try:
            variant._check_references()
        except InputError as error:
            reason = f"{fitting.misfit}.\n" * bool(fitting.misfit)
            raise ModelError(f"{type(part).__name__} cannot replace {path}: {reason}{error}") from None
        if fitting.is_risky:
            warn(f"{type(part).__name__} does not fit as {path}: {fitting.misfit}. Change that too.")
        for name in (f"{path}.{name}" for name in fitting.billed if "power" in variant._exposed):
            if all(name not in link.ends for link in variant.connections()):
                warn(f"{name} is not part of the plant's `power`, so no bill has it. Connect it to a Meter.")
        return variant

    def in_place_of(self, old: Component | System) -> Self:
        """What `replace` puts where `old` was. A subclass may adapt a copy to that place."""
        return self

    def fitting(self, old: Component) -> Fitting:
        """As for a Component."""
        return Fitting()

    def place_for(self, new: Any) -> Any:
        """As for a Component."""
        return new

    def fittings(self) -> dict[str, Fitting]:
        """How each component fitted the place of the one that it replaced."""
        return {path: part._fitting for path, part in self.components().items()}

    def misfits(self) -> str:
        """A line for each part that knows why it cannot do the job of the one that it replaced."""
        return "".join(
            f"{type(self[path]).__name__} does not fit as {path}: {fitting.misfit}.\n"
            for path, fitting in self.fittings().items()
            if fitting.misfit
        )

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A new system with other settings, parameters or start values, given by dotted name."""
        variant = self._copy()
        for name, value in values.items():
            for target in self._resolve(name):
                path, _, attribute = target.rpartition(".")
                component = variant[path]
                assert isinstance(component, Component)
                variant._put(path, component.with_values({attribute: value}, path))
        return variant

    def decisions(self) -> list[Decision]:
        """Every decision, at any depth, by dotted name. An outer system's word on an input comes first."""
        return self._freedoms(lambda system: system._decisions)

    def limits(self) -> list[Limit]:
        """Every kept variable, at any depth, by dotted name. An outer system's word comes before a part's."""
        stated = self._freedoms(lambda system: system._limits)
        taken = {self._resolve(limit.name)[0] for limit in stated}
        return stated + [
            Limit.checked(f"{path}.{name}", part.declarations()[name], span)  # type: ignore[arg-type]
            for path, part in self.components().items()
            for name, span in part.kept().items()
            if f"{path}.{name}" not in taken
        ]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in self._parts:
            return self._parts[name]
        if name in self._exposed:
            return Reference(self, name)
        raise AttributeError(f"The system has no {name!r}. {suggest(name, [*self._parts, *self._exposed])}")

    def __repr__(self) -> str:
        return f"<System: {len(self.components())} components, {len(self.connections())} connections>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><td>{html.escape(path)}</td><td style='text-align:left'>{html.escape(repr(part))}</td></tr>"
            for path, part in list(self.components().items())[:200]
        )
        return f"<p>{html.escape(repr(self))}</p><table>{rows}</table>"

    def _check_new_name(self, name: str) -> None:
        if not isinstance(name, str) or not name or any(mark in name for mark in ".[]"):
            raise ModelError(f"{name!r} cannot be a name: use text without dots or square brackets.")
        if name in self._parts or name in self._exposed:
            raise ModelError(f"The name {name!r} is taken. Choose another, or use replace().")

    def _check_part(self, name: str, part: Any) -> None:
        if not isinstance(part, (Component, System)):
            remedy = f" Write {part.__name__}(), with the parentheses." if isinstance(part, type) else ""
            raise ModelError(f"{name}: expected a Component or a System, got {part!r}.{remedy}")
        if isinstance(part, System) and any(system is self for _, system in part._walk()):
            raise ModelError(f"{name}: a system cannot contain itself.")

    def _check_references(self) -> None:
        for link in self.connections():
            for end in link.ends:
                declared = self._declaration(end)
                if (declared.kind if isinstance(declared, Port) else "signal") != link.kind:
                    raise InputError(f"{end} must be a {link.kind} end.")
        for targets in self.exposed().values():
            for target in targets:
                self._declaration(target)
        for limit in self.limits():
            self._declaration(self._resolve(limit.name)[0])
        for decision in self.decisions():
            if not isinstance(declared := self._declaration(self._resolve(decision.name)[0]), Input):
                raise InputError(_not_decidable(decision.name, declared))

    def _freedoms(self, own: Callable[[Hierarchy], dict[str, Any]]) -> list[Any]:
        found: dict[str, Any] = {}
        for prefix, system in reversed(list(self._walk())):
            for name, freedom in own(system).items():
                found[prefix + system._resolve(name)[0]] = replace(freedom, name=prefix + name)
        return list(found.values())


def _fluids_for(new: Component, old: Component, fitting: Fitting) -> dict[str, Any]:
    """The fluids that the old part named, by the circuits of the new one."""
    ports = ((old.declarations()[was], new.declarations()[now]) for was, now in fitting.renamed.items())
    circuits = {
        a.circuit: b.circuit for a, b in ports if isinstance(a, FluidPort) and isinstance(b, FluidPort)
    }
    return {circuits.get(circuit, circuit): fluid for circuit, fluid in old.named_fluids.items()}


def _not_decidable(name: str, declared: Declaration) -> str:
    if isinstance(declared, Parameter):
        return f"{name} is a parameter, so it cannot vary. Decide an Input, or declare it as one."
    what = (
        "a state, or another variable that the model computes" if isinstance(declared, Quantity) else "a port"
    )
    return (
        f"{name} is {what}, so it cannot be decided. "
        f"Decide the Input that moves it, and limit it with keep({name!r}, (low, high))."
    )

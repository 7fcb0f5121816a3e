"""The base class of all equipment."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, Self

from thermoflow.errors import InputError, listed, suggest
from thermoflow.modeling.declarations import Declaration, FluidPort, Port, Quantity, Setting
from thermoflow.modeling.fitting import Fitting


@cache
def _class_declarations(cls: type) -> dict[str, Declaration]:
    members: dict[str, Any] = {}
    for base in reversed(cls.__mro__):
        members.update(vars(base))
    return {name: member for name, member in members.items() if isinstance(member, Declaration)}


class Component:
    """Equations and ports. Subclass it, declare quantities as class attributes, and write `equations`.

    Keyword arguments set settings, parameters, the defaults of inputs and the start values of variables.
    `fluid=` names the fluid of the component's circuit, or maps circuit names to fluids.
    """

    given: dict[str, Any]
    named_fluids: dict[str, Any]
    _added: dict[str, Declaration]
    _lineage: object
    _fitting = Fitting()

    def __new__(cls, *_: Any, **__: Any) -> Self:
        # Set here, so that a subclass may call __init__ first, last or never.
        component = super().__new__(cls)
        vars(component).update(given={}, named_fluids={}, _added={}, _lineage=object())
        return component

    def __init__(self, *unnamed: Any, **values: Any) -> None:
        if unnamed:
            names = listed(self._settable())
            raise InputError(f"{type(self).__name__} takes its values by name: {names or 'it has none'}.")
        for name, value in values.items():
            self._give(name, value, f"{type(self).__name__}.{name}")

    def equations(self) -> Iterable[Any]:
        """Yield `Eq`, `When` and `Require` statements."""
        return ()

    def implied(self) -> Iterable[Any]:
        """Yield `Eq(output, value)` for outputs that follow from the rest, as a family's base does.

        Each counts only if `equations` does not mention that output.
        """
        return ()

    def initial_equations(self) -> Iterable[Any]:
        """Yield an `Eq` for each state that has no `start`. A start value given by the user displaces it."""
        return ()

    def hints(self) -> Iterable[Any]:
        """Yield `Eq(variable, estimate)` where the component can tell a solver roughly where to start."""
        return ()

    def kept(self) -> Mapping[str, tuple[Any, Any]]:
        """The limits that the part brings to every plan, as `System.keep` takes them, by its own names."""
        return {}

    def declarations(self) -> dict[str, Declaration]:
        """Everything that the component declares, by name."""
        own_class: type = type(self)
        declared = _class_declarations(own_class)
        return {**declared, **self._added} if self._added else declared

    def structure(self) -> dict[str, Any]:
        """The attributes that shape the equations: two instances that agree on them share one trace."""
        internal = ("given", "named_fluids", "_lineage", "_fitting")
        return {name: value for name, value in vars(self).items() if name not in internal}

    def with_values(self, values: Mapping[str, Any], path: str | None = None) -> Self:
        """A copy with other settings or parameters."""
        twin = self._copy()
        for name, value in values.items():
            twin._give(name, value, f"{path or type(self).__name__}.{name}")
        return twin

    def in_place_of(self, old: Component) -> Self:
        """What `System.replace` puts where `old` was. Override it to adapt a copy to that place."""
        return self

    def fitting(self, old: Component) -> Fitting:
        """How the plant's connections to `old` carry over to this part, or why they cannot."""
        return Fitting()

    def place_for(self, new: Any) -> Any:
        """What takes this part's place when `new` replaces it. Override it to add what `new` needs there."""
        return new

    def _copy(self) -> Self:
        twin = copy.copy(self)
        vars(twin).update(given=dict(self.given), named_fluids=dict(self.named_fluids))
        vars(twin).update(_added=dict(self._added))
        return twin

    def _give(self, name: str, value: Any, what: str) -> None:
        declarations = self.declarations()
        declaration = declarations.get(name)
        if isinstance(declaration, Setting):
            vars(self)[name] = declaration.checked(value, what)
        elif isinstance(declaration, Quantity):
            self.given[name] = declaration.checked_elements(value, what)
        elif name == "fluid" and declaration is None:
            self._name_fluids(value, what)
        elif declaration is None and self._is_plain_attribute(name):
            vars(self)[name] = value
        else:
            raise InputError(
                f"{what}: {type(self).__name__} has no parameter {name!r}. {suggest(name, self._settable())}"
            )

    def _settable(self) -> list[str]:
        """What a person would give: no ports, and of the variables only those that have a start value."""
        return [
            name
            for name, item in self.declarations().items()
            if not isinstance(item, Port) and getattr(item, "start", 0) is not None
        ]

    def _is_plain_attribute(self, name: str) -> bool:
        value = inspect.getattr_static(type(self), name, property())
        return not (callable(value) or isinstance(value, property | Declaration) or name.startswith("_"))

    def _name_fluids(self, fluids: Any, what: str) -> None:
        from thermoflow.media import Fluid

        if fluids is None:
            return
        circuits = [port.circuit for port in self.declarations().values() if isinstance(port, FluidPort)]
        by_circuit = fluids if isinstance(fluids, Mapping) else {(circuits or ["main"])[0]: fluids}
        for circuit, fluid in by_circuit.items():
            if circuits and circuit not in circuits:
                raise InputError(
                    f"{what}: there is no circuit {circuit!r}. {suggest(circuit, set(circuits))}"
                )
            self.named_fluids[circuit] = Fluid(fluid)

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(value, Declaration):
            value.name = name
            self._added[name] = value
        elif name in self.declarations():
            self._give(name, value, f"{type(self).__name__}.{name}")
        else:
            super().__setattr__(name, value)

    def __getattr__(self, name: str) -> Any:
        if name in vars(self).get("_added", ()):
            return self._added[name].__get__(self)
        if not name.startswith("_") and name in self.declarations():
            return self.declarations()[name].__get__(self)
        hint = "" if name.startswith("_") else " " + suggest(name, self.declarations())
        raise AttributeError(f"{type(self).__name__} declares no {name!r}.{hint}")

    def __repr__(self) -> str:
        settings = {name: value for name, value in self.structure().items() if not name.startswith("_")}
        # Fifteen digits hide the noise of a unit's conversion.
        given = {name: float(f"{v:.15g}") if isinstance(v, float) else v for name, v in self.given.items()}
        arguments = ", ".join(f"{name}={value!r}" for name, value in {**settings, **given}.items())
        return f"{type(self).__name__}({arguments})"

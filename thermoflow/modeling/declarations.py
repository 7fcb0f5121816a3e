"""What a component declares: settings, parameters, variables and ports."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from thermoflow.errors import InputError, ModelError
from thermoflow.modeling.likelihood import Likely, Stated, likely
from thermoflow.units import has_unit, si_unit_of, to_si

Value = float | str


@dataclass(frozen=True)
class Reference:
    """A port or variable of one component or system, as `connect` takes it."""

    owner: Any
    name: str

    def __getattr__(self, field: str) -> Reference:
        if field.startswith("_") or field in ("owner", "name"):
            raise AttributeError(field)
        return Reference(self.owner, f"{self.name}.{field}")


class Declaration:
    """Base of all declarations. `size` makes an array: a length, or the name of a setting that holds it."""

    name: str = ""

    def __init__(self, size: int | str | None = None, doc: str = "") -> None:
        self.size = size
        self.doc = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, component: Any, owner: type | None = None) -> Any:
        if component is None:
            return self
        own = vars(component).get("_added", {}).get(self.name, self)  # an instance may declare it anew
        references = [Reference(component, name) for name in own.element_names(component)]
        return references[0] if own.size is None else references

    def element_names(self, component: Any) -> list[str]:
        if self.size is None:
            return [self.name]
        length = getattr(component, self.size) if isinstance(self.size, str) else self.size
        return [f"{self.name}[{index}]" for index in range(length)]


class Setting(Declaration):
    """A structural choice, such as a number of layers. In `equations` it is a plain Python value.

    Where it only sets how finely a store is cut into equal parts, `coarse` is how many a plan needs.
    """

    def __init__(
        self,
        default: Any,
        *,
        min: int | None = None,
        choices: Sequence[Any] | None = None,
        coarse: int | None = None,
        doc: str = "",
    ) -> None:
        super().__init__(doc=doc)
        self.default, self.min, self.choices, self.coarse = default, min, choices, coarse

    def __get__(self, component: Any, owner: type | None = None) -> Any:
        return self if component is None else self.default

    def checked(self, value: Any, what: str) -> Any:
        if isinstance(self.default, bool):
            spelled = {"true": True, "1": True, "false": False, "0": False}
            if str(value).lower() not in spelled:
                raise InputError(f"{what} must be true or false, got {value!r}.")
            value = spelled[str(value).lower()]
        elif isinstance(self.default, int):
            number = to_si(value, "1", what)
            if number != int(number):
                raise InputError(f"{what} must be a whole number, got {value!r}.")
            value = int(number)
        if self.min is not None and value < self.min:
            raise InputError(f"{what} must be at least {self.min}, got {value!r}.")
        if self.choices is not None and value not in self.choices:
            raise InputError(f"{what} must be one of {', '.join(map(repr, self.choices))}, got {value!r}.")
        return value


class Quantity(Declaration):
    """A number with a unit. Without a unit, the unit check passes over it."""

    def __init__(
        self,
        unit: str | None,
        *,
        min: Value | None = None,
        max: Value | None = None,
        positive: bool = False,
        nominal: Value | None = None,
        size: int | str | None = None,
        doc: str = "",
    ) -> None:
        super().__init__(size, doc)
        if unit is not None and not isinstance(unit, str):
            raise ModelError(f"The unit of a {type(self).__name__} is text such as 'K', got {unit!r}.")
        self.unit, self.positive = unit, positive
        self.min = 0.0 if positive else self._number(min, "min")
        self.max = self._number(max, "max")
        self.nominal = self._number(nominal, "nominal")

    def _number(self, value: Value | None, what: str) -> float | None:
        return None if value is None else to_si(value, self.unit or "1", what)

    def in_si(self, value: Any, what: str) -> float:
        """A signal that has no unit of its own, such as a controller's set point, takes any."""
        is_signal = isinstance(self, Input | Variable)
        return to_si(value, self.unit or (si_unit_of(value) if is_signal else "1"), what)

    def checked(self, value: Any, what: str) -> float:
        """`value` in SI, or an InputError if it is not allowed."""
        number = self.in_si(value, what)
        unit = "" if self.unit in (None, "1") else f" {self.unit}"
        if self.positive and number <= 0:
            hint = f" For Celsius, write '{number:g} degC'." * (self.unit == "K")
            raise InputError(f"{what} must be positive, got {number:g}{unit}.{hint}")
        if self.min is not None and number < self.min:
            raise InputError(f"{what} must be at least {self.min:g}{unit}, got {number:g}{unit}.")
        if self.max is not None and number > self.max:
            raise InputError(f"{what} must be at most {self.max:g}{unit}, got {number:g}{unit}.")
        return self.believed(value, number, what)

    def believed(self, value: Any, number: float, what: str) -> float:
        """The `number` that `value` gave, unless that was bare and is most likely in another unit."""
        if not self.name or self._likely.low <= number <= self._likely.high:
            return number
        if isinstance(value, Stated) or has_unit(value):
            return Stated(number)
        self._likely.check(number, what)
        return number

    @cached_property
    def _likely(self) -> Likely:
        hints = [vars(self).get(name) for name in ("default", "start", "guess", "nominal")]
        usual = next((hint for hint in hints if hint is not None), None)
        usual = usual.default if isinstance(usual, Parameter) else usual
        usual = min(usual, default=None) if isinstance(usual, tuple) else usual
        return likely(self.name, self.unit, usual, self.positive)

    def checked_elements(self, value: Any, what: str) -> float | tuple[float, ...]:
        if self.size is None or isinstance(value, (str, numbers.Real)):
            return self.checked(value, what)
        return tuple(self.checked(element, f"{what}[{index}]") for index, element in enumerate(value))


class Parameter(Quantity):
    """A constant that can change from run to run without reassembly. With no default it must be given."""

    def __init__(self, default: Any = None, unit: str | None = None, **options: Any) -> None:
        super().__init__(unit, **options)
        self.default = None if default is None else self.checked_elements(default, "default")

    def __get__(self, component: Any, owner: type | None = None) -> Any:
        return self if component is None else component.given.get(self.name, self.default)


class Input(Quantity):
    """A signal from outside: connected to a variable, or given to the run."""

    def __init__(self, unit: str | None = None, default: Any = None, **options: Any) -> None:
        super().__init__(unit, **options)
        self.default = None if default is None else self.checked_elements(default, "default")


class Variable(Quantity):
    """An unknown. `start` fixes its initial value (a number, or a Parameter); `guess` is only a hint.

    `min` and `max` keep the solver's iterates in bounds; `Require` checks a result. Where index reduction
    has a choice, `state=True` keeps the variable a state.
    """

    def __init__(
        self,
        unit: str | None = None,
        start: Any = None,
        guess: Value | None = None,
        *,
        state: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(unit, **options)
        self.state = state
        keep = start is None or isinstance(start, Parameter)
        self.start = start if keep else self.checked_elements(start, "start")
        self.guess = self._number(guess, "guess")


class Output(Variable):
    """A variable that is meant to be connected to an Input."""


class Total(Variable):
    """A running total, such as energy used. Steady states and linear models leave it out."""

    def __init__(self, unit: str | None = None, start: Any = 0.0, **options: Any) -> None:
        super().__init__(unit, start, **options)


class Discrete(Variable):
    """A variable that changes only in a When."""

    def __init__(self, unit: str | None = None, start: Any = 0.0, **options: Any) -> None:
        super().__init__(unit, start, **options)


class Port(Declaration):
    """An unconnected port carries no flow; if it is `required`, that is an error instead."""

    kind: str

    def __init__(self, *, required: bool = False, size: int | str | None = None, doc: str = "") -> None:
        super().__init__(size, doc)
        self.required = required


class HeatPort(Port):
    """Temperature `.T`, and heat `.Q` flowing into the component."""

    kind = "heat"


class AirPort(Port):
    """A body of moist air that parts share: temperature `.T` and humidity ratio `.W`.

    The sensible heat `.Q` and the vapour `.m_water` flow into the component. That vapour carries its latent
    heat with it.
    """

    kind = "air"


class FluidPort(Port):
    """Pressure `.p`, mass flow in `.m_flow`, and stream enthalpies.

    `.h_out` is the enthalpy that the component would send out and `.h_in` the mix that it would receive;
    `.H_flow` is the enthalpy flow into it, and `.fluid` the medium. A port with `flow="in"` only receives
    and needs no equation for `h_out`; one with `flow="out"` only sends. Ports of one `circuit` share a fluid.
    """

    kind = "fluid"

    def __init__(
        self, flow: Literal["in", "out", "both"] = "both", *, circuit: str = "main", **options: Any
    ) -> None:
        super().__init__(**options)
        if flow not in ("in", "out", "both"):
            raise ModelError(f"A FluidPort's flow is 'in', 'out' or 'both', got {flow!r}.")
        self.flow, self.circuit = flow, circuit

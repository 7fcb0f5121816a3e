"""Adds up power and energy. It is here, and not with the equipment, because the engine bills by it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from thermoflow.modeling.component import Component
from thermoflow.modeling.declarations import Input, Output, Setting, Total
from thermoflow.modeling.equations import Eq, der

__all__ = ["Meter"]


class Meter(Component):
    """The sum of `channels` powers, and its integral over time.

    If they are kept `separate`, `power` takes them and `energy` has a total for each. The solver holds its
    tolerance on `typical_energy`, in J, until the total is larger. With `has_units=False` it takes a power
    in any unit, and the total is in that unit times seconds.

    >>> import thermoflow as tf
    >>> plant = tf.System()
    >>> _ = plant.add("meter", Meter(channels=2, powers=(600, 400)))
    >>> print(f"{tf.simulate(plant, '2 h')['meter.energy'][-1] / 3.6e6:.2f} kWh")
    2.00 kWh
    """

    channels = Setting(1, min=1, doc="how many powers it takes")
    powers = Input("W", size="channels", doc="one for each channel")
    power = Output("W", doc="their sum")
    energy = Total("J", nominal=1e8, doc="since the start")

    def __init__(
        self,
        *unnamed: Any,
        separate: bool = False,
        typical_energy: float = 1e8,
        has_units: bool = True,
        **values: Any,
    ) -> None:
        if separate or typical_energy != 1e8 or not has_units:
            watt, joule = ("W", "J") if has_units else (None, None)
            size = "channels" if separate else None
            self.powers = Input(watt, size="channels", doc=Meter.powers.doc)
            self.power = (Input if separate else Output)(watt, size=size, doc=Meter.power.doc)
            self.energy = Total(joule, size=size, nominal=typical_energy, doc=Meter.energy.doc)
        super().__init__(*unnamed, **values)

    def declarations(self) -> dict[str, Any]:
        declared = super().declarations()
        if isinstance(declared["power"], Input):
            return {name: item for name, item in declared.items() if name != "powers"}
        return declared

    def equations(self) -> Iterator[Any]:
        if "powers" in self.declarations():
            yield Eq(self.power, sum(self.powers))
            yield Eq(der(self.energy), self.power)
        else:
            yield from map(Eq, map(der, self.energy), self.power)

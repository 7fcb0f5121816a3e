"""An air-cooled condenser with its fans and its control of the head pressure."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import thermoflow as tf
from thermoflow.components._air import Fans
from thermoflow.components._rating import Sheet
from thermoflow.components.exchangers._drained_condenser import DrainedCondenser


class AirCooledCondenser(Fans, DrainedCondenser):
    """Condenses at one temperature, by effectiveness-NTU, into a receiver that takes up the charge.

    The fans start once the coil is above both the air and `T_cond_min`, and reach full speed `band` higher.
    So they stop with the compressor. Where the draught alone cools too much, a valve floods the coil and
    holds the head pressure at `T_cond_min`, also at rest.

    >>> from thermoflow.systems import basic_cycle
    >>> unit = AirCooledCondenser.rated("1.3 kW", T_air="25 degC", T_cond="40 degC")
    >>> cycle = tf.assemble(basic_cycle("R134a").replace("condenser", unit))
    >>> for T_air in ("25 degC", "-10 degC"):
    ...     point = tf.steady(cycle, inputs={"condenser.T_air": T_air})
    ...     print(f"{point['condenser.T_cond'] - 273.15:.0f} degC, fans at {point['condenser.speed']:.0%}")
    41 degC, fans at 100%
    22 degC, fans at 29%
    """

    band = tf.Parameter(6.0, "delta_K", positive=True, doc="over which the fans come to full speed")
    speed = tf.Output("1", doc="of the fans")

    @classmethod
    def rated(cls, capacity: Any, T_air: Any, T_cond: Any, *, fluid: Any = None, **values: Any) -> Self:
        """From the heat rejected at full speed, with air entering at `T_air` and the bubble point `T_cond`.

        Give the sheet's `air_flow` and `fan_power`, or else usual ones are assumed.
        """
        sheet = Sheet(cls)
        Q, (T_air, T_cond) = sheet.number("capacity", capacity, "W"), sheet.rising(T_air=T_air, T_cond=T_cond)
        needed = cls._rated_conductance(Q, T_air, T_cond, fluid)
        UA = sheet.transfer(needed, cls._rated_fans(values, T_air, 1.8 * needed), "air_flow")
        return cls(**{"UA": UA, "T_air": T_air, "fluid": fluid, **values})

    def equations(self) -> Iterator[Any]:
        start = tf.smooth_max(self.T_air, self.T_cond_min, 1.0)
        yield from super().equations()
        yield tf.Eq(self.speed, self.fan * tf.smooth_step((self.T_wall - start) / self.band))
        yield tf.Eq(self.power, self.fan_power * self.speed**3)
        yield from self._refrigerant(self.T_air, self._conductance(self.UA, self.speed, self.T_air))

    def initial_equations(self) -> Iterator[Any]:
        yield tf.Eq(self.T_wall, self.T_air)

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.T_wall, tf.smooth_max(self.T_air, self.T_cond_min, 1.0) + self.band / 2)

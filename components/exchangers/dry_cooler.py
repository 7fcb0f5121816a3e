"""A cooler for water or brine in the outdoor air."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import sympy

import thermoflow as tf
from thermoflow.components._air import CP_DRY, FILM_EXPONENT, Fans
from thermoflow.components._boiling import TRICKLE
from thermoflow.components._friction import Friction
from thermoflow.components._rating import Sheet
from thermoflow.components.two_port import TwoPort


class DryCooler(Fans, Friction, TwoPort):
    """Counterflow by effectiveness-NTU, with nothing stored. The air's film governs UA, and follows `fan`.

    >>> from thermoflow.components import Sink, Source
    >>> rig = tf.System()
    >>> cooler = rig.add("cooler", DryCooler.rated("21 kW", T_air="25 degC", T_in="40 degC", T_out="35 degC"))
    >>> rig.connect(rig.add("plant", Source(m_flow=1, T="40 degC")).outlet, cooler.inlet, fluid="Water")
    >>> rig.connect(cooler.outlet, rig.add("back", Sink()).inlet)
    >>> round(tf.steady(rig)["cooler.T_out"] - 273.15, 1)
    35.0
    """

    UA = tf.Parameter(None, "W/K", positive=True, doc="at full speed")
    T_air = tf.Input("K", 298.15, positive=True, doc="of the outdoor air")
    Q = tf.Output("W", doc="heat rejected")
    T_out = tf.Output("K", doc="of the liquid")

    @classmethod
    def rated(
        cls, capacity: Any, T_air: Any, T_in: Any, T_out: Any, *, fluid: Any = "Water", **values: Any
    ) -> Self:
        """From the duty at full speed, with air at `T_air` and the liquid going from `T_in` to `T_out`."""
        sheet = Sheet(cls)
        Q = sheet.number("capacity", capacity, "W")
        UA, T_air, _ = sheet.against_air(Q, T_air, T_in, T_out, fluid, lambda *a: cls._rated_fans(values, *a))
        return cls(**{"UA": UA, "T_air": T_air, **values})

    def equations(self) -> Iterator[Any]:
        liquid, p, h = self.inlet.fluid, self.inlet.p, self.inlet.h_in
        share, flow = self._flow_share(self.fan), sympy.Max(self.m_flow, 0) + TRICKLE
        capacities = flow * liquid.cp(p, h), self._dry_air(share, self.T_air) * CP_DRY
        # This form of the effectiveness has no singularity at equal capacities, and none at a standstill.
        UA, inverse = self.UA * share**FILM_EXPONENT, [1 / capacity for capacity in capacities]
        spread = sympy.sqrt((UA * (inverse[0] - inverse[1]) / 2) ** 2 + 1e-10)
        conductance = 1 / (spread / sympy.tanh(spread) / UA + sum(inverse) / 2)
        yield from super().equations()
        yield from self._pressure_loss(self.inlet, self.outlet)
        yield tf.Eq(self.outlet.h_out, h - conductance / flow * (liquid.T(p, h) - self.T_air))
        yield tf.Eq(self.Q, self.m_flow * (h - self.outlet.h_out))
        yield tf.Eq(self.T_out, liquid.T(self.outlet.p, self.outlet.h_out))
        yield tf.Eq(self.power, self.fan_power * self.fan**3)

"""A gas cooler with its fans."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Self

import numpy as np
import sympy

import thermoflow as tf
from thermoflow.components._air import Fans
from thermoflow.components._friction import Friction
from thermoflow.components._rating import Sheet, log_mean
from thermoflow.components.exchangers._one_pass import cooled_states, outlet_enthalpy
from thermoflow.components.exchangers.condenser_base import CondenserBase
from thermoflow.components.two_port import TwoPort

_PIECES = (4, 1, 4)


class AirGasCooler(Fans, Friction, CondenserBase, TwoPort):
    """Cools or condenses its stream in cross flow, at the pressure that the next valve holds.

    It follows the real cp through the critical region. The fans start once the outlet is above both the air
    and `T_outlet_min`, and reach full speed `band` higher. Where the draught alone cools too much, a bypass
    holds the outlet at `T_outlet_min`. No mass is stored. The outlet follows with a `lag`, as the metal
    makes it, and so does the sensor of `T_outlet`.

    >>> from thermoflow.components import Sink, Source
    >>> sheet = dict(T_air="30 degC", T_in="110 degC", T_out="35 degC", p="95 bar")
    >>> rig = tf.System()
    >>> cooler = rig.add("cooler", AirGasCooler.rated("22 kW", "CO2", **sheet))
    >>> rig.connect(rig.add("gas", Source(m_flow=0.1, T="110 degC")).outlet, cooler.inlet)
    >>> rig.connect(cooler.outlet, rig.add("valve", Sink(p="95 bar")).inlet)
    >>> round(tf.steady(rig)["cooler.T_outlet"] - 273.15)
    35
    """

    pressure_from = "valve"

    UA = tf.Parameter(None, "W/K", positive=True, doc="from the refrigerant to the air, at full speed")
    T_outlet_min = tf.Parameter(280.15, "K", positive=True, doc="which keeps up the head pressure")
    band = tf.Parameter(3.0, "delta_K", positive=True, doc="over which the fans come to full speed")
    lag = tf.Parameter(60.0, "s", positive=True, doc="of the outlet, and again of its sensor")
    speed = tf.Output("1", doc="of the fans")
    h_outlet = tf.Variable("J/kg", doc="of the stream that leaves")
    _h = tf.Variable("J/kg", size=sum(_PIECES) + 1)
    _T = tf.Variable("K", size=sum(_PIECES) + 1)

    @classmethod
    def rated(
        cls, capacity: Any, fluid: Any, T_air: Any, T_in: Any, T_out: Any, p: Any, **values: Any
    ) -> Self:
        """From the heat rejected at full speed, as the gas cools from `T_in` to `T_out` at `p`."""
        sheet, fluid = Sheet(cls), tf.Fluid(fluid)
        Q, p = sheet.number("capacity", capacity, "W"), sheet.number("p", p, "Pa")
        T_air, T_out, T_in = sheet.rising(T_air=T_air, T_out=T_out, T_in=T_in)
        differences = fluid.T(p, np.linspace(fluid.h(p, T_in), fluid.h(p, T_out), 101)) - T_air
        needed = Q * float(np.mean([1 / log_mean(*ends) for ends in pairwise(differences)]))
        UA = sheet.transfer(needed, cls._rated_fans(values, T_air, 1.4 * needed), "air_flow")
        return cls(**{"UA": UA, "T_air": T_air, "fluid": fluid, **values})

    def equations(self) -> Iterator[Any]:
        fluid, p = self.inlet.fluid, self.inlet.p
        start = tf.smooth_max(self.T_air, self.T_outlet_min, 1.0)
        T_out = fluid.T(self.outlet.p, self.h_outlet)
        conductance = self._conductance(self.UA, self.speed, self.T_air)
        yield from super().equations()
        yield from self._pressure_loss(self.inlet, self.outlet)
        yield tf.Eq(self.speed, self.fan * tf.smooth_step((T_out - start) / self.band))
        yield tf.Eq(self.power, self.fan_power * self.speed**3)
        yield from map(tf.Eq, self._h, cooled_states(self.inlet, self.T_air, _PIECES))
        yield from (tf.Eq(T, fluid.unchecked.T(p, h)) for T, h in zip(self._T, self._h, strict=True))
        cooled = outlet_enthalpy(self.inlet, self._h, self._T, self.T_air, lambda _: conductance, -1)
        bypassed = sympy.Min(fluid.h_liquid(p, self.T_outlet_min), self.inlet.h_in, evaluate=False)
        yield tf.Eq(self.lag * tf.der(self.h_outlet), tf.smooth_max(cooled, bypassed, 500) - self.h_outlet)
        yield tf.Eq(self.outlet.h_out, self.h_outlet)
        yield tf.Eq(self.lag * tf.der(self.T_outlet), T_out - self.T_outlet)

    def initial_equations(self) -> Iterator[Any]:
        yield tf.Eq(self.T_outlet, tf.smooth_max(self.T_air, self.T_outlet_min, 1.0) + self.band)
        yield tf.Eq(self.h_outlet, self.inlet.fluid.h_liquid(self.outlet.p, self.T_outlet))

    def hints(self) -> Iterator[Any]:
        return self.initial_equations()

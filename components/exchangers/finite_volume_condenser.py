"""An air-cooled condenser of finite volumes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components._channel import Channel
from thermoflow.components.exchangers._condenser_tube import CondenserTube

# The flow that condenses 10 K above the air with 200 kJ/kg, for each W/K.
_NOMINAL_FLOW = tf.quantity(10 / 200e3, "kg*K/J")


class FiniteVolumeCondenser(CondenserTube):
    """The tube of the Condenser, cut into `cells` with a wall temperature each. Either replaces the other.

    It assumes no zones and no profiles, so it is the slower model and the one to check the other against.

    >>> from thermoflow.components import ExpansionValve, Sink, Source
    >>> plant = tf.System()
    >>> tube = plant.add("tube", FiniteVolumeCondenser(cells=10, V="1.5 L", UA=154, T_air="30 degC"))
    >>> valve = plant.add("valve", ExpansionValve(area="0.2 mm2", opening=1))
    >>> plant.connect(plant.add("gas", Source(m_flow=0.007, h=440e3)).outlet, tube.inlet, fluid="R134a")
    >>> plant.connect(tube.outlet, valve.inlet)
    >>> plant.connect(valve.outlet, plant.add("evaporator", Sink(p="2 bar")).inlet)
    >>> print(f"{tf.steady(plant)['tube.p'] / 1e5:.1f} bar")
    12.3 bar
    """

    cells = tf.Setting(40, min=1, doc="how many volumes the tube is cut into")
    dp_nominal = tf.Parameter(1e3, "Pa", positive=True, doc="at the flow that condenses 10 K above the air")
    inlet = tf.FluidPort(required=True)
    outlet = tf.FluidPort(required=True)

    p_cell = tf.Variable("Pa", size="cells")
    h_cell = tf.Variable("J/kg", size="cells")
    T_cell = tf.Variable("K", size="cells")
    mass_cell = tf.Variable("kg", size="cells")
    energy_cell = tf.Variable("J", nominal=1e3, size="cells")
    m_flow = tf.Variable("kg/s", size="faces")
    T_wall = tf.Variable("K", start=CondenserTube.T_start, size="cells")
    p = tf.Output("Pa", doc="half way along")
    mass = tf.Output("kg", doc="the charge that it holds")
    subcooling = tf.Output("delta_K", doc="below bubble; negative if wet, by the excess enthalpy over cp")
    pinch = tf.Output("delta_K", doc="of the coldest cell, above the air")
    _G = tf.Variable("W/K", size="cells")

    @property
    def faces(self) -> int:
        return self.cells + 1

    def equations(self) -> Iterator[Any]:
        fluid, channel, UA = self.inlet.fluid, self._channel(), self.UA / self.cells
        ratios = self.liquid_ratio, self.two_phase_ratio, self.vapour_ratio
        nominal_flow = _NOMINAL_FLOW * self.UA
        for k, conductance in enumerate(self._G):
            yield tf.Eq(conductance, channel.conductance(k, nominal_flow, *(ratio * UA for ratio in ratios)))
        from_wall = [*map(channel.heat_from, range(self.cells), self.T_wall, self._G)]
        to_air = [UA * (wall - self.T_air) for wall in self.T_wall]
        yield from channel.balances(self.V, nominal_flow, self.dp_nominal, from_wall)
        for wall, inside, outside in zip(self.T_wall, from_wall, to_air, strict=True):
            yield tf.Eq(self.C_wall / self.cells * tf.der(wall), -inside - outside)
        p_out = self.p_cell[-1]
        yield tf.Eq(self.p, self.p_cell[self.cells // 2])
        yield tf.Eq(self.mass, sum(self.mass_cell))
        yield tf.Eq(self.subcooling, (fluid.h_bubble(p_out) - self.outlet.h_out) / fluid.cp_bubble(p_out))
        yield tf.Eq(self.Q, sum(to_air))
        yield tf.Eq(self.pinch, sympy.Min(*self.T_cell, evaluate=False) - self.T_air)

    def initial_equations(self) -> Iterator[Any]:
        fluid, share = self.inlet.fluid, self.liquid_start
        p_start = fluid.p_bubble(self.T_start)
        liquid, vapour = share * fluid.rho_bubble(p_start), (1 - share) * fluid.rho_dew(p_start)
        h_start = (liquid * fluid.h_bubble(p_start) + vapour * fluid.h_dew(p_start)) / (liquid + vapour)
        for p, h in zip(self.p_cell, self.h_cell, strict=True):
            yield tf.Eq(p, p_start)
            yield tf.Eq(h, h_start)

    def hints(self) -> Iterator[Any]:
        return self.initial_equations()

    def _channel(self) -> Channel:
        cells = self.p_cell, self.h_cell, self.T_cell, self.mass_cell, self.energy_cell
        return Channel(self.inlet, self.outlet, *cells, self.m_flow)

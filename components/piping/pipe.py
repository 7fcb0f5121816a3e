"""A pipe of finite volumes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components._channel import Channel


class Pipe(tf.Component):
    """A homogeneous flow in `cells` volumes, which may boil, condense, stand still and reverse.

    Friction is quadratic through `dp_nominal` at `m_flow_nominal`; inertia and gravity are left out. Each
    cell has a port in `wall`, and is insulated if that is unconnected. For a two-phase start, give `h`.

    >>> from thermoflow.components import FixedTemperature, Sink, Source
    >>> plant = tf.System()
    >>> pipe = plant.add("pipe", Pipe(V="1 L", m_flow_nominal=0.01, UA=50, p_start="3 bar", h=250e3))
    >>> plant.connect(plant.add("feed", Source(m_flow=0.01, h=250e3)).outlet, pipe.inlet, fluid="R134a")
    >>> plant.connect(pipe.outlet, plant.add("suction", Sink(p="3 bar")).inlet)
    >>> plant.connect(plant.add("room", FixedTemperature(T="20 degC")).port, *pipe.wall)
    >>> round(tf.steady(plant)["pipe.Q"])
    964
    """

    cells = tf.Setting(10, min=1, doc="how many volumes it is cut into")
    V = tf.Parameter(None, "m3", positive=True, doc="inner volume")
    m_flow_nominal = tf.Parameter(None, "kg/s", positive=True, doc="the flow at which it loses `dp_nominal`")
    dp_nominal = tf.Parameter(1e3, "Pa", positive=True, doc="the loss at `m_flow_nominal`")
    UA = tf.Parameter(100.0, "W/K", positive=True, size=3, doc="to the wall: all liquid, two-phase, vapour")
    p_start = tf.Parameter(101325.0, "Pa", positive=True, doc="pressure at the start")
    T_start = tf.Parameter(293.15, "K", positive=True, doc="temperature at the start")
    p = tf.Variable("Pa", size="cells")
    h = tf.Variable("J/kg", size="cells")
    T = tf.Variable("K", size="cells")
    mass = tf.Variable("kg", size="cells")
    energy = tf.Variable("J", nominal=1e3, size="cells")
    m_flow = tf.Variable("kg/s", size="faces")
    Q = tf.Output("W", doc="taken up")
    charge = tf.Output("kg", doc="the mass that it holds")
    inlet = tf.FluidPort()
    outlet = tf.FluidPort()
    wall = tf.HeatPort(size="cells")

    @property
    def faces(self) -> int:
        return self.cells + 1

    def equations(self) -> Iterator[Any]:
        channel, heat = self._channel(), [wall.Q for wall in self.wall]
        yield from channel.balances(self.V, self.m_flow_nominal, self.dp_nominal, heat)
        for k, wall in enumerate(self.wall):
            yield tf.Eq(wall.Q, channel.by_phase(k, *self.UA) / self.cells * (wall.T - self.T[k]))
        yield tf.Eq(self.Q, sum(heat))
        yield tf.Eq(self.charge, sum(self.mass))

    def initial_equations(self) -> Iterator[Any]:
        return self._channel().uniform(self.p_start, self.T_start)

    def hints(self) -> Iterator[Any]:
        return self.initial_equations()

    def _channel(self) -> Channel:
        return Channel(self.inlet, self.outlet, self.p, self.h, self.T, self.mass, self.energy, self.m_flow)

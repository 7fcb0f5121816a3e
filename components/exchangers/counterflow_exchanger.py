"""A steady moving-boundary heat exchanger."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import sympy

import thermoflow as tf

# A side at rest is taken to carry this flow, so that its outlet state stays defined.
_TRICKLE = tf.quantity(1e-10, "kg/s")
_LEAST_HEAT = tf.quantity(1e-12, "W")
_LEAST_DIFFERENCE = tf.quantity(1e-4, "delta_K")
_CROSS_ALLOWED = tf.quantity(0.01, "delta_K")
# Past this many transfer units, the duty is within 1e-5 of its limit and stays there.
_MOST_TRANSFER_UNITS = 12.0
_FILM = "film coefficients of liquid (or of a fluid that cannot boil), two-phase flow and vapour"


class CounterflowExchanger(tf.Component):
    """Counterflow with no storage and no pressure drop: an evaporator, a condenser or an internal exchanger.

    It is cut into zones wherever either side changes phase. The duty is that for which the zones, each by its
    log mean temperature difference, fill the `area` (Bell et al. 2015, Appl. Therm. Eng. 79, 192). Either
    flow may stop, and heat flows back if the hot side is the colder. Where cp varies much, as in a gas
    cooler, cut each zone into several `sections`. By default, UA is 500 W/K for each m2.

    >>> from thermoflow.components import Sink, Source
    >>> plant = tf.System()
    >>> hx = plant.add("hx", CounterflowExchanger(area=1, alpha_hot=100, alpha_cold=(100, 1000, 100)))
    >>> plant.connect(plant.add("water", Source(m_flow=0.1, T=330)).outlet, hx.hot_inlet, fluid="Water")
    >>> plant.connect(plant.add("feed", Source(m_flow=0.01, T=275)).outlet, hx.cold_inlet, fluid="Propane")
    >>> plant.connect(hx.hot_outlet, plant.add("drain", Sink()).inlet)
    >>> plant.connect(hx.cold_outlet, plant.add("vapour", Sink(p=997682.6)).inlet)
    >>> round(tf.steady(plant)["hx.Q"])
    2289
    """

    sections = tf.Setting(1, min=1, doc="per zone")
    area = tf.Parameter(None, "m2", positive=True, doc="of each side")
    alpha_hot = tf.Parameter(1e3, "W/(m2*K)", positive=True, size=3, doc=_FILM)
    alpha_cold = tf.Parameter(1e3, "W/(m2*K)", positive=True, size=3, doc=_FILM)
    R_wall = tf.Parameter(0.0, "m2*K/W", min=0, doc="of the wall and its fouling")
    Q = tf.Output("W", doc="from hot to cold")
    Q_max = tf.Variable("W", doc="the size of the duty with an endless area")
    T_hot_out = tf.Output("K")
    T_cold_out = tf.Output("K")
    pinch = tf.Output("delta_K", doc="the least temperature difference")
    log_ntu = tf.Variable("1", guess=0, min=-25, max=3, doc="ln(-ln(1 - Q / Q_max)), which the solver seeks")
    edge = tf.Variable("1", size=6, doc="the share of the duty at each zone's ends, from the cold inlet on")
    difference = tf.Variable("delta_K", size="nodes", doc="hot less cold, at each section's ends")
    hot_inlet = tf.FluidPort("in", circuit="hot", required=True)
    hot_outlet = tf.FluidPort("out", circuit="hot", required=True)
    cold_inlet = tf.FluidPort("in", circuit="cold", required=True)
    cold_outlet = tf.FluidPort("out", circuit="cold", required=True)

    @property
    def nodes(self) -> int:
        return 5 * self.sections + 1

    def equations(self) -> Iterator[Any]:
        hot = _Side(self.hot_inlet, self.hot_outlet.h_out, self.hot_inlet.h_in)
        cold = _Side(self.cold_inlet, self.cold_inlet.h_in, self.cold_outlet.h_out)
        for inlet, outlet in ((self.hot_inlet, self.hot_outlet), (self.cold_inlet, self.cold_outlet)):
            yield tf.Eq(inlet.m_flow + outlet.m_flow, 0)
            yield tf.Eq(outlet.p, inlet.p)
        yield tf.Eq(self.hot_outlet.h_out, self.hot_inlet.h_in - self.Q / hot.m_flow)
        yield tf.Eq(self.cold_outlet.h_out, self.cold_inlet.h_in + self.Q / cold.m_flow)
        yield tf.Eq(self.T_hot_out, self.hot_inlet.fluid.T(self.hot_inlet.p, self.hot_outlet.h_out))
        yield tf.Eq(self.T_cold_out, self.cold_inlet.fluid.T(self.cold_inlet.p, self.cold_outlet.h_out))

        # As a share of Q_max, no iterate of the duty can make the temperatures cross.
        direction = tf.clamp((hot.T_in - cold.T_in) / _LEAST_DIFFERENCE, -1, 1)
        duty = (self.Q_max + _LEAST_HEAT) * (1 - sympy.exp(-sympy.exp(self.log_ntu)))
        yield tf.Eq(self.Q_max, _least(*hot.pinched_duties(cold), *cold.pinched_duties(hot)))
        yield tf.Eq(self.Q, direction * duty)

        for edge, share in zip(self.edge, (0, *_merged(hot.boundaries(), cold.boundaries()), 1), strict=True):
            yield tf.Eq(edge, share)
        shares = [
            start + (end - start) * sympy.Rational(k, self.sections)
            for start, end in pairwise(self.edge)
            for k in range(self.sections)
        ] + [self.edge[-1]]
        for difference, share in zip(self.difference, shares, strict=True):
            yield tf.Eq(difference, hot.T(share) - cold.T(share))
        driving = [direction * difference for difference in self.difference]
        yield tf.Eq(self.pinch, _least(*driving))

        area_per_watt = 0
        for k, (start, end) in enumerate(pairwise(shares)):
            middle = (self.edge[k // self.sections] + self.edge[k // self.sections + 1]) / 2
            films = 1 / hot.by_phase(middle, *self.alpha_hot) + 1 / cold.by_phase(middle, *self.alpha_cold)
            area_per_watt += (end - start) * (films + self.R_wall) / _log_mean(driving[k], driving[k + 1])
        # The duty grows until it has used up the area, or the temperature difference.
        area_left = -sympy.log(duty * area_per_watt / self.area, evaluate=False)
        units_left = sympy.log(_MOST_TRANSFER_UNITS) - self.log_ntu
        yield tf.Eq(_least(area_left, units_left, 1 + self.pinch / _CROSS_ALLOWED), 0)

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.log_ntu, 0)
        # A side whose pressure is unknown most likely condenses or boils.
        hot, cold = self.hot_inlet, self.cold_inlet
        if hot.fluid.two_phase:
            T_condensing = _least(cold.fluid.T(cold.p, cold.h_in) + 15, hot.fluid.T_critical - 1)
            yield tf.Eq(hot.p, hot.fluid.p_bubble(T_condensing))
        if cold.fluid.two_phase:
            yield tf.Eq(cold.p, cold.fluid.p_dew(hot.fluid.T(hot.p, hot.h_in) - 15))


class _Side:
    """One stream, whose enthalpy runs from `first` to `last` as the share of the duty runs from 0 to 1."""

    def __init__(self, inlet: Any, first: Any, last: Any) -> None:
        self.fluid, self.p, self.h_in = inlet.fluid.unchecked, inlet.p, inlet.h_in
        self.m_flow = sympy.Max(inlet.m_flow, _TRICKLE, evaluate=False)
        self.T_in = inlet.fluid.T(self.p, self.h_in)
        self._first, self._rise = first, last - first
        fluid, p = self.fluid, self.p
        self._saturated = (
            [(fluid.h_bubble(p), fluid.T_bubble(p)), (fluid.h_dew(p), fluid.T_dew(p))]
            if fluid.two_phase
            else []
        )

    def T(self, share: Any) -> Any:
        return self.fluid.T(self.p, self._first + share * self._rise)

    def boundaries(self) -> tuple[Any, Any]:
        """The shares at which the phase changes, in rising order."""
        if not self._saturated:
            return 0, 0
        per_rise = self._rise / (self._rise**2 + tf.quantity(1e-6, "J/kg") ** 2)
        shares = [tf.clamp((h - self._first) * per_rise, 0, 1) for h, _ in self._saturated]
        return _least(*shares), _most(*shares)

    def by_phase(self, share: Any, liquid: Any, two_phase: Any, vapour: Any) -> Any:
        if not self._saturated:
            return liquid
        h, ((h_bubble, _), (h_dew, _)) = self._first + share * self._rise, self._saturated
        return tf.select(h < h_bubble, liquid, tf.select(h > h_dew, vapour, two_phase))

    def pinched_duties(self, other: _Side) -> Iterator[Any]:
        """The duties at which the other stream reaches this one's inlet, bubble or dew temperature."""
        for h, T in [(self.h_in, self.T_in), *self._saturated]:
            own = self.m_flow * sympy.Abs(h - self.h_in, evaluate=False) if h != self.h_in else 0
            yield own + other.m_flow * sympy.Abs(other.fluid.h(other.p, T) - other.h_in, evaluate=False)


def _least(*values: Any) -> Any:
    return sympy.Min(*values, evaluate=False)


def _most(*values: Any) -> Any:
    return sympy.Max(*values, evaluate=False)


def _merged(one: tuple[Any, Any], other: tuple[Any, Any]) -> tuple[Any, ...]:
    """Two rising pairs as one rising row."""
    inner = _most(one[0], other[0]), _least(one[1], other[1])
    return _least(one[0], other[0]), _least(*inner), _most(*inner), _most(one[1], other[1])


def _log_mean(first: Any, second: Any) -> Any:
    """The logarithmic mean, continued to equal and to negative differences."""
    first, second = (_most(value, _LEAST_DIFFERENCE) for value in (first, second))
    spread = sympy.sqrt(((first - second) / (first + second)) ** 2 + 1e-12, evaluate=False)
    return (first + second) / 2 * spread / sympy.atanh(spread, evaluate=False)

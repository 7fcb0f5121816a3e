"""A steady moving-boundary heat exchanger."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, Self

import sympy

import thermoflow as tf
from thermoflow.components._boiling import superheat_at
from thermoflow.components._friction import Losses
from thermoflow.components._rating import Sheet
from thermoflow.components.exchangers._profile import least, lowest_inside, mean_inverse, merged, most
from thermoflow.components.exchangers.evaporator_base import TwoStreams

# A side at rest is taken to carry this flow, so that its outlet state stays defined.
_TRICKLE = tf.quantity(1e-10, "kg/s")
_LEAST_HEAT = tf.quantity(1e-12, "W")
_LEAST_DIFFERENCE = tf.quantity(1e-4, "delta_K")
_CROSS_ALLOWED = tf.quantity(1e-3, "delta_K")  # the error of the property tables
# Past this many transfer units, the duty is within 1e-5 of its limit and stays there.
_MOST_TRANSFER_UNITS = 12.0
_USUAL_U = 500.0  # W/(m2 K), of the default films
_EVEN_PIECES = 6
_SEARCH_ROUNDS = 4
_FILM = "film coefficients of liquid (or of a fluid that cannot boil), two-phase flow and vapour"


class CounterflowExchanger(Losses, TwoStreams):
    """Counterflow with no storage: an evaporator, condenser, gas cooler or recuperator.

    The duty is that for which the integral of dQ / (U dT) fills the `area`. It is cut wherever either side
    changes phase (Bell et al. 2015, Appl. Therm. Eng. 79, 192), and into six even pieces besides. Within
    each piece dT is a parabola in the duty, which follows a glide or a peak of cp, and finds a pinch inside.
    Either flow may stop, and heat flows back if the hot side is the colder. By default, UA is 500 W/K per m2.

    >>> from thermoflow.components import Sink, Source
    >>> plant = tf.System()
    >>> hx = plant.add("hx", CounterflowExchanger(area=1, alpha_hot=100, alpha_cold=(100, 1000, 100)))
    >>> plant.connect(plant.add("water", Source(m_flow=0.1, T=330)).outlet, hx.hot_inlet, fluid="Water")
    >>> plant.connect(plant.add("feed", Source(m_flow=0.01, T=275)).outlet, hx.cold_inlet, fluid="Propane")
    >>> plant.connect(hx.hot_outlet, plant.add("drain", Sink()).inlet)
    >>> plant.connect(hx.cold_outlet, plant.add("vapour", Sink(p=997682.6)).inlet)
    >>> round(tf.steady(plant)["hx.Q"])
    2285
    """

    sections = tf.Setting(1, min=1, doc="multiplies the even pieces, and the points in `difference`")
    area = tf.Parameter(
        None, "m2", positive=True, doc="of each side; by default 0.4 m2 a kW give a 5 K difference"
    )
    alpha_hot = tf.Parameter(1e3, "W/(m2*K)", positive=True, size=3, doc=_FILM)
    alpha_cold = tf.Parameter(1e3, "W/(m2*K)", positive=True, size=3, doc=_FILM)
    R_wall = tf.Parameter(0.0, "m2*K/W", min=0, doc="of the wall and its fouling")
    dp_hot_nominal = tf.Parameter(0.0, "Pa", min=0, doc="the hot side's pressure loss")
    m_flow_hot_nominal = tf.Parameter(0.0, "kg/s", min=0, doc="the flow that loses dp_hot_nominal")
    dp_cold_nominal = tf.Parameter(0.0, "Pa", min=0, doc="the cold side's pressure loss")
    m_flow_cold_nominal = tf.Parameter(0.0, "kg/s", min=0, doc="the flow that loses dp_cold_nominal")
    Q = tf.Output("W", doc="from hot to cold")
    Q_max = tf.Variable("W", doc="the size of the duty with an endless area")
    T_hot_out = tf.Output("K", doc="of the hot stream as it leaves")
    T_cold_out = tf.Output("K", doc="of the cold stream as it leaves")
    superheat = tf.Output("delta_K", doc="of the cold outlet; negative if wet, and 0 for a brine")
    pinch = tf.Output("delta_K", doc="the least temperature difference anywhere")
    log_ntu = tf.Variable(
        "1", guess=0, min=-25, max=3, doc="ln(-ln(1 - Q / a bound)), which the solver seeks"
    )
    edge = tf.Variable("1", size=6, doc="the share of the duty at each zone's ends, from the cold inlet on")
    difference = tf.Variable("delta_K", size="nodes", doc="hot less cold, at each section's ends")
    hot_inlet = tf.FluidPort("in", circuit="hot", required=True)
    hot_outlet = tf.FluidPort("out", circuit="hot", required=True)
    cold_inlet = tf.FluidPort("in", circuit="cold", required=True)
    cold_outlet = tf.FluidPort("out", circuit="cold", required=True)

    _T_in = tf.Variable("K", size=2)
    _h_saturated = tf.Variable("J/kg", size=4)
    _bound = tf.Variable("W")
    _cut = tf.Variable("1", size="_cuts")
    _gap = tf.Variable("delta_K", size="_points")
    _T_touching = tf.Variable("K", size=_SEARCH_ROUNDS)
    _Q_touching = tf.Variable("W", size=3 + 2 * _SEARCH_ROUNDS)

    @classmethod
    def rated(cls, capacity: Any, hot: Any, cold: Any, **values: Any) -> Self:
        """From the duty, and each side's (inlet, outlet) temperatures, by their logarithmic mean difference.

        For a side that boils or condenses, give that one temperature. Its superheat is then left out.
        """
        if films := [name for name in ("area", "alpha_hot", "alpha_cold", "R_wall") if name in values]:
            raise Sheet(cls).error(f"the rating stands for {films[0]}, so leave that out")
        return cls(area=Sheet(cls).two_streams(capacity, hot, cold) / _USUAL_U, **values)

    @property
    def nodes(self) -> int:
        return 5 * self.sections + 1

    @property
    def _cuts(self) -> int:
        return _EVEN_PIECES * self.sections + 3

    @property
    def _points(self) -> int:
        return 2 * self._cuts + 3

    def equations(self) -> Iterator[Any]:
        hot = _Side(self.hot_inlet, self.hot_outlet.h_out, self._T_in[0], self._h_saturated[:2], True)
        cold = _Side(self.cold_inlet, self.cold_outlet.h_out, self._T_in[1], self._h_saturated[2:], False)
        for inlet, outlet in ((self.hot_inlet, self.hot_outlet), (self.cold_inlet, self.cold_outlet)):
            yield tf.Eq(inlet.m_flow + outlet.m_flow, 0)
        yield from self._sides()
        yield tf.Eq(self.superheat, superheat_at(self.cold_outlet) if cold.fluid.two_phase else 0)
        yield from (*hot.definitions, *cold.definitions)
        yield tf.Eq(self.hot_outlet.h_out, self.hot_inlet.h_in - self.Q / hot.m_flow)
        yield tf.Eq(self.cold_outlet.h_out, self.cold_inlet.h_in + self.Q / cold.m_flow)
        yield tf.Eq(self.T_hot_out, self.hot_inlet.fluid.T(self.hot_inlet.p, self.hot_outlet.h_out))
        yield tf.Eq(self.T_cold_out, self.cold_inlet.fluid.T(self.cold_inlet.p, self.cold_outlet.h_out))

        # As a share of this bound, no iterate of the duty can make the temperatures cross at a zone's end.
        direction = tf.clamp((hot.T_in - cold.T_in) / _LEAST_DIFFERENCE, -1, 1)
        duty = (self._bound + _LEAST_HEAT) * (1 - sympy.exp(-sympy.exp(self.log_ntu)))
        yield tf.Eq(self._bound, least(*hot.pinched_duties(cold), *cold.pinched_duties(hot)))
        yield tf.Eq(self.Q, direction * duty)

        pieces, phase_changes = _EVEN_PIECES * self.sections, self.edge[1:-1]
        even = [sympy.Rational(k, pieces) for k in range(1, pieces)]
        yield from map(tf.Eq, self.edge, (0, *merged(hot.boundaries(), cold.boundaries()), 1))
        yield from map(tf.Eq, self._cut, merged(phase_changes, even))
        shares = _divided([0, *self._cut, 1], 2)
        for gap, share in zip(self._gap, shares, strict=True):
            yield tf.Eq(gap, direction * (hot.T(share) - cold.T(share)))
        arcs = [self._gap[k : k + 3] for k in range(0, len(shares) - 1, 2)]
        yield tf.Eq(self.pinch, least(*self._gap[::2], *(lowest_inside(*arc) for arc in arcs)))

        # An iterate that crosses inside a zone is lifted to just above zero, where it needs a vast area.
        crossing = most(_LEAST_DIFFERENCE - self.pinch, 0)
        lift = crossing**2 / (crossing + _LEAST_DIFFERENCE)
        area_per_watt = 0
        for k, arc in enumerate(arcs):
            start, middle, end = shares[2 * k : 2 * k + 3]
            films = 1 / hot.by_phase(middle, *self.alpha_hot) + 1 / cold.by_phase(middle, *self.alpha_cold)
            area_per_watt += (
                (end - start) * (films + self.R_wall) * mean_inverse(*(gap + lift for gap in arc))
            )
        # The duty grows until it has used up the area, or the temperature difference.
        area_left = -sympy.log(duty * area_per_watt / self.area, evaluate=False)
        units_left = (
            sympy.log(_MOST_TRANSFER_UNITS) - self.log_ntu + least(1 + self.pinch / _CROSS_ALLOWED, 0)
        )
        yield tf.Eq(least(area_left, units_left), 0)

        for difference, share in zip(self.difference, _divided(self.edge, self.sections), strict=True):
            yield tf.Eq(difference, hot.T(share) - cold.T(share))
        yield from self._greatest_duty(hot, cold)

    def _sides(self) -> Iterator[Any]:
        yield from self._pressure_loss(self.hot_inlet, self.hot_outlet, "hot")
        yield from self._pressure_loss(self.cold_inlet, self.cold_outlet, "cold")

    def _greatest_duty(self, hot: _Side, cold: _Side) -> Iterator[Any]:
        """Search, in ever finer steps, for the temperature at which the streams would touch first."""
        step, duties, tried = (hot.T_in - cold.T_in) / 6, iter(self._Q_touching), []
        trials = [cold.T_in + k * step for k in range(1, 6)]
        for best in self._T_touching:
            for T, Q in zip(trials, duties, strict=False):
                yield tf.Eq(Q, hot.heat_to(T) + cold.heat_to(T))
                tried.append((T, Q))
            lowest = least(*(Q for _, Q in tried))
            choices = [(T, lowest >= Q) for T, Q in tried[:-1]]
            yield tf.Eq(best, sympy.Piecewise(*choices, (tried[-1][0], True), evaluate=False))
            step /= 2
            trials = [best - step, best + step]
        yield tf.Eq(self.Q_max, least(self._bound, *self._Q_touching))

    def hints(self) -> Iterator[Any]:
        yield tf.Eq(self.log_ntu, 0)
        # A side whose pressure is unknown most likely condenses or boils.
        hot, cold = self.hot_inlet, self.cold_inlet
        if hot.fluid.two_phase:
            T_condensing = least(cold.fluid.T(cold.p, cold.h_in) + 15, hot.fluid.T_critical - 1)
            yield tf.Eq(hot.p, hot.fluid.p_bubble(T_condensing))
        if cold.fluid.two_phase:
            yield tf.Eq(cold.p, cold.fluid.p_dew(hot.fluid.T(hot.p, hot.h_in) - 15))


class _Side:
    """One stream, along the share of the duty: 0 at the cold inlet and 1 at the hot one."""

    def __init__(self, inlet: Any, h_out: Any, T_in: Any, h_saturated: list[Any], is_hot: bool) -> None:
        self.fluid, self.p, self.h_in, self.T_in = inlet.fluid.unchecked, inlet.p, inlet.h_in, T_in
        self.m_flow = most(inlet.m_flow, _TRICKLE)
        self._first, last = (h_out, self.h_in) if is_hot else (self.h_in, h_out)
        self._rise = last - self._first
        fluid, p = self.fluid, self.p
        self._h_saturated = h_saturated if fluid.two_phase else []
        self.definitions = [
            tf.Eq(T_in, inlet.fluid.T(p, self.h_in)),
            *map(tf.Eq, h_saturated, (fluid.h_bubble(p), fluid.h_dew(p)) if fluid.two_phase else (0, 0)),
        ]

    def T(self, share: Any) -> Any:
        return self.fluid.T(self.p, self._first + share * self._rise)

    def boundaries(self) -> tuple[Any, Any]:
        """The shares at which the phase changes, in rising order."""
        if not self._h_saturated:
            return 0, 0
        per_rise = self._rise / (self._rise**2 + tf.quantity(1e-6, "J/kg") ** 2)
        shares = [tf.clamp((h - self._first) * per_rise, 0, 1) for h in self._h_saturated]
        return least(*shares), most(*shares)

    def by_phase(self, share: Any, liquid: Any, two_phase: Any, vapour: Any) -> Any:
        if not self._h_saturated:
            return liquid
        h, (h_bubble, h_dew) = self._first + share * self._rise, self._h_saturated
        return tf.select(h < h_bubble, liquid, tf.select(h > h_dew, vapour, two_phase))

    def heat_to(self, T: Any) -> Any:
        """The size of the heat flow that brings the stream to this temperature."""
        return self.m_flow * sympy.Abs(self.fluid.h(self.p, T) - self.h_in, evaluate=False)

    def pinched_duties(self, other: _Side) -> Iterator[Any]:
        """The duties at which the other stream reaches this one's inlet, bubble or dew temperature."""
        yield other.heat_to(self.T_in)
        for h, T in zip(self._h_saturated, (self.fluid.T_bubble, self.fluid.T_dew), strict=False):
            yield self.m_flow * sympy.Abs(h - self.h_in, evaluate=False) + other.heat_to(T(self.p))


def _divided(ends: Sequence[Any], parts: int) -> list[Any]:
    """The ends, and the points that cut each span between them into equal parts."""
    shares = [sympy.Rational(k, parts) for k in range(parts)]
    return [(1 - share) * start + share * end for start, end in pairwise(ends) for share in shares] + [
        ends[-1]
    ]

"""The balances of a row of finite volumes, which pipes and heat exchangers share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import sympy

import thermoflow as tf

# Below this share of the nominal pressure drop, the flow turns proportional to it.
_LAMINAR = 0.01
# The film coefficient passes from one phase's value to the next over this range of quality.
_TRANSITION = 0.05
_SHARPEST = 0.02  # the same, for a cell that little flows through
_EVEN, _LEAST_CONDUCTANCE = tf.quantity(0.01, "delta_K"), tf.quantity(1e-9, "W/K")


@dataclass(frozen=True)
class Channel:
    """Equal, well-mixed cells from `inlet` to `outlet`, with friction between them and upwind enthalpies.

    Each cell has a pressure of its own. With one pressure for all, the flows between cells have no solution
    when cold liquid runs back into a boiling cell. Mass and energy are the states, so both are conserved.
    """

    inlet: Any
    outlet: Any
    p: Sequence[Any]
    h: Sequence[Any]
    T: Sequence[Any]
    mass: Sequence[Any]
    energy: Sequence[Any]
    m_flow: Sequence[Any]  # through each face, so one more than there are cells

    def balances(self, V: Any, m_flow_nominal: Any, dp_nominal: Any, heat: Sequence[Any]) -> Iterator[Any]:
        """The equations, with `heat` flowing into each cell."""
        fluid, cells, m_flows = self.inlet.fluid, len(self.p), self.m_flow
        pressures = [self.inlet.p, *self.p, self.outlet.p]
        enthalpies = [self.inlet.h_in, *self.h, self.outlet.h_in]
        H_flows = [
            sympy.Max(m_flow, 0, evaluate=False) * before + sympy.Min(m_flow, 0, evaluate=False) * after
            for m_flow, (before, after) in zip(m_flows, pairwise(enthalpies), strict=True)
        ]
        for face, (before, after) in enumerate(pairwise(pressures)):
            share = dp_nominal / (2 * cells if face in (0, cells) else cells)
            yield tf.Eq(m_flows[face], m_flow_nominal * tf.signed_root((before - after) / share, _LAMINAR))
        yield tf.Eq(self.inlet.m_flow, m_flows[0])
        yield tf.Eq(self.outlet.m_flow, -m_flows[-1])
        yield tf.Eq(self.inlet.h_out, self.h[0])
        yield tf.Eq(self.outlet.h_out, self.h[-1])
        for k, (p, h) in enumerate(zip(self.p, self.h, strict=True)):
            yield tf.Eq(tf.der(self.mass[k]), m_flows[k] - m_flows[k + 1])
            yield tf.Eq(tf.der(self.energy[k]), H_flows[k] - H_flows[k + 1] + heat[k])
            yield tf.Eq(self.mass[k], V / cells * fluid.rho(p, h))
            yield tf.Eq(self.energy[k], self.mass[k] * h - p * V / cells)
            yield tf.Eq(self.T[k], fluid.T(p, h))

    def by_phase(self, k: int, liquid: Any, two_phase: Any, vapour: Any) -> Any:
        """The value for the phase in cell `k`. A fluid that cannot boil takes the first."""
        if not self.inlet.fluid.two_phase:
            return liquid
        quality = self.inlet.fluid.quality(self.p[k], self.h[k])
        boiling, dry = (tf.smooth_step((quality - edge) / _TRANSITION + 0.5) for edge in (0, 1))
        return liquid + (two_phase - liquid) * boiling + (vapour - two_phase) * dry

    def conductance(self, k: int, m_flow_nominal: Any, liquid: Any, two_phase: Any, vapour: Any) -> Any:
        """That of cell `k`, with a resistance for each phase that the stream passes on its way through."""
        fluid, p, h = self.inlet.fluid, self.p[k], self.h[k]
        if not fluid.two_phase:
            return liquid
        span = sum(
            inflow / (inflow + _LAMINAR * m_flow_nominal) * (h_near - h)
            for inflow, h_near, _ in self._inflows(k)
        )
        edges = fluid.h_bubble(p), fluid.h_dew(p)
        width = sympy.sqrt(span**2 + (_SHARPEST * (edges[1] - edges[0])) ** 2, evaluate=False)
        boiling, dry = (
            tf.smooth_min(tf.smooth_max((h + span / 2 - edge) / width + 0.5, 0, 0.05), 1, 0.05)
            for edge in edges
        )
        shares = ((1 - boiling, liquid), (boiling - dry, two_phase), (dry, vapour))
        return 1 / sum(share / (UA + _LEAST_CONDUCTANCE) for share, UA in shares)

    def heat_from(self, k: int, T_wall: Any, conductance: Any) -> Any:
        """The heat into cell `k`, whose fluid goes from the state upstream to its own as along a tube."""
        heat = conductance * (T_wall - self.T[k])
        for inflow, h_near, T_near in self._inflows(k):
            step, carried = conductance * (self.T[k] - T_near), inflow * (self.h[k] - h_near)
            # An exponential profile of n = step / carried transfer units adds 1/n - 1/(e^n - 1) of the step.
            # This Pade form of that is smooth, and leaves a cell at rest well mixed.
            floor = (conductance + _LEAST_CONDUCTANCE) * _EVEN
            heat += (
                step
                * carried
                * (3 * carried + step)
                / (3 * carried * (2 * carried + step) + step**2 + floor**2)
            )
        return heat

    def _inflows(self, k: int) -> Iterator[tuple[Any, Any, Any]]:
        """The flow into cell `k` through each face, with its enthalpy and temperature."""
        for near, inflow, port in (
            (k - 1, self.m_flow[k], self.inlet),
            (k + 1, -self.m_flow[k + 1], self.outlet),
        ):
            inflow = sympy.Max(inflow, 0, evaluate=False)
            if 0 <= near < len(self.h):
                yield inflow, self.h[near], self.T[near]
            else:
                yield inflow, port.h_in, port.fluid.unchecked.T(self.p[k], port.h_in)

    def uniform(self, p_start: Any, T_start: Any) -> Iterator[Any]:
        """Initial equations for one pressure and temperature throughout."""
        for p, h in zip(self.p, self.h, strict=True):
            yield tf.Eq(p, p_start)
            yield tf.Eq(h, self.inlet.fluid.h(p, T_start))

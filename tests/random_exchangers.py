"""Seeded counterflow exchangers, each worked out backwards from its duty with CoolProp alone."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from CoolProp import CoolProp as CP
from rigs import exchanger_rig
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

import thermoflow as tf
from thermoflow.components import CounterflowExchanger

BRINE = "INCOMP::MEG[0.55]"
# Each side is a fluid, and ranges of its pressure in bar and of its inlet temperature in K.
KINDS = {
    "gas cooler": (("CO2", (74.5, 130), (340, 410)), ("Water", (2, 3), (280, 305))),
    "air-cooled gas cooler": (("CO2", (74.5, 90), (330, 400)), ("Air", (1, 1.1), (280, 305))),
    "near-critical condenser": (("CO2", (60, 72), (320, 380)), ("Water", (2, 3), (278, 290))),
    "CO2 recuperator": (("CO2", (76, 110), (305, 330)), ("CO2", (25, 45), (250, 290))),
    "supercritical recuperator": (("CO2", (76, 90), (350, 420)), ("CO2", (120, 200), (290, 320))),
    "supercritical heater": (("Water", (15, 20), (410, 450)), ("R134a", (43, 60), (290, 340))),
    "condenser": (("R134a", (9, 30), (365, 400)), ("Water", (3, 4), (280, 300))),
    "ammonia condenser": (("Ammonia", (12, 20), (370, 430)), ("Air", (1, 1.1), (270, 295))),
    "evaporator": ((BRINE, (2, 3), (275, 300)), ("Propane", (1.5, 4), (235, 250))),
    "cascade": (("CO2", (25, 40), (290, 340)), ("Ammonia", (0.8, 2), (230, 238))),
    "gliding condenser": (("R407C", (15, 30), (350, 380)), ("Water", (2, 3), (285, 303))),
    "gliding evaporator": (("Air", (1, 1.1), (280, 295)), ("R454C", (2, 4), (230, 245))),
    "two glides": (("R449A", (12, 20), (330, 360)), ("R454C", (4, 8), (255, 265))),
    "brines": ((BRINE, (2, 3), (330, 360)), ("Water", (2, 3), (276, 300))),
}
BLENDS = ("R449A", "R454C")


class Isobar:
    """T(h) of a fluid at one pressure, from `low` to `high` in K, splined within each phase."""

    def __init__(self, fluid, p, low, high):
        source = f"{fluid}.mix" if fluid in BLENDS else fluid
        self.saturated, rows = (np.inf, np.inf), []
        if fluid in (BRINE, "Air") or (fluid not in BLENDS and p > CP.PropsSI("Pcrit", fluid)):
            T = np.linspace(low, high, 1500)
            rows.append((CP.PropsSI("H", "P", p, "T", T, fluid), T))
        else:
            state, dome = CP.AbstractState("HEOS", source), []
            for quality in np.linspace(0, 1, 9):
                state.update(CP.PQ_INPUTS, p, quality)
                dome.append((state.hmass(), state.T()))
            (h_bubble, T_bubble), (h_dew, T_dew) = dome[0], dome[-1]
            self.saturated = h_bubble, h_dew

            def one_phase(phase, edge, far):
                state.specify_phase(phase)
                points = [edge]
                for T in edge[1] + (far - edge[1]) * np.linspace(0.02, 1, 60) ** 2:
                    state.update(CP.PT_INPUTS, p, T)
                    points.append((state.hmass(), T))
                return np.transpose(sorted(points))

            rows.append(one_phase(CP.iphase_liquid, dome[0], min(low, T_bubble - 1)))
            rows += [np.transpose(dome), one_phase(CP.iphase_gas, dome[-1], max(high, T_dew + 1))]
        self._splines = [CubicSpline(h, T) for h, T in rows]

    def phase(self, h):
        return np.searchsorted(self.saturated, h)

    def T(self, h):
        return np.choose(self.phase(h), [spline(h) for spline in self._splines])

    def h(self, T):
        return brentq(lambda h: self.T(h) - T, self._splines[0].x[0] - 1, self._splines[-1].x[-1] + 1)


@dataclass
class Case:
    kind: str
    values: dict
    Q: float
    Q_max: float
    pinch: float


@cache
def model_of(kind):
    sides = ((fluid, 1e5, {"m_flow": 1, "h": 0}) for fluid, _, _ in KINDS[kind])
    return tf.assemble(exchanger_rig(CounterflowExchanger(area=1), *sides))


def case(seed):
    """The duty is 20 to 99.5 % of the most that the streams allow, and the area is what that takes."""
    random, kind = np.random.default_rng(seed), list(KINDS)[seed % len(KINDS)]
    (p_hot, T_hot), (p_cold, T_cold) = (
        (1e5 * random.uniform(*bars), random.uniform(*kelvin)) for _, bars, kelvin in KINDS[kind]
    )
    hot, cold = (
        Isobar(side[0], p, T_cold, T_hot) for side, p in zip(KINDS[kind], (p_hot, p_cold), strict=True)
    )
    h_hot, h_cold = hot.h(T_hot), cold.h(T_cold)
    fall, rise = h_hot - hot.h(T_cold), cold.h(T_hot) - h_cold
    m_hot = 10 ** random.uniform(-2.5, 1)
    m_cold = m_hot * fall / rise * 10 ** random.uniform(-0.4, 0.7)

    def along(Q):
        """Both enthalpies and the temperature difference over thin slices, and the slices' duties."""
        kinks = [
            *(Q - m_hot * (h_hot - np.array(hot.saturated))),
            *(m_cold * (np.array(cold.saturated) - h_cold)),
        ]
        ends = np.union1d(np.linspace(0, Q, 4001), np.clip(kinks, 0, Q))
        done = np.concatenate([(ends[1:] + ends[:-1]) / 2, ends])
        enthalpies = h_hot - (Q - done) / m_hot, h_cold + done / m_cold
        return enthalpies, hot.T(enthalpies[0]) - cold.T(enthalpies[1]), np.diff(ends)

    ceiling = min(m_hot * fall, m_cold * rise)
    Q_max = brentq(lambda Q: along(Q)[1].min(), 1e-3 * ceiling, 1.0001 * ceiling)
    Q = Q_max * (1 - 10 ** random.uniform(-2.3, -0.1))
    enthalpies, differences, slices = along(Q)
    values = {"hot.m_flow": m_hot, "hot.h": h_hot, "cold.m_flow": m_cold, "cold.h": h_cold}
    values |= {"hot_drain.p": p_hot, "cold_drain.p": p_cold}
    resistance = 0
    for name, side, h in zip(("hot", "cold"), (hot, cold), enthalpies, strict=True):
        films = random.uniform([300, 1500, 100], [1500, 6000, 600])
        values[f"part.alpha_{name}"] = films = films if np.isfinite(side.saturated[0]) else films[[0, 0, 0]]
        resistance += 1 / films[side.phase(h)]
    values["part.area"] = slices @ (resistance / differences)[: len(slices)]
    return Case(kind, values, Q, Q_max, differences.min())

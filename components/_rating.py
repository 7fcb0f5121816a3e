"""Sizing from one point of a data sheet."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import thermoflow as tf

# For a data sheet that names no refrigerant: the vapour's cp over the heat of boiling, as of R404A.
_USUAL_WARMING = 0.006  # 1/K


class Sheet:
    """Reads the figures of one `rated` call, so that each error names the part and the figure."""

    vapour_ratio = 0.4
    """An evaporator's conductance where it holds vapour, over that where it boils; assumed."""

    def __init__(self, part: type) -> None:
        self._title = f"{part.__name__}.rated"

    def number(self, name: str, value: Any, unit: str, may_be_zero: bool = False) -> float:
        declared = tf.Parameter(None, unit, positive=not may_be_zero, min=0)
        declared.name = name
        return declared.checked(value, f"{self._title}: {name}")

    def rising(self, **temperatures: Any) -> list[float]:
        """Temperatures in K, each of which must lie above the one before."""
        names, values = list(temperatures), [self.number(*item, "K") for item in temperatures.items()]
        for k in range(1, len(values)):
            if values[k] <= values[k - 1]:
                raise self.error(f"{names[k]} must lie above {names[k - 1]}")
        return values

    def error(self, problem: str) -> tf.InputError:
        return tf.InputError(f"{self._title}: {problem}.")

    def transfer(self, conductance: float, capacity: float, stream: str) -> float:
        """The UA that gives this conductance to the inlet of a stream with this `capacity` flow."""
        if conductance >= capacity:
            raise self.error(f"{stream} is too small for this duty, by {conductance / capacity:.3g} times")
        return -capacity * math.log(1 - conductance / capacity)

    def counterflow(self, Q: float, hot: tuple[float, float], cold: tuple[float, float]) -> float:
        """The UA for streams of constant cp, each given by its inlet and outlet temperature."""
        ends = hot[0] - cold[1], hot[1] - cold[0]
        if hot[1] > hot[0] or cold[1] < cold[0]:
            raise self.error("the hot stream must cool and the cold one warm")
        if min(ends) <= 0:
            raise self.error("the temperatures cross at one end. Check them, and the flows")
        return Q / log_mean(*ends)

    def two_streams(self, capacity: Any, hot: Any, cold: Any) -> float:
        """As `counterflow`, from what a person typed. One temperature serves for both ends."""
        sides = []
        for name, side in (("hot", hot), ("cold", cold)):
            ends = list(side) if isinstance(side, (tuple, list)) else [side, side]
            if len(ends) != 2:
                raise self.error(f"{name} is one temperature, or those of the inlet and the outlet")
            sides.append((self.number(name, ends[0], "K"), self.number(name, ends[1], "K")))
        return self.counterflow(self.number("capacity", capacity, "W"), *sides)

    def against_air(
        self, Q: float, T_air: Any, T_in: Any, T_out: Any, fluid: Any, fans: Callable[[float, float], float]
    ) -> tuple[float, float, float]:
        """UA, the air's temperature and the liquid's flow. `fans` gives the air's capacity flow."""
        T_air, *liquid = (
            self.number(n, T, "K") for n, T in {"T_air": T_air, "T_in": T_in, "T_out": T_out}.items()
        )
        if not min(T_air, liquid[0]) < liquid[1] < max(T_air, liquid[0]):
            raise self.error("T_out must lie between T_in and T_air")
        change = Q / fans(T_air, 2 * Q / abs(liquid[0] - T_air))
        flow = Q / abs(tf.Fluid(fluid).h(5e5, liquid[0]) - tf.Fluid(fluid).h(5e5, liquid[1]))
        if liquid[0] > T_air:
            return self.counterflow(Q, (liquid[0], liquid[1]), (T_air, T_air + change)), T_air, flow
        return self.counterflow(Q, (T_air, T_air - change), (liquid[0], liquid[1])), T_air, flow

    def boiling_conductance(
        self, Q: float, T_warm: float, T_evap: float, superheat: Any, T_liquid: Any, fluid: Any
    ) -> float:
        """That of a tube which boils and superheats, if all of it boiled. EN 328 has the usual superheat."""
        difference = T_warm - T_evap
        given = 0.65 * difference if superheat is None else superheat
        if (superheat := self.number("superheat", given, "delta_K", may_be_zero=True)) >= difference:
            raise self.error(f"the superheat must be less than the difference of {difference:.3g} K")
        warming, glide = _USUAL_WARMING, 0.0
        if fluid is not None:
            fluid = tf.Fluid(fluid)
            p = fluid.p_dew(T_evap)
            h_in = fluid.h_bubble(fluid.p_bubble(self.number("T_liquid", T_liquid, "K")))
            rise = fluid.h_vapour(p, T_evap + superheat + 0.01) - fluid.h_dew(p)
            warming, glide = rise / (superheat + 0.01) / (fluid.h_dew(p) - h_in), T_evap - fluid.T(p, h_in)
        boiling = Q / (1 + warming * superheat)
        vapour = boiling * warming * math.log(difference / (difference - superheat))
        return boiling / log_mean(difference, difference + glide) + vapour / self.vapour_ratio


def log_mean(one: float, other: float) -> float:
    return (one - other) / math.log(one / other) if abs(one - other) > 1e-6 * one else one

"""The paper's economic MPC above the cases' PI loops, with its forecast of the COP."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

import thermoflow as tf
from thermoflow.control.linear.economic_mpc import LinearEconomicMPC
from thermoflow.data.profile import Profile
from thermoflow.reduction.sliding_fit import SlidingFit
from thermoflow.solvers.controllers import Measurements
from thermoflow.systems.booster.parameters import TemperatureLevel
from thermoflow.systems.booster.plant import case_names

# Holding these states keeps the pressures as measured over the horizon, as the paper assumes.
_MACHINERY = ["receiver", "bypass_control"]
_MACHINERY += [f"{stage}_{part}" for stage in ("mt", "lt") for part in ("manifold", "control", "suction")]
# Racks that nearly stand still work off the manifolds' contents, which says nothing about the cycle.
_LEAST_CAPACITY = 0.01
_CHOICES = {
    "objective": ("bill", "squared"),
    "formulation": ("pressure", "paper"),
    "cop": ("metered", "equation11"),
}


@dataclass(frozen=True)
class Tuning:
    """The period and the horizon are published. The penalties are in kWh of cooling at the mean price."""

    period: float = 900.0
    horizon: int = 96
    objective: str = "bill"
    move_penalty: float = 1.0  # for a step of 1 K
    limit_penalty: float = 10.0  # for 1 K over one sample
    air_margin: float = 2.0  # K: how far a set point may lie outside the food's limits
    formulation: str = "pressure"
    cop: str = "metered"
    replan: float = 3600.0  # s between two plans; the paper's formulation plans at every sample

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise tf.InputError(
                    f"{name} is {' or '.join(map(repr, choices))}, got {getattr(self, name)!r}."
                )
        if not 60 <= self.period <= 7200 or self.horizon not in range(1, 2001):
            raise tf.InputError(
                f"The MPC takes a period from 60 to 7200 s and a horizon from 1 to 2000 samples, "
                f"got {self.period:g} s and {self.horizon}."
            )
        for name in ("move_penalty", "limit_penalty", "air_margin", "replan"):
            if not getattr(self, name) >= 0:
                raise tf.InputError(f"{name} must be zero or more, got {getattr(self, name):g}.")

    @property
    def is_papers(self) -> bool:
        """The squared cost and equation 11 are parts of the paper's formulation, and bring it along."""
        return self.formulation == "paper" or self.objective == "squared" or self.cop == "equation11"


def cop_by_equation_11(measured: Any, cases: dict[TemperatureLevel, list[str]]) -> float:
    """The COP at which the racks would take away what the cases and the gas bypass now give off.

    As printed, the equation divides the real rise in enthalpy by the isentropic efficiency once more. Here
    each rack's work is its power per kilogram.
    """
    flows = {stage.name: sum(measured[f"{n}.case.m_flow"] for n in names) for stage, names in cases.items()}
    flows["mt"] = sum(flows.values()) + measured["bypass.m_flow"]
    if min(measured[f"{level}_rack.m_flow"] for level in flows) <= 0 or flows["mt"] <= 0:
        return 0.0
    work = {level: measured[f"{level}_rack.power"] / measured[f"{level}_rack.m_flow"] for level in flows}
    return float(measured["cooling"] / sum(flows[level] * work[level] for level in flows))


class CoolingPrice:
    """The price of electricity over the COP, which is a straight line in the outdoor temperature."""

    def __init__(self, price: Profile, outdoor: Profile) -> None:
        self.price, self.outdoor = price, outdoor
        self.fit = SlidingFit("24 h", least_spread=1.0)
        self._meters: tuple[float, float, float] | None = None

    def observe(self, t: float, measured: Measurements, cop: float | None = None) -> None:
        """Add the COP since the last call to the fit: the meters', unless one is given."""
        before, self._meters = self._meters, (t, measured["duty.energy"], measured["electricity.energy"])
        if before is None or cop == 0:
            return
        span, cooling, electricity = np.subtract(self._meters, before)
        if min(cooling, electricity) > 0 and measured["mt_rack.capacity"] > _LEAST_CAPACITY:
            T_outdoor = self.outdoor.means([t - span, t])[0] if cop is None else measured["T_outdoor"]
            self.fit.add(t, T_outdoor, cop or cooling / electricity, weight=electricity)

    def cop(self, T_outdoor: Any) -> Any:
        """The fit, kept between half of the lowest COP that it has seen and twice the highest."""
        seen = self.fit.points[2]
        return np.clip(self.fit(T_outdoor), seen.min() / 2, seen.max() * 2)

    def means(self, edges: np.ndarray) -> np.ndarray:
        # The MPC heeds only the prices' ratios, so any constant COP serves until one has been measured.
        return self.price.means(edges) / (self.cop(self.outdoor.means(edges)) if len(self.fit) else 1.0)


class SetPointSupervisor:
    """A controller for `tf.simulate`: it measures the last sample's COP, refits, and lets the MPC plan."""

    def __init__(
        self,
        model: tf.Model,
        price: Profile,
        outdoor: Profile,
        limits: dict[TemperatureLevel, tuple[float, float]],
        tuning: Tuning,
    ) -> None:
        self.period, self.cooling_price = tuning.period, CoolingPrice(price, outdoor)
        self.forecasts: list[tuple[float, float]] = []
        """The start of each sample, and the COP that was expected in it."""
        self._levels, self._is_metered = case_names(model.system), tuning.cop == "metered"
        self._cases = {name: limits[stage] for stage, names in self._levels.items() for name in names}
        margin = tuning.air_margin
        moves = {
            f"{name}.setpoint": (low - margin, high + margin) for name, (low, high) in self._cases.items()
        }
        self.mpc = LinearEconomicMPC(
            model,
            period=tuning.period,
            horizon=tuning.horizon,
            moves=moves,
            power="cooling",
            price=self.cooling_price,
            limits={f"{name}.T_food": band for name, band in self._cases.items()},
            hard_limits={f"{name}.opening": (0, 1) for name in self._cases},
            move_penalty={
                name: tuning.move_penalty * (high - low) ** 2 for name, (low, high) in moves.items()
            },
            limit_penalty=tuning.limit_penalty,
            objective=tuning.objective,
            hold=[name for name in _MACHINERY if name in model.system],
            assume=self._assumptions,
        )

    def step(self, t: float, measured: Measurements) -> dict[str, float]:
        cooling_price = self.cooling_price
        cooling_price.observe(
            t, measured, None if self._is_metered else cop_by_equation_11(measured, self._levels)
        )
        if len(cooling_price.fit):
            self.forecasts.append(
                (t, cooling_price.cop(cooling_price.outdoor.means([t, t + self.period])[0]))
            )
        return self.mpc.step(t, measured)

    def _assumptions(self, measured: Measurements) -> dict[str, float]:
        """The nominal load, and PI loops off their limits, where a set point would seem to do nothing."""
        assumed = {"load_factor": 1.0}
        for name in self._cases:
            assumed[f"{name}.setpoint"] = measured[f"{name}.T_air"]
            assumed[f"{name}.control.low"], assumed[f"{name}.control.high"] = -1.0, 2.0
        return assumed

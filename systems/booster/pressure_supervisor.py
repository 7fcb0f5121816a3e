"""An economic MPC that sees what an open valve does to the suction pressure, and that to the COP."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

import thermoflow as tf
from thermoflow.control.linear.economic_mpc import LinearEconomicMPC
from thermoflow.data.profile import Profile
from thermoflow.solvers.controllers import Measurements
from thermoflow.systems.booster.parameters import TemperatureLevel
from thermoflow.systems.booster.plant import case_names
from thermoflow.systems.booster.reduced import BAR, ColdCosts, cases_alone, suction_rule
from thermoflow.systems.booster.supervisor import CoolingPrice, Tuning

# A step in a set point throws its valve open, which lowers the pressure. So set points move this often, in s.
_NUDGE = 60.0
# In kWh, for a swing across the whole range, at a `move_penalty` of 1.
_VALVE_PENALTY, _RAMP_PENALTY = 0.02, 0.02
_SLOPE_STEP = 0.5  # bar


class _Factor:
    """A factor of the power, for each sample of the coming horizon."""

    values = np.zeros(0)

    def means(self, edges: np.ndarray) -> np.ndarray:
        return self.values


class _Start(dict[str, float]):
    """Stands in for the measurements of the cases alone: their last moves, and their states as `point`."""

    point: dict[str, float]


class PressureSupervisor:
    """Plans the valves and the suction pressures, and leads the set points along the air's planned path.

    The pressures stay with algorithm 1. The plan only foresees them: a higher pressure is cheaper, so the
    optimum raises it until one valve is as wide as the algorithm allows. The power is a product of duty and
    pressure, and is linearised about the last plan.
    """

    def __init__(
        self,
        model: tf.Model,
        price: Profile,
        outdoor: Profile,
        limits: dict[TemperatureLevel, tuple[float, float]],
        tuning: Tuning,
    ) -> None:
        plant, self._tuning = model.system, tuning
        self._nudges = math.ceil(tuning.period / _NUDGE)
        self._samples = min(max(round(tuning.replan / tuning.period), 1), tuning.horizon)  # of each plan
        self.period, self.cooling_price = tuning.period / self._nudges, CoolingPrice(price, outdoor)
        self.forecasts: list[tuple[float, float]] = []
        """The start of each sample, and the COP that was expected in it."""
        self._levels, self._costs = case_names(plant), ColdCosts(plant, outdoor.values)
        self._cases = {name: stage for stage, names in self._levels.items() for name in names}
        rules = {stage: suction_rule(plant, stage) for stage in self._costs.floating}
        widest = {stage: (rule.opening_low + rule.opening_high) / 2 for stage, rule in rules.items()}
        self._widest = {f"{name}.opening": widest.get(stage, 1.0) for name, stage in self._cases.items()}
        food, margin = {name: limits[stage] for name, stage in self._cases.items()}, tuning.air_margin
        self._air = {name: (low - margin, high + margin) for name, (low, high) in food.items()}
        rates = {f"{stage.name}.rate": (-1.0, 1.0) for stage in rules}
        bars = {f"{s.name}.bar": (rule.p_min / BAR - 1e-3, rule.p_max / BAR) for s, rule in rules.items()}
        self._factors = {name: _Factor() for name in [*(f"{s.name}_duty.power" for s in self._levels), *bars]}
        penalties = dict.fromkeys(self._widest, _VALVE_PENALTY) | dict.fromkeys(rates, _RAMP_PENALTY)
        self.mpc = LinearEconomicMPC(
            cases_alone(plant, lead=tuning.period / 2),
            period=tuning.period,
            horizon=tuning.horizon,
            moves={name: (0.0, most) for name, most in self._widest.items()} | rates,
            power=self._factors,
            price=price,
            limits={f"{n}_ahead.T": band for n, band in food.items()}
            | {f"{n}.T_air": band for n, band in self._air.items()},
            hard_limits={f"{name}.Q": (0, None) for name in food} | bars,
            move_penalty={name: tuning.move_penalty * value for name, value in penalties.items()},
            limit_penalty=tuning.limit_penalty,
            assume=lambda _: self._assumed,
            learning_rate=0,
        )
        self._assumed: dict[str, float] = {}
        self._moves = self._widest | dict.fromkeys(rates, 0.0)
        self._expected: dict[str, np.ndarray] = {}
        self._balance: np.ndarray | None = None
        self._load_factor, self._calls = 1.0, 0
        self._paths: dict[str, np.ndarray] = {}

    def step(self, t: float, measured: Measurements) -> dict[str, float]:
        sample, nudge = divmod(self._calls % (self._samples * self._nudges), self._nudges)
        self._calls += 1
        if nudge == 0:
            self.cooling_price.observe(t, measured)
            self._estimate_load(measured)
        if nudge == sample == 0:
            self._plan(t, measured)
        weights = np.array([self._nudges - nudge - 1, nudge + 1]) / self._nudges
        return {f"{name}.setpoint": path[sample : sample + 2] @ weights for name, path in self._paths.items()}

    def _plan(self, t: float, measured: Measurements) -> None:
        start = _Start(self._moves)
        start.point = {f"{n}.{T}": measured[f"{n}.{T}"] for n in self._cases for T in ("T_food", "T_air")}
        start.point |= {f"{s.name}.bar": measured[f"{s.name}_control.setpoint"] / BAR for s in self._levels}
        # At the widest opening the linear model has the limit of each duty right, at any pressure.
        self._assumed = self._widest | {f"{name}.load_factor": self._load_factor for name in self._cases}
        inlet = f"{next(iter(self._cases))}.case.inlet"
        self._assumed |= {"liquid.p": measured[f"{inlet}.p"], "liquid.h": measured[f"{inlet}.h_in"]}
        self._assumed |= {f"{name}.T_indoor": measured["T_indoor"] for name in self._cases}
        if not self._expected:
            now = {f"{s.name}.bar": start.point[f"{s.name}.bar"] for s in self._costs.floating}
            for stage, names in self._levels.items():
                now[f"{stage.name}_duty.power"] = sum(self._nominal_load(name, measured) for name in names)
            self._expected = {name: np.full(self._tuning.horizon, value) for name, value in now.items()}
        self._linearise_power(t)
        self.mpc.step(t, start)  # type: ignore[arg-type]
        plan, used = self.mpc.plan, self._samples
        self._moves = {name: np.nan_to_num(plan[name][used - 1], nan=u) for name, u in self._moves.items()}
        for name, band in self._air.items():
            path = np.clip([measured[f"{name}.T_air"], *plan[f"{name}.T_air"][:used]], *band)
            has_failed = np.isnan(path).any()
            self._paths[name] = np.full(used + 1, measured[f"{name}.setpoint"]) if has_failed else path
        for name, before in self._expected.items():
            # Half a step towards the new plan keeps the linearisation from swinging between two.
            blend = np.where(np.isnan(plan[name]), before, (before + plan[name]) / 2)
            self._expected[name] = np.append(blend[used:], [blend[-1]] * used)

    def _linearise_power(self, t: float) -> None:
        edges = t + self._tuning.period * np.arange(self._tuning.horizon + 1)
        T_outdoor = self.cooling_price.outdoor.means(edges)
        duties = {stage: self._expected[f"{stage.name}_duty.power"] for stage in self._levels}
        bars = {stage: self._expected[f"{stage.name}.bar"] for stage in self._costs.floating}

        def power(at: dict[TemperatureLevel, Any]) -> Any:
            return sum(duties[stage] * cost for stage, cost in self._costs(T_outdoor, at).items())

        for stage, cost in self._costs(T_outdoor, bars).items():
            self._factors[f"{stage.name}_duty.power"].values = cost
        for stage, bar in bars.items():
            above, below = (power(bars | {stage: bar + step}) for step in (_SLOPE_STEP, -_SLOPE_STEP))
            self._factors[f"{stage.name}.bar"].values = (above - below) / (2 * _SLOPE_STEP)
        ahead = zip(edges[: self._samples], np.sum([*duties.values()], 0), power(bars), strict=False)
        self.forecasts += [(time, cooling / drawn) for time, cooling, drawn in ahead if drawn > 0]

    @staticmethod
    def _nominal_load(name: str, measured: Measurements) -> float:
        return float(measured[f"{name}.UA_load"] * (measured["T_indoor"] - measured[f"{name}.T_air"]))

    def _estimate_load(self, measured: Measurements) -> None:
        """The heat that came in is what the coils took, plus what food and air gained."""
        lumps = [(f"{n}.C_{lump}", f"{n}.T_{lump}") for n in self._cases for lump in ("food", "air")]
        heat = measured["duty.energy"] + sum(measured[C] * measured[T] for C, T in lumps)
        nominal = sum(self._nominal_load(name, measured) for name in self._cases)
        before, self._balance = self._balance, np.array([heat, nominal])
        if before is not None and nominal + before[1] > 0:
            expected = self._tuning.period * (nominal + before[1]) / 2
            self._load_factor = max((heat - before[0]) / expected, 0.0)

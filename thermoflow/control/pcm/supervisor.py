"""The sampled controller that joins the estimator, the scheduler and the dispatch."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from thermoflow.control.pcm.dispatch import Setpoints, Situation, dispatch, pulse_ends
from thermoflow.control.pcm.estimator import BalanceEstimator, KalmanEstimator
from thermoflow.control.pcm.scheduler import Scheduler
from thermoflow.data.profile import Profile
from thermoflow.errors import InputError
from thermoflow.reduction.pcm.roles import Roles, mode_of
from thermoflow.reduction.pcm.store_model import StoreState
from thermoflow.reduction.power_map import Operation, PowerMap
from thermoflow.solvers.controllers import Measurements

_WINDOW = 300.0  # the demand is balanced over this time, which is also the period of a pulse
_LOOKAHEAD = 7200.0
_LEEWAY = 0.01  # of the charge ratio, beyond the plan's limits
_NEVER = 1e30


@dataclass(frozen=True)
class Sensing:
    """What the estimator is told, and how well. A bias of 0.03 reads 3 % high."""

    estimator: str = "kalman"
    powers: str = "measured"
    T_noise: float = 0.0
    charge_bias: float = 0.0
    discharge_bias: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        if self.estimator not in ("kalman", "balance") or self.powers not in ("measured", "references"):
            raise InputError(
                "The estimator is 'kalman' or 'balance', and its powers 'measured' or 'references'."
            )
        if self.T_noise < 0 or min(self.charge_bias, self.discharge_bias) <= -1:
            raise InputError("T_noise cannot be negative, and a bias must lie above -1.")


class Supervisor:
    """Of the store it reads only the bath's temperature. `log` has a row a call: time, mode, the three
    references and the estimated charge ratio."""

    def __init__(
        self,
        scheduler: Scheduler,
        roles: Roles,
        demand: Profile,
        sensing: Sensing,
        duration: float,
        period: float,
    ) -> None:
        self.period, self._window = period, max(period, _WINDOW)
        self._scheduler, self._roles, self._sensing = scheduler, roles, sensing
        times = period * np.arange(duration // period + 3)
        self._demand_so_far = times, demand.integral(times)
        store = scheduler.envelope.store
        self.estimator = KalmanEstimator(store) if sensing.estimator == "kalman" else BalanceEstimator(store)
        self._random = np.random.default_rng(sensing.seed)
        self._energies = self._step_energies = np.zeros(4)
        self._plan = Operation()
        self._references: tuple[float, ...] = (0.0, 0.0, 0.0)
        self._owed = self._has_run = self._peak = 0.0
        self._may_charge = self._may_discharge = True
        self.log: list[tuple[float, ...]] = []

    def step(self, t: float, measured: Measurements) -> dict[str, Any]:
        roles, planning = self._roles, self._scheduler.planning
        energies, demand = measured["meters.energy"], self._demanded(t, t + self.period) / self.period
        if t > 0:
            self._observe(t, energies - self._energies, measured[f"{roles.store}.T"])
        self._energies, state = energies, self.estimator.state
        if t % planning.step < self.period / 2:
            self._peak = max(self._peak, (energies - self._step_energies)[3] / planning.step)
            self._plan = self._scheduler.next_operation(t, state, self._has_run, self._peak)
            # An earlier shortfall is reported, not made up for.
            self._owed = min(max(self._owed, -15 * demand), 15 * demand)
            self._step_energies, self._may_charge = energies, True
            self._may_discharge = planning.strategy != "no-storage"
        self._guard(t, state)

        left = self._window - t % self._window
        now = Situation(demand, demand + self._owed / left, self._may_charge, self._may_discharge)
        setpoints, inputs = self._command(t, left, state, now)
        self._has_run = self._has_run + self.period if setpoints.mean[0] or setpoints.mean[1] else 0.0
        self.log.append((t, mode_of(*setpoints.mean), *self._references, state.charge_ratio))
        return inputs

    def _powers(self, t: float, state: StoreState) -> PowerMap:
        outdoor = self._scheduler.forecast.outdoor
        return self._scheduler.envelope.at(state.excess, None if outdoor is None else float(outdoor(t)))

    def _command(
        self, t: float, left: float, state: StoreState, now: Situation
    ) -> tuple[Setpoints, dict[str, Any]]:
        setpoints = dispatch(self._plan, now, self._powers(t, state))
        ends = np.minimum(pulse_ends(setpoints, t, left), _NEVER)
        self._references = tuple(np.clip((ends - t) / self.period, 0, 1) * setpoints.level)
        return setpoints, {"control.reference": setpoints.level, "control.until": ends}

    def _demanded(self, start: float, end: float) -> float:
        return float(np.diff(np.interp([start, end], *self._demand_so_far))[0])

    def _observe(self, t: float, gained: np.ndarray, T: float) -> None:
        sensing = self._sensing
        self._owed += self._demanded(t - self.period, t) - gained[0] - gained[2]
        cold = gained[1:3] * (1 + np.array([sensing.charge_bias, sensing.discharge_bias]))
        if sensing.powers == "references":
            cold = np.array(self._references[1:]) * self.period
        self.estimator.update(
            self.period, cold[0], cold[1], T + sensing.T_noise * self._random.standard_normal()
        )

    def _guard(self, t: float, state: StoreState) -> None:
        """Stop until the next step where the bath would carry the charge ratio out of its range."""
        store, planning = self._scheduler.envelope.store, self._scheduler.planning
        state = store.advance(state, self.period, *self._references[1:])
        levels = (state.charge_ratio, store.cold(state) / store.capacity)
        if max(levels) > planning.high + _LEEWAY and state.excess < 0:
            self._may_charge &= max(self._coasting(t, state, 0, 1)) < planning.high + _LEEWAY
        if min(levels) < planning.low - _LEEWAY and state.excess > 0:
            self._may_discharge &= min(self._coasting(t, state, 1, 0)) > planning.low - _LEEWAY

    def _coasting(self, t: float, state: StoreState, charges: int, discharges: int) -> list[float]:
        """The charge ratios ahead, if the store rests for this step and then only gets one planned flow."""
        store, step = self._scheduler.envelope.store, self._scheduler.planning.step
        state = store.advance(state, max(step - t % step - self.period, 1.0), 0.0, 0.0)
        ratios, planned = [state.charge_ratio], self._scheduler.upcoming
        for seconds in np.arange(0, _LOOKAHEAD, 900).tolist():
            plan = planned[int(seconds // step)] if seconds // step < len(planned) else Operation()
            state = store.advance(state, 900, charges * plan.charge, discharges * plan.discharge)
            ratios.append(state.charge_ratio)
        return ratios


class SlowSupervisor(Supervisor):
    """For the slow model: powers are delivered as asked, and the envelope gives the electric power."""

    def _command(
        self, t: float, left: float, state: StoreState, now: Situation
    ) -> tuple[Setpoints, dict[str, Any]]:
        store, setpoints = self._scheduler.envelope.store, dispatch(self._plan, now, self._powers(t, state))
        powers = self._powers(t + self.period / 2, store.advance(state, self.period / 2, *setpoints.mean[1:]))
        setpoints = dispatch(self._plan, now, powers)
        self._references = setpoints.mean
        return setpoints, {"meters.power": [*setpoints.mean, powers.electric(*setpoints.mean[:2])]}

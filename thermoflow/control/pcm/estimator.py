"""Estimates the PCM's state from the bath's temperature and the metered cold."""

from __future__ import annotations

import math

import numpy as np
import scipy.linalg

from thermoflow.reduction.pcm.store_model import StoreModel, StoreState

_LONGEST_STEP = 60.0


class BalanceEstimator:
    """The paper's estimator: what the bath's energy balance leaves over goes into the layers, from outside.

    It sums up every error of the meters, so a bias makes it drift.
    """

    def __init__(self, store: StoreModel) -> None:
        self._store, self.state = store, store.reduced(store.first)

    def update(self, seconds: float, charged: float, discharged: float, T: float) -> None:
        """Take in the cold (J) that was charged and discharged since the last update, and the bath's T
        now."""
        store, excess = self._store, T - self._store.T_melt
        lost = store.loss_at((excess + self.state.excess) / 2) * seconds
        into_pcm = store.C_bath * (excess - self.state.excess) + charged - discharged - lost
        self.state = store.with_cold(self.state, into_pcm, excess)


class KalmanEstimator:
    """The same balance, held to the store's own conduction by an extended Kalman filter.

    The bath's temperature tells how much heat really enters the cylinders, so the filter learns each meter's
    `gains` and does not drift. `T_noise` and `meter_bias` are the standard deviations that it expects.
    """

    def __init__(self, store: StoreModel, T_noise: float = 0.1, meter_bias: float = 0.03) -> None:
        self._store, self._T_noise, self._count = store, T_noise, len(store.first)
        self._estimate = np.append(store.first, [1.0, 1.0])
        self._covariance = np.diag(np.append(np.zeros(store.layers), [T_noise, meter_bias, meter_bias]) ** 2)
        # Per second: 5 W of unknown heat a minute, and meters that wander by their bias in a year.
        unknown_heat = (5.0 / store.C_bath) ** 2 * 60
        self._wander = np.diag(np.append(np.zeros(store.layers), [unknown_heat, *[meter_bias**2 / 3e7] * 2]))

    @property
    def state(self) -> StoreState:
        return self._store.reduced(self._estimate[: self._count])

    @property
    def gains(self) -> np.ndarray:
        """The true over the metered charge, and discharge."""
        return self._estimate[self._count :].copy()

    def update(self, seconds: float, charged: float, discharged: float, T: float) -> None:
        """Take in the cold (J) that was charged and discharged since the last update, and the bath's T
        now."""
        bath, steps = self._count - 1, math.ceil(seconds / _LONGEST_STEP)
        warming = np.array([-charged, discharged]) / (seconds * self._store.C_bath)
        for _ in range(steps):
            self._predict(seconds / steps, warming)
        gain = self._covariance[:, bath] / (self._covariance[bath, bath] + self._T_noise**2)
        self._estimate += gain * (T - self._estimate[bath])
        self._covariance -= np.outer(gain, self._covariance[bath])

    def _predict(self, seconds: float, warming: np.ndarray) -> None:
        count = self._count
        rates, jacobian, _, _ = self._store.dynamics(self._estimate[:count])
        rates[-1] += warming @ self._estimate[count:]
        linear = np.zeros((count + 3, count + 3))
        linear[:count, :count], linear[count - 1, count:-1], linear[:count, -1] = jacobian, warming, rates
        step = scipy.linalg.expm(linear * seconds)
        self._estimate += step[:-1, -1]
        self._covariance = step[:-1, :-1] @ self._covariance @ step[:-1, :-1].T + self._wander * seconds

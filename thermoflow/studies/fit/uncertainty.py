"""How well least squares has determined its estimates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

__all__ = ["Uncertainty", "uncertainty"]

_SINGULAR = 1e-7  # a singular value below this share of the largest is rounding
_ENOUGH = 3  # degrees of freedom, to judge one quantity's scatter by itself


@dataclass(frozen=True)
class Uncertainty:
    """`is_open` marks the estimates that the data do not determine."""

    covariance: np.ndarray
    is_open: np.ndarray
    freedom: float
    inflation: float


def uncertainty(
    jacobian: np.ndarray, residuals: np.ndarray, quantities: np.ndarray, series: np.ndarray
) -> Uncertainty:
    """The linearised covariance, from the scatter of the weighted residuals.

    Each of the `quantities` has its own variance where it has enough measurements, so that a wrong guess at
    the weights does not distort the errors. Residuals that share a number in `series` follow each other in
    time; their lag-one correlation r widens the variance by (1 + r) / (1 - r).
    """
    sizes = np.linalg.norm(jacobian, axis=0)
    sizes[sizes <= 1e-12 * sizes.max()] = np.inf
    left, singular, right = np.linalg.svd(jacobian / sizes, full_matrices=False)
    rank = int((singular > _SINGULAR * singular[0]).sum())
    left, singular, right = left[:, :rank], singular[:rank], right[:rank]
    is_open = (right**2).sum(axis=0) < 1 - 1e-6
    freedom = len(residuals) - rank
    variance = np.full(len(residuals), residuals @ residuals / freedom if freedom else np.nan)
    spare = 1 - (left**2).sum(axis=1)
    groups = [quantities == quantity for quantity in np.unique(quantities)]
    if all(spare[rows].sum() >= _ENOUGH for rows in groups):
        for rows in groups:
            variance[rows] = residuals[rows] @ residuals[rows] / spare[rows].sum()
    inflation = np.ones(len(residuals))
    for number in np.unique(series[series >= 0]):
        own = residuals[series == number]
        if len(own) >= 10 and own.any():
            lagged = max(own[1:] @ own[:-1] / (own @ own), 0.0)
            inflation[series == number] = min((1 + lagged) / (1 - lagged), len(own))
    gain = (right.T / singular) @ left.T / sizes[:, None]
    effective = max(freedom / inflation.mean(), 1.0) if freedom else 0.0
    return Uncertainty(gain * (variance * inflation) @ gain.T, is_open, effective, float(inflation.mean()))

"""Static decoupling of loops that interact."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from thermoflow.solvers.linearize import relative_gain_array

__all__ = ["Decoupling"]


@dataclass(frozen=True, eq=False)
class Decoupling:
    """For a matrix of static `gains`, the decoupler with a unit diagonal that makes their product
    diagonal."""

    gains: np.ndarray

    @property
    def relative_gains(self) -> np.ndarray:
        return relative_gain_array(self.gains)

    @property
    def decoupler(self) -> np.ndarray:
        inverse = np.linalg.inv(self.gains)
        return inverse / np.diag(inverse)

    @property
    def decoupled_gains(self) -> np.ndarray:
        """What each loop sees through the decoupler."""
        return np.diag(self.gains @ self.decoupler)

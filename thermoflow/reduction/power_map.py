"""What a plant can deliver, and the electric power that it then takes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from thermoflow.errors import InputError
from thermoflow.units import to_si


class Operation(NamedTuple):
    """Mean powers over a step, in W. The `direct` cold and the `discharge` serve the demand."""

    direct: float = 0.0
    charge: float = 0.0
    discharge: float = 0.0
    electric: float = 0.0
    shortfall: float = 0.0


def _curve(points: Any, what: str) -> np.ndarray:
    try:
        curve = np.array([[to_si(power, "W", what) for power in pair] for pair in points])
        curve = curve.reshape(len(points), 2)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"{what} takes pairs of a cooling and an electric power, in W.") from None
    if (curve < 0).any():
        raise InputError(f"{what} must hold finite powers that are not negative.")
    return curve[np.argsort(curve[:, 0], kind="stable")]


@dataclass(frozen=True, eq=False)
class PowerMap:
    """Steady operating points, in W, between which a scheduler interpolates.

    `direct` and `charging` are rows of (cooling, electric) power, for each alone. `combined[i, j]` is
    (direct, charge, electric), where both run: the direct power rises with i and the charging power with j.
    Below its least power, the plant cycles on and off.
    """

    direct: np.ndarray
    charging: np.ndarray
    combined: np.ndarray
    discharge: tuple[float, float]

    @classmethod
    def of_chiller(cls, direct: Any, charging: Any, most_discharge: float | str) -> PowerMap:
        """One machine with a curve for cooling directly, and a colder one that holds whenever it charges."""
        direct, charging = _curve(direct, "direct"), _curve(charging, "charging")
        most_discharge = to_si(most_discharge, "W", "most_discharge")
        if not len(direct) or not len(charging) or not most_discharge >= 0:
            raise InputError("A chiller needs a point on each curve, and a discharge limit of zero or more.")
        least, most = charging[[0, -1], 0]
        loads = np.unique([0.0, *charging[:, 0]])
        totals = np.linspace(np.maximum(loads, least), most, 5, axis=1)
        served = np.broadcast_to(loads[:, None], totals.shape)
        combined = np.stack([served, totals - served, np.interp(totals, *charging.T)], axis=-1)
        return cls(direct, charging, combined, (0.0, float(most_discharge)))

    @property
    def direct_range(self) -> tuple[float, float]:
        return float(self.direct[0, 0]), float(self.direct[-1, 0])

    def with_most_discharge(self, most: float) -> PowerMap:
        return replace(self, discharge=(self.discharge[0], most))

    def direct_electric(self, direct: Any) -> Any:
        """The mean electric power for cooling directly, and nothing else."""
        return np.interp(direct, np.append(0, self.direct[:, 0]), np.append(0, self.direct[:, 1]))

    def charging_beside(self, direct: float) -> np.ndarray:
        """Rows of (charge, electric) power while `direct` is delivered too. It is empty if nothing is
        left."""
        if direct <= 0:
            return self.charging[self.charging[:, 0] > 0]
        columns = self.combined.transpose(1, 2, 0)
        if not columns.size or direct > columns[0, 0, -1]:
            return np.empty((0, 2))
        curve = np.array(
            [[np.interp(direct, column[0], values) for values in column[1:]] for column in columns]
        )
        return curve if curve[-1, 0] > 0 else np.empty((0, 2))

    def electric(self, direct: float, charge: float) -> float:
        """The electric power at an operating point within the map."""
        if charge <= 0 or not len(curve := self.charging_beside(direct)):
            return float(self.direct_electric(direct))
        idle = self.direct_electric(direct)
        return float(np.interp(charge, np.append(0, curve[:, 0]), np.append(idle, curve[:, 1])))

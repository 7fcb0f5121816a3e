"""The ways to meet one step's demand.

Once the demand is given, a mode has one degree of freedom left. So each option is a straight line between two
operations, which also covers the limits that the direct and the charging power share.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from thermoflow.reduction.pcm.roles import mode_of
from thermoflow.reduction.power_map import Operation, PowerMap

# A curve of electric power is split where a straight line would be off by more than this share.
_STRAIGHT_ENOUGH = 0.02


class Option(NamedTuple):
    """Every operation between two."""

    first: Operation
    last: Operation

    def at(self, share: float) -> Operation:
        return Operation(*(a + share * (b - a) for a, b in zip(self.first, self.last, strict=True)))

    @property
    def mode(self) -> int:
        return mode_of(*self.at(0.5)[:3])


def options_for(demand: float, powers: PowerMap, follow_electric: bool) -> list[Option]:
    """Modes 1 to 4, or 5 and 8 with no demand. With `follow_electric`, lines follow the electric power."""
    least, most = powers.direct_range
    served, most_discharge = min(demand, most), powers.discharge[1]
    alone = Operation(served, electric=float(powers.direct_electric(served)), shortfall=demand - served)
    options = [Option(alone, alone)]
    if demand <= most and len(curve := powers.charging_beside(demand)):
        points = [
            Operation(demand, charge, 0.0, electric) for charge, electric in _corners(curve, follow_electric)
        ]
        options += [Option(*ends) for ends in pairwise(points)]
    if demand > most and most_discharge > 0:
        helped = min(demand - most, most_discharge)
        options.append(Option(alone, alone._replace(discharge=helped, shortfall=demand - most - helped)))
    if (lowest := max(least, demand - most_discharge)) < served:
        loads = np.unique(np.clip([lowest, served, *powers.direct[:, 0]], lowest, served))
        curve = np.column_stack([loads, powers.direct_electric(loads)])
        points = [
            Operation(load, 0.0, demand - load, power) for load, power in _corners(curve, follow_electric)
        ]
        options += [Option(*ends) for ends in pairwise(points)]
    if 0 < demand <= most_discharge:
        options.append(Option(Operation(discharge=demand), Operation(discharge=demand)))
    return options


def _corners(curve: np.ndarray, follow: bool) -> list[list[float]]:
    """The ends of a curve, and the point furthest from their line if that matters."""
    errors = np.abs(curve[:, 1] - np.interp(curve[:, 0], *curve[[0, -1]].T))
    is_bent = follow and errors.max() > _STRAIGHT_ENOUGH * curve[:, 1].max() and curve[-1, 0] > curve[0, 0]
    return curve[[0, int(errors.argmax()), -1] if is_bent else [0, -1]].tolist()

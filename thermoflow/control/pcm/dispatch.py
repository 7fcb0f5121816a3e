"""The layer under the plan, which meets the demand as it really comes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from thermoflow.reduction.power_map import Operation, PowerMap

# Up to this much more than planned, the pump runs on at its least flow and the evaporator gives way.
_TRIMMED_SURPLUS = 1.3


class Setpoints(NamedTuple):
    """Direct, charging and discharging power: each one's `mean`, and the `level` at which it pulses for
    that."""

    mean: tuple[float, float, float]
    level: tuple[float, float, float]


@dataclass(frozen=True)
class Situation:
    """`need` is the `demand`, corrected for what was delivered too little or too much so far."""

    demand: float
    need: float
    may_charge: bool = True
    may_discharge: bool = True


def dispatch(plan: Operation, now: Situation, powers: PowerMap) -> Setpoints:
    """Follow the plan as far as the demand and the limits allow.

    Modes follow the demand itself, and only the powers follow the need, so that corrections flip no mode.
    """
    least, most = powers.direct_range
    if now.demand <= 0:
        return _cool_and_charge(plan, now, 0.0, powers)
    is_planned = plan.discharge > 0 and now.demand > plan.direct + 0.005 * now.demand
    if not now.may_discharge or not (is_planned or now.demand > most):
        return _cool_and_charge(plan, now, min(max(now.need, 0.01 * least), most), powers)

    least_discharge, most_discharge = powers.discharge
    wanted = max(plan.direct, now.demand - plan.discharge) if plan.direct or not is_planned else 0.0
    direct = min(max(wanted, now.need - most_discharge), most)
    if direct < least:
        direct = least if direct > 0.02 * now.demand else 0.0
    discharge = min(max(now.need - direct, 0.01 * least_discharge), most_discharge)
    if discharge < least_discharge <= min(_TRIMMED_SURPLUS * discharge, now.need - least) and direct:
        direct, discharge = now.need - least_discharge, least_discharge
    level = max(discharge, least_discharge) if discharge else 0.0
    return Setpoints((direct, 0.0, discharge), (direct, 0.0, level))


def _cool_and_charge(plan: Operation, now: Situation, direct: float, powers: PowerMap) -> Setpoints:
    least, charge = powers.direct_range[0], 0.0
    if plan.charge > 0 and now.may_charge and len(powers.charging_beside(now.demand)):
        if direct:
            direct, least = min(direct, float(powers.combined[-1, 0, 0])), float(powers.combined[0, 0, 0])
        curve = powers.charging_beside(direct if direct >= least else 0.0)
        charge = min(max(plan.charge, curve[0, 0]), curve[-1, 0]) if len(curve) else 0.0
    return Setpoints((direct, charge, 0.0), (max(direct, least) if direct else 0.0, charge, 0.0))


def pulse_ends(setpoints: Setpoints, t: float, seconds: float) -> list[float]:
    """When each power must stop, for its mean to hold over the next `seconds`."""
    pairs = zip(setpoints.mean, setpoints.level, strict=True)
    return [t + seconds * mean / level if mean < level else math.inf for mean, level in pairs]

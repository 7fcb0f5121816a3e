"""Puts a plant with a cold store under its power controllers."""

from __future__ import annotations

from typing import Any

import numpy as np

from thermoflow.control.linear.decoupling import Decoupling
from thermoflow.control.pcm.power_control import PowerControl
from thermoflow.errors import InputError
from thermoflow.modeling.meter import Meter
from thermoflow.modeling.system import System
from thermoflow.reduction.pcm.roles import Roles
from thermoflow.solvers.linearize import linearize
from thermoflow.solvers.model import Model, assemble

METERED = ("direct", "charge", "discharge", "electric")
"""The order of `meters.energy`."""


def _meters(**values: Any) -> Meter:
    return Meter(channels=len(METERED), separate=True, typical_energy=1e9, **values)


def power_decoupling(plant: System | Model, roles: Roles | None = None, share: float = 0.25) -> Decoupling:
    """From the two refrigerant flows to the direct and the charging power, with all three powers on.

    Both valves stand at this `share` of their range. The coupling grows with it.
    """
    roles = roles or Roles()
    opening = float(np.interp(share, [0, 1], roles.opening_range))
    inputs = roles.actuators(opening, opening, roles.speed_range[1], float(np.mean(roles.pump_range)))
    flows = [f"{valve}.m_flow" for valve in (roles.valve, roles.store_valve)]
    by_opening = linearize(plant, inputs, [*roles.powers[:2], *flows], hold=[roles.store]).static_gains()[
        :, :2
    ]
    return Decoupling(by_opening[:2] @ np.linalg.inv(by_opening[2:]))


def with_power_control(plant: System | Model, roles: Roles | None = None) -> System:
    """A copy of the plant with a `control`, tuned from its linearisation, and energy `meters`.

    Its inputs `control.reference[0]` to `[2]` ask for the direct, the charging and the discharging power.
    """
    model, roles = assemble(plant), roles or Roles()
    decoupling, loop = power_decoupling(model, roles), model.system.with_values({})
    control = loop.add(
        "control",
        PowerControl(
            cross_feed=decoupling.decoupler[[0, 1], [1, 0]],
            decoupled_gain=decoupling.decoupled_gains,
            opening_range=roles.opening_range,
            speed_range=roles.speed_range,
            pump_range=roles.pump_range,
            superheat_setpoint=roles.superheat_setpoint,
            superheat_floor=roles.least_superheat + 0.4 * roles.superheat_margin,
        ),
    )
    meters = loop.add("meters", _meters())
    for k, valve in enumerate((roles.valve, roles.store_valve)):
        loop.connect(control.opening[k], f"{valve}.opening")
        loop.connect(f"{valve}.m_flow", control.flow[k])
        loop.connect(f"{valve}.capacity", control.capacity[k])
    for k, power in enumerate(roles.powers):
        loop.connect(power, control.power[k], meters.power[k])
    loop.connect(roles.power, meters.power[-1])
    loop.connect(roles.superheat, control.superheat)
    loop.connect(control.speed, roles.speed)
    loop.connect(control.pump_flow, roles.pump_flow)
    return loop


def slow_model(plant: System, roles: Roles) -> System:
    """The store alone, with the powers as inputs: the cycle is at rest, and its controllers are ideal."""
    store = plant[roles.store]
    if not hasattr(store, "without_bundles"):
        raise InputError(f"The slow model needs {roles.store} to have without_bundles(), as a PCMTank does.")
    slow = inner = System()
    *parents, name = roles.store.split(".")
    for parent in parents:
        inner = inner.add(parent, System())
    inner.add(name, store.without_bundles())
    meters = slow.add("meters", _meters(power=0.0))
    slow.connect(meters.power[1], roles.powers[1])
    slow.connect(meters.power[2], roles.powers[2])
    return slow

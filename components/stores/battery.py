"""An electric battery with its inverter."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf

_TAPER = 0.01  # of the capacity, over which the power fades at either end
_DAY = tf.quantity(86400, "s")


class Battery(tf.Component):
    """Follows `setpoint` within its rated power, until it is full or empty. It does not age.

    Connect `power` to the plant's Meter, and let a plan decide `setpoint`.

    >>> site = tf.System()
    >>> _ = site.add("battery", Battery(capacity="10 kWh", rated_power="5 kW", charge_start=0.2))
    >>> run = tf.simulate(site, "1 h", inputs={"battery.setpoint": "4 kW"})
    >>> round(float(run["battery.charge_ratio"][-1]), 2)
    0.58
    """

    capacity = tf.Parameter(None, "J", positive=True, nominal=1e8, doc="usable")
    rated_power = tf.Parameter(None, "W", positive=True, doc="at the grid's side, either way")
    eta_charge = tf.Parameter(0.95, "1", positive=True, max=1, doc="from the grid into the cells")
    eta_discharge = tf.Parameter(0.95, "1", positive=True, max=1, doc="from the cells to the grid")
    self_discharge = tf.Parameter(0.0, "1", min=0, doc="share of the charge that is lost in a day")
    charge_start = tf.Parameter(0.5, "1", min=0, max=1, doc="share of the capacity")
    setpoint = tf.Input("W", 0.0, doc="positive to charge, negative to discharge")
    charge_ratio = tf.Output("1", start=charge_start, doc="0 when empty and 1 when full")
    power = tf.Output("W", doc="drawn from the grid")

    def equations(self) -> Iterator[Any]:
        room, left = (tf.clamp(share / _TAPER, 0, 1) for share in (1 - self.charge_ratio, self.charge_ratio))
        yield tf.Eq(self.power, tf.clamp(self.setpoint, -left * self.rated_power, room * self.rated_power))
        stored = self.eta_charge * sympy.Max(self.power, 0) + sympy.Min(self.power, 0) / self.eta_discharge
        leak = self.self_discharge * self.charge_ratio / _DAY
        yield tf.Eq(tf.der(self.charge_ratio), stored / self.capacity - leak)

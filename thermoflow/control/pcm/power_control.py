"""The cooling power control of Bejarano et al., as a component."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

from thermoflow.modeling.component import Component
from thermoflow.modeling.declarations import Discrete, Input, Parameter, Variable
from thermoflow.modeling.equations import Eq, Sample, When, quantity, time
from thermoflow.modeling.functions import clamp, select

_WATT, _KELVIN = quantity(1, "W"), quantity(1, "K")
Updates = dict[Any, Any]


class PowerControl(Component):
    """Makes the direct, the charging and the discharging power follow `reference`, in that order.

    Two decoupled PI loops ask for refrigerant flows, which the valves get by feedforward and an inner loop. A
    third drives the pump. The compressor runs as slowly as the superheat allows; where its top speed is not
    enough, the references are cut, charging first. A loop whose reference is zero, or whose time `until` has
    passed, is shut and starts afresh. Each gain is a loop gain: it is divided by the plant's own.
    """

    period = Parameter(5.0, "s", positive=True)
    power_gain = Parameter(0.16, "1", positive=True)
    power_Ti = Parameter(1.5, "s", positive=True)
    flow_gain = Parameter(0.12, "1", min=0)
    flow_Ti = Parameter(1.0, "s", positive=True)
    pump_gain = Parameter(0.45, "1", positive=True, doc="relative change of flow per relative error")
    pump_Ti = Parameter(2.0, "s", positive=True)
    speed_rise = Parameter(0.6, "Hz/(K*s)", positive=True, doc="while the superheat is too low")
    speed_fall = Parameter(0.1, "Hz/(K*s)", positive=True, doc="while there is superheat to spare")
    cut_rate = Parameter(0.008, "1/(K*s)", positive=True, doc="share of the references, at top speed")
    superheat_setpoint = Parameter(2.5, "delta_K", positive=True)
    superheat_floor = Parameter(2.2, "delta_K", positive=True, doc="below it, references are cut")
    opening_range = Parameter((0.1, 0.9), "1", size=2)
    speed_range = Parameter((30.0, 50.0), "Hz", size=2)
    pump_range = Parameter((0.05, 0.44), "kg/s", size=2)
    cross_feed = Parameter(0.0, "1", size=2, doc="the decoupler's off-diagonal entries")
    decoupled_gain = Parameter(1e5, "J/kg", size=2, positive=True)

    reference = Input("W", 0.0, size=3, min=0)
    until = Input("s", 1e30, size=3)
    power = Input("W", size=3)
    flow = Input("kg/s", size=2)
    capacity = Input("kg/s", size=2, doc="of each valve, fully open")
    superheat = Input("delta_K")

    opening = Discrete("1", size=2)
    speed = Discrete("Hz")
    pump_flow = Discrete("kg/s")
    flow_reference = Discrete("kg/s", size=2)
    cut = Discrete("W", doc="what the superheat takes off the references")
    last_error = Discrete("W", size=3)
    last_wanted = Discrete("W", size=2)
    trim = Discrete("1", size=2, doc="the inner loops' integral parts")
    wanted = Variable("W", size=3)
    error = Variable("W", size=3)
    next_flow = Variable("kg/s", size=2)

    def equations(self) -> Iterator[Any]:
        cuts = [sympy.Max(self.cut - self.wanted[1], 0), sympy.Min(self.cut, self.wanted[1]), 0]
        for k in range(3):
            is_due = time + self.period / 2 < self.until[k]
            yield Eq(self.wanted[k], select(is_due, self.reference[k], 0))
            yield Eq(self.error[k], select(self.wanted[k] > 0, self.wanted[k] - cuts[k] - self.power[k], 0))
        moves = [self._move(k, self.power_gain / self.decoupled_gain[k], self.power_Ti) for k in range(2)]
        for k in range(2):
            low, high = (limit * self.capacity[k] for limit in self.opening_range)
            moved = self.flow_reference[k] + moves[k] + self.cross_feed[k] * moves[1 - k]
            yield Eq(self.next_flow[k], select(self.wanted[k] > 0, clamp(moved, low, high), 0))
        memory = dict(
            zip([*self.last_error, *self.last_wanted], [*self.error, *self.wanted[:2]], strict=True)
        )
        yield When(
            Sample(self.period), memory | self._valve(0) | self._valve(1) | self._pump() | self._supervisor()
        )

    def _move(self, k: int, gain: Any, Ti: Any) -> Any:
        """A PI loop in velocity form, which cannot wind up."""
        step = gain * (self.error[k] - self.last_error[k] + self.period / Ti * self.error[k])
        return select(self.wanted[k] > 0, step, 0)

    def _valve(self, k: int) -> Updates:
        capacity = sympy.Max(self.capacity[k], quantity(1e-9, "kg/s"))
        is_on, (low, high) = self.wanted[k] > 0, self.opening_range
        correction = self.flow_gain * (self.flow_reference[k] - self.flow[k]) / capacity
        feedforward = self.next_flow[k] / capacity
        trim = (
            clamp(feedforward + self.trim[k] + correction * self.period / self.flow_Ti, low, high)
            - feedforward
        )
        return {
            self.flow_reference[k]: self.next_flow[k],
            self.trim[k]: select(is_on, trim, 0),
            self.opening[k]: select(is_on, clamp(feedforward + trim + correction, low, high), 0),
        }

    def _pump(self) -> Updates:
        # The power rises with about the root of the flow, so the gain follows the flow per power.
        gain = self.pump_gain * self.pump_flow / sympy.Max(self.power[2], self.wanted[2], _WATT)
        moved = clamp(self.pump_flow + self._move(2, gain, self.pump_Ti), *self.pump_range)
        return {self.pump_flow: select(self.wanted[2] > 0, moved, 0)}

    def _supervisor(self) -> Updates:
        (slowest, fastest), total = self.speed_range, self.wanted[0] + self.wanted[1]
        lack = self.superheat_setpoint - self.superheat
        feedback = self.period * select(lack > 0, self.speed_rise, self.speed_fall) * lack
        # The suction floods within one sample, so the compressor must speed up before the valves open.
        rise = sum(
            sympy.Max(new - old, 0) for new, old in zip(self.wanted[:2], self.last_wanted, strict=True)
        )
        lost_superheater = (self.last_wanted[0] > 0) & (self.wanted[0] <= 0)
        lead = select(lost_superheater, 1, 2 * rise / sympy.Max(total, _WATT))
        # While the flows still rise, the superheat that is measured is about to go.
        is_rising = self.error[0] + self.error[1] > 0.02 * total
        feedback = select(is_rising, sympy.Max(feedback, 0), sympy.Max(feedback, -0.05 * fastest))
        speed = clamp(sympy.Max(self.speed, slowest) + feedback + lead * fastest, slowest, fastest)
        shortage = sympy.Max(self.superheat_floor - self.superheat, -2 * _KELVIN)
        shortage = select(self.speed < fastest, sympy.Min(shortage, 0), shortage)
        cut = clamp(self.cut + self.period * self.cut_rate * total * shortage, 0, total)
        return {self.speed: select(total > 0, speed, 0), self.cut: cut}

"""The family of compressors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import thermoflow as tf
from thermoflow.components.compressors._compression import suction_hint
from thermoflow.components.member import Member, has, named, solved, takes
from thermoflow.components.two_port import TwoPort
from thermoflow.modeling.fitting import Fitting

CAPACITY = named("capacity", tf.Input("1", min=0, max=1, doc="the share of the flow at `rated_speed`"))
_COMMANDS = ("speed", "capacity")


class CompressorBase(Member, TwoPort):
    """A member gives its flow, its outlet's enthalpy and `power`, in terms of `speed`.

    A plant may drive it by `speed` or by `capacity`, or let the cycle set its flow. `replace` chooses
    whichever the old compressor had.

    >>> from thermoflow.systems import basic_cycle
    >>> class Simple(CompressorBase):
    ...     def equations(self):
    ...         yield from super().equations()
    ...         yield tf.Eq(self.m_flow, 2e-4 * self.speed)
    ...         yield tf.Eq(self.outlet.h_out, self.inlet.h_in + 50e3)
    ...         yield tf.Eq(self.power, self.m_flow * 55e3)
    >>> round(tf.steady(basic_cycle("R134a").replace("compressor", Simple()))["compressor.speed"])
    34
    """

    command = tf.Setting("speed", choices=_COMMANDS, doc="the input that drives it")
    follows_flow = tf.Setting(False, doc="the cycle sets the flow, and the command is an output")
    rated_speed = tf.Parameter(50.0, "Hz", positive=True, doc="the `speed` at full capacity")
    speed = tf.Input("Hz", min=0, nominal=50, doc="turns of the shaft a second; 0 stops it")
    power = tf.Output("W", doc="electric")
    heat_loss = tf.Output("W", doc="the power that does not reach the gas")

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        if self.command != self._own_command():
            yield tf.Eq(self.speed, self.capacity * self.rated_speed)
        yield from self._speed_limits()

    def implied(self) -> Iterator[Any]:
        yield tf.Eq(self.heat_loss, self.power - self.m_flow * (self.outlet.h_out - self.inlet.h_in))

    def _speed_limits(self) -> Iterator[Any]:
        if self.follows_flow:
            share = self.speed / self.rated_speed if has(self, "speed") else self.capacity
            yield tf.Expect(share <= 1.001, "the load needs more than its rated speed")

    def hints(self) -> Iterator[Any]:
        yield suction_hint(self.inlet)

    def declarations(self) -> dict[str, Any]:
        declared, own = super().declarations(), self._own_command()
        if "command" not in declared:
            return declared
        if self.command != own:
            declared[own] = solved(declared[own])
            declared[self.command] = CAPACITY if self.command == "capacity" else CompressorBase.speed
        if self.follows_flow:
            declared[self.command] = solved(declared[self.command])
        return declared

    def _own_command(self) -> str:
        """The one that its equations are written in."""
        return type(self).command.default

    def driven_by(self, command: str, follows_flow: bool = False) -> Self:
        """A copy that takes this command. A value given to the other one is dropped."""
        if not has(self, "command"):
            raise tf.ModelError(f"{type(self).__name__} takes no {command}: {NO_DISPLACEMENT}.")
        wanted = {"command": command, "follows_flow": follows_flow}
        new = self.with_values(
            {name: value for name, value in wanted.items() if getattr(self, name) != value}
        )
        for name in {self.command, command}:
            if not takes(new, name):
                new.given.pop(name, None)
        return new

    def in_place_of(self, old: tf.Component) -> Self:
        command, new = command_of(old), self
        if command and has(self, "command") and "command" not in vars(self) and not self.follows_flow:
            new = self.driven_by(command)
        return super(CompressorBase, new).in_place_of(old)

    def fitting(self, old: tf.Component) -> Fitting:
        fitting = super().fitting(old)
        if has(self, "command") and not command_of(old) and self.command not in self.given:
            return replace(fitting, fallback={"follows_flow": True})
        return fitting

    def misfit(self, old: tf.Component) -> str:
        return (
            NO_DISPLACEMENT if command_of(old) and not command_of(self) and not has(self, "command") else ""
        )


NO_DISPLACEMENT = "it has no displacement, so neither a speed nor a capacity can set its flow"


def command_of(part: tf.Component) -> str | None:
    """The input that drives a compressor, if it has one."""
    return next((name for name in _COMMANDS if takes(part, name)), None)

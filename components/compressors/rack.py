"""Any compressors in parallel."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Self

import thermoflow as tf
from thermoflow.components.compressors.compressor_base import (
    CAPACITY,
    NO_DISPLACEMENT,
    CompressorBase,
    command_of,
)
from thermoflow.components.member import has, named, solved, takes
from thermoflow.components.piping.junction import Junction
from thermoflow.components.piping.splitter import Splitter
from thermoflow.modeling.fitting import Fitting

_COMMANDS = {
    "capacity": CAPACITY,
    "speed": CompressorBase.speed,
    "running": named("running", tf.Input("1", 0.0, min=0, doc="how many run; a fraction slows the last")),
}
_MAINS = 50.0  # Hz: the full speed of a machine that states none


class Rack(tf.System):
    """Compressors of any kinds and sizes on one suction and one discharge line. It swaps with a compressor.

    `capacity` and `speed` drive them all alike. `running` starts them in turn, in `steps` equal steps, by
    default one a machine. With `T_cond` there is no outlet: the gas leaves at that bubble pressure. The
    machines are `compressor1`, `compressor2`, ..., and the rack gives `m_flow`, `power` and `heat_loss`.

    >>> from thermoflow.components import Compressor, Sink
    >>> shop, machines = tf.System(), [Compressor(displacement="60 cm3"), Compressor(displacement="90 cm3")]
    >>> rack = shop.add("rack", Rack(machines, command="running", T_cond="40 degC"))
    >>> shop.connect(shop.add("suction", Sink(p="2 bar", T="0 degC")).inlet, rack.inlet, fluid="R134a")
    >>> [round(tf.steady(shop, inputs={"rack.running": n})["rack.power"], -2) for n in (1, 2)]
    [1200.0, 3100.0]
    """

    def __init__(
        self,
        machines: Sequence[tf.Component],
        command: str = "capacity",
        *,
        steps: int | None = None,
        follows_flow: bool = False,
        T_cond: float | str | None = None,
    ) -> None:
        super().__init__()
        machines = [_drivable(machine, command) for machine in _checked(machines)]
        self.command, self._follows_flow, self._count = command, follows_flow, len(machines)
        staging = _Staging(
            machines=len(machines),
            steps=len(machines) if steps is None else steps,
            command=command,
            follows_flow=follows_flow,
            factors=[_factor(machine, command) for machine in machines],
        )
        self.add("staging", staging)
        suction = self.add("suction", Splitter(branches=len(machines)))
        discharge = self.add("discharge", Junction(branches=len(machines)))
        for k, machine in enumerate(machines):
            name = f"compressor{k + 1}"
            self.add(name, machine)
            self.connect(suction.outlets[k], f"{name}.inlet")
            self.connect(f"{name}.outlet", discharge.inlets[k])
            self.connect(staging.commands[k], f"{name}.{command_of(machine)}")
            self.connect(f"{name}.power", staging.powers[k])
        for field, port in (
            ("m_flow", "suction.inlet"),
            ("h_in", "suction.inlet"),
            ("h_out", "discharge.outlet"),
        ):
            self.connect(f"{port}.{field}", f"staging.{field}")
        self.expose("inlet", suction.inlet)
        self.expose("m_flow", "suction.inlet.m_flow")
        for name in (command, "power", "heat_loss"):
            self.expose(name, f"staging.{name}")
        if T_cond is None:
            self.expose("outlet", discharge.outlet)
        else:
            self.connect(discharge.outlet, self.add("condenser", _Condensing(T_cond=T_cond)).inlet)
            self.expose("T_cond", "condenser.T_cond")

    @property
    def compressors(self) -> int:
        """The most that `running` can be."""
        return self["staging"].steps

    def machines(self) -> list[tf.Component]:
        return [self[f"compressor{k + 1}"] for k in range(self._count)]

    def in_place_of(self, old: tf.Component | tf.System) -> Self:
        if isinstance(old, tf.System) or not has(old, "outlet"):
            return self
        command = command_of(old)
        new = type(self)(self.machines(), command or "capacity", follows_flow=not command)
        return new.with_values({command: old.given[command]}) if command and command in old.given else new

    def fitting(self, old: tf.Component) -> Fitting:
        return Fitting(
            dropped=[name for name, d in old.declarations().items() if isinstance(d, tf.Parameter)]
        )

    def place_for(self, new: Any) -> Any:
        T_cond = self["condenser"].given["T_cond"] if "condenser" in self else None
        return racked(new, self.command, self.compressors, follows_flow=self._follows_flow, T_cond=T_cond)


def racked(new: Any, command: str, steps: int, **place: Any) -> Any:
    """A compressor or a rack, as a rack for this place. One compressor stands for all its `steps`."""
    if isinstance(new, Rack):
        return Rack(new.machines(), command, steps=new.compressors, **place)
    is_compressor = isinstance(new, tf.Component) and has(new, "outlet") and not takes(new, "running")
    return Rack([new], command, steps=steps, **place) if is_compressor else new


def _checked(machines: Any) -> Sequence[tf.Component]:
    if not (
        isinstance(machines, Sequence) and machines and all(isinstance(m, tf.Component) for m in machines)
    ):
        raise tf.InputError(f"A Rack takes a list of one or more compressors, got {machines!r}.")
    return machines


def _drivable(machine: tf.Component, command: str) -> tf.Component:
    if isinstance(machine, CompressorBase) and has(machine, "command"):
        return machine.driven_by("speed" if command == "speed" else "capacity")
    if not has(machine, "outlet") or not command_of(machine):
        reason = NO_DISPLACEMENT if has(machine, "outlet") else "it has no outlet"
        raise tf.ModelError(f"{type(machine).__name__} cannot run in a rack: {reason}.")
    return machine


def _factor(machine: tf.Component, command: str) -> float:
    """From the rack's command to that of a machine which takes only one."""
    full = getattr(machine, "rated_speed", _MAINS)
    return (full if command_of(machine) == "speed" else 1.0) / (full if command == "speed" else 1.0)


class _Staging(tf.Component):
    """Shares out the rack's command, and adds up what the machines take."""

    machines = tf.Setting(1, min=1, doc="how many there are")
    steps = tf.Setting(1, min=1, doc="the `running` at which all run")
    command = tf.Setting("capacity", choices=tuple(_COMMANDS), doc="the input that drives the rack")
    follows_flow = tf.Setting(False, doc="the cycle sets the flow, and the command is an output")
    factors = tf.Parameter(1.0, size="machines", doc="from the rack's command to each machine's own")
    powers = tf.Input("W", size="machines", doc="of each machine")
    m_flow = tf.Input("kg/s", doc="through the rack")
    h_in = tf.Input("J/kg", doc="in the suction line")
    h_out = tf.Input("J/kg", doc="in the discharge line")
    commands = tf.Output(size="machines", doc="for each machine")
    power = tf.Output("W", doc="of all machines")
    heat_loss = tf.Output("W", doc="the power that does not reach the gas")

    def declarations(self) -> dict[str, Any]:
        command = _COMMANDS[self.command]
        return super().declarations() | {self.command: solved(command) if self.follows_flow else command}

    def equations(self) -> Iterator[Any]:
        command = getattr(self, self.command)
        for k, (own, factor) in enumerate(zip(self.commands, self.factors, strict=True)):
            in_turn = tf.clamp(command * self.machines / self.steps - k, 0, 1)
            yield tf.Eq(own, factor * (in_turn if self.command == "running" else command))
        yield tf.Eq(self.power, sum(self.powers))
        yield tf.Eq(self.heat_loss, self.power - self.m_flow * (self.h_out - self.h_in))
        if self.command == "running":
            yield tf.Require(command <= self.steps, "more compressors run than the rack has")
        elif self.command == "capacity" and self.follows_flow:
            yield tf.Expect(command <= 1.001, "the load needs more than the rack's capacity")


class _Condensing(tf.Component):
    """Takes the gas out of the model."""

    T_cond = tf.Input("K", positive=True, doc="the bubble temperature at the discharge")
    inlet = tf.FluidPort("in", required=True)

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.inlet.p, self.inlet.fluid.p_bubble(self.T_cond))

"""The store of an assembled plant: its own equations, apart from the cycle, for a scheduler."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from thermoflow.reduction.pcm.roles import Roles
from thermoflow.results.result import Point
from thermoflow.solvers.compiled import Bound
from thermoflow.solvers.initial import Beginning
from thermoflow.solvers.model import Model

# With these, a prediction stays within 0.003 of IDA's charge ratio.
_SUBSTEP, _LAYERS_A_SUBSTEP, _NEWTON_STEPS = 300.0, 0.2, 2
_FINISHED = 0.02  # a layer with less than this share of its latent heat left lets the front pass


@dataclass(frozen=True, eq=False)
class StoreState:
    """The frozen share of each layer, outermost first, and the bath's `excess` over the melting point."""

    frozen: tuple[float, ...]
    excess: float
    sensible: float = 0.0
    """Cold in the PCM beyond its latent heat, as a share of that."""
    states: np.ndarray | None = None
    """The component's own states, if this is a summary of them."""

    @property
    def charge_ratio(self) -> float:
        return sum(self.frozen) / len(self.frozen) + self.sensible


class StoreModel:
    """Everything here is read from the plant's store component."""

    def __init__(self, model: Model, roles: Roles) -> None:
        self._model, self._name = model, roles.store
        self._values = Beginning(model, None, roles.actuators(0, 0, 0, 0)).solve()
        start = Point(model.catalogue, self._values.copy(), model.defaults)
        self.capacity, self.C_bath, self.T_melt, self.loss = (
            float(start[f"{roles.store}.{name}"]) for name in ("capacity", "C_bath", "T_melt", "Q_loss")
        )
        self._resistances = {
            True: start[f"{roles.store}.R_freezing"],
            False: start[f"{roles.store}.R_melting"],
        }
        self.first = np.append(start[f"{roles.store}.h"], start[f"{roles.store}.T"])
        """The states at the start: each layer's enthalpy, then the bath's temperature."""
        self.layers = len(self.first) - 1
        self._positions = [
            model.catalogue.find(n)[0]
            for n in (*model.catalogue.elements(f"{roles.store}.h"), f"{roles.store}.T")
        ]
        self.latent_heat = float(-1 / (self.layers * self.dynamics(self.first)[3][0]))

    @cached_property
    def _equations(self) -> Bound:
        return Bound(self._function, self._values)

    @cached_property
    def _function(self) -> Any:
        dae, slots = self._model.dae(self._values), self._model.flat.slots
        loss, into_pcm, charge_ratio = (
            dae.expression(f"{self._name}.{n}") for n in ("Q_loss", "Q_pcm", "charge_ratio")
        )
        layers = dae.program.expressions_of([slots[position].derivative for position in self._positions[:-1]])
        rates, states = (
            ca.vertcat(layers, (loss - into_pcm) / self.C_bath),
            dae.program.symbols_of(self._positions),
        )
        outputs = [rates, ca.jacobian(rates, states).T, loss, ca.gradient(charge_ratio, states)]
        return dae.program.function("store", [ca.densify(output) for output in outputs])

    @cached_property
    def _substep(self) -> tuple[Bound, np.ndarray]:
        """An implicit Euler step, and its argument: the states, the heat into the bath, and the seconds.

        A plan takes thousands of steps, each with new flows, so restarting IDA for each would take too long.
        """
        given = ca.SX.sym("given", self.layers + 3)
        first, heat, seconds = given[:-2], given[-2], given[-1]
        values = ca.SX(ca.DM(self._values[: self._function.nnz_in(0)]))
        values[self._positions] = first
        rates = self._function(values)[0]
        rates[-1] += heat / self.C_bath
        slopes, states = ca.Function("slopes", [given], [rates, ca.jacobian(rates, first)]), first
        for _ in range(_NEWTON_STEPS):
            rates, jacobian = slopes(ca.vertcat(states, heat, seconds))
            matrix = ca.SX.eye(self.layers + 1) - seconds * jacobian
            states = states + ca.solve(matrix, first + seconds * rates - states)
        argument = np.zeros(self.layers + 3)
        return Bound(ca.Function("substep", [given], [states], {"cse": True}), argument), argument

    def dynamics(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
        """With no charge or discharge: the rates, their Jacobian, the loss, and the charge ratio's
        gradient."""
        self._values[self._positions] = states
        self._equations.run()
        rates, jacobian, loss, gradient = self._equations.outputs
        return rates.copy(), jacobian.reshape(len(rates), -1).copy(), float(loss[0]), gradient.copy()

    def loss_at(self, excess: float) -> float:
        return self.dynamics(np.append(self.first[:-1], self.T_melt + excess))[2]

    def reduced(self, states: np.ndarray) -> StoreState:
        frozen = 1 - states[:-1] / self.latent_heat
        latent = np.minimum(np.maximum(frozen, 0), 1)
        excess, sensible = float(states[-1] - self.T_melt), float((frozen - latent).sum() / self.layers)
        return StoreState(tuple(latent.tolist()), excess, sensible, states.copy())

    def cold(self, state: StoreState) -> float:
        """What PCM and bath hold together."""
        return self.capacity * state.charge_ratio - self.C_bath * state.excess

    def resistance_at(self, depth: float, freezing: bool) -> float:
        """From the bath to a front that has passed the share `depth` of the mass."""
        known, position = self._resistances[freezing], depth * self.layers
        if self.layers == 1:
            return float(known[0])
        layer = min(int(position), self.layers - 2)
        return float(known[layer] + (position - layer) * (known[layer + 1] - known[layer]))

    def resistance(self, state: StoreState, freezing: bool) -> float:
        """Only the outermost front counts, so after a reversal it starts again at the edge."""
        depth = 0.0
        for frozen in state.frozen:
            depth += (done := frozen if freezing else 1 - frozen)
            if done < 1 - _FINISHED:
                break
        return self.resistance_at(depth / self.layers, freezing)

    def with_cold(self, state: StoreState, joules: float, excess: float) -> StoreState:
        """Freeze, or melt, layer by layer from the outside. What no layer can take is sensible."""
        left, frozen = joules / self.capacity, list(state.frozen)
        sensible = state.sensible
        if sensible * left < 0:
            undone = math.copysign(min(abs(left), abs(sensible)), left)
            sensible, left = sensible + undone, left - undone
        left *= self.layers
        for layer, before in enumerate(frozen):
            frozen[layer] = min(max(before + left, 0.0), 1.0)
            left -= frozen[layer] - before
        return StoreState(tuple(frozen), excess, sensible + left / self.layers)

    def advance(self, state: StoreState, seconds: float, charge: float, discharge: float) -> StoreState:
        """The state `seconds` later, by the component's own equations, under these powers."""
        (step, argument), heat = self._substep, discharge - charge
        if state.states is None:
            argument[:-3] = self.latent_heat * (1 - np.array(state.frozen) - state.sensible)
        else:
            argument[:-3] = state.states[:-1]
        layers = abs(heat) * seconds * self.layers / self.capacity
        count = math.ceil(max(seconds / _SUBSTEP, layers / _LAYERS_A_SUBSTEP))
        argument[-3:] = self.T_melt + state.excess, heat, seconds / count
        states, (reached,) = argument[:-2], step.outputs
        for _ in range(count):
            step.run()
            states[:] = reached
        return self.reduced(states)

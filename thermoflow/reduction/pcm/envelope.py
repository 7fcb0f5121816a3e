"""The operating envelope of a plant with a cold store, computed from the plant itself."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np
import scipy.optimize

from thermoflow import cache
from thermoflow.errors import InputError, SolveError
from thermoflow.modeling.system import System
from thermoflow.reduction.fingerprint import fingerprint
from thermoflow.reduction.pcm.limits import EXCESS, Envelope
from thermoflow.reduction.pcm.roles import Roles
from thermoflow.reduction.pcm.store_model import StoreModel
from thermoflow.results.result import Point
from thermoflow.solvers.model import Model, assemble
from thermoflow.solvers.steady import steady

__all__ = ["Envelope", "envelope"]

_VERSION = 2
# From the narrowest opening to the widest. Towards the widest, the electric power rises steeply.
_SHARES = np.array([0, 0.15, 0.35, 0.55, 0.7, 0.8, 0.9, 1])
_ROWS = np.array([0, 0.25, 0.5, 0.7, 0.85, 1])


def envelope(
    plant: System | Model, roles: Roles | None = None, outdoor: Sequence[float] | None = None
) -> Envelope:
    """The envelope at these outdoor temperatures, by default the plant's own. It is cached on disk."""
    model, roles = assemble(plant), roles or Roles()
    try:
        for name in roles.actuators(0, 0, 0, 0):
            model.settable(name)
    except InputError as error:
        raise InputError(
            "The plant must have a compressor that feeds an evaporator and a PCM tank, each by a valve, and "
            f"Roles must name them. Any other plant is scheduled by tf.schedule. {error}"
        ) from None
    store = StoreModel(model, roles)
    temperatures = np.unique([model.defaults[model.settable(roles.outdoor)]] if outdoor is None else outdoor)
    key = f"envelope {fingerprint(model, roles)}"

    def tables_at(T_outdoor: float) -> dict[str, np.ndarray]:
        # A model starts each steady state from its last. With one of its own, the last digits here and in
        # the caller's run, which decide between plans that tie, do not depend on what was cached.
        own = assemble(model.system)
        surveys = [_Survey(own, roles, T_outdoor, store.T_melt + excess) for excess in EXCESS]
        direct = surveys[-2].direct()  # the store plays no part in it
        shown = cache.progress(surveys, "Envelope") if len(temperatures) == 1 else surveys
        charging = [(survey.charging(), survey.combined()) for survey in shown]
        return {
            "direct": np.array([direct] * len(surveys)),
            "charging": np.array([alone for alone, _ in charging]),
            "combined": np.array([beside for _, beside in charging]),
            "discharge": np.array([survey.discharge() for survey in surveys[-3:-1]]),
        }

    outdoors = temperatures.tolist()
    pending = cache.progress(outdoors, "Envelope") if len(outdoors) > 1 else outdoors
    found = [cache.cached(f"{key} {T:.4f}", partial(tables_at, T), _VERSION) for T in pending]
    tables = {name: np.array([each[name] for each in found]) for name in found[0]}
    return Envelope(store, temperatures, tables | {"discharge": found[0]["discharge"]})


class _Survey:
    """Steady states at one outdoor and one bath temperature."""

    def __init__(self, model: Model, roles: Roles, T_outdoor: float, T_bath: float) -> None:
        self._model, self._roles, self._T_outdoor, self._T_bath = model, roles, T_outdoor, T_bath
        self._narrowest = roles.opening_range[0]
        self._point = lru_cache(16)(self._solved)  # a search for a root begins at points that are known

    def direct(self) -> np.ndarray:
        widest = self._widest(lambda opening: (opening, 0.0))
        if widest is None:
            raise InputError(
                f"Even at its top speed the compressor cannot keep {self._roles.superheat_setpoint:g} K of "
                f"superheat with {self._roles.valve} at its least opening. Choose a larger compressor or "
                "evaporator, or a smaller valve."
            )
        openings = self._up_to(widest)
        return np.array([self._operate(opening, 0.0) for opening in openings])[:, [0, 2]]

    def charging(self) -> np.ndarray:
        return self._charging_beside(0.0)[:, 1:]

    def combined(self) -> np.ndarray:
        widest = self._widest(lambda opening: (opening, self._narrowest)) or self._narrowest
        return np.array([self._charging_beside(a) for a in self._up_to(widest, _ROWS)])

    def discharge(self) -> list[float]:
        roles = self._roles
        points = [self._point(self._narrowest, 0.0, roles.speed_range[0], flow) for flow in roles.pump_range]
        return [point[roles.powers[2]] for point in points]

    def _charging_beside(self, direct_opening: float) -> np.ndarray:
        widest = self._widest(lambda opening: (direct_opening, opening))
        openings = self._up_to(widest) if widest else 0 * _SHARES
        return np.array([self._operate(direct_opening, opening) for opening in openings])

    def _up_to(self, widest: float, shares: np.ndarray = _SHARES) -> np.ndarray:
        return self._narrowest + shares * (widest - self._narrowest)

    def _widest(self, openings: Callable[[float], tuple[float, float]]) -> float | None:
        """The widest opening that leaves the superheat at top speed, if any does."""

        def spare(opening: float) -> float:
            return self._spare_superheat(*openings(opening), self._roles.speed_range[1])

        # Going up in steps keeps the plant out of deep flooding.
        steps = np.linspace(*self._roles.opening_range, 5).tolist()
        for number, opening in enumerate(steps):
            if (left := spare(opening)) < 0:
                if number == 0:
                    return opening if left > -0.05 else None
                return scipy.optimize.brentq(spare, steps[number - 1], opening, xtol=2e-4)
        return steps[-1]

    def _operate(self, opening: float, store_opening: float) -> list[float]:
        """The direct, charging and electric power at the least speed that keeps the superheat."""
        if not opening and not store_opening:
            return [0.0, 0.0, 0.0]
        spare, (speed, fastest) = (
            partial(self._spare_superheat, opening, store_opening),
            self._roles.speed_range,
        )
        if spare(fastest) <= 0.01:
            speed = fastest
        elif spare(speed) < 0:
            speed = scipy.optimize.brentq(spare, speed, fastest, xtol=0.02)
        point = self._point(opening, store_opening, speed)
        return [point[name] for name in (*self._roles.powers[:2], self._roles.power)]

    def _spare_superheat(self, opening: float, store_opening: float, speed: float) -> float:
        return (
            self._point(opening, store_opening, speed)[self._roles.superheat] - self._roles.superheat_setpoint
        )

    def _solved(self, opening: float, store_opening: float, speed: float, pump: float = 0.0) -> Point:
        roles = self._roles
        inputs = roles.actuators(opening, store_opening, speed, pump) | {roles.outdoor: self._T_outdoor}
        try:
            return steady(
                self._model, inputs=inputs, hold=[roles.store], initial={f"{roles.store}.T": self._T_bath}
            )
        except SolveError as error:
            where = ", ".join(f"{name} = {value:.4g}" for name, value in inputs.items())
            raise SolveError(f"The envelope needs the plant at {where}. {error}") from None

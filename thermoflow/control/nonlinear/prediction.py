"""One sample ahead on the unrelaxed model, and the unmeasured inputs that explain where the plant went."""

from __future__ import annotations

import io
from collections.abc import Sequence
from contextlib import redirect_stderr
from typing import Any

import casadi as ca
import numpy as np

from thermoflow.control.nonlinear.dynamics import Dynamics
from thermoflow.control.nonlinear.elements import Shooting, basis
from thermoflow.errors import InputError, SolveError


class Predictor:
    """Integrates over one `period` with the inputs as they stand, to the scaled states and to `outputs`."""

    def __init__(self, dynamics: Dynamics, period: float, points: np.ndarray, outputs: Sequence[Any]) -> None:
        self._dynamics = dynamics
        model = dynamics.function("model", dynamics.rates, dynamics.residuals)
        x, z, switched, _ = model.sx_in()
        time, share = ca.SX.sym("t"), ca.SX.sym("share")
        controls = ca.SX.sym("u", len(dynamics.decisions.controls))
        known = ca.SX.sym("known", len(dynamics.known), len(points))
        data = ca.vertcat(time, controls, switched, ca.vec(known))
        now = known @ ca.vertcat(*basis(points, share))
        setting = ca.vertcat(time + share * period, time + period / 2, controls, 0 * controls, now)
        rates, residuals = model(x, z, switched, setting)
        flow = ca.Function("flow", [x, z, share, data], [ca.densify(period * rates), residuals, ca.SX(0, 1)])
        read = dynamics.function("outputs", dynamics.lower(outputs))(x, z, switched, setting)
        at_end = ca.Function("at_end", [x, z, share, data], [read])
        start, guess, _, given = flow.mx_in()
        end = Shooting(1, rtol=1e-7).cross(flow, start, given, z=guess)
        self._ahead = ca.Function("ahead", [start, guess, given], [end.x, at_end(end.x, end.z, 1, given)])

    def __call__(self, t: float, values: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`values` holds the state and the moves, and `known` the other inputs at each of the points."""
        data = np.concatenate([[t], values[self._dynamics.decisions.moved], known.ravel()])
        try:
            with redirect_stderr(io.StringIO()):  # CasADi dumps its arguments when it fails
                x, outputs = self._ahead(*self._dynamics.scaled(values), data)
        except RuntimeError as error:
            if "KeyboardInterrupt" in str(error):
                raise KeyboardInterrupt from None
            raise SolveError("The model could not be integrated over one sample") from None
        return x.full().ravel(), outputs.full().ravel()


class Estimator:
    """Moves each estimate half of the way to the value that best explains the last sample."""

    def __init__(self, dynamics: Dynamics, predict: Predictor, names: Sequence[str]) -> None:
        self._dynamics, self._predict, self.names = dynamics, predict, list(names)
        model = dynamics.model
        self.positions = [model.catalogue.find(name)[0] for name in names]
        for name, position in zip(names, self.positions, strict=True):
            if position not in dynamics.known or model.catalogue.kinds[position] != "input":
                raise InputError(f"estimate= takes inputs that are not decided, which {name} is not.")
        self._columns = [dynamics.known.index(position) for position in self.positions]
        self._scale = np.maximum(model.scale(dynamics.values), np.abs(dynamics.values))[self.positions]
        slots = [model.flat.slots[position] for position in self.positions]
        self._range = [slot.low for slot in slots], [slot.high for slot in slots]

    def improved(self, t: float, before: np.ndarray, known: np.ndarray, now: np.ndarray) -> np.ndarray:
        """From the values and the `known` inputs at `t`, and the values one sample later."""
        before, moved = before.copy(), self._dynamics.decisions.moved
        before[moved] = now[moved]
        expected, slopes = self._predict(t, before, known)[0], []
        for column, scale, high in zip(self._columns, self._scale, self._range[1], strict=True):
            # Beyond an input's range the model may be undefined.
            nudged, nudge = known.copy(), 0.01 if known[:, column].max() + 0.01 * scale < high else -0.01
            nudged[:, column] += nudge * scale
            slopes.append((self._predict(t, before, nudged)[0] - expected) / nudge)
        sensitivity, surprise = np.array(slopes).T, self._dynamics.scaled(now)[0] - expected
        # The ridge keeps an input that the states cannot feel from following the integrator's error.
        normal = sensitivity.T @ sensitivity + 1e-8 * np.eye(len(slopes))
        step = np.linalg.solve(normal, sensitivity.T @ surprise)
        return np.clip(before[self.positions] + 0.5 * self._scale * step, *self._range)

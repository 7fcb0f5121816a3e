"""Twelve hours of the TES plant, open loop and under its controllers, against the same written by hand."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

import _tes_by_hand as by_hand
import numpy as np
import pandas as pd
from harness import cheapest, faster, in_turns, require_same, timed

import thermoflow as tf
from thermoflow.components import Meter
from thermoflow.control.pcm import Roles, power_decoupling, with_power_control
from thermoflow.solvers.native import compiler, wait_for_compiler
from thermoflow.systems import tes

RTOL, TIGHT = 1e-5, 1e-8
LADDER = [1e-2, *(float(f"{digit}e-{power}") for power in range(3, 8) for digit in (7, 5, 3, 2, 1))]
HOURS = 3600.0 * np.arange(12)
# By the hour: the two openings, the speed and the pump flow.
ACTUATORS = np.array(
    [
        *([0.25, 0.45, 45, 0], [0.2, 0.5, 48, 0], [0.2, 0.45, 45, 0], [0.28, 0.15, 30, 0]),
        *([0.48, 0, 35, 0], [0.58, 0, 42, 0], [0.4, 0, 30, 0.08], [0.6, 0, 45, 0.06]),
        *([0.4, 0, 30, 0.08], [0, 0, 0, 0.12], [0.3, 0, 30, 0], [0.25, 0.4, 42, 0]),
    ]
)
# By the hour: direct, charging and discharging power.
REFERENCES = np.array(
    [
        *([300, 550, 0], [250, 600, 0], [250, 550, 0], [350, 200, 0], [600, 0, 0], [700, 0, 0]),
        *([400, 0, 700], [700, 0, 550], [450, 0, 550], [0, 0, 500], [400, 0, 0], [300, 450, 0]),
    ],
    float,
)
_STATES = [
    *(f"condenser.{name}" for name in ("mass", "energy", "T_wall", "vapour_zone", "undercooling")),
    *("suction.mass", "suction.energy", "tank.T"),
    *(f"tank.h[{layer}]" for layer in range(by_hand.LAYERS)),
]


def _start(run: tf.Run) -> tuple[np.ndarray, np.ndarray]:
    algebraic = ("condenser.p", "condenser.filling", "suction.p", "suction.h")
    return np.array([*(run[name][0] for name in _STATES), 0.0]), np.array(
        [run[name][0] for name in algebraic]
    )


def _require_same_day(what: str, run: tf.Run, energy: float, states: Any) -> None:
    charge_ratio = 1 - float(np.mean(states[8:-1])) / by_hand.LATENT
    require_same(f"{what}, energy", energy, float(states[-1]), 2e-3)
    require_same(f"{what}, charge ratio", run["charge_ratio"][-1], charge_ratio, 5e-3)


def _course(run: tf.Run) -> np.ndarray:
    return np.array([run[name][1:] for name in _STATES])


def _error(course: np.ndarray, exact: np.ndarray) -> float:
    """The root mean square over the minutes and the states, each as a share of its range."""
    course, exact = course[: len(_STATES)], exact[: len(_STATES)]
    return float(np.sqrt(np.mean(((course - exact) / np.ptp(exact, axis=1, keepdims=True)) ** 2)))


def _error_of(solve: Callable[[], np.ndarray], exact: np.ndarray) -> float:
    try:
        return _error(solve(), exact)
    except RuntimeError:  # IDAS gives up where the tolerance is too loose
        return np.inf


def _warmed_up(work: Callable[[], tf.Run]) -> tf.Run:
    """Neither side's set-up is timed. Ours includes compiling, which starts once the equations are busy."""
    for _ in range(3):
        run = work()
    wait_for_compiler()
    return run


def open_loop(how: str, has_targets: bool) -> tuple[float, tf.Run]:
    plant = tes.build()
    plant.connect("power", plant.add("meter", Meter()).powers[0])
    model = tf.assemble(plant)
    inputs = {
        name: pd.Series(column, HOURS)
        for name, column in zip(Roles().actuators(0, 0, 0, 0), ACTUATORS.T, strict=True)
    }

    def ours(rtol: float = RTOL) -> tf.Run:
        return tf.simulate(model, 43200, 60, inputs=inputs, rtol=rtol)

    (x0, z0), u = _start(run := _warmed_up(ours)), np.repeat(ACTUATORS, 60, axis=0).T

    def on_idas(rtol: float) -> Callable[[], np.ndarray]:
        integrator, outputs = by_hand.idas(np.arange(60, 43201, 60.0), rtol)
        outputs = outputs.map(720)

        def solve() -> np.ndarray:
            result = integrator(x0=x0, z0=z0, u=u)
            outputs(result["xf"], result["zf"], u)
            return result["xf"].full()

        return solve

    exact, allowed = on_idas(TIGHT)(), _error(_course(run), _course(ours(TIGHT)))
    casadi = on_idas(rtol := cheapest(LADDER, lambda rtol: _error_of(on_idas(rtol), exact), allowed))
    (seconds, run), (theirs, states) = in_turns(ours, casadi, 21)
    _require_same_day("By hand on IDAS", run, run["meter.energy"][-1], states[:, -1])
    work = f"TES plant, 12 h, open loop, {how}"
    faster(work, seconds, "by hand on IDAS", theirs, 1 if has_targets else None)
    if has_targets:
        first = timed(lambda: tf.simulate(plant, 43200, 60, inputs=inputs, rtol=RTOL), 3)[0]
        faster("The same, from the description", first, "by hand", timed(lambda: on_idas(rtol)(), 3)[0])
    return seconds, run


def closed_loop(how: str, has_targets: bool) -> tf.Run:
    model, decoupling = tf.assemble(with_power_control(tes.build())), power_decoupling(tes.build())
    inputs = {f"control.reference[{k}]": pd.Series(REFERENCES[:, k], HOURS) for k in range(3)}

    def ours(rtol: float = RTOL) -> tf.Run:
        return tf.simulate(model, 43200, 60, inputs=inputs, rtol=rtol)

    x0, z0 = _start(run := _warmed_up(ours))
    outputs = by_hand.idas(5.0, RTOL)[1]

    def loop(advance: Callable[[np.ndarray, list[float]], tuple[np.ndarray, list[float]]]) -> np.ndarray:
        control = by_hand.Controllers(decoupling.decoupler[[0, 1], [1, 0]], decoupling.decoupled_gains)
        y, measured, rows = np.append(x0, z0), outputs(x0, z0, control.u).nonzeros(), []
        for wanted in np.repeat(REFERENCES, 720, axis=0).tolist():
            y, measured = advance(y, control.step(wanted, measured))
            rows.append(y)
        return np.array(rows[11::12]).T[: len(x0)]

    def restarted(rtol: float) -> Callable[[], np.ndarray]:
        integrator = by_hand.idas(5.0, rtol)[0]

        def advance(y: np.ndarray, u: list[float]) -> tuple[np.ndarray, list[float]]:
            result = integrator(x0=y[: len(x0)], z0=y[len(x0) :], u=u)
            x, z = result["xf"], result["zf"]
            return np.array(x.nonzeros() + z.nonzeros()), outputs(x, z, u).nonzeros()

        return lambda: loop(advance)

    def stepped(steps: int) -> Callable[[], np.ndarray]:
        buffer, evaluate = by_hand.implicit_sample(steps).buffer()
        start, actuators, end, measured = (np.zeros(size) for size in (23, 4, 23, 5))
        for k, (given, found) in enumerate(((start, end), (actuators, measured))):
            buffer.set_arg(k, memoryview(given))
            buffer.set_res(k, memoryview(found))

        def advance(y: np.ndarray, u: list[float], _: Any = buffer) -> tuple[np.ndarray, list[float]]:
            start[:], actuators[:] = y, u
            evaluate()
            return end.copy(), measured.tolist()

        return lambda: loop(advance)

    exact, allowed = restarted(TIGHT)(), _error(_course(run), _course(ours(TIGHT)))
    rtol = cheapest(LADDER, lambda rtol: _error_of(restarted(rtol), exact), allowed)
    (seconds, run), (theirs, states) = in_turns(ours, restarted(rtol), 3)
    _require_same_day("closed loop", run, run["meters.energy"][-1, 3], states[:, -1])
    work = f"TES plant, 12 h, under its 5 s controllers, {how}"
    faster(work, seconds, "by hand on IDAS, restarted every sample", theirs, 3 if has_targets else None)
    if has_targets:
        theirs, states = timed(stepped(1), 3)
        faster(work, seconds, f"by hand, an Euler step a sample, error {_error(states, exact):.2g}", theirs)
    return run


def main() -> None:
    how = "compiled" if compiler() else "with no compiler"
    (seconds, run), controlled = open_loop(how, True), closed_loop(how, True)
    theirs, states = timed(lambda: by_hand.with_coolprop(*_start(run), ACTUATORS, RTOL), 1)
    _require_same_day("SciPy's BDF", run, run["meter.energy"][-1], states[:, -1])
    faster(f"TES plant, 12 h, open loop, {how}", seconds, "SciPy's BDF with AbstractState", theirs, 30)
    if compiler():
        os.environ["THERMOFLOW_CC"], how = "none", "with no compiler"
        for compiled, interpreted in ((run, open_loop(how, False)[1]), (controlled, closed_loop(how, False))):
            if not compiled.to_frame().equals(interpreted.to_frame()):
                raise SystemExit("The results differ with and without a compiler.")


if __name__ == "__main__":
    main()

"""Looks ahead at what depends on time alone, since an integrator sees nothing between its steps."""

from __future__ import annotations

import dis
import math
import types
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from thermoflow.solvers.comparisons import shortest_pulse

STEPS_IF_TIMED = 500
REMEDY = "To be sure, pass max_step= with half the length of the shortest one"
# Primes, so that the samples do not fall into step with a period.
_SAMPLES = (20_011, 160_001, 1_280_023)
_MOST_SAMPLES, _MOST_JUMPS, _MOST_STEPS = 5_000_011, 40_000, 200_000
_SLIGHT = 1e-4  # of a signal's range


class Scan(NamedTuple):
    """Signals at even `times`, a row each. It `is_resolved` if nothing is only a sample or two wide."""

    times: np.ndarray
    signals: np.ndarray
    is_resolved: bool


def scan(sample: Callable[[np.ndarray], np.ndarray], duration: float, max_step: float | None) -> Scan:
    """Samples ever more finely, until nothing stands out at a single sample or two."""
    needed = min(4 * duration / max_step, _MOST_SAMPLES) if max_step else 0
    for level, count in enumerate(_SAMPLES):
        times = np.linspace(0, duration, int(max(count, needed)) + 1)
        signals = np.atleast_2d(sample(times))
        spikes = max(np.mean(_narrower(signal, 3)) for signal in signals)
        is_flat = not np.ptp(signals, axis=1).any()
        if needed > count or not (spikes or (is_flat and level == 0)) or (spikes > 0.1 and level):
            break
    return Scan(times, signals, not spikes)


def _turns(signal: np.ndarray) -> bool:
    """Whether it both rises and falls. If not, no step can pass over a change and miss it."""
    steps = np.diff(signal)
    return bool((steps > 0).any() and (steps < 0).any())


def _narrower(signal: np.ndarray, width: int, size: float | None = None) -> np.ndarray:
    """Where a peak or a dip has most of its height within fewer than `width` samples."""
    found = np.zeros(len(signal), bool)
    if _turns(signal):
        from scipy.ndimage import grey_opening

        # What the run's beginning or end cuts short is no pulse.
        edge = 4 * width + 1
        for side in (padded := np.pad(signal, edge, "edge"), -padded):
            height, whole = ((side - grey_opening(side, k))[edge:-edge] for k in (width, edge))
            found |= height > np.maximum(0.5 * whole, _SLIGHT * (size or np.ptp(signal)))
    return found


def safe_step(times: np.ndarray, signal: np.ndarray, size: float | None = None) -> float:
    """The longest step that lands in every peak and dip of a signal, whose range is `size`."""
    if not _turns(signal):
        return math.inf
    samples = 1
    while samples * STEPS_IF_TIMED < len(times):
        if _narrower(signal, 2 * samples + 1, size).any():
            return float(samples * times[1])
        samples *= 2
    return float(times[-1] / STEPS_IF_TIMED)


def judged(what: str, step: float, found: Scan) -> tuple[float, list[str]]:
    """The step to keep to, and a note if that cannot be known or would take too long."""
    if found.is_resolved and step * _MOST_STEPS >= found.times[-1]:
        return step, []
    return found.times[-1] / STEPS_IF_TIMED, [
        f"{what} has pulses or windows too short to follow over this run, so some may have been missed. "
        f"{REMEDY}, or give it as a Series or a tf.Sample."
    ]


class TimeFunction:
    """A function of time as an input. Its jumps are breakpoints, and `max_step` catches its other pulses.

    Each jump lies between one of `befores` and one of `afters`, and the run passes it at a breakpoint.
    """

    def __init__(
        self,
        name: str,
        function: Any,
        value: Callable[[float], float],
        duration: float,
        max_step: float | None,
    ) -> None:
        self.value, self._resolution = value, 1e-12 * duration
        self.max_step, self.notes = math.inf, list[str]()
        self.extremes: tuple[float, float] | None = None
        jumps = []
        if not _ignores_time(function):
            shortest = shortest_pulse(self.sampled, duration)
            if 4 * duration / shortest <= _MOST_SAMPLES:
                found = scan(self.sampled, duration, min(max_step or math.inf, shortest))
            else:
                found = scan(self.sampled, duration, max_step)
                found = found._replace(is_resolved=bool(max_step and max_step <= shortest))
            times, signal = found.times, found.signals[0]
            self.extremes, smooth = (signal.min(), signal.max()), np.diff(signal)
            for cell in _abrupt(signal) if _turns(signal) else ():
                if jump := self._jump(*times[cell : cell + 2].tolist(), *signal[cell : cell + 2].tolist()):
                    jumps.append(jump[:3])
                    smooth[cell] -= jump[3]
            step = safe_step(times, np.append(0, smooth.cumsum()), np.ptp(signal))
            self.max_step, self.notes = judged(name, step, found)
            if not np.ptp(signal):
                self.notes = [
                    f"{name} is the same at samples {times[1]:.3g} s apart, so a shorter pulse would have "
                    f"been missed. {REMEDY}, or give it as a number or a Series."
                ]
        self.befores, self.afters, self.breakpoints = np.reshape(jumps, (-1, 3)).T

    def sampled(self, times: np.ndarray) -> np.ndarray:
        """Where the function fails, the last value holds: the run meets the error, if it gets that far."""
        values: list[float] = []
        try:
            values.extend(map(self.value, times.tolist()))
        except Exception:
            if not values:
                raise
        return np.pad(values, (0, len(times) - len(values)), "edge")

    def between(self, breakpoint: float) -> tuple[float, float]:
        """The times at which the function has the course that holds after this breakpoint."""
        row = int(np.searchsorted(self.breakpoints, breakpoint, "right"))
        first = float(self.afters[row - 1]) if row else -math.inf
        return first, float(self.befores[row]) if row < len(self.befores) else math.inf

    def _jump(self, early: float, late: float, old: float, new: float) -> tuple[float, ...] | None:
        """By bisection: the times around it, its breakpoint and its size. None if it is only steep."""
        least = 0.4 * abs(new - old)
        while late - early > self._resolution:
            value = self.value(middle := (early + late) / 2)
            if abs(value - old) > abs(new - value):
                late, new = middle, value
            else:
                early, old = middle, value
            if abs(new - old) < least:
                return None
        # Most jumps are at a round time, and a row of results there must show what the function gives.
        moment = next((t for digits in range(7) if early <= (t := round(late, digits)) <= late), late)
        is_late = abs((value := self.value(moment)) - old) < abs(new - value)
        return early, late, moment + 4 * self._resolution * is_late, new - old


def _abrupt(signal: np.ndarray) -> list[int]:
    """The cells in which the signal changes much more than in those around."""
    from scipy.ndimage import median_filter

    steps = np.diff(signal)
    usual = np.minimum(
        np.abs(median_filter(steps, 5, mode="mirror")), median_filter(np.abs(steps), 3, mode="mirror")
    )
    cells = np.flatnonzero(np.abs(steps) > np.maximum(2 * usual, _SLIGHT * np.ptp(signal)))
    return cells.tolist() if len(cells) <= _MOST_JUMPS else []


def _ignores_time(function: Any) -> bool:
    """Whether it never reads its argument, as `lambda t: 1000` does."""
    if not isinstance(function, types.FunctionType) or not function.__code__.co_argcount:
        return False
    time = function.__code__.co_varnames[0]
    reads = (step.argval for step in dis.get_instructions(function) if "LOAD" in step.opname)
    return not any(time in names if isinstance(names, tuple) else names == time for names in reads)

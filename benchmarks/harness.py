"""Times work beside its baseline, and prints the ratio against its target."""

from __future__ import annotations

import statistics
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Setting = TypeVar("Setting")


def timed(
    work: Callable[[], Any], repeats: int = 5, clock: Callable[[], float] = time.process_time
) -> tuple[float, Any]:
    """The median seconds of `work`, and its last result. Work in other processes needs a wall `clock`."""
    seconds = []
    for _ in range(repeats):
        start = clock()
        result = work()
        seconds.append(clock() - start)
    return statistics.median(seconds), result


def in_turns(
    ours: Callable[[], Any],
    theirs: Callable[[], Any],
    rounds: int,
    clock: Callable[[], float] = time.process_time,
) -> list[tuple[float, Any]]:
    """As `timed` for both, but taking turns, so that a machine whose speed wanders treats them alike."""
    sides = zip(*((timed(ours, 1, clock), timed(theirs, 1, clock)) for _ in range(rounds)), strict=True)
    return [(statistics.median(seconds for seconds, _ in side), side[-1][1]) for side in sides]


def peak_megabytes() -> float:
    """A child inherits its parent's ru_maxrss on Linux, so the kernel is asked directly there."""
    if sys.platform == "linux":
        with open("/proc/self/status", encoding="ascii") as status:
            return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e3
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def require_same(what: str, ours: float, theirs: float, tolerance: float) -> None:
    """A ratio only counts if both sides give the same answer, within a relative `tolerance`."""
    if not abs(ours - theirs) <= tolerance * abs(theirs):
        raise SystemExit(f"{what}: {ours:.8g} here but {theirs:.8g} in the baseline.")


def cheapest(settings: Iterable[Setting], error_of: Callable[[Setting], float], allowed: float) -> Setting:
    """The first of a baseline's settings, cheapest first, at which it is as accurate as we are."""
    for setting in settings:
        if (error := error_of(setting)) <= allowed:
            print(f"  at {setting} the baseline errs by {error:.2g}, and may err by {allowed:.2g}")
            return setting
    raise SystemExit(f"The baseline does not come within {allowed:.2g} at any of its settings.")


def faster(work: str, ours: float, baseline: str, theirs: float, at_least: float | None = None) -> None:
    """Report how many times faster than the baseline we are."""
    ratio = theirs / ours
    text = f"{work}: {_duration(ours)}; {baseline}: {_duration(theirs)}; {ratio:.3g} times as fast"
    _report(text, at_least, "at least", at_least is None or ratio >= at_least)


def growth(work: str, small: float, large: float, at_most: float | None = None, unit: str = "s") -> None:
    """Report how time, or memory in another `unit`, grows from a small to a large problem."""
    sizes = [_duration(size) if unit == "s" else f"{size:.3g} {unit}" for size in (small, large)]
    text = f"{work}: {sizes[0]} to {sizes[1]}; {large / small:.3g} times as much"
    _report(text, at_most, "at most", at_most is None or large / small <= at_most)


def within(work: str, amount: float, at_most: float, unit: str) -> None:
    """Report an amount whose target is no ratio."""
    _report(f"{work}: {amount:.3g} {unit}", at_most, "at most", amount <= at_most)


def _report(text: str, target: float | None, bound: str, is_met: bool) -> None:
    if target is not None:
        text += f" ({bound} {target:.3g}: {'met' if is_met else 'MISSED'})"
    print(text, flush=True)


def _duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"

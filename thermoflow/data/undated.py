"""The times of a table that has no dates, as seconds."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from thermoflow.data.cells import plain
from thermoflow.data.dates import kind_of
from thermoflow.data.table import Table
from thermoflow.data.time_columns import HOUR

__all__ = ["SECONDS", "elapsed", "one_an_hour", "times_of_day"]

SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_NAMED = {"h": HOUR, "min": "min|minutes?", "s": "s|sec|seconds?", "d": "d|days?"}


def elapsed(
    table: Table, column: int, values: np.ndarray, unit: str | None, hourly: bool, notes: list[str]
) -> tuple[np.ndarray, bool]:
    """Numbers as seconds, and whether they count intervals from 1. `hourly` makes hours of 0, 1, 2."""
    name = plain(table.names[column])
    if (absurd := np.abs(values) > 1e13).any():
        raise table.error(int(np.argmax(absurd)), f"{values[absurd][0]:g} is too large for a time.")
    if "ms" in name.split() and not unit:
        return values / 1000, False
    unit = unit or next((u for u, words in _NAMED.items() if re.search(rf"\b({words})\b", name)), None)
    step = float(np.median(np.diff(np.sort(values)))) if len(values) > 1 else 1.0
    if unit is None and hourly and step < 300:
        if step > 1 or (len(values) in (46, 48, 92, 96, 100) and re.search("period|interval", name)):
            raise table.error(
                min(1, len(table) - 1),
                f"column {table.names[column]!r} steps by {step:g} and names no unit. "
                "Give it with --time-unit s, min or h (time_unit=), or in the column's name.",
            )
        unit = "h"
        notes.append(f"{table.source}: column {table.names[column]!r} is read as hours (--time-unit).")
    is_counted = unit in ("h", "d") and values.min() == 1 and step == 1
    return (values - is_counted) * SECONDS[unit or "s"], bool(is_counted)


def times_of_day(seconds: np.ndarray) -> tuple[np.ndarray, bool]:
    """Clock times as seconds from the first midnight, and whether they ran to 24:00 and so marked ends."""
    steps = np.diff(seconds)
    if len(steps) and np.median(steps) > 0:  # each pass through midnight starts a new day
        seconds = seconds + 86400 * np.append(0, np.cumsum(steps < -43200))
    if len(steps) and seconds.max() % 86400 == 0 and seconds.min() == np.median(np.abs(steps)):
        return seconds - seconds.min(), True
    return seconds, False


def one_an_hour(table: Table, unit: str, notes: list[str]) -> pd.Index:
    spacing = np.diff(table.lines)
    if len(table.names) == 1 and len(spacing) and (spacing != spacing.min()).any():
        raise table.error(
            int(np.argmax(spacing != spacing.min())) + 1,
            "the empty line above may be a missing value, which would shift every later hour. "
            "Remove it or fill it in, or add a time column.",
        )
    unread = [
        cell for cell in table.rows[0] if re.search(r"\d:\d\d|\b(19|20)\d\d\b\W+\w|\W(19|20)\d\d\b", cell)
    ]
    unread = [cell for cell in unread if kind_of(cell) == "text"]
    notes.append(
        f"{table.source} has no time column: each row, from {table.place(0)}, is taken to last 1 {unit}."
        + "".join(f" If {cell[:40]!r} is a time, write it like 2024-05-15 13:00." for cell in unread[:1])
    )
    return pd.Index(np.arange(len(table)) * SECONDS[unit])

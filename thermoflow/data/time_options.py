"""What is said, and what is found, about a table's times."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

__all__ = ["TimeOptions"]


@dataclass
class TimeOptions:
    """What the user and the file's format say about its times, and what had to be assumed."""

    tz: Any = None
    date_order: str | None = None
    time_unit: str | None = None
    zone: Any = None
    """The zone of the format's local times."""
    hourly: bool = False
    """Whether a bare time column that counts 0, 1, 2 is in hours, as for prices, and not in seconds."""
    notes: list[str] = field(default_factory=list)
    stamps: str | None = None
    """The user's word on what a time marks: its interval's "start" or "end"."""
    ends_below: float = 0.0
    """In this format, times mark the ends of intervals that are shorter than so many seconds."""
    usual_order: str | None = None
    period: float | None = None
    """The length of the format's numbered periods."""
    typical_year: bool | None = False
    """Whether the dates' years mean nothing. None takes them so where each month has another."""
    columns: list[int] = field(default_factory=list, init=False)
    zone_source: str = field(default="", init=False)
    ends: bool = field(default=False, init=False)
    """This, the two above and `typical_year` hold what `read_times` found."""

"""Time zones by name, and wall-clock times as instants, also on the days when the clocks change."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from thermoflow.data.cells import plain
from thermoflow.errors import InputError, suggest

__all__ = [
    "NamedZone",
    "best_reading",
    "in_winter",
    "is_utc",
    "localised",
    "to_zone",
    "with_offsets",
    "zone_in",
]

# Words for a zone's wall clock, summer and winter.
_LOCAL = {
    "Europe/Brussels": "cet|cest|mez|mesz|central european|(w europe|romance|central europe) standard time",
    "Europe/Helsinki": "eet|eest",
    "Europe/Lisbon": "wet|west",
    "Europe/London": "bst|uk time|gmt standard time",
    "America/New_York": "ept|edt|eastern (prevailing |daylight )?time",
    "America/Chicago": "cpt|cdt|central (prevailing |daylight )?time",
    "America/Denver": "mpt|mdt|mountain (prevailing |daylight )?time",
    "America/Los_Angeles": "ppt|pdt|pacific (prevailing |daylight )?time",
    "Australia/Sydney": "aedt",
    "Asia/Tokyo": "jst",
    "Asia/Seoul": "kst",
    "Asia/Singapore": "sgt",
    "Asia/Hong_Kong": "hkt",
    "Africa/Johannesburg": "sast",
    "Australia/Perth": "awst",
    "Pacific/Auckland": "nzdt|nzt",
    "Pacific/Honolulu": "hst",
    "UTC": r"\w*(utc|gmt)|(utc|gmt)\w*|zulu",
}
# Words for standard time, which people also write for the wall clock.
_STANDARD = {
    "est|eastern standard time": (-5, "America/New_York"),
    "cst|central standard time": (-6, "America/Chicago"),
    "mst|mountain standard time": (-7, "America/Denver"),
    "pst|pacific standard time": (-8, "America/Los_Angeles"),
    "aest|nem time": (10, "Australia/Sydney"),
    "nzst": (12, "Pacific/Auckland"),
}
_USUAL_ZONES = (
    "Europe/Brussels",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "Australia/Sydney",
)


class NamedZone(NamedTuple):
    """A zone that a file names. Where the name is that of standard time, `or_local` may be what it means."""

    zone: Any
    or_local: Any = None


def to_zone(tz: Any) -> Any:
    """A time zone from a name such as Europe/Madrid, or an offset such as UTC+1."""
    if not isinstance(tz, str):
        return tz
    if match := re.fullmatch(r"(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", tz.strip(), re.IGNORECASE):
        return dt.timezone(
            int(match[1] + "1") * dt.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        )
    names = _zone_names()
    if tz.strip().lower() not in names:
        raise InputError(f"{tz!r} is not a time zone. {suggest(tz, sorted(names.values()))}")
    return ZoneInfo(names[tz.strip().lower()])


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def zone_in(text: str) -> NamedZone | None:
    """The zone in a text such as "Time (UTC+1)", "Europe/Madrid" or "Hour ending EST"."""
    text = text[:300]
    for name in re.findall(r"[A-Za-z]+(?:/[\w+-]+){1,2}", text):
        if name.lower() in _zone_names():
            return NamedZone(to_zone(name))
    # Windows labels a zone by its offset in winter, as in "(UTC+01:00) Amsterdam, Berlin".
    if label := re.search(r"\((?:UTC|GMT)(?:[-+]\d\d:\d\d)?\) ([A-Z].+)", text):
        cities = {
            name.rpartition("/")[2].replace("_", " "): name for name in sorted(_zone_names()) if "/" in name
        }
        if city := next((cities[c] for c in label[1].lower().split(", ") if c in cities), None):
            return NamedZone(to_zone(city))
        if re.match(r"\w+ Time \(US", label[1]):
            return zone_in(label[1])
    if shift := re.search(
        r"(?:UTC|GMT|^) ?([-+]) ?((?:1[0-4]|0?\d)(?::?[0-5]\d)?)(?!\d)", text, re.IGNORECASE
    ):
        return NamedZone(to_zone(shift[1] + shift[2]))
    words = plain(re.sub(r"\b[Ww]es?t\b", "", text))  # plain words, unless in capitals
    for name, spellings in _LOCAL.items():
        if re.search(rf"\b({spellings})\b", words):
            return NamedZone(ZoneInfo(name))
    for spellings, (hours, name) in _STANDARD.items():
        if re.search(rf"\b({spellings})\b", words):
            return NamedZone(dt.timezone(dt.timedelta(hours=hours)), ZoneInfo(name))
    return None


def in_winter(zone: Any, day: pd.Timestamp) -> dt.timezone:
    """A zone's standard time in that day's year."""
    return dt.timezone(min(pd.Timestamp(day.year, month, 1, tz=zone).utcoffset() for month in (1, 7)))


def is_utc(zone: Any) -> bool:
    return str(zone) in ("UTC", "GMT", "Etc/UTC")


def with_offsets(wall: pd.DatetimeIndex, offsets: np.ndarray) -> pd.DatetimeIndex:
    """Times with written offsets, in a zone that keeps their wall clock if a usual one does."""
    index = (wall - pd.to_timedelta(offsets, unit="s")).tz_localize("UTC")
    first = dt.timezone(dt.timedelta(seconds=float(offsets[0])))
    changes = np.flatnonzero(np.diff(offsets))[:1000]
    rows = np.concatenate([changes, changes + 1, np.arange(0, len(wall), len(wall) // 1000 + 1)])
    fitting = (
        z for z in (first, *_USUAL_ZONES) if (index[rows].tz_convert(z).tz_localize(None) == wall[rows]).all()
    )
    return index.tz_convert(next(fitting, first))


def localised(wall: pd.DatetimeIndex, zone: Any, offsets: np.ndarray) -> pd.DatetimeIndex:
    """Wall-clock times as instants; NaT in an hour that the clocks skip.

    Of an hour that they repeat, the first in time is summer time, unless the row has an offset.
    """
    summer = ~wall.duplicated(keep="last" if wall[0] > wall[-1] else "first")
    index = wall.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if (marked := ~np.isnan(offsets)).any():
        exact = wall - pd.to_timedelta(np.nan_to_num(offsets), unit="s")
        index = index.where(~marked, exact.tz_localize("UTC").tz_convert(zone))
    return index


def best_reading(
    readings: Sequence[pd.DatetimeIndex], days: pd.DatetimeIndex, blank: np.ndarray
) -> pd.DatetimeIndex:
    """On each day where the readings differ, the first that loses the fewest rows and has the evenest steps.

    Publishers label the intervals around a clock change in several ways, and only the labels tell which.
    """
    times = np.array([reading.tz_convert(None).to_numpy("datetime64[us]") for reading in readings])
    best, day_of = times[0].copy(), days.to_numpy()
    for day in np.unique(day_of[(times != times[0]).any(axis=0)]):
        rows = np.flatnonzero(day_of == day)
        best[rows] = min(times[:, rows], key=lambda own: _flaws(own, blank[rows]))
    return pd.DatetimeIndex(best).tz_localize("UTC").tz_convert(readings[0].tz)


def _flaws(times: np.ndarray, blank: np.ndarray) -> tuple[int, int]:
    steps = np.diff(np.sort(times[~np.isnat(times)])).astype(float)
    return int((np.isnat(times) & ~blank).sum() + (steps == 0).sum()), int(np.count_nonzero(np.diff(steps)))

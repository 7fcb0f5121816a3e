"""A table's wall-clock times in their zone: which zone that is, and what happens at a clock change."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.cells import plain
from thermoflow.data.stamps import Stamps
from thermoflow.data.stated import CLOCK_COLUMN, stated_zone
from thermoflow.data.table import Table
from thermoflow.data.time_options import TimeOptions
from thermoflow.data.zones import NamedZone, best_reading, in_winter, localised, with_offsets, zone_in

__all__ = ["instants"]

_DAY = 86400.0
_STANDARD_TIME = re.compile(r"\b(lst|local standard time|winter ?time|winterzeit|normalzeit|no dst)\b")


def instants(
    table: Table,
    days: pd.DatetimeIndex,
    stamps: Stamps,
    lengths: np.ndarray | None,
    counted: bool,
    blank: np.ndarray,
    options: TimeOptions,
) -> pd.DatetimeIndex:
    """The rows' starts in their zone. Periods that are `counted`, or named by ends, have `lengths`."""
    since_midnight = pd.to_timedelta(stamps.seconds, unit="s")
    wall, marked = days + since_midnight, ~np.isnan(stamps.offsets)
    above, site = stated_zone(table, options.notes)
    shown = options.tz or options.zone or site
    if marked.all():
        options.zone_source = "each has its offset"
        index = with_offsets(wall, stamps.offsets)
        if shown is None and isinstance(index.tz, dt.timezone) and np.ptp(stamps.offsets) > 0:
            options.notes.append(
                f"{table.source}: its offsets change, and all are shown in {index.tz} (--tz)."
            )
        return index if shown is None else index.tz_convert(shown)

    def place(zone: Any) -> pd.DatetimeIndex:
        readings = [localised(wall, zone, stamps.offsets)]
        if lengths is None:
            return readings[0]
        length = pd.to_timedelta(lengths, unit="s")
        readings.append(localised(wall + length, zone, stamps.offsets) - length)
        if counted and not marked.any():  # the market's hour 3 is the third to pass, whatever the clock says
            starts, ends = (
                d.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
                for d in (days, days + pd.Timedelta(days=1))
            )
            last = pd.Series(stamps.seconds + lengths).groupby(stamps.day_of).transform("max").to_numpy()
            by_the_clock = (last == _DAY) & ((ends - starts).total_seconds() != _DAY)
            readings.insert(0, (starts + since_midnight).where(~by_the_clock))
        return best_reading(readings, days, blank)

    named = _zone(table, above, options)
    heading = " ".join(table.names[i] for i in options.columns)
    if options.zone_source in ("", "given by --tz"):
        if _STANDARD_TIME.search(plain(f"{heading} {table.title[:20_000]}")):
            named = named and NamedZone(in_winter(named.zone, wall[0]))
            how = f"taken as {named.zone}" if named else "of no named zone: give it with --tz (tz=)"
            options.notes.append(f"{table.source}: its times are standard time all year, {how}.")
        elif not named and (short := re.search(r"[\[(]([A-Z]{2,3}T)[\])]", heading)):
            options.notes.append(f"{table.source}: the zone {short[1]!r} in the header is not known (--tz).")
    if named is None:
        if marked.any():
            options.notes.append(f"{table.source}: only some times name a zone, which is ignored (--tz).")
        return wall
    index = place(named.zone)
    if named.or_local is not None:
        index = _standard_or_local(table, index, place(named.or_local), blank, options)
    if (skipped := index.isna() & ~blank).any():
        index = _without_skipped(table, index, wall, int(np.argmax(skipped)), place, options)
    return index if shown is None else index.tz_convert(shown)


def _zone(table: Table, above: NamedZone | None, options: TimeOptions) -> NamedZone | None:
    """The zone of times that have no offset, from the source that is nearest to them."""
    heading = next(filter(None, (zone_in(table.names[i]) for i in options.columns[::-1])), None)
    own = [i for i, name in enumerate(table.names) if CLOCK_COLUMN.fullmatch(plain(name))]
    sources = {
        "named in the header": heading,
        "named in a column": next(filter(None, (zone_in(table.rows[0][i]) for i in own)), None),
        "implied by the format": options.zone and NamedZone(options.zone),
        "stated above the table": above,
        "given by --tz": options.tz and NamedZone(options.tz),
    }
    options.zone_source, named = next(((where, z) for where, z in sources.items() if z), ("", None))
    return named


def _standard_or_local(
    table: Table, standard: pd.DatetimeIndex, local: pd.DatetimeIndex, blank: np.ndarray, options: TimeOptions
) -> pd.DatetimeIndex:
    """A name such as EST means standard time, unless the rows or the user show that the clocks change."""
    if (local.isna() & ~blank).any() or (local == standard).all():
        return standard
    steps = [
        np.unique(np.diff(index.dropna().sort_values().to_numpy("datetime64[s]")))
        for index in (local, standard)
    ]
    if len(steps[0]) < len(steps[1]):
        return local
    if len(steps[0]) == len(steps[1]) and options.tz is not None:
        given = local.tz_convert(options.tz).tz_localize(None)
        if (given == local.tz_localize(None)).all():
            return local
    if len(steps[0]) == len(steps[1]) and options.tz is None:
        options.notes.append(
            f"{table.source}: its times are read as standard time, {standard.tz}, also in summer. "
            f"If they follow the wall clock, add --tz {local.tz} (tz=)."
        )
    return standard


def _without_skipped(
    table: Table, index: pd.DatetimeIndex, wall: pd.DatetimeIndex, row: int, place: Any, options: TimeOptions
) -> pd.DatetimeIndex:
    """Values in an hour that the clocks skip are filler if the file surely follows the clocks."""
    heading = plain(" ".join(table.names[i] for i in options.columns))
    follows = (
        options.zone is not None or re.search(r"\b(\w?est|mesz|\w[dp]t)\b", heading) or wall.has_duplicates
    )
    if follows:
        count = int(index.isna().sum())
        options.notes.append(
            f"{table.source}, {table.place(row)}: {wall[row]} does not exist in {index.tz}, as the clocks "
            f"skip that hour. {count} such row{'s are' if count > 1 else ' is'} left out."
        )
        return index
    if isinstance(options.tz, dt.timezone):
        options.zone_source = "given by --tz"
        return place(options.tz)
    winter = (wall[row] - pd.Timedelta(days=2)).tz_localize(
        index.tz, ambiguous=True, nonexistent="shift_forward"
    )
    raise table.error(
        row,
        f"{wall[row]} does not exist in {index.tz}: the clocks skip that hour. If the row only fills it, "
        f"delete the row. If the file ignores summer time, give its offset: --tz UTC{winter:%z} (tz=).",
    )

"""Filling a series' blanks and short gaps, on request."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from thermoflow.data.limits import MOST_LINES
from thermoflow.data.series import intervals, is_dated
from thermoflow.errors import InputError

__all__ = ["repaired"]

_LONGEST_REPAIR = 6 * 3600.0


def repaired(data: Any) -> Any:
    """Interpolate over blanks and missing rows that span up to six hours, or a single row."""
    attrs, dated, origin = data.attrs, is_dated(data), data.index[0]
    times = np.asarray((data.index - origin).total_seconds() if dated else data.index, float)
    lasting = intervals(times)
    holes = [
        i
        for i in np.flatnonzero(np.diff(times) > lasting[:-1] + 1e-3)
        if times[i + 1] - times[i] <= lasting[i] + max(_LONGEST_REPAIR, lasting[i])
    ]
    holes = [] if attrs.get("until_next") else holes
    if sum((times[i + 1] - times[i]) / lasting[i] for i in holes) > MOST_LINES:
        raise InputError(
            f"{attrs['source']}: its gaps would take over {MOST_LINES:,} rows to fill. Use even steps."
        )
    added = [np.arange(times[i] + lasting[i], times[i + 1] - 1e-3, lasting[i]) for i in holes]
    every = np.unique(np.concatenate([times, *added]))
    frame = pd.DataFrame(np.asarray(data, float).reshape(len(times), -1), times).reindex(every)
    longest, count = max(_LONGEST_REPAIR, lasting.max()) + lasting.max(), 0
    for i in frame:
        known = pd.Series(every, every).where(frame[i].notna())
        short = frame[i].isna() & (known.bfill() - known.ffill() <= longest)
        frame.loc[short, i] = frame[i].interpolate(method="index")[short]
        count = max(count, int(short.sum()))
    frame.index = (origin + pd.to_timedelta(every, unit="s") if dated else pd.Index(every)).rename("time")
    result = frame.set_axis(data.columns, axis=1) if data.ndim == 2 else frame[0].rename(data.name)
    notes = [f"{attrs['source']}: {count} missing value{'s' * (count > 1)} interpolated."] * (count > 0)
    result.attrs = attrs | {"notes": attrs["notes"] + notes, "options": attrs["options"] | {"repair": True}}
    return result

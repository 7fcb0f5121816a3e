"""How large a file may be, so that reading one takes bounded time and memory."""

from __future__ import annotations

from thermoflow.errors import InputError

__all__ = ["MOST_BYTES", "MOST_CELLS", "MOST_COLUMNS", "MOST_LINES", "too_large"]

MOST_BYTES = 50_000_000
MOST_LINES = 1_100_000
MOST_COLUMNS = 20_000
MOST_CELLS = 25_000_000


def too_large(source: str) -> InputError:
    return InputError(
        f"{source} is too large: the limit is {MOST_BYTES // 10**6} MB, {MOST_LINES:,} lines, "
        f"{MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells. Keep only the rows and columns that you need."
    )

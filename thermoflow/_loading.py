"""What is needed before anything else loads."""

from __future__ import annotations

import gc
import time
from collections.abc import Iterator
from contextlib import contextmanager

BEGAN = time.time_ns()
"""When thermoflow began to load."""


@contextmanager
def collector_at_rest() -> Iterator[None]:
    """While many objects are made that all stay, as by an import, it would only scan them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()

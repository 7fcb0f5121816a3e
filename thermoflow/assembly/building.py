"""The conditions under which expression graphs are built."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from thermoflow._loading import collector_at_rest


@contextmanager
def building() -> Iterator[None]:
    """Rests the garbage collector, since the many small objects all stay, and loses no Ctrl-C."""
    with collector_at_rest(), _keeping_interrupts():
        yield


@contextmanager
def _keeping_interrupts() -> Iterator[None]:
    """While CasADi probes the type of an argument, it swallows any exception, or turns it into another."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    received = []

    def interrupt(*_: Any) -> None:
        received.append(True)
        raise KeyboardInterrupt

    try:
        signal.signal(signal.SIGINT, interrupt)
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if received:
            raise KeyboardInterrupt from None

"""The errors and warnings that thermoflow raises. Each names its cause and a remedy."""

from __future__ import annotations

import difflib
import sys
import warnings
from collections.abc import Iterable
from typing import Any

__all__ = [
    "InputError",
    "Interrupted",
    "ModelError",
    "PlausibilityWarning",
    "SolveError",
    "ThermoflowError",
    "ThermoflowWarning",
]


class ThermoflowError(Exception):
    """Base of every error that thermoflow raises on purpose."""


class ModelError(ThermoflowError):
    """The model is ill-posed: a missing connection, or too many or too few equations."""


class InputError(ThermoflowError):
    """A file, name or value given by the user cannot be used."""


class SolveError(ThermoflowError):
    """The numerics failed. `partial` holds what had been computed by then, or None."""

    def __init__(self, message: str, partial: Any = None) -> None:
        super().__init__(message)
        self.partial = partial


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. `partial` holds what had been computed by then."""

    def __init__(self, message: str, partial: Any = None) -> None:
        super().__init__(message)
        self.partial = partial


class ThermoflowWarning(UserWarning):
    """Base of every warning that thermoflow gives. A result has the same text in its `notes`."""


class PlausibilityWarning(ThermoflowWarning):
    """A result meets its equations, but no sound plant would behave so."""


def warn(message: str, category: type[ThermoflowWarning] = ThermoflowWarning) -> None:
    """Give a warning that points at the nearest line outside thermoflow."""
    frame, level = sys._getframe(1), 2
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith("thermoflow."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listed(names: Iterable[str], most: int = 8) -> str:
    """Join names for a message, cutting a long list short."""
    items = list(names)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known names."""
    options = list(known)
    close = difflib.get_close_matches(str(name), options[:5000], n=3, cutoff=0.6)
    if close:
        return f"Did you mean {' or '.join(repr(c) for c in close)}?"
    return f"Known: {listed(options, 12)}." if options else "There are none."

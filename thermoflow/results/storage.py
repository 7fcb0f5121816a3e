"""The result file: a NumPy .npz archive of plain arrays, with a JSON description. See docs/results.md."""

from __future__ import annotations

import json
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from thermoflow import __version__
from thermoflow.assembly.catalogue import Catalogue
from thermoflow.data.files import atomic_path
from thermoflow.errors import InputError
from thermoflow.results.result import Event, Point, Result, Run

FORMAT = 1


def save(result: Result, path: str | Path) -> None:
    description = {
        "format": FORMAT,
        "thermoflow": __version__,
        "notes": result.notes,
        **vars(result.catalogue),
    }
    arrays: dict[str, Any] = {"final": result.final, "defaults": result.defaults}
    if isinstance(result, Run):
        description |= {"events": [asdict(event) for event in result.events], "statistics": result.statistics}
        arrays |= {"time": result.time, "recorded": result.recorded, "data": result.data}
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(
            file, description=np.frombuffer(json.dumps(description).encode(), np.uint8), **arrays
        )


def load(path: str | Path) -> Any:
    """Read the Run or Point that `save` wrote."""
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as archive:
            description = json.loads(archive["description"].tobytes())
            if description["format"] != FORMAT:
                raise InputError(
                    f"{path} has format {description['format']}, and this thermoflow reads "
                    f"format {FORMAT}. Upgrade it."
                )
            places = {name: (position, sign) for name, (position, sign) in description["places"].items()}
            common = (
                Catalogue(places, description["units"], description["kinds"]),
                archive["final"],
                archive["defaults"],
            )
            if "time" not in archive:
                return Point(*common, notes=description["notes"])
            events = [Event(**event) for event in description["events"]]
            series = archive["time"], archive["recorded"], archive["data"]
            return Run(*common, *series, events, description["statistics"], notes=description["notes"])
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is damaged, or is not a result that thermoflow saved.") from None

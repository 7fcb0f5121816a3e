"""`load`: the Point or Run in a result file."""

from __future__ import annotations

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from thermoflow.assembly.catalogue import Catalogue
from thermoflow.errors import InputError
from thermoflow.results.archive import FORMAT
from thermoflow.results.result import Event, Point, Result, Run


def save(result: Result, path: str | Path) -> None:
    result.save(path)


def _start_date(description: dict[str, Any]) -> Any:
    if "start_date" not in description:
        return None
    import pandas as pd

    date = pd.Timestamp(description["start_date"])
    return date.tz_convert(description["zone"]) if description["zone"] else date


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
            return Run(
                *common,
                *series,
                events,
                description["statistics"],
                notes=description["notes"],
                start_date=_start_date(description),
            )
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is damaged, or is not a result that thermoflow saved.") from None

"""Writing the result file: a NumPy .npz archive of plain arrays and a JSON description (docs/results.md)."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from thermoflow import __version__
from thermoflow.data.files import atomic_path

FORMAT = 1


def write(path: str | Path, description: dict[str, Any], arrays: dict[str, Any]) -> None:
    text = json.dumps({"format": FORMAT, "thermoflow": __version__, **description})
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, description=np.frombuffer(text.encode(), np.uint8), **arrays)

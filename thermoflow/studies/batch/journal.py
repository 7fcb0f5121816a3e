"""The file from which a sweep resumes: JSON Lines, a header and then one finished case a line."""

from __future__ import annotations

import json
import math
import os
import time
from pathlib import Path
from typing import Any

import thermoflow
from thermoflow.data.files import write_text
from thermoflow.errors import InputError
from thermoflow.studies.batch.trials import Answer

__all__ = ["FORMAT", "Journal"]

FORMAT = 1
_KIND = "thermoflow sweep"


class Journal:
    """`finished` holds the solved cases by key. Failed ones are written too, and are tried again."""

    def __init__(self, path: str | Path, study: str) -> None:
        self.path, self._synced = Path(path).expanduser(), 0.0
        self.finished: dict[str, Answer] = {}
        header = {"kind": _KIND, "format": FORMAT, "thermoflow": thermoflow.__version__, "study": study}
        try:
            text = self.path.read_text("utf-8-sig", "replace") if self.path.exists() else ""
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}.") from None
        if not text.strip():
            write_text(self.path, json.dumps(header) + "\n")
            return
        first, *lines = text.strip().split("\n")
        for record in map(_parsed, lines):  # a line that a crash cut short is no record
            if {"key", "figures", "units", "notes"} <= set(record) and not record.get("error"):
                self.finished[record["key"]] = Answer(record["figures"], record["units"], record["notes"])
        self._check(_parsed(first), header)
        if _parsed(first) != header:  # nothing in it had been solved
            write_text(self.path, json.dumps(header) + "\n")
        elif not text.endswith("\n"):
            self._append("\n")

    def _check(self, found: dict[str, Any], header: dict[str, Any]) -> None:
        remedy = "Choose another place, or delete it to start again."
        if found.get("kind") != _KIND:
            raise InputError(f"{self.path} is not the record of a sweep, and is left as it is. {remedy}")
        if found.get("format") != FORMAT:
            raise InputError(
                f"{self.path} has format {found.get('format')}, and this thermoflow reads {FORMAT}. "
                "Upgrade it."
            )
        if found != header and self.finished:
            raise InputError(
                f"{self.path} holds a sweep with another system, other options, files or outputs, or from "
                f"another version of thermoflow. {remedy}"
            )

    def add(self, records: list[tuple[str, dict[str, Any], Answer]]) -> None:
        """Write the key, the labels and the answer of each case."""
        lines = []
        for key, labels, answer in records:
            figures = {
                name: None if isinstance(value, float) and not math.isfinite(value) else value
                for name, value in answer.figures.items()
            }
            record = {"key": key, "case": labels, "figures": figures, "units": answer.units}
            lines.append(
                json.dumps(record | {"notes": answer.notes, "error": answer.error}, default=str) + "\n"
            )
        self._append("".join(lines))

    def _append(self, text: str) -> None:
        try:
            with self.path.open("a", encoding="utf-8", newline="\n") as file:
                file.write(text)
                if time.monotonic() - self._synced > 1:
                    file.flush()
                    os.fsync(file.fileno())
                    self._synced = time.monotonic()
        except OSError as error:
            raise InputError(f"Cannot write {self.path}: {error.strerror}.") from None


def _parsed(line: str) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}

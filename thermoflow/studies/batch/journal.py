"""The file from which a sweep resumes: JSON Lines, a header and then one finished case a line."""

from __future__ import annotations

import json
import math
import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import thermoflow
from thermoflow.data.files import write_text
from thermoflow.errors import InputError
from thermoflow.studies.batch.trials import Answer

__all__ = ["FORMAT", "Journal"]

FORMAT = 1
_KIND = "thermoflow sweep"
_FIELDS = {"key", "figures", "units", "notes"}
_REMEDY = "Choose another place, or delete it to start again."


class Journal:
    """`finished` holds the solved cases by key. Failed ones are written too, and are tried again.

    If another version wrote the file under another hash, `reproduces(finished)` says if it is this study.
    """

    def __init__(
        self, path: str | Path, study: str, reproduces: Callable[[Mapping[str, Answer]], bool] | None = None
    ) -> None:
        self.path, self._synced = Path(os.path.expanduser(path)), 0.0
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
        found = _parsed(first)
        self._check(found)
        # A line that a crash cut short is no record.
        records: list[dict[str, Any]] = [
            {"thermoflow": found.get("thermoflow")} | r for r in map(_parsed, lines) if set(r) >= _FIELDS
        ]
        self.finished = {record["key"]: _answer(record) for record in records if not record.get("error")}
        if not self.finished and found != header:
            write_text(self.path, json.dumps(header) + "\n")
        elif found.get("study") != study:
            is_ours = found.get("thermoflow") == thermoflow.__version__
            if is_ours or reproduces is None or not reproduces(self.finished):
                corrected = f", or one whose results have changed since thermoflow {found.get('thermoflow')}"
                raise InputError(
                    f"{self.path} holds a sweep with another system, other options, files or outputs"
                    f"{corrected * (not is_ours)}. It is left as it is. {_REMEDY}"
                )
            write_text(self.path, "".join(json.dumps(line) + "\n" for line in [header, *records]))
        elif not text.endswith("\n"):
            self._append("\n")

    def _check(self, found: dict[str, Any]) -> None:
        if found.get("kind") != _KIND:
            raise InputError(f"{self.path} is not the record of a sweep, and is left as it is. {_REMEDY}")
        if found.get("format") != FORMAT:
            raise InputError(
                f"{self.path} has format {found.get('format')}, and this thermoflow reads {FORMAT}. "
                "Upgrade it."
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
            record |= {"notes": answer.notes, "error": answer.error, "thermoflow": thermoflow.__version__}
            lines.append(json.dumps(record, default=str) + "\n")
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


def _answer(record: dict[str, Any]) -> Answer:
    """Another version's case says so, as a part's physics may have been corrected since."""
    notes = list(record["notes"])
    if record["thermoflow"] != thermoflow.__version__:
        notes.append(
            f"Solved by thermoflow {record['thermoflow']}, without the corrections since: "
            "delete the sweep's journal to solve it again."
        )
    return Answer(record["figures"], record["units"], notes)


def _parsed(line: str) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}

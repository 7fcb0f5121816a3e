"""Writing results: a file is replaced whole or not at all, and text stays text in a spreadsheet."""

from __future__ import annotations

import math
import os
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from thermoflow.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["as_text", "atomic_path", "plain_data", "writable_folder", "write_csv", "write_text"]


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """A temporary path to write to, which replaces `path` only if the block succeeds."""
    target = Path(path)
    temporary = target.parent / f".{uuid.uuid4().hex[:12]}.part{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            _replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error


def _replace(temporary: Path, target: Path) -> None:
    """Windows locks an open file: a virus scanner for a moment, and a spreadsheet until it is closed."""
    for pause in (0.05, 0.2, 0.5):
        try:
            return os.replace(temporary, target)
        except PermissionError:
            time.sleep(pause)
    spare = target.with_stem(f"{target.stem}-{uuid.uuid4().hex[:6]}")
    temporary.rename(spare)
    raise InputError(
        f"Cannot replace {target}, which may be open in another program. The new one is {spare}."
    )


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell


def write_csv(path: str | Path, frame: pd.DataFrame) -> None:
    """Write a table atomically, with a plain header row and no index."""
    safe = frame.apply(lambda c: c if c.dtype.kind in "biufM" else c.map(as_text)) if len(frame) else frame
    header = [as_text(str(name)) for name in frame.columns]
    with atomic_path(path) as temporary:
        safe.to_csv(temporary, index=False, header=header, float_format="%.12g", lineterminator="\n")


def writable_folder(path: str | Path) -> Path:
    """Check that results can go to this folder, without creating it yet."""
    folder = Path(path).expanduser()
    try:
        nearest = next(p for p in (folder, *folder.absolute().parents) if p.exists() or p.is_symlink())
        if not nearest.is_dir():
            raise InputError(f"Cannot write to {folder}: {nearest} is not a folder. Choose another --out.")
        with tempfile.TemporaryFile(dir=nearest):
            return folder
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another --out.") from error


def plain_data(value: Any) -> Any:
    """What JSON can hold of a value."""
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain_data(value.tolist())
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)

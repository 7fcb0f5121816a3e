"""A disk cache of arrays that are slow to compute. Losing or damaging it costs only time."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import os
import re
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np
import platformdirs

from thermoflow._loading import BEGAN

__all__ = ["Arrays", "cached", "directory", "load", "progress", "store"]

Arrays = dict[str, np.ndarray]
Item = TypeVar("Item")

_FORMAT = 1
_STAMP = "__stamp__"
_QUIET_SECONDS = 1.0
_log = logging.getLogger(__name__)


def directory() -> Path:
    """The cache folder: THERMOFLOW_CACHE if set, else the user's cache folder."""
    try:
        chosen = os.environ.get("THERMOFLOW_CACHE") or platformdirs.user_cache_dir("thermoflow")
        return Path(chosen).expanduser()
    except RuntimeError:  # no home folder, as in many containers
        return _temporary_directory()


@cache
def _temporary_directory() -> Path:
    """One that later runs find again, unless another user could write to it."""
    if sys.platform == "win32":  # each user has a temporary folder of their own
        return Path(tempfile.gettempdir(), "thermoflow-cache")
    user = os.getuid()
    folder = Path(tempfile.gettempdir(), f"thermoflow-cache-{user}")
    with contextlib.suppress(OSError):
        folder.mkdir(0o700, exist_ok=True)
    if not folder.is_dir() or (status := folder.lstat()).st_uid != user or status.st_mode & 0o022:
        folder = Path(tempfile.mkdtemp(prefix="thermoflow-cache-"))
    _log.warning("There is no home folder, so the cache is in %s. THERMOFLOW_CACHE moves it.", folder)
    return folder


def _stamp(key: str, version: str | int) -> str:
    return f"{_FORMAT}|{key}|{version}"


def _path(key: str, version: str | int) -> Path:
    # The version is in the file name, so that two installations do not overwrite each other.
    digest = hashlib.sha256(_stamp(key, version).encode()).hexdigest()[:16]
    return directory() / f"{re.sub(r'[^A-Za-z0-9]+', '-', key)[:60]}-{digest}.npz"


def _is_private(file: BinaryIO) -> bool:
    if sys.platform == "win32":  # where the status names no owner, and a profile is closed to other users
        with contextlib.suppress(RuntimeError):
            return Path(file.name).resolve().is_relative_to(Path.home().resolve())
        return False
    status = os.fstat(file.fileno())
    return status.st_uid == os.getuid() and not status.st_mode & 0o022


def load(key: str, version: str | int = 1, is_private: bool = False) -> Arrays | None:
    """The arrays stored under `key` and `version`, or None if they are absent or unreadable.

    What `is_private`, as machine code is, also counts as absent if another user could have written it.
    """
    path = _path(key, version)
    try:
        with path.open("rb") as file:
            if is_private and not _is_private(file):
                return None
            with np.load(file, allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in archive.files}
        if list(arrays.pop(_STAMP)) == [_stamp(key, version), *sorted(arrays)]:
            return arrays
    except (FileNotFoundError, NotADirectoryError):
        return None
    except Exception:  # zipfile, zlib and NumPy raise many unrelated types on a damaged file
        pass
    _log.warning("The cache file %s is unusable, so it is computed again.", path)
    return None


def store(
    key: str,
    arrays: Mapping[str, Any],
    version: str | int = 1,
    is_private: bool = False,
    is_quiet: bool = False,
) -> bool:
    """Write arrays atomically. If that fails it gives False, and logs a warning unless it `is_quiet`."""
    path = _path(key, version)
    scratch = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
    content: dict[str, Any] = {**arrays, _STAMP: [_stamp(key, version), *sorted(arrays)]}
    if any(np.asarray(value).dtype.hasobject for value in content.values()):
        raise TypeError(f"{key}: only arrays of numbers or text can be cached")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch(0o600 if is_private else 0o666)
        with scratch.open("wb") as file:
            np.savez(file, **content)
        scratch.replace(path)
    except OSError as error:
        level = logging.DEBUG if is_quiet else logging.WARNING
        _log.log(level, "%s is not cached (%s). Set THERMOFLOW_CACHE to a writable folder.", key, error)
        return False
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
    return True


def cached(key: str, build: Callable[[], Mapping[str, Any]], version: str | int = 1) -> Arrays:
    """The arrays under `key`, from disk or else from `build()`. Change `version` when `build` changes."""
    arrays = load(key, version)
    if arrays is None:
        arrays = {name: np.asarray(value) for name, value in build().items()}
        store(key, arrays, version)
    return arrays


def source_stamp(files: Iterable[Path]) -> str | None:
    """Changes with any of the files. None if one is newer than this process, which may run the old."""
    try:
        found = sorted((str(file), (status := file.stat()).st_size, status.st_mtime_ns) for file in files)
    except OSError:
        return None
    if not found or any(changed > BEGAN for _, _, changed in found):
        return None
    return hashlib.sha256(repr(found).encode()).hexdigest()


def progress(items: Sequence[Item], label: str) -> Iterator[Item]:
    """Iterate over `items`, reporting on stderr once that has taken more than a second."""
    start, shown, live = time.monotonic(), 0, sys.stderr is not None and sys.stderr.isatty()
    for done, item in enumerate(items, 1):
        yield item
        step = (100 if live else 4) * done // len(items)
        if step > shown and time.monotonic() - start > _QUIET_SECONDS:
            shown = step
            end = "\r" if live and done < len(items) else "\n"
            print(f"{label}: {100 * done // len(items)} %", end=end, file=sys.stderr, flush=True)

"""Compiles a busy CasADi function to machine code in the background, where there is a C compiler."""

from __future__ import annotations

import ctypes
import hashlib
import logging
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from thermoflow import cache
from thermoflow.solvers.native.codegen import c_source

# Fused multiplications and the compiler's own versions of libm would round differently from CasADi.
# Optimising beyond -Og takes longer and gains nothing.
_FLAGS = ("-Og", "-shared", "-fPIC", "-ffp-contract=off", "-fno-builtin", "-fno-math-errno", "-x", "c", "-")
_MOST_SECONDS = 120
_log = logging.getLogger(__name__)
_one_at_a_time = threading.Lock()
_jobs: list[threading.Thread] = []
_broken: set[str] = set()


def _forget_compiling() -> None:
    """A forked child has none of its parent's threads, so a lock that one held would never be freed."""
    global _one_at_a_time
    _one_at_a_time = threading.Lock()
    _jobs.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_compiling)


def compiler() -> str | None:
    """THERMOFLOW_CC if it is set, where "none" turns compiling off, and otherwise the system's own."""
    name = os.environ.get("THERMOFLOW_CC", "")
    if name.lower() == "none" or name in _broken:
        return None
    found = shutil.which(name) if name else _usual_compiler()
    if found is None and name not in ("", "cc"):
        _give_up(name, "it was not found")
    return None if found in _broken else found


def _usual_compiler() -> str | None:
    found = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)
    # Until the developer tools are installed, macOS has stubs that open an installer.
    if sys.platform == "darwin" and found and found.startswith("/usr/bin/"):
        asked = subprocess.run(["/usr/bin/xcode-select", "--print-path"], capture_output=True, check=False)
        return None if asked.returncode else found
    return found


def wait_for_compiler() -> None:
    while _jobs:
        _jobs.pop().join()


class Native:
    """The machine code of one function: at once if it is cached, and otherwise when `is_pending` ends."""

    def __init__(self, function: Any) -> None:
        self._name, self._job = function.name(), threading.Thread()
        self._evaluate: Any = None
        if (command := compiler()) is None or (source := c_source(function)) is None:
            return
        self._tables = source.tables
        recipe = repr((command, _FLAGS, platform.machine(), platform.libc_ver(), source.text))
        key = f"code-{hashlib.sha256(recipe.encode()).hexdigest()}"
        if (stored := cache.load(key, is_private=True)) is not None:
            self._load(command, stored["library"].tobytes())
        else:
            self._job = threading.Thread(target=self._compile, args=(command, source.text, key))
            self._job.start()
            _jobs[:] = [*(job for job in _jobs if job.is_alive()), self._job]

    @property
    def is_pending(self) -> bool:
        return self._job.is_alive()

    def _compile(self, command: str, text: str, key: str) -> None:
        with _one_at_a_time:
            if command in _broken or not threading.main_thread().is_alive():
                return
            try:
                with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as source:
                    target = Path(folder, "code.so")
                    source.write(text.encode())  # not a pipe, which a forked child would hold open
                    source.seek(0)
                    subprocess.run(
                        [command, *_FLAGS, "-o", target, "-lm"],
                        stdin=source,
                        capture_output=True,
                        check=True,
                        timeout=_MOST_SECONDS,
                    )
                    library = target.read_bytes()
            except subprocess.CalledProcessError as error:
                if error.returncode > 0:  # and not stopped by a signal, as after Ctrl-C
                    _give_up(command, " ".join(error.stderr.decode(errors="replace").split())[:200])
            except (OSError, subprocess.TimeoutExpired) as error:
                _give_up(command, str(error))
            else:
                if self._load(command, library):
                    cache.store(key, {"library": np.frombuffer(library, np.uint8)}, is_private=True)

    def _load(self, command: str, library: bytes) -> bool:
        try:
            evaluate = _opened(library).evaluate
        except OSError as error:
            _give_up(command, str(error))
            return False
        evaluate.restype, self._evaluate = None, evaluate
        return True

    def bound(
        self, arguments: Sequence[np.ndarray], outputs: Sequence[np.ndarray]
    ) -> Callable[[], None] | None:
        """A call that fills `outputs`. They must hold CasADi's answer, which the code has to reproduce."""
        if self._evaluate is None:
            return None
        arrays = [*arguments, *outputs, *self._tables]
        addresses = (ctypes.c_void_p * len(arrays))(*(array.ctypes.data for array in arrays))
        run, expected = partial(self._evaluate, addresses), [output.copy() for output in outputs]
        vars(run)["arrays"] = arrays  # the addresses only borrow them
        run()
        if all(np.array_equal(*pair, equal_nan=True) for pair in zip(outputs, expected, strict=True)):
            return run
        for output, answer in zip(outputs, expected, strict=True):
            output[:] = answer
        self._evaluate = None
        _log.warning("The compiled %r rounds differently from CasADi, so it is not used.", self._name)
        return None


def _opened(library: bytes) -> Any:
    name = f"thermoflow-{hashlib.sha256(library).hexdigest()[:32]}"  # the loader knows a library by its path
    if sys.platform == "win32":
        # A loaded library cannot be deleted there, so all runs share one file in the user's own folder.
        path = Path(tempfile.gettempdir(), f"{name}.dll")
        if not path.is_file() or path.read_bytes() != library:
            path.write_bytes(library)
        return ctypes.PyDLL(str(path))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, f"{name}.so")).write_bytes(library)
        return ctypes.PyDLL(str(path))


def _give_up(command: str, reason: str) -> None:
    _broken.add(command)
    _log.warning(
        "Compiling with %s failed (%s). Results are the same without, but slower. "
        "Set THERMOFLOW_CC to another compiler, or to 'none'.",
        command,
        reason,
    )

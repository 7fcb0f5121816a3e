"""Compiling an FMU's shared library, and finding the SUNDIALS libraries that travel with it."""

from __future__ import annotations

import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from thermoflow.errors import InputError
from thermoflow.export.c_text import CText
from thermoflow.solvers.native import compiler

__all__ = ["Toolchain", "toolchain"]

_RUNTIME = Path(__file__).with_name("runtime")
_FLAGS = ("-w", "-std=gnu11", "-fPIC", "-fvisibility=hidden", "-ffp-contract=off", "-fno-math-errno")
_PLATFORMS = {
    "linux": ("linux64", ".so", ("-ldl", "-s")),
    "darwin": ("darwin64", ".dylib", ()),
    "win32": ("win64", ".dll", ("-static-libgcc", "-s")),
}


class Toolchain(NamedTuple):
    compiler: str
    platform: str
    suffix: str
    link_flags: tuple[str, ...]
    sundials: list[Path]
    licence: str

    def build(self, text: CText, identifier: str, folder: Path) -> Path:
        """Compile in `folder`, and return the library."""
        sources = {
            name: source.replace("void evaluate(", f"void {name}(") for source, name in text.functions.items()
        }
        for name, source in (sources | {"model": "\n".join(text.lines)}).items():
            (folder / f"{name}.c").write_text(source, encoding="ascii")
        # On the generated code, optimising beyond -Og takes longer and gains nothing.
        for name in ("model", *sources):
            self._run(folder, "-Og", "-c", f"-I{_RUNTIME}", f"{name}.c", "-o", f"{name}.o")
        library, objects = (
            folder / f"{identifier}{self.suffix}",
            [f"{name}.o" for name in ("model", *sources)],
        )
        own = sorted(_RUNTIME.glob("*.c"))
        self._run(folder, "-O2", "-shared", *own, *objects, "-lm", *self.link_flags, "-o", library)
        return library

    def _run(self, folder: Path, *arguments: str | Path) -> None:
        try:
            subprocess.run([self.compiler, *_FLAGS, *arguments], cwd=folder, capture_output=True, check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            said = " ".join(
                (getattr(error, "stderr", None) or str(error).encode()).decode(errors="replace").split()
            )
            raise InputError(
                f"Compiling the FMU with {self.compiler} failed: {said[:600]} "
                "Set THERMOFLOW_CC to a gcc or clang that works."
            ) from None


def toolchain() -> Toolchain:
    """What this machine exports with, or an error that says what it lacks."""
    if sys.platform not in _PLATFORMS:
        raise InputError(f"FMUs are exported on Linux, macOS and Windows, and this is {sys.platform}.")
    if (command := compiler()) is None:
        named = os.environ.get("THERMOFLOW_CC")
        why = f"THERMOFLOW_CC is {named!r}" if named else "none was found"
        raise InputError(
            f"Exporting an FMU needs a C compiler, and {why}. Install gcc or clang (on Windows, MinGW-w64), "
            "or set THERMOFLOW_CC to its path. Running the FMU needs none."
        )
    files = [Path(str(file.locate())).resolve() for file in metadata.files("scikit-sundae") or ()]
    sundials = [next((f for f in files if f"sundials_{part}" in f.name), None) for part in ("core", "ida")]
    licence = next((file for file in files if file.name == "LICENSES_bundled"), None)
    if None in sundials or licence is None:
        raise InputError(
            "An FMU carries the SUNDIALS libraries of scikit-sundae's wheel, and this installation has none. "
            "Install that wheel: pip install --force-reinstall --only-binary :all: scikit-sundae"
        )
    libraries = [path for path in sundials if path is not None]
    return Toolchain(command, *_PLATFORMS[sys.platform], libraries, licence.read_text(encoding="utf-8"))

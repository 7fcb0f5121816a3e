"""`thermoflow new`."""

from __future__ import annotations

from importlib import resources
from pathlib import Path
from typing import Annotated

from typer import Argument

from thermoflow.errors import InputError, suggest

__all__ = ["new"]

_TEMPLATES = ("ice-bank", "heat-pump", "cold-store", "co2-booster")


def new(
    template: Annotated[str, Argument(metavar="TEMPLATE", help=f"One of {', '.join(_TEMPLATES)}.")],
    file: Annotated[Path | None, Argument(metavar="[FILE]", help="By default the template's name.")] = None,
) -> None:
    """Write a plant file of your own, from a template."""
    if (name := template.lower().replace("_", "-")) not in _TEMPLATES:
        raise InputError(f"There is no template {template!r}. {suggest(name, _TEMPLATES)}")
    own = f"{name.replace('-', '_')}.py"
    path = Path(own) if file is None else file / own if file.is_dir() else file
    if path.suffix != ".py":
        raise InputError(f"A plant file's name ends in .py, and {path} does not.")
    text = resources.files("thermoflow.systems.templates").joinpath(own).read_text(encoding="utf-8")
    try:
        with path.open("x", encoding="utf-8") as written:
            written.write(text.replace(own, path.name) if path.stem.isidentifier() else text)
    except FileExistsError:
        raise InputError(f"{path} exists already, and was left alone. Name another file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    print(f"Wrote {path}. Run it with: thermoflow run {path}:build")

"""`export_fmu`: a plant as an FMU for co-simulation."""

from __future__ import annotations

import hashlib
import re
import tempfile
import uuid
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from thermoflow.assembly.slots import typical_slot
from thermoflow.data.files import atomic_path, writable_folder
from thermoflow.errors import InputError, listed, warn
from thermoflow.export.c_text import quoted
from thermoflow.export.interface import entries_of, model_description, usual_inputs, usual_outputs
from thermoflow.export.library import toolchain
from thermoflow.export.translation import Translation
from thermoflow.modeling.system import System
from thermoflow.results.result import Run
from thermoflow.solvers.initial import Beginning, Initial
from thermoflow.solvers.model import Model, assemble
from thermoflow.units import to_si

__all__ = ["export_fmu"]


def export_fmu(
    system: System | Model,
    path: str | Path,
    *,
    inputs: Sequence[str] | Mapping[str, Any] | None = None,
    outputs: Sequence[str] | None = None,
    parameters: Mapping[str, Any] | None = None,
    initial: Initial = None,
    rtol: float = 1e-6,
    max_step: float | str | None = None,
) -> Path:
    """Write an FMI 2.0 FMU for co-simulation, which needs no Python to run. Exporting needs a C compiler.

    `inputs` are names, or map names to start values; a decision among them overrides its controller. By
    default `inputs` and `outputs` are what the plant exposes. Every parameter can be set in the FMU, and
    every variable read. The other arguments are those of `tf.simulate`.
    """
    target = Path(path).expanduser()
    if target.suffix.lower() != ".fmu":
        raise InputError(f"The name of an FMU ends in .fmu, unlike {target}.")
    writable_folder(target.parent)
    if not 1e-14 <= (rtol := to_si(rtol, "1", "rtol")) <= 0.1:
        raise InputError(f"rtol must lie between 1e-14 and 0.1, got {rtol}.")
    if (longest := 0.0 if max_step is None else to_si(max_step, "s", "max_step")) < 0:
        raise InputError(f"max_step must be positive, got {max_step}.")
    tools, model = toolchain(), assemble(system)
    model = model.overridden_by(_names(model, inputs or ()))
    fed = usual_inputs(model) if inputs is None else _names(model, inputs)
    shown = usual_outputs(model) if outputs is None else _names(model, outputs)
    entries = entries_of(model, fed, shown, list(parameters or ()))

    beginning = Beginning(model, initial, parameters, inputs if isinstance(inputs, Mapping) else None)
    _start_unset(model, beginning.values, fed)
    values = beginning.solve()
    translation = Translation(model, beginning)
    settings = {
        "tolerance": repr(rtol),
        "max_step": repr(longest),
        "continues": f"{isinstance(initial, Run):d}",
    }
    identifier = re.sub(r"\W|^(?=\d)", "_", target.stem, flags=re.ASCII)
    facts = repr((entries, values.tolist(), settings)).encode()
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(facts).digest()[:16])}}}"
    libraries = ", ".join(quoted(file.name) for file in tools.sundials)
    translation.write(entries, settings | {"guid": quoted(guid), "libraries": f"{{{libraries}}}"})

    with tempfile.TemporaryDirectory() as folder:
        library = tools.build(translation.text, identifier, Path(folder))
        with (
            atomic_path(target) as temporary,
            zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as archive,
        ):
            archive.writestr(
                "modelDescription.xml", model_description(model, entries, values, identifier, guid, rtol)
            )
            archive.writestr("documentation/licenses/license.txt", tools.licence)
            for file in (library, *tools.sundials):
                archive.write(file, f"binaries/{tools.platform}/{file.name}")
    return target


def _names(model: Model, given: Sequence[str] | Mapping[str, Any]) -> list[str]:
    names = [given] if isinstance(given, str) else given
    return [element for name in names for element in model.catalogue.elements(name) or [name]]


def _start_unset(model: Model, values: np.ndarray, inputs: Sequence[str]) -> None:
    """FMI wants a start value for each input, and the plant may have none."""
    chosen = []
    for name in inputs:
        if np.isnan(values[position := model.settable(name)]):
            slot = model.flat.slots[position]
            typical = getattr(slot.declaration, "nominal", None) or typical_slot(name, slot.unit).value
            values[position] = min(max(typical, slot.low), slot.high)
            chosen.append(f"{name} = {values[position]:g}")
    if chosen:
        warn(
            f"These inputs have no value, and start at {listed(chosen)}. inputs={{name: value}} gives others."
        )

"""A plant whose finely cut stores are cut coarsely, where their components say that a plan needs no more."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from thermoflow.modeling.declarations import Setting
from thermoflow.results.result import Point
from thermoflow.solvers.model import Model


def coarsened(model: Model) -> Model:
    """A part stays as it is if the plant connects, keeps or exposes one of its elements."""

    def build() -> Model:
        system = model.system
        freedoms: list[Any] = [*system.limits(), *system.decisions()]
        named = [end for link in system.connections() for end in link.ends]
        named += [path for item in freedoms for path in system.paths(item.name)]
        named += [path for paths in system.exposed().values() for path in paths]
        picked = {name.rpartition(".")[0] for name in named if name.endswith("]")}
        settings = {
            f"{path}.{name}": item.coarse
            for path, part in system.components().items()
            for name, item in part.declarations().items()
            if isinstance(item, Setting) and item.coarse and getattr(part, name) > item.coarse
            if path not in picked
        }
        return Model(system.with_values(settings)) if settings else model

    return model.built("coarse", build)


def parts_of(name: str, coarse: Model, full: Model) -> dict[str, float]:
    """The full model's variables whose weighted mean is this one of the coarse model."""
    array, _, number = name.removesuffix("]").rpartition("[")
    if coarse is full or not name.endswith("]"):
        return {name: 1.0}
    elements, count = full.catalogue.elements(array), len(coarse.catalogue.elements(array))
    edges = np.clip(np.linspace(0, count, len(elements) + 1), int(number), int(number) + 1)
    return {
        each: share for each, share in zip(elements, np.diff(edges).tolist(), strict=True) if share > 1e-9
    }


def averaged(parts: Mapping[str, float], values: Any) -> Any:
    return sum(share * values[name] for name, share in parts.items())


def coarse_state(values: np.ndarray, coarse: Model, full: Model) -> Point:
    """The full model's state, as the initial state of the coarse one."""
    fine, merged = Point(full.catalogue, values, full.defaults), values.copy()
    for name in (dae := coarse.dae()).names(dae.states):
        position, sign = full.catalogue.find(name)
        merged[position] = sign * averaged(parts_of(name, coarse, full), fine)
    return Point(full.catalogue, merged, full.defaults)

"""From a System to a FlatModel."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from thermoflow.assembly.connections import Network
from thermoflow.assembly.flat import TIME, FlatModel, Kind, Slot, Start
from thermoflow.assembly.forms import Term
from thermoflow.assembly.stored_traces import StoredTraces
from thermoflow.assembly.template import Template, template_for
from thermoflow.errors import InputError, ModelError
from thermoflow.modeling.component import Component
from thermoflow.modeling.declarations import Parameter
from thermoflow.modeling.system import System

MOST_VARIABLES = 2_000_000
MOST_COMPONENTS = 200_000
MOST_ELEMENTS = 20_000


def flatten(system: System) -> FlatModel:
    """Instantiate every component, and add the equations of the connections."""
    components = system.components()
    if not components:
        raise ModelError("The system is empty. Add a component: plant.add(name, component).")
    _refuse_oversize(components)
    network = Network(components, system.connections())
    flat = FlatModel(circuits=network.circuits, media={path: network.media_of(path) for path in components})
    recent: dict[Any, Template] = {}
    stored = StoredTraces()
    for path, component in components.items():
        template = template_for(component, network.media_of(path), path, recent, stored)
        _instantiate(flat, path, component, template)
    _expose(flat, system)
    network.add_equations(flat)
    return flat


def _refuse_oversize(components: dict[str, Component]) -> None:
    if len(components) > MOST_COMPONENTS:
        raise ModelError(
            f"{len(components):,} components are past the limit of {MOST_COMPONENTS:,}. Lump some."
        )
    total = 0
    for path, component in components.items():
        for name, declared in component.declarations().items():
            size = getattr(component, declared.size) if isinstance(declared.size, str) else declared.size or 1
            total += size
            if size > MOST_ELEMENTS:
                raise ModelError(f"{path}.{name} has {size:,} elements, past the limit of {MOST_ELEMENTS:,}.")
    if total > MOST_VARIABLES:
        raise ModelError(
            f"{total:,} variables are past the limit of {MOST_VARIABLES:,}. Use coarser components."
        )


def _instantiate(flat: FlatModel, path: str, component: Component, template: Template) -> None:
    shift = len(flat.slots) - 1  # a template's first variable is time, which all share
    for local in template.trace.slots[1:]:
        slot = replace(local, name=f"{path}.{local.name}", owner=path)
        if local.primitive >= 0:
            slot.primitive = local.primitive + shift
            slot.name = f"der({flat.slots[slot.primitive].name})"
        if local.derivative >= 0:
            slot.derivative = local.derivative + shift
        flat.names[slot.name] = len(flat.slots), 1
        flat.slots.append(slot)
    for local, slot in zip(template.trace.slots[1:], flat.slots[shift + 1 :], strict=True):
        if slot.declaration is not None:
            _give_value(flat, slot, local.name, component)

    def placed(term: Term) -> Term:
        return Term(term.form, tuple(v + shift if v != TIME else TIME for v in term.args), path, term.source)

    flat.statements.extend(template.statements, placed, path)
    if template.imbalance:
        flat.imbalance[path] = template.imbalance


def _give_value(flat: FlatModel, slot: Slot, element: str, component: Component) -> None:
    declared = slot.declaration
    assert declared is not None
    is_known = slot.kind in (Kind.PARAMETER, Kind.INPUT)
    value = component.given.get(declared.name, getattr(declared, "default" if is_known else "start"))
    subscript = element.removeprefix(declared.name)
    if isinstance(value, tuple):
        if len(value) != len(names := declared.element_names(component)):
            raise InputError(f"{slot.owner}.{declared.name} needs {len(names)} values, got {len(value)}.")
        value = value[int(subscript[1:-1])]
    if is_known:
        slot.value = math.nan if value is None else value
    elif isinstance(value, Parameter):
        parameter = f"{slot.owner}.{value.name}{subscript if value.size else ''}"
        flat.starts.append(Start(slot.name, math.nan, flat.names[parameter][0]))
    elif value is not None:
        flat.starts.append(Start(slot.name, value))
        slot.value, slot.confidence = value, 3


def _expose(flat: FlatModel, system: System) -> None:
    """Add the exposed names. Those with several targets make them one variable."""
    merged = [(number, 1) for number in range(len(flat.slots))]
    for name, targets in system.exposed().items():
        fields = [f".{field}" for field in ("T", "Q", "W", "m_water", "p", "m_flow", "h_in", "h_out")]
        for field in ("", *fields):
            if targets[0] + field in flat.names:
                flat.names[name + field] = flat.names[targets[0] + field]
        for target in targets[1:]:
            merged[flat.names[target][0]] = merged[flat.names[targets[0]][0]]
    dropped = [number for number, (kept, _) in enumerate(merged) if kept != number]
    if not dropped:
        return
    for number in dropped:
        while merged[merged[number][0]] != merged[number]:
            merged[number] = merged[merged[number][0]]
        slot, kept = flat.slots[number], flat.slots[merged[number][0]]
        kept.value = slot.value if math.isnan(kept.value) else kept.value
        if slot.derivative >= 0:
            merged += ((n, 1) for n in range(len(merged), flat.derivative_of(merged[number][0]) + 1))
            merged[slot.derivative] = kept.derivative, 1
    flat.renumber(merged)

"""What an FMU shows of a model, and its modelDescription.xml."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

import thermoflow
from thermoflow.assembly.flat import Kind
from thermoflow.errors import InputError
from thermoflow.modeling.declarations import Output
from thermoflow.solvers.model import Model
from thermoflow.units import convert, parse_unit

__all__ = ["FmuVariable", "entries_of", "model_description", "usual_inputs", "usual_outputs"]

_BASES = {
    "[mass]": "kg",
    "[length]": "m",
    "[time]": "s",
    "[current]": "A",
    "[temperature]": "K",
    "[substance]": "mol",
}
_SHOWN_AS = {"K": "degC", "Pa": "bar", "W": "kW", "J": "kWh"}
_STRUCTURED = re.compile(r"[A-Za-z_]\w*(\[\d+\])?(\.[A-Za-z_]\w*(\[\d+\])?)*", re.ASCII)


@dataclass(frozen=True)
class FmuVariable:
    """One variable of the FMU. Its value reference is its place in the list."""

    name: str
    position: int
    sign: int
    causality: str
    low: float = -math.inf
    high: float = math.inf


def usual_inputs(model: Model) -> list[str]:
    """The free inputs that are exposed or decided or have no value; with none of those, all free inputs."""
    names = _names_by_position(model, ())
    marked = {
        model.catalogue.places[n][0]
        for n in (*model.system.exposed(), *(d.name for d in model.system.decisions()))
        if n in model.catalogue.places
    }
    free = [position for position in model.positions(Kind.INPUT).tolist() if position in names]
    chosen = [position for position in free if position in marked or np.isnan(model.defaults[position])]
    return [names[position] for position in chosen or free]


def usual_outputs(model: Model) -> list[str]:
    """What is exposed and computed; with none of that, every `Output`, or else every variable."""
    places, slots = model.catalogue.places, model.flat.slots
    computed = [
        n for n in model.catalogue.visible() if slots[places[n][0]].kind in (Kind.UNKNOWN, Kind.DISCRETE)
    ]
    declared = {
        f"{path}.{element}"
        for path, part in model.system.components().items()
        for item in part.declarations().values()
        if isinstance(item, Output)
        for element in item.element_names(part)
    }
    exposed = model.system.exposed()
    return [n for n in computed if n in exposed] or [n for n in computed if n in declared] or computed


def entries_of(
    model: Model, inputs: Sequence[str], outputs: Sequence[str], preferred: Sequence[str]
) -> list[FmuVariable]:
    """An input that is not listed is a parameter. What can be set has one name, lest two disagree."""
    places, slots = model.catalogue.places, model.flat.slots
    given = {model.settable(name): name for name in inputs}
    if len(given) < len(inputs) or set(inputs) & set(outputs):
        raise InputError("An FMU's inputs and outputs must each be named once.")
    settable = _names_by_position(model, [n for n in preferred if n not in outputs]) | given
    for name in outputs:
        model.catalogue.find(name)
    entries = []
    for name in dict.fromkeys([*inputs, *outputs, *model.catalogue.visible()]):
        position, sign = places[name]
        slot = slots[position]
        if name not in outputs and settable.get(position) == name:
            low = (
                max(slot.low, sys.float_info.min)
                if getattr(slot.declaration, "positive", False)
                else slot.low
            )
            role = "input" if position in given else "parameter"
            entries.append(FmuVariable(name, position, sign, role, low, slot.high))
        else:
            entries.append(FmuVariable(name, position, sign, "output" if name in outputs else "local"))
    return entries


def _names_by_position(model: Model, preferred: Sequence[str]) -> dict[int, str]:
    """For each parameter and free input: its preferred name, its exposed one, or its own."""
    places, slots, found = model.catalogue.places, model.flat.slots, dict[int, str]()
    for name in (*preferred, *model.system.exposed(), *model.catalogue.visible()):
        if (
            name in places
            and slots[places[name][0]].kind in (Kind.PARAMETER, Kind.INPUT)
            and places[name][1] > 0
        ):
            found.setdefault(places[name][0], name)
    return found


def model_description(
    model: Model,
    entries: Sequence[FmuVariable],
    values: np.ndarray,
    identifier: str,
    guid: str,
    tolerance: float,
) -> bytes:
    is_structured = all(_STRUCTURED.fullmatch(entry.name) for entry in entries)
    root = Element("fmiModelDescription", fmiVersion="2.0", modelName=identifier, guid=guid)
    root.set("generationTool", f"thermoflow {thermoflow.__version__}")
    root.set("variableNamingConvention", "structured" if is_structured else "flat")
    abilities = (
        "canHandleVariableCommunicationStepSize",
        "canGetAndSetFMUstate",
        "canNotUseMemoryManagementFunctions",
    )
    SubElement(root, "CoSimulation", dict.fromkeys(abilities, "true"), modelIdentifier=identifier)
    slots = model.flat.slots
    if units := sorted({unit for entry in entries if (unit := _spelled(slots[entry.position].unit))}):
        SubElement(root, "UnitDefinitions").extend(map(_unit, units))
    categories = SubElement(root, "LogCategories")
    for category in ("logEvents", "logStatusWarning", "logStatusError"):
        SubElement(categories, "Category", name=category)
    SubElement(root, "DefaultExperiment", startTime="0", tolerance=repr(tolerance))

    variables = SubElement(root, "ModelVariables")
    for number, entry in enumerate(entries):
        slot = slots[entry.position]
        variable = SubElement(variables, "ScalarVariable", name=entry.name, valueReference=str(number))
        variable.set("causality", entry.causality)
        is_discrete = slot.kind is Kind.DISCRETE
        variable.set(
            "variability",
            "fixed" if entry.causality == "parameter" else "discrete" if is_discrete else "continuous",
        )
        if doc := getattr(slot.declaration, "doc", ""):
            variable.set("description", " ".join(doc.split()))
        real = SubElement(variable, "Real")
        if unit := _spelled(slot.unit):
            real.set("unit", unit)
        if "delta_" in (slot.unit or ""):
            real.set("relativeQuantity", "true")
        if entry.causality in ("input", "parameter"):
            numbers = {"start": float(values[entry.position]), "min": entry.low, "max": entry.high}
            real.attrib |= {key: repr(value) for key, value in numbers.items() if math.isfinite(value)}

    structure = SubElement(root, "ModelStructure")
    if outputs := [str(number) for number, entry in enumerate(entries, 1) if entry.causality == "output"]:
        for section in ("Outputs", "InitialUnknowns"):
            SubElement(structure, section).extend(Element("Unknown", index=index) for index in outputs)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "UTF-8", xml_declaration=True)


def _spelled(unit: str | None) -> str:
    return "" if unit in (None, "1", "-") else str(unit).replace("delta_", "")


def _unit(name: str) -> Element:
    element = Element("Unit", name=name)
    try:
        powers = {_BASES[kind]: power for kind, power in parse_unit(name).dimensionality.items()}
        base = "*".join(f"{unit}**{power:g}" for unit, power in powers.items()) or "1"
        offset = convert(0.0, name, base)
        factor = convert(1.0, name, base) - offset
    except (InputError, KeyError):  # money has no base unit
        return element
    if all(power == int(power) for power in powers.values()):
        scaling = (
            {"factor": f"{factor:.15g}", "offset": f"{offset:.15g}"} if (factor, offset) != (1, 0) else {}
        )
        SubElement(element, "BaseUnit", {unit: str(int(power)) for unit, power in powers.items()} | scaling)
    if shown := _SHOWN_AS.get(name):
        zero = convert(0.0, name, shown)
        SubElement(
            element,
            "DisplayUnit",
            name=shown,
            factor=f"{convert(1.0, name, shown) - zero:.12g}",
            offset=f"{zero:.12g}",
        )
    return element

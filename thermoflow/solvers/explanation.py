"""The text of `Model.explain`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

from thermoflow.assembly.assembly import Assembly
from thermoflow.assembly.unit_check import check_units
from thermoflow.errors import ThermoflowError, listed
from thermoflow.solvers.initial import Beginning
from thermoflow.solvers.partition import partition


def explanation(model: Assembly, inputs: Mapping[str, Any] | None) -> str:
    dae, flat = model.dae(), model.flat
    blocks, loops = dae.program.blocks, dae.program.loops
    kinds = Counter(slot.kind.value for slot in flat.slots if not slot.is_hidden)
    lines = [
        f"{len(model.system.components())} components, "
        f"{len(model.catalogue.visible(parameters=False))} variables, "
        f"{kinds['parameter']} parameters, {kinds['input']} inputs, {kinds['discrete variable']} discrete",
        f"{len(model.equations)} equations after alias removal, "
        f"{len(model.differentiated)} from index reduction",
        f"{len(dae.states)} states: {listed(dae.names(dae.states), 40)}",
        f"{len(blocks)} blocks: {len(blocks) - len(loops)} explicit, {len(loops)} solved by iteration",
    ]
    for loop in sorted(loops, key=lambda loop: -len(loop.equations))[:10]:
        lines.append(f"  {len(loop.equations)} equation(s), iterating on {listed(dae.names(loop.torn))}")
    try:
        if len(dae.states):
            values = Beginning(model, None, inputs).solve()
            lines += ["Time scales:", *str(partition(model, model.dae(values), values, None)).splitlines()]
    except ThermoflowError as error:
        lines.append(f"Time scales are unknown: {error}")
    try:
        check_units(model.system)
        lines.append("Units agree.")
    except ThermoflowError as error:
        lines.append(str(error))
    return "\n".join(lines)

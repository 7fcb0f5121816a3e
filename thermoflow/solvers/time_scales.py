"""`time_scales`: which states of a system are fast and which are slow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from thermoflow.modeling.system import System
from thermoflow.solvers.initial import Beginning, Initial
from thermoflow.solvers.model import Model, assemble
from thermoflow.solvers.partition import TimeScales, partition


def time_scales(
    system: System | Model,
    *,
    inputs: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    initial: Initial = None,
    slow: Sequence[str] | None = None,
) -> TimeScales:
    """Partition the states at the widest gap between time constants, as they are in the initial state.

    `slow` overrides the choice with names of components or states. Running totals belong to neither side.
    """
    model = assemble(system)
    values = Beginning(model, initial, parameters, inputs).solve()
    return partition(model, model.dae(values), values, slow)

"""A plant's steady states as a table: a reduced model that needs no second copy of its physics."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from thermoflow.assembly.flat import Kind
from thermoflow.errors import SolveError, listed
from thermoflow.modeling.system import System
from thermoflow.reduction.grids import Grids, Values
from thermoflow.solvers.model import Model, assemble
from thermoflow.solvers.steady import steady

__all__ = ["SteadyMap"]


class SteadyMap:
    """The `outputs` of `tf.steady` for every combination of the inputs or parameters in `over`.

    Calling it interpolates linearly, on arrays that broadcast, and refuses to extrapolate. A combination with
    no steady state is an error, unless `allow_failures`: then its outputs are inf, which a `DynamicProgram`
    takes as forbidden, and `failures` says why. Other keywords go to `tf.steady`.

    >>> from thermoflow.systems import basic_cycle
    >>> chiller = SteadyMap(basic_cycle(), {"T_cond": [300, 310, 320]}, ["power"])
    >>> chiller({"T_cond": [302, 315]})["power"].round(-1)
    array([250., 360.])
    """

    def __init__(
        self,
        system: System | Model,
        over: Mapping[str, ArrayLike],
        outputs: Sequence[str],
        *,
        allow_failures: bool = False,
        **options: Any,
    ) -> None:
        model, given = assemble(system), options.pop("inputs", None) or {}
        self.grids = Grids(over, "argument")
        names = [outputs] if isinstance(outputs, str) else outputs
        self.tables = Values({name: np.full(self.grids.shape, np.inf) for name in names})
        self.failures: list[str] = []
        # Each solve starts from the last, unless that could hand on a charge or a mode that is not its own.
        kinds = {model.catalogue.kinds[model.settable(name)] for name in self.grids}
        is_chained = kinds == {"input"} and not options and not len(model.positions(Kind.DISCRETE))
        for index in itertools.product(*map(range, self.grids.shape)):
            where = {name: float(axis[i]) for (name, axis), i in zip(self.grids.items(), index, strict=True)}
            try:
                point = steady(model, inputs={**given, **where}, **options)
            except SolveError as error:
                reason = f"At {listed(f'{name} = {x:.6g}' for name, x in where.items())}: {error}"
                self.failures.append(reason)
                if not allow_failures or len(self.failures) == self.grids.size:
                    raise SolveError(reason) from None
                continue
            if is_chained:
                options["initial"] = point
            for name, table in self.tables.items():
                table[index] = point[name]

    def __call__(self, at: Mapping[str, Any]) -> Mapping[str, np.ndarray]:
        """Every output at these values of the arguments. Other names in `at` are ignored."""
        points = {name: at[name] for name in self.grids if name in at}
        self.grids.require_inside(points)
        weights = self.grids.weights(points)
        return Values({name: weights.value(table) for name, table in self.tables.items()})

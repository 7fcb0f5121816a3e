"""`fit`: the parameters with which a model best matches measurements."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.optimize
import scipy.stats

from thermoflow.errors import InputError, Interrupted, SolveError, listed, warn
from thermoflow.modeling.system import System
from thermoflow.solvers.model import Model, assemble
from thermoflow.studies.fit.cases import Case, Layout
from thermoflow.studies.fit.estimates import Unknown, as_names, unknowns_from
from thermoflow.studies.fit.fitted import Agreement, Fit
from thermoflow.studies.fit.measurements import Observations
from thermoflow.studies.fit.uncertainty import uncertainty

__all__ = ["fit"]


def fit(
    system: System | Model,
    data: Any,
    estimate: Sequence[str] | Mapping[str, Any],
    *,
    columns: Mapping[str, str] | None = None,
    sigma: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    inputs: Mapping[str, Any] | None = None,
    fix: Sequence[str] | Mapping[str, Any] = (),
    free: Sequence[str] = (),
    hold: Sequence[str] = (),
    initial: Any = None,
    steady: bool = False,
    interpolate: bool = True,
    reading: Mapping[str, Any] | None = None,
    confidence: float = 0.95,
    most_steps: int = 200,
    progress: Callable[[int, float], None] | None = None,
) -> Fit:
    """Estimate parameters by bounded, weighted least squares, on exact derivatives.

    `data` is a DataFrame, a file, a `Case`, or a list of these. A table's columns are named after the
    model's variables, or assigned by `columns`, as in {"compressor.power": "W_dot [kW]"}. Its inputs and
    parameters are conditions, as are the columns named in `fix`; the rest is measured. With a time column it
    is one run, whose inputs are interpolated unless `interpolate` is false. Without one, or with `steady`,
    each row is a steady point. `reading` holds a file's `sheet`, `decimal`, `date_order`, `tz` and
    `time_unit`.

    `estimate` lists parameters, constant inputs or start values, or maps each to a start, (low, high) or
    (start, low, high). `sigma` weighs the measured quantities by their uncertainty, as a value or like
    "2 %"; the default is 1 K for a temperature, and otherwise 1 % of the quantity's root mean square.
    `parameters`, `inputs`, `fix`, `free`, `hold` and `initial` go to every case that does not set its own.
    `progress` is told the number of steps and the weighted RMS residual.

    A SolveError, or Ctrl-C, carries the best values so far in `.partial`.
    """
    if not 0 < confidence < 1:
        raise InputError(f"confidence lies between 0 and 1, such as 0.95. Got {confidence}.")
    model = assemble(system)
    fixed = dict(fix) if isinstance(fix, Mapping) else {}
    shared = Case(
        {},
        inputs=inputs or {},
        parameters=parameters or {},
        fix=fixed,
        free=as_names(free),
        hold=as_names(hold),
        initial=initial,
        sigma=sigma or {},
    )
    layout = Layout(
        columns or {},
        () if fixed else as_names(fix),
        shared.free,
        steady or bool(hold),
        interpolate,
        reading or {},
    )
    unknowns = unknowns_from(model, estimate, shared)
    measurements = Observations(model, data, layout, shared)
    measurements.refuse_given(unknowns)
    solution = _Search(measurements, unknowns, progress).run(most_steps)

    def check(values: Mapping[str, float], other: Any) -> Agreement:
        return Observations(model, other, layout, shared).agreement(values)

    return _summary(measurements, unknowns, solution, confidence, check)


class _Search:
    """SciPy's trust-region method, on changes from the start in units of each estimate's own size."""

    def __init__(
        self,
        measurements: Observations,
        unknowns: list[Unknown],
        progress: Callable[[int, float], None] | None,
    ) -> None:
        self._measurements, self._unknowns, self._progress = measurements, unknowns, progress
        self._start, self._scale, self._low, self._high = (
            np.array([getattr(unknown, field) for unknown in unknowns])
            for field in ("start", "scale", "low", "high")
        )
        self._best: tuple[float, dict[str, float] | None] = math.inf, None
        self._steps, self._failure, self._failed_at = 0, "", -math.inf

    def _values(self, point: np.ndarray) -> dict[str, float]:
        values = np.clip(self._start + (point - 1) * self._scale, self._low, self._high)  # against rounding
        return {unknown.name: float(value) for unknown, value in zip(self._unknowns, values, strict=True)}

    def _residuals(self, point: np.ndarray) -> np.ndarray:
        measurements, values = self._measurements, self._values(point)
        self._steps += 1
        try:
            residuals = (measurements.predict(values) - measurements.measured) / measurements.sigma
        except (SolveError, InputError) as error:
            if self._steps == 1:
                raise
            self._failure, self._failed_at = str(error), self._steps
            return np.full(len(measurements.measured), np.inf)  # the method answers with a shorter step
        if (misfit := float(np.sqrt(np.mean(residuals**2)))) < self._best[0]:
            self._best = misfit, values
        if self._progress is not None:
            self._progress(self._steps, self._best[0])
        return residuals

    def _jacobian(self, point: np.ndarray) -> np.ndarray:
        slopes = self._measurements.derivatives(self._values(point), self._scale)
        return slopes * self._scale / self._measurements.sigma[:, None]

    def run(self, most_steps: int) -> Any:
        bounds = [1 + (limit - self._start) / self._scale for limit in (self._low, self._high)]
        is_steady = not any(each.case.is_run for each in self._measurements.predictions)
        tolerance = 1e-9 if is_steady else 1e-6
        try:
            solution = scipy.optimize.least_squares(
                self._residuals,
                np.ones(len(self._start)),
                self._jacobian,
                bounds,
                ftol=tolerance,
                xtol=tolerance,
                max_nfev=most_steps,
            )
        except KeyboardInterrupt:
            raise Interrupted(f"The fit was interrupted. {self._so_far()}", self._best[1]) from None
        except SolveError as error:
            if self._best[1] is None:
                raise SolveError(f"With the start values of the estimates, {error}") from None
            raise SolveError(f"{error}\n{self._so_far()}", self._best[1]) from None
        if solution.status == 0:
            raise SolveError(
                f"The fit has not converged in {most_steps} steps. {self._so_far()} "
                "Start again from these, set bounds, or estimate fewer parameters.",
                self._best[1],
            )
        solution.estimates = self._values(solution.x)
        solution.blocked_by = self._failure if self._steps - self._failed_at < 4 else ""
        return solution

    def _so_far(self) -> str:
        values = ", ".join(f"{name} = {value:.6g}" for name, value in (self._best[1] or {}).items())
        return f"The best values so far are {values}." if values else "No step was finished."


def _summary(
    measurements: Observations, unknowns: list[Unknown], solution: Any, confidence: float, check: Any
) -> Fit:
    estimates = solution.estimates
    agreement = measurements.agreement(estimates)
    names, values = np.array(list(estimates)), np.array(list(estimates.values()))
    scales, low, high = (np.array([getattr(u, f) for u in unknowns]) for f in ("scale", "low", "high"))
    spread = uncertainty(solution.jac, solution.fun, measurements.names, measurements.series())
    covariance = spread.covariance * np.outer(scales, scales)
    covariance[spread.is_open, :] = covariance[:, spread.is_open] = np.nan
    errors = np.where(spread.is_open, np.inf, np.sqrt(np.diag(covariance)))
    reach = errors * scipy.stats.t.ppf((1 + confidence) / 2, spread.freedom or 1)
    table = pd.DataFrame(
        {
            "value": values,
            "error": errors,
            "low": np.maximum(values - reach, low),
            "high": np.minimum(values + reach, high),
            "start": [unknown.start for unknown in unknowns],
            "unit": [unknown.unit for unknown in unknowns],
        },
        pd.Index(names, name="parameter"),
    )
    notes = agreement.notes
    if solution.blocked_by:
        notes.append(f"The search ended beside values that cannot be solved. {solution.blocked_by}")
    if (is_bound := np.minimum(values - low, high - values) < 1e-5 * scales).any():
        notes.append(f"At a bound, where the error means little: {listed(names[is_bound])}.")
    if spread.is_open.any():
        notes.append(
            f"The data do not determine {listed(names[spread.is_open])}: other values fit as well. "
            "Estimate fewer parameters, or measure more."
        )
    if not spread.freedom:
        notes.append("There are no more measurements than estimates, so the errors are unknown.")
    if spread.inflation > 2:
        notes.append(
            "Successive residuals are alike, which points to an error of the model rather than to noise. "
            f"The standard errors are widened about {math.sqrt(spread.inflation):.2g} times for that."
        )
    for note in notes:
        if note not in measurements.notes:  # how a file was read casts no doubt on the estimates
            warn(note)
    return Fit(
        agreement.residuals,
        agreement.results,
        notes,
        table,
        pd.DataFrame(covariance, table.index, names),
        confidence,
        int(solution.nfev),
        measurements.model,
        dict(measurements.shared.parameters),
        check,
    )

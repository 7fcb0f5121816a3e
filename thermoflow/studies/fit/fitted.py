"""What `fit` returns."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import thermoflow
from thermoflow.data.files import write_csv, write_text
from thermoflow.modeling.system import System
from thermoflow.plants.outcome import plain_data
from thermoflow.solvers.model import Model

__all__ = ["Agreement", "Fit"]

FORMAT = 1


@dataclass(eq=False, repr=False)
class Agreement:
    """How well a model matches measurements. All numbers are SI."""

    residuals: pd.DataFrame
    """One row a measurement: case, time, variable, unit, measured, predicted, residual and sigma."""
    results: list[Any]
    """The steady point or the run of each case."""
    notes: list[str]

    @property
    def misfit(self) -> pd.DataFrame:
        """For each measured variable: count, rms, bias, worst, and the RMS of the relative errors."""
        rows = {}
        for name, own in self.residuals.groupby("variable", sort=False):
            residual, measured, unit = own["residual"], own["measured"], own["unit"].iloc[0]
            has_ratio = unit != "K" and ((measured > 0).all() or (measured < 0).all())
            rows[name] = {
                "count": len(own),
                "rms": np.sqrt(np.mean(residual**2)),
                "bias": residual.mean(),
                "worst": residual[residual.abs().idxmax()],
                "unit": unit,
                "rms_percent": 100 * np.sqrt(np.mean((residual / measured) ** 2)) if has_ratio else np.nan,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("variable")

    def plot(self) -> Any:
        """The parity plot, as a Plotly figure: `.show()` it, or `.write_html(path)`."""
        from thermoflow.report.studies import parity_figure

        return parity_figure(self.residuals)

    def _tables(self) -> list[pd.DataFrame]:
        return [self.misfit]

    def _repr_html_(self) -> str:
        from thermoflow.report.studies import in_notebook

        return in_notebook(self._tables(), self.notes)

    def __repr__(self) -> str:
        tables = (table.to_string(float_format="{:.5g}".format, na_rep="n/a") for table in self._tables())
        return "\n\n".join(tables) + "".join(f"\nNote: {note}" for note in self.notes)


@dataclass(eq=False, repr=False)
class Fit(Agreement):
    """Estimates, with their standard errors and confidence intervals. `fit[name]` is an estimate."""

    table: pd.DataFrame
    """One row an estimate: value, standard error, low and high end of the interval, start and unit."""
    covariance: pd.DataFrame
    confidence: float
    steps: int
    _model: Model
    _parameters: Mapping[str, Any]
    _check: Callable[[Mapping[str, float], Any], Agreement]

    @property
    def values(self) -> dict[str, float]:
        return {name: float(value) for name, value in self.table["value"].items()}

    @property
    def errors(self) -> dict[str, float]:
        """Standard errors: infinite where the data leave an estimate open."""
        return {name: float(error) for name, error in self.table["error"].items()}

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        return {name: (float(row["low"]), float(row["high"])) for name, row in self.table.iterrows()}

    @property
    def correlation(self) -> pd.DataFrame:
        return self.covariance / np.outer(self.table["error"], self.table["error"])

    @property
    def system(self) -> System:
        """The system with the estimates, and the parameters that all cases shared."""
        model, values = self._model, {**self._parameters, **self.values}
        for array in {name.rpartition("[")[0] for name in values if name.endswith("]")}:
            values[array] = [
                values.pop(element, model.defaults[model.catalogue.find(element)[0]])
                for element in model.catalogue.elements(array)
            ]
        return model.system.with_values(values)

    def __getitem__(self, name: str) -> float:
        return self.values[name]

    def check(self, data: Any) -> Agreement:
        """How well the estimates predict other measurements, laid out like the fitted ones."""
        return self._check(self.values, data)

    def html(self, title: str = "Model") -> str:
        """The report, as one page that needs no network."""
        from thermoflow.report.studies import fit_page

        interval = f"In SI units, with the standard error and the {100 * self.confidence:g} % interval."
        tables = [("Estimates", interval, self.table), ("Misfit", "Predicted less measured.", self.misfit)]
        if 1 < len(self.table) <= 10:
            tables.append(("Correlation", "Near 1 or -1, two can stand in for each other.", self.correlation))
        return fit_page(tables, self.residuals, self.notes, title)

    def write(self, folder: str | Path, title: str = "Model") -> list[Path]:
        """Write fit.json, residuals.csv and report.html."""
        paths = [Path(folder, name) for name in ("fit.json", "residuals.csv", "report.html")]
        summary = {
            "format": FORMAT,
            "thermoflow": thermoflow.__version__,
            "confidence": self.confidence,
            "estimates": self.table.to_dict("index"),
            "covariance": self.covariance.to_numpy(),
            "misfit": self.misfit.to_dict("index"),
            "notes": self.notes,
        }
        write_text(paths[0], json.dumps(plain_data(summary), indent=2) + "\n")
        write_csv(paths[1], self.residuals)
        write_text(paths[2], self.html(title))
        return paths

    def _tables(self) -> list[pd.DataFrame]:
        return [self.table, self.misfit]

"""What a plant's run hands back, and the files it becomes."""

from __future__ import annotations

import json
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import thermoflow
from thermoflow.data.files import plain_data, write_csv, write_text
from thermoflow.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

    from thermoflow.report.panels import Panel

__all__ = ["FORMAT", "Outcome", "plain_data"]

FORMAT = 1
_LIBRARIES = ("casadi", "CoolProp", "gekko", "highspy", "numpy", "pandas", "scikit-sundae", "sympy")


@dataclass(repr=False)
class Outcome:
    """The result of one run. `Request.outcome` fills in the strategy, notes and settings.

    `timeseries` starts with `time` in seconds and is SI; `units` gives each column's unit, and the report
    converts. A KPI's name ends in its unit (`_kwh`, `_kw`, `_kg`, `_h`, `_s`, `_k`, `_bar`, `_percent`); one
    with `cost` in its name is in `currency`. The first KPIs head the report. `run` is the raw simulation.
    """

    system: str
    strategy: str
    timeseries: pd.DataFrame
    units: Mapping[str, str]
    kpis: Mapping[str, Any]
    notes: list[str] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    panels: Sequence[Panel] = ()
    run: Any = None
    currency: str = "EUR"

    def __post_init__(self) -> None:
        if list(self.timeseries.columns[:1]) != ["time"]:
            raise InputError("The first column of an Outcome's timeseries must be 'time', in seconds.")

    def summary(self) -> dict[str, Any]:
        """The content of kpis.json. A figure that is not finite becomes null."""
        versions = {"thermoflow": thermoflow.__version__, "python": platform.python_version()}
        summary = {
            "format": FORMAT,
            "system": self.system,
            "strategy": self.strategy,
            "kpis": self.kpis,
            "currency": self.currency,
            "notes": self.notes,
            "units": {"time": "s", **self.units},
            "settings": self.settings,
            "versions": versions | {name: metadata.version(name) for name in _LIBRARIES},
        }
        return plain_data(summary)

    def __repr__(self) -> str:
        return f"<Outcome: {self.system}, {self.strategy}, {len(self.timeseries)} rows>"

    def _repr_html_(self) -> str:
        from thermoflow.report.studies import kpis_in_notebook

        titles = ", ".join(repr(panel.title) for panel in self._plots())
        notes = [*self.notes, *[f"Figures for .plot(title): {titles}."] * bool(titles)]
        return kpis_in_notebook(
            f"{self.system}, {self.strategy}", plain_data(self.kpis), self.currency, notes
        )

    def plot(self, title: str = "") -> Any:
        """The first of the report's plots with `title` in its own, as a Plotly figure."""
        from thermoflow.report.figures import Data
        from thermoflow.report.page import panel_figure

        plots = sorted(self._plots(), key=lambda panel: panel.title.lower() != title.lower())
        for panel in plots:
            if title.lower() in panel.title.lower():
                return panel_figure(panel, Data(self.timeseries, {"time": "s", **self.units}, self.currency))
        raise InputError(f"The report has no plot {title!r}. {suggest(title, (p.title for p in plots))}")

    def _plots(self) -> list[Any]:
        from thermoflow.report.page import default_panels
        from thermoflow.report.panels import Flowsheet, TablePanel

        panels = self.panels or default_panels(list(self.timeseries.columns[1:]), self.units)
        return [panel for panel in panels if not isinstance(panel, Flowsheet | TablePanel)]

    def html(self) -> str:
        """The report, as one page that needs no network."""
        from thermoflow.report.page import render

        return render(self.summary(), self.timeseries, self.panels)

    def write(self, folder: str | Path) -> list[Path]:
        """Write timeseries.csv, kpis.json and report.html. The numbers outlive a failed plot."""
        paths = [Path(folder, name) for name in ("timeseries.csv", "kpis.json", "report.html")]
        write_csv(paths[0], self.timeseries)
        write_text(paths[1], json.dumps(self.summary(), indent=2, allow_nan=False) + "\n")
        write_text(paths[2], self.html())
        return paths

"""A quick look at a run's variables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go

from thermoflow.report.display import scale_for, thin
from thermoflow.report.figures import blank_figure, literal

__all__ = ["plot_run"]


def plot_run(time: Any, columns: Mapping[str, Any], units: Mapping[str, str], dates: Any = None) -> go.Figure:
    """SI columns against time or `dates`, in engineers' units: one row of axes for each unit."""
    kinds = list(dict.fromkeys(units.get(name, "") for name in columns)) or [""]
    figure = blank_figure(120 + 220 * len(kinds))
    figure.set_subplots(rows=len(kinds), shared_xaxes=True, vertical_spacing=0.1 / len(kinds))
    clock = scale_for("s", [time])
    x, title = clock(time), clock.title("Time")
    if dates is not None:  # at the first offset throughout, so that the axis never runs backwards
        x = dates[0].tz_localize(None) + (dates - dates[0])
        title = "Date" if dates.tz is None else f"Date (UTC{dates[0]:%z})"
    for row, unit in enumerate(kinds, 1):
        arrays = {name: np.asarray(v, float) for name, v in columns.items() if units.get(name, "") == unit}
        scale = scale_for(unit, arrays.values())
        for name, values in arrays.items():
            rows = thin(values, 20_000)
            figure.add_scatter(
                x=x[rows],
                y=scale(values[rows]),
                name=literal(name),
                mode="lines",
                line_shape="hv" if (values == np.round(values)).all() else "linear",
                row=row,
                col=1,
            )
        figure.update_yaxes(title_text=literal(scale.unit), row=row, col=1)
    figure.update_xaxes(title_text=title, row=len(kinds), col=1)
    return figure.update_layout(hovermode="x unified")

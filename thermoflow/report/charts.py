"""Plotly figures whose axis is not a run's time: bars, and a map of days by hours."""

from __future__ import annotations

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from thermoflow.report.display import scale_for
from thermoflow.report.figures import blank_figure, literal
from thermoflow.report.panels import Bars, DayMap

__all__ = ["bars_figure", "day_figure"]


def bars_figure(panel: Bars) -> go.Figure:
    scale = scale_for(panel.unit, [*panel.stacks.values(), *panel.marks.values()])
    labels = [literal(label) for label in panel.labels]
    along, across = ("x", "y") if panel.horizontal else ("y", "x")
    figure = blank_figure(110 + 26 * len(labels) if panel.horizontal else 360)
    for name, values in panel.stacks.items():
        orientation = "h" if panel.horizontal else "v"
        figure.add_bar(name=literal(name), orientation=orientation, **{across: labels, along: scale(values)})
    for name, values in panel.marks.items():
        symbol = "line-ns" if panel.horizontal else "line-ew"
        marker = {"symbol": symbol, "size": 26, "line": {"width": 3, "color": "#1f2933"}}
        figure.add_scatter(
            name=literal(name), mode="markers", marker=marker, **{across: labels, along: scale(values)}
        )
    order = {"autorange": "reversed"} if panel.horizontal else {}
    return figure.update_layout(
        {
            f"{along}axis": {
                "title": {"text": literal(scale.unit)},
                "hoverformat": ",.5~r",
                "tickformat": ",~r",
            },
            f"{across}axis": {"type": "category", "automargin": True, "showgrid": False, **order},
        },
        barmode="relative",
        hovermode=f"{across} unified",
        showlegend=len(figure.data) > 1,
    )


def day_figure(panel: DayMap) -> go.Figure:
    wall = panel.values.index.tz_localize(None)
    table = panel.values.groupby([wall.hour, wall.normalize()]).mean().unstack().reindex(range(24))
    scale = scale_for(panel.unit, [table])
    figure = blank_figure(340).add_heatmap(
        x=(table.columns + pd.Timedelta(hours=12)).strftime("%Y-%m-%d %H:%M"),
        y=np.arange(24) + 0.5,
        z=scale(table).astype(np.float32),
        colorscale="Viridis",
        colorbar={"title": {"text": literal(scale.unit)}, "thickness": 14},
        hovertemplate=f"%{{x|%a %d %b}}, %{{y}} h: %{{z:.4~g}} {literal(scale.unit)}<extra></extra>",
    )
    hours = {"title": {"text": "Hour of the day"}, "range": [24, 0], "dtick": 6, "showgrid": False}
    return figure.update_layout(xaxis={"type": "date", "showgrid": False}, yaxis=hours, showlegend=False)

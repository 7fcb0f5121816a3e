"""The report: one HTML page with everything inside it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd
from plotly.offline import get_plotlyjs

from thermoflow.report.charts import bars_figure, day_figure
from thermoflow.report.display import kpi_rows, number
from thermoflow.report.figures import Data, mode_figure, time_figure, xy_figure
from thermoflow.report.flowsheet import flowsheet_svg
from thermoflow.report.panels import (
    Bars,
    DayMap,
    Flowsheet,
    ModeStrip,
    Panel,
    PhDiagram,
    TablePanel,
    TimePlot,
    Trace,
    XYPlot,
)
from thermoflow.report.ph import ph_figure

__all__ = [
    "default_panels",
    "document",
    "figure_html",
    "notes_html",
    "panel_figure",
    "render",
    "section",
    "table_html",
]

_HEADLINES = 6
_MOST_TRACES = 12
_MOST_ROWS = 1000
_KINDS = {"W": "Power and heat", "K": "Temperatures", "Pa": "Pressures", "kg/s": "Mass flows", "J": "Energy"}
_KINDS |= {
    "delta_K": "Temperature differences",
    "J/kg": "Enthalpies",
    "kg": "Masses",
    "": "Ratios and switches",
}

# The page may load nothing from anywhere.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"

_STYLE = """
body { margin: 0; background: #f5f7fa; color: #1f2933; font: 15px/1.5 system-ui, sans-serif }
main { max-width: 1120px; margin: 0 auto; padding: 28px 20px }
h1 { margin: 0; font-size: 28px; overflow-wrap: anywhere } h1 span { color: #616e7c; font-weight: 400 }
h2 { margin: 0; font-size: 17px }
p { margin: 2px 0 6px; color: #52606d }
section, .tile { background: white; border: 1px solid #dde3e9; border-radius: 8px; padding: 14px 18px }
section { margin-top: 14px; overflow-x: auto; break-inside: avoid }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(150px, 1fr));
         gap: 14px; margin-top: 14px }
.tile { color: #52606d; font-size: 13px; overflow-wrap: anywhere }
.tile b { color: #1f2933; font-size: 24px; font-weight: 600 }
.notes { background: #fffbeb; border-color: #f0d48a } ul { margin: 4px 0 0; padding-left: 20px }
section > svg { display: block; max-width: 100%;  margin: 8px auto 0 }
table { border-collapse: collapse; margin-top: 6px; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: 4px 24px 4px 0; border-bottom: 1px solid #e8ecf0; text-align: left; vertical-align: top }
td + td { overflow-wrap: anywhere } .number { text-align: right; white-space: nowrap }
"""

# Draws each figure, and lets a zoom on one time axis move them all.
_SCRIPT = """
const timed = [];
for (const source of document.querySelectorAll("script.figure")) {
  const figure = JSON.parse(source.textContent), plot = source.previousElementSibling;
  const config = {responsive: true, displaylogo: false,
                  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]]};
  Plotly.newPlot(plot, figure.data, figure.layout, config);
  if (!plot.classList.contains("timed")) continue;
  timed.push(plot);
  plot.on("plotly_relayout", () => {
    const range = plot.layout.xaxis.range;
    for (const other of timed)
      Plotly.update(other, {}, {"xaxis.range": [...range], "xaxis.tickmode": "auto"});
  });
}
"""


def render(summary: Mapping[str, Any], timeseries: pd.DataFrame, panels: Sequence[Panel]) -> str:
    """The page for a run, from the content of its kpis.json, its timeseries and its panels."""
    data = Data(timeseries, summary["units"], summary["currency"])
    kpis = kpi_rows(summary["kpis"], summary["currency"])
    tiles = (
        f'<div class="tile">{escape(n)}<br><b>{escape(v)}</b> {escape(u)}</div>'
        for n, v, u in kpis[:_HEADLINES]
    )
    body = [f'<div class="tiles">{"".join(tiles)}</div>', notes_html(summary["notes"])]
    for panel in panels or default_panels(list(timeseries.columns[1:]), data.units):
        body.append(section(panel.title, _content(panel, data), panel.caption))
    if len(kpis) > _HEADLINES:
        body.append(
            section("More figures", table_html((), [(n, f"{v} {u}") for n, v, u in kpis[_HEADLINES:]]))
        )
    settings = [*summary["settings"].items(), ("versions", summary["versions"])]
    body.append(section("To reproduce this run", table_html((), settings)))
    return document(summary["system"], summary["strategy"], _period(summary, data), body)


def notes_html(notes: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    return f'<section class="notes"><h2>Notes</h2><ul>{items}</ul></section>' * bool(items)


def document(title: str, kind: str, subtitle: str, body: Sequence[str]) -> str:
    """A whole page. The headings are text, and `body` is HTML."""
    title, kind = escape(title), escape(kind)
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{title}, {kind}: thermoflow report</title><style>{_STYLE}</style></head>\n<body><main>"
        f"<h1>{title} <span>{kind}</span></h1><p>{escape(subtitle)}</p>\n"
        + "\n".join(body)
        + f"</main>\n<script>{get_plotlyjs()}</script>\n<script>{_SCRIPT}</script></body></html>\n"
    )


def default_panels(columns: Sequence[str], units: Mapping[str, str]) -> list[Panel]:
    """One plot for each unit among the columns."""
    groups = defaultdict(list)
    for name in columns:
        unit = units.get(name, "")
        groups["" if unit in ("1", "-") else unit].append(name)
    panels: list[Panel] = []
    for unit in sorted(groups, key=lambda u: 0.5 if u.endswith("/MWh") else [*_KINDS, u].index(u)):
        names, priced = groups[unit], unit.endswith("/MWh")
        traces = [Trace(name, style="step" if priced else "line") for name in names[:_MOST_TRACES]]
        cut = f"The first {_MOST_TRACES} of {len(names)}; timeseries.csv has them all." * (
            len(names) > _MOST_TRACES
        )
        panels.append(
            TimePlot("Prices" if priced else _KINDS.get(unit, f"Values in {unit}"), traces, caption=cut)
        )
    return panels


def _period(summary: Mapping[str, Any], data: Data) -> str:
    time, start = data.clock(data["time"]), summary["settings"].get("start")
    length = f"{number(float(time[-1] - time[0]))} {data.clock.unit}" if len(time) else "No time"
    return (
        length
        + (f" from {start[:16].replace('T', ' ')}" if start else "")
        + (f" (UTC{start[-6:]})" if start and start[-6] in "+-" else "")
    )


def section(title: str, content: str, caption: str = "") -> str:
    return (
        f"<section><h2>{escape(title)}</h2>{f'<p>{escape(caption)}</p>' * bool(caption)}{content}</section>"
    )


def _content(panel: Panel, data: Data) -> str:
    match panel:
        case Flowsheet():
            return flowsheet_svg(panel.system, panel.depth)
        case TablePanel():
            frame = pd.DataFrame(panel.rows)
            more = f"<p>The first {_MOST_ROWS} of {len(frame)} rows.</p>" * (len(frame) > _MOST_ROWS)
            return more + table_html(frame.columns, frame.head(_MOST_ROWS).itertuples(index=False))
    return figure_html(panel_figure(panel, data), isinstance(panel, TimePlot | ModeStrip))


def panel_figure(panel: TimePlot | ModeStrip | XYPlot | Bars | DayMap | PhDiagram, data: Data) -> Any:
    """A panel as a Plotly figure."""
    match panel:
        case TimePlot():
            return time_figure(panel, data)
        case ModeStrip():
            return mode_figure(panel, data)
        case XYPlot():
            return xy_figure(panel, data)
        case Bars():
            return bars_figure(panel)
        case DayMap():
            return day_figure(panel)
        case PhDiagram():
            return ph_figure(panel)


def figure_html(figure: Any, timed: bool = False) -> str:
    """A Plotly figure for `document`. The `timed` ones zoom together."""
    kind = "timed" if timed else "other"
    source = figure.to_json().replace("<", "\\u003c")
    return (
        f'<div class="{kind}" style="height:{figure.layout.height}px"></div>'
        f'<script class="figure" type="application/json">{source}</script>'
    )


def table_html(header: Iterable[Any], rows: Iterable[Sequence[Any]]) -> str:
    body, names = list(rows), list(header)
    numeric = [all(isinstance(cell, int | float) for cell in column) for column in zip(*body, strict=True)]

    def line(tag: str, cells: Sequence[Any]) -> str:
        marks = (' class="number"' * flag for flag in numeric or [False] * len(cells))
        return (
            "<tr>"
            + "".join(f"<{tag}{m}>{escape(number(c))}</{tag}>" for c, m in zip(cells, marks, strict=True))
            + "</tr>"
        )

    return f"<table>{line('th', names) if names else ''}{''.join(line('td', row) for row in body)}</table>"

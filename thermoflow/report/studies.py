"""The reports of comparisons, sweeps and fits, and how they show in a notebook."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from thermoflow.errors import listed
from thermoflow.report.display import Scale, kpi_rows, number, scale_for
from thermoflow.report.figures import COLOURS, Data, blank_figure, literal, time_figure, xy_figure
from thermoflow.report.page import default_panels, document, figure_html, notes_html, section, table_html
from thermoflow.report.panels import Points, TimePlot, Trace, XYPlot

__all__ = [
    "comparison_page",
    "fit_page",
    "in_notebook",
    "parity_figure",
    "remarks",
    "side_by_side",
    "sweep_page",
]

_MOST_PLOTS = 8
_MOST_LINES = 9
_MOST_ROWS = 1000


def in_notebook(tables: Iterable[pd.DataFrame], notes: Iterable[str]) -> str:
    shown = (table.to_html(float_format="{:.5g}".format, na_rep="n/a") for table in tables)
    return "".join(shown) + "".join(f"<p>{escape(note)}</p>" for note in notes)


def kpis_in_notebook(title: str, kpis: dict[str, Any], currency: str, notes: Iterable[str]) -> str:
    rows = kpi_rows(kpis, currency)
    shown = pd.DataFrame({title: [f"{value} {unit}" for _, value, unit in rows]}, [row[0] for row in rows])
    return in_notebook([shown], notes)


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" and bool(column.notna().any())


def _heading(table: pd.DataFrame, name: str) -> tuple[str, Scale]:
    """A column's title with its unit, and the way from its numbers to that unit."""
    unit = table.attrs["units"].get(name, "")
    scale = scale_for(unit, [table[name]]) if _is_numeric(table[name]) else Scale("")
    if name in table.attrs.get("varied", ()) or not name.isidentifier() or (unit and "cost" not in name):
        return scale.title(name), scale
    label, _, own = kpi_rows({name: 0}, unit)[0]
    return Scale(own).title(label), Scale(own)


def side_by_side(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each figure and a column for each variant, as text, with the change from the first."""
    rows = {}
    for name in table.columns.drop(["error", "notes"]):
        (title, scale), values = _heading(table, name), table[name].tolist()
        base, cells = values[0], []
        for value in values:
            if not _is_numeric(table[name]):
                cells.append(number(value))
                continue
            change = ""
            if (
                isinstance(base, int | float)
                and abs(value - base) > 5e-4 * abs(base) * (not scale.zero) + 1e-9
            ):
                if scale.zero or scale.unit == "%":
                    change = f" ({value - base:+.2f}{' K' * bool(scale.zero)})"
                elif base < 0 or value < 0:  # a share of a negative bill misleads
                    change = f" ({float(scale(value - base)):+.4g})"
                elif abs(value - base) < 100 * base:
                    change = f" ({100 * (value - base) / base:+.1f} %)"
            cells.append(number(float(scale(value))) + change)
        rows[title] = cells
    return pd.DataFrame.from_dict(rows, "index", columns=list(table.index))


def remarks(table: pd.DataFrame) -> list[str]:
    """The failures, and then each note once, with the variants that it is about."""
    found = [f"{name} failed: {error}" for name, error in table["error"].items() if error]
    about: dict[str, list[str]] = {}
    for name, notes in table.attrs["notes"].items():
        for note in notes:
            about.setdefault(note, []).append(name)
    return found + [
        f"{'Note' if len(names) == len(table) else listed(names)}: {note}" for note, names in about.items()
    ]


def _bars(table: pd.DataFrame, names: Sequence[str]) -> go.Figure:
    headings = [_heading(table, name) for name in names]
    figure = blank_figure(110 + 30 * len(table)).update_layout(
        showlegend=False, margin={"t": 56, "b": 10, "r": 10}
    )
    titles = [literal(title) for title, _ in headings]
    figure.set_subplots(1, len(names), shared_yaxes=True, subplot_titles=titles, horizontal_spacing=0.03)
    for column, (name, (_, scale)) in enumerate(zip(names, headings, strict=True), 1):
        values = scale(table[name])
        figure.add_bar(
            x=values,
            y=[literal(variant) for variant in table.index],
            text=[number(float(value)) for value in values],
            orientation="h",
            marker_color=[COLOURS[k % len(COLOURS)] for k in range(len(table))],
            hoverinfo="skip",
            row=1,
            col=column,
        )
    figure.update_annotations(font_size=13).update_xaxes(visible=False)
    return figure.update_yaxes(autorange="reversed", automargin=True, type="category")


def _overlays(table: pd.DataFrame, results: Mapping[str, Any]) -> list[str]:
    """The same quantity of every variant against time: what each plot of a plant's own report starts with."""
    timed = {name: result for name, result in results.items() if hasattr(result, "timeseries")}
    frames, units, wanted = {}, dict[str, str](), dict[str, Trace]()
    for name, outcome in timed.items():
        frames[name], units = outcome.timeseries, {**outcome.units, **units}
        panels = outcome.panels or default_panels(list(outcome.timeseries.columns[1:]), outcome.units)
        firsts = [panel.traces[0] for panel in panels if isinstance(panel, TimePlot) and panel.traces]
        for trace in ["power", *firsts]:
            trace = Trace(trace) if isinstance(trace, str) else trace
            wanted.setdefault(trace.name, trace)
    for name, run in results.items():
        if name not in timed and hasattr(run, "recorded"):
            variables = [column.partition("(")[2][:-1] or column for column in table.columns]
            known = [variable for variable in dict.fromkeys(variables) if variable in run.names]
            frames[name] = run.to_frame(*known[:_MOST_PLOTS]).reset_index() if known else pd.DataFrame()
            units |= {variable: run.unit(variable) for variable in known}
            wanted |= {variable: Trace(variable) for variable in known}
    sections: list[str] = []
    for column, trace in wanted.items():
        own = {name: frame for name, frame in frames.items() if column in frame}
        if not own or len(sections) == _MOST_PLOTS:
            continue
        style: Any = "step" if trace.style in ("step", "dashed") else "line"
        traces = [
            Trace(name, style=style, values=frame[column], time=frame["time"], unit=units.get(column, ""))
            for name, frame in own.items()
        ]
        longest = max(own.values(), key=lambda frame: frame["time"].iloc[-1])
        data = Data(longest, units, next((outcome.currency for outcome in timed.values()), ""))
        figure = time_figure(TimePlot(column, traces), data)
        for line, name in zip(figure.data, own, strict=True):
            line.line.color = COLOURS[table.index.get_loc(name) % len(COLOURS)]
        sections.append(section(column, figure_html(figure, timed=True)))
    return sections


def comparison_page(title: str, table: pd.DataFrame, results: Mapping[str, Any]) -> str:
    shown, body = side_by_side(table), [notes_html(remarks(table))]
    numeric = [name for name in table.columns if _is_numeric(table[name])]
    headline = [n for n in numeric if table.attrs["units"].get(n) != "K" and table[n].nunique() > 1][:4]
    if headline:
        body.insert(0, section("At a glance", figure_html(_bars(table, headline))))
    if not shown.empty:
        caption = f"Changes are from {table.index[0]}."
        body.append(section("Figures", table_html(["", *shown.columns], shown.itertuples()), caption))
    settings = [(name, own.settings) for name, own in results.items() if hasattr(own, "settings")]
    body += _overlays(table, results)
    body += [section("To reproduce these runs", table_html((), settings))] * bool(settings)
    return document(title, "comparison", f"{len(table)} variants", body)


def sweep_page(title: str, table: pd.DataFrame) -> str:
    """Each figure against the varied number that has the most values, and then every case."""
    varied, solved = table.attrs["varied"], table[table["error"] == ""]
    figures = [name for name in table.columns if name not in varied and _is_numeric(table[name])]
    across = max((n for n in varied if _is_numeric(table[n])), key=lambda n: table[n].nunique(), default=None)
    headings = {name: _heading(table, name) for name in table.columns}
    shown = pd.DataFrame(
        {name: headings[name][1](own) if _is_numeric(own) else own for name, own in table.items()},
        table.index,
    )
    others = [name for name in varied if name != across and table[name].nunique() > 1]
    lines: dict[str, Any] = {}
    for row in solved.index:
        label = "; ".join(f"{n} = {number(shown.at[row, n])} {headings[n][1].unit}".strip() for n in others)
        lines.setdefault(label, []).append(row)
    failures = table.loc[table["error"] != "", "error"]
    notes = [f"{len(failures)} of {len(table)} cases failed. The first: {e}" for e in failures[:1]]
    notes += [f"In {count} cases: {n}" for n, count in table["notes"].value_counts()[:6].items() if n]
    body = [notes_html(notes)]
    for name in [n for n in figures if solved[n].nunique() > 1][:_MOST_PLOTS] if across else ():
        is_cloud = len(lines) > _MOST_LINES
        points = [
            Points(
                label or headings[name][0], *shown.loc[rows].sort_values(across)[[across, name]].T.to_numpy()
            )
            for label, rows in ({"Every case": list(solved.index)} if is_cloud else lines).items()
        ]
        plot = XYPlot(name, points, (headings[str(across)][0], ""), (headings[name][0], ""))
        figure = xy_figure(plot, Data({}, {})).update_traces(mode="markers" if is_cloud else "lines+markers")
        body.append(section(headings[name][0], figure_html(figure.update_layout(height=320))))
    columns = [name for name in table.columns if name != "notes" and (name != "error" or len(failures))]
    cut = f"The first {_MOST_ROWS} of {len(table)}; sweep.csv has them all." * (len(table) > _MOST_ROWS)
    rows = shown[columns].head(_MOST_ROWS).itertuples(index=False)
    body.append(section("Cases", table_html([headings[name][0] for name in columns], rows), cut))
    return document(title, "sweep", f"{len(table)} cases", body)


def parity_figure(residuals: pd.DataFrame) -> go.Figure:
    """Predicted against measured, for each variable, with lines at 5 % or at 1 K."""
    groups = list(residuals.groupby("variable", sort=False))[:12]
    columns = min(len(groups), 3)
    rows = -(-len(groups) // columns)
    figure = blank_figure(60 + 360 * rows).update_layout(showlegend=False)
    titles = [f"{literal(name)}, lines at {'1 K' if _is_kelvin(own) else '5 %'}" for name, own in groups]
    figure.set_subplots(
        rows, columns, subplot_titles=titles, horizontal_spacing=0.1, vertical_spacing=0.3 / rows
    )
    for k, (_, own) in enumerate(groups):
        place = {"row": k // columns + 1, "col": k % columns + 1}
        both = own[["measured", "predicted"]].to_numpy()
        scale, ends = scale_for(own["unit"].iloc[0], [both]), np.array([both.min(), both.max()])
        for side in (-1, 0, 1):
            beside = ends + side if _is_kelvin(own) else ends * (1 + 0.05 * side)
            line = {"color": "#9aa5b1", "width": 1, "dash": "dot" if side else "solid"}
            figure.add_scatter(
                x=scale(ends), y=scale(beside), mode="lines", line=line, hoverinfo="skip", **place
            )
        own = own.iloc[:: len(own) // 3000 + 1]
        figure.add_scatter(
            x=scale(own["measured"]),
            y=scale(own["predicted"]),
            text=[literal(case) for case in own["case"]],
            name="",
            mode="markers",
            marker={"color": COLOURS[0], "size": 7 if len(own) < 200 else 4, "opacity": 0.7},
            **place,
        )
        figure.update_xaxes(title_text=literal(scale.title("Measured")), **place)
        figure.update_yaxes(title_text=literal(scale.title("Predicted")), **place)
    return figure.update_annotations(font_size=14)


def _is_kelvin(residuals: pd.DataFrame) -> bool:
    return residuals["unit"].iloc[0] in ("K", "delta_K")


def fit_page(
    tables: Sequence[tuple[str, str, pd.DataFrame]], residuals: pd.DataFrame, notes: Sequence[str], title: str
) -> str:
    """`tables` holds a title, a caption and a frame for each."""
    body = [notes_html(notes)]
    for heading, caption, table in tables:
        flat = table.reset_index()
        body.append(section(heading, table_html(flat.columns, flat.itertuples(index=False)), caption))
    body.append(section("Parity", figure_html(parity_figure(residuals))))
    for (case, name), own in list(residuals.dropna(subset="time").groupby(["case", "variable"], sort=False))[
        :12
    ]:
        unit = own["unit"].iloc[0]
        plot = TimePlot(name, [Trace("measured", style="markers", unit=unit), Trace("predicted", unit=unit)])
        body.append(section(f"{name}, {case}", figure_html(time_figure(plot, Data(own, {})))))
    return document(title, "fit", f"{len(residuals)} measurements", body)

"""A bill by month, the trade-off with carbon, and the cost of sizes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from thermoflow.data.tariffs.meter import CHARGES
from thermoflow.report.display import number
from thermoflow.report.figures import COLOURS, blank_figure, literal
from thermoflow.report.page import document, figure_html, notes_html, section, table_html
from thermoflow.report.panels import Bars, DayMap, Panel, TablePanel

__all__ = ["bill_panels", "size_figure", "size_page", "trade_off_figure"]

_LEAST_DAYS_MAPPED = 3


def bill_panels(
    months: pd.DataFrame,
    built: pd.DataFrame | None,
    powers: Mapping[str, pd.Series],
    currency: str,
    is_dated: bool,
) -> list[Panel]:
    """`built` is the bill under the plant's own controls, and `powers` are hourly means by title."""
    labels = (
        list(months.index.strftime("%b %Y")) if is_dated else [f"Month {k + 1}" for k in range(len(months))]
    )
    bills = {"": months} if built is None else {"": months, "as built": built}
    charges = [name for name in CHARGES if any(bill[name].abs().max() > 1e-6 for bill in bills.values())]
    stacks = {name.capitalize(): months[name].to_numpy() for name in charges}
    marks = {} if built is None else {"As built, in all": built["total"].to_numpy()}
    columns = {name.capitalize(): (months[name], "sum") for name in (*charges, "total")}
    if built is not None:
        columns |= {"As built": (built["total"], "sum"), "Saving": (built["total"] - months["total"], "sum")}
    columns |= {", ".join(filter(None, ["Peak kW", n])): (b["peak_kw"], "max") for n, b in bills.items()}
    columns |= {"CO₂, kg": (months["co2_kg"], "sum")} if "co2_kg" in months else {}
    table = pd.DataFrame(
        {"Month": [*labels, "All"]} | {n: [*c, c.agg(how)] for n, (c, how) in columns.items()}
    )
    caption = ""
    if built is not None:
        parts = (
            f"{name} {number(float(months[name].sum()))} against {number(float(built[name].sum()))}"
            for name in charges
        )
        caption = f"Against the plant's own controls: {'; '.join(parts)}."
    panels: list[Panel] = [Bars("The bill by month", labels, stacks, currency, marks=marks, caption=caption)]
    panels += [
        DayMap(title, power, "W") for title, power in powers.items() if len(power) >= 24 * _LEAST_DAYS_MAPPED
    ]
    return [
        *panels,
        TablePanel("The bill in figures", table.round(2), f"Money is in {currency}." * bool(currency)),
    ]


def trade_off_figure(table: pd.DataFrame) -> go.Figure:
    labels = [
        "least CO₂" if p == math.inf else f"{number(float(p))} a tonne" if p else "least cost"
        for p in table.index
    ]
    figure = blank_figure(400).add_scatter(
        x=table["co2_kg"],
        y=table["cost"],
        text=labels,
        mode="lines+markers+text",
        textposition="top right",
        cliponaxis=False,
    )
    return figure.update_layout(
        xaxis_title_text="CO₂, kg",
        yaxis_title_text="Cost",
        showlegend=False,
        hovermode="closest",
        margin={"r": 90},
    )


def size_figure(sizing: Any, name: str) -> go.Figure:
    curve, unit = sizing.curves[name], sizing.table.attrs["units"][name]
    planned, figure = curve[curve["planned"]], blank_figure(360)
    line = {"color": COLOURS[0], "dash": "dot"}
    figure.add_scatter(x=curve.index, y=curve["annual_cost"], mode="lines", line=line, name="Interpolated")
    marker = {"color": COLOURS[0], "size": 9}
    figure.add_scatter(
        x=planned.index, y=planned["annual_cost"], mode="markers", marker=marker, name="Planned"
    )
    marker = {"color": COLOURS[1], "size": 15, "symbol": "star"}
    figure.add_scatter(
        x=[sizing.sizes[name]], y=[sizing.annual_cost], mode="markers", marker=marker, name="Best"
    )
    if len(failed := planned.index[planned["annual_cost"].isna()]):
        marker, level = (
            {"color": "#1f2933", "size": 10, "symbol": "x"},
            np.full(len(failed), curve["annual_cost"].max()),
        )
        figure.add_scatter(
            x=failed,
            y=level,
            mode="markers",
            marker=marker,
            name="Cannot hold the limits",
            hoverinfo="x+name",
        )
    return figure.update_layout(
        xaxis={"title": {"text": literal(", ".join(filter(None, [name, unit])))}, "tickformat": ",.4~r"},
        yaxis_title_text=literal(", ".join(filter(None, ["Annual cost", sizing.currency]))),
        hovermode="closest",
    )


def size_page(title: str, sizing: Any) -> str:
    units, money = sizing.table.attrs["units"], sizing.currency
    figures = [(name, value, units[name]) for name, value in sizing.sizes.items()]
    figures += [("Annual cost", sizing.annual_cost, money), ("Capital cost", sizing.capital_cost, money)]
    figures += [("Payback", sizing.payback_years, "years"), ("Net present value", sizing.npv, money)]
    tiles = (f'<div class="tile">{escape(n)}<br><b>{number(v)}</b> {escape(u)}</div>' for n, v, u in figures)
    body = [f'<div class="tiles">{"".join(tiles)}</div>', notes_html(sizing.notes)]
    caption = "Operation, and the annuity of the capital." + " The other sizes are at their best." * (
        len(units) > 1
    )
    body += [section(f"Cost by {name}", figure_html(size_figure(sizing, name)), caption) for name in units]
    table = sizing.table.sort_values(["holds_limits", "annual_cost"], ascending=[False, True])
    table = table[[*units, "annual_cost", "operating_cost", "capital_cost", "holds_limits"]]
    header = [name if name in units else name.replace("_", " ").capitalize() for name in table]
    body.append(section("Plans", table_html(header, table.itertuples(index=False))))
    base = ", ".join(
        f"{name} = {number(value)} {units[name]}".strip() for name, value in sizing.baseline.items()
    )
    return document(
        title, "sizing", f"{len(table)} plans" + f". Payback is against {base}" * bool(base), body
    )

"""Plots and the HTML report."""

from thermoflow.report.panels import (
    Flowsheet,
    ModeStrip,
    Panel,
    PhDiagram,
    Points,
    TablePanel,
    TimePlot,
    Trace,
    XYPlot,
)

__all__ = [
    "Flowsheet",
    "ModeStrip",
    "Panel",
    "PhDiagram",
    "Points",
    "TablePanel",
    "TimePlot",
    "Trace",
    "XYPlot",
]

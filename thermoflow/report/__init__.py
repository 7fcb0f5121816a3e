"""Plots and the HTML report."""

from thermoflow.report.panels import (
    Bars,
    DayMap,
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
    "Bars",
    "DayMap",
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

"""What a report shows, as plain descriptions. Values are SI; the page converts them to engineers' units.

panels = [
    Flowsheet(system),
    ModeStrip("Modes over price", "mode", {1: "Charge", 2: "Direct"}, over=["price"]),
    TimePlot("Cooling", [Trace("Q_evap", style="area"), Trace("demand", style="step")], right=["price"]),
    TimePlot("Charge ratio", ["charge_ratio"], limits=[0.05, 0.95]),
    PhDiagram("Cycle", "R404A", {"at 3 h": [(p1, h1), (p2, h2), (p2, h3), (p1, h3), (p1, h1)]}),
]
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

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


@dataclass(frozen=True)
class Trace:
    """A column of the timeseries, or other `values` with their `unit` (and their `time`, if it differs).

    "step" holds each value until the next row, "dashed" is a dashed step for a reference, and "area"s stack.
    A dashed trace takes the colour of the one that it is `like`, by name.
    """

    name: str
    label: str | None = None
    style: Literal["line", "step", "dashed", "area", "markers"] = "line"
    _: KW_ONLY
    like: str | None = None
    values: Any = None
    time: Any = None
    unit: str | None = None


@dataclass(frozen=True)
class TimePlot:
    """Traces of one kind of unit against time, and optionally of another on the `right` axis.

    A limit, or an edge of the shaded `band`, is a number, a column's name or an array with one value a row.
    """

    title: str
    traces: Sequence[Trace | str]
    _: KW_ONLY
    right: Sequence[Trace | str] = ()
    limits: Sequence[Any] = ()
    band: tuple[Any, Any] | None = None
    caption: str = ""


@dataclass(frozen=True)
class ModeStrip:
    """A categorical column as coloured spans, named by `labels`, behind the traces it is shown `over`."""

    title: str
    column: str
    labels: Mapping[Any, str]
    _: KW_ONLY
    over: Sequence[Trace | str] = ()
    caption: str = ""


@dataclass(frozen=True)
class Points:
    """One set of points of an `XYPlot`. `x` and `y` are arrays, or names of columns."""

    label: str
    x: Any
    y: Any
    style: Literal["markers", "line", "dashed"] = "markers"


@dataclass(frozen=True)
class XYPlot:
    """One quantity against another. Each axis is (name, SI unit)."""

    title: str
    points: Sequence[Points]
    x: tuple[str, str]
    y: tuple[str, str]
    caption: str = ""


@dataclass(frozen=True)
class Bars:
    """A bar a label, stacked from `stacks`, with a stroke for each of `marks`. Both map names to values."""

    title: str
    labels: Sequence[str]
    stacks: Mapping[str, Any]
    unit: str
    horizontal: bool = False
    _: KW_ONLY
    marks: Mapping[str, Any] = field(default_factory=dict)
    caption: str = ""


@dataclass(frozen=True)
class DayMap:
    """A dated Series as colours, with a column for each day and a row for each hour."""

    title: str
    values: Any
    unit: str
    caption: str = ""


@dataclass(frozen=True)
class TablePanel:
    """A DataFrame, or a list of dicts with one a row. It is shown as it is, without its index."""

    title: str
    rows: Any
    caption: str = ""


@dataclass(frozen=True)
class PhDiagram:
    """Paths of (p, h) points over a fluid's dome. Repeat a point to close a loop; None lifts the pen."""

    title: str
    fluid: str
    paths: Mapping[str, Sequence[tuple[float, float] | None]]
    caption: str = ""


@dataclass(frozen=True)
class Flowsheet:
    """A System's parts and connections, laid out automatically.

    `depth=1` draws each subsystem as one box. By default it is the deepest view that stays legible.
    """

    system: Any
    title: str = "Flowsheet"
    _: KW_ONLY
    depth: int | None = None
    caption: str = ""

    def _repr_html_(self) -> str:
        from thermoflow.report.flowsheet import flowsheet_svg

        return f"<div style='background:white;overflow:auto'>{flowsheet_svg(self.system, self.depth)}</div>"


Panel = TimePlot | ModeStrip | XYPlot | Bars | DayMap | TablePanel | PhDiagram | Flowsheet

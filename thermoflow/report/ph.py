"""The log p-h diagram, drawn from the same property tables that the solver uses."""

from __future__ import annotations

from typing import Any

import numpy as np
import plotly.graph_objects as go

from thermoflow.errors import InputError, suggest
from thermoflow.modeling.system import System
from thermoflow.report.circuits import circuits, cycle_paths
from thermoflow.report.figures import COLOURS, blank_figure, literal
from thermoflow.report.panels import PhDiagram

__all__ = ["cycle_figure", "ph_figure"]

_BAR, _KJ = 1e5, 1e3


def cycle_figure(system: System, point: Any, fluid: str | None = None) -> go.Figure:
    """One refrigerant's cycle at a steady point: by default that of the largest circuit."""
    from thermoflow.media import Fluid

    media = {medium.name: medium for medium, _ in circuits(system) if medium is not None and medium.two_phase}
    if not media:
        raise InputError("The system has no refrigerant circuit, so there is no cycle to plot.")
    name = next(iter(media)) if fluid is None else fluid if fluid in media else Fluid(fluid).name
    if name not in media:
        raise InputError(f"No circuit holds the refrigerant {fluid!r}. {suggest(name, media)}")
    if not isinstance(media[name], Fluid):
        raise InputError(f"{name} is a medium of its own. The diagram needs the tables of a tf.Fluid.")
    if not (path := cycle_paths(system, point, None).get(name)):
        raise InputError(f"No {name} flows at this point, so there is no cycle to plot.")
    return ph_figure(PhDiagram(f"{name} cycle", name, {"Cycle": path}))


def ph_figure(panel: PhDiagram) -> go.Figure:
    from thermoflow.media import Fluid

    fluid, figure = Fluid(panel.fluid), blank_figure(500)
    paths = {
        label: np.array([(np.nan, np.nan) if point is None else point for point in path], float).reshape(
            -1, 2
        )
        for label, path in panel.paths.items()
    }
    points = np.concatenate([np.empty((0, 2)), *paths.values()])
    points = points[np.isfinite(points).all(axis=1) & (points[:, 0] > 0)]
    low = max(fluid.p_min, 0.6 * points[:, 0].min(initial=0.3 * fluid.p_critical))
    high = 1.3 * points[:, 0].max(initial=fluid.p_critical)

    # The dome turns quickly near its top, so the pressures crowd there.
    p = fluid.p_critical * (low / fluid.p_critical) ** (np.linspace(1, 0.03, 80) ** 2)
    bubble, dew = fluid.unchecked.h_bubble(p), fluid.unchecked.h_dew(p)
    left, right = points[:, 1].min(initial=bubble.min()), points[:, 1].max(initial=dew.max())
    left, right = left - 0.03 * (right - left), right + 0.08 * (right - left)
    _isotherms(figure, fluid, low, high, left, right)
    figure.add_scatter(
        x=np.append(bubble, dew[::-1]) / _KJ,
        y=np.append(p, p[::-1]) / _BAR,
        name=literal(f"{panel.fluid} saturation"),
        mode="lines",
        line={"color": "#52606d", "width": 1.6},
        hoverinfo="skip",
    )
    for i, (label, path) in enumerate(paths.items()):
        figure.add_scatter(
            x=path[:, 1] / _KJ,
            y=path[:, 0] / _BAR,
            name=literal(label),
            mode="lines+markers",
            line={"color": COLOURS[i % len(COLOURS)], "width": 2.2},
            hovertemplate="%{y:.3~f} bar, %{x:.1f} kJ/kg",
        )
    ticks = [
        float(f"{m}e{e}")
        for e in range(-3, 4)
        for m in ((1, 2, 5) if high > 15 * low else (1, 1.5, 2, 3, 4, 5, 7))
    ]
    bottom = points[:, 0].min(initial=low / 0.9) * 0.9
    return figure.update_layout(
        xaxis={"title": {"text": "Enthalpy, kJ/kg"}, "range": [left / _KJ, right / _KJ], "zeroline": False},
        yaxis={
            "title": {"text": "Pressure, bar"},
            "type": "log",
            "range": np.log10([min(low, bottom) / _BAR, high / _BAR]).tolist(),
            "tickvals": ticks,
            "ticktext": [f"{tick:g}" for tick in ticks],
        },
    )


def _isotherms(figure: go.Figure, fluid: Any, low: float, high: float, left: float, right: float) -> None:
    p, h = np.geomspace(low, min(high, fluid.p_max), 110), np.linspace(left, right, 160)
    pressures, enthalpies = np.meshgrid(p, h, indexing="ij")
    kelvin = fluid.unchecked.T(pressures, enthalpies)
    celsius = np.where((kelvin >= fluid.T_min) & (kelvin <= fluid.T_max), kelvin - 273.15, np.nan)
    figure.add_contour(
        x=h / _KJ,
        y=p / _BAR,
        z=celsius.astype(np.float32),
        name="Temperature, °C",
        showlegend=True,
        showscale=False,
        hoverinfo="skip",
        line={"color": "#b8c2cc", "width": 0.7},
        contours={
            "coloring": "none",
            "start": -80,
            "end": 300,
            "size": 20,
            "showlabels": True,
            "labelfont": {"size": 10, "color": "#7b8794"},
        },
    )

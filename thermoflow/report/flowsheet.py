"""A System's flowsheet as SVG."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from html import escape
from typing import Any

from thermoflow.report.circuits import circuits, port_at
from thermoflow.report.layout import HALF_HEIGHT, HALF_WIDTH, Net, Point, lay_out

__all__ = ["flowsheet_svg"]

_STEP = 12  # pixels in a step of the routing grid
_MOST_BOXES = 30
_ALIKE = 4  # this many numbered parts of one kind are drawn as a stack
_FLUID_COLOURS = ("#0072b2", "#009e73", "#6a3d9a", "#17a2b8")
_HEAT, _SIGNAL = "#d55e00", "#8793a0"
_WEIGHTS = {"fluid": 1.0, "heat": 0.7, "signal": 0.25}


@dataclass(frozen=True)
class _Link:
    kind: str
    boxes: tuple[str, ...]
    inward: frozenset[str]
    label: str
    colour: str


def flowsheet_svg(system: Any, depth: int | None = None) -> str:
    """Draw the system down to `depth` levels of subsystems; by default as deep as stays legible."""
    parts = system.components()
    if not parts:
        return ""
    levels = [depth] if depth else range(max(path.count(".") for path in parts) + 1, 0, -1)
    for level in levels:
        box_of, captions, stacks = _boxes(parts, level)
        if len(captions) <= _MOST_BOXES:
            break
    links = _links(system, parts, box_of)
    drawing = lay_out(list(captions), [Net(link.boxes, _WEIGHTS[link.kind]) for link in links])

    shapes = [_line(link, paths) for link, paths in zip(links, drawing.branches, strict=True)][::-1]
    physical = {box for link in links if link.kind != "signal" for box in link.boxes}
    shapes += [_box(b, captions[b], at, b in stacks, b in physical) for b, at in drawing.centres.items()]
    points = [point for paths in drawing.branches for path in paths for point in path]
    points += [
        (x + s * HALF_WIDTH, y + s * HALF_HEIGHT) for x, y in drawing.centres.values() for s in (1, -1)
    ]
    left, top = (_STEP * (min(p[axis] for p in points) - 1) for axis in (0, 1))
    right, bottom = (_STEP * (max(p[axis] for p in points) + 1) for axis in (0, 1))
    x, y = left + _STEP, bottom + 14
    for link in sorted(
        {(link.label, link.colour): link for link in links}.values(), key=lambda link: link.kind
    ):
        shapes.append(f'<path d="M{x} {y}h26" {_stroke(link)}/>')
        shapes.append(
            f'<text x="{x + 32}" y="{y + 4}" font-size="12" fill="#52606d">{escape(link.label)}</text>'
        )
        x += 52 + 8 * len(link.label)
    width, height = max(right, x) - left, bottom - top + 28
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="Flowsheet" width="{width}" '
        f'viewBox="{left} {top} {width} {height}" font-family="system-ui, sans-serif">{"".join(shapes)}</svg>'
    )


def _boxes(parts: dict[str, Any], depth: int) -> tuple[dict[str, str], dict[str, str], set[str]]:
    """The box of each part, each box's caption, and which boxes are stacks."""
    members = defaultdict(list)
    for path in parts:
        members[".".join(path.split(".")[:depth])].append(path)
    families = defaultdict(list)
    for name, paths in members.items():
        kind = type(parts[name]).__name__ if name in parts else f"{len(paths)} parts"
        families[re.sub(r"\d+", "#", name), kind].append(name)
    box_of, captions, stacks = {}, {}, set()
    for (pattern, kind), names in families.items():
        stacked = len(names) >= _ALIKE
        for name in names:
            box = pattern.replace("#", "*") if stacked else name
            captions[box] = f"{len(names)} \N{MULTIPLICATION SIGN} {kind}" if stacked else kind
            box_of.update(dict.fromkeys(members[name], box))
            if stacked:
                stacks.add(box)
    return box_of, captions, stacks


def _links(system: Any, parts: dict[str, Any], box_of: dict[str, str]) -> list[_Link]:
    found = circuits(system)
    names = [getattr(fluid, "name", "fluid") for fluid, _ in found]
    # Circuits of one fluid share a colour; those that nothing names each get their own.
    shades = [
        names.index(name) if fluid else i
        for i, (name, (fluid, _)) in enumerate(zip(names, found, strict=True))
    ]
    number_of = {side: i for i, (_, sides) in enumerate(found) for side in sides}
    links = []
    for connection in system.connections():
        ends = [port_at(parts, end) for end in connection.ends]
        boxes = tuple(dict.fromkeys(box_of[path] for path, _ in ends))
        if connection.kind == "signal":
            link = _Link("signal", boxes, frozenset(boxes[1:]), "signal", _SIGNAL)
        elif connection.kind in ("heat", "air"):
            link = _Link("heat", boxes, frozenset(), "heat", _HEAT)
        else:
            ins, outs = ({box_of[path] for path, port in ends if port.flow == flow} for flow in ("in", "out"))
            i = number_of[ends[0][0], ends[0][1].circuit]
            link = _Link(
                "fluid",
                boxes,
                frozenset(ins - outs),
                names[i],
                _FLUID_COLOURS[shades[i] % len(_FLUID_COLOURS)],
            )
        if len(boxes) > 1:
            links.append(link)
    return list(dict.fromkeys(links))


def _stroke(link: _Link) -> str:
    style = 'stroke-width="1.2" stroke-dasharray="4 3"' if link.kind == "signal" else 'stroke-width="2.2"'
    return f'fill="none" stroke="{link.colour}" stroke-linejoin="round" {style}'


def _line(link: _Link, paths: list[list[Point]]) -> str:
    shapes, colour = list[str](), link.colour
    inner = {point for path in paths for point in path[1:-1]}
    tips = dict(zip(link.boxes[1:], paths, strict=True))
    for path in paths:
        route = "M" + " ".join(f"{x * _STEP} {y * _STEP}" for x, y in path)
        # A white casing makes a crossing read as one line passing over the other.
        shapes.insert(0, f'<path d="{route}" fill="none" stroke="white" stroke-width="7"/>')
        shapes.append(f'<path d="{route}" {_stroke(link)}/>')
        if path[-1] in inner:
            shapes.append(
                f'<circle cx="{path[-1][0] * _STEP}" cy="{path[-1][1] * _STEP}" r="3.6" fill="{colour}"/>'
            )
        else:
            tips[link.boxes[0]] = path[::-1]
    for box in sorted(link.inward & tips.keys()):
        (x, y), (next_x, next_y) = tips[box][:2]
        dx, dy, size = next_x - x, next_y - y, 3.2 if link.kind == "signal" else 5
        wing = f"l{size * (2 * dx + dy):g} {size * (2 * dy + dx):g}l{-2 * size * dy:g} {-2 * size * dx:g}z"
        shapes.append(f'<path d="M{x * _STEP} {y * _STEP}{wing}" fill="{colour}"/>')
    return "".join(shapes)


def _box(name: str, caption: str, centre: Point, stacked: bool, physical: bool) -> str:
    x, y, width, height = (
        centre[0] * _STEP,
        centre[1] * _STEP,
        2 * HALF_WIDTH * _STEP,
        2 * HALF_HEIGHT * _STEP,
    )
    look = (
        'rx="5" fill="#eef4f9" stroke="#3e4c59"' if physical else f'rx="16" fill="white" stroke="{_SIGNAL}"'
    )
    shapes = [
        f'<rect x="{x - width / 2 + s}" y="{y - height / 2 - s}" width="{width}" height="{height}" {look}/>'
        for s in ((3, 0) if stacked else (0,))
    ]
    for text, size, offset, style in (
        (name, 13, -2, 'font-weight="600"'),
        (caption, 11, 14, 'fill="#52606d"'),
    ):
        text = text if len(text) <= 24 else "…" + text[-23:]
        fitted = min(size, (width - 8) / (0.6 * max(len(text), 1)))
        shapes.append(
            f'<text x="{x}" y="{y + offset}" text-anchor="middle" font-size="{fitted:.1f}" {style}>'
            f"{escape(text)}</text>"
        )
    return f"<g><title>{escape(name)}: {escape(caption)}</title>{''.join(shapes)}</g>"

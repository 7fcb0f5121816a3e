"""Writes components.md from the components' declarations: make reference"""

from __future__ import annotations

import inspect
from pathlib import Path
from typing import Any

import thermoflow as tf
from thermoflow import components

PAGE = Path(__file__).with_name("components.md")
_KINDS = (
    tf.Setting,
    tf.Parameter,
    tf.Input,
    tf.Output,
    tf.Total,
    tf.Discrete,
    tf.Variable,
    tf.FluidPort,
    tf.HeatPort,
    tf.AirPort,
)
_HEAD = """# Component reference

Everything here is in `thermoflow.components`. `make reference` writes this page from the declarations.
Values are SI, and a parameter with no default must be given.
[Write your own component](components-guide.md) explains the kinds.
"""


def _kind(declared: Any) -> type:
    return next(kind for kind in _KINDS if isinstance(declared, kind))


def _row(name: str, declared: Any) -> str:
    default, kind, notes = getattr(declared, "default", None), _kind(declared).__name__, [declared.doc]
    if isinstance(declared, tf.FluidPort):
        kind += f", {declared.flow}"
        notes.append("" if declared.circuit == "main" else f"circuit `{declared.circuit}`")
    if getattr(declared, "choices", None):
        notes.append("one of " + ", ".join(f"`{choice}`" for choice in declared.choices))
    shown = "" if default is None else f"{default:.5g}" if isinstance(default, float) else f"`{default}`"
    size = "" if declared.size is None else f"[{declared.size}]"
    unit = (getattr(declared, "unit", None) or "").replace("*", " ")
    cells = [f"`{name}{size}`", kind, "" if unit == "1" else unit, shown, "; ".join(filter(None, notes))]
    return "| " + " | ".join(cells) + " |"


def page() -> str:
    parts = {name: getattr(components, name) for name in sorted(components.__all__, key=str.lower)}
    parts = {
        name: part for name, part in parts.items() if inspect.isclass(part) and issubclass(part, tf.Component)
    }
    lines = [_HEAD, ", ".join(f"[{name}](#{name.lower()})" for name in parts)]
    for name, part in parts.items():
        declared = [item for item in part.__new__(part).declarations().items() if item[0][0] != "_"]
        rows = [_row(*item) for item in sorted(declared, key=lambda item: _KINDS.index(_kind(item[1])))]
        text = (inspect.getdoc(part) or "").partition(">>>")[0].strip()
        lines += [
            "",
            f"## {name}",
            "",
            text,
            "",
            "| Name | Kind | Unit | Default | Note |",
            "|---|---|---|---|---|",
            *rows,
        ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

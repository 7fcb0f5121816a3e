"""A component's statements as JSON, and back. Only the kinds of node that are listed here can be read."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import sympy
from sympy.core.operations import LatticeOp
from sympy.functions.elementary.piecewise import ExprCondPair

from thermoflow.assembly.lowering import OPERATIONS
from thermoflow.media import Fluid, moist_air
from thermoflow.media.medium import ARGUMENTS
from thermoflow.media.symbolic import Lookup
from thermoflow.modeling.equations import Eq, Expect, Require, Sample, SourceLine, When, der, quantity

_ARITHMETIC = (sympy.Add, sympy.Mul, sympy.Pow)
_KINDS = {k.__name__: k for k in (*OPERATIONS, *_ARITHMETIC, sympy.Piecewise, ExprCondPair, der, Sample)}
_CONSTANTS = {str(c): c for c in (sympy.true, sympy.false, sympy.pi, sympy.E, sympy.oo, -sympy.oo, sympy.nan)}
_STATEMENTS = {kind.__name__: kind for kind in (Eq, When, Require, Expect)}


def written(statements: Mapping[str, Sequence[Any]]) -> str:
    """Raises ValueError unless every node would be read back as it is."""
    rows: list[list[Any]] = []
    numbers: dict[Any, int] = {}

    def number(node: Any) -> int:
        key = type(node), node  # 1.0 is not 1
        if key not in numbers:
            kind, detail = _described(node)
            operands = [number(operand) for operand in node.args]
            twin = _node(kind, detail, node.args)
            if (type(twin), twin, twin.args) != (type(node), node, node.args):
                raise ValueError(f"{kind} does not come back as it was")
            numbers[key] = len(rows)
            rows.append([kind, detail, operands])
        return numbers[key]

    def field(value: Any) -> Any:
        if isinstance(value, dict):
            return [[number(target), number(update)] for target, update in value.items()]
        return value if isinstance(value, str) else number(value)

    def record(statement: Any) -> list[Any]:
        fields = {name: field(value) for name, value in vars(statement).items() if name != "source"}
        return [type(statement).__name__, statement.source.file, statement.source.line, fields]

    records = {method: [record(each) for each in said] for method, said in statements.items()}
    return json.dumps([rows, records])


def read(text: str) -> dict[str, list[Any]]:
    rows, records = json.loads(text)
    nodes: list[Any] = []
    for kind, detail, operands in rows:
        nodes.append(_node(kind, detail, [nodes[k] for k in operands]))

    def field(value: Any) -> Any:
        if isinstance(value, list):
            return {nodes[target]: nodes[update] for target, update in value}
        return value if isinstance(value, str) else nodes[value]

    def statement(kind: str, file: str, line: int, fields: dict[str, Any]) -> Any:
        made = object.__new__(_STATEMENTS[kind])
        vars(made).update(
            {name: field(value) for name, value in fields.items()}, source=SourceLine(file, line)
        )
        return made

    return {method: [statement(*record) for record in said] for method, said in records.items()}


def _described(node: Any) -> tuple[str, Any]:
    kind = type(node).__name__
    if node.is_Symbol:
        return "symbol", node.name
    if node.is_Rational:
        return "ratio", [node.p, node.q]
    if node.is_Float:
        return "float", [*map(int, node._mpf_), node._prec]
    if isinstance(node, Lookup):
        return "lookup", kind
    if hasattr(node, "argument_units"):
        return "quantity", node.unit
    return (kind, None) if node.args else ("constant", str(node))


def _node(kind: str, detail: Any, operands: Sequence[Any]) -> Any:
    match kind:
        case "symbol":
            return sympy.Symbol(detail, real=True)
        case "ratio":
            return sympy.Rational(int(detail[0]), int(detail[1]))
        case "float":
            return sympy.Float._new(tuple(map(int, detail[:4])), int(detail[4]), zero=False)
        case "constant":
            return _CONSTANTS[detail]
        case "quantity":
            return quantity(operands[0], detail)
        case "lookup":
            return _lookup(detail)(*operands)
    # SymPy's constructors would simplify again, and the questions that they ask are most of a trace's time.
    node = sympy.Basic.__new__(_KINDS[kind], *operands)
    if isinstance(node, _ARITHMETIC):
        node.is_commutative = True
    elif isinstance(node, LatticeOp):
        node._argset = frozenset(operands)
    return node


def _lookup(title: str) -> Any:
    medium, _, name = title.rpartition(".")
    if medium == "moist_air" and name in moist_air.__all__:
        return getattr(moist_air, name)
    if name not in ARGUMENTS:
        raise ValueError(f"{title} is no property")
    fluid = Fluid(medium.removesuffix(".unchecked"))
    return getattr(fluid.unchecked if medium.endswith(".unchecked") else fluid, name)

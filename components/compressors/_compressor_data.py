"""A compressor's catalogue data, from coefficients or a table, brought to one form."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import thermoflow as tf
from thermoflow.components.compressors._compression import isentropic_lift
from thermoflow.data.cells import plain, unit_in
from thermoflow.errors import listed, suggest
from thermoflow.units import convert, to_si

# The readers load on first use, so that importing the components stays quick.
if TYPE_CHECKING:
    import pandas as pd

    from thermoflow.data.table import Table

ZERO = 273.15
LEAST_LIFT = 5.0  # K from evaporating to condensing, below which no catalogue is trusted
_POWERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3))
_SI = {"T_evap": "K", "T_cond": "K", "capacity": "W", "power": "W", "m_flow": "kg/s"}
_STANDARDS = {
    "AHRI 540": ("degF", {"capacity": "Btu/h", "power": "W", "m_flow": "lb/h"}),
    "EN 12900": ("degC", {"capacity": "W", "power": "W", "m_flow": "kg/s"}),
}
# The first pattern that a name fits decides. None marks what a catalogue lists and the model does not use.
_NAMES = (
    (
        None,
        r"current|amp|^i\b|\bcop\b|\beer\b|effic|reject|superheat|subcool|condenser cap|q (dot )?c(ond)?\b",
    ),
    ("capacity", r"capacity|cooling|kalteleistung|^q ?(dot|0|o|e|evap)?\b"),
    ("m_flow", r"mass|flow|^m ?(dot)?\b"),
    ("power", r"power|leistung|watts|^(w ?dot|p( ?(e|el|in))?)\b(?! ?(suc|dis|evap|cond))"),
    ("T_evap", r"^(?!p\b).*(evap|verdampf)|^(sst|t ?[0oe])\b"),
    ("T_cond", r"^(?!p\b).*(cond|verfluss)|^(sdt|sct|t ?c)\b"),
)
_TERM = r"[A-Za-z]?[ _]?(\d\d?)"
_WORST_MISFIT = 0.05


def polynomial(coefficients: Sequence[Any], evaporating: Any, condensing: Any) -> Any:
    """The cubic that AHRI 540 and EN 12900 share."""
    return sum(c * evaporating**i * condensing**j for c, (i, j) in zip(coefficients, _POWERS, strict=True))


@dataclass(frozen=True)
class RatedPoints:
    """Rated points in SI: `T_evap`, `T_cond`, `power`, and `m_flow` or `capacity` or both."""

    values: dict[str, np.ndarray]
    source: str
    places: Sequence[str] = field(default=())

    def envelope(self) -> tuple[tuple[float, float], ...]:
        return outline(np.column_stack([self.values["T_evap"], self.values["T_cond"]]), self.source)

    def coefficients(self, name: str, values: np.ndarray) -> list[float]:
        """The cubic in degC with the least relative error, without the terms that the points leave open."""
        celsius = self.values["T_evap"] - ZERO, self.values["T_cond"] - ZERO
        terms = np.column_stack([celsius[0] ** i * celsius[1] ** j for i, j in _POWERS]) / values[:, None]
        sizes = np.maximum(np.linalg.norm(terms, axis=0), 1e-300)
        kept: list[int] = []
        for term in range(len(_POWERS)):
            if np.linalg.matrix_rank((terms / sizes)[:, [*kept, term]], tol=1e-6) > len(kept):
                kept.append(term)
        found = np.zeros(len(_POWERS))
        found[kept] = np.linalg.lstsq((terms / sizes)[:, kept], np.ones(len(values)))[0] / sizes[kept]
        misfit = np.abs(terms @ found - 1)
        if misfit.max() > _WORST_MISFIT:
            # A wrong value that is too small weighs most, and drags the surface to itself.
            plain_terms = (terms / sizes * values[:, None])[:, kept]
            row = int(np.argmax(np.abs(plain_terms @ np.linalg.lstsq(plain_terms, values)[0] - values)))
            raise tf.InputError(
                f"{self.places[row] if self.places else self.source}: the {name} does not lie on one smooth "
                f"surface with the other points, which it misses by up to {misfit.max():.0%}. "
                "Correct it, and keep one speed and one rating to a table."
            )
        return found.tolist()


def outline(corners: np.ndarray, source: str) -> tuple[tuple[float, float], ...]:
    """The convex hull of (evaporating, condensing) pairs, anticlockwise."""
    import scipy.spatial

    try:
        hull = scipy.spatial.ConvexHull(np.round(corners, 9))
    except (scipy.spatial.QhullError, ValueError):
        raise tf.InputError(
            f"{source} must span several evaporating and several condensing temperatures."
        ) from None
    return tuple((float(x), float(y)) for x, y in hull.points[hull.vertices])


def envelope_from(corners: Any, T_evap: Any, T_cond: Any) -> tuple[tuple[float, float], ...] | None:
    if corners is None and T_evap is None and T_cond is None:
        return None
    try:
        pairs = [(x, y) for x, y in corners] if corners else [(x, y) for x in T_evap for y in T_cond]
    except (TypeError, ValueError):
        raise tf.InputError(
            "Give the envelope as T_evap=(low, high) with T_cond=(low, high), or as a list of corners, "
            "envelope=[(T_evap, T_cond), ...]."
        ) from None
    kelvin = np.array([[to_si(value, "K", "the envelope") for value in pair] for pair in pairs])
    if (kelvin < 150).any():
        raise tf.InputError(f"The envelope is in K, and {kelvin.min():g} is too cold. Write '-10 degC'.")
    return outline(kelvin, "The envelope")


def _checked(units: Mapping[str, str] | None) -> dict[str, str]:
    for name in units or {}:
        if name not in _SI:
            raise tf.InputError(f"units= has no {name!r}. {suggest(name, _SI)}")
    return {name: unit_in(f"[{unit}]") or unit for name, unit in (units or {}).items()}


def _in_si(name: str, values: np.ndarray, unit: str, source: str) -> np.ndarray:
    try:
        return convert(values, unit, _SI[name])
    except tf.InputError as error:
        raise tf.InputError(f"{source}, {name}: {error}. Give its unit in units=.") from None


def _require_enough(found: Mapping[str, Any], wanted: Sequence[str], source: str, names: Any) -> None:
    absent = [name for name in wanted if name not in found]
    absent += ["m_flow or capacity"] * ("m_flow" not in found and "capacity" not in found)
    if absent:
        raise tf.InputError(
            f"{source} has no {' and no '.join(absent)} among {listed(map(str, names), 12)}. "
            "Assign names as in columns={'power': 'Pe'}."
        )


def from_coefficients(
    coefficients: Mapping[str, Any],
    standard: str | None,
    units: Mapping[str, str] | None,
    envelope: Any,
    source: str = "the coefficients",
) -> RatedPoints:
    """The polynomials' values on a grid over the envelope."""
    spelled = re.sub(r"\W", "", str(standard)).upper().replace("ARI", "AHRI")
    name = next((name for name in _STANDARDS if name.replace(" ", "") == spelled), None)
    if name is None:
        raise tf.InputError(
            f"For {source}, name the standard: standard='AHRI 540' (degF) or 'EN 12900' (degC)."
        )
    if envelope is None:
        raise tf.InputError(
            f"For {source}, give the envelope from the data sheet, since a polynomial means nothing outside "
            "it: T_evap=('-20 degC', '10 degC'), T_cond=('25 degC', '60 degC'), or envelope=[corners]."
        )
    _require_enough(coefficients, ["power"], source, coefficients)
    degrees, usual = _STANDARDS[name]
    corners, shares = np.array(envelope), np.linspace(0, 1, 7)[:, None, None]
    rim = (corners + shares * (np.roll(corners, 1, axis=0) - corners)).reshape(-1, 2)
    grid = (rim + shares * (corners.mean(axis=0) - rim)).reshape(-1, 2)
    grid = grid[grid[:, 1] - grid[:, 0] >= LEAST_LIFT]
    if not len(grid):
        raise tf.InputError("In the envelope, the condensing temperature must lie above the evaporating one.")
    values = {"T_evap": grid[:, 0], "T_cond": grid[:, 1]}
    for quantity, given in coefficients.items():
        numbers = [to_si(number, "1", f"{source}, {quantity}") for number in given]
        if len(numbers) != len(_POWERS):
            raise tf.InputError(f"{source}: {quantity} needs 10 coefficients, and has {len(numbers)}.")
        own = polynomial(numbers, *convert(grid, "K", degrees).T)
        if own.min() <= 0:
            at = grid[own.argmin()] - ZERO
            raise tf.InputError(
                f"{source}: the {quantity} is not positive at {at[0]:.3g} / {at[1]:.3g} degC. "
                "Check the standard, the order of the coefficients and the envelope."
            )
        values[quantity] = _in_si(quantity, own, (usual | _checked(units))[quantity], source)
    return RatedPoints(values, source)


def _assign(names: Sequence[str], columns: Mapping[str, str] | None, source: str) -> dict[str, int]:
    """Which of the names stands for which quantity."""
    chosen = {}
    for quantity, name in (columns or {}).items():
        if quantity not in _SI:
            raise tf.InputError(f"columns= has no {quantity!r}. {suggest(quantity, _SI)}")
        if name not in names:
            raise tf.InputError(f"{source} has no {name!r}. {suggest(name, names)}")
        chosen[quantity] = list(names).index(name)
    found: dict[str, int] = {}
    for i, name in enumerate(names):
        meaning = next((meaning for meaning, words in _NAMES if re.search(words, plain(name))), None)
        if meaning is None or meaning in chosen or i in chosen.values():
            continue
        if found.setdefault(meaning, i) != i:
            raise tf.InputError(
                f"{source}: both {names[found[meaning]]!r} and {name!r} may be {meaning}. "
                f"Choose with columns={{{meaning!r}: {name!r}}}."
            )
    return found | chosen


def from_frame(
    data: pd.DataFrame | Table, columns: Mapping[str, str] | None, units: Mapping[str, str] | None
) -> RatedPoints:
    """A table with one rated point a row."""
    import pandas as pd

    from thermoflow.data.table import Table

    if not isinstance(data, Table | pd.DataFrame):
        raise tf.InputError(f"from_table takes a DataFrame, not {type(data).__name__}. See from_file.")
    is_file = isinstance(data, Table)
    frame: Any = data
    source, names = (data.source, data.names) if is_file else ("the table", list(map(str, frame.columns)))
    places = [f"{source}, line {n}" for n in data.lines] if is_file else [f"row {n}" for n in frame.index]
    found, values = _assign(names, columns, source), {}
    _require_enough(found, ["T_evap", "T_cond", "power"], source, names)
    for quantity, i in found.items():
        unit = _checked(units).get(quantity) or (data.unit(i) if is_file else unit_in(names[i]))
        if unit is None:
            raise tf.InputError(
                f"{source}: column {names[i]!r} names no unit. Give it: units={{{quantity!r}: "
                f"{'degC' if quantity[0] == 'T' else _SI[quantity]!r}}}."
            )
        own = data.numbers(i) if is_file else pd.to_numeric(frame.iloc[:, i], errors="coerce").to_numpy(float)
        values[quantity] = _in_si(quantity, own, unit, source)
    is_valid = np.array([np.isfinite(column) & (column > 0) for column in values.values()])
    # Catalogues leave the points outside the envelope blank.
    is_listed = np.array([~np.isnan(c) for name, c in values.items() if name[0] != "T"]).any(axis=0)
    for k, row in np.argwhere(~is_valid & is_listed)[:1]:
        raise tf.InputError(f"{places[row]}: {names[list(found.values())[k]]!r} is missing or not positive.")
    for row in np.flatnonzero(is_listed & (values["T_cond"] - values["T_evap"] < LEAST_LIFT))[:1]:
        raise tf.InputError(f"{places[row]}: it must condense at least {LEAST_LIFT:g} K above evaporating.")
    rows = np.flatnonzero(is_listed)
    return RatedPoints(
        {name: column[rows] for name, column in values.items()}, source, [places[r] for r in rows]
    )


def from_file(
    path: str | Path,
    standard: str | None,
    columns: Mapping[str, str] | None,
    units: Mapping[str, str] | None,
    envelope: Any,
    **reading: Any,
) -> RatedPoints:
    """A table of rated points, or ten coefficients down each column or along each row."""
    from thermoflow.data.table import read_table

    table = read_table(path, **reading)
    every = range(len(table.names))
    numeric = [i for i in every if re.fullmatch(_TERM, table.names[i]) and table.kind(i) != "text"]
    if len(numeric) != len(_POWERS):
        numeric = [i for i in every if table.kind(i) == "number"]
    found = {} if len(numeric) == len(_POWERS) > len(table) else _assign(table.names, columns, table.source)
    if "T_evap" in found or "T_cond" in found:
        return from_frame(table, columns, units)
    if len(numeric) == len(_POWERS) < len(table.names):
        names = [" ".join(row[i] for i in every if i not in numeric) for row in table.rows]
        numeric = [numeric[k] for k in _order([table.names[i] for i in numeric])]
        found = _assign(names, columns, table.source)
        sets = {q: np.hstack([_complete(table.keep([row]), i) for i in numeric]) for q, row in found.items()}
    elif len(table) == len(_POWERS):
        labels = next((table.text(i) for i in every if i not in found.values()), [""] * len(table))
        names, ordered = table.names, table.keep(_order(labels))
        sets = {quantity: _complete(ordered, i) for quantity, i in found.items()}
    elif standard is None:
        return from_frame(table, columns, units)
    else:
        raise tf.InputError(
            f"{table.source} has {len(table)} rows and {len(numeric)} columns of numbers. Coefficients come "
            "ten to a named row or column."
        )
    _require_enough(sets, ["power"], table.source, names)
    stated = {quantity: unit for quantity, i in found.items() if (unit := unit_in(names[i]))}
    return from_coefficients(sets, standard, stated | dict(units or {}), envelope, table.source)


def _order(labels: Sequence[str]) -> list[int]:
    """Where coefficients are numbered, their numbers decide: a spreadsheet sorts C10 before C2."""
    numbers = [int(match[1]) for label in labels if (match := re.fullmatch(_TERM, label))]
    is_numbered = len(numbers) == len(labels) and sorted(numbers) in ([*range(10)], [*range(1, 11)])
    return np.argsort(numbers).tolist() if is_numbered else list(range(len(labels)))


def _complete(table: Table, column: int) -> np.ndarray:
    values = table.numbers(column)
    if np.isnan(values).any():
        row = int(np.argmax(np.isnan(values)))
        raise table.error(row, f"the coefficient in {table.names[column]!r} is missing. Write 0 for none.")
    return values


def rated_parameters(points: RatedPoints, fluid: Any, superheat: Any, T_suction: Any, subcooling: Any) -> Any:
    """The compressor's parameters. A wrong unit or fluid shows as an efficiency that no machine has."""
    if (superheat is None) == (T_suction is None):
        raise tf.InputError(
            f"For {points.source}, give the suction state of the rating: either superheat='10 K', "
            "or T_suction='20 degC' for a fixed return gas temperature."
        )
    fluid, values = tf.Fluid(fluid), points.values
    if not fluid.two_phase or values["T_cond"].max() >= fluid.T_critical:
        raise tf.InputError(
            f"{fluid.name} does not condense at {values['T_cond'].max() - ZERO:.4g} degC. "
            "Check the fluid and the unit; transcritical catalogues are not supported."
        )
    rating: dict[str, Any] = {"rated_superheat": to_si(superheat or 0, "delta_K", "superheat")}
    gas = values["T_evap"] + rating["rated_superheat"]
    if T_suction is not None:
        rating = {"rated_by": "T_suction", "rated_T_suction": to_si(T_suction, "K", "T_suction")}
        if rating["rated_T_suction"] < values["T_evap"].min():
            raise tf.InputError(f"T_suction={T_suction!r} lies below the dew point. Write it like '20 degC'.")
        gas = np.maximum(values["T_evap"], rating["rated_T_suction"])
    low, high = fluid.p_dew(values["T_evap"]), fluid.p_dew(values["T_cond"])
    h_in = fluid.h_vapour(low, gas)
    effect = h_in - fluid.h_liquid(high, fluid.T_bubble(high) - to_si(subcooling, "delta_K", "subcooling"))
    m_flow = values["m_flow"] if "m_flow" in values else values["capacity"] / effect
    efficiency = np.median(m_flow * isentropic_lift(fluid, low, h_in, high) / values["power"])
    remedy = "Check the fluid, the standard and the units, as in units={'power': 'kW', 'm_flow': 'kg/h'}."
    if not 0.2 < efficiency < 0.95:
        raise tf.InputError(
            f"With {points.source}, the isentropic efficiency would be {efficiency:.3g}. {remedy}"
        )
    if "capacity" in values and not 0.8 < (ratio := np.median(values["capacity"] / effect / m_flow)) < 1.25:
        raise tf.InputError(
            f"In {points.source}, the capacity is {ratio:.3g} times what the mass flow carries. {remedy}"
        )
    return rating | {
        "flow_map": points.coefficients("mass flow" if "m_flow" in values else "capacity", m_flow),
        "power_map": points.coefficients("power", values["power"]),
        "fluid": fluid,
    }

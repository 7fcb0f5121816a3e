"""A compressor's catalogue data in one form, and the parameters that follow from it."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import thermoflow as tf
from thermoflow.components.compressors._compression import isentropic_lift
from thermoflow.data.cells import unit_in
from thermoflow.errors import listed, suggest, warn
from thermoflow.units import convert, to_si

ZERO = 273.15
LEAST_LIFT = 5.0  # K from evaporating to condensing, below which no catalogue is trusted
_POWERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3))
SI = {"T_evap": "K", "T_cond": "K", "capacity": "W", "power": "W", "m_flow": "kg/s", "speed": "Hz"}
# Danfoss's thirty terms, each as its powers of the suction dew point, the discharge dew point and the speed.
_THIRTY = (
    "000 100 010 200 020 112 212 122 111 211 121 110 210 120 300 "
    "030 001 101 011 201 021 301 031 002 102 012 202 022 302 032"
)
_USUAL_SPEEDS = (25.0, 100.0)  # rev/s
PER_SECOND = {"rpm": "1/min", "rps": "Hz", "rev/s": "Hz", "r/s": "Hz", "1/s": "Hz", "1/min": "1/min"}
_STANDARDS = {
    "AHRI 540": ("degF", {"capacity": "Btu/h", "power": "W", "m_flow": "lb/h"}),
    "EN 12900": ("degC", {"capacity": "W", "power": "W", "m_flow": "kg/s"}),
}
_WORST_MISFIT = 0.05
INJECTION = (
    "A compressor with vapour injection (an economiser) has a third port, which CatalogueCompressor lacks. "
    "Use the maker's data for operation without the economiser."
)


def polynomial(coefficients: Sequence[Any], evaporating: Any, condensing: Any) -> Any:
    """The cubic that AHRI 540 and EN 12900 share."""
    return sum(c * evaporating**i * condensing**j for c, (i, j) in zip(coefficients, _POWERS, strict=True))


def with_speed(coefficients: Sequence[Any], evaporating: Any, condensing: Any, speed: Any) -> Any:
    """A quadratic in the speed whose coefficients are such cubics: ten numbers for each power."""
    cubics = (polynomial(coefficients[k : k + 10], evaporating, condensing) for k in (0, 10, 20))
    return sum(cubic * speed**power for power, cubic in enumerate(cubics))


@dataclass(frozen=True)
class RatedPoints:
    """Rated points in SI: `T_evap`, `T_cond`, `power`, `m_flow` or `capacity` or both, and maybe `speed`."""

    values: dict[str, np.ndarray]
    source: str
    places: Sequence[str] = field(default=())

    def envelope(self) -> tuple[tuple[float, float], ...]:
        return outline(np.column_stack([self.values["T_evap"], self.values["T_cond"]]), self.source)

    def coefficients(self, name: str, values: np.ndarray) -> list[float]:
        """The polynomial with the least relative error, without the terms that the points leave open."""
        celsius = self.values["T_evap"] - ZERO, self.values["T_cond"] - ZERO
        terms = np.column_stack([celsius[0] ** i * celsius[1] ** j for i, j in _POWERS]) / values[:, None]
        if has_speed := "speed" in self.values:
            terms = np.hstack([terms * self.values["speed"][:, None] ** power for power in range(3)])
        sizes = np.maximum(np.linalg.norm(terms, axis=0), 1e-300)
        kept: list[int] = []
        for term in range(len(sizes)):
            rank = np.linalg.matrix_rank((terms / sizes)[:, [*kept, term]], tol=1e-9 if has_speed else 1e-6)
            if rank > len(kept):
                kept.append(term)
        found = np.zeros(len(sizes))
        found[kept] = np.linalg.lstsq((terms / sizes)[:, kept], np.ones(len(values)))[0] / sizes[kept]
        misfit = np.abs(terms @ found - 1)
        if misfit.max() > _WORST_MISFIT:
            # A wrong value that is too small weighs most, and drags the surface to itself.
            plain_terms = (terms / sizes * values[:, None])[:, kept]
            row = int(np.argmax(np.abs(plain_terms @ np.linalg.lstsq(plain_terms, values)[0] - values)))
            raise tf.InputError(
                f"{self.places[row] if self.places else self.source}: the {name} does not lie on one smooth "
                f"surface with the other points, which it misses by up to {misfit.max():.0%}. "
                "Correct it, and keep one rating to a table. Several speeds need a column that gives them."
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


def checked_units(units: Mapping[str, str] | None) -> dict[str, str]:
    for name in units or {}:
        if name not in SI:
            raise tf.InputError(f"units= has no {name!r}. {suggest(name, SI)}")
    return {name: unit_in(f"[{unit}]") or unit for name, unit in (units or {}).items()}


def speeds_from(given: Any) -> tuple[float, float] | None:
    """The lowest and the highest speed in rev/s, from a pair such as ("900 rpm", "6000 rpm")."""
    if given is None:
        return None
    speeds = [to_si(speed, "Hz", "speed_range") for speed in given] if isinstance(given, tuple | list) else []
    if len(speeds) != 2 or not 0 < speeds[0] < speeds[1] <= 5000:
        raise tf.InputError(
            f"speed_range={given!r}: give the lowest and the highest, like ('900 rpm', '6000 rpm')."
        )
    return speeds[0], speeds[1]


def in_si(name: str, values: np.ndarray, unit: str, source: str) -> np.ndarray:
    try:
        return convert(values, PER_SECOND.get(unit, unit), SI[name])
    except tf.InputError as error:
        raise tf.InputError(f"{source}, {name}: {error}. Give its unit in units=.") from None


def require_enough(found: Mapping[str, Any], wanted: Sequence[str], source: str, names: Any) -> None:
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
    speeds: tuple[float, float] | None = None,
) -> RatedPoints:
    """The polynomials' values on a grid over the envelope, and over `speeds` if they have thirty terms."""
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
    require_enough(coefficients, ["power"], source, coefficients)
    degrees, usual = _STANDARDS[name]
    corners, shares = np.array(envelope), np.linspace(0, 1, 7)[:, None, None]
    rim = (corners + shares * (np.roll(corners, 1, axis=0) - corners)).reshape(-1, 2)
    grid = (rim + shares * (corners.mean(axis=0) - rim)).reshape(-1, 2)
    grid = grid[grid[:, 1] - grid[:, 0] >= LEAST_LIFT]
    if not len(grid):
        raise tf.InputError("In the envelope, the condensing temperature must lie above the evaporating one.")
    count = 30 if len(coefficients["power"]) == 30 else len(_POWERS)
    values, check = {}, "the standard, the order of the coefficients and the envelope"
    if count == 30:
        if speeds is None:
            warn(f"For {source}, speeds of 25 to 100 rev/s are assumed. Give its own as speed_range=.")
        values["speed"] = np.repeat(np.linspace(*(speeds or _USUAL_SPEEDS), 5), len(grid))
        grid, check = np.tile(grid, (5, 1)), f"speed_range=, {check}"
    values |= {"T_evap": grid[:, 0], "T_cond": grid[:, 1]}
    for quantity, given in coefficients.items():
        numbers = [to_si(number, "1", f"{source}, {quantity}") for number in given]
        if len(numbers) != count:
            raise tf.InputError(f"{source}: {quantity} needs {count} coefficients, and has {len(numbers)}.")
        if max(map(abs, numbers)) > 1e12:
            raise tf.InputError(f"{source}: the {quantity} has a coefficient of {max(numbers, key=abs):g}.")
        S, D = convert(grid, "K", degrees).T
        if count == 30:
            n = values["speed"] / in_si("speed", np.ones(1), checked_units(units).get("speed", "Hz"), source)
            powers = (map(int, term) for term in _THIRTY.split())
            own = np.dot(numbers, [S**i * D**j * n**k for i, j, k in powers])
        else:
            own = polynomial(numbers, S, D)
        if own.min() < 1e-12:
            at = grid[own.argmin()] - ZERO
            raise tf.InputError(
                f"{source}: the {quantity} is not positive at {at[0]:.3g} / {at[1]:.3g} degC. Check {check}."
            )
        values[quantity] = in_si(quantity, own, (usual | checked_units(units))[quantity], source)
    return RatedPoints(values, source)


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
    if "capacity" in values and "m_flow" in values:
        _refuse_injection(points, fluid, high, h_in - values["capacity"] / m_flow, effect)
    if "capacity" in values and not 0.8 < (ratio := np.median(values["capacity"] / effect / m_flow)) < 1.25:
        raise tf.InputError(
            f"In {points.source}, the capacity is {ratio:.3g} times what the mass flow carries. {remedy}"
            + f" Check subcooling= too. Or has it vapour injection? {INJECTION}" * bool(1 < ratio < 2)
        )
    return rating | {
        "flow_map": points.coefficients("mass flow" if "m_flow" in values else "capacity", m_flow),
        "power_map": points.coefficients("power", values["power"]),
        "fluid": fluid,
    }


def _refuse_injection(
    points: RatedPoints, fluid: Any, p: np.ndarray, h_liquid: np.ndarray, effect: np.ndarray
) -> None:
    """Capacity over flow gives the liquid's enthalpy. A rating fixes its subcooling or its temperature.

    An economiser cools it to a middle pressure instead, so that both change across the envelope.
    """
    bubble = fluid.T_bubble(p)
    heat_capacity = (fluid.h_liquid(p, bubble - 5) - fluid.h_liquid(p, bubble - 15)) / 10
    subcooling = (fluid.h_liquid(p, bubble) - h_liquid) / heat_capacity
    (least, most), (coldest, warmest) = (
        np.quantile(x, [0.1, 0.9]) for x in (subcooling, bubble - subcooling)
    )
    ratio = np.median(points.values["capacity"] / points.values["m_flow"] / effect)
    lift = points.values["T_cond"] - points.values["T_evap"]
    both_change = least > 0 and most - least > 6 and warmest - coldest > 6 and np.ptp(lift) > 0
    if 1.1 < ratio < 2 and both_change and np.corrcoef(lift, subcooling)[0, 1] > 0.8:
        raise tf.InputError(
            f"In {points.source}, the capacity is {ratio:.3g} times what the mass flow carries, and the "
            f"excess grows with the lift: that is the mark of vapour injection. {INJECTION}"
        )

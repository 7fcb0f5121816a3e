"""Fluid names, and the cached samples of each fluid. CoolProp is imported only when the cache lacks them."""

from __future__ import annotations

import difflib
import re
import sys
from contextlib import nullcontext
from functools import cache
from importlib import metadata
from typing import Any

from thermoflow.cache import Arrays, cached
from thermoflow.errors import InputError, warn
from thermoflow.media import blends
from thermoflow.media.entry import Entry

_REVISION = 5  # raise it whenever the sampling changes
_BRINE = re.compile(r"(INCOMP::\w+)(?:\[(\d*\.?\d+)\]|-(\d*\.?\d+)%)?", re.IGNORECASE)
_MISSING_SYNONYMS = {"r1224yd(z)": "r1224ydz", "r744a": "nitrousoxide"}
_USUAL_NAMES = {"CarbonDioxide": "CO2", "n-Propane": "Propane", "R152A": "R152a", "R227EA": "R227ea"}


@cache
def tables_version() -> str:
    return f"{_REVISION}, CoolProp {metadata.version('CoolProp')}"


def _key(name: str) -> str:
    key = re.sub(r"^r-(?=\d)", "r", name.strip().casefold())
    return _MISSING_SYNONYMS.get(key, key)


def _list_names() -> dict[str, Any]:
    from CoolProp import CoolProp

    def listed(what: str) -> list[str]:
        return CoolProp.get_global_param_string(what).split(
            CoolProp.get_config_string(CoolProp.LIST_STRING_DELIMITER)
        )

    rows = [
        (name[:-4], "blend", name) for name in listed("predefined_mixtures") if re.match(r"R\d.*mix$", name)
    ]
    for name in listed("FluidsList"):  # after the blends, so that a pseudo-pure equation wins
        rows += [(alias, "gas" if name == "Air" else "pure", name) for alias in CoolProp.get_aliases(name)]
        rows.append((name, "gas" if name == "Air" else "pure", name))
    rows += [(f"INCOMP::{name}", "brine", name) for name in listed("incompressible_list_pure")]
    solutions = listed("incompressible_list_solution")
    rows += [(f"INCOMP::{name}", "solution", name) for name in solutions]
    states = [CoolProp.AbstractState("INCOMP", name) for name in solutions]
    limits = (CoolProp.ifraction_min, CoolProp.ifraction_max)
    fractions = [[state.keyed_output(limit) for limit in limits] for state in states]
    return {"rows": rows, "solutions": solutions, "fractions": fractions}


@cache
def _names() -> tuple[dict[str, list[str]], dict[str, list[float]]]:
    arrays = cached("fluid names", _list_names, tables_version())
    rows = {_key(row[0]): row for row in arrays["rows"].tolist()}
    return rows, dict(zip(arrays["solutions"].tolist(), arrays["fractions"].tolist(), strict=True))


def find(name: str) -> Entry:
    """The entry for a name or synonym, in any case."""
    if not isinstance(name, str):
        raise InputError(f"A fluid is a name such as 'R134a', or a Medium object; got {name!r}.")
    if "/" in name:
        return blends.composed(name, find)
    if (number := _key(name).upper()) in blends.NUMBERED:
        return blends.composed(blends.NUMBERED[number], find)._replace(name=number)
    rows, fractions = _names()
    brine = _BRINE.fullmatch(name.strip())
    row = rows.get(_key(brine[1] if brine else name))
    if row is None:
        near = difflib.get_close_matches(_key(name), rows, n=3, cutoff=0.6)
        near = [key for key in [f"incomp::{_key(name).split('[')[0]}"] if key in rows] or near
        hint = f"Did you mean {' or '.join(repr(rows[key][0]) for key in near)}? " if near else ""
        raise InputError(
            f"Unknown fluid {name!r}. {hint}Names are CoolProp's, such as 'R134a', 'CO2', 'R449A', "
            "'Water' or 'INCOMP::MEG[0.3]'. A blend of your own is 'R32/R125 (50/50)', by mass."
        )
    spelling, kind, source = row
    if brine is None:
        return Entry(spelling if kind == "blend" else _USUAL_NAMES.get(source, source), kind, source)
    fraction = float(brine[2]) if brine[2] else round(float(brine[3]) / 100, 12) if brine[3] else None
    if kind == "brine":
        if fraction is not None:
            raise InputError(f"{spelling} is not a solution, so it takes no concentration.")
        return Entry(spelling, kind, source)
    low, high = fractions[source]
    if fraction is None or not low <= fraction <= high:
        raise InputError(
            f"{name!r} needs a concentration between {low:g} and {high:g}, as in '{spelling}[{high:g}]'."
        )
    return Entry(f"{spelling}[{fraction:.12g}]", "brine", source, fraction)


def samples(entry: Entry) -> Arrays:
    """The values that a fluid's tables interpolate."""

    def build() -> dict[str, Any]:
        from thermoflow.media import reference, sampling

        try:
            with nullcontext() if entry.kind == "brine" else reference.default_reference(entry.source):
                return sampling.sample(entry)
        except (ValueError, RuntimeError, ArithmeticError) as error:
            raise InputError(f"{entry.name} cannot be tabulated from CoolProp: {error}") from error

    arrays = cached(f"fluid {entry.name}", build, tables_version())
    if entry.two_phase and "CoolProp.CoolProp" in sys.modules:
        from thermoflow.media.reference import enthalpy_shift

        if abs(shift := enthalpy_shift(entry.source, arrays)) > 1:
            warn(
                f"This script has changed CoolProp's reference state for {entry.name}, but thermoflow keeps "
                f"the default. Add {-shift:.0f} J/kg to an enthalpy from CoolProp before passing it in."
            )
    return arrays


def transport_samples(entry: Entry, name: str, thermal: Arrays) -> Arrays:
    """Those of "mu", "k" or "sigma", at the nodes of the `thermal` samples."""

    def build() -> dict[str, Any]:
        from thermoflow.media import transport

        try:
            return transport.sample(entry, name, thermal)
        except ValueError as error:
            raise InputError(
                f"{entry.name} has no {name}: {error}. Use a part that is sized by its conductance."
            ) from error

    return cached(f"{name} of fluid {entry.name}", build, tables_version())

"""Total equivalent warming impact (TEWI), as EN 378-1 defines it."""

from __future__ import annotations

from typing import Any

from thermoflow.errors import InputError, suggest
from thermoflow.units import to_si

__all__ = ["GWP", "tewi"]

GWP = {
    **{"R717": 0, "R718": 0, "R744": 1, "R1270": 2, "R290": 3, "R600a": 3, "R600": 4, "R170": 6},
    **{"R1234yf": 4, "R1234ze(E)": 7, "R22": 1810, "R23": 14800, "R32": 675, "R125": 3500, "R134a": 1430},
    **{"R143a": 4470, "R152a": 124, "R227ea": 3220, "R245fa": 1030, "R404A": 3922, "R407A": 2107},
    **{"R407C": 1774, "R407F": 1825, "R410A": 2088, "R448A": 1387, "R449A": 1397, "R450A": 605},
    **{"R452A": 2140, "R454B": 466, "R454C": 148, "R507A": 3985, "R513A": 631},
}
"""Over 100 years: the IPCC's fourth assessment, as in EU Regulation 517/2014. Blends are means by mass."""

_OTHER_NAMES = {"ammonia": "R717", "nh3": "R717", "water": "R718", "co2": "R744", "carbondioxide": "R744"}
_OTHER_NAMES |= {"propane": "R290", "isobutane": "R600a", "propylene": "R1270", "r1234ze": "R1234ze(E)"}


def tewi(
    refrigerant: Any, charge: Any, *, leak_rate: Any, co2_kg: float, years: float = 15, recovery: Any = 0.9
) -> dict[str, float]:
    """The kg of CO2 equivalent over a plant's life: `leakage_kg`, `disposal_kg`, `indirect_kg` and `tewi_kg`.

    `refrigerant` is a name, or its global warming potential. `leak_rate` is the share of the `charge` that is
    lost each year, and `recovery` the share recovered at the end. `co2_kg` is that of a year's electricity.

    >>> tewi("R134a", "10 kg", leak_rate="5 %", co2_kg=2000, years=10, recovery=0.5)["tewi_kg"]
    34300.0
    """
    values = {}
    for name, value, unit, most in (
        ("GWP", _gwp(refrigerant), "1", None),
        ("charge", charge, "kg", None),
        ("leak_rate", leak_rate, "1", 1),
        ("recovery", recovery, "1", 1),
        ("co2_kg", co2_kg, "kg", None),
        ("years", years, "year", None),
    ):
        values[name] = number = to_si(value, unit, name)
        if number < 0:
            raise InputError(f"{name} must not be negative, got {value!r}.")
        if most is not None and number > most:
            raise InputError(f"{name} is a share, at most 1. For a percentage, write '{number:g} %'.")
    held = values["GWP"] * values["charge"]
    parts = {
        "leakage_kg": held * values["leak_rate"] * values["years"],
        "disposal_kg": held * (1 - values["recovery"]),
        "indirect_kg": values["co2_kg"] * values["years"],
    }
    return parts | {"tewi_kg": sum(parts.values())}


def _gwp(refrigerant: Any) -> Any:
    name = getattr(refrigerant, "name", refrigerant)
    if not isinstance(name, str):
        return name
    plain = name.lower().replace("-", "").replace(" ", "")
    known = {key.lower(): key for key in GWP} | _OTHER_NAMES
    if plain not in known:
        raise InputError(f"The GWP of {name!r} is not known. Pass it as a number. {suggest(name, GWP)}")
    return GWP[known[plain]]

"""Blends by their composition, in the notation of ASHRAE 34: "R32/R125 (50/50)", in per cent by mass."""

from __future__ import annotations

import re
from collections.abc import Callable

from thermoflow.errors import InputError
from thermoflow.media.entry import Entry

NUMBERED = {
    "R454D": "R32/R1234yf (43/57)",
    "R480A": "CO2/R1234ze(E)/R227ea (5/86/9)",
    "R513B": "R1234yf/R134a (58.5/41.5)",
    "R514A": "R1336mzz(Z)/R1130(E) (74.7/25.3)",
    "R515A": "R1234ze(E)/R227ea (88/12)",
    "R515B": "R1234ze(E)/R227ea (91.1/8.9)",
    "R516A": "R1234yf/R134a/R152a (77.5/8.5/14)",
}
"""Those that CoolProp does not list itself."""

_FORM = re.compile(r"(.+/.+?)\s*\(([^()]*/[^()]*)\)")


def composed(text: str, find: Callable[[str], Entry]) -> Entry:
    """The entry of a blend. `find` gives those of its parts."""
    if (match := _FORM.fullmatch(text.strip())) is None:
        raise InputError(f"Write the blend {text!r} with its per cents by mass, as in 'R32/R125 (50/50)'.")
    parts = [find(name) for name in match[1].split("/")]
    try:
        shares = [float(share) for share in match[2].split("/")]
    except ValueError:
        raise InputError(f"The per cents of the blend {text!r} must be numbers.") from None
    if len(shares) != len(parts) or len(set(parts)) < len(parts):
        raise InputError(f"The blend {text!r} must name each part once, with one per cent for each.")
    if not (min(shares) > 0 and abs(sum(shares) - 100) < 1e-6):
        raise InputError(
            f"The per cents of {text!r} must be positive and add up to 100, not {sum(shares):g}."
        )
    if mixed := [part.name for part in parts if part.kind != "pure" or re.match(r"R[45]\d\d", part.name)]:
        raise InputError(f"The parts of a blend are pure fluids, and {mixed[0]} is not. Name its own parts.")
    name = f"{'/'.join(part.name for part in parts)} ({'/'.join(f'{share:.12g}' for share in shares)})"
    source = "&".join(f"{part.source}[{share / 100!r}]" for part, share in zip(parts, shares, strict=True))
    return Entry(name, "blend", source)

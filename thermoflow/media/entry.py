"""A fluid as the catalogue lists it."""

from __future__ import annotations

from typing import NamedTuple


class Entry(NamedTuple):
    """A fluid's name here, its kind (pure, blend, brine or gas), and what CoolProp knows it by."""

    name: str
    kind: str
    source: str
    fraction: float | None = None

    @property
    def two_phase(self) -> bool:
        return self.kind in ("pure", "blend")

"""How a part fits the place of another."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

__all__ = ["Fitting"]


@dataclass(frozen=True)
class Fitting:
    """What a new part tells `System.replace` about the place that it takes."""

    renamed: Mapping[str, str] = field(default_factory=dict)
    """The old part's ports and variables that the new one calls otherwise."""
    dropped: Collection[str] = ()
    """The old part's own values. A short name that the system exposed for one goes with it."""
    misfit: str = ""
    """Why it cannot do the old part's job. It is the error unless other changes make the plant whole."""
    is_risky: bool = False
    """Whether a plant may run despite the misfit, and go wrong. `replace` then warns of it."""
    fallback: Mapping[str, object] = field(default_factory=dict)
    """Settings that it takes if the plant is ill-posed without them."""
    billed: Collection[str] = ()
    """Powers of its own, of which `replace` warns if the plant bills a power and nothing reads these."""

    def name_of(self, path: str, end: str) -> str:
        """What the dotted name `end` becomes, when the part at `path` is replaced."""
        if not end.startswith(f"{path}."):
            return end
        name, dot, rest = end.removeprefix(f"{path}.").partition(".")
        return f"{path}.{self.renamed.get(name, name)}{dot}{rest}"

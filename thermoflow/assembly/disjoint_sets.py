"""Union-find. NetworkX and SciPy have it, but either takes longer to import than a cycle takes to solve."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any


class DisjointSets:
    def __init__(self) -> None:
        self._parents: dict[Hashable, Any] = {}

    def __getitem__(self, member: Hashable) -> Any:
        """The one member that stands for this member's set."""
        parents = self._parents
        while (parent := parents.setdefault(member, member)) != member:
            parents[member] = parents[parent]
            member = parents[parent]
        return member

    def union(self, *members: Hashable) -> None:
        for member in members[1:]:
            self._parents[self[member]] = self[members[0]]

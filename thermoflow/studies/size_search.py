"""Chooses which sizes to plan next, as each plan takes a minute.

The capital cost is known everywhere. The operating cost is interpolated between the plans so far, with a
doubt that grows with the distance from them. Sizes that cannot hold the limits rule out all smaller ones.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

__all__ = ["SizeSearch"]

Node = tuple[int, ...]
_WORTH_A_PLAN = 0.0015  # the gain to be expected, as a share of the annual cost
_BESIDE = 0.1  # of a range: where the cost curve is planned, on either side of the best


class SizeSearch:
    """`capital` has the annual cost of each node of a grid. `found` takes operating costs, or infinity."""

    def __init__(self, capital: np.ndarray) -> None:
        self._shape, self._capital = capital.shape, capital.ravel()
        self._nodes = np.indices(self._shape).reshape(capital.ndim, -1).T
        self._places = self._nodes / np.maximum(np.array(self._shape) - 1, 1)
        self.found: dict[Node, float] = {}
        self._worth = 0.0

    @property
    def best(self) -> Node | None:
        sound = [node for node, cost in self.found.items() if math.isfinite(cost)]
        return min(sound, key=lambda node: self.found[node] + self._capital[self._number(node)], default=None)

    def _number(self, node: Node) -> int:
        return int(np.ravel_multi_index(node, self._shape))

    def _planned(self, are_sound: bool) -> np.ndarray:
        chosen = [node for node, cost in self.found.items() if math.isfinite(cost) == are_sound]
        return np.array([self._number(node) for node in chosen], int)

    def operating(self) -> np.ndarray:
        """At every node, interpolated."""
        known = self._places[self._planned(True)][:, np.array(self._shape) > 1]
        costs = np.array([cost for cost in self.found.values() if math.isfinite(cost)])
        if len(costs) == 1:
            return np.full(len(self._nodes), costs[0])
        is_spanned = np.linalg.matrix_rank(known - known[0]) == known.shape[1]
        fit = RBFInterpolator(known, costs, kernel="cubic" if is_spanned else "linear")
        return fit(self._places[:, np.array(self._shape) > 1])

    def chances(self) -> np.ndarray:
        """That a node holds the limits, by how near it lies to those that surely do and surely do not."""
        places, failed = self._places[:, None], self._planned(False)
        to_sound = np.linalg.norm(np.maximum(self._places[self._planned(True)] - places, 0), axis=2).min(
            axis=1
        )
        is_edge = ~(self._nodes[failed, None] >= self._nodes[self._planned(True)]).all(axis=2).any(axis=1)
        edge = np.vstack([self._places[failed[is_edge]], np.full(len(self._shape), -0.2)])
        to_failed = np.linalg.norm(np.maximum(places - edge, 0), axis=2).min(axis=1)
        chances = to_failed / (to_failed + to_sound)
        chances[failed] = 0.0
        return chances

    def next(self, count: int) -> list[Node]:
        """Up to so many nodes to plan. None are left once the best and its neighbours are known."""
        top = np.array(self._shape) - 1
        if (best := self.best) is None:
            firsts = [
                top,
                top // 2,
                *(np.where(axis, top, top // 2) for axis in np.eye(len(top), dtype=bool)),
            ]
            return self._new(firsts[:2]) or self._new(firsts)
        return self._promising(best, count) or self._beside(best) or self._trimmed(best)

    def _new(self, nodes: Iterable[np.ndarray]) -> list[Node]:
        return [node for node in dict.fromkeys(tuple(n.tolist()) for n in nodes) if node not in self.found]

    def _promising(self, best: Node, count: int) -> list[Node]:
        operating, chances, sound = self.operating(), self.chances(), self._planned(True)
        capital = self._capital[self._number(best)]
        least = self.found[best] + capital
        spread = max(np.ptp(operating[sound]), capital / 2 * (len(sound) < 2 * len(best) + 1))
        # The rest of a site may cost far more than anything that the sizes change.
        self._worth = worth = _WORTH_A_PLAN * min(abs(least), 5 * max(capital, spread))
        distances = cdist(self._places, self._places[sound]).min(axis=1)
        # The chance counts twice, as a plan that fails also tells nothing of the cost.
        gains = chances**2 * (least - operating - self._capital + spread * distances**2) * (distances > 0)
        chosen: list[int] = []
        while len(chosen) < count and gains.max() > worth:
            chosen.append(number := int(gains.argmax()))
            reach = 0.7 * distances[number]
            gains[cdist(self._places, self._places[[number]])[:, 0] <= reach] = 0.0
        return self._new(self._nodes[chosen])

    def _beside(self, best: Node) -> list[Node]:
        top, chances, wanted = np.array(self._shape) - 1, self.chances(), []
        for axis, along in enumerate(np.eye(len(best), dtype=int)):
            offsets = [
                n[axis] - best[axis] for n in self.found if not (np.subtract(n, best) * (1 - along)).any()
            ]
            for side in (-1, 1):
                stride = max(round(_BESIDE * top[axis]), 1)
                node = np.clip(best + side * stride * along, 0, top)
                if chances[self._number(tuple(node))] > 0 and not any(
                    0 < side * o <= 2 * stride for o in offsets
                ):
                    wanted.append(node)
        return self._new(wanted)

    def _trimmed(self, best: Node) -> list[Node]:
        """Each size a little less. Where a size is just enough, the cost has a kink that a fit rounds off."""
        chances, here = self.chances(), self._capital[self._number(best)]
        less = np.maximum(best - np.eye(len(best), dtype=int), 0)
        numbers = np.ravel_multi_index(tuple(less.T), self._shape)
        return self._new(less[chances[numbers] ** 2 * (here - self._capital[numbers]) > 2 * self._worth])

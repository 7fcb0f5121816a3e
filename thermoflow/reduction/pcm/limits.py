"""The limits of a plant with a cold store, as tables to interpolate in."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import scipy.optimize

from thermoflow.reduction.pcm.store_model import StoreModel
from thermoflow.reduction.power_map import PowerMap

EXCESS = np.array([-12.0, -8.0, -4.0, 0.0, 6.0])
"""The bath's temperatures in the tables, above the melting point."""
_POWERS = ("direct", "charge", "discharge")
_FLOWS_OF_MODE = {1: (0, 1), 2: (0,), 3: (0, 2), 4: (2,), 5: (1,), 6: (1, 2), 7: (0, 1, 2)}
_CYCLE_CORNERS = (0, 0), (0, -1), (-1, 0)


@dataclass(frozen=True, eq=False)
class Envelope:
    """Power limits and electric power, over the bath's and the outdoor temperature.

    The compressor is as slow as the superheat allows. The tables' first two axes are outdoor and bath.
    """

    store: StoreModel
    outdoor: np.ndarray
    tables: dict[str, np.ndarray]

    def at(self, excess: float = 0.0, outdoor: float | None = None) -> PowerMap:
        """With the bath `excess` K above the melting point. Beyond the tables, their edge holds."""
        outdoor = float(self.outdoor.mean()) if outdoor is None else outdoor
        weights = np.outer(_weights(outdoor, self.outdoor), _weights(excess, EXCESS)).ravel()
        direct, charging, combined = (
            (weights @ table.reshape(len(weights), -1)).reshape(table.shape[2:])
            for table in (self.tables["direct"], self.tables["charging"], self.tables["combined"])
        )
        least, most = self.discharge_per_kelvin * max(self.discharge_stops_at - excess, 0.0)
        return PowerMap(direct, charging, combined, (float(least), float(most)))

    @property
    def discharge_per_kelvin(self) -> np.ndarray:
        """At the least and the most pump flow."""
        return (self.tables["discharge"][0] - self.tables["discharge"][1]) / (EXCESS[-2] - EXCESS[-3])

    @property
    def discharge_stops_at(self) -> float:
        """The excess at which the bath is as warm as the brine."""
        return float(self.tables["discharge"][1, 1] / self.discharge_per_kelvin[1])

    def limits(self, fronts: Sequence[float] = (0.0, 0.5, 0.9), outdoor: float | None = None) -> pd.DataFrame:
        """The least and most of each power, by mode and front, once the bath has settled.

        A front is the share of the mass that has changed phase. Each limit is the extreme over the other
        powers of the mode, so the most of two powers cannot be had together.
        """
        rows = []
        for mode, flows in _FLOWS_OF_MODE.items():
            for front in fronts:
                corners = np.array(
                    [
                        self._settled(partial(self._corner, flows, cycle, pump, outdoor), front)
                        for cycle in _CYCLE_CORNERS
                        for pump in (0, 1)
                    ]
                )
                rows += [(mode, _POWERS[k], front, corners[:, k].min(), corners[:, k].max()) for k in flows]
        return pd.DataFrame(rows, columns=["mode", "power", "front", "least", "most"])

    def limits_at_bath(
        self, excess: float, fronts: Sequence[float] = (0.0, 0.5, 0.9), outdoor: float | None = None
    ) -> pd.DataFrame:
        """As `limits`, but the cycle's are those of a moment at which the bath has this `excess`.

        The discharge is still a settled one, beside the most charging that its mode has.
        """
        table = self.limits(fronts, outdoor)
        for row in table.itertuples():
            flows, k = _FLOWS_OF_MODE[row.mode], _POWERS.index(row.power)
            if row.power == "discharge":
                corners = [partial(self._corner, flows, (0, -1), pump, outdoor) for pump in (0, 1)]
                powers = [self._settled(corner, row.front)[k] for corner in corners]
            else:
                powers = [self._corner(flows, cycle, 0, outdoor, excess)[k] for cycle in _CYCLE_CORNERS]
            table.loc[row.Index, ["least", "most"]] = min(powers), max(powers)
        return table

    def _corner(
        self, flows: tuple[int, ...], cycle: tuple[int, int], pump: int, outdoor: float | None, excess: float
    ) -> np.ndarray:
        powers, corner = self.at(excess, outdoor), np.zeros(3)
        if 0 in flows and 1 in flows:
            corner[:2] = powers.combined[cycle][:2]
        elif 0 in flows or 1 in flows:
            corner[flows[0]] = (powers.direct, powers.charging)[flows[0]][min(cycle), 0]
        corner[2] = powers.discharge[pump] * (2 in flows)
        return corner

    def _settled(self, powers_at: Callable[[float], np.ndarray], front: float) -> np.ndarray:
        def surplus(excess: float) -> float:
            _, charge, discharge = powers_at(excess)
            return discharge - charge + self.store.loss - excess / self.store.resistance_at(front, excess < 0)

        return powers_at(scipy.optimize.brentq(surplus, -100, 100))


def _weights(value: float, grid: np.ndarray) -> np.ndarray:
    return np.maximum(1 - np.abs(np.interp(value, grid, np.arange(len(grid))) - np.arange(len(grid))), 0)

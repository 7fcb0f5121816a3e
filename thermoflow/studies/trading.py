"""`trade_off`: what each tonne of CO2 less costs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from thermoflow.control.driver import metered
from thermoflow.control.planning.plan import Plan, plan
from thermoflow.errors import InputError
from thermoflow.modeling.system import System
from thermoflow.solvers.model import Model

__all__ = ["TradeOff", "trade_off"]

_ALIKE = 1e-3  # of the plant's own emissions


@dataclass(eq=False)
class TradeOff:
    """`table` has a row for each carbon price, from the cheapest plan to the cleanest, like `plans`.

    `cost` is money alone. `cost_per_tonne` is what each tonne less than the cheapest plan's has cost.
    """

    table: pd.DataFrame
    plans: list[Plan]

    def plot(self) -> Any:
        """A Plotly figure of the cost against the emissions."""
        from thermoflow.report.bills import trade_off_figure

        return trade_off_figure(self.table)

    def __repr__(self) -> str:
        return self.table.to_string(float_format="{:.5g}".format)


def trade_off(
    plant: System | Model,
    duration: float | str,
    *,
    carbon: Any,
    carbon_prices: Sequence[float] | None = None,
    points: int = 6,
    **options: Any,
) -> TradeOff:
    """Plans from the least cost to the least CO2. Other `options` are those of `tf.plan`.

    `carbon_prices` are per tonne, and infinity is the least CO2. By default up to `points` of them are
    chosen, each where the curve has its widest gap.
    """
    for name in {"carbon_price", "minimize"} & set(options):
        raise InputError(f"tf.trade_off sets {name} itself. To choose its points, give carbon_prices=.")
    if carbon is None or (carbon_prices is not None and not len(carbon_prices)):
        raise InputError("A trade-off needs carbon= in g/kWh, and carbon_prices= cannot be empty.")
    model, plans = metered(plant), dict[float, Plan]()

    def add(price: float) -> None:
        aim: dict[str, Any] = {"minimize": "carbon"} if price == math.inf else {"carbon_price": price}
        plans[price] = plan(model, duration, carbon=carbon, **aim, **options)

    def table() -> pd.DataFrame:
        rows = [(plans[p].cost, plans[p].co2_kg, plans[p].energy_kwh) for p in sorted(plans)]
        return pd.DataFrame(
            rows, pd.Index(sorted(plans), name="carbon_price"), ["cost", "co2_kg", "energy_kwh"]
        )

    for price in (0.0, math.inf) if carbon_prices is None else carbon_prices:
        add(price)
    kpis = next(iter(plans.values())).kpis
    slight = _ALIKE * kpis["co2_kg"] * min(kpis["energy_kwh"] / (kpis["site_energy_kwh"] or 1.0), 1.0)
    while carbon_prices is None and len(plans) < points:
        known = table()
        paid, avoided = np.diff(known["cost"]), -np.diff(known["co2_kg"])
        # At the price of a chord's slope, the plan is the one furthest from that chord.
        slopes = 1e3 * paid / np.maximum(avoided, 1e-12)
        is_open = (avoided > slight) & (slopes > 1.02 * known.index[:-1]) & (slopes < 0.98 * known.index[1:])
        if not is_open.any():
            break
        add(float(f"{slopes[np.argmax(paid * avoided * is_open)]:.3g}"))
    found = table()
    avoided = found["co2_kg"].iloc[0] - found["co2_kg"]
    found["cost_per_tonne"] = 1e3 * (found["cost"] - found["cost"].iloc[0]) / avoided.where(avoided > slight)
    return TradeOff(found, [plans[price] for price in sorted(plans)])

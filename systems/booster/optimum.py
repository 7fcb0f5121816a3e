"""The cheapest day that the full model allows, as a yardstick for the controllers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.control.nonlinear.optimize import Optimum
from thermoflow.systems.booster.operation import DAY
from thermoflow.systems.booster.plant import case_names
from thermoflow.units import J_PER_MWH


class _Market(tf.Component):
    price = tf.Input("1", 0.0)
    power = tf.Input("W")
    spending = tf.Output("W", doc="the power, times the price per MWh")

    def equations(self) -> Iterator[Any]:
        yield tf.Eq(self.spending, self.price * self.power)


def cheapest_day(plant: tf.System, prices: Any, T_outdoor: Any, intervals: int = 24) -> Optimum:
    """The periodic optimum, with the valves and the racks set directly. Its `objective` is the bill.

    Only the food and the suction pressures keep their ranges. The two Series are indexed by seconds.
    """
    controls: dict[str, tuple[float, float]] = {}
    kept: dict[str, tuple[float, float]] = {}
    at_rest: dict[str, float] = {}
    cyclic: list[str] = []
    for stage, names in case_names(plant).items():
        level = stage.name
        for loop in (f"{level}_suction", f"{level}_control", *(f"{name}.control" for name in names)):
            plant = plant.remove(loop) if loop in plant else plant
        controls |= {f"{name}.case.opening": (0.0, 1.0) for name in names}
        controls[f"{level}_rack.capacity"] = (0.0, 1.0)
        kept |= {f"{name}.T_food": (stage.T_min, stage.T_max) for name in names}
        kept[f"p_{level}"] = (stage.p_min, stage.p_max)
        at_rest |= {f"{name}.T_air": stage.T_max for name in names} | {f"p_{level}": stage.p_fixed}
        cyclic += [f"{level}_manifold", *(f"{name}.case" for name in names)]
    plant.connect("power", plant.add("market", _Market()).power)
    model = tf.assemble(plant)
    rest = tf.steady(model, inputs={"T_outdoor": float(T_outdoor.mean())}, fix=at_rest, free=list(controls))
    return tf.optimize(
        model,
        DAY,
        intervals,
        minimize=tf.integral("market.spending") / J_PER_MWH,
        controls=controls,
        subject_to=kept,
        periodic=cyclic,
        inputs={"market.price": prices, "T_outdoor": T_outdoor},
        initial=rest,
        degree=1,
    )

"""The TES plant as the general planner takes it: local controllers, two decisions, and its limits."""

from __future__ import annotations

import thermoflow as tf
from thermoflow.components import PI, Gain, Lag, Product, Sum
from thermoflow.systems.tes.plant import build

_MOST_FLOW = 0.44  # kg/s


def with_decisions(plant: tf.System | None = None, low: float = 0.05, high: float = 0.95) -> tf.System:
    """A copy of the plant in which a plan opens the two valves, and keeps the charge ratio in this range.

    The compressor runs while a valve is open, and speeds up as the superheat falls. The tank's pump makes up
    what the evaporator leaves of the demand. The controllers' settings are assumed.
    """
    plant = (build() if plant is None else plant).with_values({})
    openings = plant.add("openings", Sum(inputs=(0.3, 0.0)))
    running = plant.add("running", Gain(gain=20, low=0, high=1))
    pace = plant.add("pace", Gain(gain=-10, offset=70, low=30, high=50))  # Hz, from 4 K to 2 K
    speed = plant.add("speed", Product())
    plant.connect("valve.opening", openings.inputs[0])
    plant.connect("tank_valve.opening", openings.inputs[1])
    plant.connect(openings.output, running.input)
    plant.connect("superheat", pace.input)
    plant.connect(running.output, speed.inputs[0])
    plant.connect(pace.output, speed.inputs[1])
    plant.connect(speed.output, "compressor.speed")

    make_up = plant.add("make_up", PI(gain=2e-5, Ti="2 s", high=2 * _MOST_FLOW))
    surplus = plant.add("surplus", Sum(weights=(1, -1)))
    plant.connect("chamber.Q", make_up.measured)
    plant.connect(make_up.output, "tank_pump.setpoint")
    plant.connect("Q_evap", surplus.inputs[0])
    for reader in (make_up.setpoint, surplus.inputs[1]):
        plant.connect("demand", reader)
    lasting = plant.add("lasting_surplus", Lag(time_constant="5 min"))  # a start overshoots for a moment
    plant.connect(surplus.output, lasting.input)

    plant.decide("valve.opening", (0.1, 0.9), off=0)
    plant.decide("tank_valve.opening", (0.1, 0.9), off=0)
    plant.keep("charge_ratio", (low, high))
    plant.keep("superheat", (2, None))
    plant.keep(make_up.output, (None, _MOST_FLOW))
    plant.keep(lasting.output, (None, 0))
    return plant

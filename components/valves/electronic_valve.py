"""An electronic expansion valve with its controller."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components.valves._superheat_valve import SuperheatValve


class ElectronicValve(SuperheatValve):
    """Holds the superheat at `setpoint` by a PI law, as far as its stroke allows.

    It is an isenthalpic orifice, m = area opening stroke sqrt(rho dp). Connect the evaporator's `superheat`
    to it. The integral part follows the stroke, so it does not wind up. For a controller of your own, use an
    ExpansionValve.

    >>> from thermoflow.components import Sink
    >>> rig = tf.System()
    >>> valve = rig.add("valve", ElectronicValve(area="1 mm2", setpoint=5, superheat=6))
    >>> rig.connect(rig.add("liquid", Sink(p="10 bar", T="30 degC")).inlet, valve.inlet, fluid="R134a")
    >>> rig.connect(valve.outlet, rig.add("evaporator", Sink(p="2 bar")).inlet)
    >>> tf.simulate(rig, 60, 30)["valve.stroke"].round(3).tolist()
    [0.25, 0.375, 0.5]
    """

    band = tf.Parameter(4.0, "delta_K", positive=True, doc="the error that alone would open it fully")
    Ti = tf.Parameter(60.0, "s", positive=True, doc="integral time")
    setpoint = tf.Input("delta_K", 5.0, positive=True, doc="of the superheat")
    integral = tf.Variable("1", start=0.0, nominal=100, doc="the integral part of the stroke")

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        yield from self._regulation(self.setpoint, self.band, self.integral)
        yield tf.Eq(self.Ti * tf.der(self.integral), sympy.Min(self.stroke, 1) - self.integral)

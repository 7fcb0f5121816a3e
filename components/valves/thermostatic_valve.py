"""A thermostatic expansion valve."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import thermoflow as tf
from thermoflow.components.valves._superheat_valve import SuperheatValve


class ThermostaticValve(SuperheatValve):
    """Begins to open at the `static` superheat, and is fully open `band` above it.

    It is an isenthalpic orifice, m = area stroke sqrt(rho dp), behind a solenoid. Connect the evaporator's
    `superheat` to it. The bulb has no lag, so it does not hunt. With the compressor off, the evaporator rests
    at the pressure at which the valve just closes.

    >>> from thermoflow.components import Sink
    >>> rig = tf.System()
    >>> valve = rig.add("valve", ThermostaticValve(area="1 mm2", superheat=6))
    >>> rig.connect(rig.add("liquid", Sink(p="10 bar", T="30 degC")).inlet, valve.inlet, fluid="R134a")
    >>> rig.connect(valve.outlet, rig.add("evaporator", Sink(p="2 bar")).inlet)
    >>> print(f"{tf.steady(rig)['valve.m_flow'] * 1e3:.1f} g/s")
    15.4 g/s
    """

    static = tf.Parameter(4.0, "delta_K", positive=True, doc="the superheat at which it leaves its seat")
    band = tf.Parameter(4.0, "delta_K", positive=True, doc="the further superheat that opens it fully")

    def equations(self) -> Iterator[Any]:
        yield from super().equations()
        yield from self._regulation(self.static, self.band)

"""A semi-empirical twin-screw compressor."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy

import thermoflow as tf
from thermoflow.components.compressors._compression import gas_expected, isentropic_lift
from thermoflow.components.compressors.compressor_base import CompressorBase

_KELVIN = tf.quantity(1, "delta_K")
_TRICKLE = tf.quantity(1e-6, "kg/s")
_SLOW_JET = tf.quantity(10, "J/kg")


class ScrewCompressor(CompressorBase):
    """The gas mixes with the leakage, is warmed by the casing, compressed, and cooled by the casing.

    Compression is isentropic up to the built-in volume ratio, and then at constant volume. Part of the
    discharge leaks back through an isentropic nozzle. Friction heats the casing, which stores nothing.
    The model and the defaults, for a small machine, are from Giuffrida (2016); the oil's viscosity is
    assumed. Below `least_speed` it starts and stops behind a check valve, and gives the mean of that.

    >>> from thermoflow.components import Sink
    >>> rig = tf.System()
    >>> suction = rig.add("suction", Sink(p="3 bar", T="0 degC", fluid="Ammonia"))
    >>> screw = rig.add("screw", ScrewCompressor(speed=50, casing_loss=40))
    >>> rig.connect(suction.inlet, screw.inlet)
    >>> rig.connect(screw.outlet, rig.add("discharge", Sink(p="12 bar")).inlet)
    >>> 0.7 < tf.steady(rig)["screw.eta_vol"] < 1
    True
    """

    displacement = tf.Parameter(676.8e-6, "m3", positive=True, doc="swept volume per turn")
    volume_ratio = tf.Parameter(3.26, "1", min=1, doc="built in; typically 2.2 to 5")
    leak_area = tf.Parameter(3.32e-6, "m2", min=0, doc="of the nozzle through which the discharge leaks back")
    m_nominal = tf.Parameter(0.988, "kg/s", positive=True, doc="the flow at which the two UA hold")
    UA_suction = tf.Parameter(60.5, "W/K", min=0, doc="from the casing to the suction gas")
    UA_discharge = tf.Parameter(35.6, "W/K", min=0, doc="from the discharge gas to the casing")
    load_loss = tf.Parameter(0.265, "1", min=0, doc="a_1: friction as a share of the work on the gas")
    viscous_loss = tf.Parameter(134.5, "1", min=0, doc="a_2: scales the friction in the oil")
    oil_viscosity = tf.Parameter(0.01, "Pa*s", min=0, doc="dynamic viscosity of the oil")
    casing_loss = tf.Parameter(1.82, "W/K", positive=True, doc="b: the loss is b dT (dT / 1 K)^0.25")
    gamma = tf.Parameter(1.3, "1", min=1.01, doc="isentropic exponent, for where the leak chokes")
    least_speed = tf.Parameter(5.0, "Hz", positive=True, doc="at which it still outruns its leakage")
    T_ambient = tf.Input("K", 298.15, positive=True, doc="around the casing")

    power = tf.Output("W", doc="at the shaft")
    heat_loss = tf.Output("W", doc="from the casing")
    T_discharge = tf.Output("K", doc="of the gas that leaves")
    eta_vol = tf.Output("1", doc="delivered over swept volume, at suction")
    eta_overall = tf.Output("1", doc="isentropic over shaft power")
    m_swept = tf.Variable("kg/s", min=0)
    m_leak = tf.Variable("kg/s")
    h_mixed = tf.Variable("J/kg", doc="suction gas with the leakage")
    h_trapped = tf.Variable("J/kg", doc="as the rotors close")
    p_internal = tf.Variable("Pa", min=0, doc="as the discharge port opens")
    work = tf.Variable("J/kg", doc="on the swept gas")
    Q_suction = tf.Variable("W", doc="from the casing to the gas")
    Q_discharge = tf.Variable("W", doc="from the gas to the casing")
    T_casing = tf.Variable("K", min=0)

    def equations(self) -> Iterator[Any]:
        fluid, p_in, p_out = self.inlet.fluid, self.inlet.p, self.outlet.p
        h_in, h_out = self.inlet.h_in, self.outlet.h_out
        yield from super().equations()
        yield from gas_expected(self.inlet)

        speed, delivered = self._turning(), self.m_swept - self.m_leak
        running = self.speed / speed
        yield tf.Eq(self.m_flow, running * delivered)
        yield tf.Eq(self.h_mixed, h_in + self.m_leak / self.m_swept * (h_out - h_in))
        yield tf.Eq(self.Q_suction, self._heat_from_casing(self.UA_suction, p_in, self.h_mixed))
        yield tf.Eq(self.h_trapped, self.h_mixed + self.Q_suction / self.m_swept)
        rho_trapped = fluid.rho(p_in, self.h_trapped)
        yield tf.Eq(self.m_swept, rho_trapped * self.displacement * speed)

        h_internal = fluid.h_ps(self.p_internal, fluid.s(p_in, self.h_trapped))
        rho_internal = self.volume_ratio * rho_trapped
        yield tf.Eq(fluid.rho(self.p_internal, h_internal), rho_internal)
        yield tf.Eq(self.work, h_internal - self.h_trapped + (p_out - self.p_internal) / rho_internal)
        h_compressed = self.h_trapped + self.work
        yield tf.Eq(self.Q_discharge, -self._heat_from_casing(self.UA_discharge, p_out, h_compressed))
        yield tf.Eq(h_out, h_compressed - self.Q_discharge / self.m_swept)

        p_throat = sympy.Max(p_in, p_out * (2 / (self.gamma + 1)) ** (self.gamma / (self.gamma - 1)))
        h_throat = fluid.h_ps(p_throat, fluid.s(p_out, h_out))
        jet_speed = tf.signed_root(2 * (h_out - h_throat), _SLOW_JET)
        yield tf.Eq(self.m_leak, self.leak_area * fluid.rho(p_throat, h_throat) * jet_speed)

        shear = self.viscous_loss * self.oil_viscosity * self.displacement * (2 * sympy.pi * speed) ** 2
        friction = self.load_loss * self.m_swept * self.work + shear
        excess = self.T_casing - self.T_ambient
        shaft, loss = self.m_swept * self.work + friction, friction + self.Q_discharge - self.Q_suction
        yield tf.Eq(self.power, running * shaft)
        yield tf.Eq(self.heat_loss, running * loss)
        yield tf.Eq(loss, self.casing_loss * excess * ((excess / _KELVIN) ** 2 + 1e-6) ** 0.125)

        lift = isentropic_lift(fluid, p_in, h_in, p_out)
        yield tf.Eq(self.T_discharge, fluid.T(p_out, h_out))
        yield tf.Eq(self.eta_vol, delivered / (fluid.rho(p_in, h_in) * self.displacement * speed))
        yield tf.Eq(self.eta_overall, delivered * lift / shaft)
        yield tf.Require(delivered > 0, "it leaks more than it sweeps: raise its speed or least_speed")

    def _turning(self) -> Any:
        return sympy.Max(self.speed, self.least_speed, evaluate=False)

    def _heat_from_casing(self, UA_nominal: Any, p: Any, h: Any) -> Any:
        """By effectiveness and NTU, with a conductance that grows with the flow."""
        fluid, flow = self.inlet.fluid, sympy.Max(self.m_swept, _TRICKLE)
        capacity = flow * fluid.cp(p, h)
        effectiveness = 1 - sympy.exp(-UA_nominal * (flow / self.m_nominal) ** 0.8 / capacity)
        return effectiveness * capacity * (self.T_casing - fluid.T(p, h))

    def hints(self) -> Iterator[Any]:
        fluid, p_in = self.inlet.fluid, self.inlet.p
        h_suction = 1.02 * fluid.h_dew(p_in)
        h_discharge = fluid.h_ps(self.outlet.p, fluid.s(p_in, h_suction))
        swept = fluid.rho_dew(p_in) * self.displacement * self._turning()
        for enthalpy in (self.inlet.h_in, self.h_mixed, self.h_trapped):
            yield tf.Eq(enthalpy, h_suction)
        yield tf.Eq(self.outlet.h_out, h_discharge)
        yield tf.Eq(self.work, h_discharge - h_suction)
        yield tf.Eq(self.m_swept, swept)
        yield tf.Eq(self.m_flow, 0.9 * swept)
        yield tf.Eq(self.m_leak, 0.1 * swept)
        yield tf.Eq(self.p_internal, p_in * self.volume_ratio**self.gamma)
        yield tf.Eq(self.T_casing, self.T_ambient + 40 * _KELVIN)

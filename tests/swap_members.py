"""Every member of each family, sized for a place, and one more of each that a user might write.

The members are found in the library. A new one needs no entry if its place has the sizes that it takes.
"""

import inspect
import itertools
from functools import partial

import pandas as pd
import sympy

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.components.exchangers.evaporator_base import TwoStreams


class OwnCompressor(parts.CompressorBase):
    swept = tf.Parameter(None, "m3")

    def equations(self):
        fluid, p, h = self.inlet.fluid, self.inlet.p, self.inlet.h_in
        yield from super().equations()
        yield tf.Eq(self.m_flow, 0.85 * self.speed * self.swept * fluid.rho(p, h))
        yield tf.Eq(self.outlet.h_out, h + (fluid.h_ps(self.outlet.p, fluid.s(p, h)) - h) / 0.72)
        yield tf.Eq(self.power, self.m_flow * (self.outlet.h_out - h) / 0.95)


class OwnValve(parts.ValveBase):
    area = tf.Parameter(None, "m2")

    def equations(self):
        rho, drop = self.inlet.fluid.rho(self.inlet.p, self.inlet.h_in), self.inlet.p - self.outlet.p
        yield from super().equations()
        yield tf.Eq(self.capacity, self.area * sympy.sqrt(rho) * tf.signed_root(sympy.Max(drop, 0), 5e3))
        yield tf.Eq(self.m_flow, self.capacity * self.opening * (0.8 + 0.2 * self.opening))

    def hints(self):
        yield tf.Eq(self.inlet.h_in, self.inlet.fluid.h_bubble(self.inlet.p) * 0.99)


class OwnCondenser(parts.CondenserBase, parts.TwoPort):
    def equations(self):
        fluid, p = self.inlet.fluid, self.inlet.p
        yield from super().equations()
        yield tf.Eq(p, fluid.p_bubble(self.T_air + 10))
        yield tf.Eq(self.outlet.p, p)
        yield tf.Eq(self.outlet.h_out, fluid.h_liquid(p, self.T_air + 8))


class OwnEvaporator(parts.Evaporator):
    """Loses a little pressure on the brine's side, as a plate exchanger would."""

    def equations(self):
        for statement in super().equations():
            is_level = isinstance(statement, tf.Eq) and statement.left == self.brine_out.p
            yield (
                tf.Eq(self.brine_out.p, self.brine_in.p - 100 * self.brine_in.m_flow)
                if is_level
                else statement
            )


class OwnStore(parts.StoreBase):
    """Capsules that melt between -1 and 1 degC."""

    latent = tf.Parameter(None, "J")
    stored = tf.Variable("1", start=0.4)

    def equations(self):
        brine, p, h = self.inlet.fluid, self.inlet.p, self.inlet.h_in
        yield from super().equations()
        yield tf.Eq(self.outlet.p, p)
        yield tf.Eq(self.T, 274.15 - 2 * self.stored)
        yield tf.Eq(self.outlet.h_out, h + 0.6 * (brine.h(p, self.T) - h))
        yield tf.Eq(self.latent * tf.der(self.stored), self.m_flow * (self.outlet.h_out - h))
        yield tf.Eq(self.charge_ratio, self.stored)
        yield tf.Eq(self.capacity, self.latent)


class OwnCase(parts.CaseBase):
    UA_coil = tf.Parameter(None, "W/K")

    def equations(self):
        fluid, p = self.outlet.fluid, self.outlet.p
        from_goods = 200 * (self.T_goods - self.T_air)
        yield from super().equations()
        yield tf.Eq(self.Q, self.opening * self.UA_coil * (self.T_air - fluid.T_dew(p)))
        yield tf.Eq(self.Q, self.m_flow * (fluid.h_dew(p) - self.liquid_enthalpy()))
        yield tf.Eq(self.outlet.h_out, fluid.h_dew(p))
        yield tf.Eq(3e5 * tf.der(self.T_goods), -from_goods)
        yield tf.Eq(2e5 * tf.der(self.T_air), from_goods + self.Q_load - self.Q)


def catalogue(fluid, swept, T_evap, T_cond, speeds):
    """A maker's table for a machine that fills 85 % of its volume, at an efficiency of 0.7."""
    medium, rows = tf.Fluid(fluid), []
    around = [[T + step for step in (-12, -4, 4, 12)] for T in (T_evap, T_cond)]
    for cold, warm, speed in itertools.product(*around, speeds):
        p = medium.p_dew(cold)
        h = medium.h_vapour(p, cold + 5)
        flow = 0.85 * speed * swept * medium.rho(p, h)
        lift = medium.h_ps(medium.p_dew(warm), medium.s(p, h)) - h
        rows.append((cold, warm, speed, flow, flow * lift / 0.7))
    names = ["t_evap [K]", "t_cond [K]", "speed [Hz]", "mass flow [kg/s]", "power [W]"]
    table = pd.DataFrame(rows, columns=names).query("`t_cond [K]` > `t_evap [K]` + 8")
    return parts.CatalogueCompressor.from_table(table, fluid, superheat=5)


def family(*bases):
    """The library's members, by name."""
    found = {name: getattr(parts, name) for name in parts.__all__}
    return {
        name: member
        for name, member in found.items()
        if inspect.isclass(member) and issubclass(member, bases) and not name.endswith(("Base", "TwoStreams"))
    }


def sized(member, sizes):
    """With those of `sizes` that it declares."""
    return member(**{name: value for name, value in sizes.items() if name in member().declarations()})


def _members(bases, own, sizes, **special):
    return {
        name: partial(sized, member, sizes) for name, member in (family(*bases) | {own.__name__: own}).items()
    } | special


def compressors(fluid, swept, T_evap, T_cond):
    scale = (swept / 676.8e-6) ** (2 / 3)
    screw = {"leak_area": 3e-7, "UA_suction": 60, "UA_discharge": 35, "casing_loss": 25}
    sizes = {"displacement": swept, "swept": swept, "leak_slope": 0.015, "V_swept": 50 * swept}
    sizes["volume_ratio"] = 7 if T_cond - T_evap > 65 else 3.26
    return _members(
        (parts.CompressorBase, parts.CompressorRack),
        OwnCompressor,
        sizes | {name: value * scale for name, value in screw.items()},
        CatalogueCompressor=lambda: catalogue(fluid, swept, T_evap, T_cond, [50]),
        VariableSpeedCompressor=lambda: catalogue(fluid, swept, T_evap, T_cond, [20, 50, 80]),
        VariableSpeedRack=lambda: parts.VariableSpeedRack(V_flow=0.85 * 50 * swept),
        Rack=lambda: parts.Rack(
            [parts.Compressor(displacement=0.4 * swept, leak_slope=0.015), OwnCompressor(swept=0.6 * swept)]
        ),
    )


def valves(area):
    return _members([parts.ValveBase], OwnValve, {"area": area})


def _exchanger(duty, UA):
    return {
        **{"area": UA / 500, "alpha_cold": (1e3, 1e3, 100), "V_hot": 1e-6 * duty, "V_cold": 1e-6 * duty},
        **{"UA_hot": 2 * UA, "UA_cold": (2 * UA, 2 * UA, UA / 5), "C_wall": 5.4 * duty, "cells": 4},
        **{"UA": UA, "air_flow": UA / 600, "fan_power": 0.01 * duty},
    }


def _two_streams(duty, UA, plate=(0.1, 0.5)):
    flows = {"m_flow_hot_nominal": duty / 1e4, "m_flow_cold_nominal": duty / 1e5}
    flows |= {"p_hot_start": "2.01 bar", "p_cold_start": "1.3 bar", "T_start": "-20 degC"}
    return {
        "HeatExchanger": lambda: sized(parts.HeatExchanger, _exchanger(duty, UA) | flows),
        "PlateExchanger": lambda: parts.PlateExchanger(plates=3 + UA / 40, width=plate[0], length=plate[1]),
    }


def condensers(heat):
    sizes = _exchanger(heat, heat / 9) | {"V": 1.5e-6 * heat, "liquid_start": 0.18, "water_flow": heat / 21e3}
    sizes |= {"T_bubble": "38 degC", "T_wet_bulb": "20 degC", "approach_mild": 6, "alpha_cold": 2e3}
    return _members((parts.CondenserBase, TwoStreams), OwnCondenser, sizes, **_two_streams(heat, heat / 9))


def evaporators(duty, UA, plate=(0.1, 0.5)):
    sizes = _exchanger(duty, UA) | {"UA_boiling": UA, "UA_vapour": UA / 6, "load": duty}
    return _members((parts.EvaporatorBase, TwoStreams), OwnEvaporator, sizes, **_two_streams(duty, UA, plate))


def stores(heat, pcm, T_start="2 degC"):
    sizes = {"pcm": pcm, "cylinders": 17 * heat / 7e6, "charge_start": 0.4, "layers": 4, "latent": heat}
    water = {"mass": heat / 30e3, "T_start": T_start, "T_empty": "2 degC", "T_full": "-6 degC"}
    tanks = {name: partial(sized, tank, sizes | water) for name, tank in family(parts.StoreBase).items()}
    return _members(
        [parts.StoreBase],
        OwnStore,
        sizes,
        **{name: make for name, make in tanks.items() if hasattr(getattr(parts, name), "T_full")},
        IceTank=lambda: parts.IceTank(mass=heat / 334e3, charge_start=0.4),
    )


def cases(UA):
    return _members([parts.CaseBase], OwnCase, {"UA_wall": UA, "m_max": UA / 500, "UA_coil": UA})

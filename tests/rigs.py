"""Test benches for single components."""

from itertools import pairwise

import thermoflow as tf
from thermoflow.components import OutdoorAir, Sink, Source


def between(before, part, after, fluid):
    """A system of "part", with "before" at its inlet and "after" at its outlet."""
    return in_series(fluid, before=before, part=part, after=after)


def port_of(boundary):
    return boundary.outlet if isinstance(boundary, Source) else boundary.inlet


def exchanger_rig(part, hot, cold):
    """Each side is a fluid, a pressure and the arguments of its Source, which is named "hot" or "cold"."""
    system = tf.System()
    system.add("part", part)
    for side, (fluid, p, feed) in {"hot": hot, "cold": cold}.items():
        system.connect(system.add(side, Source(**feed)).outlet, f"part.{side}_inlet", fluid=fluid)
        system.connect(f"part.{side}_outlet", system.add(f"{side}_drain", Sink(p=p)).inlet)
    return system


class Tally(tf.Component):
    """Sits in a line, and adds up the mass and the enthalpy that pass."""

    mass = tf.Total("kg")
    enthalpy = tf.Total("J")
    inlet = tf.FluidPort()
    outlet = tf.FluidPort()

    def equations(self):
        yield tf.Eq(tf.der(self.mass), self.inlet.m_flow)
        yield tf.Eq(tf.der(self.enthalpy), self.inlet.H_flow)
        yield tf.Eq(self.inlet.m_flow + self.outlet.m_flow, 0)
        yield tf.Eq(self.inlet.p, self.outlet.p)
        yield tf.Eq(self.outlet.h_out, self.inlet.h_in)
        yield tf.Eq(self.inlet.h_out, self.outlet.h_in)


def in_series(fluid, **parts):
    """The parts in the order given, each outlet joined to the next inlet."""
    system = tf.System()
    names = list(parts)
    for name in names:
        system.add(name, parts[name])
    for one, other in pairwise(names):
        first = port_of(parts[one]) if one == names[0] else parts[one].outlet
        second = port_of(parts[other]) if other == names[-1] else parts[other].inlet
        system.connect(first, second, fluid=fluid)
    return system


def in_air(before, part, after, fluid, T, humidity):
    """As `between`, with the part standing in the moist air "air"."""
    system = between(before, part, after, fluid)
    system.connect(system.add("air", OutdoorAir(T=T, humidity=humidity)).air, "part.air")
    return system

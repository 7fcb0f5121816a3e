"""Each rule of docs/checks.md, on equipment that breaks it and on equipment that does not."""

import warnings

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from rigs import between, exchanger_rig, in_series
from toys import defined

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.components import Sink, Source
from thermoflow.systems import basic_cycle

# A sound result must not warn.
pytestmark = pytest.mark.filterwarnings("error::thermoflow.errors.ThermoflowWarning")


def told(words, solve, *arguments, **options):
    """The result, which has one note. It matches `words`, and is also a warning at the caller's line."""
    with pytest.warns(tf.PlausibilityWarning, match=words) as caught:
        result = solve(*arguments, **options)
    assert result.notes == [str(warning.message) for warning in caught] and len(caught) == 1
    assert caught[0].filename == __file__
    return result


class Machine(tf.Component):
    """A user's compressor, with names of its own and no limit on its efficiency."""

    efficiency = tf.Parameter(0.7, "1")
    metered = tf.Parameter(1.0, "1")
    cooled = tf.Parameter(0.0, "1")
    flow = tf.Input("kg/s", 0.1)
    drive = tf.Variable("W")
    b = tf.FluidPort("out")
    a = tf.FluidPort("in")

    def work(self):
        return (
            self.a.fluid.h_ps(self.b.p, self.a.fluid.s(self.a.p, self.a.h_in)) - self.a.h_in
        ) / self.efficiency

    def equations(self):
        yield tf.Eq(self.a.m_flow, self.flow)
        yield tf.Eq(self.b.m_flow, -self.flow)
        yield tf.Eq(self.b.h_out, self.a.h_in + (1 - self.cooled) * self.work())
        yield tf.Eq(self.drive, self.metered * self.flow * self.work())


class OwnPump(Machine):
    def work(self):
        return (self.b.p - self.a.p) / (self.a.fluid.rho(self.a.p, self.a.h_in) * self.efficiency)


def bench(machine, fluid, supply, p_out):
    rig = tf.System()
    rig.add("part", machine)
    rig.connect(rig.add("before", supply).inlet, "part.a", fluid=fluid)
    rig.connect("part.b", rig.add("after", Sink(p=p_out)).inlet)
    return tf.assemble(rig)


def at_quality(quality):
    return PropsSI("H", "P", 2e5, "Q", quality, "R134a")


@pytest.fixture(scope="module")
def machine():
    return bench(Machine(), "R134a", Sink(p=2e5, h=400e3), 10e5)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"before.h": at_quality(0.7)}, "part: there is liquid in its suction, at a quality of 0.70"),
        ({"before.h": at_quality(0.97)}, "quality of 0.97"),
        ({"after.p": 2e5}, "no lift"),
        ({"after.p": 1e5}, "more than an ideal turbine"),
        ({"part.efficiency": 1.02}, "entropy of the fluid falls"),
        ({"part.efficiency": 1.4, "part.metered": 1.1}, "of the least that the second law allows"),
        ({"part.metered": 0.35}, "its power is 5.% .* above Carnot's"),
    ],
)
def test_a_users_compressor_is_judged_by_its_ports(machine, given, words):
    told(words, tf.steady, machine, parameters=given)


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"part.efficiency": 1},
        {"part.cooled": 0.5},
        {"before.h": at_quality(1)},
        {"part.flow": 0, "before.h": at_quality(0.5)},
        {"part.flow": 0, "after.p": 2e5},
        {"after.p": 1e5, "part.efficiency": 1.25},
    ],
    ids=["plain", "ideal", "cooled", "saturated", "flooded at rest", "equalised at rest", "turbine"],
)
def test_a_sound_machine_is_quiet(machine, given):
    assert tf.steady(machine, parameters=given).notes == []


@pytest.mark.parametrize("fluid", ["R134a", "R404A", "R407C", "R449A", "Ammonia", "CO2", "Water"])
def test_the_error_of_the_tables_is_not_taken_for_a_fault(fluid):
    medium, random = tf.Fluid(fluid), np.random.default_rng(0)
    model = bench(Machine(efficiency=1), fluid, Sink(h=0), 1e5)
    for _ in range(100):
        p = medium.p_critical * random.uniform(0.1, 0.9)
        h = medium.h_dew(p) + 10 ** random.uniform(0, 4.5)
        ratio = 1 + 10 ** random.uniform(-1.9, 0.1)
        assert tf.steady(model, inputs={"before.p": p, "before.h": h, "after.p": p * ratio}).notes == []


@pytest.mark.parametrize("fluid", ["Water", "INCOMP::MEG[0.3]"])
def test_a_users_pump(fluid):
    model = bench(OwnPump(flow=0.5, efficiency=0.6), fluid, Sink(p=5e5, T="10 degC"), 8e5)
    assert not tf.steady(model).notes and not tf.steady(model, parameters={"part.efficiency": 1}).notes
    told(r"gives back 2[45]\d W", tf.steady, model, inputs={"after.p": 2e5})
    told("entropy of the fluid falls", tf.steady, model, parameters={"part.efficiency": 1.5})


def test_the_librarys_machines():
    def compressing(h):
        return between(
            Sink(p=2e5, h=h), parts.Compressor(displacement=64e-6, speed=40), Sink(p=10e5), "R134a"
        )

    told("liquid in its suction", tf.steady, compressing(at_quality(0.7)))
    told("full of liquid", tf.steady, compressing(at_quality(0) - 5e3))
    told("compressor: .* no lift", tf.steady, basic_cycle("R134a", T_evap="20 degC", T_cond="20 degC"))
    downhill = between(Sink(p=5e5, T="10 degC"), parts.Pump(setpoint=0.5), Sink(p=2e5), "Water")
    assert told("only throttles", tf.steady, downhill)["part.power"] == 0


def test_a_start_up_may_be_wet_but_not_for_long(machine):
    def wet_until(end):
        return {"before.h": pd.Series([at_quality(0.8), 400e3], [0, end])}

    assert tf.simulate(machine, "2 h", 60, inputs=wet_until(600)).notes == []
    assert tf.simulate(machine, "2 h", "1 h", inputs=wet_until(600)).notes == []
    told(r"in 20 of 121 rows, first at 0 s", tf.simulate, machine, "2 h", 60, inputs=wet_until(1200))
    told("liquid", tf.simulate, machine, 60, inputs=wet_until(60), record=["part.drive"])


def test_pressure_does_not_rise_through_a_valve():
    class Valve(parts.TwoPort):
        def equations(self):
            yield from super().equations()
            yield tf.Eq(self.m_flow, 0.1)
            yield tf.Eq(self.outlet.h_out, self.inlet.h_in)

    assert not tf.steady(between(Sink(p=3e5), Valve(), Sink(p=2e5), "Water")).notes
    told("rises by 1e\\+05 Pa", tf.steady, between(Sink(p=2e5), Valve(), Sink(p=3e5), "Water"))


class GivenDuty(tf.Component):
    """Takes `Q` from one stream, and gives it to the other with `power` added."""

    Q = tf.Input("W")
    power = tf.Input("W", 0.0)
    hot_inlet, hot_outlet = tf.FluidPort("in", circuit="one"), tf.FluidPort("out", circuit="one")
    cold_inlet, cold_outlet = tf.FluidPort(circuit="two"), tf.FluidPort(circuit="two")

    def equations(self):
        sides = (
            (self.hot_inlet, self.hot_outlet, -self.Q),
            (self.cold_inlet, self.cold_outlet, self.Q + self.power),
        )
        for inlet, outlet, heat in sides:
            yield tf.Eq(inlet.m_flow + outlet.m_flow, 0)
            yield tf.Eq(inlet.p, outlet.p)
            yield tf.Eq(outlet.h_out, inlet.h_in + heat / inlet.m_flow)
        yield tf.Eq(self.cold_inlet.h_out, self.cold_outlet.h_in)


def test_a_cross_inside_a_users_gas_cooler_is_found_though_both_ends_look_right():
    sides = ("CO2", 85e5, {"m_flow": 0.05, "T": 373.15}), ("Water", 2e5, {"m_flow": 0.06, "T": 288.15})
    model = tf.assemble(exchanger_rig(GivenDuty(), *sides))
    assert not tf.steady(model, inputs={"part.Q": 12008}).notes
    told(r"cross by 2\.[34]", tf.steady, model, inputs={"part.Q": 13478})
    told("cross", tf.steady, model, inputs={"part.Q": -100})


def test_a_cross_at_the_dew_point_of_a_users_condenser():
    sides = ("R134a", 10e5, {"m_flow": 0.01, "T": 370}), ("Air", 1e5, {"m_flow": 0.05, "T": 290})
    h_in, h_dew = PropsSI("H", "P", 10e5, "T", 370, "R134a"), PropsSI("H", "P", 10e5, "Q", 1, "R134a")
    most = 0.01 * (h_in - h_dew) + 0.05 * 1006.5 * (PropsSI("T", "P", 10e5, "Q", 1, "R134a") - 290)
    model = tf.assemble(exchanger_rig(GivenDuty(), *sides))
    assert not tf.steady(model, inputs={"part.Q": most - 10}).notes
    told(r"cross by 0\.[34]", tf.steady, model, inputs={"part.Q": most + 20})


def test_a_chiller_between_two_brines_may_not_beat_carnot():
    sides = (("INCOMP::MEG[0.3]", 2e5, {"m_flow": 10, "T": T}) for T in (270, 300))
    model = tf.assemble(exchanger_rig(GivenDuty(Q=900), *sides))
    assert not tf.steady(model, inputs={"part.power": 102}).notes
    told("COP lies above Carnot's", tf.steady, model, inputs={"part.power": 95})


def between_walls(part, T_a, T_b):
    rig = tf.System()
    rig.add("part", part)
    for port, T in (("a", T_a), ("b", T_b)):
        rig.connect(f"part.{port}", rig.add(f"wall_{port}", parts.FixedTemperature(T=T)).port)
    return rig


def test_heat_ports_alone():
    class Chiller(tf.Component):
        COP = tf.Parameter(None, "1")
        a, b = tf.HeatPort(), tf.HeatPort()

        def equations(self):
            yield tf.Eq(self.a.Q, 900)
            yield tf.Eq(self.b.Q, -900 * (1 + 1 / self.COP))

    assert not tf.steady(between_walls(Chiller(COP=9), 270, 300)).notes
    told("Carnot", tf.steady, between_walls(Chiller(COP=9.1), 270, 300))
    told(r"destroys 0\.333 W/K", tf.steady, between_walls(Chiller(COP=1e9), 270, 300))
    told("Carnot", tf.simulate, between_walls(Chiller(COP=12), 270, 300), 10)


def test_a_store_may_give_back_what_it_took():
    class Slab(tf.Component):
        T = tf.Variable("K", start=400)
        a, b = tf.HeatPort(), tf.HeatPort()

        def equations(self):
            yield tf.Eq(self.a.Q, self.a.T - self.T)
            yield tf.Eq(self.b.Q, self.b.T - self.T)
            yield tf.Eq(100 * tf.der(self.T), self.a.Q + self.b.Q)

    rig = between_walls(Slab(), 270, 300)
    assert not tf.simulate(rig, 500).notes + tf.steady(rig).notes + tf.steady(rig, hold=["part"]).notes


def test_a_stream_cannot_leave_hotter_than_the_wall_that_heats_it():
    class Coil(parts.TwoPort):
        rise = tf.Input("J/kg")
        wall = tf.HeatPort()

        def equations(self):
            yield from super().equations()
            yield tf.Eq(self.outlet.p, self.inlet.p)
            yield tf.Eq(self.outlet.h_out, self.inlet.h_in + self.rise)
            yield tf.Eq(self.wall.Q, self.m_flow * self.rise)

    rig = between(Source(m_flow=1, T=300), Coil(), Sink(), "Water")
    rig.connect("part.wall", rig.add("wall", parts.FixedTemperature(T=310)).port)
    assert not tf.steady(rig, inputs={"part.rise": 4180 * 9.9}).notes
    told("cross by 2 K", tf.steady, rig, inputs={"part.rise": 4179.3 * 12})


def test_a_stream_does_not_part_into_a_hot_and_a_cold_one_by_itself():
    class Demon(tf.Component):
        inlet, hot, cold = tf.FluidPort("in"), tf.FluidPort("out"), tf.FluidPort("out")

        def equations(self):
            for port, sign in ((self.hot, 1), (self.cold, -1)):
                yield tf.Eq(port.m_flow, -self.inlet.m_flow / 2)
                yield tf.Eq(port.h_out, self.inlet.h_in + sign * 4e4)
            yield tf.Eq(self.inlet.p, self.hot.p)

    rig = tf.System()
    demon = rig.add("demon", Demon())
    rig.connect(rig.add("feed", Source(m_flow=1)).outlet, demon.inlet, fluid="Water")
    for name in ("hot", "cold"):
        rig.connect(f"demon.{name}", rig.add(name, Sink()).inlet)
    told(r"demon: it destroys 2\.2", tf.steady, rig)


def test_a_gas_cooler_that_would_heat():
    rig = between(Source(m_flow=0.1, T="20 degC"), parts.GasCooler(T_outdoor="35 degC"), Sink(p=95e5), "CO2")
    told("heats it", tf.steady, rig)


def test_p_and_t_on_the_saturation_line():
    fluid, words = tf.Fluid("R134a"), "on its saturation line"
    p = fluid.p_dew("5 degC")
    for T in ("5 degC", [270, 278.15]):
        with pytest.warns(tf.PlausibilityWarning, match=words):
            fluid.state(p=p, T=T)
    assert fluid.state(p=p, T=278.2).quality > 1
    blend = tf.Fluid("R407C")
    assert blend.state(p=blend.p_dew(278.15), T=278.15).quality == pytest.approx(1, abs=1e-3)

    line = tf.assemble(in_series(fluid, feed=Source(m_flow=1, T=260), drain=Sink(p=p, T="5 degC")))
    assert not tf.steady(line).notes  # the drain's temperature is not used
    told(f"feed: .*{words}", tf.steady, line, inputs={"feed.T": "5 degC"})
    told(f"drain: .*{words}", tf.steady, line, inputs={"feed.m_flow": -1})


def heated_room(C=1e5, **settings):
    room = tf.System()
    air, wall = room.add("air", parts.HeatCapacitor(C=C)), room.add("wall", parts.Conductor(G=50))
    room.connect(air.port, wall.a)
    room.connect(wall.b, room.add("outside", parts.FixedTemperature(T="20 degC")).port)
    pi = room.add("pi", parts.PI(**{"gain": 100, "Ti": 600, "high": 500, **settings}))
    room.connect(air.T, pi.measured)
    room.connect(pi.output, air.heat)
    return room


def test_a_controller_that_is_stuck():
    told("pi: .* upper limit", tf.simulate, heated_room(setpoint=318.15), "3 h")
    told("upper limit", tf.steady, heated_room(setpoint=318.15))
    told("lower limit", tf.simulate, heated_room(setpoint=270, low=-500), "3 h")
    told("lower limit", tf.simulate, heated_room(setpoint=298.15, gain=-100), "24 h")


def test_a_controller_that_pulls_up_at_its_limit_or_idles_for_a_night():
    run = tf.simulate(heated_room(C=5e5, setpoint=301.15, gain=1000), "24 h")
    assert (run["pi.output"][run.time < 3 * 3600] == 500).all() and not run.notes
    assert not tf.simulate(heated_room(setpoint=288.15), "12 h").notes


def test_an_expectation_with_a_grace():
    probe = defined(
        lambda c: [tf.Expect(c.x < 1, "too warm", grace="5 s"), tf.Eq(c.y, c.x)], x=tf.Input(), y=tf.Output()
    )
    assert not tf.simulate(probe, 40, 1, inputs={"c.x": pd.Series([2, 0, 2, 0], [0, 4, 10, 14])}).notes
    assert not tf.simulate(probe, 40, 1, inputs={"c.x": lambda t: 1 + np.exp(-t / 10)}).notes
    told("c: too warm", tf.simulate, probe, 40, 1, inputs={"c.x": pd.Series([2, 0], [0, 7])})


def test_warnings_can_be_filtered_and_the_notes_stay(machine):
    with warnings.catch_warnings(action="ignore", category=tf.PlausibilityWarning):
        assert "no lift" in tf.steady(machine, inputs={"after.p": 2e5}).notes[0]
    with pytest.raises(tf.ThermoflowWarning):
        tf.steady(machine, inputs={"after.p": 2e5})

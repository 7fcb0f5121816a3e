"""A published exchanger, and the cases of zero flow, reversal and range that have broken other tools."""

import numpy as np
import pytest
import sympy
from CoolProp.CoolProp import PropsSI
from rigs import Tally, between, exchanger_rig, in_series

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.components import Sink, Source


def propane_evaporator():
    part = parts.CounterflowExchanger(area=1, alpha_hot=100, alpha_cold=(100, 1000, 100))
    hot, cold = {"m_flow": 0.1, "T": 330}, {"m_flow": 0.01, "T": 275}
    return exchanger_rig(part, ("Water", 101325, hot), ("Propane", 997682.6, cold))


@pytest.mark.parametrize(
    ("area", "duty"), [(0.2, 451.82), (1, 2289.30), (2, 4163.46), (4, 4577.24), (7, 4581.50)]
)
def test_the_moving_boundary_exchanger_of_bell_et_al_2015(area, duty):
    """The paper takes cp as constant within a zone, which gives up to 0.2 % more than CoolProp's integral."""
    point = tf.steady(propane_evaporator(), parameters={"part.area": area})
    assert point["part.Q"] == pytest.approx(duty, rel=2e-3)


@pytest.mark.parametrize(("side", "nominal"), [("hot", 0.1), ("cold", 0.01)])
def test_the_duty_falls_smoothly_as_a_flow_is_swept_to_zero(side, nominal):
    model = tf.assemble(propane_evaporator())
    flows = nominal * np.append(np.geomspace(1, 1e-6, 60), 0)
    duties = np.array([tf.steady(model, inputs={f"{side}.m_flow": m_flow})["part.Q"] for m_flow in flows])
    # At first, less propane leaves more of the area for boiling.
    assert (np.diff(duties[2:]) < 0).all() and 0 <= duties[-1] < 1e-3
    # A trickle leaves at the other side's inlet temperature.
    fluid, p = ("Water", 101325) if side == "hot" else ("Propane", 997682.6)
    span = np.diff(PropsSI("H", "P", p, "T", [275, 330], fluid))[0]
    assert duties[40:-1] / flows[40:-1] == pytest.approx(span, rel=1e-3)

    run = tf.simulate(model, 12, 0.02, inputs={f"{side}.m_flow": lambda t: nominal * max(1 - t / 10, 0)})
    assert np.diff(run["part.Q"]).min() > -0.002 * nominal * span * 1.01
    assert run["part.Q"][-1] == pytest.approx(0, abs=1e-3)


class GlycolHeater(parts.TwoPort):
    """Its guess lies far below the freezing point."""

    T_out = tf.Parameter(318.15, "K")
    h = tf.Variable("J/kg", guess=-4e5)
    Q = tf.Output("W")

    def equations(self):
        yield from super().equations()
        yield tf.Eq(self.outlet.p, self.inlet.p)
        yield tf.Eq(self.outlet.h_out, self.h)
        yield tf.Eq(self.inlet.fluid.T(self.outlet.p, self.h), self.T_out)
        yield tf.Eq(self.Q, self.m_flow * (self.h - self.inlet.h_in))


def test_an_iterate_below_freezing_does_not_end_the_solve_but_a_frozen_result_does():
    glycol = tf.Fluid("INCOMP::MEG[0.5]")
    model = tf.assemble(between(Source(m_flow=1, T="35 degC"), GlycolHeater(), Sink(), glycol))
    assert glycol.unchecked.T(101325.0, model.defaults[model.catalogue.find("part.h")[0]]) < glycol.T_min
    assert tf.steady(model)["part.Q"] == pytest.approx(34.12e3, abs=10)
    with pytest.raises(tf.SolveError, match=r"part: .*MEG.*below the lowest"):
        tf.steady(model, parameters={"part.T_out": 220})


@pytest.mark.parametrize("droop", [0, 5e4])
def test_a_pump_starts_from_no_head(droop):
    lines = {name: parts.Resistance(m_flow_nominal=1, dp_nominal=5e4) for name in ("supply", "back")}
    system = in_series("Water", tank=Sink(), pump=parts.HeadPump(droop=droop), **lines, drain=Sink())
    run = tf.simulate(
        system, 15, 0.1, inputs={"pump.head": lambda t: (1e5 + droop) * np.clip(t / 5 - 1, 0, 1)}
    )
    assert run["pump.m_flow"] == pytest.approx(np.sqrt(np.clip(run.time / 5 - 1, 0, 1)), abs=1e-3)
    assert run["pump.m_flow"][run.time < 5] == pytest.approx(0, abs=1e-5)
    assert not run.notes


class Wobble(tf.Component):
    inlet = tf.FluidPort()
    outlet = tf.FluidPort()

    def equations(self):
        yield tf.Eq(self.inlet.m_flow, 1e-9 * sympy.sin(tf.time))
        yield tf.Eq(self.inlet.m_flow + self.outlet.m_flow, 0)
        yield tf.Eq(self.outlet.h_out, self.inlet.h_in)
        yield tf.Eq(self.inlet.h_out, self.outlet.h_in)


@pytest.mark.parametrize("fluid", ["INCOMP::MEG[0.3]", "Air"])
def test_a_flow_that_wobbles_around_zero_moves_no_temperature(fluid):
    system = tf.System()
    link = system.add("link", Wobble())
    system.connect(system.add("cold", parts.Volume(V=0.1, T_start="5 degC")).outlet, link.inlet, fluid=fluid)
    system.connect(link.outlet, system.add("warm", parts.Volume(V=0.1, T_start="40 degC")).inlet)
    run = tf.simulate(system, 600)
    assert run["cold.T"] == pytest.approx(278.15, abs=1e-3)
    assert run["warm.T"] == pytest.approx(313.15, abs=1e-3)
    assert not run.events and not run.notes and run.statistics["restarts"] == 1


@pytest.mark.parametrize("h_back", [410e3, 300e3, 180e3], ids=["vapour", "wet", "cold liquid"])
def test_the_flow_in_a_two_phase_pipe_reverses(h_back):
    pipe = parts.Pipe(cells=10, V=1e-4, m_flow_nominal=0.01, p_start=5e5, h=250e3, UA=60)
    ends = {"feed": Source(h=210e3), "before": Tally(), "pipe": pipe, "after": Tally()}
    system = in_series("R134a", **ends, drain=Sink(p=5e5, h=h_back))
    system.connect(system.add("metal", parts.HeatCapacitor(C=5e3, T_start=320)).port, *pipe.wall)
    run = tf.simulate(system, 30, inputs={"feed.m_flow": lambda t: 0.01 * np.clip((12.5 - t) / 2.5, -1, 1)})
    # Cold liquid that meets the hot wall chugs, so only the mean flow is steady.
    assert run["after.mass"][-1] - run["after.mass"][250] < -0.1

    # What the pipe holds is worked out anew from each cell's pressure and enthalpy.
    p, h = run["pipe.p"][::50], run["pipe.h"][::50]
    mass = 1e-5 * PropsSI("D", "P", p.ravel(), "H", h.ravel(), "R134a").reshape(p.shape)
    stored = mass.sum(axis=1), (mass * h - 1e-5 * p).sum(axis=1) + 5e3 * run["metal.T"][::50]
    for held, name, tolerance in zip(stored, ("mass", "enthalpy"), (1e-5, 5), strict=True):
        entered = (run[f"before.{name}"] - run[f"after.{name}"])[::50]
        assert held - held[0] == pytest.approx(entered, abs=tolerance)

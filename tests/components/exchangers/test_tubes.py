"""Exchangers whose other side is at one temperature, against CoolProp integrated along the tube."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from random_exchangers import BRINE, Isobar
from rigs import between
from scipy.integrate import cumulative_trapezoid

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.components import Sink, Source


def outlet_enthalpy(isobar, h_in, m_flow, T_outside, conductances):
    """Where m dh = UA (T_outside - T) dx has used up the length. There is a conductance for each phase."""
    h = h_in + (isobar.h(T_outside) - h_in) * (1 - np.geomspace(1, 1e-7, 100_000))
    per_enthalpy = m_flow / (np.take(conductances, isobar.phase(h)) * (T_outside - isobar.T(h)))
    return np.interp(1, cumulative_trapezoid(per_enthalpy, h, initial=0), h)


@pytest.mark.parametrize(
    ("fluid", "p", "quality", "above_dew"),
    [
        ("R134a", 2e5, 0.3, 8),
        ("R134a", 5e5, -0.2, 5),
        ("Ammonia", 2e5, 0.1, 20),
        ("CO2", 45e5, 0.3, 15),
        ("R404A", 2e5, 0.4, 5),
        ("R407C", 4e5, 0.2, 4),
        ("R454C", 3e5, 0.2, 6),
        ("R454C", 3e5, 0.1, -2),
    ],
)
def test_the_evaporator_from_a_trickle_to_a_flood(fluid, p, quality, above_dew):
    isobar = Isobar(fluid, p, 230, 320)
    h_bubble, h_dew = isobar.saturated
    h_in, T_brine = h_bubble + quality * (h_dew - h_bubble), float(isobar.T(h_dew)) + above_dew
    rig = between(Source(h=h_in), parts.Evaporator(UA_boiling=200, UA_vapour=30), Sink(p=p), fluid)
    rig.connect(rig.add("supply", Source(T=T_brine, m_flow=0.2)).outlet, "part.brine_in", fluid=BRINE)
    rig.connect("part.brine_out", rig.add("drain", Sink(p=2e5)).inlet)
    model, capacity = tf.assemble(rig), 0.2 * PropsSI("C", "P", 2e5, "T", T_brine, BRINE)
    left = np.exp(-np.array([200, 200, 30]) / capacity)  # of the difference, as the brine leaves
    for flow in 200 * (T_brine - isobar.T(h_in)) / (h_dew - h_in) * np.geomspace(0.03, 5, 12):
        h_out = outlet_enthalpy(isobar, h_in, flow, T_brine, capacity * (1 - left))
        h = np.linspace(h_in, h_out, 20_000)
        point = tf.steady(model, inputs={"before.m_flow": flow})
        assert point["part.Q"] == pytest.approx(flow * (h_out - h_in), rel=0.01)
        pinch = np.min((T_brine - isobar.T(h)) * left[isobar.phase(h)])
        assert point["part.pinch"] == pytest.approx(pinch, abs=0.2) and not point.notes


@pytest.mark.parametrize(
    "kind", [parts.Condenser, pytest.param(parts.FiniteVolumeCondenser, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    ("fluid", "T_air"), [("R134a", 303), ("Ammonia", 303), ("CO2", 283), ("R407C", 303), ("R454C", 303)]
)
def test_condensers_with_a_wet_and_a_subcooled_outlet(kind, fluid, T_air):
    tube = kind(V=2e-3, UA=150, T_air=T_air, T_start=T_air + 5)
    model = tf.assemble(between(Source(h=0), tube, Source(), fluid))
    for above_air, load in [(3, 0.8), (8, 1.2), (8, 0.9), (12, 0.6)]:
        p = tf.Fluid(fluid).p_bubble(T_air + above_air)
        isobar = Isobar(fluid, p, T_air, T_air + 70)
        h_in = isobar.h(T_air + 60)
        flow = load * 150 * above_air / np.ptp(isobar.saturated)
        h_out = outlet_enthalpy(isobar, h_in, flow, T_air, 150 / (1 + 1 / np.array([2, 20, 2])))
        given = {"before.m_flow": flow, "before.h": h_in, "after.m_flow": -flow}
        point = tf.steady(model, inputs=given, fix={"part.p": p})
        assert point["part.Q"] == pytest.approx(flow * (h_in - h_out), rel=0.01)
        assert point["part.pinch"] == pytest.approx(isobar.T(h_out) - T_air, abs=0.5)

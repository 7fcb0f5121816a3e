"""Seasonal ratings against makers' declarations, and exergy against Ebsilon."""

import pandas as pd
import pytest

import thermoflow as tf
from thermoflow.components import Sink, Source

MODES = {"off": "off", "thermostat_off": "to", "standby": "sb", "crankcase": "ck"}


def declaration(unit, figure):
    points = {k: (unit[f"P_{k}_kW"] * 1e3, unit[f"{figure}_{k}"], unit[f"Cd_{k}"]) for k in "ABCD"}
    return points, {
        "design": unit["Pdesign_kW"] * 1e3,
        "idle": {m: unit[f"P_{k}_W"] for m, k in MODES.items()},
    }


def test_scop_of_declared_heat_pumps(shared_data):
    for _, unit in pd.read_csv(shared_data / "ratings" / "keymark.csv").iterrows():
        points, options = declaration(unit, "COP")
        for point, key in (("bivalent", "biv"), ("limit", "TOL")):
            points[point] = unit[f"P_{key}_kW"] * 1e3, unit[f"COP_{key}"]
            options[f"T_{point}"] = f"{unit[f'T{key}_degC' if key == 'biv' else 'TOL_degC']} degC"
        rating = tf.seasonal(points, "SCOP", reversible=unit["reversible"], **options)
        assert rating.value == pytest.approx(unit["SCOP_declared"], rel=0.005), unit["model"]
        assert rating.active == pytest.approx(unit["SCOPon_computed"], abs=0.002), unit["model"]
    assert (
        rating.bins["hours"].tolist()
        == pd.read_csv(shared_data / "ratings" / "bins_heating_average.csv").hours.tolist()
    )


def test_seer_of_declared_chillers(shared_data):
    for _, unit in pd.read_csv(shared_data / "ratings" / "keymark_cooling.csv").iterrows():
        points, options = declaration(unit, "EER")
        rating = tf.seasonal(points, "SEER", **options)
        assert rating.value == pytest.approx(unit["SEER_declared"], rel=0.005), unit["model"]
    assert (
        rating.bins["hours"].tolist()
        == pd.read_csv(shared_data / "ratings" / "bins_cooling.csv").hours.tolist()
    )


class Step(tf.Component):
    """A user's machine, whose power has a name that says nothing."""

    p, eta = tf.Parameter(None, "Pa"), tf.Parameter(None, "1")
    kind = tf.Setting("real", choices=("real", "air", "liquid", "valve"))
    x = tf.Variable("W")
    a, b = tf.FluidPort("in"), tf.FluidPort("out")

    def equations(self):
        fluid, p, h = self.a.fluid, self.a.p, self.a.h_in
        if self.kind == "real":
            lift = fluid.h_ps(self.b.p, fluid.s(p, h)) - h
        elif self.kind == "air":
            lift = 3.5 * p / fluid.rho(p, h) * ((self.b.p / p) ** (1 / 3.5) - 1)
        else:
            lift = (self.b.p - p) / fluid.rho(p, h) * int(self.kind == "liquid")
        yield tf.Eq(self.a.m_flow + self.b.m_flow, 0)
        yield tf.Eq(p, self.p)
        yield tf.Eq(self.b.h_out, h + lift / self.eta)
        yield tf.Eq(self.x, self.a.m_flow * (self.b.h_out - h))


class Exchanger(tf.Component):
    """The refrigerant leaves at `T`, and the other side takes up the difference."""

    p, p_other, T = tf.Parameter(None, "Pa"), tf.Parameter(None, "Pa"), tf.Parameter(None, "K")
    a, b = tf.FluidPort("in"), tf.FluidPort("out")
    c, d = tf.FluidPort("in", circuit="other"), tf.FluidPort("out", circuit="other")

    def equations(self):
        yield tf.Eq(self.a.m_flow + self.b.m_flow, 0)
        yield tf.Eq(self.c.m_flow + self.d.m_flow, 0)
        yield tf.Eq(self.a.p, self.p)
        yield tf.Eq(self.c.p, self.p_other)
        yield tf.Eq(self.b.h_out, self.a.fluid.h(self.b.p, self.T))
        yield tf.Eq(self.d.h_out, self.c.h_in + self.a.m_flow * (self.a.h_in - self.b.h_out) / self.c.m_flow)


def test_exergy_of_a_heat_pump_as_ebsilon_has_it(shared_data):
    states = pd.read_csv(shared_data / "exergy" / "states.csv", index_col="state")
    p, T, m_flow = states["p_bar"] * 1e5, states["T_degC"] + 273.15, states["m_kg_s"]
    plant = tf.System()
    fan = plant.add("fan", Step(kind="air", p=p[11], eta=0.85))
    pump = plant.add("pump", Step(kind="liquid", p=p[21], eta=0.8))
    compressor = plant.add("compressor", Step(p=p[33], eta=0.8))
    valve = plant.add("valve", Step(kind="valve", p=p[31], eta=1))
    condenser = plant.add("condenser", Exchanger(p=p[34], p_other=p[22], T=T[31]))
    evaporator = plant.add("evaporator", Exchanger(p=p[32], p_other=p[12], T=T[33]))
    # The loop is cut before the compressor, where its flow is given.
    for name, fluid, first, last, chain in (
        ("air", "Air", 11, 13, [fan.a, fan.b, evaporator.c, evaporator.d]),
        ("water", "Water", 21, 23, [pump.a, pump.b, condenser.c, condenser.d]),
        (
            "cut",
            "R245fa",
            33,
            33,
            [e for x in (compressor, condenser, valve, evaporator) for e in (x.a, x.b)],
        ),
    ):
        source = plant.add(f"{name}_in", Source(m_flow=m_flow[first], T=T[first]))
        ends = [source.outlet, *chain, plant.add(f"{name}_out", Sink(p=p[last], T=T[last])).inlet]
        for one, other in zip(ends[::2], ends[1::2], strict=True):
            plant.connect(one, other, fluid=fluid)

    table = tf.exergy(tf.steady(plant), T0="10 degC", p0="1.013 bar") / 1e3
    expected = pd.read_csv(shared_data / "exergy" / "components.csv", index_col="component")
    for name in ("compressor", "condenser", "valve", "evaporator", "fan"):
        found = table.loc[name, ["power", "destruction"]].tolist()
        assert found == pytest.approx(
            expected.loc[name].tolist(), rel=0.015 if name == "fan" else 0.002, abs=1e-3
        ), name
    assert table["delivered"][["water_in", "water_out"]].sum() == pytest.approx(483.92, rel=0.002)
    assert table["power"].sum() == pytest.approx((table["destruction"] + table["delivered"]).sum(), rel=1e-6)

import math

import pytest
from CoolProp.CoolProp import PropsSI

import thermoflow as tf
from thermoflow import components as parts
from thermoflow.results.exergy import exergy_panel
from thermoflow.systems import basic_cycle

T0 = 298.15


def closes(table):
    return (table["destruction"] + table["delivered"]).sum() == pytest.approx(table["power"].sum(), abs=1e-3)


def test_a_cycle_agrees_with_coolprops_entropies():
    point = tf.steady(basic_cycle("R134a"))
    table, m_flow = tf.exergy(point, T0, temperatures={"evaporator1": "0 degC"}), point["compressor.m_flow"]
    s = {
        name: PropsSI("S", "P", point[f"{name}.outlet.p"], "H", point[f"{name}.outlet.h_out"], "R134a")
        for name in ("compressor", "condenser", "valve1", "evaporator1")
    }
    generated = {
        "compressor": m_flow * (s["compressor"] - s["evaporator1"]),
        "condenser": m_flow * (s["condenser"] - s["compressor"]) + point["condenser.Q"] / T0,
        "valve1": m_flow * (s["valve1"] - s["condenser"]),
        "evaporator1": m_flow * (s["evaporator1"] - s["valve1"]) - 1e3 / 273.15,
    }
    for name, entropy in generated.items():
        assert table["destruction"][name] == pytest.approx(T0 * entropy, rel=1e-3)
    assert table["delivered"].sum() == pytest.approx(1e3 * (T0 / 273.15 - 1))
    assert table["power"].sum() == pytest.approx(point["power"]) and closes(table)

    unsaid = tf.exergy(point, T0)
    assert unsaid["destruction"]["evaporator1"] == pytest.approx(0, abs=1e-6) and closes(unsaid)
    assert "evaporator1 bypasses" in unsaid.attrs["notes"][1]
    assert exergy_panel(unsaid).labels == ["compressor", "condenser", "valve1"]
    with pytest.warns(tf.ThermoflowWarning, match="evaporator1 would create exergy"):
        tf.exergy(point, T0, temperatures={"evaporator1": "-30 degC"})


def test_brines_that_mix_at_a_connection():
    plant = tf.System()
    taps = [plant.add(f"tap{T}", parts.Source(m_flow=1, T=T)).outlet for T in (270, 330)]
    plant.connect(*taps, plant.add("drain", parts.Sink()).inlet, fluid="INCOMP::MPG-40%")
    point = tf.steady(plant)
    table = tf.exergy(point, T0)
    mixed = tf.Fluid("INCOMP::MPG-40%").T(point["drain.inlet.p"], point["drain.inlet.h_in"])
    cold, hot, both = (PropsSI("S", "T", T, "P", 1e5, "INCOMP::MPG-40%") for T in (270, 330, mixed))
    assert table["destruction"].filter(like="mixing").item() == pytest.approx(
        T0 * (2 * both - cold - hot), rel=1e-3
    )
    assert closes(table)


class Chiller(tf.Component):
    cold, hot = tf.HeatPort(), tf.HeatPort()

    def equations(self):
        yield tf.Eq(self.cold.Q, 900)
        yield tf.Eq(self.hot.Q, -1200)


def test_a_users_part_with_only_heat_ports_at_a_point_and_over_a_run():
    plant = tf.System()
    chiller, wall = plant.add("chiller", Chiller()), plant.add("wall", parts.Conductor(G=100))
    plant.connect(chiller.cold, plant.add("room", parts.FixedTemperature(T=260)).port)
    plant.connect(chiller.hot, wall.a)
    plant.connect(wall.b, plant.add("air", parts.FixedTemperature(T=T0)).port)
    for table in (tf.exergy(tf.steady(plant), T0), tf.exergy(tf.simulate(plant, 10), T0, system=plant)):
        assert table.loc["chiller", ["power", "destruction"]].tolist() == pytest.approx(
            [300, T0 * (1200 / (T0 + 12) - 900 / 260)]
        )
        assert table["destruction"]["wall"] == pytest.approx(1200 * 12 / (T0 + 12))
        assert math.isclose(table["delivered"]["room"], 900 * (T0 / 260 - 1)) and closes(table)
    with pytest.raises(tf.InputError, match="write '15 degC'"):
        tf.exergy(tf.steady(plant), 15)

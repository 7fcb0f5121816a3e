from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

import thermoflow as tf
from thermoflow.components import CatalogueCompressor, Compressor, Sink
from thermoflow.systems import basic_cycle

FLOW = [0.012, 4e-4, -2e-5, 5e-6, 0, 0, 0, 0, 0, 0]
POWER = [120, 3, 7, 0, 0, 0, 0, 0, 0, 0]
RATING = {"standard": "EN 12900", "superheat": 10, "T_evap": (253.15, 283.15), "T_cond": (298.15, 333.15)}


def machine(**changes):
    return CatalogueCompressor.from_coefficients(
        "R134a", **{"power": POWER, "m_flow": FLOW} | RATING | changes
    )


def bench(part):
    plant = tf.System()
    plant.add("c", Compressor(displacement=1e-5, speed=50))
    plant.connect(plant.add("low", Sink()).inlet, "c.inlet", fluid="R134a")
    plant.connect("c.outlet", plant.add("high", Sink()).inlet)
    return tf.assemble(plant.replace("c", part))


def dew(celsius):
    return PropsSI("P", "T", celsius + 273.15, "Q", 1, "R134a")


def run(model, evaporating, condensing, gas, **inputs):
    conditions = {"low.p": dew(evaporating), "high.p": dew(condensing), "low.T": gas + 273.15}
    return tf.steady(model, inputs=conditions | {f"c.{name}": value for name, value in inputs.items()})


@pytest.fixture(scope="module")
def model():
    return bench(machine())


def test_it_gives_the_catalogue_at_the_rating_and_scales_with_speed(model):
    for speed in (50, 20, 0):
        point = run(model, -10, 40, 0, speed=speed, shell_loss=0.1)
        assert (point["c.m_flow"], point["c.power"]) == pytest.approx(
            np.array([0.0077, 370]) * speed / 50, 1e-4
        )
        gain = point["c.m_flow"] * (point["c.outlet.h_out"] - point["c.inlet.h_in"])
        assert gain == pytest.approx(0.9 * point["c.power"]) and not point.notes


def test_another_superheat_is_corrected_as_rice_does(model):
    def density_and_lift(T):
        rho, h, s = PropsSI(["D", "H", "S"], "P", dew(-10), "T", T, "R134a")
        return np.array([rho, PropsSI("H", "P", dew(40), "S", s, "R134a") - h])

    denser, harder = density_and_lift(293.15) / density_and_lift(273.15)
    point, more = run(model, -10, 40, 20), 1 + 0.75 * (denser - 1)
    assert (point["c.m_flow"], point["c.power"]) == pytest.approx((0.0077 * more, 370 * more * harder), 2e-4)
    fixed_gas = run(bench(machine(superheat=None, T_suction="20 degC")), -10, 40, 20)
    assert (fixed_gas["c.m_flow"], fixed_gas["c.power"]) == pytest.approx((0.0077, 370), 1e-4)


def test_outside_the_envelope_it_warns_and_keeps_its_efficiency(model):
    edge, beyond = run(model, -20, 40, -10), run(model, -45, 40, -35)
    assert (
        not edge.notes and "c: it runs outside its envelope, which lies within -20 to 10" in beyond.notes[0]
    )
    assert beyond["c.eta_is"] == pytest.approx(edge["c.eta_is"], 1e-4)
    assert 0 < beyond["c.m_flow"] < 0.4 * edge["c.m_flow"]
    assert run(model, 20, 20, 25)["c.power"] > 0  # a start from equal pressures
    assert not run(model, 20, 20, 25, speed=0).notes


def test_a_cut_corner_is_outside():
    corners = [(253.15, 298.15), (283.15, 298.15), (283.15, 333.15), (268.15, 333.15), (253.15, 313.15)]
    model = bench(machine(T_evap=None, T_cond=None, envelope=corners))
    assert run(model, -15, 50, -5).notes and not run(model, -15, 45, -5).notes


def test_in_an_ideal_cycle_it_follows_the_load_and_says_when_it_is_too_small():
    cycle = tf.assemble(basic_cycle(superheat=10, loads=[500]).replace("compressor", machine()))
    point = tf.steady(cycle)
    assert point["power"] == pytest.approx(370 * point["compressor.m_flow"] / 0.0077, 1e-4)
    assert not point.notes
    assert "more than its rated speed" in tf.steady(cycle, inputs={"evaporator1.load": 2000}).notes[0]


@pytest.fixture
def table():
    e, c = (axis.ravel() for axis in np.meshgrid([-20.0, -10, 0, 10], [30.0, 40, 50]))
    flow = (0.012 + 4e-4 * e - 2e-5 * c + 5e-6 * e**2) * 3600
    return pd.DataFrame({"to [°C]": e, "tc [°C]": c, "Pe [kW]": 0.12 + 3e-3 * e + 7e-3 * c, "m [kg/h]": flow})


def test_tables_and_coefficient_files_give_the_same_machine(table, tmp_path):
    table.iloc[8, 2:] = np.nan  # a corner that the catalogue leaves blank
    table.to_csv(tmp_path / "table.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    sets = pd.DataFrame({"Power": POWER, "Mass flow (kg/h)": np.multiply(FLOW, 3600)})
    sets[::-1].to_csv(tmp_path / "down.csv")
    sets.rename(lambda k: f"C{k + 1}").sort_index().T.to_csv(tmp_path / "along.csv")  # C1, C10, C2
    for part in (
        CatalogueCompressor.from_file(tmp_path / "table.csv", "R134a", superheat=10),
        CatalogueCompressor.from_file(tmp_path / "down.csv", "R134a", **RATING),
        CatalogueCompressor.from_file(tmp_path / "along.csv", "R134a", **RATING),
    ):
        assert part.flow_map == pytest.approx(FLOW, abs=1e-9) and part.power_map == pytest.approx(
            POWER, abs=1e-6
        )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"units": {"power": "kW"}}, "isentropic efficiency would be 0.000"),
        ({"standard": "AHRI 540"}, "isentropic efficiency would be"),
        ({"standard": "ISO"}, "name the standard"),
        ({"power": POWER[:9]}, "needs 10 coefficients"),
        ({"m_flow": None}, "no m_flow or capacity"),
        ({"capacity": [1.2, *[0] * 9]}, "times what the mass flow carries"),
        ({"superheat": None}, "suction state of the rating"),
        ({"T_evap": None, "T_cond": None}, "give the envelope"),
        ({"T_evap": (-20, 10)}, "Write '-10 degC'"),
        ({"speeed": 3}, "Did you mean 'speed'"),
    ],
)
def test_bad_catalogues_name_their_cause(change, message):
    with pytest.raises(tf.InputError, match=message):
        machine(**change)


@pytest.mark.parametrize("factor", [0.1, 10])
def test_a_slip_in_a_table_is_named_by_its_row(table, factor):
    table.loc[5, "Pe [kW]"] *= factor
    with pytest.raises(tf.InputError, match="row 5: the power does not lie on one smooth surface"):
        CatalogueCompressor.from_table(table, "R134a", superheat=10)


EXPORTS = Path(__file__).parents[2] / "data" / "files"
R410A = {"standard": "EN 12900", "superheat": "5 K", "T_evap": (253.15, 278.15), "T_cond": (303.15, 328.15)}


def thirty(path=EXPORTS / "compressor-30-coefficients.csv", **options):
    return CatalogueCompressor.from_file(path, "R410A", **R410A | options)


def at_0_45(part):
    """The compressor's mass flow in kg/h, power and cold in kW, and notes, as a function of its speed."""
    low, high = (PropsSI("P", "T", T, "Q", 1, "R410A") for T in (273.15, 318.15))
    effect = PropsSI("H", "P", low, "T", 278.15, "R410A") - PropsSI("H", "P", high, "Q", 0, "R410A")
    plant = tf.System()
    plant.add("c", part)
    plant.connect(plant.add("low", Sink(p=low, T=278.15)).inlet, "c.inlet", fluid="R410A")
    plant.connect("c.outlet", plant.add("high", Sink(p=high)).inlet)
    model = tf.assemble(plant)

    def rate(speed):
        point = tf.steady(model, inputs={"c.speed": speed})
        return [
            3600 * point["c.m_flow"],
            point["c.power"] / 1e3,
            point["c.m_flow"] * effect / 1e3,
        ], point.notes

    return rate


def test_thirty_coefficients_give_a_variable_speed():
    with pytest.warns(tf.ThermoflowWarning, match="25 to 100 rev/s are assumed"):
        rate = at_0_45(thirty())
    assert rate(40) == (pytest.approx([237.695, 3.312, 9.989], rel=3e-4), [])
    assert rate("4800 rpm") == (pytest.approx([475.391, 6.676, 19.978], rel=3e-4), [])
    assert rate(0) == (pytest.approx([0, 0, 0], abs=1e-9), [])
    beyond, notes = rate(120)
    assert beyond == pytest.approx(1.2 * np.array(rate(100)[0])) and "speeds of 25 to 100" in notes[0]


def test_thirty_coefficients_in_other_layouts(tmp_path):
    sets = pd.read_csv(EXPORTS / "compressor-30-coefficients.csv", index_col=0)
    sets.drop("Mass flow [kg/h]").T.sort_index().to_csv(tmp_path / "down.csv", sep=";", decimal=",")
    part = thirty(tmp_path / "down.csv", speed_range=("1800 rpm", "5400 rpm"))
    assert part.speed_range == pytest.approx((30, 90))
    assert at_0_45(part)(80)[0] == pytest.approx([475.391, 6.676, 19.978], rel=1e-3)


def test_a_variable_speed_follows_the_load():
    cycle = basic_cycle("R410A", T_evap=273.15, T_cond=318.03, superheat=5, subcooling=0, loads=[19_978])
    point = tf.steady(cycle.replace("compressor", thirty(speed_range=(30, 90))))
    assert (point["compressor.speed"], point["compressor.power"]) == pytest.approx((80, 6676), rel=1e-3)
    assert not point.notes


def test_a_table_with_several_speeds(table):
    def at(rpm):
        share = rpm / 3000
        return table.assign(**{"Speed [rpm]": rpm}) * [1, 1, share * (0.9 + 0.1 * share), share, 1]

    part = CatalogueCompressor.from_table(pd.concat(map(at, (1500, 3000, 4500))), "R134a", superheat=10)
    point = run(bench(part), -10, 40, 0, speed=60)
    assert (point["c.m_flow"], point["c.power"]) == pytest.approx((0.0077 * 1.2, 370 * 1.2 * 1.02), 1e-4)
    assert type(CatalogueCompressor.from_table(at(3000), "R134a", superheat=10)) is CatalogueCompressor


def rated_with(table, liquid):
    """The table with the capacity that its flow has when the liquid is at this temperature in degC."""
    e, c = table["to [°C]"].to_numpy(), table["tc [°C]"].to_numpy()
    gas = PropsSI("H", "P", dew(e), "T", e + 283.15, "R134a")
    effect = gas - PropsSI("H", "P", dew(c), "T", liquid(e, c) + 273.15, "R134a")
    return table.assign(**{"Capacity [W]": table["m [kg/h]"] / 3600 * effect})


def test_vapour_injection_in_the_title_is_told_where_no_flow_can_show_it(tmp_path):
    lines = (EXPORTS / "compressor-vapour-injection.csv").read_text(encoding="utf-8").splitlines()[:3]
    (tmp_path / "map.csv").write_text("\n".join(["Scroll with vapour injection (EVI)", *lines]))
    with pytest.warns(tf.ThermoflowWarning, match="speaks of vapour injection"):
        CatalogueCompressor.from_file(tmp_path / "map.csv", "R410A", **RATING | {"T_evap": (253.15, 278.15)})


def test_vapour_injection_is_named(table):
    with pytest.raises(tf.InputError, match="the mark of vapour injection"):
        thirty(EXPORTS / "compressor-vapour-injection.csv")
    for listed in (
        rated_with(table, lambda e, c: (e + c) / 2 + 5),
        table.assign(**{"Injection mass flow": 1}),
    ):
        with pytest.raises(tf.InputError, match="vapour injection"):
            CatalogueCompressor.from_table(listed, "R134a", superheat=10)


@pytest.mark.parametrize("liquid", [lambda e, c: c - 15, lambda e, c: 0 * c + 25])
def test_subcooled_liquid_is_not_taken_for_injection(table, liquid):
    part = CatalogueCompressor.from_table(rated_with(table, liquid), "R134a", superheat=10)
    assert part.flow_map == pytest.approx(FLOW, abs=1e-9)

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

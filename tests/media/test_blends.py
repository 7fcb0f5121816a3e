import pickle

import pytest

import thermoflow as tf
from thermoflow.media import catalogue


def test_r515b_meets_its_data_sheet():
    """Honeywell's, for Solstice N15. Pure R1234ze(E) has nearly its pressure, but not its density."""
    blend = tf.Fluid("r-515b")
    assert blend.T_bubble(101325) == pytest.approx(273.15 - 18.9, abs=0.2)
    p = blend.p_bubble("25 degC")
    found = p, blend.rho_bubble(p), blend.rho_dew(p), blend.rho_bubble(blend.p_bubble("0 degC"))
    assert found == pytest.approx((497.4e3, 1179.8, 27.07, 1258.4), rel=5e-3)
    assert pickle.loads(pickle.dumps(blend)) is blend


def test_a_composition_has_one_name():
    entry = catalogue.find("r1234ze(e) / R227EA (91.10/8.9)")
    assert entry.name == "R1234ze(E)/R227ea (91.1/8.9)"
    assert catalogue.find(entry.name) == entry
    assert entry.source == catalogue.find("R515B").source


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("R32/R125", "with its per cents"),
        ("R32/R125 (0.5/0.5)", "add up to 100, not 1"),
        ("R32/R125 (nan/50)", "add up to 100"),
        ("R32/R125 (50/25/25)", "one per cent for each"),
        ("R32/R32 (50/50)", "each part once"),
        ("R32/R410A (50/50)", "R410A is not"),
        ("R32/R999 (50/50)", "Unknown fluid 'R999'"),
        ("R438A", "no data on how R32 mixes with Isopentane"),
    ],
)
def test_a_bad_blend_is_refused_with_the_reason(name, told):
    with pytest.raises(tf.InputError, match=told):
        tf.Fluid(name).T_dew(1e5)

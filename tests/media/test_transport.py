import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

import thermoflow as tf


@pytest.mark.parametrize("name", ["R134a", "CO2", "Propane"])
def test_a_refrigerant_follows_coolprop(name):
    fluid, random = tf.Fluid(name), np.random.default_rng(1)
    p = fluid.p_dew(random.uniform(230, fluid.T_critical - 10, 30))
    for T in (fluid.T_dew(p) + random.uniform(1, 60, 30), fluid.T_dew(p) - random.uniform(1, 10, 30)):
        state = fluid.state(p=p, T=T)
        assert state.mu == pytest.approx(PropsSI("V", "P", p, "T", T, name), rel=2e-3)
        assert state.k == pytest.approx(PropsSI("L", "P", p, "T", T, name), rel=2e-3)
    assert fluid.mu_bubble(p) == pytest.approx(PropsSI("V", "P", p, "Q", 0, name), rel=2e-3)
    assert fluid.k_dew(p) == pytest.approx(PropsSI("L", "P", p, "Q", 1, name), rel=2e-3)
    assert fluid.sigma(p) == pytest.approx(PropsSI("I", "P", p, "Q", 0, name), rel=2e-3)


@pytest.mark.parametrize("name", ["INCOMP::MPG[0.3]", "Air"])
def test_a_single_phase_fluid_follows_coolprop(name):
    T = np.linspace(263, 350, 9)
    state = tf.Fluid(name).state(p=2e5, T=T)
    assert state.mu == pytest.approx(PropsSI("V", "P", 2e5, "T", T, name), rel=2e-3)
    assert state.k == pytest.approx(PropsSI("L", "P", 2e5, "T", T, name), rel=2e-3)


def test_a_fluid_without_a_model_says_so():
    with pytest.raises(tf.InputError, match="CoolProp has no viscosity for R41"):
        tf.Fluid("R41").mu_dew(1e6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "parts"), [("R410A", "R32/R125 (50/50)"), ("R407C", "R32/R125/R134a (23/25/52)")]
)
def test_the_mixing_rule_meets_the_correlations_fitted_to_a_blend(name, parts):
    blend = tf.Fluid(parts)
    p = blend.p_dew(np.array([243.0, 273.0, 313.0]))
    for own, key, quality in [
        *(("mu_bubble", "V", 0), ("mu_dew", "V", 1), ("k_bubble", "L", 0), ("k_dew", "L", 1)),
        ("sigma", "I", 0),
    ]:
        assert getattr(blend, own)(p) == pytest.approx(
            PropsSI(key, "P", p, "Q", quality, name), rel=0.22 if key == "L" else 0.07
        )

"""Against CoolProp's real-gas humid air."""

import numpy as np
import pytest
from CoolProp.HumidAirProp import HAPropsSI

import thermoflow as tf
from thermoflow.media import moist_air


@pytest.mark.parametrize("p", [101325.0, 84000.0])
@pytest.mark.parametrize("humidity", [0.2, 0.6, 1.0])
def test_it_follows_coolprop_from_minus_45_to_55(p, humidity):
    T = 273.15 + np.arange(-45, 55.1, 2.5) + 0.02

    def expected(name):
        return np.array([HAPropsSI(name, "T", t, "P", p, "R", humidity) for t in T])

    W = moist_air.humidity_ratio(T, humidity, p)
    assert pytest.approx(expected("W"), rel=2.5e-3) == W
    assert moist_air.enthalpy(T, W, p) == pytest.approx(expected("H"), rel=2.5e-3, abs=30)
    assert moist_air.volume(T, W, p) == pytest.approx(expected("V"), rel=2e-3)
    assert moist_air.dew_point(W, p) == pytest.approx(expected("D"), abs=0.02)
    assert moist_air.relative_humidity(T, W, p) == pytest.approx(humidity)


def test_equations_get_the_same_values_and_the_same_range():
    class Mirror(tf.Component):
        T = tf.Input("K")
        T_dew = tf.Output("K")

        def equations(self):
            yield tf.Eq(self.T_dew, moist_air.dew_point(moist_air.humidity_ratio(self.T, 0.9)))

    plant = tf.System()
    plant.add("mirror", Mirror(T="-25 degC"))
    tf.check_units(plant)
    assert tf.steady(plant)["mirror.T_dew"] == pytest.approx(273.15 - 26.05, abs=0.02)
    with pytest.raises(tf.SolveError, match="Moist air's T is 400 K"):
        tf.steady(plant, inputs={"mirror.T": 400})


@pytest.mark.parametrize(("T", "humidity", "told"), [(20, 0.5, "T is 20 K"), (293, 50, "humidity is 50")])
def test_a_slip_of_the_unit_is_refused(T, humidity, told):
    with pytest.raises(tf.InputError, match=told):
        moist_air.humidity_ratio(T, humidity)

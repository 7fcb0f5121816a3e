"""The basic cycle against point-by-point CoolProp calculations."""

import pytest

import thermoflow as tf
from thermoflow.systems import basic_cycle


@pytest.mark.parametrize(
    ("arguments", "power", "m_flow"),
    [
        (("R134a", 263.15, 313.15, 5, 3, 0.7, [1e3]), 342.062, 6.8973e-3),
        (("R404A", 238.15, 308.15, 6, 2, 0.65, [800]), 573.363, 7.7879e-3),
        (("R134a", "-10 degC", "40 degC", "5 degC", "3 K", 0.7, [200, "0.8 kW", 0]), 342.062, 6.8973e-3),
    ],
)
def test_reference_cycles(arguments, power, m_flow):
    point = tf.steady(basic_cycle(*arguments))
    assert (point["compressor.power"], point["compressor.m_flow"]) == pytest.approx((power, m_flow), rel=2e-5)


def test_a_parameter_changes_without_reassembly_and_can_be_sized():
    cycle = tf.assemble(basic_cycle(T_evap=250, loads=[500, 500]))
    assert tf.steady(cycle, parameters={"T_evap": 263.15})["compressor.power"] == pytest.approx(
        342.062, rel=2e-5
    )
    assert tf.steady(cycle, fix={"compressor.power": 342.062}, free=["T_evap"])["T_evap"] == pytest.approx(
        263.15, abs=1e-3
    )


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"fluid": "R999"}, tf.InputError, "R999"),
        ({"loads": [-1]}, tf.InputError, "load must be at least 0"),
        ({"T_evap": 320}, tf.SolveError, "below the suction pressure"),
        ({"T_cond": 390}, tf.SolveError, "critical"),
        ({"T_evap": 100}, tf.SolveError, "R134a"),
    ],
)
def test_impossible_cycles_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        tf.steady(basic_cycle(**arguments))

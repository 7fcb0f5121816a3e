import pytest
from CoolProp.CoolProp import PropsSI
from toys import cooling_mass

import thermoflow as tf
from thermoflow.systems import basic_cycle


def corners(figure):
    cycle = figure.data[-1]
    return sorted({(round(p, 3), round(h, 2)) for p, h in zip(cycle.y, cycle.x, strict=True) if p > 0})


def textbook(fluid):
    """In bar and kJ/kg, for `basic_cycle` as it comes."""
    low, high = PropsSI("P", "T", 263.15, "Q", 1, fluid), PropsSI("P", "T", 313.15, "Q", 0, fluid)
    suction, s = PropsSI(["H", "S"], "P", low, "T", 268.15, fluid)
    discharge = suction + (PropsSI("H", "P", high, "S", s, fluid) - suction) / 0.7
    liquid = PropsSI("H", "P", high, "T", 310.15, fluid)
    states = [(low, liquid), (low, suction), (high, liquid), (high, discharge)]
    return [pytest.approx((p / 1e5, h / 1e3), 1e-3) for p, h in states]


def test_a_point_plots_the_corners_of_each_of_its_cycles():
    plant = tf.System()
    plant.add("large", basic_cycle("R134a", loads=[1e3, 2e3]))
    plant.add("small", basic_cycle("Propane"))
    point = tf.steady(plant)
    assert corners(point.plot()) == textbook("R134a") and point.plot().layout.yaxis.type == "log"
    assert corners(point.plot("R290")) == textbook("Propane")
    with pytest.raises(tf.InputError, match="No circuit holds the refrigerant 'CO2'"):
        point.plot("CO2")


def test_a_point_with_no_cycle_to_plot_says_why(tmp_path):
    with pytest.raises(tf.InputError, match="no refrigerant circuit"):
        tf.steady(cooling_mass()).plot()
    tf.steady(basic_cycle()).save(tmp_path / "point.npz")
    with pytest.raises(tf.InputError, match="Solve it again"):
        tf.load(tmp_path / "point.npz").plot()

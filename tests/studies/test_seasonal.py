import pytest

import thermoflow as tf


class Machine(tf.Component):
    """10 kW at full speed. Its COP is a straight line in the outdoor temperature, and better when slow."""

    slope = tf.Parameter(-0.1, "1/K")
    speed, T = tf.Input("1", 1.0), tf.Input("K", 300.0)
    Q, power = tf.Output("W"), tf.Output("W")

    def equations(self):
        yield tf.Eq(self.Q, 1e4 * self.speed)
        yield tf.Eq(self.power * (4 + self.slope * (self.T - 293.15)) * (1.5 - self.speed / 2), self.Q)


def plant(least, slope=-0.1):
    system = tf.System()
    system.add("machine", Machine(slope=slope))
    for name, target in (("capacity", "Q"), ("power", "power"), ("T_outdoor", "T")):
        system.expose(name, f"machine.{target}")
    system.decide("machine.speed", (least, 1), off=0)
    return system


def cop(celsius, speed, slope=-0.1):
    return (4 + slope * (celsius - 20)) * (1.5 - speed / 2)


def test_iplv_of_a_plant_that_cannot_unload_to_the_last_point():
    rating = tf.seasonal(plant(0.4), "IPLV", condenser="water")
    A, B, C = ((degF - 32) / 1.8 for degF in (85, 75, 65))
    cycling = cop(C, 0.4) / (1.13 - 0.13 * 0.25 / 0.4)
    assert rating.value == pytest.approx(
        0.01 * cop(A, 1) + 0.42 * cop(B, 0.75) + 0.45 * cop(C, 0.5) + 0.12 * cycling
    )
    assert "not a certificate" in rating.notes[0]


def test_a_plant_rates_as_the_points_that_it_would_declare():
    speeds = {"A": (-7, 1), "B": (2, 14 / 23), "C": (7, 0.4), "D": (12, 0.4), "limit": (-10, 1)}
    declared = {point: (1e4 * speed, cop(T, speed, 0.05)) for point, (T, speed) in speeds.items()}
    one, other = (tf.seasonal(source, T_bivalent="-7 degC") for source in (plant(0.4, 0.05), declared))
    assert one.value == pytest.approx(other.value, rel=1e-6)
    assert one.bins["backup"][0] == pytest.approx(1e4 * 3 / 23)


def test_a_constant_cop_with_no_loss_from_cycling_is_its_own_rating():
    points = dict.fromkeys("ABCD", ("5 kW", 4.0, 1.0))
    assert tf.seasonal(points, "SEER").value == pytest.approx(4.0)
    assert tf.seasonal(points, "SEER", idle={"standby": 10}).value == pytest.approx(3e6 / (75e4 + 13770))


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (dict.fromkeys("ABCD", (5e3, 4)), {}, "'bivalent', at -10 degC, is missing"),
        (dict.fromkeys("ABCD", (5, 4)), {"rating": "SEER"}, "write '5 kW'"),
        ({}, {"T_bivalent": -7}, "like '-7 degC'"),
        ({}, {"rating": "EER"}, "'SCOP', 'SEER' or 'IPLV'"),
        (plant(0.3), {"capacity": "Q"}, "capacity=NAME"),
    ],
)
def test_what_cannot_be_rated_says_why(source, options, message):
    with pytest.raises(tf.InputError, match=message):
        tf.seasonal(source, **options)

import pytest
from toys import cooling_mass, defined

import thermoflow as tf


def gauge():
    return defined(
        lambda c: [tf.Eq(c.y, 2 * c.x), tf.Expect(c.y < 5, "off the scale")], x=tf.Input(), y=tf.Output()
    )


def test_an_unmet_expectation_is_a_note_of_that_point_alone():
    model = tf.assemble(gauge())
    assert tf.steady(model, inputs={"c.x": 3}).notes == ["c: off the scale."]
    assert tf.steady(model, inputs={"c.x": 2}).notes == []


def test_a_run_says_when_and_how_often_even_if_the_variable_is_not_recorded():
    run = tf.simulate(gauge(), 4, 1, inputs={"c.x": lambda t: t}, record=["c.x"])
    assert run.notes == ["c: off the scale (in 2 of 5 rows, first at 3 s)."]


def test_rows_at_listed_times():
    run = tf.simulate(cooling_mass(), 200, [100, 7])
    assert run.time.tolist() == [0, 7, 100, 200]
    assert run["mass.T"][2] == pytest.approx(287.35759, abs=2e-3)
    with pytest.raises(tf.InputError, match="between 0 and the duration"):
        tf.simulate(cooling_mass(), 200, [300])

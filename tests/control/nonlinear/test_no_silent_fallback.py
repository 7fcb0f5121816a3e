import pytest
import sympy

import thermoflow as tf


class Room(tf.Component):
    """Undefined where `shut` passes 1."""

    shut = tf.Input("1", default=0.995, min=0, max=1)
    cooling = tf.Input("W", default=0.0, min=0)
    T = tf.Variable("K", start="4 degC")

    def equations(self):
        gain = tf.quantity(3000, "W") * sympy.sqrt(1 - self.shut)
        yield tf.Eq(tf.quantity(2e7, "J/K") * tf.der(self.T), gain - self.cooling)


class UnboundedRoom(Room):
    shut = tf.Input("1", default=0.995)


def problem(room):
    system = tf.System()
    system.add("room", room)
    model = tf.assemble(system)
    return model, {
        "minimize": tf.integral((model["room.T"] - 277.15) ** 2),
        "controls": {"room.cooling": (0, "8 kW")},
    }


def estimated(room):
    model, stated = problem(room)
    controller = tf.NMPC(model, "1 h", 4, estimate=["room.shut"], **stated)
    tf.simulate(model, "16 h", inputs={"room.shut": 0.5}, controller=controller)
    return controller


def test_an_estimate_leaves_the_edge_of_its_range():
    controller = estimated(Room())
    assert controller.log[-1].estimates["room.shut"] == pytest.approx(0.5, abs=1e-3)
    assert controller.kpis["stale_estimates"] == 0 and not controller.notes


def test_an_estimate_that_cannot_be_updated_is_counted_and_told():
    with pytest.warns(tf.ThermoflowWarning, match="kept its old estimates at .* first at 3600 s"):
        controller = estimated(UnboundedRoom())
    assert controller.kpis["stale_estimates"] == len(controller.log) - 1


def test_a_linear_solver_that_ipopt_lacks_is_bad_input():
    model, stated = problem(Room())
    options = {"linear_solver": "ma57"}
    with pytest.raises(tf.InputError, match="ma57"):
        tf.optimize(model, "4 h", 4, options=options, **stated)
    with pytest.raises(tf.InputError, match="ma57"):
        tf.simulate(model, "2 h", controller=tf.NMPC(model, "1 h", 4, options=options, **stated))

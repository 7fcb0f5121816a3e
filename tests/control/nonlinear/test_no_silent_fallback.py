import pytest
import sympy

import thermoflow as tf
from thermoflow.components import Conductor, FixedTemperature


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


def test_an_optimum_is_checked_for_plausibility():
    class Freezer(Room):
        def equations(self):
            yield from super().equations()
            yield tf.Expect(self.T < 260, "the goods are too warm")

    model, stated = problem(Freezer())
    with pytest.warns(tf.PlausibilityWarning, match="too warm"):
        assert "too warm" in tf.optimize(model, "4 h", 4, **stated).notes[0]


def test_a_fit_that_the_data_do_not_determine_warns():
    system = tf.System()
    wall = system.add("wall", Conductor(G=10))
    for name, port in (("warm", wall.a), ("cold", wall.b)):
        system.connect(system.add(name, FixedTemperature(T=300 if name == "warm" else 290)).port, port)
    with pytest.warns(tf.ThermoflowWarning, match="do not determine"):
        tf.fit(system, [tf.Case({"wall.a.Q": 120})] * 3, ["wall.G", "warm.T"])

import math

import pytest

import thermoflow as tf
from thermoflow import components as parts


def heated():
    plant = tf.System()
    block = plant.add("block", parts.HeatCapacitor(C=1e4, T_start="20 degC"))
    control = plant.add("control", parts.Thermostat(setpoint="30 degC", band=2, heats=True, on_value=100))
    plant.connect(block.T, control.measured)
    plant.connect(control.output, block.heat)
    plant.decide(block.heat, ("50 W", "0.2 kW"), off=0, least_run="20 min", start_cost=0.05)
    plant.keep(block.T, (None, "40 degC"))
    return plant


def test_decisions_and_limits_are_read_in_si():
    (decision,), (limit,) = heated().decisions(), heated().limits()
    assert (decision.name, decision.span, decision.off, decision.least_run) == (
        "block.heat",
        (50, 200),
        0,
        1200,
    )
    assert (limit.name, limit.low, limit.high) == ("block.T", -math.inf, pytest.approx(313.15))


def test_they_survive_nesting_replacing_and_setting():
    site = tf.System()
    site.add("east", heated())
    site.add("west", heated())
    site.expose("heat", "west.block.heat")
    site.decide("heat", values=[0, 10])
    variant = site.replace("east.block", parts.HeatCapacitor(C=5e4)).with_values({"west.block.C": 1e3})
    assert {d.name: d.extremes for d in variant.decisions()} == {"east.block.heat": (0, 200), "heat": (0, 10)}
    assert sorted(limit.name for limit in variant.limits()) == ["east.block.T", "west.block.T"]
    variant.keep("east.block.T", (280, 290))
    assert all(limit.low == -math.inf for limit in site.limits())


def test_a_part_without_the_decided_input_cannot_stand_in():
    plant = heated()
    plant.decide("control.setpoint", ("25 degC", "35 degC"))
    with pytest.raises(tf.ModelError, match="cannot replace control"):
        plant.replace("control", parts.Gain())


def test_a_given_decision_overrides_its_controller():
    assert tf.simulate(heated(), 3000)["block.T"][-1] == pytest.approx(304.15)
    assert tf.simulate(heated(), 3000, inputs={"block.heat": 10})["block.T"][-1] == pytest.approx(296.15)
    with pytest.raises(tf.InputError, match="computed by the model"):
        tf.simulate(heated(), 3000, inputs={"control.measured": 300})


def test_a_set_point_without_a_unit_takes_any():
    plant = tf.System()
    plant.decide(plant.add("control", parts.PI()).setpoint, ("2 degC", "6 degC"))
    assert plant.decisions()[0].span == pytest.approx((275.15, 279.15))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p: p.decide("block.T", (280, 290)), "is a state.*keep"),
        (lambda p: p.decide("block.C", (1, 2)), "is a parameter"),
        (lambda p: p.decide("block.heat"), "either a range"),
        (lambda p: p.decide("block.heat", (5, 1)), "must rise"),
        (lambda p: p.decide("block.heat", (1, 5), start_cost=1), "off=0"),
        (lambda p: p.decide("block.heat", (0, 5), off=0, least_run=60), "least output"),
        (lambda p: p.decide("block.heat", values=[1]), "two or more"),
        (lambda p: p.decide("block.heat", (1, 5), off=0, least_rest=-1), "negative"),
        (lambda p: p.decide("block.haet", (1, 5)), "Did you mean"),
        (lambda p: p.keep("block.T", (2, 6)), "degC"),
        (lambda p: p.keep("block.T", (None, None)), "needs a lower or an upper"),
        (lambda p: p.keep("block.T", 280), "is a pair"),
        (lambda p: p.keep("block.port", (280, 290)), "name a field"),
    ],
)
def test_bad_freedoms_name_their_remedy(call, words):
    with pytest.raises(tf.ThermoflowError, match=words):
        call(heated())


def test_remove_takes_connections_names_and_freedoms_along():
    site = tf.System()
    site.add("unit", heated())
    site["unit"].expose("target", "control.setpoint")
    site.expose("target", "unit.target")
    site.decide("target", ("25 degC", "35 degC"))
    bare = site.remove("unit.control")
    assert list(bare.components()) == ["unit.block"] and not bare.connections() and not bare.exposed()
    assert [decision.name for decision in bare.decisions()] == ["unit.block.heat"]
    assert tf.simulate(bare, 100, inputs={"unit.block.heat": 100})["unit.block.T"][-1] == pytest.approx(
        294.15
    )
    assert "unit.control" in site and len(site.connections()) == 2


def test_a_circuit_keeps_its_fluid_when_the_part_that_named_it_goes():
    plant = tf.System()
    pump = plant.add("pump", parts.Pump(setpoint=1, efficiency=0.5))
    plant.connect(plant.add("well", parts.Sink(p="1 bar")).inlet, pump.inlet, fluid="Water")
    plant.connect(pump.outlet, plant.add("main", parts.Sink(p="3 bar")).inlet)
    other = plant.remove("well")
    other.connect(other.add("well", parts.Sink(p="2 bar")).inlet, "pump.inlet")
    assert tf.steady(other)["pump.power"] == pytest.approx(1e5 / 998.2 / 0.5, rel=1e-3)

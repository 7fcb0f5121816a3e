"""Removing or doubling any one equation or connection of a shipped plant names a component involved."""

import inspect
import itertools
import random
import re
from functools import partial
from importlib import import_module

import pytest

import thermoflow as tf
from thermoflow.assembly.connections import Network
from thermoflow.assembly.template import template_for
from thermoflow.plants.discovery import shipped_plants
from thermoflow.systems import basic_cycle

PLANTS = shipped_plants()


def build(name):
    return import_module(f"thermoflow.systems.{name}").build()


def with_equation(system, path, number, copies):
    """The system with `copies` of one equation of one component."""
    original = type(system[path])

    def equations(self):
        count = itertools.count()
        for statement in original.equations(self):
            if not isinstance(statement, tf.Eq) or next(count) != number:
                yield statement
            elif copies:
                yield statement
                # Scaled, so that comparing the two as written does not find it.
                yield tf.Eq(2 * statement.left, 2 * statement.right)

    variant = system._copy()
    variant[path].__class__ = type(original.__name__, (original,), {"equations": equations})
    return variant


def with_connection(system, prefix, number, copies):
    variant = system._copy()
    links = dict(variant._walk())[prefix]._connections
    links[number : number + 1] = [links[number]] * copies
    return variant


def slips(system):
    """Each slip's description, the components involved, and a function that makes it."""
    media = Network(system.components(), system.connections()).media_of
    for path, component in system.components().items():
        trace = template_for(component, media(path), path, {}).trace
        written = [e for e in trace.stated if not str(e.left).startswith("_stored")]
        implied = set(re.findall(r"tf\.Eq\(self\.(\w+),", inspect.getsource(component.implied)))
        named = [implied & set(map(str, trace.symbols_in(e.left, e.right))) for e in written]
        for number, equation in enumerate(written):
            # An output that no equation names any more follows from the family's base instead.
            is_spare = named[number].difference(*named[:number], *named[number + 1 :])
            for copies in (2,) if is_spare else (0, 2):
                make = partial(with_equation, system, path, number, copies)
                yield f"{copies} of {path} {equation.source}", [path], make
    links = iter(system.connections())
    for prefix, part in system._walk():
        for number in range(len(part._connections)):
            ends = next(links).ends
            involved = [path for path in system.components() if any(e.startswith(f"{path}.") for e in ends)]
            for copies in (0, 2):
                make = partial(with_connection, system, prefix, number, copies)
                yield f"{copies} of connect({', '.join(ends)})", involved, make


def unexplained(system, chosen):
    """The slips that pass, or whose error names no component involved."""
    intact = tf.assemble(system)
    open_inputs = [slot.name for slot in intact.flat.slots if slot.kind.value == "input"]
    found = []
    for description, involved, make in chosen:
        try:
            model = tf.assemble(make())
            values = model.defaults.copy()
            values[[model.catalogue.find(name)[0] for name in open_inputs]] = 1.0
            model.require_values(values)
            found.append(f"{description}: no error")
        except tf.ModelError as error:
            if not any(re.search(rf"(?<![\w.]){re.escape(path)}\b", str(error)) for path in involved):
                found.append(f"{description}: {error}")
    return found


@pytest.mark.parametrize("name", PLANTS)
def test_a_sample_of_slips_is_named(name):
    system = build(name)
    assert unexplained(system, random.Random(0).sample(list(slips(system)), 8)) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANTS)
def test_every_slip_is_named(name):
    system = build(name)
    every = list(slips(system))
    print(f"{name}: {len(every)} slips")
    assert unexplained(system, every) == []


def test_a_loop_that_stores_no_mass_can_spare_only_the_mass_balance_that_the_others_imply():
    cycle = basic_cycle(loads=[1e3, 2e3])
    power = tf.steady(cycle)["compressor.power"]
    for slip in slips(cycle):
        description, _, make = slip
        if re.match(r"0 of .*m_flow, 0\)", description):
            assert tf.steady(make())["compressor.power"] == pytest.approx(power)
        else:
            assert unexplained(cycle, [slip]) == []

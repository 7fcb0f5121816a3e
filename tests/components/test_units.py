import pytest

import thermoflow as tf
from thermoflow import components

LIBRARY = [
    member
    for name in components.__all__
    if isinstance(member := getattr(components, name), type) and issubclass(member, tf.Component)
]


@pytest.mark.parametrize("component", LIBRARY, ids=lambda component: component.__name__)
def test_the_units_of_every_library_component_agree(component):
    assert tf.check_units(component()) is None


@pytest.mark.parametrize("component", LIBRARY, ids=lambda component: component.__name__)
def test_whatever_a_user_gives_to_a_library_component_has_a_description(component):
    given = (tf.Setting, tf.Parameter, tf.Input)
    declared = component().declarations().items()
    assert [name for name, item in declared if isinstance(item, given) and not item.doc] == []

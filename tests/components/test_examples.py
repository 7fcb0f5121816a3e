"""The examples in the components' docstrings."""

import doctest
import importlib
import pkgutil

import pytest

from thermoflow import components

MODULES = [
    module.name
    for module in pkgutil.walk_packages(components.__path__, "thermoflow.components.")
    if not module.ispkg and "._" not in module.name
]


@pytest.mark.parametrize("name", MODULES)
def test_every_component_has_an_example_that_runs(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert attempted and not failed

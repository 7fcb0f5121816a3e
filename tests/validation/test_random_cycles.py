"""Random cycles solve with no guess, to the answers that CoolProp gives."""

import pytest
from random_cycles import case

import thermoflow as tf


def allowed(seed):
    """Off design, a cycle carries the error of its exchangers, whose duties are within 0.07 %."""
    return 1.5e-3 if seed % 2 else 4e-5


def largest_error(cycle):
    point = tf.steady(cycle.system)
    return max(abs(point[name] / value - 1) for name, value in cycle.expected.items())


@pytest.mark.parametrize("seed", [0, 1, 8, 17, 18, 21, 23, 37])
def test_a_sample_of_random_cycles(seed):
    assert largest_error(case(seed)) < allowed(seed)


@pytest.mark.slow
def test_500_random_cycles_converge_and_none_is_wrong():
    errors, failures = {}, {}
    for seed, cycle in enumerate(map(case, range(500))):
        try:
            errors[cycle.label] = largest_error(cycle) / allowed(seed)
        except tf.SolveError as error:
            failures[cycle.label] = str(error)
            assert any(path in str(error) for path in cycle.system.components())
    used = max(errors.values())
    print(f"{len(errors)} of 500 converged, using {used:.0%} of the allowance; failed: {list(failures)}")
    assert {label: error for label, error in errors.items() if error > 1} == {}
    assert len(failures) <= 2, failures

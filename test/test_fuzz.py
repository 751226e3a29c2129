"""A quick share of what `make fuzz` runs."""

import pytest
from fuzz_targets import TARGETS
from fuzzer import attempt, mutated

INPUTS = {"cdr": 500, "sqlite": 100, "channels": 2, "matlab": 3, "mission": 30}


@pytest.mark.parametrize("target", TARGETS)
def test_damaged_input_ends_in_a_result_or_a_clear_error(target):
    seeds = TARGETS[target][0]()
    assert attempt(target, seeds[0])
    for number in range(INPUTS.get(target, 12)):
        attempt(target, mutated(seeds, number))

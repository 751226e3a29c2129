import itertools
import math

import numpy as np
import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.excitation.multisine import (
    Multisine,
    design_multisines,
    interleave_harmonics,
    optimise_multisine,
    relative_peak_factor,
)

PERIOD_AT_50_HZ = np.arange(500) / 50
TAPERED = np.sqrt([0.1, 0.15, 0.2, 0.2, 0.15, 0.1, 0.1])


@pytest.mark.parametrize("count", [1, 3, 7])
def test_inputs_are_orthogonal_start_at_zero_and_peak_at_one(count):
    signals = design_multisines(count, 10.0, 0.2, 2.2)
    assert sorted(k for signal in signals for k in signal.harmonics) == list(range(2, 23))
    for signal in signals:
        assert signal.sample(0.0) == pytest.approx(0, abs=1e-12)
        assert np.abs(signal.sample(np.arange(0, 10, 2e-4))).max() == pytest.approx(1, abs=1e-5)
    for first, second in itertools.combinations(signals, 2):
        assert abs(first.sample(PERIOD_AT_50_HZ) @ second.sample(PERIOD_AT_50_HZ)) < 1e-9


def test_the_design_is_repeatable():
    assert design_multisines(3, 8.0, 0.25, 2.5) == design_multisines(3, 8.0, 0.25, 2.5)


@pytest.mark.parametrize(
    ("first", "amplitudes", "published"),
    [(3, TAPERED, 1.030), (2, TAPERED, 1.141), (4, np.ones(7), 1.150)],
)
def test_matches_or_beats_morellis_t2_design(first, amplitudes, published):
    # Morelli, doi 10.2514/1.C031699, Table 1.
    signal = optimise_multisine(range(first, 23, 3), amplitudes, 10.0)
    assert round(relative_peak_factor(signal.sample(PERIOD_AT_50_HZ)), 3) <= published
    assert np.allclose(
        np.divide(signal.amplitudes, amplitudes), signal.amplitudes[0] / amplitudes[0]
    )


def test_beats_schroeders_phases_on_a_wide_band():
    harmonics = tuple(range(1, 32))
    phases = tuple(-math.pi * k * k / 31 for k in harmonics)
    schroeder = Multisine(harmonics, (1.0,) * 31, phases, 1.0)
    (designed,) = design_multisines(1, 1.0, 1, 31)
    assert designed.relative_peak_factor() < 0.9 * schroeder.relative_peak_factor()


def test_one_harmonic_is_a_plain_sine():
    (signal,) = design_multisines(1, 2.0, 1.5, 1.5)
    assert signal.relative_peak_factor() == pytest.approx(1, abs=1e-4)
    assert np.allclose(signal.sample(PERIOD_AT_50_HZ), np.sin(3 * math.pi * PERIOD_AT_50_HZ))


def test_band_edges_survive_rounding():
    assert interleave_harmonics(2, 10.0, 0.1 * 3, 0.7) == [(3, 5, 7), (4, 6)]


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ((0, 10, 0.2, 2), "inputs"),
        ((3, -1, 0.2, 2), "period"),
        ((3, math.nan, 0.2, 2), "period"),
        ((3, 10, 2, 0.2), "band"),
        ((3, 10, 0.2, 0.3), "band"),
        ((3, 1e6, 0.2, 2), "band"),
        ((1, 100, 0.01, 5), "harmonics"),
        ((3, 10, 0.2, 2, 0), "effort"),
    ],
)
def test_impossible_designs_are_refused(arguments, field):
    with pytest.raises(InputError) as refusal:
        design_multisines(*arguments)
    assert refusal.value.field == field

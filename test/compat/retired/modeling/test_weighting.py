import numpy as np
import pytest

from l2f_ros.compat.retired.modeling.weighting import Weighting, shapes
from l2f_ros.core.signals import Channel
from l2f_ros.modeling.weighting import DRIFT, impulse_response


def test_blocks_of_any_size_give_the_convolution():
    signal = np.random.default_rng(0).standard_normal(100)
    weighting = Weighting(3.0, Channel.ALPHA, 1)
    blocks = np.split(np.tile(signal[:, None], (6, 1, 1)), [1, 15, *range(20, 100, 10)], axis=1)
    filtered = np.concatenate([weighting.apply(block) for block in blocks], axis=1)
    for row, shape in enumerate(shapes(Channel.ALPHA)):
        expected = np.convolve(signal, impulse_response(3.0, shape))[:100]
        assert filtered[row, :, 0] == pytest.approx(expected)


def test_the_gains():
    flat, drift = (np.abs(np.fft.rfft(impulse_response(3.0, s), 500)) for s in ((1, 1), DRIFT))
    assert flat[[0, 10, 30]] == pytest.approx([1, 1, 0.707], abs=0.02)  # 0, 1 and 3 Hz
    assert flat[100:].max() < 0.01
    assert drift[0] < 0.1 < 0.9 < drift[20]


def test_a_new_trim_after_a_gap_is_no_step_to_a_filter_that_ignores_drift():
    weighting = Weighting(3.0, Channel.ALPHA, 1)
    weighting.apply(np.zeros((6, 10, 1)))
    weighting.restart()
    filtered = weighting.apply(np.ones((6, 40, 1)))
    assert np.ptp(filtered[4]) < 1e-12 < 0.9 < np.ptp(filtered[5])

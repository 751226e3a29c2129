from types import SimpleNamespace

import numpy as np
import pytest

from l2f_ros.modeling.frequency_response import rate_response


def test_a_surface_that_feedback_moves_is_kept_out_of_another_surfaces_response():
    odd = np.arange(48) % 2
    inputs = np.array([odd, 1 - odd]) * np.exp(1j * np.arange(48))
    commands = np.array([[0.8, 0.1j], [-0.6, 0.9]]) @ inputs
    seen = SimpleNamespace(inputs=inputs, commands=commands, frequencies=np.linspace(2, 15, 48))
    rate = 3j * commands[0] + 2 * commands[1]
    _, gain, phase, _ = rate_response(seen, np.array([1.0, 0.0]), rate)
    assert gain * np.exp(1j * phase) == pytest.approx([3j] * 6)

import math

import numpy as np

from l2f_ros.estimation.monitor import SensorMonitor


def faults(readings, witnesses):
    monitor, found = SensorMonitor(10.0, True, witness_threshold=0.05), []
    for frame, (reading, witness) in enumerate(zip(readings, witnesses, strict=True)):
        monitor.accepts((reading,), (witness,), 1.0, witness)
        if monitor.faulty:
            found.append(frame)
    return found


def test_a_coarse_sensor_may_repeat_itself():
    truth = 0.2 * np.sin(np.arange(1000) * 0.03) * (np.arange(1000) < 733)
    noisy = truth + np.random.default_rng(0).normal(0, 0.002, 1000)
    assert faults(np.round(noisy, 2), truth) == []


def test_but_not_while_its_witness_moves_on():
    truth = 0.2 * np.sin(np.arange(1000) * 0.03)
    readings = np.round(truth, 2)
    readings[500:] = readings[500]
    found = faults(readings, truth)
    assert 500 < found[0] < 560
    assert found == list(range(found[0], 1000))


def test_a_sensor_that_never_moved_is_found_out():
    assert faults(np.full(300, 0.1), np.linspace(0, 0.3, 300))[-1] == 299


def test_a_slow_sensor_is_overdue_after_two_of_its_intervals():
    readings = [0.001 * k if k % 10 == 0 and k <= 200 else math.nan for k in range(300)]
    assert faults(readings, np.zeros(300))[0] == 219

import pytest

from l2f_ros.ros.runtime.latency import Latencies


def test_quantiles():
    latencies = Latencies()
    assert latencies.quantile(0.5) == 0
    for milliseconds in (*range(1, 100), 60_000):
        latencies.add(milliseconds / 1000)
    assert [latencies.quantile(share) for share in (0.5, 0.99, 1)] == pytest.approx(
        [0.05, 0.099, 0.1]
    )

import numpy as np
import pytest

from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.e1 import E1Airframe


def test_the_released_bench_and_the_rig_find_the_same_truth():
    from l2f_ros.vehicles.jsbsim.e1_bench import Bench

    scenario = load_scenario("nominal")
    airframe, other = (E1Airframe(scenario.aircraft, scenario.plant) for _ in range(2))
    airframe.trim(24.0, 800.0)
    truth, bench = airframe.linearise(), Bench(other.fdm)
    bench.trim(24.0, 800.0)
    assert (bench.alpha, bench.motor) == pytest.approx(
        (truth["trim"]["alpha"], truth["trim"]["throttle"])
    )
    assert bench.slope({"q": 1})[4] == pytest.approx(truth["derivatives"]["Cm"]["q"])
    poles = np.sort_complex(np.linalg.eigvals(bench.state_matrix([], 0.03)))
    assert np.column_stack([poles.real, poles.imag]) == pytest.approx(np.array(truth["poles"]))

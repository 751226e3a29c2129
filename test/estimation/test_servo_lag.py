import pytest

SERVOS = [(0.02, 0.03), (0.08, 0.03), (0.04, 0.08), (0.0, 0.015)]


@pytest.mark.parametrize(("delay", "lag"), SERVOS)
@pytest.mark.parametrize(
    ("without", "tolerance"), [((), 0.012), (("surfaces", "alpha", "beta"), 0.02)]
)
def test_the_whole_lag_is_found(fly, delay, lag, without, tolerance):
    flight = fly("nominal", {"plant.delay": delay, "plant.servos.lag": lag})
    states = flight.estimate(flight.readings(without=without))
    assert states[-1].servo_lag == pytest.approx(delay + lag, abs=tolerance)
    motion = flight.column(flight.states[500:], "surfaces").std()
    assert flight.error(states[500:], "surfaces").std() < 0.2 * motion


def test_sensors_show_a_long_lag_before_the_loop_can_diverge(fly):
    flight = fly("nominal", {"plant.delay": 0.14, "plant.servos.lag": 0.03})
    states = flight.estimate(flight.readings())
    assert states[25].servo_lag > 0.13
    assert len(states) > 500
    assert states[-1].servo_lag == pytest.approx(0.17, abs=0.02)


def test_the_first_guess_can_be_kept(flight):
    settings = {"estimate_servos": False, "servo_delay": 0.06, "servo_time_constant": 0.1}
    states = flight.estimate(flight.readings()[:200], **settings)
    assert states[-1].servo_lag == pytest.approx(0.16, abs=0.001)

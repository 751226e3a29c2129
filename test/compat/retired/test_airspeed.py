import pytest

from l2f_ros.compat.retired.airspeed import AirspeedLoop
from l2f_ros.core.aircraft import load_aircraft

E1 = load_aircraft("e1")  # 18, 27 and 42 m/s
GLIDER = E1.model_copy(update={"powered": False})
PER_SPEED = 0.35 / 9.80665


def held(loop, frames, *arguments):
    return [loop.throttle(*arguments) for _ in range(frames)][-1]


def started(throttle):
    loop = AirspeedLoop(E1)
    loop.track(throttle)
    return loop


def test_the_throttle_is_proportional_and_integral_with_the_climb_fed_forward():
    proportional = 1.8 * 1.5 / 27
    wanted = 0.4 + proportional * (1 + 2.0 / 4) + 0.05
    assert held(started(0.4), 101, 27.0, 25.5, 0.05) == pytest.approx(wanted)


def test_the_throttle_moves_no_faster_than_its_limit():
    assert held(started(0.4), 5, 27.0, 18.0, 0.0) == pytest.approx(0.4 + 1.5 * 0.1)


@pytest.mark.parametrize(("airspeed", "stop"), [(12.0, 1.0), (42.0, 0.0)])
def test_the_integrator_does_not_wind_up(airspeed, stop):
    loop = started(0.4)
    assert held(loop, 500, 27.0, airspeed, 0.0) == stop
    assert held(loop, 30, 27.0, 27.0, 0.0) == pytest.approx(0.4)


@pytest.mark.parametrize(("airspeed", "climb", "change"), [(28.5, 0.9, -0.05), (25.5, -0.9, 0.05)])
def test_the_integrator_unwinds_against_a_stop(airspeed, climb, change):
    loop = started(0.5)
    held(loop, 100, 27.0, airspeed, climb)
    assert held(loop, 30, 27.0, 27.0, 0.0) == pytest.approx(0.5 + change)


@pytest.mark.parametrize(
    ("wanted", "airspeed", "flown"),
    [
        (0.1, 27.0, 0.1),
        (0.1, 20.25, 0.0),
        (0.1, 19.25, -2 * PER_SPEED),
        (0.1, 5.0, -0.35),
        (-0.1, 39.25, 2 * PER_SPEED),
        (-0.1, 60.0, 0.35),
    ],
)
def test_near_a_speed_limit_the_flight_path_yields(wanted, airspeed, flown):
    assert AirspeedLoop(E1).flight_path(wanted, 27.0, airspeed) == pytest.approx(flown)


def test_a_glider_holds_its_speed_by_the_flight_path():
    loop = AirspeedLoop(GLIDER)
    paths = [loop.flight_path(0.2, 27.0, 26.0) for _ in range(250)]
    assert paths[-1] == pytest.approx(-0.05 - PER_SPEED * (1 + 5 / 10))
    assert loop.throttle(27.0, 20.0, 0.1) == 0


def test_a_falling_speed_is_protected_ahead_of_the_limit():
    loop = AirspeedLoop(E1)
    paths = [loop.flight_path(0.2, 27.0, 40.0 - 0.04 * frame) for frame in range(401)]
    assert paths[-1] == pytest.approx(2 * PER_SPEED * (24.0 - 1.2 * 2.0 - 20.25), abs=0.003)


@pytest.mark.parametrize(("airspeed", "path"), [(26.0, 0.7), (28.0, -0.7)])
def test_the_integrator_waits_at_either_stop(airspeed, path):
    loop = started(0.5)
    held(loop, 500, 27.0, airspeed, path)
    assert held(loop, 50, 27.0, 27.0, 0.0) == pytest.approx(0.5)


def test_the_integrator_runs_down_between_the_stops():
    proportional = -1.8 / 27
    assert held(started(0.5), 101, 27.0, 28.0, 0.0) == pytest.approx(0.5 + proportional * 1.5)


@pytest.mark.parametrize(("excess", "glide"), [(2.0, 0.0), (-0.5, -0.3)])
def test_a_gliders_steady_path_is_a_descent_of_at_most_17_degrees(excess, glide):
    loop = AirspeedLoop(GLIDER)
    paths = [loop.flight_path(0.0, 27.0, 27.0 + excess) for _ in range(8000)]
    assert paths[-1] == pytest.approx(glide + PER_SPEED * excess)

"""Every component flying the ArduPlane test double, on its clock, through failures."""

import pytest
from arduplane_double import HIGH

from l2f_ros.simulator.runner import InProcessFlight

ENGAGE = 2.0  # s


def fly(plane, seconds, words, **values):
    """Engage Control and fly until the pilot is told `words`. Returns the height lost."""

    def forward(topic, signal):
        if topic == "status" and signal.notice:
            flight.bridge.vehicle.notify(signal.notice)

    flight = InProcessFlight(plane.scenario(**values), forward)
    start = plane.sample.truth.position[2]
    while plane.sample.time < seconds and words not in plane.texts[-1].lower():
        plane.switch = HIGH * (plane.sample.time > ENGAGE)
        flight.step()
    flight.step()
    flight.bridge.vehicle._link.close()
    return plane.sample.truth.position[2] - start


def test_control_below_the_altitude_floor_is_refused_with_the_reason(make_plane):
    plane = make_plane()
    fly(plane, ENGAGE + 0.5, "refused", **{"supervisor.altitude_floor": 150})
    assert (plane.overridden, plane.texts[-1]) == ([], "L2F: Control refused: altitude floor")


@pytest.mark.parametrize(
    ("failure", "onset", "end", "words"),
    [
        ("pitot_stuck", 8, 50, "pitot"),  # it shows only once a gust has moved the airspeed
        ("motor_stop", 3, 9, "handed back: motor stopped"),
        ("jam", 20, 35, "warning: pitch trim moved, relearning"),
    ],
)
def test_a_failure_is_told_to_the_pilot_with_height_to_spare(
    make_plane, failure, onset, end, words
):
    plane = make_plane(plant={"plant.failures": {failure: onset, "jam_effector": "elevator"}})
    lost = fly(plane, end, words)
    assert "L2F: Control engaged" in plane.texts
    assert words in plane.texts[-1].lower(), plane.texts
    assert bool(plane.overridden) == (failure != "motor_stop")
    assert lost < 15

from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight


def test_laps_are_counted_along_a_course_that_was_set_in_flight():
    scenario = load_scenario("nominal", {"laps": 1, "guidance.waypoints": [[0, 150], [9000, 150]]})
    short = scenario.with_values({"guidance.waypoints": [[0, 150], [100, 150]]})
    flight = InProcessFlight(scenario, lambda *_: None)
    for _ in range(50):
        flight.step()
    flight.components["guidance"].reconfigure(short.guidance)
    flight.bridge.change_course(short)
    while (outcome := flight.step()) is None:
        assert flight.frame < 3000
    assert (outcome.result, outcome.laps) == ("completed", 1)

"""The published airframes, against an independent 6-DOF model of the same data at sea level."""

import numpy as np
import pytest

from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.stock import StockAirframe

# Pitch, surfaces and throttle in trim; then the roll, Dutch roll, spiral, short period and phugoid.
REFERENCE = {
    "x8": (
        (0.0308, 0.037, 0.037, 0.6368),
        (-21.9132, -1.6635 + 4.6071j, -0.1836, -7.0641 + 11.2513j, -0.1101 + 0.6969j),
    ),
    "aerosonde": (
        (0.053, 0, -0.133, 0, 0.6183),
        (-21.2772, -1.4978 + 5.8372j, 0.0635, -4.7293 + 9.7066j, -0.0802 + 0.4955j),
    ),
    "ultrastick": (
        (0.0538, 0, -0.0786, 0, 0.6951),
        (-16.2294, -1.8127 + 5.2236j, -0.0143, -11.7499 + 9.459j, -0.1568 + 0.5531j),
    ),
}


def trim_and_modes(name):
    scenario = load_scenario(name, {"plant.preset": "none"})
    airframe = StockAirframe(scenario.aircraft, scenario.plant)
    surfaces, throttle = airframe.trim(scenario.aircraft.speeds.cruise, 1.0)
    rig, trim = airframe._open(), airframe._start

    return (trim.pitch, *surfaces, throttle), np.linalg.eigvals(rig.state_space(trim)[0])


@pytest.mark.parametrize("name", REFERENCE)
def test_trim_and_modes(name):
    trim, modes = trim_and_modes(name)
    assert trim == pytest.approx(REFERENCE[name][0], abs=1.5e-3)
    for mode in REFERENCE[name][1]:
        assert np.abs(modes - mode).min() < 0.005 * abs(mode) + 5e-4


@pytest.mark.parametrize("name", [*REFERENCE, "park-flyer"])
def test_the_aircraft_file_is_that_of_the_model(name):
    scenario = load_scenario(name, {"plant.preset": "none"})
    fdm, aircraft = StockAirframe(scenario.aircraft, scenario.plant).fdm, scenario.aircraft
    assert fdm["inertia/weight-lbs"] * 0.45359237 == pytest.approx(aircraft.mass, rel=1e-4)
    inertia = [fdm[f"inertia/i{axes}-slugs_ft2"] * 1.35582 for axes in ("xx", "yy", "zz", "xz")]
    assert inertia == pytest.approx(aircraft.inertia.matrix().flat[[0, 4, 8, 2]], rel=1e-3)
    assert fdm["metrics/bw-ft"] * 0.3048 == pytest.approx(aircraft.span)

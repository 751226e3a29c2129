"""Estimated flow angles against vanes that are hidden from the estimator, with `hobby`.

python benchmarks/flow_angles.py [SEEDS]
"""

import math
import sys

import numpy as np

from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight


def errors(name, seed):
    """Estimate less vane, for alpha and beta, in degrees and in the airframe's axes."""
    values = {"seed": seed, "duration": 40, "plant.sensors.vanes": True}
    scenario, newest, rows = load_scenario(name, values), {}, []
    flight = InProcessFlight(scenario, newest.__setitem__)
    read = flight.bridge.vehicle.read

    def read_without_vanes(frame):
        reading = read(frame)
        rows.append((reading.state.alpha + scenario.plant.sensors.imu_tilt, reading.state.beta))
        reading.state.alpha = reading.state.beta = math.nan
        return reading

    flight.bridge.vehicle.read = read_without_vanes
    while flight.step() is None:
        rows[-1] = np.subtract((newest["state"].alpha, newest["state"].beta), rows[-1])
    return np.degrees(rows[:-1])


def main():
    print("degrees of alpha, beta:  first second's peak, mean, RMS from 0.3 to 3 Hz")
    for name in ("x8", "aerosonde", "ultrastick"):
        for seed in range(int(sys.argv[1]) if sys.argv[1:] else 2):
            error = errors(name, seed)
            frequencies = np.fft.rfftfreq(len(error), FRAME_TIME)
            band = np.fft.rfft(error, axis=0)[(frequencies >= 0.3) & (frequencies <= 3)]
            in_band = np.sqrt(2 * (np.abs(band) ** 2).sum(axis=0)) / len(error)
            figures = np.abs(error[:50]).max(axis=0), error.mean(axis=0), in_band
            print(f"{name:11}{seed}", *np.round(figures, 2), flush=True)


if __name__ == "__main__":
    main()

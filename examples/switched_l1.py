"""Switched L1 control of an uncertain mass on a spring, with no ROS and no aircraft."""

import math

import numpy as np

from l2f_ros.api import ControlFilter, Segment, Subsystem, SwitchedPlant

slow = Subsystem(a=[[0.0, 1.0], [-4.0, -3.2]], b=[[0], [1]], c=[[1, 0]])
fast = Subsystem(a=[[0.0, 1.0], [-25.0, -8.0]], b=[[0], [1]], c=[[1, 0]])
low_pass = ControlFilter.constant(20.0)


def disturbance(time: float) -> float:
    """The force that the controller knows nothing of."""
    return 1 + math.sin(3 * time)


segments = [
    Segment(slow, 2.0, input_gain=0.8, theta=[[1.0], [0.5]], disturbance=disturbance),
    Segment(fast, 2.0, input_gain=1.2, theta=[[-1.0], [0.5]], disturbance=disturbance),
    Segment(slow, 2.0, input_gain=0.8, theta=[[1.0], [-0.5]], disturbance=disturbance),
]

if __name__ == "__main__":
    print("Ts (s)  |x_hat - x|  |x_ref - x|  |u_ref - u|  |y_ideal - y|")
    for sample_time in (0.02, 0.005, 0.001):
        plant = SwitchedPlant(segments, lambda time: 1.0 if time < 3 else -1.0, sample_time)
        adaptive = plant.adaptive_response(low_pass)
        reference = plant.reference_response(low_pass)
        errors = (
            adaptive.prediction_errors,
            reference.states - adaptive.states,
            reference.inputs - adaptive.inputs,
            plant.ideal_response().outputs - adaptive.outputs,
        )
        peaks = (np.linalg.norm(error, axis=1).max() for error in errors)
        print(f"{sample_time:6}", *(f"{peak:12.4f}" for peak in peaks))
